"""Result folders: tables, the configuration and a manifest, all of them plain data."""

import json
import platform
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Self, TypeVar

import pandas as pd
import yaml

from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market
from dlrisk.core.migrations import Contents, Format
from dlrisk.core.settings import Settings
from dlrisk.storage.config_text import config_text, config_values
from dlrisk.storage.files import write_text
from dlrisk.storage.layout import CONFIG, MANIFEST
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.tables import read_table, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

M = TypeVar("M", bound=Manifest)

# By name, like pandas' plotting backend, so that opening results loads no matplotlib.
_PLOTTER = "dlrisk.reporting.printing.figures:plot"
_NOTEBOOK = "dlrisk.reporting.page:notebook_html"
_PACKAGES = ("dlrisk", "numpy", "pandas", "scipy", "numba", "arch", "torch", "lightning", "optuna")


def _from_format_1(manifest: Contents) -> Contents:
    """Every table was CSV, and config.yaml was not escaped for Hydra."""
    tables = {name: {**layout, "format": "csv"} for name, layout in manifest["tables"].items()}
    return {**manifest, "tables": tables, "escaped": False}


def _from_format_2(manifest: Contents) -> Contents:
    """Format 3 only adds tables and keys, which an earlier release would misread."""
    return manifest


FORMAT = Format((_from_format_1, _from_format_2))


@dataclass(frozen=True)
class Results:
    """What a job found. In a notebook it shows its verdict and its ranking.

    Attributes:
        kind: The job that made it, such as "run", "panel", "sweep" or "backtest".
        tables: A DataFrame for each table of the folder, by its file's name less the suffix. A run
            has "forecasts", "backtests", "ranking", "pairs", "next_day" and "returns".
        config: Every key with the value that it had, as in config.yaml.
        facts: The rest of manifest.json, such as "title", "verdict", "data" and "test".
        folder: Where the results are stored, or None if they are not.

    Examples:
        >>> results = dlrisk.run("prices.csv", out="runs/mine")
        >>> print(*results.facts["verdict"])
        >>> results.tables["ranking"].query("level == 0.99")
    """

    kind: str
    tables: dict[str, pd.DataFrame] = field(repr=False)
    config: dict[str, Any] = field(repr=False)
    facts: dict[str, Any] = field(repr=False)
    folder: Path | None = None

    @classmethod
    def of(cls, manifest: Manifest, tables: dict[str, pd.DataFrame], settings: Settings) -> Self:
        """A job's results, from its typed manifest."""
        return cls(manifest.kind, tables, settings.plain(), manifest.plain())

    def manifest(self, kind: type[M]) -> M:
        """The facts, checked and typed."""
        return kind.parse(self.facts)

    def plot(
        self,
        name: str | None = None,
        *,
        level: float | None = None,
        models: Sequence[str] | str | None = None,
        start: Any = None,
        end: Any = None,
        size: tuple[float, float] | None = None,
    ) -> "Figure":
        """A figure of the report, drawn by matplotlib for print, and legible in grey.

        Args:
            name: Which figure; by default the first. A run has "forecasts", "score", "hits",
                "traffic-light", "inputs" and more. The error for an unknown name lists them all.
            level: For a figure that has several, the level. By default, that nearest to 0.99.
            models: The models to show in "forecasts", or to stress in "score". By default the
                network, or else the best model.
            start: For a figure over time, its first day, such as "2020" or "2020-02-15".
            end: Its last day.
            size: Its width and height in inches. By default it fills a page's width or half of it.

        Returns:
            A matplotlib Figure, which has its `title` and `caption` as text and not in the picture.

        Raises:
            DlriskError: If these results have no such figure, level, model or days.

        Examples:
            >>> figure = results.plot("forecasts", models=["dmlp", "hs"], start="2020", end="2020")
            >>> figure.savefig("forecasts.pdf")
        """
        return resolve_name(_PLOTTER)(self, name, level, models, start, end, size)

    def _repr_html_(self) -> str:
        return resolve_name(_NOTEBOOK)(self)


def provenance() -> dict[str, Any]:
    """When, and with which packages, results are made."""
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version(), **_versions()},
    }


@cache
def _versions() -> dict[str, str]:
    versions = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def write_results(results: Results, folder: Path) -> None:
    """Store results. The manifest comes last: a folder without one is not finished."""
    parquet = results.config.get("tables") == "parquet"
    layout = {
        # The forecasts of many series run to millions of rows.
        name: write_table(
            table, folder, name, parquet=parquet or ("forecasts" in name and "series" in table)
        )
        for name, table in results.tables.items()
    }
    write_text(folder / CONFIG, config_text(results.config))
    manifest = {
        "kind": results.kind,
        **provenance(),
        **results.facts,
        "tables": layout,
    }
    text = json.dumps(FORMAT.stamped(manifest), indent=2, ensure_ascii=False, allow_nan=False)
    write_text(folder / MANIFEST, text + "\n")


def read_results(folder: Path | str, only: Collection[str] | None = None) -> Results:
    """Open a folder that any command of this or an earlier release wrote.

    Nothing in it is executed, instantiated or interpolated.

    Args:
        folder: The folder, with its tables as CSV or as Parquet.
        only: The names of the tables to read. By default, all.

    Returns:
        The results, as the job that made them returned them.

    Raises:
        DlriskError: If the folder is unfinished, damaged, or from a later release.

    Examples:
        >>> results = dlrisk.read_results("runs/mine", only=["ranking"])
        >>> results.tables["ranking"]
    """
    folder, only = Path(folder).expanduser(), [only] if isinstance(only, str) else only
    if not folder.is_dir():
        raise DlriskError(f"There is no folder {folder}. Name the folder that a run wrote.")
    if not (folder / MANIFEST).is_file():
        raise DlriskError(
            f"{folder} holds no finished results: it has no {MANIFEST}. "
            "If its run was interrupted, give the same command again."
        )
    try:
        facts = FORMAT.upgraded(json.loads((folder / MANIFEST).read_text(encoding="utf-8")), folder)
        kind, layout = facts.pop("kind"), facts.pop("tables")
        wanted = [name for name in layout if only is None or name in only]
        tables = {name: read_table(folder, name, layout[name]) for name in wanted}
        text = (folder / CONFIG).read_text(encoding="utf-8")
        config = config_values(text, escaped=facts.pop("escaped", True))
    except DlriskError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, yaml.YAMLError) as error:
        cause = " ".join(str(error).split())
        raise DlriskError(f"{folder} is damaged ({cause}). Restore it, or run again.") from None
    return Results(kind, tables, config, facts, folder)


MARKET_TABLES = ("returns", "market")
_COVARIATE = "covariate:"


def with_market(results: Results, market: Market) -> Results:
    """A run's results, and a table of what its market holds besides the returns, if anything."""
    columns = {name: getattr(market, name) for name in market.parts if name != "covariates"}
    if market.covariates is not None:
        columns |= {f"{_COVARIATE}{label}": values for label, values in market.covariates.items()}
    if not columns:
        return results
    arrays = {name: values.to_numpy() for name, values in columns.items()}
    table = pd.DataFrame({"date": market.returns.index, **arrays})
    return replace(results, tables={**results.tables, "market": table})


def stored_market(results: Results) -> Market:
    """A run's data as it was read, whichever tail was studied. It needs the MARKET_TABLES."""
    returns = results.tables["returns"].set_index("date")["return"]
    if results.facts.get("tail") == "upper":
        returns = -returns
    if "market" not in results.tables:
        return Market(returns)
    table = results.tables["market"].set_index("date")
    labels = {name: name.removeprefix(_COVARIATE) for name in table if name.startswith(_COVARIATE)}
    return Market(
        returns,
        **{name: table[name] for name in table if name not in labels},
        covariates=table[list(labels)].rename(columns=labels) if labels else None,
        alignments=tuple(results.facts["data"].get("alignments", ())),
    )

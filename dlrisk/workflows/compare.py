"""Ranking forecasts from several sources, or of many series, against each other."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import local_dates
from dlrisk.backtests.suite import COLUMNS, run_backtests
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.market import frequency_of
from dlrisk.core.table import long_table
from dlrisk.data.forecasts.reader import ForecastFile
from dlrisk.data.settings import Text
from dlrisk.data.wording import counted
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.merging import merged, merged_series, on_common_days
from dlrisk.evaluation.panel import evaluate_panel
from dlrisk.evaluation.periods import Periods, require_days
from dlrisk.evaluation.sources import Entry, read_entries
from dlrisk.network.settings import NETWORKS
from dlrisk.runtime.progress import progress
from dlrisk.runtime.workers import Workers
from dlrisk.storage.manifests import ComparisonManifest, DataFacts, PanelManifest
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import Results
from dlrisk.workflows.publish import publish

logger = logging.getLogger(__name__)


class EvaluationSettings(ForecastFile):
    """The keys that `dlrisk backtest` and `dlrisk compare` share."""

    focus: Text | None = None
    periods: Periods = Field(default_factory=dict)
    seed: int = Field(0, ge=0)
    backtests: BacktestSettings = BacktestSettings()


class CompareSettings(EvaluationSettings):
    """conf/compare.yaml explains each key."""

    tables: Literal["csv", "parquet"] = "csv"


def compare_runs(
    runs: Any, settings: CompareSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Test and rank the sources' forecasts on their common days, and store the results."""
    every_test = settings.backtests.tests is not None or settings.backtests.slow
    return compare_entries(read_entries(runs, settings), settings, out, overwrite, every_test)


def compare_entries(
    entries: list[Entry],
    settings: EvaluationSettings,
    out: Path | str | None,
    overwrite: bool,
    every_test: bool,
) -> Results:
    """`every_test` adds the table `backtests` for many series too, which takes far longer."""
    for entry in entries:
        at_risk = entry.path and (entry.path.is_dir() or entry.path.stem == "forecasts")
        if (
            out
            and entry.path
            and at_risk
            and entry.path.resolve().is_relative_to(Path(out).resolve())
        ):
            raise DlriskError(f"The results would replace {entry.name}. Name another --out.")
    if is_panel(entries) or (len(entries) == 1 and entries[0].is_long):
        compared = _compare_panel
    elif len(entries) > 1:
        compared = _compare_series
    else:
        raise DlriskError(
            "A comparison needs two runs or more, as in `dlrisk compare DIR DIR`, or a table with "
            "a column series. For one table of one series, use `dlrisk backtest`."
        )
    with output_folder(out, "comparison", overwrite) as folder:
        return publish(compared(entries, settings, every_test), folder)


def is_panel(entries: list[Entry]) -> bool:
    """Whether the sources are evaluated as many series."""
    named = {name for entry in entries if entry.is_long for name in entry.tables}
    return len(named) > 1 or any(entry.is_panel for entry in entries)


def series_backtests(
    tables: Mapping[str, pd.DataFrame], settings: EvaluationSettings
) -> Iterator[pd.DataFrame]:
    """Every backtest of each series, and of each seed of a model."""
    with progress("Series", len(tables)) as advance:
        for name, table in tables.items():
            seeds = table.groupby("seed", dropna=False) if "seed" in table else [(None, table)]
            for seed, rows in seeds:
                try:
                    tests = run_backtests(rows, settings.backtests, seed=settings.seed, quiet=True)
                except DlriskError as error:
                    tests = pd.DataFrame([{"note": str(error)}], columns=COLUMNS)
                    logger.warning("%s was not backtested: %s", name, error)
                tests.insert(0, "series", name)
                yield (
                    tests
                    if seed is None
                    else tests.assign(seed=pd.array([seed] * len(tests), "Int64"))
                )
            advance()


def _compare_series(
    entries: list[Entry], settings: EvaluationSettings, every_test: bool
) -> Results:
    read = [f"{entry.name}: {notice}" for entry in entries for notice in entry.notices]
    entries, notices = on_common_days(entries)
    table, models = merged(entries)
    for notice in notices:
        logger.warning(notice)
    focus = _focus(settings.focus, entries[0], models)
    evaluation = evaluate(
        table,
        settings.backtests,
        focus=focus,
        networks=_networks(entries, models),
        seed=settings.seed,
        threads=Workers().cores,
    )
    names = [entry.name for entry in entries]
    manifest = ComparisonManifest(
        title=f"Comparison of {len(entries)} runs",
        verdict=evaluation.verdict,
        runs=names,
        data=DataFacts(
            source=", ".join(names),
            notices=read + notices + evaluation.notices,
            frequency=next(filter(None, (entry.frequency for entry in entries)), None),
        ),
        horizon=entries[0].horizon,
        tail=next((entry.tail for entry in entries if entry.tail), None),
        seed=settings.seed,
        focus=focus,
    )
    periods = period_table(table, settings, focus)
    tables = {"forecasts": table, "models": models, **evaluation.tables, **periods}
    return Results.of(manifest, tables, settings)


def period_table(
    table: pd.DataFrame, settings: EvaluationSettings, focus: str | None
) -> dict[str, pd.DataFrame]:
    """The table `periods` of one series, if any is asked for."""
    if not settings.periods:
        return {}
    series = {"the forecasts": table}
    require_days(series, settings.periods)
    keys: dict[str, Any] = {"focus": focus, "periods": settings.periods, "seed": settings.seed}
    return {"periods": evaluate_panel(series.items(), settings.backtests, **keys).tables["periods"]}


def _compare_panel(entries: list[Entry], settings: EvaluationSettings, every_test: bool) -> Results:
    series, models, failures, notices = merged_series(entries)
    require_days(series, settings.periods)
    focus, networks = _focus(settings.focus, entries[0], models), _networks(entries, models)
    if focus is None:
        focus = next((name for name in NETWORKS if name in networks), None)
    peer = next(filter(None, (_label(each, each.peer, models) for each in entries)), None)
    evaluation = evaluate_panel(
        series.items(),
        settings.backtests,
        focus=focus,
        peer=peer,
        periods=settings.periods,
        failures={name: why for each in entries for name, why in each.failures.items()} | failures,
        notices=[notice for entry in entries for notice in entry.series_notices],
        networks=networks,
        seed=settings.seed,
        threads=Workers().cores,
    )
    for notice in notices + evaluation.notices:
        logger.warning(notice)
    tables = {**evaluation.tables, "models": models}
    series = {name: series[name] for name in tables["scores"]["series"].unique()}
    if every_test:
        tables["backtests"] = pd.concat(series_backtests(series, settings), ignore_index=True)
    names = [entry.name for entry in entries]
    read = [f"{entry.name}: {notice}" for entry in entries for notice in entry.notices]
    manifest = PanelManifest(
        title=f"{counted(tables['summary']['model'].nunique(), 'model')} on {len(series):,} series",
        verdict=evaluation.verdict,
        notices=notices + evaluation.notices + read,
        runs=names,
        series=len(series),
        network=evaluation.focus,
        focus_is_network=evaluation.focus in networks,
        rival_networks=[name for name in networks if name != evaluation.focus],
        peer=peer,
        tail=next((entry.tail for entry in entries if entry.tail), "lower"),
        horizon=entries[0].horizon,
        seed=settings.seed,
        frequency=_frequency(entries, series),
    )
    for entry in entries:  # so that the forecasts are not held twice
        entry.tables.clear()
    return Results.of(manifest, {**tables, "forecasts": long_table(series)}, settings)


def _frequency(entries: list[Entry], series: Mapping[str, pd.DataFrame]) -> str | None:
    found = {entry.frequency for entry in entries if entry.frequency}
    if not found and entries[0].horizon == 1:
        days = (local_dates(table["date"].drop_duplicates()) for table in series.values())
        found = {frequency_of(pd.Index(each).sort_values()) for each in days}
    return "mixed" if len(found) > 1 else next(iter(found), None)


def _focus(named: str | None, first: Entry, models: pd.DataFrame) -> str | None:
    """By default the verdict is about the first run's network."""
    if named is None:
        return _label(first, first.network, models)
    if named not in (labels := list(models["label"].unique())):
        raise unknown("model", named, labels)
    return named


def _label(entry: Entry, model: str | None, models: pd.DataFrame) -> str | None:
    own = models[(models["run"] == entry.name) & (models["model"] == model)]
    return next(iter(own["label"]), None)


def _networks(entries: list[Entry], models: pd.DataFrame) -> list[str]:
    """The labels of the neural networks. In a bare table, dlrisk's own names tell."""
    found = (_label(e, name, models) for e in entries for name in e.networks or NETWORKS)
    return list(dict.fromkeys(filter(None, found)))

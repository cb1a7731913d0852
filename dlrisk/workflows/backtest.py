"""Backtests of forecasts that were made anywhere."""

from pathlib import Path

import pandas as pd
from pydantic import Field

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.market import frequency_of
from dlrisk.data.forecasts.reader import ForecastFile, ReadForecasts, read_forecasts
from dlrisk.data.settings import Text
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.network.settings import NETWORKS
from dlrisk.runtime.workers import Workers
from dlrisk.storage.manifests import BacktestManifest, DataFacts
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import MANIFEST, Results, read_results
from dlrisk.workflows.publish import publish

_STORED = ("forecasts.csv", "forecasts.parquet")


class BacktestJob(ForecastFile):
    """The keys of `dlrisk backtest`."""

    focus: Text | None = None
    seed: int = Field(0, ge=0)
    backtests: BacktestSettings = BacktestSettings()


def backtest_file(
    source: Path | str | pd.DataFrame | None,
    settings: BacktestJob,
    out: Path | str | None = None,
    overwrite: bool = False,
) -> Results:
    """Test and rank the forecasts of a file, a run's folder or a DataFrame, and store that."""
    if isinstance(source, pd.DataFrame):
        name, origin, made_by = Path("forecasts"), "the given DataFrame", None
    else:
        source = name = _forecasts_path(source or settings.data.file)
        origin, made_by = str(source), _manifest_beside(source)
        settings = settings.replace(data=settings.data.pinned(source))
        if out is not None and Path(out, "forecasts").resolve() == source.resolve().with_suffix(""):
            raise DlriskError(f"The results would replace {source} itself. Name another --out.")
    table, notices, tail = read_source(source, settings)
    network = _network(settings.focus, list(table["model"].dropna().unique()))
    with output_folder(out, f"{name.stem}-backtest", overwrite) as folder:
        horizon = int(table["horizon"].fillna(1).max())
        frequency = made_by.data.frequency if made_by else None
        if frequency is None and horizon == 1:  # further apart, rows may be a daily series' blocks
            frequency = frequency_of(pd.Index(table["date"].dropna().unique()).sort_values())
        evaluation = evaluate(
            table,
            settings.backtests,
            network=network,
            seed=settings.seed,
            threads=Workers().cores,
            period="period" if frequency == "intraday" else frequency or "day",
        )
        table = table.dropna(subset=["return", "var"], ignore_index=True)
        manifest = BacktestManifest(
            title=f"Backtests of {name.name}",
            verdict=[*evaluation.verdict, *_seen(made_by, table)],
            data=DataFacts(
                source=origin, notices=notices + evaluation.notices, frequency=frequency
            ),
            horizon=horizon,
            seed=settings.seed,
            tail=tail or "lower",
        )
        tables = {"forecasts": table.assign(horizon=horizon), **evaluation.tables}
        return publish(Results.of(manifest, tables, settings), folder)


def read_source(source: Path | str | pd.DataFrame, settings: BacktestJob) -> ReadForecasts:
    """The forecasts of a file, a run's folder or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return read_forecasts(source, settings)
    path = _forecasts_path(source)
    made_by = _manifest_beside(path)
    if not (made_by and made_by.tail):
        return read_forecasts(path, settings)
    if settings.tail not in (None, made_by.tail):
        raise DlriskError(f"{path} was made for the {made_by.tail} tail. Leave out tail.")
    # A run stores the returns of an upper tail negated already.
    return read_forecasts(path, settings.replace(tail=None))._replace(tail=made_by.tail)


def _forecasts_path(source: Path | str | None) -> Path:
    if source is None:
        raise DlriskError("FORECASTS is missing. Name a file, as in `dlrisk backtest var.csv`.")
    path = Path(source).expanduser()
    if not path.is_dir():
        return path
    if found := next(filter(Path.is_file, (path / name for name in _STORED)), None):
        return found
    raise DlriskError(f"{path} is a folder without a forecasts.csv. Name a file of forecasts.")


def _manifest_beside(path: Path) -> BacktestManifest | None:
    """That of the run or backtest which stored these forecasts, if one did."""
    if path.name not in _STORED or not path.with_name(MANIFEST).is_file():
        return None
    try:
        return read_results(path.parent, only=[]).manifest(BacktestManifest)
    except DlriskError:  # another program's manifest, or another kind of result
        return None


def _seen(made_by: BacktestManifest | None, table: pd.DataFrame) -> list[str]:
    """What a run says of its pretrained weights, for the days that are tested here."""
    tested = set(table["model"])
    networks = [each for each in made_by.networks if each.name in tested] if made_by else []
    if not any(each.seen for each in networks):
        return []
    from dlrisk.study.run import with_overlap  # late, since it loads the models

    days = pd.Index(table["date"].unique())
    anew = (with_overlap(each.replace(seen=None), days).seen for each in networks)
    return list(dict.fromkeys(filter(None, anew)))


def _network(named: str | None, models: list[str]) -> str | None:
    if named is None:
        return next((name for name in NETWORKS if name in models), None)
    if named not in models:
        raise unknown("model", named, models)
    return named

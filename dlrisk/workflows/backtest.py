"""Backtests of forecasts that were made anywhere."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.backtests.splitting import split_table
from dlrisk.backtests.suite import announce, run_backtests
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.market import frequency_of
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.merging import merged, merged_series, on_common_days
from dlrisk.evaluation.panel_verdict import panel_notices
from dlrisk.evaluation.periods import require_days
from dlrisk.evaluation.sources import Entry, read_entries
from dlrisk.network.settings import NETWORKS
from dlrisk.runtime.workers import Workers
from dlrisk.storage.manifests import BacktestManifest, DataFacts, period_of
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import Results
from dlrisk.workflows.compare import (
    EvaluationSettings,
    compare_entries,
    is_panel,
    period_table,
    series_backtests,
)
from dlrisk.workflows.publish import publish


class BacktestJob(EvaluationSettings):
    """The keys of `dlrisk backtest`."""


def backtest_file(
    source: Any, settings: BacktestJob, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Test and rank the forecasts of a source, or of a list or mapping of them, and store that."""
    source = settings.data.file if source is None else source
    if source is None:
        raise DlriskError("FORECASTS is missing. Name a file, as in `dlrisk backtest var.csv`.")
    entries = _read(source, settings)
    if isinstance(source, str | os.PathLike):
        settings = settings.replace(data=settings.data.pinned(source))
    if len(entries) > 1 or is_panel(entries):
        return compare_entries(entries, settings, out, overwrite, every_test=True)
    (entry,) = entries
    path = entry.path / "forecasts.csv" if entry.path and entry.path.is_dir() else entry.path
    if (
        out is not None
        and path
        and Path(out, "forecasts").resolve() == path.resolve().with_suffix("")
    ):
        raise DlriskError(f"The results would replace {path} itself. Name another --out.")
    name = path or Path("forecasts")
    require_days(entry.tables, settings.periods)
    focus = _focus(entry, settings.focus)
    with output_folder(out, f"{name.stem}-backtest", overwrite) as folder:
        return publish(_backtest_series(entry, name.name, focus, settings), folder)


def backtest_table(source: Any, settings: BacktestJob) -> pd.DataFrame:
    """The table `backtests` alone, with nothing stored."""
    if settings.periods:
        raise DlriskError("periods adds a stored table. Give `out` too, or use dlrisk.compare.")
    entries = _read(source, settings)
    if not is_panel(entries):
        table = merged(on_common_days(entries)[0])[0] if len(entries) > 1 else entries[0].table
        return run_backtests(table, settings.backtests, seed=settings.seed)
    series, _, failures, notices = merged_series(entries)
    failures = {name: why for each in entries for name, why in each.failures.items()} | failures
    odd = [notice for entry in entries for notice in entry.series_notices]
    for name, table in series.items():
        with suppress(DlriskError):  # the backtests name it
            odd += [(name, notice) for notice in split_table(table, by_seed=True)[1]]
    tables = {"notices": pd.DataFrame(odd, columns=["series", "notice"])}
    announce([*notices, *(f"{name}: {why}" for name, why in failures.items())])
    announce(panel_notices(tables, stored=False))
    if not series:
        raise DlriskError(f"None of the series can be tested. {next(iter(failures.values()))}")
    return pd.concat(series_backtests(series, settings), ignore_index=True)


def _read(source: Any, settings: BacktestJob) -> list[Entry]:
    several = isinstance(source, Mapping | list | tuple)
    if not (entries := read_entries(source if several else [source], settings)):
        raise DlriskError("There are no forecasts to test. Give a table, a file or a folder.")
    return entries


def _focus(entry: Entry, named: str | None) -> str | None:
    """By default the model of a run's own verdict, or one with the name of a shipped network."""
    models = list(entry.table["model"].dropna().unique())
    if named is None:
        return next((name for name in (entry.network, *NETWORKS) if name in models), None)
    if named not in models:
        raise unknown("model", named, models)
    return named


def _backtest_series(entry: Entry, name: str, focus: str | None, settings: BacktestJob) -> Results:
    table, horizon, frequency = entry.table, entry.horizon, entry.frequency
    if frequency is None and horizon == 1:  # further apart, rows may be a daily series' blocks
        frequency = frequency_of(pd.Index(table["date"].dropna().unique()).sort_values())
    periods = period_table(table, settings, focus)
    evaluation = evaluate(
        table,
        settings.backtests,
        focus=focus,
        networks=entry.networks or list(NETWORKS),
        seed=settings.seed,
        threads=Workers().cores,
        period=period_of(frequency),
    )
    table = table.dropna(subset=["return", "var"], ignore_index=True)
    manifest = BacktestManifest(
        title=f"Backtests of {name}",
        verdict=[*evaluation.verdict, *_seen(entry.manifest, table)],
        data=DataFacts(
            source=entry.name, notices=entry.notices + evaluation.notices, frequency=frequency
        ),
        horizon=horizon,
        seed=settings.seed,
        tail=entry.tail or "lower",
        focus=focus,
    )
    tables = {"forecasts": table.assign(horizon=horizon), **evaluation.tables, **periods}
    return Results.of(manifest, tables, settings)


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

"""Ranking the forecasts of finished runs against each other."""

import logging
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings
from dlrisk.data.settings import Text
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.evaluation.sources import Entry, merged, on_common_days, read_entries
from dlrisk.runtime.workers import Workers
from dlrisk.storage.manifests import ComparisonManifest, DataFacts
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import Results
from dlrisk.workflows.publish import publish

logger = logging.getLogger(__name__)


class CompareSettings(Settings):
    """conf/compare.yaml explains each key."""

    focus: Text | None = None
    seed: int = Field(0, ge=0)
    tables: Literal["csv", "parquet"] = "csv"
    backtests: BacktestSettings = BacktestSettings()


def compare_runs(
    runs: Any, settings: CompareSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Test and rank the runs' forecasts on their common days, and store the results."""
    entries = read_entries(runs)
    for entry in entries:
        if out and entry.folder and entry.folder.resolve().is_relative_to(Path(out).resolve()):
            raise DlriskError(f"The results would replace {entry.name}. Name another --out.")
    entries, notices = on_common_days(entries)
    table, models = merged(entries)
    for notice in notices:
        logger.warning(notice)
    focus = _focus(settings.focus, entries[0], models)
    with output_folder(out, "comparison", overwrite) as folder:
        evaluation = evaluate(
            table, settings.backtests, network=focus, seed=settings.seed, threads=Workers().cores
        )
        names = [entry.name for entry in entries]
        manifest = ComparisonManifest(
            title=f"Comparison of {len(entries)} runs",
            verdict=evaluation.verdict,
            runs=names,
            data=DataFacts(
                source=", ".join(names),
                notices=notices + evaluation.notices,
                frequency=next(filter(None, (entry.frequency for entry in entries)), None),
            ),
            horizon=entries[0].horizon,
            tail=next((entry.tail for entry in entries if entry.tail), None),
            seed=settings.seed,
        )
        tables = {"forecasts": table, "models": models, **evaluation.tables}
        return publish(Results.of(manifest, tables, settings), folder)


def _focus(named: str | None, first: Entry, models: pd.DataFrame) -> str | None:
    """By default the verdict is about the first run's network."""
    if named is None:
        own = models[(models["run"] == first.name) & (models["model"] == first.network)]
        return next(iter(own["label"]), None)
    if named not in (labels := list(models["label"].unique())):
        raise unknown("model", named, labels)
    return named

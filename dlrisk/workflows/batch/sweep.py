"""Several configurations on the same data, each run into a numbered folder."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent
from dlrisk.data.series.reader import Source, read_series
from dlrisk.runtime.workers import Workers
from dlrisk.storage.manifests import SEED, RunManifest, SweepManifest
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results
from dlrisk.study.settings import RunSettings
from dlrisk.workflows.batch.jobs import Job, JobResult, failure_table, run_batch
from dlrisk.workflows.batch.panel import run_panel
from dlrisk.workflows.publish import publish
from dlrisk.workflows.run import resolve_source, source_name

logger = logging.getLogger(__name__)

# What the runs of a sweep add up to. Runs that differ only in the seed count as one setting.

_INPUTS_ONLY = ("data.bars", "data.realised", "data.covariates")  # these leave the returns alone


def summary_tables(
    choices: Sequence[dict[str, str]], outcomes: Sequence[JobResult]
) -> dict[str, pd.DataFrame]:
    """`summary` has each model in each run. Where the seed is swept, `seeds` sums those up."""
    rows = [
        _rows(outcome.results, {"run": number, **chosen})
        for number, (chosen, outcome) in enumerate(zip(choices, outcomes, strict=True))
        if outcome.results
    ]
    tables = {"summary": pd.concat(rows, ignore_index=True)}
    if SEED in choices[0]:
        tables["seeds"] = over_seeds(tables["summary"], [key for key in choices[0] if key != SEED])
    return tables


def over_seeds(summary: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The mean and sample standard deviation of each model's score, or of a panel's mean rank."""
    measure = summary["score" if "score" in summary else "mean_rank"]
    groups = measure.groupby([summary[key] for key in (*keys, "level", "model")], sort=False)
    table = groups.agg(seeds="count", mean="mean", sd="std").reset_index()
    return table.sort_values(["level", "mean"], kind="stable", ignore_index=True)


def are_comparable(summary: pd.DataFrame, swept: list[str]) -> bool:
    """Whether all runs score the same returns on the same days, by the same rule."""
    of_data = [key for key in swept if key.startswith("data") and not key.startswith(_INPUTS_ONLY)]
    if "score" not in summary or of_data or {"tail", "horizon"} & set(swept):
        return False
    per_level = summary.groupby("level")[["test_start", "days", "score_name"]].nunique()
    return bool((per_level == 1).all(axis=None))


def sweep_verdict(tables: dict[str, pd.DataFrame], swept: list[str], comparable: bool) -> list[str]:
    """The best setting at each level, where there is such a thing."""
    if "score" not in tables["summary"]:
        sentences = ["Mean ranks compare the models within a run, not the runs."]
    elif not comparable:
        sentences = [
            "The runs differ in their test days or data, so their scores cannot be compared. "
            "To compare them, give all the same test.start."
        ]
    elif "seeds" in tables:
        sentences = list(_best_means(tables["seeds"], [key for key in swept if key != SEED]))
    else:
        sentences = list(_best_runs(tables["summary"], swept))
    return [
        *sentences,
        "These are test-period results: a setting chosen by them is tuned on the test period. "
        "`dlrisk tune` chooses on validation data.",
    ]


def _rows(results: Results, labels: dict[str, object]) -> pd.DataFrame:
    if results.kind == "panel":
        table = results.tables["summary"]
    else:
        start = results.manifest(RunManifest).test.start
        table = results.tables["ranking"].assign(test_start=start)
    return pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)


def _best_runs(summary: pd.DataFrame, swept: list[str]) -> Iterator[str]:
    for level, rows in summary.dropna(subset="score").groupby("level"):
        best = rows.loc[rows["score"].idxmin()]
        yield (
            f"At {percent(level)}, the best score is {best['model']}'s "
            f"in run {best['run']}{_setting(best, swept)}."
        )


def _best_means(seeds: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    for level, rows in seeds.dropna(subset="mean").groupby("level"):
        best = rows.iloc[0]
        spread = "" if pd.isna(best["sd"]) else f", sd {best['sd']:.2g}"
        count = f"{best['seeds']} seed{'' if best['seeds'] == 1 else 's'}"
        sentence = (
            f"At {percent(level)}, the best mean score over {count} is "
            f"{best['model']}'s{_setting(best, keys)}: {best['mean']:.5g}{spread}."
        )
        if len(behind := rows[rows["mean"] > best["mean"]]):
            second = behind.iloc[0]
            if second["mean"] - best["mean"] < pd.Series([best["sd"], second["sd"]]).max():
                sentence += (
                    f" Its lead over {second['model']}{_setting(second, keys)} is smaller than "
                    "the sd between seeds."
                )
        yield sentence


def _setting(row: pd.Series, keys: list[str]) -> str:
    return f" ({', '.join(f'{key}={row[key]}' for key in keys)})" if keys else ""


# Runs each task somewhere that shares the folder's disk, and gives their outcomes in order.
Launch = Callable[[Sequence[Callable[[], JobResult]], Path], list[JobResult]]


@dataclass(frozen=True)
class Variant:
    """One run of a sweep: the swept keys with their values, its data, and all of its settings."""

    choices: dict[str, str]
    source: Any
    settings: RunSettings


def run_sweep(
    variants: Sequence[Variant],
    out: Path | None = None,
    overwrite: bool = False,
    launch: Launch | None = None,
) -> Results:
    """Run each variant, on the settings' workers or through `launch`, and sum them up."""
    runs = [_resolved(variant) for variant in variants]
    first, swept = runs[0], list(runs[0].choices)
    if launch and any(run.settings.workers.scheduler for run in runs):
        raise DlriskError("A launcher and workers.scheduler both place the runs. Keep one.")
    name = source_name(first.source)
    with output_folder(out, f"{name}-sweep", overwrite) as folder:
        outcomes = _outcomes(runs, working_folder(folder), launch)
        if all(outcome.error for outcome in outcomes):
            raise DlriskError(f"No run of the sweep finished. The first: {outcomes[0].error}")
        for outcome in outcomes:
            if outcome.error:
                logger.warning("Run %s failed: %s", outcome.name, outcome.error)
        tables = summary_tables([run.choices for run in runs], outcomes)
        comparable = are_comparable(tables["summary"], swept)
        manifest = SweepManifest(
            title=f"Sweep on {name}",
            verdict=sweep_verdict(tables, swept, comparable),
            swept=swept,
            networks=sorted({label for run in runs for label in run.settings.networks}),
            comparable=comparable,
        )
        tables["failures"] = failure_table(outcomes, "run")
        return publish(Results.of(manifest, tables, first.settings), folder)


def _resolved(variant: Variant) -> Variant:
    source, settings = resolve_source(variant.source, variant.settings)
    return Variant(variant.choices, source, settings)


def _outcomes(runs: list[Variant], folder: Path, launch: Launch | None) -> list[JobResult]:
    folders = [folder.absolute() / str(number) for number in range(len(runs))]
    places = list(zip(runs, folders, strict=True))
    if Source(runs[0].source, runs[0].settings.data).is_panel:
        tasks = [partial(_panel, run, own) for run, own in places]
        return launch(tasks, folder) if launch else [task() for task in tasks]
    jobs = [
        Job(own.name, own, read_series(run.source, run.settings.data), run.settings, report=True)
        for run, own in places
    ]
    if not isinstance(jobs[0].reading, DlriskError):
        jobs[0].reading.announce()
    if launch:
        return launch([partial(_alone, job) for job in jobs], folder)
    return run_batch(jobs, len(jobs), jobs[0].settings.workers)


def _alone(job: Job) -> JobResult:
    return run_batch([job], 1, Workers(jobs=1))[0]


def _panel(run: Variant, folder: Path) -> JobResult:
    name, settings = folder.name, run.settings
    # A launched job may start in another working folder, and data.file is absolute.
    source = Path(str(settings.data.file)) if isinstance(run.source, Path) else run.source
    series = Source(source, settings.data)
    try:
        results = run_panel(series, len(series), settings, folder, title=f"Run {name}")
    except DlriskError as error:
        return JobResult(name, folder, error=str(error))
    return JobResult(name, folder, publish(results, folder))

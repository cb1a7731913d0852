"""The benchmark of a network on many series: read them, run the protocol, and publish."""

import logging
import shutil
import time
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.evaluation.summary import pooled_finding, summarise_rivals
from dlrisk.network.forecasting import check_network
from dlrisk.network.training.devices import accelerator
from dlrisk.storage.manifests import BenchmarkManifest
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results
from dlrisk.study.benchmark.protocol import MAIN, BenchmarkResult, run_benchmark
from dlrisk.study.benchmark.settings import PEER, BenchmarkSettings, is_trained_here
from dlrisk.study.benchmark.trainings import FINISHED
from dlrisk.study.pretraining import read_markets
from dlrisk.workflows.publish import publish
from dlrisk.workflows.run import resolve_source

logger = logging.getLogger(__name__)

_EXTRA = "(extra)"  # sets the name of a series that only teaches apart from the scored ones


def benchmark(
    source: Any, settings: BenchmarkSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Benchmark on a folder, a table or mapping of several series, or the embedded ones."""
    source, study = resolve_source(source, settings.study)
    extra = settings.extra and str(Path(settings.extra).expanduser().resolve())
    settings = settings.replace(data=study.data, extra=extra)
    for network in settings.networks.values():
        check_network(network, settings.trainer)
    began = time.perf_counter()
    markets, failures = read_markets(source, settings.data)
    trained_on, unread = (
        read_markets(extra, settings.data.replace(file=None)) if extra else ({}, {})
    )
    failures |= {f"{name} {_EXTRA}": why for name, why in unread.items()}
    trained_on = {f"{name} {_EXTRA}": market for name, market in trained_on.items()}

    with output_folder(out, "benchmark", overwrite) as folder:
        work = working_folder(folder)
        outcome = run_benchmark(markets, trained_on, settings, failures, work)
        settings = settings.replace(cutoff=outcome.cutoff)
        tables = _tables(outcome, settings, failures)
        series = tables["scores"]["series"].nunique()
        manifest = BenchmarkManifest(
            title=f"{settings.label} on {series} series",
            verdict=_verdict(tables, settings.label),
            notices=_notices(settings, failures),
            network=settings.label,
            series=series,
            cutoff=str(outcome.cutoff),
            folds=len(outcome.folds),
            seeds=list(settings.all_seeds),
            tail=settings.tail,
            horizon=settings.horizon,
            method=_method(outcome, settings, len(trained_on)),
            timings={"benchmark": round(time.perf_counter() - began, 3)},
            device=accelerator(settings.trainer),
        )
        for notice in manifest.notices:
            logger.warning(notice)
        results = publish(Results.of(manifest, tables, settings), folder)
        shutil.rmtree(folder / FINISHED, ignore_errors=True)
        return results


def _tables(
    outcome: BenchmarkResult, settings: BenchmarkSettings, failures: dict[str, str]
) -> dict[str, pd.DataFrame]:
    board, label = outcome.boards[MAIN], settings.label
    pairs, ablations = pd.DataFrame(board.pairs), list(settings.ablations)
    pairs = pairs[~pairs["rival"].isin(ablations)]
    folds = {name: number for number, fold in enumerate(outcome.folds, 1) for name in fold.test}
    scores = pd.DataFrame(board.rows).astype({"seed": "Int64"})
    tables = {
        "summary": board.summary(),
        "pooled": board.pooled(set(pairs["rival"])),
        "rivals": summarise_rivals(pairs, label),
        "scores": scores.assign(fold=scores["series"].map(folds)),
        "failures": pd.DataFrame(list(failures.items()), columns=["series", "error"]),
    }
    if scores["class"].nunique() > 1:
        tables["classes"] = board.summary(["class"]).query("model == @label")
    if ablations:
        tables["ablation"] = board.pooled(ablations)
    others = {name: each for name, each in outcome.boards.items() if name != MAIN and each.rows}
    if others:
        summaries = pd.concat({name: each.summary() for name, each in others.items()})
        summaries = summaries.droplevel(1).rename_axis("scenario").reset_index()
        tables["scenarios"] = summaries[summaries["model"] == label]
    return {name: table.reset_index(drop=True) for name, table in tables.items()}


def _verdict(tables: dict[str, pd.DataFrame], label: str) -> list[str]:
    sentences = []
    for level, rows in tables["summary"].groupby("level"):
        own = rows[rows["model"] == label].iloc[0]
        side = "below" if own["median_less_peer"] < 0 else "above"
        sentence = (
            f"At {percent(level)}, {label} beats the {PEER} on {own['beats_peer']:.0%} of "
            f"{own['series']} series, with a median FZ0 {abs(own['median_less_peer']):.3f} {side} "
            f"the {PEER}'s"
        )
        if pd.notna(own["passes_kupiec"]):
            sentence += f", and passes Kupiec's test on {own['passes_kupiec']:.0%}"
        pooled = tables["pooled"][tables["pooled"]["level"] == level]
        sentences.append(f"{sentence}. {pooled_finding(pooled)}")
    return sentences


def _method(outcome: BenchmarkResult, settings: BenchmarkSettings, extra: int) -> list[str]:
    folds, seeds = len(outcome.folds), len(settings.all_seeds)
    trained_on = "the other folds' series" if settings.folds > 1 else "these same series"
    trained_on += f" and {extra} further ones" if extra else ""
    dealt = f"The series are dealt into {folds} folds. " if settings.folds > 1 else ""
    peers = " and ".join(spec.label for spec in settings.peers)
    best = f"whichever of {peers} scored better in hindsight" if len(settings.peers) > 1 else peers
    sentences = [
        f"{dealt}A network is trained on {trained_on} up to {outcome.cutoff}, and scored on the "
        "days after that.",
        f"The {PEER} of each series and level is {best}. The best input is the base model that "
        "scored best in hindsight.",
    ]
    if seeds > 1:
        sentences.append(f"A network's figures are the mean over {seeds} seeds.")
    return sentences


def _notices(settings: BenchmarkSettings, failures: dict[str, str]) -> list[str]:
    notices = [
        f"{label} was not trained here. Its weights saw no test day, but may know these series."
        for label, network in settings.networks.items()
        if not is_trained_here(network)
    ]
    if not settings.audit:
        notices.append("The check for look-ahead was turned off (audit=false).")
    if failures:
        name, why = next(iter(failures.items()))
        notices.append(f"failures.csv lists {len(failures)} that were left out. {name}: {why}")
    return notices

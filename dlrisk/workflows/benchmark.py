"""The benchmark on many series: read them, forecast in folds, evaluate the table, and publish."""

import logging
import shutil
import time
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.market import Market
from dlrisk.evaluation.evaluate import Evaluation
from dlrisk.evaluation.panel import evaluate_panel
from dlrisk.evaluation.sources import PEER
from dlrisk.evaluation.summary import summarise_models
from dlrisk.network.forecasting import check_network
from dlrisk.network.settings import NetworkSettings
from dlrisk.storage.manifests import BenchmarkManifest
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results
from dlrisk.study.benchmark.protocol import Benchmark
from dlrisk.study.benchmark.settings import MAIN, BenchmarkSettings, is_trained_here
from dlrisk.study.benchmark.trainings import FINISHED
from dlrisk.study.pretraining import asset_class, read_markets
from dlrisk.study.rivals import own_code
from dlrisk.workflows.publish import publish
from dlrisk.workflows.run import resolve_source

logger = logging.getLogger(__name__)

_EXTRA = "(extra)"  # sets the name of a series that is only trained on apart from the scored ones


def benchmark(
    source: Any, settings: BenchmarkSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Benchmark on a folder, a table or mapping of several series, or the embedded ones."""
    source, resolved = resolve_source(source, settings.study)
    extra_folder = settings.extra and str(Path(settings.extra).expanduser().resolve())
    settings = settings.replace(data=resolved.data, extra=extra_folder)
    for network in settings.networks.values():
        check_network(network, settings.trainer)
    began = time.perf_counter()
    markets, failures = read_markets(source, settings.data)
    extra: dict[str, Market] = {}
    unread: dict[str, str] = {}
    if extra_folder:
        extra, unread = read_markets(extra_folder, settings.data.replace(file=None))
    failures |= {f"{name} {_EXTRA}": why for name, why in unread.items()}
    extra = {f"{name} {_EXTRA}": market for name, market in extra.items()}

    with output_folder(out, "benchmark", overwrite) as folder:
        study = Benchmark(markets, extra, settings, working_folder(folder), failures)
        forecasts = study.run()
        forecast_at = time.perf_counter()
        evaluation = _evaluate(forecasts, study)
        tables, focus = evaluation.tables, settings.focus_label
        series = tables["scores"]["series"].nunique()
        manifest = BenchmarkManifest(
            title=_title(settings, series),
            verdict=evaluation.verdict,
            notices=list(dict.fromkeys([*_notices(study), *evaluation.notices])),
            network=focus,
            networks=list(settings.networks),
            series=series,
            cutoff=str(study.cutoffs[0]),
            cutoffs=list(map(str, study.cutoffs)),
            folds=len(study.folds),
            seeds=list(settings.all_seeds),
            tail=settings.tail,
            horizon=settings.horizon,
            method=_method(study),
            timings={
                "benchmark": round(time.perf_counter() - began, 3),
                "backtests": round(time.perf_counter() - forecast_at, 3),
            },
            device=_device(settings),
        )
        for notice in manifest.notices:
            logger.warning(notice)
        results = publish(
            Results.of(manifest, tables, settings.replace(cutoff=study.cutoffs)), folder
        )
        shutil.rmtree(folder / FINISHED, ignore_errors=True)
        return results


def _evaluate(forecasts: dict[str, pd.DataFrame], study: Benchmark) -> Evaluation:
    """The evaluation of the main scenario's table, with the benchmark's own tables added."""
    settings, main = study.settings, forecasts[MAIN]
    evaluate = partial(
        evaluate_panel,
        peer=PEER,
        networks={label: own_code(each) for label, each in settings.networks.items()},
        seed=settings.seed,
        threads=settings.workers.cores,
    )
    label, focus, ablations = settings.label, settings.focus_label, list(settings.ablations)
    evaluation = evaluate(
        main, focus=focus, ablations=ablations, periods=settings.periods, failures=study.failures
    )
    tables = evaluation.tables
    models = set(tables["scores"]["model"])
    if focus != label and tables.pop("ablation", None) is not None and label in models:
        variants = main[main["model"].isin([label, *ablations, PEER])]
        tables["ablation"] = evaluate(variants, focus=label, ablations=ablations).tables["ablation"]

    scores = tables["scores"]
    scores.insert(1, "class", scores["series"].map(asset_class))
    if scores["class"].nunique() > 1:
        classes = summarise_models(scores, by=["class"])
        tables["classes"] = classes[classes["model"] == focus].reset_index(drop=True)
    tables["folds"] = scores[["series", "fold", "class"]].drop_duplicates(
        "series", ignore_index=True
    )
    tables["forecasts"] = main

    if others := {name: table for name, table in forecasts.items() if name != MAIN}:
        summaries = _stacked(
            {name: evaluate(each).tables["summary"] for name, each in others.items()}
        )
        tables["scenarios"] = summaries[summaries["model"] == label].reset_index(drop=True)
        tables["scenario_forecasts"] = _stacked(others)
    if study.histories:
        tables["training"] = pd.concat(study.histories, ignore_index=True)
    if study.networks:
        tables["networks"] = pd.DataFrame(study.networks)
    if study.model_failures:
        own = pd.DataFrame(study.model_failures, columns=["series", "model", "error"])
        listed = pd.concat([own.drop_duplicates(), tables["failures"]], ignore_index=True)
        tables["failures"] = listed[tables["failures"].columns]
    return evaluation


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).droplevel(1).rename_axis("scenario").reset_index()


def _title(settings: BenchmarkSettings, series: int) -> str:
    network = settings.networks.get(focus := settings.focus_label)
    remark = f" ({own})" if network and (own := own_code(network)) else ""
    return f"{focus}{remark} on {series} series"


def _device(settings: BenchmarkSettings) -> str:
    if not settings.networks:
        return "cpu"
    from dlrisk.network.training.devices import accelerator  # loads torch

    return accelerator(settings.trainer)


def _method(study: Benchmark) -> list[str]:
    settings, sentences = study.settings, []
    source = "the other folds' series" if settings.folds > 1 else "these same series"
    source += f" and {len(study.extra)} further ones" if study.extra else ""
    split = f"The series are split into {len(study.folds)} folds. " if settings.folds > 1 else ""
    *earlier, last = map(str, study.cutoffs)
    when = f"up to {last}, and scored on the days after that"
    if earlier:
        when = (
            f"up to each of {', '.join(earlier)} and {last}. Each day is forecast by the last "
            "training that ended before it"
        )
    if settings.networks or settings.learners:
        sentences.append(f"{split}Each learned model is trained on {source} {when}.")
    else:
        sentences.append(f"The models are scored on the days after {study.cutoffs[0]}.")
    peers = " and ".join(spec.label for spec in settings.peers)
    best = f"whichever of {peers} scored better in hindsight" if len(settings.peers) > 1 else peers
    sentences.append(
        f"The {PEER} of each series and level is {best}. The best input is the base model that "
        "scored best in hindsight."
    )
    if (seeds := len(settings.all_seeds)) > 1:
        sentences.append(f"A learned model's figures are the mean over {seeds} seeds.")
    for label, network in settings.networks.items():
        if network.own_parts and label not in settings.ablations:
            sentences.append(f"{label} uses {', '.join(map(str, network.own_parts))}.")
    return sentences


def _saw_real_data(network: NetworkSettings) -> bool:
    from dlrisk.network.pretrained import candidate  # loads torch

    return any(stage.data_end is not None for stage in getattr(candidate(network), "stages", ()))


def _notices(study: Benchmark) -> list[str]:
    settings = study.settings
    notices = [
        f"{label} was not trained here. Its weights saw no test day, but may know these series."
        for label, network in settings.networks.items()
        if not is_trained_here(network) and _saw_real_data(network)
    ]
    if not settings.audit:
        notices.append("The check for look-ahead was turned off (audit=false).")
    by_model: dict[str, tuple[str, str]] = {}
    for series, model, cause in study.model_failures:
        by_model.setdefault(model, (series, cause))
    for model, (series, cause) in by_model.items():
        others = len({name for name, label, _ in study.model_failures if label == model}) - 1
        where = f" on {series}{f' and {others} other series' if others else ''}" if series else ""
        notices.append(f"{model} was left out{where}. {cause}")
    return [*notices, *study.notices]

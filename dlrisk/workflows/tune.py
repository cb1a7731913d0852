"""The tuning job: search before the test period, then score the winner on it, once."""

import logging
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import optuna
import pandas as pd

from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.table import BENCHMARK
from dlrisk.data.series.reader import Source
from dlrisk.data.series.reading import Reading
from dlrisk.network.pretrained import Mismatch, as_stored, candidate
from dlrisk.network.registry import SHIPPED
from dlrisk.network.settings import NETWORK_FILE, NetworkSettings, base_request
from dlrisk.network.training.devices import accelerator
from dlrisk.network.training.train import DivergedError
from dlrisk.storage.config_text import config_text
from dlrisk.storage.files import write_text
from dlrisk.storage.layout import BEST_CONFIG, TEST
from dlrisk.storage.manifests import PRETRAINED, UNTUNED, BestTrial, Manifest, TuningManifest
from dlrisk.storage.output import output_folder, working_folder
from dlrisk.storage.results import Results, read_results, with_market
from dlrisk.storage.staging import CURE
from dlrisk.study.rivals import NetworkSpec
from dlrisk.study.run import run_study
from dlrisk.study.settings import RunSettings
from dlrisk.tuning.designs import Values, acts, fitted_space, untuned_values
from dlrisk.tuning.gains import gain_table, gain_verdict
from dlrisk.tuning.identity import Identifier, Identity
from dlrisk.tuning.problem import Problem
from dlrisk.tuning.search import best_trial, importance_table, run_trials, trial_table
from dlrisk.tuning.space import USUAL_SPACE, TuneSettings, plain
from dlrisk.tuning.storage import open_study, stored_studies
from dlrisk.workflows.batch.panel import run_panel
from dlrisk.workflows.publish import publish
from dlrisk.workflows.run import resolve_source, source_name

logger = logging.getLogger(__name__)


def with_rivals(study: RunSettings, networks: dict[str, NetworkSettings]) -> RunSettings:
    """The study with more networks. They replace those that an earlier best.yaml brought along."""
    own = [
        spec
        for spec in study.rivals
        if not (isinstance(spec, NetworkSpec) and spec.label in (UNTUNED, PRETRAINED))
    ]
    added = [NetworkSpec(label=label, network=each) for label, each in networks.items()]
    return study.replace(rivals=[*own, *added])


def pretrained_rival(problem: Problem) -> NetworkSettings | str:
    """The weights that trials fine-tune, or else the shipped ones; or why those do not fit."""
    study = problem.settings
    if weights := problem.starting_weights:
        return as_stored(study.network.replace(finetune=False, retrain=None), weights)
    named = study.network.weights if study.network.weights in SHIPPED else "auto"
    weights = candidate(asked := NetworkSettings(weights=named))  # type: ignore[assignment]
    assert weights is not None and not isinstance(weights, Mismatch)
    try:
        base_request(weights.settings, study.levels, study.schedule)
    except DlriskError:
        return f"The pretrained weights do not forecast the level {min(study.levels):g}"
    return problem.misfit(weights, NetworkSettings()) or as_stored(asked, weights)


def score_test_period(
    problem: Problem,
    values: Values,
    pretrained: NetworkSettings | None,
    readings: dict[str, Reading],
    folder: Path,
    name: str,
) -> Results:
    """Write the best configuration, and run it as a user would."""
    work = working_folder(folder)
    start: int | date | None = problem.test_start
    tuned, rivals = problem.network(values), {UNTUNED: problem.network({})}
    if problem.pooled:  # a run trains on one series at a time, so it gets the pooled weights
        tuned = _trained(problem, values, folder, NETWORK_FILE)
        try:
            rivals[UNTUNED] = _trained(problem, {}, folder, f"networks/{UNTUNED}.pt")
        except DivergedError:
            del rivals[UNTUNED]
        # The weights know their last date, and a series may begin later than that.
        start = None if isinstance(start, date) else start
    rivals |= {PRETRAINED: pretrained} if pretrained else {}
    best = with_rivals(problem.settings.run, rivals).replace(network=tuned, test={"start": start})
    write_text(work / BEST_CONFIG, config_text(best.plain()))
    if problem.pooled:
        title = f"{name} ({len(readings)} series)"
        results = run_panel(readings.items(), len(readings), best, work / TEST, title=title)
    else:
        (reading,) = readings.values()
        results = with_market(run_study(reading, best, work / TEST), reading.market)
    return replace(publish(results, work / TEST), folder=folder / TEST)


def _trained(problem: Problem, values: Values, folder: Path, file: str) -> NetworkSettings:
    """The settings name the file where it will stand, and carry the network until it does."""
    work = working_folder(folder)
    network = problem.train(values, folder=work).network
    network.save(work / file)
    weights = str((folder / file).absolute())
    return network.settings.replace(weights=weights, trained=network, finetune=False, retrain=None)


_SCORINGS = "dlrisk_scored_trials"
_TEST_TABLES = ("ranking", "summary", "rivals")


def tune(
    source: Any, settings: TuneSettings, out: Path | str | None = None, overwrite: bool = False
) -> Results:
    """Tune on one series or on several pooled. The same call carries on with a study in `out`."""
    source, study = resolve_source(source, with_rivals(settings.run, {}))
    with_rivals(study, dict.fromkeys((UNTUNED, PRETRAINED), study.network))  # the labels are free
    space = fitted_space(study.network, settings.search.space, USUAL_SPACE)
    settings = settings.replace(**dict(study), search=settings.search.replace(space=space))
    opened, name = Source(source, settings.data), source_name(source)
    readings = opened.usable()
    markets = {key: reading.market for key, reading in readings.items()}
    identifier = Identifier(list(markets.values()), settings)

    def identity_in(folder: Path) -> Identity:
        return identifier.among(stored_studies(settings.search, folder), folder)

    if out is not None and not overwrite and (earlier := _earlier_tuning(Path(out).expanduser())):
        _require_same_study(earlier, identity_in(Path(out).expanduser()))
        overwrite = True
    with output_folder(out, f"{name}-tuning", overwrite) as folder:
        identity = identity_in(folder)
        working_folder(folder)  # so that an earlier winner's test goes, even if none is scored now
        problem = Problem(markets, identity.settings, opened.is_panel)
        problem.check()
        with open_study(folder, identity) as stored:
            notices = _announce(problem, asked=settings)
            manifest, tables = _search_and_score(problem, stored, readings, folder, name)
        notices += manifest.notices
        manifest = manifest.replace(notices=notices, fingerprint=identity.fingerprint)
        return publish(Results.of(manifest, tables, identity.settings), folder)


def _search_and_score(
    problem: Problem,
    study: optuna.Study,
    readings: dict[str, Reading],
    folder: Path,
    name: str,
) -> tuple[TuningManifest, dict[str, pd.DataFrame]]:
    settings = problem.settings
    network, search = settings.network, settings.search
    run_trials(
        study,
        partial(problem.score, logs=folder),
        search,
        seed=settings.seed,
        first=untuned_values(network, search.space),
        acts=partial(acts, network),
    )
    number, value, values = best_trial(study, search.space)
    tables = {"trials": trial_table(study), "importance": importance_table(study)}
    verdict = [_summary(tables["trials"], number, value)]
    if search.score:
        pretrained = pretrained_rival(problem)
        fitting = None if isinstance(pretrained, str) else pretrained
        test = score_test_period(problem, values, fitting, readings, folder, name)
        specs = (*settings.models, *settings.rivals)
        classical = [BENCHMARK, *(spec.label for spec in specs if isinstance(spec, ModelSpec))]
        tables["gains"] = gain_table(test, network.title, classical)
        tables |= {table: test.tables[table] for table in _TEST_TABLES if table in test.tables}
        if UNTUNED not in set(tables["gains"]["role"]) and len(tables["gains"]):
            verdict.append(f"The {UNTUNED} network diverged or failed, so it is not compared.")
        verdict += gain_verdict(tables["gains"], settings.backtests.significance)
        verdict += [] if fitting else [f"{pretrained}, so they are not compared."]
        verdict += test.manifest(Manifest).verdict
    manifest = TuningManifest(
        title=f"Tuning {network.title} on {name}",
        verdict=verdict,
        notices=_count_scoring(study, number) if search.score else [],
        best=BestTrial(number=number, value=value, params=plain(values)),
        network=network.title,
        study=study.study_name,
        test_start=str(problem.test_start),
        device=accelerator(settings.trainer),
    )
    return manifest, tables


def _announce(problem: Problem, asked: TuneSettings) -> list[str]:
    """Say what the trials do, and give the notices that a reader of the results needs too."""
    settings, notices = problem.settings, []
    if weights := problem.starting_weights:
        if misfit := problem.misfit(weights, settings.network.replace(finetune=True)):
            raise DlriskError(f"{misfit}, so they cannot be fine-tuned here. Tune from scratch.")
        if problem.seen_validation:
            notices.append(
                "The starting weights have learnt from the validation days, which flatters "
                "fine-tuning there. They have not seen the test period."
            )
    if settings.network != asked.network:
        notices.append(
            "This study was begun by an earlier release, and keeps that one's network defaults "
            "(network=dmlp-1). For today's, name another --out or search.study."
        )
    how = "fine-tune" if settings.network.finetune else "train"
    logger.info("Trials %s and validate on the days before %s.", how, problem.test_start)
    for notice in notices:
        logger.warning(notice)
    return notices


def _count_scoring(study: optuna.Study, number: int) -> list[str]:
    """A study that is carried on after its test was seen no longer has an unseen test."""
    earlier = [each for each in study.user_attrs.get(_SCORINGS, []) if each != number]
    study.set_user_attr(_SCORINGS, [*earlier, number])
    if not earlier:
        return []
    notice = (
        f"The test period was scored before, for trial {earlier[-1]}. If that result made you "
        "search on, this one is flattered."
    )
    logger.warning(notice)
    return [notice]


def _summary(trials: pd.DataFrame, number: int, value: float) -> str:
    states = ", ".join(f"{n} {state}" for state, n in trials["state"].value_counts().items())
    return (
        f"Of {len(trials)} trials ({states}), trial {number} has the best validation "
        f"FZ0: {value:.4f}."
    )


def _earlier_tuning(folder: Path) -> Results | None:
    try:
        results = read_results(folder, only=())
    except DlriskError:
        return None
    return results if results.kind == TuningManifest.kind else None


def _require_same_study(earlier: Results, identity: Identity) -> None:
    manifest = earlier.manifest(TuningManifest)
    stored = manifest.study, manifest.fingerprint, earlier.config["search"]["storage"]
    database = identity.settings.search.plain()["storage"]
    if stored != (identity.name, identity.fingerprint, database):
        raise DlriskError(
            f"{earlier.folder} already holds results, of a study with other data, settings or "
            f"code of yours. {CURE}"
        )

"""A benchmark's trainings: one for each network or learner, seed, fold and cut-off."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.core.hashing import CacheKey
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.forecasting import forecast_network
from dlrisk.network.settings import NETWORK_FILE, NetworkSettings
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.runtime.user_code import targets_in
from dlrisk.runtime.workers import Workers
from dlrisk.storage import cache
from dlrisk.study.benchmark.settings import MAIN, BenchmarkSettings, is_trained_here
from dlrisk.study.benchmark.tables import table_of, to_parquet
from dlrisk.study.learners import LearnerSpec, fit_and_predict
from dlrisk.study.period import first_day_after

FINISHED = ".trainings"  # the folder that lets an interrupted benchmark go on


@dataclass(frozen=True)
class Training:
    """A model that learns from `train` up to `cutoff`, and forecasts `test` from then to `end`."""

    label: str
    model: NetworkSettings | LearnerSpec
    seed: int
    fold: int
    cutoff: date
    end: date | None
    train: Mapping[str, Sequence[BaseForecasts]]  # each series, and perhaps its mirror image
    test: Mapping[str, Mapping[str, BaseForecasts]]  # by scenario, then by series
    with_realised: bool  # whether QLIKE is measured against a realised variance

    @property
    def first_day(self) -> date:
        """The day after the cut-off."""
        return self.cutoff + timedelta(days=1)

    def days(self, base: BaseForecasts) -> range:
        """The positions in a series that it forecasts."""
        stop = len(base.market) - base.schedule.horizon + 1
        stop = min(first_day_after(base.market, self.end), stop) if self.end else stop
        return range(max(first_day_after(base.market, self.cutoff), base.start), stop)


@dataclass
class TrainingResult:
    """What a training leaves, as plain values that the cache takes."""

    forecasts: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # as `test`; Parquet
    failures: list[tuple[str, str, str]] = field(default_factory=list)  # scenario, series, cause
    notices: list[str] = field(default_factory=list)
    network: np.ndarray | None = None  # the bytes of its file
    history: np.ndarray | None = None  # Parquet


def run_trainings(
    trainings: Sequence[Training], settings: BenchmarkSettings, folder: Path | None
) -> Iterator[tuple[Training, TrainingResult | DlriskError]]:
    """Each training as it ends. Those in `folder` or in the cache are not run again."""
    places = [folder and folder / FINISHED, settings.study.cache_folder]
    keys, loaded = [_key(each, settings) for each in trainings], set()

    def finished(number: int, _: Training) -> TrainingResult | None:
        found = next(filter(None, (cache.load(at, keys[number]) for at in places)), None)
        loaded.update([number] if found else [])
        return found

    logs = None if settings.workers.scheduler else folder
    # DDP starts processes of its own, and a GPU is not shared.
    workers = settings.workers if _shares_cores(settings) else Workers(jobs=1)
    for number, result in workers.map_series(
        "Training and forecasting",
        partial(run_training, settings, logs),
        enumerate(trainings),
        len(trainings),
        targets=list(targets_in(settings)),
        known=finished,
    ):
        if number not in loaded and isinstance(result, TrainingResult):
            for place in places if _may_be_kept(trainings[number]) else ():
                cache.store(place, keys[number], result)
        yield trainings[number], result


def run_training(
    settings: BenchmarkSettings, folder: Path | None, training: Training
) -> TrainingResult:
    """Fit and predict. A network's logs and checkpoints go under `folder`."""
    model = training.model
    if not training.train and (isinstance(model, LearnerSpec) or is_trained_here(model)):
        raise DlriskError(
            f"Fold {training.fold} has no series to train {training.label} on. Give more series, "
            "or set folds=1 to train on the same ones."
        )
    if isinstance(model, LearnerSpec):
        return _of_a_learner(training, model, settings)
    try:
        return _of_a_network(training, model, settings, folder)
    except DlriskError as error:
        raise DlriskError(f"Network {training.label}: {error}") from error


def _of_a_network(
    training: Training, network: NetworkSettings, settings: BenchmarkSettings, folder: Path | None
) -> TrainingResult:
    levels, trainer, features = settings.levels, settings.trainer, settings.study.cache_folder
    result = TrainingResult()
    if is_trained_here(network):
        from dlrisk.network.training.train import train  # Lightning takes seconds to import

        bases = [base for views in training.train.values() for base in views]
        trained = train(
            [replace(base, schedule=base.schedule.replace(seed=training.seed)) for base in bases],
            levels,
            network,
            trainer,
            before=training.first_day,
            variety=settings.variety,
            folder=folder,
            cache=features,
        )
        network, result.history = (
            network.replace(weights=trained.network),
            to_parquet(trained.history),
        )
        with TemporaryDirectory() as scratch:
            trained.network.save(scratch)
            result.network = np.fromfile(Path(scratch, NETWORK_FILE), np.uint8)
    for scenario, by_name in training.test.items():
        for name, base in by_name.items():
            try:
                with _without_warnings():
                    made = forecast_network(
                        base,
                        levels,
                        network,
                        trainer,
                        test_start=training.days(base).start,
                        label=training.label,
                        cache=features,
                    )
            except DlriskError as error:
                result.failures.append((scenario, name, str(error)))
                continue
            _add(result, training, scenario, name, made.forecast)
            result.notices += made.facts.notices if scenario == MAIN else []
    return result


def _of_a_learner(
    training: Training, spec: LearnerSpec, settings: BenchmarkSettings
) -> TrainingResult:
    from dlrisk.datasets.dataset import Dataset

    features, folder = spec.features(settings.network), settings.study.cache_folder
    dataset = partial(Dataset.of, features=features, levels=settings.levels, cache=folder)
    test = {
        name: _until(base, training.days(base).stop) for name, base in training.test[MAIN].items()
    }
    train = dataset({name: views[0] for name, views in training.train.items()})
    forecasts = fit_and_predict(
        spec,
        train.before(training.first_day),
        dataset(test),
        training.first_day,
        seed=training.seed,
        audited=settings.audit,
        cache=folder,
    )
    result = TrainingResult()
    for name, forecast in forecasts.items():
        if isinstance(forecast, DlriskError):
            result.failures.append((MAIN, name, str(forecast)))
        else:
            _add(result, training, MAIN, name, forecast)
            result.notices += [f"{spec.label}: {forecast.note}"] if forecast.note else []
    return result


def _add(
    result: TrainingResult, training: Training, scenario: str, name: str, forecast: Forecast
) -> None:
    base = training.test[scenario][name]
    days, horizon = training.days(base), base.schedule.horizon
    known = base.market[: days.stop + horizon - 1]
    known = known if training.with_realised else known.without("realised")
    table = table_of(known, {training.label: forecast}, days.start, horizon)
    result.forecasts.setdefault(scenario, {})[name] = to_parquet(table)


def _until(base: BaseForecasts, stop: int) -> BaseForecasts:
    """Without the days after those that the targets before day `stop` span."""
    market = base.market[: stop + base.schedule.horizon - 1]
    rows = {label: slice(len(market) + 1 - each.start) for label, each in base.forecasts.items()}
    forecasts = {
        label: replace(each, var=each.var[rows[label]], es=each.es[rows[label]])
        for label, each in base.forecasts.items()
    }
    return replace(base, market=market, forecasts=forecasts)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Each would be repeated for every series. They come back as notices."""
    log = logging.getLogger(forecast_network.__module__)
    log.addFilter(silence := lambda _: False)
    try:
        yield
    finally:
        log.removeFilter(silence)


def _shares_cores(settings: BenchmarkSettings) -> bool:
    if settings.workers.scheduler or not settings.networks:
        return True
    from dlrisk.network.training.devices import accelerator

    return accelerator(settings.trainer) == "cpu" and settings.trainer.processes == 1


def _may_be_kept(training: Training) -> bool:
    """Weights that are read from elsewhere may have been replaced by the next time."""
    model = training.model
    return not model.reads_weights if isinstance(model, LearnerSpec) else is_trained_here(model)


def _key(training: Training, settings: BenchmarkSettings) -> CacheKey:
    def identity(base: BaseForecasts) -> list[Any]:
        return [base.market.fingerprint, list(base.specs), base.schedule, base.kind]

    train = {name: list(map(identity, views)) for name, views in training.train.items()}
    test = {
        scenario: {name: identity(base) for name, base in by_name.items()}
        for scenario, by_name in training.test.items()
    }
    recipe: list[object] = [training.label, training.model, settings.levels, settings.audit]
    recipe += [training.seed, training.with_realised]
    if isinstance(model := training.model, LearnerSpec):
        recipe.append(model.features(settings.network))
    else:
        recipe += [settings.trainer, settings.variety]
    return cache_key(".", recipe, str(training.cutoff), str(training.end), train, test)

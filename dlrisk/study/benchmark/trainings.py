"""The networks of a benchmark: one training for each network, seed and fold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.core.hashing import content_hash, source_hash
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.settings import NetworkSettings
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import WithSource, code_hash, given_objects, own_sources
from dlrisk.storage import cache
from dlrisk.study.benchmark.settings import BenchmarkSettings, is_trained_here
from dlrisk.study.period import first_day_after

FINISHED = "trials"  # the folder that lets an interrupted benchmark go on
Cases = Mapping[str, Mapping[str, BaseForecasts]]  # by scenario, then by series
Answers = dict[str, dict[str, Forecast]]  # likewise


@dataclass(frozen=True)
class FoldTraining:
    """One network that learns from `train`, and forecasts its `cases` after the cut-off."""

    label: str
    seed: int
    network: NetworkSettings
    train: Sequence[BaseForecasts]
    cases: Cases


def run_trainings(
    trainings: Sequence[FoldTraining],
    settings: BenchmarkSettings,
    cutoff: date,
    folder: Path | None,
) -> Iterator[tuple[FoldTraining, Answers]]:
    """Each job with its forecasts. Those in `folder` or in the cache are not made again."""
    kept = [folder and folder / FINISHED, settings.study.cache_folder]
    sources = own_sources(target for job in trainings for target in _targets(job, settings))
    keys, waiting = [_key(job, settings, cutoff) for job in trainings], []
    with progress("Training and forecasting", len(trainings)) as advance:
        for number, job in enumerate(trainings):
            # A file of weights may have been replaced, and forecasting alone is quick.
            found = (cache.load(at, keys[number]) for at in kept if job.train)
            if answers := next(filter(None, found), None):
                advance()
                yield job, answers
            else:
                waiting.append(number)
        local = None if settings.workers.scheduler else folder
        # DDP starts processes of its own, and a GPU is not shared.
        workers = settings.workers if _shares_cores(settings) else settings.study.alone.workers
        shared = settings, cutoff, local
        items = ((n, WithSource((trainings[n], *shared), sources)) for n in waiting)
        for number, answers in workers.map(_answered, items):
            for place in kept:
                cache.store(place, keys[number], answers)
            advance()
            yield trainings[number], answers


def _shares_cores(settings: BenchmarkSettings) -> bool:
    from dlrisk.network.training.devices import accelerator

    trainer = settings.trainer
    on_one_core = accelerator(trainer) == "cpu" and trainer.processes == 1
    return on_one_core or bool(settings.workers.scheduler)


def _targets(job: FoldTraining, settings: BenchmarkSettings) -> list[str]:
    return settings.study.replace(network=job.network).own_targets


def _key(job: FoldTraining, settings: BenchmarkSettings, cutoff: date) -> str:
    def identity(base: BaseForecasts) -> list[object]:
        return [base.market.fingerprint, list(base.specs), base.schedule, base.kind]

    network, models = job.network, settings.models
    code = source_hash("network", "datasets", "classical", "volatility", "stats")
    own = code_hash(_targets(job, settings), given_objects([network, settings.trainer, models]))
    cases = {
        scenario: {name: identity(base) for name, base in bases.items()}
        for scenario, bases in job.cases.items()
    }
    recipe = network, settings.trainer, settings.levels, settings.variety, job.seed
    return content_hash(code, own, recipe, str(cutoff), list(map(identity, job.train)), cases)


def _answered(item: tuple[int, WithSource]) -> tuple[int, Answers]:
    from dlrisk.network.forecasting import forecast_network

    number, (job, settings, cutoff, folder) = item[0], item[1].open()
    network = job.network
    answers: Answers = {}
    try:
        if is_trained_here(network):
            from dlrisk.network.training.train import train  # Lightning takes seconds to import

            pool = [replace(b, schedule=b.schedule.replace(seed=job.seed)) for b in job.train]
            trained = train(
                pool,
                settings.levels,
                network,
                settings.trainer,
                before=cutoff + timedelta(days=1),
                variety=settings.variety,
                folder=folder,
            )
            network = network.replace(weights=trained.network)
        for scenario, bases in job.cases.items():
            answers[scenario] = {}
            for name, base in bases.items():
                start = max(first_day_after(base.market, cutoff), base.start)
                made = forecast_network(
                    base, settings.levels, network, settings.trainer, test_start=start
                ).forecast
                answers[scenario][name] = Forecast(made.start, made.levels, made.var, made.es)
    except DlriskError as error:
        raise DlriskError(f"Network {job.label}: {error}") from None
    return number, answers

"""Simulated markets as training data, with features made as those of the real series are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dlrisk.classical.spec import ModelSpec, parse_specs
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Schedule
from dlrisk.core.market import Market
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.inputs import BaseForecasts, InputSpec, var_and_es
from dlrisk.datasets.memory import MappedForecasts
from dlrisk.datasets.simulator import simulate
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.network.training.samples import Samples
from dlrisk.network.training.splits import Split
from dlrisk.runtime.progress import progress

ROWS = 3000  # of each series, after its first window
_SEED = 7_654_321  # not one that a user would take for simulated test data
# The pool serves any line-up, so these stand in for the study's, at a tenth of the cost.
_QUICK_MODELS = ("hs", "bhs", "ewma-normal", "tarch-normal", "fhs")
_REFIT = 100
_FEWEST, _MOST = 4, 128  # series, unless there are over four times as many real ones
_FEWEST_ROWS = 256
_last: dict[object, Samples] = {}  # the trainings of one job share them


class NotSimulatedError(DlriskError):
    """A network's inputs cannot be made for simulated markets. The message says why."""


def size_needed(settings: NetworkSettings, draws: int, real_series: int) -> tuple[int, int]:
    """How many series, and rows of each: enough that training draws a quarter of the rows.

    They are rounded up to powers of 2, so that a benchmark's folds can share them.
    """
    if settings.simulated_series:
        return settings.simulated_series, ROWS
    most = max(_MOST, real_series / 4)
    if settings.simulated == 1:
        return _power_of_2(most), ROWS
    rows = _power_of_2(max(4 * draws / _FEWEST, 2 * settings.history, _FEWEST_ROWS))
    return _power_of_2(min(max(4 * draws / ROWS, _FEWEST), most)), min(rows, ROWS)


def simulated_samples(
    real: Dataset,
    settings: NetworkSettings,
    feed: InputSpec,
    size: tuple[int, int],
    variety: bool,
    in_context: Sequence[str],
) -> Samples:
    """So many series and rows of each. `in_context` are the models that the parts look up."""
    count, rows = size
    first = next(iter(real.source.bases.values()))
    tied = [
        spec for spec in first.specs if spec.label in first.forecasts and settings.tied_to_models
    ]
    _require_simulable(settings, feed, [*tied, *(s for s in first.specs if s.label in in_context)])
    specs = tuple(tied or parse_specs(_QUICK_MODELS)) if settings.reads_models else ()
    windows = sorted({base.schedule.window for _, base, _ in real.items()})
    schedule = first.schedule.replace(seed=0, refit=max(first.schedule.refit, _REFIT))
    held_out = round(count * settings.validation) if settings.simulated == 1 else 0
    held_out = max(held_out, 1) if settings.simulated == 1 and settings.validation else 0
    design = settings.features.plain(), settings.history, settings.every_day, variety, held_out
    key = repr((design, specs, windows, schedule, size))
    if key not in _last:
        _last.clear()
        schedules = [schedule.replace(window=window) for window in windows]
        markets = simulate(count + held_out, rows + max(500, *windows), _SEED)
        bases = _bases(markets, specs, schedules, settings, real.levels, real.source.cache)
        data = Dataset.of(bases, real.source.settings, real.levels, cache=real.source.cache)
        splits = [
            Split(name, base, span.end, (0, span.rows.stop * (number < count), span.rows.stop))
            for number, (name, base, span) in enumerate(data.before(None).items())
        ]
        _last[key] = (
            Samples.with_variety(data, splits, settings, 0, simulated=True)
            if variety
            else Samples.of(data, splits)
        )
    return replace(_last[key])


def _power_of_2(least: float) -> int:
    return 2 ** math.ceil(math.log2(least))


def _require_simulable(settings: NetworkSettings, feed: InputSpec, specs: list[ModelSpec]) -> None:
    own = [part.label for part in settings.own_groups] + [s.label for s in specs if s.is_own]
    if own:
        raise NotSimulatedError(f"your own {own[0]} cannot be run on them")
    if feed.covariates:
        raise NotSimulatedError("they have no covariates")
    if settings.features.has_unit:
        raise NotSimulatedError("the inputs are in the unit of your data")
    if feed.frequency != "day":
        raise NotSimulatedError("they are daily, and your series are not")


def _bases(
    markets: dict[str, Market],
    specs: tuple[ModelSpec, ...],
    schedules: list[Schedule],
    settings: NetworkSettings,
    levels: tuple[float, ...],
    cache: Path | None,
) -> dict[str, BaseForecasts]:
    """Every second series is mirrored, which gives more distinct series than mirroring each."""
    made = MappedForecasts()
    with progress("Simulated markets", len(markets)) as advance:
        for number, (name, market) in enumerate(markets.items()):
            market = market.mirrored() if number % 2 else market
            schedule = schedules[number // 2 % len(schedules)]
            request = base_request(settings, levels, schedule)
            try:
                forecasts = var_and_es(market, specs, request, cache) if specs else {}
            except DlriskError as error:
                raise NotSimulatedError(f"a base model fails on them ({error})") from error
            made.add(name, BaseForecasts(market, forecasts, specs, schedule))
            advance()
    return made.bases

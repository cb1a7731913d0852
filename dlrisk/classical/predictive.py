"""Models with a predictive distribution for each day, and from one day to several."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from pydantic import Field

from dlrisk.classical.base import BuiltIn, Params, Task
from dlrisk.classical.distributions.empirical import KNOTS, knot_positions, scenario_forecast
from dlrisk.classical.distributions.laws import Law, Scaled
from dlrisk.classical.distributions.samples import Blocks, day_signs, in_blocks
from dlrisk.core.arrays import FloatArray, IntArray, StrArray
from dlrisk.core.forecast import Forecast
from dlrisk.stats.empirical import QuantileRule, ShortfallRule

# From a day and its shocks (paths, horizon) to the sum of each path's returns, in single precision.
Accumulator = Callable[[int, FloatArray], FloatArray]

_CELLS = 2**16  # of equal probability
_STEPS_BETWEEN_KNOTS = 16


def by_square_root(forecast: Forecast, horizon: int) -> Forecast:
    """A one-day forecast times the square root of the horizon."""
    root, days = np.sqrt(horizon), len(forecast.var)
    distribution = forecast.distribution
    if distribution is not None:
        distribution = Scaled(distribution, np.zeros(days), np.full(days, root), forecast.start)
    return replace(
        forecast,
        var=root * forecast.var,
        es=root * forecast.es,
        distribution=distribution,
        sigma=None if forecast.sigma is None else root * forecast.sigma,
        note=f"{horizon} days by the square root of time. {forecast.note}".strip(),
    )


def by_simulation(
    task: Task, shocks: Law, accumulate: Accumulator, paths: int, *, summed: bool = False
) -> Forecast:
    """The forecast of the summed returns on paths driven by independent draws of `shocks`.

    With `summed`, `accumulate` gets one column: the sum of each path's shocks.
    """
    forecast = scenario_forecast(task, _sums(task, shocks, accumulate, paths, summed))
    note = f"{task.schedule.horizon} days by simulation of {paths:,} paths."
    return replace(forecast, note=note)


def _sums(task: Task, shocks: Law, accumulate: Accumulator, paths: int, summed: bool) -> Blocks:
    """Paths come from Sobol points, and a day's shocks from one table of its quantiles."""
    from dlrisk.volatility.kernels.paths import draw_shocks

    horizon, seed = task.schedule.horizon, task.schedule.seed
    points = _Points.of(horizon, (paths - 1).bit_length(), seed)
    table = np.empty((len(KNOTS) - 1) * _STEPS_BETWEEN_KNOTS + 1, np.float32)
    drawn: np.ndarray = np.empty((1 if summed else horizon, points.steps.shape[2]), np.float32)
    used = drawn[:, :paths].T
    for days in in_blocks(task.days, len(KNOTS)):
        quantiles = np.array(shocks.quantile_table(days, KNOTS), order="C")
        shifts = np.array([_shift(horizon, seed, signs) for signs in day_signs(task.returns, days)])
        versions, swaps = points.shifted(shifts)
        for rows in in_blocks(np.arange(len(days)), paths // 4):
            sums: np.ndarray = np.empty((len(rows), paths), np.float32)
            for row in rows.tolist():
                draw_shocks(quantiles[row], points.steps, versions[row], swaps[row], table, drawn)
                sums[row - rows[0]] = accumulate(days[row], used)
            yield days[rows], sums


@lru_cache(maxsize=2**15)  # all models meet the same days
def _shift(horizon: int, seed: int, signs: tuple[int, ...]) -> IntArray:
    """The bits to flip in a day's points. With the same on every day, their error is a bias."""
    return np.random.default_rng([seed, *signs]).integers(_CELLS, size=horizon, dtype=np.uint16)


@dataclass(frozen=True)
class _Points:
    """Sobol points as entries of a table of quantiles, ready for any digital shift.

    In each dimension, 2^m points have every value of the first m bits once, and are linear in the
    bits of their number. So flipping those bits only swaps paths, and the shifts of the few bits
    that remain can be tabulated.
    """

    steps: np.ndarray  # (horizon, versions, paths)
    moves: np.ndarray  # (horizon, paths): the bits in which each path's cell differs from the first
    path_by_bits: IntArray  # (horizon, values of the first bits)

    @staticmethod
    @lru_cache(maxsize=1)
    def of(horizon: int, bits: int, seed: int) -> "_Points":
        from scipy.stats import qmc

        uniforms = qmc.Sobol(horizon, seed=seed).random_base2(bits)
        cells = np.ascontiguousarray(uniforms.T * _CELLS, dtype=np.uint16)
        places = knot_positions((np.arange(_CELLS) + 0.5) / _CELLS) - 1
        step_of_cell = np.rint(places * _STEPS_BETWEEN_KNOTS).astype(np.uint16)
        versions = np.arange(max(_CELLS >> bits, 1), dtype=np.uint16)
        moves = cells ^ cells[:, :1]
        path_by_bits = np.argsort(moves[:, :_CELLS], axis=1)
        return _Points(step_of_cell[cells[:, None] ^ versions[:, None]], moves, path_by_bits)

    def shifted(self, shifts: IntArray) -> tuple[IntArray, IntArray]:
        """The version and the swap of paths that make each shift, of shape (days, horizon)."""
        dimensions = np.arange(len(self.steps))
        swaps = self.path_by_bits[dimensions, shifts // self.steps.shape[1]]
        versions = shifts ^ self.moves[dimensions, swaps]
        return np.ascontiguousarray(versions), np.ascontiguousarray(swaps)


@dataclass(frozen=True)
class Predictive:
    """Each day's return is mean + sigma * z, with z from `law`; or just z, without a sigma."""

    law: Law
    sigma: FloatArray | None = None
    mean: FloatArray | float = 0.0
    fallback: StrArray | None = None
    note: str = ""
    accumulate: Accumulator | None = None  # how z drives a path, unless days are independent


class LawModel(BuiltIn):
    """A model with a forecast distribution."""

    simulates: ClassVar[bool] = True

    paths: int = Field(8192, ge=1000, le=2**20)
    """Simulated paths, for a horizon of several days."""

    @property
    def is_local(self) -> bool:
        """Whether a day's forecast reads only that day's window of returns and its fits."""
        return False

    @abstractmethod
    def predictive(self, task: Task) -> Predictive:
        """The law of the return on each of the task's days."""

    def forecast(self, task: Task) -> Forecast:
        predictive = self.predictive(task)
        mean = np.zeros(len(task.days)) + predictive.mean
        scale = np.ones(len(task.days)) if predictive.sigma is None else predictive.sigma
        if task.schedule.horizon > 1:

            def independent(day: int, sums: FloatArray) -> FloatArray:
                row, horizon = day - task.start, task.schedule.horizon
                return horizon * float(mean[row]) + float(scale[row]) * sums[:, 0]

            accumulate, summed = predictive.accumulate or independent, predictive.accumulate is None
            paths = by_simulation(task, predictive.law, accumulate, self.paths, summed=summed)
            note = f"{paths.note} {predictive.note}".strip()
            return replace(paths, fallback=predictive.fallback, note=note)
        var, es = scale[:, None] * np.array(predictive.law.var_es(task.days, task.levels))
        return Forecast(
            task.start,
            task.levels,
            var - mean[:, None],
            es - mean[:, None],
            Scaled(predictive.law, mean, scale, task.start),
            predictive.sigma,
            predictive.fallback,
            predictive.note,
        )


class EmpiricalRules(Params):
    """The params of a model that reads VaR and ES from a sample."""

    quantile: QuantileRule = "inverted_cdf"
    """The rule for an empirical quantile."""
    es: ShortfallRule = "integral"
    """The rule for an empirical ES."""

"""The scale in which a network reads and answers, so that it serves any market in any unit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.datasets.features.smoothing import TINY, Past, past_mean
from dlrisk.datasets.inputs import INPUT_LEVELS, BaseForecasts
from dlrisk.datasets.settings import FeatureSettings

Columns = list[tuple[str, FloatArray]]  # a feature group's names and values


@dataclass(frozen=True, eq=False)
class Frame:
    """A market as a feature group sees it. A day's loss is (location - return) / scale.

    A group gives columns whose last row is for the next day, and that reach back at least to
    `base.start`. The row for a day may use only the days before it.
    """

    base: BaseForecasts
    settings: FeatureSettings
    past: Past
    location: FloatArray
    scale: FloatArray
    read_risks: Callable[[], FloatArray]
    anchored: bool = False  # whether the network weighs the base models to size its forecast
    measures: tuple[str, ...] = ("var_0.975", "var_0.995", "es_0.975")  # those of `risks`

    @cached_property
    def risks(self) -> FloatArray:
        """The base forecasts in this scale, as (days, measures, models)."""
        return self.read_risks()


def base_forecasts(frame: Frame) -> Columns:
    """Each base model's VaR and ES."""
    return [
        (f"{label}_{measure}", frame.risks[:, row, column])
        for row, measure in enumerate(frame.measures)
        for column, label in enumerate(frame.base.labels)
    ]


def by_volatility(
    base: BaseForecasts, settings: FeatureSettings, levels: tuple[float, ...], unit: float
) -> Frame:
    """Twice a moving deviation of the returns. No base model enters it, so any line-up serves."""
    past, horizon = Past.by_moving_deviation(base.returns.to_numpy()), base.schedule.horizon
    drift, daily = past.drift[base.start :], 2 * past.sigma[base.start :]

    def risks() -> FloatArray:
        return _log_ratios(base_risks(base, drift), daily)

    return Frame(base, settings, past, horizon * drift, np.sqrt(horizon) * daily, risks)


def by_consensus(
    base: BaseForecasts, settings: FeatureSettings, levels: tuple[float, ...], unit: float
) -> Frame:
    """The geometric mean of the base models' 97.5% VaRs."""
    start, horizon = base.start, base.schedule.horizon
    past = Past.by_moving_deviation(base.returns.to_numpy())
    location = horizon * past.drift[start:]
    risks = base_risks(base, location)
    floor = 0.1 * np.sqrt(horizon) * past_mean(np.abs(past.returns), 250)[start:] + TINY
    scale = np.exp(np.log(np.maximum(risks[:, 0], floor[:, None])).mean(axis=1))
    past = past.with_sigma(scale / (2 * np.sqrt(horizon)))
    return Frame(base, settings, past, location, scale, lambda: _log_ratios(risks, scale), True)


def by_fixed_unit(
    base: BaseForecasts, settings: FeatureSettings, levels: tuple[float, ...], unit: float
) -> Frame:
    """The deviation of the training returns, as in Meza (2026). The risks are those at `levels`."""
    var, es = base.stacked(levels)
    # At a learning rate of 0.1 training is chaotic: unrounded, the last digit of an input,
    # and so the unit of the returns, would change the result.
    risks: np.ndarray = np.round(np.concatenate([var, es], axis=1) / unit, 3)
    past = Past.by_moving_deviation(base.returns.to_numpy())
    location, scale = np.zeros(len(var)), np.full(len(var), unit)
    measures = tuple(f"{measure}_{level:g}" for measure in ("var", "es") for level in levels)
    return Frame(base, settings, past, location, scale, lambda: risks, measures=measures)


def base_risks(base: BaseForecasts, location: FloatArray) -> FloatArray:
    """VaR at 97.5% and 99.5%, and ES at 97.5%, as distances from the location."""
    var, es = base.stacked(INPUT_LEVELS)
    return np.stack([var[:, 0], var[:, 1], es[:, 0]], axis=1) + location[:, None, None]


def _log_ratios(risks: FloatArray, scale: FloatArray) -> FloatArray:
    return np.log(np.clip(risks / scale[:, None, None], 0.2, 5))

"""Comparing models by their scores over many series, which may move together.

The gain is the mean over the series of each one's mean daily gain. Its error is that of Driscoll
and Kraay (1998): deviations are first summed over the series on each date, so that a crash in
sixty markets counts as one event. The conclusion holds for these markets on other days.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from dlrisk.backtests.comparison.bootstrap import studentised_confidence_set
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import tail_probability

FEWEST_POOLED_HITS = 10
_FEWEST_COSINES = 2


class PooledGain(NamedTuple):
    """A mean gain, its confidence interval, and the two-sided p-value of no gain."""

    series: int
    gain: float
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan
    note: str = ""  # why there is no test


@dataclass
class _Sums:
    """Some series' mean scores, and on each date the sum of their deviations from those means.

    A series of n days gives each of them the weight 1/n, so that every series counts once.
    """

    dates: np.ndarray
    deviations: FloatArray  # (models, dates)
    weights: FloatArray
    means: list[FloatArray]

    def plus(self, other: "_Sums") -> "_Sums":
        nearest = self.dates.take(np.searchsorted(self.dates, other.dates), mode="clip")
        dates = np.sort(np.concatenate([self.dates, other.dates[nearest != other.dates]]))
        deviations, weights = np.zeros((len(self.deviations), len(dates))), np.zeros(len(dates))
        for each in (self, other):
            places = np.searchsorted(dates, each.dates)
            deviations[:, places] += each.deviations
            weights[places] += each.weights
        return _Sums(dates, deviations, weights, self.means + other.means)

    def of(self, rows: list[int]) -> "_Sums":
        means = [each[rows] for each in self.means]
        return _Sums(self.dates, self.deviations[rows], self.weights, means)

    @property
    def days(self) -> float:
        """The number of equally weighted dates that these are worth."""
        return float(self.weights.sum() ** 2 / (self.weights @ self.weights))

    def error(self, cosines: int) -> float:
        """The standard error of the second row's sum less the first's.

        This is the equal-weighted cosine estimator (Lazarus, Lewis, Stock and Watson 2018). Time
        is counted in weight, so that the years which most series cover get most of the waves.
        """
        shares = self.weights / self.weights.sum()
        turn = np.exp(1j * np.pi * (shares.cumsum() - shares / 2))
        wave, squares = (self.deviations[1] - self.deviations[0]).astype(complex), 0.0
        for _ in range(cosines):
            wave *= turn
            squares += wave.real.sum() ** 2
        return float(np.sqrt(2 * squares / cosines))


class ScorePool:
    """Daily scores of one series after another, in memory that grows only with the dates.

    Calendars, spans and models may differ between series. Given the `level` of the forecasts,
    tests are withheld where too few hits are expected.
    """

    def __init__(self, horizon: int = 1, level: float | None = None) -> None:
        self.horizon, self.level = horizon, level
        self._sums: dict[tuple[bool, tuple[str, ...]], _Sums] = {}

    def add(self, dates: np.ndarray, models: Sequence[str], scores: FloatArray) -> None:
        """Take up one series: a row of `scores` per model, on rising dates or row numbers."""
        days, means = len(dates), scores.mean(axis=1)
        own = _Sums(dates, (scores - means[:, None]) / days, np.full(days, 1 / days), [means])
        key = dates.dtype.kind == "M", tuple(models)
        self._sums[key] = self._sums[key].plus(own) if key in self._sums else own

    @property
    def models(self) -> list[str]:
        """Every model that any series has."""
        return sorted({model for _, models in self._sums for model in models})

    def means(self, models: Sequence[str]) -> FloatArray:
        """The mean scores, with a row for each series that has all of `models`."""
        rows = [means for calendar in self._calendars(models) for means in calendar.means]
        return np.reshape(rows, (len(rows), len(models)))

    def gain(self, model: str, rival: str, significance: float = 0.05) -> PooledGain:
        """The rival's mean score less the model's, on the series that have both."""
        if not (calendars := self._calendars([model, rival])):
            return PooledGain(0, np.nan, note="No series has both models.")
        means = self.means([model, rival])
        series, gain = len(means), float(np.mean(means[:, 1] - means[:, 0]))
        if reason := self._why_too_short(calendars):
            return PooledGain(series, gain, note=reason)
        cosines = self._cosines(calendars)
        # Series without dates cannot be matched with dated ones: adding the errors is safe.
        error = sum(calendar.error(cosines) for calendar in calendars) / series
        if error <= max(1e-9 * abs(gain), 1e-14 * np.abs(means).max()):
            return PooledGain(series, gain, note="The gain is the same on every day.")
        reach = float(-stdtrit(cosines, significance / 2) * error)
        p_value = float(2 * stdtr(cosines, -abs(gain) / error))
        return PooledGain(series, gain, gain - reach, gain + reach, p_value)

    def confidence_set(self, models: Sequence[str], seed: int = 0) -> FloatArray:
        """Each model's MCS p-value, on the series that have all of them, or NaN for no test.

        The bootstrap draws blocks of dates, each with the scores of all its series. On a common
        calendar this is the model confidence set of the cross-sectional mean score.
        """
        calendars = self._calendars(models)
        if len(calendars) != 1 or self._why_too_short(calendars):
            return np.full(len(models), np.nan)
        (sums,) = calendars
        daily = sums.deviations.T * len(sums.dates) / len(sums.means) + np.mean(sums.means, axis=0)
        return studentised_confidence_set(daily, seed, self.horizon)

    def _calendars(self, models: Sequence[str]) -> list[_Sums]:
        """The sums of the dated series that have these models, and those of the undated ones."""
        joined: dict[bool, _Sums] = {}
        for (dated, present), sums in self._sums.items():
            if set(models) <= set(present):
                own = sums.of([present.index(model) for model in models])
                joined[dated] = joined[dated].plus(own) if dated in joined else own
        return list(joined.values())

    def _periods(self, calendars: list[_Sums]) -> float:
        return round(min(calendar.days for calendar in calendars) / self.horizon, 6)

    def _cosines(self, calendars: list[_Sums]) -> int:
        return int(0.4 * self._periods(calendars) ** (2 / 3))

    def _why_too_short(self, calendars: list[_Sums]) -> str:
        if self._cosines(calendars) < _FEWEST_COSINES:
            return "The series are too short for a test."
        hits = self._periods(calendars) * tail_probability(self.level) if self.level else np.inf
        if hits < FEWEST_POOLED_HITS - 1e-9:
            return f"The period is too short: {hits:.1f} hits expected, of {FEWEST_POOLED_HITS}."
        return ""

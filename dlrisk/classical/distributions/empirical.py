"""The distributions of samples: of past returns, of a model's residuals, or of simulated paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import bdtrc, expit, logit

from dlrisk.classical.base import Task
from dlrisk.classical.distributions.laws import Law, Levels, Measures, tail_probabilities
from dlrisk.classical.distributions.samples import Blocks, Sample
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.forecast import Distribution, Forecast
from dlrisk.stats.empirical import (
    QuantileRule,
    ShortfallRule,
    count_below,
    order_statistic,
    position,
    sorted_var_es,
    weighted_rank,
)

_END_POINTS = 10


@dataclass(frozen=True)
class Empirical(Law):
    """Each day's sample as its law.

    With a `decay`, a scenario's weight falls by that factor for each day of age. The cdf is the
    return's continuous rank over n + 1: nearly uniform, if the return is like those of the
    sample. A step function would leave the far tail with a few values, which tests would reject.
    """

    sample: Sample
    quantile_rule: QuantileRule = "inverted_cdf"
    es_rule: ShortfallRule = "integral"
    decay: float | None = None

    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        var, es = self.sample.map(days, lambda values: self._measure(values, levels))
        return var, es

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        result = np.empty(len(days))
        for pairs, rows, ordered, weights in self._by_day(days):
            size = ordered.shape[1]
            rank = _continuous_rank(ordered, rows, returns[pairs])
            if weights is not None:
                sums = np.pad(size * weights.cumsum(axis=1), ((0, 0), (1, 1)))
                sums[:, -1] = size + 1
                rank = order_statistic(sums, rows, rank + 1)
            result[pairs] = rank / (size + 1)
        return result

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        result = np.empty(len(days))
        for pairs, rows, ordered, weights in self._by_day(days):
            p, size = probabilities[pairs], ordered.shape[1]
            rank = size * p if weights is None else weighted_rank(weights, rows, p)
            result[pairs] = order_statistic(
                ordered, rows, position(self.quantile_rule, rank, p, size)
            )
        return result

    def quantile_table(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        if self.decay is not None:
            return super().quantile_table(days, probabilities)

        def read(values: FloatArray) -> tuple[FloatArray]:
            size = values.shape[1]
            at = position(self.quantile_rule, size * probabilities, probabilities, size)
            return (order_statistic(np.sort(values), slice(None), at),)

        return self.sample.map(days, read)[0]

    def _measure(self, values: FloatArray, levels: Levels) -> Measures:
        ordered, weights = self._sort(values)
        return sorted_var_es(ordered, levels, self.quantile_rule, self.es_rule, weights)

    def _sort(self, values: FloatArray) -> tuple[FloatArray, FloatArray | None]:
        if self.decay is None:
            return np.sort(values), None
        weights = self.decay ** np.arange(values.shape[1])[::-1]
        order = np.argsort(values)
        return np.take_along_axis(values, order, axis=1), (weights / weights.sum())[order]

    def _by_day(
        self, days: IntArray
    ) -> Iterator[tuple[IntArray, IntArray, FloatArray, FloatArray | None]]:
        """For each block of sorted samples: the entries of `days` in it, and their rows."""
        order = np.argsort(days, kind="stable")
        ascending = days[order]
        for some, values in self.sample.blocks(np.unique(ascending)):
            first, last = np.searchsorted(ascending, [some[0], some[-1] + 1])
            rows = np.searchsorted(some, ascending[first:last])
            yield order[first:last], rows, *self._sort(values)


@dataclass(frozen=True)
class Bootstrapped(Empirical):
    """VaR and ES averaged over every resample, in closed form (Maritz and Jarrett 1978).

    The resamples' laws average to that of the sample, which gives the cdf and the quantiles.
    """

    def _measure(self, values: FloatArray, levels: Levels) -> Measures:
        ordered = np.sort(values)
        var, es = np.empty((2, len(values), len(levels)))
        for column, p in enumerate(tail_probabilities(levels)):
            weights = _bootstrap_weights(values.shape[1], p, self.quantile_rule, self.es_rule)
            var[:, column], es[:, column] = -np.vecdot(
                weights[:, None], ordered[:, : weights.shape[1]]
            )
        return var, np.maximum(es, var)


def _continuous_rank(ordered: FloatArray, rows: IntArray, values: FloatArray) -> FloatArray:
    """k at the k-th lowest of a row (ties get their mean), and always within (0, n + 1).

    An exponential tail, fitted to the last few values at the nearer end, shapes the gaps between
    values, and its predictive law carries on past that end.
    """
    size = ordered.shape[1]
    below = count_below(ordered, rows, values)
    reached = count_below(ordered, rows, np.nextafter(values, np.inf))
    low, high = ordered[rows, (below - 1).clip(0)], ordered[rows, below.clip(None, size - 1)]
    ends = np.array([ordered[:, : _END_POINTS + 1], -ordered[:, ::-1][:, : _END_POINTS + 1]])
    upper = 2 * below > size
    spread = (ends[..., -1:] - ends).sum(axis=2)[upper.astype(int), rows]
    rate = _END_POINTS / np.where(spread > 0, spread, np.inf)

    bend = np.where(upper, -1, 1) * np.clip(rate * (high - low), 1e-9, _END_POINTS)
    part = (values - low) / np.where(high > low, high - low, np.inf)
    between = below + np.expm1(bend * part) / np.expm1(bend)
    beyond = np.where(spread > 0, (1 + rate * abs(values - low) / _END_POINTS) ** -_END_POINTS, 0.5)
    cases = [reached > below, below == 0, below == size]
    return np.select(cases, [(below + 1 + reached) / 2, beyond, size + 1 - beyond], between)


@lru_cache(maxsize=64)
def _bootstrap_weights(n: int, p: float, quantile: QuantileRule, es: ShortfallRule) -> FloatArray:
    """The weights of the lowest order statistics in the mean VaR and the mean ES.

    The k-th lowest of a resample is at most the j-th lowest of the sample when B >= k, with
    B ~ Binomial(n, j / n). Summing that over the r lowest gives E[min(B, r)].
    """
    at = float(position(quantile, n * p, p, n))
    rank = n * p if es == "integral" else np.floor(at)
    share = np.arange(min(n, int(at + 10 * np.sqrt(at) + 40)) + 1) / n  # the rest weigh < 1e-17

    def exceeds(count: float, trials: int = n) -> FloatArray:
        return bdtrc(min(int(np.floor(count)), trials), trials, share)

    cut = (1 - at % 1) * exceeds(at - 1) + at % 1 * exceeds(at)
    tail = n * share * (1 - exceeds(rank - 1, n - 1)) / rank + exceeds(rank)
    return np.diff([cut, tail])


@dataclass(frozen=True)
class Listed(Sample):
    """Samples that are given whole, and numbered from 0."""

    values: FloatArray  # one after another
    sizes: IntArray

    def blocks(self, days: IntArray) -> Blocks:
        starts = self.sizes.cumsum() - self.sizes
        for some in np.split(days, np.flatnonzero(np.diff(self.sizes[days])) + 1):
            if len(some):
                yield some, self.values[starts[some, None] + np.arange(self.sizes[some[0]])]


@dataclass(frozen=True)
class Periodic(Law):
    """From day `start` on, each run of `period` days has the next of the laws that `law` holds."""

    law: Law
    start: int
    period: int

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        return self.law.cdf(self._periods(days), returns)

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        return self.law.quantile(self._periods(days), probabilities)

    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        periods, rows = np.unique(self._periods(days), return_inverse=True)
        var, es = self.law.var_es(periods, levels)
        return var[rows], es[rows]

    def _periods(self, days: IntArray) -> IntArray:
        return (days - self.start) // self.period


# Evenly spaced log-odds put most knots in the tails, where quantiles are nearly linear in them.
LOG_ODDS = np.linspace(-11.0, 11.0, 177)
KNOTS = expit(LOG_ODDS)


@dataclass(frozen=True)
class Tabulated(Distribution):
    """Quantiles at KNOTS, interpolated in between. Row i is for day `start + i`."""

    quantiles: FloatArray
    start: int

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        rows = days - self.start
        above = np.clip(count_below(self.quantiles, rows, returns), 1, len(KNOTS) - 1)
        low, high = self.quantiles[rows, above - 1], self.quantiles[rows, above]
        part = np.divide(returns - low, high - low, out=1.0 * (returns > low), where=high > low)
        return expit(np.interp(above - 1 + part.clip(0, 1), np.arange(len(KNOTS)), LOG_ODDS))

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        return order_statistic(self.quantiles, days - self.start, knot_positions(probabilities))


def knot_positions(probabilities: FloatArray) -> FloatArray:
    """Where each probability lies among KNOTS, counted from 1."""
    return np.interp(logit(probabilities), LOG_ODDS, np.arange(1, len(KNOTS) + 1))


def scenario_forecast(
    task: Task,
    scenarios: Blocks,
    quantile: QuantileRule = "inverted_cdf",
    es: ShortfallRule = "integral",
) -> Forecast:
    """The forecast that reads VaR, ES and the distribution from each day's simulated returns."""
    count = len(task.days)
    var, shortfall = np.empty((2, count, len(task.levels)))
    sigma, quantiles = np.empty(count), np.empty((count, len(KNOTS)))
    for days, values in scenarios:
        rows, ordered, size = days - task.start, np.sort(values), values.shape[1]
        var[rows], shortfall[rows] = sorted_var_es(ordered, task.levels, quantile, es)
        sigma[rows] = _deviations(values)
        positions = position("hazen", size * KNOTS, KNOTS, size)
        quantiles[rows] = order_statistic(ordered, slice(None), positions)
    distribution = Tabulated(quantiles, task.start)
    return Forecast(task.start, task.levels, var, shortfall, distribution, sigma)


def _deviations(values: FloatArray) -> FloatArray:
    """Each row's standard deviation, in fewer passes than `std` takes."""
    gaps = values - values.mean(axis=1, keepdims=True)
    return np.sqrt(np.vecdot(gaps, gaps) / values.shape[1])

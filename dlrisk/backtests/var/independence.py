"""Tests of when the hits come: Markov, duration and dynamic quantile tests."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import xlogy

from dlrisk.backtests.base import (
    BacktestResult,
    Simulation,
    as_row,
    chi_square,
    close_pairs,
    null_hits,
    shared,
    too_few,
    too_short,
    undefined,
)
from dlrisk.backtests.var.coverage import (
    count_probabilities,
    exact_outcome,
    kupiec_ratio,
    log_choose,
)
from dlrisk.core.arrays import BoolArray, FloatArray, IntArray
from dlrisk.core.levels import tail_probability

# Christoffersen's (1998) tests, with asymptotic, exact and Monte Carlo p-values.

_NEGLIGIBLE = 1e-18


def independence(hits: BoolArray) -> BacktestResult:
    """The LR of a first-order Markov chain against independent hits, chi-square(1)."""
    if reason := _why_not(hits):
        return undefined(reason)
    return chi_square(_observed_ratio(hits), 1)


def conditional_coverage(hits: BoolArray, level: float) -> BacktestResult:
    """Kupiec's LR plus that of independence, chi-square(2)."""
    ratio = float(kupiec_ratio(hits.sum(), len(hits), level)) + _observed_ratio(hits)
    return chi_square(ratio, 2, "The independence term is 0. " + r if (r := _why_not(hits)) else "")


def conditional_coverage_exact(hits: BoolArray, level: float) -> BacktestResult:
    """The conditional coverage LR, and the probability of one at least as large."""
    law = _null_law(len(hits), level)
    observed = conditional_coverage(hits, level).statistic
    return exact_outcome(observed, law.conditional_coverage, law.chances)


def independence_mc(hits: BoolArray, level: float, simulation: Simulation) -> BacktestResult:
    """The independence LR with the Monte Carlo p-value of Dufour (2006).

    Like the observed sample, every simulated one is a sample in which the test is defined.
    """
    if reason := _why_not(hits):
        return undefined(reason)
    observed, (null, _) = _observed_ratio(hits), _null_draws(len(hits), level, simulation)
    return BacktestResult(observed, simulation.p_value(observed, null))


def conditional_coverage_mc(
    hits: BoolArray, level: float, simulation: Simulation
) -> BacktestResult:
    """The conditional coverage LR with the Monte Carlo p-value of Dufour (2006)."""
    observed = conditional_coverage(hits, level).statistic
    _, null = _null_draws(len(hits), level, simulation)
    return BacktestResult(observed, simulation.p_value(observed, null))


def independence_ratio(
    n00: ArrayLike, n01: ArrayLike, n10: ArrayLike, n11: ArrayLike
) -> FloatArray:
    """The LR from the counts n_ij of days in state j that follow a day in state i (1 is a hit)."""

    def likelihood(calm: ArrayLike, hit: ArrayLike) -> FloatArray:
        total = np.add(calm, hit)
        return xlogy(calm, calm) + xlogy(hit, hit) - xlogy(total, total)

    pooled = likelihood(np.add(n00, n10), np.add(n01, n11))
    return np.maximum(2 * (likelihood(n00, n01) + likelihood(n10, n11) - pooled), 0)


def _observed_ratio(hits: BoolArray) -> float:
    after, before = np.count_nonzero(hits[:-1]), np.count_nonzero(hits[1:])
    both = np.count_nonzero(hits[:-1] & hits[1:])
    neither = len(hits) - 1 - after - before + both
    return float(independence_ratio(neither, before - both, after - both, both))


def _why_not(hits: BoolArray) -> str:
    if not hits[:-1].any():
        return "Independence cannot be judged: no day follows a hit."
    return "Independence cannot be judged: every day follows a hit." if hits[:-1].all() else ""


class _Law(NamedTuple):
    chances: FloatArray
    independence: FloatArray
    conditional_coverage: FloatArray
    defined: BoolArray


@shared
def _null_law(days: int, level: float) -> _Law:
    """Every value of the statistics under independent hits, but for negligible ones.

    They depend only on the number of hits, the number of back-to-back pairs, and whether the first
    and the last day are hits. The sequences that share these are counted as in the runs test.
    """
    p = tail_probability(level)
    (counts,) = np.nonzero(count_probabilities(days, level) > _NEGLIGIBLE)
    usual_pairs = counts[-1] ** 2 / days
    likely_pairs = np.arange(int(usual_pairs + 10 * np.sqrt(usual_pairs)) + 15)
    grid = np.meshgrid(counts, likely_pairs, [0, 1], [0, 1])
    count, n11, first, last = (axis.ravel() for axis in grid)
    runs = count - n11
    calm_runs = runs + 1 - first - last
    possible = _can_split(count, runs) & _can_split(days - count, calm_runs)
    possible &= (runs >= np.maximum(first, last)) & (calm_runs >= 1 - np.minimum(first, last))
    count, n11, first, last, runs, calm_runs = (
        values[possible] for values in (count, n11, first, last, runs, calm_runs)
    )
    ways = _log_splits(count, runs) + _log_splits(days - count, calm_runs)
    chances = np.exp(ways + count * np.log(p) + (days - count) * np.log1p(-p))
    ratio = independence_ratio(days - count - calm_runs, runs - first, runs - last, n11)
    defined = (count - last > 0) & (count - last < days - 1)
    return _Law(chances, ratio, ratio + kupiec_ratio(count, days, level), defined)


def _can_split(days: IntArray, runs: IntArray) -> BoolArray:
    return (runs <= days) & (runs >= np.minimum(days, 1))


def _log_splits(days: IntArray, runs: IntArray) -> FloatArray:
    return log_choose(np.maximum(days - 1, 0), np.maximum(runs - 1, 0))


@shared
def _null_draws(days: int, level: float, simulation: Simulation) -> tuple[FloatArray, FloatArray]:
    """Draws of the independence LR where it is defined, and of the conditional coverage LR."""

    def draw(values: FloatArray, chances: FloatArray) -> FloatArray:
        if not chances.any():
            return np.empty(0)
        rng = simulation.rng("transitions")
        return rng.choice(values, simulation.draws, p=chances / chances.sum())

    law = _null_law(days, level)
    independent = draw(law.independence, law.chances * law.defined)
    return independent, draw(law.conditional_coverage, law.chances)


_FEWEST_HITS = 2
_COVERAGE_WEIGHT = 0.5
_SHAPE_RANGE = (0.001, 10.0)  # equal waits have no finite estimate
_MOST_STEPS = 50


def duration(hits: BoolArray, level: float, simulation: Simulation) -> BacktestResult:
    """The LR of Weibull against exponential waits (Christoffersen and Pelletier 2004).

    The first and the last wait are censored. A shape below 1 means that hits cluster.
    """
    if hits.sum() < _FEWEST_HITS:
        return too_few(hits.sum(), _FEWEST_HITS)
    (ratio,), (shape,) = _weibull_ratios(as_row(hits))
    null = _null_weibull_ratios(len(hits), level, simulation)
    return simulation.outcome(ratio, null, 1, f"The Weibull shape is {shape:.3f}.")


def ziggel_independence(hits: BoolArray, simulation: Simulation) -> BacktestResult:
    """The sum of squared waits, against as many hits placed at random (Ziggel et al. 2014)."""
    count = int(hits.sum())
    if count < _FEWEST_HITS:
        return too_few(count, _FEWEST_HITS)
    (observed,) = _squared_waits(as_row(hits))
    null = _null_squared_waits(len(hits), count, simulation)
    return BacktestResult(float(observed), simulation.p_value(observed, null))


def ziggel_conditional_coverage(
    hits: BoolArray, level: float, simulation: Simulation
) -> BacktestResult:
    """(|x / np - 1| + max(0, W / E[W | x] - 1)) / 2, with W the sum of squared waits.

    This is the two-sided test of Ziggel et al. (2014) with equal weights. They simulate E[W | x];
    here it is exact.
    """
    (observed,) = _combined(as_row(hits), level)
    null = _null_combined(len(hits), level, simulation)
    return BacktestResult(float(observed), simulation.p_value(observed, null))


def _waits(hits: csr_array) -> tuple[IntArray, IntArray, IntArray]:
    """The waits t_1, t_2 - t_1, ..., n - t_x of all rows, and where each row starts and ends."""
    days = hits.indices.astype(np.int64) + 1
    waits = np.full(len(days) + hits.shape[0], hits.shape[1])
    rows = np.arange(hits.shape[0])
    places = np.arange(len(days)) + np.repeat(rows, np.diff(hits.indptr))
    waits[places] = days
    waits[places + 1] -= days
    return waits, hits.indptr[:-1] + rows, hits.indptr[1:] + rows


def _squared_waits(hits: csr_array) -> FloatArray:
    waits, firsts, _ = _waits(hits)
    return np.add.reduceat(waits**2, firsts).astype(float)


def _combined(hits: csr_array, level: float) -> FloatArray:
    days, count = hits.shape[1], np.diff(hits.indptr).astype(float)
    # Each of the x + 1 gaps between hits is beta-binomial(n - x, 1, x), and x waits are a gap + 1.
    calm = days - count
    expected = calm * (2 * calm + count) / (count + 2) + 2 * count * calm / (count + 1) + count
    coverage = np.abs(count / (days * tail_probability(level)) - 1)
    clustering = np.maximum(_squared_waits(hits) / expected - 1, 0)
    return _COVERAGE_WEIGHT * coverage + (1 - _COVERAGE_WEIGHT) * clustering


def _weibull_ratios(hits: csr_array) -> tuple[FloatArray, FloatArray]:
    """The LR and the fitted shape b of each row.

    With the scale profiled out, k complete waits have the log-likelihood
    k ln b + (b - 1) sum(ln d) - k ln(sum of d^b over all waits), plus a constant.
    """
    waits, firsts, lasts = _waits(hits)
    counted = waits > 0
    counted[firsts] = waits[firsts] > 1  # a hit on the first day ends no wait
    (left_out,) = np.nonzero(~counted)
    logs = np.log(np.maximum(waits, 1))
    complete = lasts - firsts - 1
    complete_logs = np.add.reduceat(logs, firsts) - logs[firsts] - logs[lasts]

    def powers(shape: FloatArray) -> FloatArray:
        values = np.repeat(shape, complete + 2)
        np.exp(np.multiply(values, logs, out=values), out=values)
        values[left_out] = 0
        return values

    def likelihood(shape: FloatArray) -> FloatArray:
        total = np.add.reduceat(powers(shape), firsts)
        return complete * np.log(shape / total) + (shape - 1) * complete_logs

    shape = np.ones(len(firsts))
    for _ in range(_MOST_STEPS):  # Newton's method in ln b
        weights = powers(shape)
        total = np.add.reduceat(weights, firsts)
        first = np.add.reduceat(np.multiply(weights, logs, out=weights), firsts)
        second = np.add.reduceat(np.multiply(weights, logs, out=weights), firsts)
        slope = 1 / shape + complete_logs / complete - first / total
        curvature = 1 / shape + shape * (second / total - (first / total) ** 2)
        previous = shape
        shape = np.clip(shape * np.exp(np.clip(slope / curvature, -1, 1)), *_SHAPE_RANGE)
        if np.abs(shape - previous).max() < 1e-5:
            break
    return np.maximum(2 * (likelihood(shape) - likelihood(np.ones_like(shape))), 0), shape


@shared
def _null_weibull_ratios(days: int, level: float, simulation: Simulation) -> FloatArray:
    hits = null_hits(days, level, simulation)
    feasible = hits[np.diff(hits.indptr) >= _FEWEST_HITS]
    return _weibull_ratios(feasible)[0] if feasible.shape[0] else np.empty(0)


@shared
def _null_combined(days: int, level: float, simulation: Simulation) -> FloatArray:
    return _combined(null_hits(days, level, simulation), level)


def _null_squared_waits(days: int, count: int, simulation: Simulation) -> FloatArray:
    width = min(1 << (count - 1).bit_length(), days)  # so that models share a shuffle
    placed = np.sort(_shuffled_days(days, width, simulation)[:, :count]).astype(float)
    waits = np.diff(placed)
    return np.einsum("ij,ij->i", waits, waits) + placed[:, 0] ** 2 + (days - placed[:, -1]) ** 2


@shared
def _shuffled_days(days: int, width: int, simulation: Simulation) -> np.ndarray:
    """Rows of `width` different days from 1 to `days`, with every choice and order as likely."""
    rng = simulation.rng("placements")
    if 4 * width > days:
        every_day = np.broadcast_to(
            np.arange(1, days + 1, dtype=np.int32), (simulation.draws, days)
        )
        return rng.permuted(every_day, axis=1)[:, :width].copy()
    # Among few hits a day is seldom drawn twice, and redrawing those is far quicker than shuffling.
    placed = np.sort(rng.integers(1, days + 1, (simulation.draws, width), dtype=np.int32))
    unsettled, rows = np.arange(simulation.draws), placed
    while len(unsettled):
        repeated = rows[:, 1:] == rows[:, :-1]
        rows[:, 1:][repeated] = rng.integers(1, days + 1, np.count_nonzero(repeated))
        changed = repeated.any(axis=1)
        unsettled, rows = unsettled[changed], np.sort(rows[changed])
        placed[unsettled] = rows
    return rng.permuted(placed, axis=1)


# Engle and Manganelli's (2004) out-of-sample dynamic quantile test.

_LAGS = 4
_FEWEST_DAYS = 20


def dynamic_quantile(
    hits: BoolArray, var: FloatArray, level: float, simulation: Simulation
) -> BacktestResult:
    """y'X(X'X)^-1 X'y / (p(1 - p)), where y is hit - p and X a constant, four past hits and VaR.

    The p-value is from independent hits beside the same VaR series (Berkowitz, Christoffersen and
    Pelletier 2011). A regressor that does not vary is left out.
    """
    if len(hits) < _FEWEST_DAYS:
        return too_short(len(hits), _FEWEST_DAYS)
    (observed,), (degrees,) = _statistics(_regress_on_hits(as_row(hits), level), var, level)
    null, _ = _statistics(_null_regressions(len(hits), level, simulation), var, level)
    return simulation.outcome(observed, null, int(degrees))


class _Regressions(NamedTuple):
    """For each row of `hits`, the regression on the constant and the past hits alone."""

    hits: csr_array
    inverse: FloatArray  # of X'X
    coefficients: FloatArray
    explained: FloatArray
    rank: FloatArray


def _regress_on_hits(hits: csr_array, level: float) -> _Regressions:
    rows, days = hits.shape
    pairs, width = close_pairs(hits, _LAGS), _LAGS + 1
    cells = pairs.row * width + pairs.gap
    products = np.empty((rows, width + 1, width + 1))  # of today's hit, past hits and a constant
    products[:, -1, -1] = days - _LAGS
    every_pair = np.bincount(cells, minlength=rows * width)
    (near_an_end,) = np.nonzero((pairs.later_day < _LAGS) | (pairs.later_day >= days - _LAGS))
    cells, later_day = cells[near_an_end], pairs.later_day[near_an_end]
    for lag in range(width):
        outside = cells[(later_day < _LAGS - lag) | (later_day >= days - lag)]
        counts = (every_pair - np.bincount(outside, minlength=rows * width)).reshape(rows, width)
        products[:, lag, lag:width] = products[:, lag:width, lag] = counts[:, : width - lag]
        products[:, lag, -1] = products[:, -1, lag] = counts[:, 0]
    gram = products[:, 1:, 1:]
    moments = products[:, 1:, 0] - tail_probability(level) * products[:, 1:, -1]
    regular = np.linalg.det(gram) > 1e-6 * np.diagonal(gram, 0, 1, 2).prod(axis=1)
    inverse = np.empty_like(gram)
    inverse[regular] = np.linalg.inv(gram[regular])
    if not regular.all():
        inverse[~regular] = np.linalg.pinv(gram[~regular], rcond=1e-11, hermitian=True)
    coefficients = np.einsum("rij,rj->ri", inverse, moments)
    rank = np.einsum("rij,rji->r", inverse, gram).round()
    return _Regressions(hits, inverse, coefficients, (coefficients * moments).sum(axis=1), rank)


def _statistics(fit: _Regressions, var: FloatArray, level: float) -> tuple[FloatArray, FloatArray]:
    """The statistic and its degrees of freedom, with VaR added by the Frisch-Waugh theorem."""
    p, days, used = tail_probability(level), len(var), var[_LAGS:]
    if np.ptp(used) <= 1e-12 * np.abs(used).max():
        return fit.explained / (p * (1 - p)), fit.rank
    shifted = np.zeros((days, _LAGS + 2))  # the last column is its product with the constant: zero
    standardised = (used - used.mean()) / used.std()
    for lag in range(_LAGS + 1):
        shifted[_LAGS - lag : days - lag, lag] = standardised
    products = fit.hits @ shifted
    with_today, with_past = products[:, 0], products[:, 1:]
    covariance = with_today - (fit.coefficients * with_past).sum(axis=1)
    variance = len(used) - np.einsum(
        "ri,ri->r", with_past, np.einsum("rij,rj->ri", fit.inverse, with_past)
    )
    adds = variance > 1e-8
    explained = fit.explained + adds * covariance**2 / np.where(adds, variance, 1)
    return explained / (p * (1 - p)), fit.rank + adds


@shared
def _null_regressions(days: int, level: float, simulation: Simulation) -> _Regressions:
    return _regress_on_hits(null_hits(days, level, simulation), level)

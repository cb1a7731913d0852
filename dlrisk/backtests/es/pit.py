"""Tests of the tail of the PIT u, which should be uniform, and of its normal quantile z."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import chdtri, erfcx, log_ndtr, ndtr, ndtri

from dlrisk.backtests.base import (
    MOST_HITS,
    BacktestResult,
    Simulation,
    as_row,
    chi_square,
    close_pairs,
    null_hits,
    shared,
    too_few,
    too_short,
    with_values,
)
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import tail_probability

_KRATZ_LEVELS = 8
_LAGS = 5
_FEWEST_DAYS = 20


def kratz(pit: FloatArray, level: float) -> BacktestResult:
    """Pearson's test of the days in N = 8 equal slices of the tail and outside it.

    Nass's correction scales the statistic and its degrees of freedom by 2N / variance (Kratz, Lok
    and McNeil 2018).
    """
    days, p, cells = len(pit), tail_probability(level), _KRATZ_LEVELS
    if days < _FEWEST_DAYS:
        return too_short(days, _FEWEST_DAYS)
    edges = np.round(p * np.arange(1, cells + 1) / cells, 15)
    observed = np.bincount(np.searchsorted(edges, pit, side="right"), minlength=cells + 1)
    expected = days * np.diff([0, *edges, 1])
    pearson = np.sum((observed - expected) ** 2 / expected)
    variance = 2 * cells - (cells**2 + 4 * cells + 1) / days + np.sum(1 / expected)
    correction = 2 * cells / variance
    return chi_square(correction * pearson, correction * cells)


def du_escanciano(pit: FloatArray, level: float) -> BacktestResult:
    """sqrt(n) (mean H - p/2) / sqrt(p (1/3 - p/4)), two-sided (Du and Escanciano 2017).

    H = max(p - u, 0) / p is the cumulative violation.
    """
    p = tail_probability(level)
    z = float((_violations(pit, p).mean() - p / 2) * np.sqrt(len(pit) / (p * (1 / 3 - p / 4))))
    return BacktestResult(z, float(2 * ndtr(-abs(z))))


def du_escanciano_conditional(
    pit: FloatArray, level: float, simulation: Simulation
) -> BacktestResult:
    """n times the sum of five squared autocorrelations of H - p/2 (Du and Escanciano 2017)."""
    p = tail_probability(level)
    violations = _violations(pit, p)
    if len(pit) < _FEWEST_DAYS:
        return too_short(len(pit), _FEWEST_DAYS)
    if not violations.any():
        return too_few(0, 1)
    (observed,) = _box_pierce(as_row(violations), p)
    return simulation.outcome(observed, _null_box_pierce(len(pit), level, simulation), _LAGS)


def _violations(pit: FloatArray, p: float) -> FloatArray:
    return np.maximum(1 - pit / p, 0)


def _box_pierce(violations: csr_array, p: float) -> FloatArray:
    (rows, days), mean, lags = violations.shape, p / 2, np.arange(_LAGS + 1)
    pairs = close_pairs(violations, _LAGS)
    products = np.bincount(pairs.row * len(lags) + pairs.gap, pairs.product, rows * len(lags))
    day = np.arange(days)[:, None]
    uses = np.add(
        day >= lags, day < days - lags, dtype=float
    )  # as the later and the earlier factor
    covariances = (products.reshape(rows, -1) - mean * (violations @ uses)) / (
        days - lags
    ) + mean**2
    return days * np.sum(covariances[:, 1:] ** 2, axis=1) / covariances[:, 0] ** 2


@shared
def _null_box_pierce(days: int, level: float, simulation: Simulation) -> FloatArray:
    hits = null_hits(days, level, simulation)
    violations = with_values(hits, simulation.rng("violations").random(hits.nnz))
    return _box_pierce(violations, tail_probability(level))[np.diff(hits.indptr) > 0]


_SMALLEST_PIT = 1e-16  # historical simulation gives a new record loss the probability 0
_DEVIATION_PERCENT, _DEVIATION_RISK = 5.0, 0.05
_MOST_STEPS = 60


def berkowitz(pit: FloatArray, level: float) -> BacktestResult:
    """The LR of N(mu, sigma) against N(0, 1) for z censored at its p-quantile (Berkowitz 2001).

    With no day in the tail the likelihood has the bound 1, and so LR = -2n ln(1 - p).
    """
    depths = _depths(pit, level)
    sums = np.array([[len(depths)], [depths.sum()], [depths @ depths]])
    (ratio,) = _censored_ratios(sums, len(pit), level)
    return chi_square(ratio, 2, _floor_note(pit))


def berkowitz_bootstrap(pit: FloatArray, level: float, simulation: Simulation) -> BacktestResult:
    """Berkowitz's LR against its parametric bootstrap under the null hypothesis.

    The number of draws is that which Meza (2026) prints: the rule of Andrews and Buchinsky (2000)
    for standard errors. It is not their rule for p-values.
    """
    plain = berkowitz(pit, level)
    null = _null_ratios(len(pit), level, simulation)
    note = f"{len(null)} draws. {plain.note}".strip()
    return BacktestResult(plain.statistic, simulation.p_value(plain.statistic, null), note)


def andrews_buchinsky_draws(excess_kurtosis: float) -> int:
    """B = 2500 q (2 + kurtosis) / pdb^2, with q the chi-square(1) quantile at 1 - tau.

    With B draws a bootstrap standard error is within pdb = 5% of its limit, but for a risk of
    tau = 5%.
    """
    return int(2500 * chdtri(1, _DEVIATION_RISK) * (2 + excess_kurtosis) / _DEVIATION_PERCENT**2)


def wong(pit: FloatArray, level: float) -> BacktestResult:
    """The mean z below its p-quantile, one-sided against ES that is too low (Wong 2008)."""
    depths = _depths(pit, level)
    if not len(depths):
        return too_few(0, 1)
    mean = float(depths.mean() + ndtri(tail_probability(level)))
    return BacktestResult(mean, saddlepoint_p_value(mean, len(depths), level), _floor_note(pit))


def saddlepoint_p_value(mean: float, count: int, level: float) -> float:
    """P(the mean of `count` standard normals below their p-quantile a is at most `mean`).

    This is Lugannani and Rice's formula, with K(w) = w^2 / 2 + ln Phi(a - w) - ln p.
    """
    p = tail_probability(level)
    cut = ndtri(p)
    if mean >= cut:
        return 1.0

    def misfit(w: FloatArray) -> tuple[FloatArray, FloatArray]:
        mills = _mills(cut - w)
        return mean - w + mills, mills * (cut - w + mills) - 1

    w = float(_root(misfit, mean - 1, 1000.0, 0.0))
    mills = _mills(cut - w)
    variance = 1 - mills * (cut - w + mills)
    eta = w * np.sqrt(count * variance)
    if abs(w) < 0.005:  # the formula is 0 / 0 at the null mean, and this is its limit
        skewness = mills * (variance - (cut - w + mills) ** 2) / variance**1.5
        return float(ndtr(eta) + _density(eta) * skewness / (6 * np.sqrt(count)))
    zeta = np.sign(w) * np.sqrt(2 * count * (w * mean - w**2 / 2 - log_ndtr(cut - w) + np.log(p)))
    return float(np.clip(ndtr(zeta) - _density(zeta) * (1 / eta - 1 / zeta), 0, 1))


def _depths(pit: FloatArray, level: float) -> FloatArray:
    """z minus its p-quantile, on the days when that is negative."""
    p = tail_probability(level)
    depths = ndtri(np.maximum(pit[pit < p], _SMALLEST_PIT)) - ndtri(p)
    return depths[depths < 0]


def _floor_note(pit: FloatArray) -> str:
    count = int(np.sum(pit < _SMALLEST_PIT))
    note = f"{count} losses were forecast as impossible, and count as probability {_SMALLEST_PIT}."
    return note if count else ""


def _censored_ratios(sums: FloatArray, days: int, level: float) -> FloatArray:
    """The LR from the count, sum and sum of squares of the depths d of each sample.

    With h = 1 / sigma and w = (mu - cut) / sigma, the log-likelihood is concave:
    k ln h - sum((h d - w)^2) / 2 + (n - k) ln Phi(w). The best h for a given w solves a quadratic.
    """
    ratios = np.full(sums.shape[1], -2 * days * np.log1p(-tail_probability(level)))
    count, total, squares = sums[:, sums[0] > 0]

    def best_precision(w: FloatArray) -> FloatArray:
        return (w * total + np.sqrt((w * total) ** 2 + 4 * count * squares)) / (2 * squares)

    def slope(w: FloatArray) -> tuple[FloatArray, FloatArray]:
        h, mills = best_precision(w), _mills(w)
        bend = total**2 / (squares + count / h**2) - count - (days - count) * mills * (w + mills)
        return h * total - count * w + (days - count) * mills, bend

    def likelihood(h: FloatArray | float, w: FloatArray) -> FloatArray:
        misfit = h**2 * squares - 2 * h * w * total + count * w**2
        return count * np.log(h) - misfit / 2 + (days - count) * log_ndtr(w)

    w = _root(slope, -100.0, 20.0, -ndtri(np.minimum(count / days, 0.5)))
    null = likelihood(1.0, -ndtri(tail_probability(level)))
    ratios[sums[0] > 0] = np.maximum(2 * (likelihood(best_precision(w), w) - null), 0)
    return ratios


@shared
def _null_ratios(days: int, level: float, simulation: Simulation) -> FloatArray:
    rng, p = simulation.rng("berkowitz"), tail_probability(level)
    block = max(int(MOST_HITS / (3 * days * p)), 1)

    def draw(samples: int) -> FloatArray:
        sizes = np.diff([*range(0, samples, block), samples])
        return np.concatenate([draw_block(size) for size in sizes])

    def draw_block(samples: int) -> FloatArray:
        rows = np.repeat(np.arange(samples), rng.binomial(days, p, samples))
        depths = ndtri(p * rng.random(len(rows))) - ndtri(p)
        sums = [np.bincount(rows, values, samples) for values in (None, depths, depths**2)]
        return _censored_ratios(np.array(sums), days, level)

    first = draw(andrews_buchinsky_draws(0))
    # In a very short sample, every draw may be without a hit.
    kurtosis = np.mean((first - first.mean()) ** 4) / first.var() ** 2 - 3 if np.ptp(first) else 0
    more = andrews_buchinsky_draws(kurtosis) - len(first)
    return np.concatenate([first, draw(more)]) if more > 0 else first


def _mills(z: FloatArray) -> FloatArray:
    """phi(z) / Phi(z), without underflow."""
    return np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))


def _density(z: float) -> float:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _root(
    falling: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    low: ArrayLike,
    high: ArrayLike,
    start: ArrayLike,
) -> FloatArray:
    """Where falling functions cross zero, all at once. `falling` gives values and derivatives.

    This is Newton's method, with bisection where a step would leave the bracket.
    """
    x = np.clip(start, low, high)
    for _ in range(_MOST_STEPS):
        value, derivative = falling(x)
        low, high = np.where(value > 0, x, low), np.where(value > 0, high, x)
        newton = x - value / np.minimum(derivative, -1e-300)
        previous, x = x, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        if np.all(np.abs(x - previous) <= 1e-9):
            break
    return x

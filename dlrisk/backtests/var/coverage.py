"""Tests of the number of hits: x hits in n days, where a rate p was promised."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, bdtrc, gammaln, ndtr, xlogy

from dlrisk.backtests.base import BacktestResult, Simulation, chi_square, shared
from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import tail_probability

_YELLOW_FROM, _RED_FROM = 0.95, 0.9999
_ROUNDING = 1e-9


def hit_count(hits: BoolArray, level: float) -> BacktestResult:
    """The number of days on which the loss was above VaR."""
    expected = len(hits) * tail_probability(level)
    return BacktestResult(float(hits.sum()), note=f"{expected:g} expected in {len(hits)} days.")


def binomial(hits: BoolArray, level: float) -> BacktestResult:
    """The exact two-sided test: the probability of all counts no likelier than x."""
    chances = count_probabilities(len(hits), level)
    no_likelier = chances <= chances[hits.sum()] * (1 + _ROUNDING)
    return BacktestResult(float(hits.sum()), min(float(chances[no_likelier].sum()), 1.0))


def binomial_z(hits: BoolArray, level: float) -> BacktestResult:
    """z = (x - np) / sqrt(np(1 - p)), two-sided: Jin's test in Meza (2026)."""
    days, p = len(hits), tail_probability(level)
    z = float((hits.sum() - days * p) / np.sqrt(days * p * (1 - p)))
    return BacktestResult(z, float(2 * ndtr(-abs(z))))


def kupiec(hits: BoolArray, level: float) -> BacktestResult:
    """LR = 2[x ln(x / np) + (n - x) ln((n - x) / (n - np))], chi-square(1) (Kupiec 1995)."""
    return chi_square(float(kupiec_ratio(hits.sum(), len(hits), level)), 1)


def kupiec_exact(hits: BoolArray, level: float) -> BacktestResult:
    """Kupiec's LR, and the binomial probability of one at least as large."""
    ratios = _every_ratio(len(hits), level)
    return exact_outcome(ratios[hits.sum()], ratios, count_probabilities(len(hits), level))


def kupiec_mc(hits: BoolArray, level: float, simulation: Simulation) -> BacktestResult:
    """Kupiec's LR with the Monte Carlo p-value of Dufour (2006)."""
    observed = kupiec(hits, level).statistic
    null = _every_ratio(len(hits), level)[_null_counts(len(hits), level, simulation).astype(int)]
    return BacktestResult(observed, simulation.p_value(observed, null))


def ziggel_coverage(hits: BoolArray, level: float, simulation: Simulation) -> BacktestResult:
    """x against simulated counts, two-sided with ties broken at random (Ziggel et al. 2014)."""
    count = float(hits.sum())
    upper = simulation.p_value(count, _null_counts(len(hits), level, simulation))
    lower = 1 - upper + 1 / (simulation.draws + 1)
    return BacktestResult(count, min(2 * upper, 2 * lower, 1.0))


def traffic_light(hits: BoolArray, level: float) -> BacktestResult:
    """P(X <= x), with P(X >= x) as the p-value and the zone as the note (Basel Committee 1996)."""
    count, days, p = int(hits.sum()), len(hits), tail_probability(level)
    at_least = float(bdtrc(count - 1, days, p)) if count else 1.0
    return BacktestResult(
        float(bdtr(count, days, p)), at_least, traffic_light_zone(count, days, level)
    )


def traffic_light_zone(count: int, days: int, level: float) -> str:
    """The Basel zone of a count: green, yellow or red."""
    yellow, red = traffic_light_limits(days, level)
    return "green" if count < yellow else "yellow" if count < red else "red"


@shared
def traffic_light_limits(days: int, level: float) -> tuple[int, int]:
    """The first yellow count, with P(X <= x) >= 95%, and the first red one, with 99.99%.

    No hit is green, however few the days.
    """
    at_most = count_probabilities(days, level).cumsum()
    yellow, red = np.maximum(np.searchsorted(at_most, [_YELLOW_FROM, _RED_FROM]), 1)
    return int(yellow), int(red)


def kupiec_ratio(count: ArrayLike, days: int, level: float) -> FloatArray:
    """Kupiec's LR for each count."""
    x, expected = np.asarray(count), days * tail_probability(level)
    half = xlogy(x, x / expected) + xlogy(days - x, (days - x) / (days - expected))
    return np.maximum(2 * half, 0)


@shared
def count_probabilities(days: int, level: float) -> FloatArray:
    """The binomial probability of 0, 1, ..., `days` hits."""
    x, p = np.arange(days + 1), tail_probability(level)
    chances = np.exp(log_choose(days, x) + x * np.log(p) + (days - x) * np.log1p(-p))
    chances.flags.writeable = False
    return chances


def log_choose(total: ArrayLike, chosen: ArrayLike) -> FloatArray:
    """The logarithm of the binomial coefficient."""
    n, k = np.asarray(total), np.asarray(chosen)
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def exact_outcome(observed: float, values: FloatArray, chances: FloatArray) -> BacktestResult:
    """P(statistic >= observed) under a discrete law."""
    at_least = chances[values >= observed - _ROUNDING].sum()
    return BacktestResult(float(observed), min(float(at_least), 1.0))


@shared
def _every_ratio(days: int, level: float) -> FloatArray:
    return kupiec_ratio(np.arange(days + 1), days, level)


@shared
def _null_counts(days: int, level: float, simulation: Simulation) -> FloatArray:
    counts = simulation.rng("counts").binomial(days, tail_probability(level), simulation.draws)
    return counts.astype(float)

"""Joint tests of VaR and ES, with p-values simulated from the forecast tail.

A simulated day is a hit with probability p, and its loss is then VaR + X (ES - VaR). X has mean 1,
and is drawn from `tail_shape`: the model's own tail, or else that of a Student t(5). So VaR and ES
are right in every simulated sample.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from dlrisk.backtests.base import (
    TAIL_STEPS,
    BacktestResult,
    Simulation,
    null_hits,
    shared,
    too_few,
    undefined,
    with_values,
)
from dlrisk.backtests.comparison.scores import why_not_positive
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.levels import tail_probability

_STAND_IN_DEGREES = 5
_STAND_IN_NOTE = "With no forecast distribution to draw from, the simulation has a t(5) tail."


class _Tail(NamedTuple):
    """Samples of hits, in which L - VaR is a row's `excess` times that day's `unit`."""

    counts: IntArray
    hits: csr_array | FloatArray
    excess: csr_array | FloatArray
    squared_excess: csr_array | FloatArray
    unit: FloatArray | float = 1.0

    def sum_of_excesses(self, weights: FloatArray) -> FloatArray:
        return self.excess @ (self.unit * weights)

    def sum_of_squared_excesses(self, weights: FloatArray) -> FloatArray:
        return self.squared_excess @ (self.unit**2 * weights)


def acerbi_szekely_z1(
    returns: FloatArray,
    var: FloatArray,
    es: FloatArray,
    level: float,
    simulation: Simulation,
    tail_shape: FloatArray | None = None,
) -> BacktestResult:
    """The mean L / ES on hit days, minus 1 (Acerbi and Szekely 2014, with the sign reversed).

    One-sided: it is positive when ES is too low. It takes VaR to be right.
    """
    if reason := why_not_positive("ES", es):
        return undefined(reason)

    def statistic(tail: _Tail) -> FloatArray:
        return _sum_of_ratios(tail, var, es) / tail.counts - 1

    return _simulated(statistic, returns, var, es, level, simulation, tail_shape)


def acerbi_szekely_z2(
    returns: FloatArray,
    var: FloatArray,
    es: FloatArray,
    level: float,
    simulation: Simulation,
    tail_shape: FloatArray | None = None,
) -> BacktestResult:
    """The sum of L / ES on hit days over np, minus 1 (Acerbi and Szekely 2014, sign reversed).

    One-sided: it is positive when hits are too many or too large.
    """
    if reason := why_not_positive("ES", es):
        return undefined(reason)

    def statistic(tail: _Tail) -> FloatArray:
        return _sum_of_ratios(tail, var, es) / (len(var) * tail_probability(level)) - 1

    return _simulated(statistic, returns, var, es, level, simulation, tail_shape)


def acerbi_szekely_ridge(
    returns: FloatArray,
    var: FloatArray,
    es: FloatArray,
    level: float,
    simulation: Simulation,
    tail_shape: FloatArray | None = None,
) -> BacktestResult:
    """The mean (VaR + max(L - VaR, 0) / p) / ES, minus 1 (Acerbi and Szekely 2017, sign reversed).

    One-sided. This is their minimally biased test: an error in VaR raises it, but only to the
    second order.
    """
    if reason := why_not_positive("ES", es):
        return undefined(reason)

    def statistic(tail: _Tail) -> FloatArray:
        excess = tail.sum_of_excesses(1 / es) / (len(var) * tail_probability(level))
        return np.mean(var / es) + excess - 1

    return _simulated(statistic, returns, var, es, level, simulation, tail_shape)


def nolde_ziegel(
    returns: FloatArray,
    var: FloatArray,
    es: FloatArray,
    level: float,
    simulation: Simulation,
    tail_shape: FloatArray | None = None,
) -> BacktestResult:
    """The simple conditional calibration test of Nolde and Ziegel (2017), two-sided.

    With V = (hit - p, VaR - ES + max(L - VaR, 0) / p), it is sum(V)' sum(VV')^-1 sum(V).
    """
    days, p, gap, ones = len(var), tail_probability(level), es - var, np.ones(len(var))

    def statistic(tail: _Tail) -> FloatArray:
        count, excess = tail.counts, tail.sum_of_excesses(ones) / p
        first, second = count - days * p, excess - gap.sum()
        first_squared = count * (1 - 2 * p) + days * p**2
        product = (1 - p) * excess - tail.hits @ gap + p * gap.sum()
        second_squared = (
            tail.sum_of_squared_excesses(ones) / p**2
            - 2 * tail.sum_of_excesses(gap) / p
            + gap @ gap
        )
        determinant = first_squared * second_squared - product**2
        wald = first**2 * second_squared - 2 * first * second * product + second**2 * first_squared
        defined = (count > 0) & (determinant > 1e-12 * first_squared * second_squared)
        return np.where(defined, wald / determinant, np.nan)

    return _simulated(statistic, returns, var, es, level, simulation, tail_shape, degrees=2)


def nolde_ziegel_general(
    returns: FloatArray,
    var: FloatArray,
    es: FloatArray,
    sigma: FloatArray,
    level: float,
    simulation: Simulation,
    tail_shape: FloatArray | None = None,
) -> BacktestResult:
    """The general test of Nolde and Ziegel (2017), two-sided.

    Their test function reduces V to e = (L - ES) / sigma on hit days: it is sum(e)^2 / sum(e^2).
    """
    gap = (es - var) / sigma

    def statistic(tail: _Tail) -> FloatArray:
        total = tail.sum_of_excesses(1 / sigma) - tail.hits @ gap
        squares = tail.sum_of_squared_excesses(sigma**-2) - 2 * tail.sum_of_excesses(gap / sigma)
        return total**2 / (squares + tail.hits @ gap**2)

    return _simulated(statistic, returns, var, es, level, simulation, tail_shape, degrees=1)


def _sum_of_ratios(tail: _Tail, var: FloatArray, es: FloatArray) -> FloatArray:
    return tail.hits @ (var / es) + tail.sum_of_excesses(1 / es)


def _simulated(
    statistic: Callable[[_Tail], FloatArray],
    returns: FloatArray,
    var: FloatArray,
    es: FloatArray,
    level: float,
    simulation: Simulation,
    tail_shape: FloatArray | None,
    degrees: int | None = None,
) -> BacktestResult:
    """The statistic of the observed tail, against the simulated ones in which it is defined."""
    excess = np.maximum(-returns - var, 0)[None]
    shape = _stand_in_shape(level) if tail_shape is None else tail_shape
    drawn = _null_tail(len(var), level, simulation, shape.astype(float).tobytes())
    with np.errstate(divide="ignore", invalid="ignore"):
        (observed,) = statistic(
            _Tail(np.count_nonzero(excess, 1), np.sign(excess), excess, excess**2)
        )
        null = statistic(drawn._replace(unit=es - var))
    if not np.isfinite(observed):
        return undefined("The losses vary too little.") if excess.any() else too_few(0, 1)
    null, note = null[np.isfinite(null)], _STAND_IN_NOTE if tail_shape is None else ""
    if degrees is None:
        return BacktestResult(float(observed), simulation.p_value(observed, null), note)
    return simulation.outcome(observed, null, degrees, note)


@lru_cache(maxsize=2)
def _null_tail(days: int, level: float, simulation: Simulation, shape: bytes) -> _Tail:
    """The samples that a model's tests share. The shape comes as bytes, which can be a key."""
    hits, values = null_hits(days, level, simulation), np.frombuffer(shape)
    draws = values.take(_null_picks(hits.nnz, len(values), simulation))
    return _Tail(np.diff(hits.indptr), hits, with_values(hits, draws), with_values(hits, draws**2))


@shared
def _null_picks(count: int, choices: int, simulation: Simulation) -> IntArray:
    return simulation.rng("tail").integers(choices, size=count)


@shared
def _stand_in_shape(level: float) -> FloatArray:
    p = tail_probability(level)
    excess = stdtrit(_STAND_IN_DEGREES, p) - stdtrit(_STAND_IN_DEGREES, p * TAIL_STEPS)
    return excess / excess.mean()

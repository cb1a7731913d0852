"""Tests of ES against the mean of the largest losses."""

from functools import lru_cache
from math import ceil

import numpy as np

from dlrisk.backtests.base import BacktestResult, Simulation, shared, too_few, undefined
from dlrisk.core.arrays import BoolArray, FloatArray, IntArray
from dlrisk.core.levels import tail_probability

_PARETO_SHAPE = 0.2  # the limit of a Student t(5) tail
_FEWEST_DRAWS = 1999  # its p-value must be able to stay small after adjustment
_MOST_SIMULATED = 100  # tail days; in a longer tail, the smaller losses are drawn in groups


def realised_es(
    returns: FloatArray, var: FloatArray, es: FloatArray, level: float, simulation: Simulation
) -> BacktestResult:
    """The share by which realised ES is above the forecast, one-sided against ES that is too low.

    With r = (L - VaR) / ES, it is the mean of the np largest r, less the mean (ES - VaR) / ES.
    That is Acerbi and Székely's (2017) minimally biased statistic, at the shift of VaR that
    minimises it. The shift removes its bias, so that ES is not blamed for an error in VaR. The
    sample's variance plays no part, so one enormous loss rejects.

    The p-value is simulated from a Pareto tail, as wide as the gap between ES and VaR: the
    forecast VaR or the realised one, whichever is lower.
    """
    positive = es.min() > 0
    unit = es if positive else np.abs(es - var).mean() + np.abs(returns - returns.mean()).mean()
    unit = unit if np.all(unit) else 1.0
    excesses, gaps = (-returns - var) / unit, (es - var) / unit
    tail = round(len(es) * tail_probability(level), 9)
    weights = np.minimum(tail - np.arange(ceil(tail)), 1) / tail
    largest = -np.partition(-excesses, len(weights) - 1)[: len(weights)]
    observed = float(largest @ weights - gaps.mean())
    width = max(np.sqrt(np.mean(np.maximum(gaps, 0) ** 2)), gaps.mean() - largest[-1])
    null = width * _null(tail, simulation.seed, max(simulation.draws, _FEWEST_DRAWS))
    p_value = (1 + np.count_nonzero(null >= observed - 1e-12)) / (1 + len(null))
    note = "" if positive else "ES is not always positive, so the statistic is not a share of it."
    return BacktestResult(observed, float(p_value), note)


@shared
def _null(tail: float, seed: int, draws: int) -> FloatArray:
    """The statistic where VaR is 0 and ES is 1.

    The tail probabilities of the largest losses, times n, are sums of exponential waits.
    """
    count = ceil(tail)
    ranks = np.arange(1.0, count + 1)
    if count > _MOST_SIMULATED:
        ranks = np.unique(np.geomspace(1, count, _MOST_SIMULATED).round())
    steps = np.diff(ranks, prepend=0)
    waits = Simulation(seed).rng("largest losses").standard_gamma(steps, (draws, len(steps)))
    centres = waits.cumsum(axis=1) - waits * (steps - 1) / (2 * steps)
    losses = ((centres / tail) ** -_PARETO_SHAPE - 1) * (1 - _PARETO_SHAPE) / _PARETO_SHAPE
    return losses @ np.diff(np.minimum(ranks, tail), prepend=0) / tail - 1


# McNeil and Frey's (2000) bootstrap test of the exceedance residuals.

_FEWEST_HITS = 5  # with fewer, too many resamples repeat one value and have no t statistic


def mcneil_frey(
    returns: FloatArray,
    es: FloatArray,
    hits: BoolArray,
    simulation: Simulation,
    sigma: FloatArray | None = None,
) -> BacktestResult:
    """The t statistic of (L - ES) / sigma on hit days, one-sided against ES that is too low.

    The p-value resamples the centred residuals and studentises each resample anew.
    """
    count = int(hits.sum())
    if count < _FEWEST_HITS:
        return too_few(count, _FEWEST_HITS)
    residuals = (-returns - es)[hits] / (1 if sigma is None else sigma[hits])
    if np.ptp(residuals) <= 1e-12 * np.abs(residuals).max():
        return undefined("The residuals of all hit days are equal.")
    observed = float(residuals.mean() / residuals.std(ddof=1) * np.sqrt(count))
    standardised = (residuals - residuals.mean()) / residuals.std()
    resamples = standardised.take(_resamples(count, simulation))
    means = resamples @ np.full(count, 1 / count)
    variances = np.einsum("ij,ij->i", resamples, resamples) / count - means**2
    varied = variances > 1e-12
    null = means[varied] * np.sqrt((count - 1) / variances[varied])
    note = "No sigma was given, so the residuals are not standardised." if sigma is None else ""
    return BacktestResult(observed, simulation.p_value(observed, null), note)


def mcneil_frey_relative(
    returns: FloatArray, es: FloatArray, hits: BoolArray, simulation: Simulation
) -> BacktestResult:
    """The test on (L - ES) / ES, which needs no sigma and so treats every model alike.

    Unstandardised residuals have less power, which would favour the models without a sigma.
    """
    if es.min() > 0:
        return mcneil_frey(returns, es, hits, simulation, es)
    outcome = mcneil_frey(returns, es, hits, simulation, np.ones(len(es)))
    return outcome._replace(note=outcome.note or "ES is not always positive, so it tests L - ES.")


@lru_cache(maxsize=2)
def _resamples(count: int, simulation: Simulation) -> IntArray:
    return simulation.rng("residuals").integers(count, size=(simulation.draws, count))

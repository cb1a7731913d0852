"""Scores. With loss L = -return and p = 1 - level, lower is better unless a docstring says not.

The first three are consistent: the true VaR and ES minimise their expectation. Only they rank.

Every consistent score is a mixture of elementary ones, each with a threshold. A model that is
ahead at all thresholds is ahead whichever score one takes.
"""

import numpy as np
from scipy.special import expit

from dlrisk.backtests.base import BacktestResult, undefined
from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import tail_probability

_NO_HIT = undefined("There is no hit to average over.")


def pinball_losses(returns: FloatArray, var: FloatArray, level: float) -> FloatArray:
    """Each day's (1{L > VaR} - p)(L - VaR) (Koenker and Bassett 1978)."""
    excess = -returns - var
    return ((excess > 0) - tail_probability(level)) * excess


def fz0_losses(returns: FloatArray, var: FloatArray, es: FloatArray, level: float) -> FloatArray:
    """Each day's max(L - VaR, 0) / (p ES) + VaR / ES + ln ES - 1 (Patton, Ziegel and Chen 2019)."""
    return realised_shortfall(returns, var, level) / es + np.log(es) - 1


def fissler_ziegel_losses(
    returns: FloatArray, var: FloatArray, es: FloatArray, level: float
) -> FloatArray:
    """Each day's pinball + G(-ES)(VaR + max(L - VaR, 0) / p - ES) - ln(1 + exp(-ES)).

    G is the logistic function (Fissler, Ziegel and Gneiting 2016). All values are first
    standardised by the mean and deviation of the returns, so neither origin nor unit matters.
    """
    centre = returns.mean()
    scale = returns.std() if np.ptp(returns) else 1.0
    returns, var, es = (returns - centre) / scale, (var + centre) / scale, (es + centre) / scale
    shortfall_term = expit(-es) * (realised_shortfall(returns, var, level) - es)
    return pinball_losses(returns, var, level) + shortfall_term - np.logaddexp(0, -es)


def realised_shortfall(returns: FloatArray, var: FloatArray, level: float) -> FloatArray:
    """Each day's VaR + max(L - VaR, 0) / p, whose expectation is ES when VaR is right."""
    return var + np.maximum(-returns - var, 0) / tail_probability(level)


def pinball(returns: FloatArray, var: FloatArray, level: float) -> BacktestResult:
    """The mean pinball loss."""
    return BacktestResult(float(pinball_losses(returns, var, level).mean()))


def fz0(returns: FloatArray, var: FloatArray, es: FloatArray, level: float) -> BacktestResult:
    """The mean FZ0 loss."""
    if reason := why_not_positive("ES", es):
        return undefined(f"{reason} See fissler_ziegel.")
    return BacktestResult(float(fz0_losses(returns, var, es, level).mean()))


def fissler_ziegel(
    returns: FloatArray, var: FloatArray, es: FloatArray, level: float
) -> BacktestResult:
    """The mean Fissler-Ziegel loss, which is defined for ES of either sign."""
    return BacktestResult(float(fissler_ziegel_losses(returns, var, es, level).mean()))


def rmse(returns: FloatArray, var: FloatArray) -> BacktestResult:
    """The root of the mean (L - VaR)^2."""
    return BacktestResult(float(np.sqrt(np.mean((returns + var) ** 2))))


def rmse_es(returns: FloatArray, es: FloatArray) -> BacktestResult:
    """The root of the mean (L - ES)^2."""
    return rmse(returns, es)


def mape(returns: FloatArray, var: FloatArray) -> BacktestResult:
    """The mean |L - VaR| / VaR. It divides by VaR, since L is often zero."""
    if reason := why_not_positive("VaR", var):
        return undefined(reason)
    return BacktestResult(float(np.mean(np.abs(returns + var) / var)))


def lopez(returns: FloatArray, var: FloatArray, hits: BoolArray) -> BacktestResult:
    """The mean over all days of 1 + (L - VaR)^2 on a hit, and 0 otherwise (Lopez 1999)."""
    return BacktestResult(float(np.mean(hits * (1 + (returns + var) ** 2))))


def blanco_ihle(returns: FloatArray, var: FloatArray, hits: BoolArray) -> BacktestResult:
    """The mean (L - VaR) / VaR on hit days (Blanco and Ihle 1999)."""
    if reason := why_not_positive("VaR", var[hits]):
        return undefined(reason)
    return BacktestResult(float(np.mean(-returns[hits] / var[hits] - 1))) if hits.any() else _NO_HIT


def qps(hits: BoolArray, level: float) -> BacktestResult:
    """The quadratic probability score, twice the mean (1{L > VaR} - p)^2 (Lopez 1999)."""
    return BacktestResult(float(2 * np.mean((hits - tail_probability(level)) ** 2)))


def es_hits(returns: FloatArray, es: FloatArray) -> BacktestResult:
    """The number of days with L > ES."""
    return BacktestResult(float(np.sum(-returns > es)))


def normalised_shortfall(returns: FloatArray, es: FloatArray, hits: BoolArray) -> BacktestResult:
    """The mean L / ES on hit days. The target is 1 (Totić 2016)."""
    if reason := why_not_positive("ES", es[hits]):
        return undefined(reason)
    return BacktestResult(float(np.mean(-returns[hits] / es[hits]))) if hits.any() else _NO_HIT


def v1(returns: FloatArray, es: FloatArray, hits: BoolArray) -> BacktestResult:
    """The mean ES - L on hit days. The target is 0 (Totić 2016)."""
    return BacktestResult(float(np.mean((es + returns)[hits]))) if hits.any() else _NO_HIT


def s(returns: FloatArray, es: FloatArray, hits: BoolArray) -> BacktestResult:
    """The sum of ES - L on hit days. The target is 0 (Totić 2016)."""
    return BacktestResult(float(np.sum((es + returns)[hits])))


def why_not_positive(name: str, values: FloatArray) -> str:
    """Why a statistic cannot divide by these values, or "" if it can."""
    count = int(np.sum(values <= 0))
    return f"Needs {name} > 0, which fails on {count} of {len(values)} days." if count else ""


def var_scores(
    returns: FloatArray, var: FloatArray, level: float, thresholds: FloatArray
) -> FloatArray:
    """The mean (1{L > VaR} - p)(1{x < L} - 1{x < VaR}) at each threshold x (Ehm and others 2016).

    The area under this curve is the pinball loss. Thresholds are in rising order.
    """
    weights: FloatArray = (-returns > var).astype(float) - tail_probability(level)
    return _mean_up_to(var, weights, thresholds) - _mean_up_to(-returns, weights, thresholds)


def es_scores(
    returns: FloatArray, var: FloatArray, es: FloatArray, level: float, thresholds: FloatArray
) -> FloatArray:
    """The mean 1{ES <= x}(VaR + max(L - VaR, 0) / p - x) + max(x - L, 0) at each threshold x.

    These are the scores of Ziegel, Krüger, Jordan and Fasciati (2020). A difference between two
    models, weighted by 1 / x^2, adds up to their difference in FZ0.
    """
    ones, shortfalls = np.ones(len(es)), realised_shortfall(returns, var, level)
    counts = _mean_up_to(-returns, ones, thresholds) - _mean_up_to(es, ones, thresholds)
    sums = _mean_up_to(es, shortfalls, thresholds) + _mean_up_to(-returns, returns, thresholds)
    return sums + thresholds * counts


def _mean_up_to(keys: FloatArray, values: FloatArray, thresholds: FloatArray) -> FloatArray:
    """The mean of 1{key <= x} value at each x."""
    sums = np.bincount(np.searchsorted(thresholds, keys), values, len(thresholds) + 1)
    return sums[:-1].cumsum() / len(keys)

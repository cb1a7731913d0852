"""Loading a window at unit variance, moving parameters between scales, and checking a fit."""

import math

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.kernels import layout as at
from dlrisk.volatility.kernels.compiling import kernel, shared
from dlrisk.volatility.kernels.elementary import dot, total
from dlrisk.volatility.kernels.layout import BETA, DELTA, MU, OMEGA, PHI, XI, Record

# When a fit may be used. An optimiser's own verdict says little about that.

OUTLIER = 5.0  # a standardised residual beyond this
_CONSTANT_VARIANCE = -(math.log(2 * math.pi) + 1) / 2
_ALLOWANCE = 0.05  # for the first days, where the recursion starts from the backcast
_ROUNDING = 1e-6


@shared
def is_flat(mean: float, deviation: float) -> bool:
    """Whether a window's returns are all equal, but for rounding."""
    return deviation <= _ROUNDING * abs(mean)


@shared
def is_plausible(
    next_sigma: float,
    recent_sigma: float,
    daily_loglikelihood: float,
    outlier_share: float,
    integrated: bool,
) -> bool:
    """Judge a fit to a window of unit variance.

    Its sigma must be near the recent or the window's deviation. Its likelihood must match that of
    a constant variance, which every model but an integrated one contains. Its residuals must
    obey Chebyshev's inequality, which a variance that collapses on stale prices breaks.
    """
    lowest = max(min(recent_sigma, 1.0), 0.1) / 10
    highest = max(recent_sigma, 1.0) * 5
    explains = integrated or daily_loglikelihood > _CONSTANT_VARIANCE - _ALLOWANCE
    return lowest < next_sigma < highest and explains and outlier_share <= 1 / OUTLIER**2


DECAY = 0.94  # of RiskMetrics
LARGEST_PHI = 0.99
_WEIGHTS = DECAY ** np.arange(75)
_LEAST_SIGMA = 1e-4


@kernel
def load_window(
    problem: Record, window: FloatArray, regressors: FloatArray, work: FloatArray
) -> bool:
    """Make `window` the problem's data, with a row of `regressors` for each of its days.

    False if its returns are all equal.
    """
    days = len(window)
    mean, squares = total(window, days) / days, 0.0
    for t in range(days):
        squares += (window[t] - mean) * (window[t] - mean)
    scale = math.sqrt(squares / days)
    if is_flat(mean, scale):
        return False
    if not problem.free[MU]:
        scale = math.sqrt(scale * scale + mean * mean)

    explained = window[1:] if problem.free[PHI] else window
    n = len(explained)
    problem.size, problem.scale = n, scale
    returns, lagged, by_omega = work[at.RETURN], work[at.LAGGED], work[at.SLOPES + OMEGA]
    for t in range(n):
        returns[t], by_omega[t] = explained[t] / scale, 1.0
        lagged[t] = window[t] / scale
    _load_regressors(problem, regressors[days - n :], work)
    _least_squares(problem, work)
    _weigh_both_ends(problem, work)
    return True


@kernel
def _load_regressors(problem: Record, regressors: FloatArray, work: FloatArray) -> None:
    """Standardise each for EGARCH. Elsewhere give it a mean of 1, so that it stays positive."""
    n = problem.size
    for j in range(problem.regressors):
        x = work[at.SLOPES + XI + j]
        for t in range(n):
            x[t] = regressors[t, j]
        centre, spread = 0.0, total(x, n) / n
        if problem.exponential:
            centre = spread
            for t in range(n):
                x[t] -= centre
            spread = math.sqrt(dot(x, x, n) / n)
        if is_flat(centre, spread):
            spread = abs(centre) + 1
        for t in range(n):
            x[t] /= spread
        problem.centres[j], problem.spreads[j] = centre, spread


@kernel
def _least_squares(problem: Record, work: FloatArray) -> None:
    n, returns, lagged = problem.size, work[at.RETURN], work[at.LAGGED]
    problem.intercept = total(returns, n) / n if problem.free[MU] else 0.0
    problem.slope = 0.0
    if problem.free[PHI]:
        lagged_mean = total(lagged, n) / n
        covariance = dot(returns, lagged, n) / n - problem.intercept * lagged_mean
        variance = max(dot(lagged, lagged, n) / n - lagged_mean * lagged_mean, 1e-8)
        problem.slope = min(max(covariance / variance, -LARGEST_PHI), LARGEST_PHI)
        problem.intercept -= problem.slope * lagged_mean


@kernel
def _weigh_both_ends(problem: Record, work: FloatArray) -> None:
    """Exponentially weighted deviations of the first days (arch's backcast) and of the last."""
    n, returns, lagged = problem.size, work[at.RETURN], work[at.LAGGED]
    early_absolute, early_square, recent_square, weights = 0.0, 0.0, 0.0, 0.0
    for t in range(min(n, len(_WEIGHTS))):
        early = returns[t] - problem.intercept - problem.slope * lagged[t]
        recent = returns[n - 1 - t] - problem.intercept - problem.slope * lagged[n - 1 - t]
        early_absolute += _WEIGHTS[t] * abs(early)
        early_square += _WEIGHTS[t] * early * early
        recent_square += _WEIGHTS[t] * recent * recent
        weights += _WEIGHTS[t]
    in_sigma = problem.default[DELTA] == 1 and not problem.free[DELTA]
    early_sigma = early_absolute / weights if in_sigma else math.sqrt(early_square / weights)
    problem.early_sigma = max(early_sigma, _LEAST_SIGMA)
    problem.recent_sigma = math.sqrt(recent_square / weights)


@kernel
def to_window(problem: Record, theta: FloatArray) -> None:
    """Turn parameters for the data in its own units into those for the loaded window."""
    for j in range(problem.regressors):
        theta[OMEGA] += theta[XI + j] * problem.centres[j]
        theta[XI + j] *= problem.spreads[j]
    _rescale(problem, theta, 1 / problem.scale)


@kernel
def from_window(problem: Record, theta: FloatArray) -> None:
    """The inverse of `to_window`."""
    _rescale(problem, theta, problem.scale)
    for j in range(problem.regressors):
        theta[XI + j] /= problem.spreads[j]
        theta[OMEGA] -= theta[XI + j] * problem.centres[j]


@kernel
def _rescale(problem: Record, theta: FloatArray, factor: float) -> None:
    """Turn parameters into those of the same model for returns times `factor`."""
    theta[MU] *= factor
    if problem.exponential:
        theta[OMEGA] += 2 * (1 - theta[BETA]) * math.log(factor)
        return
    growth = factor ** theta[DELTA]
    theta[OMEGA] *= growth
    for slot in range(XI, XI + problem.regressors):
        theta[slot] *= growth

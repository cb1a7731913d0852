"""The joint regression of a quantile and ES, and Bayer and Dimitriadis's (2022) tests on it."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from dlrisk.backtests.base import BacktestResult, Simulation, chi_square, undefined
from dlrisk.backtests.comparison.scores import realised_shortfall
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import tail_probability

_MOST_STEPS = 50
_ROUNDING = 1e-10
_SMALLEST_SCALE = 0.1  # of the mean scale: a fitted line can go below zero


class JointFit(NamedTuple):
    """The coefficients of ES, and their covariance."""

    coefficients: FloatArray
    covariance: FloatArray


def fit_jointly(losses: FloatArray, x: FloatArray, level: float, es_slope: bool) -> JointFit | None:
    """The lines VaR = a + b x and ES = c + d x with the lowest FZ0; without `es_slope`, d = 0.

    Losses must not be negative, so that ES can be positive. Given ES, FZ0 is a pinball loss with
    weights 1 / ES; given VaR, it is a gamma likelihood. The two are minimised in turn. A sample
    with hardly any loss beyond the quantile gives None.
    """
    if not np.ptp(losses) or (es_slope and not np.ptp(x)):
        return None
    design = np.array([np.ones(len(x)), x] if es_slope else [np.ones(len(x))]).T
    start = int(np.argpartition(losses, int(level * len(x)))[int(level * len(x))])
    var, pivot = quantile_line(losses, x, np.ones(len(x)), level, start)
    if np.sum(losses - var > _ROUNDING * losses.max()) < 2:
        return None
    coefficients = None
    for _ in range(_MOST_STEPS):
        coefficients = _shortfall_line(
            realised_shortfall(-losses, var, level), design, coefficients
        )
        es, previous = design @ coefficients, var
        if es_slope:  # a constant ES leaves the weights as they are
            var, pivot = quantile_line(losses, x, 1 / es, level, pivot)
        if np.abs(var - previous).max() <= _ROUNDING * losses.max():
            break
    assert coefficients is not None
    covariance = _covariance(losses, x, design, var, es, level)
    return JointFit(coefficients, covariance) if np.linalg.cond(covariance) < 1e12 else None


def quantile_line(
    y: FloatArray, x: FloatArray, weights: FloatArray, level: float, pivot: int = 0
) -> tuple[FloatArray, int]:
    """The fitted values of a weighted quantile regression on one variable, and a point on it.

    The best line through a point passes through a second one, at a weighted quantile of the slopes.
    Turning about each new point until nothing improves finds the optimum (Wesolowsky 1981).
    """
    if not np.ptp(x):
        return np.full(len(y), np.quantile(y, level, method="inverted_cdf", weights=weights)), pivot
    lowest, line = np.inf, y
    while True:
        run, rise = x - x[pivot], y - y[pivot]
        slopes = np.divide(rise, run, out=np.zeros(len(y)), where=run != 0)
        pull, order = weights * np.abs(run), np.argsort(slopes)
        balance = pull.sum() / 2 + (level - 0.5) * (weights @ run)
        partner = int(order[np.searchsorted(pull[order].cumsum(), balance)])
        residuals = rise - slopes[partner] * run
        loss = weights @ np.abs(residuals) / 2 + (level - 0.5) * (weights @ residuals)
        if loss >= lowest * (1 - 1e-13):
            return line, pivot
        lowest, line, pivot = loss, y - residuals, partner


def _shortfall_line(
    shortfalls: FloatArray, design: FloatArray, start: FloatArray | None
) -> FloatArray:
    """The coefficients that minimise the sum of shortfall / ES + ln ES, by Fisher scoring."""
    if design.shape[1] == 1:
        return np.array([shortfalls.mean()])

    def fit(coefficients: FloatArray) -> tuple[FloatArray, float]:
        es = design @ coefficients
        return es, np.sum(shortfalls / es + np.log(es)) if es.min() > 0 else np.inf

    coefficients = np.array([shortfalls.mean(), 0]) if start is None else start
    es, loss = fit(coefficients)
    for _ in range(_MOST_STEPS):
        weighted = design.T / es**2
        step = np.linalg.solve(weighted @ design, weighted @ shortfalls) - coefficients
        precision = 1e-7 * np.abs(coefficients).max()
        while np.abs(step).max() > precision and (trial := fit(coefficients + step))[1] > loss:
            step /= 2
        if np.abs(step).max() <= precision:
            break
        coefficients, (es, loss) = coefficients + step, trial
    return coefficients


def _covariance(
    losses: FloatArray,
    x: FloatArray,
    design: FloatArray,
    var: FloatArray,
    es: FloatArray,
    level: float,
) -> FloatArray:
    """The sandwich for correctly specified lines, with a tail whose scale is linear in x."""
    p, residuals = tail_probability(level), losses - var
    scale = _least_squares(np.abs(losses - _least_squares(losses, x)), x)
    scale = np.maximum(scale, _SMALLEST_SCALE * scale.mean())
    in_tail = residuals >= -_ROUNDING * losses.max()
    tail_variance = scale**2 * np.var(residuals[in_tail] / scale[in_tail], ddof=1)
    noise = (tail_variance + (1 - p) * (es - var) ** 2) / p
    weighted = design.T / es**2
    bread = np.linalg.inv(weighted @ design)
    return bread @ ((weighted * noise) @ weighted.T) @ bread


def _least_squares(y: FloatArray, x: FloatArray) -> FloatArray:
    centred = x - x.mean()
    return y.mean() + (centred * (centred @ y) / (centred @ centred) if np.ptp(x) else 0 * x)


_FEWEST_IN_TAIL = 5
_ENOUGH_FOR_ASYMPTOTICS = 50
_MOST_FAILURES = 0.05


def intercept(returns: FloatArray, es: FloatArray, level: float) -> BacktestResult:
    """The t statistic of c in ES(L - ES forecast) = c, one-sided against ES that is too low."""
    return _test(returns, es, level, strict=False)


def strict(returns: FloatArray, es: FloatArray, level: float) -> BacktestResult:
    """The Wald test of c = 0 and d = 1 in ES(L) = c + d ES forecast, chi-square(2)."""
    return _test(returns, es, level, strict=True)


def intercept_bootstrap(
    returns: FloatArray, es: FloatArray, level: float, simulation: Simulation
) -> BacktestResult:
    """The intercept test, against its statistic in resampled days, centred on the estimate."""
    return _test(returns, es, level, strict=False, simulation=simulation)


def strict_bootstrap(
    returns: FloatArray, es: FloatArray, level: float, simulation: Simulation
) -> BacktestResult:
    """The strict test, against its statistic in resampled days, centred on the estimates."""
    return _test(returns, es, level, strict=True, simulation=simulation)


def _test(
    returns: FloatArray,
    es: FloatArray,
    level: float,
    strict: bool,
    simulation: Simulation | None = None,
) -> BacktestResult:
    days = len(es)
    in_tail = round(days * tail_probability(level), 9)
    if in_tail < _FEWEST_IN_TAIL:
        return undefined(
            f"Too few tail observations: {in_tail:g} in {days} days, "
            f"and the test needs {_FEWEST_IN_TAIL}."
        )
    varies = np.ptp(es) > 1e-12 * np.abs(es).max()
    if strict and not varies:
        return undefined("The ES forecast is constant, so it has no slope to test.")
    x = (es - es.mean()) / es.std() if varies else np.zeros(days)
    losses = -returns if strict else -returns - es
    shift = -losses.min()  # as in the authors' esreg: FZ0 needs a positive ES
    promised = np.array([es.mean() + shift, es.std()] if strict else [shift])
    losses = losses + shift
    estimate = fit_jointly(losses, x, level, es_slope=strict)
    if estimate is None:
        return undefined("The regression is degenerate: the largest losses vary too little.")
    observed = _distance(estimate, promised)
    if simulation is None:
        few = in_tail < _ENOUGH_FOR_ASYMPTOTICS
        note = f"With {in_tail:g} tail observations, prefer the bootstrap." if few else ""
        one_sided = BacktestResult(observed, float(ndtr(-observed)), note)
        return chi_square(observed, 2, note) if strict else one_sided
    rng = simulation.rng("days")
    resamples = (rng.integers(days, size=days) for _ in range(simulation.draws))
    refits = (fit_jointly(losses[rows], x[rows], level, es_slope=strict) for rows in resamples)
    null = np.array([_distance(refit, estimate.coefficients) for refit in refits if refit])
    if (failures := simulation.draws - len(null)) > _MOST_FAILURES * simulation.draws:
        return BacktestResult(
            observed, note=f"{failures} of {simulation.draws} resamples are degenerate."
        )
    return BacktestResult(observed, simulation.p_value(observed, null))


def _distance(fit: JointFit, promised: FloatArray) -> float:
    """The t statistic of one coefficient, or the Wald statistic of two."""
    error = fit.coefficients - promised
    if len(error) == 1:
        return float(error[0] / np.sqrt(fit.covariance[0, 0]))
    return float(error @ np.linalg.solve(fit.covariance, error))

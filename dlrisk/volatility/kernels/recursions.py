"""The two variance recursions, and their derivatives.

Only the recursion itself is serial. All else is done in short loops that vectorise.
"""

import math

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.kernels import layout as at
from dlrisk.volatility.kernels.compiling import inlined, kernel, serial, variable
from dlrisk.volatility.kernels.elementary import digamma, dot, exp, log, sum_of_logs, total
from dlrisk.volatility.kernels.layout import ALPHA, BETA, DELTA, GAMMA, MU, OMEGA, PHI, XI, Record

MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
LOG_VARIANCE_RANGE = 16.0  # EGARCH's ln sigma^2 stays this near to that of the window
_TINY = 1e-100  # stands in for an error of zero

# Within this reach of 0, the polynomial is exp(-d / 2) to nine digits.
_REACH = 0.5
_POLYNOMIAL = tuple(
    np.polynomial.Chebyshev.interpolate(lambda d: np.exp(-d / 2), 6, [-_REACH, _REACH])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)


@kernel
def filter_window(problem: Record, theta: FloatArray, work: FloatArray) -> float:
    """Fill the rows of the state, sigma and z, and give the next day's sigma."""
    n, mu, phi = problem.size, theta[MU], theta[PHI]
    returns, lagged, error = work[at.RETURN], work[at.LAGGED], work[at.ERROR]
    for t in range(n):
        error[t] = returns[t] - mu - phi * lagged[t]

    problem.log_sigma_before = math.log(problem.early_sigma)
    if problem.sample_start:
        problem.log_sigma_before = math.log(dot(error, error, n) / n) / 2
    if problem.exponential:
        next_sigma = _exponential_recursion(problem, theta, work)
    else:
        next_sigma = _power_recursion(problem, theta, work)

    surprise, inverse_sigma, shock = work[at.SURPRISE], work[at.INVERSE_SIGMA], work[at.SHOCK]
    for t in range(n):
        shock[t] = (error[t] + surprise[t]) * inverse_sigma[t]
    return next_sigma


@kernel
def log_kappa(delta: float) -> float:
    """ln E|z|^delta of a normal z."""
    if delta == 2:
        return 0.0
    return delta / 2 * math.log(2) + math.lgamma((delta + 1) / 2) - math.log(math.pi) / 2


@inlined
def _power_recursion(problem: Record, theta: FloatArray, work: FloatArray) -> float:
    """h' = omega + (alpha - gamma sign e) |e|^delta / kappa + beta h + xi x, h = sigma^delta.

    kappa is E|z|^delta of a normal z, so the persistence is alpha + beta at any delta. This is
    the APARCH of Ding, Granger and Engle (1993), and with delta 2 or 1 it is GJR or TARCH.
    """
    n, omega, beta, delta = problem.size, theta[OMEGA], theta[BETA], theta[DELTA]
    rise, fall, shift = theta[ALPHA] - theta[GAMMA], theta[ALPHA] + theta[GAMMA], log_kappa(delta)
    error, news, state, power = work[at.ERROR], work[at.NEWS], work[at.STATE], work[at.POWER]
    if problem.free[DELTA]:
        log_error = work[at.LOG_ERROR]
        for t in range(n):
            log_error[t] = log(abs(error[t]) + _TINY)
            power[t] = exp(max(delta * log_error[t] - shift, -600.0))
    else:
        for t in range(n):
            power[t] = error[t] * error[t] if delta == 2 else abs(error[t]) / MEAN_ABSOLUTE_NORMAL
    for t in range(n):
        news[t] = omega + (fall if error[t] < 0 else rise) * power[t]
    first_news = omega + _add_regressors(problem, theta, work, news)

    before = math.exp(delta * problem.log_sigma_before)
    first_news += theta[ALPHA] * before / math.exp(shift)
    if problem.sample_start:
        first_news = total(news, n) / n
    _accumulate(first_news + beta * before, beta, news, state, n)

    log_sigma, inverse_sigma = work[at.LOG_SIGMA], work[at.INVERSE_SIGMA]
    if problem.free[DELTA]:
        for t in range(n):
            log_sigma[t] = log(state[t]) / delta
            inverse_sigma[t] = exp(-log_sigma[t])
    elif delta == 2:
        for t in range(n):
            inverse_sigma[t] = 1 / math.sqrt(state[t])
    else:
        for t in range(n):
            inverse_sigma[t] = 1 / state[t]
    problem.log_sigmas = sum_of_logs(state, n) / delta
    return state[n] ** (1 / delta)


@serial
def _accumulate(h: float, beta: float, news: FloatArray, state: FloatArray, n: int) -> None:
    """Run h' = news + beta h to state[n], two days a step, which halves the waiting."""
    for pair in range(n // 2 + 1):
        t = 2 * pair
        state[t], state[t + 1] = h, news[t] + beta * h
        h = (news[t + 1] + beta * news[t]) + (beta * beta) * h


@inlined
def _exponential_recursion(problem: Record, theta: FloatArray, work: FloatArray) -> float:
    """g' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta g + xi x, with g = ln sigma^2.

    This is the EGARCH of Nelson (1991).
    """
    n, omega, alpha, gamma = problem.size, theta[OMEGA], theta[ALPHA], theta[GAMMA]
    error, news, level, state = work[at.ERROR], work[at.NEWS], work[at.LEVEL], work[at.STATE]
    for t in range(n):
        news[t] = alpha * abs(error[t]) + gamma * error[t]
        level[t] = omega - alpha * MEAN_ABSOLUTE_NORMAL
    start = omega + _add_regressors(problem, theta, work, level)
    start += 2 * theta[BETA] * problem.log_sigma_before
    _accumulate_logs(start, theta[BETA], level, news, state, work[at.INVERSE_SIGMA], n)
    problem.log_sigmas = total(state, n) / 2
    return math.exp(state[n] / 2)


@serial
def _accumulate_logs(
    g: float,
    beta: float,
    level: FloatArray,
    news: FloatArray,
    state: FloatArray,
    inverse_sigma: FloatArray,
    n: int,
) -> None:
    """Run g' = level + beta g + news exp(-g / 2) to state[n], holding g within its range.

    Each day waits for the last, so the time is the depth of one step. While g stays near an
    anchor, the step is a polynomial in the distance d, grouped to be three operations deep.
    """
    c, day = _POLYNOMIAL, variable(0)
    while day <= n:
        anchor = min(max(g, -LOG_VARIANCE_RANGE), LOG_VARIANCE_RANGE)
        at_anchor, drift = exp(-anchor / 2), (beta - 1) * anchor
        d, reach = 0.0, min(_REACH, LOG_VARIANCE_RANGE - abs(anchor))
        while day <= n:
            t = np.uint64(day)  # unsigned: no check for wrapping
            m, d2 = news[t] * at_anchor, d * d
            middle, high = c[2] + c[3] * d, (c[4] + c[5] * d) + d2 * c[6]
            linear = (beta + m * c[1]) * d + (m * c[0] + (level[t] + drift))
            following = (m * d2 * d2) * high + ((m * d2) * middle + linear)
            state[t] = anchor + d
            inverse_sigma[t] = at_anchor * ((d2 * d2) * high + (d2 * middle + (c[0] + c[1] * d)))
            d = following
            day += 1
            if abs(d) > reach:
                break
        g = anchor + d


@kernel
def _add_regressors(problem: Record, theta: FloatArray, work: FloatArray, row: FloatArray) -> float:
    """Add xi x to a row. Give its first value, which stands in for the day before the window."""
    first = 0.0
    for slot in range(XI, XI + problem.regressors):
        x, weight = work[at.SLOPES + slot], theta[slot]
        for t in range(problem.size):
            row[t] += weight * x[t]
        first += weight * x[0]
    return first


@inlined
def link_states(problem: Record, theta: FloatArray, work: FloatArray) -> None:
    """Fill the rows STATE_SCORE and CARRY: what a state does to its day and to the next state."""
    n, beta = problem.size, theta[BETA]
    z, by_z, state = work[at.SHOCK], work[at.SHOCK_SCORE], work[at.STATE]
    by_state, carry, inverse_sigma = work[at.STATE_SCORE], work[at.CARRY], work[at.INVERSE_SIGMA]
    if problem.exponential:
        news = work[at.NEWS]
        for t in range(n):
            moves = 1.0 if abs(state[t]) < LOG_VARIANCE_RANGE else 0.0  # or else it is held
            by_state[t] = -moves * (1 + z[t] * by_z[t]) / 2
            carry[t] = moves * (beta - news[t] * inverse_sigma[t] / 2)
    elif theta[DELTA] == 2:  # the usual case needs no division
        for t in range(n):
            by_state[t] = -(1 + z[t] * by_z[t]) * inverse_sigma[t] * inverse_sigma[t] / 2
            carry[t] = beta
    else:
        delta = theta[DELTA]
        for t in range(n):
            by_state[t], carry[t] = -(1 + z[t] * by_z[t]) / (delta * state[t]), beta


@kernel
def sum_slopes(
    problem: Record, theta: FloatArray, work: FloatArray, sums: FloatArray, daily: bool
) -> None:
    """Sum each day's d next state / d theta, weighted by ADJOINT.

    With `daily`, also keep them in the rows SLOPES. Those by omega, beta and xi are there already:
    they are 1, the state and the regressor.
    """
    n, alpha, gamma, delta = problem.size, theta[ALPHA], theta[GAMMA], theta[DELTA]
    adjoint, error, state = work[at.ADJOINT], work[at.ERROR], work[at.STATE]
    mu_row, gamma_row = work[at.SLOPES + MU], work[at.SLOPES + GAMMA]
    inverse_sigma, power = work[at.INVERSE_SIGMA], work[at.POWER]
    by_mu, by_omega, by_alpha, by_gamma, by_beta = 0.0, 0.0, 0.0, 0.0, 0.0
    if problem.exponential:
        for t in range(n):
            z = error[t] * inverse_sigma[t]
            slope = (alpha - gamma if z < 0 else -alpha - gamma) * inverse_sigma[t]
            size = abs(z) - MEAN_ABSOLUTE_NORMAL
            by_mu, by_omega = by_mu + adjoint[t] * slope, by_omega + adjoint[t]
            by_alpha, by_gamma = by_alpha + adjoint[t] * size, by_gamma + adjoint[t] * z
            by_beta += adjoint[t] * state[t]
            if daily:
                mu_row[t], power[t], gamma_row[t] = slope, size, z
    else:
        for t in range(n):
            signed = power[t] if error[t] < 0 else -power[t]
            impact = alpha * power[t] + gamma * signed
            slope = -delta * impact / (error[t] if error[t] != 0 else 1.0)
            by_mu, by_omega = by_mu + adjoint[t] * slope, by_omega + adjoint[t]
            by_alpha, by_gamma = by_alpha + adjoint[t] * power[t], by_gamma + adjoint[t] * signed
            by_beta += adjoint[t] * state[t]
            if daily:
                mu_row[t], gamma_row[t] = slope, signed
    sums[MU], sums[OMEGA], sums[BETA] = by_mu, by_omega, by_beta
    sums[ALPHA], sums[GAMMA] = by_alpha, by_gamma
    for slot in range(XI, XI + problem.regressors):
        sums[slot] = dot(adjoint, work[at.SLOPES + slot], n)

    if daily and problem.free[PHI]:
        phi_row, lagged = work[at.SLOPES + PHI], work[at.LAGGED]
        for t in range(n):
            phi_row[t] = mu_row[t] * lagged[t]
        sums[PHI] = dot(adjoint, phi_row, n)
    if problem.free[DELTA]:
        delta_row, log_error = work[at.SLOPES + DELTA], work[at.LOG_ERROR]
        kappa_slope = _kappa_slope(delta)
        for t in range(n):
            weight = alpha + gamma if error[t] < 0 else alpha - gamma
            delta_row[t] = weight * power[t] * (log_error[t] - kappa_slope)
        sums[DELTA] = dot(adjoint, delta_row, n)


@inlined
def set_first_slopes(problem: Record, theta: FloatArray, work: FloatArray) -> None:
    """d (the first state) / d theta. A start from the sample needs the rows SLOPES."""
    n, beta, delta = problem.size, theta[BETA], theta[DELTA]
    first, log_sigma = problem.first_slopes, problem.log_sigma_before
    from_mean_news = problem.sample_start and not problem.exponential
    for slot in range(at.RECURSION_SLOTS):
        first[slot] = work[at.SLOPES + slot, 0] if XI <= slot < DELTA else 0.0
        if from_mean_news:
            first[slot] = total(work[at.SLOPES + slot], n) / n
    first[OMEGA], first[BETA], by_log_sigma = 1.0, 2 * log_sigma, 2 * beta
    if not problem.exponential:
        before = math.exp(delta * log_sigma)
        first[BETA], by_log_sigma = before, beta * before * delta
        first[DELTA] += beta * before * log_sigma
        if not from_mean_news:
            first[ALPHA] = before / math.exp(log_kappa(delta))
            if problem.free[DELTA]:
                first[DELTA] += theta[ALPHA] * first[ALPHA] * (log_sigma - _kappa_slope(delta))
    if problem.sample_start:
        error = work[at.ERROR]
        by_squares = by_log_sigma / dot(error, error, n)
        first[MU] -= by_squares * total(error, n)
        first[PHI] -= by_squares * dot(error, work[at.LAGGED], n)


@kernel
def _kappa_slope(delta: float) -> float:
    """d ln kappa / d delta."""
    return (math.log(2) + digamma((delta + 1) / 2)) / 2

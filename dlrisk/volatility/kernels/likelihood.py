"""The likelihood of any recursion with any law, and its derivatives by the chain rule."""

import math

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.kernels import layout as at
from dlrisk.volatility.kernels.compiling import inlined, kernel, serial
from dlrisk.volatility.kernels.elementary import digamma, dot, exp, log, sum_of_logs, total
from dlrisk.volatility.kernels.layout import DELTA, MU, OMEGA, PHI, SHAPE, SKEW, SLOTS, Record
from dlrisk.volatility.kernels.recursions import (
    filter_window,
    link_states,
    set_first_slopes,
    sum_slopes,
)
from dlrisk.volatility.kernels.windows import OUTLIER

# The log-densities of the shocks, with their scores. `volatility.laws` defines the laws.


@inlined
def log_density(problem: Record, theta: FloatArray, work: FloatArray) -> float:
    """The sum of ln f(z)."""
    n, shape, skew, z = problem.size, theta[SHAPE], theta[SKEW], work[at.SHOCK]
    if problem.law == at.NORMAL:
        return -(n * math.log(2 * math.pi) + dot(z, z, n)) / 2
    value, x = 0.0, z
    if problem.free[SKEW]:
        a = 2 * skew * _mean_absolute(problem, shape)
        b = math.sqrt(1 + 3 * skew * skew - a * a)
        left, right = 1 / (1 - skew), 1 / (1 + skew)
        value, x = n * math.log(b), work[at.UNSKEWED]
        for t in range(n):
            stretched = b * z[t] + a
            x[t] = stretched * (left if stretched < 0 else right)

    nu, ratio = 1 / shape, work[at.RATIO]
    if problem.law == at.STUDENT:  # ln f = peak - (nu + 1) / 2 ln(1 + x^2 / (nu - 2))
        for t in range(n):
            ratio[t] = 1 + x[t] * x[t] / (nu - 2)
        problem.log_ratios = sum_of_logs(ratio, n)
        return value + n * _student_peak(nu) - (nu + 1) / 2 * problem.log_ratios

    log_scale, log_ratio = _ged_log_scale(shape), work[at.LOG_RATIO]  # ln f = peak - |x / scale|^nu
    for t in range(n):
        log_ratio[t] = min(max(nu * (log(abs(x[t]) + 1e-100) - log_scale), -300.0), 300.0)
        ratio[t] = exp(log_ratio[t])
    return value - n * (math.log(2 * shape) + log_scale + math.lgamma(shape)) - total(ratio, n)


@kernel
def density_scores(
    problem: Record, theta: FloatArray, work: FloatArray, daily: bool
) -> tuple[float, float]:
    """The last log-density's derivatives by the shape and the skew. Fills the row of those by z.

    With `daily`, each day's part of the two is kept in the rows SCORES.
    """
    n, shape, skew = problem.size, theta[SHAPE], theta[SKEW]
    z, by_z = work[at.SHOCK], work[at.SHOCK_SCORE]
    if problem.law == at.NORMAL:
        for t in range(n):
            by_z[t] = -z[t]
        return 0.0, 0.0
    nu, x, ratio = 1 / shape, work[at.UNSKEWED if problem.free[SKEW] else at.SHOCK], work[at.RATIO]
    shape_row, skew_row = work[at.SCORES + SHAPE], work[at.SCORES + SKEW]
    if problem.law == at.STUDENT:
        peak_slope = (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / (nu - 2)) / 2  # by nu
        by_shape = nu * nu / 2 * problem.log_ratios
        for t in range(n):
            by_z[t] = slope = -(nu + 1) / (nu - 2) * x[t] / ratio[t]
            part = -nu * nu * (peak_slope - slope * x[t] / (2 * (nu - 2)))
            by_shape += part
            if daily:
                shape_row[t] = part + nu * nu / 2 * log(ratio[t])
        log_slope = -nu * nu * (peak_slope + 1 / (nu - 2) - 1 / (nu - 1))  # of E|X|, by the shape
    else:
        by_shape, at_shape, log_ratio = 0.0, digamma(shape), work[at.LOG_RATIO]
        scale_slope = (at_shape - 3 * digamma(3 * shape)) / 2
        for t in range(n):
            by_z[t] = -nu * ratio[t] / (x[t] if x[t] != 0 else 1.0)
            part = nu * (ratio[t] * (log_ratio[t] + scale_slope) - 1) - scale_slope - at_shape
            by_shape += part
            if daily:
                shape_row[t] = part
        log_slope = scale_slope + 2 * digamma(2 * shape) - at_shape
    if not problem.free[SKEW]:
        return by_shape, 0.0

    a_by_skew = 2 * _mean_absolute(problem, shape)
    a = skew * a_by_skew
    b, a_by_shape = math.sqrt(1 + 3 * skew * skew - a * a), a * log_slope
    b_by_shape, b_by_skew = -a * a_by_shape / b, (3 * skew - a * a_by_skew) / b
    left, right, by_skew = 1 / (1 - skew), 1 / (1 + skew), 0.0
    for t in range(n):
        by_stretched = by_z[t] * (left if x[t] < 0 else right)
        shape_part = b_by_shape / b + by_stretched * (b_by_shape * z[t] + a_by_shape)
        skew_part = b_by_skew / b + by_stretched * (b_by_skew * z[t] + a_by_skew - abs(x[t]))
        by_z[t], by_shape, by_skew = by_stretched * b, by_shape + shape_part, by_skew + skew_part
        if daily:
            shape_row[t], skew_row[t] = shape_row[t] + shape_part, skew_part
    return by_shape, by_skew


@kernel
def _mean_absolute(problem: Record, shape: float) -> float:
    """E|X| of the symmetric law."""
    if problem.law == at.STUDENT:
        nu = 1 / shape
        return 2 * math.exp(_student_peak(nu)) * (nu - 2) / (nu - 1)
    return math.exp(_ged_log_scale(shape) + math.lgamma(2 * shape) - math.lgamma(shape))


@kernel
def _student_peak(nu: float) -> float:
    """ln f(0)."""
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2


@kernel
def _ged_log_scale(shape: float) -> float:
    """The logarithm of the scale that gives unit variance."""
    return (math.lgamma(shape) - math.lgamma(3 * shape)) / 2


@inlined
def evaluate(problem: Record, fit: Record, work: FloatArray) -> None:
    """Set a fit's log-likelihood, next sigma, gradient and outliers from its parameters."""
    measure(problem, fit, work)
    differentiate(problem, fit, work)


@kernel
def measure(problem: Record, fit: Record, work: FloatArray) -> None:
    """Set a fit's log-likelihood and next sigma, which is enough to reject it."""
    fit.next_sigma = filter_window(problem, fit.theta, work)
    fit.loglikelihood = log_density(problem, fit.theta, work) - problem.log_sigmas


@kernel
def differentiate(problem: Record, fit: Record, work: FloatArray) -> None:
    """Set the gradient and the outliers of the fit last measured.

    One backward pass gives the effect of each state on the whole likelihood, whatever the number
    of parameters. Each derivative is then a weighted sum.
    """
    n, theta, gradient = problem.size, fit.theta, fit.gradient
    gradient[SHAPE], gradient[SKEW] = density_scores(problem, theta, work, False)
    z, by_z, inverse_sigma = work[at.SHOCK], work[at.SHOCK_SCORE], work[at.INVERSE_SIGMA]
    outliers, by_mu = 0, 0.0
    for t in range(n):
        outliers += abs(z[t]) > OUTLIER
        by_mu -= by_z[t] * inverse_sigma[t]
    fit.outlier_share = outliers / n

    link_states(problem, theta, work)
    effect = _run_backwards(work[at.STATE_SCORE], work[at.CARRY], work[at.ADJOINT], n)
    if problem.free[PHI] or problem.sample_start:
        sum_slopes(problem, theta, work, gradient, True)
    else:
        sum_slopes(problem, theta, work, gradient, False)
    set_first_slopes(problem, theta, work)
    gradient[MU] += by_mu
    _direct_scores(problem, theta, work)
    for slot in range(at.RECURSION_SLOTS):
        if not problem.free[slot]:
            gradient[slot] = 0.0
            continue
        gradient[slot] += effect * problem.first_slopes[slot]
        if slot in (PHI, DELTA):
            gradient[slot] += total(work[at.SCORES + slot], n)


@serial
def _run_backwards(by_state: FloatArray, carry: FloatArray, adjoint: FloatArray, n: int) -> float:
    """Fill in the effect of each day's next state, two days a step, and give that of the first."""
    effect = 0.0
    if n % 2:
        adjoint[n - 1], effect = 0.0, by_state[n - 1]
    for pair in range(n // 2 - 1, -1, -1):
        t, u = np.uint64(2 * pair), np.uint64(2 * pair + 1)  # unsigned: no check for wrapping
        adjoint[u], adjoint[t] = effect, by_state[u] + carry[u] * effect
        effect = (by_state[t] + carry[t] * by_state[u]) + (carry[t] * carry[u]) * effect
    return effect


@inlined
def _direct_scores(problem: Record, theta: FloatArray, work: FloatArray) -> None:
    """Each day's derivatives by phi and delta, at a given state."""
    n, z, by_z = problem.size, work[at.SHOCK], work[at.SHOCK_SCORE]
    if problem.free[PHI]:
        by_phi, lagged = work[at.SCORES + PHI], work[at.LAGGED]
        inverse_sigma = work[at.INVERSE_SIGMA]
        for t in range(n):
            by_phi[t] = -by_z[t] * inverse_sigma[t] * lagged[t]
    if problem.free[DELTA]:
        by_delta, log_sigma, delta = work[at.SCORES + DELTA], work[at.LOG_SIGMA], theta[DELTA]
        for t in range(n):
            by_delta[t] = (1 + z[t] * by_z[t]) * log_sigma[t] / delta


@kernel
def score_products(problem: Record, fit: Record, work: FloatArray, information: FloatArray) -> None:
    """The outer product of the daily scores (Berndt, Hall, Hall and Hausman 1974).

    It completes the rows SCORES of the fit last evaluated, so it can follow each only once.
    """
    n, by_state, carry = problem.size, work[at.STATE_SCORE], work[at.CARRY]
    density_scores(problem, fit.theta, work, True)
    sum_slopes(problem, fit.theta, work, information[0], True)  # the sums are not needed
    by_mu, by_z, inverse_sigma = work[at.SCORES + MU], work[at.SHOCK_SCORE], work[at.INVERSE_SIGMA]
    for t in range(n):
        by_mu[t] = -by_z[t] * inverse_sigma[t]
    for slot in range(at.RECURSION_SLOTS):
        if problem.free[slot]:
            slopes, scores = work[at.SLOPES + slot], work[at.SCORES + slot]
            has_direct_score = not OMEGA <= slot < DELTA
            state_slope = problem.first_slopes[slot]
            for t in range(n):
                scores[t] = by_state[t] * state_slope + (scores[t] if has_direct_score else 0.0)
                state_slope = slopes[t] + carry[t] * state_slope
    for i in range(SLOTS):
        for j in range(i + 1):
            both_free = problem.free[i] and problem.free[j]
            product = dot(work[at.SCORES + i], work[at.SCORES + j], n) if both_free else 0.0
            information[i, j] = information[j, i] = product

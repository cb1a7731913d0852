"""Paths of returns over several days, from each day's fit."""

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.ewma import DECAY, Ewma
from dlrisk.volatility.filtering import residual_blocks
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.kernels.paths import sum_paths
from dlrisk.volatility.regressors import MEASURES


class Paths:
    """The recursion that each day's fit implies, in units of that day's sigma.

    A realised variance or a range follows the path, as its regression on the variance and the
    shock in the window predicts. A covariate's future is unknown: it is held at its recent mean,
    with the weights beta^age that the recursion gives it.
    """

    def __init__(self, fits: RollingFit) -> None:
        self.fits = fits
        self.recursions = _recursions(fits)

    def sums(self, day: int, shocks: np.ndarray) -> np.ndarray:
        """The sum of each path's returns from `day` on, for shocks of shape (paths, horizon)."""
        row = self.fits.row(day)
        if np.isnan(self.recursions[row, -1]):
            from dlrisk.volatility import arch_backend

            return arch_backend.paths(self.fits, day, shocks.astype(float)).sum(axis=1)
        state, sums = np.empty((2, len(shocks)), np.float32)
        sum_paths(self.recursions[row], np.ascontiguousarray(shocks.T, np.float32), state, sums)
        return sums


def _recursions(fits: RollingFit) -> FloatArray:
    """For each day: mean, mu, phi, sigma, delta, level, rise, fall, beta. NaN leaves it to arch."""
    rows = np.full((len(fits.sigma), 9), np.nan)
    if not fits.spec.uses_arch:
        with np.errstate(divide="ignore", invalid="ignore"):  # on days without a fit
            rows[:] = np.column_stack(np.broadcast_arrays(*_fitted(fits)))
    for row in np.flatnonzero(fits.fallback == "flat window"):
        rows[row] = fits.mean[row], fits.mean[row], 0, 0, 1, 1, 0, 0, 0
    for row in np.flatnonzero(fits.fallback == "ewma"):
        mean, sigma = fits.mean[row], fits.sigma[row]
        level = Ewma.over(fits.window(fits.start + int(row)), fits.spec).omega / sigma**2
        rows[row] = mean, mean, 0, sigma, 2, level, 1 - DECAY, 1 - DECAY, DECAY
    return rows


def _fitted(fits: RollingFit) -> tuple[FloatArray | float, ...]:
    spec, sigma = fits.spec, fits.sigma
    theta = dict(zip(spec.parameter_names, fits.parameters.T, strict=True))
    alpha, gamma = theta["alpha"], theta.get("gamma", 0.0)
    beta, delta = theta.get("beta", 1 - alpha), theta.get("delta", spec.power)
    omega, rise, fall = theta["omega"], alpha, alpha + gamma
    if spec.variance == "egarch":
        omega, rise, fall = omega - alpha * np.sqrt(2 / np.pi), alpha + gamma, alpha - gamma
    elif spec.variance == "aparch":
        rise, fall = alpha * (1 - gamma) ** delta, alpha * (1 + gamma) ** delta
    terms = np.array(np.broadcast_arrays(omega, beta, rise, fall))
    for column, name in enumerate(spec.regressors):
        weight = theta[spec.regressor_names[column]]
        if name in MEASURES:
            terms += weight * _measurement_equations(fits, column, theta)
        else:
            terms[0] += weight * _recent_means(fits, column, beta)
    omega, beta, rise, fall = terms

    start = fits.mean, theta.get("mu", 0.0), theta.get("phi", 0.0), sigma
    if spec.variance == "egarch":
        return *start, 0, omega / 2 + (beta - 1) * np.log(sigma), rise / 2, fall / 2, beta
    return *start, delta, omega / sigma**delta, rise, fall, beta


def _measurement_equations(
    fits: RollingFit, column: int, theta: dict[str, FloatArray]
) -> FloatArray:
    """(4, days): a measure x as a sum of 1, the state, and the news of a rise and of a fall.

    With h = sigma^delta, x / h is fitted on 1 and |z|^delta of either sign by non-negative least
    squares. In EGARCH, x is fitted on 1, ln sigma^2 and |z| of either sign. This is the
    measurement equation of Hansen, Huang and Shek (2012), without its error.
    """
    from scipy.optimize import nnls

    spec, terms = fits.spec, np.zeros((4, len(fits.sigma)))
    fitted = fits.days[~np.isnan(theta["omega"])]
    for days, block in residual_blocks(fits, fitted):
        for day, z in zip(days, block, strict=True):
            row, window = day - fits.start, fits.window(day)
            at = {name: values[row] for name, values in theta.items()}
            errors = window[-len(z) :] - at.get("mu", 0) - at.get("phi", 0) * window[: len(z)]
            x, z, errors = (
                each[z != 0] for each in (fits.regressor_window(day)[-len(z) :, column], z, errors)
            )
            sigma, power = np.abs(errors / z), at.get("delta", spec.power)
            news = np.abs(z) ** (1 if spec.variance == "egarch" else power)
            design = np.column_stack([np.ones(len(z)), news * (z > 0), news * (z < 0)])
            if spec.variance == "egarch":
                design = np.insert(design, 1, 2 * np.log(sigma), axis=1)
                terms[:, row] = np.linalg.lstsq(design, x)[0]
            else:
                terms[1:, row] = nnls(design, x / sigma**power)[0]
    return terms


def _recent_means(fits: RollingFit, column: int, beta: FloatArray) -> FloatArray:
    means = np.empty(len(beta))
    for row, day in enumerate(fits.days):
        values = fits.regressor_window(day)[:, column]
        weights = beta[row] ** np.arange(len(values))[::-1]
        means[row] = weights @ values / weights.sum()
    return means

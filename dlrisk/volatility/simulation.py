"""Paths of returns over several days, from each day's fit."""

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.ewma import DECAY, Ewma
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.kernels.paths import sum_paths


class Paths:
    """The recursion that each day's fit implies, in units of that day's sigma.

    The regressors' future is unknown. Each is held at its recent mean, with the weights beta^age
    that the recursion gives it, so their part of the variance stays where it is.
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
    omega = theta["omega"]
    if spec.regressors:
        weights = np.column_stack([theta[name] for name in spec.regressor_names])
        omega = omega + np.vecdot(weights, _held_regressors(fits, beta))

    start = fits.mean, theta.get("mu", 0.0), theta.get("phi", 0.0), sigma
    if spec.variance == "egarch":
        level = (omega - alpha * np.sqrt(2 / np.pi)) / 2 + (beta - 1) * np.log(sigma)
        return *start, 0, level, (alpha + gamma) / 2, (alpha - gamma) / 2, beta
    rise, fall = alpha, alpha + gamma
    if spec.variance == "aparch":
        rise, fall = alpha * (1 - gamma) ** delta, alpha * (1 + gamma) ** delta
    return *start, delta, omega / sigma**delta, rise, fall, beta


def _held_regressors(fits: RollingFit, beta: FloatArray) -> FloatArray:
    held = np.empty((len(beta), len(fits.spec.regressors)))
    for row, day in enumerate(fits.days):
        values = fits.regressor_window(day)
        weights = beta[row] ** np.arange(len(values))[::-1]
        held[row] = weights @ values / weights.sum()
    return held

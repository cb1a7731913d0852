"""The fixed-design residual bootstrap of Beutner, Heinemann and Smeekes (2024)."""

from dataclasses import dataclass

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.volatility.filtering import residuals
from dlrisk.volatility.fits import RollingFit, law_shape
from dlrisk.volatility.kernels import layout, loops
from dlrisk.volatility.parameters import describe, from_published, to_published

_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Replicates:
    """One refit per row: its forecast for the day, its law's shape and its residuals."""

    mean: FloatArray  # (draws,)
    sigma: FloatArray  # (draws,)
    shape: FloatArray  # (draws, 2)
    residuals: FloatArray  # (draws, window)


def fixed_design_bootstrap(
    fits: RollingFit, day: int, draws: int, rng: np.random.Generator
) -> Replicates:
    """Refit a day's model to r* = mean + sigma z*, with z* drawn from its residuals.

    In each refit the recursion is still driven by the real returns. A day that has no parameters
    keeps its mean and sigma, and only its residuals are resampled.
    """
    spec, row = fits.spec, fits.row(day)
    if spec.uses_arch:
        raise DlriskError("The bootstrap needs a model of order (1, 1) with backend=numba.")
    pool = residuals(fits, day)
    shocks = rng.choice(pool, (draws, len(pool)))
    if np.isnan(fits.parameters[row]).any():
        mean, sigma = np.full(draws, fits.mean[row]), np.full(draws, fits.sigma[row])
        return Replicates(mean, sigma, np.tile(fits.shape_on(day), (draws, 1)), shocks)

    window, results = fits.window(day), np.empty((draws, loops.COLUMNS))
    estimates = np.zeros(2, layout.FIT)
    estimates["theta"] = from_published(spec, fits.parameters[[row]])
    step, work = np.zeros(1, layout.STEP), layout.work_array(len(window))
    problem, regressors = describe(spec), fits.regressor_window(day)
    loops.refit_samples(
        problem, window, regressors, _TOLERANCE, estimates, step, work, shocks, results
    )
    shape = law_shape(spec, to_published(spec, results[:, : layout.SLOTS]))
    return Replicates(results[:, loops.MEAN], results[:, loops.SIGMA], shape, shocks)

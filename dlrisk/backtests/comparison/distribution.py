"""Scores of a whole forecast distribution, and of its variance. Lower is better."""

import numpy as np

from dlrisk.core.arrays import FloatArray


def qlike_losses(variance: FloatArray, sigma: FloatArray) -> FloatArray:
    """Each day's ln sigma^2 + v / sigma^2, for a proxy v of the variance (Patton 2011).

    This form is finite where the proxy is zero, as a squared return often is.
    """
    forecast = np.where(sigma > 0, sigma, np.nan) ** 2
    return np.log(forecast) + variance / forecast

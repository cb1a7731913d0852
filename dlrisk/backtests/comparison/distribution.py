"""Scores of a whole forecast distribution, and of its variance. Lower is better."""

import numpy as np
from scipy.special import ndtr

from dlrisk.core.arrays import FloatArray

# Even steps in normal scores put nodes in both tails, where the quantiles change fastest.
_NODES = np.linspace(-3.875, 3.875, 32)
CRPS_PROBABILITIES = ndtr(_NODES)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def crps_losses(returns: FloatArray, quantiles: FloatArray) -> FloatArray:
    """Each day's continuous ranked probability score (Gneiting and Ranjan 2011).

    It is twice the integral over p of the pinball loss (1{r < q_p} - p)(q_p - r). `quantiles` has
    a row per day, at CRPS_PROBABILITIES.
    """
    gaps = quantiles - returns[:, None]
    return 2 * (((gaps > 0) - CRPS_PROBABILITIES) * gaps) @ _WEIGHTS


def qlike_losses(variance: FloatArray, sigma: FloatArray) -> FloatArray:
    """Each day's ln sigma^2 + v / sigma^2, for a proxy v of the variance (Patton 2011).

    This form is finite where the proxy is zero, as a squared return often is.
    """
    forecast = np.where(sigma > 0, sigma, np.nan) ** 2
    return np.log(forecast) + variance / forecast


def variance_proxy(returns: FloatArray, realised: FloatArray | None = None) -> FloatArray:
    """The realised variance on the days that have one, and else the squared return.

    A realised variance misses the move overnight, which would favour forecasts that are too low.
    So it is scaled to the mean of the squared returns (Hansen and Lunde 2005).
    """
    squares = returns**2
    if realised is None or not (known := (realised > 0) & ~np.isnan(returns)).any():
        return squares
    return np.where(known, realised * squares[known].sum() / realised[known].sum(), squares)

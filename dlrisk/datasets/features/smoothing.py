"""Summaries of the past. Given n values, each gives n + 1 rows, and row t uses only values[:t]."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.signal import lfilter

from dlrisk.core.arrays import BoolArray, FloatArray

TINY = 1e-30  # keeps a deviation positive while every return so far has been the same
_DAYS = 2**12  # the powers of a decay cost more than its filter, so many lengths share them


def past_mean(
    values: np.ndarray, half_life: float, prior: float = 0.0, prior_days: float = 0.0
) -> FloatArray:
    """The exponentially weighted mean, drawn towards `prior` as by `prior_days` more values."""
    decay = 0.5 ** (1 / half_life)
    padded = np.concatenate([np.zeros((1, *values.shape[1:])), values])
    sums = lfilter([1.0], [1.0, -decay], padded, axis=0)
    weights = _total_weights(decay, prior_days, -(-len(padded) // _DAYS) * _DAYS)[: len(padded)]
    sums += prior * prior_days
    return (sums.T / weights).T


@lru_cache(maxsize=128)
def _total_weights(decay: float, prior_days: float, days: int) -> FloatArray:
    return np.maximum((1 - decay ** np.arange(days)) / (1 - decay) + prior_days, 1)


def past_sum(values: FloatArray, days: int) -> FloatArray:
    """The sum of the last `days` values, or of all where there are fewer."""
    totals = np.concatenate([[0.0], values.cumsum()])
    return totals - totals[np.maximum(np.arange(len(totals)) - days, 0)]


def past_slope(predictor: FloatArray, outcome: FloatArray, half_life: float) -> FloatArray:
    """The weighted slope of `outcome` on `predictor` (n + 1 rows), drawn towards zero."""
    known = predictor[:-1]
    return past_mean(known * outcome, half_life, 0, 300) / (
        past_mean(known**2, half_life, 0, 300) + 0.05
    )


def surprise(values: FloatArray, usual: float) -> FloatArray:
    """Each value less the mean of those before it, which starts at `usual`. It gives n rows."""
    return values - past_mean(values, 500, usual, 50)[:-1]


SIGMA_PER_MEAN_SIZE = 1.3  # deviation over mean absolute return, for daily returns
USUAL_SIZE = 0.75  # of a shock
_WARM_UP = 20
_BLEND = {8: 0.55, 60: 0.35, 500: 0.1}  # the weight of each half-life


@dataclass(frozen=True, eq=False)
class Past:
    """n returns less their drift, and the n + 1 drifts and deviations for them and the next."""

    returns: FloatArray
    unchanged: BoolArray
    drift: FloatArray
    sigma: FloatArray
    # Where the returns were winsorised or deseasonalised: by what factor, and what was cut off.
    adjustment: FloatArray | float = 1.0
    excess: FloatArray | float = 0.0

    @staticmethod
    def by_moving_deviation(returns: FloatArray) -> "Past":
        """The same object for the same returns, so that what follows from it is computed once."""
        return _by_moving_deviation(returns.tobytes())

    def with_sigma(self, sigma: FloatArray) -> Self:
        """`sigma` covers the last days. A moving average stands in during the first window."""
        return replace(self, sigma=np.r_[moving_sigma(self.returns)[: -len(sigma)], sigma])

    @cached_property
    def shocks(self) -> FloatArray:
        """Returns over sigma, within bounds."""
        bounds = np.where(np.arange(len(self.returns)) < _WARM_UP, 2, 10)
        return np.clip(self.returns / self.sigma[:-1], -bounds, bounds)

    @cached_property
    def size_surprises(self) -> FloatArray:
        """How much larger than usual each shock was."""
        return surprise(np.minimum(np.abs(self.shocks), 4), USUAL_SIZE)

    def relative(self, deviation: FloatArray) -> FloatArray:
        """The log of another estimate of the deviation over the forecast one."""
        return np.log(np.clip(deviation / self.sigma, 0.1, 10))

    def volatility(self, half_life: float) -> FloatArray:
        """From absolute returns."""
        return self.relative(SIGMA_PER_MEAN_SIZE * past_mean(np.abs(self.returns), half_life))

    def trend(self, days: int) -> FloatArray:
        """The sum of the last returns, in deviations, with its extremes pulled in."""
        return np.arcsinh(past_sum(self.returns, days) / (self.sigma * np.sqrt(days)))


def moving_sigma(returns: FloatArray) -> FloatArray:
    """A deviation from a quick and a slow mean of the absolute returns."""
    sizes = np.abs(returns)
    return SIGMA_PER_MEAN_SIZE * (0.6 * past_mean(sizes, 10) + 0.4 * past_mean(sizes, 100)) + TINY


@lru_cache(maxsize=1)
def _by_moving_deviation(content: bytes) -> Past:
    returns = np.frombuffer(content)
    drift = _significant_drift(returns)
    centred = returns - drift[:-1]
    size = sum(weight * past_mean(np.abs(centred), days) for days, weight in _BLEND.items())
    return Past(centred, returns == 0, drift, SIGMA_PER_MEAN_SIZE * np.asarray(size) + TINY)


def _significant_drift(returns: FloatArray) -> FloatArray:
    """The trailing mean where it is large beside the deviation, as in a near-riskless book.

    It fades in as the mean grows from 0.3 to 0.6 mean absolute deviations; markets stay below.
    """
    mean = past_mean(returns, 125)
    deviation = past_mean(np.abs(returns - mean[:-1]), 125) + TINY
    return mean * np.clip(np.abs(mean) / (0.3 * deviation) - 1, 0, 1)

"""Extreme value models of the raw losses: peaks over a threshold, and block maxima."""

import numpy as np
from pydantic import Field
from scipy.special import boxcox, gamma, gammainc

from dlrisk.classical.base import BuiltIn, Task
from dlrisk.classical.distributions.empirical import Empirical
from dlrisk.classical.distributions.laws import tail_probabilities
from dlrisk.classical.distributions.pareto import HIGHEST_SHAPE, Estimator, fit_tails
from dlrisk.classical.distributions.samples import Windows
from dlrisk.classical.predictive import EmpiricalRules, LawModel, Predictive
from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.stats.pareto import FEWEST_TAIL_POINTS, LOWEST_SHAPE

_FEWEST_BLOCKS = 10
_NEARLY_GUMBEL = 1e-6


class PeaksOverThreshold(LawModel, EmpiricalRules):
    """The window's `tail_points` largest losses follow a Pareto tail."""

    estimator: Estimator = "gpd"
    """Maximum likelihood for a Pareto tail, or Hill's estimator."""
    tail_points: int | None = Field(None, ge=FEWEST_TAIL_POINTS)
    """Losses in the tail: by default 10% of the window for gpd, and 5% for hill."""

    def predictive(self, task: Task) -> Predictive:
        body = Empirical(Windows.of(task), self.quantile, self.es)
        law, fallback = fit_tails(body, task.days, self.estimator, self.tail_points)
        return Predictive(law, fallback=fallback)


class BlockMaxima(BuiltIn):
    """The worst loss of each `block` of m days follows a GEV law G, so a day's follows G^(1/m).

    VaR = location + scale ((-m ln(level))^-shape - 1) / shape. A window has few maxima, so they
    are fitted by probability-weighted moments (Hosking, Wallis and Wood 1985).
    """

    block: int = Field(10, ge=2)
    """Days in a block."""

    def forecast(self, task: Task) -> Forecast:
        if task.start < _FEWEST_BLOCKS * self.block:
            raise DlriskError(
                f"A window of {task.start} holds fewer than {_FEWEST_BLOCKS} blocks of "
                f"{self.block} days. Lower block, or lengthen the window."
            )
        fits = Windows.of(task).map(task.days, lambda x: _weighted_moments(self._maxima(x)))
        shape, location, scale = (values[:, None] for values in fits)
        p = tail_probabilities(task.levels)
        rate = -np.log1p(-p)
        var = location + scale * boxcox(1 / (self.block * rate), shape)
        tail_mean = self.block**-shape * gamma(1 - shape) * gammainc(1 - shape, rate) / p
        es = location + scale * (tail_mean - 1) / shape
        fallback = np.where(shape[:, 0] >= HIGHEST_SHAPE, "shape capped", "")
        return Forecast(task.start, task.levels, var, np.maximum(es, var), fallback=fallback)

    def _maxima(self, windows: FloatArray) -> FloatArray:
        whole = windows[:, windows.shape[1] % self.block :]
        return -whole.reshape(len(windows), -1, self.block).min(axis=2)


def _weighted_moments(maxima: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The shape, location and scale for each row."""
    ordered, count = np.sort(maxima), maxima.shape[1]
    lowest, j = ordered[:, 0], np.arange(count)
    gaps = ordered - lowest[:, None]
    b0 = gaps.mean(axis=1)
    b1 = (gaps * j).mean(axis=1) / (count - 1)
    b2 = (gaps * j * (j - 1)).mean(axis=1) / ((count - 1) * (count - 2))
    spread = 2 * b1 - b0
    c = spread / np.where(spread > 0, 3 * b2 - b0, 1) - np.log(2) / np.log(3)
    shape = np.clip(
        np.where(spread > 0, -7.8590 * c - 2.9554 * c**2, 0), LOWEST_SHAPE, HIGHEST_SHAPE
    )
    shape[abs(shape) < _NEARLY_GUMBEL] = _NEARLY_GUMBEL
    scale = spread / (gamma(1 - shape) * boxcox(2, shape))
    return shape, lowest + b0 - scale * (gamma(1 - shape) - 1) / shape, scale

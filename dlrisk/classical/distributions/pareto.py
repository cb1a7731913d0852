"""A sample with a generalised Pareto tail, fitted anew on each day."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dlrisk.classical.distributions.empirical import Empirical
from dlrisk.classical.distributions.laws import Law, Levels, Measures, tail_probabilities
from dlrisk.core.arrays import FloatArray, IntArray, StrArray
from dlrisk.core.errors import DlriskError
from dlrisk.stats.pareto import (
    FEWEST_TAIL_POINTS,
    hill_shape,
    maximum_likelihood,
    tail_survival,
    tail_var,
    tail_var_es,
)

Estimator = Literal["gpd", "hill"]

HIGHEST_SHAPE = 0.8  # ES is infinite from 1 on
# Hill's estimator has no scale of its own, so it needs the higher threshold.
_TAIL_SHARES = {"gpd": 0.1, "hill": 0.05}


@dataclass(frozen=True)
class ParetoTail(Law):
    """A sample whose largest losses are replaced by a Pareto tail (McNeil and Frey 2000)."""

    body: Empirical
    days: IntArray
    tails: FloatArray  # (days, 4), in the order of ParetoFit

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        tails = self._tails(days)
        beyond = (-returns > tails[0]) & (tails[1] > 0)
        result = self.body.cdf(days, returns)
        result[beyond] = tail_survival(-returns[beyond], *tails[:, beyond])
        return result

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        tails = self._tails(days)
        beyond = probabilities < tails[1]
        result = np.empty(len(days))
        result[beyond] = -tail_var(probabilities[beyond], *tails[:, beyond])
        result[~beyond] = self.body.quantile(days[~beyond], probabilities[~beyond])
        return result

    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        threshold, share, shape, scale = self._tails(days)[..., None]
        p = tail_probabilities(levels)
        var, es = tail_var_es(p, threshold, np.maximum(share, p), shape, scale)
        for column in np.flatnonzero((p >= share).any(axis=0)):
            # Below the threshold: the sample's own ES, with its tail's mean loss replaced.
            rows = p[column] >= share[:, 0]
            body_var, body_es = self.body.var_es(days[rows], (levels[column],))
            change = (share * scale / (1 - shape))[rows, 0] - self._mean_excess(days[rows])
            var[rows, column], es[rows, column] = body_var.T, body_es.T + change / p[column]
        return var, np.maximum(es, var)

    def _mean_excess(self, days: IntArray) -> FloatArray:
        return np.concatenate(
            [
                np.maximum(-values - self._tails(some)[0, :, None], 0).mean(axis=1)
                for some, values in self.body.sample.blocks(days)
            ]
        )

    def _tails(self, days: IntArray) -> FloatArray:
        return self.tails[np.searchsorted(self.days, days)].T


def fit_tails(
    body: Empirical, days: IntArray, estimator: Estimator, points: int | None
) -> tuple[ParetoTail, StrArray]:
    """Each day's tail, fitted to its `points` largest losses, and each day's fallback."""
    tails, fallback = body.sample.map(days, lambda values: _fit_block(values, estimator, points))
    return ParetoTail(body, days, tails), fallback


def _fit_block(
    values: FloatArray, estimator: Estimator, points: int | None
) -> tuple[FloatArray, StrArray]:
    size = values.shape[1]
    points = points or max(round(_TAIL_SHARES[estimator] * size), FEWEST_TAIL_POINTS)
    if points > size / 2:
        raise DlriskError(
            f"tail_points={points} is more than half of a window of {size}. Lower it, or "
            "lengthen the window."
        )
    losses = -np.sort(values)[:, : points + 1]
    threshold = losses[:, -1]
    excess = losses[:, :-1] - threshold[:, None]
    count = (excess > 0).sum(axis=1)  # losses that tie with the threshold are not beyond it
    enough = count >= FEWEST_TAIL_POINTS
    hill = enough & (threshold > 0) & (estimator == "hill")
    gpd = enough & ~hill
    shape, scale = np.zeros(len(values)), excess.sum(axis=1) / np.maximum(count, 1)
    if gpd.any():
        shape[gpd], scale[gpd] = maximum_likelihood(excess[gpd], HIGHEST_SHAPE)
    slope = hill_shape(excess[hill], threshold[hill], count[hill])
    shape[hill] = np.minimum(slope, HIGHEST_SHAPE)
    scale[hill] = shape[hill] * threshold[hill]
    fallback = np.select(
        [~enough, shape >= HIGHEST_SHAPE, gpd & (estimator == "hill")],
        ["exponential tail", "shape capped", "gpd tail"],
        "",
    )
    return np.column_stack([threshold, count / size, shape, scale]), fallback

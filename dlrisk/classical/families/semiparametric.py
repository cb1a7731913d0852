"""Models of VaR and ES alone, with no distribution, fitted by minimising the FZ0 score."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from pydantic import Field

from dlrisk.classical.base import LongSample, Task
from dlrisk.classical.families.historical import beyond_sample
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.levels import tail_probability
from dlrisk.stats.empirical import var_es
from dlrisk.stats.search import global_minimum

_REFIT = 125
_WIDEST_TAIL = 0.1


class ScoreDriven(LongSample):
    """A recursion for VaR and ES.

    A level with fewer than `tail_points` losses beyond it is too thin to identify a recursion, so
    it takes that of the level which has that many (90% at the least). Each level then scales the
    paths to fit its own losses. Where ES is a multiple of VaR, that scaling has the least FZ0.
    """

    costly: ClassVar[bool] = True
    bounds: ClassVar[tuple[tuple[float, float], ...]]

    include_mean: bool = True
    """Whether the forecast allows for the mean return."""
    tail_points: int = Field(125, ge=0)
    """The fewest losses beyond VaR for a level to get a recursion of its own."""

    @abstractmethod
    def kernel(self) -> Callable[..., None]:
        """Its recursion, from `score_kernels`."""

    def run(
        self, candidates: FloatArray, losses: FloatArray, p: float
    ) -> tuple[FloatArray, FloatArray]:
        """The mean FZ0 of each column of `candidates`, and the first one's path of VaR.

        The first parameter, 1 - persistence, is given and searched as its logarithm.
        """
        parameters = np.array(candidates, order="C")
        parameters[0] = np.exp(parameters[0])
        count = parameters.shape[1]
        scores, path = np.empty(count), np.empty(len(losses) + 1)
        self.kernel()(parameters, losses, p, np.empty((3, count)), scores, path)
        return scores, path

    def least_refit(self) -> int:
        return _REFIT

    def search(self, losses: FloatArray, p: float, seed: int) -> FloatArray:
        """The parameters with the least FZ0."""
        return global_minimum(lambda each: self.run(each, losses, p)[0], self.bounds, seed)

    def paths(self, losses: FloatArray, size: int, p: float, seed: int) -> FloatArray:
        """VaR and ES, each up to a factor, fitted to the first `size` losses and run over all."""
        path = self.run(self.search(losses[:size], p, seed)[:, None], losses, p)[1]
        return np.array([path, path])

    def forecast(self, task: Task) -> Forecast:
        answers = np.empty((2, len(task.days), len(task.levels)))
        failed = np.zeros(len(task.days), dtype=bool)
        for days in self.periods(task):
            size, rows = min(days[0], self.lookback(task)), days - task.start
            returns = task.returns[days[0] - size : days[-1]]
            mean = self.include_mean * returns[:size].mean()
            losses = mean - returns
            fits: dict[float, FloatArray | None] = {}
            for column, level in enumerate(task.levels):
                p = max(tail_probability(level), min(self.tail_points / size, _WIDEST_TAIL))
                if p not in fits:
                    fits[p] = self._fit(losses, size, p, task.schedule.seed)
                if (paths := fits[p]) is None:
                    failed[rows] = True
                    paths = np.ones((2, len(returns) + 1))
                answers[:, rows, column] = _at_level(paths, losses[:size], level) - mean
        limits = beyond_sample(task, task.start, grows=self.lookback(task) > task.start)
        return Forecast(
            task.start,
            task.levels,
            answers[0],
            answers.max(axis=0),
            fallback=np.where(failed, "historical", ""),
            note=f"{self.describe_fits(task)} {limits}".strip(),
        )

    def _fit(self, losses: FloatArray, size: int, p: float, seed: int) -> FloatArray | None:
        """The `paths` of the losses in units of their VaR; None if that is not positive."""
        unit, _ = var_es(-losses[:size], 1 - p)
        if unit <= 1e-6 * np.ptp(losses[:size]) or np.ptp(losses[:size]) == 0:
            return None
        return self.paths(losses / unit, size, p, seed)


def _at_level(paths: FloatArray, losses: FloatArray, level: float) -> FloatArray:
    """What the paths hold after `losses`, times the factors that make them VaR and ES on those."""
    var, es = paths[:, : len(losses)]
    factor, _ = var_es(-losses / var, level)
    shortfall = factor * var + np.maximum(losses - factor * var, 0) / tail_probability(level)
    return np.array([[factor], [np.mean(shortfall / es)]]) * paths[:, len(losses) :]


class Caviar(ScoreDriven):
    """Asymmetric-slope CAViaR with a proportional ES (Taylor 2019).

    VaR <- b0 + b1 max(L, 0) + b2 max(-L, 0) + b3 VaR, with no negative coefficient. Its
    asymmetric Laplace likelihood and FZ0 have the same optimum for returns of mean zero.
    """

    bounds = ((np.log(0.005), np.log(0.6)), (0.01, 1.5), (0.0, 8.0), (0.0, 6.0))

    def kernel(self) -> Callable[..., None]:
        from dlrisk.classical.families.score_kernels import caviar

        return caviar


class Gas(ScoreDriven):
    """The one-factor GAS model (Patton, Ziegel and Chen 2019).

    VaR = a exp(k), ES = b exp(k) and k <- beta k + gamma (1{L > VaR} L / (p ES) - 1). A hit at
    most doubles VaR or lifts it to the loss, since the exponential of a crash is absurd.
    """

    bounds = ((np.log(0.002), np.log(0.3)), (0.0, 0.6), (-1.0, 0.7), (1.05, 3.0))

    def kernel(self) -> Callable[..., None]:
        from dlrisk.classical.families.score_kernels import gas

        return gas


# CAESar: conditional autoregressive ES (Gatta, Lillo and Mazzarisi 2024).

_LEAST_CONSTANT = 1e-5  # in unconditional VaRs
_BOUNDS = [(_LEAST_CONSTANT, 2.0), (0.0, 2.0), (0.0, 2.0), (0.0, 1.0), (0.0, 1.0)] * 2
# The score is so flat that a usual tolerance stops at the start, so the steps set the end.
_SEARCH = {"ftol": 1e-9, "maxiter": 40}


class Caesar(Caviar):
    """VaR and ES each follow the last loss, the last gain, and the last VaR and ES.

    With the gap G = ES - VaR, the paper's asymmetric-slope model is
    (VaR, G) <- A (1, max(L, 0), max(-L, 0), VaR, G), for a matrix A of 2 by 5. No entry is
    negative here, so ES never crosses VaR; the paper has a penalty for that. The search for the
    least FZ0 starts from `caviar`, which is the special case of a G proportional to VaR.
    """

    def paths(self, losses: FloatArray, size: int, p: float, seed: int) -> FloatArray:
        # A search over kinks would blow up a change in the last bit, such as another unit makes.
        losses = losses.astype(np.float32).astype(float)
        start, gap = self._proportional(losses[:size], p, seed)
        return recursion(fit(start, gap, losses[:size], p), gap, losses, p)[2]

    def _proportional(self, losses: FloatArray, p: float, seed: int) -> tuple[FloatArray, float]:
        """The fitted `caviar` as a matrix A, and its G over VaR."""
        best = self.search(losses, p, seed)
        var = self.run(best[:, None], losses, p)[1][:-1]
        gap = max(np.maximum(losses / var - 1, 0).mean() / p, 0.01)
        rate = np.exp(best[0])
        news = rate * best[1:]
        return np.array([[*news, 1 - rate, 0], [*(gap * news), 0, 1 - rate]]), gap


def recursion(
    matrix: FloatArray, gap: float, losses: FloatArray, p: float
) -> tuple[float, FloatArray, FloatArray]:
    """The mean FZ0, its gradient, and the paths of VaR and ES from a VaR of 1 and a G of `gap`."""
    from dlrisk.classical.families.score_kernels import caesar

    gradient, paths = np.zeros((2, 5)), np.empty((2, len(losses) + 1))
    paths[:, 0] = 1.0, gap
    score = caesar(matrix, losses, p, paths, gradient)
    paths[1] += paths[0]
    return score, gradient / len(losses), paths


def fit(start: FloatArray, gap: float, losses: FloatArray, p: float) -> FloatArray:
    """The matrix with the least FZ0 among the stable ones that descent from `start` meets."""
    from scipy.optimize import minimize

    best_score, best = np.inf, start

    def score(point: FloatArray) -> tuple[float, FloatArray]:
        nonlocal best_score, best
        matrix = point.reshape(2, 5).copy()
        (a, b), (c, d) = matrix[:, 3:].tolist()
        if max(a, d) >= 1 or (1 - a) * (1 - d) <= b * c:  # an eigenvalue of 1 or more
            return best_score + 1, np.zeros(len(point))
        value, gradient, _ = recursion(matrix, gap, losses, p)
        if value < best_score:
            best_score, best = value, matrix
        return value, gradient.ravel()

    first = start.ravel().clip(*np.transpose(_BOUNDS))
    minimize(score, first, jac=True, method="SLSQP", bounds=_BOUNDS, options=_SEARCH)
    return best

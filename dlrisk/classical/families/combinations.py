"""Forecasts made from other models' forecasts (Taylor 2020)."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from dlrisk.classical.base import Params
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast, horizon_returns
from dlrisk.core.levels import tail_probability

_FEWEST_SCORED_DAYS = 250


class Combination(Params):
    """A rule that combines other models' forecasts."""

    of: tuple[str, ...] | None = Field(None, min_length=1)
    """The labels of its members. By default, every model that is no combination."""

    @abstractmethod
    def combine(self, members: Sequence[Forecast], returns: FloatArray, horizon: int) -> Forecast:
        """One forecast from those of the members, which share their days and levels."""


class Mean(Combination):
    """The equal-weight average."""

    def combine(self, members: Sequence[Forecast], returns: FloatArray, horizon: int) -> Forecast:
        return average(members)


class Median(Combination):
    """The median VaR and the median ES."""

    def combine(self, members: Sequence[Forecast], returns: FloatArray, horizon: int) -> Forecast:
        return _pool(members, np.median)


class MinimumScore(Combination):
    """Convex weights for the VaRs, and others for the gaps from VaR to ES, with the least FZ0.

    They are estimated every `refit` days on up to `lookback` earlier days whose returns are known.
    A far tail has too few hits for so many weights, so the mean FZ0 gets a penalty:
    shrinkage |weights - equal weights|^2 / expected hits. Taylor (2020) has none.
    """

    lookback: int = Field(2500, ge=_FEWEST_SCORED_DAYS)
    """The most past days that the weights are fitted on."""
    refit: int = Field(125, ge=1)
    """Days between fits of the weights."""
    shrinkage: float = Field(5.0, ge=0)
    """The pull towards equal weights."""

    def combine(self, members: Sequence[Forecast], returns: FloatArray, horizon: int) -> Forecast:
        result = average(members)
        losses = -horizon_returns(returns, min(horizon, len(returns)))[result.start :]
        equal = np.ones(len(result.var), dtype=bool)
        first_fit = _FEWEST_SCORED_DAYS + horizon - 1
        for row in range(first_fit, len(result.var), self.refit):
            known = row - horizon + 1
            past, ahead = slice(max(known - self.lookback, 0), known), slice(row, row + self.refit)
            equal[ahead] = False
            for column, level in enumerate(result.levels):
                var, gap = _columns(members, past, column)
                usable = var.min(axis=1) + gap.min(axis=1) > 0  # FZ0 needs a positive ES
                if usable.sum() < _FEWEST_SCORED_DAYS:
                    equal[ahead] = True
                    continue
                scored = var[usable], gap[usable], losses[past][usable]
                weights = _least_fz0(*scored, level, self.shrinkage)
                var, gap = _columns(members, ahead, column)
                result.var[ahead, column] = var @ weights[0]
                result.es[ahead, column] = result.var[ahead, column] + gap @ weights[1]
        note = f"Weights refitted every {self.refit} days on up to {self.lookback:,} days."
        return replace(result, fallback=np.where(equal, "equal weights", ""), note=note)


def average(forecasts: Iterable[Forecast]) -> Forecast:
    """The equal-weight average of forecasts with the same levels, on the days that all cover."""
    return _pool(list(forecasts), np.mean)


def _pool(members: Sequence[Forecast], statistic: Callable[..., FloatArray]) -> Forecast:
    start, levels = max(member.start for member in members), members[0].levels
    aligned = [member.since(start).at(levels) for member in members]
    var = statistic([member.var for member in aligned], axis=0)
    return Forecast(start, levels, var, statistic([member.es for member in aligned], axis=0))


def _columns(
    members: Sequence[Forecast], rows: slice, column: int
) -> tuple[FloatArray, FloatArray]:
    """The members' VaRs, and their gaps from VaR to ES, each (days, members)."""
    var = np.column_stack([member.var[rows, column] for member in members])
    return var, np.column_stack([member.es[rows, column] for member in members]) - var


def _least_fz0(
    var: FloatArray, gap: FloatArray, losses: FloatArray, level: float, shrinkage: float
) -> FloatArray:
    """The two rows of weights, for VaR and for the gap."""
    from scipy.optimize import minimize

    p, count = tail_probability(level), var.shape[1]
    # Each day in its own unit, which leaves the best weights as they are. Rounding keeps the
    # search over this kinked surface on one path whatever the unit of the returns.
    unit = (var + gap).mean(axis=1)
    var, gap = (var / unit[:, None]).round(5), (gap / unit[:, None]).round(5)
    losses = (losses / unit).round(5)

    def score(weights: FloatArray) -> tuple[float, FloatArray]:
        v = var @ weights[:count]
        e = np.maximum(v + gap @ weights[count:], 1e-6)
        target = v + np.maximum(losses - v, 0) / p
        by_es = (1 - target / e) / e
        by_var = by_es + (1 - (losses > v) / p) / e
        tilt = weights - 1 / count
        total = np.sum(target / e + np.log(e)) + shrinkage / p * (tilt @ tilt)
        slope = np.concatenate([by_var @ var, by_es @ gap]) + 2 * shrinkage / p * tilt
        return total / len(v), slope / len(v)

    sums = np.kron(np.eye(2), np.ones(count))
    start = np.full(2 * count, 1 / count)
    found = minimize(
        score,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "eq", "fun": lambda w: sums @ w - 1, "jac": lambda w: sums},
        options={"ftol": 1e-5},
    )
    weights = (found.x if found.fun < score(start)[0] else start).clip(0).reshape(2, count)
    return weights / weights.sum(axis=1, keepdims=True)

"""VaR and ES of positions, in money. The methods are those of Miljanić (2010), chapter 4."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import tail_probability

_LEAST_VARIANCE = 0.1


@dataclass(frozen=True)
class Positions:
    """A book by risk factor. A price moves by a simple return, a bond's yield by a difference.

    With S the underlying's price, options add `delta` = ΔS and `gamma` = ΓS² to its factor.
    """

    money: FloatArray  # (factors,) held in the asset itself
    duration: FloatArray  # (factors,) a bond's modified duration, and 0 for a price
    delta: FloatArray
    gamma: FloatArray
    theta: float = 0.0  # the options' gain from one quote to the next

    @property
    def bonds(self) -> BoolArray:
        """Which factors are yields."""
        return self.duration > 0

    @property
    def convexity(self) -> FloatArray:
        """V''(k) / V of a bond at simple interest, which is twice its squared duration."""
        return 2 * self.duration**2

    @property
    def exposures(self) -> FloatArray:
        """The first derivative of the book's value by each factor: V, -D V or ΔS."""
        return self.money * np.where(self.bonds, -self.duration, 1) + self.delta

    def bonds_only(self) -> Self:
        """The book without its other positions."""
        none = np.zeros_like(self.money)
        return replace(self, money=self.money * self.bonds, delta=none, gamma=none, theta=0.0)

    def quadratic_profit(self, moves: FloatArray, days: int) -> FloatArray:
        """Δ dS + Γ dS² / 2 + Θ dt, and -D V dy + C V dy² / 2 for a bond, for each row of moves."""
        curvature = self.gamma + self.convexity * self.money
        return moves @ self.exposures + moves**2 @ curvature / 2 + self.theta * days

    def full_profit(self, moves: FloatArray, days: int) -> FloatArray:
        """The same with bonds revalued exactly, at V / (1 + D dy). Options keep their greeks."""
        return self.profits(moves).sum(axis=1) + self.theta * days

    def profits(self, moves: FloatArray) -> FloatArray:
        """`full_profit` before theta, with a column for each factor."""
        returns = moves.copy()
        returns[:, self.bonds] = 1 / (1 + self.duration[self.bonds] * moves[:, self.bonds]) - 1
        return returns * self.money + moves * self.delta + moves**2 * self.gamma / 2


def covariance(moves: FloatArray, decay: float | None = None) -> FloatArray:
    """The sample covariance of the columns, or with `decay` RiskMetrics' EWMA about zero.

    The EWMA weight of the n-th latest of N rows is (1 - λ) λ^(n-1) / (1 - λ^N).
    """
    if decay is None:
        return np.atleast_2d(np.cov(moves, rowvar=False))
    weights = decay ** np.arange(len(moves))[::-1]
    return (moves.T * weights / weights.sum()) @ moves


def normal_contributions(
    exposures: FloatArray, covariance: FloatArray, level: float
) -> tuple[FloatArray, FloatArray]:
    """Each position's Euler share of VaR = z √(x'Σx) and of ES = φ(z) √(x'Σx) / p.

    The share of x_i in √(x'Σx) is x_i (Σx)_i / √(x'Σx), so the shares sum to the total.
    """
    variances = exposures * (covariance @ exposures)
    total = variances.sum()
    deviations = variances / np.sqrt(total) if total > 0 else np.zeros_like(variances)
    z = ndtri(level)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return z * deviations, density / tail_probability(level) * deviations


def tail_shares(profits: FloatArray, level: float) -> FloatArray:
    """Each column's share of the ES of the rows' sums: E[L_i | L >= VaR] / ES (Tasche 1999).

    The row at the edge of the tail counts in part, so that the tail holds exactly 1 - level.
    """
    worst_first = profits[np.argsort(profits.sum(axis=1), kind="stable")]
    mass = np.clip(tail_probability(level) * len(profits) - np.arange(len(profits)), 0, 1)
    losses = -mass @ worst_first
    return losses / losses.sum() if losses.sum() > 0 else np.full(len(losses), np.nan)


def at_latest_volatility(profits: FloatArray, decay: float) -> FloatArray:
    """Each column times σ(next day) / σ(its own day), with EWMA variances (Hull and White 1998).

    A variance is kept above a tenth of its mean, or a jump after stale quotes would swamp the rest.
    """
    squares = profits**2
    mean = squares.mean(axis=0)
    smoothed = pd.DataFrame(np.vstack([mean, squares])).ewm(alpha=1 - decay, adjust=False).mean()
    variances = np.maximum(smoothed.to_numpy(), np.where(mean > 0, _LEAST_VARIANCE * mean, 1))
    return profits * np.sqrt(variances[-1] / variances[:-1])


def normal_moves(covariance: FloatArray, scenarios: int, seed: int) -> FloatArray:
    """Correlated normal moves with mean zero, a row per scenario."""
    rng = np.random.default_rng(seed)
    return rng.multivariate_normal(np.zeros(len(covariance)), covariance, scenarios, method="eigh")


def gbm_moves(normal: FloatArray, covariance: FloatArray, bonds: BoolArray) -> FloatArray:
    """The returns exp(x - σ² / 2) - 1 of driftless geometric Brownian prices, from normal x.

    This solves the process exactly, so it needs no steps. Yields stay normal: they can be negative.
    """
    return np.where(bonds, normal, np.expm1(normal - np.diag(covariance) / 2))


def past_moves(factors: FloatArray, bonds: BoolArray, days: int = 1) -> FloatArray:
    """Every overlapping move over `days` rows of prices and yields."""
    return (factors[days:] - factors[:-days]) / np.where(bonds, 1, factors[:-days])

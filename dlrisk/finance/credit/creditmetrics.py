"""CreditMetrics (Gupton, Finger and Bhatia 1997): a credit book's value in one year."""

import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import tail_probability
from dlrisk.stats.empirical import var_es

logger = logging.getLogger(__name__)

Rule = Literal["strict", "nearest"]

MOST_OUTCOMES = 1_000_000
_CELLS_A_BLOCK = 100_000  # small enough for the processor's cache


@dataclass(frozen=True)
class Book:
    """A row per obligor. The states run from the best rating to default, which is the last."""

    probabilities: FloatArray  # (obligors, states)
    values: FloatArray  # (obligors, states); in default, the mean recovery in money
    face: FloatArray  # (obligors,) the most that can be recovered
    recovery_sd: FloatArray  # (obligors,) in money

    @property
    def means(self) -> FloatArray:
        """Each obligor's expected value, Σ p_i V_i."""
        return (self.probabilities * self.values).sum(axis=1)

    @property
    def deviations(self) -> FloatArray:
        """Each obligor's standard deviation, √(Σ p_i (V_i² + σ_i²) - mean²)."""
        migration = (self.probabilities * (self.values - self.means[:, None]) ** 2).sum(axis=1)
        return np.sqrt(migration + self.probabilities[:, -1] * self.recovery_sd**2)

    @property
    def outcomes(self) -> float:
        """How many joint states the book can end in."""
        with np.errstate(over="ignore"):
            return float((self.probabilities > 0).sum(axis=1).prod(dtype=float))


@dataclass(frozen=True)
class ValueDistribution:
    """The distinct values that a book can have, in ascending order, and their probabilities."""

    values: FloatArray
    probabilities: FloatArray

    @property
    def mean(self) -> float:
        return float(self.probabilities @ self.values)

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.probabilities @ (self.values - self.mean) ** 2))

    def var_es(self, level: float, rule: Rule = "strict") -> tuple[float, float]:
        """Credit VaR and ES: how far the p-quantile, and the mean of the tail, are below the mean.

        `strict` takes the lowest value whose cumulative probability reaches p. `nearest` takes the
        value whose cumulative probability is nearest to p, and ends the tail there.
        """
        changes = self.values - self.mean
        if rule == "nearest":
            return var_es(changes, level, "nearest", "mean", self.probabilities)
        return var_es(changes, level, weights=self.probabilities)

    def var_error(self, level: float, scenarios: int) -> float:
        """The standard error of a simulated VaR: half the gap of the quantiles at p ± its error."""
        p = tail_probability(level)
        error = np.sqrt(p * level / scenarios)
        low, high = np.searchsorted(self.probabilities.cumsum()[:-1], [p - error, p + error])
        return float(self.values[high] - self.values[low]) / 2


def exact_distribution(book: Book) -> ValueDistribution:
    """Every joint state of independent obligors, with recoveries at their means."""
    if book.outcomes > MOST_OUTCOMES:
        raise DlriskError(
            f"{len(book.face)} obligors have over {MOST_OUTCOMES:,} joint states, too many to "
            "list. Use method=simulation."
        )
    totals, chances = np.zeros(1), np.ones(1)
    for values, probabilities in zip(book.values, book.probabilities, strict=True):
        possible = probabilities > 0
        totals = np.add.outer(totals, values[possible]).ravel()
        chances = np.outer(chances, probabilities[possible]).ravel()
    return _merged(totals, chances)


def factor_loadings(correlation: FloatArray, factors: IntArray, share: float = 1.0) -> FloatArray:
    """Loadings, (obligors, factors), on independent normal factors.

    Obligor i owes `share` of its variance to factor `factors[i]`, so that two obligors have the
    asset correlation share * correlation[factors[i], factors[j]].
    """
    variances, directions = np.linalg.eigh(correlation)
    return (directions * np.sqrt(share * variances.clip(0)))[factors]


def simulated_distribution(
    book: Book, loadings: FloatArray, scenarios: int, seed: int = 0
) -> ValueDistribution:
    """Values under correlated migrations and beta-distributed recoveries.

    An obligor's asset return is standard normal: its loadings times the factors, plus noise of its
    own. Its new rating is the band that the return falls in, the bands being cut at the normal
    quantiles of its cumulative transition probabilities. Recoveries are independent.
    """
    rng = np.random.default_rng(seed)
    count, states = book.values.shape
    noise = np.sqrt((1 - (loadings**2).sum(axis=1)).clip(0))
    # Column s is the return below which an obligor ends in a state worse than s.
    cuts = ndtri(book.probabilities[:, :0:-1].cumsum(axis=1)[:, ::-1].clip(0, 1))
    edges = np.c_[np.full(count, np.inf), cuts, np.full(count, -np.inf)]
    # Most obligors end in their likeliest state, so only the others are looked up.
    usual = book.probabilities.argmax(axis=1)
    upper, lower = edges[np.arange(count), usual], edges[np.arange(count), usual + 1]
    usual_values = book.values[np.arange(count), usual]
    always_drawn = (usual == states - 1) & (book.recovery_sd > 0)
    upper[always_drawn] = -np.inf

    totals = np.full(scenarios, usual_values.sum())
    block = max(_CELLS_A_BLOCK // count, 1)
    for first in range(0, scenarios, block):
        size = min(block, scenarios - first)
        returns = rng.standard_normal((size, count))
        returns *= noise
        returns += rng.standard_normal((size, loadings.shape[1])) @ loadings.T
        cells = np.flatnonzero((returns >= upper) | (returns < lower))
        rows, movers = np.divmod(cells, count)
        moved, ends = returns.take(cells), np.zeros_like(cells)
        for cut in cuts.T:
            ends += moved < cut.take(movers)
        values = book.values[movers, ends]
        drawn = (ends == states - 1) & (book.recovery_sd[movers] > 0)
        values[drawn] = _recoveries(book, movers[drawn], rng)
        totals[first : first + size] += np.bincount(rows, values - usual_values[movers], size)
    return _merged(totals, np.full(scenarios, 1 / scenarios))


def _recoveries(book: Book, obligors: IntArray, rng: np.random.Generator) -> FloatArray:
    """Draws from the beta law on [0, face] that has each obligor's mean and deviation."""
    face = book.face[obligors]
    mean, deviation = book.values[obligors, -1] / face, book.recovery_sd[obligors] / face
    precision = mean * (1 - mean) / deviation**2 - 1
    return face * rng.beta(mean * precision, (1 - mean) * precision)


def _merged(values: FloatArray, probabilities: FloatArray) -> ValueDistribution:
    """Join values that differ only by the order in which they were summed."""
    unit = 1e-12 * (abs(values).max() or 1)
    order = values.argsort()
    firsts = np.flatnonzero(np.diff(values[order], prepend=-np.inf) > unit)
    return ValueDistribution(values[order[firsts]], np.add.reduceat(probabilities[order], firsts))


_ROUNDING = 5e-4  # published rows, to a hundredth of a percent, miss 1 by this much
_DEFAULT_NAMES = ("d", "default", "def", "sd")


def check_transitions(matrix: pd.DataFrame) -> pd.DataFrame:
    """A one-year transition matrix without its default row, and with rows that sum to one.

    The columns are the ratings from best to worst, and then default.
    """
    default = matrix.columns[-1]
    if default.lower() not in _DEFAULT_NAMES:
        raise DlriskError(
            f"The last column of the transition matrix is {default}. "
            "List the ratings from best to worst, and then default, named D."
        )
    totals = matrix.sum(axis=1, skipna=False)
    for rating, total in totals.items():
        if rating not in matrix.columns:
            raise DlriskError(f"The transition matrix has a row {rating}. Give it a column too.")
        if (matrix.loc[rating] < 0).any():
            raise DlriskError(f"Row {rating} of the transition matrix is negative. Correct it.")
        if not abs(total - 1) <= _ROUNDING:
            cure = "Write fractions, not percentages." if abs(total - 100) < 1 else "Correct it."
            raise DlriskError(
                f"Row {rating} of the transition matrix sums to {total:g}, not 1. {cure}"
            )
    if default in matrix.index and matrix.loc[default, default] < 1 - _ROUNDING:
        raise DlriskError(
            f"Nobody leaves default. Put 1 at ({default}, {default}), or drop the row."
        )
    if (miss := (totals - 1).abs().max()) > 1e-9:
        logger.info("Transition rows miss 1 by up to %.1g, and were rescaled.", miss)
    return matrix.div(totals, axis=0).drop(index=default, errors="ignore")


def cumulative_defaults(transitions: pd.DataFrame, years: int) -> pd.DataFrame:
    """Each rating's cumulative default rates, from the powers of a checked transition matrix."""
    ratings = list(transitions.columns[:-1])
    if missing := [rating for rating in ratings if rating not in transitions.index]:
        raise DlriskError(f"The transition matrix has a column {missing[0]}. Give it a row too.")
    matrix = transitions.loc[ratings].to_numpy()
    rates = {0: np.zeros(len(ratings))}
    for year in range(1, years + 1):
        rates[year] = matrix @ np.r_[rates[year - 1], 1]
    return pd.DataFrame(rates, ratings).drop(columns=0)


def forward_values(coupon: float, years: int, forward_rates: FloatArray) -> FloatArray:
    """What a bond of face 1 and `years` to maturity is worth in a year, in each rating.

    V = c + Σ_t cash_t / (1 + f_t)^t, with that year's coupon c, over the years that then remain.
    Row r of `forward_rates` holds rating r's zero rates, one year forward, for 1, 2, ... years.
    """
    cash = np.full(years, coupon, dtype=float)
    cash[-1] += 1
    discount = (1 + forward_rates[:, : years - 1]) ** -np.arange(1.0, years)
    return cash[0] + discount @ cash[1:]

"""Comparing two models by their daily scores on the same days."""

from math import ceil

import numpy as np
from scipy.special import stdtr

from dlrisk.backtests.base import BacktestResult, too_short, undefined
from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import tail_probability

FEWEST_DAYS = 10
# A model that forecasts too little gains a little on every calm day, and pays on the rare hits.
# With fewer expected hits than this, tests take its luck for skill: see docs/size-and-power.md.
FEWEST_HITS = 10


def days_needed(level: float, horizon: int = 1) -> int:
    """The fewest days on which a comparison of scores holds its size.

    Hits of overlapping returns come in runs, of about (h + 1) / 2 days, and a run counts once.
    """
    return ceil(round(FEWEST_HITS * (horizon + 1) / 2 / tail_probability(level), 6))


def diebold_mariano(
    losses: FloatArray, rival_losses: FloatArray, horizon: int = 1
) -> BacktestResult:
    """The mean difference over its HAC standard error, two-sided (Diebold and Mariano 1995).

    A negative statistic favours the first model.
    """
    days = len(losses)
    if days < FEWEST_DAYS:
        return too_short(days, FEWEST_DAYS)
    if are_tied(losses, rival_losses):
        return BacktestResult(0.0, 1.0, "The scores are the same on every day.")
    differences = losses - rival_losses
    if is_constant(differences):
        return undefined("The scores differ by the same amount on every day.")
    statistic = differences.mean() * np.sqrt(days) / long_run_deviation(differences, horizon)
    return BacktestResult(float(statistic), float(two_sided_p(statistic, days, horizon)))


def two_sided_p(statistics: FloatArray, days: int, horizon: int) -> FloatArray:
    """By Student's law, with a degree of freedom less than the days that do not overlap."""
    return 2 * stdtr(max(days // horizon - 1, 1), -np.abs(statistics))


def memory(days: int, horizon: int) -> int:
    """The days over which differences may depend on each other: n^(1/3), and more for overlap."""
    return ceil(round(days ** (1 / 3), 9)) + 1 + 3 * (horizon - 1)


def long_run_deviation(differences: FloatArray, horizon: int) -> FloatArray:
    """The root of Newey and West's (1987) variance, along the last axis."""
    days = differences.shape[-1]
    width = memory(days, horizon)
    # The squares of moving sums add up to the Bartlett-weighted autocovariances.
    running = (differences - differences.mean(-1, keepdims=True)).cumsum(-1)
    sums = np.zeros((*differences.shape[:-1], days + width - 1))
    sums[..., :days] = running
    sums[..., width:] -= running[..., :-1]
    return np.sqrt(np.einsum("...i,...i", sums, sums) / (days * width))


def are_tied(losses: FloatArray, rival_losses: FloatArray) -> bool:
    """Whether two models score the same on every day, but for rounding."""
    return bool(np.abs(losses - rival_losses).max() <= 1e-12 * np.abs(losses).max())


def is_constant(differences: FloatArray) -> BoolArray:
    """Whether differences vary by rounding alone, along the last axis."""
    low, high = differences.min(-1), differences.max(-1)
    return high - low <= 1e-9 * np.maximum(high, -low)

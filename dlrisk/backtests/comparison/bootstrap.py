"""Comparing many models by a block bootstrap: the model confidence set and stepdown tests.

Each resample gets a standard error of its own. That corrects for the skew of score differences,
which makes the normal law favour a model that forecasts too little.
"""

import numpy as np
from scipy.sparse import csr_array

from dlrisk.backtests.base import Simulation, shared
from dlrisk.backtests.comparison.differences import FEWEST_DAYS, are_tied, memory
from dlrisk.core.arrays import FloatArray, IntArray

_MCS_DRAWS = 1000


def model_confidence_set(losses: FloatArray, seed: int = 0, horizon: int = 1) -> FloatArray:
    """The MCS p-value of each column of days by models (Hansen, Lunde and Nason 2011).

    The statistic is the largest t of any pair, as in arch, on a stationary bootstrap with blocks
    of sqrt(n) days on average. Models with the same scores enter as one, and tie.
    """
    days, models = losses.shape
    distinct, position = np.unique(first_twins(losses.T), return_inverse=True)
    if len(distinct) == 1:
        return np.ones(models)
    if days < FEWEST_DAYS:
        return np.full(models, np.nan)
    losses = losses[:, distinct]
    means, block = losses.mean(axis=0), max(int(np.sqrt(days)), memory(days, horizon))
    errors = _resamples(days, block, seed) @ (losses - means).cumsum(axis=0) / days
    first, second = np.triu_indices(len(distinct), 1)
    gaps, null = means[first] - means[second], errors.T[first] - errors.T[second]
    # A constant difference has no variance, and is certain.
    deviations = np.maximum(np.sqrt(np.mean(null**2, axis=1)), 1e-12 * np.abs(losses).max())
    return _eliminate(gaps / deviations, null / deviations[:, None], len(distinct))[position]


def studentised_confidence_set(losses: FloatArray, seed: int = 0, horizon: int = 1) -> FloatArray:
    """As `model_confidence_set`, but each resample has standard errors of its own.

    It draws non-overlapping blocks of sqrt(n) days. A mean over many series has little daily noise
    left to hide its slow swings, and the usual bootstrap then rejects up to twice too often.
    """
    days, (distinct, position) = len(losses), np.unique(first_twins(losses.T), return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(position))
    count = max(days // max(int(np.sqrt(days)), memory(days, horizon)), 2)
    first, second = (distinct[each] for each in np.triu_indices(len(distinct), 1))
    blocks = np.arange(days) * count // days
    observed, null = studentised(losses.T[first] - losses.T[second], blocks, count, seed)
    return _eliminate(np.nan_to_num(observed), null, len(distinct))[position]


def _eliminate(observed: FloatArray, null: FloatArray, models: int) -> FloatArray:
    """MCS p-values from each pair's t statistic, in the order of `np.triu_indices`."""
    pairs = np.triu_indices(models, 1)
    worse, better = np.where(observed > 0, pairs, pairs[::-1])
    observed, null = np.abs(observed), np.abs(null)
    p_values, left, highest = np.ones(models), np.arange(len(observed)), 0.0
    while len(left):
        clearest = left[observed[left].argmax()]
        highest = max(highest, float(np.mean(null[left].max(axis=0) > observed[clearest])))
        p_values[worse[clearest]] = highest
        left = left[(worse[left] != worse[clearest]) & (better[left] != worse[clearest])]
    return p_values


def first_twins(losses: FloatArray) -> IntArray:
    """For each row of daily scores, the first row that is the same but for rounding."""
    means, rounding = losses.mean(axis=1), 1e-11 * np.abs(losses).max()
    close = np.abs(means[:, None] - means) <= rounding
    return np.array(
        [
            next(j for j in np.flatnonzero(row) if j == i or are_tied(losses[i], losses[j]))
            for i, row in enumerate(close)
        ]
    )


@shared
def _resamples(days: int, block: int, seed: int) -> csr_array:
    """The matrix that takes running sums of centred values to the sum of each resample.

    A block adds the running sum at its end, less that at its start. That holds too where it wraps
    round the end, since the values sum to zero.
    """
    rng = Simulation(seed).rng("stationary bootstrap")
    enough = int(days / block + 6 * np.sqrt(days / block)) + 6
    reached = np.minimum(rng.geometric(1 / block, (_MCS_DRAWS, enough)).cumsum(axis=1), days)
    reached[:, -1] = days
    lengths = np.diff(reached, prepend=0)
    used = lengths > 0
    starts = rng.integers(days, size=np.count_nonzero(used))
    columns = np.column_stack([starts, (starts + lengths[used]) % days]).ravel()
    rows = np.r_[0, 2 * used.sum(axis=1).cumsum()]
    return csr_array((np.tile([-1.0, 1.0], len(starts)), columns, rows), shape=(_MCS_DRAWS, days))


_STEPDOWN_DRAWS = 1999
_MOST_BLOCKS = 400  # longer blocks do no harm where there are this many


def studentised(
    differences: FloatArray, blocks: IntArray, count: int, seed: int
) -> tuple[FloatArray, FloatArray]:
    """The t statistic of each row's mean, and a row of its values in the resamples.

    `blocks` gives each day's block, in rising order, out of `count`. Calls with the same count
    and seed draw the same blocks, so their results can be joined.
    """
    present, starts, sizes = np.unique(blocks, return_index=True, return_counts=True)
    sums = np.add.reduceat(differences, starts, axis=1)
    totals = sums.sum(axis=1)
    sums -= np.outer(totals / len(blocks), sizes)
    errors = np.sqrt(np.einsum("ij,ij->i", sums, sums))
    sums = (sums / np.where(errors > 0, errors, 1)[:, None]).astype(np.float32)
    times = _times_drawn(count, seed)
    times = times if len(present) == count else times[present]
    drawn = sums @ times
    spread = sums**2 @ times - drawn**2 / np.maximum(times.sum(axis=0), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return totals / errors, drawn / np.sqrt(np.maximum(spread, 1e-12))


def block_length(days: int, memory: int) -> int:
    """The days in a block."""
    return max(memory, -(-days // _MOST_BLOCKS))


def step_down(observed: FloatArray, null: FloatArray) -> FloatArray:
    """Two-sided p-values that allow for all the rows (Romano and Wolf 2005, 2016: StepM).

    Each statistic is set against the largest in a resample, among those that were no larger than
    it. So the p-value holds for a comparison that was picked with hindsight.
    """
    order = np.argsort(np.abs(observed))
    largest = np.maximum.accumulate(np.abs(null[order]))
    p_values = np.empty(len(order))
    p_values[order] = np.maximum.accumulate(upper_p(np.abs(observed[order]), largest)[::-1])[::-1]
    return p_values


def upper_p(observed: FloatArray, null: FloatArray) -> FloatArray:
    """The one-sided p-value of each row."""
    return (1 + np.count_nonzero(null >= observed[:, None], axis=1)) / (1 + null.shape[1])


@shared
def _times_drawn(count: int, seed: int) -> np.ndarray:
    """How often each block (a row) is in each resample."""
    picks = (
        Simulation(seed)
        .rng("blocks")
        .integers(count, size=(_STEPDOWN_DRAWS, count), dtype=np.int32)
    )
    cells = picks + count * np.arange(_STEPDOWN_DRAWS, dtype=np.int32)[:, None]
    return np.bincount(cells.ravel(), minlength=cells.size).astype(np.float32).reshape(-1, count).T

"""Backtests of returns that overlap.

Returns over h days share days with their neighbours, so their hits are not independent. Every h-th
day is a sample without overlap, and there are h such offsets.
"""

from collections.abc import Callable

import numpy as np

from dlrisk.backtests.base import BacktestResult, Sample
from dlrisk.backtests.multiple_testing import simes

Run = Callable[[Sample], BacktestResult]


def all_offsets(run: Run, sample: Sample) -> BacktestResult:
    """Simes's p-value over the offsets, with the statistic of the one that decides it."""
    outcomes = [run(offset) for offset in sample.offsets]
    p_values = np.array([outcome.p_value for outcome in outcomes])
    if not (tested := np.count_nonzero(~np.isnan(p_values))):
        return outcomes[0]
    p_value, decisive = simes(p_values)
    statistic, _, note = outcomes[decisive]
    return BacktestResult(statistic, p_value, f"Combines {tested} offsets. {note}".strip())


def middle_offset(run: Run, sample: Sample) -> BacktestResult:
    """The outcome of the offset with the median statistic."""
    outcomes = sorted(map(run, sample.offsets), key=lambda outcome: outcome.statistic)
    return outcomes[len(outcomes) // 2]


def every_day(run: Run, sample: Sample) -> BacktestResult:
    """A score or a count, which overlap does not bias."""
    return run(sample)

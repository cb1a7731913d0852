"""Tables for choosing the threshold of a Pareto tail. Both take losses, that is, -returns."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.stats.diagnostics import hill
from dlrisk.stats.pareto import FEWEST_TAIL_POINTS

_LARGEST_SHARE = 0.25


def mean_excess_table(losses: ArrayLike, rows: int = 40) -> pd.DataFrame:
    """The mean of L - u over the losses L > u, which is linear in u where the tail is Pareto.

    The columns are threshold, tail_points, mean_excess and std_error.
    """
    descending, counts = _tails(losses, rows)
    excesses = [descending[:count] - descending[count] for count in counts]
    return pd.DataFrame(
        {
            "threshold": descending[counts],
            "tail_points": counts,
            "mean_excess": [excess.mean() for excess in excesses],
            "std_error": [excess.std(ddof=1) / np.sqrt(len(excess)) for excess in excesses],
        }
    )


def hill_table(losses: ArrayLike, rows: int = 40) -> pd.DataFrame:
    """Hill's (1975) shape at each positive threshold, which is level where the tail is Pareto.

    The columns are threshold, tail_points, shape and std_error. The tail index is 1 / shape.
    """
    descending, counts = _tails(losses, rows)
    counts = counts[descending[counts] > 0]
    shapes = np.array([1 / hill(descending, int(count)).alpha for count in counts])
    return pd.DataFrame(
        {
            "threshold": descending[counts],
            "tail_points": counts,
            "shape": shapes,
            "std_error": shapes / np.sqrt(counts),
        }
    )


def _tails(losses: ArrayLike, rows: int) -> tuple[FloatArray, IntArray]:
    """The losses, largest first, and how many exceed each of up to `rows` rising thresholds."""
    ascending = np.sort(np.asarray(losses, dtype=float).ravel())
    if not np.isfinite(ascending).all():
        raise DlriskError("The losses hold a missing or infinite value. Drop it first.")
    most = int(_LARGEST_SHARE * len(ascending))
    if most < FEWEST_TAIL_POINTS:
        return ascending[::-1], np.zeros(0, dtype=np.int64)
    thresholds = ascending[-1 - np.geomspace(FEWEST_TAIL_POINTS, most, rows).round().astype(int)]
    counts = np.unique(len(ascending) - np.searchsorted(ascending, thresholds, side="right"))
    return ascending[::-1], counts[counts >= FEWEST_TAIL_POINTS][::-1]

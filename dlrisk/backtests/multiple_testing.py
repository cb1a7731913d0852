"""P-values that allow for the number of tests. NaN stands for a test that was not made."""

import numpy as np
from numpy.typing import ArrayLike

from dlrisk.core.arrays import FloatArray


def holm(p_values: ArrayLike) -> FloatArray:
    """The j-th smallest of m p-values times m - j + 1, kept in order (Holm 1979).

    Rejecting where these are below a size rejects any true hypothesis with at most that
    probability, however the tests depend on each other.
    """
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw, axis=None)[: np.count_nonzero(~np.isnan(raw))]
    adjusted = np.full(raw.shape, np.nan)
    adjusted.flat[order] = np.maximum.accumulate(raw.flat[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def simes(p_values: FloatArray) -> tuple[float, int]:
    """One p-value for m tests of one hypothesis, and the position of the test that decides it.

    It is the least of m / j times the j-th smallest (Simes 1986). That holds its size for tests
    that tend to agree, and costs nothing where they agree fully.
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    return float(scaled.min()), int(order[scaled.argmin()])

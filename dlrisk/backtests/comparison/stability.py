"""Whether a lead in score comes and goes, and whether it can be foreseen.

Both tests take daily score differences along the last axis.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from dlrisk.backtests.comparison.bootstrap import studentised, upper_p
from dlrisk.core.arrays import BoolArray, FloatArray, IntArray

WINDOW_SHARE = 0.3
_RECENT_DAYS = 20


def fluctuation_window(days: int) -> int:
    """The days in the moving window."""
    return max(round(WINDOW_SHARE * days), 1)


def fluctuation_path(differences: FloatArray, deviation: ArrayLike) -> FloatArray:
    """The sum over each window of m days, over its standard error (Giacomini and Rossi 2010).

    `deviation` is the `long_run_deviation` of all the days. The first window ends on day m.
    """
    window = fluctuation_window(differences.shape[-1])
    running = differences.cumsum(-1)
    sums = running[..., window - 1 :].copy()
    sums[..., 1:] -= running[..., :-window]
    return sums / (np.sqrt(window) * np.asarray(deviation)[..., None])


def fluctuation_p(largest: FloatArray, days: int) -> FloatArray:
    """The chance that the path leaves ±b if the models are equally good at all times.

    It starts outside, or crosses at the rate 2 b phi(b) per window, less a part for the crossings
    that fall between two days (Siegmund 1985). This is accurate where it is small.
    """
    window = fluctuation_window(days)
    between_days = np.exp(-0.583 * largest * np.sqrt(2 / window))
    rate = 2 * largest * np.exp(-(largest**2) / 2) / np.sqrt(2 * np.pi) * between_days
    return 1 - (1 - 2 * ndtr(-largest)) * np.exp(-rate * (days - window) / window)


def fluctuation_limit(days: int, significance: float) -> float:
    """The critical value of the path."""
    grid = np.linspace(8, 1, 701)
    return float(np.interp(significance, fluctuation_p(grid, days), grid))


def turbulent_days(returns: FloatArray, horizon: int) -> BoolArray:
    """The half of the days on which the last 20 known returns were the largest in size."""
    recent = np.convolve(np.abs(returns), np.ones(_RECENT_DAYS))
    known = np.r_[np.zeros(horizon), recent][: len(returns)]
    return known > np.median(known)


def giacomini_white(
    differences: FloatArray, turbulent: BoolArray, blocks: IntArray, count: int, seed: int
) -> tuple[FloatArray, FloatArray]:
    """The statistic and p-value of the conditional test of Giacomini and White (2006), by row.

    The test function is the state of the market, so the statistic is the sum of the squared t of
    the calm days and of the turbulent ones. Its law comes from the resamples of `studentised`.

    The more usual test function, the last difference, would reject equal models most of the time:
    after a hit the bolder model nearly always wins, and only two hits in a row could even that out.
    """
    states = [
        studentised(differences.compress(days, axis=1), blocks[days], count, seed)
        for days in (~turbulent, turbulent)
    ]
    observed, null = (calm**2 + wild**2 for calm, wild in zip(*states, strict=True))
    defined = np.isfinite(observed)
    return np.where(defined, observed, np.nan), np.where(defined, upper_p(observed, null), np.nan)

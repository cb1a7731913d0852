"""The robust reference scale, which one wrong close or a quiet weekend does not mislead.

The moving deviation, and every input, is computed on returns that are winsorised and divided by a
weekday factor. That factor is 1 unless a weekday differs clearly. The targets are never adjusted.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.datasets.features.quantiles import tail_factor
from dlrisk.datasets.features.references import Frame, base_risks
from dlrisk.datasets.features.seasons import calendar_days
from dlrisk.datasets.features.smoothing import TINY, Past, moving_sigma, past_mean
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.settings import FeatureSettings

_BOUND = 10  # deviations
_PASSES = 3  # so many outliers in a row are pulled in; a longer run is taken for a new regime
_FEWEST_MOVES = 10  # before there is a deviation to judge by
_HALF_LIFE = 250  # of the weekday means, in days
_WEEK = np.eye(7)


def by_robust_volatility(
    base: BaseForecasts, settings: FeatureSettings, levels: tuple[float, ...], unit: float
) -> Frame:
    """Twice the moving deviation of the adjusted returns, times the tail and weekday factors."""
    (days, expected), rows = calendar_days(base.market), slice(base.start, None)
    past, factors = _adjusted(base.returns.to_numpy().tobytes(), days.tobytes())
    counts = _weekdays_ahead(days, expected, base.schedule.horizon)[rows]
    drift, daily, factors = past.drift[rows], 2 * past.sigma[rows], factors[rows]

    def risks() -> FloatArray:
        return np.log(np.clip(base_risks(base, drift) / daily[:, None, None], 0.1, 30))

    location = drift * (counts * factors).sum(1)
    scale = daily * tail_factor(past)[rows] * np.sqrt((counts * factors**2).sum(1))
    return Frame(base, settings, past, location, scale, risks)


def winsorised(returns: FloatArray) -> FloatArray:
    """Each return, within ten deviations of zero. The deviation is of the winsorised days before.

    It is the larger of the moving one and a slow root mean square, so that rare jumps that recur,
    as in an option's P&L, are kept.
    """
    kept, judged = returns, np.r_[0, np.cumsum(returns != 0)][:-1] >= _FEWEST_MOVES
    for _ in range(_PASSES):
        deviation = np.maximum(moving_sigma(kept), np.sqrt(past_mean(kept**2, 500)))[:-1]
        bounds = np.where(judged, _BOUND * deviation, np.inf)
        kept = returns.clip(-bounds, bounds)
    return kept


def weekday_factors(returns: FloatArray, days: IntArray) -> FloatArray:
    """Each weekday's size of return over the median weekday's, as (n + 1, 7) by `days % 7`.

    Sizes are compared by their square roots, which a jump hardly moves. A factor fades in as its
    t statistic grows from 4 to 6.
    """
    sizes, weekday = np.abs(returns), _WEEK[days % 7]
    roots = np.sqrt(sizes / (past_mean(sizes, 30)[1:] + TINY))
    shares = past_mean(weekday, _HALF_LIFE)
    means = past_mean(weekday * roots[:, None], _HALF_LIFE) / (shares + TINY)
    effective_days = np.minimum(np.arange(len(shares)), 720)  # twice the weights' sum, at most
    counts = shares * effective_days[:, None]
    traded = counts >= 5
    ordered = np.sort(np.where(traded, means, np.inf), axis=1)
    median = np.take_along_axis(ordered, traded.sum(1, keepdims=True) // 2, 1)
    usual = np.where(np.isfinite(median), median, 1) + TINY
    variance = past_mean(roots**2, _HALF_LIFE) - past_mean(roots, _HALF_LIFE) ** 2
    t = np.abs(means - usual) * np.sqrt(counts / np.maximum(variance, 0.01)[:, None])
    return ((means / usual) ** 2).clip(0.03, 5) ** (traded * ((t - 4) / 2).clip(0, 1))


@lru_cache(maxsize=1)  # pretraining shows one series in several views
def _adjusted(return_bytes: bytes, day_bytes: bytes) -> tuple[Past, FloatArray]:
    returns, days = np.frombuffer(return_bytes), np.frombuffer(day_bytes, np.int64)
    kept = winsorised(returns)
    factors = weekday_factors(kept, days)
    own = factors[np.arange(len(days)), days % 7]
    adjustment = np.divide(kept, returns, out=np.ones(len(days)), where=returns != 0) / own
    past = Past.by_moving_deviation(kept / own)
    return replace(past, adjustment=adjustment, excess=(returns - kept) / own), factors


def _weekdays_ahead(days: IntArray, expected: IntArray, horizon: int) -> FloatArray:
    """How often each weekday is among the `horizon` trading days from each expected day on."""
    if horizon == 1:
        return _WEEK[expected % 7]
    trades = np.r_[np.ones((1, 7), bool), past_mean(_WEEK[days % 7], 30)[1:] > 0.04]
    order, counts = (expected[:, None] + np.arange(7)) % 7, np.zeros(trades.shape)
    trades = np.take_along_axis(trades, order, 1) | (np.arange(7) == 0)
    weeks = (horizon + 1 - trades.cumsum(1)) / trades.sum(1, keepdims=True)
    np.put_along_axis(counts, order, trades * np.ceil(weeks).clip(0), 1)
    return counts

"""Inputs from open, high, low, volume and realised variance. All are 0 where those are missing.

Bars are often dirty. So a day counts only if it is plausible, and a measure only as far as it has
lately moved with the size of the returns: what is left is then what closes alone would give.
"""

from functools import lru_cache

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.core.market import BARS, Market
from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.features.seasons import ECHO_NAMES, calendar_days, echo_of_span, echoes
from dlrisk.datasets.features.smoothing import (
    SIGMA_PER_MEAN_SIZE,
    TINY,
    Past,
    past_mean,
    past_slope,
    surprise,
)

_HALF_LIVES = (0.5, 1.5, 4, 10, 30)
_NAMES = (
    *("has_size", "has_range", "has_open", "has_volume"),
    *(f"range_volatility_{h:g}" for h in _HALF_LIVES),
    *(f"true_range_volatility_{h}" for h in (1, 6, 60)),
    *(f"{side}_volatility_{h:g}" for side in ("downside", "upside") for h in (1.5, 8)),
    *("close_position_0.3", "close_position_3", "close_position_20", "gap_0.3", "gap_5"),
    *("gap_size_1", "gap_size_10", "gap_size_250"),
    *("volume_0.3", "volume_3", "volume_15", "volume_effect"),
    *(f"news_{name}" for name in ECHO_NAMES),
)


def bar_inputs(frame: Frame) -> Columns:
    """Volatility from ranges, where the day closed, the overnight gap, volume, and their echoes."""
    market = frame.base.market
    if not _has_bars(market):
        return [(name, np.zeros(len(market) + 1)) for name in _NAMES]
    return list(zip(_NAMES, _bars(market, frame.past)[0], strict=True))


def bar_horizon_inputs(frame: Frame) -> Columns:
    """How much news the bars showed over the horizon's span of earlier quarters."""
    market, horizon = frame.base.market, frame.base.schedule.horizon
    if not _has_bars(market):
        return [("seasonal_news", np.zeros(len(market) + 1))]
    events = _bars(market, frame.past)[1]
    return [("seasonal_news", echo_of_span(events, *calendar_days(market), horizon))]


def _has_bars(market: Market) -> bool:
    return any(part in (*BARS, "realised") for part in market.parts)


@lru_cache(maxsize=2)
def _bars(market: Market, past: Past) -> tuple[list[FloatArray], FloatArray]:
    returns, sigma = past.returns, past.sigma[:-1]
    up, down = past.adjustment * _log(market, "high"), -past.adjustment * _log(market, "low")
    plausible = (up >= -1e-9) & (down >= -1e-9) & (up + down < 3 * np.abs(returns) + 8 * sigma)
    span = _believed(np.where(plausible & (up + down > 0), up + down, np.nan), past)
    up, down = (np.where(np.isnan(span), np.nan, side) for side in (up, down))
    opening = past.adjustment * _log(market, "open")
    gap = np.where((opening <= up + 1e-9) & (-opening <= down + 1e-9), returns + opening, np.nan)
    realised = _believed(past.adjustment * np.exp(_log(market, "realised") / 2), past)
    volume = _volume_surprises(_log(market, "volume"))
    trades_on_news = _correlation(np.nan_to_num(volume), past.size_surprises, 150) > 0.12
    volume = np.where(trades_on_news, volume, np.nan)

    # A realised variance takes the place of the range, which is a coarser measure of the same.
    size, finer = _as_size(span, past), _as_size(realised, past)
    size = np.where(np.isnan(finer), size, finer)
    true_range = np.maximum(up, -returns) + np.maximum(down, returns)
    fall, rise = np.maximum(down - returns, 0), np.maximum(up + returns, 0)
    columns = [past_mean(~np.isnan(each), 2) for each in (size, span, gap, volume)]
    columns += _volatilities(size, past, _HALF_LIVES)
    columns += _volatilities(_as_size(true_range, past), past, (1, 6, 60))
    for side in (fall, rise):
        columns += _volatilities(_as_size(side, past), past, (1.5, 8))
    closing = np.nan_to_num(np.arcsinh((up - down) / sigma))
    columns += [past_mean(closing, half_life) for half_life in (0.3, 3, 20)]
    gaps = np.nan_to_num(gap / sigma).clip(-10, 10)
    columns += [past_mean(np.arcsinh(gaps), half_life) for half_life in (0.3, 5)]
    columns += [np.log1p(2 * past_mean(np.abs(gaps), half_life)) for half_life in (1, 10, 250)]
    volume = np.nan_to_num(volume)
    columns += _volume_inputs(volume, past)
    events = _events(gaps, volume, np.nan_to_num(size / sigma))
    return [*columns, *echoes(events, past, *calendar_days(market))], events


def _log(market: Market, name: str) -> FloatArray:
    part = getattr(market, name)
    values = np.full(len(market), np.nan) if part is None else part.to_numpy()
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))


def _believed(measure: FloatArray, past: Past) -> FloatArray:
    """A measure of each day's size, while it has lately been correlated with the returns' size."""
    known = ~np.isnan(measure)
    values = np.where(known, measure, 0)
    usual = past_mean(values, 60)[1:] / (past_mean(known, 60)[1:] + TINY)
    sizes = np.abs(past.returns)
    x = known * ((values / (usual + TINY)).clip(max=4) - 1)
    y = known * ((sizes / (past_mean(sizes, 60)[1:] + TINY)).clip(max=4) - 1)
    return np.where(_correlation(x, y, 40) > 0.25, measure, np.nan)


def _correlation(x: FloatArray, y: FloatArray, half_life: float) -> FloatArray:
    """Of two centred series, up to and with each day."""
    spread = np.sqrt(past_mean(x * x, half_life) * past_mean(y * y, half_life))
    return (past_mean(x * y, half_life) / (spread + 4e-9))[1:]


def _as_size(measure: FloatArray, past: Past) -> FloatArray:
    """A measure, rescaled to the mean absolute return of the days that have it."""
    known, sigma = ~np.isnan(measure), past.sigma[:-1]
    ours = np.where(known, measure, 0)
    typical = past_mean(np.minimum(ours / sigma, 12), 250)[1:]
    sizes = past_mean(known * np.minimum(np.abs(past.returns) / sigma, 8), 250)[1:]
    return measure * sizes / (typical + TINY)


def _volatilities(size: FloatArray, past: Past, half_lives: tuple[float, ...]) -> list[FloatArray]:
    known = ~np.isnan(size)
    filled = SIGMA_PER_MEAN_SIZE * np.where(known, size, np.abs(past.returns))
    return [past_mean(known, h) * past.relative(past_mean(filled, h)) for h in half_lives]


def _volume_surprises(logs: FloatArray) -> FloatArray:
    """Log volume less its recent mean, in its usual distances from that mean."""
    known = ~np.isnan(logs)
    share = past_mean(known, 40)[:-1]
    off = logs - past_mean(np.nan_to_num(logs), 40)[:-1] / (share + TINY)
    off = np.where(share > 0.2, off, np.nan).clip(-3, 3)
    known = ~np.isnan(off)
    usual = past_mean(np.nan_to_num(np.abs(off)), 250)[1:] / (past_mean(known, 250)[1:] + TINY)
    return (off / (usual + 0.01)).clip(-5, 8)


def _volume_inputs(volume: FloatArray, past: Past) -> list[FloatArray]:
    """Volume foretells some markets and not others, so its record comes with it."""
    means = [past_mean(volume, half_life) for half_life in (0.3, 3, 15)]
    slope = past_slope(means[1], past.size_surprises, 1000)
    return [*means, slope * means[1]]


def _events(gaps: FloatArray, volume: FloatArray, sizes: FloatArray) -> FloatArray:
    """How much each day looked like one with news, which tells earnings days better than closes."""
    news = (np.abs(gaps) - 0.7).clip(0, 4) + (volume - 1).clip(0, 5) / 2 + (sizes - 1).clip(0, 3)
    return surprise(news, 0)

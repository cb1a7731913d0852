"""Calendar inputs: what the series has done on this weekday, and at this point of past quarters.

A company reports about every 13 weeks, mostly on the same weekday, so its past jumps tell when
the next is due. The day that is forecast is taken to be the next weekday on which the series
usually trades: its true date is not known the day before.
"""

from datetime import date
from functools import lru_cache

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.market import Market
from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.features.smoothing import Past, past_mean, past_slope, surprise

_QUARTER = 365.25 / 4
# The period in days, how many to look back, the weight left after each, and the days' offsets.
_ECHOES: list[tuple[float, int, float, dict[int, float]]] = [
    (364, 4, 0.7, {0: 1}),
    (91, 12, 0.85, {0: 1}),
    (91, 12, 0.88, {-7: 0.7, 7: 1}),
    (_QUARTER, 24, 0.92, {offset: 1 - abs(offset) / 6 for offset in range(-5, 6)}),
    (_QUARTER, 24, 0.92, {-1: 0.7, 0: 1, 1: 0.7}),
    (365.25, 10, 0.85, {-1: 0.5, 0: 1, 1: 0.5}),
]
_LAGS = ("52_weeks", "13_weeks", "12_or_14_weeks", "quarter_wide", "quarter", "year")
ECHO_NAMES = (*_LAGS, *(f"{lag}_effect" for lag in _LAGS), "13_weeks_slope", "quarter_wide_slope")
_WEEKDAY_NAMES = (
    *("weekday_size_250", "weekday_size_1000", "weekday_jumps", "weekday_return"),
    *("after_weekend", "after_holiday"),
)


def calendar_inputs(frame: Frame) -> Columns:
    """The series' habits on the day that is forecast."""
    past, (days, expected) = frame.past, calendar_days(frame.base.market)
    just_jumped = np.log1p(7 * past_mean((np.abs(past.shocks) - 2).clip(0, 4), 5))
    quarters = echoes(jumps_of(past), past, days, expected)
    columns = [*_weekdays(past, days, expected), *quarters, just_jumped]
    names = [*_WEEKDAY_NAMES, *(f"jumps_{name}" for name in ECHO_NAMES), "recent_jumps"]
    return list(zip(names, columns, strict=True))


def horizon_inputs(frame: Frame) -> Columns:
    """The horizon, and how much the same span of earlier quarters has jumped."""
    horizon, (days, expected) = frame.base.schedule.horizon, calendar_days(frame.base.market)
    ahead = echo_of_span(jumps_of(frame.past), days, expected, horizon)
    return [
        ("log", np.full(len(ahead), np.log(horizon))),
        ("inverse_root", np.full(len(ahead), horizon**-0.5)),
        ("seasonal_jumps", ahead),
    ]


@lru_cache(maxsize=2)
def calendar_days(market: Market) -> tuple[IntArray, IntArray]:
    """Each return's day as a number, and the day that was expected for it and for the next.

    Undated returns count as consecutive weekdays.
    """
    if market.dates is None:
        dates = np.busday_offset([date(2001, 1, 1)], np.arange(len(market)))
    else:
        dates = market.dates.to_numpy().astype("datetime64[D]")
    days = dates.astype(np.int64)
    return days, _expected_days(days)


def jumps_of(past: Past) -> FloatArray:
    """How much each day jumped, beyond the usual."""
    return surprise(np.minimum(np.abs(past.shocks), 6) ** 1.5, 0.85)


def _expected_days(days: IntArray) -> IntArray:
    trades = past_mean(np.eye(7)[days % 7], 30)[1:] > 0.04
    ahead = np.take_along_axis(trades, (days[:, None] + np.arange(1, 8)) % 7, axis=1)
    return np.concatenate([days[:1], days + 1 + ahead.argmax(axis=1)])


def _weekdays(past: Past, days: IntArray, expected: IntArray) -> list[FloatArray]:
    weekday = np.eye(7)[days % 7]

    def on_this_weekday(values: FloatArray, half_life: float, prior_days: float) -> FloatArray:
        totals = past_mean(weekday * values[:, None], half_life, 0, prior_days)
        means = totals / past_mean(weekday, half_life, 0.2, prior_days)
        return means[np.arange(len(expected)), expected % 7]

    jumps = (np.abs(past.shocks) - 2).clip(0, 4)
    return [
        on_this_weekday(past.size_surprises, 250, 200),
        on_this_weekday(past.size_surprises, 1000, 300),
        on_this_weekday(surprise(jumps, 0.04), 1500, 500),
        on_this_weekday(surprise(past.shocks.clip(-3, 3), 0), 750, 500),
        np.concatenate([[False], expected[1:] - days > 1]).astype(float),  # after a weekend
        np.concatenate([[False], days > expected[:-1]]).astype(float),  # yesterday ended a holiday
    ]


def echo_of_span(signal: FloatArray, days: IntArray, expected: IntArray, span: int) -> FloatArray:
    """What a daily signal summed to over the next `span` trading days of earlier quarters."""
    by_day, today = _by_calendar_day(signal, days, expected)
    totals, length = by_day.cumsum(), min(round(1.4 * span), 60)
    echo = np.zeros(len(today))
    for k in range(1, 13):
        first = today - round(_QUARTER * k) - 1
        echo += 0.85**k * (
            totals.take(first + length, mode="clip") - totals.take(first, mode="clip")
        )
    return np.arcsinh(echo / np.sqrt(2.5 * span))


def _by_calendar_day(
    signal: FloatArray, days: IntArray, expected: IntArray
) -> tuple[FloatArray, IntArray]:
    by_day = np.zeros(days[-1] - days[0] + 2)  # entry 0 stands for every day before the series
    by_day[days - days[0] + 1] = signal
    return by_day, expected - days[0] + 1


def echoes(signal: FloatArray, past: Past, days: IntArray, expected: IntArray) -> list[FloatArray]:
    """Echoes of a daily signal, and each times how well it has foretold this series' jumps."""
    by_day, today = _by_calendar_day(signal, days, expected)
    jumps = jumps_of(past)
    heard = []
    for period, repeats, decay, offsets in _ECHOES:
        weights = {
            round(period * (k + 1)) - offset: decay**k * weight
            for k in range(repeats)
            for offset, weight in offsets.items()
        }
        echo = sum(
            weight * by_day.take(today - lag, mode="clip") for lag, weight in weights.items()
        )
        heard.append(np.arcsinh(echo / np.linalg.norm(list(weights.values()))))
    slopes = [past_slope(echo, jumps, 1500) for echo in heard]
    foretold = [slope * echo for slope, echo in zip(slopes, heard, strict=True)]
    return [*heard, *foretold, slopes[1], slopes[3]]

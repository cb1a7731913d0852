"""Numbers that are no observations: codes for a missing value, and values that fill a gap."""

import numpy as np
import pandas as pd

from dlrisk.core.arrays import BoolArray, FloatArray, IntArray
from dlrisk.data.series.kinds import is_level
from dlrisk.data.settings import DataSettings
from dlrisk.data.wording import counted, some, some_days, when

_NINES = [10.0**digits - rest for digits in range(3, 11) for rest in (1, 0.1, 0.01)]
_CODES = (*_NINES, *(-n for n in _NINES), -99.99, -99.9, -99, -88, -77, -66, -0.9999, -1)
_HUGE = 1e29  # some programs write their largest float
_STALE_ROWS = 5
PADDED_ROWS = 10  # thinly traded shares stand still for up to about seven days
_ZERO_SHARE_OF_A_PEG = (
    0.2  # the share of days without a move beyond which a series is a rate or a peg
)


def codes_in(values: FloatArray) -> BoolArray:
    """Which values are such as -99.99 or 9999, and lie far from the rest."""
    coded = np.isin(values, _CODES) | (np.abs(values) > _HUGE)
    known = np.flatnonzero(~coded & ~np.isnan(values)) if coded.any() else np.empty(0, int)
    if not len(known):
        return np.zeros(len(values), bool)
    rest = values[known]
    far = (values < 2 * min(rest.min(), 0)) | (values > 2 * max(rest.max(), 0))
    if rest.min() > 0 and is_level(rest):  # a price is far if it is far from its neighbours
        ratio = values / np.interp(np.arange(len(values)), known, rest)
        return coded & (far | (ratio > 1.5) | (ratio < 1 / 1.5))
    return coded & far & (values != -1)  # a return of -1 may be a total loss


def mask_missing_codes(series: pd.Series, settings: DataSettings, notices: list[str]) -> pd.Series:
    """NaN in place of the numbers that stand for "missing": the user's, and the usual ones."""
    if settings.missing:
        series = series.mask(series.isin(pd.to_numeric(list(settings.missing), errors="coerce")))
    if not (coded := codes_in(series.to_numpy())).any():
        return series
    notices.append(
        f"{series[coded].iloc[0]:.12g} was read as a code for a missing value, on "
        f"{some_days(series.index[coded])}."
    )
    return series.mask(coded)


def padding(
    series: pd.Series, are_prices: bool, settings: DataSettings, notices: list[str]
) -> BoolArray:
    """Which rows only fill a gap, and are to be left out. Shorter stale stretches get a notice."""
    values, index = series.to_numpy(), series.index
    repeated = np.r_[False, values[1:] == values[:-1]]
    still = repeated if are_prices else values == 0
    if settings.stale == "drop" and still.any() and not still.all():
        notices.append(f"Left out {counted(still.sum(), 'row')} without a move.")
        return still
    trading = _calendar_notices(still, index, notices)
    filled = _is_interpolated(values) if are_prices else repeated & ~still
    left_out = np.zeros(len(values), bool)
    for what, marks in {"Stale, with no move": still, "Filled in, with one move": filled}.items():
        if not (named := in_runs(marks[trading], _STALE_ROWS)).any():
            continue
        long = in_runs(marks, PADDED_ROWS) & (settings.stale != "keep")
        others = marks[~long & trading]
        in_steps = len(others) < PADDED_ROWS * max(len(_runs(long)[0]), 1)
        is_steady = in_steps or others.mean() > _ZERO_SHARE_OF_A_PEG
        notice = f"{what} for {_STALE_ROWS} rows or more: {spans(named, index[trading])}."
        if long.any() and not is_steady:
            left_out |= long
            notice += (
                f" Left out the {long.sum():,} rows in runs of {PADDED_ROWS} or more; "
                "data.stale=keep counts them as data."
            )
        if marks is still or not is_steady:  # interest accrues by one step a day
            notices.append(notice)
    if are_prices and left_out[1:2].any() and repeated[1]:  # filled backwards from the first quote
        left_out[0], left_out[_runs(repeated)[1][0] - 1] = True, False
    return left_out


def in_runs(marks: BoolArray, shortest: int) -> BoolArray:
    """The marks that stand in an unbroken run of at least this length."""
    starts, stops = _runs(marks)
    found = np.zeros(len(marks), bool)
    found[marks] = np.repeat(stops - starts >= shortest, stops - starts)
    return found


def spans(marks: BoolArray, index: pd.Index) -> str:
    """The longest runs of marks, by their first and last day."""
    starts, stops = _runs(marks)
    longest = np.argsort(starts - stops, kind="stable")
    found = (f"{when(index[starts[run]])} to {when(index[stops[run] - 1])}" for run in longest)
    return some(found, len(starts))


def _runs(marks: BoolArray) -> tuple[IntArray, IntArray]:
    edges = np.diff(marks.astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)


def _is_interpolated(prices: FloatArray) -> BoolArray:
    """Prices halfway between their neighbours, as interpolation leaves them."""
    steps = np.diff(prices)
    found = np.zeros(len(prices), bool)
    found[1:-1] = np.abs(np.diff(steps)) < 1e-6 * np.abs(steps[1:])
    return found


def _calendar_notices(still: BoolArray, index: pd.Index, notices: list[str]) -> BoolArray:
    """Name weekends and holidays that repeat the day before, and give the other rows."""
    every = np.ones(len(index), bool)
    if not isinstance(index, pd.DatetimeIndex) or still.sum() < 3:
        return every
    weekday = index.day_of_week.to_numpy()
    sundays, midweek = still[weekday == 6], still[(weekday >= 1) & (weekday <= 3)]
    if len(sundays) >= 3 and len(midweek) and sundays.mean() > 0.5 + midweek.mean() / 2:
        notices.append(
            f"Weekends are filled in: nothing moves on {counted(sundays.sum(), 'Sunday')}, "
            f"from {when(index[weekday == 6][sundays.argmax()])} on. "
            "data.weekends=drop leaves weekends out."
        )
        return weekday < 5
    days = index.to_numpy().astype("M8[D]")
    if len(days) == np.busday_count(days[0], days[-1] + 1) and still.mean() < _ZERO_SHARE_OF_A_PEG:
        closed = np.isin(100 * index.month + index.day, (101, 1225))[1:]
        if closed.any() and still[1:][closed].all():
            notices.append(
                f"Holidays are filled in: every weekday has a row, and {still.sum():,} have no "
                f"move, such as {when(index[1:][closed][0])}. data.stale=drop leaves those out."
            )
    return every

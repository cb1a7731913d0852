"""Parsing dates and times. The order of day and month is decided from all of a column's cells."""

from datetime import date
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dlrisk.core.arrays import BoolArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import Column, by_shape, is_missing
from dlrisk.data.parsing.date_forms import DateForm, Span, clock_form, date_form, month_numbers

Timestamps = NDArray[np.datetime64]
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_Group = tuple[DateForm, IntArray, pa.Array]
_MICROSECONDS = {"hour": 3_600_000_000, "minute": 60_000_000, "second": 1_000_000}
_MINGUO_EPOCH = 1911  # Taiwan's exchanges write 2020 as 109
_BUDDHIST_EPOCH = -543  # and Thailand's as 2563


class Dates(NamedTuple):
    """Each row's wall-clock time, NaT where it has none, and its UTC time if a zone is known."""

    local: Timestamps
    utc: Timestamps | None = None
    notices: tuple[str, ...] = ()


def parse_dates(column: Column, order: str | None = None) -> Dates:
    """Read a column of spelled-out dates, in the given order of parts or in the one that fits."""
    groups = _groups(column, date_form)
    months = _months(column, {form.month_word for form, _, _ in groups} - {""})
    open_orders = [name for name in ORDERS if any(name in form.orders for form, _, _ in groups)]
    tried = [order] if order else open_orders or [""]
    readings = {name: _days(groups, months, name, len(column.cells)) for name in tried}
    present = np.zeros(len(column.cells), bool)
    for _, rows, _ in groups:
        present[rows] = True
    days, notices = _choose(column, readings, present)
    if not order:
        days, notices = _undo_day_month_swap(days, present, notices)
    clock, offset = _clocks(column, groups)
    local = days.astype("M8[us]") + clock
    zoned = any(form.zone for form, _, _ in groups)
    return Dates(local, local - offset if zoned else None, notices)


def parse_clock(column: Column) -> NDArray[np.timedelta64]:
    """Read a column of times of day."""
    return _clocks(column, _groups(column, clock_form))[0]


def calendar_days(year: IntArray, month: IntArray, day: IntArray) -> Timestamps:
    """The days with these parts, and NaT where there is no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    exists = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    return np.where(exists, days, np.datetime64("NaT", "D"))


def parse_pattern(column: Column, pattern: str) -> Dates:
    """Read a column by a strptime pattern."""
    text = column.cells.cast(pa.string()).to_pandas()
    try:
        utc = pd.to_datetime(text, format=pattern, errors="coerce", utc=True)
    except ValueError as error:
        raise DlriskError(f"data.date_format={pattern} is not valid: {error}.") from None
    for row in np.flatnonzero(utc.isna() & text.notna()):
        if not is_missing(text[row]):
            raise DlriskError(f"{column.quote(row)} does not fit data.date_format={pattern}.")
    timestamps = utc.dt.tz_localize(None).to_numpy("M8[us]")
    return Dates(timestamps, timestamps if "%z" in pattern else None)


def no_date(column: Column, row: int) -> DlriskError:
    """The error for a cell that should be a date."""
    return DlriskError(
        f"{column.quote(row)} is not a date. Correct it, or set data.date_format or "
        "data.date_column."
    )


def _groups(column: Column, form_of: Any) -> list[_Group]:
    groups = []
    for shape, rows in by_shape(column.cells):
        if form := form_of(shape[:80]):
            groups.append((form, rows, column.cells.take(rows)))
        elif not is_missing(shape):
            raise no_date(column, rows[0])
    return groups


def _part(cells: pa.Array, span: Span | None, default: int = 0) -> IntArray:
    if span is None:
        return np.full(len(cells), default)
    return pc.utf8_slice_codeunits(cells, *span).cast(pa.int64()).to_numpy()


def _months(column: Column, words: set[str]) -> dict[str, int]:
    """Month names are read in a language that has them all, if there is one."""
    meanings = {word: month_numbers(word) for word in sorted(words)}
    shared = set.intersection(*map(set, meanings.values())) if words else set()
    months = {}
    for word, by_language in meanings.items():
        numbers = {by_language[language] for language in shared or by_language}
        if len(numbers) > 1:
            raise DlriskError(
                f"{word!r} in column {column.name!r} is month {min(numbers)} in one language and "
                f"{max(numbers)} in another. Write the months as numbers."
            )
        months[word] = numbers.pop()
    return months


def _days(groups: list[_Group], months: dict[str, int], order: str, size: int) -> Timestamps:
    year, month, day, digits = np.zeros((4, size), np.int64)
    for form, rows, cells in groups:
        only = next(iter(form.orders.values())) if len(form.orders) == 1 else None
        named = form.orders.get("dmy") if form.month_word else None
        if spans := form.orders.get(order) or only or named:
            year[rows] = form.era + _part(cells, spans[0], 1)
            digits[rows] = spans[0][1] - spans[0][0] if spans[0] and not form.era else 4
            month[rows] = _part(cells, spans[1], months.get(form.month_word, 0))
            day[rows] = _part(cells, spans[2], 1)
    return calendar_days(_common_era(year, digits) * (digits > 0), month, day)


def _common_era(year: IntArray, digits: IntArray) -> IntArray:
    """Years in full, from years written with so many digits. 0 marks one that makes no sense."""
    year, short, written = year.copy(), (digits > 0) & (digits <= 2), year[digits > 0]
    if (digits == 3).any():
        return np.where(digits == 3, 0, year) if (digits == 4).any() else year + _MINGUO_EPOCH
    if short.any():  # years run on from 99 to 00, and the last is no later than next year
        running = np.unwrap(year[short], period=100)
        year[short] = running + (date.today().year + 1 - running.max()) // 100 * 100
    buddhist = len(written) and written.min() > 2490 and written.max() < 2650
    return year + _BUDDHIST_EPOCH if buddhist else year


def _clocks(column: Column, groups: list[_Group]) -> tuple[Any, Any]:
    """The time of day and the offset from UTC of each row."""
    clock, offset = np.zeros((2, len(column.cells)), np.int64)
    for form, rows, cells in groups:
        if not form.clock:
            continue
        parts = {name: _part(cells, form.clock.get(name)) for name in _MICROSECONDS}
        if len(wrong := rows[(parts["hour"] > 24) | (parts["minute"] > 59)]):
            raise no_date(column, wrong[0])
        if form.afternoon is not None:
            parts["hour"] = parts["hour"] % 12 + 12 * form.afternoon
        clock[rows] = sum(parts[name] * size for name, size in _MICROSECONDS.items())
        if span := form.clock.get("fraction"):
            digits = min(span[1] - span[0], 6)
            clock[rows] += _part(cells, (span[0], span[0] + digits)) * 10 ** (6 - digits)
        if form.zone:
            sign, hours, minutes = form.zone
            total = 60 * _part(cells, hours) + _part(cells, minutes)
            offset[rows] = sign * total * _MICROSECONDS["minute"]
    return clock.astype("m8[us]"), offset.astype("m8[us]")


def _choose(
    column: Column, readings: dict[str, Timestamps], present: BoolArray
) -> tuple[Timestamps, tuple[str, ...]]:
    """The reading under which every date exists; among several, the one that runs in order."""
    failures = {name: np.flatnonzero(np.isnat(days) & present) for name, days in readings.items()}
    valid: dict[str, Timestamps] = {}
    for name, days in readings.items():
        if not len(failures[name]) and not any((days == v)[present].all() for v in valid.values()):
            valid[name] = days
    if not valid:
        raise _no_reading(column, failures)
    steps = {name: np.diff(days[present]).astype(np.int64) for name, days in valid.items()}
    fitting = list(valid) if len(valid) == 1 else _monotonic_orders(steps)
    if len(fitting) > 1:
        row = int(np.argmax((valid[fitting[0]] != valid[fitting[1]]) & present))
        days_meant = " or ".join(str(valid[name][row]) for name in fitting)
        keys = " or ".join(f"data.date_format={name} ({ORDERS[name]})" for name in fitting)
        raise DlriskError(f"{column.quote(row)} could be {days_meant}. Set {keys}.")
    (name,) = fitting
    if name == "ymd" or not {"dmy", "mdy"} <= set(valid):
        return valid[name], ()
    other = "mdy" if name == "dmy" else "dmy"
    return valid[name], (
        f"No day is past the 12th. The dates were read {ORDERS[name]}, which spaces them more "
        f"evenly; data.date_format={other} reads them {ORDERS[other]}.",
    )


def _monotonic_orders(steps: dict[str, IntArray]) -> list[str]:
    """The readings that remain once those that jump about in time are set aside."""
    moves = {name: step[step != 0] for name, step in steps.items()}
    if min(map(len, moves.values())) < 4:
        return list(steps)
    travel = {name: np.abs(move).sum() for name, move in moves.items()}
    forward = {name: np.mean(move > 0) for name, move in moves.items()}
    best = min(travel, key=travel.__getitem__)
    if 0.1 < forward[best] < 0.9:
        return list(steps)
    # 01/01 to 12/01 are twelve days or twelve months: a longer span is no fault in itself.
    names = [
        name
        for name in steps
        if travel[name] < 2 * travel[best]
        or ("ymd" not in (name, best) and forward[name] in (0, 1))
    ]
    uneven = {name: np.abs(moves[name]).max() / np.median(np.abs(moves[name])) for name in names}
    return [name for name in names if uneven[name] < 10 * min(uneven.values())]


def _no_reading(column: Column, failures: dict[str, IntArray]) -> DlriskError:
    if {"dmy", "mdy"} <= set(failures):
        month_first = np.setdiff1d(failures["dmy"], failures["mdy"])
        day_first = np.setdiff1d(failures["mdy"], failures["dmy"])
        if len(month_first) and len(day_first):
            return DlriskError(
                f"{column.quote(day_first[0])} has the day first and "
                f"{column.quote(month_first[0])} the month. Write all dates in one way."
            )
    return no_date(column, min(failures.values(), key=len)[0])


def _undo_day_month_swap(
    days: Timestamps, present: BoolArray, notices: tuple[str, ...]
) -> tuple[Timestamps, tuple[str, ...]]:
    """Undo a spreadsheet of another locale, which swaps day and month wherever it can."""
    if present.sum() < 20 or _in_order(days[present]):
        return days, notices
    index = pd.DatetimeIndex(days[present])
    swapped = calendar_days(
        *(np.asarray(p, np.int64) for p in (index.year, index.day, index.month))
    )
    corrected = days.copy()
    corrected[present] = np.where(np.isnat(swapped), days[present], swapped)
    if not _in_order(corrected[present]):
        return days, notices
    changed = np.flatnonzero((corrected != days) & present)
    return corrected, (
        f"Day and month were swapped in {len(changed):,} dates, as the order of the rows shows: "
        f"{days[changed[0]]} was read as {corrected[changed[0]]}. data.date_format stops this.",
    )


def _in_order(days: Timestamps) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


_HOUR = np.timedelta64(1, "h")
_FURTHEST = 13 * _HOUR  # between a market's midnight and the same moment elsewhere
_FROM_MONDAY, _FROM_SUNDAY = "1111100", "1111001"  # the trading weeks, as numpy writes them


def in_zone(dates: Dates, zone: str | None) -> Dates:
    """Stamps whose UTC time is known, on the clock of the zone that the user has named."""
    if not zone or dates.utc is None:
        return dates
    try:
        index = pd.DatetimeIndex(dates.utc).tz_localize("UTC").tz_convert(ZoneInfo(zone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise DlriskError(
            f"Unknown data.timezone {zone!r}. Give a name such as UTC or Asia/Tokyo."
        ) from None
    return dates._replace(local=index.tz_localize(None).to_numpy("M8[us]"))


def on_trading_days(dates: Dates, filled: BoolArray, zone: str | None) -> Dates:
    """One market's daily stamps, on its own days. `filled` marks the rows that hold its values.

    Stamped in another zone, a market seems to trade on a day of the weekend and never on the
    day at the week's other end. Empty rows at other times of day are other markets', and get NaT.
    """
    clock = dates.local - dates.local.astype("M8[D]")
    own = dates.local[filled & ~np.isnat(dates.local)]
    if not (clock > 0 * _HOUR).any() or not _is_daily(own):
        return dates
    foreign = ~filled & ~np.isin(clock, own - own.astype("M8[D]"))
    local = np.where(foreign, np.datetime64("NaT", "us"), dates.local)
    if (zone and dates.utc is not None) or not (shift := _shift(own, dates.utc is not None)):
        utc = None if dates.utc is None else np.where(foreign, local, dates.utc)
        return Dates(local, utc, dates.notices)
    if zone:  # they are not on the market's own clock, so they are taken to be in UTC
        return in_zone(Dates(local, local, dates.notices), zone)
    moved = (local + shift * _FURTHEST).astype("M8[D]").astype("M8[us]")
    side, way = ("the evening before", "on") if shift > 0 else ("the morning after", "back")
    remark = (
        f"The times fall on {side} each trading day, as stamps of another time zone do. They were "
        f"moved {way} to that day. data.timezone names the market's zone, and UTC keeps UTC's days."
    )
    return Dates(moved, None, (*dates.notices, remark))


def _is_daily(timestamps: Timestamps) -> bool:
    """Whether there is about one stamp a day, however the days are cut."""
    distinct = np.unique(timestamps)
    return len(distinct) > 0 and (np.diff(distinct) < 20 * _HOUR).sum() < 0.1 * len(distinct)


def _shift(timestamps: Timestamps, zoned: bool) -> int:
    """1 if the stamps mark the eve of their trading day, -1 if its morrow, and else 0."""
    days = timestamps.astype("M8[D]")
    if set(np.unique((timestamps - days) / _HOUR)) == {0, 23}:  # midnight in London
        return 1
    if not zoned and (len(days) < 10 or np.median(np.diff(np.unique(days))) > 24 * _HOUR):
        return 0
    for week, shift in ((_FROM_MONDAY, 1), (_FROM_MONDAY, -1), (_FROM_SUNDAY, 1)):
        moved = (timestamps + shift * _FURTHEST).astype("M8[D]")
        closed, still = (np.mean(~np.is_busday(each, week)) for each in (days, moved))
        if closed > 0.05 and still < closed / 10:  # some exchanges open on the odd Saturday
            return shift
        if closed <= 0.05:
            break
    return 0

"""Which columns of a table hold dates, spelled out or as numbers, and the time of each row."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.cells import Column, Table, shapes
from dlrisk.data.formats.files import named_column
from dlrisk.data.parsing.contents import Content, column_content, content_of
from dlrisk.data.parsing.dates import (
    ORDERS,
    Dates,
    Timestamps,
    in_zone,
    parse_clock,
    parse_dates,
    parse_pattern,
)
from dlrisk.data.parsing.numbers import parse_numbers
from dlrisk.data.settings import DataSettings
from dlrisk.data.vocabulary import (
    Role,
    date_part,
    names_date,
    names_release,
    names_superseded,
    role_of,
    words_of,
)

# Day 0 of each program that counts days. SAS counts as Stata does.
_ORIGINS = {
    "excel": np.datetime64("1899-12-30", "us"),
    "stata": np.datetime64("1960-01-01", "us"),
    "r": np.datetime64("1970-01-01", "us"),
    "matlab": np.datetime64("0000-01-01", "us") - np.timedelta64(1, "D"),
}
_PROGRAMS = {"excel": "Excel", "stata": "Stata or SAS", "r": "R", "matlab": "MATLAB"}
_FORMATS = (*ORDERS, *_ORIGINS, "unix")
_UNIX_EPOCH = np.datetime64("1970-01-01", "us")


def date_coding(column: Column, may_be_unnamed: bool = False) -> str | None:
    """How a column holds dates: "spelled", "packed" (20200131), "days" or "unix"; else None.

    Numbers are dates if their header says so. Without a header they must also run in order.
    """
    content = column_content(column)
    if content is not Content.NUMBER:
        return "spelled" if content is Content.DATE else None
    if names_release(column.heading) and date_coding(replace(column, heading="date")) == "packed":
        values = _digits(column)
        if values is not None and _is_calendar(values, 100):
            return "packed"
    named, plain = names_date(column.heading), role_of(column.heading) is Role.UNKNOWN
    values = _digits(column) if named or (may_be_unnamed and plain) else None
    if values is None or not len(values):
        return None
    whole = bool((values == np.round(values)).all())
    if whole and plain and not named and _unpacks_to_days(column, values.max()):
        return "packed"
    steps = np.diff(values) if len(values) > 1 else np.zeros(1)
    monotonic = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 and steps.any()
    if not monotonic and not (named and (whole or len(values) == 1)):
        return None
    if values.max() > 1e8:
        return _time_coding(values, steps, whole, named)
    return _day_coding(values, steps, whole, named) if plain else None  # "Day high" is a price


def _time_coding(values: FloatArray, steps: FloatArray, whole: bool, named: bool) -> str | None:
    """The coding of numbers that are too large to count days."""
    low, high, step = values.min(), values.max(), np.median(np.abs(steps))
    if whole and any(19 * unit <= low and high < 21 * unit for unit in (1e10, 1e12)):
        return "packed"  # with the time, as 202001311600
    return "unix" if high < 1e19 and (named or step % 60 == 0 < step) else None


def _day_coding(values: FloatArray, steps: FloatArray, whole: bool, named: bool) -> str | None:
    """The coding of numbers of up to eight digits."""
    low, high, step = values.min(), values.max(), np.median(np.abs(steps))
    if whole and 366 < high < 8e5 and _skips_weekends(steps):
        return "days"
    if whole and high >= 1e5:
        if _is_calendar(values, 100) or _is_calendar(values, 1):
            return "packed"
        return "packed" if named and not (steps == 1).all() else None
    if named:
        return "days" if low >= 1e4 and high < 1e5 else None
    return "days" if whole and step in (1, 7) and low >= 2e4 and high < 6e4 else None


def _skips_weekends(steps: FloatArray) -> bool:
    """Whether numbers count days, since they go up by one but jump by three once a week."""
    sizes = np.abs(steps[steps != 0])
    if len(sizes) < 20 or np.mean(sizes > 60) > 0.02:  # 200131 to 200203 ends a month
        return False
    return bool(np.mean(sizes == 1) > 0.65 and 0.12 < np.mean(sizes == 3) < 0.25)


def _day_numbers(column: Column, program: str | None) -> Dates:
    """Days since some program's origin: the one that leaves the fewest on weekends."""
    micros = np.round(parse_numbers(column).values * 86400) * 1e6
    if program:
        return Dates(_after(_ORIGINS[program], micros))
    readings = {name: _after(origin, micros) for name, origin in _ORIGINS.items()}
    days = {name: each[~np.isnat(each)].astype("M8[D]") for name, each in readings.items()}
    first, last = np.datetime64("1700"), np.datetime64("today") + 366
    possible = [name for name, d in days.items() if ((d > first) & (d < last)).all()] or ["excel"]
    weekends = {name: round(10 * np.mean(~np.is_busday(days[name]))) for name in possible}
    program = min(possible, key=weekends.__getitem__)
    others = [name for name in possible if name != program and weekends[name] == weekends[program]]
    remark = (
        f"Column {column.name!r} was read as day numbers of {_PROGRAMS[program]}, from "
        f"{days[program].min()}."
    )
    for name in others:
        remark += f" data.date_format={name} reads them from {days[name].min()}."
    return Dates(readings[program], None, (remark,))


def read_dates(column: Column, coding: str, settings: DataSettings) -> Dates:
    """The dates of one column, in the format that the user set or else by its coding."""
    wanted = settings.date_format
    if wanted and wanted not in _FORMATS and "%" not in wanted:
        raise unknown("data.date_format", wanted, _FORMATS, "A pattern such as %d.%m.%Y works too.")
    order = wanted if wanted in ORDERS else None
    coding = "days" if wanted in _ORIGINS else "unix" if wanted == "unix" else coding
    if pa.types.is_timestamp(column.cells.type):
        dates = _typed(column.cells)
    elif wanted and "%" in wanted:
        dates = parse_pattern(column, wanted)
    elif coding == "days":
        dates = _day_numbers(column, wanted if wanted in _ORIGINS else None)
    elif coding == "unix":
        timestamps = _after(_UNIX_EPOCH, _microseconds(parse_numbers(column).values))
        dates = Dates(timestamps, timestamps)
    else:
        dates = parse_dates(_unpacked(column, order) if coding == "packed" else column, order)
    return in_zone(dates, settings.timezone)


def _digits(column: Column) -> FloatArray | None:
    """The values of a column of plain numbers, or None if it has signs or other marks."""
    if column.is_text:
        spelled = [s for s in shapes(column.cells)[0] if content_of(s) is Content.NUMBER]
        if any(set(shape) - set("9.,eE+-") for shape in spelled):
            return None
    try:
        values = parse_numbers(column).values
    except DlriskError:
        return None
    return values[~np.isnan(values)]


def _is_calendar(values: FloatArray, month_unit: int) -> bool:
    year, month = np.divmod(values // month_unit, 100)
    return bool(np.mean((year >= 1700) & (year < 2300) & (month >= 1) & (month <= 12)) > 0.9)


def _unpacks_to_days(column: Column, high: float) -> bool:
    """Whether numbers such as 31012020 or 200131 are all dates, and mostly a day apart."""
    if not 1e5 <= high < 1e8 or len(column.cells) < 20:
        return False
    try:
        days = parse_dates(_unpacked(column, None)).local
    except DlriskError:
        return False
    return bool(np.mean(np.abs(np.diff(days)) == np.timedelta64(1, "D")) > 0.5)


def _unpacked(column: Column, order: str | None) -> Column:
    """20200131, 31012020, 200131 and 202001 with marks between their parts."""
    cells = column.cells
    if not column.is_text:
        cells = cells.cast(pa.int64(), safe=False).cast(pa.string()).fill_null("")
    cells = pc.replace_substring_regex(cells, r"\.0+$", "")
    values = _digits(replace(column, cells=cells))
    if values is None or not len(values) or values.max() >= 1e8:
        return replace(column, cells=cells)
    if values.max() >= 1e6:
        if order == "ymd" or (order is None and _is_calendar(values, 100)):
            return replace(column, cells=cells)
        width, pattern, spelled = 8, r"^(\d\d)(\d\d)(\d{4})$", r"\1/\2/\3"
    elif order is None and _is_calendar(values, 1):
        width, pattern, spelled = 6, r"^(\d{4})(\d\d)$", r"\1-\2"
    else:
        width, pattern, spelled = 6, r"^(\d\d)(\d\d)(\d\d)$", r"\1/\2/\3"
    padded = pc.if_else(pc.utf8_is_digit(cells), pc.utf8_lpad(cells, width, "0"), cells)
    return replace(column, cells=pc.replace_substring_regex(padded, pattern, spelled))


def _microseconds(stamps: FloatArray) -> FloatArray:
    """The unit is told from each stamp's size, since one file can change it part-way."""
    size = np.abs(stamps)
    in_seconds = (size.max(initial=0, where=~np.isnan(size)) < 1e11) | ((size > 5e8) & (size < 5e9))
    return stamps * np.select([in_seconds, size < 1e14, size < 1e17], [1e6, 1e3, 1], 1e-3)


def _after(epoch: np.datetime64, microseconds: FloatArray) -> Timestamps:
    if np.nanmax(np.abs(microseconds), initial=0) > 2e17:
        raise DlriskError("Its dates lie thousands of years away. Check data.date_format.")
    return epoch + np.round(microseconds).astype("m8[us]")


def _typed(cells: pa.Array) -> Dates:
    if cells.type.tz is None:
        return Dates(cells.to_numpy(zero_copy_only=False))
    index = pd.DatetimeIndex(cells.to_pandas())
    return Dates(
        index.tz_localize(None).to_numpy("M8[us]"), index.tz_convert(None).to_numpy("M8[us]")
    )


class DateColumns:
    """The date columns of a table. Each is parsed once, and only if it is needed."""

    def __init__(self, table: Table, settings: DataSettings) -> None:
        self._settings = settings
        self._parsed: dict[Column, Dates] = {}
        self._codings = _codings(table)
        self._clock = next((column for column in table.columns if _is_clock(column)), None)
        parts = {part: column for column in table.columns if (part := _part_of(column))}
        self.columns = {*self._codings, *parts.values()}
        self.columns |= {self._clock} if self._clock else set()
        self.release = self._set_aside_release_dates()
        wanted = settings.date_column
        if wanted and wanted.lower() == "none":
            self._codings = {}
        elif wanted:
            column = named_column(table, wanted, "date_column")
            self._codings = {column: date_coding(replace(column, heading="date")) or "spelled"}
            self.columns.add(column)
        elif not self._codings and {"year", "month"} <= set(parts):
            self._codings = {_joined(parts): "spelled"}
        elif not self._codings:
            self._codings = dict.fromkeys(_unrecognised(table, settings), "spelled")
            self.columns |= set(self._codings)

    def dates_for(self, values: Column) -> tuple[Column, Dates] | None:
        """The date column that goes with a column of values, and its dates; None if undated."""
        if not self._codings:
            return None
        column, alternatives = self._choose(values)
        dates = self._read(column)
        days = dates.local.astype("M8[D]")
        for alternative in alternatives:
            if np.mean(self._read(alternative).local.astype("M8[D]") != days) > 0.5:
                remark = (
                    f"The dates are those of {column.name!r}. Those of {alternative.name!r} "
                    "differ; data.date_column chooses."
                )
                return column, dates._replace(notices=(*dates.notices, remark))
        return column, dates

    def read(self, column: Column) -> Dates:
        """The dates of any column, such as that of the release dates."""
        coding = date_coding(replace(column, heading="date")) or "spelled"
        return read_dates(column, coding, self._settings)

    def _set_aside_release_dates(self) -> Column | None:
        """When a row was published or superseded is not when it was observed."""
        releases = [column for column in self._codings if names_release(column.heading)]
        named = {item.release for item in self._settings.covariates}
        ends = [c for c in self._codings if names_superseded(c.heading) or c.name in named]
        if rest := {c: coding for c, coding in self._codings.items() if c not in releases + ends}:
            self._codings = rest
        return next(iter(releases), None)

    def _choose(self, values: Column) -> tuple[Column, list[Column]]:
        """A date that changes with every row, from the group of dates just left of the values."""
        columns = list(self._codings)
        if len(columns) == 1:
            return columns[0], []
        left = [column for column in columns if column.position < values.position]
        if left and sum(column.heading == left[-1].heading for column in columns) > 1:
            return left[-1], []  # several series side by side, each with its own dates
        rows = np.flatnonzero(_is_filled(values))
        variety = {column: len(column.cells.take(rows).unique()) for column in columns}
        columns = [column for column in columns if variety[column] >= 0.98 * max(variety.values())]
        group = [column for column in columns if column in left][-1:] or columns[:1]
        for column in reversed(columns):
            if column.position == group[0].position - 1:
                group.insert(0, column)
        plain = [column for column in group if " " not in words_of(column.heading)]
        best = (plain or group)[0]
        return best, [] if plain else group[1:]

    def _read(self, column: Column) -> Dates:
        if column not in self._parsed:
            dates = read_dates(column, self._codings[column], self._settings)
            if self._clock and not (dates.local > dates.local.astype("M8[D]")).any():
                dates = dates._replace(
                    local=dates.local + parse_clock(_spelled(self._clock)), utc=None
                )
            self._parsed[column] = dates
        return self._parsed[column]


def _codings(table: Table) -> dict[Column, str]:
    found = {column: date_coding(column) for column in table.columns if not _is_clock(column)}
    if not any(found.values()) and len(table.columns) > 1:
        for column in (*table.columns[:3], table.columns[-1]):
            if coding := date_coding(column, may_be_unnamed=True):
                return {column: coding}
    return {column: coding for column, coding in found.items() if coding}


def _part_of(column: Column) -> str | None:
    """The part of a date that a column holds. DD and MO with decimals are shares."""
    if part := date_part(column.heading):
        decimals = pc.match_substring_regex(column.cells.cast(pa.string()), r"[.,]\d*[1-9]")
        return None if pc.any(decimals).as_py() else part
    return None


def _is_clock(column: Column) -> bool:
    if column_content(column) is Content.CLOCK:
        return True
    if not column.is_text or words_of(column.heading) != "time" or column.position == 1:
        return False
    packed = r"^([01]\d|2[0-3])[0-5]\d([0-5]\d)?$|^0$|^\d[0-5]\d[0-5]\d$"
    return pc.all(pc.match_substring_regex(column.cells, packed)).as_py()


def _spelled(clock: Column) -> Column:
    """A time such as 093000 with its colons."""
    if column_content(clock) is Content.CLOCK:
        return clock
    width = 4 if pc.max(pc.utf8_length(clock.cells)).as_py() <= 4 else 6
    cells = pc.utf8_rpad(pc.utf8_lpad(clock.cells, width, "0"), 6, "0")
    return replace(clock, cells=pc.replace_substring_regex(cells, r"(..)(..)(..)", r"\1:\2:\3"))


def _joined(parts: dict[str, Column]) -> Column:
    """Columns of years, months and days as one column of dates."""
    year, month, *day = (
        pc.replace_substring_regex(parts[part].cells.cast(pa.string()), r"\.0*$", "")
        for part in ("year", "month", "day")
        if part in parts
    )
    year = pc.utf8_lpad(year, 2, "0")
    short = pc.max(pc.utf8_length(year)).as_py() == 2 and day
    cells = pc.binary_join_element_wise(year, month, *day, "-").fill_null("")
    if short:
        column = replace(parts["year"], cells=cells)
        cells = pa.array(parse_dates(column, "ymd").local)
    return replace(parts["year"], cells=cells)


def _unrecognised(table: Table, settings: DataSettings) -> list[Column]:
    """A column that is meant to hold dates but does not look it is never passed over in silence."""
    for column in table.columns:
        content = column_content(column)
        named = names_date(column.heading)
        if settings.date_format and (named or column is table.columns[0]):
            return [column]
        if content is Content.TEXT and (named or _is_like_dates(column)):
            has_digits = pc.match_substring_regex(column.cells, r"\d").to_numpy(False)
            if has_digits.mean() > 0.5:
                raise DlriskError(
                    f"{column.quote(has_digits.argmax())} is not a date. Set data.date_format to "
                    "a strptime pattern, or data.date_column=none to read the rows undated."
                )
    return []


def _is_like_dates(column: Column) -> bool:
    found = pc.match_substring_regex(column.cells[:100], r"\d[-./]\d+[-./]\d|(19|20)\d\d\D+\d")
    return pc.sum(found).as_py() > 0.9 * len(found)


def _is_filled(column: Column) -> BoolArray:
    filled = pc.not_equal(column.cells, "") if column.is_text else column.cells.is_valid()
    return filled.to_numpy(zero_copy_only=False)

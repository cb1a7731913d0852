"""The series that a table holds: which column, which rows and which dates make each."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.cells import Column, NotHereError, Table
from dlrisk.data.formats.files import columns_named, named_column
from dlrisk.data.parsing.contents import Content, column_content, contents
from dlrisk.data.parsing.date_columns import DateColumns
from dlrisk.data.parsing.dates import Dates, Timestamps, on_trading_days
from dlrisk.data.parsing.numbers import Numbers, parse_numbers, proven_mark
from dlrisk.data.series.bars import unnamed_bars
from dlrisk.data.series.columns import likely_columns
from dlrisk.data.settings import DataSettings
from dlrisk.data.vocabulary import (
    Role,
    asset_in,
    bar_part,
    bare_datatypes,
    is_adjusted,
    names_factor,
    names_ticker,
    role_of,
    words_of,
)

_COLUMNS_CONSULTED = 50
_MOVES = (Role.RETURN, Role.CHANGE)


@dataclass(frozen=True)
class Selection:
    """One series of a table. `rows` is None where the table stacks no others."""

    table: Table
    column: Column
    date_columns: DateColumns
    ticker: str = ""
    rows: IntArray | None = None
    related: tuple[Column, ...] = ()  # the other columns of numbers that belong to the same asset

    def is_newest_first(self) -> bool:
        return _is_newest_first(self.date_columns, self.column)

    def numbers(self, settings: DataSettings) -> Numbers:
        column = self.column if self.rows is None else self.column.take(self.rows)
        return numbers_in(self.table, column, settings)

    def dates(self, numbers: Numbers, settings: DataSettings) -> tuple[str, Dates] | None:
        """The name of the date column and this series' dates, or None if it is undated."""
        if (found := self.date_columns.dates_for(self.column)) is None:
            return None
        column, dates = found
        if self.rows is not None:
            utc = None if dates.utc is None else dates.utc[self.rows]
            dates = Dates(dates.local[self.rows], utc, dates.notices)
        return column.name, on_trading_days(dates, ~np.isnan(numbers.values), settings.timezone)


def numbers_in(table: Table, column: Column, settings: DataSettings) -> Numbers:
    """A column's numbers. The other columns and the separator settle a doubtful decimal mark."""
    return parse_numbers(column, settings.decimal, partial(_mark_elsewhere, table))


def selections(table: Table, settings: DataSettings) -> list[Selection]:
    """Every equally likely series of a table, within what the settings have chosen."""
    if plain := bare_datatypes([column.heading for column in table.columns]):
        headed = [replace(c, heading=plain.get(c.heading, c.heading)) for c in table.columns]
        table = replace(table, columns=headed)
    date_columns = DateColumns(table, settings)
    rest = [column for column in table.columns if column not in date_columns.columns]
    numeric = [column for column in rest if column_content(column) is Content.NUMBER]
    if key := _numeric_key(numeric, rest, date_columns, settings):
        settings = settings.replace(ticker_column=key.name)
        numeric.remove(key)
    candidates, ticker = _candidates(table, numeric, rest, settings)
    if not settings.column or len(candidates) > 1:
        candidates = _likely(table, date_columns, candidates, settings)
    timestamps = None
    if dated := date_columns.dates_for(candidates[0]):
        timestamps = dated[1].local if dated[1].utc is None else dated[1].utc
    others = [column for column in rest if column not in candidates]
    groups = stacked_series(
        table, others, timestamps, settings.replace(ticker=ticker), candidates[0]
    )
    if not settings.column and not settings.ticker and not groups:
        candidates = _with_constant_columns(candidates, rest)
    stacks: Mapping[str, IntArray | None] = groups or {"": None}
    factors = (column for column in rest if names_factor(column.heading))
    related = _by_asset(candidates, list(dict.fromkeys([*numeric, *factors])))
    return [
        Selection(table, column, date_columns, name, rows, related[column])
        for name, rows in stacks.items()
        for column in candidates
    ]


def _candidates(
    table: Table, numeric: list[Column], rest: list[Column], settings: DataSettings
) -> tuple[list[Column], str | None]:
    """The columns that the keys leave, and data.ticker unless it has named a column."""
    if settings.realised and not columns_named(table, settings.realised):
        raise NotHereError(unknown("data.realised", settings.realised, [c.name for c in numeric]))
    keys = [settings.realised, *(item.column for item in settings.covariates if not item.file)]
    taken = {column for key in keys if key for column in columns_named(table, key)}
    numeric = [column for column in numeric if column not in taken] or numeric
    ticker = settings.ticker
    if ticker and (own := [c for c in columns_named(table, ticker) if c in numeric]):
        numeric, ticker = own, None  # side by side, and not stacked
    if not settings.column:
        if not numeric:
            raise _no_numbers(table, rest)
        return numeric, ticker
    if not (named := columns_named(table, settings.column)):
        names = [column.name for column in numeric or rest]
        raise NotHereError(unknown("data.column", settings.column, names))
    return [column for column in named if column in numeric] or named[:1], ticker


def _by_asset(series: list[Column], numeric: list[Column]) -> dict[Column, tuple[Column, ...]]:
    """For each series, the columns that name the same asset. A lone series has the nameless too."""
    chosen, owned = set(series), defaultdict(list)
    for column in numeric:
        if column not in chosen:
            owned[asset_of(column)].append(column)
    if len(series) > 1:
        owners = Counter(map(asset_of, series))
        return {c: tuple(owned[asset_of(c)]) if owners[asset_of(c)] == 1 else () for c in series}
    (column,) = series
    own = asset_of(column)
    roles = {role_of(c.heading) for asset in owned.keys() - {own} for c in owned[asset]}
    if own and min(roles - {Role.RETURN}, default=Role.OTHER) <= Role.UNKNOWN:
        return {column: tuple(owned[own])}  # it is one asset among several
    # Whether these are the series' own, their values will tell.
    informative = (c for c in numeric if role_of(c.heading) in _MOVES or names_factor(c.heading))
    return {
        column: tuple(
            dict.fromkeys([*owned[own], *owned[""], *(c for c in informative if c is not column)])
        )
    }


def asset_of(column: Column) -> str:
    """The asset that a column's header names, in lower case."""
    if not column.heading:
        return ""
    if column.name.startswith(column.heading) and column.name != column.heading:
        return column.name.removeprefix(column.heading).strip().casefold()  # LOW is a ticker here
    return asset_in(column.heading)


def _is_newest_first(date_columns: DateColumns, column: Column) -> bool:
    dated = date_columns.dates_for(column)
    falls = dated[1].local[1:] < dated[1].local[:-1] if dated else np.zeros(1)
    return bool(falls.sum() > len(falls) / 2)


def _likely(
    table: Table, date_columns: DateColumns, numeric: list[Column], settings: DataSettings
) -> list[Column]:
    if len(numeric) > max(20, len(table)) and date_columns.dates_for(numeric[0]) is None:
        raise DlriskError("It has more columns than rows. Transpose it, so that each day is a row.")

    @cache
    def values_of(column: Column) -> FloatArray:
        try:
            return numbers_in(table, column, settings).values
        except DlriskError:  # reported if the column is chosen; until then it just varies
            return np.resize([0.5, 0.25], len(table))

    newest_first = cache(partial(_is_newest_first, date_columns, numeric[0]))
    return likely_columns(numeric, settings.kind, values_of, newest_first)


def _with_constant_columns(likely: list[Column], columns: list[Column]) -> list[Column]:
    """Among several assets, one that is empty or never moves is a series too, to be reported."""
    chosen = set(likely)
    if len(likely) == 1 or all(role_of(column.heading) is not Role.UNKNOWN for column in likely):
        return likely

    def is_constant(column: Column) -> bool:
        if not column.heading or names_ticker(column.heading):
            return False
        content = column_content(column)
        still = content is Content.NUMBER and len(column.cells.unique()) <= 2
        return role_of(column.heading) is Role.UNKNOWN and (still or content is Content.EMPTY)

    return [column for column in columns if column in chosen or is_constant(column)]


def _mark_elsewhere(table: Table) -> tuple[str, bool]:
    columns = table.columns[:_COLUMNS_CONSULTED]
    numeric = (column for column in columns if column_content(column) is Content.NUMBER)
    marks = set(filter(None, map(proven_mark, numeric)))
    if len(marks) == 1:
        return marks.pop(), True
    return "comma" if table.separator == ";" else "point", False


def _no_numbers(table: Table, rest: list[Column]) -> DlriskError:
    example = f"; there is {rest[-1].quote(0)}" if rest else ""
    cure = "data.separator and data.header" if table.separator else "the data"
    return NotHereError(f"It has no column of numbers{example}. Check {cure}.")


_PERMANENT_ID = re.compile(r"\b(permno|secid)\b")  # these outlive a change of ticker
_SECURITY = re.compile(r"\b(permno|secid|gvkey|ticker|tic|symbol|isin|cusip|sedol|ric)\b")
_COUNTER = re.compile(
    r"\b(time|hour|hr|min\w*|bar|seq\w*|interval|session|rev\w*|vintage|version)\b"
)
_RENAMED = 0.1


def stacked_series(
    table: Table,
    others: list[Column],
    timestamps: Timestamps | None,
    settings: DataSettings,
    values: Column,
) -> dict[str, IntArray] | None:
    """The rows of each series by its label, or None if the table is not stacked.

    `others` are the columns that hold neither the dates nor the values.
    """
    if settings.ticker_column:
        if settings.ticker_column.lower() == "none":
            return None
        labels = [named_column(table, settings.ticker_column, "ticker_column")]
    else:
        labels = [column for column in others if _is_label(column)]
        labels.sort(
            key=lambda c: (
                not names_ticker(c.heading),
                not _PERMANENT_ID.search(words_of(c.heading)),
            )
        )
    if settings.ticker:
        return _one_ticker(labels, timestamps, settings.ticker)
    chosen = labels if settings.ticker_column else _key_columns(labels, timestamps)
    chosen = chosen or _consecutive_securities(labels, values)
    return _groups(chosen) if chosen else None


def _numeric_key(
    numeric: list[Column], rest: list[Column], date_columns: DateColumns, settings: DataSettings
) -> Column | None:
    """Where dates repeat and no known label parts the rows, a column of codes that does."""
    if settings.ticker_column or settings.duplicates != "refuse" or len(numeric) < 2:
        return None
    try:
        dated = date_columns.dates_for(numeric[0])
    except DlriskError:  # reported if these turn out to be the dates of the series
        return None
    if not dated or (repeats := _repeats([], times := dated[1].local)) < max(2, 0.02 * len(times)):
        return None
    if _key_columns([column for column in rest if _is_label(column)], times):
        return None
    for column in numeric[:_COLUMNS_CONSULTED]:
        if role_of(column.heading) is not Role.UNKNOWN or _COUNTER.search(words_of(column.heading)):
            continue
        is_code = pc.all(pc.match_substring_regex(column.cells.cast(pa.string()), r"^\d+(\.0*)?$"))
        few = len(column.cells.unique()) <= len(times) / 5
        if is_code.as_py() and few and _repeats([column], times) <= 0.02 * repeats:
            return column
    return None


def _is_label(column: Column) -> bool:
    content = column_content(column)
    if content is Content.NUMBER and names_ticker(column.heading):
        return role_of(column.heading) is Role.UNKNOWN and 2 * len(column.cells.unique()) <= len(
            column.cells
        )
    return content is Content.TEXT


def _key_columns(labels: list[Column], timestamps: Timestamps | None) -> list[Column]:
    """The label, or else the labels together, within which dates no longer repeat."""
    labels = [c for c in labels if 1 < len(c.cells.unique()) <= len(c.cells) / 2]
    if timestamps is None:
        return [column for column in labels if names_ticker(column.heading)][:1]
    if not labels:
        return []
    for times in (
        timestamps,
        timestamps.astype("M8[D]"),
    ):  # time zones share only the day
        if (repeats := _repeats([], times)) >= max(2, 0.02 * len(times)):
            for columns in [*([column] for column in labels), labels]:
                if _repeats(columns, times) <= 0.02 * repeats:
                    return columns
    # Several rows a day remain, but different securities must still not be run together.
    repeated = _repeats([], timestamps) >= max(2, 0.02 * len(timestamps))
    return [c for c in labels if names_ticker(c.heading) and (repeated or _overlap(c, timestamps))][
        :1
    ]


def _overlap(label: Column, timestamps: Timestamps) -> bool:
    """Whether the label's values take turns in time, and do not follow one another."""
    codes = label.cells.dictionary_encode().indices.to_numpy(False)
    turns = np.count_nonzero(np.diff(codes[np.argsort(timestamps, kind="stable")]))
    return bool(turns > 2 * len(set(codes)))


def _consecutive_securities(labels: list[Column], values: Column) -> list[Column]:
    """Tickers that follow one another are one renamed security only if the price carries on."""
    ids = [column for column in labels if _SECURITY.search(words_of(column.heading))]
    if not ids or any(len(column.cells.unique()) == 1 for column in ids):
        return []
    label = min(ids, key=lambda column: len(column.cells.unique()))
    named = label.cells.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False)
    prices = parse_numbers(values).values
    known = (named != "") & ~np.isnan(prices)
    named, prices = named[known], prices[known]
    jumps = np.abs(np.diff(prices)) > _RENAMED * np.abs(prices[1:])
    return [label] if jumps[named[1:] != named[:-1]].any() else []


def _repeats(columns: list[Column], timestamps: Timestamps) -> int:
    keys = [timestamps, *(c.cells.dictionary_encode().indices.to_numpy(False) for c in columns)]
    frame = pd.DataFrame(dict(enumerate(keys)))
    return int(frame[~np.isnat(timestamps)].duplicated().sum())


def _groups(columns: list[Column]) -> dict[str, IntArray]:
    texts = [column.cells.cast(pa.string()).fill_null("").to_pandas() for column in columns]
    names = texts[0].str.cat(texts[1:], sep=" ") if texts[1:] else texts[0]
    rows = names.groupby(names, sort=False).indices
    return {str(name) or "unnamed": found for name, found in rows.items()}


def _one_ticker(
    labels: list[Column], timestamps: Timestamps | None, ticker: str
) -> dict[str, IntArray]:
    keys = _key_columns(labels, timestamps)
    known: list[str] = []
    for columns in filter(None, [keys, *([column] for column in labels)]):
        groups = _groups(columns)
        known = known or list(groups)
        for name in sorted(groups, key=lambda name: name != ticker):
            if name.casefold() == ticker.casefold():
                return {name: groups[name]}
    cure = "" if known else "The table stacks no series."
    raise NotHereError(unknown("data.ticker", ticker, known, cure))


_RATIO = (
    r"(?i)^(?P<new>\d+(?:\.\d+)?)[ -]?(?::|/|for)[ -]?(?P<old>\d+(?:\.\d+)?)$"  # a split, as 2:1
)
_CLOSES = (Role.CLOSE, Role.LAST, Role.RAW_PRICE, Role.PRICE, Role.ADJUSTED)


def related_values(selection: Selection, column: Column, settings: DataSettings) -> FloatArray:
    """Another column's numbers in the series' rows. A cell that is no number is missing."""
    column = column if selection.rows is None else column.take(selection.rows)
    if column.is_text and names_factor(column.heading):
        ratios = pc.extract_regex(column.cells, _RATIO)
        if ratios.null_count < len(ratios):
            new, old = (part.cast(pa.float64()).to_numpy(False) for part in ratios.flatten())
            return new / np.where(old > 0, old, np.nan)
    with suppress(DlriskError):
        return numbers_in(selection.table, column, settings).values
    if column.is_text:
        cells = pc.if_else(pa.array(contents(column.cells) == Content.NUMBER), column.cells, "")
    else:
        cells = pc.if_else(pc.is_finite(column.cells), column.cells, None)
    try:
        return numbers_in(selection.table, replace(column, cells=cells), settings).values
    except DlriskError:
        return np.full(len(cells), np.nan)


def bar_columns(
    selection: Selection, values_of: Callable[[Column], FloatArray]
) -> dict[str, Column]:
    """The columns of the bars by part, and as close0, close1, ... those that they may go with."""
    own, related = selection.column, selection.related
    if bar_part(own.heading) or role_of(own.heading) in (Role.SIDE, Role.OTHER):
        return {}
    if not own.heading:
        unnamed = [c for c in selection.table.columns if c is own or c in related]
        return unnamed_bars(unnamed, own, values_of, selection.is_newest_first)
    wants_adjusted = is_adjusted(own.heading)
    found: dict[str, Column] = {}
    for column in sorted(related, key=lambda c: is_adjusted(c.heading) != wants_adjusted):
        if part := bar_part(column.heading):
            found.setdefault(part, column)
    if not (price := found.get("high") or found.get("open")):
        return found
    closes = [column for column in related if role_of(column.heading) in _CLOSES]
    closes.insert(0, own)
    closes.sort(
        key=lambda column: (
            role_of(column.heading) in (Role.RETURN, Role.CHANGE),
            is_adjusted(column.heading) != is_adjusted(price.heading),
        )
    )
    return found | {f"close{rank}": column for rank, column in enumerate(closes[:3])}

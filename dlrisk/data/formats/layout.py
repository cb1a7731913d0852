"""Finding the table in a grid of cells: the titles above it, its header, its rows and its end."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.arrays import BoolArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import Column, Grid, NotHereError, Table, shape_of
from dlrisk.data.formats.text import ALIGNED
from dlrisk.data.parsing.contents import Content, content_of, contents, main_content
from dlrisk.data.vocabulary import Role, names_date, names_ticker, role_of
from dlrisk.data.wording import counted


class CellTypes:
    """A column is typed if it holds mostly values: numbers, dates or times.

    In those columns, `value_counts` counts a row's values and `word_counts` its words. A row is
    `data`, or a `label` (a possible header), or neither.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.cells = np.stack([contents(column) for column in grid.columns], axis=1)
        for column in filter(self._mixes_tickers, range(len(grid.columns))):
            self.cells[self.cells[:, column] == Content.NUMBER, column] = Content.TEXT
        valued = (self.cells >= Content.NUMBER) & (self.cells < Content.TEXT)
        rows = valued.any(axis=1) if valued.any() else slice(None)
        self.columns = np.array([main_content(column) for column in self.cells[rows].T], np.int8)
        self.typed = (self.columns >= Content.NUMBER) & (self.columns < Content.TEXT)
        self.dates = [j for j in range(len(self.columns)) if self._holds_dates(j)]
        self.blank = (self.cells == Content.EMPTY).all(axis=1)
        self.value_counts = valued[:, self.typed].sum(axis=1)
        self.word_counts = (self.cells[:, self.typed] == Content.TEXT).sum(axis=1)
        self.dated = (self.cells[:, self.dates] == self.columns[self.dates]).any(axis=1)
        self.data = self._data_rows()
        values = self.typed.copy()
        values[self.dates] = False
        heads = (self.cells[:, values] == Content.TEXT).sum(axis=1)
        self.label = ~self.data & (heads >= max(1, values.sum() / 2))

    def matches(self, column: int, pattern: str) -> BoolArray:
        """Which cells of a column match a regular expression."""
        found = pc.match_substring_regex(self.grid.columns[column], pattern)
        return found.to_numpy(zero_copy_only=False)

    def _mixes_tickers(self, column: int) -> bool:
        """Whether a column of tickers has some of digits, such as 7203, and some of letters."""
        cells = self.cells[:, column]
        if (cells == Content.TEXT).sum() < 2 or not (numbers := cells == Content.NUMBER).any():
            return False
        header = self.grid.columns[column][0].as_py()
        if len(self.grid.columns) == 1 or not names_ticker(header) or " " in header:
            return False
        is_known = role_of(header) is not Role.UNKNOWN or names_date(header)
        return not is_known and bool(self.matches(column, r"^\d{1,7}$")[numbers].all())

    def _holds_dates(self, column: int) -> bool:
        if self.columns[column] != Content.NUMBER or column > 3:
            return self.columns[column] == Content.DATE
        packed = self.matches(column, r"^(19|20)\d\d[01]\d[0-3]\d$")
        return bool(packed.sum() > 0.9 * (self.cells[:, column] == Content.NUMBER).sum())

    def _with_typo(self) -> BoolArray:
        """Rows whose one word is a mistyped number. As data, they are refused by their line."""
        found = np.zeros(len(self.cells), bool)
        filled = (self.cells != Content.EMPTY).sum(axis=1)
        named = (self.cells[:, self.columns == Content.TEXT] != Content.EMPTY)[:, :1].any(axis=1)
        doubtful = (self.word_counts == 1) & ~self.dated & (named | (not self.dates))
        for row in np.flatnonzero(doubtful)[:_ROWS_SEARCHED].tolist():
            column = int((self.typed & (self.cells[row] == Content.TEXT)).argmax())
            shape = shape_of(self.grid.columns[column][row].as_py())
            is_typo = 2 * shape.count("9") >= len(shape) and _TYPO.match(shape)
            # A header may be a number with a mark, as 2020*, but has no decimals or full row above.
            below_header = row > 0 and filled[row - 1] >= min(filled[row], np.median(filled))
            found[row] = bool(is_typo and (below_header or re.match(r"-?9+[.,]9+\W*$", shape)))
        return found

    def _data_rows(self) -> BoolArray:
        if self.dates:
            # A record may lack its date, as a share among bonds lacks a maturity.
            names = self.cells[:, self.columns == Content.TEXT] != Content.EMPTY
            named = names[:, :1].any(axis=1) & (names.sum(axis=1) + self.value_counts > 1)
            # A row with a mistyped date is data too, so that it is refused by its line.
            mistyped = self.matches(self.dates[0], r"^\d") & (self.value_counts > 0)
            return self.dated | (named & (self.word_counts == 0)) | mistyped | self._with_typo()
        if self.typed.any():
            return (self.value_counts > self.word_counts) | self._with_typo()
        filled = (self.cells != Content.EMPTY).sum(axis=1)
        data = filled > filled.max() / 2
        data[data.argmax()] = False  # among rows of text, the first full one is the header
        return data


_ROWS_SEARCHED = 60
_TYPO = re.compile(r"(?!9+\.[A-Z]+$)([^A-Za-z]|[OolI]\W?9)")  # 7203.T and N225 are names
_NO_NAMES = (Content.EMPTY, Content.DATE)


class Name(NamedTuple):
    """A column's unique name, its cell in the main header row, and its cells in the others."""

    name: str
    heading: str = ""
    labels: tuple[str, ...] = ()


class Header(NamedTuple):
    """The main header row, if there is one, and the name of every column."""

    row: int | None
    names: list[Name]

    def shifted(self) -> "Header":
        """The same names, each one column further to the right."""
        return Header(self.row, [Name(ordinal(1)), *self.names[:-1]])


def ordinal(position: int) -> str:
    """The name of a column without a header: 1st, 2nd, ..."""
    ending = {1: "st", 2: "nd", 3: "rd"}.get(position % 10, "th")
    return f"{position}{'th' if position % 100 in (11, 12, 13) else ending}"


def header_at(grid: Grid, row: int | None, merged_from: int | None = None) -> Header:
    """The header that is exactly this row. From `merged_from` on, its cells are one name."""
    cells = [""] * len(grid.columns) if row is None else grid.row(row)
    if merged_from is not None:
        rest = cells[merged_from:]
        cells[merged_from:] = [" ".join(rest).strip()] + [""] * (len(rest) - 1)
    return Header(row, names_from([cells], 0))


def find_header(grid: Grid, start: int, used: list[int], dates: Sequence[int]) -> Header:
    """The header of data that begins at row `start` and fills the columns `used`."""
    first = max(start - _ROWS_SEARCHED, 0)
    rows = {row: grid.row(row) for row in range(first, start)}
    values = [j for j in used if j not in dates] or used
    blocks = dict(zip(rows, accumulate(not any(cells) for cells in rows.values()), strict=True))
    for row in range(first, start - 1):  # merged cells: several groups, each over its members
        if sum(bool(rows[row][j]) for j in values) > 1 and all(rows[row + 1][j] for j in values):
            rows[row] = [*rows[row][: values[0]], *_filled(rows[row][values[0] :])]

    def names(row: int) -> list[str]:
        cells = (rows[row][j] for j in values)
        return [cell for cell in cells if content_of(shape_of(cell)) not in _NO_NAMES]

    def preference(row: int) -> tuple[int, ...]:
        found = names(row)
        dated = any(names_date(rows[row][j]) for j in dates)
        roles = sum(role_of(name) is not Role.UNKNOWN for name in found)
        worded = any(content_of(shape_of(name)) is Content.TEXT for name in found)
        keyed = names_ticker(rows[row][0])  # as "Series ID", among "Source" and "Units"
        # Above a single column, a title cannot be told from a header but by its place.
        place = row if len(used) == 1 else -row
        return (
            blocks[row],
            worded,
            dated,
            bool(roles),
            len(found),
            roles,
            len(set(found)),
            keyed,
            place,
        )

    covering = [row for row in rows if len(names(row)) >= len(values) / 2]
    if not covering:
        return header_at(grid, None)
    main = max(covering, key=preference)
    block = [row for row in rows if blocks[row] == blocks[main] and any(rows[row])]
    others = [row for row in block if row == main or (len(used) > 1 and any(rows[row][1:]))]
    found = names_from([rows[row] for row in others], others.index(main))
    for j in dates:  # yfinance names its date column on a row of its own
        labels = [rows[row][j] for row in block if names_date(rows[row][j])]
        if labels and not names_date(found[j].heading):
            found[j] = Name(labels[0], labels[0])
    return Header(main, _unique(found))


def names_from(rows: list[list[str]], main: int) -> list[Name]:
    """Unique names from header rows. Other rows join the main one where it repeats itself."""
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    headings = [cell.removeprefix("# ") for cell in rows[main]]
    names = list(headings)
    for row in rows[:main] + rows[main + 1 :]:
        counts = Counter(names)
        longer = [
            f"{name} {cell}".strip() if counts[name] > 1 and name and not names_date(name) else name
            for name, cell in zip(names, _filled(row), strict=True)
        ]
        if len(set(longer)) > len(counts):
            names = longer
    labels = [tuple(filter(None, cells)) for cells in zip(*rows, strict=True)]
    return _unique([Name(*parts) for parts in zip(names, headings, labels, strict=True)])


def _filled(row: list[str]) -> list[str]:
    filled = row[:1]
    for cell in row[1:]:
        filled.append(cell or filled[-1])
    return filled


def _unique(names: list[Name]) -> list[Name]:
    counts = Counter(item.name for item in names)
    return [
        item
        if item.name and counts[item.name] == 1
        else item._replace(name=f"{item.name} ({ordinal(j)})" if item.name else ordinal(j))
        for j, item in enumerate(names, 1)
    ]


_LONGEST_PREAMBLE = 20  # rows of export details that could pass for data
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|ukupno|укупно|итого|合计|合計):?")
_REMARK = re.compile(r":|©|( \S+){4}|^[-=`~]{3}|^(?i:source|notes?|quelle)$")


def find_table(grid: Grid, header_line: int | None = None) -> Table:
    """The first table of a grid, or the one whose header is on `header_line` (0 for none)."""
    if not grid.columns or (types := CellTypes(grid)).blank.all():
        raise NotHereError("It is empty. Export the data again.")
    top = int(np.searchsorted(grid.lines, header_line or 0, side="right"))
    if not types.data[top:].any():
        raise NotHereError("It has no rows of data. Check data.header and data.separator.")
    if header_line is None:
        start = _first_row(types)
        used = np.flatnonzero(types.columns != Content.EMPTY).tolist()
        header = find_header(grid, start, used, types.dates)
    else:
        start = top + int(types.data[top:].argmax())
        header = header_at(grid, top - 1 if top else None)
    rows, notices = _body(types, start, header.row)
    header = aligned_header(types, rows, header)
    lines = grid.lines[rows]
    columns = [
        Column(name, cells.take(rows), lines, position, heading, labels)
        for position, cells, (name, heading, labels) in zip(count(1), grid.columns, header.names)
        if heading or (types.cells[rows, position - 1] != Content.EMPTY).any()
    ]
    return Table(columns, grid.separator, tuple(notices))


def mark_missing(grid: Grid, marks: tuple[str, ...]) -> Grid:
    """The grid with the user's own marks of a missing value made into a usual one."""
    if not marks:
        return grid
    columns = [pc.if_else(pc.is_in(cells, pa.array(marks)), "NA", cells) for cells in grid.columns]
    return replace(grid, columns=columns)


def _first_row(types: CellTypes) -> int:
    """The first row of data, unless a header follows so soon that it was an export detail."""
    data = np.flatnonzero(types.data)
    start = int(data[0])
    for row in np.flatnonzero(types.label[start : start + _LONGEST_PREAMBLE]) + start:
        apart = types.blank[row - 1]
        fresh = not types.label[:start].any() or (apart and row - start < 10)
        longer_below = (data > row).sum() > (data < row).sum()
        if fresh and longer_below and (apart or len(types.columns) > 1):
            start = int(data[data > row][0])
    if not types.dates and not types.label[:start].any() and _is_numbered_header(types, start):
        return int(data[data > start][0])
    return start


def _is_numbered_header(types: CellTypes, row: int) -> bool:
    """Whether a first row of numbers is a header, as pandas' ",0" or a curve's "rating,1,2"."""
    cells, below = types.grid.row(row), types.cells[row + 1 :, 0][types.data[row + 1 :]]
    if not len(below):
        return False
    if cells == [str(position) for position in range(len(cells))]:
        return True
    if not cells[0] and (below != Content.EMPTY).all():
        return True
    typed = np.flatnonzero(types.typed).tolist()
    whole = {cells[j] for j in typed if cells[j].isdecimal()}
    return len(whole) == len(typed) > 1 and all(types.matches(j, r"\d[.,]\d").any() for j in typed)


def _body(types: CellTypes, start: int, header: int | None) -> tuple[IntArray, list[str]]:
    """The rows of the table whose data begins at `start`, and notices of what is left out."""
    lines, notices = types.grid.lines, []
    keep = types.data.copy()
    keep[:start] = False
    repeats, other = _later_headers(types, keep, header)
    if other is not None:
        keep[other:] = False
        line = lines[other]
        notices.append(f"Line {line} starts another table, which data.header={line} reads.")
    top, stop = 0 if header is None else header + 1, int(np.flatnonzero(keep)[-1]) + 1
    if not types.dates:
        keep = _with_gaps(types, top, start, stop)
    elif header is not None:
        keep |= _undated_records(types, top, stop)
    keep[repeats] = False
    if types.dates and len(undated := _undated_rows(types, keep, top, start, stop)):
        found = counted(len(undated), "row")
        notices.append(f"Left out {found} without a date, the first on line {lines[undated[0]]}.")
    rows = np.flatnonzero(keep)
    if (total := _is_total_row(types, rows)) or is_truncated(types, rows):
        reason = "a total" if total else "cut short"
        notices.append(f"Line {lines[rows[-1]]} is {reason}, and was left out.")
        rows = rows[:-1]
    return rows, notices


def _later_headers(
    types: CellTypes, data: BoolArray, header: int | None
) -> tuple[list[int], int | None]:
    """The rows that repeat the header within the table, and the header of the next table."""
    grid, rows = types.grid, np.flatnonzero(data)
    names = None if header is None else grid.row(header)
    repeats: list[int] = []
    for row in (np.flatnonzero(types.label[rows[0] : rows[-1]]) + rows[0]).tolist():
        after = rows[np.searchsorted(rows, row)]
        apart = not data[row - 1] if types.dates else types.blank[row - 2 : row].any()
        restarts = any(grid.columns[j][after] == grid.columns[j][rows[0]] for j in types.dates)
        if grid.row(row) == names and not (apart and restarts):
            repeats.append(row)
        elif apart and after == row + 1:
            return repeats, row
    return repeats, None


def _undated_rows(types: CellTypes, kept: BoolArray, top: int, start: int, stop: int) -> IntArray:
    """Rows with values but no date, within the table or touching it."""
    undated = ~kept & (types.value_counts > 0) & ~types.label
    undated[:top] = False
    for row in range(top, start):  # "Decimals,4" is part of the header, and "O1/02/2020,4" is not
        date = shape_of(types.grid.columns[types.dates[0]][row].as_py())
        undated[row] &= not types.word_counts[row] or date.count("9") >= 4
    undated[stop:] &= ~np.logical_or.accumulate(types.blank[stop:])
    return np.flatnonzero(undated)


def _undated_records(types: CellTypes, top: int, stop: int) -> BoolArray:
    """Named rows with neither date nor number, as a share without a value among bonds."""
    while stop < len(types.blank) and _is_named_record(types, stop):
        stop += 1
    found = np.zeros(len(types.blank), bool)
    undated = (types.cells[top:stop, types.dates] <= Content.MISSING).all(axis=1)
    for row in np.flatnonzero(undated & (types.word_counts[top:stop] == 1)) + top:
        found[row] = _is_named_record(types, int(row))
    return found


def _is_named_record(types: CellTypes, row: int) -> bool:
    """Whether a row has its name, and a word in place of just one of its numbers."""
    names = types.cells[row, types.columns == Content.TEXT] != Content.EMPTY
    is_named = len(names) and names[0] and 2 * names.sum() >= len(names)
    is_remark = _REMARK.search(types.grid.row(row)[0]) and names.sum() == 1
    return bool(is_named and types.word_counts[row] == 1 and not is_remark)


def _with_gaps(types: CellTypes, top: int, start: int, stop: int) -> BoolArray:
    """Undated rows count even without a number, as when returns begin with NA."""
    while start > top and _is_gap(types, start - 1):
        start -= 1
    while stop < len(types.blank) and _is_gap(types, stop):
        stop += 1
    keep = np.zeros(len(types.blank), bool)
    keep[start:stop] = (len(types.columns) == 1) | ~types.blank[start:stop]
    return keep


def _is_gap(types: CellTypes, row: int) -> bool:
    """Whether a row next to undated data is a record that lacks its numbers, and not a remark."""
    if _is_named_record(types, row):
        return True
    if types.blank[row] or (types.word_counts[row] and not types.value_counts[row]):
        return False
    named = (types.cells[row, types.columns == Content.TEXT] != Content.EMPTY).all()
    full = types.grid.widths[row] >= types.typed.sum()
    return bool(named and full and not _REMARK.search(types.grid.row(row)[0]))


def _is_total_row(types: CellTypes, rows: IntArray) -> bool:
    words = [cell for cell in types.grid.row(rows[-1]) if re.search(r"[^\W\d_]{2}", cell)]
    undated = len(rows) > 2 and not types.dated[rows[-1]]
    return undated and len(words) == 1 and _TOTAL.fullmatch(words[0].lower()) is not None


def is_truncated(types: CellTypes, rows: IntArray) -> bool:
    """A download that broke off leaves a last row whose last value may have lost digits."""
    widths = types.grid.widths[rows]
    if types.grid.separator is None or len(rows) <= 10 or widths[-1] >= widths[:-1].min():
        return False
    return bool((types.cells[rows[-2], widths[-1] :] != Content.EMPTY).any())


def aligned_header(types: CellTypes, rows: IntArray, header: Header) -> Header:
    """The header, lined up with the rows. Rows that cannot be lined up are refused."""
    grid = types.grid
    if grid.separator is None:
        return header
    widths = grid.widths[rows]
    usual = int(np.bincount(widths).argmax())
    spaced = grid.separator in (" ", ALIGNED)
    expected = usual if header.row is None else int(grid.widths[header.row])
    if usual == expected + 1 and _has_row_names(types, rows, header, usual):
        _check_no_split_numbers(types, rows)
        header, expected = header.shifted(), usual
    elif spaced and usual < expected and usual <= 2:  # as "Date Adj Close"
        header, expected = header_at(grid, header.row, merged_from=usual - 1), usual
    elif header.row is None:
        _check_no_split_numbers(types, rows)
    named = max((j + 1 for j, name in enumerate(header.names) if name.heading), default=usual)
    beyond = (types.cells[rows, min(named, expected) :] == Content.NUMBER).any(axis=1)
    misaligned = (widths > expected) & beyond
    if spaced and expected > 2:  # an empty cell leaves no trace between spaces
        misaligned |= (widths < expected) & (widths > 1)
    if misaligned.any():
        row = rows[misaligned.argmax()]
        raise DlriskError(
            f"Line {grid.lines[row]} has {grid.widths[row]} fields where {expected} are expected. "
            "Quote values that hold the separator, or set data.separator or data.header."
        )
    return header


def _has_row_names(types: CellTypes, rows: IntArray, header: Header, width: int) -> bool:
    """R's write.table gives the first column, of dates, numbers or names, no header."""
    first_name = header.names[0].heading
    if types.columns[width - 1] == Content.EMPTY or not first_name:
        return False
    if 0 in types.dates:
        return not names_date(first_name) or types.columns[1] == Content.CLOCK
    first = types.grid.columns[0].take(rows[:100]).to_pylist()
    if all(name.isdecimal() for name in first):
        return bool((np.diff(np.array(first, float)) == 1).mean() > 0.5) if first[1:] else False
    return types.columns[0] == Content.TEXT and types.grid.separator in (" ", "\t")


def _check_no_split_numbers(types: CellTypes, rows: IntArray) -> None:
    """Where no header counts the fields, only one such as 05 betrays that 12,05 was one number."""
    if types.grid.separator != ",":
        return
    numbers = set(np.flatnonzero(types.columns == Content.NUMBER).tolist()) - set(types.dates)
    for j in sorted(j for j in numbers if j - 1 in numbers):
        split = (types.matches(j - 1, r"^-?\d+$") & types.matches(j, r"^0\d"))[rows]
        if 0 < split.mean() < 1:
            raise DlriskError(
                f"On line {types.grid.lines[rows[split.argmax()]]} a comma both parts the fields "
                "and stands in a number. Export it with semicolons, or quote the numbers."
            )

"""Cells as they stand in a file, and their shapes.

A cell's shape is its text with every digit written as 9. A column of a million cells has a few
dozen shapes, so each shape is studied once in Python and its cells are converted together.
"""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import SupportsIndex

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError

MOST_BYTES = 500_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 50_000
MOST_CELLS = 100_000_000
_CURE = "Split it into a folder of smaller files."


def check_bytes(size: int) -> None:
    """Refuse a file that is too large, packed or unpacked."""
    if size > MOST_BYTES:
        raise DlriskError(
            f"It holds more than the limit of {MOST_BYTES / 1e6:,.0f} MB, unpacked. {_CURE}"
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too large."""
    for size, limit, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if size > limit:
            raise DlriskError(f"It holds more than the limit of {limit:,} {what}. {_CURE}")


_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_PLAIN_SIGNS = str.maketrans(
    "−–—‐‑‒－＋．，／：％（）’‘`\u00a0\u202f\u2009\u3000", "-------+.,/:%()'''    "
)
_INVISIBLE = r"\x1b\[[0-9;]*m|[\x00\x1a\x{200b}\x{200e}\x{200f}\x{202a}-\x{202e}\x{2060}]"
_MISSING = re.compile(
    r"|[-.?*_/ ]+|n[./]?[ad]\.?|-?nan|nat|null|none|nil|missing|<na>|\\n|#.*[!?]|#n[/.]?[avd]\b.*",
    re.IGNORECASE,
)
_CELLS_AT_ONCE = 50_000


class NotHereError(DlriskError):
    """What is sought is not in this sheet or archive member, and may be in another."""


@dataclass(frozen=True)
class Grid:
    """Every cell of a text file or a sheet, as trimmed text."""

    columns: list[pa.Array]
    lines: IntArray  # where each row starts in the file, counted from 1
    widths: IntArray  # how many fields each row had
    separator: str | None = None  # None for a sheet

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() for column in self.columns]


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one header: text, or the numbers and timestamps of a typed source."""

    name: str
    cells: pa.Array
    lines: IntArray
    position: int = 1
    heading: str = ""  # the cell of the main header row: "Close" of "Close AAPL"
    labels: tuple[str, ...] = ()  # the cells of other header rows, such as a ticker or a unit

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type)

    def take(self, rows: IntArray) -> "Column":
        return replace(self, cells=self.cells.take(rows), lines=self.lines[rows])

    def quote(self, row: SupportsIndex) -> str:
        """A cell and its place, for a message."""
        text = str(self.cells[row].as_py())
        shown = text if len(text) <= 40 else text[:37] + "..."
        return f"{shown!r} (line {self.lines[row]}, column {self.name!r})"


@dataclass(frozen=True)
class Table:
    """The data rows of a file under their headers."""

    columns: list[Column]
    separator: str | None = None
    notices: tuple[str, ...] = ()
    member: str = ""
    sheet: str = ""

    def __len__(self) -> int:
        return len(self.columns[0].cells)


def grid_of(rows: Iterable[tuple[int, Sequence[str]]], separator: str | None = None) -> Grid:
    """Gather numbered rows of any lengths into columns."""
    lines, widths = array("q"), array("q")
    chunks, cells = [], list[str]()
    widest = 0
    for line, record in rows:
        lines.append(line)
        widths.append(len(record))
        cells += record
        if len(cells) > _CELLS_AT_ONCE or not len(lines) % _CELLS_AT_ONCE:
            check_shape(len(lines), widest := max(widest, max(widths[-_CELLS_AT_ONCE:])))
            chunks.append(trimmed(pa.array(cells, pa.string())))
            cells = []
    flat = pa.concat_arrays([*chunks, trimmed(pa.array(cells, pa.string()))])
    del chunks
    return grid_from_cells(flat, np.array(widths, np.int64), np.array(lines, np.int64), separator)


def grid_from_cells(
    cells: pa.Array, widths: IntArray, lines: IntArray, separator: str | None
) -> Grid:
    """Gather trimmed cells, given row after row, into columns."""
    check_shape(len(widths), widest := int(widths.max(initial=0)))
    starts = widths.cumsum() - widths
    picks = (pa.array(starts + j, mask=widths <= j) for j in range(widest))
    return Grid([cells.take(pick).fill_null("") for pick in picks], lines, widths, separator)


def trimmed(cells: pa.Array) -> pa.Array:
    """Text without padding, invisible marks and Excel's ="...", and with ASCII digits."""
    raw = _raw(cells)
    if not raw.isascii() or any(mark in raw for mark in (b"\0", b"\x1a", b"\x1b")):
        cells = pc.replace_substring_regex(cells, _INVISIBLE, "")
        for digit in set(re.findall(r"[^\D0-9]", raw.decode(errors="ignore"))):
            cells = pc.replace_substring(cells, digit, str(unicodedata.digit(digit)))
    if b'="' in raw:
        cells = pc.replace_substring_regex(cells, r'^\s*="(.*)"\s*$', r"\1")
    return pc.utf8_trim_whitespace(cells)


def shape_of(text: str) -> str:
    """The shape of one cell. Typographic signs become plain ones, and nothing moves."""
    return re.sub(r"\d", "9", text).translate(_PLAIN_SIGNS)


def shapes(cells: pa.Array) -> tuple[list[str], IntArray]:
    """The distinct shapes of a column of text, and the number of each cell's shape."""
    nines = pa.py_buffer(_raw(cells).translate(_NINES))
    buffers = [None, cells.buffers()[1], nines]
    coded = pa.Array.from_buffers(pa.string(), len(cells), buffers, offset=cells.offset)
    coded = coded.dictionary_encode()
    distinct = [shape.translate(_PLAIN_SIGNS) for shape in coded.dictionary.to_pylist()]
    return distinct, coded.indices.to_numpy()


def by_shape(cells: pa.Array) -> Iterator[tuple[str, IntArray]]:
    """Each shape with the rows that have it, in the order in which the shapes first appear."""
    distinct, codes = shapes(cells)
    rows = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return zip(distinct, rows, strict=False)


def is_missing(shape: str) -> bool:
    """Whether a cell is empty or holds a usual mark of a missing value, as NA or #DIV/0!."""
    return _MISSING.fullmatch(shape) is not None


def _raw(cells: pa.Array) -> bytes:
    data = cells.buffers()[2]
    return data.to_pybytes() if data else b""

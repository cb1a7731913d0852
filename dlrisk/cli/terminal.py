"""Terminal output: results on standard output, progress and notices on standard error."""

import json
import logging
import math
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table as Grid
from rich.text import Text

from dlrisk.runtime.progress import shown_on

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.reporting.document import Cell, Table

WIDTH = 100
_GAP = 2  # between columns
_NARROWEST_TEXT = 16
_ASCII_SIGNS = str.maketrans("−–", "--")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", *, bold: bool = False) -> None:
    """Print a paragraph of results. Only a terminal gets it wrapped."""
    console = _console()
    console.print(_printable(text), style="bold" if bold else "", soft_wrap=not console.is_terminal)


def show_table(
    table: "pd.DataFrame",
    title: str = "",
    formats: Mapping[str, str | Callable[[Any], str]] | None = None,
) -> None:
    """Print a DataFrame that no report has. `formats` gives columns a format spec or a function."""
    from dlrisk.reporting.document import Cell, Column, Table  # late, since it loads pandas

    formats = formats or {}
    columns = [
        Column(str(name), "number" if dtype.kind in "iuf" else "name")
        for name, dtype in table.dtypes.items()
    ]
    rows = [
        [Cell(_cell(value, formats.get(name))) for name, value in row.items()]
        for row in table.to_dict("records")
    ]
    print_table(Table("", title, columns, rows))


def print_table(table: "Table") -> None:
    """Print a report's table with its footnotes; in parts, if it is wider than the terminal."""
    if table.title:
        say(table.title, bold=True)
    _print_columns(table)
    for key, note in table.footnotes.items():
        say(f"({key}) {note}")
    say()


def _print_columns(table: "Table") -> None:
    from dlrisk.reporting.document import column_groups

    console, numeric = _console(), [column.kind == "number" for column in table.columns]
    rows = [list(map(_text, row, numeric)) for row in table.rows]
    widths = _widths(table, rows, console.width - _GAP * (len(numeric) - 1))
    names, count = (table.name_column or 0) + 1, len(widths)
    if sum(widths) + _GAP * (count - 1) > console.width and count > names + 1:
        middle = (names + count + 1) // 2
        _print_columns(table.with_columns(range(middle)))
        say()
        _print_columns(table.with_columns([*range(names), *range(middle, count)]))
        return
    headings, left = [], iter(widths)
    for group, span in column_groups(table):
        room = sum(islice(left, span)) + _GAP * (span - 1)
        headings.append(f" {group} ".center(room, "-") if group else " " * room)
    if headings:
        say((" " * _GAP).join(headings).rstrip())
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, width, right in zip(table.columns, widths, numeric, strict=True):
        justify: Any = "right" if right else "left"
        grid.add_column(_printable(column.title), justify=justify, overflow="fold", width=width)
    for row in rows:
        grid.add_row(*row)
    console.print(grid)


def _text(cell: "Cell", is_number: bool) -> Text:
    """Numbers keep to ASCII, so that they can be pasted into a program."""
    text = cell.text.translate(_ASCII_SIGNS) if is_number or len(cell.text) == 1 else cell.text
    style = "red" if cell.mark == "fail" else "bold" if cell.strong else ""
    return Text(_printable(text) + (f" ({cell.note})" if cell.note else ""), style)


def _widths(table: "Table", rows: list[list[Text]], room: int) -> list[int]:
    """Numbers are never folded. Headings wrap first, and then the widest text."""
    from dlrisk.reporting.document import column_groups

    widths = [
        max([1, *map(cell_len, column.title.split()), *(cell.cell_len for cell in cells)])
        for column, *cells in zip(table.columns, *rows, strict=True)
    ]
    first = 0
    for group, span in column_groups(table):
        lacking = len(group) + 2 - sum(widths[first : first + span]) - _GAP * (span - 1)
        widths[first] += max(lacking, 0) if group else 0
        first += span
    text = [at for at, column in enumerate(table.columns) if column.kind != "number"]
    while text and sum(widths) > room:
        if widths[widest := max(text, key=widths.__getitem__)] <= _NARROWEST_TEXT:
            break
        widths[widest] -= 1
    for at, column in enumerate(table.columns):
        whole = max(map(cell_len, column.title.split("\n")))
        if 0 < whole - widths[at] <= room - sum(widths):
            widths[at] = whole
    return widths


def show_json(value: Any) -> None:
    """Print one JSON value."""
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def session() -> Iterator[None]:
    """Show dlrisk's notices and progress bars, and keep libraries' warnings away."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page cannot spell every name
            stream.reconfigure(errors="replace")
    console = _console(stderr=True)
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    logger = logging.getLogger("dlrisk")
    handler, level = _Notices(console), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with warnings.catch_warnings(action="ignore"), shown_on(bars):
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = True


class _Notices(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console = console
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        prefix, style = ("warning: ", "yellow") if record.levelno > logging.INFO else ("", "dim")
        text = _printable(prefix + record.getMessage())
        if text not in self.said:  # a job may read one file twice
            self.said.add(text)
            self.console.print(text, style=style, soft_wrap=not self.console.is_terminal)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def _console(stderr: bool = False) -> Console:
    console = _Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    console.width = min(console.width, WIDTH) if console.is_terminal else WIDTH
    return console


def _printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub("?", text)


def _cell(value: Any, style: str | Callable[[Any], str] | None) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if callable(style):
        return _printable(style(value))
    default = ".4g" if isinstance(value, float) else "%Y-%m-%d" if hasattr(value, "year") else ""
    return _printable(format(value, style or default))

"""Excel workbooks, and the HTML and XML tables that many sites hand out under the name .xls."""

import io
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from html.parser import HTMLParser
from typing import Any

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.cells import Grid, check_shape, grid_of
from dlrisk.data.formats.containers import UnpackedFile

_Rows = Iterator[list[str]]
_LITERALS = re.compile(r'"[^"]*"|[\\_*].')  # parts of a number format that scale nothing


def sheets(file: UnpackedFile, wanted: str | None = None) -> dict[str, Grid]:
    """The visible sheets by name, or the one that is wanted."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl remarks on styles
            found = list((_xlsx if file.format == "xlsx" else _xls)(file.content))
            names = [name for name, _, _ in found]
            chosen = named_sheet(wanted, names) if wanted else None
            return {
                name: grid_of(enumerate(rows, 1))
                for name, visible, rows in found
                if name == chosen or (visible and chosen is None)
            }
    except DlriskError:
        raise
    except Exception as error:  # both libraries fail in many ways on a damaged file
        cause = " ".join(str(error).split())[:80]
        raise DlriskError(
            f"It is a damaged workbook, or has a password ({cause}). Save it again, or as CSV."
        ) from None


def named_sheet(wanted: str, names: list[str]) -> str:
    """The sheet with this name in any case, or at this position."""
    choices = {str(position): name for position, name in enumerate(names, 1)}
    choices |= {name.casefold(): name for name in names}
    if wanted.casefold() not in choices:
        raise unknown("data.sheet", wanted, names)
    return choices[wanted.casefold()]


def _xlsx(content: bytes) -> Iterator[tuple[str, bool, _Rows]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a size that cuts the data short
        rows = ([_text(c.value, c.number_format) for c in row] for row in sheet.iter_rows())
        yield sheet.title, sheet.sheet_state == "visible", rows


def _xls(content: bytes) -> Iterator[tuple[str, bool, _Rows]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            timestamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _text(timestamp.time() if cell.value < 1 else timestamp)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return _text(bool(cell.value))
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style and style.format_str)

    for sheet in book.sheets():
        yield sheet.name, not sheet.visibility, (list(map(text, row)) for row in sheet.get_rows())


def _text(value: Any, number_format: str | None = None) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if number_format and "%" in _LITERALS.sub("", number_format):
        return _unambiguous(f"{Decimal(repr(value)).scaleb(2):f}") + "%"
    return _unambiguous(repr(value).removesuffix(".0"))


def _unambiguous(number: str) -> str:
    """1.234 could be taken for a thousand and more; 1.2340 cannot."""
    return number + "0" if number[-4:-3] == "." and "e" not in number else number


def markup_tables(text: str, wanted: str | None = None) -> dict[str, Grid]:
    """Each table by its position, or the one that is wanted."""
    parser = _Tables()
    parser.feed(text)
    tables = {str(position): rows for position, rows in enumerate(parser.tables, 1) if rows}
    if not tables:
        raise DlriskError("It is a web page or XML without a table. Download the data again.")
    names = [named_sheet(wanted, list(tables))] if wanted else list(tables)
    return {name: grid_of(enumerate(tables[name], 1)) for name in names}


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = [[]]
        self._row: list[str] = []
        self._open: int | None = None  # the cell that text goes into
        self._from_above: dict[int, int] = {}  # column: the last row that a tall cell covers

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, rows = tag.removeprefix("ss:"), self.tables[-1]
        if tag == "table":
            self.tables += [[]] if rows else []
            self._from_above = {}
        elif tag in ("tr", "row"):
            self._row, self._open = [], None
            rows.append(self._row)
        elif tag in ("td", "th", "cell"):
            numbers = {key: int(n) for key, n in attrs if n and n.isdecimal() and len(n) < 9}
            start = max(len(self._row), numbers.get("ss:index", 1) - 1)
            while self._from_above.get(start, 0) >= len(rows) > 0:
                start += 1
            stop = start + max(numbers.get("colspan", 1), 1) + numbers.get("ss:mergeacross", 0)
            check_shape(len(rows), stop)
            last_row = len(rows) + numbers.get("rowspan", 1) - 1
            self._from_above |= dict.fromkeys(range(start, stop), last_row)
            self._row += [""] * (stop - len(self._row))
            self._open = start

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self._row[self._open] += data

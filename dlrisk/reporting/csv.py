"""A table as CSV, with the digits that the page shows."""

import csv
import io
import re

from dlrisk.reporting.cells import MISSING
from dlrisk.reporting.document import Table
from dlrisk.storage.tables import guard

_NUMBER = re.compile(r"[−+]?\d[\d,]*(\.\d+)?(e[−+]\d+)?%?")


def table_csv(table: Table) -> str:
    """Numbers in the form that programs read, and text that no spreadsheet runs as a formula."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(guard(": ".join(filter(None, (c.group, c.title)))) for c in table.columns)
    for row in table.rows:
        writer.writerow(
            _number(cell.text) if column.kind == "number" else guard(cell.text)
            for column, cell in zip(table.columns, row, strict=True)
        )
    return text.getvalue()


def _number(text: str) -> object:
    if _NUMBER.fullmatch(text):
        return text.replace("−", "-").replace(",", "")
    return "" if text == MISSING else guard(text)

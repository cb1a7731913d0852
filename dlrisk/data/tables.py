"""Any table, such as holdings, a matrix or forecasts, with its columns typed."""

import logging
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.core.frames import to_pandas
from dlrisk.data.cells import Column, Table, is_missing, shapes
from dlrisk.data.formats.files import check_exists, errors_of, several_tables, tables_in
from dlrisk.data.formats.frames import table_of_object
from dlrisk.data.parsing.contents import Content, column_content, content_of
from dlrisk.data.parsing.date_columns import date_coding, read_dates
from dlrisk.data.parsing.dates import on_trading_days
from dlrisk.data.series.selection import numbers_in
from dlrisk.data.settings import DEFAULTS, DataSettings

logger = logging.getLogger(__name__)
_SPACES = str.maketrans("\u00a0\u202f\u2009\u3000", "    ")  # as in headers, which names must match


def read_table(path: Path | str | pd.DataFrame, settings: DataSettings = DEFAULTS) -> pd.DataFrame:
    """A file's table, in the file's order, with float, datetime and text columns.

    A value with a percent sign becomes a fraction. A missing value is NaN or NaT, also in text,
    where only an empty cell is missing. Notices are logged, and kept in `attrs["notices"]`.
    """
    if not isinstance(path := to_pandas(path), pd.DataFrame):
        check_exists(Path(path))
    with errors_of("the given DataFrame" if isinstance(path, pd.DataFrame) else path):
        table, *others = (
            [table_of_object(path)]
            if isinstance(path, pd.DataFrame)
            else tables_in(Path(path), settings)
        )
        if others:
            raise several_tables([table, *others])
        notices = list(table.notices)
        frame = pd.DataFrame({c.name: _typed(table, c, settings, notices) for c in table.columns})
    frame.attrs["notices"] = notices
    for notice in notices:
        logger.warning(notice)
    return frame


def _typed(table: Table, column: Column, settings: DataSettings, notices: list[str]) -> object:
    first = column is table.columns[0] and len(table.columns) > 1 and len(table) > 10
    named = settings.date_column in (column.name, str(column.position))
    if coding := date_coding(column, may_be_unnamed=first) or (named and "spelled"):
        dates = read_dates(column, coding, settings)
        dates = on_trading_days(dates, np.ones(len(table), bool), settings.timezone)
        notices += dates.notices
        return dates.local
    if column_content(column) in (Content.NUMBER, Content.EMPTY) and not _is_identifier(column):
        numbers = numbers_in(table, column, settings)
        notices += numbers.notices
        # Rounded, so that 97.5% is the float 0.975 and not its neighbour.
        fractions = [float(f"{value / 100:.15g}") for value in numbers.values[numbers.percent]]
        values = numbers.values.copy()
        values[numbers.percent] = fractions
        return values
    coded = column.cells.dictionary_encode()
    texts = (text.translate(_SPACES) for text in coded.dictionary.to_pylist())
    words = [unicodedata.normalize("NFC", text) or None for text in texts]
    return pa.array(words, pa.string()).take(coded.indices).to_pandas()


def _is_identifier(column: Column) -> bool:
    """Codes such as 007, or whole numbers among names, as 7203 beside AAPL, stay text."""
    if not column.is_text:
        return False
    distinct, codes = shapes(column.cells)
    if any(content_of(shape) is Content.NUMBER and shape.strip("9") for shape in distinct):
        return False
    words = np.array([bool(shape.strip("9")) and not is_missing(shape) for shape in distinct])
    padded = pc.any(pc.match_substring_regex(column.cells, r"^0\d")).as_py()
    return bool(padded or words[codes].any())

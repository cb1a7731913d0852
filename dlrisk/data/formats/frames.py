"""Sources whose columns come typed: data frames, arrays, Parquet files and the plainest CSV."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import Column, Table, check_bytes, check_shape, trimmed
from dlrisk.data.formats.layout import Name, names_from
from dlrisk.data.settings import DataSettings
from dlrisk.data.vocabulary import Role, date_part, names_date, names_ticker, role_of


def table_of_object(data: Any) -> Table:
    """A Series, DataFrame or array, with an index of dates as its first column."""
    frame = _as_frame(data)
    levels = [
        ["" if label is None else str(label) for label in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    roles = [sum(role_of(label) is not Role.UNKNOWN for label in level) for level in levels]
    names = names_from(levels, int(np.argmax(roles)))
    cells = [_arrow(frame.iloc[:, j]) for j in range(frame.shape[1])]
    positions = list(range(1, len(cells) + 1))
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        if not pd.api.types.is_numeric_dtype(index) or _is_packed_date(index):
            name = str(index.name or "date")
            names.insert(0, Name("index" if name in levels[0] else name, name))
            cells.insert(0, _arrow(index))
            positions.insert(0, 0)
    return _table(names, cells, positions)


def table_of_parquet(content: bytes) -> Table:
    """The columns of a Parquet file."""
    from pyarrow import parquet

    try:
        metadata = parquet.read_metadata(pa.BufferReader(content))
        check_shape(metadata.num_rows, metadata.num_columns)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_bytes(sum(group.total_byte_size for group in groups))
        # Text stays in its dictionary until it is measured: one long value may fill every row.
        text = [field.path for field in metadata.schema if field.physical_type == "BYTE_ARRAY"]
        data = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=text).read()
        check_bytes(sum(_expanded_size(part) for column in data.columns for part in column.chunks))
        cells = [_plain(column.combine_chunks()) for column in data.columns]
    except (pa.ArrowException, OSError) as error:
        cause = " ".join(str(error).split())[:80]
        raise DlriskError(f"It is a damaged Parquet file ({cause}). Save it again.") from None
    headings = ["" if name.startswith("__index_level_") else name for name in data.column_names]
    return _table(names_from([headings], 0), cells, list(range(1, len(cells) + 1)))


def _table(names: list[Name], cells: list[pa.Array], positions: list[int]) -> Table:
    if not cells or not len(cells[0]):
        raise DlriskError("It is empty. Give at least one column of numbers.")
    lines = np.arange(1, len(cells[0]) + 1)
    return Table(
        [
            Column(name, values, lines, position, heading, labels)
            for (name, heading, labels), values, position in zip(
                names, cells, positions, strict=True
            )
        ]
    )


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame("values" if data.name is None else data.name)
    try:
        array: np.ndarray = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim not in (1, 2):
        raise DlriskError(
            f"It is a {type(data).__name__} that holds no series of numbers. "
            "Give a path, a Series, a DataFrame or a one-dimensional array."
        )
    if array.ndim == 1 or 1 in array.shape:
        return pd.DataFrame({"values": array.ravel()})
    return pd.DataFrame(array, columns=[""] * array.shape[1])


def _is_packed_date(index: pd.Index) -> bool:
    return pd.api.types.is_integer_dtype(index) and len(index) > 0 and index.min() > 18000000


def _arrow(values: pd.Series | pd.Index) -> pa.Array:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    try:
        cells = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # objects of several types
        cells = pa.array(["" if pd.isna(value) is True else str(value) for value in values])
    return _plain(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)


def _plain(cells: pa.Array) -> pa.Array:
    """Floats, naive or UTC timestamps, or else text. Whole numbers may be dates or tickers."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return cells.cast(pa.float64(), safe=False)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return cells.cast(pa.timestamp("us", getattr(kind, "tz", None)), safe=False)
    try:
        return trimmed(cells.cast(pa.string()).fill_null(""))
    except pa.ArrowException:  # lists, structs and bytes are no series
        return pa.repeat("", len(cells))


def _expanded_size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return cells.nbytes
    if pa.types.is_primitive(cells.type.value_type):
        return 8 * len(cells)
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0


_HEADER = re.compile(rb"[Dd]ate(,[A-Za-z]\w*( \w+)*){1,20}\r?\n(?=\d{4}-\d\d-\d\d,)")
_DECIMAL_POINT = re.compile(rb"\.(\d\d?[,\r\n]|\d{4})")  # 1.234 alone could be a thousand and more
_FORMAT_KEYS = (
    "header",
    "separator",
    "missing",
    "decimal",
    "date_format",
    "date_column",
    "encoding",
)


def plain_table(content: bytes, settings: DataSettings) -> Table | None:
    """The table with typed columns, or None wherever the full reader might find anything to say."""
    header = _HEADER.match(content)
    if not header or any(getattr(settings, key) not in (None, ()) for key in _FORMAT_KEYS):
        return None
    names, body = header[0].decode().rstrip().split(","), content[header.end() :]
    if len(set(names)) < len(names) or body.translate(None, b"0123456789.,-e\r\n"):
        return None
    labels = any(names_date(name) or names_ticker(name) or date_part(name) for name in names[1:])
    if labels or not _DECIMAL_POINT.search(body):
        return None
    check_shape(body.count(b"\n"), len(names))
    types = dict.fromkeys(names, pa.float64()) | {names[0]: pa.date32()}
    try:
        read = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=[""]),
        )
    except pa.ArrowException:
        return None
    days, *numbers = (column.combine_chunks() for column in read.columns)
    if days.null_count or not all(np.isfinite(n.drop_null().to_numpy()).all() for n in numbers):
        return None
    steps = np.diff(days.view(pa.int32()).to_numpy())
    if not ((steps > 0).all() or (steps < 0).all()):
        return None
    lines = np.arange(2, len(days) + 2)
    cells = enumerate(zip(names, [days.cast(pa.timestamp("us")), *numbers], strict=True), 1)
    return Table([Column(name, one, lines, j, name, (name,)) for j, (name, one) in cells], ",")

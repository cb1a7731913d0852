"""A result's tables on disk: as CSV, or the large ones as Parquet."""

import inspect
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dlrisk.storage.files import atomic_path

# Text that starts with the guard itself is guarded too, so that reading undoes writing exactly.
_FORMULA_START = re.compile(r"^(?=[=+\-@\t\r'])")
_GUARD = "'"
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_ROWS_AT_ONCE = 2**19
# pandas 2 otherwise gets the last digit of a number wrong.
_EXACT = {"float_precision": "round_trip"} if pd.__version__.startswith("2.") else {}


def guard(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return _FORMULA_START.sub(_GUARD, value) if isinstance(value, str) else value


def unguard(text: str) -> str:
    """Undo `guard`."""
    guarded = text.startswith(_GUARD) and _FORMULA_START.match(text[1:])
    return text[1:] if guarded else text


def text_columns(table: pd.DataFrame) -> list[str]:
    """The columns that hold text."""
    return [name for name in table if pd.api.types.is_string_dtype(table[name].dtype)]


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table without its index, atomically and with every digit.

    The bytes are those of pandas' `to_csv`, which is several times slower, as it spells each cell
    in Python.
    """
    text = text_columns(table)
    blank = '""' if len(table.columns) == 1 else ""  # or the row would be an empty line
    header = ",".join(_quoted(str(guard(name))) or blank for name in table)
    with atomic_path(path, durable=False) as temporary, temporary.open("wb") as file:
        file.write(f"{header}\n".encode())
        for start in range(0, len(table) if header else 0, _ROWS_AT_ONCE):
            rows = table.iloc[start : start + _ROWS_AT_ONCE]
            cells = [_cells(column, name in text, blank) for name, column in rows.items()]
            lines = pc.binary_join_element_wise(*cells, ",")
            whole = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
            file.writelines([whole[0].as_buffer(), b"\n"])


def read_csv(path: Path, text: Collection[str] = (), dates: Collection[str] = ()) -> pd.DataFrame:
    """Read back what `write_csv` wrote. Text such as "NA" or "007" is left as it is."""
    table = pd.read_csv(
        path,
        dtype={guard(name): str for name in text},
        keep_default_na=False,
        na_values=[""],
        **_EXACT,
    ).rename(columns=unguard)
    for name in text:
        column = table[name].fillna("")
        guarded = any(word.startswith(_GUARD) for word in column.unique())
        table[name] = column.map(unguard) if guarded else column
    for name in dates:
        table[name] = pd.to_datetime(table[name], format="ISO8601")
    return table


def _cells(column: pd.Series, is_text: bool, blank: str) -> pa.Array:
    """Each distinct value is spelt once: days, models and returns repeat many times."""
    if column.dtype == np.float64:
        codes, bits = pd.factorize(column.to_numpy().view(np.int64))  # -0.0 is not 0.0
        return _numbers(bits.view(np.float64), blank).take(codes)
    if column.dtype == np.float32:  # as Python's floats, they would gain false digits
        column = pd.Series(column.to_numpy().astype(str)).where(column.notna().to_numpy())
    elif column.dtype == object:  # among objects, True and 1 would count as one value
        column = column.map(lambda value: str(guard(value)), na_action="ignore")
        is_text = False
    codes, values = pd.factorize(column)
    words = [_quoted(str(guard(word) if is_text else word)) or blank for word in values.astype(str)]
    return pa.array([blank, *words], pa.string()).take(codes + 1)


def _numbers(values: np.ndarray, blank: str) -> pa.Array:
    """Arrow finds the same shortest digits as Python, but differs on exponents and on ".0"."""
    with np.errstate(invalid="ignore"):
        odd = ~((abs(values) >= 1e-4) & (abs(values) < 1e9)) | (values == np.trunc(values))
    words = [blank if math.isnan(value) else repr(value) for value in values[odd].tolist()]
    spelt = pa.array(values).cast(pa.string())
    return pc.replace_with_mask(spelt, pa.array(odd), pa.array(words, pa.string()))


def _quoted(word: str) -> str:
    return '"{}"'.format(word.replace('"', '""')) if _NEEDS_QUOTES.search(word) else word


_FORMATS = ("csv", "parquet")
_ROWS_SAMPLED = 100_000
_FEW_REPEATS = 0.5  # the share of distinct values from which a column is stored byte by byte
_ROWS_IN_A_PAGE = 2**20


def write_table(table: pd.DataFrame, folder: Path, name: str, *, parquet: bool) -> dict[str, Any]:
    """Store a table, and give its layout. `parquet` applies to those with a row for each date."""
    kind = "parquet" if parquet and "date" in table else "csv"
    (_write_parquet if kind == "parquet" else write_csv)(table, folder / f"{name}.{kind}")
    return {
        "format": kind,
        "rows": len(table),
        "text": text_columns(table),
        "dates": list(table.select_dtypes("datetime")),
    }


def read_table(folder: Path, name: str, layout: dict[str, Any]) -> pd.DataFrame:
    """Read back what `write_table` stored. Damage raises a ValueError or an OSError."""
    if not re.fullmatch(r"[\w-]+", name) or layout["format"] not in _FORMATS:
        raise ValueError(f"{name!r} is not the name of a table")
    path = folder / f"{name}.{layout['format']}"
    if layout["format"] == "parquet":
        table = _read_parquet(path)
    else:
        table = read_csv(path, layout["text"], layout["dates"])
    if len(table) != layout["rows"]:
        raise ValueError(f"{path.name} has {len(table)} rows, not {layout['rows']}")
    return table


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    """Days and returns repeat for each model. In one long page, zstd stores them only once."""
    import pyarrow as pa
    from pyarrow import parquet

    text = text_columns(table)
    mixed = [name for name in text if table[name].dtype != "str" or table[name].hasnans]
    plain = table.assign(**{name: table[name].fillna("").astype(str) for name in mixed})
    floats = table.head(_ROWS_SAMPLED).select_dtypes("float64")
    distinct = [name for name in floats if floats[name].nunique() > _FEW_REPEATS * len(floats)]
    page = {"data_page_size": 8 * _ROWS_IN_A_PAGE}
    if "max_rows_per_page" in inspect.signature(parquet.write_table).parameters:
        page["max_rows_per_page"] = _ROWS_IN_A_PAGE
    # An open file, since pyarrow would take a network path or a name with a colon for an address.
    with atomic_path(path, durable=False) as temporary, temporary.open("wb") as file:
        parquet.write_table(
            pa.Table.from_pandas(plain, preserve_index=False, nthreads=1),
            file,
            compression="zstd",
            compression_level=3,
            use_dictionary=text,
            use_byte_stream_split=distinct,
            write_page_checksum=True,
            **page,
        )


def _read_parquet(path: Path) -> pd.DataFrame:
    from pyarrow import BufferReader, parquet

    stored = parquet.ParquetFile(BufferReader(path.read_bytes()), page_checksum_verification=True)
    return stored.read(use_threads=False).to_pandas(ignore_metadata=True, use_threads=False)

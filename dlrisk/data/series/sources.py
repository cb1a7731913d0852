"""Which series a file, a folder or a Python object holds, before any of them is read."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.frames import to_pandas
from dlrisk.data.cells import Column, NotHereError
from dlrisk.data.embedded import sp500
from dlrisk.data.formats.containers import is_data_file, without_suffixes
from dlrisk.data.formats.files import (
    check_exists,
    choice_needed,
    errors_of,
    several_tables,
    tables_in,
)
from dlrisk.data.formats.frames import table_of_object
from dlrisk.data.series.selection import Selection, selections
from dlrisk.data.settings import DataSettings
from dlrisk.data.vocabulary import Role, asset_in, role_of

_MARKS_OF_RESULTS = {"manifest.json", ".unfinished"}


def open_file(source: Any, settings: DataSettings) -> tuple[str, list[Selection]]:
    """The name of a file or of a Python object, and the series in it."""
    if isinstance(source, str | os.PathLike):
        name, source = os.fspath(source), Path(source).expanduser()
        check_exists(source)
    elif source is None:
        name, source = "the embedded S&P 500", sp500()
    else:
        name, source = f"the given {type(source).__name__}", to_pandas(source)
    if isinstance(source, pd.Series) and not settings.column:
        settings = settings.replace(column="1")  # whatever its name says
    found, failures = [], []
    with errors_of(name):
        is_file = isinstance(source, Path)
        for table in (
            tables_in(source, settings, quick=True) if is_file else [table_of_object(source)]
        ):
            try:
                found += selections(table, settings)
            except NotHereError as error:
                failures.append(error)
        if not found:
            raise failures[0]
    return name, found


def data_files(folder: Path) -> dict[str, Path]:
    """The data files under a folder, by the names of their series."""
    files = sorted(filter(is_data_file, _files_under(folder)))
    if not files:
        raise DlriskError(f"{folder} holds no CSV, Excel or Parquet file. Check the path.")
    stems = Counter(map(without_suffixes, files))
    return {
        stem if stems[stem := without_suffixes(file)] == 1 else file.as_posix(): folder / file
        for file in files
    }


def _files_under(folder: Path) -> Iterator[Path]:
    """Paths within the folder. What dlrisk wrote there is passed over: it is no market."""
    listing = folder / ".written"  # the folder itself was some job's --out
    written = listing.read_text("utf-8", "replace").splitlines() if listing.is_file() else []
    for parent, folders, files in os.walk(folder):
        inside = Path(parent).relative_to(folder)
        if inside.parts and (inside.name == "runs" or _MARKS_OF_RESULTS & {*files, *folders}):
            folders.clear()
            continue
        paths = (inside / name for name in files)
        yield from (p for p in paths if p.as_posix() not in written and (folder / p).is_file())


def series_names(found: list[Selection]) -> list[str]:
    """Each series is named by those of its member, sheet, ticker and column that set it apart."""
    parts = [
        (without_suffixes(PurePath(s.table.member)), s.table.sheet, s.ticker, s.column.name)
        for s in found
    ]
    for fields in ([0], [1], [2], [0, 1], [3], [0, 1, 2], [0, 1, 2, 3]):
        names = [" ".join(p[i] for i in fields if p[i] not in ("", ".")) for p in parts]
        if all(names) and len(set(names)) == len(names):
            return names
    return [f"{name} {position}" for position, name in enumerate(names, 1)]


def ticker_in(column: Column) -> str:
    """The ticker in a header such as "Close AAPL" or "BRK.B.Adjusted", as it is written there."""
    if column.name.startswith(column.heading) and column.name != column.heading:
        return column.name.removeprefix(column.heading).strip()
    if not (owner := asset_in(column.heading)):
        return next((label for label in column.labels if label != column.heading), "")
    found = re.search(r"\^?" + r"[\W_]*".join(owner.split()), column.heading, re.IGNORECASE)
    return found[0] if found and role_of(column.heading) <= Role.PRICE else ""


def only_one(found: list[Selection]) -> Selection:
    """The one series, or an error with the key that chooses among several."""
    if len(tables := list({id(one.table): one.table for one in found}.values())) > 1:
        raise several_tables(tables)
    if len(tickers := list(dict.fromkeys(one.ticker for one in found))) > 1:
        raise choice_needed("series stacked", tickers, "ticker")
    if len(found) > 1:
        raise choice_needed("equally likely columns", [one.column.name for one in found], "column")
    return found[0]

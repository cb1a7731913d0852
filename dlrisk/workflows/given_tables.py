"""Pandas objects in place of files. They are saved with the results, so that the job repeats."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import content_hash
from dlrisk.storage.files import write_text
from dlrisk.storage.results import Results, write_results
from dlrisk.storage.tables import guard

INPUTS = "inputs"
IN_MEMORY = (pd.DataFrame, pd.Series, Results)
# The column that an index without a name stands for.
_INDEX_NAMES = {
    "prices": "date",
    "assets": "asset",
    "weights": "asset",
    "options": "underlying",
    "holdings": "name",
    "book": "obligor",
    "trades": "counterparty",
    "spreads": "name",
}
_HASH_DIGITS = 12
_COPY_MARK = ".copy"


@contextmanager
def as_files(given: Mapping[str, Any], folder: Path) -> Iterator[dict[str, Any]]:
    """The same values, with each table or `Results` saved under `folder` and named by its path.

    The job then reads the very files that a repeat will read. Each lies in a folder named after
    its content, so the inputs of earlier results stay whole until the job has succeeded.
    """
    root = folder.absolute() / INPUTS
    earlier = set(_saved_in(root))
    paths: dict[str, str] = {}
    try:
        for key, value in given.items():
            if isinstance(value, IN_MEMORY):
                paths[key] = str(_save(key, value, root))
        yield {**given, **paths}
    except BaseException as error:
        _remove(set(_saved_in(root)) - earlier, root)
        if not isinstance(error, DlriskError):
            raise
        message = str(error)
        for key, path in paths.items():
            message = message.replace(path, f"`{key}`")
        raise DlriskError(message) from None
    named = [value for value in {**given, **paths}.values() if isinstance(value, str | Path)]
    _remove(earlier - {Path(path).absolute().parent for path in named}, root)


def _save(key: str, value: pd.DataFrame | pd.Series | Results, root: Path) -> Path:
    if isinstance(value, Results):
        rows = [pd.util.hash_pandas_object(table).to_numpy() for table in value.tables.values()]
        path = root / content_hash(*rows, value.facts)[:_HASH_DIGITS] / key
        path.mkdir(parents=True, exist_ok=True)
        write_text(path / _COPY_MARK, "")
        write_results(value, path)
        return path
    text = _csv(key, value)
    path = root / content_hash(text)[:_HASH_DIGITS] / f"{key}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)
    return path


def _csv(key: str, value: pd.DataFrame | pd.Series) -> str:
    if value.empty:
        raise DlriskError(f"`{key}` has no rows. Fill it in.")
    if isinstance(value, pd.Series):
        value = value.to_frame("weight" if key == "weights" else value.name or key)
    index = value.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    is_row_number = index.name is None and index.dtype.kind in "iu" and not _are_labels(key, value)
    if index.nlevels == 1 and index.name is None:
        index = index.rename(_INDEX_NAMES.get(key, "label"))
    repeated = {str(name).lower() for name in index.names} <= {str(c).lower() for c in value}
    table = value.set_axis(index).rename(index=guard, columns=guard)
    if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
        table = table.map(guard)
    return table.to_csv(index=not (is_row_number or repeated), lineterminator="\n")


def _are_labels(key: str, table: pd.DataFrame) -> bool:
    """Whole numbers may be dates such as 20210104, tickers such as 7203, or a matrix's ratings."""
    if key == "prices":
        return bool(table.index.min() > 18_000_000)
    if key == "weights":
        return table.shape[1] == 1
    return set(map(str, table.index)) <= set(map(str, table.columns))


def _saved_in(root: Path) -> list[Path]:
    """The folders that hold one of our copies, unedited, and nothing of the user's."""
    folders = [path for path in root.glob("?" * _HASH_DIGITS) if len(list(path.glob("*"))) == 1]
    return [folder for folder in folders if _is_copy(next(folder.iterdir()))]


def _is_copy(path: Path) -> bool:
    if path.is_dir():
        return (path / _COPY_MARK).is_file()
    return content_hash(path.read_text("utf-8", errors="replace")).startswith(path.parent.name)


def _remove(saved: set[Path], root: Path) -> None:
    for path in saved:
        shutil.rmtree(path, ignore_errors=True)
    if saved:
        with suppress(OSError):
            root.rmdir()  # only an empty one goes

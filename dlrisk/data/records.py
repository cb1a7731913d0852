"""Tables that describe a book, read as one checked record per row."""

import logging
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import Settings
from dlrisk.data.settings import DataSettings
from dlrisk.data.tables import read_table
from dlrisk.storage.tables import unguard

Record = TypeVar("Record", bound=Settings)
logger = logging.getLogger(__name__)

EXAMPLE = "example"  # in place of a path, the made-up file that ships with dlrisk
_DIALECT = ("decimal", "date_format", "encoding", "missing")


def input_path(name: str, example: Path) -> Path:
    """The file that a key names."""
    return example if name == EXAMPLE else Path(name).expanduser()


def pinned(name: Any, *keywords: str) -> Any:
    """A key's path made absolute, so that the stored configuration repeats the job anywhere."""
    is_path = isinstance(name, str) and name not in (EXAMPLE, *keywords)
    return str(Path(name).expanduser().absolute()) if is_path else name


def read_records(path: Path, kind: type[Record], data: DataSettings) -> list[Record]:
    """A record for each row. Headers are its fields in any case, and an empty cell is left out."""
    table = _read(path, data).rename(columns=_as_field)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise DlriskError(f"{path} has the column {twice} twice. Remove one.")
    absent = [name for name in kind.model_fields if name not in table]
    extra = [name for name in table if name not in kind.model_fields]
    for name in extra:
        if meant := get_close_matches(name, absent, n=1, cutoff=0.85):
            raise DlriskError(f"{path} has a column {name!r}. Did you mean {meant[0]!r}?")
    if needed := [name for name in absent if kind.model_fields[name].is_required()]:
        raise DlriskError(f"{path} lacks columns. Add {', '.join(needed)}.")
    if extra:
        logger.info("%s: these columns are not used: %s.", path.name, ", ".join(extra))
    records = []
    for number, row in enumerate(table.drop(columns=extra).to_dict("records"), start=1):
        cells = {name: _plain(cell) for name, cell in row.items() if pd.notna(cell) and cell != ""}
        try:
            records.append(kind.parse(cells))
        except DlriskError as error:
            cause = str(error).replace("The key", "The column")
            raise DlriskError(f"{path}, row {number}: {cause}") from None
    return records


def read_matrix(path: Path, data: DataSettings) -> pd.DataFrame:
    """A table of numbers whose first column holds the labels of its rows."""
    table = _read(path, data)
    labels = pd.Index([str(_plain(label)) for label in table.iloc[:, 0]])
    matrix = table.iloc[:, 1:].set_axis(labels).rename(columns=str)
    if labels.has_duplicates:
        raise DlriskError(f"{path} has the row {labels[labels.duplicated()][0]} twice. Remove one.")
    if matrix.empty:
        raise DlriskError(f"{path} has one column. Put labels in the first, and numbers after it.")
    for name, column in matrix.items():
        if column.dtype.kind != "f" or column.isna().any():
            raise DlriskError(f"Column {name} of {path} needs a number in every row.")
    return matrix


def require_unique(names: list[str], path: Path) -> None:
    """Refuse a table that lists a name twice."""
    index = pd.Index(names)
    if index.has_duplicates:
        raise DlriskError(f"{path} lists {index[index.duplicated()][0]} twice. Keep one row.")


def _as_field(header: object) -> str:
    return "_".join(str(header).lower().split())


def _read(path: Path, data: DataSettings) -> pd.DataFrame:
    table = read_table(path, DataSettings.parse({key: getattr(data, key) for key in _DIALECT}))
    if table.empty:
        raise DlriskError(f"{path} has no rows. Fill it in.")
    return table


def _plain(cell: Any) -> Any:
    """The ticker 7203 is no float, and a name from one of dlrisk's own tables has no guard."""
    if isinstance(cell, str):
        return unguard(cell)
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell

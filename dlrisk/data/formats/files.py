"""The tables that a file holds: one, or one for each sheet or archive member with data."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.data.cells import Column, Grid, NotHereError, Table
from dlrisk.data.formats.containers import UnpackedFile, unpack_file
from dlrisk.data.formats.frames import plain_table, table_of_parquet
from dlrisk.data.formats.layout import find_table, mark_missing
from dlrisk.data.formats.text import split_text, to_utf8
from dlrisk.data.formats.workbooks import markup_tables, sheets
from dlrisk.data.parsing.contents import Content, column_content, contents, main_content
from dlrisk.data.settings import DataSettings
from dlrisk.data.vocabulary import asset_in, words_of
from dlrisk.data.wording import some

_NOTES_SHARE = 0.1  # beside a table ten times as long, a sheet is taken to hold notes
_FEWEST_ROWS_OF_DATA = 100  # unless it is long itself


@contextmanager
def errors_of(source: object) -> Iterator[None]:
    """Put the name of what is being read before any error."""
    try:
        yield
    except DlriskError as error:
        raise DlriskError(f"Cannot read {source}. {error}") from None


def check_exists(path: Path) -> None:
    """Refuse a path that is no file."""
    if path.is_dir():
        raise DlriskError(f"{path} is a folder. Name one file in it.")
    if str(path).startswith(("http:", "https:")):
        raise DlriskError(f"{path} is an address. Download the file and give its path.")
    if not path.exists():
        related = [other.name for other in path.parent.glob("*")]
        nearest = get_close_matches(path.name, related, n=1, cutoff=0.8)
        cure = f"Did you mean {path.with_name(nearest[0])}?" if nearest else "Check the path."
        raise DlriskError(f"There is no file {path}. {cure}")


def tables_in(path: Path, settings: DataSettings, quick: bool = False) -> list[Table]:
    """Every table with data. Sheets and members that hold only notes are passed over.

    With `quick`, a plain file's numbers come typed, so that a code such as 007 is lost.
    """
    tables: list[Table] = []
    failures: list[DlriskError] = []
    for file in unpack_file(path, settings.member):
        with errors_of(f"its member {file.member}") if file.member else nullcontext():
            found = list(_tables(file, settings, quick))
        tables += [replace(one, member=file.member) for one in found if isinstance(one, Table)]
        failures += [one for one in found if not isinstance(one, Table)]
    if len(tables) + len(failures) > 1:
        tables = [table for table in tables if _has_numbers(table)]
    if not tables:
        raise next(iter(failures), DlriskError("It holds no table of numbers. Check the export."))
    enough = min(_NOTES_SHARE * max(map(len, tables)), _FEWEST_ROWS_OF_DATA)
    return [table for table in tables if len(table) >= enough]


def several_tables(tables: list[Table]) -> DlriskError:
    """The error for a file with more than one table, where one is needed."""
    key = "member" if len({table.member for table in tables}) > 1 else "sheet"
    names = list(dict.fromkeys(getattr(table, key) for table in tables))
    return choice_needed(f"{key}s with data", names, key)


def choice_needed(what: str, names: list[str], key: str) -> DlriskError:
    """The error that lists equally likely choices and the key that settles it."""
    listed = some((name[:40] for name in names), len(names), 8)
    example = names[0] if names[0].replace("-", "").isalnum() else f'"{names[0]}"'
    return DlriskError(
        f"It has {len(names):,} {what}: {listed}. Choose one, as data.{key}={example}."
    )


def named_column(table: Table, wanted: str, key: str) -> Column:
    """The column with this name, or at this position."""
    if not (found := columns_named(table, wanted)):
        raise unknown(f"data.{key}", wanted, [column.name for column in table.columns])
    return found[0]


def columns_named(table: Table, wanted: str) -> list[Column]:
    """The columns that a user may mean: by name, by any header cell, or by position."""
    plain = " ".join(wanted.casefold().split())
    tests = (
        lambda column: column.name == wanted,
        lambda column: column.name.casefold() == plain,
        lambda column: plain in map(str.casefold, (column.heading, *column.labels)),
        lambda column: plain.rstrip("stndrh") == str(column.position),
        lambda column: column.name.casefold().endswith(f" {plain}"),
        lambda column: asset_in(column.heading) == words_of(wanted) != "",
    )
    return next(filter(None, (list(filter(test, table.columns)) for test in tests)), [])


def _tables(
    file: UnpackedFile, settings: DataSettings, quick: bool
) -> Iterator[Table | DlriskError]:
    if file.format == "parquet":
        yield table_of_parquet(file.content)
        return
    notices: list[str] = []
    if file.format == "text" and quick and (plain := plain_table(file.content, settings)):
        yield plain
        return
    if file.format in ("xlsx", "xls"):
        grids = sheets(file, settings.sheet)
    else:
        text, notices = to_utf8(file.content, settings.encoding)
        if file.format == "markup":
            grids = markup_tables(text.decode(), settings.sheet)
        else:
            grids = {"": split_text(text, settings.separator)}
    for sheet, grid in grids.items():
        try:
            table = find_table(
                mark_missing(_split_single_column(grid), settings.missing), settings.header
            )
        except NotHereError as error:
            yield error
        else:
            yield replace(table, sheet=sheet, notices=(*notices, *table.notices))


def _split_single_column(grid: Grid) -> Grid:
    """A sheet whose one column holds the lines of a CSV file is read as that file."""
    if grid.separator or len(grid.columns) != 1:
        return grid
    if main_content(contents(grid.columns[0])) is not Content.TEXT:
        return grid
    return split_text("\n".join(grid.columns[0].to_pylist()).encode())


def _has_numbers(table: Table) -> bool:
    return any(column_content(column) is Content.NUMBER for column in table.columns)

"""What every report has: a verdict, stored tables shown as they are, and the configuration."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import pandas as pd
import yaml

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.document import Block, Cell, Column, Details, Section, Table, Text
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results

T = TypeVar("T")

_MOST_ROWS = 500
_SAMPLE_ROWS = 10  # of a table that has more than those
_INITIALS = ("aic", "bic", "crps", "qlike", "es", "frtb", "fz0", "lr", "mcs", "ns", "rmse", "sd")
_SPELLINGS = {"var": "VaR", "christoffersen": "Christoffersen"} | {
    word: word.upper() for word in _INITIALS
}
_LONGEST_NAME = 40  # a column with longer text is prose, and wraps


class Unit(NamedTuple):
    """What returns and forecasts are multiplied by for display, and the sign that says so."""

    scale: float
    sign: str

    def title(self, quantity: str) -> str:
        """An axis title."""
        return f"{quantity} ({self.sign})" if self.sign else quantity


class _Dumper(yaml.SafeDumper):
    """Writes a list of plain values on one line."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> Any:
        flat = not any(isinstance(item, dict | list) for item in sequence)
        return super().represent_sequence(tag, sequence, flat)


def verdict(results: Results, models: Sequence[str] = ()) -> list[Block]:
    """The verdict's sentences, if there are any."""
    sentences = results.manifest(Manifest).verdict
    return [Text(sentences, "verdict", models)] if sentences else []


def warnings(notices: Sequence[str] | None) -> list[Block]:
    """Notices that a reader must not miss, if there are any."""
    return [Text(notices, "warning")] if notices else []


def notes(results: Results) -> list[Block]:
    """The stored notes on methods and approximations, if there are any."""
    stored = results.tables.get("notes")
    return [] if stored is None or stored.empty else [Text(list(stored["note"]), "notes")]


def configuration(results: Results) -> Section:
    """The last section of every report."""
    text = yaml.dump(results.config, None, _Dumper, sort_keys=False, allow_unicode=True, width=999)
    keys = Details("Every key, as in config.yaml", [Text(text.splitlines(), "code")])
    return Section("Configuration", "Configuration", [keys])


def by_level(table: pd.DataFrame) -> Iterator[tuple[float, pd.DataFrame]]:
    """A table's rows at each level."""
    for level in sorted(table["level"].unique()):
        yield float(level), table[table["level"] == level]


def level_name(level: float) -> str:
    """0.975 as "97.5", for a file's name."""
    return percent(level).removesuffix("%")


def parts(items: Sequence[T], most: int) -> Iterator[tuple[str, list[T]]]:
    """Columns in even parts of at most `most`, each with its table's suffix: "", "-2", ..."""
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    for number, first in enumerate(range(0, len(items), size), 1):
        yield f"-{number}" if number > 1 else "", list(items[first : first + size])


def position(names: Iterable[str], name: str | None) -> int | None:
    """Where a name stands among others, if it does."""
    return next((index for index, other in enumerate(names) if other == name), None)


def heading(name: object) -> str:
    """A stored name such as "var_error" as a heading. A config key or a user's name is kept."""
    if not re.fullmatch("[a-z][a-z_0-9]+", text := str(name)):
        return text
    words = " ".join(_SPELLINGS.get(word, word) for word in text.split("_"))
    return words if words.startswith("p ") else words[0].upper() + words[1:]


class Field(NamedTuple):
    """How a stored column is shown. `format` is a format spec, or makes the text or the cell."""

    key: Hashable
    title: str
    format: str | Callable[[Any], Cell | str] | None = None
    group: str = ""


def as_cell(cell: Cell) -> Cell:
    """The format of a column that holds finished cells."""
    return cell


def frame_table(
    name: str,
    title: str,
    frame: pd.DataFrame,
    fields: Iterable[Field],
    caption: str = "",
    **more: Any,
) -> Table:
    """These fields of a stored table, less those that it lacks or has no values for."""
    if len(frame) > _MOST_ROWS:
        caption += f" The first {_SAMPLE_ROWS} of {len(frame):,} rows: the folder has them all."
        frame = frame.head(_SAMPLE_ROWS)
    columns, entries = [], []
    for key, label, form, group in fields:
        if key not in frame or (len(frame) and frame[key].isna().all()):
            continue
        form = form or _default_format(frame[key])
        entries.append([_cell(value, form) for value in frame[key].tolist()])
        if frame[key].dtype.kind in "iuf":
            columns.append(Column(label, group=group))
        else:
            longest = max((len(cell.text) for cell in entries[-1]), default=0)
            columns.append(Column(label, "prose" if longest > _LONGEST_NAME else "name", group))
    return Table(name, title, columns, list(zip(*entries, strict=True)), caption.strip(), **more)


def stored_table(
    name: str,
    table: pd.DataFrame,
    title: str = "",
    caption: str = "",
    *,
    level: float | None = None,
    formats: Mapping[str, str | Callable[[Any], Cell | str]] | None = None,
) -> Table:
    """A stored table, column for column."""
    fields = [Field(key, heading(key), (formats or {}).get(str(key))) for key in table]
    return frame_table(name, title or heading(name), table, fields, caption, level=level)


def _cell(value: Any, form: str | Callable[[Any], Cell | str]) -> Cell:
    if cells.is_missing(value):
        return Cell(cells.MISSING)
    made = cells.number(value, form) if isinstance(form, str) else form(value)
    return made if isinstance(made, Cell) else Cell(made)


def _default_format(values: pd.Series) -> str | Callable[[Any], str]:
    if values.name == "level" and values.dtype.kind == "f" and values.between(0.5, 1).all():
        return percent
    if values.dtype.kind == "f":
        if str(values.name).endswith(("_p", "p_value")):
            return cells.p_value
        sizes = values.dropna().abs().loc[lambda sizes: sizes != 0]
        # One format would hide the small ones among fractions of very different sizes.
        if len(sizes) and (sizes.max() < 1000 * sizes.min() or sizes.min() >= 1):
            return cells.common_format(sizes)
    return cells.plain


def conclusion(difference: float, adjusted_p: float, significance: float, note: str = "") -> Cell:
    """What a difference in score and its adjusted p-value show, in words."""
    if cells.is_missing(adjusted_p):
        return Cell("not tested", note=note)
    if adjusted_p >= significance:
        return Cell("not significant", note=note)
    return Cell("better", "pass", note=note) if difference < 0 else Cell("worse", "fail", note=note)

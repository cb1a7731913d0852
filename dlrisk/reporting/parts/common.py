"""What every report has: a verdict, stored tables shown as they are, and the configuration."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import pandas as pd
import yaml

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.document import Block, Cell, Column, Section, Table, Text
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results

T = TypeVar("T")

_MOST_ROWS = 500
_SAMPLE_ROWS = 10  # of a table that has more than those
_INITIALS = ("aic", "bic", "es", "frtb", "fz0", "lr", "mcs", "rmse", "sd")
_SPELLINGS = {"var": "VaR"} | {word: word.upper() for word in _INITIALS}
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


def network_name(results: Results) -> str | None:
    """The model name of the network, if the results have one."""
    network = results.facts.get("network")
    return network["name"] if isinstance(network, dict) else network


def verdict(results: Results, models: Sequence[str] = ()) -> list[Block]:
    """The verdict's sentences, if there are any."""
    sentences = results.manifest(Manifest).verdict
    return [Text(sentences, "verdict", models)] if sentences else []


def warnings(notices: Sequence[str] | None) -> list[Block]:
    """Notices that a reader must not miss, if there are any."""
    return [Text(notices, "warning")] if notices else []


def configuration(results: Results) -> Section:
    """The last section of every report."""
    text = yaml.dump(results.config, None, _Dumper, sort_keys=False, allow_unicode=True, width=999)
    return Section("Configuration", "Configuration", [Text(text.splitlines(), "code")])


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


def stored_table(
    name: str,
    table: pd.DataFrame,
    title: str = "",
    caption: str = "",
    *,
    level: float | None = None,
    formats: Mapping[str, Callable[[Any], Cell]] | None = None,
) -> Table:
    """A stored table, column for column. `formats` makes the cells of some columns."""
    if len(table) > _MOST_ROWS:
        caption += f" The first {_SAMPLE_ROWS} of {len(table):,} rows: the CSV file has them all."
        table = table.head(_SAMPLE_ROWS)
    columns, entries = [], []
    for key, values in table.items():
        make = (formats or {}).get(str(key)) or _plain_format(values)
        entries.append([make(value) for value in values.tolist()])
        if values.dtype.kind in "iuf":
            columns.append(Column(heading(key)))
        else:
            longest = max((len(cell.text) for cell in entries[-1]), default=0)
            columns.append(Column(heading(key), "prose" if longest > _LONGEST_NAME else "name"))
    rows = list(zip(*entries, strict=True))
    return Table(name, title or heading(name), columns, rows, caption.strip(), level=level)


def _plain_format(values: pd.Series) -> Callable[[Any], Cell]:
    if values.name == "level" and values.dtype.kind == "f" and values.between(0.5, 1).all():
        return lambda level: Cell(percent(level))
    if values.dtype.kind == "f":
        if str(values.name).endswith(("_p", "p_value")):
            return lambda p: Cell(cells.p_value(p))
        sizes = values.abs()[values != 0]
        # One format would hide the small ones among fractions of very different sizes.
        if sizes.max() < 1000 * sizes.min() or sizes.min() >= 1:
            spec = cells.common_format(values)
            return lambda value: Cell(cells.number(value, spec))
    return lambda value: Cell(cells.plain(value))

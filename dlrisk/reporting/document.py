"""What a report is made of. The page, LaTeX, CSV, the PDFs and the terminal all come from this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from string import ascii_lowercase
from typing import Literal

from dlrisk.reporting.chart import Chart

Mark = Literal["pass", "fail", ""]
_WRAPS_AT = 45  # characters
_USUAL_LEVEL = 0.99


class Footnotes(dict[str, str]):
    """A table's footnotes, by their keys: a, b, ..., z, aa, bb, ..."""

    def key(self, note: str) -> str:
        """The key of a note, which is added if it is new. An empty note has none."""
        if note and note not in self.values():
            laps, letter = divmod(len(self), len(ascii_lowercase))
            self[ascii_lowercase[letter] * (laps + 1)] = note
        return next((key for key, known in self.items() if known == note), "")


@dataclass(frozen=True)
class Cell:
    """One entry of a table. `text` is plain text, whoever wrote it."""

    text: str
    mark: Mark = ""
    strong: bool = False
    note: str = ""  # the key of one of the table's footnotes
    # Only the page shows the rest.
    shade: float = 0.0  # from -1 (fully in favour) to 1 (fully against)
    link: str = ""  # a relative address
    detail: str = ""  # of a row's first cell: a line under the row
    hint: str = ""  # shown on hovering


@dataclass(frozen=True)
class Column:
    """A column's heading. Neighbours with one `group` share a heading above it."""

    title: str
    kind: Literal["number", "name", "prose"] = "number"
    group: str = ""


@dataclass(frozen=True)
class Table:
    """A table, also written as latex/NAME.tex. With a `level`, the page shows it for that one."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    footnotes: Mapping[str, str] = field(default_factory=dict)
    highlight: int | None = None  # the position of the network's row
    level: float | None = None

    @property
    def name_column(self) -> int | None:
        """The position of the column that names the rows, if the first or second does."""
        kinds = [column.kind for column in self.columns[:2]]
        return kinds.index("name") if "name" in kinds else None

    @property
    def widths(self) -> list[int]:
        """Each column's width in characters, with the space beside it."""
        return [
            min(max(map(len, [column.title, *(cell.text for cell in cells)])), _WRAPS_AT) + 3
            for column, *cells in zip(self.columns, *self.rows, strict=True)
        ]

    def with_columns(self, positions: Sequence[int]) -> "Table":
        """Only these columns, for a medium that is too narrow for all."""
        rows = [[row[position] for position in positions] for row in self.rows]
        return replace(self, columns=[self.columns[position] for position in positions], rows=rows)


@dataclass(frozen=True)
class Figure:
    """A figure, for the page and for print. With a `level`, its name ends in that, as "-97.5"."""

    name: str
    title: str
    caption: str
    chart: Chart
    height: int = 320  # in pixels
    level: float | None = None


@dataclass(frozen=True)
class Gallery:
    """Small figures, side by side where there is room."""

    figures: Sequence[Figure]


@dataclass(frozen=True)
class Text:
    """Paragraphs, in which `names` are set off from the words around them."""

    paragraphs: Sequence[str]
    style: Literal["plain", "verdict", "warning", "notes", "code"] = "plain"
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Terms:
    """Terms, each with its value or meaning."""

    entries: Mapping[str, str]
    heading: str = ""


@dataclass(frozen=True)
class Answers:
    """Questions, each with its answer in a few words and the evidence for it."""

    entries: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Details:
    """Blocks that the page folds away behind a question."""

    summary: str
    blocks: Sequence["Block"]


Block = Table | Figure | Gallery | Text | Terms | Answers | Details


@dataclass(frozen=True)
class Section:
    """One question of the reader. `name` stands in the navigation bar."""

    name: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """A whole report."""

    subject: str
    sections: Sequence[Section]  # the page leaves out those without blocks
    key_facts: Mapping[str, str] = field(default_factory=dict)
    levels: Sequence[float] = ()
    opening_level: float | None = None  # where the page opens, if not at the usual level

    @property
    def usual_level(self) -> float | None:
        """The level nearest to 99%."""
        return min(self.levels, key=lambda level: abs(level - _USUAL_LEVEL), default=None)

    @property
    def tables(self) -> list[Table]:
        """Every table, in order."""
        return [block for block in self._blocks() if isinstance(block, Table)]

    @property
    def figures(self) -> list[Figure]:
        """Every figure, in order."""
        return [block for block in self._blocks() if isinstance(block, Figure)]

    @property
    def small_figures(self) -> set[str]:
        """The names of the figures that stand beside others."""
        galleries = (block for block in self._blocks() if isinstance(block, Gallery))
        return {f.name for each in galleries if len(each.figures) > 1 for f in each.figures}

    def _blocks(self) -> list[Block]:
        return [block for section in self.sections for block in _unfolded(section.blocks)]


def _unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield block
        if isinstance(block, Details | Gallery):
            yield from _unfolded(block.blocks if isinstance(block, Details) else block.figures)


def column_groups(table: Table) -> list[tuple[str, int]]:
    """The upper row of headings, as (heading, columns spanned); empty if there is none."""
    spans = [(group, len(list(run))) for group, run in groupby(c.group for c in table.columns)]
    return spans if any(group for group, _ in spans) else []

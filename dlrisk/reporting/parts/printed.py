"""A paper's printed tables, with our figures beside them."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal

import pandas as pd

from dlrisk.reporting import cells
from dlrisk.reporting.document import Cell, Column, Footnotes, Mark, Table
from dlrisk.storage.manifests import (
    BASES,
    OTHER_SERIES,
    SEPARATOR,
    VERDICTS,
    stand_in_note,
)

_MARKS: dict[str, Mark] = {"matches": "pass", "differs": "fail"}
_SIDES = ["printed", "ours"]
_MOST_HEADINGS = 5
_NOISE = 15  # decimals, beyond which a p-value is plainly 0
_COLUMNS = [
    Column("Item", "prose"),
    *map(Column, ("Printed", "Ours", "Difference")),
    Column("Verdict", "name"),
]


def compared_table(number: int, title: str, figures: pd.DataFrame, rule: str) -> Table:
    """One printed table, from its rows of the comparison."""
    slug = "-".join(re.findall("[a-z0-9]+", title.lower())[:6])
    name = f"comparison-{number}-{slug}"
    title = f"The paper's {title}" if title.startswith("Table") else title
    if figures["basis"].eq(OTHER_SERIES).all():
        return _beside(name, title, figures)
    bases = figures["basis"].value_counts().index
    footnotes = Footnotes()
    rows = []
    for row in figures.itertuples():
        decimals = _decimals(row.printed)
        marked = row.verdict if row.basis == bases[0] else f"{row.verdict} ({row.basis})"
        rows.append(
            [
                Cell(row.item),
                Cell(cells.number(row.printed, f",.{decimals}f")),
                *map(Cell, _finer([row.ours, row.ours - row.printed], decimals)),
                Cell(marked, _MARKS.get(row.verdict, ""), note=footnotes.key(row.note)),
            ]
        )
    basis = f"{BASES[bases[0]]}{', unless marked' * (len(bases) > 1)}. " if bases[0] else ""
    caption = f"{basis}Close: {rule}." if figures["ours"].notna().any() else ""
    return Table(name, title, _COLUMNS, rows, caption, footnotes)


def tally_table(comparison: pd.DataFrame, compared: dict[str, Table]) -> Table:
    """How many figures of each printed table have each verdict, apart for each basis."""
    verdicts = [word for word in VERDICTS if word in set(comparison["verdict"])]
    rows = []
    for basis in [*BASES, ""]:
        for title, own in comparison[comparison["basis"] == basis].groupby("table", sort=False):
            counts = own["verdict"].value_counts()
            rows.append(
                [
                    Cell(str(title), link=f"#table-{compared[str(title)].name}"),
                    Cell(basis),
                    *(Cell(f"{counts[word]:,}" if word in counts else "") for word in verdicts),
                ]
            )
    columns = [
        Column("In the paper", "prose"),
        Column("Basis", "prose"),
        *(Column(word.capitalize()) for word in verdicts),
    ]
    return Table("tally", "The number of figures with each verdict", columns, rows)


def errata_table(comparison: pd.DataFrame) -> Iterator[Table]:
    """Each mistake once, with the number of figures that it affects and the first of them."""
    wrong = comparison[comparison["verdict"] == "erratum"].groupby(["table", "note"], sort=False)
    rows = [
        [
            Cell(str(title)),
            Cell(str(note)),
            Cell(f"{len(figures):,}"),
            Cell(first["item"]),
            Cell(_as_printed(first["printed"])),
            Cell(cells.plain(first["ours"])),
        ]
        for (title, note), figures in wrong
        for first in [figures.iloc[0]]
    ]
    columns = [
        *(Column("Where", "prose"), Column("What is wrong", "prose"), Column("Figures")),
        Column("Item", "prose", "For example"),
        *(Column(title, group="For example") for title in ("Printed", "Ours")),
    ]
    if rows:
        yield Table("errata", "Mistakes in the print", columns, rows)


def _as_grid(figures: pd.DataFrame) -> pd.DataFrame:
    """The figures in their printed rows, with the columns (heading, "printed" or "ours")."""
    parts = _rows_and_headings(figures)
    pairs = figures[_SIDES].round(_NOISE).set_axis(pd.MultiIndex.from_frame(parts[[0, 2]]))
    columns = pd.MultiIndex.from_product([parts[2].unique(), _SIDES])
    return pairs.unstack().swaplevel(axis=1).reindex(index=parts[0].unique(), columns=columns)


def _row_notes(figures: pd.DataFrame) -> dict[str, str]:
    """By row of the grid, what its note says besides that it is of another series."""
    notes = zip(_rows_and_headings(figures)[0], figures["note"], figures["series"], strict=True)
    return {row: note.removeprefix(stand_in_note(series)).strip() for row, note, series in notes}


def _rows_and_headings(figures: pd.DataFrame) -> pd.DataFrame:
    """As the columns 0 and 2. A table with too many headings gets a row for each figure."""
    parts = figures["item"].str.partition(SEPARATOR)
    return (
        parts if parts[2].nunique() <= _MOST_HEADINGS else pd.DataFrame({0: figures["item"], 2: ""})
    )


def _beside(name: str, title: str, figures: pd.DataFrame) -> Table:
    """Of another series there is no verdict and no difference to give."""
    grid, notes, footnotes = _as_grid(figures), _row_notes(figures), Footnotes()
    rows = [
        [
            Cell(str(label), note=footnotes.key(notes[str(label)])),
            *(
                Cell(_as_printed(value) if side == "printed" else cells.plain(value))
                for (_, side), value in row.items()
            ),
        ]
        for label, row in grid.iterrows()
    ]
    columns = [Column(side.capitalize(), group=heading) for heading, side in grid]
    caption = (
        f"Ours are of another series than the paper's, {figures['series'].iloc[0]}, so they get "
        "no verdict."
    )
    return Table(name, title, [Column("Item", "name"), *columns], rows, caption, footnotes)


def _as_printed(value: float) -> str:
    if math.isnan(value) or 0 < abs(value) < 1e-5:
        return cells.plain(value)
    return cells.number(value, f",.{_decimals(value)}f")


def _decimals(printed: float) -> int:
    """As many as the printed figure needs to lose no digit."""
    return max(-int(Decimal(str(printed)).normalize().as_tuple().exponent), 0)


def _finer(values: list[float], decimals: int) -> list[str]:
    """Ours and the difference: a count as it is, else finer than the print and to three digits."""
    ours = values[0]
    if math.isfinite(ours) and ours % 1:
        decimals = max(decimals + 1, min(2 - math.floor(math.log10(abs(ours))), decimals + 4))
    return [cells.number(value, f",.{decimals}f") for value in values]

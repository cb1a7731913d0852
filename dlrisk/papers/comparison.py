"""Every printed figure of a paper beside ours, and the verdict on each."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.papers.paper import Paper, PrintedTable
from dlrisk.reporting.cells import counted
from dlrisk.storage.manifests import (
    BASES,
    OTHER_SERIES,
    SEPARATOR,
    VERDICTS,
    Answer,
    Basis,
    Part,
    stand_in_note,
)
from dlrisk.storage.results import Results

NOT_TESTED = "Not tested"
_SLACK = 1 + 1e-9  # so that a gap of exactly the tolerance counts, in floating point too


class Printed(NamedTuple):
    """A printed number, and the unit of its last digit."""

    value: float
    unit: float

    @classmethod
    def read(cls, text: str) -> "Printed":
        """ "0.250" is 0.25 to the nearest 0.001, and "1.63e6" is to the nearest 10,000."""
        return cls(float(text), 10.0 ** int(Decimal(text).as_tuple().exponent))

    def is_rounding_of(self, value: float) -> bool:
        return abs(value - self.value) <= _SLACK * self.unit / 2


@dataclass(frozen=True)
class Tolerance:
    """When a figure is close. One unit of the last printed digit always is within the gap."""

    rule: str
    relative: float = 0.0
    absolute: float = 0.0
    critical: float | None = None  # both figures must be on one side of it
    of_roots: bool = False  # the root of a likelihood ratio is in standard errors

    def allows(self, printed: Printed, value: float) -> bool:
        critical = self.critical
        if critical is not None and (printed.value > critical) != (value > critical):
            return False
        if self.of_roots:
            return abs(math.sqrt(value) - math.sqrt(printed.value)) <= self.absolute
        widest = max(printed.unit, self.absolute, self.relative * abs(printed.value))
        return abs(value - printed.value) <= _SLACK * widest


_SAME_DECISION = "the same decision at 5%"
_RATIO_RULE = f"{_SAME_DECISION}, and square roots within 1"
TOLERANCES = {
    "arithmetic": Tolerance("within 1 in the last digit"),
    "rounded inputs": Tolerance("within 1%", relative=0.01),
    "mean ratio": Tolerance("within 2%", relative=0.02),
    "mean return": Tolerance("within 0.001", absolute=0.001),
    "estimate": Tolerance("within 5%", relative=0.05),
    "parameter": Tolerance("within one printed standard error"),
    "count": Tolerance("within 10% or 3 hits", relative=0.1, absolute=3),
    "few hits": Tolerance("within 1 hit", absolute=1),
    "p-value": Tolerance(f"{_SAME_DECISION}, and within 0.1", absolute=0.1, critical=0.05),
    "chi-square 1": Tolerance(_RATIO_RULE, absolute=1, critical=3.841459, of_roots=True),
    "chi-square 2": Tolerance(_RATIO_RULE, absolute=1, critical=5.991465, of_roots=True),
}


@dataclass(frozen=True)
class Correction:
    """An erratum if ours agrees with a right value that was found without dlrisk."""

    reason: str
    right: Printed

    def holds(self, printed: Printed, ours: float, tolerance: Tolerance) -> bool:
        return self.right.is_rounding_of(ours)


@dataclass(frozen=True)
class Repetition:
    """An erratum if repeating the mistake gives `value`, which is close while ours is not."""

    reason: str
    value: float

    def holds(self, printed: Printed, ours: float, tolerance: Tolerance) -> bool:
        return tolerance.allows(printed, self.value) and not tolerance.allows(printed, ours)


@dataclass(frozen=True)
class Bounds:
    """An erratum if ours is in the range that any right value is in, and the print is not."""

    reason: str
    low: float
    high: float

    def holds(self, printed: Printed, ours: float, tolerance: Tolerance) -> bool:
        reach = printed.unit / 2
        outside = not self.low - reach <= printed.value <= self.high + reach
        return outside and self.low <= ours <= self.high


Evidence = Correction | Repetition | Bounds


@dataclass(frozen=True)
class Figure:
    """Our value of a printed figure."""

    value: float
    note: str = ""
    erratum: Evidence | None = None
    margin: float | None = None  # replaces the tolerance's absolute gap
    basis: Basis | None = None  # where it is not that of its table
    stand_in: str = ""  # the series that it is from, if not the paper's: then it gets no verdict


def figure_verdict(printed: Printed, figure: Figure, tolerance: Tolerance) -> tuple[str, str]:
    """The verdict on a figure, and its note."""
    if figure.stand_in:
        return "no data", f"{stand_in_note(figure.stand_in)} {figure.note}".strip()
    if math.isnan(figure.value):
        return "differs", figure.note or "It is undefined on our forecasts."
    if printed.is_rounding_of(figure.value):
        return "matches", figure.note
    if figure.margin is not None:
        tolerance = Tolerance(tolerance.rule, absolute=figure.margin)
    if figure.erratum and figure.erratum.holds(printed, figure.value, tolerance):
        return "erratum", figure.erratum.reason
    return "close" if tolerance.allows(printed, figure.value) else "differs", figure.note


COLUMNS = ["table", "item", "printed", "ours", "verdict", "note", "basis", "series"]

# Ours, in the shape of a printed table. Text in place of figures says why there is no data.
Row = Mapping[str, Figure | float | str] | str
Figures = Mapping[str, Row] | str


@dataclass(frozen=True)
class Findings:
    """What a study found: our figures for each printed table, conclusions and further tables."""

    figures: Mapping[str, Figures]
    answers: list[Answer]  # to the questions that the page opens with
    verdict: list[str]  # further findings
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    shown: dict[str, str] = field(default_factory=dict)  # titles of those that the terminal prints
    on_page: dict[str, str] = field(default_factory=dict)  # and of those that only the page shows
    parts: list[Part] = field(default_factory=list)
    look_ahead: dict[str, str] = field(default_factory=dict)
    run: Results | None = None  # the daily forecasts, to be stored as a run folder


def column(values: Mapping[str, Figure | float]) -> dict[str, Row]:
    """Our figures for a printed table of one column, which is named `value`."""
    return {row: {"value": value} for row, value in values.items()}


def compare(paper: Paper, figures: Mapping[str, Figures]) -> pd.DataFrame:
    """A row for every printed figure. A study cannot leave one out: that is a KeyError."""
    rows = [row for name in paper.tables for row in _compare_table(paper, name, figures[name])]
    return pd.DataFrame(rows, columns=COLUMNS)


def compare_table(paper: Paper, name: str, ours: Figures) -> pd.DataFrame:
    """`compare` for one table."""
    return pd.DataFrame(_compare_table(paper, name, ours), columns=COLUMNS)


def figures_answer(paper: Paper, figures: Mapping[str, Figures]) -> Answer:
    """Whether the printed figures reproduce: those from prices, where the paper has any."""
    comparison, question = compare(paper, figures), "Do the printed figures reproduce?"
    from_prices = any(table.basis == "prices" for table in paper.tables.values())
    counts = _counts(comparison, "prices" if from_prices else "print")
    if not counts.sum():
        arithmetic = _agreement(_counts(comparison, "print"), "that follow from other printed ones")
        evidence = f"The paper's prices are not at hand. {arithmetic}"
        return Answer(question=question, answer=NOT_TESTED, evidence=evidence)
    share, errata = counts["differs"] / counts.sum(), counts["erratum"]
    if share:
        answer = "Mostly" if share <= 1 / 3 else "Partly" if share <= 2 / 3 else "Mostly not"
    else:
        answer = f"Yes, but for {counted(errata, 'misprint')}" if errata else "Yes"
    how = "recomputed from prices" if from_prices else "worked out again"
    return Answer(question=question, answer=answer, evidence=_agreement(counts, how))


def _counts(comparison: pd.DataFrame, basis: Basis) -> pd.Series:
    verdicts = comparison.loc[comparison["basis"] == basis, "verdict"].value_counts()
    return verdicts.reindex(["matches", "close", "erratum", "differs"], fill_value=0)


def _agreement(counts: pd.Series, how: str) -> str:
    return (
        f"Of {counted(counts.sum(), 'figure')} {how}, {counts['matches'] + counts['close']:,} "
        f"agree within their table's tolerance, {counts['erratum']:,} are wrong in the print, and "
        f"{counts['differs']:,} differ otherwise."
    )


def tally(comparison: pd.DataFrame) -> list[str]:
    """How many figures have each verdict, apart for each basis."""
    lacking = comparison["verdict"] == "no data"
    sentences = []
    for basis, meaning in BASES.items():
        counts = comparison.loc[~lacking & (comparison["basis"] == basis), "verdict"].value_counts()
        parts = [f"{verdict} {counts[verdict]:,}" for verdict in VERDICTS if verdict in counts]
        if parts:
            sentences.append(f"{meaning}, {counted(counts.sum(), 'figure')}: {', '.join(parts)}.")
        elif basis == "prices":
            sentences.append("No printed figure was recomputed from the paper's own prices.")
    if lacking.any():
        others = (comparison["basis"] == OTHER_SERIES).sum()
        some = "each" if others == lacking.sum() else f"{others:,}"
        beside = f" Beside {some} of them stands that of another series." if others else ""
        count = counted(lacking.sum(), "figure")
        sentences.append(f"Without a verdict, for lack of the paper's data: {count}.{beside}")
    return sentences


def tolerance_rules(paper: Paper) -> dict[str, str]:
    """By table title, what `close` means there."""
    kinds = {
        each.title: [each.tolerance, *each.tolerances.values()] for each in paper.tables.values()
    }
    return {
        title: "; or ".join(dict.fromkeys(TOLERANCES[kind].rule for kind in names))
        for title, names in kinds.items()
    }


def _compare_table(paper: Paper, name: str, ours: Figures) -> Iterator[tuple[object, ...]]:
    table, cells = paper.tables[name], paper.text(name)
    corrections = {
        item: Correction(erratum.reason, Printed.read(right))
        for erratum in table.errata
        for item, right in erratum.right.items()
    }
    for (row, heading), text in cells.stack().items():
        if not text:
            continue
        item = row if cells.shape[1] == 1 else f"{row}{SEPARATOR}{heading}"
        printed, figure = Printed.read(text), _look_up(ours, row, heading)
        if isinstance(figure, str):
            yield table.title, item, printed.value, np.nan, "no data", figure, table.basis, ""
            continue
        figure = replace(figure, erratum=corrections.get(item, figure.erratum))
        verdict, note = figure_verdict(printed, figure, _tolerance(table, heading))
        if verdict == "differs" and not note:
            note = table.causes.get(item) or table.causes.get(row) or table.cause
        basis = OTHER_SERIES if figure.stand_in else figure.basis or table.basis
        value = float(figure.value)
        yield table.title, item, printed.value, value, verdict, note, basis, figure.stand_in


def _look_up(ours: Figures, row: str, heading: str) -> Figure | str:
    cells = ours if isinstance(ours, str) else ours[row]
    cell = cells if isinstance(cells, str) else cells[heading]
    return cell if isinstance(cell, Figure | str) else Figure(cell)


def _tolerance(table: PrintedTable, heading: str) -> Tolerance:
    return TOLERANCES[table.tolerances.get(heading, table.tolerance)]

"""`dlrisk reproduce`: a source work's study, beside its printed figures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.papers.paper import Paper
    from dlrisk.storage.results import Results


_LONG = 50  # figures, from which on a table is worth condensing
_NEARLY_ALL = 0.9
_MOST_COLUMNS = 7
_MOST_PAIRS = 3


def execute(call: Call) -> None:
    from dlrisk.papers.paper import Paper, paper_names

    name = call.operand()
    if name is None:
        show_papers([Paper.load(name) for name in paper_names()])
        return
    paper = Paper.load(name)
    config = call.config("config", paper.folder)
    from dlrisk.workflows.reproduce import run_reproduction

    show_reproduction(run_reproduction(paper, call.operand(1), config, call.out, call.overwrite))


def show_papers(papers: Sequence[Paper]) -> None:
    """Print each study, with the data that it needs."""
    for paper in papers:
        say(f"{paper.name}: {paper.title}", bold=True)
        say(f"  {paper.summary}")
        say(f"  Data: {paper.needs}")
        for name, origin in paper.files.items():
            say(f"    {name}.csv: {origin}")
        say()
    say("Run one with `dlrisk reproduce NAME`, and add data.folder=DIR where it needs files.")


def show_reproduction(results: Results) -> None:
    """Print each figure beside ours, then the study's own tables, and last what that shows."""
    from dlrisk.cli.summaries import show_report_path  # late, so the listing is quick
    from dlrisk.storage.manifests import ReproductionManifest

    manifest, tables = results.manifest(ReproductionManifest), results.tables
    say(manifest.title, bold=True)
    say(manifest.citation)
    say()
    rules = tables["tolerances"].set_index("table")["close"]
    for title, figures in tables["comparison"].groupby("table", sort=False):
        _show_figures(str(title), figures, rules[title])
    for name, caption in manifest.captions.items():
        _show_further(tables[name], caption)
    for sentence in manifest.verdict:
        say(sentence)
    say()
    show_report_path(results)


def _show_figures(title: str, figures: pd.DataFrame, rule: str) -> None:
    """One printed table. Figures without data are counted, and so are a long table's matches."""
    from dlrisk.storage.manifests import BASES, OTHER_SERIES

    say(title, bold=True)
    if figures["basis"].eq(OTHER_SERIES).all():
        _show_beside(figures)
        return
    lacking, figures = figures[figures["ours"].isna()], figures[figures["ours"].notna()]
    matching = figures["verdict"] == "matches"
    if len(figures) >= _LONG and matching.mean() >= _NEARLY_ALL:
        say(f"{matching.sum()} of {len(figures)} match to the last digit.")
        figures = figures[~matching]
    marks = _marks(figures["note"])
    if len(figures):
        bases = figures["basis"].value_counts().index
        say(
            f"{BASES[bases[0]]}, unless marked. Close: {rule}."
            if len(bases) > 1
            else f"{BASES[bases[0]]}. Close: {rule}."
        )
        marked = (" (" + figures["basis"] + ")").where(figures["basis"] != bases[0], "")
        verdicts = figures["verdict"] + marked + " " + figures["note"].map({**marks, "": ""})
        _show_rows(
            figures.assign(
                difference=figures["ours"] - figures["printed"], verdict=verdicts.str.strip()
            )
        )
    for note, mark in marks.items():
        say(f"{mark} {note}")
    for (verdict, note), rows in lacking.groupby(["verdict", "note"], sort=False):
        which = rows["item"].iloc[0] if len(rows) == 1 else f"{len(rows)} figures"
        say(f"{which}, {verdict}. {note}")
    if marks or len(lacking) or not len(figures):
        say()


def _show_beside(figures: pd.DataFrame) -> None:
    """A table of which all our figures are of another series: each beside the printed one."""
    from dlrisk.reporting.parts.printed import as_grid, row_notes

    say(f"Another series than the paper's, so no verdicts: {figures['series'].iloc[0]}.")
    notes = row_notes(figures)
    marks = _marks(notes.values())
    grid = as_grid(figures).rename(index=lambda row: f"{row} {marks.get(notes[row], '')}".strip())
    headings = list(grid.columns.unique(0))
    for first in range(0, len(headings), _MOST_PAIRS):
        part = grid[headings[first : first + _MOST_PAIRS]].dropna(how="all")
        names = [f"{heading}\n{side}".strip() for heading, side in part]
        formats = {name: "z.7g" if name.endswith("printed") else "z.5g" for name in names}
        show_table(part.set_axis(names, axis=1).reset_index(names="item"), formats=formats)
    if marks:
        say("".join(f"{mark} {note}\n" for note, mark in marks.items()))


def _marks(notes: Iterable[str]) -> dict[str, str]:
    """Each distinct note's mark: a), b) and so on."""
    from dlrisk.reporting.document import Footnotes

    footnotes = Footnotes()
    return {note: f"{footnotes.key(note)})" for note in notes if note}


def _show_rows(figures: pd.DataFrame) -> None:
    """A line per figure; or per row, where a long table's rows all have the same two figures."""
    import pandas as pd

    from dlrisk.storage.manifests import SEPARATOR

    shown = figures[["printed", "ours", "difference", "verdict"]]
    rows, _, columns = (part for _, part in figures["item"].str.partition(SEPARATOR).items())
    names = columns.unique()
    if len(figures) < _LONG or len(names) != 2 or (rows.value_counts() != 2).any():
        shown = shown.assign(difference=shown["difference"].round(9))
        formats = {"printed": "z.7g", "ours": "z.5g", "difference": "z.2g"}
        show_table(pd.concat([figures["item"], shown], axis=1), formats=formats)
        return
    halves = [
        shown[columns == name]
        .set_axis([f"{name}\n{part}" for part in ("printed", "ours", "diff.", "verdict")], axis=1)
        .reset_index(drop=True)
        for name in names
    ]
    both = pd.concat([pd.Series(rows.unique(), name="item"), *halves], axis=1)
    decimals = max(len(f"{value:f}".rstrip("0").partition(".")[2]) for value in shown["printed"])
    show_table(both, formats=dict.fromkeys(both.select_dtypes("number"), f"z.{decimals}f"))


def _show_further(table: pd.DataFrame, caption: str) -> None:
    """A study's own table: for one series at a time, and a few columns at a time."""
    import numpy as np

    if table.empty:
        return
    if "series" in table:
        for series, rows in table.groupby("series", sort=False):
            _show_further(rows.drop(columns="series"), f"{caption}: {series}")
        return
    first, *others = table.columns
    parts = math.ceil(len(others) / _MOST_COLUMNS)
    for part, columns in enumerate(np.array_split(others, parts)):
        shown = table[[first, *columns]].rename(columns=lambda name: name.replace("_", " "))
        p_values = {name: ".3f" for name in shown if name.endswith(" p")}
        show_table(shown, "" if part else caption, p_values)


COMMAND = Command(
    execute=execute,
    operands={
        "[NAME]": "the study (default: list them, with the data that each needs)",
        "[SOURCE]": "a folder, as data.folder, or a file, as data.file",
    },
    keys={
        "data.folder=DIR": "prices that cannot be shipped; searched by file name, subfolders too",
        "data.file=FILE": "meza2026: a series of your own, or the prices of several assets",
        "assets=FILE": "meza2026: each asset's type, and its group under the caps",
        "as_printed=true": "meza2026: the design exactly as printed, look-ahead included",
        "further_studies=false": "meza2026: only your series, without the long tests",
    },
    examples=[
        "dlrisk reproduce",
        "dlrisk reproduce totic2016",
        "dlrisk reproduce mladenovic2006 data.folder=prices",
        "dlrisk reproduce meza2026 book.csv --out runs/book",
        "dlrisk reproduce meza2026 prices.csv assets=assets.csv as_printed=true",
    ],
    writes=True,
)

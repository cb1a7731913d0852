"""`dlrisk reproduce`: a source work's study, beside its printed figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say

if TYPE_CHECKING:
    from dlrisk.papers.paper import Paper


def execute(call: Call) -> None:
    from dlrisk.papers.paper import Paper, paper_names

    name = call.operand()
    if name is None:
        show_papers([Paper.load(name) for name in paper_names()])
        return
    paper = Paper.load(name)
    config = call.config("config", paper.folder)
    from dlrisk.cli.summaries import show_results
    from dlrisk.workflows.reproduce import run_reproduction

    show_results(run_reproduction(paper, call.operand(1), config, call.out, call.overwrite))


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


COMMAND = Command(
    execute=execute,
    operands={
        "[NAME]": "the study (default: list them, with the data that each needs)",
        "[SOURCE]": "a folder with the paper's prices; for meza2026, your own file or folder",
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
        "dlrisk reproduce meza2026 my_series/",
        "dlrisk reproduce meza2026 prices.csv assets=assets.csv as_printed=true",
    ],
    writes=True,
)

"""Writing the report of any results."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dlrisk.core.errors import DlriskError
from dlrisk.reporting.document import Answers, Block, Document, Section, Table, Terms, Text
from dlrisk.reporting.html import render, render_notebook
from dlrisk.reporting.kinds.finance import finance_document, finance_summary
from dlrisk.reporting.kinds.many_series import many_series_document, many_series_summary
from dlrisk.reporting.kinds.portfolio import portfolio_document, portfolio_summary
from dlrisk.reporting.kinds.reproduction import reproduction_document, reproduction_summary
from dlrisk.reporting.kinds.run import comparison_document, study_document, study_summary
from dlrisk.reporting.kinds.sweep import sweep_document, sweep_summary
from dlrisk.reporting.kinds.tuning import tuning_document, tuning_summary
from dlrisk.reporting.latex import write_latex
from dlrisk.reporting.parts.common import (
    configuration,
    heading,
    notes,
    stored_table,
    verdict,
    warnings,
)
from dlrisk.reporting.parts.network import training_figure
from dlrisk.storage.files import write_text
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results

REPORT = "report.html"
LATEX = "latex"


def plain_document(results: Results) -> Document:
    """Every stored table, as it is."""
    opening = [*verdict(results), *warnings(results.manifest(Manifest).notices)]
    stored = {name: table for name, table in results.tables.items() if len(table)}
    curves = [training_figure(stored["training"])] if "training" in stored else []
    tables = [stored_table(name, table) for name, table in stored.items() if name != "notes"]
    sections = [
        Section("Summary", "Summary", [*opening, *curves]),
        Section("Tables", "Tables", tables),
        Section("Notes", "Notes", notes(results)),
        configuration(results),
    ]
    return Document(heading(results.kind), sections)


def plain_summary(results: Results) -> list[Block]:
    """The first stored table, and the verdict."""
    first = [stored_table(*each) for each in islice(results.tables.items(), 1)]
    return [*first, *verdict(results)]


class Views(NamedTuple):
    """How one kind of results is shown: whole, and in short for a terminal or a notebook."""

    document: Callable[[Results], Document] = plain_document
    summary: Callable[[Results], list[Block]] = plain_summary


_VIEWS = {
    "run": Views(study_document, study_summary),
    "backtest": Views(study_document, study_summary),
    "comparison": Views(comparison_document, study_summary),
    "benchmark": Views(many_series_document, many_series_summary),
    "panel": Views(many_series_document, many_series_summary),
    "sweep": Views(sweep_document, sweep_summary),
    "tuning": Views(tuning_document, tuning_summary),
    "reproduction": Views(reproduction_document, reproduction_summary),
    "portfolio": Views(portfolio_document, portfolio_summary),
    "capital": Views(finance_document, finance_summary),
    "credit": Views(finance_document, finance_summary),
}


def document_of(results: Results) -> Document:
    """The report of any kind of results."""
    return _VIEWS.get(results.kind, Views()).document(results)


def summary_of(results: Results) -> list[Block]:
    """The main tables and the verdict of any kind of results."""
    blocks = _VIEWS.get(results.kind, Views()).summary(results)
    return [block for block in blocks if isinstance(block, Table | Text | Terms | Answers)]


def notebook_html(results: Results) -> str:
    """What a notebook shows of results."""
    try:
        blocks = summary_of(results)
    except (KeyError, DlriskError):  # `read_results` may have been asked for only some tables
        blocks = plain_summary(results)
    place = f" Stored in {results.folder}." if results.folder else ""
    rest = Text([f"Tables: {', '.join(results.tables)}.{place}"])
    return render_notebook([*blocks, rest], results.manifest(Manifest).title)


def write_report(results: Results, folder: Path) -> Path:
    """Write the page, and each of its tables as LaTeX. Gives the page's path."""
    document = document_of(results)
    page = render(document, results.manifest(Manifest).title)
    write_latex(document.tables, folder / LATEX)
    write_text(folder / REPORT, page)
    return folder / REPORT

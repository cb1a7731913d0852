"""Writing the report of any results."""

from collections.abc import Callable
from pathlib import Path

from dlrisk.reporting.document import Document, Section, Text
from dlrisk.reporting.html import render
from dlrisk.reporting.kinds.benchmark import benchmark_document
from dlrisk.reporting.kinds.panel import panel_document
from dlrisk.reporting.kinds.reproduction import reproduction_document
from dlrisk.reporting.kinds.run import comparison_document, study_document
from dlrisk.reporting.kinds.sweep import sweep_document
from dlrisk.reporting.kinds.tuning import tuning_document
from dlrisk.reporting.latex import write_latex
from dlrisk.reporting.parts.common import configuration, heading, stored_table, verdict, warnings
from dlrisk.reporting.parts.network import training_figure
from dlrisk.storage.files import write_text
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results


def plain_document(results: Results) -> Document:
    """Every stored table, as it is."""
    opening = [*verdict(results), *warnings(results.manifest(Manifest).notices)]
    stored = {name: table for name, table in results.tables.items() if len(table)}
    notes = [Text(list(stored.pop("notes")["note"]))] if "notes" in stored else []
    curves = [training_figure(stored["training"])] if "training" in stored else []
    tables = [stored_table(name, table) for name, table in stored.items()]
    sections = [
        Section("Summary", "Summary", [*opening, *curves]),
        Section("Tables", "Tables", tables),
        Section("Notes", "Notes", notes),
        configuration(results),
    ]
    return Document(heading(results.kind), sections)


REPORT = "report.html"
LATEX = "latex"
_DOCUMENTS: dict[str, Callable[[Results], Document]] = {
    "run": study_document,
    "backtest": study_document,
    "comparison": comparison_document,
    "benchmark": benchmark_document,
    "panel": panel_document,
    "sweep": sweep_document,
    "tuning": tuning_document,
    "reproduction": reproduction_document,
}


def document_of(results: Results) -> Document:
    """The report of any kind of results."""
    return _DOCUMENTS.get(results.kind, plain_document)(results)


def write_report(results: Results, folder: Path) -> Path:
    """Write the page, and each of its tables as LaTeX. Gives the page's path."""
    document = document_of(results)
    page = render(document, results.manifest(Manifest).title)
    write_latex(document.tables, folder / LATEX)
    write_text(folder / REPORT, page)
    return folder / REPORT

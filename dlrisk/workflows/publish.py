"""Storing a job's results with their report, and rebuilding the report of stored ones."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from dlrisk.core.errors import DlriskError
from dlrisk.network.settings import NETWORK_FILE
from dlrisk.reporting.page import document_of, write_report
from dlrisk.storage.results import Results, read_results, write_results
from dlrisk.storage.staging import count_as_results, staged


def publish(results: Results, folder: Path) -> Results:
    """Put the tables, the report and the manifest into `folder`: all of them, or none."""
    with staged(folder, inputs=set(_files_named_in(results.config))) as staging:
        write_report(results, staging)
        write_results(results, staging)
    return replace(results, folder=folder)


def _files_named_in(value: Any) -> Iterator[Path]:
    """A folder stands for its network, as in network.weights=DIR."""
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files_named_in(item)
    elif isinstance(value, str):
        path = os.path.expanduser(value)  # noqa: PTH111 (Path raises on an unknown user)
        for name in (path, f"{path}/{NETWORK_FILE}"):
            if os.path.isfile(name):  # noqa: PTH113 (Path raises on long text)
                yield Path(name).resolve()


def rebuild_report(folder: Path | str, pdf: bool = False) -> list[Path]:
    """Write a result folder's page and LaTeX tables again, and with `pdf` its figures.

    Gives the page's path, and then those of the figures.
    """
    results, folder = read_results(folder), Path(folder).expanduser()
    try:
        return [write_report(results, folder), *(_figures(results, folder) if pdf else [])]
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:120]
        raise DlriskError(
            f"{folder} does not hold what a {results.kind} stores ({cause}). "
            "Restore its files, or run again."
        ) from error


def _figures(results: Results, folder: Path) -> list[Path]:
    from dlrisk.reporting.printing.figures import write_figures  # loads matplotlib

    paths = write_figures(document_of(results), folder)
    count_as_results(folder, paths)
    return [path for path in paths if path.suffix == ".pdf"]

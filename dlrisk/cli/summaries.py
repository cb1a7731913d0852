"""The summary of any results in the terminal: the report's own tables and sentences, as text."""

import logging
from collections.abc import Sequence
from pathlib import Path

from dlrisk.cli.terminal import print_table, say
from dlrisk.reporting.document import Answers, Block, Table, Terms, Text
from dlrisk.reporting.page import REPORT, summary_of
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results

logger = logging.getLogger(__name__)

_MOST_NOTICES = 8


def show_results(results: Results) -> None:
    """Print what a job found, and where the rest is."""
    say(results.manifest(Manifest).title, bold=True)
    say()
    show_blocks(summary_of(results))
    show_report_path(results)


def show_report_path(results: Results) -> None:
    """Print where the stored results' page is."""
    say(f"Report: {Path(results.folder or '', REPORT)}")


def show_blocks(blocks: Sequence[Block]) -> None:
    """Print tables and text. A caption that several tables share follows the last of them."""
    last_with = {block.caption: block for block in blocks if isinstance(block, Table)}
    for block in blocks:
        if isinstance(block, Table):
            print_table(block)
            _paragraphs([block.caption] if last_with[block.caption] is block else [])
        elif isinstance(block, Answers):
            for question, answer, evidence in block.entries:
                say(f"{question} {answer}.", bold=True)
                _paragraphs([evidence])
        elif isinstance(block, Terms):
            _paragraphs([block.heading, *(": ".join(each) for each in block.entries.items())])
        elif isinstance(block, Text) and block.style == "warning":
            _warn(block.paragraphs)
        elif isinstance(block, Text):
            _paragraphs(
                [f"- {each}" if block.style == "notes" else each for each in block.paragraphs]
            )


def _paragraphs(paragraphs: Sequence[str]) -> None:
    if any(paragraphs):
        say("\n".join(filter(None, paragraphs)) + "\n")


def _warn(notices: Sequence[str]) -> None:
    for notice in notices[:_MOST_NOTICES]:
        logger.warning("%s", notice)
    if len(notices) > _MOST_NOTICES:
        logger.warning("The report has %d more notices.", len(notices) - _MOST_NOTICES)

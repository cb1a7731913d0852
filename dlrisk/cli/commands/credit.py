"""`dlrisk credit`: default rates, exposure and CreditMetrics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.storage.results import Results


_MOST_ROWS = 10
_MOST_YEARS = 10


def execute(call: Call) -> None:
    from dlrisk.finance.credit.inputs import CreditSettings
    from dlrisk.workflows.credit import run_credit

    settings = call.settings(CreditSettings, "credit")
    show_credit(run_credit(call.operand(), settings, call.out, call.overwrite))


def show_credit(results: Results) -> None:
    """Print each part that had its files."""
    from dlrisk.cli.summaries import show_conclusion, show_money
    from dlrisk.core.levels import percent
    from dlrisk.storage.manifests import CreditManifest

    tables = results.tables
    say(results.manifest(CreditManifest).title, bold=True)
    say()
    if "creditmetrics" in tables:
        risk = tables["creditmetrics"].rename(
            columns={"var": "credit VaR", "es": "ES", "var_error": "VaR's standard error"}
        )
        show_money(risk, "CreditMetrics: the book's value in one year", {"level": percent})
        _show_largest(tables["obligors"], "sd", "Obligors")
    if "default_rates" in tables:
        for column in ("cumulative", "marginal"):
            _show_rates(tables["default_rates"], column)
    if "exposure" in tables:
        _show_largest(tables["exposure"], "gross", "Exposure today")
        _show_largest(tables["losses"], "expected_loss", "Losses, as present values")
    if "implied_defaults" in tables:
        implied = tables["implied_defaults"].rename(columns=lambda name: name.replace("_", " "))
        formats = dict.fromkeys(implied.columns[2:], ".2%")
        show_table(implied, "Default probabilities implied by spreads", formats)
    show_conclusion(results)


def _show_largest(table: pd.DataFrame, by: str, title: str) -> None:
    from dlrisk.cli.summaries import show_money

    if len(table) > _MOST_ROWS:
        title += f": the {_MOST_ROWS} of {len(table):,} with the largest {by.replace('_', ' ')}"
        table = table.nlargest(_MOST_ROWS, by)
    show_money(table, title)


def _show_rates(rates: pd.DataFrame, column: str) -> None:
    early = rates[rates["year"] <= _MOST_YEARS]
    wide = early.pivot(index="rating", columns="year", values=column).loc[early["rating"].unique()]
    title = f"{column.capitalize()} default rates, by year"
    show_table(wide.reset_index(), title, dict.fromkeys(wide.columns, ".2%"))


COMMAND = Command(
    execute=execute,
    operands={"[BOOK]": "bonds and loans; with no file at all, every part runs on an example"},
    keys={
        "transitions=FILE": "the one-year transition matrix",
        "curves=FILE": "forward rates by rating, unless the book has its values",
        "correlation=0.2": "between obligors' assets: a number, or a matrix by obligor",
        "sectors=FILE": "a correlation matrix between the book's sectors",
        "method=auto": "exact for a small, independent book; else simulation",
        "rule=strict": "the quantile rule; or nearest",
        "levels=[0.99] scenarios=100000": "of the VaR and ES",
        "default_rates=FILE": "cumulative rates by rating and year",
        "spreads=FILE": "yields, to imply default probabilities from",
        "trades=FILE rate=0": "exposure and losses by counterparty, discounted at rate",
    },
    examples=[
        "dlrisk credit",
        "dlrisk credit book.csv transitions=matrix.csv curves=curves.csv correlation=0.3",
        "dlrisk credit book.csv transitions=matrix.csv correlation=0 rule=nearest",
        "dlrisk credit trades=trades.csv default_rates=rates.csv rate=0.03",
    ],
    writes=True,
)

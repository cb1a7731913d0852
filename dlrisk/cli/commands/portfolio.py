"""`dlrisk portfolio`: weights, portfolio returns and position risk."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.storage.results import Results


_MOST_ROWS = 25
_SMALLEST_SHOWN = 5e-5


def execute(call: Call) -> None:
    from dlrisk.finance.portfolio.inputs import PortfolioSettings
    from dlrisk.workflows.portfolio import run_portfolio

    settings = call.settings(PortfolioSettings, "portfolio")
    show_portfolio(run_portfolio(call.operand(), settings, call.out, call.overwrite))


def show_portfolio(results: Results) -> None:
    """Print the holdings, the caps, the risk, and how to go on."""
    from dlrisk.cli.summaries import show_conclusion
    from dlrisk.core.levels import percent
    from dlrisk.finance.units import money_format
    from dlrisk.storage.manifests import PortfolioManifest

    tables, manifest = results.tables, results.manifest(PortfolioManifest)
    say(manifest.title, bold=True)
    say()
    money = money_format(tables["risk"]["es"].max())
    _show_holdings(tables, money)
    groups = tables["caps"][[str(name).startswith("group ") for name in tables["caps"]["name"]]]
    if len(groups):
        groups = groups.rename(columns={"weight": "target", "last_weight": "last weight"})
        show_table(groups, "Caps", dict.fromkeys(groups.columns[1:], ".2%"))
    risk = tables["risk"].rename(columns={"var": "VaR", "es": "ES"})
    title = f"{results.config['horizon']}-{manifest.period} risk of the last positions"
    show_table(risk, title, {"level": percent, "VaR": money, "ES": money})
    show_conclusion(results)
    returns = Path(results.folder or "", "returns.csv")
    seen = results.config["backfill"] and "estimated_to" in tables["weights"]
    honest = f" test.start={manifest.start}" if seen else ""
    say(f"Backtest it: dlrisk run {shlex.quote(str(returns))}{honest}")


def _show_holdings(tables: dict[str, pd.DataFrame], money: str) -> None:
    from dlrisk.core.levels import percent

    level = tables["contributions"]["level"].max()
    shares = tables["contributions"].query("level == @level")
    table = (
        tables["positions"]
        .merge(tables["weights"], on="asset", how="left")
        .merge(shares, on="asset")
        .sort_values("last_weight", key=abs, ascending=False)
    )
    matters = table["weight"].abs() >= _SMALLEST_SHOWN
    matters |= table["var"].abs() > _SMALLEST_SHOWN * table["var"].sum()
    shown = table[matters].head(_MOST_ROWS)
    headers = {"value": "last value", "var": "VaR share", "es": "ES share"}
    weights = {"weight": "target", "last_weight": "last weight"}
    columns = ["asset", "group", *weights, "value", "duration", "var", "es"]
    if not table["group"].any():
        columns.remove("group")
    title = f"Last holdings, with their shares of the {percent(level)} variance-covariance risk"
    if len(shown) < len(table):
        title += f" ({len(shown)} of {len(table)})"
    formats = dict.fromkeys(weights.values(), ".2%") | dict.fromkeys(headers.values(), money)
    show_table(
        shown.filter(columns).rename(columns=headers | weights),
        title,
        formats | {"duration": ".2f"},
    )


COMMAND = Command(
    execute=execute,
    operands={"[PRICES]": "a column or file per asset (default: 20 stocks), or `example`"},
    keys={
        "weights=min-variance": "or equal, {AAPL:0.6,KO:0.4}, or a table of asset and weight",
        "min_return=0.0221": "the lowest mean return a year (default: none)",
        "caps=nbs": "the National Bank of Serbia's caps; or your own, as caps.holding=0.1",
        "assets=FILE": "each asset's group, and which are bonds and deposits",
        "start=DATE": "first day of the returns; weights see only the window before it",
        "backfill=false": "true also gives the returns before start, for models to learn from",
        "window=500": "returns behind the weights and the position risk",
        "rebalance=never": "or daily, weekly, monthly, quarterly, yearly",
        "calendar=shared": "dates on which all have a quote; carry repeats the last quote",
        "value=1000000": "what the book is worth on the last day",
        "options=FILE": "options by their underlying, delta, gamma and theta",
        "levels=[0.99] horizon=1": "of the position VaR and ES",
        "covariance=sample": "or ewma",
    },
    examples=[
        "dlrisk portfolio",
        "dlrisk portfolio example caps=nbs min_return=0.0221",
        "dlrisk portfolio prices.csv caps.holding=0.1 start=2015 rebalance=monthly --out runs/book",
        "dlrisk run runs/book/returns.csv",
    ],
    writes=True,
)

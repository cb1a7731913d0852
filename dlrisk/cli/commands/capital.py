"""`dlrisk capital`: Basel, FRTB and Solvency II."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.storage.results import Results


_CHARGES = {"basel_2": "Basel II", "basel_2_5": "Basel 2.5", "totic": "Totić", "frtb": "FRTB"}


def execute(call: Call) -> None:
    from dlrisk.finance.capital.assessment import CapitalSettings
    from dlrisk.workflows.capital import run_capital

    settings = call.settings(CapitalSettings, "capital")
    show_capital(run_capital(call.operand(), settings, call.out, call.overwrite))


def show_capital(results: Results) -> None:
    """Print each part that could be worked out."""
    from dlrisk.cli.summaries import show_conclusion, show_money
    from dlrisk.storage.manifests import Manifest

    tables = results.tables
    say(results.manifest(Manifest).title, bold=True)
    say()
    if "basel" in tables:
        _show_basel(tables["basel"], tables["stress_windows"])
    if "standard_formula" in tables:
        show_money(tables["standard_formula"], "Solvency II standard formula, market risk")
    if "internal_model" in tables:
        title = "Solvency II internal model: the one-year 99.5% loss"
        show_money(tables["internal_model"], title, {"of standard formula": ".0%"})
    show_conclusion(results)


def _show_basel(summary: pd.DataFrame, windows: pd.DataFrame) -> None:
    from dlrisk.cli.summaries import show_money

    zones = {"yellow_share": "yellow days", "red_share": "red days", "multiplier": "3 + k"}
    means = summary.filter(["model", *zones, *_CHARGES]).rename(columns=zones | _CHARGES)
    formats = {"yellow days": ".1%", "red days": ".1%", "3 + k": ".2f"}
    show_money(means, "Average capital", formats)
    headers = {"next_hits": "hits"} | {f"next_{name}": title for name, title in _CHARGES.items()}
    latest = summary.filter(["model", *headers]).rename(columns=headers)
    show_money(latest, "Capital for the next day")
    if windows["model"].nunique() > 1:
        windows = windows.drop_duplicates("model")
    show_table(windows, "Stress windows, as of the last day", {"risk": ".2%"})


COMMAND = Command(
    execute=execute,
    operands={"[RUN]": "a run's folder; without one, only the Solvency II standard formula"},
    keys={
        "value=1000000": "the size of the position (default: the holdings' assets, if given)",
        "stress=history": "the worst year of past returns; model takes each one's own forecasts",
        "liquidity=equity-large-cap": "FRTB's class, or shares, as {energy:0.3,metal:0.7}",
        "holdings=FILE": "assets and liabilities for the standard formula; or `example`",
        "solvency=meza2026": "the dissertation's calibration; eu2015 is Regulation 2015/35",
        "currency=EUR": "the reporting currency",
        "index_excess=0": "the equity index over its three-year mean, less one",
        "basel.KEY solvency.KEY": "any regulatory number, as solvency.equity.oecd=0.39",
    },
    examples=[
        "dlrisk capital",
        "dlrisk capital runs/sp500",
        "dlrisk capital runs/sp500 stress=model liquidity=equity-small-cap value=5e6",
        "dlrisk capital runs/book holdings=holdings.csv currency=RSD",
        "dlrisk capital holdings=example solvency=eu2015",
    ],
    writes=True,
)

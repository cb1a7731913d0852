"""`dlrisk capital`: Basel, FRTB and Solvency II."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.cli.summaries import show_results
    from dlrisk.finance.capital.assessment import CapitalSettings
    from dlrisk.workflows.capital import run_capital

    settings = call.settings(CapitalSettings, "capital")
    show_results(run_capital(call.operand(), settings, call.out, call.overwrite))


COMMAND = Command(
    execute=execute,
    operands={"[RUN]": "a run, a panel or a benchmark; without one, only the standard formula"},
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

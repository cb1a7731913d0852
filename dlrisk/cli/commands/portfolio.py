"""`dlrisk portfolio`: weights, portfolio returns and position risk."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.finance.portfolio.inputs import PortfolioSettings

    settings = call.settings(PortfolioSettings, "portfolio")
    from dlrisk.cli.summaries import show_results
    from dlrisk.workflows.portfolio import run_portfolio

    show_results(run_portfolio(call.operand(), settings, call.out, call.overwrite))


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
        "models=[dmlp,fhs]": "what forecasts the book revalued at today's positions; [] is quicker",
        "covariance=sample": "or ewma",
    },
    examples=[
        "dlrisk portfolio",
        "dlrisk portfolio example caps=nbs min_return=0.0221",
        "dlrisk portfolio prices.csv caps.holding=0.1 start=2015 rebalance=monthly --out runs/book",
        "dlrisk portfolio prices.csv 'weights={KO:1,PEP:-1}' value=500000",
        "dlrisk run runs/book/returns.csv",
    ],
    writes=True,
)

"""`dlrisk credit`: default rates, exposure and CreditMetrics."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.cli.summaries import show_results
    from dlrisk.finance.credit.inputs import CreditSettings
    from dlrisk.workflows.credit import run_credit

    settings = call.settings(CreditSettings, "credit")
    show_results(run_credit(call.operand(), settings, call.out, call.overwrite))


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

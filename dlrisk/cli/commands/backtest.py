"""`dlrisk backtest`: the tests and the ranking, for forecasts made anywhere."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.cli.summaries import show_results
    from dlrisk.workflows.backtest import BacktestJob, backtest_file

    settings = call.settings(BacktestJob, "backtest")
    source = call.operands if len(call.operands) > 1 else call.operand()
    show_results(backtest_file(source, settings, call.out, call.overwrite))


COMMAND = Command(
    execute=execute,
    operands={"[FORECASTS ...]": "files of returns and VaR, folders of such files, or results"},
    keys={
        "levels=[0.99]": "the level of a file that names none, or those to keep",
        "sign=loss": "loss or quantile: VaR as 0.02 or as -0.02 (default: detected)",
        "columns.return=NAME": "also columns.var, columns.es, ... (default: found by name)",
        "tail=upper": "the forecasts are for gains, as for a short position",
        "horizon=1": "days that each return covers; the tests allow for overlap",
        "focus=MODEL": "the model that the verdict sets against the others",
        '"periods={covid:[2020-02,2020-06]}"': "named sub-periods to score as well",
        "backtests.tests=[kupiec,fz0]": "a subset of the tests",
        "backtests.slow=true": "also bootstrap the ES regressions",
        "seed=0": "the seed of the simulated p-values",
    },
    examples=[
        "dlrisk backtest var.csv levels=[0.99]",
        "dlrisk backtest from_r.csv levels=[0.975] columns.return=ret sign=quantile",
        "dlrisk backtest runs/sp500 data.start=2020 backtests.slow=true",
    ],
    writes=True,
)

"""`dlrisk compare`: forecasts from several sources, or of many series, against each other."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.cli.summaries import show_results
    from dlrisk.workflows.compare import CompareSettings, compare_runs

    settings = call.settings(CompareSettings, "compare")
    show_results(compare_runs(call.operands, settings, call.out, call.overwrite))


COMMAND = Command(
    execute=execute,
    operands={
        "SOURCE ...": "runs, sweeps, panels, benchmarks, files of forecasts, or folders of files"
    },
    keys={
        "focus=LABEL": "the verdict's model (default: the first run's network)",
        '"periods={covid:[2020-02,2020-06]}"': "named sub-periods to score as well",
        "levels=[0.99]": "the level of a file that names none, or those to keep",
        "backtests.mcs_size=0.1": "0.1 gives the 90% model confidence set",
        "seed=0": "the seed of the simulated p-values",
    },
    examples=[
        "dlrisk compare runs/narrow runs/wide",
        "dlrisk compare runs/sp500-sweep --out runs/windows",
        "dlrisk compare runs/benchmark my_forecasts.csv focus=mine",
    ],
    writes=True,
)

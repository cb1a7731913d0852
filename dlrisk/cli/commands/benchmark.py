"""`dlrisk benchmark`: whether a network or a learner beats the classical models on many series."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.study.benchmark.settings import BenchmarkSettings

    settings = call.settings(BenchmarkSettings, "benchmark")
    from dlrisk.cli.summaries import show_results
    from dlrisk.workflows.benchmark import benchmark

    show_results(benchmark(call.operand(), settings, call.out, call.overwrite))


COMMAND = Command(
    execute=execute,
    operands={"[FOLDER]": "price files, in subfolders by asset class (default: the embedded ones)"},
    keys={
        "network.body=gru": "or {_target_: my.Body}; any network.KEY changes the network",
        "rivals=[dmlp,gbm,caviar]": "other networks, learners and classical models",
        "focus=LABEL": "the model that the verdict is about (default: the network)",
        "seeds=3 folds=4": "trainings of each network (default: one seed, four folds)",
        "cutoff=2009": "the last year or date to train on (default: 2009, or 70%)",
        "cutoff=[2009,2014]": "walk forward: train again at each cut-off",
        "periods={covid:[2020-02,2020-06]}": "also score named spans by themselves",
        "ablate=true": "also train without each feature group, or ablate=[bars]",
        "scenarios=[{horizon:10}]": "also score with another window, models, horizon, tail or bars",
        "extra=FOLDER": "further series, which are only trained on",
    },
    examples=[
        "dlrisk benchmark",
        "dlrisk benchmark markets/ network.body=lstm 'rivals=[dmlp,caesar]' seeds=3",
        "dlrisk benchmark 'network.body={_target_: mine.Body}' 'rivals=[dmlp]' --out runs/mine",
    ],
    writes=True,
)

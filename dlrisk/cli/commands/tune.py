"""`dlrisk tune`: search for a network's settings."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.tuning.space import TuneSettings

    settings = call.settings(TuneSettings, "tune")
    from dlrisk.cli.summaries import show_results
    from dlrisk.workflows.repeat import stored_source
    from dlrisk.workflows.tune import tune

    source, settings = stored_source(call.config_file, call.operand(), settings)
    show_results(tune(source, settings, call.out, call.overwrite))


COMMAND = Command(
    execute=execute,
    operands={"[FILE|FOLDER]": "one series (default: the S&P 500), or several to pool"},
    keys={
        "search.trials=30": "trials in the whole study; raise it to carry on",
        "search.space.width=[25,50]": "choices for a key of the network, also as choice(25,50)",
        "search.space.noise={low:0,high:1}": "a range, with step or log; also as interval(0,1)",
        "search.space.body.params.NAME=...": "a parameter of your own body; likewise of a loss",
        "search.space.depth=null": "leave a key of the default space out",
        "network.finetune=false": "true: trials start from the pretrained weights",
        "search.storage=URL": "a database that several processes share (default: SQLite)",
        "search.score=true": "false only runs trials",
        "network=dmlp": "dmlp, gru, lstm or thesis; or your own network.body",
        "test.start=DATE": "no trial sees this day or a later one (default: the last 30%)",
    },
    examples=[
        "dlrisk tune prices.csv --out runs/tuned search.trials=50",
        "dlrisk run --config runs/tuned/best.yaml",
        "dlrisk tune markets/ 'search.space.epochs=[4,8,16]' search.space.dropout=null",
        "dlrisk tune prices.csv 'search.space.finetune=[false,true]'",
        "dlrisk tune network.body._target_=my.Body 'search.space.body.params.width=range(4,32,4)'",
    ],
    writes=True,
)

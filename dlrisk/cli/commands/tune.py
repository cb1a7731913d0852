"""`dlrisk tune`: search for a network's settings."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_table

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.storage.results import Results


_TRIALS_SHOWN = 5


def execute(call: Call) -> None:
    from dlrisk.tuning.space import TuneSettings

    settings = call.settings(TuneSettings, "tune")
    from dlrisk.workflows.repeat import stored_source
    from dlrisk.workflows.tune import tune

    source, settings = stored_source(call.config_file, call.operand(), settings)
    show_tuning(tune(source, settings, call.out, call.overwrite))


def show_tuning(results: Results) -> None:
    """Print the best trials, how the winner did on the test period, and how to use it."""
    from dlrisk.cli.summaries import show_panel, show_ranking, show_report_path
    from dlrisk.storage.layout import BEST_CONFIG
    from dlrisk.storage.manifests import TuningManifest

    manifest = results.manifest(TuningManifest)
    say(manifest.title, bold=True)
    say()
    trials = results.tables["trials"].query("state == 'complete'")
    best = trials.nsmallest(_TRIALS_SHOWN, "value").drop(columns=["state", "seconds"])
    headers = {"number": "trial", "value": "validation FZ0"}
    formats = dict.fromkeys(best.select_dtypes(float), ".4g") | {"validation FZ0": ".4f"}
    show_table(best.rename(columns=headers), "Best trials", formats)
    if "gains" in results.tables:
        say(f"The best trial on the test period, from {manifest.test_start}", bold=True)
        _show_gains(results.tables["gains"], manifest.network)
        (show_ranking if "ranking" in results.tables else show_panel)(results)
        say()
        say(f"To use it: dlrisk run --config {Path(results.folder or '', BEST_CONFIG)}")
    else:
        say(manifest.verdict[0])
    show_report_path(results)


def _show_gains(gains: pd.DataFrame, network: str) -> None:
    from dlrisk.core.levels import percent

    shown = gains.assign(level=gains["level"].map(percent)).drop(columns="role")
    title = f"The gain in score of the tuned {network}; above zero, it is the better"
    formats = {"gain": ".4f", "adjusted p": ".3f"}
    show_table(shown.rename(columns={"adjusted_p": "adjusted p"}), title, formats)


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

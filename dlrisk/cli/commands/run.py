"""`dlrisk run`: the main job."""

from dataclasses import replace
from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command

if TYPE_CHECKING:
    from dlrisk.storage.results import Results

STUDY_KEYS = {
    "levels=[0.975,0.99,0.995]": "confidence levels",
    "models=[hs,gjr-t]": "classical models that feed the network (see `dlrisk models`)",
    "network=dmlp": "the verdict's network: dmlp, gru, thesis, ..., or none",
    "rivals=[caviar,gbm,gru]": "more models, learners or networks to rank; they feed nothing",
    "window=500": "returns in each estimation window",
    "tail=lower": "upper studies a short position",
    "horizon=1": "days that a forecast covers",
    "data.column=NAME": "the column to read (default: detected)",
    "data.kind=prices": "prices, returns or percent (default: detected)",
    "data.start=DATE data.end=DATE": "the span of data to use",
}


def execute(call: Call) -> None:
    results = _sweep(call) if call.multirun else _run(call)
    from dlrisk.cli.summaries import show_results

    show_results(results)


def _run(call: Call) -> "Results":
    from dlrisk.study.settings import RunSettings

    settings = call.settings(RunSettings, "run")
    from dlrisk.workflows.repeat import stored_source
    from dlrisk.workflows.run import run

    source, settings = stored_source(call.config_file, call.operand(), settings)
    return run(source, settings, call.out, call.overwrite)


def _sweep(call: Call) -> "Results":
    from dlrisk.cli.config.composition import resolved
    from dlrisk.cli.config.launcher import launcher_of
    from dlrisk.study.settings import RunSettings

    composer = call.composer("run")
    choices, words = zip(*composer.sweep(call.overrides), strict=True)
    first = replace(call, overrides=words[0])
    settings = [first.settings(RunSettings, "run")]  # this checks Hydra's keys, which all share
    settings += [RunSettings.parse(resolved(composer.compose(own))) for own in words[1:]]
    from dlrisk.workflows.batch.sweep import Variant, run_sweep
    from dlrisk.workflows.repeat import stored_source

    variants = [
        Variant(own, *stored_source(call.config_file, call.operand(), each))
        for own, each in zip(choices, settings, strict=True)
    ]
    return run_sweep(variants, first.out, call.overwrite, launcher_of(composer, words[0]))


COMMAND = Command(
    execute=execute,
    operands={
        "[FILE|FOLDER]": "prices or returns (default: the S&P 500); several series make a panel"
    },
    keys={
        **STUDY_KEYS,
        "test.start=DATE": "first day of the comparison (default: the earliest honest one)",
        "focus=LABEL": "the model that the verdict is about (default: the network)",
        "trainer=auto": "cpu or gpu",
        "seed=0": "the seed of everything random",
        "tables=csv": "parquet stores the large tables in a fraction of the space",
    },
    examples=[
        "dlrisk run",
        "dlrisk run prices.csv --out runs/mine 'levels=[0.99]'",
        "dlrisk run prices.csv network=none 'models=[hs,gjr-t,caviar]'",
        "dlrisk run prices.csv 'rivals=[caviar,{name: gru, label: small, params: {width: 8}}]'",
        "dlrisk run --config runs/mine/config.yaml",
        "dlrisk run --multirun network=none window=250,500 test.start=2010-01-01",
        "dlrisk run --multirun network.weights=scratch seed=0,1,2 hydra/launcher=submitit_slurm",
    ],
    writes=True,
    sweeps=True,
)

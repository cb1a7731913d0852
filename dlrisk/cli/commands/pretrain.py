"""`dlrisk pretrain`: one network across many series."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.cli.summaries import show_report_path
    from dlrisk.cli.terminal import say, show_table
    from dlrisk.storage.manifests import Manifest
    from dlrisk.study.pretraining import PretrainSettings
    from dlrisk.workflows.pretrain import pretrain

    settings = call.settings(PretrainSettings, "pretrain")
    results = pretrain(call.operand(), settings, call.out, call.overwrite)
    manifest = results.manifest(Manifest)
    cutoffs = results.tables["cutoffs"].rename(columns=lambda name: name.replace("_", " "))
    show_table(cutoffs, manifest.title, {"days": ",", "validation fz0": ".4f"})
    for sentence in manifest.verdict:
        say(sentence)
    show_report_path(results)


COMMAND = Command(
    execute=execute,
    operands={"[FOLDER]": "price files, or one file of many series (default: the embedded ones)"},
    keys={
        "cutoffs=[1999,2009]": "last year or date of each set of weights (default: 70%, and all)",
        "mirror=true": "train on negated returns too, for the upper tail",
        "network=dmlp": "dmlp or gru; network.KEY=VALUE changes it",
        "models=[hs,gjr-t] window=500": "the base models (default: eight) and their window",
        "trainer=auto": "cpu or gpu; trainer.devices=2 trains under DDP",
        "workers.jobs=N": "cores for the base forecasts (default: all)",
        "seed=0": "the seed of everything random",
    },
    examples=[
        "dlrisk pretrain --out runs/mine",
        "dlrisk pretrain markets/ cutoffs=[2009,2019] window=250",
        "dlrisk run prices.csv network.weights=runs/mine",
    ],
    writes=True,
)

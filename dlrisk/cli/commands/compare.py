"""`dlrisk compare`: finished runs against each other."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say

if TYPE_CHECKING:
    from dlrisk.storage.results import Results


def execute(call: Call) -> None:
    from dlrisk.workflows.compare import CompareSettings, compare_runs

    settings = call.settings(CompareSettings, "compare")
    show_comparison(compare_runs(call.operands, settings, call.out, call.overwrite))


def show_comparison(results: Results) -> None:
    """Print which runs were compared, and the ranking of their models."""
    from dlrisk.cli.summaries import show_ranking, show_report_path
    from dlrisk.storage.manifests import ComparisonManifest

    manifest, models = results.manifest(ComparisonManifest), results.tables["models"]
    say(f"{manifest.title}: {', '.join(manifest.runs)}", bold=True)
    if repeated := list(models.loc[models["label"].duplicated(), "label"].unique()):
        say(f"Equal in several runs, and shown once: {', '.join(repeated)}.")
    say()
    show_ranking(results)
    say()
    show_report_path(results)


COMMAND = Command(
    execute=execute,
    operands={"DIR ...": "folders of runs or backtests on the same returns, or of a sweep"},
    keys={
        "focus=LABEL": "the model that the verdict is about (default: the first run's network)",
        "backtests.mcs_size=0.1": "0.1 gives the 90% model confidence set",
        "seed=0": "the seed of the simulated p-values",
    },
    examples=[
        "dlrisk compare runs/narrow runs/wide",
        "dlrisk compare runs/sp500-sweep --out runs/windows",
    ],
    writes=True,
)

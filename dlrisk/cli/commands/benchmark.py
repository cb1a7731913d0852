"""`dlrisk benchmark`: whether a network beats the field, on many series."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_table

if TYPE_CHECKING:
    from dlrisk.storage.results import Results


_COLUMNS = {
    "series": ("series", ","),
    "median_less_peer": ("median", "+.3f"),
    "mean_less_peer": ("mean", "+.3f"),
    "sd": ("sd", ".3f"),
    "beats_peer": ("beats peer", ".0%"),
    "passes_kupiec": ("passes Kupiec", ".0%"),
    "hit_ratio": ("hits/expected", ".2f"),
}
_TABLES = {"summary": "model", "classes": "class", "scenarios": "scenario"}


def execute(call: Call) -> None:
    from dlrisk.study.benchmark.settings import BenchmarkSettings
    from dlrisk.workflows.benchmark import benchmark

    settings = call.settings(BenchmarkSettings, "benchmark")
    show_benchmark(benchmark(call.operand(), settings, call.out, call.overwrite))


def show_benchmark(results: Results) -> None:
    """Print each level's standing against the peer, and the verdict."""
    from dlrisk.cli.summaries import show_report_path
    from dlrisk.core.levels import percent
    from dlrisk.storage.manifests import BenchmarkManifest

    manifest = results.manifest(BenchmarkManifest)
    say(manifest.title, bold=True)
    say(" ".join(manifest.method))
    say()
    titles = {key: title for key, (title, _) in _COLUMNS.items()}
    for name in (name for name in _TABLES if name in results.tables):
        for level, rows in results.tables[name].groupby("level"):
            shown = rows[[_TABLES[name], *titles]].dropna(axis="columns", how="all")
            title = f"{percent(level)}: FZ0 less the peer's, by {_TABLES[name]}"
            show_table(shown.rename(columns=titles), title, dict(_COLUMNS.values()))
    for sentence in manifest.verdict:
        say(sentence)
    show_report_path(results)


COMMAND = Command(
    execute=execute,
    operands={"[FOLDER]": "price files, in subfolders by asset class (default: the embedded ones)"},
    keys={
        "network.body=gru": "or {_target_: my.Body}; any network.KEY changes the network",
        "rivals=[dmlp,caviar]": "other networks, trained alike, and classical models",
        "seeds=3 folds=4": "trainings of each network (default: one seed, four folds)",
        "cutoff=2009": "the last year or date to train on (default: 2009, or 70% of the days)",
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

"""The report of a network's benchmark on many series."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.document import Block, Cell, Column, Details, Document, Section, Table, Text
from dlrisk.reporting.parts.common import (
    by_level,
    configuration,
    level_name,
    position,
    stored_table,
    verdict,
    warnings,
)
from dlrisk.reporting.parts.many_series import pooled_blocks, rival_figures, rival_tables
from dlrisk.storage.manifests import BenchmarkManifest
from dlrisk.storage.results import Results

_LESS_PEER, _SHARES = "FZ0 less the peer's", "Share of series"
_FIGURES = {
    "series": (Column("Series"), ",.0f"),
    "median_less_peer": (Column("Median", group=_LESS_PEER), ".3f"),
    "mean_less_peer": (Column("Mean", group=_LESS_PEER), ".3f"),
    "sd": (Column("SD", group=_LESS_PEER), ".3f"),
    "beats_peer": (Column("Beats the peer", group=_SHARES), ".0%"),
    "passes_kupiec": (Column("Passes Kupiec", group=_SHARES), ".0%"),
    "hit_ratio": (Column("Hits / expected"), ".2f"),
}


def benchmark_document(results: Results) -> Document:
    """The verdict, every model against the peer, the network against each, and the detail."""
    tables, manifest = results.tables, results.manifest(BenchmarkManifest)
    network, models = manifest.network, list(tables["summary"]["model"].unique())
    ranked = partial(_ranked, tables, network)
    comparisons = tables["rivals"]
    rivals: list[Block] = [
        *rival_figures(comparisons, network),
        *rival_tables(comparisons, network),
    ]
    failures = [stored_table("failures", tables["failures"], "What was left out")]
    sections = [
        Section("Verdict", "Verdict", [*verdict(results, models), *warnings(manifest.notices)]),
        Section(
            "Ranking",
            "Every model against the peer",
            [Text(manifest.method), *ranked("summary", "model", "The models")],
        ),
        Section(
            "Rivals",
            "The network against its rivals",
            [*pooled_blocks(tables["pooled"], network), Details("Series by series", rivals)],
        ),
        Section("Classes", "By asset class", ranked("classes", "class", network)),
        Section("Ablation", "What each feature group adds", _ablation(tables.get("ablation"))),
        Section("Scenarios", "In other settings", ranked("scenarios", "scenario", network)),
        Section("Failures", "What was left out", failures if len(tables["failures"]) else []),
        configuration(results),
    ]
    key_facts = {
        "Series": f"{manifest.series:,}",
        "Cut-off": manifest.cutoff,
        "Folds": str(manifest.folds),
        "Seeds": str(len(manifest.seeds)),
        "Horizon": str(manifest.horizon),
        "Tail": manifest.tail.capitalize(),
    }
    levels = [level for level, _ in by_level(tables["summary"])]
    return Document("Benchmark", sections, key_facts, levels)


def benchmark_summary(results: Results) -> list[Block]:
    """The protocol, every model against the peer, and the verdict."""
    manifest = results.manifest(BenchmarkManifest)
    tables = partial(_ranked, results.tables, manifest.network)
    return [
        Text(manifest.method),
        *tables("summary", "model", "The models"),
        *tables("classes", "class", manifest.network),
        *tables("scenarios", "scenario", manifest.network),
        *verdict(results),
    ]


def _ranked(
    tables: dict[str, pd.DataFrame], network: str, name: str, key: str, subject: str
) -> list[Block]:
    if name not in tables:
        return []
    shown = {k: each for k, each in _FIGURES.items() if tables[name][k].notna().any()}
    caption = "A lower score is better. A perfect model passes Kupiec's test on 95% of series."
    caption += " SD is the deviation of the mean over the seeds." if "sd" in shown else ""
    return [
        Table(
            f"{name}-{level_name(level)}",
            f"{subject}{'' if key == 'model' else f' by {key}'} at {percent(level)}",
            [Column(key.capitalize(), "name"), *(column for column, _ in shown.values())],
            [
                [
                    Cell(cells.plain(row[key])),
                    *(Cell(cells.number(row[k], spec)) for k, (_, spec) in shown.items()),
                ]
                for row in rows.to_dict("records")
            ],
            caption,
            highlight=position(rows[key], network),
            level=level,
        )
        for level, rows in by_level(tables[name])
    ]


def _ablation(table: pd.DataFrame | None) -> list[Block]:
    if table is None:
        return []
    names = {"rival": "network", "gain": "cost", "low": "from", "high": "to"}
    formats: dict[str, Callable[[float], Cell]] = dict.fromkeys(
        ("cost", "from", "to"), lambda value: Cell(cells.number(value, ".3f"))
    )
    return [
        stored_table(
            f"ablation-{level_name(level)}",
            rows.sort_values("gain", ascending=False)[[*names, "adjusted_p"]].rename(columns=names),
            f"The cost of leaving a feature group out, at {percent(level)}",
            "The rise in mean FZ0 over all series, with its 95% confidence interval.",
            level=level,
            formats=formats,
        )
        for level, rows in by_level(table)
    ]

"""The report of many series: a benchmark, a panel, or a comparison or backtest of their forecasts.

Folders of earlier releases lack many tables and columns, so each is shown only if it is there.
"""

from collections.abc import Iterator

import pandas as pd

from dlrisk.reporting import cells
from dlrisk.reporting.document import Block, Details, Document, Figure, Section, Terms, Text
from dlrisk.reporting.parts import each_series, pooled, summary
from dlrisk.reporting.parts.common import by_level, configuration, stored_table, verdict, warnings
from dlrisk.reporting.parts.distribution import distribution_blocks
from dlrisk.reporting.parts.glossary import measure_terms, model_meanings, model_terms
from dlrisk.reporting.parts.network import training_figure
from dlrisk.reporting.parts.ranking import backtest_settings
from dlrisk.storage.manifests import BenchmarkManifest, PanelManifest
from dlrisk.storage.results import Results

_BEST_INPUT = {"best input": "On each series, the base model that scored best in hindsight."}


def many_series_document(results: Results) -> Document:
    """The pooled result first, then the models, each series, and the detail."""
    tables, manifest, settings = results.tables, _manifest(results), backtest_settings(results)
    focus, peer, size = manifest.network, _peer(manifest), settings.significance
    models = list(tables["summary"]["model"].unique())
    meanings = _meanings(results, manifest)
    opening: list[Block] = [
        Text(manifest.verdict[:1], "verdict", models),  # on the level that the page opens at
        *pooled.evidence_table(tables, focus, peer, size),
        *pooled.pooled_figures(tables.get("pooled"), focus, size),
        Text(manifest.verdict[1:], names=models),
        *warnings(manifest.notices),
        *([Terms({peer: meanings[peer]})] if peer in meanings else []),
        measure_terms(tables["summary"].get("score_name", ["fz0"])),
    ]
    by_rival: list[Block] = [
        *pooled.rival_figures(tables.get("rivals"), focus),
        *pooled.rival_tables(tables.get("rivals"), focus),
    ]
    ranks = summary.rank_figures(tables["scores"], tables["summary"], focus)
    ranking: list[Block] = [
        *summary.levels_table(tables["summary"], focus, settings),
        *summary.summary_tables(tables["summary"], focus),
        *pooled.pooled_tables(tables.get("pooled"), focus, size),
        *model_terms(models, meanings),
        *([Details(f"On how many series is {focus} better?", by_rival)] if by_rival else []),
        *([Details("How often does each model take each rank?", ranks)] if ranks else []),
    ]
    series = [*each_series.series_blocks(tables, focus, peer), *_folders(tables)]
    periods = summary.period_blocks(tables.get("periods"), focus, settings)
    ablation = pooled.ablation_tables(tables.get("ablation"), focus, size)
    sections = [
        Section("Verdict", "Verdict", opening),
        Section("Models", "The models across series", ranking),
        Section("Series", "Each series, worst first", series),
        Section("Periods", "Sub-periods", periods),
        Section("Classes", "By asset class", _grouped(tables, "classes", "class", focus)),
        Section("Ablation", "What each feature group adds", ablation),
        Section("Scenarios", "In other settings", _grouped(tables, "scenarios", "scenario", focus)),
        Section("Distribution", "The whole distribution", distribution_blocks(tables, focus)),
        Section("Training", "Learning curves", list(_curves(tables))),
        Section("Method", "Method", _method(results)),
        Section("Left out", "What could not be scored", list(_left_out(tables))),
        configuration(results),
    ]
    levels = [level for level, _ in by_level(tables["summary"])]
    subject = "Benchmark" if results.kind == "benchmark" else "Study across series"
    return Document(subject, sections, _key_facts(results, manifest), levels, levels[0])


def many_series_summary(results: Results) -> list[Block]:
    """The models at each level, the pooled result and the verdict."""
    tables, manifest, settings = results.tables, _manifest(results), backtest_settings(results)
    focus = manifest.network
    return [
        *_method(results),
        *summary.summary_tables(tables["summary"], focus),
        *_grouped(tables, "classes", "class", focus),
        *_grouped(tables, "scenarios", "scenario", focus),
        *summary.period_blocks(tables.get("periods"), focus, settings)[:1],
        *pooled.evidence_table(tables, focus, _peer(manifest), settings.significance),
        *verdict(results),
    ]


def _manifest(results: Results) -> BenchmarkManifest | PanelManifest:
    if results.kind == "benchmark":
        return results.manifest(BenchmarkManifest)
    return results.manifest(PanelManifest)


def _peer(manifest: BenchmarkManifest | PanelManifest) -> str | None:
    return manifest.peer if isinstance(manifest, PanelManifest) else "peer"


def _meanings(results: Results, manifest: BenchmarkManifest | PanelManifest) -> dict[str, str]:
    if isinstance(manifest, PanelManifest):
        networks = manifest.networks if manifest.focus_is_network else manifest.rival_networks
        return model_meanings(results.config, networks)
    peers = [spec["label"] for spec in results.config.get("peers", ())]
    peer = " and ".join(peers)
    if len(peers) > 1:
        peer = f"on each series, whichever of {peer} scored best in hindsight"
    networks = results.facts.get("networks", [manifest.network])  # once, there was only that one
    meanings = model_meanings(results.config, networks) | _BEST_INPUT
    return meanings | {"peer": f"The classical model to beat: {peer}."}


def _key_facts(results: Results, manifest: BenchmarkManifest | PanelManifest) -> dict[str, str]:
    period = manifest.period if isinstance(manifest, PanelManifest) else "day"
    facts = {
        "Series": f"{results.tables['scores']['series'].nunique():,}",
        "Models": str(results.tables["summary"]["model"].nunique()),
        "Horizon": cells.counted(manifest.horizon, period),
        "Tail": manifest.tail.capitalize(),
    }
    if isinstance(manifest, BenchmarkManifest):
        facts["Trained up to"] = ", ".join(manifest.cutoffs) or manifest.cutoff
        facts |= {"Folds": str(manifest.folds), "Seeds": str(len(manifest.seeds))}
    return facts


def _grouped(
    tables: dict[str, pd.DataFrame], name: str, key: str, focus: str | None
) -> list[Block]:
    return [*summary.summary_tables(tables[name], focus, name, key)] if name in tables else []


def _folders(tables: dict[str, pd.DataFrame]) -> list[Block]:
    if "folders" not in tables:
        return []
    command = f"dlrisk report {tables['folders']['folder'].iloc[0]}"
    return [Text([f"For one series' own report, run `{command}` in the folder of this page."])]


def _method(results: Results) -> list[Block]:
    sources = results.facts.get("runs")
    sentences = results.facts.get("method") or (sources and [f"Sources: {', '.join(sources)}."])
    return [Text(sentences)] if sentences else []


def _curves(tables: dict[str, pd.DataFrame]) -> Iterator[Figure]:
    """A label may be no fit name for a file, so the figures are numbered."""
    if (training := tables.get("training")) is not None and len(training):
        for number, (model, rows) in enumerate(training.groupby("model", sort=False), 1):
            name = f"training-{number}" if number > 1 else "training"
            yield training_figure(rows, name=name, title=f"Learning curves of {model}")


def _left_out(tables: dict[str, pd.DataFrame]) -> Iterator[Block]:
    for name, title in (("failures", "What was left out, and why"), ("notices", "Unusual input")):
        if (table := tables.get(name)) is not None and len(table):
            table = table.replace({"model": {"": None}, "series": {"": "all"}}).rename(
                columns={"error": "cause"}
            )
            yield stored_table(name, table, title)

"""The report of one series' forecasts: of a run, a backtest or a comparison."""

from dataclasses import replace

import pandas as pd

from dlrisk.reporting import cells
from dlrisk.reporting.document import Block, Details, Document, Gallery, Section, Terms, Text
from dlrisk.reporting.parts import pairwise
from dlrisk.reporting.parts.backtests import backtest_tables, evidence_figures
from dlrisk.reporting.parts.common import (
    Unit,
    by_level,
    configuration,
    stored_table,
    verdict,
    warnings,
)
from dlrisk.reporting.parts.data import data_blocks
from dlrisk.reporting.parts.distribution import distribution_blocks
from dlrisk.reporting.parts.glossary import measure_terms, model_meanings, model_terms
from dlrisk.reporting.parts.network import network_blocks
from dlrisk.reporting.parts.next_day import next_day_table
from dlrisk.reporting.parts.over_time import (
    Timeline,
    build_timeline,
    forecast_figures,
    hit_figures,
    light_figures,
    score_figures,
)
from dlrisk.reporting.parts.ranking import backtest_settings, pair_tables, ranking_tables
from dlrisk.reporting.parts.summary import period_blocks
from dlrisk.storage.manifests import BacktestManifest, RunManifest
from dlrisk.storage.results import Results


def study_document(results: Results) -> Document:
    """The reader's questions in order, from the verdict to the configuration."""
    manifest, models = _manifest(results), _best_first(results)
    tables, ranking = results.tables, results.tables["ranking"]
    network = manifest.network.name if manifest.network else None
    settings, unit = backtest_settings(results), _unit(results)
    timeline = build_timeline(results, manifest, models, unit)

    focus = _focus(results, manifest, models)
    opening = [
        *verdict(results, models),
        *warnings(manifest.notices),
        *pairwise.evidence_table(tables["pairs"], ranking, focus, settings.significance),
        measure_terms(ranking["score_name"]),
    ]
    meanings = model_meanings(results.config, [each.name for each in manifest.networks])
    ranked: list[Block] = [
        *ranking_tables(ranking, network, settings, manifest.period),
        *model_terms(models, meanings),
    ]
    next_day = []
    if "next_day" in tables:
        next_day = [next_day_table(tables["next_day"], models, network, unit, manifest.period)]
    if manifest.notes:
        ranked.append(Terms(manifest.notes, "Notes on the models"))
    if isinstance(manifest, RunManifest) and manifest.audit:
        ranked.append(Terms({"Look-ahead": manifest.audit}))
    comparison = [
        *score_figures(timeline, settings.significance),
        *hit_figures(timeline),
        *light_figures(timeline),
        *_questions(results, timeline, focus, unit, manifest.period),
    ]
    tests = list(backtest_tables(tables["backtests"], ranking, settings))
    sections = [
        Section("Verdict", "Verdict", opening),
        Section("Ranking", "Ranking", ranked),
        Section("Forecasts", "Returns and forecasts", [*forecast_figures(timeline), *next_day]),
        Section("Comparison", "The models over time, and pair by pair", comparison),
        Section("Periods", "Sub-periods", period_blocks(tables.get("periods"), focus, settings)),
        Section("Distribution", "The whole distribution", distribution_blocks(tables, focus)),
        Section("Network", "The network", network_blocks(results, manifest, timeline.axis, unit)),
        Section("Data", "The data", data_blocks(results, manifest, unit)),
        Section("Tests", "All tests", [Details("Every test and score of every model", tests)]),
        configuration(results),
    ]
    return Document(
        "VaR and ES study" if results.kind == "run" else "Backtest",
        sections,
        _key_facts(results, manifest, timeline.days, len(models)),
        [level for level, _ in by_level(ranking)],
    )


def study_summary(results: Results) -> list[Block]:
    """What was studied, the ranking at each level, and the verdict."""
    manifest, ranking = _manifest(results), results.tables["ranking"]
    network = manifest.network.name if manifest.network else None
    about = _about_run(manifest) if isinstance(manifest, RunManifest) else []
    if "models" in results.tables and results.kind == "comparison":
        labels = results.tables["models"]["label"]
        about.append(f"Runs: {', '.join(results.facts['runs'])}.")
        if repeated := list(labels[labels.duplicated()].unique()):
            about.append(f"Equal in several runs, and shown once: {', '.join(repeated)}.")
    return [
        Text(about),
        *ranking_tables(ranking, network, backtest_settings(results), manifest.period),
        *period_blocks(results.tables.get("periods"), None, backtest_settings(results))[:1],
        *verdict(results),
        *warnings(manifest.notices),
    ]


def _about_run(manifest: RunManifest) -> list[str]:
    period, test, notes = manifest.period, manifest.test, manifest.notes
    position = "short" if manifest.tail == "upper" else "long"
    lines = [
        f"{manifest.horizon}-{period} VaR and ES of a {position} position.",
        f"Test period: {test.start} to {test.end}, {test.days:,} {period}s ({test.reason}).",
    ]
    for network in manifest.networks:
        is_named = len(manifest.networks) == 1 or network.summary.startswith(network.name)
        lines.append(network.summary if is_named else f"{network.name}: {network.summary}")
    lines += filter(None, [manifest.audit])
    for note in dict.fromkeys(notes.values()):
        lines.append(f"{', '.join(model for model in notes if notes[model] == note)}: {note}")
    return lines


def _manifest(results: Results) -> BacktestManifest:
    return results.manifest(RunManifest if results.kind == "run" else BacktestManifest)


def _best_first(results: Results) -> list[str]:
    ranks = results.tables["ranking"].groupby("model")["rank"].mean()
    return list(ranks.sort_values(kind="stable").index)


def _focus(results: Results, manifest: BacktestManifest, models: list[str]) -> str:
    """The model that the verdict is about."""
    network = manifest.network and manifest.network.name
    named = (manifest.focus, results.config.get("focus"), network)
    return next((name for name in named if name in models), models[0])


def _unit(results: Results) -> Unit:
    """Only the returns that a run read, or made from prices, are known to be fractions."""
    differences = (results.config.get("data") or {}).get("returns") == "difference"
    return Unit(100, "%") if results.kind == "run" and not differences else Unit(1, "")


def _key_facts(
    results: Results, manifest: BacktestManifest, days: pd.Index, models: int
) -> dict[str, str]:
    entries = {
        "Test period": f"{cells.day(days[0])} to {cells.day(days[-1])}",
        f"{manifest.period.capitalize()}s": f"{len(days):,}",
        "Models": str(models),
        "Horizon": cells.counted(manifest.horizon, manifest.period),
    }
    if len(manifest.networks) > 1:
        entries["Networks"] = ", ".join(network.name for network in manifest.networks)
    if manifest.tail:
        entries["Tail"] = "Upper (a short position)" if manifest.tail == "upper" else "Lower"
    if "window" in results.config:
        start = "Expanding from " if results.config.get("expanding") else ""
        entries["Window"] = start + cells.counted(results.config["window"], manifest.period)
    return entries


def _questions(
    results: Results, timeline: Timeline, model: str, unit: Unit, period: str
) -> list[Block]:
    """What a reader may go on to ask about one model, each a click away."""
    pairs, settings, time = results.tables["pairs"], backtest_settings(results), timeline.axis
    size = settings.significance
    murphy = [[*pairwise.murphy_figures(scored, model, unit)] for scored in timeline.levels]
    answers: dict[str, list[Block]] = {
        f"How does {model} compare with each rival?": [*pairwise.zone_tables(pairs, model, size)],
        "When was it better?": [
            figure
            for scored in timeline.levels
            for figure in pairwise.fluctuation_figure(scored, model, time, size, period)
        ],
        "Does the ranking depend on the score?": [Gallery(pair) for pair in murphy if pair],
        f"Would watching {model} every {period} have raised an alarm?": [
            *evidence_figures(timeline.samples, model, time, size)
        ],
        "How does every pair compare?": [*pair_tables(pairs, results.tables["ranking"], settings)],
    }
    return [Details(question, blocks) for question, blocks in answers.items() if blocks]


def comparison_document(results: Results) -> Document:
    """The report of a backtest, and the run behind each label."""
    document = study_document(results)
    runs = results.tables["models"].groupby("label", sort=False)["run"].agg(", ".join)
    table = stored_table(
        "runs",
        runs.rename("runs").reset_index(),
        "The runs behind each label",
        "A forecast that is equal in several runs has one label.",
    )
    *findings, configuration = document.sections
    sections = [*findings, Section("Runs", "Runs", [table]), configuration]
    return replace(document, subject="Comparison", sections=sections)

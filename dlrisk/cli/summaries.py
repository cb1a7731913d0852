"""Terminal summaries that several commands print: rankings, panels, sweeps and money."""

import logging
from pathlib import Path

import pandas as pd

from dlrisk.cli.terminal import say, show_table
from dlrisk.core.levels import percent
from dlrisk.evaluation.pass_fail import result_phrase
from dlrisk.evaluation.ranking import SCORE_TITLES
from dlrisk.finance.units import money_format
from dlrisk.reporting.page import REPORT
from dlrisk.storage.manifests import BacktestManifest, Manifest, RunManifest, SweepManifest
from dlrisk.storage.results import Results

logger = logging.getLogger(__name__)

_MOST_NOTICES = 8
_STUDIES = ("run", "backtest")
_P_VALUES = {
    "kupiec_p": "Kupiec",
    "conditional_coverage_p": "CC",
    "realised_es_p": "ES test",
    "least_adjusted_p": "adjusted",
    "mcs_p": "MCS",
}
_TESTS_LEGEND = (
    "A lower score is better. Kupiec, conditional coverage (CC) and the ES test give p-values,\n"
    "or - where they are not made. The least of them, adjusted for all tests and levels, decides."
)
_MCS_LEGEND = "MCS is the p-value of the model confidence set, whose members (*) could be the best."


def show_ranking(results: Results) -> None:
    """Print the models of each level, best first, and then what that shows."""
    ranking = results.tables["ranking"]
    period = results.manifest(BacktestManifest).period if results.kind in _STUDIES else "day"
    compared = ranking["level"].duplicated().any()
    for _, models in ranking.groupby("level"):
        _show_level(models, compared, period)
    say(_TESTS_LEGEND)
    if compared:
        say(_MCS_LEGEND)
    say()
    for sentence in results.manifest(Manifest).verdict:
        say(sentence)


def _show_level(models: pd.DataFrame, compared: bool, period: str) -> None:
    first = models.iloc[0]
    score = SCORE_TITLES[first["score_name"]]
    models = models.assign(least_adjusted_p=models.filter(like="_adjusted_p").min(axis=1))
    shown = models.reindex(columns=["rank", "model", "score", "hits", *_P_VALUES])
    shown = shown.rename(columns={"score": score, **_P_VALUES})
    shown[""] = models["in_mcs"].map({True: "*", False: ""})
    shown["tests"] = [result_phrase(row) for row in models.to_dict("records")]
    if not compared:
        shown = shown.drop(columns=["rank", "MCS", ""])
    if models["fallbacks"].any():
        shown["fallbacks"] = models["fallbacks"]
    exact = " (exact coverage p-values)" if first.get("exact") else ""
    title = (
        f"{percent(first['level'])}: {first['days']:,} {period}s, "
        f"{first['expected_hits']:.1f} hits expected{exact}"
    )
    digits = "#.5g" if first["score_name"] == "pinball" else ".4f"
    show_table(shown, title, {score: digits} | dict.fromkeys(_P_VALUES.values(), _p_value))


def _p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


_POSITIONS = {"lower": "long", "upper": "short", None: "long"}
_SWEEP_FIGURES = ("rank", "score", "hits", "expected_hits", "mean_rank", "win_share", "pass_share")


def show_results(results: Results) -> None:
    """Print what `dlrisk run` found, and where the rest is."""
    say(results.manifest(Manifest).title, bold=True)
    {"run": _show_run, "panel": show_panel, "sweep": _show_sweep}[results.kind](results)
    say()
    show_report_path(results)


def show_report_path(results: Results) -> None:
    """Print where the stored results' page is."""
    say(f"Report: {Path(results.folder or '', REPORT)}")


def show_panel(results: Results) -> None:
    """Print the models' ranks across series, and the network against each rival."""
    say()
    table = results.tables["summary"]
    headers = {
        "model": "model",
        "mean_rank": "mean rank",
        "win_share": "first",
        "pass_share": "passes",
        "mcs_share": "in MCS",
    }
    if "rivals" in results.tables:
        rivals = results.tables["rivals"].rename(columns={"rival": "model", "win_share": "beaten"})
        network = min(set(table["model"]) - set(rivals["model"]), default="network")
        table = table.merge(rivals.drop(columns="series"), on=["level", "model"], how="left")
        headers |= {
            "beaten": f"{network} better",
            "better_share": "significantly",
            "worse_share": "sig. worse",
        }
    formats = dict.fromkeys(list(headers.values())[2:], ".0%") | {"mean rank": ".2f"}
    for level, rows in table.groupby("level"):
        heading = f"Level {percent(level)}, in shares of {rows['series'].max()} series"
        show_table(rows[list(headers)].rename(columns=headers), heading, formats)
        if "pooled" in results.tables:
            _show_pooled(results.tables["pooled"], level)
    _show_verdict(results)


def _show_pooled(pooled: pd.DataFrame, level: float) -> None:
    rows = pooled[pooled["level"] == level].sort_values("gain")
    if len(rows):
        shown = rows[["rival", "gain", "low", "high", "adjusted_p"]]
        title = "The network's gain in FZ0 over each rival, pooled, with its confidence interval"
        formats = dict.fromkeys(("gain", "low", "high", "adjusted p"), ".3f")
        show_table(shown.rename(columns={"adjusted_p": "adjusted p"}), title, formats)


def _show_run(results: Results) -> None:
    manifest = results.manifest(RunManifest)
    position, period, test = _POSITIONS[manifest.tail], manifest.period, manifest.test
    say(f"{manifest.horizon}-{period} VaR and ES of a {position} position.")
    say(f"Test period: {test.start} to {test.end}, {test.days:,} {period}s ({test.reason}).")
    for network in manifest.networks:
        is_named = len(manifest.networks) == 1 or network.summary.startswith(network.name)
        say(network.summary if is_named else f"{network.name}: {network.summary}")
    if manifest.audit:
        say(manifest.audit)
    show_notes(manifest.notes)
    say()
    show_ranking(results)


def show_notes(notes: dict[str, str]) -> None:
    """Print each note on a method once, with the models that it concerns."""
    for note in dict.fromkeys(notes.values()):
        say(f"{', '.join(model for model in notes if notes[model] == note)}: {note}")


def _show_sweep(results: Results) -> None:
    """The best model of each run, or of each setting over its seeds, and every network."""
    say()
    manifest = results.manifest(SweepManifest)
    if "seeds" in results.tables:
        table, keys, figures = results.tables["seeds"], manifest.settings, ["seeds", "mean", "sd"]
        measure = ", score" if "score" in results.tables["summary"] else ", mean rank"
        measure += " over seeds"
    else:
        table, keys, measure = results.tables["summary"], ["run", *manifest.swept], ""
        figures = [figure for figure in _SWEEP_FIGURES if figure in table]
    formats = dict.fromkeys(("score", "mean", "sd"), ".4f")
    formats |= dict.fromkeys(("win_share", "pass_share"), ".0%")
    for level, rows in table.groupby("level"):
        shown = rows["model"].isin(manifest.networks) | ~rows.duplicated([*keys, "level"])
        columns = [*keys, "model", *figures]
        show_table(rows.loc[shown, columns], f"Level {percent(level)}{measure}", formats)
    _show_verdict(results)


def _show_verdict(results: Results) -> None:
    for sentence in results.manifest(Manifest).verdict:
        say(sentence)


def show_money(table: pd.DataFrame, title: str, formats: dict | None = None) -> None:
    """Print a table whose numbers are money, but for the columns in `formats`."""
    table = table.rename(columns=lambda name: name.replace("_", " "))
    amounts = table.select_dtypes("float")
    money = dict.fromkeys(amounts, money_format(amounts.abs().max(axis=None)))
    show_table(table, title, money | (formats or {}))


def show_conclusion(results: Results) -> None:
    """Print the verdict, the approximations behind it, and where the rest is."""
    manifest = results.manifest(Manifest)
    for sentence in manifest.verdict:
        say(sentence)
    say()
    for note in results.tables["notes"]["note"]:
        say(f"- {note}")
    say()
    notices = manifest.notices
    for notice in notices[:_MOST_NOTICES]:
        logger.warning("%s", notice)
    if len(notices) > _MOST_NOTICES:
        logger.warning("The report has %d more notices.", len(notices) - _MOST_NOTICES)
    show_report_path(results)

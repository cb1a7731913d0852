"""The report of a tuning study."""

from pathlib import Path

import numpy as np
import pandas as pd

from dlrisk.reporting import cells
from dlrisk.reporting.chart import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Axis,
    Bars,
    Chart,
    Dots,
    Line,
    Symbol,
    rows_height,
    short,
)
from dlrisk.reporting.document import Block, Cell, Document, Figure, Gallery, Section, Terms, Text
from dlrisk.reporting.parts.common import (
    Field,
    by_level,
    configuration,
    frame_table,
    stored_table,
    verdict,
    warnings,
)
from dlrisk.reporting.parts.glossary import measure_terms
from dlrisk.reporting.parts.pooled import rival_tables
from dlrisk.reporting.parts.ranking import backtest_settings, ranking_tables
from dlrisk.reporting.parts.summary import summary_tables
from dlrisk.storage.layout import BEST_CONFIG
from dlrisk.storage.manifests import TuningManifest
from dlrisk.storage.results import Results

_TRIAL_COLUMNS = ("number", "state", "value", "seconds")
_LOGARITHMIC_RATIO = 30  # a parameter whose values span more gets a logarithmic axis
_TRIALS_SHOWN = 5
_SCORE = "Validation score"


def tuning_document(results: Results) -> Document:
    """The best trial, the search's history, what mattered, and the one test."""
    tables, manifest = results.tables, results.manifest(TuningManifest)
    best = manifest.best.plain()
    trials = tables["trials"]
    finished = trials[(trials["state"].str.lower() == "complete") & np.isfinite(trials["value"])]
    tested = tables.get("ranking", tables.get("summary", pd.DataFrame(columns=["level", "model"])))
    opening = verdict(results, list(tested["model"].unique()))
    parameters = [name for name in trials if name not in _TRIAL_COLUMNS]
    chosen = Terms(
        {name: cells.plain(value) for name, value in best["params"].items()}, "Best trial"
    )
    slices = [_slice(number, finished, name, best) for number, name in enumerate(parameters, 1)]
    if test := _test_tables(results):
        test.append(Text(["The folder `test` has the whole report of this run."]))
    sections = [
        Section(
            "Verdict",
            "Verdict",
            [
                *opening,
                *warnings(manifest.notices),
                *_gains(tables.get("gains")),
                chosen,
                measure_terms(["fz0"], "Terms"),
            ],
        ),
        Section("History", "History of the search", [_history(trials, finished)]),
        Section(
            "Parameters",
            "Which parameters mattered",
            [
                *_importance(tables.get("importance")),
                *(Gallery(slices[first : first + 3]) for first in range(0, len(slices), 3)),
            ],
        ),
        Section("Test", "The test period, scored once", test),
        Section(
            "Trials", "All trials", [stored_table("trials", trials, formats={"value": _score})]
        ),
        configuration(results),
    ]
    states = trials["state"].str.lower().value_counts()
    key_facts = {
        "Trials": ", ".join(f"{count:,} {state}" for state, count in states.items()),
        "Best trial": str(best["number"]),
        _SCORE: _score(best["value"]).text,
    }
    return Document("Tuning study", sections, key_facts, [level for level, _ in by_level(tested)])


def tuning_summary(results: Results) -> list[Block]:
    """The best trials, how the winner did on the test period, and how to use it."""
    tables, manifest = results.tables, results.manifest(TuningManifest)
    best = tables["trials"].query("state == 'complete'").nsmallest(_TRIALS_SHOWN, "value")
    fields = [
        Field("number", "Trial"),
        Field("value", _SCORE, _score),
        *(Field(name, name) for name in best if name not in _TRIAL_COLUMNS),
    ]
    trials = frame_table("best-trials", "Best trials", best, fields)
    if "gains" not in tables:
        return [trials, *verdict(results)]
    return [
        trials,
        Text([f"The best trial on the test period, from {manifest.test_start}:"]),
        *_gains(tables["gains"]),
        *_test_tables(results),
        *verdict(results),
        Text([f"To use it: dlrisk run --config {Path(results.folder or '', BEST_CONFIG)}"]),
    ]


def _score(value: float) -> Cell:
    return Cell(cells.number(value, ".5f"))


def _history(trials: pd.DataFrame, finished: pd.DataFrame) -> Figure:
    so_far = finished["value"].cummin().reindex(trials.index).ffill()
    series = [
        Line(trials["number"], so_far, name="Best so far", steps=True),
        Dots(finished["number"], finished["value"], INK, size=7, name="Complete"),
    ]
    # A trial that was stopped early has no score to compare, so it is marked along the top.
    for state, rows in trials.drop(finished.index).groupby("state"):
        name = str(state).capitalize()
        symbol: Symbol = "triangle-down" if name == "Pruned" else "x"
        series.append(Dots(rows["number"], None, VERMILION, size=7, symbol=symbol, name=name))
    return Figure(
        "history",
        "The validation score of each trial",
        "Lower is better."
        + (" Trials without a final score are along the top." if len(series) > 2 else ""),
        Chart(series, Axis("Trial", kind="whole"), Axis(_SCORE)),
        340,
    )


def _importance(importance: pd.DataFrame | None) -> list[Block]:
    if importance is None or importance.empty:
        return []
    ordered = importance.sort_values("importance", ascending=False)
    chart = Chart(
        [Bars(ordered["importance"], range(len(ordered)))],
        Axis("Importance", kind="percent", grid=True),
        Axis(names=list(ordered["parameter"])),
    )
    caption = "Each one's share in explaining the trials' scores. From few trials it is rough."
    height = rows_height(len(ordered))
    return [Figure("importance", "The importance of the parameters", caption, chart, height)]


def _slice(number: int, finished: pd.DataFrame, name: str, best: dict) -> Figure:
    tried = finished.dropna(subset=name)
    values, title = tried[name], short(name, 40)
    if values.dtype.kind in "iuf":
        wide = values.min() > 0 and values.max() > _LOGARITHMIC_RATIO * values.min()
        x = Axis(title, kind="log" if wide else "whole" if (values % 1 == 0).all() else "number")
    else:
        codes, names = pd.factorize(values.map(cells.plain), sort=True)
        values = pd.Series(codes, tried.index)
        x = Axis(title, names=[short(choice, 16) for choice in names])
    is_best = tried["number"] == best["number"]
    dots = [
        Dots(values[~is_best], tried["value"][~is_best], GREY, size=6),
        Dots(values[is_best], tried["value"][is_best], BLUE, size=11),
    ]
    chart = Chart(dots, x, Axis(_SCORE))
    caption = "The large dot is the best trial." if number == 1 else ""
    return Figure(f"parameter-{number}", f"The score by {name}", caption, chart, 230)


def _gains(gains: pd.DataFrame | None) -> list[Block]:
    if gains is None or gains.empty:
        return []
    caption = (
        "The tuned network's score on the test period less the rival's, so negative is better. "
        "The p-values allow for all rivals and levels."
    )
    table = gains.assign(gain=-gains["gain"]).rename(columns={"gain": "difference"})
    title = "The tuned network against its rivals"
    return [stored_table("gains", table, title, caption, formats={"difference": ".4f"})]


def _test_tables(results: Results) -> list[Block]:
    tables, network = results.tables, results.manifest(TuningManifest).network
    blocks: list[Block] = []
    if "ranking" in tables:
        blocks += ranking_tables(tables["ranking"], network, backtest_settings(results))
    if "summary" in tables:
        blocks += summary_tables(tables["summary"], network)
    if "rivals" in tables:
        blocks += rival_tables(tables["rivals"], network)
    return blocks

"""How one model, the focus, did on each of many series, with the worst first."""

import numpy as np
import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.evaluation.ranking import SCORE_TITLES
from dlrisk.reporting import cells
from dlrisk.reporting.chart import BLUE, VERMILION, Axis, Bars, Chart, rows_height
from dlrisk.reporting.document import Block, Figure, Footnotes, Table
from dlrisk.reporting.parts.common import Field, as_cell, by_level, frame_table, level_name
from dlrisk.reporting.parts.ranking import result_cell

_MOST_BARS, _MOST_ROWS = 70, 500
_OVER_SEEDS = ["days", "hits", "expected_hits", "hit_ratio", "kupiec_p", "rank"]


def series_blocks(
    tables: dict[str, pd.DataFrame], focus: str | None, peer: str | None
) -> list[Block]:
    """A figure and a table at each level, against the peer or else the hardest rival."""
    figures: list[Block] = []
    listings: list[Block] = []
    for level, scores in by_level(tables["scores"]):
        summary = tables["summary"][tables["summary"]["level"] == level]
        model = focus if focus in set(scores["model"]) else summary["model"].iloc[0]
        rival, score = _rival(tables, level, str(model), peer)
        rows = _rows(scores, str(model))
        if rival is not None:
            rows = rows.join(_differences(tables, scores, str(model), rival))
            rows = rows.sort_values("difference", ascending=False, kind="stable")
            if len(known := rows["difference"].dropna()):
                figures.append(_figure(level, known, str(model), rival, score))
        elif "kupiec_p" in rows:
            rows = rows.sort_values("kupiec_p", kind="stable")
        listings.append(_table(level, rows.reset_index(), str(model), rival, score))
    return [*figures, *listings]


def _rival(
    tables: dict[str, pd.DataFrame], level: float, model: str, peer: str | None
) -> tuple[str | None, str]:
    """Its label, and the title of the score by which the two are compared."""
    summary = tables["summary"][tables["summary"]["level"] == level]
    others = [each for each in summary["model"] if each != model]
    pooled = tables.get("pooled", pd.DataFrame(columns=["level", "rival", "gain"]))
    pooled = pooled[pooled["level"] == level].assign(
        score_name=lambda t: t.get("score_name", "fz0")
    )
    ordered = pooled.sort_values(["score_name", "gain"]).set_index("rival")["score_name"]
    rival = peer if peer in others else next(iter([*ordered.index, *others]), None)
    return rival, SCORE_TITLES[ordered.get(rival, "fz0")]


def _rows(scores: pd.DataFrame, model: str) -> pd.DataFrame:
    """The model's row of each series. With several seeds, only what can be averaged."""
    own = scores[scores["model"] == model]
    by_series = own.groupby("series", sort=False)
    rows = own.set_index("series")
    if rows.index.has_duplicates:
        rows = by_series[list(own.columns.intersection(_OVER_SEEDS))].mean()
        rows = rows.join(by_series["class"].first()) if "class" in own else rows
    if "rank" in scores and scores["model"].nunique() > 1:
        ranks = scores.groupby(["series", "model"], as_index=False)["rank"].mean()
        best = ranks.sort_values("rank", kind="stable").drop_duplicates("series")
        return rows.assign(best=best.set_index("series")["model"])
    return rows.drop(columns="rank", errors="ignore")


def _differences(
    tables: dict[str, pd.DataFrame], scores: pd.DataFrame, model: str, rival: str
) -> pd.DataFrame:
    """Earlier releases stored no pairs, but their scores give the same differences."""
    if (pairs := tables.get("pairs")) is not None:
        level = scores["level"].iloc[0]
        own = pairs[
            (pairs["level"] == level) & (pairs["model"] == model) & (pairs["rival"] == rival)
        ]
        if len(own):
            return own.set_index("series")[["difference", "p_value"]]
    means = scores.groupby(["series", "model"])["fz0"].mean().unstack()
    return (means[model] - means[rival]).to_frame("difference")


def _figure(level: float, known: pd.Series, model: str, rival: str, score: str) -> Figure:
    shown = known.head(_MOST_BARS)
    at, better = np.arange(len(shown)), shown.to_numpy() < 0
    bars = [
        Bars(shown[rows], at[rows], colour, name=name, hatched=colour == VERMILION)
        for name, rows, colour in (("Better", better, BLUE), ("Worse", ~better, VERMILION))
        if rows.any()
    ]
    part = f" The figure has the {len(shown)} worst." if len(shown) < len(known) else ""
    return Figure(
        f"series-{level_name(level)}",
        f"{model} against {rival} on each series at {percent(level)}",
        f"Left of zero, {model} is better. That is so on {(known < 0).sum():,} of "
        f"{len(known):,} series.{part}",
        Chart(
            bars,
            Axis(f"Difference in {score} score", zero=True, grid=True),
            Axis(names=list(shown.index)),
        ),
        rows_height(len(shown), 15 if len(shown) > 25 else 22) + 26,
        level=level,
    )


def _table(level: float, rows: pd.DataFrame, model: str, rival: str | None, score: str) -> Table:
    footnotes, count, rows = Footnotes(), len(rows), rows.head(_MOST_ROWS)
    if "passes" in rows:
        rows = rows.assign(result=[result_cell(row, footnotes) for row in rows.to_dict("records")])
    if "class" in rows and rows["class"].nunique() < 2:
        rows = rows.drop(columns="class")
    against, averaged = f"Against {rival}", bool((rows["hits"] % 1).any())
    fields = [
        Field("series", "Series"),
        Field("class", "Class"),
        Field(
            "difference", "Difference", cells.common_format(rows.get("difference", ()), 2), against
        ),
        Field("p_value", "p", group=against),
        Field("rank", "Rank", ".3g"),
        Field("best", "Best model"),
        Field("days", "Days", ",.0f"),
        Field("hits", "Hits", ",.1f" if averaged else ",.0f"),
        Field("expected_hits", "Expected", ",.1f"),
        Field("kupiec_p", "Kupiec p"),
        Field("result", "Backtests", as_cell),
    ]
    sentences = [
        f"The difference is the mean {score} score of {model} less that of {rival}: negative is "
        "better. The p-values are not adjusted for the number of series."
        if rival
        else "The series with the smallest p-value of Kupiec's test comes first.",
        "The backtests' result allows for the number of tests on one series." * ("result" in rows),
        f"These are the {_MOST_ROWS} worst of {count:,}." * (count > _MOST_ROWS),
        "The folder's table of scores has every model on every series.",
    ]
    return frame_table(
        f"series-{level_name(level)}",
        f"{model} on each series at {percent(level)}",
        rows,
        fields,
        " ".join(filter(None, sentences)),
        footnotes=footnotes,
        level=level,
    )

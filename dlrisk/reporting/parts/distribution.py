"""Scores of the whole forecast distribution, and histograms of the PIT."""

import pandas as pd

from dlrisk.reporting import cells
from dlrisk.reporting.chart import BLUE, GREY, Axis, Bars, Chart
from dlrisk.reporting.document import Block, Details, Figure, Gallery, Text
from dlrisk.reporting.parts.common import Field, frame_table, position

_SCORES = {"crps": "CRPS", "log_score": "Log score", "qlike": "QLIKE"}
_ACROSS = 3
_PIT = (
    "The probability integral transform (PIT) of a return is the probability that the model gave "
    "to a lower one. If its distributions are right, the histogram is flat at 1. High bars at "
    "the ends mean tails that are too thin, and a hump a distribution that is too wide."
)


def distribution_blocks(tables: dict[str, pd.DataFrame], focus: str | None) -> list[Block]:
    """What the stored tables have of either. Neither depends on the level."""
    blocks: list[Block] = []
    order: list[str] = []
    if (scores := tables.get("distribution")) is not None and len(scores):
        scores = scores.sort_values(list(_SCORES), kind="stable")
        order = list(scores["model"])
        fields = [
            Field("model", "Model"),
            Field("series", "Series", ",.0f"),
            Field("days", "Days", ",.0f"),
            *(
                Field(key, name, cells.common_format(scores[key], 5))
                for key, name in _SCORES.items()
            ),
        ]
        caption = (
            "Lower is better, and none depends on the level. The continuous ranked probability "
            "score (CRPS) and the log score judge the whole distribution. QLIKE judges its "
            "variance, against any realised variance in the data, or else the squared return. "
            "A score is missing where the forecasts lack what it needs."
        )
        if "distribution_scores" in tables:
            caption += " They are means over series, CRPS relative to the mean absolute return."
        title, row = "Scores of the forecast distributions", position(order, focus)
        blocks.append(frame_table("distribution", title, scores, fields, caption, highlight=row))
    if (pit := tables.get("pit")) is not None and len(pit):
        bins = dict(list(pit.groupby("model", sort=False)))
        models = [model for model in dict.fromkeys([focus, *order, *bins]) if model in bins]
        top = 1.05 * pit["density"].max()
        figures = [_histogram(n, str(m), bins[m], m == focus, top) for n, m in enumerate(models, 1)]
        first, *rest = (Gallery(figures[at : at + _ACROSS]) for at in range(0, len(bins), _ACROSS))
        blocks += [Text([_PIT]), first, *([Details("The other models", rest)] if rest else [])]
    return blocks


def _histogram(number: int, model: str, bins: pd.DataFrame, is_focus: bool, top: float) -> Figure:
    width = float((bins["high"] - bins["low"]).iloc[0])
    bars = Bars(
        bins["low"] + width / 2,
        bins["density"],
        BLUE if is_focus else GREY,
        thickness=0.9 * width,
        upright=True,
        hover={"Density": bins["density"], "Days": bins["count"]},
    )
    chart = Chart([bars], Axis("PIT", limits=(0, 1)), Axis("Density", limits=(0, top), rules=[1]))
    name = f"pit-{number}" if number > 1 else "pit"
    return Figure(name, f"PIT histogram of {model}", "", chart, 210)

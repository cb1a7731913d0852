"""One model, the focus, against its rivals over many series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.evaluation.ranking import SCORE_TITLES
from dlrisk.reporting import cells
from dlrisk.reporting.chart import (
    BLUE,
    PALE_BLUE,
    VERMILION,
    Axis,
    Bars,
    Chart,
    Dots,
    rows_height,
    segments,
)
from dlrisk.reporting.document import Figure, Footnotes, Table
from dlrisk.reporting.parts.common import (
    Field,
    as_cell,
    by_level,
    conclusion,
    frame_table,
    level_name,
)

_SHARES = "Share of series"


def differences(pooled: pd.DataFrame, significance: float, footnotes: Footnotes) -> pd.DataFrame:
    """The stored gains as differences, of which the lower is the better, like every score."""
    table = pooled.assign(difference=-pooled["gain"], low=-pooled["high"], high=-pooled["low"])
    found = [
        conclusion(row.difference, row.adjusted_p, significance, footnotes.key(row.note))
        for row in table.fillna({"note": ""}).itertuples()
    ]
    scores = table.get("score_name", pd.Series("fz0", table.index)).map(SCORE_TITLES)
    return table.assign(conclusion=found, score=scores)


def difference_fields(rows: pd.DataFrame, significance: float) -> list[Field]:
    """The columns of `differences`. The interval stands with the p-value that it agrees with."""
    spec, alone = cells.common_format(rows["difference"].abs().nlargest(1), 3), "Each test alone"
    share = percent(1 - significance)
    return [
        *([Field("score", "Score")] if set(rows["score"]) != {"FZ0"} else []),
        Field("difference", "Difference", spec),
        Field("low", f"{share} from", spec, alone),
        Field("high", "to", spec, alone),
        Field("p_value", "p", group=alone),
        Field("adjusted_p", "Adjusted p", group="Allowing for all tests"),
        Field("conclusion", "Conclusion", as_cell, "Allowing for all tests"),
    ]


def difference_caption(focus: str | None) -> str:
    """How to read the columns of `difference_fields`."""
    return (
        f"The difference is the mean score of {focus} less the rival's, averaged over the series: "
        "negative is better. Its interval allows for markets that move together. The adjusted "
        "p-value also allows for the number of rivals and levels, and decides."
    )


def evidence_table(
    tables: dict[str, pd.DataFrame], focus: str | None, peer: str | None, significance: float
) -> Iterator[Table]:
    """The numbers behind the verdict: against the peer and the hardest rival, at each level."""
    if (pooled := tables.get("pooled")) is None or pooled.empty:
        return
    ordered = pooled.sort_values(["level", "gain"])
    hardest = ~ordered.duplicated(list(ordered.columns.intersection(["level", "score_name"])))
    rows = ordered[hardest | (ordered["rival"] == peer)]
    shares = tables["rivals"][["level", "rival", "win_share"]]
    rows = differences(rows.merge(shares, how="left"), significance, footnotes := Footnotes())
    fields = [
        Field("level", "Level"),
        Field("rival", "Rival"),
        *difference_fields(rows, significance),
        Field("win_share", "Series won", ".0%"),
    ]
    rivals = "the peer and " * bool((rows["rival"] == peer).any()) + "its hardest rival"
    title, caption = f"{focus} against {rivals}, pooled", difference_caption(focus)
    yield frame_table("verdict", title, rows, fields, caption, footnotes=footnotes)


def pooled_figures(
    pooled: pd.DataFrame | None, focus: str | None, significance: float
) -> Iterator[Figure]:
    """At each level, the pooled difference from each rival, the hardest first."""
    if pooled is None or pooled.empty:
        return
    for level, rows in by_level(differences(pooled.sort_values("gain"), significance, Footnotes())):
        by_fz0 = rows["score"] == "FZ0"
        rows = rows[by_fz0] if by_fz0.any() else rows  # two scores cannot share an axis
        at, score = range(len(rows)), rows["score"].iloc[0]
        hover = {"Difference": rows["difference"], "From": rows["low"], "To": rows["high"]}
        series = [
            segments((rows["low"], at), (rows["high"], at), BLUE),
            Dots(rows["difference"], at, size=8, hover=hover),
        ]
        interval = f", with its {percent(1 - significance)} confidence interval"
        yield Figure(
            f"pooled-{level_name(level)}",
            f"The score of {focus} less each rival's at {percent(level)}",
            f"The mean over all series{interval * bool(rows['low'].notna().any())}. "
            f"Left of zero, {focus} is better.",
            Chart(
                series,
                Axis(f"Difference in {score} score", zero=True),
                Axis(names=list(rows["rival"]), grid=True),
            ),
            rows_height(len(rows), 22),
            level=level,
        )


def pooled_tables(
    pooled: pd.DataFrame | None, focus: str | None, significance: float
) -> list[Table]:
    """The pooled test against each rival, at each level."""
    return _tests("pooled", f"The pooled test of {focus}", pooled, focus, significance)


def ablation_tables(
    ablation: pd.DataFrame | None, focus: str | None, significance: float
) -> list[Table]:
    """The pooled test against the same network less one group of inputs, at each level."""
    title = f"{focus} against itself without a feature group"
    return _tests("ablation", title, ablation, focus, significance)


def _tests(
    name: str, title: str, pooled: pd.DataFrame | None, focus: str | None, significance: float
) -> list[Table]:
    tables = []
    for level, rows in [] if pooled is None else by_level(pooled.sort_values("gain")):
        rows = differences(rows, significance, footnotes := Footnotes())
        fields = [Field("rival", "Rival"), Field("series", "Series", ",.0f")]
        tables.append(
            frame_table(
                f"{name}-{level_name(level)}",
                f"{title} at {percent(level)}",
                rows,
                [*fields, *difference_fields(rows, significance)],
                difference_caption(focus),
                footnotes=footnotes,
                level=level,
            )
        )
    return tables


def rival_tables(rivals: pd.DataFrame | None, focus: str | None) -> list[Table]:
    """On how many series the focus beats each other model, at each level."""
    if rivals is None:
        return []
    spec = cells.common_format(rivals["median_difference"], 3)
    fields = [
        Field("rival", "Rival"),
        Field("series", "Series", ",.0f"),
        Field("median_difference", "Median difference", spec),
        Field("win_share", "Better", ".0%", _SHARES),
        Field("better_share", "Significantly better", ".0%", _SHARES),
        Field("worse_share", "Significantly worse", ".0%", _SHARES),
    ]
    return [
        frame_table(
            f"rivals-{level_name(level)}",
            f"{focus} against each rival at {percent(level)}",
            rows,
            fields,
            f"A negative difference in mean score favours {focus}. Significance is by the "
            "Diebold-Mariano test on each series. One with too few hits for it counts as neither.",
            level=level,
        )
        for level, rows in by_level(rivals)
    ]


def rival_figures(rivals: pd.DataFrame | None, focus: str | None) -> list[Figure]:
    """How often the focus is better and worse than each rival, at each level."""
    if rivals is None:
        return []
    figures = []
    for level, rows in by_level(rivals.fillna({"better_share": 0, "worse_share": 0})):
        outcomes = {
            "Significantly better": (rows["better_share"], BLUE),
            "Better": (rows["win_share"], PALE_BLUE),
            "Not better": (1 - rows["worse_share"], "#fbeee4"),
            "Significantly worse": (1.0, VERMILION),
        }
        bars, start = [], 0.0
        for name, (end, colour) in outcomes.items():
            shares, hatched = {"Series (%)": 100 * (end - start)}, colour == VERMILION
            at = np.arange(len(rows))
            bars.append(Bars(end, at, colour, base=start, name=name, hatched=hatched, hover=shares))
            start = end
        axis = Axis("Share of series", kind="percent", limits=(0, 1), rules=[0.5])
        figures.append(
            Figure(
                f"rivals-{level_name(level)}",
                f"The score of {focus} against each rival's at {percent(level)}",
                "From left to right in the order of the legend. Where the first two parts pass the "
                f"dotted line, {focus} is better on most series.",
                Chart(bars, axis, Axis(names=list(rows["rival"]))),
                rows_height(len(rows)) + 30,
                level=level,
            )
        )
    return figures

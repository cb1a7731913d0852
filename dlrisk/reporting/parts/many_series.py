"""Tables and figures that sum up many series."""

import numpy as np
import pandas as pd

from dlrisk.core.levels import percent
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
from dlrisk.reporting.document import Block, Cell, Column, Figure, Footnotes, Table
from dlrisk.reporting.parts.common import by_level, level_name, position


def summary_tables(summary: pd.DataFrame, network: str | None) -> list[Table]:
    """Each model's ranks across the series, at each level."""
    columns = [
        Column("Model", "name"),
        Column("Series"),
        Column("Mean rank"),
        *(Column(title, group="Share of series") for title in ("First", "In the MCS", "Passes")),
    ]
    return [
        Table(
            f"summary-{level_name(level)}",
            f"The models across series at {percent(level)}",
            columns,
            [
                [
                    Cell(row.model),
                    Cell(f"{row.series:,}"),
                    Cell(cells.number(row.mean_rank, ".2f")),
                    *map(_share, (row.win_share, row.mcs_share, row.pass_share)),
                ]
                for row in rows.itertuples()
            ],
            "Rank 1 is the best score on a series. The MCS is the model confidence set, and a "
            "model passes where the tests of its ranking could reject it, and do not.",
            highlight=position(rows["model"], network),
            level=level,
        )
        for level, rows in by_level(summary)
    ]


def rival_tables(rivals: pd.DataFrame, network: str) -> list[Table]:
    """The network against each other model, at each level."""
    shares = ("Better", "Significantly better", "Significantly worse")
    columns = [
        Column("Rival", "name"),
        Column("Series"),
        Column("Median difference"),
        *(Column(title, group="Share of series") for title in shares),
    ]
    spec = cells.common_format(rivals["median_difference"], 3)
    return [
        Table(
            f"rivals-{level_name(level)}",
            f"{network} against each rival at {percent(level)}",
            columns,
            [
                [
                    Cell(row.rival),
                    Cell(f"{row.series:,}"),
                    Cell(cells.number(row.median_difference, spec)),
                    *map(_share, (row.win_share, row.better_share, row.worse_share)),
                ]
                for row in rows.itertuples()
            ],
            "A negative difference in mean score favours the network. Significance is by the "
            "Diebold-Mariano test on each series. One with too few hits for it counts as neither.",
            level=level,
        )
        for level, rows in by_level(rivals)
    ]


def rival_figures(rivals: pd.DataFrame, network: str) -> list[Figure]:
    """How often the network is better and worse than each rival, at each level."""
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
                f"The score of {network} against each rival's at {percent(level)}",
                "From left to right in the order of the legend. Where the first two parts pass the "
                "dotted line, the network is better on most series.",
                Chart(bars, axis, Axis(names=list(rows["rival"]))),
                rows_height(len(rows)) + 30,
                level=level,
            )
        )
    return figures


def _share(share: float) -> Cell:
    return Cell(cells.number(share, ".0%"))


def pooled_blocks(
    pooled: pd.DataFrame | None, network: str, significance: float = 0.05
) -> list[Block]:
    """The figure and the table of `GainPool.table` at each level, the hardest rival first."""
    levels = [] if pooled is None else list(by_level(pooled.sort_values("gain")))
    return [
        make(level, rows, network, significance)
        for make in (_figure, _table)
        for level, rows in levels
    ]


def _figure(level: float, rows: pd.DataFrame, network: str, significance: float) -> Figure:
    at, ends = range(len(rows)), {"From": rows["low"], "To": rows["high"]}
    series = [
        segments((rows["low"], at), (rows["high"], at), BLUE),
        Dots(rows["gain"], at, size=8, hover={"Gain": rows["gain"], **ends}),
    ]
    return Figure(
        f"pooled-{level_name(level)}",
        f"The gain of {network} over each rival at {percent(level)}",
        f"The mean over all series, with its {percent(1 - significance)} confidence interval. "
        "Right of zero, the network is better.",
        Chart(
            series, Axis("Gain in FZ0 score", zero=True), Axis(names=list(rows["rival"]), grid=True)
        ),
        rows_height(len(rows)),
        level=level,
    )


def _table(level: float, rows: pd.DataFrame, network: str, significance: float) -> Table:
    footnotes, spec = Footnotes(), cells.common_format(rows["gain"], 3)
    interval = f"{percent(1 - significance)} interval"
    columns = [
        Column("Rival", "name"),
        Column("Series"),
        Column("Gain"),
        *(Column(title, group=interval) for title in ("From", "To")),
        *(Column(title, group="p-value") for title in ("Raw", "Adjusted")),
    ]
    entries = [
        [
            Cell(row.rival),
            Cell(f"{row.series:,}"),
            Cell(cells.number(row.gain, spec), strong=row.adjusted_p < significance),
            *(Cell(cells.number(end, spec)) for end in (row.low, row.high)),
            Cell(cells.p_value(row.p_value), note=footnotes.key(row.note)),
            Cell(cells.p_value(row.adjusted_p)),
        ]
        for row in rows.fillna({"note": ""}).itertuples()
    ]
    return Table(
        f"pooled-{level_name(level)}",
        f"The pooled test of {network} at {percent(level)}",
        columns,
        entries,
        "The gain is the rival's mean FZ0 less the network's, averaged over the series. Its error "
        "allows for markets that move together. The adjusted p-value also allows for the number "
        "of rivals and levels; bold is significant by it.",
        footnotes,
        level=level,
    )

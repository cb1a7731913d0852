"""Every model over many series: at one level, at all side by side, and by sub-period."""

from collections.abc import Iterator

import pandas as pd

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import BLUE, GREY, Axis, Chart, Dots, rows_height
from dlrisk.reporting.document import Block, Cell, Figure, Footnotes, Table
from dlrisk.reporting.parts.common import Field, by_level, frame_table, level_name, position
from dlrisk.reporting.parts.pooled import difference_caption, difference_fields, differences

_LESS_PEER, _SHARES = "FZ0 less the peer's", "Share of series"
_LARGEST_DOT = 22  # pixels across, for the commonest rank
_AGAINST_PEER = (
    Field("mean_less_peer", "Mean", ".3f", _LESS_PEER),
    Field("sd", "SD", ".3f", _LESS_PEER),
    Field("median_less_peer", "Median", ".3f", _LESS_PEER),
    Field("beats_peer", "Beats peer", ".0%", _SHARES),
    Field("passes_kupiec", "Passes Kupiec", ".0%", _SHARES),
)
_BY_RANK = (
    Field("fz0", "FZ0", ".4f"),
    Field("mean_rank", "Mean rank", ".2f"),
    Field("win_share", "First", ".0%", _SHARES),
    Field("mcs_share", "In the set", ".0%", _SHARES),
    Field("pass_share", "Passes", ".0%", _SHARES),
)
_PINBALL = Field("scaled_pinball", "Pinball", ".4f")
_MEANINGS = {
    "sd": "SD is the standard deviation of the mean over the seeds.",
    "passes_kupiec": "A correct model passes Kupiec's test of the hit rate on about 95% of series.",
    "mean_rank": "Rank 1 is the best score on a series.",
    "mcs_share": "In the set counts the series whose own model confidence set holds the model.",
    "pass_share": "A model passes where no backtest rejects it.",
    "scaled_pinball": "Pinball, the score of VaR alone, is relative to each series' mean absolute "
    "return. It ranks a model that has no ES.",
    "hit_ratio": "The hit ratio is the losses above VaR over their expected number: 1 is right.",
    "mcs_p": "MCS p is the p-value of the model confidence set across series: a small one says "
    "that the model is not the best.",
}


def summary_tables(
    summary: pd.DataFrame, focus: str | None, name: str = "summary", key: str = "model"
) -> list[Table]:
    """At each level, a row for each model; or for the focus in each class or scenario."""
    against_peer = "mean_less_peer" in summary
    fields = [
        Field(key, key.capitalize()),
        Field("series", "Series", ",.0f"),
        *([_PINBALL] if _has_var_only(summary) else []),
        *(_AGAINST_PEER if against_peer else _BY_RANK),
        Field("hit_ratio", "Hit ratio", ".2f"),
        Field("mcs_p", "MCS p"),
    ]
    subject = "The models across series" if key == "model" else f"{focus} by {key}"
    return [
        frame_table(
            f"{name}-{level_name(level)}",
            f"{subject} at {percent(level)}",
            rows,
            fields,
            _caption(summary, fields),
            highlight=position(rows[key], focus),
            level=level,
        )
        for level, rows in by_level(summary)
    ]


def levels_table(
    summary: pd.DataFrame, focus: str | None, settings: BacktestSettings
) -> Iterator[Table]:
    """One table for a paper, with the levels side by side."""
    yield _side_by_side("summary", "The models at every level", summary, ["model"], focus, settings)


def period_blocks(
    periods: pd.DataFrame | None, focus: str | None, settings: BacktestSettings
) -> list[Block]:
    """Every model in each period, and the focus against its hardest rival there."""
    if periods is None or periods.empty:
        return []
    spans = periods.drop_duplicates("period").itertuples()
    dates = "; ".join(
        f"{span.period} is {span.start or 'the start'} to {span.end or 'the end'}" for span in spans
    )
    title, keys = f"The models by period ({dates})", ["period", "model"]
    blocks: list[Block] = [_side_by_side("periods", title, periods, keys, None, settings)]
    if len(tested := periods.dropna(subset="gain")):
        hardest = tested.loc[tested.groupby(["period", "level"], sort=False)["gain"].idxmin()]
        rows = differences(hardest, settings.significance, footnotes := Footnotes())
        fields = [
            *(Field("period", "Period"), Field("level", "Level"), Field("model", "Rival")),
            *difference_fields(rows, settings.significance),
        ]
        title, caption = f"{focus} against its hardest rival, by period", difference_caption(focus)
        blocks.append(
            frame_table("period-tests", title, rows, fields, caption, footnotes=footnotes)
        )
    return blocks


def _side_by_side(
    name: str,
    title: str,
    table: pd.DataFrame,
    keys: list[str],
    focus: str | None,
    settings: BacktestSettings,
) -> Table:
    def member(p: float) -> Cell:
        return Cell(cells.p_value(p), strong=p >= settings.mcs_size)

    # Three columns a level fit a page. Earlier releases stored only the last choice of score.
    scores = [Field("mean_less_peer", "FZ0 − peer", ".3f"), *_BY_RANK[:2]]
    figures = [
        next(each for each in scores if each.key in table),
        _PINBALL if _has_var_only(table) else Field("hit_ratio", "Hit ratio", ".2f"),
        Field("mcs_p", "MCS p", member),
    ]
    wide, fields = table[keys].drop_duplicates(), [Field(key, key.capitalize()) for key in keys]
    for level, rows in by_level(table):
        own = {each.key: f"{each.key} {level}" for each in figures if each.key in rows}
        wide = wide.merge(rows[[*keys, *own]].rename(columns=own), on=keys, how="left")
        fields += [
            f._replace(key=own[f.key], group=percent(level)) for f in figures if f.key in own
        ]
    caption = _caption(table, figures)
    if "mcs_p" in table and table["mcs_p"].notna().any():
        caption += f" The members of the {percent(1 - settings.mcs_size)} set are in bold."
    return frame_table(name, title, wide, fields, caption, highlight=position(wide["model"], focus))


def _has_var_only(table: pd.DataFrame) -> bool:
    return "scaled_pinball" in table and bool((table["score_name"] == "pinball").any())


def _caption(table: pd.DataFrame, fields: list[Field]) -> str:
    shown = [each.key for each in fields if each.key in table and table[each.key].notna().any()]
    sentences = [text for key, text in _MEANINGS.items() if key in shown]
    if "mcs_p" in table and table["mcs_p"].isna().any() and table["model"].nunique() > 1:
        sentences.append("Where too few hits are expected, there is no model confidence set.")
    if "common_series" in table and (table["common_series"] < table["series"]).any():
        sentences.append("Mean scores and the MCS are over the series that every model has.")
    return " ".join(["Scores are means over the series, and lower is better.", *sentences])


def rank_figures(scores: pd.DataFrame, summary: pd.DataFrame, focus: str | None) -> list[Figure]:
    """At each level, how often each model takes each rank."""
    if "rank" not in scores or summary["model"].nunique() < 2:
        return []
    figures = []
    for level, rows in by_level(summary):
        models, own = list(rows["model"]), scores[scores["level"] == level]
        shares = 1 / own.groupby(["series", "model"])["rank"].transform("size")  # among seeds
        counts = own.assign(count=shares).groupby(["model", "rank"], as_index=False)["count"].sum()
        dots = [
            Dots(
                some["rank"],
                some["model"].map(models.index),
                BLUE if is_focus else GREY,
                size=_LARGEST_DOT * (some["count"] / counts["count"].max()) ** 0.5,
                hover={"Series": some["count"]},
            )
            for is_focus, some in counts.groupby(counts["model"] == focus)
        ]
        ranks = Axis("Rank", kind="whole", limits=(0.5, len(models) + 0.5))
        figures.append(
            Figure(
                f"ranks-{level_name(level)}",
                f"How often each model takes each rank at {percent(level)}",
                "A dot's area is in proportion to the number of series.",
                Chart(dots, ranks, Axis(names=models, grid=True)),
                rows_height(len(models)),
                level=level,
            )
        )
    return figures

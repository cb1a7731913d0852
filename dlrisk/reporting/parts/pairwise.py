"""One model against its rivals: whether it is better, when, and by which scores."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample
from dlrisk.backtests.comparison import stability
from dlrisk.backtests.comparison.differences import is_constant, long_run_deviation
from dlrisk.backtests.comparison.scores import es_scores, var_scores
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import percent
from dlrisk.evaluation.ranking import Scored
from dlrisk.reporting import cells
from dlrisk.reporting.chart import Axis, Chart, Line, short, styles
from dlrisk.reporting.document import Cell, Figure, Footnotes, Table
from dlrisk.reporting.parts.common import (
    Field,
    Unit,
    as_cell,
    by_level,
    conclusion,
    frame_table,
    level_name,
)
from dlrisk.reporting.parts.ranking import result_cell

_RIVALS_DRAWN = 3
_THRESHOLDS = 120


def evidence_table(
    pairs: pd.DataFrame, ranking: pd.DataFrame, model: str, significance: float
) -> Iterator[Table]:
    """The numbers behind the verdict: the model against the best other one, at each level."""
    own = pairs[pairs["model"] == model].sort_values("difference", ascending=False)
    rows = own.drop_duplicates("level").merge(ranking, on=["level", "model"]).sort_values("level")
    if rows.empty or "adjusted_p" not in rows:  # the first release adjusted nothing
        return
    footnotes = Footnotes()
    rows = rows.assign(
        place=[f"{r.rank} of {(ranking['level'] == r.level).sum()}" for r in rows.itertuples()],
        result=[result_cell(row, footnotes) for row in rows.to_dict("records")],
    )
    against = "Against the best other model"
    fields = [
        Field("level", "Level"),
        Field("place", "Rank"),
        Field("result", "Backtests", as_cell),
        Field("rival", "Model", group=against),
        Field("conclusion", "Conclusion", as_cell, against),
        Field("difference", "Difference", cells.common_format(rows["difference"], 2), against),
        Field("p_value", "p", group=against),
        Field("adjusted_p", "Adjusted p", group=against),
    ]
    yield frame_table(
        "verdict",
        f"{model} at each level",
        _with_conclusion(rows, significance),
        fields,
        f"The difference is the mean score of {model} less the other's, so negative is better. "
        "The adjusted p-value allows for all rivals and levels, and decides.",
        footnotes=footnotes,
    )


def _with_conclusion(pairs: pd.DataFrame, significance: float) -> pd.DataFrame:
    found = [conclusion(p.difference, p.adjusted_p, significance) for p in pairs.itertuples()]
    return pairs.assign(conclusion=found)


def zone_tables(pairs: pd.DataFrame, model: str, significance: float) -> Iterator[Table]:
    """The model against each rival, the hardest first. The first release did not store these."""
    if "zone" not in pairs:
        return
    own = pairs[pairs["model"] == model].sort_values("difference", ascending=False)
    equal, planned, stable = "Equal on average", "One planned test", "Equal at all times: p"
    for level, rows in by_level(own):
        footnotes, spec = Footnotes(), cells.common_format(rows["difference"], 3)
        notes = [footnotes.key(note) for note in rows["note"].fillna("")]
        shown = _with_conclusion(rows, significance).assign(
            rival=[
                Cell(rival, note=note) for rival, note in zip(rows["rival"], notes, strict=True)
            ],
            one_sided_p=rows[["better_p", "worse_p"]].min(axis=1),
        )
        fields = [
            Field("rival", "Rival", as_cell),
            Field("difference", "Overall", spec, "Difference in score"),
            Field("calm_difference", "Calm", spec, "Difference in score"),
            Field("turbulent_difference", "Turbulent", spec, "Difference in score"),
            Field("p_value", "p", group=equal),
            Field("adjusted_p", "Adjusted p", group=equal),
            Field("conclusion", "Conclusion", as_cell, equal),
            Field("one_sided_p", "One-sided p", group=planned),
            Field("zone", "Zone", group=planned),
            Field("fluctuation_p", "Fluctuation", group=stable),
            Field("conditional_p", "Conditional", group=stable),
        ]
        yield frame_table(
            f"zones-{level_name(level)}",
            f"{model} against each rival at {percent(level)}",
            shown,
            fields,
            f"The difference is the mean score of {model} less the rival's, so negative is better. "
            "The conclusion rests on the adjusted p-value, as the verdict does. Nolde and Ziegel's "
            "zone (green: better; red: worse; yellow: undecided) is one-sided and not adjusted, "
            "so it holds only for one rival and level chosen before seeing the results. A small "
            "fluctuation p says that one model was better for a time, and a small conditional p "
            "that one is better in calm markets or in turbulent ones.",
            footnotes=footnotes,
            level=level,
        )


def fluctuation_figure(
    scored: Scored, model: str, time: Axis, significance: float, period: str
) -> Iterator[Figure]:
    """The model's score less its closest rivals' in a moving window, if it can be tested."""
    count = len(scored.dates)
    window, lines = stability.fluctuation_window(count), []
    for rival, style in _closest(scored, model):
        excess = scored.losses[scored.models.index(model)] - scored.losses[rival]
        if scored.comparable and not is_constant(excess):
            path = stability.fluctuation_path(excess, long_run_deviation(excess, scored.horizon))
            lines.append(Line(scored.dates[window - 1 :], path, **style))
    if not lines:
        return
    limit = stability.fluctuation_limit(count, significance)
    yield Figure(
        f"fluctuation-{level_name(scored.level)}",
        f"When {model} was better than its closest rivals at {percent(scored.level)}",
        f"Its score less the rival's over the last {cells.counted(window, period)}, in standard "
        f"errors. Below the lower dotted line {model} was significantly better, and above the "
        "upper one worse. The lines allow for looking at every window (Giacomini and Rossi).",
        Chart(lines, time, Axis("Difference in standard errors", zero=True, rules=[limit, -limit])),
        level=scored.level,
    )


def murphy_figures(scored: Scored, model: str, unit: Unit) -> Iterator[Figure]:
    """The model's elementary scores less its closest rivals', of VaR and of ES."""
    if not (rivals := list(_closest(scored, model))):
        return
    own = scored.samples[scored.models.index(model)]
    drawn = [own, *(scored.samples[rival] for rival, _ in rivals)]
    with_es = all(sample.es is not None for sample in drawn)
    for measure in ("VaR", "ES") if with_es else ("VaR",):
        forecasts = np.concatenate([s.var if measure == "VaR" else s.es for s in drawn])
        low, high = np.quantile(forecasts, [0, 0.995])
        thresholds = np.linspace(low - (high - low) / 50, high, _THRESHOLDS)
        first, *others = (_elementary(sample, measure, thresholds) for sample in drawn)
        lines = [
            Line(unit.scale * thresholds, first - scores, **style)
            for scores, (_, style) in zip(others, rivals, strict=True)
        ]
        yield Figure(
            f"murphy-{measure.lower()}-{level_name(scored.level)}",
            f"Murphy diagram of {measure} at {percent(scored.level)}",
            f"Where a line stays below zero, {model} beats that rival by every consistent score "
            + ("of VaR." if measure == "VaR" else "that, like FZ0, is built on ES."),
            Chart(lines, Axis(unit.title("Threshold")), Axis("Difference in score", zero=True)),
            level=scored.level,
        )


def _elementary(sample: Sample, measure: str, thresholds: FloatArray) -> FloatArray:
    if measure == "ES" and sample.es is not None:
        return es_scores(sample.returns, sample.var, sample.es, sample.level, thresholds)
    return var_scores(sample.returns, sample.var, sample.level, thresholds)


def _closest(scored: Scored, model: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """The positions of the best other models, each with the style of its line."""
    if model not in scored.models:
        return
    best_first = [row for row in np.argsort(scored.means) if scored.models[row] != model]
    for row, (colour, dash, _) in zip(best_first[:_RIVALS_DRAWN], styles(), strict=False):
        yield row, {"colour": colour, "dash": dash, "name": f"Against {short(scored.models[row])}"}

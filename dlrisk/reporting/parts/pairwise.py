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
from dlrisk.reporting.document import Cell, Column, Figure, Footnotes, Mark, Table
from dlrisk.reporting.parts.common import Unit, by_level, level_name

_ZONE_MARKS: dict[str, Mark] = {"green": "pass", "red": "fail"}
_RIVALS_DRAWN = 3
_THRESHOLDS = 120


def zone_tables(pairs: pd.DataFrame, model: str, significance: float) -> Iterator[Table]:
    """The model against each rival, the hardest first. The first release did not store these."""
    if "zone" not in pairs:
        return
    columns = [
        Column("Standard", "name"),
        *(Column(title, group="Gain") for title in ("Overall", "Calm", "Turbulent")),
        Column("Zone", "name"),
        *(Column(title, group="Equal on average: p") for title in ("Raw", "Adjusted")),
        *(Column(title, group="Equal at all times: p") for title in ("Fluctuation", "Conditional")),
    ]
    own = pairs[pairs["model"] == model].sort_values("difference", ascending=False)
    for level, rows in by_level(own):
        footnotes, spec = Footnotes(), cells.common_format(rows["difference"], 3)
        yield Table(
            f"zones-{level_name(level)}",
            f"{model} against each rival at {percent(level)}",
            columns,
            [_zone_row(row, spec, footnotes, significance) for row in rows.itertuples()],
            f"The gain is the rival's mean score less that of {model}. In Nolde and Ziegel's test, "
            f"green shows that {model} is better, red that it is worse, and yellow that the data "
            "cannot tell. The zone is for a standard that you chose beforehand. For a rival "
            "picked from the results, read the adjusted p-value, which allows for all rivals and "
            "levels. A small fluctuation p says that one was better for a time, and a small "
            "conditional p that one is better in calm markets or in turbulent ones.",
            footnotes,
            level=level,
        )


def _zone_row(pair: Any, spec: str, footnotes: Footnotes, significance: float) -> list[Cell]:
    zone, note = ("" if cells.is_missing(text) else text for text in (pair.zone, pair.note))
    differences = pair.difference, pair.calm_difference, pair.turbulent_difference
    p_values = pair.p_value, pair.adjusted_p, pair.fluctuation_p, pair.conditional_p
    return [
        Cell(pair.rival),
        *(Cell(cells.number(-difference, spec)) for difference in differences),
        Cell(zone or "not tested", _ZONE_MARKS.get(zone, ""), note=footnotes.key(note)),
        *(Cell(cells.p_value(p), strong=p < significance) for p in p_values),
    ]


def fluctuation_figure(
    scored: Scored, model: str, time: Axis, significance: float, period: str
) -> Iterator[Figure]:
    """The model's gain over its closest rivals in a moving window, if it can be tested."""
    count = len(scored.dates)
    window, lines = stability.fluctuation_window(count), []
    for rival, style in _closest(scored, model):
        gains = scored.losses[rival] - scored.losses[scored.models.index(model)]
        if scored.comparable and not is_constant(gains):
            path = stability.fluctuation_path(gains, long_run_deviation(gains, scored.horizon))
            lines.append(Line(scored.dates[window - 1 :], path, **style))
    if not lines:
        return
    limit = stability.fluctuation_limit(count, significance)
    yield Figure(
        f"fluctuation-{level_name(scored.level)}",
        f"When {model} was better than its closest rivals at {percent(scored.level)}",
        f"The gain in score over the last {cells.counted(window, period)}, in standard errors. "
        f"Above the upper dotted line {model} was significantly better, and below the lower one "
        "worse. The lines allow for looking at every window (Giacomini and Rossi's test).",
        Chart(lines, time, Axis("Gain in standard errors", zero=True, rules=[limit, -limit])),
        level=scored.level,
    )


def murphy_figures(scored: Scored, model: str, unit: Unit) -> Iterator[Figure]:
    """The model's gain over its closest rivals by each elementary score, of VaR and of ES."""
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
            Line(unit.scale * thresholds, scores - first, **style)
            for scores, (_, style) in zip(others, rivals, strict=True)
        ]
        yield Figure(
            f"murphy-{measure.lower()}-{level_name(scored.level)}",
            f"Murphy diagram of {measure} at {percent(scored.level)}",
            f"Where a line stays above zero, {model} beats that rival by every consistent score "
            + ("of VaR." if measure == "VaR" else "that, like FZ0, is built on ES."),
            Chart(
                lines, Axis(unit.title("Threshold")), Axis("Gain in elementary score", zero=True)
            ),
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
        yield row, {"colour": colour, "dash": dash, "name": f"Over {short(scored.models[row])}"}

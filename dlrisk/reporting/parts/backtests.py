"""Every backtest of every model, and the evidence against one as it built up."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample
from dlrisk.backtests.monitoring import es_evidence, var_evidence
from dlrisk.backtests.registry import DESCRIPTIONS
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import VERMILION, Axis, Chart, Line
from dlrisk.reporting.document import Cell, Column, Figure, Footnotes, Table
from dlrisk.reporting.parts.common import by_level, level_name, parts

_MODELS_ACROSS = 10
Outcomes = dict[str, dict[str, Any]]  # a row of backtests.csv, by test and then by model


def backtest_tables(
    backtests: pd.DataFrame, ranking: pd.DataFrame, settings: BacktestSettings
) -> Iterator[Table]:
    """At each level, the p-values of the tests, and the measures that have none."""
    known = backtests.groupby("test")[["statistic", "p_value"]].count()
    measures = set(known.index[(known["statistic"] > 0) & (known["p_value"] == 0)])
    for level, rows in by_level(backtests):
        outcomes: Outcomes = {}
        for row in rows.itertuples():
            outcomes.setdefault(row.test, {})[row.model] = row
        models = list(ranking.loc[ranking["level"] == level, "model"])
        for are_measures in (False, True):
            chosen = {k: row for k, row in outcomes.items() if (k in measures) == are_measures}
            for suffix, some in parts(models, _MODELS_ACROSS) if chosen else []:
                yield _table(level, chosen, some, suffix, are_measures, settings)


def _table(
    level: float,
    outcomes: Outcomes,
    models: list[str],
    suffix: str,
    are_measures: bool,
    settings: BacktestSettings,
) -> Table:
    footnotes = Footnotes()
    rows = []
    for test, by_model in outcomes.items():
        row = [by_model.get(model) for model in models]
        spec = cells.common_format([outcome.statistic for outcome in by_model.values()])
        entries = [
            _cell(outcome, spec if are_measures else None, footnotes, settings) for outcome in row
        ]
        rows.append([Cell(test, detail=DESCRIPTIONS.get(test, "")), *entries])
    if are_measures:
        name, title = "measures", "Scores and other measures"
        caption = "In the unit of forecasts.csv. Only a consistent score can rank models."
    else:
        name, title = "tests", "The p-values of all tests"
        caption = (
            f"A cross marks a rejection at {percent(settings.significance)}. Among so many tests, "
            "some reject a correct model by chance: these p-values are not adjusted. "
            "backtests.csv has the statistics."
        )
    return Table(
        f"{name}-{level_name(level)}{suffix}",
        f"{title} at {percent(level)}" + (", continued" if suffix else ""),
        [Column("Measure" if are_measures else "Test", "name"), *map(Column, models)],
        rows,
        "" if suffix else caption,
        footnotes,
        level=level,
    )


def _cell(outcome: Any, spec: str | None, footnotes: Footnotes, settings: BacktestSettings) -> Cell:
    """A measure in the format `spec`, or else a test's p-value."""
    if outcome is None:
        return Cell("")
    if cells.is_missing(outcome.statistic if spec else outcome.p_value):
        return Cell(cells.MISSING, note=footnotes.key(outcome.note))
    if spec:
        return Cell(cells.number(outcome.statistic, spec), hint=outcome.note)
    if outcome.test == "traffic_light":
        return Cell(outcome.note, "fail" if outcome.note == "red" else "")
    # A significant Diebold-Mariano test may be a lead, so it is no failure.
    sizes = {"diebold_mariano": 0, "model_confidence_set": settings.mcs_size}
    hint = f"Statistic {cells.plain(outcome.statistic)}. {outcome.note}".strip()
    return cells.marked_p(outcome.p_value, sizes.get(outcome.test, settings.significance), hint)


def evidence_figures(
    samples: Sequence[Sample], model: str, time: Axis, significance: float
) -> Iterator[Figure]:
    """The e-values against the model's VaR and ES, at each of its levels."""
    for sample in (sample for sample in samples if sample.model == model):
        each = sample.offsets[0]
        lines = [Line(each.dates, var_evidence(each.hits, each.level) / np.log(10), name="VaR")]
        if each.es is not None:
            stakes = es_evidence(each.returns, each.var, each.es, each.level)
            lines.append(Line(each.dates, stakes / np.log(10), VERMILION, dash="dash", name="ES"))
        alarm = -np.log10(significance)
        overlap = f" It takes one forecast in {sample.horizon}." if sample.horizon > 1 else ""
        yield Figure(
            f"e-values-{level_name(sample.level)}",
            f"The evidence against {model} at {percent(sample.level)}",
            "An e-value grows while the forecasts are too low. If they are right, it ever reaches "
            f"{1 / significance:.3g} (the dotted line) with a probability of at most "
            f"{percent(significance)}, however often you look.{overlap}",
            Chart(
                lines, time, Axis("Logarithm of the e-value (base 10)", zero=True, rules=[alarm])
            ),
            level=sample.level,
        )

"""The ranking, and the comparison of every pair of models."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.levels import percent
from dlrisk.evaluation.pass_fail import FAIL, FEW_HITS, result_phrase
from dlrisk.evaluation.ranking import SCORE_TITLES
from dlrisk.reporting import cells
from dlrisk.reporting.document import Cell, Column, Footnotes, Table
from dlrisk.reporting.parts.common import by_level, level_name, position
from dlrisk.storage.results import Results

_HEADLINE_TESTS = {"kupiec": "Kupiec", "conditional_coverage": "CC", "realised_es": "ES"}
_RELEASED_TESTS = {"kupiec": "Kupiec", "conditional_coverage": "CC", "es": "ES"}
_FULL_SHADE_AT = 4  # standard errors


def judging(results: Results) -> BacktestSettings:
    """The sizes of the tests and of the confidence set by which the results were judged."""
    stored = results.config.get("backtests") or {}
    sizes = {key: stored[key] for key in ("significance", "mcs_size") if key in stored}
    return BacktestSettings.parse(sizes)


def ranking_tables(
    ranking: pd.DataFrame, network: str | None, settings: BacktestSettings, period: str = "day"
) -> list[Table]:
    """The ranking at each level."""
    return [_ranking(level, rows, network, settings, period) for level, rows in by_level(ranking)]


def pair_tables(
    pairs: pd.DataFrame, ranking: pd.DataFrame, settings: BacktestSettings
) -> list[Table]:
    """The matrix of Diebold-Mariano statistics at each level at which it could be computed."""
    tables = []
    for level, rows in by_level(pairs.dropna(subset="statistic")):
        models = list(ranking.loc[ranking["level"] == level, "model"])
        comparisons = {
            (row.model, row.rival): _comparison(row.statistic, row.p_value, settings.significance)
            for row in rows.itertuples()
        }
        rivals = [Column(f"({n})", group="Against") for n in range(1, len(models) + 1)]
        tables.append(
            Table(
                f"diebold-mariano-{level_name(level)}",
                f"Diebold-Mariano statistics at {percent(level)}",
                [Column(""), Column("Model", "name"), *rivals],
                [
                    [
                        Cell(f"({n})"),
                        Cell(model),
                        *(comparisons.get((model, r), Cell("")) for r in models),
                    ]
                    for n, model in enumerate(models, 1)
                ],
                "A negative statistic favours the row's model. Bold is significant at "
                f"{percent(settings.significance)}, two-sided, with no allowance for the number "
                "of pairs.",
                level=level,
            )
        )
    return tables


def _comparison(statistic: float, p: float, size: float) -> Cell:
    significant = p < size
    depth = float(np.clip(np.nan_to_num(statistic) / _FULL_SHADE_AT, -1, 1))
    return Cell(
        cells.number(statistic, ".1f"),
        strong=significant,
        shade=depth if significant else depth / 2,
        hint=f"p-value {cells.p_value(p)}",
    )


def result_cell(row: Mapping[str, Any], footnotes: Footnotes) -> Cell:
    """Pass, fail or not tested, with the reason as a footnote."""
    words, reason = result_phrase(row), row.get("reason", "")
    note = footnotes.key("" if cells.is_missing(reason) else reason)
    return Cell(words, "pass" if row["passes"] else "fail" if FAIL in words else "", note=note)


def member_cell(row: Mapping[str, Any]) -> Cell:
    """Whether a model is in the confidence set."""
    if cells.is_missing(row["mcs_p"]):
        return Cell("not tested")
    return cells.judged(row["in_mcs"], "in", "out")


def _ranking(
    level: float, rows: pd.DataFrame, network: str | None, settings: BacktestSettings, period: str
) -> Table:
    records, adjusted = rows.to_dict("records"), "var_result" in rows
    score = SCORE_TITLES[records[0]["score_name"]]
    known = _HEADLINE_TESTS if adjusted else _RELEASED_TESTS
    tests = {test: title for test, title in known.items() if rows[f"{test}_p"].notna().any()}
    fallbacks = bool(rows["fallbacks"].any())
    p_values = "p-values: raw (adjusted)" if adjusted else "p-values"
    columns = [
        Column("Rank"),
        Column("Model", "name"),
        Column(score[0].upper() + score[1:]),
        Column("Member", "name", "Confidence set"),
        Column("p", group="Confidence set"),
        Column("Result", "name", "Backtests"),
        Column("Hits", group="Backtests"),
        *(Column(title, group=p_values) for title in tests.values()),
        *([Column("Fallbacks")] if fallbacks else []),
    ]
    spec, footnotes = cells.common_format(rows["score"], 5), Footnotes()
    entries = [
        [
            Cell(str(row["rank"])),
            Cell(row["model"], strong=row["rank"] == 1),
            Cell(cells.number(row["score"], spec), strong=row["rank"] == 1),
            member_cell(row),
            Cell(cells.p_value(row["mcs_p"])),
            result_cell(row, footnotes),
            Cell(f"{row['hits']:,}"),
            *(_tested(row, test, settings.significance) for test in tests),
            *([Cell(f"{row['fallbacks']:,}")] if fallbacks else []),
        ]
        for row in records
    ]
    return Table(
        f"ranking-{level_name(level)}",
        f"Ranking at {percent(level)}",
        columns,
        entries,
        _caption(records[0], "ES" in tests.values(), settings, period)
        + (f" Fallbacks are {period}s on which a fit failed and was replaced." * fallbacks),
        footnotes,
        highlight=position(rows["model"], network),
        level=level,
    )


def _tested(row: Mapping[str, Any], test: str, size: float) -> Cell:
    raw, adjusted = row[f"{test}_p"], row.get(f"{test}_adjusted_p")
    if adjusted is None or cells.is_missing(adjusted):
        return cells.tested(raw, size)
    text = cells.p_value(adjusted)
    if not text.startswith("<"):  # else the raw one is as small, and the table is wide enough
        text = f"{cells.p_value(raw)} ({text})"
    return Cell(text, "fail" if adjusted < size else "")


def _caption(row: Mapping[str, Any], has_es: bool, settings: BacktestSettings, period: str) -> str:
    adjusted = "var_result" in row
    es_test = "the test of realised ES" if adjusted else "McNeil and Frey's on relative shortfalls"
    sentences = [
        f"By the mean {SCORE_TITLES[row['score_name']]} score over "
        f"{cells.counted(row['days'], period)}, on which {row['expected_hits']:,.1f} hits are "
        f"expected; lower is better. The {percent(1 - settings.mcs_size)} model confidence set "
        "holds the models that cannot be told from the best. A model fails if a test rejects it "
        f"at {percent(settings.significance)} (a cross): Kupiec's, conditional coverage (CC)"
        + (f", or {es_test} (ES)." if has_es else ".")
    ]
    if adjusted:
        sentences.append("The adjusted p-value decides: it allows for all these tests and levels.")
    if row.get("exact", row["expected_hits"] < FEW_HITS):
        sentences.append("With so few hits, the coverage tests are exact.")
    return " ".join(sentences)

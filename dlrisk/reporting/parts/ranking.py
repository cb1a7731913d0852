"""The ranking, and the comparison of every pair of models."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.levels import percent
from dlrisk.evaluation.pass_fail import FAIL, FEW_HITS, result_phrase
from dlrisk.evaluation.ranking import SCORE_TITLES
from dlrisk.reporting import cells
from dlrisk.reporting.document import Cell, Column, Footnotes, Table
from dlrisk.reporting.parts.common import (
    Field,
    as_cell,
    by_level,
    frame_table,
    level_name,
    position,
)
from dlrisk.storage.results import Results

_HEADLINE_TESTS = {"kupiec": "Kupiec", "conditional_coverage": "CC", "realised_es": "ES"}
_RELEASED_TESTS = {"kupiec": "Kupiec", "conditional_coverage": "CC", "es": "ES"}
_FULL_SHADE_AT = 4  # standard errors


def backtest_settings(results: Results) -> BacktestSettings:
    """The sizes of the tests and of the confidence set with which the results were made."""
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
    """Pass, fail or not tested, with the reason and any hint as a footnote."""
    words, texts = result_phrase(row), (row.get(key, "") for key in ("reason", "hint"))
    note = footnotes.key(" ".join(text for text in texts if text and not cells.is_missing(text)))
    return Cell(words, "pass" if row["passes"] else "fail" if FAIL in words else "", note=note)


def member_cell(row: Mapping[str, Any]) -> Cell:
    """Whether a model is in the confidence set."""
    if cells.is_missing(row["mcs_p"]):
        return Cell("not tested")
    return cells.yes_no(row["in_mcs"], "in", "out")


def _ranking(
    level: float, rows: pd.DataFrame, network: str | None, settings: BacktestSettings, period: str
) -> Table:
    first, adjusted, footnotes = rows.iloc[0], "var_result" in rows, Footnotes()
    records, score = rows.to_dict("records"), SCORE_TITLES[first["score_name"]]
    tests = _HEADLINE_TESTS if adjusted else _RELEASED_TESTS
    shown = rows.assign(
        model=[Cell(row["model"], strong=row["rank"] == 1) for row in records],
        member=list(map(member_cell, records)),
        result=[result_cell(row, footnotes) for row in records],
        least_p=rows.filter(like="_adjusted_p").min(axis=1) if adjusted else np.nan,
    )
    marked = partial(cells.marked_p, size=settings.significance)
    comparison = [
        Field("member", "Member", as_cell, "Confidence set"),
        Field("mcs_p", "p", cells.p_value, "Confidence set"),
    ]
    with_es = [
        Field(key, title, spec, "Models with ES")
        for key, title, spec in (
            ("fz0", "FZ0", ".4f"),
            ("fz0_rank", "Rank", ".0f"),
            ("fz0_mcs_p", "Set's p", None),
        )
    ]
    fields = [
        Field("rank", "Rank"),
        Field("model", "Model", as_cell),
        Field("score", score[0].upper() + score[1:], cells.common_format(rows["score"], 5)),
        Field("hits", "Hits", ",.0f"),
        Field("result", "Backtests", as_cell),
        *(
            Field(f"{test}_p", title, cells.p_value if adjusted else marked, "p-values")
            for test, title in tests.items()
        ),
        Field("least_p", "Adjusted", marked, "p-values"),
        *(comparison if len(rows) > 1 else []),
        *(with_es if "fz0_rank" in rows and first["score_name"] == "pinball" else []),
        *([Field("fallbacks", "Fallbacks", ",.0f")] if rows["fallbacks"].any() else []),
    ]
    exact = ", exact tests" if first.get("exact", first["expected_hits"] < FEW_HITS) else ""
    return frame_table(
        f"ranking-{level_name(level)}",
        f"Ranking at {percent(level)} ({cells.counted(first['days'], period)}, "
        f"{first['expected_hits']:,.1f} hits expected{exact})",
        shown,
        fields,
        _caption(rows, settings, period),
        footnotes=footnotes,
        highlight=position(rows["model"], network),
        level=level,
    )


def _caption(rows: pd.DataFrame, settings: BacktestSettings, period: str) -> str:
    adjusted = "var_result" in rows
    has_es = rows["realised_es_p" if adjusted else "es_p"].notna().any()
    sentences = [
        "A lower score is better. A hit is a loss above VaR. Kupiec's test checks the number of "
        "hits, and conditional coverage (CC) also their independence"
        + ("; ES tests the losses beyond VaR." if has_es else "."),
        "A model fails where "
        + ("its smallest p-value, adjusted for all tests and levels," if adjusted else "a p-value")
        + f" is below {percent(settings.significance)}.",
    ]
    if len(rows) > 1:
        sentences.append(
            f"The {percent(1 - settings.mcs_size)} model confidence set holds the models that "
            "could be the best."
        )
    if rows["fallbacks"].any():
        sentences.append(
            f"Fallbacks are {period}s on which a model could not follow its own method."
        )
    return " ".join(sentences)

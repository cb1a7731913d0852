"""From a forecast table to its backtests, ranking and verdict."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

from dlrisk.backtests.base import Sample
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import Distributions, split_table
from dlrisk.backtests.suite import DEFAULTS, Row, announce, backtest_samples, in_order
from dlrisk.evaluation.distribution import distribution_rows, distribution_tables
from dlrisk.evaluation.pass_fail import FAIL
from dlrisk.evaluation.ranking import SCORE_TITLES, compare_pairs, rank_models, score_levels
from dlrisk.evaluation.verdict import Verdict


@dataclass(frozen=True)
class Evaluation:
    """Tables, what they show, what is odd about the input, and whom the verdict is about."""

    tables: dict[str, pd.DataFrame]
    verdict: list[str]
    notices: list[str]
    focus: str | None = None


def evaluate(
    table: pd.DataFrame,
    settings: BacktestSettings = DEFAULTS,
    *,
    network: str | None = None,
    focus: str | None = None,
    networks: Collection[str] = (),
    base_models: Collection[str] = (),
    distributions: Distributions | None = None,
    seed: int = 0,
    threads: int = 1,
    period: str = "day",
    coverage_hints: Mapping[str, str] | None = None,
) -> Evaluation:
    """Test each model on its own days, and rank the models on the days that they share.

    The verdict is about `focus`, or else `network`. `networks` has the labels of all neural
    networks, and as a mapping a remark on each, such as whose it is.
    `period` is the noun for what one return spans. `coverage_hints` has, by model, a sentence that
    goes into the ranking's column `hint` where that model fails with too many hits.
    """
    focus, networks = focus or network, networks or ([network] if network else [])
    samples, notices = split_table(table, distributions)
    announce(notices)
    levels = score_levels(samples)
    rows = backtest_samples(samples, settings, seed, threads)
    ranking = rank_models(levels, settings, seed)
    if coverage_hints:
        too_many = (ranking["var_result"] == FAIL) & (ranking["hits"] > ranking["expected_hits"])
        hints = [coverage_hints.get(model, "") for model in ranking["model"]]
        ranking["hint"] = pd.Series(hints, dtype=str).where(too_many, "")
    pairs = compare_pairs(levels, settings.significance, seed, focus)
    rows += [row for row in _comparisons(ranking, pairs) if settings.wants(row[2])]
    horizon = samples[0].horizon
    verdict = Verdict(
        ranking, pairs, settings.significance, horizon, period, focus, networks, base_models
    )
    whole = distribution_tables(distribution_rows([each.samples for each in levels]), networks)
    return Evaluation(
        {"backtests": in_order(rows), "ranking": ranking, "pairs": pairs, **whole},
        verdict.sentences(_days_used(samples, ranking, period)),
        notices,
        focus,
    )


def _comparisons(ranking: pd.DataFrame, pairs: pd.DataFrame) -> Iterator[Row]:
    """Each model against the best other one, and its place in the confidence set."""
    by_difference = pairs.sort_values("difference", kind="stable").itertuples()
    strongest = {(pair.level, pair.model): pair for pair in by_difference}
    for row in ranking.itertuples():
        if not (comparison := strongest.get((row.level, row.model))):
            continue
        basis = f"{SCORE_TITLES[row.score_name]} on {row.days} common days"
        note = (
            comparison.note
            if isnan(comparison.p_value)
            else f"Against {comparison.rival}, by {basis}."
        )
        yield (
            row.model,
            row.level,
            "diebold_mariano",
            comparison.statistic,
            comparison.p_value,
            note,
        )
        place = "Too few hits to judge" if isnan(row.mcs_p) else "In the set"
        note = f"{place if row.in_mcs else 'Not in the set'}, by {basis}."
        yield row.model, row.level, "model_confidence_set", row.score, row.mcs_p, note


def _days_used(samples: Sequence[Sample], ranking: pd.DataFrame, period: str) -> Iterator[str]:
    common = dict(zip(ranking["level"], ranking["days"], strict=True))
    if any(len(each.dates) > common[each.level] for each in samples):
        yield (
            f"The models cover different {period}s: the ranking uses those that they share, and "
            "backtests.csv each model's own."
        )
    if samples[0].horizon > 1:
        yield "The returns overlap, and the tests allow for that."

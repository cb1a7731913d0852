"""Models ranked by a consistent score on the days that they share: `ranking` and `pairs`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.comparison import bootstrap, scores, stability
from dlrisk.backtests.comparison.bootstrap import first_twins, model_confidence_set
from dlrisk.backtests.comparison.differences import (
    days_needed,
    is_constant,
    long_run_deviation,
    memory,
    two_sided_p,
)
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent, tail_probability
from dlrisk.evaluation.pass_fail import judge

SCORE_TITLES = {"fz0": "FZ0", "fissler_ziegel": "Fissler-Ziegel", "pinball": "pinball"}
_RETURN_TOLERANCE = 0.01  # of the mean absolute return; files round differently


@dataclass(frozen=True)
class Scored:
    """`losses` has a row for each of the samples, and a column per day."""

    samples: Sequence[Sample]
    score_name: str
    losses: FloatArray

    @property
    def models(self) -> list[str]:
        return [sample.model for sample in self.samples]

    @property
    def level(self) -> float:
        return self.samples[0].level

    @property
    def horizon(self) -> int:
        return self.samples[0].horizon

    @property
    def dates(self) -> IntArray:
        return self.samples[0].dates

    @property
    def comparable(self) -> bool:
        """Whether there are days enough for a test of differences."""
        return len(self.dates) >= days_needed(self.level, self.horizon)

    @cached_property
    def means(self) -> FloatArray:
        """Each model's mean score. Models that differ by rounding alone get the same."""
        return self.losses.mean(axis=1)[self.twins]

    @cached_property
    def twins(self) -> IntArray:
        return first_twins(self.losses)


def score_levels(samples: Sequence[Sample]) -> list[Scored]:
    """The scores of each level, from the lowest."""
    return [
        score(on_common_days([sample for sample in samples if sample.level == level]))
        for level in sorted({sample.level for sample in samples})
    ]


def on_common_days(samples: Sequence[Sample]) -> Sequence[Sample]:
    """The samples of one level, cut to the days that all of them have."""
    level = percent(samples[0].level)
    if not all(np.array_equal(sample.dates, samples[0].dates) for sample in samples):
        common = reduce(np.intersect1d, (sample.dates for sample in samples))
        if not len(common):
            shortest = min(samples, key=lambda sample: len(sample.dates))
            raise DlriskError(
                f"No day at {level} has a forecast from every model, so they cannot be ranked. "
                f"{shortest.model} has the fewest days, {len(shortest.dates):,}. Correct its name "
                "or dates, or leave it out."
            )
        samples = [sample.take(np.isin(sample.dates, common)) for sample in samples]
    first, *others = samples
    tolerance = _RETURN_TOLERANCE * np.abs(first.returns).mean()
    for other in others:
        if count := int(np.sum(np.abs(other.returns - first.returns) > tolerance)):
            raise DlriskError(
                f"{first.model} and {other.model} have different returns on {count} days at "
                f"{level}, so they cannot be ranked. Give one series, in one unit, per table."
            )
    return samples


def score(samples: Sequence[Sample]) -> Scored:
    """By the first of FZ0, Fissler-Ziegel and pinball that is defined for all of them."""
    returns, level = samples[0].returns, samples[0].level
    joint = [(sample.var, sample.es) for sample in samples if sample.es is not None]
    if len(joint) < len(samples):
        name, rows = "pinball", [scores.pinball_losses(returns, s.var, level) for s in samples]
    elif all(es.min() > 0 for _, es in joint):
        name, rows = "fz0", [scores.fz0_losses(returns, *pair, level) for pair in joint]
    else:
        name = "fissler_ziegel"
        rows = [scores.fissler_ziegel_losses(returns, *pair, level) for pair in joint]
    return Scored(samples, name, np.array(rows))


RANKING_COLUMNS = (
    *("level", "rank", "model", "days", "hits", "expected_hits", "score_name", "score", "pinball"),
    *("fz0", "kupiec_p", "conditional_coverage_p", "es_p", "mcs_p", "in_mcs", "passes"),
    "fallbacks",
)


def rank_models(levels: Sequence[Scored], settings: BacktestSettings, seed: int) -> pd.DataFrame:
    """A row per level and model, best first, with how it does in the tests that decide a pass."""
    simulation = Simulation(seed, settings.draws)
    rows = []
    for scored in levels:
        places = standings(scored, settings, seed)
        for model, place in _among_those_with_es(scored, settings, seed).items():
            places[model] |= {"fz0_rank": place["rank"], "fz0_mcs_p": place["mcs_p"]}
        rows += [sample_figures(sample) | places[sample.model] for sample in scored.samples]
    samples = [sample for scored in levels for sample in scored.samples]
    judgements = judge(samples, simulation, settings.significance)
    joined = [row | judgement for row, judgement in zip(rows, judgements, strict=True)]
    joined.sort(key=lambda row: (row["level"], row["rank"], row["model"]))
    table = pd.DataFrame(joined)
    return table[list(dict.fromkeys([*RANKING_COLUMNS, *table]))]


def _among_those_with_es(
    scored: Scored, settings: BacktestSettings, seed: int
) -> dict[str, dict[str, Any]]:
    """Where a model without ES makes pinball the score, the others' standings by FZ0."""
    joint = [sample for sample in scored.samples if sample.es is not None]
    if scored.score_name != "pinball" or len(joint) < 2:
        return {}
    by_both = score(joint)
    return standings(by_both, settings, seed) if by_both.score_name == "fz0" else {}


def standings(scored: Scored, settings: BacktestSettings, seed: int) -> dict[str, dict[str, Any]]:
    """Each model's score, rank and place in the model confidence set."""
    if scored.comparable or not scored.twins.any():
        mcs = model_confidence_set(scored.losses.T, seed, scored.horizon)
    else:
        mcs = np.full(len(scored.samples), np.nan)
    return {
        model: {
            "rank": 1 + int(np.sum(scored.means < mean)),
            "score_name": scored.score_name,
            "score": mean,
            "mcs_p": mcs_p,
            "in_mcs": not mcs_p < settings.mcs_size,
        }
        for model, mean, mcs_p in zip(scored.models, scored.means, mcs, strict=True)
    }


def sample_figures(sample: Sample) -> dict[str, Any]:
    """The columns of the ranking that do not depend on the other models."""
    days, returns, var, level = len(sample.dates), sample.returns, sample.var, sample.level
    return {
        "level": level,
        "model": sample.model,
        "days": days,
        "hits": int(sample.hits.sum()),
        "expected_hits": round(days * tail_probability(level), 9),
        "pinball": scores.pinball(returns, var, level).statistic,
        "fz0": np.nan
        if sample.es is None
        else scores.fz0(returns, var, sample.es, level).statistic,
        "fallbacks": 0 if sample.fallback is None else int(sample.fallback.sum()),
    }


_TESTS = (
    "statistic",
    "p_value",
    "adjusted_p",
    "better_p",
    "worse_p",
    "fluctuation",
    "fluctuation_p",
    "calm_difference",
    "turbulent_difference",
    "conditional",
    "conditional_p",
)
_SIGNED = ("difference", "statistic", "calm_difference", "turbulent_difference")
_MOST_VALUES = 2**17  # in one array of differences, which then stays in the processor's cache
Columns = dict[str, np.ndarray]


def compare_pairs(
    levels: Sequence[Scored], significance: float, seed: int, network: str | None = None
) -> pd.DataFrame:
    """A row for each ordered pair. A negative `difference` favours `model`.

    The adjusted p-values of the network's pairs allow for all of its rivals at all levels. Those
    of other pairs allow for every pair, since either model may have been picked with hindsight.
    """
    calendar = np.unique(np.concatenate([scored.dates for scored in levels]))
    length = bootstrap.block_length(len(calendar), memory(len(calendar), levels[0].horizon))
    count = -(-len(calendar) // length)
    parts = [
        _level(scored, np.searchsorted(calendar, scored.dates) // length, count, seed)
        for scored in levels
    ]
    pairs = {name: np.concatenate([part[0][name] for part in parts]) for name in parts[0][0]}
    if resampled := [test for _, tests in parts for test in tests]:
        observed, null = map(np.concatenate, zip(*resampled, strict=True))
        (tested,) = np.nonzero(pairs["note"] == "")
        own = ((pairs["model"] == network) | (pairs["rival"] == network))[tested]
        adjusted = bootstrap.step_down(observed, null)
        adjusted[own] = bootstrap.step_down(observed[own], null[own])
        pairs["adjusted_p"][tested] = np.maximum(adjusted, pairs["p_value"][tested])
        pairs["better_p"][tested] = bootstrap.upper_p(-observed, -null)
        pairs["worse_p"][tested] = bootstrap.upper_p(observed, null)
    return _both_ways(pairs, significance)


def _level(
    scored: Scored, blocks: np.ndarray, count: int, seed: int
) -> tuple[Columns, list[tuple[FloatArray, FloatArray]]]:
    """Each pair once, and the resampled statistics of those that can be tested."""
    first, second = np.triu_indices(len(scored.samples), 1)
    models, days = np.array(scored.models, object), len(scored.dates)
    pairs: Columns = {
        "level": np.full(len(first), scored.level),
        "model": models[first],
        "rival": models[second],
        "difference": scored.means[first] - scored.means[second],
        **{name: np.full(len(first), np.nan) for name in _TESTS},
        "note": np.full(len(first), "", object),
    }
    tied = scored.twins[first] == scored.twins[second]
    pairs["note"][tied] = "The scores are the same on every day."
    pairs["statistic"][tied], pairs["p_value"][tied], pairs["adjusted_p"][tied] = 0, 1, 1
    if not scored.comparable:
        needed = days_needed(scored.level, scored.horizon)
        pairs["note"][~tied] = f"Too few hits for a test: it takes {needed:,} days, not {days:,}."
        return pairs, []
    resampled, (untied,), step = [], np.nonzero(~tied), max(_MOST_VALUES // days, 1)
    turbulent = stability.turbulent_days(scored.samples[0].returns, scored.horizon)
    for start in range(0, len(untied), step):
        rows = untied[start : start + step]
        differences = scored.losses[first[rows]] - scored.losses[second[rows]]
        if (constant := is_constant(differences)).any():
            pairs["note"][rows[constant]] = "The scores differ by the same amount on every day."
            rows, differences = rows[~constant], differences[~constant]
        tests = _tests(differences, scored.horizon)
        if turbulent.any():
            tests["calm_difference"] = differences @ ~turbulent / np.sum(~turbulent)
            tests["turbulent_difference"] = differences @ turbulent / np.sum(turbulent)
            tests["conditional"], tests["conditional_p"] = stability.giacomini_white(
                differences, turbulent, blocks, count, seed
            )
        for name, values in tests.items():
            pairs[name][rows] = values
        resampled.append(bootstrap.studentised(differences, blocks, count, seed))
    return pairs, resampled


def _tests(differences: FloatArray, horizon: int) -> Columns:
    days, deviation = differences.shape[1], long_run_deviation(differences, horizon)
    statistic = differences.mean(axis=1) * np.sqrt(days) / deviation
    largest = np.abs(stability.fluctuation_path(differences, deviation)).max(axis=1)
    return {
        "statistic": statistic,
        "p_value": two_sided_p(statistic, days, horizon),
        "fluctuation": largest,
        "fluctuation_p": stability.fluctuation_p(largest, days),
    }


def _both_ways(pairs: Columns, significance: float) -> pd.DataFrame:
    """With each pair reversed too, and Nolde and Ziegel's (2017) zone of `model`."""
    turned = {"model": "rival", "rival": "model", "better_p": "worse_p", "worse_p": "better_p"}
    reverse = {name: pairs[turned.get(name, name)] for name in pairs}
    reverse |= {name: 0 - pairs[name] for name in _SIGNED}
    both = {name: np.concatenate([pairs[name], reverse[name]]) for name in pairs}
    better, worse = both["better_p"] < significance, both["worse_p"] < significance
    zones = np.select([better, worse, both["p_value"] >= 0], ["green", "red", "yellow"], "")
    table = pd.DataFrame(both).astype(dict.fromkeys(["model", "rival", "note"], str))
    table.insert(list(both).index("better_p"), "zone", zones)
    return table.sort_values(["level", "model", "rival"], ignore_index=True)

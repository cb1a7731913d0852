"""One series of a panel: its models' daily scores on the days that they share, and their tests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.comparison.differences import are_tied, days_needed, diebold_mariano
from dlrisk.backtests.comparison.scores import fz0_losses, pinball_losses
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import local_dates, split_table
from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import percent
from dlrisk.data.wording import counted, some_days
from dlrisk.evaluation.distribution import distribution_rows
from dlrisk.evaluation.pass_fail import judge
from dlrisk.evaluation.ranking import Scored, on_common_days, sample_figures, score, standings

Row = dict[str, Any]

_LEAST_FZ0_SHARE = 0.5  # of a series' days; a mean over fewer would not stand for the series


@dataclass(frozen=True)
class DailyScores:
    """A score without a unit: `losses` has a row per model, and a column per date."""

    models: list[str]
    dates: np.ndarray
    losses: FloatArray


@dataclass(frozen=True)
class LevelScores:
    """`daily` has the scaled "pinball" of every model, and the "fz0" of those with ES."""

    level: float
    daily: dict[str, DailyScores]
    hits: FloatArray  # like the pinball losses; a share of the seeds where there are several


@dataclass
class SeriesScores:
    """What one series adds to the tables `scores`, `pairs` and `failures`, and to the pools."""

    name: str
    horizon: int = 1
    levels: list[LevelScores] = field(default_factory=list)
    scores: list[Row] = field(default_factory=list)
    pairs: list[Row] = field(default_factory=list)
    failures: list[Row] = field(default_factory=list)
    distribution: list[Row] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def score_series(
    name: str,
    table: pd.DataFrame,
    settings: BacktestSettings,
    seed: int = 0,
    focus: str | None = None,
    peer: str | None = None,
) -> SeriesScores:
    """Rank and test the models of one series. Without a `focus`, every pair is compared."""
    table = _without_absent_models(table)
    samples, notices = split_table(table, by_seed=True)
    calendar = _calendar(table["date"])
    result = SeriesScores(name, samples[0].horizon, notices=notices)
    simulation, levels = Simulation(seed, settings.draws), []
    for level in sorted({sample.level for sample in samples}):
        given = [sample for sample in samples if sample.level == level]
        common = on_common_days(given)
        dates, positive = calendar[common[0].dates], _fz0_days(common)
        result.failures += _missing_days(given, calendar)
        result.failures += _undefined_fz0(common, dates, positive)
        scores, rows = _score_level(common, dates, positive, settings, seed)
        result.levels.append(scores)
        result.pairs += _pairs(scores, result.horizon, focus)
        result.scores += rows
        levels.append(common)
    result.distribution = distribution_rows(levels)
    tested = [sample for common in levels for sample in common]
    # A benchmark's Kupiec test is the chi-square one, as in the papers that it is set beside.
    exact = peer is None or result.horizon > 1
    judgements = judge(tested, simulation, settings.significance, exact)
    extras: Row = {"fold": table["fold"].max()} if "fold" in table else {}
    for row, sample, judgement in zip(result.scores, tested, judgements, strict=True):
        row |= judgement | ({"seed": sample.seed} if "seed" in table else {}) | extras
    return result


def _without_absent_models(table: pd.DataFrame) -> pd.DataFrame:
    """A model whose rows are all empty costs only itself. It is then listed as lacking."""
    if not {"var", "model", "level"} <= set(table) or (given := table["var"].notna()).all():
        return table
    keys = [table["model"], table["level"]]
    kept = given.groupby(keys, observed=True, dropna=False).transform("any")
    return table[kept] if kept.any() else table


def _calendar(dates: pd.Series) -> np.ndarray:
    """The dates in order. Daily closes lose their time of day, so that markets meet on a date."""
    calendar = np.sort(local_dates(dates.drop_duplicates()).to_numpy())
    if calendar.dtype.kind != "M":
        return calendar
    days = calendar.astype("datetime64[D]").astype(calendar.dtype)
    return days if np.all(days[1:] > days[:-1]) else calendar


def _fz0_days(samples: Sequence[Sample]) -> BoolArray:
    """The days on which FZ0 is defined for every model that has ES."""
    positive = np.ones(len(samples[0].dates), bool)
    for sample in samples:
        positive &= sample.es is None or sample.es > 0
    return positive & (positive.mean() >= _LEAST_FZ0_SHARE)


def _score_level(
    samples: Sequence[Sample],
    dates: np.ndarray,
    positive: BoolArray,
    settings: BacktestSettings,
    seed: int,
) -> tuple[LevelScores, list[Row]]:
    """The daily scores, and a row for each sample."""
    level, returns = samples[0].level, samples[0].returns
    scale = float(np.abs(returns).mean()) or 1.0
    lacking = {sample.model for sample in samples if sample.es is None}
    joint = [sample for sample in samples if sample.model not in lacking]
    losses = np.array([pinball_losses(each.returns, each.var, level) for each in samples])
    pinball = _over_seeds(Scored(samples, "pinball", losses))
    daily = {"pinball": DailyScores(pinball.models, dates, pinball.losses / scale)}

    fz0: dict[tuple[str, int | None], float] = {}
    if joint and positive.any():
        cut = joint if positive.all() else [sample.take(positive) for sample in joint]
        losses = np.array([fz0_losses(s.returns, s.var, s.es, level) for s in cut])  # type: ignore[arg-type]
        fz0 = {(s.model, s.seed): mean for s, mean in zip(cut, losses.mean(axis=1), strict=True)}
        by_model = _over_seeds(Scored(cut, "fz0", losses))
        daily["fz0"] = DailyScores(by_model.models, dates[positive], by_model.losses)

    places = standings(pinball, settings, seed) if lacking else {}
    if len({sample.model for sample in joint}) > bool(lacking):  # one model alone is no contest
        places |= standings(_over_seeds(score(joint)), settings, seed)
    ranks = {
        m: 1 + int(np.sum(pinball.means < x))
        for m, x in zip(pinball.models, pinball.means, strict=True)
    }
    rows = []
    for sample in samples:
        row = sample_figures(sample) | places[sample.model]
        own_fz0 = fz0.get((sample.model, sample.seed), np.nan)
        row |= {
            "fz0": own_fz0,
            "hit_ratio": row["hits"] / row["expected_hits"],
            "scaled_pinball": row["pinball"] / scale,
            "pinball_rank": ranks[sample.model],
            "fz0_days": 0 if np.isnan(own_fz0) else int(positive.sum()),
        }
        rows.append(row)
    hits = _over_seeds(Scored(samples, "hits", np.array([s.hits for s in samples], float)))
    return LevelScores(level, daily, hits.losses), rows


def _over_seeds(scored: Scored) -> Scored:
    """A model's daily score is the mean over its seeds: that of a training, not of an ensemble."""
    rows: dict[str, list[int]] = {}
    for row, model in enumerate(scored.models):
        rows.setdefault(model, []).append(row)
    if len(rows) == len(scored.samples):
        return scored
    losses = np.array([scored.losses[own].mean(axis=0) for own in rows.values()])
    return Scored([scored.samples[own[0]] for own in rows.values()], scored.score_name, losses)


def _pairs(scores: LevelScores, horizon: int, focus: str | None) -> Iterator[Row]:
    """Diebold-Mariano tests, by FZ0 where both models have it."""
    models, joint = scores.daily["pinball"].models, scores.daily.get("fz0")
    for model, rival in combinations(models, 2):
        if focus not in (None, model, rival):
            continue
        name = "fz0" if joint and {model, rival} <= set(joint.models) else "pinball"
        daily = scores.daily[name]
        its, theirs = (daily.losses[daily.models.index(each)] for each in (model, rival))
        tied = are_tied(its, theirs)
        testable = tied or len(its) >= days_needed(scores.level, horizon)
        difference = 0.0 if tied else float(np.mean(its - theirs))
        test = {
            "level": scores.level,
            "score_name": name,
            "p_value": diebold_mariano(its, theirs, horizon).p_value if testable else np.nan,
        }
        yield {"model": model, "rival": rival, "difference": difference, **test}
        yield {"model": rival, "rival": model, "difference": 0 - difference, **test}


def _missing_days(samples: Sequence[Sample], calendar: np.ndarray) -> Iterator[Row]:
    covered = np.zeros((len(samples), len(calendar)), bool)
    for row, sample in zip(covered, samples, strict=True):
        row[sample.dates] = True
    for sample, lacking in zip(samples, covered.any(axis=0) & ~covered, strict=True):
        if lacking.any():
            yield _failure(
                sample,
                calendar[lacking],
                "has no forecast",
                "No model is scored on those days. Give it forecasts for them, or leave it out.",
            )


def _undefined_fz0(
    samples: Sequence[Sample], dates: np.ndarray, positive: BoolArray
) -> Iterator[Row]:
    effect = "those days are" if positive.any() else "this series is"
    for sample in samples:
        if sample.es is not None and (wrong := sample.es <= 0).any():
            yield _failure(
                sample,
                dates[wrong],
                "has an ES that is not positive",
                f"FZ0 is undefined there, so {effect} left out of every model's FZ0. "
                "The pinball loss and the backtests use all days.",
            )


def _failure(sample: Sample, dates: np.ndarray, cause: str, effect: str) -> Row:
    days = f"{counted(len(dates), 'day')} ({some_days(pd.Index(dates))})"
    return {
        "error": f"{sample.model} {cause} at {percent(sample.level)} on {days}. {effect}",
        "model": sample.model,
        "level": sample.level,
        "days": len(dates),
    }

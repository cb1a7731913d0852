"""The evaluation of forecasts of many series: panels, benchmarks and tables made elsewhere."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.comparison.pooled import PooledGain, ScorePool
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.backtests.multiple_testing import holm
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.suite import DEFAULTS
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.frames import to_pandas
from dlrisk.core.levels import percent, tail_probability
from dlrisk.core.table import each_series
from dlrisk.data.wording import counted
from dlrisk.evaluation.distribution import distribution_tables
from dlrisk.evaluation.evaluate import Evaluation
from dlrisk.evaluation.panel_verdict import panel_notices, pooled_verdict
from dlrisk.evaluation.pass_fail import NO_ES
from dlrisk.evaluation.periods import Span, checked_periods, within
from dlrisk.evaluation.ranking import RANKING_COLUMNS
from dlrisk.evaluation.series import LevelScores, Row, SeriesScores, score_series
from dlrisk.evaluation.summary import summarise_models, summarise_rivals
from dlrisk.runtime.workers import parallel_map

Series = Iterable[tuple[str, pd.DataFrame]]

FAILURE_COLUMNS = ["series", "error", "model", "level", "days"]
_PAIR_COLUMNS = ["series", "level", "model", "rival", "score_name", "difference", "p_value"]
_GAIN_COLUMNS = ["gain", "low", "high", "p_value", "adjusted_p", "note"]
_SHORT_SERIES = 0.1  # of the median series' days
_SERIES_AT_ONCE = 32  # whose forecasts are in memory together


def evaluate_panel(
    forecasts: pd.DataFrame | Series,
    settings: BacktestSettings = DEFAULTS,
    *,
    focus: str | None = None,
    peer: str | None = None,
    ablations: Collection[str] = (),
    periods: Mapping[str, Any] | None = None,
    failures: Mapping[str, str] | None = None,
    notices: Iterable[tuple[str, str]] = (),
    networks: Collection[str] = (),
    seed: int = 0,
    threads: int = 1,
) -> Evaluation:
    """Score each series on the days that its models share, and pool the scores over the series.

    A series that cannot be scored is listed in the table `failures`, and the others go on.

    Args:
        forecasts: A forecast table with the column `series`, or each series' name and table.
        settings: How strictly the tests judge.
        focus: The model that is set against the others. By default the best one, and the adjusted
            p-values then allow for that choice.
        peer: The model from whose FZ0 the columns `*_peer` are measured.
        ablations: Models that are tested in the table `ablation`, and are no rivals.
        periods: Named starts and ends, for the table `periods`.
        failures: Why series were left out before, by name.
        notices: What was odd about series before, with their names.
        networks: The models that the verdict calls neural networks, perhaps each with a remark.
        seed: Of the simulated p-values.
        threads: How many series are scored at once.
    """
    spans = checked_periods(periods)
    panel = _Panel(spans, settings, seed)
    panel.failures += [{"series": name, "error": why} for name, why in (failures or {}).items()]
    panel.notices += notices
    scorer = partial(_scored_or_listed, settings=settings, seed=seed, focus=focus, peer=peer)
    forecasts = to_pandas(forecasts)
    waiting = iter(each_series(forecasts) if isinstance(forecasts, pd.DataFrame) else forecasts)
    while batch := list(islice(waiting, _SERIES_AT_ONCE)):
        for scored in parallel_map("Scores", scorer, batch, threads):
            panel.add(scored)
    scores = panel.score_table(peer)
    models = list(scores["model"].unique())
    if focus is not None and focus not in models:
        raise unknown("model", focus, models)

    summary = summarise_models(scores, significance=settings.significance)
    summary = summary.merge(panel.whole.standings(), on=["level", "model"])
    summary = summary.sort_values(["level", "score_name"], kind="stable", ignore_index=True)
    tables = {"summary": summary}
    chosen = focus or _best(summary[~summary["model"].isin(list(ablations))])
    rivals = [model for model in models if model not in (chosen, *ablations)]
    if len(pooled := panel.whole.gains(chosen, rivals, hindsight=focus is None)):
        pairs = pd.DataFrame(panel.pairs, columns=_PAIR_COLUMNS)
        pairs = pairs[(pairs["model"] == chosen) & pairs["rival"].isin(rivals)]
        keys = ["level", "rival", "score_name"]
        by_rival = summarise_rivals(pairs.merge(pooled[keys]), chosen, settings.significance)
        tables |= {
            "pooled": pooled,
            "rivals": by_rival.merge(pooled[keys]),
            "pairs": pairs.reset_index(drop=True),
        }
    if len(ablation := panel.whole.gains(chosen, list(ablations))):
        tables["ablation"] = ablation
    if spans:
        tables["periods"] = panel.period_table(chosen, rivals, hindsight=focus is None)
    tables |= distribution_tables(panel.distribution, networks)
    tables |= {"scores": scores, "failures": panel.failure_table(scores)}
    if odd := [*panel.notices, *_short_series(scores)]:
        tables["notices"] = pd.DataFrame(odd, columns=["series", "notice"])
    verdict = pooled_verdict(tables, chosen, settings, peer, networks, hindsight=focus is None)
    return Evaluation(tables, verdict, panel_notices(tables), chosen)


def best_of(forecasts: pd.DataFrame, label: str) -> pd.DataFrame:
    """For each series and level, the rows of the model with the lowest FZ0, renamed `label`.

    The choice is made with hindsight, on the days on which every model's FZ0 is defined.
    """
    forecasts = forecasts.reset_index(drop=True)
    keys = [name for name in ("series", "level") if name in forecasts]
    best = []
    for _, rows in forecasts.groupby(keys, sort=False, observed=True):
        es = rows["es"].where(rows["es"] > 0)
        daily = rows.assign(fz0=fz0_losses(rows["return"], rows["var"], es, rows["level"].iloc[0]))
        means = daily.pivot(index="date", columns="model", values="fz0").dropna().mean()
        winner = means[rows["model"].unique()].fillna(0).idxmin()
        best.append(rows[rows["model"] == winner])
    return pd.concat(best, ignore_index=True).assign(model=label)


def _scored_or_listed(series: tuple[str, pd.DataFrame], **keys: Any) -> SeriesScores:
    try:
        return score_series(*series, **keys)
    except DlriskError as error:
        return SeriesScores(series[0], failures=[{"error": str(error)}])


def _best(summary: pd.DataFrame) -> str:
    """The model whose pooled score ranks best over the levels, by FZ0 if any has it."""
    joint = summary[summary["score_name"] == "fz0"]
    rows, column = (joint, "fz0") if len(joint) else (summary, "scaled_pinball")
    ranks = rows[column].groupby(rows["level"]).rank().fillna(rows["mean_rank"])
    by_model = rows.assign(rank=ranks).groupby("model")[["rank", column]].mean()
    return str(by_model.sort_values(["rank", column], kind="stable").index[0])


class _Pools:
    """The pooled scores of one period, by level and score."""

    def __init__(self, settings: BacktestSettings, seed: int) -> None:
        self.settings, self.seed = settings, seed
        self.pools: dict[float, dict[str, ScorePool]] = {}
        self.counts: list[Row] = []

    def add(self, scores: LevelScores, horizon: int, span: Span | None = None) -> bool:
        """Take up one level of one series, and say whether it has any day in the period."""
        for name, daily in scores.daily.items():
            inside = slice(None) if span is None else within(daily.dates, span)
            if not len(dates := daily.dates[inside]):
                if name == "pinball":
                    return False
                continue
            if scores.level not in self.pools:
                new = {each: ScorePool(horizon, scores.level) for each in ("pinball", "fz0")}
                self.pools[scores.level] = new
            self.pools[scores.level][name].add(dates, daily.models, daily.losses[:, inside])
            if span and name == "pinball":
                self.counts += [
                    {"level": scores.level, "model": model, "days": len(dates), "hits": hits}
                    for model, hits in zip(daily.models, scores.hits[:, inside].sum(1), strict=True)
                ]
        return True

    def standings(self) -> pd.DataFrame:
        """Each model's mean scores and place in the pooled model confidence set."""
        rows = []
        for level, pools in sorted(self.pools.items()):
            pinball, joint = (self._standing(pools[name]) for name in ("pinball", "fz0"))
            by_fz0 = joint if len(joint) > (len(pinball) > 1) else {}  # one alone is no contest
            for model, (mean, pinball_p, _) in pinball.items():
                _, mcs_p, series = by_fz0.get(model, pinball[model])
                row = {
                    "level": level,
                    "model": model,
                    "score_name": "fz0" if model in by_fz0 else "pinball",
                    "fz0": joint[model][0] if model in joint else np.nan,
                    "scaled_pinball": mean,
                    "mcs_p": mcs_p,
                    "in_mcs": not mcs_p < self.settings.mcs_size,
                    "pinball_mcs_p": pinball_p,
                    "pinball_in_mcs": not pinball_p < self.settings.mcs_size,
                    "common_series": series,
                }
                rows.append(row)
        return pd.DataFrame(rows)

    def gains(self, model: str, rivals: Sequence[str], hindsight: bool = False) -> pd.DataFrame:
        """The pooled test against each rival, with Holm's p-value over all rivals and levels.

        For a model that was picked with `hindsight`, the pairs among its rivals count as well.
        """
        rows, others = [], 0
        for level, pools in sorted(self.pools.items()):
            present = pools["pinball"].models
            met = sorted(set(rivals) & set(present)) if model in present else []
            others += hindsight * len(met) * (len(met) - 1) // 2
            for rival in met:
                name = "fz0" if len(pools["fz0"].means([model, rival])) else "pinball"
                gain = pools[name].gain(model, rival, self.settings.significance)
                rows.append((level, rival, *gain, model, name))
        columns = ["level", "rival", *PooledGain._fields, "model", "score_name"]
        table = pd.DataFrame(rows, columns=columns)
        adjusted = holm([*table["p_value"], *np.ones(others)])[: len(table)]
        table.insert(columns.index("note"), "adjusted_p", adjusted)
        return table

    def _standing(self, pool: ScorePool) -> dict[str, tuple[float, float, int]]:
        """By model: its mean score, its MCS p-value, and the number of series behind both."""
        if not (models := pool.models):
            return {}
        by_series = pool.means(models)
        means = by_series.mean(axis=0) if len(by_series) else np.full(len(models), np.nan)
        p_values = pool.confidence_set(models, self.seed)
        return {
            model: (mean, p_value, len(by_series))
            for model, mean, p_value in zip(models, means, p_values, strict=True)
        }


class _Panel:
    """What the series add up to, taken up one by one so that their forecasts need not be kept."""

    def __init__(self, spans: Mapping[str, Span], settings: BacktestSettings, seed: int) -> None:
        self.spans = spans
        self.whole = _Pools(settings, seed)
        self.periods = {name: _Pools(settings, seed) for name in spans}
        self.scores: list[Row] = []
        self.pairs: list[Row] = []
        self.distribution: list[Row] = []
        self.failures: list[Row] = []
        self.notices: list[tuple[str, str]] = []
        self.first: SeriesScores | None = None

    def add(self, series: SeriesScores) -> None:
        name = {"series": series.name}
        if series.levels:
            first = self.first = self.first or series
            if series.horizon != first.horizon:
                raise DlriskError(
                    f"{first.name} has horizon={first.horizon} and {series.name} has "
                    f"horizon={series.horizon}, so they cannot be pooled. Take one at a time."
                )
        self.scores += [name | row for row in series.scores]
        self.pairs += [name | row for row in series.pairs]
        self.distribution += [name | row for row in series.distribution]
        self.failures += [name | row for row in series.failures]
        self.notices += [(series.name, notice) for notice in series.notices]
        for scores in series.levels:
            self.whole.add(scores, series.horizon)
        for period, span in self.spans.items():
            added = [self.periods[period].add(each, series.horizon, span) for each in series.levels]
            if added and not any(added):
                error = _outside(period, series.levels[0].daily["pinball"].dates)
                self.failures.append(name | {"error": error, "days": 0})

    def score_table(self, peer: str | None) -> pd.DataFrame:
        if not self.scores:
            causes = [f" {row['series']}: {row['error']}" for row in self.failures[-1:]]
            raise DlriskError(f"None of the series can be scored.{''.join(causes)}")
        columns = list(dict.fromkeys(["series", *RANKING_COLUMNS, *self.scores[0]]))
        scores = pd.DataFrame(self.scores)
        scores = scores[[*columns, *scores.columns.difference(columns)]]
        for name in {"seed", "fold"} & set(scores):
            whole = pd.to_numeric(scores[name], errors="coerce").astype(float)
            if whole.count() == scores[name].count() and (whole.dropna() % 1 == 0).all():
                scores[name] = whole.astype("Int64" if name == "seed" or whole.hasnans else int)
        if peer is not None:
            of_peer = scores["fz0"].where(scores["model"] == peer)
            same_days = of_peer.groupby([scores["series"], scores["level"]])
            scores["less_peer"] = scores["fz0"] - same_days.transform("mean")
        keys = ["place", "level", "score_name", "rank", "model"]
        scores = scores.assign(place=pd.factorize(scores["series"])[0]).sort_values(keys)
        return scores.drop(columns="place").reset_index(drop=True)

    def period_table(self, focus: str, rivals: Sequence[str], hindsight: bool) -> pd.DataFrame:
        """The whole evaluation's pooled columns, for each period that has any day."""
        parts = []
        for name, pools in self.periods.items():
            if not pools.counts:
                continue
            counts = pd.DataFrame(pools.counts)
            expected = counts["days"] * counts["level"].map(tail_probability)
            by_model = counts.assign(ratio=counts["hits"] / expected).groupby(["level", "model"])
            part = by_model.agg(
                series=("days", "size"),
                days=("days", "mean"),
                hits=("hits", "sum"),
                hit_ratio=("ratio", "mean"),
            )
            gains = pools.gains(focus, rivals, hindsight).astype({"level": float, "rival": str})
            gains = gains.set_index(["level", "rival"]).rename_axis(["level", "model"])
            part = part.join(pools.standings().set_index(["level", "model"]))
            part = part.join(gains[_GAIN_COLUMNS]).reset_index().fillna({"note": ""})
            start, end = self.spans[name]
            part = part.sort_values(["level", "score_name", "fz0", "scaled_pinball"])
            about = pd.DataFrame(
                {"period": name, "start": start or "", "end": end or ""}, part.index
            )
            parts.append(about.join(part))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["period"])

    def failure_table(self, scores: pd.DataFrame) -> pd.DataFrame:
        table = pd.DataFrame([*self.failures, *_absent_models(scores)], columns=FAILURE_COLUMNS)
        table = table.drop_duplicates(ignore_index=True).astype({"model": object})
        kinds = {"series": str, "error": str, "model": str, "level": float, "days": float}
        return table.fillna({"model": ""}).astype(kinds)


def _outside(period: str, dates: np.ndarray) -> str:
    if dates.dtype.kind != "M":
        return f"The series has no dates, so it is left out of the period {period}. Give it dates."
    first, last = np.datetime_as_string(dates[[0, -1]], "D")
    return (
        f"The period {period} has no day of this series, which is scored from {first} to {last}. "
        "It is left out of that period. To include it, choose a period within those dates."
    )


def _short_series(scores: pd.DataFrame) -> Iterator[tuple[str, str]]:
    days = scores.groupby("series", sort=False)["days"].max()
    for series, count in days[days < _SHORT_SERIES * days.median()].items():
        yield (
            series,
            f"It has only {counted(count, 'day')}, but counts as much as any other series, which "
            "weakens the pooled tests. Consider leaving it out.",
        )


def _absent_models(scores: pd.DataFrame) -> Iterator[Row]:
    """The forecasts, or the ES, that a model has for some series and not for others."""
    with_es = ~scores["reason"].str.contains(NO_ES, regex=False)
    given: dict[tuple[float, str], dict[str, bool]] = defaultdict(dict)
    for key, series, has_es in zip(
        zip(scores["level"], scores["model"], strict=True), scores["series"], with_es, strict=True
    ):
        given[key][series] = has_es
    usually_es = {key for key, by_series in given.items() if any(by_series.values())}
    for series in scores["series"].unique():
        for (level, model), by_series in given.items():
            if series not in by_series:
                lack, scope = "no forecasts", "pooled means"
            elif (level, model) in usually_es and not by_series[series]:
                lack, scope = "no complete ES forecasts", "pooled means of FZ0"
            else:
                continue
            error = (
                f"{model} has {lack} at {percent(level)}, so this series is left out of the "
                f"{scope} and their confidence set. Give them, or leave out the model."
            )
            yield {"series": series, "error": error, "model": model, "level": level}

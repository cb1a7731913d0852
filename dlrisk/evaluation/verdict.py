"""What the ranking shows, in a few plain sentences."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from dlrisk.backtests.comparison.differences import days_needed
from dlrisk.backtests.var.coverage import count_probabilities, kupiec_ratio
from dlrisk.core.levels import percent, tail_probability
from dlrisk.core.table import BENCHMARK
from dlrisk.evaluation.pass_fail import FAIL, NO_ES, PASS, TOO_SHORT
from dlrisk.evaluation.ranking import SCORE_TITLES


def listed(words: Iterable[str]) -> str:
    """As "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def p_phrase(value: float) -> str:
    """As "p = 0.031", or "" for a test that was not made."""
    if np.isnan(value):
        return ""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


_WHY_NOT_FZ0 = {
    "fissler_ziegel": "FZ0 is undefined, since ES is not always positive, so the "
    "translation-invariant Fissler-Ziegel score ranks the models",
    "pinball": "ES forecasts are lacking, so the score is the pinball loss of VaR",
}
Rows = list[Any]  # of the ranking or the pairs, as named tuples


class Verdict:
    """The findings of a ranking and its pairs. Only adjusted p-values make anything significant."""

    def __init__(
        self,
        ranking: pd.DataFrame,
        pairs: pd.DataFrame,
        significance: float,
        horizon: int = 1,
        period: str = "day",
    ) -> None:
        self.rows: Rows = list(ranking.itertuples())
        self.pairs: Rows = list(pairs.itertuples())
        self.significance, self.horizon, self.period = significance, horizon, period
        self.levels = _grouped((row.level, row) for row in self.rows)

    def sentences(
        self,
        network: str | None,
        base_models: Collection[str] | None,
        coverage_hints: Mapping[str, str],
    ) -> list[str]:
        """Who is best, how the network fares, who fails, and what limits these findings.

        Without `base_models`, every model but the network and the mean counts as one.
        """
        sentences = [
            self._best(),
            *self._comparisons(network, base_models),
            self._too_short_to_compare(),
            *self._failures(coverage_hints),
            *self._limits(),
        ]
        return list(filter(None, sentences))

    def _best(self) -> str:
        contested = [rows for rows in self.levels.values() if len(rows) > 1]
        if not contested:
            return ""
        levels_won = defaultdict(list)
        for rows in contested:
            first = [row.model for row in rows if row.rank == 1]
            levels_won[listed(first) + (" (tied)" if len(first) > 1 else "")].append(rows[0].level)
        titles = {SCORE_TITLES[rows[0].score_name] for rows in contested}
        score = f"{titles.pop()} score" if len(titles) == 1 else "score"
        wins = [f"{names} {self._at(levels)}" for names, levels in levels_won.items()]
        return f"The best {score} is that of {'; '.join(wins)}."

    def _comparisons(
        self, network: str | None, base_models: Collection[str] | None
    ) -> Iterator[str]:
        models = {row.model for row in self.rows}
        if network not in models:
            leads = [pair for pair in self.pairs if pair.model == self.levels[pair.level][0].model]
            yield self._comparison(leads, "the runner-up")
            return
        base = models - {BENCHMARK} if base_models is None else set(base_models)
        groups = {"the best base model": base, "the best other rival": models - base - {BENCHMARK}}
        own = [pair for pair in self.pairs if pair.model == network]
        for role, rivals in (*groups.items(), ("", {BENCHMARK})):
            yield self._comparison([pair for pair in own if pair.rival in rivals], role)

    def _comparison(self, pairs: Rows, role: str) -> str:
        """How a model fares at each level against the strongest of its rivals in `pairs`."""
        cases = defaultdict(list)
        for level, rivals in _grouped((pair.level, pair) for pair in pairs).items():
            pair = max(rivals, key=lambda pair: pair.difference)
            raw, adjusted = p_phrase(pair.p_value), p_phrase(pair.adjusted_p)
            shown = [role and pair.rival, raw, adjusted != raw and f"adjusted {adjusted}"]
            facts = ", ".join(fact for fact in shown if fact)
            place = percent(level) + (f" ({facts})" if facts else "")
            cases[pair.model, self._finding(pair)].append(place)
        clauses = [f"{model} {found} at {listed(at)}" for (model, found), at in cases.items()]
        rival = role or "the mean of the base models"
        return f"Against {rival}, {'; '.join(clauses)}." if cases else ""

    def _finding(self, pair: Any) -> str:
        if pair.difference == 0:
            return "ties"
        side = "better" if pair.difference < 0 else "worse"
        if isnan(pair.adjusted_p):
            return f"scores {side}, with no test possible,"
        if pair.adjusted_p < self.significance:
            return f"is significantly {side}"
        return f"scores {side}, but not significantly,"

    def _too_short_to_compare(self) -> str:
        short = [level for level, rows in self.levels.items() if isnan(rows[0].mcs_p)]
        needed = [f"{days_needed(level, self.horizon):,}" for level in short]
        if not short:
            return ""
        return (
            f"With so few hits, a test would favour the model that forecasts too little: comparing "
            f"models at {listed(map(percent, short))} takes {listed(needed)} {self.period}s."
        )

    def _failures(self, coverage_hints: Mapping[str, str]) -> Iterator[str]:
        if failed := [row for row in self.rows if row.var_result == FAIL]:
            yield f"VaR coverage is rejected for {self._culprits(failed)}."
        elif any(row.var_result == PASS for row in self.rows):
            yield (
                f"No coverage test of VaR rejects at {percent(self.significance)} significance, "
                "allowing for the number of tests."
            )
        too_many = {row.model for row in failed if row.hits > row.expected_hits}
        hinted = ((hint, model) for model, hint in coverage_hints.items() if model in too_many)
        for hint, models in _grouped(hinted).items():
            yield f"On {listed(models)}: {hint}"
        if failed := [row for row in self.rows if row.es_result == FAIL]:
            yield f"ES is significantly too low for {self._culprits(failed)}."

    def _culprits(self, rows: Rows) -> str:
        levels = _grouped(sorted((row.model, row.level) for row in rows))
        models = _grouped((tuple(at), model) for model, at in levels.items())
        worst_first = sorted(models, key=lambda at: (-len(at), at))
        return "; ".join(f"{listed(models[at])} {self._at(at)}" for at in worst_first)

    def _limits(self) -> Iterator[str]:
        if unseen := sorted({row.level for row in self.rows if TOO_SHORT in row.reason}):
            yield f"No model can pass {self._at(unseen)}, where less than one hit is expected."
        if lacking := [row for row in self.rows if NO_ES in row.reason]:
            whose = "" if len(lacking) == len(self.rows) else f" for {self._culprits(lacking)}"
            yield f"ES is not tested{whose}: there are no forecasts of it."
        firsts = [rows[0] for rows in self.levels.values()]
        if few := [row for row in firsts if row.exact and row.level not in unseen]:
            expected = listed(f"{row.expected_hits / self.horizon:.2g}" for row in few)
            chances = (
                _chance_of_passing(row.days // self.horizon, row.level, self.significance)
                for row in few
            )
            yield (
                f"A pass means little at {listed(percent(row.level) for row in few)}: with "
                f"{expected} {'independent ' if self.horizon > 1 else ''}hits expected, a model "
                "with twice the promised hit rate would pass Kupiec's exact test "
                f"{listed(f'{chance:.0%}' for chance in chances)} of the time."
            )
        for name, reason in _WHY_NOT_FZ0.items():
            if affected := [row.level for row in firsts if row.score_name == name]:
                yield f"{reason} {self._at(affected)}."

    def _at(self, levels: Collection[float]) -> str:
        every = len(levels) == len(self.levels) > 1
        return "at every level" if every else f"at {listed(map(percent, levels))}"


def _grouped(items: Iterable[tuple[Any, Any]]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for key, value in items:
        groups[key].append(value)
    return dict(groups)


def _chance_of_passing(days: int, level: float, significance: float) -> float:
    """The chance that the exact Kupiec test passes a model whose hit rate is 2p."""
    ratios = kupiec_ratio(np.arange(days + 1), days, level)
    extreme_first = np.argsort(-ratios)
    p_values = count_probabilities(days, level)[extreme_first].cumsum()
    passing = extreme_first[p_values >= significance]
    rate = 2 * tail_probability(level)
    below = bdtr(passing.min() - 1, days, rate) if passing.min() else 0
    return float(bdtr(passing.max(), days, rate) - below)

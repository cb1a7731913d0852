"""What the ranking shows, in a few plain sentences."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from dlrisk.backtests.comparison.differences import days_needed
from dlrisk.backtests.var.coverage import count_probabilities, kupiec_ratio
from dlrisk.core.levels import percent, tail_probability
from dlrisk.core.table import BENCHMARK
from dlrisk.data.wording import counted
from dlrisk.evaluation.pass_fail import FAIL, NO_ES, PASS, TOO_SHORT


def listed(words: Iterable[str]) -> str:
    """As "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def some_of(names: Sequence[str]) -> str:
    """As `listed`, but a long list ends in "and 5 others"."""
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} others"]
    return listed(names)


def network_name(label: str, networks: Collection[str]) -> str:
    """Its label, and whatever `networks` says of it, if that is a mapping."""
    about = networks.get(label) if isinstance(networks, Mapping) else None
    return f"{label} ({about})" if about else label


def p_phrase(value: float) -> str:
    """As "p = 0.031", or "" for a test that was not made."""
    if np.isnan(value):
        return ""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


_SCORES = {
    "fz0": "the FZ0 score, a joint loss of VaR and ES",
    "fissler_ziegel": "the Fissler-Ziegel score, a joint loss of VaR and ES",
    "pinball": "the pinball loss of VaR",
}
_MOST_NAMED = 4
Rows = list[Any]  # of the ranking or the pairs, as named tuples


@dataclass
class Verdict:
    """The findings of a ranking and its pairs. Only adjusted p-values make anything significant."""

    ranking: pd.DataFrame
    pairs: pd.DataFrame
    significance: float
    horizon: int = 1
    period: str = "day"
    focus: str | None = None
    networks: Collection[str] = ()
    base_models: Collection[str] = ()

    def __post_init__(self) -> None:
        self.rows: Rows = list(self.ranking.itertuples())
        self.levels = _grouped((row.level, row) for row in self.rows)
        self.models = list(self.ranking["model"].unique())

    def sentences(self, caveats: Iterable[str] = ()) -> list[str]:
        """What was compared, what came first and how surely, what fails, and any limits."""
        limits = [*self._limits(), *caveats]
        return list(
            filter(None, [self._design(), self._result(), self._failures(), " ".join(limits)])
        )

    def _design(self) -> str:
        has_es = any(NO_ES not in row.reason for row in self.rows)
        measures = "Value-at-Risk (VaR)" + " and Expected Shortfall (ES)" * has_es
        days = sorted({f"{row.days:,}" for row in self.rows}, key=lambda text: (len(text), text))
        sentence = (
            f"{'One' if self.horizon == 1 else self.horizon}-{self.period} forecasts of {measures} "
            f"at {listed(map(percent, self.levels))} from {self._entrants()} were "
            f"{'compared' if len(self.models) > 1 else 'backtested'} on "
            f"{' to '.join(dict.fromkeys([days[0], days[-1]]))} {self.period}s"
        )
        if len(self.models) == 1:
            return f"{sentence}."
        scores = _grouped((rows[0].score_name, level) for level, rows in self.levels.items())
        named = [
            _SCORES[name] + f" {self._at(at)}" * (len(scores) > 1) for name, at in scores.items()
        ]
        return f"{sentence} by {', and by '.join(named)} (lower is better)."

    def _entrants(self) -> str:
        networks = [name for name in self.networks if name in self.models]
        networks.sort(key=lambda name: name != self.focus)
        base = [name for name in self.base_models if name in self.models and name not in networks]
        mean = [BENCHMARK] if base and BENCHMARK in self.models else []
        others = [name for name in self.models if name not in (*networks, *base, *mean)]
        networks = [network_name(name, self.networks) for name in networks]
        groups: list[Any] = [
            networks and f"the neural network{'s' * (len(networks) > 1)} {some_of(networks)}",
            base and counted(len(base), "base model"),
            mean and f"their average ({BENCHMARK})",
        ]
        if len(others) > _MOST_NAMED:
            others = [f"{len(others)} {'other ' * any(groups)}models"]
        return listed([*filter(None, groups), *others])

    def _result(self) -> str:
        contested = {level: rows for level, rows in self.levels.items() if len(rows) > 1}
        if not contested:
            return ""
        firsts = ([row.model for row in rows if row.rank == 1] for rows in contested.values())
        titles = (some_of(names) + " (tied)" * (len(names) > 1) for names in firsts)
        winners = _grouped(zip(titles, contested, strict=True))
        wins = listed(f"{names} {self._at(levels)}" for names, levels in winners.items())
        hardest = [pair for level in contested if (pair := self._hardest(level))]
        if not hardest:
            return f"The best score is that of {wins}."
        models = {pair.model for pair in hardest}
        subject = models.pop() if len(models) == 1 else "the best model"
        rivals = " or ".join(dict.fromkeys(pair.rival for pair in hardest))
        findings = _grouped((self._finding(pair), pair) for pair in hardest)
        clauses = [self._clause(finding, pairs) for finding, pairs in findings.items()]
        return (
            f"The best score is that of {wins}; against its hardest rival ({rivals}), {subject} "
            f"{listed(clauses)}."
        )

    def _hardest(self, level: float) -> Any:
        """The focus, or else the level's best model, against the best of the others."""
        model = self.focus if self.focus in self.models else self.levels[level][0].model
        own = self.pairs[(self.pairs["level"] == level) & (self.pairs["model"] == model)]
        return max(own.itertuples(), key=lambda pair: pair.difference, default=None)

    def _finding(self, pair: Any) -> str:
        if pair.difference == 0:
            return "ties"
        side = "better" if pair.difference < 0 else "worse"
        if isnan(pair.adjusted_p):
            return f"scores {side}, with no test possible,"
        if pair.adjusted_p < self.significance:
            return f"is significantly {side}"
        return f"scores {side}, but not significantly,"

    def _clause(self, finding: str, pairs: Rows) -> str:
        """Levels with one finding share it, with the p-value that is nearest to overturning it."""
        place = self._at([pair.level for pair in pairs])
        if finding == "ties":
            return f"ties {place}"
        sizes = sorted(abs(pair.difference) for pair in pairs)
        facts = f"by {' to '.join(dict.fromkeys(map(_size, (sizes[0], sizes[-1]))))}"
        if not isnan((p_values := sorted(pair.adjusted_p for pair in pairs))[0]):
            significant = p_values[0] < self.significance
            p_value = p_phrase(p_values[-1 if significant else 0])
            bound = "=" if len(pairs) == 1 else "≤" if significant else "≥"
            facts += f"; adjusted {p_value.replace('=', bound)}"
        return f"{finding} {place} ({facts})"

    def _failures(self) -> str:
        var, es = (
            [r for r in self.rows if getattr(r, f"{x}_result") == FAIL] for x in ("var", "es")
        )
        clauses: list[Any] = [
            var and f"reject the VaR of {self._culprits(var)}",
            es and f"find the ES of {self._culprits(es)} too low",
        ]
        if not var and not es:
            if not any(row.var_result == PASS for row in self.rows):
                return ""
            return (
                f"No backtest rejects any model at {percent(self.significance)} significance, "
                "allowing for the number of tests."
            )
        own = [row for row in self.rows if row.model == self.focus]
        passes = f"; {self.focus} passes them all" if own and all(r.passes for r in own) else ""
        return f"The backtests {', and '.join(filter(None, clauses))}{passes}."

    def _culprits(self, rows: Rows) -> str:
        """The focus with its levels, and the others by name, the most often rejected first."""
        levels = _grouped(sorted((row.model, row.level) for row in rows))
        if len({tuple(at) for at in levels.values()}) == 1 and len(levels) <= _MOST_NAMED:
            return f"{listed(levels)} ({self._at(next(iter(levels.values())))})"
        named = [f"{self.focus} ({self._at(levels[self.focus])})"] if self.focus in levels else []
        others = sorted(levels.keys() - {self.focus}, key=lambda name: (-len(levels[name]), name))
        return some_of([*named, *others])

    def _limits(self) -> Iterator[str]:
        firsts = [rows[0] for rows in self.levels.values()]
        if short := [row.level for row in firsts if isnan(row.mcs_p)]:
            needed = listed(f"{days_needed(level, self.horizon):,}" for level in short)
            yield f"A fair test between models {self._at(short)} takes {needed} {self.period}s."
        if unseen := sorted({row.level for row in self.rows if TOO_SHORT in row.reason}):
            yield f"No model can pass {self._at(unseen)}, where less than one hit is expected."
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
        if affected := [row.level for row in firsts if row.score_name == "fissler_ziegel"]:
            yield f"FZ0 is undefined {self._at(affected)}, since ES is not always positive."
        lacking = dict.fromkeys(row.model for row in self.rows if NO_ES in row.reason)
        if lacking and len(lacking) < len(self.models):
            best = [row for row in self.rows if getattr(row, "fz0_rank", None) == 1]
            winners = _grouped((row.model, row.level) for row in best)
            wins = [f"{model} {self._at(levels)}" for model, levels in winners.items()]
            joint = (
                f"; among the others, the best FZ0 score is that of {listed(wins)}" if wins else ""
            )
            yield f"There is no ES from {some_of(list(lacking))}{joint}."

    def _at(self, levels: Collection[float]) -> str:
        every = len(levels) == len(self.levels) > 1
        return "at every level" if every else f"at {listed(map(percent, levels))}"


def _size(difference: float) -> str:
    return f"{difference:.3f}" if difference >= 0.002 else f"{difference:.2g}"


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

"""Pass, fail or not tested: what the headline tests say of each model's VaR and ES."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.multiple_testing import holm
from dlrisk.backtests.registry import BACKTESTS
from dlrisk.core.levels import tail_probability

PASS, FAIL, NOT_TESTED = "pass", "fail", "not tested"
FEW_HITS = 10  # with fewer expected, the chi-square law of the coverage tests is a poor guide
NO_ES = "There are no ES forecasts."
TOO_SHORT = "Less than one hit is expected."
_HEADLINE = ("kupiec", "conditional_coverage", "realised_es")


def judge(
    samples: Sequence[Sample], simulation: Simulation, significance: float, exact: bool = True
) -> list[dict[str, Any]]:
    """For each sample, its raw and adjusted p-values and its results, as columns of the ranking.

    All of a model's headline tests, at all its levels, are adjusted together. So a true model
    fails anywhere with a probability of at most `significance`. With `exact`, samples with few
    expected hits get the exact coverage tests.
    """
    few = [exact and _independent_hits(sample) < FEW_HITS for sample in samples]
    raw = np.array([_p_values(*each, simulation) for each in zip(samples, few, strict=True)])
    adjusted, models = np.empty_like(raw), [(sample.model, sample.seed) for sample in samples]
    for model in set(models):
        own = np.array([each == model for each in models])
        adjusted[own] = holm(raw[own])
    return [
        {
            **{f"{test}_p": p for test, p in zip(_HEADLINE, own, strict=True)},
            **{f"{test}_adjusted_p": p for test, p in zip(_HEADLINE, allowed, strict=True)},
            "es_p": BACKTESTS["mcneil_frey_relative"](sample, simulation).p_value,
            "exact": is_exact,
            **_results(sample, allowed < significance),
        }
        for sample, is_exact, own, allowed in zip(samples, few, raw, adjusted, strict=True)
    ]


def result_phrase(row: Mapping[str, Any]) -> str:
    """A row of the ranking in a few words, such as "pass" or "ES fails"."""
    if "var_result" not in row:  # the first release stored only `passes`
        return PASS if row["passes"] else FAIL
    phrases = {
        (FAIL, FAIL): "both fail",
        (PASS, PASS): PASS,
        (PASS, NOT_TESTED): "VaR passes",
        (NOT_TESTED, NOT_TESTED): NOT_TESTED,
    }
    results = row["var_result"], row["es_result"]
    return phrases.get(results, "VaR fails" if results[0] == FAIL else "ES fails")


def _independent_hits(sample: Sample) -> float:
    """The hits expected among returns that do not overlap."""
    return round(len(sample.dates) / sample.horizon * tail_probability(sample.level), 9)


def _p_values(sample: Sample, exact: bool, simulation: Simulation) -> list[float]:
    variant = "_exact" if exact else ""
    tests = (f"kupiec{variant}", f"conditional_coverage{variant}", "realised_es")
    return [BACKTESTS[name](sample, simulation).p_value for name in tests]


def _results(sample: Sample, rejected: np.ndarray) -> dict[str, Any]:
    """A rejection stands however short the sample, but a pass needs a tail to have been seen."""
    unrejected = PASS if _independent_hits(sample) >= 1 else NOT_TESTED
    var = FAIL if rejected[:2].any() else unrejected
    es = NOT_TESTED if sample.es is None else FAIL if rejected[2] else unrejected
    reasons = {TOO_SHORT: unrejected == NOT_TESTED and NOT_TESTED in (var, es)}
    reasons[NO_ES] = sample.es is None
    return {
        "passes": var == PASS and (es == PASS or sample.es is None),
        "var_result": var,
        "es_result": es,
        "reason": " ".join(reason for reason, holds in reasons.items() if holds),
    }

from itertools import product

import numpy as np
import pytest
from arch.univariate import backtest as arch
from hypothesis import given
from hypothesis import strategies as st

from dlrisk.backtests.base import Simulation
from dlrisk.backtests.var import independence
from tests.backtests.tables import hits_on


@given(st.sets(st.integers(0, 58), min_size=1, max_size=30))
def test_agrees_with_arch(hit_days):
    hits = hits_on(60, *hit_days)
    returns, var = np.where(hits, -2.0, 0.0), np.ones(60)
    for ours, theirs in [
        (independence.independence(hits), arch.christoffersen_independence(returns, var)),
        (
            independence.conditional_coverage(hits, 0.95),
            arch.christoffersen_conditional_coverage(returns, var, 0.05),
        ),
    ]:
        assert ours[:2] == pytest.approx((theirs.stat, theirs.pval), abs=1e-6)


@pytest.mark.parametrize(("count", "expected"), [(1, 0.053), (6, 9.913), (10, 25.618)])
def test_isolated_hits_in_245_days(count, expected):
    hits = hits_on(245, *range(5, 5 + 10 * count, 10))
    assert round(independence.conditional_coverage(hits, 0.995).statistic, 3) == expected


@pytest.mark.parametrize(
    ("hit_days", "reason"), [((), "no day"), ((249,), "no day"), (range(250), "every day")]
)
def test_independence_says_why_it_cannot_be_judged(hit_days, reason):
    hits = hits_on(250, *hit_days)
    outcome = independence.independence(hits)
    assert np.isnan(outcome.statistic)
    assert f"{reason} follows a hit" in outcome.note
    assert np.isfinite(independence.conditional_coverage(hits, 0.99).p_value)


@pytest.mark.parametrize("days", [1, 2, 8])
def test_exact_p_values_match_a_count_of_all_sequences(days):
    sequences = np.array(list(product([False, True], repeat=days)))
    chances = np.where(sequences, 0.3, 0.7).prod(axis=1)
    outcomes = [independence.conditional_coverage_exact(hits, 0.7) for hits in sequences]
    ratios = np.array([outcome.statistic for outcome in outcomes])
    for ratio, p_value, _ in outcomes:
        assert p_value == pytest.approx(chances[ratios >= ratio - 1e-9].sum())


def test_simulated_p_values_approach_the_exact_and_asymptotic_ones_in_a_long_sample():
    hits = np.random.default_rng(3).random(20_000) < 0.05
    simulation = Simulation(draws=9999)
    exact = independence.conditional_coverage_exact(hits, 0.95).p_value
    assert exact == pytest.approx(independence.conditional_coverage(hits, 0.95).p_value, abs=0.01)
    simulated = independence.conditional_coverage_mc(hits, 0.95, simulation).p_value
    assert simulated == pytest.approx(exact, abs=0.015)
    assert independence.independence_mc(hits, 0.95, simulation).p_value == pytest.approx(
        independence.independence(hits).p_value, abs=0.02
    )

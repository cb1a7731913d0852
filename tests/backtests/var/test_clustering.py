from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dlrisk.backtests.base import Simulation, null_hits
from dlrisk.backtests.var import independence
from dlrisk.backtests.var.independence import dynamic_quantile
from tests.backtests.tables import hits_on

QUICK = Simulation(draws=199)


def squared_waits(days, hit_days):
    return np.sum(np.diff([0, *(np.array(hit_days) + 1), days]) ** 2)


def test_simulated_hits_are_independent_at_the_promised_rate():
    hits = null_hits(50, 0.9, Simulation(draws=9999)).toarray()
    np.testing.assert_allclose(hits.mean(axis=0), 0.1, atol=0.012)
    assert hits.sum(axis=1).var() == pytest.approx(50 * 0.1 * 0.9, rel=0.05)


@pytest.mark.parametrize(
    "hit_days", [(7, 8, 30, 31, 33, 150), (0, 40, 45, 120), (20, 60, 61, 199), (0, 3, 90, 199)]
)
def test_duration_matches_scipys_censored_fits(hit_days):
    censored = [hit_days[0] + 1] * (hit_days[0] > 0) + [199 - hit_days[-1]] * (hit_days[-1] < 199)
    waits = np.diff(hit_days)
    data = stats.CensoredData(uncensored=waits, right=censored)

    def likelihood(law):
        fitted = law(*law.fit(data, floc=0))
        return fitted.logpdf(waits).sum() + fitted.logsf(censored).sum()

    outcome = independence.duration(hits_on(200, *hit_days), 0.975, QUICK)
    expected = 2 * (likelihood(stats.weibull_min) - likelihood(stats.expon))
    assert outcome.statistic == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("hit_days", [(2, 3, 5), (1, 6, 9), (0, 1, 2, 4, 9, 10, 11)])
def test_ziggel_matches_a_count_of_all_placements(hit_days):
    days, count = 14, len(hit_days)
    every = np.array([squared_waits(days, placed) for placed in combinations(range(days), count)])
    observed, hits = squared_waits(days, hit_days), hits_on(days, *hit_days)
    statistic, p_value, _ = independence.ziggel_independence(hits, Simulation(draws=19_999))
    assert statistic == observed
    assert np.mean(every > observed) - 0.01 < p_value < np.mean(every >= observed) + 0.01
    combined = abs(count / (days * 0.1) - 1) / 2 + max(observed / every.mean() - 1, 0) / 2
    outcome = independence.ziggel_conditional_coverage(hits, 0.9, QUICK)
    assert outcome.statistic == pytest.approx(combined)


@given(st.sets(st.integers(0, 79), max_size=20), st.booleans())
def test_dynamic_quantile_matches_least_squares(hit_days, constant):
    hits = hits_on(80, *hit_days)
    var = np.ones(80) if constant else 1 + np.random.default_rng(0).random(80)
    y = hits - 0.05
    design = np.column_stack([np.ones(76), var[4:], *(y[4 - lag : -lag] for lag in range(1, 5))])
    coefficients, _, rank, _ = np.linalg.lstsq(design, y[4:])
    expected = np.sum((design @ coefficients) ** 2) / (0.05 * 0.95)
    outcome = dynamic_quantile(hits, var, 0.95, QUICK)
    assert outcome.statistic == pytest.approx(expected)
    assert f"{stats.chi2.sf(expected, rank):.4g}" in outcome.note


def test_a_cluster_without_back_to_back_hits_is_found():
    hits = hits_on(1000, *range(500, 550, 2))
    assert independence.duration(hits, 0.975, QUICK).p_value < 0.01
    assert independence.ziggel_independence(hits, QUICK).p_value < 0.01
    assert independence.ziggel_conditional_coverage(hits, 0.975, QUICK).p_value < 0.01
    assert dynamic_quantile(hits, np.ones(1000), 0.975, QUICK).p_value < 0.01

import numpy as np
import pandas as pd
import pytest
from arch.univariate import backtest as arch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dlrisk.backtests.base import Simulation
from dlrisk.backtests.var import coverage
from tests.backtests.tables import hits_on


def count_of(hits, days):
    return hits_on(days, *range(hits))


@pytest.mark.parametrize(
    ("hits", "days", "level", "printed", "digits"),
    [
        (57, 1043, 0.95, 0.46147, 5),  # MATLAB's Risk Management Toolbox
        (253, 4523, 0.95, 3.2368, 4),
        (1, 245, 0.995, 0.044, 3),  # Meza (2026)
        (3, 245, 0.995, 1.837, 3),
        (6, 245, 0.995, 9.610, 3),
        (10, 245, 0.995, 24.763, 3),
        (14, 245, 0.995, 43.343, 3),
        (0, 250, 0.99, 5.025, 3),
        (200, 4000, 0.95, 0, 12),
    ],
)
def test_kupiec_gives_the_published_values(hits, days, level, printed, digits):
    outcome = coverage.kupiec(count_of(hits, days), level)
    assert round(outcome.statistic, digits) == printed
    assert outcome.p_value == pytest.approx(stats.chi2.sf(outcome.statistic, 1))


def test_every_kupiec_statistic_of_totic_follows_from_its_count(reference_data):
    printed = pd.read_csv(reference_data / "papers" / "totic2016_backtests.csv")
    ours = [coverage.kupiec(count_of(r.exceedances, r.n), r.level) for r in printed.itertuples()]
    assert len(ours) == 102
    np.testing.assert_allclose([o.statistic for o in ours], printed["kupiec_lr"], atol=1e-4)
    np.testing.assert_allclose([o.p_value for o in ours], printed["kupiec_p"], atol=1e-4)


@given(st.integers(0, 300), st.sampled_from([0.95, 0.975, 0.99]))
def test_counts_agree_with_scipy_and_arch(count, level):
    hits, p = count_of(count, 300), round(1 - level, 6)
    returns, var = np.where(hits, -2.0, 0.0), np.ones(300)
    exact = stats.binomtest(count, 300, p).pvalue
    assert coverage.binomial(hits, level).p_value == pytest.approx(exact, rel=1e-9, abs=1e-300)
    assert coverage.kupiec(hits, level).statistic == pytest.approx(
        arch.kupiec_pof(returns, var, p).stat, abs=1e-9
    )
    light = arch.traffic_light(returns, var, p, window=300)
    probability, at_least, zone = coverage.traffic_light(hits, level)
    assert (probability, at_least) == pytest.approx((light.probability, light.type1_error))
    assert zone == light.zone


def test_the_basel_zones():
    zones = [coverage.traffic_light_zone(count, 250, 0.99) for count in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert coverage.traffic_light_zone(0, 3, 0.995) == "green"


def test_z_is_the_standardised_count():
    z, p_value, _ = coverage.binomial_z(count_of(8, 250), 0.99)
    assert z == pytest.approx((8 - 2.5) / stats.binom.std(250, 0.01))
    assert p_value == pytest.approx(2 * stats.norm.sf(z))


def test_exact_kupiec_does_not_reject_a_year_without_hits():
    outcome = coverage.kupiec_exact(count_of(0, 250), 0.99)
    as_extreme = stats.binom.pmf(0, 250, 0.01) + stats.binom.sf(6, 250, 0.01)
    assert outcome.p_value == pytest.approx(as_extreme)
    assert coverage.kupiec(count_of(0, 250), 0.99).p_value < 0.05 < outcome.p_value


def test_dufour_p_values_spread_over_the_range_that_ties_allow():
    hits = count_of(1, 245)  # the exact range is 0.639 to 1
    p_values = [coverage.kupiec_mc(hits, 0.995, Simulation(seed)).p_value for seed in range(60)]
    assert 0.61 < min(p_values) < 0.68
    assert max(p_values) > 0.96


@pytest.mark.parametrize("test", [coverage.kupiec_mc, coverage.ziggel_coverage])
def test_breaking_ties_gives_the_right_size_with_one_expected_hit(test):
    counts = np.random.default_rng(1).binomial(245, 0.005, 800)
    p_values = [
        test(count_of(count, 245), 0.995, Simulation(seed, 99)).p_value
        for seed, count in enumerate(counts)
    ]
    assert np.mean(np.array(p_values) <= 0.2) == pytest.approx(0.2, abs=0.04)

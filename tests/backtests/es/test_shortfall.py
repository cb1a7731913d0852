"""The tests of ES that need no PIT."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from dlrisk.backtests.base import TAIL_STEPS, Simulation
from dlrisk.backtests.comparison.scores import fz0_losses, pinball_losses
from dlrisk.backtests.es import calibration, regression
from dlrisk.backtests.es.exceedances import mcneil_frey, mcneil_frey_relative
from dlrisk.backtests.es.regression import fit_jointly, quantile_line
from tests.backtests.tables import normal_table

QUICK = Simulation(draws=199)
NORMAL_TAIL = stats.norm.isf(0.025 * TAIL_STEPS) - stats.norm.isf(0.025)
NORMAL_TAIL /= NORMAL_TAIL.mean()


def arrays(days=1000, seed=1):
    table = normal_table({"true": 1}, days, seed=seed)
    return (table[name].to_numpy() for name in ("return", "var", "es", "sigma"))


def joint_statistics(returns, var, es, sigma, p=0.025):
    """Z1, Z2 and both statistics of Nolde and Ziegel, in the matrix form of their paper."""
    hits = -returns > var
    ratios = -returns * hits / es
    identification = np.column_stack([p - hits, var - es + hits * (-returns - var) / p])
    test_function = np.column_stack([(es - var) / p, np.ones(len(var))]) / sigma[:, None]
    walds = [
        v.sum(axis=0) @ np.linalg.solve(v.T @ v, v.sum(axis=0))
        for v in (identification, (test_function * identification).sum(axis=1, keepdims=True))
    ]
    return ratios.sum() / hits.sum() - 1, ratios.mean() / p - 1, *walds


def test_joint_tests_match_their_definitions_and_a_simulation_of_whole_samples():
    returns, var, es, sigma = arrays(600)
    rest = 0.975, Simulation(draws=4999), NORMAL_TAIL
    outcomes = [
        calibration.acerbi_szekely_z1(returns, var, es, *rest),
        calibration.acerbi_szekely_z2(returns, var, es, *rest),
        calibration.nolde_ziegel(returns, var, es, *rest),
        calibration.nolde_ziegel_general(returns, var, es, sigma, *rest),
    ]
    observed = joint_statistics(returns, var, es, sigma)
    assert [outcome.statistic for outcome in outcomes] == pytest.approx(observed)
    samples = sigma * np.random.default_rng(0).standard_normal((2500, 600))
    null = np.array([joint_statistics(sample, var, es, sigma) for sample in samples])
    expected = np.mean(null > observed, axis=0)
    assert [outcome.p_value for outcome in outcomes] == pytest.approx(expected, abs=0.03)


def test_z2_has_the_critical_value_of_acerbi_and_szekely():
    var, es = np.full(250, 1.96), np.full(250, 2.338)
    returns = np.r_[np.full(10, -1.70 * 6.25 * 2.338 / 10), np.zeros(240)]
    statistic, p_value, note = calibration.acerbi_szekely_z2(
        returns, var, es, 0.975, Simulation(draws=19_999)
    )
    assert (statistic, p_value) == pytest.approx((0.70, 0.05), abs=0.006)
    assert "no forecast distribution" in note


def test_mcneil_frey_is_a_one_sided_t_test_in_a_long_sample():
    returns, var, es, sigma = arrays(20_000)
    hits = -returns > var
    expected = stats.ttest_1samp(((-returns - es) / sigma)[hits], 0, alternative="greater")
    outcome = mcneil_frey(returns, es, hits, Simulation(), sigma)
    assert outcome.statistic == pytest.approx(expected.statistic)
    assert outcome.p_value == pytest.approx(expected.pvalue, abs=0.04)
    assert mcneil_frey(returns, 0.95 * es, hits, QUICK).p_value < 0.01
    assert mcneil_frey(returns, 1.05 * es, hits, QUICK).p_value > 0.99


def test_the_relative_mcneil_frey_is_the_standardised_one_where_es_follows_sigma():
    returns, var, es, sigma = arrays(2000)
    hits = -returns > var
    standardised = mcneil_frey(returns, es, hits, QUICK, sigma)
    assert mcneil_frey_relative(returns, es, hits, QUICK)[:2] == pytest.approx(standardised[:2])
    assert "not always positive" in mcneil_frey_relative(returns + 9, es - 9, hits, QUICK).note


def test_ties_are_broken_anew_for_each_series():
    series = np.random.default_rng(0).standard_normal((200, 250))
    p_values = [QUICK.for_sample(each, 0.99).p_value(1.0, np.ones(999)) for each in series]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@given(st.integers(0, 1000), st.booleans())
def test_the_quantile_line_solves_the_linear_programme(seed, stepwise):
    rng = np.random.default_rng(seed)
    x, weights = rng.random(60), 0.5 + rng.random(60)
    x = x.round(1) if stepwise else x
    y = x + (1 + x) * rng.standard_t(4, 60)
    design = np.column_stack([np.ones(60), x, np.eye(60), -np.eye(60)])
    costs, bounds = (
        np.r_[0, 0, 0.9 * weights, 0.1 * weights],
        [(None, None)] * 2 + [(0, None)] * 120,
    )
    best = optimize.linprog(costs, A_eq=design, b_eq=y, bounds=bounds).fun
    line, _ = quantile_line(y, x, weights, 0.9)
    assert weights @ pinball_losses(-y, line, 0.9) == pytest.approx(best)


def test_the_joint_fit_minimises_fz0():
    returns, _, es, _ = arrays(500)
    x, losses = stats.zscore(es), 100 * (returns.max() - returns)
    fit = fit_jointly(losses, x, 0.95, es_slope=True)

    def loss(b):
        return fz0_losses(-losses, b[0] + b[1] * x, b[2] + b[3] * x, 0.95).mean()

    best = [losses.mean() + 2, 0.5, losses.mean() + 3, 0.5]
    for _ in range(2):
        options = {"xatol": 1e-6, "fatol": 1e-12, "maxfev": 3000}
        best = optimize.minimize(loss, best, method="Nelder-Mead", options=options).x
    assert fit.coefficients == pytest.approx(best[2:], abs=1e-3)


@pytest.mark.slow
def test_the_regressions_standard_errors_match_the_spread_of_its_estimates():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 2000)
    samples = 20 + (2 + x) * rng.standard_normal((200, 2000))
    fits = [fit_jointly(losses, x, 0.95, es_slope=True) for losses in samples]
    coefficients = np.array([fit.coefficients for fit in fits])
    errors = np.sqrt([np.diag(fit.covariance) for fit in fits]).mean(axis=0)
    assert coefficients.mean(axis=0) == pytest.approx([20 + 2 * 2.0627, 2.0627], abs=0.04)
    assert errors == pytest.approx(coefficients.std(axis=0), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    "test",
    [
        regression.intercept,
        regression.strict,
        lambda *sample: regression.intercept_bootstrap(*sample, Simulation(draws=99)),
        lambda *sample: regression.strict_bootstrap(*sample, Simulation(draws=99)),
    ],
)
def test_es_regressions_tell_right_from_too_low(test):
    returns, _, es, _ = arrays(2000)
    assert test(returns, es, 0.975).p_value > 0.1
    assert test(returns, 0.75 * es, 0.975).p_value < 0.03


def test_a_constant_forecast_has_an_intercept_but_no_slope():
    returns = np.random.default_rng(0).standard_normal(4000)
    es = np.full(4000, 2.2)
    tail = np.sort(-returns)[-100:]
    error = np.sqrt((tail.var() + 0.975 * (tail.mean() - tail.min()) ** 2) / 100)
    t = regression.intercept(returns, es, 0.975).statistic
    assert t == pytest.approx((tail.mean() - 2.2) / error, rel=0.03)
    assert "constant" in regression.strict(returns, es, 0.975).note


def test_z2_matches_the_example_of_another_implementation():
    """The README of Puig Codina's EStest: t(5) returns against a standard normal forecast."""
    returns = np.random.RandomState(0).standard_t(5, 250)
    var = np.full(250, stats.norm.ppf(0.95))
    outcome = calibration.acerbi_szekely_z2(returns, var, stats.norm.pdf(var) / 0.05, 0.95, QUICK)
    assert outcome.statistic == pytest.approx(1.5893348791528705)

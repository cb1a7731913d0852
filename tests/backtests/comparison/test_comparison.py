import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS, StepM
from scipy import stats

from dlrisk.backtests.comparison import bootstrap, scores, stability
from dlrisk.backtests.comparison.bootstrap import model_confidence_set
from dlrisk.backtests.comparison.differences import days_needed, diebold_mariano, long_run_deviation
from dlrisk.backtests.comparison.scores import fz0_losses, pinball_losses


def losses(*means, days=400):
    noise = np.random.default_rng(0).standard_normal((days + 1, len(means)))
    return noise[1:] + 0.5 * noise[:-1] + means


@pytest.mark.parametrize(("horizon", "lags", "degrees"), [(1, 8, 399), (10, 35, 39), (300, 905, 1)])
def test_diebold_mariano_is_a_regression_with_newey_west_errors(horizon, lags, degrees):
    """The lags are the cube root of 400, rounded up, and three for each day of overlap."""
    first, second = losses(0, 0.2).T
    statistic, p_value, _ = diebold_mariano(first, second, horizon)
    assert p_value == pytest.approx(2 * stats.t.sf(abs(statistic), degrees))
    if lags < 400:
        fit = sm.OLS(first - second, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
        assert statistic == pytest.approx(fit.tvalues[0])


def test_a_comparison_needs_ten_runs_of_hits():
    assert [days_needed(level) for level in (0.95, 0.975, 0.995)] == [200, 400, 2000]
    assert days_needed(0.975, 10) == 2200


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_rounding_is_a_tie_and_a_small_lead_is_none_in_any_unit(unit):
    first, second = unit * losses(0, 0).T
    assert diebold_mariano(first, first * (1 + 1e-14))[:2] == (0, 1)
    assert diebold_mariano(first, first + 1e-6 * second).statistic != 0


def test_the_confidence_set_is_archs_but_for_the_draws():
    table = losses(0.1, 1, 0, 0.2, 0.05)
    expected = MCS(table, size=0.1, reps=2000, seed=3)
    expected.compute()
    p_values = model_confidence_set(table, seed=3)
    assert p_values == pytest.approx(expected.pvalues["Pvalue"].sort_index().to_numpy(), abs=0.05)
    assert p_values[1] < 0.01


def test_the_studentised_set_of_two_models_is_the_t_test_of_their_block_means():
    table = losses(0.2, 0)
    means = (table[:, 0] - table[:, 1]).reshape(20, 20).mean(axis=1)
    p_values = bootstrap.studentised_confidence_set(table)
    assert p_values[table.mean(axis=0).argmin()] == 1
    assert p_values.min() == pytest.approx(stats.ttest_1samp(means, 0).pvalue, abs=0.03)


def test_a_resample_draws_as_many_blocks_as_there_are_and_counts_itself():
    assert set(bootstrap._times_drawn(7, 0).sum(axis=0)) == {7}
    assert bootstrap.upper_p(np.array([2.0]), np.array([[1.0, 2.0, 3.0]])) == [0.75]


def test_the_step_down_finds_the_rivals_that_archs_does():
    table = losses(0, -0.8, -0.6, 0, 0, 0)
    expected = StepM(table[:, 0], table[:, 1:], size=0.025, reps=300, seed=0)
    expected.compute()
    resampled = bootstrap.studentised(table.T[0] - table.T[1:], np.arange(400) // 8, 50, seed=0)
    assert list(np.flatnonzero(bootstrap.step_down(*resampled) < 0.05)) == [0, 1]
    assert expected.superior_models == [0, 1]


def test_the_step_down_of_independent_pairs_is_sidaks():
    differences = np.random.default_rng(1).standard_normal((8, 3000))
    observed, null = bootstrap.studentised(differences, np.arange(3000) // 10, 300, seed=0)
    least = 2 * stats.norm.sf(np.abs(observed).max())
    assert bootstrap.step_down(observed, null).min() == pytest.approx(
        1 - (1 - least) ** 8, abs=0.04
    )


@pytest.mark.parametrize(("significance", "published"), [(0.05, 3.012), (0.1, 2.766)])
def test_the_fluctuation_test_has_giacomini_and_rossis_critical_values(significance, published):
    assert stability.fluctuation_limit(1000, significance) == pytest.approx(published, abs=0.03)


def test_a_lead_that_turns_into_a_lag_is_seen_by_the_fluctuation_test_alone():
    differences = losses(0)[:, 0] + np.repeat([-1, 1], 200)
    assert diebold_mariano(differences, np.zeros(400)).p_value > 0.3
    deviation = long_run_deviation(differences, 1)
    path = stability.fluctuation_path(differences, deviation)
    sums = pd.Series(differences).rolling(120).sum().dropna()
    assert path == pytest.approx(sums.to_numpy() / deviation / 120**0.5)
    assert stability.fluctuation_p(np.abs(path).max(), 400) < 0.05


def test_giacomini_and_whites_statistic_is_the_wald_test_of_a_regression_on_the_state():
    turbulent, blocks = np.arange(400) // 40 % 2 == 1, np.arange(400) // 8
    differences = losses(0, 0).T + np.outer([0, 1], turbulent - 0.5)
    statistics, p_values = stability.giacomini_white(differences, turbulent, blocks, 50, seed=0)
    regression = sm.OLS(differences[0], np.column_stack([np.ones(400), turbulent]))
    fit = regression.fit(cov_type="cluster", cov_kwds={"groups": blocks, "use_correction": False})
    assert statistics[0] == pytest.approx(fit.wald_test(np.eye(2), scalar=True).statistic)
    assert p_values[1] < 0.01 < p_values[0]


def test_a_day_is_turbulent_by_the_returns_known_before_it():
    returns = np.r_[np.zeros(60), 1, np.zeros(39)]
    assert list(np.flatnonzero(stability.turbulent_days(returns, 5))) == list(range(65, 85))


def test_elementary_scores_add_up_to_pinball_and_to_fz0():
    rng, thresholds = np.random.default_rng(0), np.linspace(-6, 6, 60_000)
    returns, var, step = rng.standard_normal(300), rng.uniform(1, 2, 300), 12 / 59_999
    area = scores.var_scores(returns, var, 0.95, thresholds).sum() * step
    assert area == pytest.approx(pinball_losses(returns, var, 0.95).mean(), rel=1e-3)
    first, second = ((returns, scale * var, scale * var + 0.5, 0.95) for scale in (1, 0.6))
    gaps = scores.es_scores(*first, thresholds) - scores.es_scores(*second, thresholds)
    expected = np.mean(fz0_losses(*first) - fz0_losses(*second))
    area = np.sum((gaps / thresholds**2)[thresholds > 0.5]) * step
    assert area + gaps[-1] / 6 == pytest.approx(expected, 1e-3)  # the gap is constant beyond 6


def test_identical_models_tie():
    good, bad = losses(0, 1).T
    assert list(model_confidence_set(np.column_stack([bad, good, good, bad]))) == [0, 1, 1, 0]
    assert list(model_confidence_set(np.column_stack([good, good]))) == [1, 1]
    assert diebold_mariano(good, good)[:2] == (0, 1)


def test_a_constant_difference_has_no_standard_error():
    daily = np.full(50, 0.25)
    assert "same amount" in diebold_mariano(daily, daily + 1).note
    assert list(model_confidence_set(np.column_stack([daily, daily + 1]))) == [1, 0]

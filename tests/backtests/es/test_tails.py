"""The tests that work from the PIT."""

import numpy as np
import pytest
from scipy import optimize, stats

from dlrisk.backtests.base import Simulation
from dlrisk.backtests.es import pit as pit_tests


def pit_of(scale, days=1000, seed=1):
    return stats.norm.cdf(scale * np.random.default_rng(seed).standard_normal(days))


@pytest.mark.parametrize(("scale", "days"), [(1, 1000), (1.4, 1000), (1, 60), (3, 30)])
def test_berkowitz_matches_a_direct_maximisation(scale, days):
    pit, cut = pit_of(scale, days), stats.norm.ppf(0.05)
    z = stats.norm.ppf(pit)

    def loss(parameters):
        mean, deviation = parameters[0], np.exp(parameters[1])
        tail = stats.norm.logpdf(z[z < cut], mean, deviation).sum()
        return -tail - np.sum(z >= cut) * stats.norm.logsf(cut, mean, deviation)

    best = optimize.minimize(loss, [0, 0], method="BFGS")
    outcome = pit_tests.berkowitz(pit, 0.95)
    assert outcome.statistic == pytest.approx(2 * (loss([0, 0]) - best.fun), abs=1e-5)


def test_the_berkowitz_bootstrap_approaches_chi_square():
    pit = pit_of(1, 4000)
    outcome = pit_tests.berkowitz_bootstrap(pit, 0.95, Simulation())
    assert outcome.p_value == pytest.approx(pit_tests.berkowitz(pit, 0.95).p_value, abs=0.03)
    # Chi-square(2) has an excess kurtosis of 6, which asks for 3,073 draws.
    assert pit_tests.andrews_buchinsky_draws(6) == 3073
    assert 2000 < int(outcome.note.split()[0]) < 5000


def test_a_loss_that_was_forecast_as_impossible_rejects_and_says_so():
    pit = np.r_[pit_of(1, 250), 0]
    for test in (pit_tests.berkowitz, pit_tests.wong):
        assert test(pit, 0.975).p_value < 0.001
        assert "impossible" in test(pit, 0.975).note


@pytest.mark.parametrize(
    ("level", "count", "mean", "expected"), [(0.95, 16, -2.155, 0.1596), (0.99, 6, -3.141, 0.0016)]
)
def test_wong_on_the_cases_of_totic(level, count, mean, expected):
    pit = np.r_[np.full(count, stats.norm.cdf(mean)), np.full(200, 0.5)]
    assert pit_tests.wong(pit, level)[:2] == pytest.approx((mean, expected), abs=5e-5)


def test_wong_matches_simulation_through_the_null_mean():
    tail = stats.norm.ppf(0.025 * np.random.default_rng(0).random((100_000, 5))).mean(axis=1)
    null_mean = -stats.norm.pdf(stats.norm.ppf(0.025)) / 0.025
    for offset in (-0.5, -0.1, -1e-3, -1e-4, 0, 1e-4, 1e-3, 0.1, 0.37):
        p_value = pit_tests.saddlepoint_p_value(null_mean + offset, 5, 0.975)
        assert p_value == pytest.approx(np.mean(tail <= null_mean + offset), abs=0.004)


def test_nass_gives_pearsons_statistic_its_exact_variance():
    pit = pit_of(1.2, 250)
    cells = np.r_[np.full(8, 0.025 / 8), 0.975]
    observed = np.histogram(pit, np.r_[0, cells.cumsum()])[0]
    pearson = stats.chisquare(observed, 250 * cells).statistic
    null = np.random.default_rng(0).multinomial(250, cells, 100_000)
    correction = 2 * 8 / stats.chisquare(null, 250 * cells, axis=1).statistic.var()
    statistic, p_value, _ = pit_tests.kratz(pit, 0.975)
    assert statistic == pytest.approx(correction * pearson, rel=0.03)
    assert p_value == pytest.approx(stats.chi2.sf(statistic, 8 * statistic / pearson))


def test_du_escanciano_matches_its_definition():
    pit = pit_of(1.1)
    centred = (0.025 - pit) * (pit <= 0.025) / 0.025 - 0.0125
    null_deviation = np.std(np.maximum(1 - np.linspace(0, 1, 200_001) / 0.025, 0))
    z = pit_tests.du_escanciano(pit, 0.975).statistic
    assert z == pytest.approx(centred.mean() * np.sqrt(1000) / null_deviation, rel=1e-3)
    correlations = [np.mean(centred[j:] * centred[:-j]) / np.mean(centred**2) for j in range(1, 6)]
    outcome = pit_tests.du_escanciano_conditional(pit, 0.975, Simulation(draws=99))
    assert outcome.statistic == pytest.approx(1000 * np.sum(np.square(correlations)))

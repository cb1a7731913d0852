import numpy as np
import pytest
from arch import arch_model

from tests.classical.helpers import forecast
from tests.simulated import garch_returns

WINDOW = garch_returns(500).to_numpy()


def test_the_square_root_of_time():
    day, ten = forecast(WINDOW, "gjr-t"), forecast(WINDOW, "gjr-t", horizon=10, scaling="sqrt")
    assert ten.var == pytest.approx(np.sqrt(10) * day.var)
    assert ten.es == pytest.approx(np.sqrt(10) * day.es)
    assert ten.distribution.cdf(ten.days, -ten.var[:, 0]) == pytest.approx(0.01)
    assert ten.note == "10 days by the square root of time."


def test_a_model_without_a_distribution_says_that_it_scales():
    assert "square root of time" in forecast(WINDOW, "gev", horizon=10).note


def test_simulated_normal_days_add_up_to_a_normal():
    day, ten = forecast(WINDOW, "normal"), forecast(WINDOW, "normal", horizon=10)
    mean = WINDOW.mean()
    assert ten.var == pytest.approx(np.sqrt(10) * (day.var + mean) - 10 * mean, rel=0.03)
    assert ten.es == pytest.approx(np.sqrt(10) * (day.es + mean) - 10 * mean, rel=0.03)
    assert ten.distribution.cdf(ten.days, -ten.var[:, 0]) == pytest.approx(0.01, rel=0.05)
    assert ten.note == "10 days by simulation of 8,192 paths."


def test_historical_paths_are_sums_of_resampled_days():
    sums = np.random.default_rng(0).choice(WINDOW, (200_000, 10)).sum(axis=1)
    result = forecast(WINDOW, "hs", params={"paths": 2**16}, horizon=10)
    assert result.var.item() == pytest.approx(-np.quantile(sums, 0.01), rel=0.02)


def test_riskmetrics_keeps_its_variance_and_fattens_its_tail():
    params = {"paths": 2**16}
    day, ten = (forecast(WINDOW, "ewma-normal", [0.995], params, horizon=h) for h in (1, 10))
    assert ten.sigma == pytest.approx(np.sqrt(10) * day.sigma, rel=0.01)
    assert ten.es > 1.05 * np.sqrt(10) * day.es


def test_garch_paths_agree_with_archs_simulation():
    fit = arch_model(100 * WINDOW, o=1, dist="t").fit(disp="off")
    rng, nu = np.random.default_rng(0), fit.params["nu"]
    paths = fit.forecast(
        horizon=10,
        method="simulation",
        simulations=200_000,
        rng=lambda size: rng.standard_t(nu, size) * np.sqrt((nu - 2) / nu),
    ).simulations.values[-1]
    result = forecast(WINDOW, "gjr-t", params={"paths": 2**16}, horizon=10)
    assert result.var.item() == pytest.approx(-np.quantile(paths.sum(axis=1), 0.01) / 100, rel=0.02)


def test_simulation_error_averages_out_over_the_days():
    returns = garch_returns(300).to_numpy()
    options = {"levels": [0.995], "params": {"include_mean": False}, "window": 200}
    day, ten = (forecast(returns, "normal", **options, horizon=h) for h in (1, 10))
    assert np.mean(ten.var / day.var) == pytest.approx(np.sqrt(10), rel=0.005)

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.registry import BASE_MODELS
from dlrisk.core.forecast import Schedule
from dlrisk.data.embedded import sp500
from tests.classical.helpers import forecast
from tests.simulated import garch_returns

RETURNS = garch_returns(560).to_numpy()
WINDOW = RETURNS[:500]


def true_sigmas(returns):
    variances = [1e-4]
    for value in returns:
        variances.append(2e-6 + (0.03 + 0.1 * (value < 0)) * value**2 + 0.9 * variances[-1])
    return np.sqrt(variances)


@pytest.fixture(scope="module")
def oracle():
    fit = arch_model(100 * WINDOW, o=1, dist="t").fit(disp="off")
    sigma = np.sqrt(fit.forecast().variance.iloc[-1, 0])
    return fit.params["mu"] / 100, sigma / 100, fit.params["nu"], np.sort(fit.std_resid)


def test_the_fitted_law_agrees_with_arch(oracle):
    mean, sigma, nu, _ = oracle
    var = sigma * stats.t.ppf(0.99, nu) * np.sqrt((nu - 2) / nu)
    assert forecast(WINDOW, "gjr-t").var.item() == pytest.approx(var - mean, rel=3e-3)
    without = forecast(WINDOW, "gjr-t", params={"include_mean": False})
    assert without.var.item() == pytest.approx(var, rel=3e-3)


def test_filtered_simulation_agrees_with_arch(oracle):
    mean, sigma, _, z = oracle
    result = forecast(WINDOW, "fhs")
    assert result.var.item() == pytest.approx(-mean - sigma * z[4], rel=3e-3)
    assert result.es.item() == pytest.approx(-mean - sigma * z[:5].mean(), rel=3e-3)
    drawn = forecast(WINDOW, "fhs", params={"draws": 200_000})
    assert drawn.es == pytest.approx(result.es, rel=0.02)


def test_the_pareto_tail_agrees_with_arch_and_scipy(oracle):
    mean, sigma, _, z = oracle
    shape, _, scale = stats.genpareto.fit(z[50] - z[:50], floc=0)
    quantile = stats.genpareto.isf(0.1, shape, -z[50], scale)
    assert forecast(WINDOW, "evt-hhs").var.item() == pytest.approx(
        sigma * quantile - mean, rel=3e-3
    )


def test_totics_t_shortfall_lacks_the_scaling(oracle):
    _, sigma, nu, _ = oracle
    t = stats.t.ppf(0.99, nu)
    hers = sigma * stats.t.pdf(t, nu) / 0.01 * (nu + t**2) / (nu - 1)
    result = forecast(WINDOW, "gjr-t", params={"include_mean": False, "unscaled_t_es": True})
    assert result.es.item() == pytest.approx(hers, rel=5e-3)


@pytest.mark.parametrize(
    ("model", "tolerance"), [("gjr-t", 0.06), ("fhs", 0.08), ("evt-hhs", 0.08), ("caviar", 0.12)]
)
def test_the_right_model_is_close_to_the_truth(model, tolerance):
    returns = garch_returns(5000).to_numpy()
    law = stats.t(7, scale=np.sqrt(5 / 7))
    sigmas, quantile = true_sigmas(returns)[4000:], law.ppf(0.975)
    result = forecast(returns, model, [0.975], window=4000, refit=250)
    shortfall = law.expect(lb=quantile, conditional=True)
    assert np.mean(abs(result.var[:, 0] / (sigmas * quantile) - 1)) < tolerance
    assert np.mean(abs(result.es[:, 0] / (sigmas * shortfall) - 1)) < tolerance


def test_runs_begun_on_different_days_agree():
    returns = np.diff(np.log(sp500().to_numpy()))[4000:5100]
    early, late = (
        forecast_models(returns[first:], BASE_MODELS, [0.99], Schedule()) for first in (0, 137)
    )
    for model in BASE_MODELS:
        assert np.mean(abs(late[model].var / early[model].var[137:] - 1) < 0.01) >= 0.99, model


def test_between_refits_sigma_still_follows_the_returns():
    daily, sparse = forecast(RETURNS, "gjr-t"), forecast(RETURNS, "gjr-t", refit=20)
    assert sparse.var[::20] == pytest.approx(daily.var[::20], rel=2e-3)
    assert np.corrcoef(sparse.sigma, daily.sigma)[0, 1] > 0.98
    assert len(np.unique(sparse.sigma)) == len(sparse.sigma)


def test_the_filter_is_chosen_by_its_criterion():
    returns = garch_returns(1000, nu=1e6).to_numpy()
    candidates = {"variances": ["gjr"], "laws": ["normal", "skewged"]}
    for criterion, winner in [("likelihood", "gjr-skewged"), ("bic", "gjr-normal")]:
        result = forecast(
            returns, "best-garch", [0.99], {**candidates, "criterion": criterion}, window=1000
        )
        assert result.var == forecast(returns, winner, window=1000).var
        assert f"{winner} 100%" in result.note


def test_the_choice_of_filter_moves_with_the_window():
    returns = np.r_[garch_returns(400, nu=1e6), garch_returns(400, nu=3)]
    params = {"filter": "best", "variances": ["garch"], "laws": ["normal", "t"], "criterion": "bic"}
    chosen = forecast(returns, "evt-hhs", params=params, window=400)
    for row, name in [(0, "garch-normal"), (-1, "garch-t")]:
        alone = forecast(returns, "evt-hhs", params={"filter": name}, window=400, refit=20)
        assert chosen.var[row] == alone.var[row]
    quantiles = chosen.distribution.quantile(chosen.days, np.full(401, 0.01))
    assert -quantiles == pytest.approx(chosen.var[:, 0])


def test_a_crash_out_of_calm_is_not_multiplied_by_itself():
    result = forecast(np.r_[0.02 * RETURNS[:499], -0.3], "fhs", [0.995])
    assert result.es.item() < 10 * 0.3
    assert result.fallback.item() != ""


def test_expar_finds_a_mean_that_ar1_misses():
    rng = np.random.default_rng(0)
    returns = [0.0]
    for _ in range(2100):
        last = returns[-1]
        returns.append((-0.6 + 2.0 * np.exp(-(last**2) / 1.3)) * last + rng.normal())
    lags = np.array(returns[1999:])
    truth = stats.norm.ppf(0.95) - (-0.6 + 2.0 * np.exp(-(lags**2) / 1.3)) * lags
    errors = {
        model: np.mean(
            abs(forecast(returns, model, [0.95], window=2000, refit=200).var[:, 0] - truth)
        )
        for model in ("expar-hhs", "hhs")
    }
    assert errors["expar-hhs"] < 0.12 < errors["hhs"] / 2

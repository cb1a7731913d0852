import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from dlrisk.core.errors import DlriskError
from dlrisk.stats.cornish_fisher import clip_moments, expansion
from tests.classical.helpers import forecast
from tests.simulated import garch_returns

WINDOW = garch_returns(500).to_numpy()
Z = stats.norm.ppf(0.99)
ALTERNATING = np.r_[np.resize([0.01, -0.01], 249), 0.25]


def best_nu(z):
    def misfit(nu):
        return -stats.t.logpdf(z, nu, scale=np.sqrt((nu - 2) / nu)).sum()

    return optimize.minimize_scalar(misfit, bounds=(2.1, 100)).x


def test_normal():
    sigma, mean = WINDOW.std(ddof=1), WINDOW.mean()
    result = forecast(WINDOW, "normal")
    assert result.var.item() == pytest.approx(Z * sigma - mean)
    assert result.es.item() == pytest.approx(stats.norm.pdf(Z) / 0.01 * sigma - mean)
    assert forecast(WINDOW, "normal", params={"include_mean": False}).var == pytest.approx(
        Z * sigma
    )


@pytest.mark.parametrize("given_nu", [None, 4.0])
def test_student_t(given_nu):
    nu = given_nu or best_nu(stats.zscore(WINDOW))
    law = stats.t(nu, WINDOW.mean(), WINDOW.std(ddof=1) * np.sqrt((nu - 2) / nu))
    result = forecast(WINDOW, "t", params={"nu": given_nu})
    assert result.var.item() == pytest.approx(-law.ppf(0.01), rel=1e-4)
    assert result.es.item() == pytest.approx(-law.expect(ub=law.ppf(0.01)) / 0.01, rel=1e-4)


def test_moving_average():
    result = forecast(WINDOW, "sma", params={"span": 60})
    assert result.var.item() == pytest.approx(Z * np.sqrt(np.mean(WINDOW[-60:] ** 2)))
    with pytest.raises(DlriskError, match="sma: span=600 is longer than the window"):
        forecast(WINDOW, "sma", params={"span": 600})


def test_riskmetrics_follows_its_recursion():
    variances = [np.mean(WINDOW**2)]
    for value in WINDOW:
        variances.append(0.94 * variances[-1] + 0.06 * value**2)
    sigmas = np.sqrt(variances)
    assert forecast(WINDOW, "ewma-normal").var.item() == pytest.approx(Z * sigmas[-1])
    nu = best_nu(WINDOW / sigmas[:-1])
    expected = sigmas[-1] * stats.t.ppf(0.99, nu) * np.sqrt((nu - 2) / nu)
    assert forecast(WINDOW, "ewma-t").var.item() == pytest.approx(expected, rel=1e-4)


def test_the_expansion_at_the_moments_of_the_bet_index():
    assert expansion(-Z, -0.2498, 2.2986) == pytest.approx(-3.024, abs=5e-4)


def test_cornish_fisher_uses_the_windows_moments():
    quantile = expansion(-Z, stats.skew(WINDOW), stats.kurtosis(WINDOW))
    result = forecast(WINDOW, "cornish-fisher")
    assert result.var.item() == pytest.approx(-WINDOW.mean() - WINDOW.std(ddof=1) * quantile)
    assert (result.fallback.item(), result.note) == ("", "")


@given(st.floats(-15, 15), st.floats(-2, 250))
def test_clipped_moments_make_the_expansion_rise(skewness, kurtosis):
    values = expansion(np.linspace(-30, 30, 2001), *clip_moments(skewness, kurtosis))
    assert np.diff(values).min() > -1e-9


@pytest.mark.parametrize("model", ["cornish-fisher", "cornish-fisher-mc"])
def test_an_expansion_that_is_not_monotone_is_corrected_and_declared(model):
    assert expansion(-Z, stats.skew(ALTERNATING), stats.kurtosis(ALTERNATING)) > 0
    result = forecast(ALTERNATING, model, window=250)
    assert 0.01 < result.var.item() < result.es.item() < 0.05
    assert result.fallback.item() == "clipped moments"
    assert "not monotone" in result.note


def test_unclipped_draws_are_declared_too():
    result = forecast(ALTERNATING, "cornish-fisher-mc", params={"clip": False}, window=250)
    assert result.fallback.item() == "rearranged draws"


@pytest.mark.parametrize("model", ["normal", "cornish-fisher"])
def test_monte_carlo_tends_to_the_formula(model):
    exact, drawn = forecast(WINDOW, model), forecast(WINDOW, f"{model}-mc", params={"draws": 10**6})
    assert drawn.var == pytest.approx(exact.var, rel=0.01)
    assert drawn.es == pytest.approx(exact.es, rel=0.01)


def test_draws_follow_the_seed_and_not_the_first_day():
    first = forecast(WINDOW, "normal-mc", window=490).var
    assert (forecast(WINDOW[4:], "normal-mc", window=490).var == first[4:]).all()
    assert (forecast(WINDOW, "normal-mc", window=490, seed=1).var != first).all()

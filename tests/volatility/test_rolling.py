from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Schedule
from dlrisk.data.series.reader import read_series
from dlrisk.storage.cache import cached
from dlrisk.volatility.filtering import residual_blocks, residuals
from dlrisk.volatility.rolling import fit_window, roll
from dlrisk.volatility.spec import LAWS, MEANS, VARIANCES, GarchSpec
from tests.simulated import garch_returns

RETURNS = garch_returns(420).to_numpy()
SHORT = Schedule(window=300)
GJR = GarchSpec(variance="gjr", law="t")
SPECS = st.builds(
    GarchSpec,
    mean=st.sampled_from(MEANS),
    variance=st.sampled_from(VARIANCES),
    law=st.sampled_from(LAWS),
)
SCHEDULES = st.builds(
    Schedule, window=st.just(300), expanding=st.booleans(), refit=st.sampled_from([1, 7])
)


@pytest.mark.parametrize("expanding", [False, True])
def test_each_row_is_the_fit_to_its_own_window(expanding):
    fits = roll(RETURNS[:410], GJR, Schedule(window=400, expanding=expanding))
    assert list(fits.days) == list(range(400, 411))
    for day in (400, 406, 410):
        alone = fit_window(RETURNS[0 if expanding else day - 400 : day], GJR)
        assert fits.loglikelihood[day - 400] == pytest.approx(alone.loglikelihood[0], abs=2e-3)
        assert fits.sigma[day - 400] == pytest.approx(alone.sigma[0], rel=5e-3)


@given(SPECS, SCHEDULES, st.integers(300, 419))
def test_cutting_the_future_changes_nothing(spec, schedule, cut):
    whole, part = roll(RETURNS, spec, schedule), roll(RETURNS[:cut], spec, schedule)
    for field in ("mean", "sigma", "parameters", "loglikelihood", "fallback"):
        np.testing.assert_array_equal(getattr(part, field), getattr(whole, field)[: cut - 299])


@given(SPECS, st.sampled_from([1e-4, 0.01, 100, 1e6]))
def test_the_unit_does_not_matter(spec, factor):
    fits, scaled = roll(RETURNS, spec, SHORT), roll(RETURNS * factor, spec, SHORT)
    np.testing.assert_allclose(scaled.sigma, fits.sigma * factor, rtol=1e-12)
    np.testing.assert_allclose(scaled.mean, fits.mean * factor, rtol=1e-12)
    np.testing.assert_allclose(residuals(scaled, 400), residuals(fits, 400), atol=1e-9)


@pytest.mark.parametrize(
    ("variance", "law"),
    [
        ("garch", "normal"),
        ("gjr", "t"),
        ("tarch", "normal"),
        ("egarch", "skewt"),
        ("aparch", "ged"),
    ],
)
def test_runs_begun_on_different_days_agree(variance, law):
    returns = read_series(None).returns.to_numpy()[:2500]
    spec = GarchSpec(variance=variance, law=law)
    early, late = roll(returns, spec, Schedule()), roll(returns[333:], spec, Schedule())
    assert np.mean(np.abs(late.sigma / early.sigma[333:] - 1) < 0.01) >= 0.99


def test_between_refits_the_parameters_stand_and_the_variance_moves():
    fits = roll(RETURNS, GarchSpec(), SHORT.replace(refit=10))
    daily = roll(RETURNS, GarchSpec(), SHORT)
    np.testing.assert_allclose(fits.parameters[10:20], fits.parameters[[10] * 10], rtol=1e-9)
    assert not np.allclose(fits.parameters[20], fits.parameters[19])
    np.testing.assert_allclose(fits.sigma[::10], daily.sigma[::10], rtol=5e-3)
    mu, omega, alpha, beta = fits.parameters[10]
    variance = omega + alpha * (RETURNS[310:319] - mu) ** 2 + beta * fits.sigma[10:19] ** 2
    np.testing.assert_allclose(fits.sigma[11:20] ** 2, variance, rtol=1e-4)


@pytest.mark.parametrize("expanding", [False, True])
def test_residual_blocks_cover_each_day_once(expanding):
    returns = garch_returns(1400).to_numpy()
    fits = roll(returns, GJR, SHORT.replace(expanding=expanding, refit=200))
    blocks = list(residual_blocks(fits))
    assert len(blocks) > 1
    np.testing.assert_array_equal(np.concatenate([days for days, _ in blocks]), fits.days)
    last = blocks[-1][1][-1]
    assert len(last) == (1400 if expanding else 300)
    assert last[-1] == pytest.approx((returns[-1] - fits.mean[-2]) / fits.sigma[-2], rel=1e-4)


def test_a_day_without_a_fit_has_no_residuals():
    with pytest.raises(IndexError, match="outside days 300 to 420"):
        residuals(roll(RETURNS, GJR, SHORT), 299)


def test_a_roll_can_be_cached(tmp_path):
    fits = cached(tmp_path, "key", lambda: roll(RETURNS, GJR, SHORT))
    again = cached(tmp_path, "key", pytest.fail)
    assert again.spec == GJR
    np.testing.assert_array_equal(residuals(again, 350), residuals(fits, 350))


@pytest.mark.parametrize(
    ("returns", "message"), [(RETURNS[:299], "too few"), (np.r_[RETURNS, np.nan], "finite")]
)
def test_unusable_returns_are_refused(returns, message):
    with pytest.raises(DlriskError, match=message):
        roll(returns, GJR, SHORT)


def test_egarch_is_plausible_on_tiny_heavy_tailed_returns():
    for seed in range(60):
        returns = 0.001 * np.random.default_rng(seed).standard_t(4, 800)
        fit = fit_window(returns, GarchSpec(variance="egarch", law="t"))
        assert fit.fallback[0] == ""
        assert 0.4 < fit.sigma[0] / returns.std() < 2.5


@pytest.mark.parametrize(("variance", "law"), list(product(["egarch", "aparch", "gjr"], LAWS)))
def test_stale_prices_and_then_a_crash(variance, law):
    calm = np.random.default_rng(1).normal(0, 0.005, 400)
    returns = np.r_[calm[:320], np.zeros(30), -0.25, calm[320:]]
    fits = roll(returns, GarchSpec(variance=variance, law=law), SHORT)
    assert np.all((fits.sigma > 5e-5) & (fits.sigma < 0.35))
    assert np.isfinite([fits.mean, fits.loglikelihood, *fits.shape.T]).all()
    assert np.all(np.isnan(fits.parameters[:, 0]) == (fits.fallback == "ewma"))


@pytest.mark.parametrize("backend", ["numba", "arch"])
def test_a_market_that_closes_falls_back_and_says_so(backend):
    returns = np.r_[RETURNS[:40], np.zeros(42), RETURNS[40:45]]
    fits = roll(returns, GJR.replace(backend=backend), Schedule(window=40, refit=8))
    flat = fits.fallback == "flat window"
    assert list(fits.days[flat]) == [80, 81, 82]
    assert np.all(fits.sigma[flat] == 0)
    assert np.all(fits.sigma[~flat] > 0)
    assert np.all(fits.shape[:, 0] > 2)
    assert {"previous fit", "ewma"} & set(fits.fallback)
    assert all(np.isfinite(z).all() for _, z in residual_blocks(fits))


def test_the_last_resort_is_riskmetrics_with_a_floor():
    returns = np.r_[RETURNS[:60], np.zeros(240)]
    fit = fit_window(returns, GJR.replace(mean="zero"))
    variance = typical = np.mean(returns**2)
    for value in returns:
        variance = 0.94 * variance + 0.06 * (value**2 + 0.01 * typical)
    assert fit.fallback[0] == "ewma"
    assert fit.sigma[0] == pytest.approx(np.sqrt(variance))


def test_a_search_that_keeps_failing_is_retried_every_fifty_days():
    thin = garch_returns(600, seed=1).to_numpy(copy=True)
    thin[:300] *= np.random.default_rng(0).random(300) > 0.9
    fits = roll(thin, GarchSpec(law="t"), Schedule(window=200))
    first = np.flatnonzero(fits.fallback == "")[0]
    assert first > 50
    assert first % 50 == 0
    assert (fits.fallback[300:] == "").all()

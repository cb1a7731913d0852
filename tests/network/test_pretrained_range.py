"""What one set of shipped weights serves: bars, windows, line-ups, horizons and unusual series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dlrisk
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.core.audit import rewritten
from dlrisk.core.market import BARS
from dlrisk.network.settings import NetworkSettings
from tests.network.studies import base_of, run
from tests.simulated import garch_market, garch_returns

THREE = ("hs", "ewma-normal", "whs")
MARKET = garch_market(6000, start="2001-01-01")
WITH_BARS = MARKET.without("realised")


@pytest.fixture(scope="module")
def base():
    return base_of(MARKET.returns, THREE)


def score(base, market):
    forecast = run(replace(base, market=market)).forecast
    realised = market.returns.to_numpy()[forecast.start :]
    return fz0_losses(realised, forecast.var[:-1, 0], forecast.es[:-1, 0], 0.975).mean()


@pytest.fixture(scope="module")
def on_closes(base):
    return score(base, MARKET.without())


def test_its_units_are_sigmoid_and_tanh_and_it_trains_with_adam():
    settings = dlrisk.load_network("dmlp-3").settings
    assert set(settings.activations) <= {"sigmoid", "tanh", "gated"}
    assert settings.optimizer == "adamw" and settings.reads_models


@pytest.mark.parametrize("market", [WITH_BARS, MARKET.without(*BARS)], ids=["bars", "realised"])
def test_a_measure_of_the_day_improves_on_closes(base, on_closes, market):
    assert score(base, market) < on_closes - 0.01


def changed(change):
    parts = {name: getattr(WITH_BARS, name) for name in BARS}
    return replace(WITH_BARS, **{name: change(name, part) for name, part in parts.items()})


def shuffled(_, part):
    return pd.Series(np.random.default_rng(0).permutation(part), part.index)


DIRT = {
    "flat": lambda name, part: 0 * part + (name != "volume"),
    "of other days": shuffled,
    "unadjusted": lambda _, part: 2 * part,
    "high and low swapped": lambda name, part: 1 / part,
    "typos": lambda name, part: part.mask(np.arange(len(part)) % 20 == 0, 10 * part),
    "mostly missing": lambda _, part: part.where(np.arange(len(part)) % 500 < 100),
    "a day late": lambda _, part: part.shift(),
}


@pytest.mark.parametrize("dirt", DIRT)
def test_dirty_bars_are_no_worse_than_none(base, on_closes, dirt):
    assert score(base, changed(DIRT[dirt])) < on_closes + 0.002


def with_signal(market):
    """Tomorrow's variance, roughly: a covariate that is worth learning."""
    return replace(market, covariates=pd.DataFrame({"signal": market.realised**0.5}))


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("finetune", [False, True])
def test_future_bars_and_covariates_change_no_earlier_forecast(horizon, finetune):
    market, day = with_signal(MARKET[:1200]), 1100
    other = replace(rewritten(market, day), returns=market.returns)
    network = {"finetune": True, "epochs": 2} if finetune else {}
    keys = {"horizon": horizon, "base_models": THREE, "window": 250, "network": network}
    first, second = (
        dlrisk.forecast(each, ["dmlp"], 0.99, **keys).set_index("date")[["var", "es"]]
        for each in (market, other)
    )
    known = first.index <= market.dates[day]
    assert known.sum() > 100
    pd.testing.assert_frame_equal(first[known], second[known], check_exact=True)
    assert (first[~known] != second[~known]).all(axis=None)


@pytest.mark.slow
def test_fine_tuning_learns_a_covariate_that_foretells_risk():
    calm = garch_returns(2500)
    stormy = pd.Series(np.random.default_rng(0).random(2500) < 0.2, calm.index)
    returns = calm.mask(stormy, 2.5 * calm)
    announced = pd.DataFrame({"warning": stormy.shift(-1, fill_value=False)})
    base = replace(base_of(returns, THREE), market=dlrisk.Market(returns, covariates=announced))
    ignored, tuned = run(base), run(base, NetworkSettings(finetune=True))
    assert "does not read the covariates" in ignored.facts.notices[0]
    var, warned = tuned.forecast.var[:-1, 0], stormy.to_numpy()[tuned.forecast.start :]
    assert var[warned].mean() > 1.5 * var[~warned].mean()


@pytest.mark.parametrize(
    ("models", "window"), [(THREE, 1000), (("mhs", "normal", "pot", "sma", "ewma-t"), 333)]
)
def test_another_window_or_line_up_scores_alike(base, models, window):
    other = run(base_of(MARKET.returns, models, window=window), test_start=1000)
    assert (other.facts.weights, other.facts.notices) == ("dmlp-3", [])
    ratios = other.forecast.var / run(base, test_start=1000).forecast.var
    assert np.abs(np.log(ratios)).mean() < 0.05


@pytest.mark.parametrize("horizon", [2, 10, 20])
@pytest.mark.parametrize("sign", [1, -1])
def test_longer_horizons_are_near_the_truth_in_both_tails(horizon, sign):
    draws = np.random.default_rng(1).standard_normal(4000)
    returns = pd.Series(sign * 0.01 * draws, MARKET.dates[:4000])
    one_day = base_of(returns, THREE)
    made = run(replace(one_day, schedule=one_day.schedule.replace(horizon=horizon)))
    assert made.facts.origin == "pretrained"
    assert not made.facts.notices
    truth = 1.96 * 0.01 * np.sqrt(horizon)
    assert np.median(made.forecast.var[:, 0]) == pytest.approx(truth, rel=0.12)


def test_the_second_weights_warn_of_their_ten_day_record(base):
    ten_days = replace(base, schedule=base.schedule.replace(horizon=10))
    assert "too many hits" in run(ten_days, NetworkSettings(weights="dmlp-2")).facts.notices[0]


def var_of(values, weights="auto", frequency="B"):
    returns = pd.Series(values, pd.date_range("2008-01-01", periods=len(values), freq=frequency))
    made = run(base_of(returns, THREE, window=500), NetworkSettings(weights=weights), (0.99,))
    return pd.Series(made.forecast.var[:-1, 0], returns.index[500:])


@pytest.mark.parametrize("weights", ["dmlp-3", "dmlp-sim"])
def test_unusual_series_get_about_the_true_var(weights):
    rng = np.random.default_rng(1)
    short_put = 0.00035 - np.maximum(-0.015 - 0.007 * rng.standard_t(4, 3000), 0)
    truth = 0.007 * stats.t.isf(0.01, 4) - 0.015 - 0.00035
    assert 0.75 < var_of(short_put, weights).median() / truth < 1.3
    thin = rng.normal(0, 0.01, 3000) * (rng.random(3000) > 0.8)
    assert 0.75 < var_of(thin, weights).median() / (0.01 * stats.norm.isf(0.01 / 0.2)) < 1.3
    deviations = np.where(np.arange(2000) % 7 < 2, 0.001, 0.01)
    ratios = var_of(rng.normal(0, deviations), weights, "D") / (2.326 * deviations[500:])
    assert ratios.groupby(ratios.index.day_of_week).median().between(0.75, 1.3).all()


def test_one_wrong_close_never_leaves_var_far_too_low():
    clean = garch_returns(1700).to_numpy()
    dirty = clean.copy()
    dirty[800:802] += [np.log(10), -np.log(10)]
    assert (var_of(dirty) / var_of(clean)).min() > 0.75


def test_its_pit_is_uniform_and_its_sigma_is_the_deviation(base):
    forecast = run(base).forecast
    realised = base.returns.to_numpy()[forecast.start :]
    pit = forecast.distribution.cdf(forecast.days[:-1], realised)
    assert np.histogram(pit, 10, (0, 1))[0] / len(pit) == pytest.approx(0.1, abs=0.02)
    assert np.mean((realised / forecast.sigma[:-1]) ** 2) == pytest.approx(1, abs=0.15)

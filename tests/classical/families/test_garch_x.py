"""Variance regressors, on a simulated series whose true volatility is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dlrisk
from dlrisk.classical.forecasters import forecast_models
from dlrisk.core.audit import rewritten
from dlrisk.core.forecast import Schedule
from dlrisk.volatility.regressors import regressor_values
from dlrisk.volatility.rolling import roll
from dlrisk.volatility.simulation import Paths
from tests.simulated import garch_market

DAYS, WINDOW = 2600, 2000


def simulated(in_logs):
    rng = np.random.default_rng(3)
    signal, shocks = rng.exponential(size=DAYS), rng.standard_normal(DAYS)
    variance = np.ones(DAYS)
    for day in range(1, DAYS):
        last, z, x = variance[day - 1], shocks[day - 1], signal[day - 1]
        if in_logs:
            variance[day] = np.exp(-0.3 + 0.1 * (abs(z) - 0.8) + 0.7 * np.log(last) + 0.3 * x)
        else:
            variance[day] = 0.05 + 0.05 * last * z**2 + 0.6 * last + 0.5 * x
    dates, sigma = pd.bdate_range("2005", periods=DAYS), 0.01 * np.sqrt(variance)
    covariates = pd.DataFrame({"signal": signal}, dates)
    return dlrisk.Market(pd.Series(sigma * shocks, dates), covariates=covariates), sigma


def var_of(market, name, regressors, window=WINDOW):
    model = {"name": name, "params": {"regressors": regressors}}
    return dlrisk.forecast(market, [model], 0.99, window, refit=50)["var"].to_numpy()


@pytest.mark.parametrize("name", ["garch-normal", "gjr-t", "egarch-normal"])
def test_a_regressor_recovers_the_true_var(name):
    market, sigma = simulated(name.startswith("e"))
    truth = stats.norm.ppf(0.99) * sigma[WINDOW:]
    with_it, without = (
        np.abs(np.log(var_of(market, name, regressors) / truth)).mean()
        for regressors in (["signal"], [])
    )
    assert with_it < 0.04 < 0.1 < without


@pytest.mark.parametrize("regressor", ["range", "realised"])
def test_a_days_own_regressor_does_not_enter_its_forecast(regressor):
    market = garch_market(500)
    changed = replace(rewritten(market, 400), returns=market.returns)
    before, after = (var_of(each, "gjr-t", [regressor], 300) for each in (market, changed))
    np.testing.assert_array_equal(before[:101], after[:101])
    assert before[101] != after[101]


@pytest.mark.parametrize(
    ("regressor", "message"),
    [("range", "high and low"), ("sginal", "Did you mean 'signal'"), ("signal", "signal:square")],
)
def test_a_regressor_that_cannot_serve_names_the_cure(regressor, message):
    market, _ = simulated(False)
    with pytest.raises(dlrisk.DlriskError, match=message):
        var_of(replace(market, covariates=market.covariates - 1), "gjr-t", [regressor])


@pytest.mark.parametrize("variance", ["gjr", "egarch"])
def test_a_realised_variance_follows_the_simulated_paths(variance):
    """Here the measure is an exact function of the variance and the shock, so paths are exact."""
    shocks = np.random.default_rng(5).standard_normal(4005)
    state, measure = np.ones(4006), np.empty(4005)
    for day, z in enumerate(shocks):
        if variance == "gjr":
            measure[day] = state[day] * (0.5 + (0.2 + 0.6 * (z < 0)) * z**2)
            state[day + 1] = 0.05 + 0.55 * state[day] + 0.4 * measure[day]
        else:
            measure[day] = state[day] * np.exp(0.5 * abs(z) - 0.3 * z - 0.4)
            state[day + 1] = state[day] ** 0.55 * measure[day] ** 0.4
    returns = 0.01 * np.sqrt(state[:-1]) * shocks
    market = dlrisk.Market(pd.Series(returns), realised=pd.Series(1e-4 * measure))
    spec = dlrisk.GarchSpec(variance=variance, mean="zero", regressors=("realised",))
    fits = roll(returns, spec, Schedule(window=4000), regressor_values(market, spec))

    falls, true_state, true_sum = np.full((2, 5), -2.0), state[4000], 0.0
    for _ in range(5):
        true_sum -= 0.02 * np.sqrt(true_state)
        true_state = (
            0.05 + true_state * (0.55 + 0.4 * 3.7)
            if variance == "gjr"
            else true_state**0.95 * np.exp(0.4 * 1.2)
        )
    assert Paths(fits).sums(4000, falls)[0] == pytest.approx(true_sum, rel=0.1)


def test_the_note_says_what_is_held_and_where_egarch_meets_its_bound():
    market = garch_market(700)
    market = replace(market, covariates=market.volume.to_frame("v"))

    def note(name, regressor, horizon):
        model = {"name": name, "params": {"regressors": [regressor], "paths": 1000}}
        schedule = Schedule(window=600, refit=50, horizon=horizon)
        return forecast_models(market, [model], [0.99], schedule)[name].note

    assert "alpha >= 0 binds in" in note("egarch-normal", "realised", 1)
    assert "v stays at its recent mean" in note("gjr-t", "v", 5)
    assert "recent mean" not in note("gjr-t", "realised", 5)

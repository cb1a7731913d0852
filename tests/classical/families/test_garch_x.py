"""Variance regressors, on a simulated series whose true volatility is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dlrisk
from dlrisk.core.audit import rewritten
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

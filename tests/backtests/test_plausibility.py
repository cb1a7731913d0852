import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

import dlrisk
from dlrisk.backtests.splitting import split_table

RETURNS = np.log(sp500.load()["Close"]).diff().dropna()
SQUARES = RETURNS**2
FORECASTS = {
    "ewma": 2.3 * SQUARES.ewm(alpha=0.06).mean() ** 0.5,
    "losses only": 3.3 * (RETURNS.clip(upper=0) ** 2).ewm(alpha=0.1).mean() ** 0.5 + 0.002,
    "rolling": 2.3 * RETURNS.rolling(250).std(),
    "historical": -RETURNS.rolling(250).quantile(0.01),
    "the return itself": 1.01 * RETURNS.abs() + 1e-9,
}


def notices(returns, var, **columns):
    table = pd.DataFrame({"return": returns, "var": var, "model": "m", "level": 0.99, **columns})
    return " ".join(split_table(table.dropna().rename_axis("date"))[1])


@pytest.mark.parametrize("name", FORECASTS)
def test_a_var_that_uses_its_own_days_return_is_named_and_the_honest_one_is_not(name):
    assert "suggests look-ahead" in notices(RETURNS, FORECASTS[name])
    assert "look-ahead" not in notices(RETURNS, FORECASTS[name].shift())


def test_a_volatility_that_is_known_a_day_ahead_is_no_look_ahead():
    rng = np.random.default_rng(0)
    sigma = pd.Series(rng.lognormal(-4, 0.7, 2000))
    assert notices(sigma * rng.standard_t(5, 2000), 3.4 * sigma) == ""


@pytest.mark.parametrize("horizon", [2, 10, 22])
def test_overlapping_returns_are_named_with_their_horizon_unless_it_is_declared(horizon):
    sums, var = RETURNS.rolling(horizon).sum(), 0.03 * horizon**0.5
    assert f"set horizon={horizon}." in notices(sums, var)
    assert notices(sums, var, horizon=horizon) == notices(sums[::horizon], var) == ""


def test_smooth_returns_are_not_taken_for_overlapping_ones():
    assert notices(RETURNS.ewm(alpha=0.3).mean(), 0.02) == ""


def test_a_long_table_names_the_series_that_looks_ahead(caplog):
    var = {"fair": FORECASTS["ewma"].shift(), "early": FORECASTS["ewma"]}
    parts = {name: pd.DataFrame({"return": RETURNS, "VaR_99": each}) for name, each in var.items()}
    dlrisk.backtest(pd.concat(parts, names=["ticker"]).dropna(), tests=["hits"])
    (warning,) = [each.message for each in caplog.records if each.levelname == "WARNING"]
    assert warning.startswith("early: forecasts at 99%: VaR moves with the return of its own day")

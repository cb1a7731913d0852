from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.finance.portfolio.assets import bond_duration, bond_value, deposit_value
from dlrisk.finance.portfolio.returns import align, portfolio_returns

approx = pytest.approx
DATES = pd.bdate_range("2020-01-27", periods=60)
VALUES = pd.DataFrame(
    np.exp(np.random.default_rng(0).normal(0, 0.03, (60, 2)).cumsum(axis=0)), DATES, ["a", "b"]
)
WEIGHTS = pd.Series({"a": 0.7, "b": 0.3})


def test_a_held_book_is_the_sum_of_its_parts():
    returns, last = portfolio_returns(VALUES, WEIGHTS)
    parts = WEIGHTS * VALUES.iloc[-1] / VALUES.iloc[0]
    assert np.exp(returns.sum()) == approx(parts.sum())
    assert last.tolist() == approx((parts / parts.sum()).tolist())


def test_daily_rebalancing_averages_simple_returns():
    returns, _ = portfolio_returns(VALUES, WEIGHTS, "daily")
    assert np.expm1(returns).tolist() == approx((VALUES.pct_change() @ WEIGHTS).iloc[1:].tolist())


def test_monthly_rebalancing_matches_a_ledger():
    money, worth = WEIGHTS.copy(), [1.0]
    for yesterday, today in pairwise(DATES):
        if today.month != yesterday.month:
            money = WEIGHTS * money.sum()
        money = money * VALUES.loc[today] / VALUES.loc[yesterday]
        worth.append(money.sum())
    returns, _ = portfolio_returns(VALUES, WEIGHTS, "monthly")
    assert returns.tolist() == approx(np.diff(np.log(worth)))


def test_a_ruined_book_is_refused():
    values = pd.DataFrame({"a": [1, 1, 1], "b": [1, 1.5, 2.5]}, DATES[:3])
    with pytest.raises(DlriskError, match="all its value on 2020-01-29"):
        portfolio_returns(values, pd.Series({"a": 2.0, "b": -1.0}))


def test_calendars():
    quotes = pd.DataFrame({"a": [1, 2, 3, 4], "b": [np.nan, 5, np.nan, 9]}, DATES[:4])
    shared, note = align(quotes, "shared")
    assert shared["a"].tolist() == [2, 4]
    assert "2 of 4 dates were dropped" in note
    carried, note = align(quotes, "carry")
    assert carried["b"].tolist() == [5, 5, 9]
    assert "1 missing quotes" in note


def test_mezas_bond_and_deposit():
    assert bond_value(0.04, 730) == approx(1 / 1.08)
    slope = (bond_value(0.04 + 1e-6, 730) - bond_value(0.04 - 1e-6, 730)) / 2e-6
    assert bond_duration(0.04, 730) == approx(-slope * 1.08)
    days = (DATES - DATES[0]).days
    assert deposit_value(pd.Series(0.02, DATES)).tolist() == approx(1 + days * 0.02 / 365)


def test_a_deposit_earns_a_new_rate_only_afterwards():
    rates = pd.Series([0.0, 0.365, 0], DATES[:3])
    assert deposit_value(rates).tolist() == approx([1, 1, 1.001])

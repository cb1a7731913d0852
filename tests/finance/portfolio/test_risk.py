import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dlrisk.finance.portfolio.assets import bond_duration, bond_value
from dlrisk.finance.portfolio.risk import (
    Positions,
    at_latest_volatility,
    covariance,
    gbm_moves,
    normal_contributions,
    normal_moves,
    past_moves,
    tail_shares,
)
from dlrisk.stats.empirical import var_es

approx = pytest.approx
COVARIANCE = 1e-4 * np.array([[4, 1.2, -0.5], [1.2, 1, 0.2], [-0.5, 0.2, 2.25]])


def single(money=0.0, duration=0.0, delta=0.0, gamma=0.0, theta=0.0):
    return Positions(*(np.array([value]) for value in (money, duration, delta, gamma)), theta)


@given(st.lists(st.integers(-1000, 1000), min_size=3, max_size=3).filter(any))
def test_contributions_sum_to_the_total_and_are_its_gradient(money):
    def deviation(x):
        return np.sqrt(x @ COVARIANCE @ x)

    money = np.array(money, dtype=float)
    var, es = normal_contributions(money, COVARIANCE, 0.99)
    assert var.sum() == approx(2.326348 * deviation(money))
    assert es.sum() == approx(2.665214 * deviation(money))
    slopes = [(deviation(money + h) - deviation(money - h)) / 2e-4 for h in 1e-4 * np.eye(3)]
    assert var == approx(2.326348 * money * slopes, abs=1e-5)


def test_a_riskless_book_has_no_var():
    assert normal_contributions(np.ones(2), np.zeros((2, 2)), 0.99)[0].tolist() == [0, 0]


def test_ewma_is_pandas_ewma():
    moves = np.random.default_rng(0).normal(size=(40, 2))
    expected = pd.Series(moves.prod(axis=1)).ewm(alpha=0.06).mean().iloc[-1]
    assert covariance(moves, 0.94)[0, 1] == approx(expected)


def test_correlated_scenarios_converge_to_the_normal_answer():
    money = np.array([100.0, -50, 80])
    exact = [share.sum() for share in normal_contributions(money, COVARIANCE, 0.99)]
    assert var_es(normal_moves(COVARIANCE, 200_000, 0) @ money, 0.99) == approx(exact, rel=0.01)


def test_gbm_converges_to_the_lognormal_answer():
    variance, stock = np.array([[0.09]]), single(money=100)
    moves = gbm_moves(normal_moves(variance, 200_000, 0), variance, stock.bonds)
    z = stats.norm.ppf(0.01)
    exact = 100 * (1 - np.exp(0.3 * z - 0.045)), 100 * (1 - stats.norm.cdf(z - 0.3) / 0.01)
    assert var_es(stock.full_profit(moves, 1), 0.99) == approx(exact, rel=0.005)


def test_short_gamma_is_chi_squared():
    moves = normal_moves(np.array([[0.01]]), 200_000, 0)
    profit = single(gamma=-200, theta=0.1).quadratic_profit(moves, days=5)
    assert var_es(profit, 0.99)[0] == approx(stats.chi2(1).ppf(0.99) - 0.5, rel=0.02)


def test_convexity_brings_duration_near_the_revalued_bond():
    bond, rise = single(money=100, duration=bond_duration(0.04, 3650)), np.array([[0.01]])
    exact = 100 * (bond_value(0.05, 3650) / bond_value(0.04, 3650) - 1)
    assert bond.full_profit(rise, 1) == approx([exact])
    linear, quadratic = (rise @ bond.exposures)[0], bond.quadratic_profit(rise, 1)[0]
    assert abs(quadratic - exact) < abs(linear - exact) / 10


def test_prices_move_by_returns_and_yields_by_differences():
    factors = np.array([[100, 0.0], [105, 0.01], [110, -0.01]])
    assert past_moves(factors, np.array([False, True]), 2) == approx(np.array([[0.1, -0.01]]))


def test_tail_shares_worked_out():
    # At 75% the tail of six rows holds the worst and half of the next: (8 + 0.5 * 1) / (10 + 3).
    profits = np.array([[1, 1], [-8, -2], [0, 0], [-1, -5], [3, -3], [2, 0]], float)
    assert tail_shares(profits, 0.75) == approx([8.5 / 13, 4.5 / 13])


def test_tail_shares_converge_to_the_normal_ones():
    money = np.array([100.0, -50, 80])
    _, es = normal_contributions(money, COVARIANCE, 0.99)
    shares = tail_shares(normal_moves(COVARIANCE, 200_000, 0) * money, 0.99)
    assert shares == approx(es / es.sum(), abs=0.01)


def test_past_profits_are_scaled_to_each_positions_latest_volatility():
    signs = np.resize([1.0, -1.0], 600)
    calm_then_wild = signs * np.r_[np.ones(400), np.full(200, 3)]
    scaled = at_latest_volatility(np.c_[calm_then_wild, signs, 0 * signs], 0.94)
    assert np.abs(scaled[300]) == approx([3, 1, 0], rel=1e-4)
    assert abs(scaled[400, 0]) == approx(9, rel=1e-4)  # nobody saw that day's move coming

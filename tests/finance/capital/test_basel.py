import numpy as np
import pytest

from dlrisk.finance.capital.basel import (
    BaselRules,
    by_hits,
    frtb_scale,
    liquidity_scale,
    recent_hits,
)
from dlrisk.finance.capital.charges import forecast_stress, historical_stress

approx = pytest.approx
RULES = BaselRules.shipped()


def test_plus_factors_are_totics_table():
    factors = by_hits(RULES.plus_factors, np.array([0, 4, 5, 6, 7, 8, 9, 10, 40.0]))
    assert factors.tolist() == [0, 0, 0.4, 0.5, 0.65, 0.75, 0.85, 1, 1]


def test_a_hit_counts_from_the_next_day_until_it_leaves_the_window():
    hits = recent_hits(np.array([0, 0, 1, 0, 0], dtype=bool), 2)
    assert hits == approx([np.nan, np.nan, 0, 1, 1, 0], nan_ok=True)


def test_liquidity_scale():
    assert liquidity_scale({10: 1}, 10) == 1
    assert liquidity_scale({120: 1}, 10) == approx(12**0.5)
    ladder = 1 + 0.5**2 * (20 - 10) / 10 + 0.2**2 * (40 - 20) / 10 + 0.2**2 * (60 - 40) / 10
    assert liquidity_scale({10: 0.5, 20: 0.3, 60: 0.2}, 10) == approx(ladder**0.5)


@pytest.mark.parametrize(
    ("shares", "whole", "classes"),
    [
        ({"equity-large-cap": 0.7, "energy": 0.3}, 1.09**0.5, 0.7 + 0.3 * 2**0.5),
        ({"equity-large-cap": 0.5, "credit-other": 0.5}, 3.75**0.5, 0.5 + 0.5 * 12**0.5),
        ({"equity-large-cap": 0.7, "equity-small-cap": 0.3}, 1.09**0.5, 1.09**0.5),
        ({"metal": 0.5, "commodity": 0.5}, 3**0.5, 3**0.5),
    ],
)
def test_frtb_is_half_the_whole_book_and_half_the_sum_of_its_risk_classes(shares, whole, classes):
    assert frtb_scale(shares, RULES) == approx((whole + classes) / 2)


def test_the_search_finds_the_crisis_and_never_sees_it_early():
    calm = np.random.default_rng(0).normal(0, 0.01, 900)
    returns = calm.copy()
    returns[[500, 620, 749]] = [-0.2, -0.1, -0.3]
    var, es = historical_stress(returns, 0.99, 250)
    assert (var.first_day, es.first_day) == (500, 500)
    assert (var.risk[-1], es.risk[-1]) == approx((0.1, (0.3 + 0.2 + 0.05) / 2.5))
    before = historical_stress(calm, 0.99, 250)[1].risk
    assert es.risk[:501] == approx(before[:501], nan_ok=True)
    assert es.risk[501] > before[501]


def test_a_models_own_stress_is_its_highest_past_mean():
    stress = forecast_stress(np.array([1.0, 5, 3, 1, 1]), 2)
    assert stress.risk == approx([np.nan, np.nan, 3, 4, 4, 4], nan_ok=True)
    assert stress.first_day == 1

from math import sqrt

import numpy as np
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.finance.capital import solvency
from dlrisk.finance.capital.solvency import (
    Holding,
    binding_scenario,
    one_year_loss,
    standard_formula,
)
from dlrisk.finance.capital.solvency_rules import SolvencyRules

approx = pytest.approx
RULES = SolvencyRules.shipped()
REGULATION = SolvencyRules.shipped("eu2015")
both = pytest.mark.parametrize("rules", [RULES, REGULATION], ids=["meza2026", "eu2015"])


def holding(kind, value, name="x", **columns):
    return Holding.parse({"name": name, "type": kind, "value": value, **columns})


def state(value, **columns):
    return holding("eu-government", value, "state", **{"duration": 5, "rate": 0.02, **columns})


def test_a_case_worked_out_from_the_rule_book():
    holdings = [
        holding("eu-government", 400, "state", duration=5, rate=0.02),
        holding("bond", 200, "firm", rating="A-", duration=7, rate=0.03),
        holding("equity-oecd", 100, "listed", rating="BBB", currency="usd"),
        holding("equity-other", 50, "unlisted"),
        holding("property-residential", 150, "flats"),
        holding("property-commercial", 100, "offices"),
        holding("liability", 700, "annuities", duration=10, rate=0.03, illiquidity=0.5),
    ]
    spread = 200 * (0.07 + 2 * 0.007)
    equity = sqrt(39**2 + 24.5**2 + 1.5 * 39 * 24.5)
    estate = sqrt(30**2 + 28**2 + 1.5 * 30 * 28)
    excesses = [0.21 * (200 - 30), 0.27 * (100 - 15), 0.73 * (50 - 15), 0.12 * (150 - 100)]
    concentration = sqrt(sum(excess**2 for excess in excesses))
    currency = 25
    illiquidity = 700 * (1.03265 / (1.03 + 0.35 * 0.00265)) ** 10 - 700

    def own_funds(five, seven, ten):
        assets = 400 * (1.02 / (1 + 0.02 * five)) ** 5 + 200 * (1.03 / (1 + 0.03 * seven)) ** 7
        return assets - 700 * (1.03 / (1 + 0.03 * ten)) ** 10

    assert own_funds(1.55, 1.49, 1.42) > -100
    falling = -100 - own_funds(0.54, 0.61, 0.69)

    def total(interest, a):
        charges = [spread, equity, interest, estate, concentration, currency, illiquidity]
        pairs = (
            0.75 * equity * (spread + estate)
            + 0.5 * spread * (estate - illiquidity)
            + a * interest * (spread + equity + estate)
            + 0.25 * currency * (spread + equity + interest + estate)
        )
        result = sqrt(sum(charge**2 for charge in charges) + 2 * pairs)
        return [*charges, result - sum(charges), result]

    table = standard_formula(holdings, RULES)
    assert table["rates_up"].tolist() == approx(total(0, 0))
    assert table["rates_down"].tolist() == approx(total(falling, 0.5))


def test_rising_rates_are_interpolated():
    bond = holding("bond", 100, duration=2.5, rate=0.04)
    loss = 100 - 100 * (1.04 / (1 + 0.04 * 1.67)) ** 2.5
    assert solvency.interest_charge([bond], RULES.interest, "up") == approx(loss)


@pytest.mark.parametrize(
    ("kind", "rating", "duration", "shock"),
    [
        ("deposit", "AAA", 0.1, 0.009),
        ("bond", "BBB", 5, 0.125),
        ("bond", "NR", 18, 0.235 + 8 * 0.012),
        ("bond", "C", 100, 1),
        ("government", "BB+", 7, 0.125 + 2 * 0.015),
        ("government", "NR", 2, 0.06),
        ("eu-government", "BB", 7, 0),
        ("structured", "NR", 1, 1),
    ],
)
def test_spread_shocks(kind, rating, duration, shock):
    bond = holding(kind, 1, rating=rating, duration=duration, rate=0.02)
    assert solvency.spread_charge([bond], RULES.spread) == approx(shock)


@pytest.mark.parametrize(("notional", "loss"), [(100, 400 * 0.045), (-100, 400 * 0.75 * 0.02)])
def test_a_credit_derivative_takes_its_worse_direction(notional, loss):
    terms = {"rating": "BBB", "duration": 4, "notional": notional, "spread": 0.02}
    book = [holding("credit-derivative", 0, **terms), holding("credit-hedge", 0, **terms)]
    assert solvency.spread_charge(book, RULES.spread) == approx(loss)


@pytest.mark.parametrize(("excess", "shock"), [(0.04, 43), (0.5, 49), (-0.5, 29)])
def test_the_dampener_is_limited(excess, shock):
    assert solvency.equity_charge([holding("equity-oecd", 100)], RULES.equity, excess) == approx(
        shock
    )


def test_an_issuer_is_one_name_at_its_rounded_up_rating():
    book = [
        holding("equity-oecd", 90, "share", issuer="bank", rating="A"),
        holding("equity-oecd", 10, "preferred", issuer="bank", rating="BBB"),
        state(900),
    ]
    assert solvency.concentration_charge(book, RULES.concentration) == approx(0.27 * (100 - 15))


def test_currencies_net_within_and_add_across():
    book = [
        holding("cash", 100, currency="USD"),
        holding("liability", 60, currency="USD", duration=1, rate=0),
        holding("liability", 20, currency="GBP", duration=1, rate=0),
    ]
    assert solvency.currency_charge(book, 0.25, "EUR") == 15


def test_numbers_that_no_source_gives_are_asked_for():
    with pytest.raises(DlriskError, match="needs spread_shock"):
        standard_formula([holding("structured", 1, rating="BB", duration=3, rate=0.02)], RULES)
    dinars = holding("liability", 1, duration=3, rate=0.05, illiquidity=1)
    with pytest.raises(DlriskError, match="illiquidity premium of RSD"):
        standard_formula([dinars], RULES, "RSD")


def test_a_calibration_needs_a_correlation_matrix():
    with pytest.raises(DlriskError, match="correlation_up is no correlation matrix"):
        RULES.replace(correlation_up=np.triu(np.ones((7, 7))).tolist())


def test_one_year_loss():
    assert one_year_loss(np.array([0.1, -0.1]), horizon=10) == approx([1 - np.exp(-0.5), 0])
    assert one_year_loss(np.array([0.1]), horizon=10, short=True) == approx([np.exp(0.5) - 1])


def test_one_year_loss_of_simple_returns():
    assert one_year_loss(np.array([0.1, 1.5]), 1, False, 4, simple=True) == approx([1 - 0.9**2, 1])
    assert one_year_loss(np.array([0.1]), 1, True, 4, simple=True) == approx([1.1**2 - 1])


@both
@pytest.mark.parametrize(
    ("bond", "shares", "charge"),
    [
        (700_000, 300_000, 229_500),  # step 2.9, so 3: 27% of the excess over 1.5%
        (600_000, 400_000, 620_500),  # step 3.2, so 4: 73%
        (0, 1_000_000, 620_500),
    ],
)
def test_what_is_unrated_counts_as_step_five(rules, bond, shares, charge):
    book = [
        holding("bond", bond, "bond", issuer="firm", rating="A", duration=5, rate=0.02),
        holding("equity-oecd", shares, "shares", issuer="firm"),
        state(9_000_000),
    ]
    assert solvency.concentration_charge(book, rules.concentration) == approx(charge)


@both
@pytest.mark.parametrize("outside", ["cash", "credit-hedge", "credit-derivative"])
def test_counterparty_exposures_are_outside_the_concentration_base(rules, outside):
    book = [
        holding(outside, 5_000_000, duration=1, notional=1, spread=0.01),
        state(4_700_000),
        holding("bond", 300_000, "firm", rating="A", duration=5, rate=0.02),
    ]
    assert solvency.concentration_charge(book, rules.concentration) == approx(31_500)


@both
@pytest.mark.parametrize(
    ("kind", "rate", "scenario", "loss"),
    [
        ("bond", 0, "up", 94_713.05),
        ("bond", 0.02, "up", 1e6 * (1 - (1.02 / 1.03) ** 10)),  # 42% of 2% is under a point
        ("bond", 0.05, "up", 1e6 * (1 - (1.05 / 1.071) ** 10)),
        ("bond", -0.005, "up", 1e6 * (1 - (0.995 / 1.005) ** 10)),
        ("liability", -0.005, "down", 0),
        ("liability", 0.01, "down", 1e6 * ((1.01 / 1.0069) ** 10 - 1)),
    ],
)
def test_rates_rise_by_a_point_and_negative_ones_do_not_fall(rules, kind, rate, scenario, loss):
    book = [holding(kind, 1_000_000, duration=10, rate=rate)]
    assert solvency.interest_charge(book, rules.interest, scenario) == approx(loss)


def test_under_the_regulation_a_gain_in_one_currency_offsets_no_loss_in_another():
    debt = holding("liability", 100, currency="USD", duration=1, rate=0.1)
    book = [state(100, duration=1, rate=0.1), debt]
    assert solvency.interest_charge(book, RULES.interest, "up") == approx(0)
    assert solvency.interest_charge(book, REGULATION.interest, "up") == approx(100 - 110 / 1.17)


@pytest.mark.parametrize(
    ("excess", "shock"), [(0, 35), (0.08, 39), (0.2, 45), (0.5, 49), (-0.5, 29)]
)
def test_the_regulations_symmetric_adjustment(excess, shock):
    shares = [holding("equity-oecd", 100)]
    assert solvency.equity_charge(shares, REGULATION.equity, excess) == approx(shock)


@pytest.mark.parametrize(
    ("rating", "duration", "shock"), [("AAA", 0.5, 0.125), ("BBB", 3, 0.591), ("BB", 2, 1)]
)
def test_the_regulations_rated_tranches(rating, duration, shock):
    tranche = holding("structured", 1, rating=rating, duration=duration, rate=0.02)
    assert solvency.spread_charge([tranche], REGULATION.spread) == approx(shock)


def test_the_regulation_worked_out_where_the_smaller_total_binds():
    book = [
        state(1000, duration=1, rate=0.1),
        holding("liability", 800, currency="USD", duration=1, rate=0.1, illiquidity=1),
        holding("equity-oecd", 200, "listed", rating="AA"),
        holding("equity-other", 100, "unlisted"),
        holding("property-residential", 100, "flats"),
        holding("property-commercial", 100, "offices"),
        holding("bond", 500, "firm", rating="A", duration=0, rate=0.1),
    ]
    up, down = 1000 * (1 - 1.1 / 1.17), 800 * (1.1 / 1.025 - 1)
    equity, estate, spread, currency = sqrt(78**2 + 49**2 + 1.5 * 78 * 49), 50, 7, 200
    concentration = sqrt((0.12 * 140) ** 2 + (0.73 * 70) ** 2 + (0.21 * 440) ** 2)

    def total(interest, a):
        pairs = 0.75 * equity * (estate + spread) + 0.5 * estate * spread
        pairs += (a * interest + 0.25 * currency) * (equity + estate + spread)
        pairs += 0.25 * currency * interest
        charges = np.array([spread, equity, interest, estate, concentration, currency])
        return sqrt((charges**2).sum() + 2 * pairs)

    table = standard_formula(book, REGULATION, index_excess=0.08)
    assert "illiquidity" not in table.index
    assert table.loc["total"].tolist() == approx([total(up, 0), total(down, 0.5)])
    assert up > down
    assert total(up, 0) < total(down, 0.5)
    assert binding_scenario(table, REGULATION) == "rates_up"
    assert binding_scenario(table, RULES) == "rates_down"

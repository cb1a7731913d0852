import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from dlrisk.core.errors import DlriskError
from dlrisk.finance.portfolio.weights import Caps, given_weights, limits_of, minimum_variance

approx = pytest.approx
ASSETS = list("abcde")
GROUPS = dict(
    zip(ASSETS, ["deposits", "deposits", "shares", "property", "unrestricted"], strict=True)
)
FREE = limits_of(ASSETS, Caps(), {})
NBS = limits_of(ASSETS, Caps.preset("nbs"), GROUPS)


def sample(seed=0):
    """Returns whose annual means are exactly 1% to 5%."""
    rng = np.random.default_rng(seed)
    shocks = (rng.normal(size=(400, 5)) + 0.3 * rng.normal(size=(400, 1))) * np.linspace(1, 2, 5)
    means = np.arange(1, 6) / 100 / 252
    return pd.DataFrame((shocks - shocks.mean(axis=0)) / 100 + means, columns=ASSETS)


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_closed_form_when_no_cap_binds(scale):
    returns = sample() * scale
    inverse = np.linalg.solve(returns.cov(), np.ones(5))
    weights = minimum_variance(returns, limits_of(ASSETS, Caps(holding=0.9), {}))
    assert weights.to_numpy() == approx(inverse / inverse.sum(), abs=2e-5)


def test_closed_form_with_a_floor_and_short_sales():
    returns = sample()
    sides = np.array([np.ones(5), 252 * returns.mean()])
    directions = np.linalg.solve(returns.cov(), sides.T)
    expected = directions @ np.linalg.solve(sides @ directions, [1, 0.06])
    assert expected.min() < 0
    weights = minimum_variance(returns, FREE, 0.06, short=True)
    assert weights.to_numpy() == approx(expected, abs=2e-5)


@settings(max_examples=6)
@given(st.integers(0, 1000), st.floats(0.02, 0.049))
def test_weights_meet_every_cap_and_match_scipy(seed, floor):
    returns = sample(seed)
    weights = minimum_variance(returns, NBS, floor).to_numpy()
    caps, means = np.array([0.1, 0.1, 0.05, 0.1, 1]), np.arange(1, 6) / 100
    assert weights.sum() == approx(1)
    assert weights.min() >= 0
    assert (weights <= caps + 1e-8).all()
    assert weights @ means >= floor - 1e-7
    covariance = 1e4 * returns.cov().to_numpy()
    peer = minimize(
        lambda w: w @ covariance @ w,
        np.eye(5)[-1],
        bounds=[(0, cap) for cap in caps],
        constraints=[
            {"type": "eq", "fun": lambda w: w.sum() - 1},
            {"type": "ineq", "fun": lambda w: 100 * (w @ means - floor)},
        ],
        tol=1e-12,
    )
    assert weights == approx(peer.x, abs=2e-4)


def test_a_group_cap_binds_across_an_alias():
    caps = Caps.parse({"groups": {"x": {"total": 0.3}, "y": {"counts_as": "x"}, "z": {}}})
    weights = minimum_variance(
        sample(), limits_of(ASSETS, caps, dict(zip(ASSETS, "xyzzz", strict=True)))
    )
    assert weights["a"] + weights["b"] == approx(0.3, abs=1e-7)


def test_an_asset_that_never_moves_takes_all_it_may():
    weights = minimum_variance(sample().assign(e=0.0), limits_of(ASSETS, Caps(holding=0.5), {}))
    assert weights["e"] == approx(0.5, abs=1e-6)


def test_infeasible_caps_are_named():
    limits = limits_of(ASSETS, Caps.preset("nbs"), GROUPS | {"e": "shares"})
    with pytest.raises(DlriskError, match=r"40% .*deposits 20%, shares 10%, property 10%"):
        minimum_variance(sample(), limits)


def test_caps_that_just_fill_the_book_are_feasible():
    weights = minimum_variance(sample(), limits_of(ASSETS, Caps(holding=0.2), {}))
    assert weights.tolist() == approx([0.2] * 5)


def test_an_infeasible_floor_is_named():
    with pytest.raises(
        DlriskError, match=r"min_return=0.048 .* 0.045 a year under the caps on d, e"
    ):
        minimum_variance(sample(), limits_of(ASSETS, Caps(holding=0.5), {}), 0.048)


@pytest.mark.parametrize(
    ("name", "shares", "deposits"),
    [("nbs", 0.25, 0.2), ("nbs-2", 0.25, 0.3), ("nbs-3", 0.15, 0.35), ("nbs-5", None, 0.35)],
)
def test_presets_are_mezas_table(name, shares, deposits):
    groups = Caps.preset(name).groups
    assert (groups["shares"].total, groups["deposits"].total) == (shares, deposits)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"a": 0.5, "b": 0.4}, "sum to 0.9, not 1"),
        ({"a": 60, "b": 40}, "as fractions"),
        ({"A": 1}, "Unknown asset 'A'. Did you mean 'a'"),
    ],
)
def test_bad_given_weights(weights, message):
    with pytest.raises(DlriskError, match=message):
        given_weights(weights, ASSETS)


def test_group_caps_need_known_groups():
    with pytest.raises(DlriskError, match="a has none"):
        limits_of(ASSETS, Caps.preset("nbs"), {})
    with pytest.raises(DlriskError, match="Unknown group 'share'"):
        limits_of(ASSETS, Caps.preset("nbs"), GROUPS | {"c": "share"})

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlrisk.datasets.features.assembly import build_features
from dlrisk.datasets.features.smoothing import past_mean, past_slope, past_sum
from dlrisk.datasets.settings import FeatureSettings
from tests.network.studies import LEVELS, base_of
from tests.simulated import garch_returns

RETURNS = garch_returns(700).drop(pd.to_datetime(["2013-07-04", "2013-12-25", "2014-04-18"]))


def features(returns, **schedule):
    return build_features(base_of(returns, **schedule), FeatureSettings(), LEVELS, 1.0)


def test_summaries_of_the_past_agree_with_pandas():
    values = RETURNS.to_numpy()
    assert past_mean(values, 20)[1:] == pytest.approx(RETURNS.ewm(halflife=20).mean().to_numpy())
    assert past_sum(values, 9)[1:] == pytest.approx(RETURNS.rolling(9, 1).sum().to_numpy())


def test_the_slope_of_a_known_line():
    predictor, noise = np.random.default_rng(0).standard_normal((2, 8001))
    assert past_slope(predictor, (0.5 * predictor + noise)[:-1], 2000)[-1] == pytest.approx(
        0.5, 0.1
    )


@pytest.fixture(scope="module")
def whole():
    return features(RETURNS)


@given(end=st.integers(250, len(RETURNS)))
def test_cutting_the_series_changes_no_input_up_to_the_next_day(whole, end):
    cut = features(RETURNS.iloc[:end])
    np.testing.assert_array_equal(cut.values, whole.values[: end - 249])
    np.testing.assert_array_equal(cut.scale, whole.scale[: end - 249])
    assert np.isnan(cut.targets[-1])


@pytest.mark.parametrize("unit", [1e-4, 100, 1e7])
def test_inputs_have_no_unit(unit):
    usual, scaled = features(RETURNS), features(unit * RETURNS)
    np.testing.assert_allclose(scaled.values, usual.values, atol=1e-5)
    np.testing.assert_allclose(scaled.targets, usual.targets)


def test_a_target_is_the_loss_over_the_horizon():
    made = features(RETURNS, horizon=10)
    assert made.targets[3] * made.scale[3] == pytest.approx(-RETURNS.iloc[253:263].sum())
    assert np.isnan(made.targets).sum() == 10


@pytest.mark.parametrize(
    "returns",
    [
        RETURNS * 0,
        RETURNS * 0 + 0.001,
        RETURNS.where(np.arange(len(RETURNS)) > 400, 0),
        RETURNS.where(np.arange(len(RETURNS)) < 300, 0),
        RETURNS.where(np.arange(len(RETURNS)) != 500, -1.06),
        RETURNS.set_axis(pd.date_range("1950-01-31", periods=len(RETURNS), freq="ME")),
        RETURNS.reset_index(drop=True),
    ],
    ids=["zeros", "constant", "wakes up", "falls asleep", "crash", "monthly", "undated"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_series_give_finite_inputs(returns):
    made = features(returns)
    assert np.isfinite(made.values).all() and np.isfinite(made.targets[:-1]).all()
    assert (made.scale > 0).all()

import numpy as np
import pytest
from scipy import stats

from dlrisk.classical.families.combinations import MinimumScore, average
from dlrisk.classical.forecasters import forecast_models
from dlrisk.core.forecast import Forecast, Schedule
from tests.simulated import garch_returns

DAYS = 3000
SIGMAS = np.exp(np.sin(np.arange(DAYS + 1) / 50))
RETURNS = SIGMAS[:-1] * np.random.default_rng(0).normal(size=DAYS)


def normal(sigmas):
    z = stats.norm.ppf(0.95)
    return Forecast(0, (0.95,), z * sigmas[:, None], stats.norm.pdf(z) / 0.05 * sigmas[:, None])


def combine(returns, horizon=1, factor=1.0):
    sigmas = SIGMAS[: len(returns) + 1]
    members = [normal(factor * each) for each in (sigmas, sigmas**0, 3 * sigmas**2)]
    return MinimumScore().combine(members, factor * returns, horizon)


def test_mean_and_median_leave_other_combinations_out():
    models = [
        "mean",
        "hs",
        "normal",
        "sma",
        "median",
        {"name": "mean", "label": "two", "params": {"of": ["hs", "sma"]}},
    ]
    made = forecast_models(garch_returns(120).to_numpy(), models, [0.95], Schedule(window=100))
    assert list(made) == ["mean", "hs", "normal", "sma", "median", "two"]
    hs, gauss, sma = (made[label].es for label in ("hs", "normal", "sma"))
    assert made["mean"].es == pytest.approx((hs + gauss + sma) / 3)
    assert made["median"].es == pytest.approx(np.sort([hs, gauss, sma], axis=0)[1])
    assert made["two"].es == pytest.approx((hs + sma) / 2)


def test_an_average_covers_the_common_days():
    result = average(iter([normal(SIGMAS), normal(3 * SIGMAS).since(10)]))
    assert result.start == 10
    assert result.var == pytest.approx(normal(2 * SIGMAS).var[10:])


def test_the_minimum_score_finds_the_true_model():
    result = combine(RETURNS)
    assert result.var[-500:] == pytest.approx(normal(SIGMAS).var[-500:], rel=0.15)
    assert list(np.flatnonzero(result.fallback == "equal weights")) == list(range(250))
    assert combine(RETURNS, factor=100).es == pytest.approx(100 * result.es)


@pytest.mark.parametrize("horizon", [1, 10])
def test_weights_come_from_returns_that_are_already_known(horizon):
    day = 250 + horizon - 1 + 125  # a day on which the weights are refitted
    changed = np.r_[RETURNS[:day], np.full(600 - day, -50.0)]
    before, after = combine(RETURNS[:600], horizon), combine(changed, horizon)
    assert (before.var[: day + 125] == after.var[: day + 125]).all()
    assert (before.var[day + 125] != after.var[day + 125]).all()


def test_weights_stay_equal_where_fz0_is_undefined():
    members = [normal(SIGMAS), Forecast(0, (0.95,), *np.full((2, DAYS + 1, 1), -1.0))]
    result = MinimumScore().combine(members, RETURNS, 1)
    assert (result.fallback == "equal weights").all()
    assert (result.var == average(members).var).all()

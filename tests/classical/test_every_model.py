"""What holds for every built-in model."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from dlrisk.classical import registry
from dlrisk.classical.forecasters import forecast_models
from dlrisk.core.forecast import Schedule
from dlrisk.core.market import Market
from tests.classical.helpers import COMPOSED, NAMED
from tests.simulated import garch_returns

MODELS = NAMED + COMPOSED
LEVELS = (0.8, 0.975, 0.995)
WINDOW, SHOCK = 200, 230
RETURNS = garch_returns(260).to_numpy()


def run(returns, models=MODELS, window=WINDOW, **schedule):
    returns = pd.Series(returns)
    market = Market(returns, realised=(returns**2).rolling(2, min_periods=1).mean())
    return forecast_models(market, models, LEVELS, Schedule(window=window, **schedule))


@cache
def usual():
    return run(RETURNS)


def assert_sound(forecasts, returns, window=WINDOW):
    for name, forecast in forecasts.items():
        assert forecast.var.shape == (len(returns) - window + 1, len(LEVELS)), name
        assert np.isfinite(forecast.es).all(), name
        assert (forecast.es >= forecast.var).all(), name
        if forecast.distribution:
            pit = forecast.distribution.cdf(forecast.days[:-1], returns[window:])
            assert ((pit >= 0) & (pit <= 1)).all(), name


def assert_same(ours, theirs, rows=slice(None), factor=1.0, tolerance=0.0):
    for name in ours:
        for measure in ("var", "es"):
            np.testing.assert_allclose(
                getattr(ours[name], measure)[rows] / factor,
                getattr(theirs[name], measure)[rows],
                rtol=tolerance,
                atol=1e-15,
                err_msg=f"{name} {measure}",
            )


def test_forecasts_are_finite_and_ordered():
    assert_sound(usual(), RETURNS)
    for name, forecast in usual().items():
        assert (np.diff(forecast.var) > 0).all(), name
        assert 0.005 < np.median(forecast.var[:, 1]) < 0.04, name


def test_a_crash_is_a_hit_and_moves_nothing_before_the_next_day():
    changed = np.r_[RETURNS[:SHOCK], -0.2, -RETURNS[SHOCK + 1 :]]
    after, row = run(changed), SHOCK - WINDOW
    assert_same(after, usual(), slice(row + 1))
    for name, forecast in after.items():
        assert forecast.var[row, -1] < 0.2, name
        assert forecast.es[row + 1, -1] != usual()[name].es[row + 1, -1], name


def test_cutting_the_future_changes_no_forecast():
    assert_same(run(RETURNS[:SHOCK]), usual(), slice(SHOCK - WINDOW + 1))


@pytest.mark.parametrize("factor", [100, 0.01])
def test_any_unit_gives_the_same_forecasts(factor):
    assert_same(run(factor * RETURNS), usual(), factor=factor, tolerance=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_the_distribution_is_the_one_behind_var_and_es(name):
    forecast = usual()[name]
    if name in ("gev", "caviar", "caesar", "gas", "mean", "median", "min-score"):
        assert forecast.distribution is None
        return
    tolerance = {"bhs": 0.2, "mbhs": 0.2, "expar-hhs": 0.1}.get(name, 0.02)
    days = forecast.days[::-7]
    for column, p in enumerate(1 - np.array(LEVELS[:2])):
        var = forecast.var[days - WINDOW, column]
        quantiles = forecast.distribution.quantile(days, np.full(len(days), p))
        assert -quantiles == pytest.approx(var, rel=tolerance)
        assert forecast.distribution.cdf(days, -var) == pytest.approx(p, abs=0.02)
        grid = p * (np.arange(2000) + 0.5) / 2000
        tail = forecast.distribution.quantile(np.full(len(grid), days[0]), grid)
        assert -tail.mean() == pytest.approx(forecast.es[-1, column], rel=tolerance)


def test_a_near_riskless_book():
    returns = np.random.default_rng(0).normal(1.8e-4, 7e-5, 260)
    returns[[40, 120]] = -0.0021, -0.0004
    forecasts = run(returns)
    assert_sound(forecasts, returns)
    assert (forecasts["hs"].var[:, 1] < 0).all()
    for name, forecast in forecasts.items():
        assert abs(forecast.var).max() < 0.005, name


@pytest.mark.parametrize("value", [0.0, 0.001])
def test_windows_of_equal_returns(value):
    returns = np.r_[np.full(WINDOW + 2, value), RETURNS[:12]]
    forecasts = run(returns)
    assert_sound(forecasts, returns)
    for name in set(MODELS) - {"mhs", "mbhs", "sma", "ewma-normal", "ewma-t", "mean", "min-score"}:
        assert forecasts[name].es[0] == pytest.approx(-value, abs=1e-12), name


def test_stale_prices_and_then_a_crash():
    returns = np.r_[0.2 * RETURNS[:WINDOW], np.zeros(30), -0.25, 0.2 * RETURNS[WINDOW:220]]
    forecasts = run(returns)
    assert_sound(forecasts, returns)
    for name, forecast in forecasts.items():
        assert forecast.var[:, 1].max() < 5 * 0.25, name


def test_an_expanding_window_holds_every_earlier_return():
    seldom = ("best-garch", "expar-hhs", "caviar", "caesar", "gas", "har", "realized-garch")
    models = [name for name in MODELS if name not in seldom]
    growing = run(RETURNS[:204], models, expanding=True)
    assert_same(growing, run(RETURNS[:204], models, window=204), slice(-1, None), tolerance=0.02)


@pytest.mark.parametrize("schedule", [{"horizon": 5}, {"refit": 3, "expanding": True}])
def test_other_schedules_do_not_look_ahead(schedule):
    whole = run(RETURNS[:208], **schedule)
    assert_sound(whole, RETURNS[:208])
    assert_same(run(RETURNS[:204], **schedule), whole, slice(5))


@pytest.mark.slow
def test_every_composed_name_runs_and_does_not_look_ahead():
    names = [name for name in registry.MODELS if name not in NAMED]
    whole = run(RETURNS[:220], names)
    assert_sound(whole, RETURNS[:220])
    assert_same(run(RETURNS[:210], names), whole, slice(11))
    assert_same(run(100 * RETURNS[:220], names), whole, factor=100, tolerance=1e-3)

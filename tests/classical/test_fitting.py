"""A longer series reuses the work on its beginning, and gets the result of a cold run."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from dlrisk import Market
from dlrisk.classical import registry
from dlrisk.classical.base import BuiltIn, Task
from dlrisk.classical.fitting import built_in_forecast, built_in_measures, rolling_fit
from dlrisk.core.forecast import Schedule
from dlrisk.volatility.fits import DAILY_FIELDS
from dlrisk.volatility.kernels import loops
from dlrisk.volatility.spec import GarchSpec
from tests.simulated import garch_market, garch_returns

RETURNS = garch_returns(760).to_numpy()
SCHEDULE = Schedule(window=200)
EGARCH = GarchSpec(variance="egarch", law="skewt")


def revised(day, returns=RETURNS):
    return np.where(np.arange(len(returns)) == day, -0.08, returns)


def measures(name, returns, cache, schedule=SCHEDULE):
    model = registry.build(name, {})
    return built_in_measures(
        model, Task(Market(returns), (0.8, 0.99), model.adjust(schedule)), cache
    )


def assert_same(ours, theirs, fields=("var", "es", "sigma", "fallback", "note", "start")):
    for field in fields:
        np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field), field)


@pytest.fixture
def fitted_rows(monkeypatch):
    rows, fit = [], loops.fit_windows
    monkeypatch.setattr(loops, "fit_windows", lambda *x: rows.append(len(x[-1])) or fit(*x))
    return rows


@pytest.mark.parametrize("keys", [{}, {"refit": 7}, {"expanding": True, "refit": 30}])
def test_only_new_and_revised_days_are_fitted(tmp_path, fitted_rows, keys):
    schedule = SCHEDULE.replace(**keys)
    steps = [
        (RETURNS[:758], 559),
        (RETURNS[:759], 1),
        (RETURNS[:600], 0),
        (RETURNS, 1),
        (revised(759), 1),
        (revised(720), 61),
        (revised(300), 561),
    ]
    for returns, new_rows in steps:
        fitted_rows.clear()
        warm = rolling_fit(Market(returns), EGARCH, schedule, tmp_path)
        assert sum(fitted_rows) == new_rows
        assert_same(warm, rolling_fit(Market(returns), EGARCH, schedule, None), DAILY_FIELDS)


@pytest.mark.parametrize("backend", ["numba", "arch"])
def test_a_roll_goes_on_through_fallbacks(tmp_path, backend):
    returns = np.r_[RETURNS[:40], np.zeros(42), RETURNS[40:45]]
    spec, schedule = (
        GarchSpec(variance="gjr", law="t", backend=backend),
        Schedule(window=40, refit=8),
    )
    for days in (50, 63, 72, 81, 87):
        warm = rolling_fit(Market(returns[:days]), spec, schedule, tmp_path)
    assert_same(warm, rolling_fit(Market(returns), spec, schedule, None), DAILY_FIELDS)


@pytest.mark.parametrize("name", [*registry.BASE_MODELS, "gev"])
def test_measures_equal_those_of_a_cold_run(tmp_path, name):
    short = RETURNS[:260]
    for returns in (short[:250], short[:251], short, short[:220], revised(230, short)):
        assert_same(measures(name, returns, tmp_path), measures(name, returns, None))
    before, after = (measures(name, each, tmp_path).es for each in (short, revised(230, short)))
    assert (before[:31] == after[:31]).all()
    assert (before[31] != after[31]).any()


@pytest.mark.parametrize("keys", [{"horizon": 5}, {"expanding": True}, {"refit": 4}])
def test_measures_grow_on_any_schedule(tmp_path, keys):
    schedule = SCHEDULE.replace(**keys)
    for days in (205, 206, 212):
        warm = measures("fhs", RETURNS[:days], tmp_path, schedule)
    assert_same(warm, measures("fhs", RETURNS[:212], None, schedule))


def test_a_model_works_on_the_new_day_alone(tmp_path, monkeypatch):
    measures("hs", RETURNS[:-1], tmp_path)
    kind, days = registry.find("hs").kind, []
    predictive = kind.predictive
    monkeypatch.setattr(
        kind, "predictive", lambda *x: days.append(len(x[1].days)) or predictive(*x)
    )
    assert len(measures("hs", RETURNS, tmp_path).var) == 561
    assert days == [1]


@pytest.mark.parametrize("function", [built_in_forecast, built_in_measures])
def test_any_part_of_the_market_is_in_the_key(tmp_path, function):
    class Reader(BuiltIn):
        costly = True

        def var_es(self, returns, level):
            return 0.0, 0.0

        def forecast(self, task):
            return replace(super().forecast(task), note=repr(task.market.volume.iloc[0]))

    market = garch_market(210)
    markets = market, replace(market, volume=market.volume + 1e-6)
    notes = {function(Reader(), Task(each, (0.99,), SCHEDULE), tmp_path).note for each in markets}
    assert len(notes) == 2


@pytest.mark.slow
def test_a_warm_cache_needs_no_heavy_import(tmp_path):
    np.save(tmp_path / "returns.npy", RETURNS[:210])
    for name in registry.BASE_MODELS:
        measures(name, RETURNS[:210], tmp_path)
    code = f"""
import pathlib, sys, numpy
from dlrisk.classical import registry
from dlrisk.classical.fitting import Market, Schedule, Task, built_in_measures
folder = pathlib.Path({str(tmp_path)!r})
task = Task(Market(numpy.load(folder / "returns.npy")), (0.8, 0.99), Schedule(window=200))
for name in registry.BASE_MODELS:
    built_in_measures(registry.build(name, {{}}), task, folder)
print([name for name in ("numba", "arch", "scipy.stats") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

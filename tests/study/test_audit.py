"""Look-ahead in users' models and covariates is refused."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk import DlriskError
from dlrisk.core.leakage import find_leaks
from dlrisk.data.series.reader import read_series
from tests.simulated import garch_market

MARKET = garch_market(400)
KEYS = {"levels": [0.975], "window": 100}
GJR = dlrisk.GarchSpec(variance="gjr", law="t")


class Daily(dlrisk.Model):
    """`scale(task)` has a value for each day up to the next."""

    def __init__(self, scale, start=None):
        self.scale, self.start = scale, start

    def forecast(self, task):
        start = self.start(task) if self.start else task.start
        var = np.asarray(self.scale(task))[start:, None] * np.ones(len(task.levels))
        return dlrisk.Forecast(start, task.levels, 2 * var, 2.5 * var)


def honest(task):
    return np.r_[1, pd.Series(task.returns).abs().ewm(span=20).mean()]


def a_day_early(values):
    return np.r_[values, np.asarray(values)[-1]]


@pytest.mark.parametrize(
    "scale",
    [
        lambda task: a_day_early(honest(task)[1:]),
        lambda task: a_day_early(-pd.Series(task.returns).rolling(100).quantile(0.025)),
        lambda task: honest(task) * task.returns.std() * 100,
        lambda task: a_day_early(np.log(task.market.high / task.market.low)),
        lambda task: a_day_early(np.sqrt(task.market.realised)),
        lambda task: a_day_early(task.market.volume),
    ],
    ids=["off by one", "quantile", "whole sample", "range", "realised", "volume"],
)
def test_a_model_that_looks_ahead_is_refused_with_the_day(scale):
    with pytest.raises(DlriskError, match=r"line \d+\) looks ahead: what it gives for 2012-\d\d-"):
        dlrisk.forecast(MARKET, [Daily(scale)], **KEYS)
    assert len(dlrisk.forecast(MARKET, [Daily(scale)], audit=False, **KEYS)) == 300


def test_a_shared_fit_is_rewritten_too():
    class Early(Daily):
        def filters(self):
            return (GJR,)

    model = Early(lambda task: a_day_early(np.r_[np.ones(100), task.fits[GJR].sigma[1:]]))
    with pytest.raises(DlriskError, match="looks ahead"):
        dlrisk.forecast(MARKET, [model], **KEYS)


class Noisy(Daily):
    def __init__(self, rng, scale=honest):
        super().__init__(None)
        self.rng, self.clean = rng, scale

    def forecast(self, task):
        noise = (self.rng or np.random).uniform(0.99, 1.01, len(task.returns) + 1)
        return Daily(lambda task: self.clean(task) * noise).forecast(task)


@pytest.mark.parametrize("rng", [np.random.default_rng(0), None], ids=["own", "global"])
def test_seeded_randomness_passes(rng):
    assert len(dlrisk.forecast(MARKET, [Noisy(rng)], **KEYS)) == 300


def test_unseeded_randomness_passes_with_a_note_and_hides_no_large_leak(tmp_path):
    class Unseeded(Noisy):
        def forecast(self, task):
            self.rng = np.random.default_rng()
            return super().forecast(task)

    keys = {"models": ["hs"], "network": "none", "backtests": {"tests": ["kupiec"]}, **KEYS}
    results = dlrisk.run(MARKET, tmp_path, rivals=[Unseeded(None)], **keys)
    assert "does not repeat" in results.facts["notes"]["Unseeded"]
    assert "Unseeded" in results.facts["audit"]
    with pytest.raises(DlriskError, match="looks ahead"):
        dlrisk.forecast(MARKET, [Unseeded(None, lambda t: a_day_early(honest(t)[1:]))], **KEYS)


def test_a_model_that_learns_before_the_test_joins_from_there(tmp_path):
    def learnt(task):
        assert task.dates.equals(MARKET.dates)
        return honest(task) * task.returns[: task.test_start].std() * 100

    keys = {"models": ["hs"], "network": "none", "backtests": {"tests": ["kupiec"]}, **KEYS}
    late = Daily(learnt, start=lambda task: task.test_start)
    facts = dlrisk.run(MARKET, tmp_path / "a", rivals=[late], **keys).facts
    assert (facts["test"]["days"], facts["test"]["reason"]) == (
        90,
        "from the first forecast of Daily",
    )
    unchecked = dlrisk.run(MARKET, tmp_path / "b", rivals=[Daily(learnt)], audit=False, **keys)
    assert "audit=false" in (unchecked.folder / "report.html").read_text(encoding="utf-8")


def test_a_covariate_that_holds_the_next_return_is_refused():
    market = replace(MARKET, covariates=MARKET.returns.shift(-1).abs().to_frame("signal"))
    network = {"weights": "scratch", "inputs": ["returns", "covariates"]}
    with pytest.raises(DlriskError, match="covariate signal looks ahead"):
        dlrisk.forecast(market, ["dmlp"], network=network, **KEYS)


@pytest.fixture(scope="module")
def study_of_mistakes():
    return runpy.run_path(str(Path(__file__).parents[2] / "scripts/check_audit.py"))


def test_leaks_on_only_some_days_are_refused_and_honest_code_is_not(study_of_mistakes):
    script = study_of_mistakes
    market = script["simulated_market"](1)[:1200]
    passed = {
        name
        for name, signal in (script["MISTAKES"] | script["HONEST"]).items()
        if not script["is_refused"](signal, market)[0]
    }
    assert passed - {"`shift(-1)` on one day", "`bfill` over gaps on 1% of days"} == {
        *script["HONEST"]
    }
    assert script["is_refused"](script["seeded_ewma"], market, cuts=1) == (False, 2)


def test_every_part_of_a_market_is_checked_for_being_too_good(study_of_mistakes):
    market = study_of_mistakes["simulated_market"](0)
    for name, change in study_of_mistakes["DATA"].items():
        assert len(find_leaks(change(market))) == (name != "Honest data"), name
    early = replace(market, volume=market.volume.shift(-1))
    assert "The volume" in read_series(early).notices[0]


def test_a_calendar_that_is_known_in_advance_is_no_leak():
    returns = garch_market(1000).returns
    loud = pd.Series(returns.index.day_of_week == 2, returns.index, dtype=float)
    market = dlrisk.Market(returns * (1 + 4 * loud), covariates=loud.shift(-1).to_frame("x"))
    assert find_leaks(market) == []


def test_code_that_fails_on_altered_data_is_named_and_not_refused(caplog):
    def picky(task):
        assert np.array_equal(task.returns, MARKET.returns)
        return honest(task)

    assert len(dlrisk.forecast(MARKET, [Daily(picky)], **KEYS)) == 300
    assert "could not be checked for look-ahead" in caplog.text


def test_a_leaking_covariate_is_refused_without_a_network():
    market = replace(MARKET, covariates=MARKET.returns.shift(-1).to_frame("x"))
    model = {"name": "gjr-t", "params": {"regressors": ["x:square"]}}
    with pytest.raises(DlriskError, match="covariate x looks ahead"):
        dlrisk.forecast(market, [model], **KEYS)


@pytest.mark.slow
def test_a_feature_may_be_seeded_from_the_first_window(study_of_mistakes):
    network = {"epochs": 1, "members": 1, "inputs": ["pool", study_of_mistakes["seeded_ewma"]]}
    table = dlrisk.forecast(
        garch_market(900), ["dmlp"], network=network, base_models=["hs"], **KEYS
    )
    assert len(table)

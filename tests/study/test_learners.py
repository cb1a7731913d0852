import json
import random
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import dlrisk
from dlrisk import DlriskError
from dlrisk.study.benchmark import protocol
from tests.simulated import garch_returns, write_prices

RETURNS = garch_returns(500)
MARKETS = {name: garch_returns(500, seed) for seed, name in enumerate("abcd")}
SHARED = {"window": 100, "levels": [0.95, 0.975], "workers": {"jobs": 1}}
KEYS = {**SHARED, "models": ["hs"], "network": "none"}
FOLDS = {**KEYS, "peers": ["ewma-normal"], "folds": 2, "cutoff": "2013-03-29"}
SOURCE = """import numpy as np
class Quantile:
    def __init__(self, factor=1.0):
        self.factor = factor
    def fit(self, train):
        self.var = self.factor * np.quantile(train.target, train.levels) * np.random.uniform(1, 1.1)
    def predict(self, data):
        var = np.tile(self.var, (len(data), 1))
        return var, 1.3 * var
"""


class Quantile:
    """The training set's quantile, times the `size` of each row."""

    def fit(self, train):
        self.var = np.quantile(train.target, train.levels)

    def size(self, data):
        return np.ones(len(data))

    def answer(self, var):
        return var, 1.3 * var

    def predict(self, data):
        return self.answer(np.outer(self.size(data), self.var))


def learner(**methods):
    return type("Mine", (Quantile,), {name: staticmethod(f) for name, f in methods.items()})()


def forecast(model, **keys):
    return dlrisk.forecast(RETURNS, [model], base_models=["hs"], **SHARED, **keys)


def by_series(data):
    return data.target.abs().groupby("series")


def by_date(values, data):
    return values.groupby("date").mean().reindex(data.index, level="date")


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_learner_in_a_run_gives_what_the_public_dataset_gives(horizon):
    table = forecast(Quantile(), test={"start": "2013-06-03"}, horizon=horizon)
    data = dlrisk.dataset(RETURNS, models=["hs"], horizon=horizon, **SHARED)
    train, test = data.split("2013-06-03")
    (by_hand := Quantile()).fit(train)
    expected = test.to_forecasts(*by_hand.predict(test), model="Quantile")
    columns = ["date", "model", "level", "return", "var", "es"]
    pd.testing.assert_frame_equal(table[columns], expected[columns])


def test_a_run_is_about_its_learner_which_may_give_var_alone(tmp_path):
    rivals = [learner(answer=lambda var: var), "ewma-normal"]
    results = dlrisk.run(RETURNS, tmp_path / "a", rivals=rivals, **KEYS)
    assert results.facts["focus"] == "Mine" and "Mine" in results.facts["verdict"][0]
    assert results.facts["test"]["days"] == 120 and "Mine learns" in results.facts["test"]["reason"]
    scored = results.tables["ranking"].groupby("model")[["pinball", "fz0"]].count()
    assert scored.loc[["Mine", "hs"]].to_numpy().tolist() == [[2, 0], [2, 2]]
    assert results.tables["next_day"].query("model == 'Mine'")["var"].gt(0).all()
    assert dlrisk.run(RETURNS, tmp_path / "b", focus="hs", **KEYS).facts["focus"] == "hs"


@pytest.mark.slow
def test_each_fit_sees_other_series_before_its_cut_off_and_has_its_own_seed(tmp_path):
    calls = []

    class Spy(Quantile):
        def fit(self, train, seed):
            assert not hasattr(self, "var")
            super().fit(train)
            self.last = max(market.dates[-1] for market in train.markets.values())
            self.seen, self.draws = train.series, (seed, np.random.rand(), random.random())  # noqa: NPY002

        def predict(self, data):
            calls.append(("".join(self.seen), "".join(data.series), f"{self.last:%F}", self.draws))
            return super().predict(data)

    keys = FOLDS | {"cutoff": ["2013-03-29", "2013-06-28"], "seeds": 2, "audit": False}
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    dlrisk.benchmark(MARKETS, tmp_path, rivals=[Spy()], **keys)
    assert sorted(calls) == sorted(
        (*fold, cutoff, (seed, np.random.RandomState(seed).rand(), random.Random(seed).random()))
        for fold in (("bd", "ac"), ("ac", "bd"))
        for cutoff in keys["cutoff"]
        for seed in (0, 1)
    )
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


LEAKS = {
    "its target": lambda data: 1 + data.target.abs().fillna(0),
    "the next row": lambda data: 1 + data.features.iloc[:, 0].shift(-1).abs().fillna(0),
    "the next scale": lambda data: data.scale.shift(-1).ffill() / data.scale,
    "the next base forecast": lambda data: data.base.iloc[:, 0].shift(-1).ffill(),
    "the mean of all days": lambda data: np.full(len(data), data.target.abs().mean()),
    "the markets": lambda data: np.full(len(data), 99 * data.markets["a"].returns.std()),
    "other series": lambda data: 1 + by_date(data.target.drop("a").abs(), data).fillna(0),
}
HONEST = {
    "earlier targets": lambda data: 1 + by_series(data).shift(data.horizon),
    "other series' features": lambda data: 1 + by_date(data.features.iloc[:, 0].abs(), data),
    "draws": lambda data: np.random.uniform(1, 2, len(data)),  # noqa: NPY002
}


@pytest.fixture
def no_long_work(monkeypatch):
    monkeypatch.setattr(protocol, "peers_and_rivals", lambda *_: pytest.fail("too late"))


@pytest.mark.parametrize("leak", LEAKS)
def test_look_ahead_is_refused_before_the_long_work(tmp_path, no_long_work, leak):
    with pytest.raises(DlriskError, match=r"predict \(test_learners.py, line \d+\) looks ahead"):
        dlrisk.benchmark(MARKETS, tmp_path, rivals=[learner(size=LEAKS[leak])], **FOLDS)


def test_yesterdays_target_is_look_ahead_at_a_longer_horizon():
    with pytest.raises(DlriskError, match="looks ahead"):
        forecast(learner(size=lambda data: 1 + by_series(data).shift(4).fillna(0)), horizon=5)
    assert len(forecast(learner(size=HONEST["earlier targets"]), horizon=5)) == 2 * 116


@pytest.mark.slow
def test_honest_learners_pass_the_audit(tmp_path):
    rivals = [{"_target_": learner(size=size), "label": name} for name, size in HONEST.items()]
    results = dlrisk.benchmark(MARKETS, tmp_path, rivals=rivals, **FOLDS)
    assert set(HONEST) < set(results.tables["summary"]["model"]) and not results.facts["notices"]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda var: var[:, 0], r"the shape \(800,\)"),
        (lambda var: var[1:], r"the shape \(799, 2\)"),
        (lambda var: None, "a NoneType"),
        (lambda var: np.r_[var[:-1], np.nan * var[-1:]], "NaN"),
        (lambda var: var[:, ::-1], "falls as the level rises"),
        (lambda var: (var, 0.9 * var), "ES below"),
        (lambda var: var.nothing, "AttributeError"),
    ],
)
def test_a_bad_answer_is_named_with_its_file_and_line(tmp_path, no_long_work, answer, cause):
    with pytest.raises(
        DlriskError, match=rf"Mine.predict.*\(test_learners.py, line \d+\).*{cause}"
    ):
        dlrisk.benchmark(MARKETS, tmp_path, rivals=[learner(answer=answer)], **FOLDS)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rivals": [Ridge()]}, r"needs a method fit\(train\)"),
        ({"rivals": ["gmb"]}, "Did you mean 'gbm'"),
        ({"rivals": [{"name": "gbm", "leafs": 3}]}, "Did you mean 'leaves'"),
        ({"rivals": [Quantile(), Quantile]}, "names two forecasters"),
        ({"models": ["hs", Quantile()]}, "Put it in rivals"),
        ({"rivals": [Quantile()], "focus": "Quantil"}, "Did you mean 'Quantile'"),
        ({"rivals": [Quantile()], "test": {"start": "2012-06-01"}}, "has 9 days to train on"),
    ],
)
def test_mistakes_are_explained(tmp_path, keys, cause):
    with pytest.raises(DlriskError, match=cause):
        dlrisk.run(RETURNS, tmp_path, **KEYS | keys)


@pytest.mark.slow
def test_a_rival_that_fails_late_costs_only_itself_or_its_series(tmp_path):
    def without_b(data):
        return np.where(data.index.get_level_values("series") == "b", np.nan, 1)

    rivals = [
        Quantile(),
        {
            "_target_": learner(size=lambda data: 1 / ("b" not in data.series) + 0 * data.scale),
            "label": "all",
        },
        {"_target_": learner(size=without_b), "label": "one"},
    ]
    results = dlrisk.benchmark(MARKETS, tmp_path, rivals=rivals, **FOLDS)
    series = results.tables["forecasts"].groupby("model")["series"].agg(set)
    assert (series["Quantile"], series["one"]) == (set("abcd"), set("acd")) and "all" not in series
    failures = results.tables["failures"].groupby(["model", "series"])["error"].first()
    assert "ZeroDivisionError" in failures["all", ""] and "NaN" in failures["one", "b"]


def test_the_next_day_of_a_learner_without_es_is_printed(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "var_only", None)  # so that it is forgotten afterwards
    del sys.modules["var_only"]
    Path("var_only.py").write_text(SOURCE.replace(", 1.3 * var", ""), encoding="utf-8")
    words = [write_prices(Path("p.csv"), RETURNS), "rivals=[{_target_: var_only.Quantile}]"]
    words += ["network=none", "models=[hs]", "window=100", "levels=[0.99]"]
    row = json.loads(cli("forecast", *words, "--json").out)["forecasts"][-1]
    assert (row["model"], row["es"]) == ("Quantile", None) and row["var"] > 0
    assert "nan" not in (table := cli("forecast", *words).out).lower() and "Quantile" in table


@pytest.mark.slow
def test_a_target_gives_the_same_on_one_core_two_and_dask_and_its_edits_count(cli, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setitem(sys.modules, "my_learner", None)  # so that it is forgotten afterwards
    Path("markets").mkdir()
    for name, returns in MARKETS.items():
        write_prices(Path("markets", f"{name}.csv"), returns)

    def var(source, out, *words):
        del sys.modules["my_learner"]
        Path("my_learner.py").write_text(source, encoding="utf-8")
        outcome = cli("benchmark", *words, "--out", out)
        assert outcome.status == 0, outcome.err
        return dlrisk.read_results(out).tables["forecasts"].query("model == 'Quantile'")["var"]

    keys = ["network=none", "models=[hs]", "peers=[hs]", "window=100", "folds=2", "workers.jobs=1"]
    first = var(
        SOURCE, "one", "markets", "rivals=[{_target_: my_learner.Quantile, factor: 2}]", *keys
    )
    again = ["--config", "one/config.yaml"]
    pd.testing.assert_series_equal(var(SOURCE, "two", *again, "workers.jobs=2"), first)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        on_dask = var(SOURCE, "dask", *again, f"workers.scheduler='{cluster.scheduler_address}'")
    pd.testing.assert_series_equal(on_dask, first)
    edited = var(SOURCE.replace("self.factor *", "0.5 * self.factor *"), "edited", *again)
    assert (edited < 0.6 * first).all()

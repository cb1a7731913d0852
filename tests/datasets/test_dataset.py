import pickle
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk import DlriskError
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.datasets import memory
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.features import pool, summaries
from dlrisk.datasets.features.references import by_volatility
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.settings import GROUPS, FeatureSettings
from tests.network.studies import base_of
from tests.simulated import garch_market

MARKETS = {"a": garch_market(420), "fx/b": garch_market(380, 1, "2012-03-01")}
KEYS = {"models": ["hs", "mhs"], "levels": [0.95, 0.99], "window": 100, "workers": {"jobs": 1}}


@pytest.fixture(scope="module")
def data():
    return dlrisk.dataset(MARKETS, **KEYS)


def test_every_built_in_feature_has_a_name_of_its_own():
    market = replace(MARKETS["a"], covariates=MARKETS["a"].volume.shift(1).to_frame("flow"))
    features = dlrisk.dataset(market, inputs=list(GROUPS), **KEYS).features
    assert {name.partition(".")[0] for name in features} == set(GROUPS)
    assert features.columns.is_unique and np.isfinite(features).all(axis=None)
    assert {"lookback.trend_90", "forecasts.hs_es_0.975", "covariates.flow_level_20"} < {*features}
    page = (Path(__file__).parents[2] / "docs" / "dataset.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"(?m)^\| `(\w+)` \| (.*) \|$", page.partition("## The features")[2]))
    for group, _, name in (each.partition(".") for each in features):
        stems = re.findall(r"`([\w<>]+)`", listed[group])
        assert re.fullmatch("|".join(re.sub(r"<\w+>", ".+", stem) for stem in stems), name), name


def test_a_row_holds_the_day_before_and_its_target_is_that_days_loss():
    raw, market = dlrisk.dataset(MARKETS, models=[], inputs="raw", window=100), MARKETS["fx/b"]
    rows = raw.features.loc["fx/b"]
    assert rows.index.equals(market.returns.index[100:]) and raw.base.shape == (600, 0)
    np.testing.assert_allclose(rows["raw.return"], market.returns.shift(1)[100:], rtol=1e-6)
    np.testing.assert_allclose(rows["raw.high"], market.high.shift(1)[100:], rtol=1e-6)
    losses = (raw.target * raw.scale - raw.location).loc["fx/b"]
    np.testing.assert_allclose(losses, -market.returns[100:])


def test_no_training_target_reaches_the_test_period():
    train, test = dlrisk.dataset(MARKETS, horizon=5, **KEYS).split("2013")
    # The five days from Tuesday the 25th end on Monday the 31st.
    assert train.target.loc["a"].index[-1] == pd.Timestamp("2012-12-25")
    assert test.target.loc["a"].index[0] == pd.Timestamp("2013-01-01")
    last = (train.target * train.scale).loc["a"].iloc[-1]
    assert last == pytest.approx(-MARKETS["a"].returns["2012-12-25":"2012-12-31"].sum())
    assert train.markets["a"].dates[-1] == pd.Timestamp("2012-12-31")
    assert train.target.notna().all() and test.target.isna().sum() == 2 * 4


def test_a_base_models_forecasts_come_back_as_it_made_them(data):
    test = data.split("2013")[1]
    table = test.to_forecasts(test.base["var"]["hs"], test.base["es"]["hs"], model="hs")
    own = dlrisk.forecast(MARKETS["fx/b"], ["hs"], levels=KEYS["levels"], window=100)
    columns = ["date", "level", "return", "var", "es"]
    pd.testing.assert_frame_equal(
        table[table["series"] == "fx/b"][columns].reset_index(drop=True),
        own[own["date"] >= "2013"][columns].reset_index(drop=True),
        check_dtype=False,
    )


def test_torch_gets_the_same_rows_with_their_own_series_history(data):
    from torch.utils.data import DataLoader

    test = data.split("2013")[1]
    inputs, targets = next(iter(DataLoader(test.torch(days=3), len(test))))
    np.testing.assert_array_equal(inputs[:, -1], test.features)
    np.testing.assert_array_equal(inputs[0], data.features.loc["a"][:"2013-01-01"].tail(3))
    np.testing.assert_allclose(targets, test.target, rtol=1e-6)
    second = data.features.loc["fx/b"].to_numpy()
    np.testing.assert_array_equal(data.select("fx/b").torch(3)[1][0], second[[0, 0, 1]])


def test_the_features_are_held_once_and_cannot_be_overwritten(data):
    assert np.shares_memory(data.features.to_numpy(), data.split("2013")[0].table.values)
    with pytest.raises(ValueError, match="read-only"):
        data.features.to_numpy()[0, 0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda var: (var[1:], None), r"shape \(599, 2\), not \(600, 2\)"),
        (lambda var: (var * np.r_[np.nan, 1], None), "NaN .* first for a on 2012-05-21"),
        (lambda var: (var[:, ::-1], None), "falls as the level rises"),
        (lambda var: (var, 0.9 * var), "ES below its VaR"),
    ],
)
def test_unsound_forecasts_are_refused(data, change, message):
    with pytest.raises(DlriskError, match=message):
        data.to_forecasts(*change(np.ones((len(data), 1)) * [1, 2]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: data.split("2020"), "no test row. The rows run from 2012-05-21"),
        (lambda data: data.split(2013), r'split\("2013"\)'),
        (lambda data: data.split("soon"), "no date"),
        (lambda data: data.select("b"), "fx/b"),
        (lambda data: data.torch(days=5000), "from 1 to 320"),
        (lambda _: dlrisk.dataset(MARKETS, models=[], inputs="pool"), "read base models"),
        (lambda _: dlrisk.dataset(MARKETS, reference="none"), r"volatility.*inputs=\[raw\]"),
        (
            lambda _: dlrisk.dataset(MARKETS, inputs=lambda m: m.returns.shift(-1), **KEYS),
            "looks ahead",
        ),
    ],
)
def test_a_mistake_is_explained(data, call, message):
    with pytest.raises(DlriskError, match=message):
        call(data)


def test_the_pool_favours_the_model_whose_scale_is_right():
    # With returns of size s, the Laplace score ln b + s / b is least at b = s. A VaR stands for
    # b = 0.38 VaR, so one of twice the right size scores ln 2 - 1/2 worse each day.
    returns = pd.Series(np.resize([0.01, -0.01], 3000))
    var = np.full((2901, 2), 0.01 / 0.38)
    forecasts = {
        label: Forecast(100, (0.975, 0.995), size * var, size * var)
        for label, size in (("hs", 2), ("mhs", 1))
    }
    specs = base_of(returns[:300]).specs
    base = BaseForecasts(returns, forecasts, specs, Schedule(window=100))
    weights = pool.pool_weights(by_volatility(base, FeatureSettings(), (), 1.0))[-1]
    days = 1 / (1 - 0.5 ** (1 / 120))  # the record is drawn towards zero as by 20 more
    assert np.log(weights[1] / weights[0]) == pytest.approx(
        60 * (np.log(2) - 0.5) * days / (days + 20), rel=1e-3
    )


def test_cached_features_are_not_computed_again_unless_the_data_differs(tmp_path, monkeypatch):
    base = base_of(MARKETS["a"].returns)
    first = Dataset.of({"a": base}, cache=tmp_path).features
    longer = replace(base, schedule=base.schedule.replace(horizon=5))
    expected = Dataset.of({"a": longer}).features
    monkeypatch.setattr(summaries, "lookback_inputs", lambda _: pytest.fail("computed again"))
    pd.testing.assert_frame_equal(Dataset.of({"a": base}, cache=tmp_path).features, first)
    pd.testing.assert_frame_equal(Dataset.of({"a": longer}, cache=tmp_path).features, expected)
    with pytest.raises(pytest.fail.Exception):
        _ = Dataset.of({"a": base_of(-MARKETS["a"].returns)}, cache=tmp_path).features


def test_a_large_dataset_lies_in_a_file_that_has_no_name(data, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "IN_MEMORY", 20_000)
    monkeypatch.setenv("DLRISK_CACHE", str(tmp_path))
    kept = memory.MappedForecasts()
    for name, base, _ in data.items():
        kept.add(name, base)
    mapped = Dataset.of(kept.bases, levels=data.levels)
    assert memory.is_mapped(mapped.table.values)
    assert memory.is_mapped(kept.bases["a"].forecasts["hs"].var)
    for each in (mapped, pickle.loads(pickle.dumps(mapped))):
        for part in ("features", "base"):
            pd.testing.assert_frame_equal(
                *(getattr(d.split("2013")[1], part) for d in (each, data))
            )
    rows = np.random.default_rng(0).integers(600, size=(50, 3))
    np.testing.assert_array_equal(memory.take(mapped.table.values, rows), data.table.values[rows])
    assert sys.platform == "win32" or not list(tmp_path.iterdir())


def test_a_disk_that_is_too_small_or_fills_up_is_named(data, monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "IN_MEMORY", 20_000)
    usage = memory.shutil.disk_usage(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(memory.shutil, "disk_usage", lambda _: usage._replace(free=1000))
        with pytest.raises(DlriskError, match=r"600 days of features need about .* network.span"):
            _ = Dataset.of(data.source.bases).features

    def full(**_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(memory.tempfile, "TemporaryFile", full)
    with pytest.raises(DlriskError, match=r"No space left.*DLRISK_CACHE"):
        _ = Dataset.of(data.source.bases).features


@pytest.mark.slow
def test_a_dataset_needs_no_torch():
    code = "import sys, dlrisk; dlrisk.dataset(dlrisk.read_returns(), models=['hs']).features; "
    subprocess.run([sys.executable, "-c", code + "assert 'torch' not in sys.modules"], check=True)

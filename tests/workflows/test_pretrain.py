from datetime import date

import numpy as np
import pandas as pd
import pytest

from dlrisk import Market
from dlrisk.cli.command import Call
from dlrisk.core.errors import DlriskError
from dlrisk.network.trained import load_network
from dlrisk.storage.results import read_results
from dlrisk.study import base_forecasts
from dlrisk.workflows.pretrain import PretrainSettings, train_on
from tests.simulated import garch_returns, write_prices

STUDY = ["models=[hs,mhs]", "window=250", "workers.jobs=1"]
SMALL = [*STUDY, "network.width=8", "network.members=1", "network.epochs=2"]
SERIES = {"a": garch_returns(800), "b": garch_returns(700, 1, "2012-06-01")}


def settings(*overrides):
    return Call([], [*SMALL, *overrides]).settings(PretrainSettings, "pretrain")


@pytest.fixture
def markets(tmp_path):
    (folder := tmp_path / "markets").mkdir()
    for name, returns in {**SERIES, "short": garch_returns(100)}.items():
        write_prices(folder / f"{name}.csv", returns)
    return folder


def test_yaml_and_code_have_the_same_defaults():
    config = Call([], []).config("pretrain")
    assert set(config) == set(PretrainSettings.model_fields)
    assert PretrainSettings.parse(config) == PretrainSettings()


@pytest.mark.slow
def test_pretrain_then_backtest_with_its_weights(cli, markets, tmp_path):
    outcome = cli("pretrain", markets, "--out", "mine", *SMALL)
    assert outcome.status == 0 and "network.weights=mine" in outcome.out
    assert outcome.err.count("\n") == 1 and "short was left out" in outcome.err
    results = read_results("mine")
    assert list(results.tables["series"]["series"]) == ["a", "b"]
    first, last = (stage.data_end for stage in load_network("mine").stages)
    assert last == SERIES["b"].index[-1].date()
    days = np.concatenate([returns.index[250:].date for returns in SERIES.values()])
    assert np.mean(days > first) == pytest.approx(0.3, abs=0.01)

    outcome = cli("run", markets / "a.csv", "--out", "run", "network.weights=mine", *STUDY)
    assert outcome.status == 0
    facts = read_results("run").facts
    assert facts["network"]["origin"] == "checkpoint"
    assert facts["test"]["start"] == f"{first + pd.offsets.BDay():%Y-%m-%d}"

    assert cli("pretrain", "--config", "mine/config.yaml", "--out", "again").status == 0
    assert (tmp_path / "again/network.pt").read_bytes() == (
        tmp_path / "mine/network.pt"
    ).read_bytes()


def test_a_cut_off_is_the_last_day_of_the_data():
    both = train_on(SERIES, settings("cutoffs=[2014-03-14,2013]", "variety=false"))
    assert [s.data_end for s in both.network.stages] == [date(2013, 12, 31), date(2014, 3, 14)]
    plain = train_on(SERIES, settings("cutoffs=2013", "mirror=false", "variety=false"))
    assert both.tables["cutoffs"]["days"][0] == 2 * plain.tables["cutoffs"]["days"][0]


def test_an_array_can_be_trained_on():
    network = train_on(SERIES["a"].to_numpy(), settings()).network
    assert [stage.data_end for stage in network.stages] == [635, 800]


def test_base_forecasts_are_cached_by_content_and_settings(monkeypatch):
    study, series = settings().study, {"a": Market(garch_returns(300, seed=77))}
    first = base_forecasts.base_forecasts(series, study)["a"]
    monkeypatch.setattr(base_forecasts, "var_and_es", lambda *_, **__: pytest.fail("recomputed"))
    again = base_forecasts.base_forecasts({"renamed": series["a"]}, study)["renamed"]
    np.testing.assert_array_equal(again.forecasts["hs"].var, first.forecasts["hs"].var)
    for change in ({"window": 251}, {"tail": "upper"}):
        with pytest.raises(pytest.fail.Exception):
            base_forecasts.base_forecasts(series, study.replace(**change))


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("cutoffs=[soon]", "no year or date"),
        ("cutoffs=[1999]", "None of the 2 series"),
        ("network.finetune=true", "belong to `dlrisk run`"),
    ],
)
def test_mistakes_are_explained(override, cause):
    with pytest.raises(DlriskError, match=cause):
        train_on(SERIES, settings(override))


@pytest.mark.slow
def test_with_no_folder_it_uses_the_embedded_series(cli):
    assert cli("pretrain", "cutoffs=[1992]", "mirror=false", *SMALL).status == 0
    assert {"SP500", "AAPL"} < set(read_results("runs/pretrain").tables["series"]["series"])

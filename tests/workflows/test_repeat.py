import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import dlrisk
from dlrisk.core.errors import DlriskError
from dlrisk.storage.results import stored_market
from dlrisk.study.settings import RunSettings
from dlrisk.workflows.repeat import stored_source
from dlrisk.workflows.run import run
from tests.simulated import garch_market, garch_returns, write_prices

QUICK = {"network": "none", "models": ["hs"], "levels": [0.9], "window": 100}
QUICK |= {"workers": {"jobs": 1}, "backtests": {"draws": 100}}


@pytest.fixture(autouse=True)
def without_reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dlrisk.workflows.publish.write_report", lambda *_: None)


def repeat(folder, out="again", **data):
    config = dlrisk.read_results(folder).config
    settings = RunSettings.parse({**config, "data": config["data"] | data})
    return run(*stored_source(Path(folder, "config.yaml"), None, settings), out)


def assert_same(first, second):
    tables = (each.tables["forecasts"].astype({"date": str}) for each in (first, second))
    pd.testing.assert_frame_equal(*tables)
    assert stored_market(first).fingerprint == stored_market(second).fingerprint


@pytest.mark.parametrize("keys", [{"tail": "upper"}, {"tables": "parquet"}])
def test_a_run_from_memory_repeats_with_its_bars_and_covariates(keys):
    market = garch_market(150)
    vix = market.returns.abs().rename("vix")
    first = dlrisk.run(market, "first", data={"covariates": [vix]}, **QUICK, **keys)
    assert {"high", "covariates"} <= set(stored_market(first).parts)
    assert_same(repeat("first"), first)
    assert_same(repeat("again", "once more"), first)
    with pytest.raises(DlriskError, match="data from Python"):
        dlrisk.run(**first.config)


def test_a_colleague_who_lacks_the_file_repeats_from_the_folder(tmp_path, caplog):
    prices = write_prices(tmp_path / "prices.csv", garch_returns(200))
    first = dlrisk.run(prices, "first", data={"returns": "simple"}, **QUICK)
    assert repeat("first", "here").config["data"]["file"] == str(prices)
    prices.unlink()
    shutil.move("first", "sent")
    assert_same(repeat("sent"), first)
    assert "prices.csv is not there" in caplog.text
    end = first.tables["returns"]["date"].iloc[149]
    assert len(repeat("sent", "cut", end=f"{end:%F}").tables["returns"]) == 150
    with pytest.raises(DlriskError, match=r"data\.returns needs the original"):
        repeat("sent", "other", returns="log")


def test_the_first_formats_run_from_memory_is_told_from_the_embedded_series():
    first = dlrisk.run(garch_returns(150).to_numpy(), "first", **QUICK)
    config = Path("first/config.yaml")
    config.write_text(
        config.read_text(encoding="utf-8").replace("<memory>", "null"), encoding="utf-8"
    )
    assert_same(repeat("first"), first)
    embedded = dlrisk.run(None, "sp500", data={"start": "2022"}, **QUICK)
    assert (
        stored_source(Path("sp500/config.yaml"), None, RunSettings.parse(embedded.config))[0]
        is None
    )


def test_a_panel_from_a_mapping_repeats_as_a_whole_and_by_series():
    market = garch_market(150)
    series = {"a/b": market, "1e3": replace(market, returns=-market.returns).returns}
    first = dlrisk.run(series, "first", **QUICK)
    pd.testing.assert_frame_equal(repeat("first").tables["scores"], first.tables["scores"])
    assert set(first.tables["scores"]["series"]) == set(series)
    inner = dlrisk.read_results("first/series/a-b")
    assert stored_market(repeat(inner.folder, "one")).fingerprint == market.fingerprint

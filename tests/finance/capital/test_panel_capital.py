"""Capital across series."""

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.storage.manifests import BenchmarkManifest
from dlrisk.storage.results import Results, write_results
from dlrisk.workflows.compare import CompareSettings
from tests.simulated import garch_returns

VAR = {("a", "low"): 0.02, ("a", "high"): 0.03, ("b", "low"): 0.04, ("b", "high"): 0.03}


def stored(folder, table=None):
    facts = {"cutoff": "", "folds": 1, "seeds": [0], "tail": "lower", "horizon": 1, "method": []}
    manifest = BenchmarkManifest(title="t", network="low", series=2, **facts)
    tables = {} if table is None else {"forecasts": table}
    folder.mkdir()
    write_results(Results.of(manifest, tables, CompareSettings()), folder)
    return folder


def constant(series, model, var, seed=None, level=0.99):
    keys = {"series": series, "date": pd.bdate_range("2020-01-06", periods=400), "model": model}
    returns = 0.01 * np.sin(np.arange(400))
    table = pd.DataFrame({**keys, "level": level, "return": returns, "var": var, "es": 1.2 * var})
    return table.assign(seed=pd.array([seed] * 400, "Int64"))


def test_without_hits_a_constant_var_costs_three_root_ten_times_itself(tmp_path):
    parts = [constant(*key, var) for key, var in VAR.items() if key[1] == "high"]
    parts += [
        constant(s, "low", VAR[s, "low"] + d, i)
        for s in "ab"
        for i, d in enumerate((-0.005, 0.003))
    ]
    parts += [constant(name, "bare", 0.05).assign(es=np.nan) for name in "ab"]
    parts += [constant("alone", "high", 0.5), constant("short", "high", 0.02).head(100)]
    results = dlrisk.capital(stored(tmp_path / "in", pd.concat(parts)), out=tmp_path / "out")
    basel = results.tables["basel"].set_index("model")
    factor = 1e6 * 3 * 10**0.5
    assert dict(basel["basel_2"]) == pytest.approx(
        {"low": 0.029 * factor, "high": 0.03 * factor, "bare": 0.05 * factor}
    )
    assert list(basel["cheapest_share"]) == [0.5, 0.5, 0]
    assert list(basel["totic"].isna()) == [False, False, True]
    assert (
        "each of 2 series, Basel II asks 275,118 on average with low" in results.facts["verdict"][0]
    )
    notices = " ".join(results.facts["notices"])
    assert "Left out of basel: short. Basel needs" in notices
    assert "The means leave out alone" in notices


def test_a_benchmark_without_the_basel_level_gets_the_internal_model(tmp_path):
    table = pd.concat(constant(*key, var, level=0.995) for key, var in VAR.items())
    results = dlrisk.capital(stored(tmp_path / "in", table), out=tmp_path / "out", value=1)
    loss = results.tables["internal_model"].set_index("model")["average"]
    assert loss["low"] == pytest.approx(
        np.mean(1 - np.exp(-np.array([0.02, 0.04]) * 252**0.5)), rel=0.005
    )
    assert "Basel needs the 99% VaR" in results.facts["notices"][0]
    with pytest.raises(dlrisk.DlriskError, match="earlier release"):
        dlrisk.capital(stored(tmp_path / "old"), out=tmp_path / "none")


@pytest.mark.slow
def test_a_panel_costs_the_mean_of_its_runs(tmp_path):
    series = {name: garch_returns(700, seed) for seed, name in enumerate("ab")}
    keys = {"models": ["hs"], "levels": [0.99], "window": 250, "workers": {"jobs": 1}}
    panel = dlrisk.run(series, tmp_path / "panel", network="none", **keys)
    alone = [
        dlrisk.capital(panel.folder / "series" / n, out=tmp_path / n).tables["basel"] for n in "ab"
    ]
    means = pd.concat(alone).groupby("model").mean()
    basel = dlrisk.capital(panel, out=tmp_path / "all").tables["basel"].set_index("model")
    pd.testing.assert_frame_equal(basel[means.columns].sort_index(), means)

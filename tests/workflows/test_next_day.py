"""`dlrisk forecast`: of a folder, from the cache, and after one more day."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dlrisk
from tests.simulated import garch_returns, write_prices
from tests.workflows.batch.own_models import write_model

KEYS = ("network=none", "models=[hs,mhs]", "levels=[0.99]", "window=200", "workers.jobs=1")
SERIES = {"a": garch_returns(250, 1), "b": garch_returns(260, 2)}


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("DLRISK_CACHE", str(tmp_path / "cache"))
    (folder := tmp_path / "data").mkdir()
    for name, returns in SERIES.items():
        write_prices(folder / f"{name}.csv", returns)
    return folder


def var_of(outcome, model="hs"):
    rows = json.loads(outcome.out)["forecasts"]
    return {row.get("series"): row["var"] for row in rows if row["model"] == model}


def test_a_folder_gives_one_table_and_names_what_failed(cli, data):
    write_prices(data / "short.csv", garch_returns(50, 3))
    (data / "words.csv").write_text("nothing to see\n", encoding="utf-8")
    outcome = cli("forecast", data, "--json", *KEYS)
    expected = {name: -np.sort(returns[-200:])[1] for name, returns in SERIES.items()}
    assert var_of(outcome) == pytest.approx(expected)
    assert [row["series"] for row in json.loads(outcome.out)["failures"]] == ["short", "words"]
    shown = cli("forecast", data, *KEYS)
    assert shown.status == 0
    assert "short was left out: The series is too short" in shown.err
    (line,) = (line for line in shown.out.splitlines() if line.split()[:3:2] == ["b", "hs"])
    assert line.split()[1::2] == [f"{SERIES['b'].index[-1]:%F}", f"{100 * expected['b']:#.4g}%"]
    assert "None of the 4 series" in cli("forecast", data, *KEYS, "window=300").err


def test_only_what_changed_is_forecast_again(cli, data, monkeypatch):
    first = var_of(cli("forecast", data, "--json", *KEYS))
    write_prices(data / "b.csv", 2 * SERIES["b"])
    asked, forecast = [], dlrisk.workflows.next_day.forecast_next_day
    monkeypatch.setattr(
        "dlrisk.workflows.next_day.forecast_next_day",
        lambda market, settings: asked.append(len(market)) or forecast(market, settings),
    )
    again = var_of(cli("forecast", data, "--json", *KEYS))
    assert again == pytest.approx({"a": first["a"], "b": 2 * first["b"]})
    assert var_of(cli("forecast", data / "a.csv", "--json", *KEYS)) == {None: first["a"]}
    assert asked == [260]
    for change in ("tail=upper", "cache=false"):
        cli("forecast", data / "a.csv", *KEYS, change)
    assert asked == [260, 250, 250]


def test_a_users_model_is_never_taken_from_the_cache(cli, data, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write_model(tmp_path, 0.01)
    outcome = cli("forecast", data, "--json", *KEYS, "models=[{_target_:mine.Flat,label:own}]")
    assert var_of(outcome, "own") == {"a": 0.01, "b": 0.01}
    assert not any(b"NextDay" in path.read_bytes() for path in tmp_path.rglob("*.bin"))


def test_the_period_and_the_unit_are_named(cli, data):
    fridays = pd.date_range("2010-01-01", periods=250, freq="W-FRI")
    pd.Series(50 * np.exp(SERIES["a"].cumsum().to_numpy()), fridays).to_csv(data / "weekly.csv")
    assert "The week after 2014-10-10" in cli("forecast", data / "weekly.csv", *KEYS).out
    assert "The 2 weeks after" in cli("forecast", data / "weekly.csv", *KEYS, "horizon=2").out
    rows = json.loads(cli("forecast", data, "--json", *KEYS).out)["forecasts"]
    assert {row["series"]: row["period"] for row in rows} == {
        "a": "day",
        "b": "day",
        "weekly": "week",
    }
    changes = cli("forecast", data / "a.csv", *KEYS, "data.returns=difference").out
    assert "in the unit of the prices" in changes
    assert "%" not in changes.replace("99%", "")


def test_one_more_day_or_a_revised_one_gives_what_a_cold_start_gives(data):
    returns = dlrisk.read_returns(start="2019-06")
    revised = returns.copy()
    revised.iloc[600] *= 1.5
    models = ["hs", "fhs", "dmlp"]
    for series in (returns[:-1], returns, revised):
        warm = dlrisk.forecast_next(series, models, cache=True)
        if series.index.equals(returns.index):
            cold = dlrisk.forecast_next(series, models, cache=False)
            pd.testing.assert_frame_equal(warm, cold, check_exact=True)


@pytest.mark.slow
def test_several_networks_come_from_the_cache_without_torch(cli, data):
    dlrisk.read_returns(start="2020").to_csv(data / "sp.csv")
    rival = "rivals=[{name:dmlp,label:plain,params:{correction:0}}]"
    words = ["forecast", str(data / "sp.csv"), "--json", rival]
    cold = cli(*words)
    assert var_of(cold, "dmlp") != var_of(cold, "plain") != {}
    heavy = "{'torch', 'numba', 'hydra', 'scipy.signal', 'scipy.stats', 'jinja2'}"
    code = (
        f"import sys, dlrisk.cli.main as m; m.main({words}); assert not {heavy} & {{*sys.modules}}"
    )
    warm = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (warm.stdout, warm.stderr) == (cold.out, cold.err)

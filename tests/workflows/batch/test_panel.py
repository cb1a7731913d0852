import shutil

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.evaluation.summary import summarise_models, summarise_rivals
from dlrisk.storage.layout import folder_name
from tests.simulated import garch_returns, write_prices

QUICK = ("network=none", "models=[hs,garch-normal]", "levels=[0.975]", "workers.jobs=1")


@pytest.mark.slow
def test_each_series_gets_the_study_that_it_would_get_alone(cli, markets, tmp_path):
    outcome = cli("run", markets, "--out", "panel", *QUICK)
    assert outcome.status == 0
    assert "Mean rank" in outcome.out
    assert set(dlrisk.read_results("panel").tables["summary"]["series"]) == {6}
    cli("run", "--config", "panel/series/market3/config.yaml", "--out", "alone")
    in_panel = (tmp_path / "panel/series/market3/forecasts.csv").read_bytes()
    assert in_panel == (tmp_path / "alone/forecasts.csv").read_bytes()


def test_bad_series_are_reported_and_the_rest_go_on(cli, markets, tmp_path):
    folder = tmp_path / "mixed"
    folder.mkdir()
    shutil.copy(markets / "market0.csv", folder)
    write_prices(folder / "short.csv", garch_returns(100))
    (folder / "empty.csv").touch()
    outcome = cli("run", folder, "--out", "panel", *QUICK)
    tables = dlrisk.read_results("panel").tables
    assert outcome.status == 0
    assert list(tables["failures"]["series"]) == ["empty", "short"]
    assert "too short" in outcome.err
    assert set(tables["scores"]["series"]) == {"market0"}


@pytest.mark.slow
def test_a_panel_reuses_only_what_the_same_data_and_settings_made(cli, markets, tmp_path):
    folder = shutil.copytree(markets, tmp_path / "markets")
    cli("run", folder, "--out", "panel", *QUICK)
    (tmp_path / "panel/manifest.json").rename(tmp_path / "first.json")
    (tmp_path / "panel/.unfinished").touch()
    write_prices(folder / "market0.csv", garch_returns(800, seed=99))
    assert "Reused 5 series" in cli("run", folder, "--out", "panel", *QUICK).err
    (tmp_path / "panel/manifest.json").unlink()
    (tmp_path / "panel/.unfinished").touch()
    outcome = cli("run", folder, "--out", "panel", *QUICK, "tail=upper")
    assert outcome.status == 0
    assert "Reused" not in outcome.err


@pytest.mark.slow
def test_the_columns_of_a_file_are_a_panel_with_the_network_against_each_rival(cli, tmp_path):
    names = ["ALPHA", "../escape"]
    prices = {name: np.exp(garch_returns(800, seed).cumsum()) for seed, name in enumerate(names)}
    (100 * pd.DataFrame(prices)).to_csv(tmp_path / "wide.csv")
    outcome = cli("run", "wide.csv", "--out", "panel", "levels=[0.975]", "workers.jobs=1")
    tables = dlrisk.read_results("panel").tables
    assert list(tables["folders"]["folder"]) == ["series/ALPHA", "series/escape"]
    assert len(tables["rivals"]) == 9
    assert "hardest rival" in outcome.out


@pytest.mark.parametrize(
    ("name", "expected"),
    [("index/DAX", "index-DAX"), ("..", "series"), ("CON", "_CON"), ("Београд", "Београд")],
)
def test_a_series_name_makes_a_safe_folder_name(name, expected):
    assert folder_name(name) == expected


def test_the_summary_counts_what_the_series_show():
    scores = pd.DataFrame(
        {
            "series": ["a", "b", "c", "d"],
            "level": 0.99,
            "model": "net",
            "rank": [1, 1, 1, 5],
            "passes": [True, True, False, False],
            "in_mcs": [True, False, False, False],
            "rival": "hs",
            "difference": [-0.3, -0.2, -0.1, 0.4],
            "p_value": [0.01, 0.04, 0.5, 0.01],
        }
    )
    (model,) = summarise_models(scores).itertuples(index=False)
    assert model[2:] == (4, 2, 0.75, 0.5, 0.25)
    (rival,) = summarise_rivals(scores, "net").itertuples(index=False)
    assert rival[2:] == pytest.approx((4, 0.75, -0.15, 0.5, 0.25))


@pytest.mark.slow
def test_series_that_run_side_by_side_train_on_one_device_each(tmp_path, caplog):
    series = {name: garch_returns(700, seed) for seed, name in enumerate("ab")}
    keys = {"models": ["hs"], "levels": [0.95], "network": {"weights": "scratch", "epochs": 1}}
    trainer = {"accelerator": "cpu", "devices": 2}
    results = dlrisk.run(series, tmp_path, trainer=trainer, workers={"jobs": 2}, **keys)
    assert results.tables["failures"].empty
    assert "workers.jobs=1" in caplog.text

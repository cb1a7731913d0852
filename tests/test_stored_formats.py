"""What a release stored opens, whole, in every later one. The fixtures are never regenerated."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import dlrisk
from dlrisk.study.settings import RunSettings
from tests.agreement import assert_same_forecasts

SERIES = {"v1": "returns.csv", "v2": "markets/a.csv"}
both_versions = pytest.mark.parametrize("version", SERIES)


@pytest.fixture(autouse=True)
def stored(cli, tmp_path, version):
    """A copy of one format's fixtures, as the working folder."""
    shutil.copytree(Path(__file__).parent / "fixtures" / version, tmp_path, dirs_exist_ok=True)


def assert_same_runs(made, stored):
    made, stored = (dlrisk.read_results(each).tables["forecasts"] for each in (made, stored))
    for model, rows in stored.groupby("model"):
        assert_same_forecasts(made[made["model"] == model][["var", "es"]], rows[["var", "es"]])


@pytest.mark.parametrize(
    ("version", "folder", "word"),
    [
        ("v1", "run", "garch-normal"),
        ("v1", "tuning", "dmlp"),
        ("v2", "run", "ewma-normal"),
        ("v2", "panel", "ewma-normal"),
        ("v2", "benchmark", "dmlp"),
        ("v2", "tuning", "untuned"),
    ],
)
def test_a_folder_opens_with_every_table_and_gets_its_report(cli, folder, word):
    tables = dlrisk.read_results(folder).tables
    for path in Path(folder).glob("*.csv"):
        written = pd.read_csv(path)
        assert len(tables[path.stem]) == len(written)
        assert set(written) <= set(tables[path.stem])
    assert cli("report", folder).status == 0
    assert word in Path(folder, "report.html").read_text(encoding="utf-8")


@both_versions
def test_a_runs_forecasts_get_the_stored_hits_and_scores_again(cli):
    assert cli("backtest", "run", "--out", "again").status == 0
    stored, again = (dlrisk.read_results(name).tables["ranking"] for name in ("run", "again"))
    columns = ["model", "hits", "fz0"]
    pd.testing.assert_frame_equal(again[columns], stored[columns])


@both_versions
def test_a_runs_configuration_and_network_give_the_stored_forecasts(cli, version):
    command = ("run", SERIES[version], "--config", "run/config.yaml", "--out", "again")
    assert cli(*command, "network.weights=run").status == 0
    assert_same_runs("again", "run")


@pytest.mark.parametrize("version", ["v2"])
def test_a_runs_configuration_trains_the_stored_network_again(cli):
    assert cli("run", "--config", "run/config.yaml", "--out", "again").status == 0
    assert_same_runs("again", "run")


@pytest.mark.parametrize("version", ["v2"])
def test_a_benchmarks_configuration_gives_the_stored_summary(cli):
    command = ("benchmark", "markets", "--config", "benchmark/config.yaml", "--out", "again")
    assert cli(*command).status == 0
    stored, again = (
        dlrisk.read_results(name).tables["summary"].set_index("model")
        for name in ("benchmark", "again")
    )
    pd.testing.assert_frame_equal(
        again.loc[stored.index, stored.columns], stored, atol=1e-3, check_dtype=False
    )


@both_versions
def test_a_study_carries_on_from_its_trials(cli, version):
    before = dlrisk.read_results("tuning").tables["trials"]
    command = ("tune", SERIES[version], "--config", "tuning/config.yaml", "--out", "tuning")
    assert cli(*command, "search.trials=3", "search.score=false").status == 0
    after = dlrisk.read_results("tuning").tables["trials"]
    assert len(after) == 3
    pd.testing.assert_frame_equal(after[:2], before)


@pytest.mark.parametrize("version", ["v2"])
def test_the_command_that_began_a_study_carries_on_with_that_releases_recipe(cli):
    keys = "window=100 levels=[0.95] models=[hs,ewma-normal] network.members=1 network.epochs=2"
    search = ("network.weights=scratch", "search.trials=3", "search.score=false")
    outcome = cli("tune", "markets/a.csv", *keys.split(), *search, "--out", "tuning")
    assert outcome.status == 0, outcome.err
    results = dlrisk.read_results("tuning")
    assert len(results.tables["trials"]) == 3
    assert (results.config["network"]["simulated"], results.config["network"]["head"]) == (
        0,
        "pareto",
    )


@both_versions
def test_a_stored_rival_network_keeps_the_recipe_that_it_had():
    stored = dlrisk.read_results("run").config["network"]
    rival = {"name": stored.pop("name"), "label": "old", "params": stored}
    (spec,) = RunSettings.parse({"rivals": [rival]}).rivals
    assert (spec.network.simulated, spec.network.every_day) == (0, False)

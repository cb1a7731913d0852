import os
import sqlite3
import uuid
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import pytest
from sqlalchemy import create_engine, make_url, text

import dlrisk
from tests.processes import finish, kill, started, wait_for
from tests.simulated import garch_returns

QUICK = ("models=[hs,garch-normal]", "levels=[0.975]", "window=100", "workers.jobs=1")
SMALL = ("network.members=1", "network.epochs=2", "network.simulated=0")


def test_the_best_configuration_repeats_the_test_result(cli, markets, tmp_path):
    command = ("tune", markets / "market0.csv", "--out", "tuned", *QUICK, *SMALL)
    outcome = cli(*command, "search.trials=2")
    assert outcome.status == 0
    assert "dlrisk run --config tuned/best.yaml" in outcome.out
    results = dlrisk.read_results("tuned")
    assert results.facts["best"]["value"] == results.tables["trials"]["value"].min()

    assert cli("run", "--config", "tuned/best.yaml", "--out", "again").status == 0
    again = dlrisk.read_results("again")
    pd.testing.assert_frame_equal(again.tables["ranking"], results.tables["ranking"])
    assert results.facts["best"]["params"].items() <= again.config["network"].items()
    assert again.facts["test"]["start"] == results.facts["test_start"]

    scores = again.tables["ranking"].set_index("model")["score"]
    gains = results.tables["gains"].set_index("role")
    assert gains["rival"]["best classical"] == scores[["hs", "garch-normal", "mean"]].idxmin()
    assert list(gains["gain"]) == pytest.approx(list(scores[gains["rival"]] - scores["dmlp"]))
    assert "untuned" in results.facts["verdict"][1]
    assert "so they are not compared" in outcome.out

    assert cli(*command, "search.trials=3", "search.score=false").status == 0
    assert len(dlrisk.read_results("tuned").tables["trials"]) == 3
    assert not any(Path("tuned", name).exists() for name in ("best.yaml", "test/forecasts.csv"))
    assert "already holds results" in cli(*command, "seed=1").err


def test_no_trial_sees_the_test_period(tmp_path):
    def trials(returns, out):
        results = dlrisk.tune(
            returns,
            tmp_path / out,
            models=["hs", "mhs"],
            window=100,
            test={"start": returns.index[600]},
            network={"members": 1, "epochs": 2},
            search={"trials": 2, "score": False},
        )
        return results.tables["trials"].drop(columns="seconds")

    returns = garch_returns(800)
    changed = returns.copy()
    changed.iloc[600:] *= -3
    pd.testing.assert_frame_equal(trials(returns, "a"), trials(changed, "b"), check_exact=True)


@pytest.mark.slow
def test_a_folder_is_pooled_and_its_winner_is_scored_on_every_series(cli, markets):
    keys = (*QUICK, *SMALL, "models=[hs,mhs]", "backtests.tests=[kupiec]")
    for trials in (1, 2):  # the second time, the files are written beside the earlier results
        assert cli("tune", markets, "--out", "tuned", *keys, f"search.trials={trials}").status == 0
    results = dlrisk.read_results("tuned")
    assert set(results.tables["rivals"]["series"]) == {6}
    assert list(results.tables["gains"]["role"]) == ["untuned", "best classical"]
    one = dlrisk.read_results("tuned/test/series/market0")
    assert one.facts["test"]["start"] == results.facts["test_start"]
    assert "tuned/network.pt" in one.facts["network"]["summary"]

    assert cli("run", markets / "market0.csv", "--config", "tuned/best.yaml").status == 0
    again = dlrisk.read_results("runs/market0").tables["forecasts"]
    pd.testing.assert_frame_equal(again, one.tables["forecasts"])


def test_fine_tuning_is_searched_and_stands_beside_the_pretrained_weights(tmp_path):
    returns, keys = garch_returns(900, start="2016-01-04"), {"models": ["hs", "mhs"], "window": 100}
    network = {"width": 4, "members": 1, "epochs": 1}
    cutoffs = [returns.index[300].date(), returns.index[620].date()]
    weights = dlrisk.train_network(returns, network=network, cutoffs=cutoffs, **keys)
    results = dlrisk.tune(
        returns,
        tmp_path,
        levels=[0.975],
        network={"weights": weights, "finetune": True, "epochs": 1},
        search={"trials": 4, "space": {"finetune": [True, False], "width": [2, 3]}},
        **keys,
    )
    trials = results.tables["trials"]
    assert set(trials["finetune"]) == {True, False}
    assert list(trials["width"].isna()) == list(trials["finetune"])
    assert not results.facts["notices"]  # the first cut-off is before the validation days

    test = dlrisk.read_results(tmp_path / "test")
    origins = {each["name"]: each["origin"] for each in test.facts["rival_networks"]}
    assert origins == {"untuned": "fine-tuned", "pretrained": "checkpoint"}
    assert list(results.tables["gains"]["role"]) == ["untuned", "pretrained", "best classical"]


def test_a_training_that_diverges_costs_one_trial(tmp_path):
    results = dlrisk.tune(
        garch_returns(600),
        tmp_path,
        models=["hs", "mhs"],
        window=100,
        network={"members": 1, "epochs": 2},
        search={"trials": 4, "score": False, "space": {"learning_rate": [0.003, 1e30]}},
    )
    trials = results.tables["trials"]
    assert set(trials["state"]) == {"complete", "diverged"}
    assert results.facts["best"]["params"] == {"learning_rate": 0.003}


def test_a_database_that_cannot_be_used_is_explained_without_its_password(cli, markets, tmp_path):
    (tmp_path / "notes.db").write_text(
        "not a database, but long enough to be read as one", encoding="utf-8"
    )
    for url in ("sqlite:///notes.db", "nosuch://me:s3cret@127.0.0.1/x", "x://me:s3@cret@127.0.0.1"):
        outcome = cli("tune", markets / "market0.csv", f"search.storage={url}")
        assert outcome.status == 2
        assert "cret" not in outcome.err


@pytest.mark.slow
def test_a_killed_search_resumes(markets, tmp_path):
    def states():
        with suppress(sqlite3.Error), closing(sqlite3.connect(database, uri=True)) as connection:
            return [state for (state,) in connection.execute("select state from trials")]

    database = f"file:{tmp_path}/study.db?mode=ro"
    keys = (
        *QUICK,
        "network.simulated=0",
        "network.epochs=30",
        "network.patience=null",
        "search.trials=3",
    )
    command = ("tune", markets / "market0.csv", "--out", tmp_path, *keys)
    with started(*command) as process:
        wait_for(lambda: states() == ["COMPLETE", "RUNNING"], process)
        kill(process)
    with started(*command) as process:
        finish(process)
    trials = dlrisk.read_results(tmp_path).tables["trials"]
    assert list(trials["state"]) == ["complete", "interrupted", "complete", "complete"]
    lost, again = (trials.iloc[number, 4:] for number in (1, 2))
    assert list(again[lost.notna()]) == list(lost.dropna())


@pytest.mark.slow
def test_two_processes_share_a_study_in_postgresql_and_outlive_a_third(markets, tmp_path):
    url = os.environ.get("DLRISK_TEST_POSTGRES")
    if not url:
        pytest.skip("needs a PostgreSQL server: set DLRISK_TEST_POSTGRES to its URL")
    study = uuid.uuid4().hex
    engine = create_engine(make_url(url).set(drivername="postgresql+psycopg"))

    def states():
        query = "select state from trials join studies using (study_id) where study_name = :name"
        with engine.connect() as connection:
            if connection.scalar(text("select to_regclass('trials')")):
                return list(connection.scalars(text(query), {"name": study}))
        return []

    def worker(out, *keys):
        shared = (f"search.storage={url}", f"search.study={study}", "search.heartbeat=3")
        work = (
            *QUICK,
            "network.simulated=0",
            "network.epochs=30",
            "network.patience=null",
            "search.trials=8",
        )
        return started("tune", markets / "market0.csv", "--out", out, *shared, *work, *keys)

    with worker(tmp_path / "doomed") as doomed:
        wait_for(lambda: states() == ["RUNNING"], doomed)
        kill(doomed)
    with worker(tmp_path / "a") as first, worker(tmp_path / "b", "search.score=false") as second:
        printed = finish(first) + finish(second)
    assert "RUNNING" not in states()
    engine.dispose()

    one, other = dlrisk.read_results(tmp_path / "a"), dlrisk.read_results(tmp_path / "b")
    pd.testing.assert_frame_equal(one.tables["trials"], other.tables["trials"])
    assert one.tables["trials"]["state"][0] == "interrupted"
    assert one.tables["trials"]["state"].isin(["complete", "pruned"]).sum() >= 8
    assert ("ranking" in one.tables, "ranking" in other.tables) == (True, False)
    password = make_url(url).password
    assert password not in printed
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        assert password.encode() not in path.read_bytes(), path


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2])
def test_a_report_names_an_untuned_network_that_diverged(tmp_path, count):
    series = {f"s{seed}": garch_returns(700, seed) for seed in range(count)}
    network = {"optimizer": "sgd", "learning_rate": 1e6, "gradient_clip": None, "simulated": 0}
    results = dlrisk.tune(
        series if count > 1 else series["s0"],
        tmp_path / "out",
        network={**network, "members": 1, "epochs": 2},
        search={"trials": 2, "space": {"learning_rate": [0.001, 0.01]}},
        models=["hs", "mhs"],
        window=100,
        levels=[0.975],
        workers={"jobs": 1},
    )
    assert "The untuned network diverged" in " ".join(results.facts["verdict"])
    assert (tmp_path / "out" / "report.html").is_file()

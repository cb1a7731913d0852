import json
import logging
import os
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

import dlrisk
from dlrisk.runtime.workers import Cluster, Workers
from tests.processes import finish, kill, started, wait_for
from tests.simulated import garch_returns
from tests.workflows.batch.own_models import write_model

distributed = pytest.importorskip("distributed", reason='needs Dask: pip install ".[dask]"')
pytestmark = pytest.mark.slow
ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.fixture
def scheduler(tmp_path):
    """A scheduler's address and its process."""
    card = tmp_path / "scheduler.json"
    options = (*ON_LOOPBACK, "--port", "0", "--scheduler-file", card)
    with started("scheduler", *options, module="dask", **SILENT) as process:
        wait_for(
            lambda: card.exists() and card.read_text(encoding="utf-8").rstrip().endswith("}"),
            process,
        )
        yield json.loads(card.read_text(encoding="utf-8"))["address"], process


@pytest.fixture
def cluster(scheduler, tmp_path):
    """A scheduler's address, and its two workers, each with a folder and a cache of its own."""
    address = scheduler[0]
    with ExitStack() as stack:
        workers = []
        for name in ("one", "two"):
            (home := tmp_path / name).mkdir()
            command = ("worker", address, *ON_LOOPBACK, "--nthreads", "1", "--no-nanny")
            env = {**os.environ, "DLRISK_CACHE": str(home)}
            workers.append(
                stack.enter_context(started(*command, module="dask", cwd=home, env=env, **SILENT))
            )
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cli, markets, cluster, tmp_path):
    address, workers = cluster
    study = ("run", markets, "levels=[0.99]")
    with started(*study, "--out", "remote", f"workers.scheduler={address}") as process:
        wait_for(lambda: list(tmp_path.glob("remote/series/*/manifest.json")), process)
        kill(workers[0])
        finish(process)
    assert list((tmp_path / "two").rglob("*.bin")), "the surviving worker did no work"

    cli(*study, "--out", "local", "workers.jobs=1")
    tables = [path.relative_to("local") for path in Path("local").rglob("*.csv")]
    assert len(tables) > 30
    for path in tables:
        assert (tmp_path / "remote" / path).read_bytes() == (tmp_path / "local" / path).read_bytes()


def test_a_sweep_and_base_forecasts_run_on_dask(cli, markets, cluster, tmp_path, monkeypatch):
    remote = f"workers.scheduler={cluster[0]}"

    def entries():
        return len([*tmp_path.glob("one/*/*.bin"), *tmp_path.glob("two/*/*.bin")])

    sweep = ("-m", "network=none", "models=[garch-normal]", "window=250,300")
    assert cli("run", markets / "market0.csv", *sweep, remote).status == 0
    assert entries() == 2
    sent, submit = [], Cluster.submit
    monkeypatch.setattr(Cluster, "submit", lambda *call: sent.append(call) or submit(*call))
    small = ("network.epochs=1", "network.members=1", "network.simulated=0", "cache=false")
    assert cli("pretrain", markets, *small, remote).status == 0
    assert len(sent) >= 6


def test_a_scheduler_that_does_not_answer_is_named(cli, markets, monkeypatch):
    monkeypatch.setattr("dlrisk.runtime.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        outcome = cli("run", markets, "network=none", f"workers.scheduler={address}")
    assert outcome.status == 2
    assert f"No Dask scheduler answers at {address}" in outcome.err


def test_users_code_goes_to_the_workers_and_so_do_their_edits(cluster, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setattr("sys.dont_write_bytecode", True)

    class Local(dlrisk.Model):
        def var_es(self, returns, level):
            return 0.05, 0.06

    series = {name: garch_returns(150) for name in "abcd"}
    study = {"network": "none", "levels": [0.9], "window": 100, "backtests": {"draws": 100}}
    study |= {"models": [{"_target_": "mine.Flat"}, Local()], "workers": {"scheduler": cluster[0]}}
    for scale in (0.01, 0.02):
        write_model(home, scale)
        folder = dlrisk.run(series, **study).folder
        for name in series:
            next_day = dlrisk.read_results(folder / "series" / name).tables["next_day"]
            assert list(next_day["var"][:2]) == [scale, 0.05]


def test_an_empty_cluster_is_announced_and_a_scheduler_that_dies_is_named(scheduler, monkeypatch):
    address, process = scheduler
    said = []

    def hear(message, *values):
        said.append(message % values)
        kill(process)

    monkeypatch.setattr("dlrisk.runtime.workers._CONNECT_SECONDS", 3)
    monkeypatch.setattr(logging.getLogger("dlrisk.runtime.workers"), "warning", hear)
    with pytest.raises(dlrisk.DlriskError, match="went away"):
        list(Workers(scheduler=address).map(abs, [1]))
    assert "no workers" in said[0]
    assert f"dask worker {address}" in said[0]

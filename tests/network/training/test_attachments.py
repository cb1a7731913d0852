"""Lightning's loggers, for real and offline, and the choice of device."""

import os
import socket
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest
import torch
from lightning.pytorch.utilities import rank_zero_only

import dlrisk
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.network.forecasting import check_network
from dlrisk.network.prediction import predict
from dlrisk.network.settings import TrainerSettings
from dlrisk.network.training import attachments
from dlrisk.network.training.devices import accelerator
from dlrisk.network.training.train import train
from tests.network.studies import CPU, LEVELS, base_of, small
from tests.simulated import garch_returns, write_prices


def tensorboard_scores(folder):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    (file,) = folder.rglob("events.*")
    return [event.value for event in EventAccumulator(str(file)).Reload().Scalars("validation_fz0")]


def mlflow_scores(folder):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{folder}/logs/mlflow.db")
    (run,) = client.search_runs([client.get_experiment_by_name("dlrisk").experiment_id])
    return [each.value for each in client.get_metric_history(run.info.run_id, "validation_fz0")]


def wandb_scores(folder):
    (file,) = folder.rglob("offline-run-*/*.wandb")
    after_key = file.read_bytes().split(b"validation_fz0")[1:]
    return [float(part[3 : 3 + part[2]]) for part in after_key if part[:2] == b"\x82\x01"]


@pytest.mark.slow
@pytest.mark.parametrize("read", [tensorboard_scores, mlflow_scores, wandb_scores])
def test_a_logger_gets_each_epochs_score(tmp_path, monkeypatch, read):
    name = read.__name__.removesuffix("_scores")
    pytest.importorskip(name)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    for kind in ("CACHE", "CONFIG", "DATA"):
        monkeypatch.setenv(f"WANDB_{kind}_DIR", str(tmp_path / kind))
    base = base_of(garch_returns(600))
    for folder in (tmp_path / "first", tmp_path / "second"):  # as in a sweep
        done = train([base], LEVELS, small(), CPU.replace(logger=name), folder=folder)
        assert "MLFLOW_TRACKING_URI" not in os.environ
        assert not [
            path for path in open_files() if path.name == "mlflow.db" and folder in path.parents
        ]
        scores = read(folder)
        assert len(set(scores)) == 2
        assert scores[-1] == pytest.approx(done.score)


def open_files():
    return [Path(os.path.realpath(link)) for link in Path("/proc/self/fd").glob("*")]


def test_a_slurm_task_that_trains_alone_writes_its_logs(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "3")
    monkeypatch.setattr(rank_zero_only, "rank", 3)  # as Lightning sets it when it is imported
    train([base_of(garch_returns(400))], LEVELS, small(), CPU, folder=tmp_path)
    (log,) = tmp_path.rglob("metrics.csv")
    assert list(pd.read_csv(log)["epoch"]) == [1, 2] and rank_zero_only.rank == 3


@pytest.mark.parametrize(("node", "count"), [(0, 1), (1, 0)])
def test_only_the_first_machine_has_loggers(tmp_path, monkeypatch, node, count):
    monkeypatch.setenv("NODE_RANK", str(node))
    with attachments.open_loggers(CPU.replace(nodes=2), tmp_path, "run", {}, csv=True) as made:
        assert len(made) == count


@pytest.mark.parametrize("patience", [None, 3])
def test_the_averaged_weights_are_the_ones_that_are_scored_and_kept(patience):
    base, settings = base_of(garch_returns(600)), small(patience=patience, learning_rate=0.05)
    averaging = CPU.replace(callbacks=[{"name": "ema_weight_averaging", "decay": 0.8}])
    usual, done = (train([base], LEVELS[:1], settings, each) for each in (CPU, averaging))
    var, es = attrgetter("var", "es")(predict(done.network, base, LEVELS[:1], [530], 0.0).forecast)
    daily = fz0_losses(base.returns.to_numpy()[530:], var[:-1, 0], es[:-1, 0], LEVELS[0])
    assert done.score == pytest.approx(daily.mean(), abs=1e-4) != usual.score
    assert len(done.history) == 4 and done.history.notna().all(axis=None)


def test_double_precision_is_refused_on_apples_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    with pytest.raises(
        dlrisk.DlriskError, match=r"no double precision\. Choose from 32-true, bf16"
    ):
        check_network(small(), TrainerSettings(accelerator="gpu", precision="64-true"))


@pytest.mark.slow
def test_the_installed_command_trains_a_users_body_in_two_processes(tmp_path):
    body = "import torch\nclass Body(torch.nn.Linear):\n    def __init__(self, features):\n"
    (tmp_path / "mine.py").write_text(f"{body}        super().__init__(features, 2)\n", "utf-8")
    write_prices(tmp_path / "prices.csv", garch_returns(700))
    keys = "network.body={_target_:mine.Body} network.epochs=1 network.simulated=0 models=[hs]"
    command = [Path(sys.executable).with_name("dlrisk"), "pretrain", "prices.csv", "--out", "out"]
    command += [*keys.split(), "cutoffs=[2014]", "trainer=cpu", "trainer.devices=2", "mirror=false"]
    loopback = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": socket.if_indextoname(1)}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | loopback, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert dlrisk.read_results(tmp_path / "out").tables["training"]["train_loss"].notna().all()


def test_a_missing_logger_says_what_to_install(monkeypatch):
    monkeypatch.setattr(attachments, "find_spec", lambda name: None)
    with pytest.raises(dlrisk.DlriskError, match="pip install wandb"):
        check_network(small(), CPU.replace(logger="wandb"))


def test_auto_takes_no_gpu_that_is_unusable_or_untested(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    assert accelerator(TrainerSettings()) == "cpu"
    assert accelerator(TrainerSettings(accelerator="gpu")) == "mps"
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert accelerator(TrainerSettings()) == "cuda"


def test_the_manifest_records_the_device(tmp_path):
    keys = {"models": ["hs"], "levels": [0.95], "backtests": {"tests": ["hits"]}, "trainer": "cpu"}
    dlrisk.run(garch_returns(700), tmp_path, network=small(weights="scratch"), **keys)
    assert dlrisk.read_results(tmp_path).facts["network"]["device"] == "cpu"

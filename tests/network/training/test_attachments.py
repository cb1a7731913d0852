"""Lightning's loggers, for real and offline, and the choice of device."""

import pytest
import torch

import dlrisk
from dlrisk.network.forecasting import check_network
from dlrisk.network.settings import TrainerSettings
from dlrisk.network.training import attachments
from dlrisk.network.training.devices import accelerator
from dlrisk.network.training.train import train
from tests.network.studies import CPU, LEVELS, base_of, small
from tests.simulated import garch_returns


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
    done = train([base], LEVELS, small(), CPU.replace(logger=name), folder=tmp_path)
    scores = read(tmp_path)
    assert len(set(scores)) == 2
    assert scores[-1] == pytest.approx(done.score)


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

import signal
import socket
from datetime import date

import numpy as np
import pandas as pd
import pytest
import torch

from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.core.errors import DlriskError
from dlrisk.network.forecasting import check_network
from dlrisk.network.prediction import predict
from dlrisk.network.settings import NetworkSettings, TrainerSettings
from dlrisk.network.training.splits import split_in_time
from dlrisk.network.training.train import DivergedError, train
from tests.network.studies import CPU, LEVELS, base_of, small
from tests.simulated import garch_returns

HAS_GPU = torch.cuda.is_available() or torch.backends.mps.is_available()


@pytest.fixture(scope="module")
def bases():
    return [base_of(garch_returns(700)), base_of(garch_returns(600, 1, "2012-06-01"))]


def weights(training):
    return torch.cat([p.flatten() for p in training.network.stages[0].module.parameters()]).numpy()


def test_thesis_splits_250_days_70_20_10(bases):
    (split,) = split_in_time(bases[:1], NetworkSettings(name="thesis"), 600)
    assert list(split.training + 250) == list(range(350, 525))
    assert list(split.validation + 250) == list(range(525, 575))


def test_many_series_are_split_on_common_dates(bases):
    splits = split_in_time(bases, small(), date(2014, 7, 1))
    trained = [split.base.dates[250 + split.training] for split in splits]
    validated = [split.base.dates[250 + split.validation] for split in splits]
    assert max(days[-1] for days in trained) < min(days[0] for days in validated)
    assert [days[-1] for days in validated] == [pd.Timestamp("2014-06-30")] * 2


def test_nothing_from_the_cut_off_on_is_used(bases):
    changed = [base_of(b.returns.where(b.dates < "2014-07-01", 0.5)) for b in bases]
    one, other = (train(b, LEVELS, small(), CPU, before=date(2014, 7, 1)) for b in (bases, changed))
    np.testing.assert_array_equal(weights(one), weights(other))
    assert one.score == other.score
    assert one.network.stages[0].data_end == date(2014, 6, 30)


def test_the_score_is_the_fz0_of_the_forecasts_whatever_the_loss(bases):
    seen = []
    training = train(
        bases[:1], (0.99,), small(loss="pinball"), CPU, on_epoch=lambda *call: seen.append(call)
    )
    forecast = predict(training.network, bases[0], (0.99,), [610], correction=0.0).forecast
    returns = bases[0].returns.to_numpy()[610:]
    daily = fz0_losses(returns, forecast.var[:-1, 0], forecast.es[:-1, 0], 0.99)
    assert training.score == pytest.approx(daily.mean(), abs=1e-4)
    assert [epoch for epoch, _ in seen] == [1, 2] and seen[-1][1] == training.score


@pytest.mark.parametrize(
    "change",
    [
        {"depth": 3},
        {"activations": "tanh"},
        {"dropout": 0.5},
        {"noise": 0.3},
        {"lookback": 20},
        {"inputs": ["forecasts", "lookback"]},
        {"loss": "pinball"},
        {"optimizer": "sgd"},
        {"one_cycle": False},
        {"gradient_clip": 0.001},
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_setting_has_an_effect(bases, change):
    usual, changed = (train(bases[:1], LEVELS, s, CPU).score for s in (small(), small(**change)))
    assert np.isfinite(changed) and changed != usual


def test_early_stopping_keeps_the_best_epoch(bases):
    training = train(bases, LEVELS, small(epochs=60, patience=2, learning_rate=0.3), CPU)
    losses = training.history.groupby("epoch")["validation_loss"].mean()
    assert training.kept_epoch == losses.idxmin() == len(losses) - 2


def test_divergence_has_its_own_error(bases):
    with pytest.raises(DivergedError, match="learning_rate"):
        train(bases, LEVELS, small(optimizer="sgd", learning_rate=1e6, gradient_clip=None), CPU)


@pytest.mark.parametrize("validation", [0.2, 0.0])
def test_an_interrupted_training_resumes_to_the_same_weights(bases, tmp_path, validation):
    settings, epochs = small(epochs=4, dropout=0.1, validation=validation), []
    handler = signal.getsignal(signal.SIGINT)

    def interrupt(epoch, _):
        epochs.append(epoch)
        if epoch == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(bases, LEVELS, settings, CPU, folder=tmp_path, on_epoch=interrupt)
    assert signal.getsignal(signal.SIGINT) is handler
    whole = train(bases, LEVELS, settings, CPU)
    for _ in range(2):  # the second finds it finished
        resumed = train(bases, LEVELS, settings, CPU, folder=tmp_path, on_epoch=interrupt)
        np.testing.assert_array_equal(weights(resumed), weights(whole))
        pd.testing.assert_frame_equal(resumed.history, whole.history)
    assert epochs == [1, 2, 3, 4]
    logs = pd.concat(map(pd.read_csv, sorted(tmp_path.glob("logs/*/*/metrics.csv"))))
    assert list(logs["epoch"]) == [1, 2, 3, 4]


def test_a_checkpoint_of_other_data_or_a_damaged_one_is_not_resumed(bases, tmp_path, caplog):
    train(bases[:1], LEVELS, small(), CPU, folder=tmp_path)
    fresh = weights(train(bases[1:], LEVELS, small(), CPU))
    np.testing.assert_array_equal(
        weights(train(bases[1:], LEVELS, small(), CPU, folder=tmp_path)), fresh
    )
    for path in tmp_path.glob("checkpoints/*"):
        path.write_bytes(b"half a file")
    np.testing.assert_array_equal(
        weights(train(bases[1:], LEVELS, small(), CPU, folder=tmp_path)), fresh
    )
    assert "damaged" in caplog.text


@pytest.mark.skipif(HAS_GPU, reason="needs a machine without a GPU")
def test_asking_for_a_missing_gpu_is_an_error():
    with pytest.raises(DlriskError, match="finds no GPU"):
        check_network(small(), TrainerSettings(accelerator="gpu"))


@pytest.mark.skipif(not HAS_GPU, reason="needs a GPU")
@pytest.mark.parametrize("name", ["dmlp", "gru", "thesis"])
def test_a_gpu_agrees_with_the_cpu(bases, name):
    settings = small(name, learning_rate=0.003)
    on_cpu, on_gpu = (
        train(bases, LEVELS, settings, TrainerSettings(accelerator=where))
        for where in ("cpu", "gpu")
    )
    np.testing.assert_allclose(weights(on_gpu), weights(on_cpu), atol=5e-3)
    assert on_gpu.score == pytest.approx(on_cpu.score, rel=0.01)


@pytest.mark.slow
def test_two_processes_train_as_one_does(bases, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))  # the loopback
    settings = small(batch_size=64, noise=0, dropout=0, validation=0.2, span=320)
    alone = train(bases[:1], LEVELS, settings, CPU)
    shared = train(bases[:1], LEVELS, settings, CPU.replace(devices=2), folder=tmp_path)
    np.testing.assert_allclose(weights(shared), weights(alone), atol=1e-5)
    pd.testing.assert_frame_equal(shared.history, alone.history, atol=1e-4)
    assert len(list(tmp_path.glob("checkpoints/*.ckpt"))) == 1
    assert capfd.readouterr() == ("", "")


def test_series_without_dates_are_split_by_position_and_end_before_the_cut_off():
    base = base_of(garch_returns(700).reset_index(drop=True), models=("hs",))
    (split,) = split_in_time([base], small(validation=0.2, holdout=0), 600)
    assert split.bounds == (0, 280, 350)  # row 0 is day 250, and row 349 is day 599


def test_fine_tuning_records_the_starting_weights_as_epoch_0(bases):
    first = train(bases[:1], LEVELS, small(), CPU)
    tuned = train(bases[:1], LEVELS, small(finetune=True), CPU, start_from=first.network)
    start, end = tuned.history.query("epoch == 0"), first.history.query("epoch == 2")
    np.testing.assert_allclose(start["validation_loss"], end["validation_loss"], rtol=1e-6)
    assert start["train_loss"].isna().all() and set(tuned.history["epoch"]) == {0, 1, 2}

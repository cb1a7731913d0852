"""RiskModule and RiskDataModule under a user's own Trainer."""

import socket

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import callbacks
from lightning.pytorch.tuner import Tuner
from torch.utils.data import DataLoader

import dlrisk
from dlrisk import DlriskError, RiskDataModule, RiskModule
from dlrisk.backtests.comparison.scores import fz0_losses
from tests.network.test_own_parts import Body
from tests.simulated import garch_market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
MARKETS = {"a": garch_market(500), "b": garch_market(500, 1)}
KEYS = {"levels": [0.975], "window": 100}
SMALL = {"width": 4, "members": 2, "batch_size": 128}


@pytest.fixture(scope="module")
def parts():
    data = dlrisk.dataset(MARKETS, models=["hs"], workers={"jobs": 1}, **KEYS)
    return data.split("2013-07")


def trainer(**keys):
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False}
    usual = {"accelerator": "cpu", "enable_checkpointing": False, "max_epochs": 2}
    return lightning.Trainer(**{**quiet, **usual, **keys})


def fitted(train, network=None, **keys):
    module = RiskModule.from_dataset(train, **SMALL | (network or {}))
    (own := trainer(**keys)).fit(module, datamodule=RiskDataModule(train))
    return module, own


def test_the_trainer_decides_when_to_stop_and_all_its_stages_agree(parts):
    train, test = parts
    module, own = fitted(train, {"correction": 0}, max_epochs=7)
    assert own.current_epoch == 7 > module.settings.epochs
    data = RiskDataModule(train, validation=test, test=test)
    var, es = map(torch.cat, zip(*own.predict(module, datamodule=data), strict=True))
    table = test.to_forecasts(var, es)
    score = fz0_losses(*(table[key].to_numpy() for key in ("return", "var", "es")), 0.975).mean()
    assert own.test(module, data, verbose=False)[0]["test_fz0"] == pytest.approx(score, abs=1e-4)
    assert own.validate(module, data, verbose=False)[0]["val_fz0"] == pytest.approx(score, abs=1e-4)
    network = module.to_network()
    assert str(network.stages[0].data_end) == "2013-06-28"
    made = dlrisk.forecast(MARKETS["a"], [network], base_models=["hs"], **KEYS)
    np.testing.assert_allclose(made["var"], table[table["series"] == "a"]["var"], rtol=1e-4)


def test_a_plain_data_loader_trains_and_later_data_moves_the_cut_off(parts):
    train, test = parts
    module = RiskModule.from_dataset(train, **SMALL)
    before = module(test.torch()[0][0])[0]
    trainer().fit(module, DataLoader(test.torch(), 64, shuffle=True))
    assert module(test.torch()[0][0])[0] != before
    assert module.to_network().stages[0].data_end == MARKETS["a"].dates[-1].date()
    with pytest.raises(DlriskError, match=r"torch\(days=1\)"):
        module(torch.zeros(2, 3, 144))


def test_a_checkpoint_loads_without_importing_and_trains_on(parts, tmp_path):
    train, test = parts
    best = callbacks.ModelCheckpoint(tmp_path, monitor="val_loss", save_last=True)
    keys = {"callbacks": [best], "enable_checkpointing": True}
    module, own = fitted(train, {"body": Body, "days": 2}, **keys)
    own.save_checkpoint(path := tmp_path / "end.ckpt")
    with pytest.raises(DlriskError, match=r"body=\.\.\. in load_from_checkpoint"):
        RiskModule.load_from_checkpoint(path)
    loaded, inputs = RiskModule.load_from_checkpoint(path, body=Body), test.torch(2)[0][0][None]
    assert loaded.eval()(inputs) == module.eval()(inputs)
    assert loaded.to_network().stages[0].data_end == module.to_network().stages[0].data_end
    (longer := trainer(max_epochs=4)).fit(loaded, datamodule=RiskDataModule(train), ckpt_path=path)
    assert longer.global_step == 2 * own.global_step and best.best_model_score is not None


@pytest.mark.parametrize(
    "callback",
    [
        lambda: callbacks.EMAWeightAveraging(decay=0.5),
        lambda: callbacks.StochasticWeightAveraging(0.01, swa_epoch_start=1),
    ],
)
def test_weight_averaging_changes_the_weights(parts, callback):
    usual, averaged = (fitted(parts[0], callbacks=each)[0] for each in ([], [callback()]))
    weights = [each.to_network().stages[0].weights["readout.weight"] for each in (usual, averaged)]
    assert not torch.allclose(*weights)


def test_the_learning_rate_finder_sets_the_rate_that_is_used(parts, tmp_path):
    module = RiskModule.from_dataset(parts[0], one_cycle=False, **SMALL)
    own, data = trainer(default_root_dir=tmp_path, max_epochs=5), RiskDataModule(parts[0])
    found = Tuner(own).lr_find(module, datamodule=data, num_training=20, early_stop_threshold=None)
    own.fit(module, datamodule=data)
    assert own.optimizers[0].param_groups[0]["lr"] == found.suggestion() != 0.005


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"body": Body, "days": 3}])
def test_a_network_is_exported_as_a_plain_module(parts, keys):
    module, _ = fitted(parts[0], keys)
    plain = module.to_network().to_module()
    inputs, _ = next(iter(DataLoader(parts[1].torch(keys.get("days", 1)), 9)))
    exported = torch.export.export(
        plain, (inputs[:4],), dynamic_shapes=({0: torch.export.Dim.AUTO},)
    )
    torch.testing.assert_close(exported.module()(inputs), module.eval()(inputs))


@pytest.mark.slow
def test_two_processes_train_as_one_does(parts, monkeypatch, tmp_path):
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))  # the loopback
    plain = {"noise": 0, "dropout": 0, "batch_size": 116}  # which makes batches of even size
    alone, _ = fitted(parts[0], plain)
    shared, _ = fitted(parts[0], plain, devices=2, strategy="ddp_spawn", default_root_dir=tmp_path)
    torch.testing.assert_close(shared.state_dict(), alone.state_dict(), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda train: RiskModule.from_dataset(train, epochs=3), "your Trainer decides"),
        (lambda train: RiskModule.from_dataset(train, inputs="raw"), "other features"),
        (lambda train: RiskModule.from_dataset(train, wdth=3), "Did you mean 'width'"),
        (lambda train: RiskDataModule(pd.DataFrame()), "dlrisk.dataset"),
    ],
)
def test_a_mistake_is_explained(parts, call, message):
    with pytest.raises(DlriskError, match=message):
        call(parts[0])

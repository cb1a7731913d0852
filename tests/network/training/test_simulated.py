"""Simulated markets among the training rows, and where the rows are kept."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import Callback

import dlrisk
from dlrisk import DlriskError
from dlrisk.datasets import memory, table
from dlrisk.datasets.dataset import Dataset
from dlrisk.network.training import devices, samples, simulated
from dlrisk.network.training.datamodule import RiskDataModule
from dlrisk.network.training.train import train
from tests.network.studies import CPU, LEVELS, base_of, run, small
from tests.network.test_context import Embedded
from tests.network.training.test_training import weights
from tests.simulated import garch_returns

MIXED = {"simulated": 0.25, "simulated_series": 2, "inputs": ["returns", "horizon"]}


@pytest.fixture(scope="module")
def base():
    return base_of(garch_returns(700))


class Rows(Callback):
    def __init__(self):
        self.series = []

    def on_train_batch_start(self, trainer, module, batch, index):
        self.series += batch.ids[:, 0].tolist()


@pytest.mark.parametrize(("size", "real"), [(None, 360), (200, 150)])
def test_the_share_of_simulated_rows_is_the_one_asked_for(base, size, real):
    settings = small(body=Embedded, days=1, epochs=1, epoch_size=size, **MIXED)
    done = train([base], LEVELS, settings, CPU.replace(callbacks=[rows := Rows()]))
    assert np.bincount(rows.series).tolist() == [real // 3, real]
    assert (done.days, done.network.stages[0].data_end) == (360, base.dates[-1].date())


@pytest.mark.parametrize(
    ("draws", "real_series", "size"),
    [
        (400, 1, (4, 512)),
        (10_000, 1, (16, 3000)),
        (10**7, 44, (128, 3000)),
        (10**7, 4000, (1024, 3000)),
    ],
)
def test_the_simulation_grows_with_the_training(draws, real_series, size):
    assert simulated.size_needed(small(simulated=0.4), draws, real_series) == size


def test_the_summary_gives_the_share_and_the_markets_are_made_once(base, monkeypatch):
    settings = small(weights="scratch", simulated=0.25)
    first = run(base, settings)
    assert "simulated markets, which gave 25% of the training rows" in first.facts.summary
    monkeypatch.setattr(simulated, "simulate", lambda *_: pytest.fail("simulated again"))
    np.testing.assert_array_equal(run(base, settings).var, first.var)


@pytest.mark.parametrize(
    ("inputs", "why"),
    [("raw", "unit of your data"), (lambda market: market.returns, "<lambda> cannot be run")],
)
def test_inputs_that_cannot_be_simulated_turn_it_off_with_a_notice(base, inputs, why):
    asked, without = (
        run(base, small(weights="scratch", inputs=inputs, simulated=share)) for share in (0.5, 0)
    )
    assert why in asked.facts.notices[0] and "simulated" not in asked.facts.summary
    np.testing.assert_array_equal(asked.var, without.var)


def test_weights_from_simulated_markets_alone_owe_nothing_to_the_data(base, tmp_path):
    settings = small(**MIXED | {"simulated": 1, "epoch_size": 500})
    one, other = (
        train([each], LEVELS, settings, CPU) for each in (base, base_of(garch_returns(600, 5)))
    )
    np.testing.assert_array_equal(weights(one), weights(other))
    one.network.save(tmp_path / "sim.pt")
    made = run(base, settings.replace(weights=tmp_path / "sim.pt"))
    assert made.start == base.start and "only simulated markets" in made.facts.summary


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"body": "gru", "days": 7}])
def test_training_from_a_file_gives_the_same_weights(base, monkeypatch, keys):
    bases, settings = [base, base_of(garch_returns(600, 1))], small(**keys)
    usual = train(bases, LEVELS, settings, CPU, variety=True)
    monkeypatch.setattr(memory, "IN_MEMORY", 10_000)
    monkeypatch.setattr(samples, "IN_MEMORY", 200_000)
    mapped = train(bases, LEVELS, settings, CPU, variety=True)
    np.testing.assert_array_equal(weights(mapped), weights(usual))
    monkeypatch.setattr(table, "LARGE", 0)
    halved = train(bases, LEVELS, settings, CPU, variety=True)
    assert halved.score != usual.score == pytest.approx(halved.score, abs=1e-3)


def test_a_variant_at_a_longer_horizon_has_no_target_beyond_the_training_days(base):
    returns = base.returns.where(np.arange(700) < 250 + 360, -50.0)
    for seed in range(8):
        seeded = replace(base, market=returns, schedule=base.schedule.replace(seed=seed))
        made = RiskDataModule(Dataset.of([seeded]), variety=True).prepare(small())
        losses = made.table.daily[:, 0] * made.table.daily[:, 1]
        assert losses[made.training].max() < 1 < losses[made.validation].min()


@pytest.mark.parametrize("fits", [True, False])
def test_features_move_to_a_device_once_if_they_fit_and_else_by_the_batch(base, monkeypatch, fits):
    monkeypatch.setattr(devices, "total_memory", lambda: 1e9 if fits else 1e3)
    made = RiskDataModule(Dataset.of([base])).prepare(small())
    made.move_to(device := torch.device("meta"))
    resident = made.resident
    made.move_to(device)
    (batch,) = made.batches([made.training[:9]], days=3)
    assert made.resident is resident and batch.inputs.is_meta == fits
    assert batch.inputs.shape == (9, 3, len(made.table.names))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"days": 3000}, "network.days=3000 asks for more days than the 451"),
        ({"days": 200, "batch_size": 10**8}, r"needs about [\d,.]+ GB.*network.batch_size"),
    ],
)
def test_what_cannot_fit_is_refused(base, keys, message):
    network = {"body": "gru", "weights": "scratch", "simulated": 0, **keys}
    with pytest.raises(DlriskError, match=message):
        dlrisk.forecast(base.returns, ["dmlp"], base_models=["hs"], window=250, network=network)

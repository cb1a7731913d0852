"""Parts that ask for context, bodies with a state for each day, and the losses of training."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import dlrisk
from dlrisk import DlriskError
from dlrisk.network.architectures.bodies import TemporalConvolution
from dlrisk.network.architectures.ensemble import build_architecture
from dlrisk.network.settings import NetworkSettings
from tests.network.training.test_lightning import trainer
from tests.simulated import garch_market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
MARKETS = {"fx/a": garch_market(400), "stock/b": garch_market(400, 1)}
KEYS = {"levels": [0.975], "window": 100}
SMALL = {"width": 4, "members": 2, "head": "pareto", "noise": 0}
TRAINED_LEVELS = [0.9, 0.95, 0.975, 0.99, 0.995]


@pytest.fixture(scope="module")
def data():
    keys = {"models": ["hs", "mhs"], "inputs": "raw", "workers": {"jobs": 1}, "window": 100}
    return dlrisk.dataset(MARKETS, levels=TRAINED_LEVELS, **keys)


def fitted(data, **keys):
    module = dlrisk.RiskModule.from_dataset(data, **SMALL | keys)
    trainer(max_epochs=1).fit(module, datamodule=dlrisk.RiskDataModule(data))
    return module


def forecast(network, market=MARKETS["stock/b"], **keys):
    return dlrisk.forecast_next(market, [network], base_models=["hs", "mhs"], **KEYS | keys)


class Embedded(nn.Module):
    def __init__(self, features, series, asset_classes):
        super().__init__()
        self.series, self.classes = nn.Embedding(series, 2), nn.Embedding(asset_classes, 2)

    def forward(self, inputs, context):
        self.seen = context.series.unique().tolist(), context.asset_class.unique().tolist()
        return self.series(context.series) + self.classes(context.asset_class)


def test_a_body_knows_the_series_it_was_trained_on_and_no_other(data, tmp_path, caplog):
    fitted(data.split("2013-06")[0], body=Embedded).to_network().save(tmp_path / "mine.pt")
    network = dlrisk.load_network(tmp_path / "mine.pt", body=Embedded)
    body = network.stages[0].module.body.copies[0]
    assert (body.series.num_embeddings, body.classes.num_embeddings) == (3, 3)
    forecast(network, MARKETS["stock/b"][50:])
    assert body.seen == ([2], [2]) and "context.series" not in caplog.text
    forecast(network, garch_market(400, 2))
    assert body.seen == ([0], [0]) and "context.series is 0" in caplog.text


@pytest.mark.parametrize("body", [{}, {"body": "gru", "days": 6}])
def test_a_loss_gets_each_rows_own_base_forecasts_at_the_trained_levels(data, body):
    seen = []

    def spy(loss, var, es, p, context):
        base = torch.broadcast_to(context.es["mhs"], var.shape)
        seen.append(torch.column_stack([loss[0, 0], context.series, base[0].T]))
        return (var - base) ** 2

    module = dlrisk.RiskModule.from_dataset(data, loss=spy, **SMALL | body)
    seen.clear()
    trainer(max_epochs=1).fit(module, datamodule=dlrisk.RiskDataModule(data))
    rows = torch.cat([each for each in seen if len(each) > 2]).numpy()
    ids = data.index.codes[0] + 1
    truth = np.column_stack([data.target, ids, data.base["es"]["mhs"]])
    distances = np.abs(rows[:, None] - truth).max(2)
    assert distances.min(1).max() < 1e-5 and len(set(distances.argmin(1))) > 0.7 * len(data)


def test_the_residual_head_starts_as_its_model_at_every_level(data):
    head = {"name": "residual", "params": {"model": "mhs"}}
    untrained = dlrisk.RiskModule.from_dataset(data, head=head, correction=0).to_network()
    levels = [0.9, 0.98, 0.99]
    own = dlrisk.forecast_next(MARKETS["stock/b"], ["mhs"], levels=levels, window=100)
    np.testing.assert_allclose(
        forecast(untrained, levels=levels)[["var", "es"]], own[["var", "es"]], rtol=1e-6
    )
    trained = forecast(fitted(data, head=head, correction=0).to_network(), levels=levels)
    assert trained["var"].is_monotonic_increasing and not np.allclose(trained["var"], own["var"])
    with pytest.raises(DlriskError, match="Did you mean 'mhs'"):
        fitted(data, head={"name": "residual", "params": {"model": "mhss"}})


def test_a_users_head_gets_the_base_forecast_of_the_level_that_is_asked(data):
    class Twice:
        outputs = 1

        def var_es(self, raw, p, context):
            return 2 * context.var["hs"] + 0 * raw[:, 0], 2 * context.es["hs"]

    untrained = dlrisk.RiskModule.from_dataset(data, head=Twice, correction=0).to_network()
    own = dlrisk.forecast_next(MARKETS["stock/b"], ["hs"], levels=[0.93], window=100)
    assert forecast(untrained, levels=[0.93])["var"][0] == pytest.approx(2 * own["var"][0])


def test_a_losses_own_parameter_is_trained_and_its_buffer_moves_with_the_module(data):
    class Weighted(nn.Module):
        def __init__(self):
            super().__init__()
            self.weight = nn.Parameter(torch.zeros(()))
            self.register_buffer("floor", torch.ones(()))

        def forward(self, loss, var, es, p):
            return (var - loss) ** 2 + (self.weight - self.floor) ** 2

    module = fitted(data, loss=Weighted)
    assert module.loss.function.weight > 0
    assert not [key for key in module.to_network().stages[0].weights if "floor" in key]
    assert module.to("meta").loss.function.floor.is_meta


class Running(nn.Module):
    def __init__(self, features):
        super().__init__()
        self.layer = nn.Linear(features, 3)

    def forward(self, inputs):
        return self.layer(inputs).cumsum(1).tanh()


@pytest.mark.parametrize("every_day", [True, False])
def test_a_body_with_a_state_for_each_day_is_scored_on_training_days_alone(data, every_day):
    trained, validated = [], []

    def spy(loss, var, es, p):
        (trained if var.requires_grad else validated).append(loss[0, 0].numpy())
        return (var - loss) ** 2

    keys = {"body": Running, "days": 10, "every_day": every_day, "batch_size": 8, "span": 200}
    module = dlrisk.RiskModule.from_dataset(data, loss=spy, **SMALL | keys)
    trained.clear()
    trainer(max_epochs=1, num_sanity_val_steps=0).fit(module, dlrisk.RiskDataModule(data))
    assert max(map(len, trained)) == (80 if every_day else 8)
    targets = data.target.astype(np.float32).to_numpy().reshape(2, -1)
    assert set(np.concatenate(trained)) <= set(targets[:, 100:260].ravel())
    scored = np.concatenate([each for each in validated if len(each) > 2])
    np.testing.assert_array_equal(scored, targets[:, 260:].ravel())


@pytest.mark.parametrize("days", [1, 5, 8, 11])
def test_the_convolutions_shortcut_gives_the_last_days_state(days):
    body, inputs = TemporalConvolution(3, days, 4, 0.0), torch.randn(2, days, 3)
    torch.testing.assert_close(body(inputs, last_only=True)[:, -1], body(inputs)[:, -1])


class Backwards(Running):
    def forward(self, inputs):
        return super().forward(inputs.flip(1)).flip(1)


class LastVar(Running):
    def forward(self, inputs, context):
        return super().forward(inputs) + context.var["hs"][0, :, -1, None, None]


class DropoutLeftOn(Running):
    def forward(self, inputs):
        return nn.functional.dropout(super().forward(inputs), 0.2)


class InAList(Running):
    def __init__(self, features):
        super().__init__(features)
        self.more = [nn.Linear(3, 3)]


class Projection(Running):
    def __init__(self, features):
        super().__init__(features)
        self.matrix = torch.randn(3, 3)

    def forward(self, inputs):
        return super().forward(inputs) @ self.matrix


class KeepsAMean(Running):
    mean = 0.0

    def forward(self, inputs):
        if self.training:
            self.mean = 0.9 * self.mean + 0.1 * float(inputs.abs().mean())
        return super().forward(inputs - self.mean)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (Backwards, "depends on later days"),
        (LastVar, "depends on later days"),
        (DropoutLeftOn, "training=self.training"),
        (InAList, "self.more"),
        (Projection, "once saved and loaded"),
        (KeepsAMean, "once saved and loaded"),
    ],
)
def test_a_body_that_cannot_be_trusted_is_named_before_training(data, body, message):
    with pytest.raises(
        DlriskError, match=rf"(?s){body.__name__} \(test_context.py, line.*{message}"
    ):
        dlrisk.RiskModule.from_dataset(data, body=body, days=6)


def test_an_own_feature_gets_the_covariates_when_it_forecasts():
    def flow(market):
        return market.returns * 0 if market.covariates is None else market.covariates["flow"]

    def with_flow(seed):
        noise = np.random.default_rng(seed).normal(size=400)
        return replace(
            MARKETS["fx/a"],
            covariates=MARKETS["fx/a"].returns.to_frame().assign(flow=noise)[["flow"]],
        )

    data = dlrisk.dataset(with_flow(0), models=[], inputs=["returns", flow], **KEYS)
    network = fitted(data).to_network()
    assert forecast(network, with_flow(0))["var"][0] != forecast(network, with_flow(1))["var"][0]
    with pytest.raises(DlriskError, match="the covariates flow"):
        forecast(network, MARKETS["fx/a"])


@pytest.mark.parametrize(
    ("keys", "loss"), [({}, 15), ({"target_clip": 4}, 4), ({"target_clip": None}, 40)]
)
@pytest.mark.parametrize("name", ["fz0", "pinball"])
def test_the_training_loss_by_hand(name, keys, loss):
    settings = NetworkSettings(head="pareto", members=1, loss=name, **keys)
    network, inputs = build_architecture(settings, (3, 0, 0), (0.975,), 0), torch.zeros(2, 1, 3)
    got = network.losses(inputs, network(inputs), torch.tensor([-1.0, 40.0])).item()
    # An untrained network's Pareto tail has a threshold of 0.6, a scale of 0.27 and this shape.
    p, shape = 1 - np.array(TRAINED_LEVELS), 0.6 / (1 + np.exp(1.5))
    var = 0.6 + 0.27 / shape * ((p / 0.1) ** -shape - 1)
    es = (var + 0.27 - 0.6 * shape) / (1 - shape)
    gain, violation = {
        "fz0": (var / es + np.log(es) - 1, ((loss - var) / p + var) / es + np.log(es) - 1),
        "pinball": (var + 1, (1 - p) * (loss - var) / p),
    }[name]
    assert got == pytest.approx(np.average((gain + violation) / 2, weights=np.sqrt(p)), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({}, 5), ({"input_clip": None}, None), ({"standardise": False, "input_clip": 2000}, 1000)],
)
def test_inputs_are_standardised_and_clipped_as_the_keys_say(data, keys, expected):
    class Spy(Running):
        def forward(self, inputs):
            self.seen = inputs
            return super().forward(inputs)

    module = dlrisk.RiskModule.from_dataset(data, body=Spy, days=1, validation=0, **keys)
    module(torch.full((1, 1, 6), 1000.0))
    column = data.features["raw.return"]
    expected = expected or (1000 - column.mean()) / column.std()
    assert module.network.body.copies[0].seen[0, 0, 0] == pytest.approx(expected, rel=1e-4)

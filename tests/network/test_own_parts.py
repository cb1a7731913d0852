"""Users' bodies, heads, losses, feature groups, optimisers and callbacks."""

import sys

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch.callbacks import Callback

import dlrisk
from dlrisk import DlriskError
from dlrisk.network import registry
from tests.simulated import garch_market

MARKET = garch_market(500)
SMALL = {
    "weights": "scratch",
    "simulated": 0,
    "width": 4,
    "members": 2,
    "epochs": 1,
    "batch_size": 64,
}
STUDY = {"base_models": ["hs", "ewma-normal"], "levels": [0.975], "window": 100}


class Body(torch.nn.Module):
    def __init__(self, features, width=3):
        super().__init__()
        self.layers = torch.nn.Sequential(torch.nn.Linear(features, width), torch.nn.Dropout(0.3))

    def forward(self, inputs):
        return self.layers(inputs.mean(1)).tanh()


class LogisticHead:
    outputs = 1

    def var_es(self, raw, p):
        scale = 0.27 * raw[:, 0].exp()
        return scale * torch.log((1 - p) / p), -scale * (p.log() + (1 - p) * (-p).log1p() / p)


def al_loss(loss, var, es, p):
    return es.log() + ((loss - var).relu() / p + var - loss) / es


def yesterdays_range(market):
    return np.log(market.high / market.low).rolling(3).mean()


def forecast(network=None, market=MARKET, **keys):
    return dlrisk.forecast(market, ["dmlp"], network=SMALL | (network or {}), **STUDY | keys)


@pytest.fixture(scope="module")
def usual():
    return forecast()


@pytest.mark.parametrize(
    "change",
    [
        *({"body": name, "days": 5} for name in list(registry.BODIES)[1:]),
        {"head": "free"},
        {"head": "free", "loss": "pinball"},
        {"head": "skewt"},
        {"head": {"name": "mixture", "params": {"components": 2}}, "loss": "likelihood"},
        {"activations": ["gated", "leaky_relu"]},
        {"body": Body},
        {"head": LogisticHead},
        {"loss": al_loss},
        {"inputs": ["lookback", "pool", yesterdays_range]},
        {"optimizer": "rmsprop", "scheduler": "cosine_annealing"},
        {"optimizer": torch.optim.NAdam, "scheduler": "ReduceLROnPlateau"},
    ],
    ids=lambda change: "-".join(str(getattr(v, "__name__", v))[:12] for v in change.values()),
)
def test_each_part_trains_to_a_sound_forecast_of_its_own(usual, change):
    made = forecast(change)
    assert (made["es"] > made["var"]).all() and not made["var"].equals(usual["var"])
    assert np.median(made["var"] / usual["var"]) == pytest.approx(1, abs=0.3)


def test_a_users_dropout_follows_the_seed_and_spares_the_global_generator():
    state = torch.get_rng_state()
    first, again = forecast({"body": Body}), forecast({"body": Body})
    pd.testing.assert_frame_equal(first, again)
    assert torch.equal(state, torch.get_rng_state())


def test_a_users_input_counts_in_any_unit():
    def in_unit(unit):
        return forecast({"inputs": ["returns", lambda market: unit * yesterdays_range(market)]})

    np.testing.assert_allclose(in_unit(1e-4)["var"], in_unit(1e3)["var"], rtol=1e-4)


class Flat(Body):
    def forward(self, inputs):
        return inputs[:, 1:]


class AcrossRows(Body):
    def forward(self, inputs):
        return inputs[:, -1] - inputs[:, -1].mean(0)


class Failing(Body):
    def forward(self, inputs):
        return self.layers(inputs[:, :, :2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"body": Flat}, r"Flat \(test_own_parts.py, line \d+\) gave \(5, 9, \d+\)"),
        ({"body": AcrossRows}, "looks ahead"),
        ({"body": Failing}, r"\(test_own_parts.py, line \d+\) with RuntimeError"),
        ({"body": Body(3)}, "not an instance"),
        ({"body": {"_target_": Body, "params": {"wdth": 1}}}, "argument 'wdth'"),
        ({"body": {"_target_": "nowhere.Body"}}, "No module nowhere"),
        ({"body": "grue"}, "Did you mean 'gru'"),
        ({"activations": "rleu"}, "Did you mean 'r?relu'"),
        ({"head": Body}, "failed"),
        ({"head": LogisticHead, "loss": "likelihood"}, "needs a density"),
        ({"loss": "likelihood"}, "needs a density"),
        ({"head": "free", "loss": "likelihood"}, "needs a density"),
        ({"loss": lambda loss, var, es, p: (loss - var).log()}, r"line \d+\) gave NaN"),
        ({"loss": lambda loss, var, es, p: (loss - var).mean()}, "element by element"),
        ({"loss": lambda loss, var, es, p: loss * p}, "no gradient"),
        ({"inputs": [lambda market: market.returns[1:]]}, "gave 499 rows"),
        ({"inputs": [lambda market: market.returns.shift(-1)]}, r"looks ahead.* for 2012-"),
        ({"inputs": [lambda market: market.high.shift(-1)]}, "looks ahead"),
        ({"inputs": [lambda market: market.volume / market.volume.mean()]}, "looks ahead"),
        ({"optimizer": "adm"}, "Did you mean 'adam'"),
    ],
)
def test_a_mistake_gets_two_lines_before_any_model_runs(change, message):
    class Never(dlrisk.Model):
        def var_es(self, returns, level):
            pytest.fail("the long work began")

    with pytest.raises(DlriskError, match=message) as caught:
        forecast(change, base_models=[Never()])
    assert str(caught.value).count("\n") <= 1


def test_a_saved_body_is_never_imported_until_it_is_named_again(tmp_path, monkeypatch):
    source = "from tests.network.test_own_parts import Body as B\nclass Mine(B): pass\n"
    (tmp_path / "my_body.py").write_text(source, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    body = {"_target_": "my_body.Mine", "params": {"width": 5}}
    keys = {"levels": [0.975], "window": 100}
    models = STUDY["base_models"]
    trained = dlrisk.train_network(
        MARKET[:400], network=SMALL | {"body": body}, models=models, workers={"jobs": 1}, **keys
    )
    trained.save("mine.pt")
    expected = dlrisk.forecast_next(MARKET, [trained], **STUDY)
    del sys.modules["my_body"]

    loaded = dlrisk.load_network("mine.pt")
    for models, network in (([loaded], {}), (["dmlp"], {"weights": "mine.pt"})):
        with pytest.raises(DlriskError, match="Name it again"):
            dlrisk.forecast_next(MARKET, models, network=network, **STUDY)
    assert "my_body" not in sys.modules
    named = {"weights": "mine.pt", "body": {"_target_": "my_body.Mine"}}
    again = dlrisk.forecast_next(MARKET, ["dmlp"], network=named, **STUDY)
    pd.testing.assert_frame_equal(again, expected)
    loaded = dlrisk.load_network("mine.pt", body=sys.modules.pop("my_body").Mine)
    pd.testing.assert_frame_equal(dlrisk.forecast_next(MARKET, [loaded], **STUDY), expected)


def test_callbacks_see_the_losses_and_can_stop_the_training():
    class Watch(Callback):
        seen = ()

        def on_train_epoch_end(self, trainer, module):
            self.seen += (float(trainer.callback_metrics["val_loss"]),)

    stop = {"name": "early_stopping", "patience": 1, "min_delta": 10}
    forecast({"epochs": 6, "patience": None}, trainer={"callbacks": [watch := Watch(), stop]})
    assert len(watch.seen) == 2 and np.isfinite(watch.seen).all()


@pytest.mark.parametrize("precision", ["bf16-mixed", 64])
def test_another_precision_gives_nearly_the_same(precision):
    plain = {"noise": 0, "dropout": 0}
    usual, made = forecast(plain), forecast(plain, trainer={"precision": precision})
    assert not made["var"].equals(usual["var"])
    np.testing.assert_allclose(made["var"], usual["var"], rtol=0.03)


def test_a_precision_that_lightning_would_silently_replace_is_refused():
    with pytest.raises(DlriskError, match="bf16-mixed"):
        forecast(trainer={"accelerator": "cpu", "precision": "16-mixed"})

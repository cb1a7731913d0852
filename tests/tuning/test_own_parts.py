import sys
from pathlib import Path

import pytest
import torch

import dlrisk
from dlrisk.tuning import problem
from tests.simulated import garch_returns, write_prices

KEYS = {"models": ["hs", "mhs"], "window": 100, "levels": [0.975]}
SMALL = {"members": 1, "epochs": 1}
SOURCE = """
import torch

class Body(torch.nn.Module):
    def __init__(self, features, size=4):
        super().__init__()
        self.layer = torch.nn.Linear(features, size)

    def forward(self, inputs):
        return self.layer(inputs[:, -1]).tanh()
"""


class Body(torch.nn.Module):
    built = set()  # noqa: RUF012

    def __init__(self, features: int, size: int = 3, gain: float = 1) -> None:
        super().__init__()
        self.layer, self.gain = torch.nn.Linear(features, size), gain
        self.built.add((size, gain))

    def forward(self, inputs):
        return self.gain * self.layer(inputs[:, -1]).tanh()


class Flat(Body):
    def forward(self, inputs):
        return inputs.sum()


def tune(out, space, trials=1, **network):
    search = {"trials": trials, "space": space, "score": False}
    return dlrisk.tune(garch_returns(500), out, network=SMALL | network, search=search, **KEYS)


def test_a_class_and_its_params_are_searched_in_the_types_of_its_signature(tmp_path):
    space = {
        "body": [Body, "mlp"],
        "body.size": {"low": 2.0, "high": 5.0},
        "network.body.params.gain": {"low": 1, "high": 2},
        "depth": [1, 2],
    }
    trials = tune(tmp_path, space, trials=6, body=Body).tables["trials"]
    own = trials[trials["body"] != "mlp"]
    tried = list(zip(own["body.params.size"], own["body.params.gain"], strict=True))
    assert tried[0] == (3, 1)
    assert set(tried) <= Body.built
    assert own["body.params.gain"][1:].between(1, 2, inclusive="neither").all()
    assert 1 < len(own) < len(trials)
    assert list(trials["depth"].isna()) == list(trials["body.params.size"].notna())


@pytest.mark.parametrize(
    ("space", "network", "cause"),
    [
        ({"body": ["mlp", Flat]}, {}, r"Flat \(test_own_parts.py, line \d+\) gave"),
        ({"body.params.sise": [1]}, {"body": Body}, "Did you mean 'size'"),
        ({"body.params.size": [2, -1]}, {"body": Body}, r"Body failed \(test_own_parts.py, line"),
        ({"width": [8]}, {"body": Body}, "does not read network.width"),
        ({"width": [8]}, {"finetune": True}, "fine-tuning keeps the width"),
        ({"width": [0]}, {}, "In search.space: width=0"),
        ({"head": ["skewt", "pareto"], "loss": ["likelihood"]}, {}, "does not go with"),
        ({"body": [{"_target_": "nowhere.Body"}]}, {}, "No module nowhere"),
        ({"scheduler.params.gamma": [0.5]}, {}, "has no scheduler"),
    ],
)
def test_a_mistake_shows_before_any_model_runs(tmp_path, monkeypatch, space, network, cause):
    monkeypatch.delattr(problem, "base_forecasts")
    with pytest.raises(dlrisk.DlriskError, match=cause):
        tune(tmp_path, space, **network)


@pytest.mark.slow
def test_a_target_is_tuned_and_an_edit_to_it_makes_another_study(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "tuned_body", None)  # so that it is forgotten afterwards
    del sys.modules["tuned_body"]
    Path("tuned_body.py").write_text(SOURCE, encoding="utf-8")
    write_prices(Path("prices.csv"), garch_returns(500))
    keys = ("models=[hs,mhs]", "window=100", "levels=[0.975]", "search.trials=2")
    network = ("network.body._target_=tuned_body.Body", "network.epochs=1", "network.members=1")
    space = "search.space.body.params.size=range(2,8,2)"
    command = ("tune", "prices.csv", "--out", "tuned", *keys, *network, space)
    assert "no effect on this network: depth, width, dropout" in cli(*command).err
    results = dlrisk.read_results("tuned")
    body = dlrisk.read_results("tuned/test").config["network"]["body"]
    assert body["params"] == {"size": results.facts["best"]["params"]["body.params.size"]}

    stored = ("tune", "--config", "tuned/config.yaml", "--out", "tuned", "search.score=false")
    assert "goes on from its 2 trials" in cli(*stored).err
    Path("tuned_body.py").write_text(SOURCE.replace("tanh", "relu"), encoding="utf-8")
    assert "code of yours" in cli(*stored).err

import pytest

from dlrisk.cli.command import Call
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Schedule
from dlrisk.network.settings import NetworkSettings, TrainerSettings, base_request


@pytest.mark.parametrize("name", ["dmlp", "gru", "thesis", "lstm", "dmlp-1", "none"])
def test_yaml_and_code_have_the_same_defaults(name):
    config = Call([], [f"network={name}"]).config("run")["network"]
    assert NetworkSettings.parse(config) == NetworkSettings.parse(name)


@pytest.mark.parametrize("name", ["auto", "cpu", "gpu"])
def test_trainer_yaml_lists_every_key(name):
    config = Call([], [f"trainer={name}"]).config("run")["trainer"]
    assert config == TrainerSettings(accelerator=name).plain()


def test_thesis_defaults_are_the_printed_ones():
    thesis = NetworkSettings(name="thesis")
    assert (thesis.depth, thesis.width, thesis.activations) == (2, 50, ("sigmoid", "tanh"))
    assert (thesis.optimizer, thesis.learning_rate, thesis.batch_size) == ("adam", 0.1, 32)
    assert (thesis.epochs, thesis.loss, thesis.target, thesis.span) == (500, "mse", "return", 250)
    assert (thesis.dropout, thesis.noise, thesis.weight_decay, thesis.one_cycle) == (0, 0, 0, False)


@pytest.mark.parametrize(
    ("values", "cure"),
    [
        ({"name": "dlmp"}, "Did you mean 'dmlp'"),
        ({"loss": "mse"}, "use network=thesis"),
        ({"name": "thesis", "members": 3}, "use network=dmlp"),
        ({"name": "thesis", "target": "consensus", "loss": "fz0"}, "network.loss=mse"),
        ({"validation": 0.6, "holdout": 0.4}, "no day to train on"),
        ({"finetune": True, "weights": "scratch"}, "weights to start from"),
        ({"finetune": True, "validation": 0}, "network.validation"),
    ],
)
def test_senseless_combinations_are_refused(values, cure):
    with pytest.raises(DlriskError, match=cure):
        NetworkSettings.parse(values)


def test_the_base_models_are_asked_for_the_networks_own_levels():
    assert base_request(NetworkSettings(), (0.99,), Schedule()).levels == (0.975, 0.995)
    assert base_request(NetworkSettings(name="thesis"), (0.8,), Schedule()).levels == (0.8,)
    with pytest.raises(DlriskError, match=r"from 0\.9 up"):
        base_request(NetworkSettings(head="pareto"), (0.8,), Schedule())

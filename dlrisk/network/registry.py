"""The parts of a network by name, and the networks that are made of them. Nothing here loads torch.

A new part takes a class or a function, and a line here.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Entry:
    """A part, as `module:name` under dlrisk.network."""

    path: str

    def load(self) -> Any:
        """The class or function."""
        module, name = self.path.split(":")
        return getattr(import_module(f"dlrisk.network.{module}"), name)


@dataclass(frozen=True)
class Body(Entry):
    """A module from inputs to a hidden state."""

    days: int = 10  # that it reads, by default


@dataclass(frozen=True)
class Head(Entry):
    """From the hidden state to VaR, ES and perhaps a distribution."""

    losses: tuple[str, ...] = ("fz0", "pinball")
    any_level: bool = True  # or else only those that it was trained on
    lowest_level: float = 0.9
    reference: str | None = None  # the only one that it works in


BODIES = {
    "mlp": Body("architectures.bodies:Mlp", days=1),
    "gru": Body("architectures.bodies:Gru"),
    "lstm": Body("architectures.bodies:Lstm"),
    "tcn": Body("architectures.bodies:TemporalConvolution"),
    "transformer": Body("architectures.bodies:Transformer"),
}
_WITH_DENSITY = ("fz0", "pinball", "likelihood")
HEADS = {
    "pareto": Head("architectures.heads:ParetoHead"),
    "spline": Head("architectures.spline:SplineHead", lowest_level=0.5),
    "free": Head("architectures.heads:FreeHead", any_level=False, lowest_level=0.5),
    "skewt": Head("architectures.densities:SkewedTHead", _WITH_DENSITY, lowest_level=0.5),
    "mixture": Head("architectures.densities:MixtureHead", _WITH_DENSITY, lowest_level=0.5),
    "residual": Head("architectures.residual:ResidualHead"),
    "separate": Head(
        "architectures.separate:SeparateHead", ("mse", "fz0", "pinball"), False, 0.5, "fixed"
    ),
}
OWN_HEAD = Head("architectures.own_head:OwnHead", _WITH_DENSITY)
# Each with what a head lacks if it cannot be trained on it.
LOSSES = {
    "fz0": "",
    "pinball": "",
    "likelihood": "needs a density of every return, as from network.head=skewt or mixture",
    "mse": "learns a mean and not a tail. For the printed recipe, use network=thesis",
}

# What a network gets for the keys that came after it was stored or released.
BEFORE_FORMAT_3 = {"simulated": 0.0, "every_day": False}
_SECOND_RECIPE = {
    **BEFORE_FORMAT_3,
    "head": "pareto",
    "dropout": 0.15,
    "noise": 0.15,
    "inputs": ["lookback", "feedback", "calendar", "pool", "bars", "horizon", "covariates"],
    "gradient_clip": 1.0,
}
_FIRST_RECIPE = {
    **_SECOND_RECIPE,
    "activations": ["silu"],
    "width": 50,
    "dropout": 0.2,
    "noise": 0.3,
    "inputs": ["forecasts", "lookback", "feedback", "calendar"],
    "learning_rate": 0.003,
    "weight_decay": 0.3,
    "epochs": 5,
}
# Where each network's defaults differ from those of dmlp. conf/network/ says the same.
NETWORKS: dict[str, dict[str, Any]] = {
    "dmlp": {},
    "dmlp-2": {**_SECOND_RECIPE, "name": "dmlp", "weights": "dmlp-2"},
    "dmlp-1": {**_FIRST_RECIPE, "name": "dmlp", "weights": "dmlp-1"},
    "thesis": {
        **BEFORE_FORMAT_3,
        "head": "separate",
        "days": "lookback",
        "depth": 2,
        "width": 50,
        "activations": ["sigmoid", "tanh"],
        "dropout": 0.0,
        "noise": 0.0,
        "members": 1,
        "lookback": 1,
        "inputs": ["forecasts"],
        "loss": "mse",
        "optimizer": "adam",
        "learning_rate": 0.1,
        "one_cycle": False,
        "weight_decay": 0.0,
        "gradient_clip": None,
        "batch_size": 32,
        "epochs": 500,
        "patience": None,
        "span": 250,
        "holdout": 0.1,
        "correction": 0.0,
    },
    "gru": {
        **_FIRST_RECIPE,
        "body": "gru",
        "days": "lookback",
        "depth": 1,
        "width": 32,
        "activations": ["tanh"],
        "members": 1,
    },
    "lstm": {
        **_SECOND_RECIPE,
        "body": "lstm",
        "head": "free",
        "days": 30,
        "depth": 1,
        "width": 16,
        "activations": ["tanh"],
        "dropout": 0.1,
        "noise": 0.0,
        "members": 2,
        "inputs": ["returns"],
        "loss": "pinball",
        "learning_rate": 0.005,
        "weight_decay": 0.05,
        "epochs": 15,
        "patience": 5,
        "correction": 0.0,
    },
}
NO_NETWORK = "none"


@dataclass(frozen=True)
class Shipped:
    """Pretrained weights, which are in weights/NAME.pt and never change."""

    network: str
    chosen_until: int  # the last year whose results shaped the design
    before_first_cutoff: str | None = None  # the weights for earlier days, and for undated series


# Newest first.
SHIPPED = {
    "dmlp-3": Shipped("dmlp", 2023, "dmlp-sim"),
    "dmlp-sim": Shipped("dmlp", 2023),
    "dmlp-2": Shipped("dmlp", 2023),
    "dmlp-1": Shipped("dmlp", 2023),
}

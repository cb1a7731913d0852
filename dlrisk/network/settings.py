"""The settings of a network and of Lightning's Trainer. Importing them does not import torch."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, field_validator, model_validator

from dlrisk.classical.spec import check_label
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.forecast import Request, Schedule
from dlrisk.core.plugins import Choice, Part, as_part, choice_of
from dlrisk.core.settings import OneOrMore, Settings
from dlrisk.datasets.inputs import INPUT_LEVELS
from dlrisk.datasets.settings import DEFAULT_INPUTS, GROUPS, FeatureSettings, Reference
from dlrisk.network import registry
from dlrisk.network.registry import NETWORKS, NO_NETWORK, SHIPPED
from dlrisk.network.released import completed

NETWORK_FILE = "network.pt"
IN_MEMORY = "given"  # the weights of a network that Python passed
ARCHITECTURE_KEYS = (
    *("name", "body", "head", "reference", "days", "standardise", "input_clip"),
    *("depth", "width", "activations", "members", "lookback", "inputs"),
)
_WEIGHT_WORDS = ("auto", "pretrained", "scratch", IN_MEMORY, *SHIPPED)
_OWN_ACTIVATIONS = ("gated", "sigmoid", "tanh", "relu", "silu")

_PathAsText = BeforeValidator(lambda value: str(value) if isinstance(value, Path) else value)


class NetworkSettings(Settings):
    """Which network forecasts, where its weights come from, and how it is trained."""

    name: str = "dmlp"
    label: str | None = None
    weights: Annotated[str, _PathAsText] = Field("auto", min_length=1)
    finetune: bool = False
    retrain: int | None = Field(None, ge=1)
    correction: float = Field(0.002, ge=0, le=0.1)

    body: Choice = "mlp"
    head: Choice = "spline"
    depth: int = Field(2, ge=1)
    width: int = Field(48, ge=1)
    activations: Annotated[tuple[str, ...], OneOrMore] = Field(("gated",), min_length=1)
    dropout: float = Field(0.05, ge=0, lt=1)
    noise: float = Field(0.1, ge=0)
    members: int = Field(6, ge=1)
    lookback: int = Field(90, ge=1)
    days: PositiveInt | Literal["lookback"] | None = None
    inputs: Annotated[tuple[Choice, ...], OneOrMore] = Field(DEFAULT_INPUTS, min_length=1)
    reference: Reference = None
    standardise: bool = True
    input_clip: float | None = Field(5.0, gt=0)

    loss: Choice = "fz0"
    target: Literal["return", "consensus"] = "return"
    target_clip: float | None = Field(15.0, gt=0)
    every_day: bool = True
    simulated: float = Field(0.4, ge=0, le=1)
    simulated_series: int | None = Field(None, ge=1)
    optimizer: Choice = "adamw"
    learning_rate: float = Field(0.005, gt=0)
    one_cycle: bool = True
    scheduler: Choice | None = None
    weight_decay: float = Field(0.15, ge=0)
    gradient_clip: float | None = Field(10.0, gt=0)
    batch_size: int | None = Field(None, ge=1)
    epochs: int = Field(5, ge=1)
    epoch_size: int | None = Field(None, ge=1)
    patience: int | None = Field(3, ge=1)
    span: int | None = Field(None, ge=1)
    validation: float = Field(0.2, ge=0, lt=1)
    holdout: float = Field(0.0, ge=0, lt=1)

    trained: Any = Field(None, exclude=True, repr=False)  # the Network, where `weights` is given

    @model_validator(mode="before")
    @classmethod
    def _start_from_its_own_defaults(cls, values: Any) -> Any:
        if isinstance(values, str):
            values = {"name": values}
        elif is_trained(values):
            values = {**dict(values.settings), "weights": values, "finetune": False}
        elif isinstance(values, list | tuple):
            raise DlriskError("network names one network. Put the others in rivals=[...].")
        if not isinstance(values, Mapping):
            return values
        if is_trained(trained := values.get("weights")):
            values = {**values, "weights": IN_MEMORY, "trained": trained}
        if (name := values.get("name", "dmlp")) not in (*NETWORKS, NO_NETWORK):
            raise unknown("network", name, [*NETWORKS, NO_NETWORK])
        defaults = NETWORKS.get(name, {})
        return {**defaults, **completed(values), "name": defaults.get("name", name)}

    @field_validator("label", mode="before")
    @classmethod
    def _check_label(cls, label: Any) -> str | None:
        return None if label is None else check_label(str(label))

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        choices: list[tuple[str, str | Part, Mapping[str, Any]]] = [
            ("body", self.body, registry.BODIES),
            ("head", self.head, registry.HEADS),
            ("loss", self.loss, registry.LOSSES),
            *(("inputs", group, GROUPS) for group in self.inputs),
        ]
        for key, choice, known in choices:
            if (name := as_part(choice).name) and name not in known:
                hint = f"It takes {', '.join(known)}, or {{_target_: module.Name}}."
                raise unknown(f"network.{key}", name, known, hint)
        for name in set(self.activations) - set(_OWN_ACTIVATIONS):
            from dlrisk.network.architectures.layers import activation  # loads torch

            activation(name)
        return self

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        head, loss = self.head_entry, as_part(self.loss).name
        if loss and loss not in head.losses:
            raise DlriskError(
                f"network.loss={loss} does not go with network.head={self.head}: it "
                f"{registry.LOSSES[loss]}."
            )
        if self.target == "consensus" and loss != "mse":
            raise DlriskError(
                f"network.loss={self.loss} scores a tail, and the consensus has none. "
                "Use network.target=return; for the consensus, use network=thesis with "
                "network.loss=mse."
            )
        if head.reference and (self.members, self.inputs, self.correction) != (
            1,
            ("forecasts",),
            0,
        ):
            raise DlriskError(
                f"network.head={self.head}, that of network=thesis, has no choice of members, "
                "inputs or correction. Leave them out, or use network=dmlp."
            )
        if (self.measured_in == "fixed") != bool(head.reference):
            raise DlriskError(
                f"network.reference={self.reference} does not go with network.head={self.head}. "
                "Leave it out."
            )
        if self.validation + self.holdout >= 1:
            raise DlriskError(
                "network.validation and network.holdout leave no day to train on. Lower them."
            )
        if self.finetune and self.weights == "scratch":
            raise DlriskError(
                "network.finetune needs weights to start from. Leave out network.weights=scratch."
            )
        if self.simulated == 1 and self.finetune:
            raise DlriskError("network.simulated=1 leaves no day to fine-tune on. Lower it.")
        if self.finetune and not self.validation:
            raise DlriskError(
                "Fine-tuning is kept only where validation improves. Set network.validation=0.2."
            )
        return self

    @property
    def title(self) -> str:
        """Its name in the tables."""
        return self.label or self.name

    @property
    def is_none(self) -> bool:
        """Whether it stands for no network at all."""
        return self.name == NO_NETWORK

    @property
    def head_entry(self) -> registry.Head:
        """What its head can do."""
        return registry.HEADS.get(str(as_part(self.head).name), registry.OWN_HEAD)

    @property
    def features(self) -> FeatureSettings:
        """The keys that decide its inputs. A head may call for a reference of its own."""
        reference = self.reference or self.head_entry.reference
        return FeatureSettings.model_construct(
            inputs=self.inputs, lookback=self.lookback, reference=reference
        )

    @property
    def own_groups(self) -> list[Part]:
        """The user's feature groups."""
        return self.features.own_groups

    @property
    def measured_in(self) -> str:
        """Its reference scale."""
        return self.features.measured_in

    @property
    def reads_models(self) -> bool:
        """Whether it needs the base models' forecasts."""
        return self.features.reads_models

    @property
    def tied_to_models(self) -> bool:
        """Whether its weights can serve only the base models that they were trained with."""
        return self.features.tied_to_models

    @property
    def history(self) -> int:
        """The days of inputs that its body reads."""
        if self.days is not None:
            return self.lookback if self.days == "lookback" else self.days
        usual = registry.BODIES.get(str(as_part(self.body).name), registry.Body("")).days
        return min(usual, self.lookback)

    @property
    def own_parts(self) -> list[Part]:
        """All of the user's code in it."""
        choices = (self.body, self.head, self.loss, self.optimizer, self.scheduler, *self.inputs)
        return [choice for choice in choices if isinstance(choice, Part) and choice.target]

    @property
    def weights_file(self) -> Path | None:
        """The file that `weights` names, if it is a path."""
        return None if self.weights in _WEIGHT_WORDS else network_file(self.weights)


def base_request(network: NetworkSettings, levels: Sequence[float], schedule: Schedule) -> Request:
    """What the base models must forecast for a network that is asked for `levels`."""
    if min(levels) < (lowest := network.head_entry.lowest_level):
        raise DlriskError(
            f"network={network.name} forecasts levels from {lowest} up, not {min(levels):g}. "
            "Raise the level, or use network=none."
        )
    if network.features.one_day:  # the network itself reaches the horizon
        schedule = schedule.replace(horizon=1)
    own = tuple(levels) if network.measured_in == "fixed" else INPUT_LEVELS
    return Request(own, schedule, distribution=False)


def is_trained(value: Any) -> bool:
    """Whether it is a Network. `isinstance` would load torch for every classical model."""
    return isinstance(getattr(value, "settings", None), NetworkSettings)


def network_file(path: Path | str) -> Path:
    """A saved network's file, given itself or its run's folder."""
    path = Path(path).expanduser()
    return path / NETWORK_FILE if path.is_dir() else path


class TrainerSettings(Settings):
    """Where training runs, and what Lightning is given besides."""

    accelerator: Literal["auto", "cpu", "gpu"] = "auto"
    devices: int = Field(1, ge=1)
    nodes: int = Field(1, ge=1)
    threads: int = Field(1, ge=1)
    logger: Any = "csv"  # a Choice, or a tuple of them
    callbacks: Annotated[tuple[Choice, ...], OneOrMore] = ()
    precision: Annotated[str, BeforeValidator(str)] = "32-true"

    @model_validator(mode="before")
    @classmethod
    def _accept_a_name(cls, values: Any) -> Any:
        return {"accelerator": values} if isinstance(values, str) else values

    @field_validator("logger", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return tuple(map(choice_of, value)) if isinstance(value, list | tuple) else choice_of(value)

    @property
    def loggers(self) -> tuple[str | Part, ...]:
        """`logger`, whether it is one or several."""
        return self.logger if isinstance(self.logger, tuple) else (self.logger,)

    @property
    def processes(self) -> int:
        """How many share one training. More than one means DDP."""
        return self.devices * self.nodes

"""The settings of a benchmark."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from dlrisk.classical.spec import ModelSpec, ModelSpecs
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import Levels
from dlrisk.core.plugins import as_part
from dlrisk.core.settings import OneOrMore, Settings
from dlrisk.datasets.inputs import INPUT_LEVELS
from dlrisk.evaluation.periods import Periods
from dlrisk.evaluation.sources import PEER
from dlrisk.network.settings import NetworkSettings
from dlrisk.study.learners import LearnerSpec
from dlrisk.study.pretraining import PooledSettings, last_day
from dlrisk.study.rivals import Label, NetworkSpec, Rivals
from dlrisk.study.settings import RunSettings

BEST_INPUT = "best input"
MAIN = ""  # the label of the scenario that changes nothing
_ROLLING = {"window": 1000, "refit": 20}
PEERS = (
    {"name": "gjr-skewt", "params": _ROLLING},
    {"name": "fhs", "label": "gjr-skewt-fhs", "params": {"filter": "gjr-skewt", **_ROLLING}},
)


class Scenario(Settings):
    """Other circumstances in which the trained network is scored. None leaves a key as it is."""

    window: int | None = Field(None, ge=20)
    models: ModelSpecs | None = None
    horizon: PositiveInt | None = None
    tail: Literal["lower", "upper"] | None = None
    bars: Literal[False] | None = None

    @property
    def label(self) -> str:
        """Its keys, as they would be typed. The main scenario has none."""
        values = {key: str(value).lower() for key, value in self if value is not None}
        if self.models:
            values["models"] = f"[{','.join(spec.label for spec in self.models)}]"
        return " ".join(f"{key}={value}" for key, value in values.items())

    @property
    def changes(self) -> dict[str, Any]:
        """The keys of a study that it sets."""
        return {key: value for key, value in self if value is not None and key != "bars"}


class BenchmarkSettings(PooledSettings):
    """Everything that decides a benchmark. conf/benchmark.yaml explains each key."""

    cutoff: date | tuple[date, ...] | None = None
    folds: PositiveInt = 4
    seeds: PositiveInt | Annotated[tuple[NonNegativeInt, ...], Field(min_length=1)] = 1
    levels: Levels = INPUT_LEVELS
    tail: Literal["lower", "upper"] = "lower"
    rivals: Rivals = ()
    peers: ModelSpecs = Field(PEERS, validate_default=True)
    ablate: bool | Annotated[tuple[str, ...], OneOrMore] = False
    scenarios: Annotated[tuple[Scenario, ...], OneOrMore] = ()
    extra: str | None = None
    focus: Label | None = None
    periods: Periods = Field(default_factory=dict)

    @field_validator("cutoff", mode="before")
    @classmethod
    def _read_cutoff(cls, value: Any) -> date | list[date] | None:
        values = value if isinstance(value, list | tuple) else [value]
        days = sorted({last_day(each) for each in values if each is not None})
        return days if len(days) > 1 else next(iter(days), None)

    @field_validator("extra", mode="before")
    @classmethod
    def _read_extra(cls, value: Any) -> str | None:
        return None if value is None else str(value)

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        if not self.network.is_none:
            self.part(PooledSettings)
        elif not self.rivals:
            raise DlriskError(
                "network=none leaves nothing to score. Add rivals, as in rivals=[gbm]."
            )
        elif self.ablate or self.scenarios:
            raise DlriskError("ablate and scenarios are about the network. Leave out network=none.")
        return self

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        main = [] if self.network.is_none else [self.label]
        scored = [*main, *(spec.label for spec in self.rivals), PEER, BEST_INPUT]
        if self.focus not in (None, *scored):
            raise unknown("focus", self.focus, scored, "It takes the network or one of the rivals.")
        labels = [*scored, *self.ablations]
        labels += [spec.label for spec in self.models if spec not in self.rivals]
        for label in (label for label in labels if labels.count(label) > 1):
            raise DlriskError(
                f"{label!r} names two forecasters. Give the rival its own label, as in "
                "{name: dmlp, label: wide, params: {width: 100}}."
            )
        for label, network in self.networks.items():
            if network.finetune or network.retrain:
                raise DlriskError(
                    f"A benchmark trains {label} on other series. To train it again over time, set "
                    "cutoff=[2009,2014]. For finetune and retrain, use `dlrisk run FOLDER`."
                )
        if self.ablations and not is_trained_here(self.network):
            raise DlriskError("Ablation trains the network anew. Leave out network.weights.")
        return self

    @property
    def label(self) -> str:
        """The network's name, or what sets it apart where a rival has that name."""
        network = self.network
        namesakes = [spec for spec in self.rivals if spec.label == network.name]
        if network.label or not namesakes or getattr(namesakes[0], "network", network) == network:
            return network.title
        differs = network.body != namesakes[0].network.body
        return as_part(network.body).label if differs else f"{network.name}-changed"

    @property
    def focus_label(self) -> str:
        """Of the model that the verdict is about: `focus`, the network, or else the first rival."""
        return self.focus or (self.rivals[0].label if self.network.is_none else self.label)

    @property
    def cutoffs(self) -> tuple[date, ...]:
        """`cutoff`, whether it is none, one or several."""
        return (self.cutoff,) if isinstance(self.cutoff, date) else self.cutoff or ()

    @property
    def study(self) -> RunSettings:
        """The study of one series that has the same base models and network."""
        shared = RunSettings.model_fields.keys() - {"rivals", "focus"}
        return RunSettings.parse({key: value for key, value in self if key in shared})

    @property
    def learners(self) -> list[LearnerSpec]:
        """Those among the rivals."""
        return [spec for spec in self.rivals if isinstance(spec, LearnerSpec)]

    @property
    def networks(self) -> dict[str, NetworkSettings]:
        """Every network by its label: the main one, its rivals, and its ablations."""
        rivals = {spec.label: spec.network for spec in self.rivals if isinstance(spec, NetworkSpec)}
        main = {} if self.network.is_none else {self.label: self.network}
        return main | rivals | self.ablations

    @property
    def classical_rivals(self) -> list[ModelSpec]:
        """Those that are neither networks nor learners."""
        return [spec for spec in self.rivals if isinstance(spec, ModelSpec)]

    @property
    def ablations(self) -> dict[str, NetworkSettings]:
        """The network without each of some feature groups, in the same reference scale."""
        network = self.network
        groups = {as_part(group).label: group for group in network.inputs}
        usable = [name for name in groups if name != "covariates" or self.data.covariates]
        names = (usable if self.ablate else []) if isinstance(self.ablate, bool) else self.ablate
        for name in set(names) - set(groups):
            raise unknown("feature group", name, groups, "`ablate` takes those of network.inputs.")
        if names and len(usable) < 2:
            raise DlriskError("The network has one feature group, so ablation would leave none.")
        return {
            f"without {name}": network.replace(
                inputs=[group for label, group in groups.items() if label != name],
                reference=network.measured_in,
            )
            for name in names
        }

    @property
    def all_seeds(self) -> tuple[int, ...]:
        """A number of seeds counts up from `seed`."""
        if isinstance(self.seeds, int):
            return tuple(range(self.seed, self.seed + self.seeds))
        return tuple(dict.fromkeys(self.seeds))


def is_trained_here(network: NetworkSettings) -> bool:
    """Weights that the user names are scored as they are."""
    return network.weights in ("auto", "scratch")

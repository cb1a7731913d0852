"""How a configuration names rivals: forecasters that are compared, but feed nothing."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, model_serializer

from dlrisk.classical import registry
from dlrisk.classical.spec import ModelSpec, as_list, check_label
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.plugins import parse_entry
from dlrisk.core.settings import Settings
from dlrisk.network.registry import NETWORKS
from dlrisk.network.settings import NetworkSettings, is_trained
from dlrisk.study.learners import LEARNERS, LearnerSpec, is_learner


class NetworkSpec(Settings):
    """A labelled network."""

    label: str
    network: NetworkSettings

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        params = self.network.plain()
        return {"name": params.pop("name"), "label": self.label, "params": params}


def is_network(value: Any) -> bool:
    """Whether an entry of a list of forecasters stands for a network."""
    name = value.get("name") if isinstance(value, Mapping) else value
    named = isinstance(name, str) and name in NETWORKS
    return named or is_trained(name) or isinstance(value, NetworkSpec)


Spec = ModelSpec | NetworkSpec | LearnerSpec


def rival_of(value: Any, options: Mapping[str, Any] | None = None) -> Spec:
    """A name, {name, label, params}, {_target_, ...}, a Model, a learner or a trained network.

    `options` are `network.` keys for a network that has no `params` of that name.
    """
    if isinstance(value, Spec):
        return value
    if is_network(value):
        return _network_of(value, options or {})
    if is_learner(value):
        return LearnerSpec.of(value)
    name = value.get("name") if isinstance(value, Mapping) else value
    if isinstance(name, str) and name not in registry.MODELS:
        choices = [*registry.MODELS, *NETWORKS, *LEARNERS]
        raise unknown("model", name, choices, "`dlrisk models` lists them.")
    return ModelSpec.parse(value)


def _network_of(value: Any, options: Mapping[str, Any]) -> NetworkSpec:
    entry = parse_entry(value if isinstance(value, Mapping) else {"name": value}, "name", "label")
    name = entry["name"]
    own = dict(NetworkSettings.parse(name)) if is_trained(name) else {"name": name}
    values = {**own, **options, **entry["params"], "name": own["name"]}
    label = check_label(str(entry.get("label") or values.get("label") or own["name"]))
    try:
        return NetworkSpec(label=label, network=NetworkSettings.parse(values))
    except (DlriskError, TypeError) as error:
        raise DlriskError(f"Network {label}: {error}") from None


def own_code(network: NetworkSettings) -> str:
    """Such as "your own, with MyBody", or nothing for a network of built-in parts alone."""
    own = [part.label for part in network.own_parts if not str(part.target).startswith("torch.")]
    return f"your own, with {' and '.join(dict.fromkeys(own))}" if own else ""


def _rivals(values: Any) -> list[Spec]:
    return [] if values is None else list(map(rival_of, as_list(values)))


Rivals = Annotated[tuple[Any, ...], BeforeValidator(_rivals)]
Label = Annotated[str, BeforeValidator(str)]  # the command line reads 2020 as a number

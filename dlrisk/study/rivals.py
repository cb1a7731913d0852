"""How a configuration names rivals: forecasters that are compared, but feed nothing."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, model_serializer

from dlrisk.classical import registry
from dlrisk.classical.spec import ModelSpec, as_list, check_label
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings
from dlrisk.network.registry import NETWORKS
from dlrisk.network.settings import NetworkSettings, is_trained

_KEYS = ("name", "label", "params")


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


def rival_of(value: Any, options: Mapping[str, Any] | None = None) -> ModelSpec | NetworkSpec:
    """A name, {name, label, params}, {_target_, ...}, a Model or a trained network.

    `options` are `network.` keys for a network that has no `params` of that name.
    """
    if isinstance(value, ModelSpec | NetworkSpec):
        return value
    if not is_network(value):
        name = value.get("name") if isinstance(value, Mapping) else value
        if isinstance(name, str) and name not in registry.MODELS:
            choices = [*registry.MODELS, *NETWORKS]
            raise unknown("model", name, choices, "`dlrisk models` lists them.")
        return ModelSpec.parse(value)
    entry = value if isinstance(value, Mapping) else {"name": value}
    for key in set(entry) - set(_KEYS):
        raise unknown("rival key", key, _KEYS, f"A network's keys go in params: {{{key}: ...}}.")
    name, params = entry["name"], entry.get("params") or {}
    label = check_label(
        str(entry.get("label") or (name.settings.name if is_trained(name) else name))
    )
    try:
        own = dict(NetworkSettings.parse(name)) if is_trained(name) else {"name": name}
        network = NetworkSettings.parse({**own, **(options or {}), **params, "name": own["name"]})
    except (DlriskError, TypeError) as error:
        raise DlriskError(f"Network {label}: {error}") from None
    return NetworkSpec(label=label, network=network)


def _rivals(values: Any) -> list[ModelSpec | NetworkSpec]:
    return [] if values is None else list(map(rival_of, as_list(values)))


Rivals = Annotated[tuple[Any, ...], BeforeValidator(_rivals)]

"""What a network's keys meant in earlier releases, so that their jobs repeat and resume."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dlrisk.network.registry import BEFORE_FORMAT_3, NETWORKS

if TYPE_CHECKING:
    from dlrisk.network.settings import NetworkSettings

# By format version: the preset that a name then stood for, where its defaults have since changed.
_MEANINGS = {1: {"dmlp": "dmlp-1"}, 2: {"dmlp": "dmlp-2"}}
# A stored configuration names every key, so these tell it from one that a user wrote.
_ALWAYS_STORED = {"weights", "inputs", "lookback", "target", "holdout", "one_cycle"}


def earlier_defaults(name: str, version: int) -> dict[str, Any]:
    """Where a network's defaults in an earlier format differ from those of today's `dmlp`."""
    preset = NETWORKS.get(_MEANINGS[version].get(name, name), {})
    return {**BEFORE_FORMAT_3, **preset, "name": name, "weights": "auto"}


def completed(section: Mapping[str, Any]) -> dict[str, Any]:
    """A network's keys. If an earlier release stored them, the later keys keep its behaviour."""
    name = section.get("name")
    if name not in NETWORKS or not section.keys() >= _ALWAYS_STORED or "every_day" in section:
        return dict(section)
    return {**earlier_defaults(name, 2 if "body" in section else 1), **section}


def as_of_release(network: "NetworkSettings", version: int) -> "NetworkSettings":
    """What the same command meant then: a key that has today's default was left out."""
    if network.name not in NETWORKS:
        return network
    today = network.parse(network.name)
    chosen = {key: value for key, value in network if value != getattr(today, key)}
    return network.parse({**earlier_defaults(network.name, version), **chosen})

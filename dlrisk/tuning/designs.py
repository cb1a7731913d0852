"""From a trial's values to its network, and which keys of a space act on which network.

A design is one combination of the keys that change what a network is made of. Other keys may
have no effect on it: `depth` on a user's body, or `width` on weights that are fine-tuned.
"""

import inspect
import logging
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.plugins import Part, as_part
from dlrisk.network import registry
from dlrisk.network.settings import ARCHITECTURE_KEYS, NetworkSettings
from dlrisk.tuning.space import PARTS, Range, Space, samples

logger = logging.getLogger(__name__)

Values = dict[str, Any]

_DESIGN_KEYS = ("finetune", *PARTS, "inputs", "reference", "target")
_LAYER_KEYS = ("depth", "width", "activations", "dropout")
_REGISTRIES: dict[str, Mapping[str, registry.Entry]] = {
    "body": registry.BODIES,
    "head": registry.HEADS,
}
_SUPPLIED = ("features", "members", "settings", "rng", "levels")


def in_order(space: Space) -> list[str]:
    """The keys as a trial draws them: first those on which the effect of others depends."""
    return [key for key in _DESIGN_KEYS if key in space] + [
        key for key in space if key not in _DESIGN_KEYS
    ]


def with_values(network: NetworkSettings, values: Values) -> NetworkSettings:
    """The network with a trial's values."""
    changes = {key: value for key, value in values.items() if "." not in key}
    for key in [key for key in values if "." in key]:
        keys, root = {**dict(network), **changes}, key.partition(".")[0]
        part = _owner(key, keys)
        assert part
        changed = part.replace(params={**part.params, _parameter_name(key): values[key]})
        if root == "inputs":
            changes[root] = [changed if each == part else each for each in keys[root]]
        else:
            changes[root] = changed
    try:
        return network.replace(**changes)
    except DlriskError as error:
        raise DlriskError(f"In search.space: {error}") from None


def acts(network: NetworkSettings, key: str, drawn: Values) -> bool:
    """Whether a key has an effect, given the values drawn before it."""
    keys = {**dict(network), **drawn}
    if keys["finetune"] and key.partition(".")[0] in ARCHITECTURE_KEYS:
        return False
    if "." in key:
        wanted = _parameters(key, keys)
        return wanted is None or _parameter_name(key) in wanted
    if key in _LAYER_KEYS:
        wanted = _parameters("body", keys) or {}
        return "settings" in wanted or (key in wanted and not as_part(keys["body"]).target)
    return True


def designs(network: NetworkSettings, space: Space) -> list[Values]:
    """The values of each design in a space."""
    keys, found = [key for key in _DESIGN_KEYS if key in space], []
    for combination in product(*(samples(space[key]) for key in keys)):
        drawn: Values = {}
        for key, value in zip(keys, combination, strict=True):
            if acts(network, key, drawn):
                drawn[key] = value
        if drawn not in found:
            found.append(drawn)
    return found


def probes(network: NetworkSettings, space: Space) -> Iterator[Values]:
    """Trials that show a mistake early: each design, alone and with each other choice and end.

    A part's params are always given, since it may have no default for them.
    """
    for design in designs(network, space):
        others = [key for key in space if key not in _DESIGN_KEYS and acts(network, key, design)]
        yield (usual := design | {key: samples(space[key])[0] for key in others if "." in key})
        for key in others:
            yield from (usual | {key: value} for value in samples(space[key])["." in key :])


def untuned_values(network: NetworkSettings, space: Space) -> Values:
    """What the keys of a space are before tuning. A parameter may have no such value."""
    keys = dict(network)
    values = {key: keys[key] for key in space if key in keys}
    for key in [key for key in space if "." in key]:
        part, name = _owner(key, keys), _parameter_name(key)
        parameter = (_parameters(key, keys) or {}).get(name)
        if part and name in part.params:
            values[key] = part.params[name]
        elif parameter and isinstance(parameter.default, int | float | str | tuple | None):
            values[key] = parameter.default
    return values


def fitted_space(network: NetworkSettings, space: Space, usual: Space) -> Space:
    """The space less the `usual` dimensions that would have no effect. Any other such is refused.

    The range of a parameter takes its type from the part's signature.
    """
    all_designs, fitted = designs(network, space), {}
    for key, dimension in space.items():
        if key in _DESIGN_KEYS and any(key in design for design in all_designs):
            fitted[key] = dimension
        elif acting := [design for design in all_designs if acts(network, key, design)]:
            if "." in key and isinstance(dimension, Range):
                dimension = dimension.of_type(_type_of(key, dict(network) | acting[0]), key)
            fitted[key] = dimension
        elif dimension != usual.get(key):
            raise _without_effect(key, dict(network) | all_designs[-1])
    if not fitted:
        raise _without_effect(next(iter(space)), dict(network) | all_designs[-1])
    if idle := [key for key in space if key not in fitted]:
        logger.info("Not searched, as they have no effect on this network: %s.", ", ".join(idle))
    return fitted


def _parameter_name(key: str) -> str:
    return key.rpartition(".")[2]


def _owner(key: str, keys: Values) -> Part | None:
    """The part that a key belongs to. A feature group goes by its name."""
    root, _, rest = key.partition(".")
    if root != "inputs":
        return keys[root] and as_part(keys[root])
    groups = keys[root] if isinstance(keys[root], list | tuple) else [keys[root]]
    return next((each for each in map(as_part, groups) if each.label == rest.split(".")[0]), None)


def _parameters(key: str, keys: Values) -> Mapping[str, inspect.Parameter] | None:
    """What that part takes, or None if only building it can tell."""
    part, root = _owner(key, keys), key.partition(".")[0]
    if part and part.target:
        made = part.load()
    elif part and part.name in _REGISTRIES.get(root, {}):
        made = _REGISTRIES[root][str(part.name)].load()
    else:
        return None if part and root not in ("loss", "inputs") else {}
    try:
        parameters = inspect.signature(made).parameters
    except (TypeError, ValueError):
        return None
    return (
        None if any(each.kind is each.VAR_KEYWORD for each in parameters.values()) else parameters
    )


def _type_of(key: str, keys: Values) -> type | None:
    name, part = _parameter_name(key), _owner(key, keys)
    parameter = (_parameters(key, keys) or {}).get(name)
    for kind in (int, float):
        if parameter and parameter.annotation in (kind, kind.__name__, kind | None):
            return kind
    value = parameter.default if parameter else part and part.params.get(name)
    return float if type(value) is float else int if type(value) is int and value else None


def _without_effect(key: str, keys: Values) -> DlriskError:
    root, subject = key.partition(".")[0], f"search.space.{key} would have no effect"
    if keys["finetune"] and root in ARCHITECTURE_KEYS:
        return DlriskError(
            f"{subject}: fine-tuning keeps the {root} of its weights. Take it out, or train from "
            "scratch."
        )
    if key in _LAYER_KEYS:
        body = as_part(keys["body"]).label
        return DlriskError(
            f"{subject}: the body {body} does not read network.{key}. Search one of its own "
            f"parameters instead, as in search.space.body.params.{key}."
        )
    if not (part := _owner(key, keys)):
        return DlriskError(f"{subject}: the network has no {key.partition('.params')[0]}.")
    names = [name for name in _parameters(key, keys) or {} if name not in _SUPPLIED]
    cure = "" if names else f"It has no params. Take {key} out of search.space."
    return unknown(f"parameter of {part.label}", _parameter_name(key), names, cure)

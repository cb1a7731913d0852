"""Setting the command line's values in a composed configuration.

The rules are Hydra's, with these additions: a value may change its shape, a mapping with
`_target_` replaces the old one whole, and a new key needs no + where the keys are the user's.
"""

from collections.abc import Iterator
from typing import Any

from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep

from dlrisk.cli.config.grammar import parse, unmasked
from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import unknown_key

PREFIX = "search.space."
_RANGE_KEYS = ("low", "high", "log", "step")


def is_searched(override: Override) -> bool:
    """Whether it sets something in the search space."""
    return override.key_or_group.startswith(PREFIX)


def space_path(key: str, value: Any) -> list[str]:
    """A dimension's name keeps its dots: search.space.body.width is one key of the space."""
    name = key.removeprefix(PREFIX)
    dimension, _, last = name.rpartition(".")
    in_range = dimension and last in _RANGE_KEYS and not isinstance(value, list | dict)
    return ["search", "space", *([dimension, last] if in_range else [name])]


def dimension(override: Override) -> list[Any] | dict[str, Any]:
    """Choices as a list, or {low, high, log, step}. As in the sweeper, a range includes its end."""
    sweep: Any = override.value()
    name = unmasked(override.key_or_group)
    if strangers := sweep.tags - {"log"}:
        raise DlriskError(f"{name} has the tag {min(strangers)!r}. The only tag is log.")
    log = {"log": True} if sweep.tags else {}
    if isinstance(sweep, IntervalSweep):
        return {"low": sweep.start, "high": sweep.end, **log}
    if isinstance(sweep, RangeSweep) and not sweep.shuffle:
        bounds = {"low": sweep.start, "high": sweep.stop, "step": sweep.step}
        if any(isinstance(bound, float) for bound in bounds.values()):
            bounds = {key: float(bound) for key, bound in bounds.items()}  # type: ignore[arg-type]
        elif sweep.step == 1 and log:
            del bounds["step"]
        return bounds | log
    if log or not override.is_discrete_sweep():
        raise DlriskError(f"{name}: only an interval or a range can be even in logs.")
    return [parse(f"key={text}").value() for text in override.sweep_string_iterator()]


def with_plain_dimensions(space: dict[str, Any]) -> dict[str, Any]:
    """A file's search space, in which a dimension may be text such as choice(16,32)."""
    plain = dict(space)
    for name, value in space.items():
        if (
            isinstance(value, str)
            and (word := parse(f"{PREFIX}{name}={value}")).is_sweep_override()
        ):
            plain[name] = dimension(word)
    return plain


_OPEN = {"params", "periods", "space", "weights"}  # mappings whose keys the user names
_TARGET = "_target_"


def apply(override: Override, config: dict[str, Any]) -> None:
    """Carry out one key=value, +key=value or ~key."""
    key, swept = override.key_or_group, override.is_sweep_override()
    if override.package is not None:
        raise DlriskError(f"{key} is no config group, so it takes no @{override.package}.")
    value = unmasked(dimension(override) if swept else override.value())
    path = unmasked(space_path(key, value) if is_searched(override) else key.split("."))
    if override.is_delete():
        holder, place = _locate(config, path, add=False, must_exist=True)
        if value is not None and value != holder[place]:
            raise DlriskError(f"{'.'.join(path)} is not {value!r}. Write ~{'.'.join(path)} alone.")
        del holder[place]
    else:
        add = override.is_add() or override.is_force_add()
        assign(config, path, value, add=add, whole=swept)


def assign(
    config: dict[str, Any], path: list[str], value: Any, *, add: bool, whole: bool = False
) -> None:
    """Set a value. A mapping is merged into a mapping, unless it is to stand `whole`."""
    holder, place = _locate(config, path, add)
    old = holder.get(place) if isinstance(holder, dict) else holder[place]
    if (
        not (isinstance(old, dict) and isinstance(value, dict))
        or whole
        or not old
        or _TARGET in value
        or (place == "weights" and not add and value.keys() - old.keys())
    ):
        holder[place] = value
    else:
        for key, item in value.items():
            assign(config, [*path, key], item, add=add)


def dotted_keys(values: dict[str, Any]) -> Iterator[str]:
    """Every key of a composed configuration, as a user writes it."""
    for key, value in values.items():
        yield str(key)
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in dotted_keys(value))


def _locate(
    config: dict[str, Any], path: list[str], add: bool, must_exist: bool = False
) -> tuple[Any, Any]:
    """The mapping or list that holds a key, and the key's place in it."""
    holder: Any = config
    for depth, part in enumerate(path):
        place: Any = part
        if isinstance(holder, list):
            if not (part.isdecimal() and int(part) < len(holder)):
                name = ".".join(path[:depth])
                raise DlriskError(
                    f"{name} is a list of {len(holder)}, counted from 0, and has no item "
                    f"{part!r}. Give the whole list, as {name}=[a,b]."
                )
            place = int(part)
        elif part not in holder:
            own = _OPEN & set(path[:depth]) or (depth and not holder) or _is_spec(holder, part)
            if must_exist or not (add or own):
                raise _unknown_key(path, config)
            holder[part] = None
        if depth == len(path) - 1:
            return holder, place
        if not isinstance(inner := holder[place], dict | list):
            holder[place] = _opened(inner, path, depth + 1, add)
        holder = holder[place]
    raise AssertionError("a key has at least one part")


def _is_spec(holder: dict[str, Any], part: str) -> bool:
    return part in ("params", "label") and holder.keys() <= {_TARGET, "name", "params", "label"}


def _opened(value: Any, path: list[str], depth: int, add: bool) -> dict[str, Any]:
    """The mapping that takes the place of a plain value, so that it can hold path[depth]."""
    if isinstance(value, str) and path[depth] in ("params", "label"):
        return {"name": value}
    if value is None or add or path[depth] == _TARGET:
        return {}
    name = ".".join(path[:depth])
    raise DlriskError(
        f"{name} is {value!r}, which has no key {path[depth]!r}. Give it whole, as {name}=VALUE."
    )


def _unknown_key(path: list[str], config: dict[str, Any]) -> DlriskError:
    key, known = ".".join(path), list(dotted_keys(config))
    if config.get(path[0]) == {"name": "none"}:
        return DlriskError(f"{path[0]}=none has no keys. Leave out {key}, or {path[0]}=none.")
    return unknown_key(key, known, "`--cfg job` lists the keys of this command.")

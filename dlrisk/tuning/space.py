"""The settings of a search, and its space: the keys that trials vary, and their values."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import (
    Field,
    StrictInt,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)

from dlrisk.core.errors import DlriskError, unknown, without_passwords
from dlrisk.core.plugins import Part, choice_of
from dlrisk.core.settings import Settings
from dlrisk.network.registry import SHIPPED
from dlrisk.network.settings import NetworkSettings
from dlrisk.study.settings import RunSettings

PARTS = ("body", "head", "loss", "optimizer", "scheduler")
# These decide which days are scored, or act after training: trials could not be compared.
_FIXED = ("name", "weights", "trained", "retrain", "correction", "span", "validation", "holdout")
_TUNABLE = tuple(key for key in NetworkSettings.model_fields if key not in _FIXED)
_FORMS = "choices [a,b] or a range {low:a,high:b}"


class Range(Settings):
    """Any value from `low` to `high`: whole numbers if both are, and evenly in logs if `log`."""

    low: StrictInt | float
    high: StrictInt | float
    log: bool = False
    step: StrictInt | float | None = None

    @model_serializer(mode="wrap")
    def _as_written(self, serialize: Any) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if value is not None}

    @property
    def is_whole(self) -> bool:
        """Whether it holds only whole numbers."""
        return all(isinstance(each, int) for each in (self.low, self.high, self.step or 1))

    def holds(self, value: Any) -> bool:
        """Whether a trial could draw this value."""
        if not isinstance(value, int | float) or not self.low <= value <= self.high:
            return False
        steps = (value - self.low) / (self.step or 1)
        return not (self.step or self.is_whole) or math.isclose(steps, round(steps), abs_tol=1e-9)

    def of_type(self, kind: type | None, key: str) -> Self:
        """The range for a key that takes an int or a float. Hydra's interval(1,3) has floats."""
        bounds = {name: each for name, each in self if name != "log" and each is not None}
        if kind is int and any(each % 1 for each in bounds.values()):
            raise DlriskError(f"search.space.{key} takes whole numbers. Give its range in those.")
        kind = kind or (int if self.is_whole else float)
        return self.replace(**{name: kind(each) for name, each in bounds.items()})


Dimension = Range | list[Any]
Space = dict[str, Dimension]


def space_of(written: Any) -> Space:
    """A checked space, with flat keys. Of two spellings of a key the later counts."""
    flat = dict(_flattened(written)) if isinstance(written, Mapping) else {}
    named = {_full_key(key): values for key, values in flat.items()}
    space = {key: _dimension(key, values) for key, values in named.items() if values is not None}
    if not space:
        raise DlriskError("search.space is empty. Add a key: search.space.width=[25,50].")
    return space


def samples(dimension: Dimension) -> list[Any]:
    """Every choice, or the ends of a range."""
    return [dimension.low, dimension.high] if isinstance(dimension, Range) else dimension


def holds(dimension: Dimension, value: Any) -> bool:
    """Whether a trial could draw this value."""
    if isinstance(dimension, Range):
        return dimension.holds(value)
    return scalar(value) in map(scalar, dimension)


def plain(value: Any) -> Any:
    """A choice as JSON types."""
    return json.loads(json.dumps(value, default=Part.plain))


def scalar(value: Any) -> Any:
    """Optuna stores only scalars, so a part becomes its name, and a list its JSON."""
    if isinstance(value, Part) and not value.params:
        return str(value)
    return json.dumps(plain(value)) if isinstance(value, list | tuple | dict | Part) else value


def _flattened(written: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A file may nest what the command line writes with dots."""
    for key, values in written.items():
        inner = list(values.values()) if isinstance(values, Mapping) else []
        if inner and all(isinstance(each, Mapping | list | tuple) for each in inner):
            yield from _flattened(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


def _full_key(key: str) -> str:
    """`network.width` is `width`, and `body.size` is `body.params.size`."""
    root, *rest = key.removeprefix("network.").split(".")
    if root in _FIXED:
        raise DlriskError(f"network.{root} cannot be tuned. Take it out of search.space.")
    if root not in _TUNABLE:
        cure = "It takes the keys of `network`, and a part's own as body.params.NAME."
        raise unknown("key in search.space", root, _TUNABLE, cure)
    if not rest:
        return root
    *group, name = [part for part in rest[:-1] if part != "params"] + rest[-1:]
    if len(group) != {**dict.fromkeys(PARTS, 0), "inputs": 1}.get(root) or name == "params":
        raise DlriskError(
            f"search.space.{key} names no parameter. Write it as body.params.NAME, likewise for "
            f"{', '.join(PARTS[1:])}, or as inputs.GROUP.params.NAME."
        )
    return ".".join([root, *group, "params", name])


def _dimension(key: str, values: Any) -> Dimension:
    if isinstance(values, list | tuple | range) and values:
        return _choices(key, list(values))
    if not isinstance(values, Mapping | Range):
        fixed = f" To fix it, set network.{key} and search.space.{key}=null."
        raise DlriskError(f"search.space.{key} takes {_FORMS}.{fixed}")
    try:
        span = Range.parse(dict(values))
    except DlriskError as error:
        raise DlriskError(f"search.space.{key} takes {_FORMS}. {error}") from None
    if span.low > span.high or (span.log and span.low <= 0):
        raise DlriskError(f"search.space.{key} needs low <= high, and low > 0 with log.")
    if span.step is not None and (span.step <= 0 or span.log):
        raise DlriskError(f"search.space.{key} needs a step above 0, and no log beside it.")
    return span.of_type(_field_type(key), key)


def _choices(key: str, values: list[Any]) -> list[Any]:
    def part(value: Any) -> Any:
        if isinstance(value, list | tuple) and key == "inputs":
            return list(map(choice_of, value))
        return None if value is None else choice_of(value)

    choices = list(map(part, values)) if key in (*PARTS, "inputs") else values
    try:
        stored = [scalar(plain(each) if key not in PARTS else each) for each in choices]
    except (TypeError, AttributeError):
        raise DlriskError(
            f"The choices of search.space.{key} must be numbers, text or lists of those."
        ) from None
    parts = [name for name, each in zip(stored, choices, strict=True) if isinstance(each, Part)]
    if twice := [name for name in parts if parts.count(name) > 1]:
        raise DlriskError(f"search.space.{key} has {twice[0]} twice. Give each its own name.")
    return choices


def _field_type(key: str) -> type | None:
    if key not in NetworkSettings.model_fields:
        return None
    return float if NetworkSettings.model_fields[key].annotation in (float, float | None) else int


USUAL_SPACE: Space = {
    "depth": Range(low=1, high=3),
    "width": [16, 32, 50, 100],
    "dropout": Range(low=0.0, high=0.3),
    "learning_rate": Range(low=0.0003, high=0.03, log=True),
    "weight_decay": Range(low=0.001, high=1.0, log=True),
}


class SearchSettings(Settings):
    """What is searched, for how long, and where the study lives. See conf/search/default.yaml."""

    trials: int = Field(30, ge=1)
    prune: bool = True
    storage: str | None = Field(None, repr=False)
    study: str | None = None
    heartbeat: int = Field(30, ge=1)
    score: bool = True
    space: Space = USUAL_SPACE

    @field_validator("space", mode="before")
    @classmethod
    def _check_space(cls, space: Any) -> Space:
        return space_of(space)

    @field_serializer("storage")
    def _keep_the_password_out(self, url: str | None) -> str | None:
        return url and without_passwords(url)

    @field_serializer("space", mode="wrap")
    def _name_what_is_left_out(self, space: Space, serialize: Any) -> dict[str, Any]:
        """A stored configuration is merged into the defaults, so it has to switch them off."""
        return {**dict.fromkeys(USUAL_SPACE), **serialize(space)}


class TuneSettings(RunSettings):
    """A study, and the search for its network."""

    search: SearchSettings = SearchSettings()

    @model_validator(mode="after")
    def _check_search(self) -> Self:
        if not self.has_network:
            raise DlriskError("network=none has nothing to tune. Leave it out, or name a network.")
        network = self.network
        if network.weights not in ("auto", "scratch", *SHIPPED) and not self.fine_tunes:
            raise DlriskError(
                f"Trials would train from scratch, and not use network.weights={network.weights}. "
                "Add network.finetune=true, or leave it out."
            )
        if not network.validation:
            raise DlriskError("Trials are scored on validation days. Set network.validation=0.2.")
        return self

    @property
    def fine_tunes(self) -> bool:
        """Whether any trial, or the untuned network, starts from existing weights."""
        searched = samples(self.search.space.get("finetune", []))
        return self.network.finetune or True in searched

    @property
    def run(self) -> RunSettings:
        """The settings without the search."""
        return self.part(RunSettings)

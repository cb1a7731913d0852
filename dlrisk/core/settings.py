"""Typed, checked settings: what a configuration becomes below the entry point."""

from collections.abc import Mapping
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from dlrisk.core.errors import DlriskError, unknown

Shared = TypeVar("Shared", bound="Settings")
# `key=a` means `key=[a]`.
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class Settings(BaseModel):
    """An immutable group of settings whose field names are the config keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, values: Any) -> Self:
        """Check a user's plain, nested values. A bad one raises a DlriskError with its key."""
        try:
            return cls.model_validate(plain_containers(values))
        except ValidationError as error:
            raise _explain(error, cls) from None

    def plain(self) -> dict[str, Any]:
        """The values as JSON types, which `parse` takes back."""
        return self.model_dump(mode="json", by_alias=True)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some top-level values changed."""
        return self.parse({**dict(self), **changes})

    def part(self, kind: type[Shared]) -> Shared:
        """Settings of another kind, from the values that the two share."""
        return kind.parse({key: value for key, value in self if key in kind.model_fields})

    @classmethod
    def dotted_keys(cls) -> list[str]:
        """Every key, as a user writes it on the command line."""
        keys = []
        for name, field in cls.model_fields.items():
            if field.exclude:
                continue
            keys.append(name)
            for option in (field.annotation, *get_args(field.annotation)):
                if isinstance(option, type) and issubclass(option, Settings):
                    keys += [f"{name}.{key}" for key in option.dotted_keys()]
        return keys


def plain_containers(value: Any) -> Any:
    """Lists and dictionaries in place of OmegaConf's containers, at any depth."""
    if type(value) in (dict, list, tuple) or type(value).__module__.startswith("omegaconf."):
        if isinstance(value, Mapping):
            return {key: plain_containers(value[key]) for key in value}
        return (tuple if isinstance(value, tuple) else list)(map(plain_containers, value))
    return value


def unknown_key(key: str, known: list[str], hint: str = "") -> DlriskError:
    """The error for a dotted key. It suggests one of that name in another section, if any."""
    section, _, name = key.rpartition(".")
    if namesakes := [other for other in known if other.rpartition(".")[2] == name]:
        suggestions = " or ".join(map(repr, namesakes))
        return DlriskError(f"Unknown key {key!r}. Did you mean {suggestions}?")
    # A long common beginning would make any key look near.
    beside = [other for other in known if other.rpartition(".")[0] == section]
    return unknown("key", key, beside or known, hint)


def _explain(error: ValidationError, settings: type[Settings]) -> DlriskError:
    problems = error.errors()
    for problem in problems:
        if isinstance(cause := problem.get("ctx", {}).get("error"), DlriskError):
            return cause
    problem = problems[0]
    # pydantic puts the members of a union into the path, as in ("weights", "literal['auto']").
    parts = (part for part in map(str, problem["loc"]) if not part.startswith("constrained-"))
    key = ".".join(part for part in parts if "[" not in part)
    if problem["type"] == "extra_forbidden":
        return unknown_key(key, settings.dotted_keys())
    if problem["type"] == "missing":
        return DlriskError(f"The key {key} needs a value.")
    expected = problem["msg"].replace("Input should", "It should").removeprefix("Value error, ")
    return DlriskError(f"{key}={problem['input']!r} is not valid. {expected}.")

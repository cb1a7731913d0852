"""How a configuration, or a Python call, names its models."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from dlrisk.classical import registry
from dlrisk.classical.base import Model
from dlrisk.classical.custom import load_model
from dlrisk.classical.families.combinations import Combination
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.plugins import parse_entry, target_of
from dlrisk.core.settings import Settings
from dlrisk.core.table import BENCHMARK


class ModelSpec(Settings):
    """A built-in model's `name`, or the `_target_` of a user's class, with a label and params.

    A plain name and an instance of Model are taken too. Only `build` imports a `_target_`.
    """

    model_config = ConfigDict(populate_by_name=True, arbitrary_types_allowed=True)

    name: str | None = None
    label: str = ""
    params: dict[str, Any] = Field(default_factory=dict)
    target: str | None = Field(None, alias="_target_")
    instance: Model | None = Field(None, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: Any) -> Any:
        if isinstance(value, Model):
            value = _describe(value)
        elif isinstance(value, type) and issubclass(value, Model):
            raise DlriskError(f"Pass an instance of the model: {value.__name__}().")
        elif not isinstance(value, str | Mapping):
            raise DlriskError(
                f"{value!r} is not a model. Give a name such as hs, a mapping with name and "
                "params, or an instance of a subclass of dlrisk.Model."
            )
        entry = parse_entry(value, "name", "label", "instance")
        if entry.pop("given", None):
            raise DlriskError("Pass an instance of the model, or its _target_ as text.")
        label = entry.get("label") or entry.get("name") or entry["_target_"].rpartition(".")[2]
        return {**entry, "label": str(label)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.is_own:
            self.build()
        if self.is_own or (self.name, self.label) != (BENCHMARK, BENCHMARK):
            check_label(self.label)
        return self

    @model_serializer(mode="wrap")
    def _without_blanks(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if value is not None}

    @property
    def is_own(self) -> bool:
        """Whether it is a user's own class."""
        return self.target is not None

    @property
    def is_combination(self) -> bool:
        """Whether it is made from the other models' forecasts."""
        return not self.is_own and issubclass(registry.find(str(self.name)).kind, Combination)

    def build(self) -> Model | Combination:
        """The model itself."""
        if self.instance is not None:
            return self.instance
        if self.target is not None:
            return load_model(self.target, self.params)
        return registry.build(str(self.name), self.params)


def check_label(label: str) -> str:
    """The label, if any forecaster may bear it."""
    if not label.strip() or not label.isprintable():
        raise DlriskError(f"The label {label!r} is blank or unprintable. Choose another.")
    if label == BENCHMARK:
        raise DlriskError(f"The label {BENCHMARK} is kept for the average. Choose another.")
    return label


def _describe(model: Model) -> dict[str, Any]:
    """An instance, with what a stored configuration can say about it."""
    params = {}
    for key, value in vars(model).items():
        if not key.startswith("_") and key != "label":
            with suppress(TypeError, ValueError):
                params[key] = json.loads(json.dumps(value, allow_nan=False))
    label = getattr(model, "label", None)
    return {"_target_": target_of(model), "label": label, "params": params, "instance": model}


def as_list(models: Any) -> Any:
    """One model, or several, as a list."""
    one = isinstance(models, str | Mapping | Model | ModelSpec) or not isinstance(models, Iterable)
    return [models] if one else list(models)


def check_together(specs: tuple[ModelSpec, ...]) -> tuple[ModelSpec, ...]:
    """The specs, if their labels differ and every combination has its members."""
    for label, count in Counter(spec.label for spec in specs).items():
        if count > 1:
            raise DlriskError(
                f"{count} models are labelled {label!r}. Give each its own label, as in "
                "{name: hs, label: hs250, params: {window: 250}}."
            )
    members = [spec.label for spec in specs if not spec.is_combination]
    if not members:
        raise DlriskError("Name a model that is no combination, as in models=[hs,gjr-t].")
    for spec in specs:
        for label in spec.params.get("of") or () if spec.is_combination else ():
            if label not in members:
                raise unknown(f"member of {spec.label}", label, members)
    return specs


def parse_specs(models: Any) -> tuple[ModelSpec, ...]:
    """One model or several, in any form that ModelSpec takes, checked."""
    return check_together(tuple(ModelSpec.parse(model) for model in as_list(models)))


ModelSpecs = Annotated[
    tuple[ModelSpec, ...], BeforeValidator(as_list), AfterValidator(check_together)
]

"""The feature groups and reference scales by name, and a choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.forecast import Request, Schedule
from dlrisk.core.market import BARS
from dlrisk.core.plugins import Choice, Part, as_part
from dlrisk.core.settings import OneOrMore, Settings


@dataclass(frozen=True)
class Group:
    """A function from a `Frame` to columns, as `module:name` under dlrisk.datasets.features."""

    path: str
    reads_models: bool = False
    by_model: bool = False  # a column for each base model, which ties weights to one line-up
    reference: str = "volatility"  # what it is measured in, unless another group or a key decides
    # What else its columns depend on. A cached group serves every market that agrees in these.
    parts: tuple[str, ...] = ()  # of the Market
    by_horizon: bool = False
    rest: "Group | None" = None  # further columns, which depend on more
    has_unit: bool = False  # whether its columns are in the unit of the data
    one_day: bool = False  # of a reference: it reaches the horizon itself, from one-day forecasts

    def load(self) -> Any:
        """The function."""
        module, name = self.path.split(":")
        return getattr(import_module(f"dlrisk.datasets.features.{module}"), name)


INPUT_LEVELS = (0.975, 0.995)  # of the base forecasts among the features
_BARS = (*BARS, "realised")
# Columns stand in this order, whatever the order of `inputs`.
GROUPS = {
    "forecasts": Group("references:base_forecasts", True, True, "consensus"),
    "lookback": Group("summaries:lookback_inputs", reference="consensus"),
    "feedback": Group("summaries:feedback_inputs", reference="consensus"),
    "calendar": Group("seasons:calendar_inputs", reference="consensus"),
    "pool": Group("pool:pool_inputs", reads_models=True),
    "bars": Group(
        "bars:bar_inputs",
        parts=_BARS,
        rest=Group("bars:bar_horizon_inputs", parts=_BARS, by_horizon=True),
    ),
    "horizon": Group("seasons:horizon_inputs", by_horizon=True),
    "quantiles": Group("quantiles:quantile_inputs", reference="robust"),
    "tail_pool": Group("pool:tail_pool_inputs", reads_models=True, reference="robust"),
    "returns": Group("summaries:return_inputs"),
    "covariates": Group(
        "covariates:covariate_inputs", reference="consensus", parts=("covariates",)
    ),
    "raw": Group("raw:raw_inputs", parts=_BARS, has_unit=True),
}
REFERENCES = {
    "volatility": Group("references:by_volatility", one_day=True),
    "robust": Group("robust:by_robust_volatility", one_day=True),
    "consensus": Group("references:by_consensus", True, True),
    "fixed": Group("references:by_fixed_unit", True, True, has_unit=True),
}
DEFAULT_INPUTS = (
    "lookback",
    "feedback",
    "calendar",
    "pool",
    "bars",
    "horizon",
    "quantiles",
    "tail_pool",
    "covariates",
)


def _checked_reference(name: Any) -> Any:
    if name is None or (isinstance(name, str) and name in REFERENCES):
        return name
    usual = " or ".join(key for key, each in REFERENCES.items() if not each.has_unit)
    raise DlriskError(
        f"reference={name} is no scale. Forecasts are always a multiple of one: {usual}, or null "
        "to suit the inputs. For unscaled returns and bars as inputs, use inputs=[raw]."
    )


Reference = Annotated[str | None, BeforeValidator(_checked_reference)]


class FeatureSettings(Settings):
    """Which features are computed, and in which scale."""

    inputs: Annotated[tuple[Choice, ...], OneOrMore] = Field(DEFAULT_INPUTS, min_length=1)
    lookback: int = Field(90, ge=1)
    reference: Reference = None

    @field_validator("inputs")
    @classmethod
    def _check_names(cls, inputs: tuple[str | Part, ...]) -> tuple[str | Part, ...]:
        for name in (as_part(group).name for group in inputs):
            if name and name not in GROUPS:
                hint = f"It takes {', '.join(GROUPS)}, or {{_target_: module.Name}}."
                raise unknown("inputs", name, GROUPS, hint)
        return inputs

    @property
    def groups(self) -> dict[str, Group]:
        """The built-in feature groups, in the order of their columns."""
        return {name: group for name, group in GROUPS.items() if name in self.inputs}

    @property
    def own_groups(self) -> list[Part]:
        """The user's feature groups."""
        return [group for group in self.inputs if isinstance(group, Part)]

    @property
    def measured_in(self) -> str:
        """The reference scale: `reference`, or else the one that the inputs call for."""
        wanted = {group.reference for group in self.groups.values()}
        usual = "robust" if "robust" in wanted else "volatility"
        return self.reference or ("consensus" if wanted == {"consensus"} else usual)

    @property
    def reads_models(self) -> bool:
        """Whether the features need the base models' forecasts."""
        return any(each.reads_models for each in self._sources)

    @property
    def tied_to_models(self) -> bool:
        """Whether the features differ in number or meaning with other base models."""
        return any(each.by_model for each in self._sources)

    @property
    def one_day(self) -> bool:
        """Whether the base models forecast one day, whatever the horizon."""
        return REFERENCES[self.measured_in].one_day

    @property
    def has_unit(self) -> bool:
        """Whether some feature depends on the unit of the data."""
        return any(each.has_unit for each in self._sources)

    def request(self, levels: Sequence[float], schedule: Schedule) -> Request:
        """What the base models must forecast, for the features and for a Dataset's `base`."""
        wanted = {*levels, *(() if self.measured_in == "fixed" else INPUT_LEVELS)}
        schedule = schedule.replace(horizon=1) if self.one_day else schedule
        return Request(tuple(sorted(wanted)), schedule, distribution=False)

    @property
    def _sources(self) -> list[Group]:
        return [REFERENCES[self.measured_in], *self.groups.values()]

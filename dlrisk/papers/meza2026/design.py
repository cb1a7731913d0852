"""The dissertation's design, with any of the five points taken as printed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator

from dlrisk.classical.families.garch import BEST
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import unknown
from dlrisk.core.levels import Level
from dlrisk.core.settings import Settings
from dlrisk.data.settings import Period, Text
from dlrisk.finance.portfolio.returns import Calendar
from dlrisk.network.settings import NetworkSettings, TrainerSettings
from dlrisk.papers.forecasting import RollingSettings

# The five points in which the default design departs from the print.
Point = Literal["filter", "training-window", "lookback", "whole-sample", "hill"]
POINTS: tuple[Point, ...] = get_args(Point)
_NETWORKS = {"thesis": "thesis", "dmlp": "dmlp-1"}  # as the defaults of config.yaml name them


class HypothesisSettings(Settings):
    retrain: int | None = Field(ge=1)
    start: Period | None


class ReadingSettings(Settings):
    seeds: int = Field(ge=1)
    all: bool


class MezaSettings(RollingSettings):
    takes_file: ClassVar[bool] = True
    file_keys: ClassVar[tuple[str, ...]] = ("assets", "markets")

    level: Level
    test_days: int = Field(ge=20)
    rivals: tuple[ModelSpec, ...]
    as_printed: bool | tuple[Point, ...]
    original: bool | None
    readings: ReadingSettings
    further_studies: bool
    markets: Text | None = None
    assets: Text | None
    rates: Literal["percent", "fraction"] | None
    calendar: Calendar
    caps: str
    min_return: float | None
    hypotheses: HypothesisSettings
    thesis: NetworkSettings = Field({}, validate_default=True)
    dmlp: NetworkSettings = Field({}, validate_default=True)
    trainer: TrainerSettings = TrainerSettings()

    @field_validator(*_NETWORKS, mode="before")
    @classmethod
    def _start_from_its_recipe(cls, values: Any, info: ValidationInfo) -> Any:
        name = _NETWORKS[str(info.field_name)]
        return {"name": name, **values} if isinstance(values, Mapping) else values

    @field_validator("as_printed", mode="before")
    @classmethod
    def _check_points(cls, value: Any) -> Any:
        points = [value] if isinstance(value, str) else value
        for point in points if isinstance(points, list | tuple) else ():
            if point not in POINTS:
                cure = f"as_printed is true, false, or a list of {', '.join(POINTS)}."
                raise unknown("point", point, POINTS, cure)
        return points

    def with_folder(self, folder: str) -> Self:
        """A table of assets makes the folder one book. Otherwise each file is a series to study."""
        if self.assets and not self.data.file:
            return self.replace(data=self.data.replace(file=folder))
        return self.replace(markets=folder)

    @property
    def points(self) -> frozenset[Point]:
        """The points that are taken as printed."""
        chosen = self.as_printed
        return frozenset(POINTS * chosen if isinstance(chosen, bool) else chosen)

    @property
    def span(self) -> int:
        """The network's training days, which come just before the test days."""
        return self.thesis.span or self.window

    @property
    def warm_up(self) -> int:
        """The returns before the first test day."""
        return self.window + self.span


PRINTED_FILTER = {"filter": "garch-t", "p": 1, "q": 2}
_TRAINING_WINDOW, _LOOKBACK = 250, 90
_IN_WORDS: dict[Point, str] = {
    "filter": "the GARCH(1,2)-t filter",
    "training-window": f"{_TRAINING_WINDOW}-day training windows",
    "lookback": f"the {_LOOKBACK}-day look-back",
    "whole-sample": "the whole-sample fit (look-ahead)",
    "hill": "Hill's tail",
}


@dataclass(frozen=True)
class Design:
    """What decides the forecasts, besides the series and the seed."""

    name: str
    models: tuple[ModelSpec, ...]  # those that feed the network
    thesis: NetworkSettings
    training_window: int  # of the forecasts that the network learns from
    whole_sample: bool  # whether the volatility models are fitted once, on all days

    @classmethod
    def of(cls, settings: MezaSettings, points: Collection[Point]) -> Self:
        """A filter or a look-back that the user has chosen is kept."""
        thesis, window = settings.thesis, settings.window
        if "lookback" in points and thesis.lookback == 1:
            thesis = thesis.replace(lookback=_LOOKBACK)
        return cls(
            _name(points),
            tuple(_as_printed(spec, points) for spec in settings.models),
            thesis,
            min(_TRAINING_WINDOW, window) if "training-window" in points else window,
            "whole-sample" in points,
        )


def _as_printed(spec: ModelSpec, points: Collection[Point]) -> ModelSpec:
    params = dict(spec.params)
    if "filter" in points and params.get("filter") == BEST:
        params |= PRINTED_FILTER
    if "hill" in points and spec.name == "evt-hhs":
        params.setdefault("estimator", "hill")
    return spec if params == spec.params else spec.replace(params=params)


def _name(points: Collection[Point]) -> str:
    if len(points) == len(POINTS):
        return "the design as printed (look-ahead)"
    chosen = [words for point, words in _IN_WORDS.items() if point in points]
    return f"the default design{' with ' * bool(chosen)}{' and '.join(chosen)}"

"""What a network is fed: one market and its base models' forecasts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast, Request, Schedule
from dlrisk.core.market import Market
from dlrisk.core.settings import Settings
from dlrisk.datasets.settings import INPUT_LEVELS as INPUT_LEVELS
from dlrisk.datasets.settings import FeatureSettings
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.storage.cache import cached

if TYPE_CHECKING:
    from dlrisk.classical.spec import ModelSpec

FEWEST_MODELS = 3  # in a line-up that the weights were not trained with


class InputSpec(Settings):
    """What a network was fed in training, and so what it may be fed again.

    A model is its name and params as text, which is compared and never instantiated.
    """

    models: tuple[str, ...]
    window: int
    expanding: bool
    horizon: int
    scaling: str | None = None  # how the base models reached a horizon, where they had to
    frequency: str | None = None
    covariates: tuple[str, ...] = ()
    # What it serves besides, having been trained on a variety.
    any_models: bool = False
    windows: tuple[int, int] | None = None
    horizons: tuple[int, int] | None = None

    def difference(self, asked: "InputSpec") -> str:
        """What this feed is for, in a few words, if it does not cover the one asked for."""
        if self.models != asked.models and not self.any_models:
            return f"the base models {', '.join(self.models)}"
        if self.models != asked.models and len(asked.models) < FEWEST_MODELS:
            return f"at least {FEWEST_MODELS} base models"
        if self.covariates and self.covariates != asked.covariates:
            return f"the covariates {', '.join(self.covariates)}"
        if self.frequency not in (None, asked.frequency):
            return f"one return a {self.frequency}, not one a {asked.frequency}"
        spans = {"window": self.windows, "horizon": self.horizons}
        keys = ["window", *([] if self.windows else ["expanding"]), "horizon", "scaling"]
        differences = []
        for key in keys if self.models else ["horizon"]:
            own, theirs = getattr(self, key), getattr(asked, key)
            if span := spans.get(key):
                if not span[0] <= theirs <= span[1]:
                    differences.append(f"a {key} from {span[0]} to {span[1]}")
            elif own not in (None, theirs):
                differences.append(f"{key}={json.dumps(own).strip(chr(34))}")
        return " and ".join(differences)


@dataclass(frozen=True)
class BaseForecasts:
    """A market as it is studied, and its base models' forecasts by label.

    `specs` describes those models; any further ones in it, such as combinations, are ignored.
    `schedule` is the study's, and the forecasts are those of `base_request`.
    """

    market: Market
    forecasts: dict[str, Forecast]
    specs: Sequence["ModelSpec"]
    schedule: Schedule
    kind: str = ""  # its asset class, where training is to balance those
    name: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.market, Market):
            object.__setattr__(self, "market", Market(self.market))

    @property
    def returns(self) -> pd.Series:
        """The market's returns."""
        return self.market.returns

    @property
    def dates(self) -> Any:
        """The calendar day of each return, if the market has dates."""
        return self.market.dates

    @property
    def start(self) -> int:
        """The first day for which every model has a forecast."""
        return max([self.schedule.window, *(each.start for each in self.forecasts.values())])

    @property
    def labels(self) -> list[str]:
        """The base models in the network's order, which neither labels nor their order change."""
        return sorted(self.forecasts, key=self._identity)

    @property
    def series(self) -> str:
        """The name by which a network knows it."""
        return self.name or ("" if self.returns.name is None else str(self.returns.name))

    def feed(self, features: FeatureSettings) -> InputSpec:
        """What a network reads of all this."""
        schedule, covariates = self.schedule, self.market.covariates
        scaled = schedule.horizon > 1 and not features.one_day
        may_read = "covariates" in features.inputs or bool(features.own_groups)
        reads_covariates = covariates is not None and may_read
        return InputSpec(
            models=tuple(map(self._identity, self.labels)) if features.reads_models else (),
            window=schedule.window,
            expanding=schedule.expanding,
            horizon=schedule.horizon,
            scaling=schedule.scaling if scaled else None,
            frequency=self.market.frequency,
            covariates=tuple(map(str, covariates)) if reads_covariates else (),  # type: ignore[arg-type]
        )

    def stacked(self, levels: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
        """VaR and ES from `start` on, as (days, levels, models) in the order of `labels`."""
        ordered = [self.forecasts[label].since(self.start).at(levels) for label in self.labels]
        return (
            np.stack([forecast.var for forecast in ordered], axis=-1),
            np.stack([forecast.es for forecast in ordered], axis=-1),
        )

    def risks(self, labels: Sequence[str], request: Request, cache: Path | None) -> FloatArray:
        """Some models' VaR and ES from `start` on, as (days, 2, models, levels).

        A model that has not been run at these levels is run now. Before its first forecast, NaN.
        """
        days = len(self.market) + 1 - self.start
        risks = np.full((days, 2, len(labels), len(request.levels)), np.nan)
        for column, label in enumerate(labels):
            made = self.forecasts.get(label)
            if made is None or not set(request.levels) <= set(made.levels):
                specs = [spec for spec in self.specs if spec.label == label]
                made = var_and_es(self.market, specs, request, cache)[label]
            made = made.since(max(self.start, made.start)).at(request.levels)
            risks[made.start - self.start :, :, column] = np.stack([made.var, made.es], 1)
        return risks

    def _identity(self, label: str) -> str:
        spec = next(spec for spec in self.specs if spec.label == label)
        params = json.dumps(spec.plain()["params"], sort_keys=True) if spec.params else ""
        return f"{spec.target or spec.name}{params}"


def in_scale(risks: FloatArray, scale: FloatArray, location: FloatArray, days: int) -> FloatArray:
    """`risks` in the reference scale, which spans `days` of their own horizon. A missing one is 1.

    So one-day forecasts reach a longer horizon by the square root of time.
    """
    scale, location = scale[:, None, None, None], location[:, None, None, None]
    return np.nan_to_num((risks + location / days) * np.sqrt(days) / scale, nan=1.0)


def var_and_es(
    market: Market,
    specs: Sequence["ModelSpec"],
    request: Request,
    cache: Path | None,
    **options: Any,
) -> dict[str, Forecast]:
    """Some models' VaR and ES, as one small entry of the cache.

    The fits behind them are not kept: those of hundreds of series would push each other out.
    """
    from dlrisk.classical.forecasters import forecast_models

    def compute() -> dict[str, Forecast]:
        levels, schedule = request.levels, request.schedule
        made = forecast_models(market, specs, levels, schedule, distribution=False, **options)
        return {label: Forecast(f.start, f.levels, f.var, f.es) for label, f in made.items()}

    parts = market.fingerprint, tuple(specs), request.levels, request.schedule
    return cached(cache, cache_key("classical", *parts), compute)

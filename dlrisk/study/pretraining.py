"""Many markets made ready to learn from: as a Dataset, or for pretraining."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, field_validator, model_validator

from dlrisk.classical.registry import BASE_MODELS
from dlrisk.classical.spec import ModelSpecs
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Request, Schedule
from dlrisk.core.leakage import refuse_leaking_data
from dlrisk.core.levels import DEFAULT_LEVELS, Levels
from dlrisk.core.market import Market
from dlrisk.core.plugins import Choice
from dlrisk.core.settings import OneOrMore
from dlrisk.data.embedded import embedded_series
from dlrisk.data.series.reader import Source
from dlrisk.data.settings import DataSettings
from dlrisk.datasets.audit import audit_inputs
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.memory import require_room
from dlrisk.datasets.settings import DEFAULT_INPUTS, FeatureSettings, Reference
from dlrisk.network.forecasting import check_parts
from dlrisk.network.settings import NetworkSettings, TrainerSettings, base_request
from dlrisk.runtime.workers import Workers
from dlrisk.study.base_forecasts import base_forecasts
from dlrisk.study.forecasting import as_studied, require_days
from dlrisk.study.period import first_day_after
from dlrisk.study.settings import RunSettings

logger = logging.getLogger(__name__)

_LEAST_BYTES_PER_ROW = 600  # of the usual base forecasts, and features in half precision


class PooledSettings(Schedule):
    """What decides a training on many series. conf/pretrain.yaml explains each key."""

    mirror: bool = True
    variety: bool = True
    windows: tuple[Annotated[int, Field(ge=20)], ...] | None = Field(None, min_length=1)
    audit: bool = True
    levels: Levels = DEFAULT_LEVELS
    models: ModelSpecs = Field(BASE_MODELS, validate_default=True)
    cache: bool = True
    data: DataSettings = DataSettings()
    network: NetworkSettings = NetworkSettings()
    trainer: TrainerSettings = TrainerSettings()
    workers: Workers = Workers()

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        network = self.network
        if network.is_none:
            raise DlriskError("network=none leaves nothing to train. Use dmlp, gru or thesis.")
        base_request(network, self.levels, self.part(Schedule))
        if self.windows and (network.tied_to_models or not self.variety):
            raise DlriskError("Only a network that reads the pool, with variety, takes `windows`.")
        return self

    @property
    def study(self) -> RunSettings:
        """The study whose base forecasts the network learns from."""
        shared = RunSettings.model_fields.keys() - {"rivals"}
        return RunSettings.parse({key: value for key, value in self if key in shared})


class PretrainSettings(PooledSettings):
    """Everything that decides a pretraining."""

    cutoffs: tuple[date, ...] | None = None

    @field_validator("cutoffs", mode="before")
    @classmethod
    def _read_cutoffs(cls, values: Any) -> list[date] | None:
        if values is None:
            return None
        values = values if isinstance(values, list | tuple) else [values]
        return sorted({last_day(value) for value in values}) or None

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        network = self.network
        if network.weights not in ("auto", "scratch") or network.finetune or network.retrain:
            raise DlriskError(
                "Pretraining starts from new weights. Set network.weights=scratch: "
                "other weights, finetune and retrain belong to `dlrisk run`."
            )
        return self


class DatasetSettings(Schedule):
    """What decides a Dataset."""

    models: ModelSpecs | None = Field(BASE_MODELS, validate_default=True)
    inputs: Annotated[tuple[Choice, ...], OneOrMore] = Field(DEFAULT_INPUTS, min_length=1)
    lookback: int = Field(90, ge=1)
    reference: Reference = None
    levels: Levels = DEFAULT_LEVELS
    tail: Literal["lower", "upper"] = "lower"
    audit: bool = True
    cache: bool = True
    data: DataSettings = DataSettings()
    workers: Workers = Workers()

    @field_validator("models", mode="wrap")
    @classmethod
    def _allow_none(cls, models: Any, parse: Any) -> Any:
        return None if isinstance(models, list | tuple | None) and not models else parse(models)

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        features = self.part(FeatureSettings)
        if features.measured_in == "fixed":
            raise DlriskError("reference=fixed is that of network=thesis alone. Leave it out.")
        if not self.models and features.reads_models and self.inputs != DEFAULT_INPUTS:
            raise DlriskError(
                f"inputs=[{', '.join(map(str, self.inputs))}] read base models, in reference="
                f"{features.measured_in}. Name some models, or leave out the groups pool and "
                "forecasts and set reference=volatility."
            )
        return self


def build_dataset(source: Any, settings: DatasetSettings) -> Dataset:
    """The Dataset of one series or of many. One that cannot be used is left out, with a warning."""
    features, schedule = settings.part(FeatureSettings), settings.part(Schedule)
    shared = {key: value for key, value in settings if key in RunSettings.model_fields}
    study = RunSettings.parse({**shared, "models": settings.models or ["hs"], "network": "none"})
    markets, failures = read_markets(source, settings.data)
    if settings.audit and markets:
        audit_inputs(as_studied(max(markets.values(), key=len), study), features, schedule)
    if settings.models:
        made = base_forecasts(markets, study, features.request(settings.levels, schedule))
    else:
        made = {name: _without_models(market, study) for name, market in markets.items()}
    bases = {}
    for name, base in made.items():
        if isinstance(base, DlriskError):
            failures[name] = str(base)
        else:
            feeding = {
                key: each for key, each in base.forecasts.items() if key in study.base_labels
            }
            bases[name] = replace(base, forecasts=feeding, kind=asset_class(name))
    _require_some(bases, failures)
    for name, error in failures.items():
        logger.warning("%s was left out. %s", name, error)
    return Dataset.of(bases, features, settings.levels, cache=study.cache_folder)


def _without_models(market: Market, study: RunSettings) -> BaseForecasts | DlriskError:
    try:
        require_days(market, study, study.horizon)
        if study.audit:
            refuse_leaking_data(market)
    except DlriskError as error:
        return error
    return BaseForecasts(as_studied(market, study), {}, (), study.schedule)


def _require_some(bases: Mapping[str, Any], failures: Mapping[str, str]) -> None:
    if not bases:
        cause = " ".join(f"{name}: {error}" for name, error in list(failures.items())[:1])
        raise DlriskError(f"None of the {len(failures)} series can be trained on. {cause}")


def read_markets(source: Any, data: DataSettings) -> tuple[dict[str, Market], dict[str, str]]:
    """Each market of a source, or of the embedded ones, and why any could not be read."""
    opened = Source(embedded_series() if source is None and not data.file else source, data)
    if not opened.is_panel:
        return {name: reading.market for name, reading in opened.usable().items()}, {}
    markets, failures = {}, {}
    for name, reading in opened:
        if isinstance(reading, DlriskError):
            failures[name] = str(reading)
        else:
            markets[name] = reading.market
    return markets, failures


def dry_run_on(markets: Mapping[str, Market], study: RunSettings) -> None:
    """Try the user's own parts on the longest market, before any long work."""
    if len(longest := max(markets.values(), key=len, default=Market([]))) > study.window:
        feeding = [spec for spec in study.models if not spec.is_combination]
        request = Request(study.levels, study.schedule)
        check_parts(longest, feeding, request, study.network, study.audit)


def training_bases(
    markets: Mapping[str, Market],
    settings: PooledSettings,
    failures: dict[str, str],
    tail: str = "lower",
) -> dict[str, list[BaseForecasts]]:
    """Each market's base forecasts, for one tail or both.

    Markets take the `windows` in turn. Why any was left out is added to `failures`.
    """
    study, windows = settings.study, settings.windows or (settings.window,)
    rows = sum(map(len, markets.values())) * (1 + settings.mirror)
    cure = "Use fewer series, a later data.start or mirror=false"
    require_room(rows * _LEAST_BYTES_PER_ROW * study.network.reads_models, f"{rows:,} days", cure)
    bases: dict[str, list[BaseForecasts]] = {name: [] for name in markets}
    for side, each in enumerate(("lower", "upper") if settings.mirror else (tail,)):
        for window, names in _by_window(markets, windows, side).items():
            chosen = {name: markets[name] for name in names}
            made = base_forecasts(chosen, study.replace(tail=each, window=window))
            for name, outcome in made.items():
                if isinstance(outcome, DlriskError):
                    failures[name] = str(outcome)
                else:
                    bases[name].append(replace(outcome, kind=asset_class(name), name=name))
    bases = {name: tails for name, tails in bases.items() if name not in failures}
    _require_some(bases, failures)
    return bases


def asset_class(name: str) -> str:
    """The subfolder that a series is in, such as `stock` for `more/stock/IBM`; else nothing."""
    return PurePosixPath(name).parent.name


def until_the_last_cutoff(
    markets: Mapping[str, Market], settings: PretrainSettings, failures: dict[str, str]
) -> dict[str, Market]:
    """The markets without their later days, less those that then have too few."""
    if not settings.cutoffs:
        return dict(markets)
    kept, end = {}, settings.cutoffs[-1]
    for name, market in markets.items():
        if not market.is_dated:
            failures[name] = "It has no dates, so it cannot be cut off at one."
            continue
        days = first_day_after(market, end)
        earlier = market if days == len(market) else market[:days]  # which is a copy
        try:
            study = settings.study.replace(window=min(settings.windows or [settings.window]))
            require_days(earlier, study, study.horizon)
            kept[name] = earlier
        except DlriskError as error:
            failures[name] = f"Up to {end}: {error}"
    return kept


def _by_window(
    markets: Mapping[str, Market], windows: tuple[int, ...], side: int
) -> dict[int, list[str]]:
    names: dict[int, list[str]] = {}
    for place, (name, market) in enumerate(markets.items()):
        window = windows[(place + side) % len(windows)]
        names.setdefault(window if len(market) > 2 * window else min(windows), []).append(name)
    return names


def last_day(value: Any) -> date:
    """A year or a month stands for its last day."""
    try:
        return pd.Period(str(value)).end_time.date()
    except (ValueError, AttributeError):
        raise DlriskError(
            f"The cut-off {value} is no year or date. Write it as 2009 or 2009-06-30."
        ) from None

"""The forecasts of a study, or of chosen models alone: for every day, or for the next one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from dlrisk.classical.forecasters import ModelList, forecast_models
from dlrisk.classical.resolving import Resolver
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Forecaster, Request, Resources
from dlrisk.core.levels import Level
from dlrisk.core.market import Market
from dlrisk.core.table import BENCHMARK
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.forecasting import NetworkForecast, NetworkForecaster
from dlrisk.network.settings import NETWORK_FILE, base_request
from dlrisk.storage.layout import folder_name
from dlrisk.study.rivals import NetworkSpec
from dlrisk.study.settings import RunSettings

Spec = ModelSpec | NetworkSpec


@dataclass
class Forecasts:
    """Every forecaster's forecasts of one market, each from its own first day."""

    returns: pd.Series  # as studied: negated for the upper tail
    by_model: dict[str, Forecast]
    networks: dict[str, NetworkForecast] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)


def _forecast(
    series: Market | pd.Series,
    settings: RunSettings,
    test_start: int | None,
    folder: Path | None = None,
    *,
    chosen: Sequence[Spec] | None = None,
    distribution: bool = True,
) -> Forecasts:
    """All of a study's forecasters, or else the `chosen` ones, whose networks its models feed.

    Nothing learns from a day at or after `test_start`. Networks leave their files in `folder`.
    """
    market = as_studied(series, settings)
    forecasters = _forecasters(settings, folder, chosen)
    resources = Resources(
        market, test_start=test_start, cache=settings.cache_folder, audit=settings.audit
    )
    resolver, began = Resolver(resources, settings.workers.cores), time.perf_counter()
    request = Request(settings.levels, settings.schedule, distribution)
    made = resolver.run(dict.fromkeys(forecasters, request))

    networks = [each for each in forecasters if isinstance(each, NetworkForecaster)]
    seconds = sum(resolver.seconds[each] for each in networks)
    timings = {"models": round(time.perf_counter() - began - seconds, 3)}
    return Forecasts(
        market.returns,
        {each.label: forecast.at(settings.levels) for each, forecast in made.items()},
        {each.label: f for each, f in made.items() if isinstance(f, NetworkForecast)},
        timings | ({"network": round(seconds, 3)} if networks else {}),
    )


def classical_forecasts(
    series: Market | pd.Series, settings: RunSettings, distribution: bool = True
) -> tuple[BaseForecasts, dict[str, Forecast]]:
    """What the network is fed, and the forecasts of all of `models`, combinations too."""
    market, levels, schedule = as_studied(series, settings), settings.levels, settings.schedule
    if settings.has_network:
        needed = base_request(settings.network, levels, schedule)
        levels, schedule = (*levels, *needed.levels), needed.schedule
    forecasts = forecast_models(
        market,
        settings.models,
        levels,
        schedule,
        threads=settings.workers.cores,
        cache=settings.cache_folder,
        audit=settings.audit,
        distribution=distribution,
    )
    inputs = {label: forecasts[label] for label in settings.base_labels}
    return BaseForecasts(market, inputs, settings.models, settings.schedule), forecasts


def as_studied(series: Market | pd.Series, settings: RunSettings) -> Market:
    """The market of the position: the upper tail is the lower tail of a short one."""
    market = series if isinstance(series, Market) else Market(series)
    return market.mirrored() if settings.tail == "upper" else market


def require_days(
    series: Market | pd.Series,
    settings: RunSettings,
    test_days: int,
    chosen: Sequence[Spec] | None = None,
) -> int:
    """The first day after the longest window. Refuses a series without `test_days` more."""
    forecasters = _forecasters(settings, None, chosen)
    window = max(each.first_day(settings.schedule) for each in forecasters)
    if len(series) < window + test_days:
        raise DlriskError(
            f"The series is too short: it has {len(series)} returns, and window={window} needs "
            f"at least {window + test_days}. Give more data, or a smaller window."
        )
    return window


def _forecasters(
    settings: RunSettings, folder: Path | None, chosen: Sequence[Spec] | None
) -> list[Forecaster]:
    specs = _all_specs(settings) if chosen is None else list(chosen)
    classical = [spec for spec in specs if isinstance(spec, ModelSpec)]
    model_list = ModelList()
    made = iter(model_list.forecasters(classical, settings.models if chosen is None else None))
    files = set()

    def network(spec: NetworkSpec) -> Forecaster:
        file = f"networks/{folder_name(spec.label)}.pt"
        if settings.has_network and spec.label == settings.network.name:
            file = NETWORK_FILE
        while file.casefold() in files:
            file = file.replace(".pt", "_.pt")
        files.add(file.casefold())
        models = model_list.models(settings.models)
        return NetworkForecaster(spec.label, spec.network, settings.trainer, models, folder, file)

    return [network(spec) if isinstance(spec, NetworkSpec) else next(made) for spec in specs]


def _all_specs(settings: RunSettings) -> list[Spec]:
    specs: list[Spec] = [*settings.models]
    wants_average = settings.networks or len(settings.base_labels) > 1
    if wants_average and BENCHMARK not in [spec.label for spec in specs]:
        specs.append(ModelSpec.parse(BENCHMARK))
    if settings.has_network:
        specs.append(NetworkSpec(label=settings.network.name, network=settings.network))
    return [*specs, *(spec for spec in settings.rivals if spec not in specs)]


class ForecastSettings(RunSettings):
    """A study's settings, and the confidence of an interval around the next day's VaR."""

    interval: Level | None = None


def forecast_test_period(market: Market, settings: RunSettings, folder: Path | None) -> Forecasts:
    """Every forecaster of a study. Networks leave their files in `folder`."""
    earliest = require_days(market, settings, settings.horizon)
    start = settings.test.first_day(market.returns.index, earliest, settings.horizon)
    return _forecast(market, settings, start, folder)


def forecast_next_day(
    market: Market, settings: RunSettings, chosen: Sequence[Spec] | None = None
) -> Forecasts:
    """Every forecaster of a study, or the `chosen` ones. All days may be learnt from."""
    require_days(market, settings, 0, chosen)
    return _forecast(market, settings, len(market), chosen=chosen, distribution=False)


def forecast_every_day(market: Market, settings: RunSettings, chosen: Sequence[Spec]) -> Forecasts:
    """The `chosen` forecasters, each from the first day that it can honestly cover."""
    earliest = require_days(market, settings, settings.horizon, chosen)
    start = settings.test.first_day(market.returns.index, earliest, settings.horizon)
    made = _forecast(market, settings, start, chosen=chosen)
    classical = [spec for spec in chosen if isinstance(spec, ModelSpec)]
    first = start or (require_days(market, settings, 0, classical) if classical else 0)
    since = {label: each.since(max(each.start, first)) for label, each in made.by_model.items()}
    return replace(made, by_model=since)


def next_day_intervals(market: Market, settings: ForecastSettings) -> pd.DataFrame | None:
    """Bootstrap intervals for the next day's VaR of `fhs`, if the settings ask for them."""
    if settings.interval is None:
        return None
    if settings.horizon > 1:
        raise DlriskError("Intervals are for one day. Leave out horizon, or interval.")
    from dlrisk.classical.intervals import var_intervals

    require_days(market, settings, test_days=0)
    studied = as_studied(market, settings).returns.to_numpy(copy=True)
    window = studied if settings.expanding else studied[-settings.window :]
    return var_intervals(window, settings.levels, confidence=settings.interval, seed=settings.seed)

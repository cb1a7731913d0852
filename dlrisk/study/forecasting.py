"""The forecasts of a study, or of chosen models alone: for every day, or for the next one."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from dlrisk.classical.forecasters import ModelForecaster, ModelList, forecast_models
from dlrisk.classical.resolving import Resolver
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Forecaster, Request, Resources, horizon_returns
from dlrisk.core.levels import Level
from dlrisk.core.market import Market
from dlrisk.core.table import BENCHMARK
from dlrisk.network.forecasting import NetworkForecast, NetworkForecaster, design_of
from dlrisk.network.registry import SHIPPED
from dlrisk.network.settings import NETWORK_FILE, base_request
from dlrisk.storage.layout import folder_name
from dlrisk.study.guard import RECENT_DAYS, bad_record, is_miscalibrated
from dlrisk.study.learners import LearnerForecaster, LearnerSpec
from dlrisk.study.rivals import NetworkSpec, Spec
from dlrisk.study.settings import RunSettings

logger = logging.getLogger(__name__)

_SIMPLE_MODELS = ("hs", "ewma-t")  # for the guard, where the base forecasts are for something else
_SHORTER_WINDOWS = (500, 250, 100, 50, 20)
_PRETRAINED_WINDOW = 250  # the shortest that shipped weights serve
_DAYS_TO_TRAIN = 100  # after the window: the fewest with which training and validation fit


@dataclass
class Forecasts:
    """Every forecaster's forecasts of one market, each from its own first day."""

    returns: pd.Series  # as studied: negated for the upper tail
    by_model: dict[str, Forecast]
    networks: dict[str, NetworkForecast] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)  # of the rivals that were left out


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
    essential = (settings.focus, settings.network.title)
    rivals = [spec.label for spec in settings.rivals if spec.label not in essential]
    resolver = Resolver(resources, settings.workers.cores, partial(_failed_in_training, rivals))
    began = time.perf_counter()
    request = Request(settings.levels, settings.schedule, distribution)
    # Learners go before networks, so that a mistake in one costs no training.
    ordered = sorted(forecasters, key=lambda each: isinstance(each, NetworkForecaster))
    made = resolver.run(dict.fromkeys(ordered, request))
    made = {each: made[each] for each in forecasters if each in made}
    notices = [f"{each.label} was left out. {why}" for each, why in resolver.failures.items()]
    for notice in notices:
        logger.warning(notice)

    networks = [each for each in forecasters if isinstance(each, NetworkForecaster)]
    seconds = sum(resolver.seconds[each] for each in networks)
    timings = {"models": round(time.perf_counter() - began - seconds, 3)}
    return Forecasts(
        market.returns,
        {each.label: forecast.at(settings.levels) for each, forecast in made.items()},
        {
            each.label: _guarded(f, settings)
            for each, f in made.items()
            if isinstance(f, NetworkForecast)
        },
        timings | ({"network": round(seconds, 3)} if networks else {}),
        notices,
    )


def _failed_in_training(rivals: Sequence[str], forecaster: Forecaster, error: DlriskError) -> bool:
    """Whether a rival network diverged or its code raised, which must not cost other trainings.

    A wrong setting stays an error, and so does a learner's fault, which shows before any training.
    """
    if not isinstance(forecaster, NetworkForecaster) or forecaster.label not in rivals:
        return False
    from dlrisk.network.training.train import DivergedError  # loads Lightning

    return isinstance(error, DivergedError) or error.__cause__ is not None


def _guarded(made: NetworkForecast, settings: RunSettings) -> NetworkForecast:
    """The network's forecasts, with a warning if its record on the series is clearly bad."""
    base, label = made.prediction.features.frame.base, made.facts.name
    asked = base_request(made.settings, settings.levels, settings.schedule)
    # Some heads give only the levels that they were trained on.
    levels = asked.levels if made.settings.head_entry.any_level else settings.levels
    record, horizon = made.prediction.record(levels), settings.horizon
    comparable = asked.schedule.horizon == horizon and set(levels) <= set(asked.levels)
    returns = horizon_returns(base.returns.to_numpy(), horizon)
    recent = len(returns) - RECENT_DAYS
    for first in dict.fromkeys([recent, min(recent, made.start)]):
        others = base.forecasts if comparable else {}
        if not others and is_miscalibrated(record, returns, first, horizon):
            others = forecast_models(
                base.market, _SIMPLE_MODELS, levels, base.schedule, distribution=False
            )
        if others and (warning := bad_record(label, record, others, returns, first, horizon)):
            logger.warning(warning)
            return replace(made, facts=made.facts.replace(notices=[*made.facts.notices, warning]))
    return made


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
            f"at least {window + test_days}. {_cure(series, settings, test_days, forecasters)}"
        )
    return window


def _cure(
    series: Market | pd.Series, settings: RunSettings, test_days: int, forecasters: list[Forecaster]
) -> str:
    """The keys with which a short series can be forecast, if there are any."""
    spare, shortest = (
        len(series) - test_days,
        settings.schedule.replace(window=_SHORTER_WINDOWS[-1]),
    )
    if spare < shortest.window:
        return "Give more data."
    models = [each for each in forecasters if isinstance(each, ModelForecaster)]
    if own := [each.label for each in models if each.first_day(shortest) > spare]:
        return f"Give more data, or give {' and '.join(own)} a window of at most {spare} in params."
    trained = [e for e in forecasters if isinstance(e, NetworkForecaster | LearnerForecaster)]
    is_dated = as_studied(series, settings).is_dated
    if not trained or (spare >= _PRETRAINED_WINDOW and is_dated and all(map(_is_shipped, trained))):
        return f"Give more data, or set window={_longest_within(spare)}."
    if window := _longest_within(spare - _DAYS_TO_TRAIN):
        return f"Give more data, or set window={window}, which leaves days to train on."
    return (
        f"Give more data, or set window={_longest_within(spare)} and leave out "
        f"{' and '.join(each.label for each in trained)} (network=none in a run): there are too "
        "few days to train on."
    )


def _is_shipped(forecaster: Forecaster) -> bool:
    return (
        isinstance(forecaster, NetworkForecaster)
        and design_of(forecaster.settings).weights in SHIPPED
    )


def _longest_within(days: int) -> int | None:
    return next((window for window in _SHORTER_WINDOWS if window <= days), None)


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
        if settings.has_network and spec.label == settings.network.title:
            file = NETWORK_FILE
        while file.casefold() in files:
            file = file.replace(".pt", "_.pt")
        files.add(file.casefold())
        models = model_list.models(settings.models)
        return NetworkForecaster(spec.label, spec.network, settings.trainer, models, folder, file)

    def forecaster(spec: Spec) -> Forecaster:
        if isinstance(spec, LearnerSpec):
            features, models = spec.features(settings.network), model_list.models(settings.models)
            return LearnerForecaster(spec.label, spec, features, models)
        return network(spec) if isinstance(spec, NetworkSpec) else next(made)

    return list(map(forecaster, specs))


def _all_specs(settings: RunSettings) -> list[Spec]:
    specs: list[Spec] = [*settings.models]
    if settings.has_average and BENCHMARK not in [spec.label for spec in specs]:
        specs.append(ModelSpec.parse(BENCHMARK))
    if settings.has_network:
        specs.append(NetworkSpec(label=settings.network.title, network=settings.network))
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

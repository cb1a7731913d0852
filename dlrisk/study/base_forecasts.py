"""The base forecasts of many series, which a network learns from: in parallel, and cached."""

from collections.abc import Mapping
from functools import partial

from dlrisk.classical.forecasters import forecast_models
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Request
from dlrisk.core.hashing import source_hash
from dlrisk.core.market import Market
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.settings import base_request
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import WithSource, own_sources
from dlrisk.storage.cache import cached
from dlrisk.study.forecasting import as_studied, require_days
from dlrisk.study.settings import RunSettings


def base_forecasts(
    series: Mapping[str, Market], settings: RunSettings, request: Request | None = None
) -> dict[str, BaseForecasts | DlriskError]:
    """Each series' base forecasts, or else its error, in the order given.

    They are what the network reads, or else all of `settings.models` for a `request`. They hold VaR
    and ES alone: the models' distributions would fill the memory.
    """
    if len(series) == 1:  # threads serve one series better than a process would
        return {name: _of_one_series(each, settings, request) for name, each in series.items()}
    alone = settings.alone
    work = partial(_on_a_worker, WithSource(alone, own_sources(alone.own_targets)), request)
    longest_first = sorted(series.items(), key=lambda item: -len(item[1]))
    done = {}
    with progress("Base forecasts", len(series)) as advance:
        for name, outcome in settings.workers.map(work, longest_first):
            done[name] = outcome
            advance()
    return {name: done[name] for name in series}


def _on_a_worker(
    wrapped: WithSource, request: Request | None, item: tuple[str, Market]
) -> tuple[str, BaseForecasts | DlriskError]:
    return item[0], _of_one_series(item[1], wrapped.open(), request)


def _of_one_series(
    market: Market, settings: RunSettings, request: Request | None
) -> BaseForecasts | DlriskError:
    studied, forecasts = as_studied(market, settings), {}
    try:
        require_days(market, settings, settings.horizon)
        if request:
            forecasts = _var_and_es(studied, settings, request)
        elif settings.network.reads_models:
            asked = base_request(settings.network, settings.levels, settings.schedule)
            made = _var_and_es(studied, settings, asked)
            forecasts = {label: made[label] for label in settings.base_labels}
    except DlriskError as error:
        return error
    return BaseForecasts(studied, forecasts, settings.models, settings.schedule)


def _var_and_es(market: Market, settings: RunSettings, request: Request) -> dict[str, Forecast]:
    """One small entry of the cache. The fits of hundreds of series would push each other out."""
    specs, levels, schedule = settings.models, request.levels, request.schedule

    def compute() -> dict[str, Forecast]:
        made = forecast_models(
            market,
            specs,
            levels,
            schedule,
            threads=settings.workers.cores,
            audit=settings.audit,
            distribution=False,
        )
        return {label: Forecast(f.start, f.levels, f.var, f.es) for label, f in made.items()}

    code = source_hash("classical", "volatility", "stats")
    key = (code, market.fingerprint, specs, levels, schedule)
    may_change = any(spec.is_own for spec in specs)
    return cached(None if may_change else settings.cache_folder, key, compute)

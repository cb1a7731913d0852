"""The base forecasts of many series, which a network learns from: in parallel, and cached."""

from collections.abc import Mapping, Sequence
from functools import partial

from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.hashing import source_hash
from dlrisk.core.market import Market
from dlrisk.network.inputs import BaseForecasts, base_request
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import WithSource, own_sources
from dlrisk.storage.cache import cached
from dlrisk.study.forecasting import as_studied, require_days
from dlrisk.study.settings import RunSettings


def base_forecasts(
    series: Mapping[str, Market], settings: RunSettings
) -> dict[str, BaseForecasts | DlriskError]:
    """Each series' base forecasts, or else its error, in the order given.

    They hold VaR and ES alone: the models' distributions would fill the memory.
    """
    alone = settings.alone
    work = partial(_of_one_series, WithSource(alone, own_sources(alone.own_targets)))
    longest_first = sorted(series.items(), key=lambda item: -len(item[1]))
    done = {}
    with progress("Base forecasts", len(series)) as advance:
        for name, outcome in settings.workers.map(work, longest_first):
            done[name] = outcome
            advance()
    return {name: done[name] for name in series}


def risk_measures(
    market: Market,
    specs: Sequence[ModelSpec],
    levels: tuple[float, ...],
    schedule: Schedule,
    settings: RunSettings,
) -> dict[str, Forecast]:
    """Some models' VaR and ES, as one small entry of the cache.

    The fits behind them are not kept: those of hundreds of series would push each other out.
    """

    def compute() -> dict[str, Forecast]:
        made = forecast_models(
            market, specs, levels, schedule, audit=settings.audit, distribution=False
        )
        return {label: Forecast(f.start, f.levels, f.var, f.es) for label, f in made.items()}

    code = source_hash("classical", "volatility", "stats")
    key = (code, market.fingerprint, tuple(specs), levels, schedule)
    may_change = any(spec.is_own for spec in specs)
    return cached(None if may_change else settings.cache_folder, key, compute)


def _of_one_series(
    wrapped: WithSource, item: tuple[str, Market]
) -> tuple[str, BaseForecasts | DlriskError]:
    (name, market), settings = item, wrapped.open()
    studied, forecasts = as_studied(market, settings), {}
    asked = base_request(settings.network, settings.levels, settings.schedule)
    try:
        require_days(market, settings, settings.horizon)
        if settings.network.reads_models:
            made = risk_measures(studied, settings.models, asked.levels, asked.schedule, settings)
            forecasts = {label: made[label] for label in settings.base_labels}
    except DlriskError as error:
        return name, error
    return name, BaseForecasts(studied, forecasts, settings.models, settings.schedule)

"""The base forecasts of many series, which a network learns from: in parallel, and cached."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Request
from dlrisk.core.hashing import CacheKey
from dlrisk.core.leakage import refuse_leaking_data
from dlrisk.core.market import Market
from dlrisk.datasets.inputs import BaseForecasts, var_and_es
from dlrisk.datasets.memory import MappedForecasts
from dlrisk.network.settings import base_request
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.runtime.user_code import targets_in
from dlrisk.runtime.workers import Workers
from dlrisk.storage.cache import load, store
from dlrisk.study.forecasting import as_studied, require_days
from dlrisk.study.settings import RunSettings


def base_forecasts(
    series: Mapping[str, Market], settings: RunSettings, request: Request | None = None
) -> dict[str, BaseForecasts | DlriskError]:
    """Each series' base forecasts, or else its error, in the order given.

    They are what the network reads, or else all of `settings.models` for a `request`. They hold VaR
    and ES alone: the models' distributions would fill the memory.
    """
    asked = request
    if request is None and settings.network.reads_models:
        asked = base_request(settings.network, settings.levels, settings.schedule)
    studied: dict[str, Any] = {}
    folder = settings.cache_folder
    for name, market in series.items():
        try:
            require_days(market, settings, settings.horizon)
            if settings.audit:
                refuse_leaking_data(market)
            studied[name] = as_studied(market, settings)
        except DlriskError as error:
            studied[name] = error

    def key(name: str) -> CacheKey:
        assert asked
        parts = studied[name].fingerprint, settings.models, asked.levels, asked.schedule
        return cache_key("classical", *parts)

    missing = {}

    def known(name: str, _: Market) -> dict[str, Forecast] | None:
        if (found := load(folder, own_key := key(name)) if asked else {}) is None:
            missing[name] = own_key
        return found

    workers, threads = settings.workers, 1
    if len(series) == 1 and not workers.scheduler:  # threads serve it better than a process
        workers, threads = Workers(jobs=1), workers.cores
    options: dict[str, Any] = {"request": asked, "threads": threads, "audit": settings.audit}
    kept, errors = MappedForecasts(), {}
    for name, made in workers.map_series(
        "Base forecasts",
        partial(var_and_es, specs=settings.models, cache=None, **options),
        sorted(studied.items(), key=lambda item: -len(series[item[0]])),  # the longest first
        len(series),
        targets=list(targets_in(settings.models)),
        known=known,
    ):
        if isinstance(made, DlriskError):
            errors[name] = made
            continue
        if name in missing:
            store(folder, missing[name], made)
        wanted = {n: f for n, f in made.items() if request or n in settings.base_labels}
        base = BaseForecasts(studied[name], wanted, settings.models, settings.schedule, name=name)
        kept.add(name, base)
    return {name: errors[name] if name in errors else kept.bases[name] for name in series}

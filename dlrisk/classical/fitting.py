"""The costly work of the built-in models, through the cache.

A series grows at its end. So fits and risk measures are filed under its first window, beside the
data that they came from, and whatever follows the first changed day is computed again.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from dlrisk.classical.base import BuiltIn, Task
from dlrisk.classical.predictive import LawModel
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.hashing import CacheKey
from dlrisk.core.market import Market, exact_hash
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.storage.cache import cached, load, store
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.regressors import regressor_values
from dlrisk.volatility.spec import GarchSpec


@dataclass(frozen=True)
class KeptMeasures:
    """A forecast without its distribution, and the returns behind it."""

    returns: FloatArray
    forecast: Forecast


def rolling_fit(
    market: Market, spec: GarchSpec, schedule: Schedule, cache: Path | None
) -> RollingFit:
    """A GARCH filter, fitted on every window. All horizons and seeds share it."""
    returns, regressors = market.returns.to_numpy(copy=True), regressor_values(market, spec)
    inputs = np.column_stack([returns, regressors])
    schedule = Schedule(window=schedule.window, expanding=schedule.expanding, refit=schedule.refit)
    key = cache_key("volatility", spec, schedule, inputs[: schedule.window])
    earlier: RollingFit | None = load(cache, key)
    if earlier is not None:
        old_inputs = np.column_stack([earlier.returns, earlier.regressors])
        earlier = earlier.until(_common_days(old_inputs, inputs))
        if len(earlier.returns) == len(returns):
            return earlier
    from dlrisk.volatility.rolling import roll

    fits = roll(returns, spec, schedule, regressors, earlier)
    store(cache, key, fits)
    return fits


def built_in_forecast(model: BuiltIn, task: Task, cache: Path | None) -> Forecast:
    """A model's forecast, which is kept where loading it is quicker than computing it."""
    if cache is None or not (model.costly or task.schedule.horizon > 1):
        return _forecast(model, task, cache)
    key = _key("forecast", model, task, exact_hash(task.market))
    return cached(cache, key, lambda: _forecast(model, task, cache))


def built_in_measures(model: BuiltIn, task: Task, cache: Path | None) -> Forecast:
    """A model's forecast without its distribution, computed only for the days not yet kept.

    `task.fits` may be empty: the fits are fetched if some day needs them.
    """
    if cache is None:
        return replace(_forecast(model, task, cache), distribution=None)
    if not (isinstance(model, LawModel) and model.is_local) or task.schedule.expanding:
        key = _key("measures", model, task, exact_hash(task.market))
        return cached(cache, key, lambda: replace(_forecast(model, task, cache), distribution=None))

    key = _key("growing measures", model, task, task.returns[: task.start])
    kept: KeptMeasures | None = load(cache, key)
    rows = 0 if kept is None else _common_days(kept.returns, task.returns) - task.start + 1
    parts = [] if kept is None else [(kept.forecast, slice(rows))]
    if rows == len(task.days):
        return _joined(parts)
    fits = {spec: roll.without_first(rows) for spec, roll in _fits(model, task, cache).items()}
    later = model.forecast(replace(task, market=Market(task.returns[rows:]), fits=fits))
    forecast = _joined([*parts, (later, slice(None))])
    store(cache, key, KeptMeasures(task.returns, forecast))
    return forecast


def _forecast(model: BuiltIn, task: Task, cache: Path | None) -> Forecast:
    return model.forecast(replace(task, fits=_fits(model, task, cache)))


def _fits(model: BuiltIn, task: Task, cache: Path | None) -> dict[GarchSpec, RollingFit]:
    return {
        spec: task.fits.get(spec) or rolling_fit(task.market, spec, task.schedule, cache)
        for spec in model.filters()
    }


def _key(kind: str, model: BuiltIn, task: Task, data: Any) -> CacheKey:
    return cache_key("classical", kind, model, task.levels, task.schedule, data)


def _common_days(old: FloatArray, new: FloatArray) -> int:
    """How many days at the start of two series are the same to the last bit."""
    days = min(len(old), len(new))
    changed = np.nonzero(old[:days].view(np.int64) != new[:days].view(np.int64))[0]
    return int(changed[0]) if len(changed) else days


def _joined(parts: list[tuple[Forecast, slice]]) -> Forecast:
    """Some rows of each forecast, one after the other."""
    last, _ = parts[-1]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name)[rows] for part, rows in parts])
        for name in ("var", "es", "sigma", "fallback")
        if getattr(last, name) is not None
    }
    return replace(last, distribution=None, **columns)

"""Users' own models: running them, and checking what they answer."""

import copy
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dlrisk.classical.base import Model, Task
from dlrisk.core.arrays import FloatArray
from dlrisk.core.audit import audit, replaying_randomness
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.core.levels import percent
from dlrisk.core.market import Market
from dlrisk.core.plugins import blamed_on, import_target, place_of

_ROUNDING = 1e-9
_SLOW = 2.0  # seconds; the audit runs a slower model twice more, and a quicker one up to ten times
_SECONDS_PER_FIT = 2e-4
_UNSEEDED = "It does not repeat itself, so only a large look-ahead would have shown. Seed it."


def load_model(target: str, params: Mapping[str, Any]) -> Model:
    """An instance of `module.Class`, from the current folder or an installed package."""
    kind = import_target(target)
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise DlriskError(f"{target} is not a model. Make it a subclass of dlrisk.Model.")
    with blamed_on(f"Model {target}", kind):
        return kind(**params)


def audited_forecast(
    label: str, model: Model, task: Task, task_on: Callable[[Market], Task], first_day: int
) -> Forecast:
    """A user's model's forecast, unless one from `first_day` on depends on its own future."""
    if type(model).forecast is Model.forecast:  # `var_es` sees nothing but its window
        return checked_forecast(label, model, task)
    untouched, same_draws, began = _copied(model), replaying_randomness(), time.process_time()
    forecast = checked_forecast(label, model, task)
    first_day = max(first_day, forecast.start)

    def rows(made: Forecast) -> FloatArray:
        return np.hstack([made.var, made.es])[max(first_day - made.start, 0) :]

    def compute(market: Market) -> FloatArray:
        with same_draws():
            return rows(_shaped_forecast(label, _copied(untouched), task_on(market)))

    subject = f"Model {label}{place_of(type(model).forecast)}"
    # Each rerun also refits the model's GARCH filters, which the first run found ready.
    refits = _SECONDS_PER_FIT * len(task.days) * len(task.fits)
    cuts = 1 if time.process_time() - began + refits > _SLOW else 3
    if audit(subject, compute, task.market, rows(forecast), first_day, cuts):
        return forecast
    return replace(forecast, note=f"{forecast.note} {_UNSEEDED}".strip())


def checked_forecast(label: str, model: Model, task: Task) -> Forecast:
    """A user's model's forecast, once it has the right days and sound values."""
    return require_sound(label, _shaped_forecast(label, model, task))


def _shaped_forecast(label: str, model: Model, task: Task) -> Forecast:
    with blamed_on(f"Model {label}"):
        forecast = model.forecast(replace(task, market=task.market[:]))
        if not isinstance(forecast, Forecast):
            raise DlriskError(f"{label}.forecast gave a {type(forecast).__name__}, not a Forecast.")
        for name, part in {"var": forecast.var, "es": forecast.es}.items():
            if part is None:
                raise DlriskError(
                    f"Model {label} gave no {name}. A Forecast needs both var and es; to judge "
                    "VaR alone, give dlrisk.backtest a table of the forecasts."
                )
        var, es = np.asarray(forecast.var, dtype=float), np.asarray(forecast.es, dtype=float)
        start = int(forecast.start)
    shape = (len(task.returns) + 1 - start, len(task.levels))
    if not task.start <= start <= len(task.returns):
        raise DlriskError(
            f"Model {label} starts on day {start}. It must start at task.start or later: between "
            f"{task.start} and {len(task.returns)}."
        )
    if tuple(forecast.levels) != task.levels:
        raise DlriskError(f"Model {label} must give task.levels, {task.levels}, as its levels.")
    parts = {"var": var, "es": es, "sigma": forecast.sigma, "fallback": forecast.fallback}
    for name, values in parts.items():
        wanted = shape if name in ("var", "es") else shape[:1]
        if values is not None and np.shape(values) != wanted:
            raise DlriskError(
                f"Model {label} must give a row for each day from its start to the one after the "
                f"last return{', and a column for each of task.levels' * (wanted == shape)}. "
                f"Its {name} should have the shape {wanted}, not {np.shape(values)}."
            )
    return replace(forecast, start=start, levels=task.levels, var=var, es=es)


def _copied(model: Model) -> Model:
    """With its own generators, so that each run draws the same numbers."""
    try:
        return copy.deepcopy(model)
    except Exception:  # it holds a file or a connection, say
        return copy.copy(model)


def require_sound(label: str, forecast: Forecast) -> Forecast:
    """Any model's forecast, if its values are finite and ES >= VaR."""
    var, es = forecast.var, forecast.es
    faults = {
        "Both must be finite numbers.": ~np.isfinite(var) | ~np.isfinite(es),
        "Both are losses, so normally positive, with ES >= VaR.": es < var - _ROUNDING * abs(var),
    }
    for cure, wrong in faults.items():
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise DlriskError(
                f"Model {label} gave VaR {var[row, column]:.4g} and ES {es[row, column]:.4g} at "
                f"{percent(forecast.levels[column])} after {forecast.start + row} returns. {cure}"
            )
    return replace(forecast, es=np.maximum(es, var))

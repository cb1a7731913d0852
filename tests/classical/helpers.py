import numpy as np

from dlrisk.classical import registry
from dlrisk.classical.forecasters import forecast_models
from dlrisk.core.forecast import Schedule
from dlrisk.core.market import Market

NAMED = [name for family in registry.FAMILIES.values() for name in family]
# Every variance, law and mean appears once. Each other name is a mix of the same parts.
COMPOSED = [
    "garch-normal",
    "ar1-gjr-t",
    "egarch-skewt",
    "tarch-ged",
    "aparch-skewged",
    "igarch-fhs",
    "taylor-schwert-gpd",
]


def forecast(returns, model, levels=(0.99,), params=None, **schedule):
    spec = {"name": model, "params": params} if params else model
    series = returns if isinstance(returns, Market) else np.asarray(returns)
    (result,) = forecast_models(series, [spec], levels, Schedule(**schedule)).values()
    return result


def fz0(forecast, returns, column=0):
    """Written out here, so that the check does not lean on the backtests."""
    p = 1 - forecast.levels[column]
    var, es = forecast.var[:-1, column], forecast.es[:-1, column]
    losses = -returns[forecast.start :]
    return np.mean(np.maximum(losses - var, 0) / (p * es) + var / es + np.log(es) - 1)

"""Small studies for the network's tests."""

from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.spec import parse_specs
from dlrisk.core.forecast import Schedule
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.forecasting import forecast_network
from dlrisk.network.settings import NetworkSettings, TrainerSettings

LEVELS = (0.975, 0.995)
CPU = TrainerSettings(accelerator="cpu")
_SMALL = {
    "dmlp": {
        "simulated": 0,
        "width": 8,
        "members": 2,
        "epochs": 2,
        "patience": None,
        "batch_size": 128,
    },
    "gru": {"width": 4, "lookback": 5, "epochs": 2, "patience": None, "batch_size": 128},
    "thesis": {"width": 8, "epochs": 3},
}


def base_of(returns, models=("hs", "mhs"), levels=LEVELS, **schedule):
    schedule = Schedule(**{"window": 250, "scaling": "sqrt", **schedule})
    specs = parse_specs(models)
    forecasts = forecast_models(returns.to_numpy(), specs, levels, schedule)
    return BaseForecasts(returns, forecasts, specs, schedule)


def small(name="dmlp", **changes):
    return NetworkSettings.parse({"name": name, **_SMALL[name], **changes})


def run(base, settings=None, levels=LEVELS, **options):
    return forecast_network(base, levels, settings or NetworkSettings(), CPU, **options)

"""Forecast VaR and ES with a neural network, and backtest it against classical models.

The names below are the public surface. They load on first use, so importing dlrisk is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dlrisk.api.evaluation import backtest, compare
    from dlrisk.api.finance import capital, credit, portfolio
    from dlrisk.api.forecasts import forecast, forecast_next, models
    from dlrisk.api.networks import benchmark, dataset, pretrain, train_network, tune
    from dlrisk.api.reading import inspect, read_market, read_returns
    from dlrisk.api.studies import report, reproduce, run
    from dlrisk.classical.base import Model
    from dlrisk.core.errors import DlriskError
    from dlrisk.core.forecast import Distribution, Forecast
    from dlrisk.core.market import Market
    from dlrisk.datasets.dataset import Dataset
    from dlrisk.datasets.simulator import simulate
    from dlrisk.network.trained import load_network
    from dlrisk.network.training.datamodule import RiskDataModule
    from dlrisk.network.training.module import RiskModule
    from dlrisk.storage.results import Results, read_results
    from dlrisk.volatility.spec import GarchSpec

__version__ = "0.3.0"
__all__ = [
    "Dataset",
    "Distribution",
    "DlriskError",
    "Forecast",
    "GarchSpec",
    "Market",
    "Model",
    "Results",
    "RiskDataModule",
    "RiskModule",
    "backtest",
    "benchmark",
    "capital",
    "compare",
    "credit",
    "dataset",
    "forecast",
    "forecast_next",
    "inspect",
    "load_network",
    "models",
    "portfolio",
    "pretrain",
    "read_market",
    "read_results",
    "read_returns",
    "report",
    "reproduce",
    "run",
    "simulate",
    "train_network",
    "tune",
]
_HOMES = {
    "api.finance": ("capital", "credit", "portfolio"),
    "api.forecasts": ("forecast", "forecast_next", "models"),
    "api.evaluation": ("backtest", "compare"),
    "api.networks": ("benchmark", "dataset", "pretrain", "train_network", "tune"),
    "api.reading": ("inspect", "read_market", "read_returns"),
    "api.studies": ("report", "reproduce", "run"),
    "core.errors": ("DlriskError",),
    "core.forecast": ("Distribution", "Forecast"),
    "core.market": ("Market",),
    "classical.base": ("Model",),
    "datasets.simulator": ("simulate",),
    "datasets.dataset": ("Dataset",),
    "network.training.datamodule": ("RiskDataModule",),
    "network.training.module": ("RiskModule",),
    "network.trained": ("load_network",),
    "storage.results": ("Results", "read_results"),
    "volatility.spec": ("GarchSpec",),
}


def __getattr__(name: str) -> Any:
    home = next((home for home, names in _HOMES.items() if name in names), None)
    if home is None:
        raise AttributeError(f"module 'dlrisk' has no attribute {name!r}")
    return getattr(import_module(f"dlrisk.{home}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

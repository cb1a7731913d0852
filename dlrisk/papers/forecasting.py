"""What the studies with rolling forecasts share: their settings, and an ordinary backtest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.suite import run_backtests
from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.spec import ModelSpecs
from dlrisk.core.arrays import BoolArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.table import forecast_table
from dlrisk.papers.sources import StudySettings
from dlrisk.runtime.workers import Workers
from dlrisk.study.forecasting import as_studied, require_days
from dlrisk.study.settings import RunSettings


class RollingSettings(StudySettings):
    """The keys that a study shares with `dlrisk run`."""

    window: int = Field(ge=20)
    refit: int = Field(ge=1)
    seed: int = Field(ge=0)
    cache: bool
    models: ModelSpecs
    backtests: BacktestSettings = BacktestSettings()
    workers: Workers = Workers()

    def as_run(self, **changes: Any) -> RunSettings:
        """The settings of an ordinary run, by default without a network."""
        own = RollingSettings.model_fields.keys() - StudySettings.model_fields.keys()
        shared = {key: getattr(self, key) for key in own}
        return RunSettings.parse({**shared, "network": "none", **changes})


def forecast(returns: pd.Series, settings: RunSettings) -> tuple[pd.Series, dict[str, Forecast]]:
    """The returns as studied, and the classical forecasts of every day after the first window."""
    require_days(returns, settings, 1)
    market = as_studied(returns, settings)
    return market.returns, forecast_models(
        market,
        settings.models,
        settings.levels,
        settings.schedule,
        threads=settings.workers.cores,
        cache=settings.cache_folder,
        audit=settings.audit,
    )


def backtest(
    returns: pd.Series, forecasts: Mapping[str, Forecast], settings: RunSettings, tests: list[str]
) -> pd.DataFrame:
    """The statistic and p-value of some tests, by model, level and test."""
    outcomes = run_backtests(
        forecast_table(returns, forecasts),
        settings.backtests.replace(tests=tests),
        seed=settings.seed,
        threads=settings.workers.cores,
    )
    return outcomes.set_index(["model", "level", "test"]).sort_index()


def arranged_hits(count: int, pairs: int, days: int) -> BoolArray:
    """`count` hits with `pairs` back-to-back pairs, none on the first or the last day.

    The coverage and independence statistics are the same for every such sequence.
    """
    gaps = np.where(np.arange(count) <= pairs, 1, 2)
    hits = np.zeros(days, dtype=bool)
    hits[gaps.cumsum()] = True
    return hits

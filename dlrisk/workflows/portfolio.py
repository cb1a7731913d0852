"""`dlrisk portfolio`: weights, the returns that follow from them, and the risk of the positions."""

from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.fallbacks import describe_fallback
from dlrisk.core.market import Market
from dlrisk.core.table import next_day_table
from dlrisk.data.records import pinned
from dlrisk.finance.portfolio.book import build_portfolio
from dlrisk.finance.portfolio.forecasts import Forecaster, NextRisk
from dlrisk.finance.portfolio.inputs import EQUAL, OPTIMISED, PortfolioSettings
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import Results
from dlrisk.study.forecasting import forecast_next_day
from dlrisk.study.rivals import rival_of
from dlrisk.study.settings import RunSettings
from dlrisk.workflows.given_tables import as_files
from dlrisk.workflows.publish import publish


def run_portfolio(
    prices: Any,
    settings: PortfolioSettings,
    out: Path | str | None,
    overwrite: bool = False,
    **tables: Any,
) -> Results:
    """Build a portfolio and store it. `tables` are pandas objects for keys that name files."""
    given = {key: getattr(settings, key) for key in ("assets", "options", "weights")} | tables
    given["prices"] = settings.data.file if prices is None else prices
    with output_folder(out, "portfolio", overwrite) as folder, as_files(given, folder) as files:
        settings = settings.replace(
            data=settings.data.replace(file=pinned(files["prices"])),
            assets=pinned(files["assets"]),
            options=pinned(files["options"]),
            weights=pinned(files["weights"], OPTIMISED, EQUAL),
        )
        return publish(build_portfolio(settings, _forecaster(settings)), folder)


def _forecaster(settings: PortfolioSettings) -> Forecaster:
    """The forecasts of `dlrisk forecast`. An unknown model is refused before any work."""
    specs = {name: rival_of(name) for name in settings.models}
    keys = {"levels": settings.levels, "horizon": settings.horizon, "seed": settings.seed}

    def forecast(model: str, returns: pd.Series, window: int) -> NextRisk:
        run = RunSettings.parse({**keys, "window": window, "network": "none"})
        made = forecast_next_day(Market(returns), run, [specs[model]])
        rows = next_day_table(made.returns, made.by_model, settings.horizon)
        networks = [network.facts for network in made.networks.values()]
        method_notes = [f"{model}: {each.note}" for each in made.by_model.values() if each.note]
        fallbacks = [f"{model}: {describe_fallback(by)}" for by in set(rows["fallback"]) if by]
        return NextRisk(
            rows["var"].to_numpy(),
            rows["es"].to_numpy(),
            bool(networks),
            [*(network.summary for network in networks), *method_notes],
            [*(notice for network in networks for notice in network.notices), *fallbacks],
        )

    return forecast

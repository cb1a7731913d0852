"""`portfolio`, `capital` and `credit` in Python. Keyword arguments are the command line's keys."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.frames import to_pandas
from dlrisk.storage.results import Results

Table: TypeAlias = pd.DataFrame | Path | str
Preset = str | Mapping[str, Any]


def portfolio(
    prices: Table | None = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    weights: Table | pd.Series | Mapping[str, float] = "min-variance",
    caps: Preset = "none",
    assets: Table | None = None,
    options: Table | None = None,
    min_return: float | None = None,
    window: int = 500,
    start: Any = None,
    backfill: bool = False,
    rebalance: Literal["never", "daily", "weekly", "monthly", "quarterly", "yearly"] = "never",
    value: float = 1_000_000,
    levels: Sequence[float] | float = (0.99,),
    horizon: int = 1,
    **settings: Any,
) -> Results:
    """Build a portfolio, as `dlrisk portfolio`: its weights, its returns and its VaR in money.

    Args:
        prices: A dated column for each asset, as a DataFrame or a file, or a folder with a file
            for each. None takes the 20 embedded stocks, and "example" a made-up insurer.
        out: The folder for the results, and for a copy of each DataFrame. None takes the first
            free one of runs/portfolio, runs/portfolio-2 and so on.
        overwrite: Whether to replace results that `out` already holds.
        weights: "min-variance", "equal", a weight for each asset, or a table of asset and weight.
            They sum to 1, or to about 0 for a long-short book, whose positions are `value` times
            its weights.
        caps: A preset such as "nbs", or caps such as `{"holding": 0.1}`.
        assets: A table of asset, type, group, maturity and rate. None takes every column.
        options: A table of underlying, delta, gamma and theta, for the position risk.
        min_return: The lowest mean return a year that the optimiser accepts, as 0.0221.
        window: The number of returns behind the weights, and behind the position risk.
        start: The first day of the returns. Optimised weights see only the days before it.
        backfill: Whether the returns also cover the days before `start`.
        rebalance: How often the book goes back to its weights.
        value: What the book is worth on the last day.
        levels: The levels of the position VaR and ES.
        horizon: How many days they cover, or weeks or months for such prices.
        **settings: Any other key of `dlrisk portfolio`, such as `models=["gjr-t"]`.

    Returns:
        The tables weights, caps, returns, positions, risk, contributions and notes.

    Examples:
        >>> book = dlrisk.portfolio(prices, weights={"AAPL": 0.6, "KO": 0.4}, rebalance="monthly")
        >>> book.tables["risk"]
        >>> dlrisk.forecast_next(dlrisk.read_returns(book.tables["returns"]), models=["hs"])
    """
    from dlrisk.finance.portfolio.inputs import PortfolioSettings
    from dlrisk.finance.presets import chosen
    from dlrisk.workflows.portfolio import run_portfolio

    tables, names = _split(weights=weights, assets=assets, options=options)
    keys = {
        "caps": chosen("caps", caps, "none"),
        "min_return": min_return,
        "window": window,
        "start": start,
        "backfill": backfill,
        "rebalance": rebalance,
        "value": value,
        "levels": levels,
        "horizon": horizon,
    }
    parsed = PortfolioSettings.parse(names | keys | settings)
    return run_portfolio(_source("prices", prices), parsed, out, overwrite, **tables)


def capital(
    run: Results | Path | str | None = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    value: float | None = None,
    stress: Literal["history", "model"] = "history",
    liquidity: str | Mapping[str, float] = "equity-large-cap",
    holdings: Table | None = None,
    solvency: Preset = "meza2026",
    basel: Preset = "default",
    currency: str = "EUR",
    index_excess: float = 0,
    **settings: Any,
) -> Results:
    """Turn forecasts or holdings into regulatory capital, as `dlrisk capital`.

    Args:
        run: What `dlrisk.run` returned, or its folder, for Basel, FRTB and the internal model.
            With neither a run nor holdings, the holdings are those of a made-up insurer.
        out: The folder for the results, and for a copy of each DataFrame. None takes the first
            free one of runs/capital, runs/capital-2 and so on.
        overwrite: Whether to replace results that `out` already holds.
        value: The size of the position. None takes the holdings' assets, or else 1,000,000.
        stress: "history" takes the worst year of returns, and "model" that of each model's own
            forecasts.
        liquidity: FRTB's liquidity class, or the share of the ES in each of several.
        holdings: A table of assets and liabilities, for the Solvency II standard formula.
        solvency: "meza2026" or "eu2015", or changes to one, as
            `{"name": "eu2015", "equity": {"oecd": 0.22}}`.
        basel: Changes to the Basel rules, as `{"multiplier": 3.5}`.
        currency: The reporting currency.
        index_excess: The equity index over its three-year mean, less one.
        **settings: Any other key of `dlrisk capital`.

    Returns:
        The tables basel, basel_daily, stress_windows and internal_model for a run,
            standard_formula for holdings, and notes.

    Examples:
        >>> study = dlrisk.run("prices.csv", models=["hs"], network="none")
        >>> dlrisk.capital(study, value=5e6).tables["basel"]
        >>> dlrisk.capital(holdings="example", solvency="eu2015").tables["standard_formula"]
    """
    from dlrisk.finance.capital.assessment import CapitalSettings
    from dlrisk.finance.presets import chosen
    from dlrisk.workflows.capital import run_capital

    if not isinstance(run, Results | str | os.PathLike | None):
        raise DlriskError(
            f"`run` is a {type(run).__name__}. Pass what dlrisk.run returned, or its folder. "
            "A table of holdings goes in as holdings=TABLE."
        )
    tables, names = _split(holdings=holdings)
    keys = {
        "value": value,
        "stress": stress,
        "liquidity": liquidity,
        "solvency": chosen("solvency", solvency, "meza2026"),
        "basel": chosen("basel", basel, "default"),
        "currency": currency,
        "index_excess": index_excess,
    }
    parsed = CapitalSettings.parse(names | keys | settings)
    return run_capital(_path_as_text(run), parsed, out, overwrite, **tables)


def credit(
    book: Table | None = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    transitions: Table | None = None,
    curves: Table | None = None,
    correlation: float | Table = 0.2,
    sectors: Table | None = None,
    default_rates: Table | None = None,
    spreads: Table | None = None,
    trades: Table | None = None,
    levels: Sequence[float] | float = (0.99,),
    rate: float = 0,
    **settings: Any,
) -> Results:
    """Measure credit risk, as `dlrisk credit`. Each part runs whose tables are given.

    With no table at all, every part runs on a made-up example. A matrix may have its row labels
    in the index or in the first column.

    Args:
        book: Bonds and loans, for CreditMetrics.
        out: The folder for the results, and for a copy of each DataFrame. None takes the first
            free one of runs/credit, runs/credit-2 and so on.
        overwrite: Whether to replace results that `out` already holds.
        transitions: The one-year transition matrix, which a book needs.
        curves: Forward rates by rating and year, to value a book by its coupons.
        correlation: Between the obligors' assets: a number, or a matrix by obligor.
        sectors: A correlation matrix between the book's sectors.
        default_rates: Cumulative default rates by rating and year.
        spreads: Yields, to imply default probabilities from.
        trades: Trades by counterparty, for exposure and its losses.
        levels: The levels of the credit VaR and ES. Exposure takes the highest.
        rate: Discounts the trades' losses, as 0.03.
        **settings: Any other key of `dlrisk credit`, such as `rule="nearest"`.

    Returns:
        The tables creditmetrics and obligors for a book; exposure, exposure_profile and losses
            for trades; default_rates; implied_defaults for spreads; and notes.

    Examples:
        >>> bond = {"rating": "A", "face": 100, "value_A": 99, "recovery": 0.4}
        >>> book = pd.DataFrame({"obligor": ["Utility", "Telecom"], **bond})
        >>> matrix = pd.DataFrame([[0.98, 0.02]], index=["A"], columns=["A", "D"])
        >>> risk = dlrisk.credit(book, transitions=matrix, correlation=0.3)
        >>> risk.tables["creditmetrics"]
    """
    from dlrisk.finance.credit.inputs import CreditSettings
    from dlrisk.workflows.credit import run_credit

    tables, names = _split(
        transitions=transitions,
        curves=curves,
        correlation=correlation,
        sectors=sectors,
        default_rates=default_rates,
        spreads=spreads,
        trades=trades,
    )
    parsed = CreditSettings.parse(names | {"levels": levels, "rate": rate} | settings)
    return run_credit(_source("book", book), parsed, out, overwrite, **tables)


def _split(**values: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The pandas objects, and the values that settings can hold."""
    values = {key: to_pandas(value) for key, value in values.items()}
    tables = {key: v for key, v in values.items() if isinstance(v, pd.DataFrame | pd.Series)}
    return tables, {key: _path_as_text(v) for key, v in values.items() if key not in tables}


def _source(key: str, value: Any) -> Any:
    value = to_pandas(value)
    if not isinstance(value, pd.DataFrame | pd.Series | str | os.PathLike | None):
        raise DlriskError(f"`{key}` is a {type(value).__name__}. Pass a DataFrame or a path.")
    return _path_as_text(value)


def _path_as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value

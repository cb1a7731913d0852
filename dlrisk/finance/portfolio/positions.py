"""The VaR and ES of a book's last positions, from the covariance and from past moves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent, tail_probability
from dlrisk.finance.portfolio.assets import last_positions, risk_factors
from dlrisk.finance.portfolio.inputs import FEWEST_RETURNS, Inputs, PortfolioSettings
from dlrisk.finance.portfolio.risk import (
    Positions,
    covariance,
    gbm_moves,
    normal_contributions,
    normal_moves,
    past_moves,
)
from dlrisk.finance.units import TRADING_DAYS, adjective, noun
from dlrisk.stats.empirical import var_es


def held_positions(inputs: Inputs, weights: pd.Series, settings: PortfolioSettings) -> Positions:
    """The book on the last date, with theta for the time between two quotes."""
    positions = last_positions(
        inputs.quotes, inputs.assets, settings.value * weights, inputs.options
    )
    if positions.theta:
        if inputs.frequency not in TRADING_DAYS:
            raise DlriskError("theta is by the day, and the prices are intraday. Drop that column.")
        positions = replace(positions, theta=positions.theta * TRADING_DAYS[inputs.frequency])
    return positions


def position_risk(
    inputs: Inputs, values: pd.DataFrame, positions: Positions, settings: PortfolioSettings
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables risk, contributions and positions, and the notes on how they were made."""
    days, recent = settings.horizon, slice(-settings.window - 1, None)
    factors = risk_factors(inputs.quotes, inputs.assets).to_numpy()[recent]
    if len(factors) - days < FEWEST_RETURNS:
        raise DlriskError(f"{len(factors)} quotes are too few for horizon={days}. Shorten it.")
    decay = settings.decay if settings.covariance == "ewma" else None
    returns = values.iloc[recent].pct_change().iloc[1:].to_numpy()
    at_risk = np.array([asset.type != "deposit" for asset in inputs.assets])
    of_assets = days * covariance(returns * at_risk, decay)
    of_factors = days * covariance(past_moves(factors, positions.bonds), decay)
    normal = normal_moves(of_factors, settings.scenarios, settings.seed)

    methods: dict[str, tuple[FloatArray, FloatArray] | FloatArray] = {
        "variance-covariance": (positions.money + positions.delta, of_assets),
        "delta-normal": (positions.exposures, of_factors),
        "delta-gamma": positions.quadratic_profit(normal, days),
        "historical": positions.full_profit(past_moves(factors, positions.bonds, days), days),
        "monte-carlo": positions.full_profit(gbm_moves(normal, of_factors, positions.bonds), days),
    }
    if positions.bonds.any():
        bonds = positions.bonds_only()
        methods["duration (bonds only)"] = (bonds.exposures, of_factors)
        methods["duration-convexity (bonds only)"] = bonds.quadratic_profit(normal, days)
    risk = [
        (method, level, *_var_es(profit, level))
        for level in settings.levels
        for method, profit in methods.items()
    ]
    contributions = []
    for level in settings.levels:
        var, es = normal_contributions(positions.money + positions.delta, of_assets, level)
        shares = {"asset": values.columns, "level": level, "var": var + 0, "es": es + 0}
        contributions.append(pd.DataFrame(shares))
    tables = {
        "risk": pd.DataFrame(risk, columns=["method", "level", "var", "es"]),
        "contributions": pd.concat(contributions, ignore_index=True),
        "positions": _positions_table(inputs, positions, settings.value),
    }
    return tables, _notes(inputs, positions, len(factors) - 1, settings)


def _var_es(
    profit: tuple[FloatArray, FloatArray] | FloatArray, level: float
) -> tuple[float, float]:
    """Of a normal profit, given as exposures and their covariance, or else of scenarios."""
    if isinstance(profit, tuple):
        var, es = normal_contributions(*profit, level)
        return float(var.sum()), float(es.sum())
    return var_es(profit, level)


def _positions_table(inputs: Inputs, positions: Positions, value: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "asset": [asset.asset for asset in inputs.assets],
            "group": [asset.group for asset in inputs.assets],
            "value": positions.money,
            "last_weight": positions.money / value,
        }
    )
    if positions.bonds.any():
        table["duration"] = pd.Series(positions.duration).where(positions.bonds)
        table["convexity"] = pd.Series(positions.convexity).where(positions.bonds)
    if inputs.options:
        table["option_delta"] = positions.delta
    return table


def _notes(
    inputs: Inputs, positions: Positions, returns: int, settings: PortfolioSettings
) -> list[str]:
    days, period = settings.horizon, noun(inputs.frequency)
    estimator = f"EWMA ({settings.decay:g})" if settings.covariance == "ewma" else "sample"
    notes = [
        f"The historical method takes the last {returns:,} {adjective(inputs.frequency)} returns. "
        f"The normal methods and Monte Carlo take their {estimator} covariance and a mean of zero; "
        f"delta-gamma, convexity and Monte Carlo draw {settings.scenarios:,} scenarios."
    ]
    if days > 1:
        notes.append(
            f"For {days} {period}s the covariance is multiplied by {days}, and the historical "
            f"method takes overlapping {days}-{period} moves."
        )
    if positions.bonds.any():
        notes.append(
            "A bond is worth face / (1 + d k / 365) and a deposit 1 + d k / 365 (Meza 2026): "
            "simple interest, no coupons. In the position risk, simulated yields are normal and a "
            "deposit is riskless."
        )
    if inputs.options:
        notes.append("Options enter the position risk by their greeks, and not the returns.")
    if positions.theta and inputs.frequency != "day":
        notes.append(f"A {period} has {TRADING_DAYS[inputs.frequency]} days of theta.")
    level = settings.levels[-1]
    if (returns - days + 1) * tail_probability(level) < 1:
        notes.append(f"At {percent(level)} the historical figure is merely the worst move seen.")
    return notes

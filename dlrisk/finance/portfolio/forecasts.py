"""Today's risk by forecasting models, on the history of the book revalued at today's positions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.finance.portfolio.assets import risk_factors
from dlrisk.finance.portfolio.inputs import Inputs, PortfolioSettings
from dlrisk.finance.portfolio.risk import Positions, at_latest_volatility, past_moves, tail_shares
from dlrisk.finance.units import TRADING_DAYS, adjective

_WINDOWS = (500, 250)  # the longest that the history allows
_SHARE_DAYS = 1000  # enough for ten days in a 1% tail
_NO_MOVE = 1e-12  # of the gross exposure: a hedged book's rounding errors


class NextRisk(NamedTuple):
    """One model's forecast after a series' last return, as losses at each level."""

    var: FloatArray
    es: FloatArray
    is_network: bool
    notes: list[str]
    notices: list[str]


Forecaster = Callable[[str, pd.Series, int], NextRisk]  # of a model's name, returns and a window


@dataclass
class ForecastRisk:
    """Rows for the table `risk`, columns for `contributions`, and what a reader must know."""

    risk: list[tuple[str, float, float, float]] = field(default_factory=list)
    contributions: dict[str, FloatArray] = field(default_factory=dict)  # by level, then by asset
    networks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def forecast_risk(
    inputs: Inputs, positions: Positions, settings: PortfolioSettings, forecaster: Forecaster
) -> ForecastRisk:
    """Each of `settings.models` that the history allows. The others get a notice."""
    found, names = ForecastRisk(), " and ".join(settings.models)
    factors = risk_factors(inputs.quotes, inputs.assets)
    profits = positions.profits(past_moves(factors.to_numpy(), positions.bonds))
    # A book with no net value has no return of its own, so the unit is the gross exposure.
    gross = max(settings.value, np.abs(positions.money).sum() + np.abs(positions.delta).sum())
    returns = pd.Series(profits.sum(axis=1) / gross, factors.index[1:], name="return")
    spaced = f"{adjective(inputs.frequency)} returns"
    if not (window := next((each for each in _WINDOWS if each <= len(returns)), 0)):
        found.notices.append(
            f"The history is too short for {names}: it has {len(returns):,} {spaced}, and "
            f"{_WINDOWS[-1]} are needed. The other methods are given."
        )
        return found
    if np.ptp(returns.iloc[-window:]) < _NO_MOVE:
        found.notices.append(f"The book's value does not move, so {names} cannot be estimated.")
        return found
    scenarios = at_latest_volatility(profits[-_SHARE_DAYS:], settings.decay)
    shares = np.array([tail_shares(scenarios, level) for level in settings.levels])
    theta = _theta(inputs) * settings.horizon
    for model in settings.models:
        try:
            made = forecaster(model, returns, window)
        except DlriskError as error:
            found.notices.append(f"{model} is left out, and the other methods are given. {error}")
            continue
        var, es = (gross * loss - theta.sum() for loss in (made.var, made.es))
        found.risk += zip([model] * len(var), settings.levels, var, es, strict=True)
        found.contributions[model] = (gross * made.es[:, None] * shares - theta).ravel() + 0
        found.networks += [model] * made.is_network
        found.notes += made.notes
        found.notices += made.notices
    if found.risk:
        found.notes.insert(
            0,
            f"For {' and '.join(found.contributions)}, today's positions are revalued on each of "
            f"{len(returns):,} past {spaced}, and that series is forecast with a window of "
            f"{window}. Their ES is split by each position's mean loss in the book's tail, over "
            f"the last {len(scenarios):,} returns scaled to each position's latest volatility.",
        )
    return found


def _theta(inputs: Inputs) -> FloatArray:
    """By asset, the gain of its options from one quote to the next."""
    by_asset = [
        sum(option.theta for option in inputs.options if option.underlying == asset.asset)
        for asset in inputs.assets
    ]
    return np.array(by_asset, float) * TRADING_DAYS.get(inputs.frequency, 0)

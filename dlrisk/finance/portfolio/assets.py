"""What a book's assets are, and how their quotes become values."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import Settings
from dlrisk.data.settings import Text
from dlrisk.finance.portfolio.risk import Positions
from dlrisk.finance.units import not_percent

# Bonds and deposits by simple interest, as in Meza (2026). Rates are fractions a year.

DAYS_A_YEAR = 365


def bond_value(rate: FloatArray, days: FloatArray) -> FloatArray:
    """1 / (1 + d k / 365) per unit of face, with yield k and d days to maturity."""
    return 1 / (1 + days * rate / DAYS_A_YEAR)


def bond_duration(rate: FloatArray, days: FloatArray) -> FloatArray:
    """The modified duration -V'(k) / V of `bond_value`: t / (1 + t k), with t in years."""
    return days / DAYS_A_YEAR * bond_value(rate, days)


def deposit_value(rates: pd.Series) -> pd.Series:
    """1 + d k / 365, d days after the first date. Each rate is earned until the next date."""
    days = rates.index.to_series().diff() / pd.Timedelta("1D")
    return 1 + (rates.shift() * days / DAYS_A_YEAR).fillna(0).cumsum()


Rate = Annotated[float, not_percent(0.5), Field(gt=-0.5, lt=0.5)]


class Asset(Settings):
    """A price is quoted as it is. A bond or a deposit is quoted by its yearly rate."""

    asset: Text
    type: Literal["price", "bond", "deposit"] = "price"
    group: Text = ""
    maturity: date | None = None
    rate: Rate | None = None  # a fixed rate, in place of quotes

    @field_validator("type", mode="before")
    @classmethod
    def _in_any_case(cls, kind: object) -> str:
        return str(kind).lower()

    @model_validator(mode="after")
    def _check_needs(self) -> Self:
        if self.type == "bond" and self.maturity is None:
            raise DlriskError(f"The bond {self.asset} needs a maturity, such as 2030-06-30.")
        if self.type == "price" and (self.maturity, self.rate) != (None, None):
            raise DlriskError(
                f"{self.asset} has a rate or maturity. Set its type: bond or deposit."
            )
        return self


class Option(Settings):
    """The greeks of a whole position: per unit of the underlying's price, and theta per day."""

    underlying: Text
    delta: float
    gamma: float = 0
    theta: float = 0


class Weight(Settings):
    asset: Text
    weight: float
    estimated_to: date | None = None  # the last day that the weights have seen


def asset_values(quotes: pd.DataFrame, assets: Sequence[Asset]) -> pd.DataFrame:
    """The value of one unit of each asset, from aligned quotes."""
    values = pd.DataFrame({asset.asset: _value(quotes[asset.asset], asset) for asset in assets})
    for name, value in values.items():
        if len(wrong := value[~((value > 0) & np.isfinite(value))]):
            raise DlriskError(
                f"{name} is worth {wrong.iloc[0]:g} on {wrong.index[0]:%Y-%m-%d}. Give prices, not "
                "returns; a column of yields needs the type bond in assets=FILE."
            )
    return values


def risk_factors(quotes: pd.DataFrame, assets: Sequence[Asset]) -> pd.DataFrame:
    """Prices and yields. A deposit's value has no market risk, so its factor stands still."""
    factors = quotes[[asset.asset for asset in assets]].copy()
    factors[[asset.asset for asset in assets if asset.type == "deposit"]] = 1.0
    return factors


def last_positions(
    quotes: pd.DataFrame, assets: Sequence[Asset], money: pd.Series, options: Sequence[Option]
) -> Positions:
    """The book on the last date of the quotes, with a factor for each of `assets`."""
    names, last = [asset.asset for asset in assets], quotes.iloc[-1]
    duration, delta, gamma = np.zeros((3, len(names)))
    for factor, asset in enumerate(assets):
        if asset.type == "bond":
            days = _days_left(quotes.index, asset)[-1]
            duration[factor] = bond_duration(last[asset.asset], days)
    for option in options:
        factor, price = names.index(option.underlying), last[option.underlying]
        if assets[factor].type != "price":
            raise DlriskError(f"{option.underlying} is quoted by a rate. An option needs a price.")
        delta[factor] += option.delta * price
        gamma[factor] += option.gamma * price**2
    held = money.reindex(names, fill_value=0).to_numpy()
    return Positions(held, duration, delta, gamma, sum(option.theta for option in options))


def _value(quotes: pd.Series, asset: Asset) -> pd.Series:
    if asset.type == "bond":
        return bond_value(quotes, _days_left(quotes.index, asset))
    return deposit_value(quotes) if asset.type == "deposit" else quotes


def _days_left(dates: pd.DatetimeIndex, bond: Asset) -> np.ndarray:
    days = (pd.Timestamp(bond.maturity) - dates.normalize()).days.to_numpy()
    if days[-1] <= 0:
        raise DlriskError(
            f"{bond.asset} matures on {bond.maturity}, before the prices end. "
            "Leave it out, or set an earlier data.end."
        )
    return days

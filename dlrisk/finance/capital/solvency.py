"""The solvency capital requirement for market risk, by the standard formula or a model.

They follow Meza (2026) and Delegated Regulation (EU) 2015/35, whose articles the docstrings name.
A discounted holding counts as one payment at its duration.
"""

import math
import re
import unicodedata
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings
from dlrisk.data.settings import Text
from dlrisk.finance.capital.solvency_rules import (
    RATINGS,
    UNRATED,
    Concentration,
    Equity,
    Fraction,
    Illiquidity,
    Interest,
    Property,
    SolvencyRules,
    Spread,
)
from dlrisk.finance.units import not_percent

Type = Literal[
    "bond",
    "government",  # outside the EU, in its own currency
    "eu-government",
    "deposit",
    "structured",
    "credit-derivative",
    "credit-hedge",
    "equity-oecd",
    "equity-other",
    "property-residential",
    "property-commercial",
    "cash",
    "liability",
]
Rate = Annotated[float, not_percent(0.5), Field(gt=-0.25, lt=0.5)]

DISCOUNTED = ("bond", "government", "eu-government", "deposit", "structured", "liability")


class Holding(Settings):
    """`value` is the market value in the reporting currency. A liability's is positive too."""

    name: Text
    type: Type
    value: float
    issuer: Text | None = None  # the name, if empty
    rating: str = UNRATED
    currency: str | None = None  # the reporting currency, if empty
    duration: NonNegativeFloat | None = None
    rate: Rate | None = None  # risk-free, at that duration
    spread_shock: Fraction | None = None  # replaces the table's
    notional: float | None = None  # of a credit derivative: protection sold is positive
    spread: Fraction | None = None  # of a credit derivative's underlying
    illiquidity: Fraction = 0  # the share of the illiquidity premium in a liability's discount rate

    @field_validator("type", mode="before")
    @classmethod
    def _in_any_case(cls, kind: object) -> str:
        return "-".join(str(kind).lower().split())

    @field_validator("rating")
    @classmethod
    def _without_notch(cls, rating: str) -> str:
        letters = re.sub(r"[+-]$", "", rating.upper())
        if letters in ("NR", UNRATED.upper()):
            return UNRATED
        if letters not in (*RATINGS, "CC", "C", "D"):
            raise unknown("rating", rating, [], f"Write one of {', '.join(RATINGS)}, or nothing.")
        return letters if letters in RATINGS else RATINGS[-1]

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, currency: str | None) -> str | None:
        """Any other spelling of the reporting currency would be charged as a foreign one."""
        code = currency and unicodedata.normalize("NFKC", currency).upper().strip(". ")
        if code and not re.fullmatch("[A-Z]{3}", code):
            raise ValueError("Write the currency as its three-letter code, such as EUR")
        return code

    @model_validator(mode="after")
    def _check_needs(self) -> Self:
        needs = ["duration", "rate"] if self.type in DISCOUNTED else []
        if self.type == "credit-derivative":
            needs = ["duration", "notional", "spread"]
        if missing := [column for column in needs if getattr(self, column) is None]:
            raise DlriskError(f"{self.name}, of type {self.type}, needs {' and '.join(missing)}.")
        if self.value < 0 and not self.type.startswith("credit-"):
            raise DlriskError(f"{self.name} is negative. Write a debt as a positive liability.")
        return self

    @property
    def net_value(self) -> float:
        """What it adds to assets less liabilities."""
        return -self.value if self.type == "liability" else self.value


# The market-risk sub-modules. Each is a loss of own funds.

Scenario = Literal["up", "down"]

# Cash at bank and derivatives belong to the counterparty default module (Article 189(2)).
_OUTSIDE_CONCENTRATION = ("cash", "credit-derivative", "credit-hedge", "liability")


def total_assets(holdings: Sequence[Holding]) -> float:
    """The value of all but the debts."""
    return sum(max(holding.net_value, 0) for holding in holdings)


def spread_charge(holdings: Sequence[Holding], rules: Spread) -> float:
    """Σ value * shock over bonds and tranches, plus the derivatives' worse direction."""
    widening = narrowing = 0.0
    for holding in holdings:
        if holding.type == "credit-derivative":
            sensitivity = (holding.notional or 0) * (holding.duration or 0)
            widening += sensitivity * rules.widening[holding.rating]
            narrowing -= sensitivity * rules.narrowing * (holding.spread or 0)
    bonds = sum(holding.value * _spread_shock(holding, rules) for holding in holdings)
    return bonds + max(widening, narrowing, 0)


def equity_adjustment(rules: Equity, index_excess: float) -> float:
    """share * ((I - Ī) / Ī - offset) of the index, within its limit (Article 172)."""
    adjustment = rules.dampener_share * (index_excess - rules.dampener_offset)
    return float(np.clip(adjustment, -rules.dampener_limit, rules.dampener_limit))


def equity_charge(holdings: Sequence[Holding], rules: Equity, index_excess: float = 0) -> float:
    """The losses on both types of equity, correlated. The adjustment adds to both shocks."""
    dampener = equity_adjustment(rules, index_excess)
    oecd = _value_of(holdings, "equity-oecd") * (rules.oecd + dampener)
    other = _value_of(holdings, "equity-other") * (rules.other + dampener)
    return _combined(oecd, other, rules.correlation)


def property_charge(holdings: Sequence[Holding], rules: Property) -> float:
    """Residential and commercial losses, correlated."""
    residential = _value_of(holdings, "property-residential") * rules.residential
    commercial = _value_of(holdings, "property-commercial") * rules.commercial
    return _combined(residential, commercial, rules.correlation)


def interest_charge(
    holdings: Sequence[Holding], rules: Interest, scenario: Scenario, currency: str = "EUR"
) -> float:
    """Each risk-free rate moves by its maturity's shock times itself (Articles 165 to 167).

    It rises by `least_rise` at least, and does not fall if it is negative. With `by_currency`, a
    gain in one currency offsets no loss in another.
    """
    losses: dict[str, float] = defaultdict(float)
    for holding in holdings:
        if holding.type in DISCOUNTED:
            rate, years = holding.rate or 0, holding.duration or 0
            if scenario == "up":
                move = max(abs(rate) * np.interp(years, rules.years, rules.up), rules.least_rise)
            else:
                move = -max(rate, 0) * np.interp(years, rules.years, rules.down)
            pool = (holding.currency or currency) if rules.by_currency else currency
            losses[pool] += _repricing_loss(holding, rate, rate + float(move))
    return sum(max(loss, 0) for loss in losses.values())


def illiquidity_charge(holdings: Sequence[Holding], rules: Illiquidity, currency: str) -> float:
    """A liability's rate falls from r + w premium to r + (1 - fall) w premium."""
    loss = 0.0
    for holding in holdings:
        discounted = holding.type == "liability" and (holding.duration or 0) < rules.years
        if discounted and holding.illiquidity:
            own = holding.currency or currency
            if own not in rules.premiums:
                raise DlriskError(
                    f"{holding.name} needs the illiquidity premium of {own}. "
                    f"Supply it as +solvency.illiquidity.premiums.{own}=NUMBER."
                )
            rate, premium = holding.rate or 0, holding.illiquidity * rules.premiums[own]
            loss += _repricing_loss(holding, rate + premium, rate + (1 - rules.fall) * premium)
    return loss


def currency_charge(holdings: Sequence[Holding], shock: float, currency: str) -> float:
    """The worse direction for the net position in each foreign currency, summed."""
    net: dict[str, float] = defaultdict(float)
    for holding in holdings:
        net[holding.currency or currency] += holding.net_value
    return shock * sum(abs(value) for name, value in net.items() if name != currency)


def concentration_charge(holdings: Sequence[Holding], rules: Concentration) -> float:
    """√Σ (g_i max(E_i - threshold_i * base, 0))² over issuers and properties (Articles 182-187)."""
    base = [holding for holding in holdings if holding.type not in _OUTSIDE_CONCENTRATION]
    names: dict[tuple[str, str], list[Holding]] = defaultdict(list)
    for holding in base:
        if holding.type != "eu-government" and holding.value > 0:
            family = holding.type.partition("-")[0]
            kind = family if family in ("government", "property") else "issuer"
            names[kind, holding.issuer or holding.name].append(holding)
    assets, charges = total_assets(base), []
    for (kind, _), own in names.items():
        step = _credit_quality_step(own, rules.unrated_step)
        factors = rules.government_factors if kind == "government" else rules.factors
        threshold, factor = rules.thresholds[step], factors[step]
        if kind == "property":
            threshold, factor = rules.property_threshold, rules.property_factor
        exposure = sum(holding.value for holding in own)
        charges.append(factor * max(exposure - threshold * assets, 0))
    return math.hypot(*charges)


def _spread_shock(holding: Holding, rules: Spread) -> float:
    if holding.spread_shock is not None:
        return holding.spread_shock
    duration = max(holding.duration or 0, rules.min_duration)
    if holding.type == "structured":
        return _tranche_shock(holding, duration, rules)
    if holding.type not in ("bond", "deposit", "government"):
        return 0.0
    curve = rules.bond[holding.rating]
    if holding.type == "government":
        curve = rules.government.get(holding.rating, curve)
    band = max(bisect_left(rules.bands, duration) - 1, 0)
    return min(curve.base[band] + curve.slope[band] * (duration - rules.bands[band]), 1)


def _tranche_shock(holding: Holding, duration: float, rules: Spread) -> float:
    """min(b * duration, 1), where the calibration has a b for its rating (Article 178(8))."""
    if holding.rating == UNRATED:
        return rules.unrated_tranche
    if rules.tranche_slopes is None:
        raise DlriskError(
            f"{holding.name} needs spread_shock: this calibration has no table for rated tranches. "
            "Fill in that column, or use solvency=eu2015."
        )
    return min(rules.tranche_slopes[RATINGS.index(holding.rating)] * duration, 1)


def _credit_quality_step(holdings: Sequence[Holding], unrated_step: int) -> int:
    """The value-weighted step, rounded up (Article 182(4))."""
    steps = [unrated_step if h.rating == UNRATED else RATINGS.index(h.rating) for h in holdings]
    return math.ceil(round(np.average(steps, weights=[h.value for h in holdings]), 9))


def _repricing_loss(holding: Holding, before: float, after: float) -> float:
    return holding.net_value * (1 - ((1 + before) / (1 + after)) ** (holding.duration or 0))


def _value_of(holdings: Sequence[Holding], kind: str) -> float:
    return sum(holding.value for holding in holdings if holding.type == kind)


def _combined(first: float, second: float, correlation: float) -> float:
    return math.sqrt(first**2 + 2 * correlation * first * second + second**2)


SCR_LEVEL = 0.995


def standard_formula(
    holdings: Sequence[Holding],
    rules: SolvencyRules,
    currency: str = "EUR",
    index_excess: float = 0,
) -> pd.DataFrame:
    """The charges s, the diversification and the total √(s'Cs), for rates up and down."""
    charges = {
        "spread": spread_charge(holdings, rules.spread),
        "equity": equity_charge(holdings, rules.equity, index_excess),
        "property": property_charge(holdings, rules.property),
        "concentration": concentration_charge(holdings, rules.concentration),
        "currency": currency_charge(holdings, rules.currency, currency),
    }
    if rules.illiquidity:
        charges["illiquidity"] = illiquidity_charge(holdings, rules.illiquidity, currency)
    scenarios: dict[Scenario, FloatArray] = {
        "up": np.array(rules.correlation_up),
        "down": np.array(rules.correlation_down),
    }
    columns = {}
    for scenario, correlation in scenarios.items():
        charges["interest"] = interest_charge(holdings, rules.interest, scenario, currency)
        vector = np.array([charges[module] for module in rules.modules()])
        total = np.sqrt(max(vector @ correlation @ vector, 0))
        columns[f"rates_{scenario}"] = [*vector, total - vector.sum(), total]
    rows = pd.Index([*rules.modules(), "diversification", "total"], name="module")
    return pd.DataFrame(columns, rows)


def binding_scenario(table: pd.DataFrame, rules: SolvencyRules) -> str:
    """The column of `standard_formula` whose total is the requirement.

    Meza (2026) takes the larger total. The Regulation takes the larger interest charge, even
    where that gives the smaller total (Articles 164(3) and 165).
    """
    ranks = table.loc[[rules.interest.scenario_by, "total"]]
    return max(ranks, key=lambda scenario: tuple(ranks[scenario]))


def one_year_loss(
    var: FloatArray,
    horizon: int = 1,
    short: bool = False,
    periods_a_year: int = 250,
    simple: bool = False,
) -> FloatArray:
    """The share of a position lost in a year, from a VaR over `horizon` periods.

    The VaR of log returns is scaled by √(periods / horizon), which holds for independent normal
    returns without drift. A long position then loses 1 - exp(-VaR), and a short one exp(VaR) - 1.
    """
    var = np.maximum(var, 0)
    if simple:
        with np.errstate(divide="ignore"):
            var = np.log1p(var) if short else -np.log1p(-np.minimum(var, 1))
    scaled = var * np.sqrt(periods_a_year / horizon)
    return np.expm1(scaled) if short else -np.expm1(-scaled)

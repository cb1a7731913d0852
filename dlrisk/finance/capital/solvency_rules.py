"""The shape of a calibration of the standard formula. conf/solvency/ holds the values."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import Settings
from dlrisk.finance.correlation import check_correlation
from dlrisk.finance.presets import preset
from dlrisk.finance.units import not_percent

MODULES = ("spread", "equity", "interest", "property", "concentration", "currency", "illiquidity")
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
UNRATED = "unrated"

Fraction = Annotated[float, not_percent(), Field(ge=0, le=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
ByRating = Annotated[tuple[Fraction, ...], Field(min_length=len(RATINGS), max_length=len(RATINGS))]


class Equity(Settings):
    oecd: Fraction
    other: Fraction
    correlation: Correlation
    dampener_limit: Fraction
    dampener_share: Fraction = 1
    dampener_offset: float = 0


class Property(Settings):
    residential: Fraction
    commercial: Fraction
    correlation: Correlation


class Illiquidity(Settings):
    fall: Fraction
    premiums: dict[str, Fraction]
    years: float


class Interest(Settings):
    years: tuple[float, ...]
    up: tuple[float, ...]
    down: tuple[float, ...]
    least_rise: Fraction = 0.01
    by_currency: bool = False
    scenario_by: Literal["total", "interest"] = "total"

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        _check_steps("solvency.interest.years", self.years, [self.up, self.down])
        return self


class SpreadCurve(Settings):
    base: tuple[Fraction, ...]
    slope: tuple[Fraction, ...]


class Spread(Settings):
    bands: tuple[float, ...]
    min_duration: float
    bond: dict[str, SpreadCurve]
    government: dict[str, SpreadCurve]
    unrated_tranche: Fraction
    tranche_slopes: ByRating | None = None
    widening: dict[str, Fraction]
    narrowing: Fraction

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        curves = [*self.bond.values(), *self.government.values()]
        rows = [row for curve in curves for row in (curve.base, curve.slope)]
        _check_steps("solvency.spread.bands", self.bands, rows)
        if missing := {*RATINGS, UNRATED} - (self.bond.keys() & self.widening.keys()):
            raise DlriskError(f"solvency.spread needs {min(missing)} under bond and widening.")
        return self


class Concentration(Settings):
    thresholds: ByRating
    factors: ByRating
    government_factors: ByRating
    unrated_step: int = Field(5, ge=0, lt=len(RATINGS))
    property_threshold: Fraction
    property_factor: Fraction


class SolvencyRules(Settings):
    """Shocks and correlations, with a label that says where they come from."""

    source: str
    correlation_up: tuple[tuple[float, ...], ...]
    correlation_down: tuple[tuple[float, ...], ...]
    equity: Equity
    property: Property
    currency: Fraction
    illiquidity: Illiquidity | None
    interest: Interest
    spread: Spread
    concentration: Concentration

    @model_validator(mode="after")
    def _check_correlations(self) -> Self:
        modules = self.modules()
        for key in ("correlation_up", "correlation_down"):
            rows = getattr(self, key)
            if any(len(row) != len(modules) for row in rows):
                raise DlriskError(f"Each row of solvency.{key} needs {', '.join(modules)}.")
            check_correlation(np.array(rows), modules, f"solvency.{key}")
        return self

    def modules(self) -> tuple[str, ...]:
        """The sub-modules, in the order of the correlations' rows."""
        return MODULES if self.illiquidity else MODULES[:-1]

    @classmethod
    def shipped(cls, name: str = "meza2026") -> Self:
        """A calibration of conf/solvency/."""
        return cls.parse(preset("solvency", name))


def _check_steps(key: str, steps: tuple[float, ...], rows: list[tuple[float, ...]]) -> None:
    if not steps or (np.diff(steps) <= 0).any() or any(len(row) != len(steps) for row in rows):
        raise DlriskError(f"{key} must rise, and each of its shocks needs as many entries.")

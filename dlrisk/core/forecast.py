"""Forecasters, classical or neural: what they are asked, what they need and what they answer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from dlrisk.core.arrays import FloatArray, IntArray, StrArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market
from dlrisk.core.settings import Settings


class Schedule(Settings):
    """Which past a forecast is estimated on, and how far ahead it looks."""

    window: int = Field(500, ge=20)
    expanding: bool = False
    refit: int = Field(1, ge=1)
    horizon: int = Field(1, ge=1)
    scaling: Literal["simulation", "sqrt"] = "simulation"
    seed: int = Field(0, ge=0)


class Distribution(ABC):
    """One forecast distribution of the return for each day.

    `days` are positions in the return series. Both methods work element by element on flat
    arrays of one length, in which a day may repeat. A subclass that is a frozen dataclass of
    arrays and plain values can be cached.
    """

    @abstractmethod
    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        """The probability of a return at or below `returns`."""

    @abstractmethod
    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        """The return at each lower-tail probability."""

    @property
    def is_whole(self) -> bool:
        """Whether it forecasts every quantile, and not only those of the lower tail."""
        return True

    def quantile_table(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        """A row of the same quantiles for each of the ascending `days`, to about four digits."""
        flat = self.quantile(days.repeat(len(probabilities)), np.tile(probabilities, len(days)))
        return flat.reshape(len(days), -1)

    def log_density(self, days: IntArray, returns: FloatArray) -> FloatArray | None:
        """The logarithm of the density at `returns`, or None for a law that has no density."""
        return None

    def draw(self, days: IntArray, rng: np.random.Generator) -> FloatArray:
        """One random return for each entry of `days`."""
        return self.quantile(days, rng.random(len(days)))


@dataclass(frozen=True)
class Forecast:
    """One model's forecasts, as losses in the unit of the returns.

    Row i is for day `start + i` and uses only the returns before that day. With n returns the
    last row is for day n, the next day, whose return is not known yet. With a horizon of h days,
    a row is for the sum of the h returns from its day on.
    """

    start: int
    levels: tuple[float, ...]
    var: FloatArray  # (days, levels)
    es: FloatArray  # (days, levels)
    distribution: Distribution | None = None
    sigma: FloatArray | None = None  # (days,) the forecast standard deviation
    fallback: StrArray | None = None  # (days,) what replaced a failed fit, else ""
    note: str = ""  # what a reader must know about the method, such as its horizon scaling

    @property
    def days(self) -> IntArray:
        """The position in the return series of each row."""
        return np.arange(self.start, self.start + len(self.var))

    def since(self, day: int) -> Self:
        """The rows from `day` on."""
        if day < self.start:
            raise IndexError(f"day {day} is before the first forecast, day {self.start}")
        rows = slice(day - self.start, None)
        return replace(
            self,
            start=day,
            var=self.var[rows],
            es=self.es[rows],
            sigma=None if self.sigma is None else self.sigma[rows],
            fallback=None if self.fallback is None else self.fallback[rows],
        )

    def at(self, levels: tuple[float, ...]) -> Self:
        """The columns of some of its levels."""
        columns = [self.levels.index(level) for level in levels]
        return replace(self, levels=levels, var=self.var[:, columns], es=self.es[:, columns])


def checked_returns(returns: FloatArray, window: int) -> FloatArray:
    """A copy as floats, of one finite series that fills a window."""
    values = np.array(returns, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise DlriskError("The returns must be one series of finite numbers. Drop any gaps first.")
    if len(values) < window:
        raise DlriskError(
            f"The series has {len(values)} returns, too few for a window of {window}. "
            "Give more data, or set a shorter window."
        )
    return values


def horizon_returns(returns: FloatArray, horizon: int) -> FloatArray:
    """For each day that has them, the sum of the `horizon` returns from that day on."""
    return np.lib.stride_tricks.sliding_window_view(returns, horizon).sum(axis=1)


@dataclass(frozen=True)
class Request:
    """What a forecaster is asked for: the lower tail at `levels`, on a schedule."""

    levels: tuple[float, ...]
    schedule: Schedule
    distribution: bool = True  # false where only VaR and ES will be used


@dataclass(frozen=True)
class Needs:
    """What must be at hand before a forecaster runs. A study makes each thing once."""

    filters: Mapping[Any, Schedule] = field(default_factory=dict)  # GARCH specs, to be rolled
    forecasters: Mapping["Forecaster", Request] = field(default_factory=dict)
    parts: tuple[str, ...] = ()  # of the Market, of which it needs at least one


@dataclass(frozen=True)
class Resources:
    """What a forecaster needs, and the circumstances of the study."""

    market: Market
    fits: Mapping[Any, Any] = field(default_factory=dict)  # by GARCH spec
    forecasts: Mapping[str, Forecast] = field(default_factory=dict)  # by label
    test_start: int | None = None  # nothing may be learnt from this day on; None leaves it open
    cache: Path | None = None
    audit: bool = False  # whether users' code is checked for look-ahead


class Forecaster(ABC):
    """A classical model, a combination, a network or a user's model."""

    label: str
    parallel = False  # whether it may run beside others, off the main thread

    @abstractmethod
    def needs(self, request: Request) -> Needs:
        """What it needs in order to answer a request."""

    def first_day(self, schedule: Schedule) -> int:
        """The number of returns that it needs before it can forecast."""
        return schedule.window

    def check(self, market: Market, request: Request, audit: bool) -> None:  # noqa: B027
        """Raise now for whatever would otherwise fail only after long work."""

    @abstractmethod
    def forecast(self, request: Request, resources: Resources) -> Forecast:
        """A row for each day from its own first one to the day after the last return."""


def default_test_days(days: int) -> int:
    """How many of the days with forecasts are kept for the test, where no start is given."""
    return round(0.3 * days)

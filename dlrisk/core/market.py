"""One series, with all that is known about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.frames import to_pandas
from dlrisk.core.hashing import content_hash

BARS = ("open", "high", "low", "volume")
PARTS = (*BARS, "realised", "covariates")
# The most calendar days that usually lie between two observations.
_FREQUENCIES = {"intraday": 0.8, "day": 4, "week": 10, "fortnight": 20, "month": 45, "quarter": 135}


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """A return series, and whatever else is known on each of its days.

    Every part has the index of `returns`, and NaN where a day has no value. A row holds what
    was known at that day's close, so a forecast for day t may read the rows before t.
    `market[a:b]` gives some days, by position.

    Attributes:
        returns: The returns, by date or else by position.
        open: The opening price over the same day's close. As ratios, bars are the same under
            any adjustment for splits and dividends.
        high: The highest price over the same day's close.
        low: The lowest price over the same day's close.
        volume: The number of units traded.
        realised: The day's realised variance, in the square of the returns' unit.
        covariates: Other series, one in each column, already lagged.
        alignments: For each covariate, a sentence on how it was matched to the days.

    Examples:
        >>> market = dlrisk.read_market("prices.csv")
        >>> daily_range = np.log(market.high / market.low)
    """

    returns: pd.Series
    open: pd.Series | None = None
    high: pd.Series | None = None
    low: pd.Series | None = None
    volume: pd.Series | None = None
    realised: pd.Series | None = None
    covariates: pd.DataFrame | None = None
    alignments: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        returns = _locked(pd.Series(to_pandas(self.returns)))
        object.__setattr__(self, "returns", returns)
        for name in self.parts:
            part = to_pandas(getattr(self, name))
            if not isinstance(part, pd.Series | pd.DataFrame) or not part.index.equals(
                returns.index
            ):
                raise DlriskError(f"Give a Market its {name} in pandas, on the returns' index.")
            object.__setattr__(
                self, name, _locked(pd.DataFrame(part) if name == "covariates" else part)
            )

    def __len__(self) -> int:
        return len(self.returns)

    def __getitem__(self, days: slice) -> Self:
        if not isinstance(days, slice):
            raise DlriskError("A Market takes a span, as in market[:500]. Parts are attributes.")
        return self._with_each(lambda part: part.iloc[days])

    def __repr__(self) -> str:
        span = f", {self.dates[0]:%F} to {self.dates[-1]:%F}" if self.is_dated and len(self) else ""
        parts = f", with {', '.join(self.parts)}" if self.parts else ""
        return f"<Market: {len(self):,} returns{span}{parts}>"

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of what it holds besides the returns."""
        return tuple(name for name in PARTS if getattr(self, name) is not None)

    @property
    def is_dated(self) -> bool:
        """Whether its index holds dates."""
        return isinstance(self.returns.index, pd.DatetimeIndex)

    @cached_property
    def dates(self) -> Any:
        """The calendar day of each return as a DatetimeIndex, or None if it has no dates."""
        return self.returns.index.tz_localize(None).normalize() if self.is_dated else None

    @cached_property
    def frequency(self) -> str:
        """What one return spans: intraday, day, week, fortnight, month, quarter or year.

        A series without dates counts as daily.
        """
        return frequency_of(self.returns.index)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for the same data. It is of single precision, since CPUs differ in the last bit."""
        index = self.returns.index
        days = index.tz_localize(None).as_unit("s").asi8 if self.is_dated else index.to_numpy("i8")
        values = {
            name: np.nan_to_num(getattr(self, name).to_numpy(np.float32) + 0, nan=-np.inf)
            for name in ("returns", *self.parts)
        }
        labels = [] if self.covariates is None else list(map(str, self.covariates))
        return content_hash(days, values, labels)

    def mirrored(self) -> Self:
        """The market as a short position sees it: returns negated, and high and low swapped."""
        sources = {"open": self.open, "high": self.low, "low": self.high}
        bars: dict[str, Any] = {
            name: None if part is None else 1 / part for name, part in sources.items()
        }
        return replace(self, returns=-self.returns, **bars)

    def without(self, *parts: str) -> Self:
        """The market less some parts; with none named, its returns alone."""
        dropped: dict[str, Any] = dict.fromkeys(parts or PARTS)
        if "covariates" in dropped:
            dropped["alignments"] = ()
        return replace(self, **dropped)

    def _with_each(self, change: Callable[[Any], Any]) -> Self:
        names = ("returns", *self.parts)
        return replace(self, **{name: change(getattr(self, name)) for name in names})


def exact_hash(market: Market) -> str:
    """Of all that a forecaster could read, to the last bit."""
    parts = [getattr(market, name).to_numpy() for name in ("returns", *market.parts)]
    return content_hash(market.fingerprint, parts)


def frequency_of(index: pd.Index) -> str:
    """What usually lies between two of these times, as `Market.frequency` names it."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return "day"
    gap = np.median(np.diff(index.tz_localize(None).to_numpy()) / np.timedelta64(1, "D"))
    return next((name for name, longest in _FREQUENCIES.items() if gap <= longest), "year")


def spacing(frequency: str | None) -> str:
    """What goes before a noun for data that is not daily, as "weekly " in "weekly prices"."""
    if frequency in (None, "day"):
        return ""
    return "intraday " if frequency == "intraday" else f"{frequency}ly "


def _locked(part: Any) -> Any:
    """A copy as floats that cannot be written to."""
    values = part.to_numpy(dtype=float, copy=True)
    values.flags.writeable = False
    if isinstance(part, pd.Series):
        return pd.Series(values, part.index, name=part.name, copy=False)
    return pd.DataFrame(values, part.index, part.columns, copy=False)

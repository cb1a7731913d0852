"""The test period: the days on which all models are compared."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import default_test_days
from dlrisk.core.market import Market
from dlrisk.core.settings import Settings
from dlrisk.datasets.inputs import BaseForecasts


class Period(Settings):
    """Where the test period starts: a date, a year, or a position in a series without dates."""

    start: int | date | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_an_end(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and "end" in values:
            raise DlriskError(
                "There is no key test.end: the test runs to the end of the data. Set "
                f"data.end={values['end']}."
            )
        return values

    @field_validator("start", mode="before")
    @classmethod
    def _read_start(cls, value: Any) -> int | date | None:
        return value if value is None or type(value) is int else _as_date(value)

    def first_day(self, index: pd.Index, earliest: int, horizon: int) -> int | None:
        """The position of `start` in a series whose first forecast is for day `earliest`."""
        start = self.as_day(isinstance(index, pd.DatetimeIndex))
        if start is None:
            return None
        day = int(index.searchsorted(start if isinstance(start, int) else pd.Timestamp(start)))
        last = len(index) - horizon
        if not earliest <= day <= last:
            side = "before the first forecast" if day < earliest else "after the last test day"
            raise DlriskError(
                f"test.start={self.start} is {side}. Choose a day from "
                f"{day_label(index, earliest)} to {day_label(index, last)}."
            )
        return day

    def as_day(self, dated: bool) -> int | date | None:
        """`start` as a date for a series with dates, and as a position for one without."""
        if not dated and isinstance(self.start, date):
            raise DlriskError("The series has no dates. Give test.start as a row number.")
        return _as_date(self.start) if dated and self.start is not None else self.start


def default_start(bases: Sequence[BaseForecasts]) -> int | date:
    """The day, the same for all series, that leaves the last 30% of their forecasts to test on."""
    dated = all(base.dates is not None for base in bases)
    labels = [base.returns.index if dated else np.arange(len(base.returns)) for base in bases]
    tested = [each[base.start :] for each, base in zip(labels, bases, strict=True)]
    days = np.sort(np.concatenate(tested))
    day = days[-max(default_test_days(len(days)), 1)]
    return pd.Timestamp(day).date() if dated else int(day)


def first_day_after(market: Market, cutoff: date) -> int:
    """As a position in the market."""
    return int(market.dates.searchsorted(pd.Timestamp(cutoff), side="right"))


def day_label(index: pd.Index, day: int) -> str:
    """A day's ISO date, or its number in a series without dates."""
    label = index[day]
    return f"{label:%Y-%m-%d}" if isinstance(index, pd.DatetimeIndex) else str(label)


def _as_date(value: object) -> date:
    try:
        return pd.to_datetime(str(value), format="ISO8601").date()
    except ValueError:
        raise DlriskError(f"test.start={value} is no date. Write it as 2015-01-31.") from None

"""From rows to a series in time order with one value a date. Whatever is dropped is named."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.parsing.dates import Dates
from dlrisk.data.settings import DataSettings, Kind
from dlrisk.data.wording import counted, some_days, when

VALUE = "value"  # the series itself, among the columns that go with it
_OVER_A_DAY = {"open": "first", "high": "max", "low": "min", "volume": "sum", "realised": "sum"}
_ROWS_A_DAY_IF_INTRADAY = 1.5


def sort_by_date(
    columns: Mapping[str, FloatArray], dates: Dates | None, notices: list[str]
) -> pd.DataFrame:
    """The rows, gaps included, by date; or by position if there are no dates."""
    values, table = columns[VALUE], np.array(list(columns.values())).T
    if dates is None:
        return pd.DataFrame(table, columns=list(columns))
    timestamps = dates.local
    if dates.utc is not None and _repeats(dates.utc) < _repeats(timestamps):
        timestamps = dates.utc  # the hour that repeats when summer time ends
    undated = np.isnat(timestamps)
    if lost := int((undated & ~np.isnan(values)).sum()):
        notices.append(f"Left out {counted(lost, 'value')} without a date.")
    index = pd.DatetimeIndex(timestamps[~undated], name="date")
    rows = pd.DataFrame(table[~undated], index, list(columns))
    steps = np.diff(timestamps[~undated]).astype(np.int64)
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows.iloc[::-1]
    if rows.index.is_monotonic_increasing:
        return rows
    distinct = rows.index.drop_duplicates()
    if not distinct.is_monotonic_increasing:
        misplaced = distinct[1:][distinct[1:] < distinct[:-1]]
        notices.append(f"The rows were sorted, being out of order at {some_days(misplaced)}.")
    return rows.sort_index(kind="stable")


def within_span(rows: pd.DataFrame, settings: DataSettings) -> pd.DataFrame:
    """The rows that data.start, data.end, data.exclude and data.weekends leave."""
    index = rows.index
    if not isinstance(index, pd.DatetimeIndex):
        for key in ("start", "end", "exclude"):
            if getattr(settings, key):
                raise DlriskError(f"It has no dates. Drop data.{key}, or set data.date_column.")
        return rows
    keep = np.ones(len(index), bool)
    if settings.start:
        keep &= index >= _bounds(settings.start)[0]
    if settings.end:
        keep &= index < _bounds(settings.end)[1]
    for period in settings.exclude:
        first, after = _bounds(period)
        keep &= (index < first) | (index >= after)
    if settings.weekends == "drop":
        keep &= index.day_of_week < 5
    if len(index) and not keep.any():
        raise DlriskError(
            f"It runs from {when(index[0])} to {when(index[-1])}, and no row is left. "
            "Check data.start and data.end."
        )
    return rows if keep.all() else rows[keep]


def drop_missing(rows: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """Drop missing values."""
    missing = np.isnan(rows[VALUE].to_numpy())
    if not missing.any():
        return rows
    dropped = rows.index[missing]
    notices.append(f"Dropped {counted(len(dropped), 'missing value')}: {some_days(dropped)}.")
    return rows[~missing]


def one_per_date(
    rows: pd.DataFrame, kind: Kind, settings: DataSettings, notices: list[str]
) -> pd.DataFrame:
    """Drop or refuse repeated dates, and the time of day where the data is daily."""
    if not isinstance(rows.index, pd.DatetimeIndex):
        return rows
    rows = _without_duplicates(rows, settings, notices)
    timestamps = rows.index.to_numpy()
    days = pd.DatetimeIndex(timestamps.astype("M8[D]").astype(timestamps.dtype), name="date")
    repeats = int((days[1:] == days[:-1]).sum())
    intraday = len(days) > _ROWS_A_DAY_IF_INTRADAY * (len(days) - repeats)
    if intraday and settings.intraday == "keep":
        return rows
    if not repeats:
        return rows.set_axis(days)
    if not intraday and settings.intraday == "keep":
        crowded = days[days.duplicated()].unique()
        rule = "The last was kept" if kind == "prices" else "They were added up"
        notices.append(f"There are several times on {some_days(crowded)}. {rule}.")
    rules = {**_OVER_A_DAY, VALUE: "last" if kind == "prices" else "sum"}
    return rows.groupby(days).agg({name: rules.get(name, "last") for name in rows})


def _without_duplicates(
    rows: pd.DataFrame, settings: DataSettings, notices: list[str]
) -> pd.DataFrame:
    if not rows.index.has_duplicates:
        return rows
    repeated = rows[VALUE][rows.index.duplicated(keep=False)].groupby(level=0)
    low, high = repeated.min(), repeated.max()
    conflicts = low.index[low != high]
    if len(conflicts) and settings.duplicates == "refuse":
        day = conflicts[0]
        others = f", and {counted(len(conflicts) - 1, 'later date')} conflict" * (
            len(conflicts) > 1
        )
        raise DlriskError(
            f"{when(day)} has the values {low[day]:.10g} and {high[day]:.10g}{others}. Correct the "
            "rows, or set data.duplicates=last (or first); data.ticker_column parts stacked series."
        )
    if len(conflicts):
        notices.append(
            f"Kept the {settings.duplicates} of different values on {some_days(conflicts)}."
        )
    if len(same := low.index[low == high]):
        notices.append(f"Dropped identical duplicates of {some_days(same)}.")
    return rows[~rows.index.duplicated("first" if settings.duplicates == "first" else "last")]


def _repeats(timestamps: np.ndarray) -> int:
    return int(pd.Index(timestamps).duplicated().sum())


def _bounds(text: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    period = pd.Period(text)
    return period.start_time, (period + 1).start_time

"""Rows of a forecast table that hold no forecast, or no return, but only fill their place."""

import numpy as np
import pandas as pd

from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import percent
from dlrisk.core.table import model_blocks
from dlrisk.data.series.placeholders import PADDED_ROWS, codes_in, in_runs
from dlrisk.data.settings import DataSettings
from dlrisk.data.wording import counted, some_days

_NAMES = {"return": "return", "var": "VaR", "es": "ES"}
_CODE = "a code for a missing value"
_SELDOM = 0.1  # historical simulation repeats its VaR on most days, and rightly


def blank_placeholders(table: pd.DataFrame, settings: DataSettings) -> list[str]:
    """Put NaN in their place, and name them. The table is sorted by model, level and date."""
    notices, dates = [], pd.Index(table["date"])
    columns = {name: table[name].to_numpy(float, copy=True) for name in _NAMES}
    weekends = dates.day_of_week >= 5 if isinstance(dates, pd.DatetimeIndex) else None
    for model, level, rows in model_blocks(table):
        for column, name in _NAMES.items():
            values = columns[column][rows]
            small = not np.any(np.abs(values) > 0.9)  # as no code is
            found = {_CODE: np.zeros(len(values), bool) if small else codes_in(values)}
            if settings.stale != "keep":
                weekend = None if weekends is None else weekends[rows]
                found |= _fillers(values, found[_CODE], column, weekend)
            for what, marks in found.items():
                if marks.any():
                    values[marks] = np.nan
                    cure = "" if what == _CODE else " data.stale=keep counts them."
                    subject = "The" if column == "return" else f"{model} at {percent(level)}: the"
                    notices.append(
                        f"{subject} {name} is {what} on {counted(marks.sum(), 'day')}, left out: "
                        f"{some_days(dates[rows][marks])}.{cure}"
                    )
    if notices:
        for column, values in columns.items():
            table[column] = values
    return list(dict.fromkeys(notices))


def _fillers(
    values: FloatArray, codes: BoolArray, column: str, weekend: BoolArray | None
) -> dict[str, BoolArray]:
    zero = values == 0
    repeated = np.r_[False, values[1:] == values[:-1]] & ~zero & ~codes
    found = {"stale": _if_rare(repeated)}
    if column != "return":
        return found | {"zero": zero & (zero.mean() < 0.9)}
    found["zero throughout"] = _if_rare(zero)
    if weekend is not None:
        idle = zero | repeated
        if weekend.sum() >= 4 and idle[weekend].all() and idle[~weekend].mean() < _SELDOM:
            found["filled in for a weekend"] = weekend
    return found


def _if_rare(marks: BoolArray) -> BoolArray:
    """The long runs of marks, in a series that seldom has a mark elsewhere."""
    if marks.sum() < PADDED_ROWS:
        return np.zeros_like(marks)
    long = in_runs(marks, PADDED_ROWS)
    others = marks[~long]
    is_rare = len(others) >= 5 * PADDED_ROWS and others.mean() < _SELDOM
    return long & is_rare

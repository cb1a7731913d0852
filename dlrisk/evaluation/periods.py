"""Named sub-periods, such as crises: the key `periods`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from dlrisk.backtests.splitting import local_dates
from dlrisk.core.arrays import BoolArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.wording import some

Span = tuple[str | None, str | None]  # the first and last year, month or day; None is open

_EXAMPLE = "as in periods={covid: [2020-02, 2020-06]}"


def checked_periods(periods: Any) -> dict[str, Span]:
    """Each name's start and end as text. A single year, month or day is both."""
    if periods is None:
        return {}
    if not isinstance(periods, Mapping):
        raise DlriskError(f"periods gives each name a start and an end, {_EXAMPLE}.")
    return {str(name): _span(str(name), ends) for name, ends in periods.items()}


Periods = Annotated[dict[str, Span], BeforeValidator(checked_periods)]


def within(dates: np.ndarray, span: Span) -> BoolArray:
    """Which dates fall in a period, its ends included. Row numbers fall in none."""
    if dates.dtype.kind != "M":
        return np.zeros(len(dates), bool)
    start, end = span
    inside = np.ones(len(dates), bool)
    if start:
        inside &= dates >= pd.Period(start).start_time.to_datetime64()
    if end:
        inside &= dates <= pd.Period(end).end_time.to_datetime64()
    return inside


def require_days(series: Mapping[str, pd.DataFrame], periods: Mapping[str, Span]) -> None:
    """Refuse a period in which no series has a forecast, before any work is done."""
    if not periods or not series:
        return
    dates = {n: local_dates(t["date"].drop_duplicates().dropna()) for n, t in series.items()}
    for name, span in periods.items():
        if any(within(each.to_numpy(), span).any() for each in dates.values()):
            continue
        if not (dated := {n: each for n, each in dates.items() if each.dtype.kind == "M"}):
            raise DlriskError(f"periods needs dates, and {some(dates, len(dates))} have none.")
        first, last = min(e.min() for e in dated.values()), max(e.max() for e in dated.values())
        raise DlriskError(
            f"The period {name} has no day of {some(dated, len(dated))}, which run from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Choose a period within those dates."
        )


def _span(name: str, ends: Any) -> Span:
    ends = list(ends) if isinstance(ends, list | tuple) else [ends, ends]
    if len(ends) != 2:
        raise DlriskError(f"The period {name} needs a start and an end, {_EXAMPLE}.")
    start, end = (None if each is None else _text(name, each) for each in ends)
    if start and end and pd.Period(start).start_time > pd.Period(end).end_time:
        raise DlriskError(f"The period {name} ends before it starts. Write [{end}, {start}].")
    return start, end


def _text(name: str, value: Any) -> str:
    """Only ISO dates are taken, since 01/02/2020 and 2020.10 can be misread."""
    text = str(value).removesuffix(" 00:00:00")
    try:
        if re.fullmatch(r"\d{4}(Q[1-4]|(-\d\d?){0,2})", text) and pd.Period(text).start_time:
            return text
    except ValueError:
        pass
    raise DlriskError(f"In the period {name}, {text!r} is no year, month or day, {_EXAMPLE}.")

"""Numbers, dates and p-values as the text that a table shows."""

import math
from collections.abc import Iterable
from datetime import datetime, time
from numbers import Integral, Real
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.reporting.document import Cell

MISSING = "–"
_SMALLEST_P = 0.001
_MOST_DECIMALS = 8


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN or NaT."""
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))


def number(value: Any, spec: str) -> str:
    """A formatted number with a true minus sign, or a dash for a missing one."""
    return MISSING if is_missing(value) else format(value, "z" + spec).replace("-", "−")


def common_format(values: Iterable[float], digits: int = 4) -> str:
    """One format for a column, so that its points line up and a typical entry has `digits`."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    if all(size % 1 == 0 for size in sizes):
        return ",.0f"
    decimals = digits - 1 - math.floor(math.log10(median(sizes)))
    return f",.{max(decimals, 0)}f" if abs(decimals) <= _MOST_DECIMALS else f".{digits - 1}e"


def money_format(amounts: Iterable[float]) -> str:
    """One format for amounts of money: whole units, unless all of them are small."""
    largest = max((abs(amount) for amount in amounts if math.isfinite(amount)), default=0)
    return ",.0f" if largest >= 1000 else ",.2f" if largest >= 1 else ".4g"


def day(value: Any) -> str:
    """A date in ISO form, or "day 17" for a series without dates."""
    return f"day {value}" if isinstance(value, Integral) else plain(value)


def plain(value: Any) -> str:
    """Any stored value as text."""
    if is_missing(value):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d" if value.time() == time() else "%Y-%m-%d %H:%M")
    if isinstance(value, Integral):
        return str(value).replace("-", "−")
    if isinstance(value, Real):
        return number(value, ",.0f" if 1e3 <= abs(float(value)) < 1e15 else ".4g")
    if isinstance(value, list | tuple):
        return ", ".join(map(plain, value))
    if isinstance(value, dict):
        return "; ".join(f"{key}: {plain(item)}" for key, item in value.items())
    return str(value)


def p_value(p: float) -> str:
    """A p-value to three decimals."""
    return f"<{_SMALLEST_P}" if p < _SMALLEST_P else number(p, ".3f")


def marked_p(p: float, size: float, hint: str = "") -> Cell:
    """A p-value, marked if it rejects at `size`."""
    return Cell(p_value(p), mark="fail" if p < size else "", hint=hint)


def yes_no(passes: Any, yes: str = "pass", no: str = "fail") -> Cell:
    """A word and a mark for a truth value that may be missing."""
    if is_missing(passes):
        return Cell(MISSING)
    return Cell(yes, mark="pass") if passes else Cell(no, mark="fail")


def counted(count: int, noun: str) -> str:
    """As "1 day" and "1,200 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

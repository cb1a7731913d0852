"""One series' part of a benchmark's forecast table, and the form in which it is cached."""

import io
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.core.market import Market
from dlrisk.evaluation.distribution import scored_table


def table_of(
    market: Market, forecasts: Mapping[str, Forecast], start: int, horizon: int
) -> pd.DataFrame:
    """The forecast table from day `start` on, in local time, since markets' time zones differ."""
    for label in (label for label, each in forecasts.items() if each.start > start):
        raise DlriskError(f"{label} begins after the first test day. Set a later cutoff.")
    later = {label: each.since(start) for label, each in forecasts.items()}
    return scored_table(market.returns.tz_localize(None), later, horizon, market.realised)


def to_parquet(table: pd.DataFrame) -> np.ndarray:
    """A table as an array of bytes, which the cache takes."""
    return np.frombuffer(table.to_parquet(index=False), np.uint8)


def from_parquet(content: np.ndarray) -> pd.DataFrame:
    """Undo `to_parquet`."""
    return pd.read_parquet(io.BytesIO(content.tobytes()))

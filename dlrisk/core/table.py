"""The forecast table, where every forecaster ends and everything downstream begins."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, horizon_returns

REQUIRED_COLUMNS = ("date", "model", "level", "return", "var", "es")
OPTIONAL_COLUMNS = ("pit", "sigma", "fallback", "horizon")
SCORE_COLUMNS = ("crps", "log_score", "qlike")  # daily scores of the whole distribution
BENCHMARK = "mean"  # the model name of the equal-weight average of the base models


def forecast_table(
    returns: pd.Series, forecasts: Mapping[str, Forecast], horizon: int = 1
) -> pd.DataFrame:
    """One row per model, level and day whose return is known.

    `date` holds the index of `returns`: dates, or positions for a series without any.
    """
    realised = horizon_returns(returns.to_numpy(), horizon)
    blocks = []
    for model, forecast in forecasts.items():
        days = np.arange(forecast.start, len(realised))
        rows = slice(len(days))
        distribution = forecast.distribution
        pit = np.nan if distribution is None else distribution.cdf(days, realised[days])
        for column, level in enumerate(forecast.levels):
            block = {
                "date": returns.index[days],
                "model": model,
                "level": level,
                "return": realised[days],
                "var": forecast.var[rows, column],
                "es": forecast.es[rows, column],
                "pit": pit,
                "sigma": np.nan if forecast.sigma is None else forecast.sigma[rows],
                "fallback": "" if forecast.fallback is None else forecast.fallback[rows],
                "horizon": horizon,
            }
            blocks.append(pd.DataFrame(block))
    return pd.concat(blocks, ignore_index=True)


def each_series(table: pd.DataFrame, column: str = "series") -> Iterator[tuple[str, pd.DataFrame]]:
    """The name and rows of each series of a long table, in the order in which they appear."""
    if column not in table:
        raise DlriskError("The forecast table has no column series. Name each row's series there.")
    codes, names = pd.factorize(table[column])
    if empty := int(np.sum(codes < 0)):
        raise DlriskError(f"The column {column} is empty in {empty:,} rows. Fill or remove those.")
    order, ends = np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()
    del codes
    for name, rows in zip(names, np.split(order, ends), strict=False):
        yield str(name), table.take(rows).reset_index(drop=True)


def long_table(series: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The series' tables as one, with the column `series`. They are used up, to save memory."""
    lengths = [len(table) for table in series.values()]
    columns = {"series": pd.Series(list(series), dtype=str).repeat(lengths).reset_index(drop=True)}
    given = dict.fromkeys(name for table in series.values() for name in table if name != "series")
    for name in dict.fromkeys([*REQUIRED_COLUMNS, *given]):
        parts = [
            table.pop(name) if name in table else pd.Series(np.nan, table.index)
            for table in series.values()
        ]
        if name == "date" and len({part.dtype for part in parts}) > 1:
            parts = _of_one_type(parts)
        column = pd.concat(parts, ignore_index=True)
        if name in ("model", "fallback"):
            codes, names = pd.factorize(column)
            column = pd.Series([*names, ""], dtype=str).take(codes).reset_index(drop=True)
        columns[name] = column.astype("Int64") if name == "seed" else column
    return pd.DataFrame(columns, copy=False)


def _of_one_type(dates: list[pd.Series]) -> list[pd.Series]:
    """Time zones go. Dates beside row numbers can only be stored as text."""
    if all(part.dtype.kind == "M" for part in dates):
        return [part.dt.tz_localize(None) for part in dates]
    return (
        [part.astype(str) for part in dates] if any(p.dtype.kind == "M" for p in dates) else dates
    )


def model_blocks(table: pd.DataFrame) -> Iterator[tuple[str, float, slice]]:
    """The model, level and rows of each run of forecasts, in a table that is sorted by those."""
    keys = [pd.factorize(table[name])[0] for name in ("model", "level", "seed") if name in table]
    starts = np.flatnonzero(np.diff(keys, prepend=-2).any(axis=0))
    models, levels = table["model"].array, table["level"].to_numpy()
    for start, stop in zip(starts, [*starts[1:], len(table)], strict=False):
        if min(keys[0][start], keys[1][start]) >= 0:  # empty cells are refused later
            yield models[start], levels[start], slice(start, stop)


def next_day_table(
    returns: pd.Series, forecasts: Mapping[str, Forecast], horizon: int = 1
) -> pd.DataFrame:
    """One row per model and level, for the first day after the last date, `after`."""
    return pd.DataFrame(
        {
            "after": returns.index[-1],
            "model": model,
            "level": level,
            "var": forecast.var[-1, column],
            "es": forecast.es[-1, column],
            "fallback": "" if forecast.fallback is None else str(forecast.fallback[-1]),
            "horizon": horizon,
        }
        for model, forecast in forecasts.items()
        for column, level in enumerate(forecast.levels)
    )

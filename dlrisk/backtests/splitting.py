"""Checking a forecast table, and splitting it into one sample per model and level."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample
from dlrisk.backtests.plausibility import oddities, undeclared_overlap
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Distribution
from dlrisk.core.levels import check_level, percent
from dlrisk.core.table import SCORE_COLUMNS

Distributions = Mapping[str, tuple[Distribution, int]]

NEEDED = ("date", "model", "level", "return", "var")
_NUMBERS = ("level", "return", "var", "es", "pit", "sigma", "horizon", *SCORE_COLUMNS)


def split_table(
    table: pd.DataFrame, distributions: Distributions | None = None, by_seed: bool = False
) -> tuple[list[Sample], list[str]]:
    """The samples, by model name and level, and notices of what is odd about them.

    With `by_seed`, each value of a column `seed` makes a sample of its own.
    """
    table = _with_needed_columns(table)
    numbers = {name: checked_numbers(table, name) for name in _NUMBERS if name in table}
    dates, horizon = _dates(table["date"]), _horizon(numbers.get("horizon"))
    fallback = _fallback(table)
    usable = ~np.isnan(numbers["return"] + numbers["var"])
    samples, notices = [], []
    seeds = checked_numbers(table, "seed") if by_seed and "seed" in table else None
    for model, level, rows in _groups(table, numbers["level"], dates, seeds):
        name = f"{model} at {percent(level)}"
        if len(repeats := rows[1:][np.diff(dates[rows]) == 0]):
            day = str(table["date"].iloc[repeats[0]]).removesuffix(" 00:00:00")
            raise DlriskError(
                f"{name} has more than one row for {day}. "
                "Keep one row per day, or tell them apart in a column named model or series."
            )
        (kept,) = np.nonzero(usable[rows])
        if not len(kept):
            raise DlriskError(f"{name} has no day with both a return and a VaR. Remove its rows.")
        if missing := len(rows) - len(kept):
            notices.append(f"{name}: {missing} of {len(rows)} days lack a return or a VaR.")
        rows = rows[kept]
        optional: dict[str, Any] = {}
        for column in ("es", "pit", "sigma", *SCORE_COLUMNS):
            if column not in numbers:
                continue
            values = numbers[column][rows]
            gaps = int(np.sum(~(values > 0) if column == "sigma" else np.isnan(values)))
            if not gaps:
                optional[column] = values
            elif not np.isnan(values).all():
                notices.append(f"{name}: {column} is not used, as {gaps} days have no valid one.")
        distribution, first_day = (distributions or {}).get(model, (None, 0))
        sample = Sample(
            model,
            level,
            dates[rows],
            numbers["return"][rows],
            numbers["var"][rows],
            **optional,
            fallback=fallback[rows],
            distribution=distribution,
            positions=first_day + kept,
            horizon=horizon,
            seed=None if seeds is None or np.isnan(seeds[rows[0]]) else int(seeds[rows[0]]),
        )
        samples.append(sample)
        notices += [f"{name}: {oddity}" for oddity in oddities(sample)]
    notices += undeclared_overlap(max(samples, key=lambda sample: len(sample.dates)))
    return samples, notices


def _with_needed_columns(table: pd.DataFrame) -> pd.DataFrame:
    layout = f"It needs the columns {', '.join(NEEDED)} and, for the ES tests, es."
    if not isinstance(table, pd.DataFrame):
        raise DlriskError(f"A forecast table is a DataFrame, not {type(table).__name__}. {layout}")
    if indexed := [name for name in table.index.names if name in NEEDED and name not in table]:
        table = table.reset_index(indexed)
    if missing := [name for name in NEEDED if name not in table]:
        raise DlriskError(f"The forecast table has no column {' or '.join(missing)}. {layout}")
    if repeated := [name for name in (*NEEDED, *_NUMBERS) if list(table).count(name) > 1]:
        raise DlriskError(f"The forecast table has two columns named {repeated[0]}. Keep one.")
    if table.empty:
        raise DlriskError("The forecast table has no rows. It needs one per day, model and level.")
    for name in ("date", "model", "level"):
        if (empty := table[name].isna()).any():
            raise DlriskError(
                f"The column {name} is empty in {empty.sum()} of {len(empty)} rows. "
                "Fill or remove those."
            )
    return table


def checked_numbers(table: pd.DataFrame, name: str) -> FloatArray:
    """A column as floats, with NaN for an empty cell. Any other text, or infinity, is refused."""
    column = table[name]
    if column.dtype == float:
        values = column.to_numpy()
        wrong = np.isinf(values)
    else:
        values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = (~np.isfinite(values) | (column.dtype.kind in "Mm")) & column.notna().to_numpy()
    if wrong.any():
        wrong &= (column != "").to_numpy(bool, na_value=False)
    kind = "finite numbers"
    if name == "pit":
        wrong |= np.abs(values - 0.5) > 0.5 + 1e-9
        kind = "probabilities"
    if wrong.any():
        row = int(wrong.argmax())
        raise DlriskError(
            f"The column {name} should hold {kind}, but row {row + 1} has "
            f"'{column.iloc[row]}'. Correct it, or leave it empty."
        )
    return values


def _dates(column: pd.Series) -> IntArray:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.cat.categories.dtype)
    if column.dtype.kind not in "iufM" and not isinstance(column.dtype, pd.PeriodDtype):
        parsed = pd.to_datetime(column, format="ISO8601", errors="coerce", utc=True)
        if parsed.isna().any():
            raise DlriskError(
                f"Cannot put the date '{column[parsed.isna()].iloc[0]}' in order. "
                "Give dates, whole numbers, or text such as 2024-01-31."
            )
        column = parsed
    return pd.factorize(column, sort=True)[0]


def local_dates(dates: pd.Series) -> pd.Series:
    """Row numbers stay. Dates, however they were given, become times on the local clock."""
    if isinstance(dates.dtype, pd.CategoricalDtype):
        dates = dates.astype(dates.cat.categories.dtype)
    if dates.dtype.kind in "iuf":
        return dates
    if isinstance(dates.dtype, pd.PeriodDtype):
        dates = dates.dt.to_timestamp()
    if dates.dtype.kind != "M":
        unzoned = dates.astype(str).str.replace(r"(Z|[+-]\d\d:\d\d)$", "", regex=True)
        dates = pd.to_datetime(unzoned, format="ISO8601")
    return dates.dt.tz_localize(None).astype("datetime64[us]")


def _horizon(values: FloatArray | None) -> int:
    found = [] if values is None else pd.unique(values[~np.isnan(values)])
    if len(found) > 1:
        raise DlriskError("The forecast table mixes horizons. Backtest one horizon at a time.")
    horizon = found[0] if len(found) else 1
    if horizon < 1 or horizon % 1:
        raise DlriskError(f"A horizon is a whole number of days, not {horizon:g}. Correct it.")
    return int(horizon)


def _fallback(table: pd.DataFrame) -> np.ndarray:
    if "fallback" not in table:
        return np.zeros(len(table), bool)
    codes, texts = pd.factorize(table["fallback"])
    return np.array([*map(bool, texts), False])[codes]  # an empty cell has the code -1


def _groups(
    table: pd.DataFrame, levels: FloatArray, dates: IntArray, seeds: FloatArray | None
) -> Iterator[tuple[str, float, IntArray]]:
    model_codes, given = pd.factorize(table["model"])
    places, models = pd.factorize(given.astype(str), sort=True)
    model_codes = places[model_codes]
    level_codes, distinct_levels = pd.factorize(levels.round(12), sort=True)
    checked = [check_level(level) for level in distinct_levels]
    groups = model_codes * len(checked) + level_codes
    if seeds is not None:
        seed_codes, distinct_seeds = pd.factorize(seeds, sort=True, use_na_sentinel=False)
        groups = groups * len(distinct_seeds) + seed_codes
    order = np.argsort(groups * (dates.max() + 1) + dates, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield models[model_codes[rows[0]]], checked[level_codes[rows[0]]], rows

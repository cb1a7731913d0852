"""Reading forecasts made anywhere into the forecast table."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from dlrisk.backtests.splitting import checked_numbers
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import Levels, check_level, percent
from dlrisk.core.settings import Settings
from dlrisk.core.table import OPTIONAL_COLUMNS, REQUIRED_COLUMNS
from dlrisk.data.forecasts.headers import ROLES, Measure, find_columns
from dlrisk.data.forecasts.placeholders import blank_placeholders
from dlrisk.data.forecasts.tails import Tail, choose_tail, turn_into_losses
from dlrisk.data.settings import DataSettings
from dlrisk.data.tables import read_table
from dlrisk.storage.tables import read_csv

_OWN_HEADER = ",".join(REQUIRED_COLUMNS + OPTIONAL_COLUMNS).encode() + b"\n"
_KEYS_OF_A_SERIES = (
    *("column", "kind", "returns", "exclude", "weekends"),
    *("intraday", "duplicates", "ticker", "ticker_column", "bars", "realised"),
    *("covariates", "adjust", "transform"),
)


class ForecastFile(Settings):
    """How a file of forecasts is read. conf/backtest.yaml explains each key."""

    data: DataSettings = DataSettings()
    levels: Levels | None = None
    sign: Literal["auto", "loss", "quantile"] = "auto"
    tail: Tail | None = None
    horizon: int | None = Field(None, ge=1)
    columns: dict[str, tuple[str, ...]] = dict.fromkeys(ROLES, ())

    @field_validator("columns", mode="before")
    @classmethod
    def _as_lists(cls, columns: Any) -> Any:
        if not isinstance(columns, dict):
            return columns
        for role in columns.keys() - ROLES:
            raise unknown("key", f"columns.{role}", [f"columns.{known}" for known in ROLES])
        return {role: _names(columns.get(role)) for role in ROLES}

    @field_validator("data")
    @classmethod
    def _only_keys_that_apply(cls, data: DataSettings) -> DataSettings:
        for key in _KEYS_OF_A_SERIES:
            if getattr(data, key) != getattr(DataSettings(), key):
                raise DlriskError(
                    f"data.{key} does not apply to a file of forecasts. "
                    "Leave it out; columns.return=NAME and columns.var=NAME choose columns."
                )
        return data


class ReadForecasts(NamedTuple):
    """The forecast table, a notice of everything that was inferred, and the tail if it is known.

    For the upper tail the returns are negated, as in a run, so that every test is of losses.
    """

    table: pd.DataFrame
    notices: list[str]
    tail: Tail | None


def read_forecasts(source: Path | pd.DataFrame, settings: ForecastFile) -> ReadForecasts:
    """Read a file or a DataFrame of forecasts, and log the notices."""
    stem = source.stem if isinstance(source, Path) else "forecasts"
    raw = _own_table(source, settings.data) if isinstance(source, Path) else source
    is_own = raw is not None and set(raw) >= {*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS}
    if raw is None or not is_own or raw["date"].dtype.kind not in "iM":
        raw = read_table(source, settings.data)
    earlier_notices = raw.attrs.get("notices", [])
    raw = raw.rename(columns=str).reset_index(drop=True)
    if raw.empty:
        raise DlriskError(f"{stem} has no rows. It needs a return and a VaR for each day.")
    named = [name for name in settings.columns["var"] if name in raw]
    tail, other_tail, notices = choose_tail(raw, named, settings.tail)
    raw = raw.drop(columns=other_tail)
    chosen, dated = dict(settings.columns), [name for name in raw if raw[name].dtype.kind == "M"]
    dated = [name for name in dated if name == settings.data.date_column] or dated
    if not chosen["date"] and len(dated) == 1:
        chosen["date"] = (dated[0],)
    single, measures = find_columns(list(raw), chosen)
    if len({measure.model for measure in measures}) > 1:  # whose PIT or sigma would it be?
        single = {role: name for role, name in single.items() if role not in ("pit", "sigma")}
    blocks = [_block(raw, single, measure, stem, settings) for measure in measures]
    table = pd.concat(blocks, ignore_index=True)
    notices += _how_it_was_read(list(raw), single, measures)
    if "date" not in single:
        table["date"] = table.groupby(["model", "level"]).cumcount()
    table = _chosen_days(_chosen_levels(table, settings.levels), settings.data)
    table = table.sort_values(["model", "level", "date"], ignore_index=True)
    notices += [] if is_own else blank_placeholders(table, settings.data)
    if tail == "upper":
        table["return"], table["pit"] = -table["return"], 1 - table["pit"]
        if "loss" in single:
            notices.append("tail=upper tests gains. For large losses, leave it out.")
    notices += turn_into_losses(table, settings.sign)
    for notice in notices:
        logging.getLogger(__name__).info(notice)
    return ReadForecasts(table, earlier_notices + notices, tail)


def _own_table(path: Path, settings: DataSettings) -> pd.DataFrame | None:
    """A run's forecasts.csv as it was written, so that names such as =a or 1.5 come back."""
    if settings != DataSettings(file=settings.file, start=settings.start, end=settings.end):
        return None
    with suppress(OSError, ValueError), path.open("rb") as file:
        if file.readline(len(_OWN_HEADER)) == _OWN_HEADER:
            table = read_csv(path, text=["model", "fallback"])
            if table["date"].dtype.kind != "i":
                table["date"] = pd.to_datetime(table["date"], format="ISO8601")
            elif table["date"].min() > 10**7:  # dates such as 20240131, and not positions
                return None
            return table if len(table.select_dtypes("number").columns) >= 7 else None
    return None


def _block(
    raw: pd.DataFrame, single: dict[str, str], measure: Measure, stem: str, settings: ForecastFile
) -> pd.DataFrame:
    """The rows of one VaR column."""

    def numbers(column: str | None, default: float = np.nan) -> Any:
        return default if column is None else checked_numbers(raw, column)

    model: Any = (
        measure.model if any(map(str.isalpha, measure.model)) else f"{stem} {measure.model}".strip()
    )
    if "model" in single:
        model = _text(raw[single["model"]]).replace("", None)
        model = model + f" {measure.model}" if measure.model else model
    level = measure.level or numbers(single.get("level"))
    if measure.level is None and "level" not in single:
        if settings.levels is None or len(settings.levels) > 1:
            raise DlriskError(
                f"The file does not say which level {measure.var!r} is for. "
                "Give the one level, as in levels=[0.99]."
            )
        level = settings.levels[0]
    block = {
        "date": _dates(raw[single["date"]]) if "date" in single else 0,
        "model": model,
        "level": np.round(level, 12),
        "return": numbers(single["return"]) if "return" in single else -numbers(single["loss"]),
        "var": numbers(measure.var),
        "es": numbers(measure.es),
        "pit": numbers(single.get("pit")),
        "sigma": numbers(single.get("sigma")),
        "fallback": _text(raw[single["fallback"]]) if "fallback" in single else "",
        "horizon": settings.horizon or numbers(single.get("horizon"), 1),
    }
    return pd.DataFrame(block)


def _dates(column: pd.Series) -> pd.Series:
    if column.dtype.kind not in "iufM":
        raise DlriskError(
            f"The column {column.name} does not hold dates: it starts with '{column.iloc[0]}'. "
            "Name another with columns.date=NAME, or give its layout with data.date_format."
        )
    return _whole(column)


def _whole(column: pd.Series) -> pd.Series:
    return column.astype(int) if column.dtype.kind == "f" and (column % 1 == 0).all() else column


def _text(column: pd.Series) -> pd.Series:
    return _whole(column).astype(object).fillna("").astype(str)


def _how_it_was_read(
    headers: list[str], single: dict[str, str], measures: list[Measure]
) -> Iterator[str]:
    roles = {name: role for role, name in single.items()}
    for measure in measures:
        level = f" at {percent(measure.level)}" if measure.level else ""
        roles |= {measure.var: f"var{level}"} | ({measure.es: f"es{level}"} if measure.es else {})
    if renamed := [f"{name} as {role}" for name, role in roles.items() if name.lower() != role]:
        yield f"Read {', '.join(renamed)}."
    if unused := [name for name in headers if name not in roles]:
        yield f"Columns not used: {', '.join(unused)}."
    if "date" not in single:
        yield "There is no date column, so the rows are taken as days, oldest first."


def _chosen_levels(table: pd.DataFrame, levels: tuple[float, ...] | None) -> pd.DataFrame:
    present = [check_level(level) for level in table["level"].dropna().unique()]
    if levels is None:
        return table
    if absent := [level for level in levels if level not in present]:
        raise DlriskError(
            f"The file has no forecasts at {percent(absent[0])}, only at "
            f"{', '.join(map(percent, sorted(present)))}. Choose among those, or leave out levels."
        )
    return table[table["level"].isin(levels)].copy()


def _chosen_days(table: pd.DataFrame, data: DataSettings) -> pd.DataFrame:
    if data.start is None and data.end is None:
        return table
    if table["date"].dtype.kind != "M":
        raise DlriskError("data.start and data.end need dates, and the file has none. Drop them.")
    dates = table["date"].dt.tz_localize(None)
    first = pd.Period(data.start).start_time if data.start else dates.min()
    last = pd.Period(data.end).end_time if data.end else dates.max()
    if not (inside := dates.between(first, last)).any():
        raise DlriskError(
            f"The forecasts run from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}. "
            "Choose data.start and data.end within that."
        )
    return table[inside].copy()


def _names(value: Any) -> list[str]:
    several = isinstance(value, list | tuple)
    return [str(name) for name in (value if several else [] if value is None else [value])]

"""Reading forecasts made anywhere into the forecast table."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from dlrisk.backtests.comparison.distribution import qlike_losses, variance_proxy
from dlrisk.backtests.splitting import checked_numbers
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import Levels, check_level, percent
from dlrisk.core.settings import Settings
from dlrisk.core.table import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, SCORE_COLUMNS, each_series
from dlrisk.data.cells import check_shape
from dlrisk.data.forecasts.headers import ROLES, Measure, find_columns, series_columns
from dlrisk.data.forecasts.placeholders import blank_placeholders
from dlrisk.data.forecasts.tails import Tail, choose_tail, turn_into_losses
from dlrisk.data.settings import DataSettings
from dlrisk.data.tables import read_table
from dlrisk.storage.tables import read_csv

_OWN_HEADER = ",".join(REQUIRED_COLUMNS + OPTIONAL_COLUMNS).encode()
_NOT_NUMBERS = ("series", "date", "model", "fallback", "fold")
_CARRIED = (*OPTIONAL_COLUMNS, "seed", "fold", *SCORE_COLUMNS)
_MOST_TYPED_CELLS = 250_000_000  # 2 GB of floats
_SAMPLE = 1000  # rows that show whether a column holds whole numbers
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
    """The forecast table of each series, and a notice of everything that was inferred.

    For the upper tail the returns are negated, as in a run, so that every test is of losses.
    """

    tables: dict[str, pd.DataFrame]  # a table that names no series has the one key ""
    notices: list[str]
    series_notices: list[tuple[str, str]]
    tail: Tail | None  # where it is known
    is_own: bool  # whether dlrisk wrote it, so that no digit is lost

    @property
    def table(self) -> pd.DataFrame:
        """That of the only series."""
        (table,) = self.tables.values()
        return table


def read_forecasts(
    source: Path | pd.DataFrame,
    settings: ForecastFile,
    model: str = "",
    long_model: str = "",
    stored: bool = False,
) -> ReadForecasts:
    """Read a file or a DataFrame of forecasts of one series or of many.

    `model` names forecasts that have no name, and `long_model` those of a table of several
    series; by default the file does. `stored` says that they come from a result folder, and so
    hold neither placeholders nor quantiles.
    """
    stem = source.stem if isinstance(source, Path) else "forecasts"
    raw, is_own = (source, True) if stored else _raw_table(source, settings)
    assert isinstance(raw, pd.DataFrame)
    earlier_notices = raw.attrs.get("notices", [])
    raw = raw.rename(columns=str).reset_index(drop=True)
    if raw.empty:
        raise DlriskError(f"{stem} has no rows. It needs a return and a VaR for each day.")
    named = [name for name in settings.columns["var"] if name in raw]
    tail, other_tail, notices = choose_tail(raw, named, settings.tail)
    single, measures = _roles(raw.drop(columns=other_tail) if other_tail else raw, settings)
    notices += _how_it_was_read([name for name in raw if name not in other_tail], single, measures)
    if tail == "upper" and "loss" in single:
        notices.append("tail=upper tests gains. For large losses, leave it out.")
    raw = _checked(raw, single, measures)
    if long_model and "series" in single and raw[single["series"]].nunique() > 1:
        model = long_model

    tables, series_notices, errors = {}, [], []
    for name, rows in _each_series(raw, single.get("series")):
        blocks = [_block(rows, single, measure, model or stem, settings) for measure in measures]
        table = pd.concat(blocks, ignore_index=True) if len(blocks) > 1 else blocks[0]
        if "date" not in single:
            keys = [key for key in ("model", "level", "seed") if key in table]
            table["date"] = table.groupby(keys, observed=True, dropna=False).cumcount()
        try:
            table = _in_order(_chosen_days(_chosen_levels(table, settings.levels), settings.data))
        except DlriskError as error:
            errors.append(error)
            series_notices.append((name, f"It is left out. {error}"))
            continue
        own = [] if is_own else blank_placeholders(table, settings.data)
        if tail == "upper":
            table["return"] = -table["return"]
            if "pit" in table:
                table["pit"] = 1 - table["pit"]
        own += [] if stored and settings.sign == "auto" else turn_into_losses(table, settings.sign)
        tables[name] = table
        series_notices += [(name, notice) for notice in own]
    if not tables:
        raise errors[0]
    if len(tables) == 1 and not errors:
        notices, series_notices = notices + [notice for _, notice in series_notices], []
        tables = {name: with_every_column(table) for name, table in tables.items()}
    return ReadForecasts(tables, earlier_notices + notices, series_notices, tail, is_own)


def with_every_column(table: pd.DataFrame) -> pd.DataFrame:
    """As a run has it. Of many series, empty columns are left out and names are categorical."""
    usual = [*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS]
    table = table.reindex(columns=[*usual, *(name for name in table if name not in usual)])
    models = table["model"].astype(object)
    return table.assign(
        model=models if models.hasnans else models.astype(str),
        fallback=table["fallback"].astype(object).fillna("").astype(str),
        horizon=table["horizon"].fillna(1),
    )


def _raw_table(source: Path | pd.DataFrame, settings: ForecastFile) -> tuple[pd.DataFrame, bool]:
    """The table with its columns typed, and whether dlrisk wrote it."""
    data = settings.data
    as_written = data == DataSettings(file=data.file, start=data.start, end=data.end)
    raw: pd.DataFrame | None = source
    if isinstance(source, Path):
        raw = (
            (_long_parquet if source.suffix == ".parquet" else _own_table)(source)
            if as_written
            else None
        )
    if raw is None:
        return read_table(source, data), False
    is_own = set(raw) >= {*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS}
    if is_own and raw["date"].dtype.kind in "iM":
        return raw, True
    typed = _typed_long_table(raw, settings) if as_written else None
    return read_table(source, data) if typed is None else typed, is_own


def _long_parquet(path: Path) -> pd.DataFrame | None:
    """A file of many series as it is typed. The general reader would need thrice the memory."""
    import pyarrow as pa
    from pyarrow import parquet

    with suppress(OSError, pa.ArrowException), path.open("rb") as file:
        metadata = parquet.read_metadata(file)
        if not series_columns(metadata.schema.names):
            return None
        check_shape(metadata.num_rows, 1)
        if metadata.num_rows * metadata.num_columns > _MOST_TYPED_CELLS:
            return None
        text = [field.path for field in metadata.schema if field.physical_type == "BYTE_ARRAY"]
        stored = parquet.ParquetFile(file, read_dictionary=text)
        columns = {}
        for name in stored.schema_arrow.names:  # one at a time, so that none is held twice
            column = stored.read([name], use_threads=False).column(0)
            columns[name] = column.to_pandas(date_as_object=False, use_threads=False)
        return pd.DataFrame(columns, copy=False)
    return None


def _typed_long_table(raw: pd.DataFrame, settings: ForecastFile) -> pd.DataFrame | None:
    """A table of many series whose numbers and dates need no parsing, or else None."""
    if levels := [name for name in raw.index.names if name is not None and name not in raw]:
        raw = raw.reset_index(levels)
    if not raw.columns.is_unique or not all(isinstance(name, str) for name in raw):
        return None
    try:
        single, measures = _roles(raw, settings)
    except DlriskError:
        return None
    if "series" not in single or "date" not in single:
        return None
    if any(raw[name].dtype.kind not in "if" for name in _numeric(single, measures)):
        return None
    dates = raw[single["date"]]
    if dates.dtype.kind == "O":
        codes, days = pd.factorize(dates)
        days = pd.to_datetime(days.astype(str), format="%Y-%m-%d", errors="coerce")
        if days.hasnans or (codes < 0).any():
            return None
        return raw.assign(**{single["date"]: days.take(codes)})
    return raw if pd.api.types.is_datetime64_dtype(dates) else None


def _roles(raw: pd.DataFrame, settings: ForecastFile) -> tuple[dict[str, str], list[Measure]]:
    chosen, dated = dict(settings.columns), [name for name in raw if raw[name].dtype.kind == "M"]
    dated = [name for name in dated if name == settings.data.date_column] or dated
    if not chosen["date"] and len(dated) == 1:
        chosen["date"] = (dated[0],)
    if not chosen["series"]:
        free = [name for name in raw if not any(name in names for names in chosen.values())]
        chosen["series"] = tuple(n for n in series_columns(free) if _names_series(raw[n]))[:1]
    single, measures = find_columns(list(raw), chosen)
    if len({measure.model for measure in measures}) > 1:  # whose PIT or sigma would it be?
        whose = ("pit", "sigma", *SCORE_COLUMNS)
        single = {role: name for role, name in single.items() if role not in whose}
    return single, measures


def _names_series(column: pd.Series) -> bool:
    """A column `id` may number the rows, and one named `market` may hold a return."""
    if column.dtype.kind == "f" and (column.head(_SAMPLE).dropna() % 1).any():
        return False
    return column.name == "series" or 0 < column.nunique() <= len(column) / 2


def _numeric(single: dict[str, str], measures: list[Measure]) -> list[str]:
    names = [name for role, name in single.items() if role not in _NOT_NUMBERS]
    return [*names, *(name for each in measures for name in (each.var, each.es) if name)]


def _checked(raw: pd.DataFrame, single: dict[str, str], measures: list[Measure]) -> pd.DataFrame:
    """The columns that are used, checked once, so that an error gives the file's own row."""
    columns: dict[str, Any] = {n: checked_numbers(raw, n) for n in _numeric(single, measures)}
    readers = {"date": _dates, "fold": _whole}
    for role in single.keys() & _NOT_NUMBERS:
        columns[single[role]] = readers.get(role, _text)(raw[single[role]])
    return pd.DataFrame(columns, copy=False)


def _each_series(raw: pd.DataFrame, column: str | None) -> Iterator[tuple[str, pd.DataFrame]]:
    if column is None:
        yield "", raw
    else:
        yield from each_series(raw, column)


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in ("date", "seed", "level", "model") if name in table]
    order = np.lexsort([pd.factorize(table[name], sort=True)[0] for name in names])
    return table.take(order).reset_index(drop=True)


def _own_table(path: Path) -> pd.DataFrame | None:
    """A run's forecasts.csv as it was written, so that names such as =a or 1.5 come back."""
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

    def numbers(column: str | None) -> Any:
        return np.nan if column is None else raw[column].to_numpy()

    if "model" in single:
        model = raw[single["model"]].array
        if measure.model:
            model = model.rename_categories(lambda name: f"{name} {measure.model}")
    else:
        named = any(map(str.isalpha, measure.model))
        name = measure.model if named else f"{stem} {measure.model}".strip()
        model = pd.Categorical.from_codes(np.zeros(len(raw), int), [name])
    level = measure.level or numbers(single.get("level"))
    if measure.level is None and "level" not in single:
        if settings.levels is None or len(settings.levels) > 1:
            raise DlriskError(
                f"The file does not say which level {measure.var!r} is for. "
                "Give the one level, as in levels=[0.99]."
            )
        level = settings.levels[0]
    block: dict[str, Any] = {
        "date": raw[single["date"]].array if "date" in single else 0,
        "model": model,
        "level": np.round(level, 12),
        "return": numbers(single["return"]) if "return" in single else -numbers(single["loss"]),
        "var": numbers(measure.var),
        "es": numbers(measure.es),
    }
    block |= {role: raw[single[role]].array for role in _CARRIED if role in single}
    if settings.horizon:
        block["horizon"] = settings.horizon
    if "realised_variance" in single and "sigma" in block and "qlike" not in block:
        proxy = variance_proxy(block["return"], numbers(single["realised_variance"]))
        block["qlike"] = qlike_losses(proxy, numbers(single["sigma"]))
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


def _text(column: pd.Series) -> pd.Categorical:
    """Names in their order, with an empty cell as missing."""
    codes, values = pd.factorize(column)
    names = _whole(pd.Series(np.asarray(values))).astype(str)
    places, distinct = pd.factorize(names.where(names != ""), sort=True)
    return pd.Categorical.from_codes(np.append(places, -1).astype(np.int32)[codes], distinct)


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

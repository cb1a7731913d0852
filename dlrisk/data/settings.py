"""The keys under `data.`: what to read, and an override for each of the reader's guesses."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from dlrisk.core.frames import to_pandas
from dlrisk.core.hashing import content_hash
from dlrisk.core.settings import Settings
from dlrisk.data.vocabulary import names_date, names_release, names_superseded

Kind = Literal["prices", "returns", "percent"]
Transform = Literal["none", "log", "log10"]
Decimal = Literal["point", "comma"]
ReturnRule = Literal["log", "simple", "difference"]


def _as_text(value: Any) -> Any:
    """YAML and Hydra make numbers and dates of 2010, 7203 and 2010-01-04."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "strftime"):
        return value.strftime("%Y-%m-%d")
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def as_list(value: Any) -> Any:
    """`key=a` means `key=[a]`."""
    return value if isinstance(value, list | tuple) else [value]


def _check_period(text: str) -> str:
    """Only the year-first spelling is taken: 01/02/2010 could be either month."""
    try:
        if text[:4].isdigit() and pd.notna(pd.Period(text)):
            return text
    except ValueError:
        pass
    raise ValueError("Write a date as 2010-01-04, 2010-01 or 2010")


Text = Annotated[str, BeforeValidator(_as_text)]
Period = Annotated[Text, AfterValidator(_check_period)]


class InMemorySeries:
    """A Series from Python. A stored configuration holds only its fingerprint."""

    def __init__(self, series: pd.Series | str) -> None:
        self.series = series.copy() if isinstance(series, pd.Series) else None
        self.fingerprint = series if isinstance(series, str) else _fingerprint(series)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InMemorySeries) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def _fingerprint(series: pd.Series) -> str:
    values = pd.to_numeric(series, errors="coerce").to_numpy("f4", na_value=float("nan"))
    index = series.index.map(str) if series.index.nlevels > 1 else series.index
    return content_hash(values, index.astype(str).tolist())


def _as_in_memory(value: Any) -> InMemorySeries:
    if not isinstance(value, InMemorySeries | pd.Series | str):
        raise ValueError("It should be a pandas Series")
    return value if isinstance(value, InMemorySeries) else InMemorySeries(value)


def _is_file(text: str) -> bool:
    try:
        return Path(text).expanduser().is_file()
    except (OSError, RuntimeError):  # a column's name need not be a possible path
        return False


def _absolute(path: str | os.PathLike[str]) -> str:
    return str(Path(path).expanduser().absolute())


class Covariate(Settings):
    """Another series: a `column` of the same file, another `file`, or a `series` from Python."""

    file: Text | None = None
    column: Text | None = None
    label: Text | None = None
    lag: NonNegativeInt | None = None  # None is 0 within the same file, and else 1
    release: Text | None = None  # the column of release dates, or none; None goes by the headers
    series: (
        Annotated[
            InMemorySeries, PlainValidator(_as_in_memory), PlainSerializer(lambda g: g.fingerprint)
        ]
        | None
    ) = None

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, item: Any) -> Any:
        if isinstance(item := to_pandas(item), pd.Series):
            item = {"series": item}
        elif isinstance(text := _as_text(item), str):
            item = {"file" if _is_file(text) else "column": text}
        if not isinstance(item, dict):
            return item
        item = dict(item)
        for key in ("file", "column"):
            if isinstance(item.get(key), pd.Series):
                item["series"] = item.pop(key)
        if isinstance(series := item.get("series"), pd.Series) and not item.get("label"):
            item["label"] = "covariate" if series.name is None else str(series.name)
        if all(item.get(key) is None for key in ("file", "column", "series")):
            raise ValueError("Give it a file or a column, as {file: vix.csv, lag: 0}")
        return item


def _as_covariates(value: Any) -> Any:
    items = [] if value is None else map(to_pandas, as_list(value))
    return [each for item in items for each in _by_column(item)]


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind in "iu":  # 20200131, and not "days to expiry"
        return bool(column.between(17000101, 23000101).all()) and _names_dates(str(column.name))
    return column.dtype.kind == "M" or (column.dtype.kind == "O" and _names_dates(str(column.name)))


def _names_dates(header: str) -> bool:
    return names_date(header) or names_release(header) or names_superseded(header)


def _by_column(item: Any) -> list[Any]:
    """A table becomes a Series for each column, indexed by its dates and its release dates."""
    keys = item if isinstance(item, dict) else {"series": item}
    if not isinstance(table := to_pandas(keys.get("series")), pd.DataFrame):
        return [item]
    dated = [n for n, column in table.items() if n == keys.get("release") or _holds_dates(column)]
    if dated:
        table = table.set_index(dated, append=not pd.api.types.is_numeric_dtype(table.index))
    if (wanted := keys.get("column")) is not None:
        if wanted not in table:
            raise ValueError(f"Its table has no column {wanted!r}")
        table = table[[wanted]]
    return [{**keys, "column": None, "series": column} for _, column in table.items()]


class DataSettings(Settings):
    """None means "work it out from the file". conf/data/default.yaml explains each key."""

    file: Text | None = None
    column: Text | None = None
    kind: Kind | None = None
    start: Period | None = None
    end: Period | None = None
    returns: ReturnRule = "log"
    bars: bool = True
    realised: Text | None = None
    covariates: Annotated[tuple[Covariate, ...], BeforeValidator(_as_covariates)] = ()
    adjust: bool = True
    transform: Transform | None = None
    stale: Literal["auto", "keep", "drop"] = "auto"
    exclude: Annotated[tuple[Period, ...], BeforeValidator(as_list)] = ()
    weekends: Literal["keep", "drop"] = "keep"
    intraday: Literal["keep", "daily"] = "keep"
    duplicates: Literal["refuse", "first", "last"] = "refuse"
    ticker: Text | None = None
    ticker_column: Text | None = None
    date_column: Text | None = None
    date_format: str | None = None
    timezone: str | None = None
    decimal: Decimal | None = None
    missing: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = ()
    separator: str | None = None
    header: NonNegativeInt | None = None
    encoding: Text | None = None
    sheet: Text | None = None
    member: Text | None = None

    def pinned(self, source: Any = None) -> Self:
        """With every path absolute, so that a stored configuration repeats its job from anywhere.

        A `source` that is a path becomes `file`.
        """
        file = source if isinstance(source, str | os.PathLike) else self.file
        covariates = [c.replace(file=_absolute(c.file)) if c.file else c for c in self.covariates]
        return self.replace(file=file and _absolute(file), covariates=covariates)


DEFAULTS = DataSettings()

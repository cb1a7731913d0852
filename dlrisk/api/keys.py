"""Each function's keys, for editors. scripts/write_reference.py writes this file."""

from typing import Any, Literal, TypedDict


class DataKeys(TypedDict, total=False):
    """conf/data/default.yaml"""

    file: Any
    column: Any
    kind: Literal["prices", "returns", "percent"] | None
    start: Any
    end: Any
    returns: Literal["log", "simple", "difference"]
    bars: bool
    realised: Any
    covariates: Any
    adjust: bool
    transform: Literal["none", "log", "log10"] | None
    stale: Literal["auto", "keep", "drop"]
    exclude: Any
    weekends: Literal["keep", "drop"]
    intraday: Literal["keep", "daily"]
    duplicates: Literal["refuse", "first", "last"]
    ticker: Any
    ticker_column: Any
    date_column: Any
    date_format: str | None
    timezone: str | None
    decimal: Literal["point", "comma"] | None
    missing: Any
    separator: str | None
    header: int | None
    encoding: Any
    sheet: Any
    member: Any


class BacktestsKeys(TypedDict, total=False):
    """conf/backtests/default.yaml"""

    tests: Any
    slow: bool
    draws: int
    significance: float
    mcs_size: float


class InspectKeys(TypedDict, total=False):
    """conf/inspect.yaml"""

    data: DataKeys
    lags: Any
    garch: Any
    thresholds: bool


class BacktestKeys(TypedDict, total=False):
    """conf/backtest.yaml"""

    data: DataKeys
    levels: Any
    sign: Literal["auto", "loss", "quantile"]
    tail: Literal["lower", "upper"] | None
    horizon: int | None
    columns: Any
    focus: Any
    periods: Any
    backtests: BacktestsKeys
    tests: Any
    slow: bool
    draws: int
    significance: float
    mcs_size: float


class CompareKeys(TypedDict, total=False):
    """conf/compare.yaml"""

    data: DataKeys
    levels: Any
    sign: Literal["auto", "loss", "quantile"]
    tail: Literal["lower", "upper"] | None
    horizon: int | None
    columns: Any
    focus: Any
    periods: Any
    seed: int
    backtests: BacktestsKeys
    tables: Literal["csv", "parquet"]


class RunKeys(TypedDict, total=False):
    """conf/run.yaml"""

    window: int
    expanding: bool
    refit: int
    horizon: int
    scaling: Literal["simulation", "sqrt"]
    seed: int
    levels: Any
    tail: Literal["lower", "upper"]
    models: Any
    audit: bool
    test: Any
    cache: bool
    tables: Literal["csv", "parquet"]
    data: DataKeys
    network: Any
    rivals: Any
    focus: Any
    trainer: Any
    backtests: BacktestsKeys
    workers: Any


class ForecastKeys(TypedDict, total=False):
    """conf/run.yaml"""

    expanding: bool
    refit: int
    horizon: int
    scaling: Literal["simulation", "sqrt"]
    seed: int
    tail: Literal["lower", "upper"]
    audit: bool
    test: Any
    cache: bool
    network: Any
    rivals: Any
    trainer: Any
    workers: Any
    base_models: Any
    kind: Literal["prices", "returns", "percent"] | None


class TuneKeys(TypedDict, total=False):
    """conf/tune.yaml"""

    window: int
    expanding: bool
    refit: int
    horizon: int
    scaling: Literal["simulation", "sqrt"]
    seed: int
    levels: Any
    tail: Literal["lower", "upper"]
    models: Any
    audit: bool
    test: Any
    cache: bool
    tables: Literal["csv", "parquet"]
    data: DataKeys
    network: Any
    rivals: Any
    focus: Any
    trainer: Any
    backtests: BacktestsKeys
    workers: Any
    search: Any


class PretrainKeys(TypedDict, total=False):
    """conf/pretrain.yaml"""

    window: int
    expanding: bool
    refit: int
    horizon: int
    scaling: Literal["simulation", "sqrt"]
    seed: int
    mirror: bool
    variety: bool
    windows: Any
    audit: bool
    levels: Any
    models: Any
    cache: bool
    data: DataKeys
    network: Any
    trainer: Any
    workers: Any
    cutoffs: Any


class BenchmarkKeys(TypedDict, total=False):
    """conf/benchmark.yaml"""

    window: int
    expanding: bool
    refit: int
    horizon: int
    scaling: Literal["simulation", "sqrt"]
    seed: int
    mirror: bool
    variety: bool
    windows: Any
    audit: bool
    levels: Any
    models: Any
    cache: bool
    data: DataKeys
    network: Any
    trainer: Any
    workers: Any
    cutoff: Any
    folds: int
    seeds: Any
    tail: Literal["lower", "upper"]
    rivals: Any
    peers: Any
    ablate: Any
    scenarios: Any
    extra: str | None
    focus: Any
    periods: Any

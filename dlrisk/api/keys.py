"""The keys that each function takes, for editors. A test keeps them equal to the `Settings`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar, get_args

F = TypeVar("F", bound=Callable[..., Any])
Kind = Literal["prices", "returns", "percent"]


def spelled_out(function: F) -> F:
    """Put the keys of `**settings` into the signature, where `help` and Jupyter look for them."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    keys = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=...)
        for key in get_args(rest.annotation)[0].__annotations__
    ]
    function.__signature__ = signature.replace(parameters=[*named, *keys])  # type: ignore[attr-defined]
    return function


class DataKeys(TypedDict, total=False):
    """`data.*`: how a series is read."""

    file: Any
    column: str | int | None
    kind: Kind | None
    start: Any
    end: Any
    returns: Literal["log", "simple", "difference"]
    bars: bool
    realised: str | None
    covariates: Any
    adjust: bool
    transform: Literal["none", "log", "log10"] | None
    stale: Literal["auto", "keep", "drop"]
    exclude: Any
    weekends: Literal["keep", "drop"]
    intraday: Literal["keep", "daily"]
    duplicates: Literal["refuse", "first", "last"]
    ticker: str | int | None
    ticker_column: str | int | None
    date_column: str | int | None
    date_format: str | None
    timezone: str | None
    decimal: Literal["point", "comma"] | None
    missing: Any
    separator: str | None
    header: int | None
    encoding: str | None
    sheet: str | int | None
    member: str | None


class InspectKeys(TypedDict, total=False):
    """Those of `dlrisk inspect`."""

    data: DataKeys
    lags: Sequence[int] | int
    garch: Sequence[str] | str
    thresholds: bool


class BacktestsKeys(TypedDict, total=False):
    """`backtests.*`: which tests run, and how strictly they judge."""

    tests: Sequence[str] | str | None
    slow: bool
    draws: int
    significance: float
    mcs_size: float


class BacktestKeys(BacktestsKeys, total=False):
    """Those of `dlrisk backtest`, with the `backtests.` keys at the top."""

    data: DataKeys
    levels: Sequence[float] | float | None
    sign: Literal["auto", "loss", "quantile"]
    tail: Literal["lower", "upper"] | None
    horizon: int | None
    columns: Mapping[str, Sequence[str] | str]
    focus: str | None
    backtests: BacktestsKeys


class CompareKeys(TypedDict, total=False):
    """Those of `dlrisk compare`."""

    focus: str | None
    seed: int
    tables: Literal["csv", "parquet"]
    backtests: BacktestsKeys


class _FittingKeys(TypedDict, total=False):
    network: Any
    expanding: bool
    refit: int
    horizon: int
    scaling: Literal["simulation", "sqrt"]
    seed: int
    audit: bool
    cache: bool
    trainer: Mapping[str, Any] | str
    workers: Mapping[str, Any]


class _ComparisonKeys(_FittingKeys, total=False):
    rivals: Sequence[Any]
    tail: Literal["lower", "upper"]
    test: Mapping[str, Any]


class _StudyKeys(_FittingKeys, total=False):
    levels: Sequence[float] | float
    models: Sequence[Any]
    window: int
    data: DataKeys


class ForecastKeys(_ComparisonKeys, total=False):
    """Those of a run that bear on forecasts, and two that only Python has."""

    base_models: Sequence[Any]
    kind: Kind | None


class RunKeys(_StudyKeys, _ComparisonKeys, total=False):
    """Those of `dlrisk run`."""

    backtests: BacktestsKeys
    tables: Literal["csv", "parquet"]


class TuneKeys(RunKeys, total=False):
    """Those of `dlrisk tune`."""

    search: Mapping[str, Any]


class _PooledKeys(_StudyKeys, total=False):
    mirror: bool
    variety: bool
    windows: Sequence[int] | None


class PretrainKeys(_PooledKeys, total=False):
    """Those of `dlrisk pretrain`."""

    cutoffs: Any


class BenchmarkKeys(_PooledKeys, total=False):
    """Those of `dlrisk benchmark`."""

    cutoff: Any
    folds: int
    seeds: Sequence[int] | int
    tail: Literal["lower", "upper"]
    rivals: Sequence[Any]
    peers: Sequence[Any]
    ablate: Sequence[str] | bool
    scenarios: Sequence[Mapping[str, Any]]
    extra: Any

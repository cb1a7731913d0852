"""The features and targets of many series, as pandas objects and as training reads them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.forecast import Forecast
from dlrisk.core.levels import DEFAULT_LEVELS
from dlrisk.core.market import Market
from dlrisk.core.table import forecast_table
from dlrisk.datasets.features.assembly import FeatureCache, Features, build_features
from dlrisk.datasets.features.seasons import calendar_days
from dlrisk.datasets.inputs import BaseForecasts, in_scale
from dlrisk.datasets.memory import take
from dlrisk.datasets.settings import GROUPS, FeatureSettings
from dlrisk.datasets.table import LARGE, FeatureTable

if TYPE_CHECKING:
    from dlrisk.datasets.torch_dataset import TorchDataset

_USUAL_ROW_BYTES = 600


@dataclass(eq=False)
class FeatureSource:
    """What a Dataset and all its subsets share. The table is computed when it is first read."""

    bases: dict[str, BaseForecasts]
    settings: FeatureSettings
    levels: tuple[float, ...]
    next_day: bool = False
    cache: Path | None = None
    unit: float = 1.0  # of the fixed reference

    def length(self, name: str) -> int:
        """A series' number of rows."""
        base = self.bases[name]
        return max(len(base.returns) + self.next_day - base.start, 0)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each series' segment of the table."""
        return {name: number for number, name in enumerate(self.bases)}

    @cached_property
    def rows(self) -> int:
        """Of all series."""
        return sum(map(self.length, self.bases))

    @cached_property
    def table(self) -> FeatureTable:
        """Every row of every series."""
        segments = ((self.features(base), slice(self.length(n))) for n, base in self.bases.items())
        return FeatureTable.of(segments, self.rows)

    def feature_cache(self) -> FeatureCache:
        """For one series and its variants."""
        return FeatureCache(self.cache if self.rows * _USUAL_ROW_BYTES < LARGE else None)

    def features(self, base: BaseForecasts, cache: FeatureCache | None = None) -> Features:
        """Those of one series, or of a variant of it."""
        cache = cache or (self.feature_cache() if self.cache else None)
        return build_features(base, self.settings, self.levels, self.unit, cache)


@dataclass(frozen=True)
class Span:
    """A series' rows in a Dataset. Row 0 is the day of its first base forecast."""

    rows: range
    end: int  # no return from this position on belongs to the Dataset


class Dataset:
    """Features and targets for a model of VaR and ES, with a row for each series and day.

    `dlrisk.dataset` makes one. A row's features hold what was known the day before. Its target
    and the forecasts for it are losses over its `scale`, so that one model serves any market.
    `split` and `select` give subsets, which share the data.

    Examples:
        >>> data = dlrisk.dataset(returns, models=["hs", "ewma-normal"], levels=[0.975])
        >>> train, test = data.split("2015")
        >>> var = np.full((len(test), 1), train.target.quantile(0.975))
        >>> table = test.to_forecasts(var, model="constant")
    """

    def __init__(self, source: FeatureSource, spans: Mapping[str, Span]) -> None:
        self.source = source
        self.spans = {name: span for name, span in spans.items() if span.rows}

    @classmethod
    def of(
        cls,
        bases: Mapping[str, BaseForecasts] | Sequence[BaseForecasts],
        features: FeatureSettings = FeatureSettings(),  # noqa: B008 (it is immutable)
        levels: Sequence[float] = DEFAULT_LEVELS,
        *,
        next_day: bool = False,
        cache: Path | None = None,
    ) -> "Dataset":
        """From base forecasts at hand. `next_day` adds the row after each series' last return."""
        if isinstance(bases, Mapping):
            named = {name: replace(base, name=name) for name, base in bases.items()}
        else:  # a series may be there twice, once for each tail
            named = {f"{number}:{base.series}": base for number, base in enumerate(bases)}
        if not all(base.forecasts for base in named.values()):
            features = _without_models(features)
        source = FeatureSource(named, features, tuple(levels), next_day, cache)
        spans = {n: Span(range(source.length(n)), len(base.returns)) for n, base in named.items()}
        return cls(source, spans)

    def __len__(self) -> int:
        return sum(len(span.rows) for span in self.spans.values())

    def __repr__(self) -> str:
        return f"<Dataset: {len(self):,} rows of {len(self.spans):,} series>"

    @property
    def series(self) -> list[str]:
        """The names of its series."""
        return list(self.spans)

    @property
    def levels(self) -> tuple[float, ...]:
        """The levels of `base` and of `to_forecasts`."""
        return self.source.levels

    @property
    def horizon(self) -> int:
        """The days that a target covers."""
        return next(iter(self.source.bases.values())).schedule.horizon

    @cached_property
    def features(self) -> pd.DataFrame:
        """The features, indexed by (series, date). They are neither standardised nor clipped."""
        values = self._rows_of(self.table.values)
        return pd.DataFrame(values, self.index, list(self.table.names), copy=False)

    @cached_property
    def target(self) -> pd.Series:
        """(location - return) / scale. It is NaN where the horizon has not ended."""
        return self._daily(0, "target")

    @cached_property
    def scale(self) -> pd.Series:
        """The reference scale, in the unit of the returns. A usual 97.5% VaR is about one."""
        return self._daily(1, "scale")

    @cached_property
    def location(self) -> pd.Series:
        """The return from which a loss is measured: zero, unless the series drifts strongly."""
        return self._daily(2, "location")

    @cached_property
    def base(self) -> pd.DataFrame:
        """The base models' VaR and ES over `scale`, with columns (measure, model, level)."""
        source, blocks = self.source, []
        labels = list(next(iter(source.bases.values())).forecasts)
        for name, base, span in self.items():
            request = replace(source.settings.request((), base.schedule), levels=self.levels)
            rows = slice(span.rows.start, span.rows.stop)
            _, scale, location = self.table.daily[self.table.starts[source.numbers[name]] :][rows].T
            risks = base.risks(labels, request, source.cache)[rows]
            days = self.horizon // request.schedule.horizon
            blocks.append(in_scale(risks, scale, location, days).reshape(len(risks), -1))
        keys = [["var", "es"], labels, list(self.levels)]
        columns = pd.MultiIndex.from_product(keys, names=["measure", "model", "level"])
        return pd.DataFrame(np.concatenate(blocks), self.index, columns, copy=False)

    @cached_property
    def markets(self) -> dict[str, Market]:
        """The Markets by name. Those of a training set end where it does."""
        return {
            name: base.market if span.end == len(base.returns) else base.market[: span.end]
            for name, base, span in self.items()
        }

    @cached_property
    def index(self) -> pd.MultiIndex:
        """Each row's series and date."""
        days = [
            self._days(base)[span.rows.start : span.rows.stop] for _, base, span in self.items()
        ]
        codes, dates = days[0].append(days[1:]).factorize(sort=self._is_uniform)
        series = np.repeat(np.arange(len(days)), list(map(len, days)))
        return pd.MultiIndex([self.series, dates], [series, codes], names=["series", "date"])

    @property
    def table(self) -> FeatureTable:
        """The arrays behind it and its subsets."""
        return self.source.table

    @cached_property
    def rows(self) -> IntArray:
        """Its rows of `table`."""
        starts = [self.table.starts[self.source.numbers[name]] for name in self.spans]
        rows = [np.arange(span.rows.start, span.rows.stop) for span in self.spans.values()]
        return np.concatenate([start + each for start, each in zip(starts, rows, strict=True)])

    def items(self) -> Iterator[tuple[str, BaseForecasts, Span]]:
        """Each series' name, base forecasts and rows."""
        return ((name, self.source.bases[name], span) for name, span in self.spans.items())

    def select(self, names: Iterable[str] | str) -> "Dataset":
        """Some of the series."""
        names = [names] if isinstance(names, str) else list(names)
        for name in names or [""]:
            if name not in self.spans:
                raise unknown("series", name, self.spans)
        return Dataset(self.source, {name: self.spans[name] for name in names})

    def split(self, day: str | date | int) -> tuple["Dataset", "Dataset"]:
        """A training set and a test set. No training target reaches `day`, the first test day.

        It is a date, a year or a month such as "2015", or a position among the returns.
        """
        first = _as_day(day, all(base.dates is not None for _, base, _ in self.items()), self)
        train, test = self.before(first), self.since(first)
        if not (train.spans and test.spans):
            dates = self.index.levels[1]
            span = " to ".join(str(each).removesuffix(" 00:00:00") for each in dates[[0, -1]])
            raise DlriskError(
                f"Splitting at {day} leaves no {'test' if train.spans else 'training'} row. "
                f"The rows run from {span}."
            )
        return train, test

    def before(self, day: date | int | None) -> "Dataset":
        """The rows whose targets end before a date or a position. With None, all that are known."""
        spans = {}
        for name, base, span in self.items():
            end = min(days_before(base, day), span.end)
            stop = min(end - base.schedule.horizon + 1 - base.start, span.rows.stop)
            spans[name] = Span(range(span.rows.start, stop), end)
        return Dataset(self.source, spans)

    def since(self, day: date | int) -> "Dataset":
        """The rows from a date or a position on."""
        spans = {}
        for name, base, span in self.items():
            first = days_before(base, day) - base.start
            if isinstance(day, date) and self.source.next_day:
                first = int(self._days(base).tz_localize(None).searchsorted(pd.Timestamp(day)))
            spans[name] = Span(range(max(first, span.rows.start), span.rows.stop), span.end)
        return Dataset(self.source, spans)

    def torch(self, days: int = 1) -> "TorchDataset":
        """A map-style torch Dataset of (inputs, target), with inputs as (days, features).

        The days before a row may lie before this subset. A series' first row pads its start.
        """
        from dlrisk.datasets.torch_dataset import TorchDataset

        longest = max(span.rows.stop for span in self.spans.values())
        if not isinstance(days, Integral) or not 1 <= days <= longest:
            raise DlriskError(f"days={days} is not valid. Give a whole number from 1 to {longest}.")
        return TorchDataset(self, days)

    def to_forecasts(self, var: Any, es: Any = None, model: str = "model") -> pd.DataFrame:
        """A forecast table, which `dlrisk.compare` and `dlrisk.backtest` take.

        Args:
            var: VaR as a loss over `scale`, with a row for each row and a column for each level.
            es: ES likewise, or None.
            model: The name in the table.
        """
        tables = []
        for name, forecast in self.unscaled(var, es, model).items():
            base, span = self.source.bases[name], self.spans[name]
            last = base.start + span.rows.stop + self.horizon - 1
            if len(returns := base.returns.iloc[:last]) - self.horizon >= forecast.start:
                tables.append(forecast_table(returns, {model: forecast}, self.horizon))
                tables[-1].insert(0, "series", name)
        if not tables:
            raise DlriskError("No row's return is known yet, so there is nothing to score.")
        unused = ["pit", "sigma", "fallback", *(["es"] if es is None else [])]
        return pd.concat(tables, ignore_index=True).drop(columns=unused)

    def unscaled(self, var: Any, es: Any = None, model: str = "model") -> dict[str, Forecast]:
        """Each series' forecasts in the unit of its returns. Without `es`, ES is NaN."""
        var = self._checked(var, "VaR", model)
        es = np.full(var.shape, np.nan) if es is None else self._checked(es, "ES", model)
        rising = var[:, np.argsort(self.levels)]
        slack = 1e-6 * np.abs(var).max(1, keepdims=True)  # rounding in single precision
        self._refuse(np.diff(rising) < -slack, model, "a VaR that falls as the level rises")
        self._refuse(es < var - slack, model, "an ES below its VaR")
        scale, location = (each.to_numpy()[:, None] for each in (self.scale, self.location))
        ends = np.cumsum([len(span.rows) for span in self.spans.values()])[:-1]
        parts = (np.split(each * scale - location, ends) for each in (var, np.maximum(es, var)))
        return {
            name: Forecast(base.start + span.rows.start, self.levels, *risks)
            for (name, base, span), *risks in zip(self.items(), *parts, strict=True)
        }

    def altered(self, **values: Any) -> "Dataset":
        """A copy with other `features`, `target`, `scale`, `base` or `markets` on the same rows."""
        source = replace(self.source)
        table = source.table = replace(
            self.table, values=np.array(self.table.values), daily=np.array(self.table.daily)
        )
        if "features" in values:
            table.values[self.rows] = values["features"]
        for column, name in enumerate(("target", "scale", "location")):
            if name in values:
                table.daily[self.rows, column] = values[name]
        copy = Dataset(source, self.spans)
        copy.base, copy.markets = (
            values[key] if key in values else getattr(self, key) for key in ("base", "markets")
        )
        copy.index = self.index
        return copy

    @property
    def _is_uniform(self) -> bool:
        return len({base.returns.index.dtype.kind for _, base, _ in self.items()}) == 1

    def _days(self, base: BaseForecasts) -> pd.Index:
        days = base.returns.index[base.start :]
        if base.dates is not None:
            days = days.tz_localize(None)
        if not self.source.next_day:
            return days
        if base.dates is None:
            return days.append(pd.Index([base.returns.index[-1] + 1]))
        expected = pd.Timestamp(calendar_days(base.market)[1][-1], unit="D")
        return days.append(pd.DatetimeIndex([expected]))

    def _rows_of(self, array: np.ndarray) -> np.ndarray:
        """Consecutive rows need no copy. They are read-only, since other subsets share them."""
        rows = self.rows
        if (np.diff(rows) != 1).any():
            return take(array, rows)
        view = array[rows[0] : rows[-1] + 1]
        view.flags.writeable = False
        return view

    def _daily(self, column: int, name: str) -> pd.Series:
        return pd.Series(self._rows_of(self.table.daily)[:, column], self.index, name=name)

    def _checked(self, values: Any, what: str, model: str) -> FloatArray:
        labelled = getattr(values, "index", None)
        if isinstance(labelled, pd.MultiIndex) and len(labelled) == len(self):
            if not (known := self.index.isin(labelled)).all():
                self._refuse(~known[:, None], model, f"no {what}")
            values = values.reindex(self.index)
        values = values.detach().cpu().double() if hasattr(values, "detach") else values
        try:
            array = np.asarray(values).astype(float)
        except (TypeError, ValueError):
            raise DlriskError(f"{model} gave a {what} that is no array of numbers.") from None
        shape = (len(self), len(self.levels))
        if array.shape != shape and (array.shape, len(self.levels)) != (shape[:1], 1):
            raise DlriskError(
                f"{model} gave {what} of shape {array.shape}, not {shape}. Give a row for each row "
                f"of the data, and a column for each of the levels {list(self.levels)}."
            )
        self._refuse(
            ~np.isfinite(array := array.reshape(shape)), model, f"a NaN or infinite {what}"
        )
        return array

    def _refuse(self, wrong: np.ndarray, model: str, fault: str) -> None:
        if (rows := wrong.any(axis=1)).any():
            name, day = self.index[rows.argmax()]
            raise DlriskError(
                f"{model} gave {fault} on {rows.sum():,} of {len(wrong):,} rows, first for {name} "
                f"on {str(day).removesuffix(' 00:00:00')}. VaR and ES are finite, positive for a "
                "loss, and rise with the level."
            )


def days_before(base: BaseForecasts, before: int | date | None) -> int:
    """How many of a series' returns lie before a position or a date; with None, all."""
    if before is None:
        return len(base.returns)
    if not isinstance(before, date):
        return min(before, len(base.returns))
    if base.dates is None:
        raise DlriskError("A series has no dates, so it cannot be cut at one. Give it dates.")
    return int(base.dates.searchsorted(pd.Timestamp(before)))


def _as_day(day: Any, dated: bool, data: Dataset) -> date | int:
    if isinstance(day, Integral):
        # 2015 could be a year or a position, and a wrong guess would be silent.
        dates = [base.dates for _, base, _ in data.items()] if dated else []
        if any(each[0].year <= int(day) <= each[-1].year for each in dates):
            raise DlriskError(f'Give a year as text, as in split("{day}"). A number is a position.')
        return int(day)
    try:
        return pd.Timestamp(pd.to_datetime(str(day), format="ISO8601")).date()
    except ValueError:
        raise DlriskError(f'{day!r} is no date. Write it as "2015" or "2015-06-30".') from None


def _without_models(features: FeatureSettings) -> FeatureSettings:
    """Without base models, the groups that read them are empty."""
    if not features.reads_models:
        return features
    kept = [each for each in features.inputs if each not in _MODEL_GROUPS]
    if (
        not kept
        or (reduced := features.replace(inputs=kept, reference=features.measured_in)).reads_models
    ):
        raise DlriskError(
            f"These inputs need base models, in reference={features.measured_in}. Name some "
            "models, or use inputs such as raw or lookback with reference=volatility."
        )
    return reduced


_MODEL_GROUPS = [name for name, group in GROUPS.items() if group.reads_models]

"""The settings of `dlrisk portfolio`, and the files that they name."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import Levels
from dlrisk.core.market import frequency_of
from dlrisk.core.settings import Settings
from dlrisk.data.embedded import stocks
from dlrisk.data.records import EXAMPLE, input_path, read_records, require_unique
from dlrisk.data.series.reader import Source
from dlrisk.data.series.reading import Reading
from dlrisk.data.settings import DEFAULTS, DataSettings, Period, Text
from dlrisk.data.tables import read_table
from dlrisk.finance.portfolio.assets import Asset, Option, Weight
from dlrisk.finance.portfolio.returns import Calendar, Rebalance, align
from dlrisk.finance.portfolio.weights import Caps, given_weights


class Quotes:
    """The series of a table or folder. One that cannot be read matters only if it is used."""

    def __init__(self, source: Path | pd.DataFrame, data: DataSettings) -> None:
        if data.kind not in (None, "prices") or data.returns != DEFAULTS.returns:
            raise DlriskError("A portfolio is built from prices. Drop data.kind and data.returns.")
        # Under "difference" the reader accepts the zeros and negative numbers that yields can be.
        self._source, self._data = (
            source,
            data.replace(kind="prices", returns="difference", bars=False),
        )
        self._series = dict(iter(opened := Source(source, self._data)))
        self.found = list(self._series)
        self.passed_over = self._other_columns()
        self._tickers = opened.tickers()
        self.also_known = [*self._tickers, *self.passed_over]

    def table(self, names: Iterable[str]) -> tuple[pd.DataFrame, list[str]]:
        """A column for each name, with gaps, and each of the reader's notices once."""
        readings = {name: self._reading(name) for name in names}
        concerned = defaultdict(list)
        for name, reading in readings.items():
            for notice in reading.notices:
                concerned[notice].append(name)
        notices = [
            notice if len(assets) == len(readings) else f"{', '.join(assets)}: {notice}"
            for notice, assets in concerned.items()
        ]
        quotes = pd.DataFrame({name: each.values for name, each in readings.items()})
        return quotes.sort_index(), notices

    def _reading(self, name: str) -> Reading:
        name = self._tickers.get(name, name)
        if name in self.passed_over:
            self._series[name] = Source(self._source, self._data.replace(column=name)).values()
        if name not in self._series:
            raise unknown("asset", name, self.found + self.also_known, "It has no prices.")
        reading = self._series[name]
        if isinstance(reading, DlriskError):
            raise reading
        if not reading.is_dated:
            raise DlriskError(
                f"{name} has no dates. Add a column of them, or set data.date_format."
            )
        return reading

    def _other_columns(self) -> list[str]:
        """Columns of numbers that the reader took for no price, such as a fixed rate."""
        taken = {each.column for each in self._series.values() if isinstance(each, Reading)}
        if isinstance(self._source, Path) and self._source.is_file():
            with suppress(DlriskError):  # it is no single table, such as a workbook of sheets
                numbers = read_table(self._source, self._data).select_dtypes("number")
                return [name for name in numbers if name not in {*taken, *self.found}]
        return []


EXAMPLES = Path(__file__).parent / "examples"
OPTIMISED, EQUAL = "min-variance", "equal"
FEWEST_RETURNS = 20


class PortfolioSettings(Settings):
    """conf/portfolio.yaml explains each key."""

    data: DataSettings = DEFAULTS
    caps: Caps = Caps()
    assets: Text | None = None
    rates: Literal["percent", "fraction"] | None = None
    calendar: Calendar = "shared"
    weights: dict[Text, float] | Text = OPTIMISED
    min_return: float | None = None
    short: bool = False
    window: int = Field(500, ge=FEWEST_RETURNS)
    start: Period | None = None
    backfill: bool = False
    rebalance: Rebalance = "never"
    value: PositiveFloat = 1_000_000
    options: Text | None = None
    levels: Levels = (0.99,)
    horizon: PositiveInt = 1
    models: tuple[Text, ...] = ("dmlp", "fhs")
    covariance: Literal["sample", "ewma"] = "sample"
    decay: float = Field(0.94, gt=0, lt=1)
    scenarios: int = Field(100_000, ge=1000)
    seed: NonNegativeInt = 0

    @field_validator("models", mode="before")
    @classmethod
    def _as_list(cls, models: Any) -> Any:
        return list(dict.fromkeys([models] if isinstance(models, str) else models or ()))

    @field_validator("weights", mode="before")
    @classmethod
    def _check_names(cls, weights: Any) -> Any:
        if isinstance(weights, list | tuple | int | float):
            raise DlriskError("Give each weight its asset, as in weights={AAPL:0.6,KO:0.4}.")
        return weights


@dataclass(frozen=True)
class Inputs:
    """A book as the user described it."""

    source: str
    assets: list[Asset]  # those that may be held, and then any other underlying of an option
    holdable: list[str]
    options: list[Option]
    weights: pd.Series | None  # None asks for the optimiser
    estimated_to: pd.Timestamp | None  # the last day that given weights are known to have seen
    quotes: pd.DataFrame  # aligned, with a column for each of `assets`; rates are fractions
    calendar_note: str
    notices: list[str]

    @property
    def frequency(self) -> str:
        """What lies between two rows of the quotes: a day, a week and so on."""
        return frequency_of(self.quotes.index)


def read_inputs(settings: PortfolioSettings) -> Inputs:
    """Read the files, and keep the quotes of the assets that are used."""
    source, quotes = _open_quotes(settings.data)
    is_example = settings.data.file == EXAMPLE
    assets_file = settings.assets or (EXAMPLE if is_example else None)
    options_file = settings.options or (EXAMPLE if is_example and not settings.assets else None)
    listed, options = [], []
    if assets_file:
        path = input_path(assets_file, EXAMPLES / "assets.csv")
        listed = read_records(path, Asset, settings.data)
        require_unique([asset.asset for asset in listed], path)
    if options_file:
        path = input_path(options_file, EXAMPLES / "options.csv")
        options = read_records(path, Option, settings.data)
    described = {asset.asset: asset for asset in listed}
    holdable = list(described) or quotes.found
    takes_all = settings.weights in (OPTIMISED, EQUAL)
    choices = holdable if listed or takes_all else holdable + quotes.also_known
    weights, estimated_to = _read_weights(settings, choices)
    if weights is not None:
        holdable = list(weights.index)

    names = dict.fromkeys([*holdable, *(option.underlying for option in options)])
    used = [described.get(name) or Asset(asset=name) for name in names]
    table, notices = quotes.table(asset.asset for asset in used if asset.rate is None)
    if quotes.passed_over and takes_all and not listed:
        others = ", ".join(quotes.passed_over)
        notices.insert(0, f"Not taken for assets: {others}. assets=FILE can list them.")
    aligned, note = _aligned(table, used, settings)
    return Inputs(source, used, holdable, options, weights, estimated_to, aligned, note, notices)


def _open_quotes(data: DataSettings) -> tuple[str, Quotes]:
    if data.file is None:
        return "the 20 embedded stocks", Quotes(stocks(), data)
    path = input_path(data.file, EXAMPLES / "prices.csv")
    return "the made-up example insurer" if data.file == EXAMPLE else path.name, Quotes(path, data)


def _read_weights(
    settings: PortfolioSettings, assets: list[str]
) -> tuple[pd.Series | None, pd.Timestamp | None]:
    choice = settings.weights
    if choice == OPTIMISED:
        return None, None
    if settings.min_return is not None:
        raise DlriskError(f"min_return steers the optimiser. Drop it, or use weights={OPTIMISED}.")
    if isinstance(choice, dict):
        return given_weights(choice, assets), None
    if choice == EQUAL:
        return pd.Series(1 / max(len(assets), 1), assets, name="weight"), None
    path = Path(choice).expanduser()
    if not path.is_file():
        cure = f"It is no file either. Write {OPTIMISED}, {EQUAL}, {{A:0.6,B:0.4}} or a path."
        raise unknown("weights", choice if path.suffix else path.name, [OPTIMISED, EQUAL], cure)
    rows = read_records(path, Weight, settings.data)
    require_unique([row.asset for row in rows], path)
    seen = [pd.Timestamp(row.estimated_to) for row in rows if row.estimated_to]
    return given_weights({row.asset: row.weight for row in rows}, assets), max(seen, default=None)


def _aligned(
    quotes: pd.DataFrame, assets: list[Asset], settings: PortfolioSettings
) -> tuple[pd.DataFrame, str]:
    fixed = {asset.asset: asset.rate for asset in assets if asset.rate is not None}
    if quotes.empty:
        raise DlriskError("No asset has quotes. Give a column of prices for each.")
    aligned, note = align(quotes, settings.calendar)
    if len(aligned) <= FEWEST_RETURNS:
        raise DlriskError(
            f"Only {len(aligned)} dates have a quote for every asset. Widen data.start and "
            f"data.end, leave out {quotes.count().idxmin()}, or use calendar=carry."
        )
    rates = [asset.asset for asset in assets if asset.type != "price" and asset.asset in quotes]
    aligned[rates] /= _rate_unit(aligned[rates], settings.rates)
    aligned[list(fixed)] = list(fixed.values())
    return aligned, note


def _rate_unit(rates: pd.DataFrame, unit: str | None) -> float:
    """100 for percentages and 1 for fractions. Small numbers could be either, so they are asked."""
    for name, column in rates.items():
        if column.median() > 70:
            raise DlriskError(
                f"{name} is near {column.median():.0f}, which looks like a price. "
                "Quote its yield, or give it the type price."
            )
        largest = column.abs().max()
        if unit is None and largest < 0.5:
            raise DlriskError(
                f"The rates of {name} stay within {largest:.3g}. Say what they are: rates=percent "
                "or rates=fraction."
            )
    return 1 if unit == "fraction" else 100

"""One reader for every command: a file, a folder or a Python object becomes checked returns."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dlrisk.core.errors import DlriskError
from dlrisk.core.leakage import find_leaks
from dlrisk.core.market import Market
from dlrisk.data.formats.files import errors_of
from dlrisk.data.series.covariates import load_covariate, with_covariates
from dlrisk.data.series.kinds import is_declared, is_level, looks_like_prices
from dlrisk.data.series.reading import Reading, read_market_object, read_selection
from dlrisk.data.series.selection import Selection
from dlrisk.data.series.sources import data_files, only_one, open_file, series_names, ticker_in
from dlrisk.data.settings import DEFAULTS, DataSettings, Kind

logger = logging.getLogger(__name__)


class Source:
    """The one or many series of a source. A file is parsed once, and a series when it is asked for.

    The source is a file, a folder, a Series, a DataFrame, an array, a Market, or a mapping of
    names to any of those. None is `settings.file`, or else the embedded S&P 500. Iterating gives
    each name with its Reading, or with the error that says why it has none.

    Attributes:
        settings: The keys with every path absolute, as a stored configuration needs them.
        is_panel: Whether it is a folder, a mapping, or a table with several series.
    """

    def __init__(self, source: Any = None, settings: DataSettings = DEFAULTS) -> None:
        source = settings.file if source is None else source
        self.settings = settings.pinned(source)
        self._load = cache(load_covariate)
        self._members: dict[str, Any]
        path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
        self._is_collection = isinstance(source, Mapping) or bool(path and path.is_dir())
        if isinstance(source, Mapping):
            self._name, self._members = "The mapping", {str(k): v for k, v in source.items()}
            if not source:
                raise DlriskError("The mapping is empty. Give at least one series.")
        elif path and path.is_dir():
            self._name, self._members = str(path), data_files(path)
        elif isinstance(source, Market):
            self._name, self._members = "", {str(source.returns.name or "return"): source}
        else:
            self._name, found = open_file(source, settings)
            self._members = dict(zip(series_names(found), found, strict=True))
        self.is_panel = self._is_collection or len(self) > 1

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[tuple[str, Reading | DlriskError]]:
        for name, member in self._members.items():
            outcome: Reading | DlriskError
            try:
                outcome = _with_returns(self._read(member))
            except DlriskError as error:
                outcome = error
            yield name, outcome

    def one(self) -> Reading:
        """The only series, whose returns all exist. Of several, the user is asked to choose."""
        return _with_returns(self.values())

    def values(self) -> Reading:
        """As `one`, but a price at or below zero is only a notice until returns are taken."""
        if self._is_collection:
            what = "holds series by name" if self._name == "The mapping" else "is a folder"
            raise DlriskError(f"{self._name} {what}. Name one file or series in it.")
        first, *others = self._members.values()
        with errors_of(self._name):
            first = only_one([first, *others]) if others else first
        return self._read(first)

    def usable(self) -> dict[str, Reading]:
        """Every series that can be read, by name, with a warning for each that cannot.

        A source that is no panel announces its one series, or raises its error.
        """
        if not self.is_panel:
            reading = self.one()
            reading.announce()
            return {reading.column: reading}
        outcomes = dict(iter(self))
        readings = {name: one for name, one in outcomes.items() if isinstance(one, Reading)}
        for name in (name for name in outcomes if name not in readings):
            if not readings:
                raise DlriskError(f"None of the series can be read. {name}: {outcomes[name]}")
            logger.warning("%s was left out: %s", name, outcomes[name])
        return readings

    def tickers(self) -> dict[str, str]:
        """The names that a ticker alone stands for, as "Close AAPL" by "AAPL"."""
        columns = {n: m.column for n, m in self._members.items() if isinstance(m, Selection)}
        found = [(ticker_in(column), name) for name, column in columns.items()]
        counts = Counter(ticker for ticker, _ in found)
        return {t: name for t, name in found if t and counts[t] == 1 and t not in self._members}

    def _read(self, member: Any) -> Reading:
        name, settings = self._name, self.settings
        if isinstance(member, Market):
            with errors_of(name := "the given Market"):
                reading = read_market_object(name, member, settings)
                return _with_leaks_named(with_covariates(reading, None, settings, self._load))
        if member is None:
            raise DlriskError("It is None. Give a path, a Series or a Market.")
        name, found = (
            (name, [member]) if isinstance(member, Selection) else open_file(member, settings)
        )
        with errors_of(name):
            selection = only_one(found)
            reading = read_selection(name, selection, settings)
        return _with_leaks_named(with_covariates(reading, selection, settings, self._load))


def read_series(source: Any = None, settings: DataSettings = DEFAULTS) -> Reading:
    """The one series of a source, whose returns all exist."""
    return Source(source, settings).one()


def clean_returns(data: Any, kind: Kind | None = None) -> Reading:
    """Returns from Python: sorted and without gaps, and never rescaled unless `kind` says so.

    What looks like prices is refused, unless the user has declared it, here or to `read_returns`.
    """
    if data is None or isinstance(data, str | os.PathLike):
        raise DlriskError("Give the returns themselves, as in dlrisk.read_returns('prices.csv').")
    settings = DEFAULTS.replace(kind=kind or "returns", stale="keep")
    if isinstance(data, Market):
        return read_series(data)
    name, found = open_file(data, settings if kind else DEFAULTS)
    if len(found) > 1:
        names = ", ".join(series_names(found)[:8])
        raise DlriskError(f"The returns hold {len(found)} series ({names}). Pass one of them.")
    with errors_of(name):
        reading = read_selection(name, found[0], settings, any_unit=not kind)
    values = reading.values.to_numpy()
    if kind or is_declared(data):
        return reading
    if looks_like_prices(values):
        raise DlriskError(
            f"These look like prices, not returns: they drift around {np.median(values):.4g}. "
            "Pass dlrisk.read_returns(prices) instead, or kind='returns' if they are returns."
        )
    if is_level(values) and (values > 0).all():
        doubt = "The returns are all positive and steady. If they are prices, use read_returns."
        return replace(reading, notices=(*reading.notices, doubt))
    return reading


def count_series(source: Any, settings: DataSettings = DEFAULTS) -> int:
    """How many series a source has."""
    return len(Source(source, settings))


def _with_returns(reading: Reading) -> Reading:
    if reading.returns.empty:
        raise DlriskError(f"{reading.source} has one price, and so no return. Give more data.")
    return reading


def _with_leaks_named(reading: Reading) -> Reading:
    """With a notice for each column that predicts the returns, if there are returns."""
    with suppress(DlriskError):
        if (reading.parts or reading.covariates) and (leaks := find_leaks(reading.market)):
            return replace(reading, notices=(*reading.notices, *map(str, leaks)))
    return reading

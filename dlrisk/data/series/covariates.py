"""Other series, matched to a market's days so that no row holds what was known only later."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.market import frequency_of
from dlrisk.data.cells import Column
from dlrisk.data.formats.containers import without_suffixes
from dlrisk.data.formats.files import columns_named, errors_of, named_column
from dlrisk.data.parsing.contents import Content, column_content
from dlrisk.data.parsing.dates import Timestamps
from dlrisk.data.series import cleaning
from dlrisk.data.series.placeholders import mask_missing_codes
from dlrisk.data.series.reading import Reading
from dlrisk.data.series.selection import Selection, numbers_in
from dlrisk.data.series.sources import only_one, open_file
from dlrisk.data.settings import DEFAULTS, Covariate, DataSettings
from dlrisk.data.vocabulary import names_superseded
from dlrisk.data.wording import counted, when

# For how many calendar days a value stands until the next one, by the covariate's frequency.
_MAX_AGE_DAYS = {"intraday": 5, "day": 5, "week": 10, "fortnight": 20, "month": 45, "quarter": 135}
_PERIODS = {"week": "W-SAT", "month": "M", "quarter": "Q", "year": "Y"}
_COLUMNS_SEARCHED = 50
_DAY, _INSTANT = np.timedelta64(1, "D"), np.timedelta64(1, "us")


class Observations(NamedTuple):
    """A covariate's values, by the date that each describes or by that on which it came out."""

    series: pd.Series
    frequency: str
    release: str = ""  # where the release dates stand, if they are the index
    notices: tuple[str, ...] = ()


def with_covariates(
    reading: Reading,
    selection: Selection | None,
    settings: DataSettings,
    load: Callable[[Covariate], Observations],
) -> Reading:
    """The reading with `settings.covariates`. `load` gives one that is not in its own table."""
    notices = list(reading.notices)
    covariates, alignments = dict(reading.covariates), list(reading.alignments)
    for item in settings.covariates:
        label = _label(item)
        if label in reading.covariates:  # a Market that was read with these keys
            continue
        if label in covariates:
            raise DlriskError(f"Two covariates are called {label!r}. Give one a label of its own.")
        is_own = item.series is None and (not item.file or _same_file(item.file, reading.source))
        found = (_own(selection, item, settings) if is_own else None) or load(item)
        lag = (0 if is_own and not found.release else 1) if item.lag is None else item.lag
        with errors_of(f"the covariate {label}"):
            covariates[label], how = _aligned(found, reading.values.index, lag)
        notices += [f"The covariate {label} {notice}" for notice in found.notices]
        origin = "a column of the same file" if is_own else f"from {item.file or 'Python'}"
        alignments.append(f"{label}, {origin}: {how}")
    return replace(
        reading, covariates=covariates, alignments=tuple(alignments), notices=tuple(notices)
    )


def load_covariate(item: Covariate) -> Observations:
    """The values of a covariate from another file, or from Python."""
    source = item.series.series if item.series else item.file
    if source is None:
        raise DlriskError(
            f"The covariate {item.label} was a Series in Python, which a configuration does not "
            "hold. Give it again, or save it and name the file."
        )
    settings = DEFAULTS.replace(column=item.column, covariates=[item])
    try:
        name, found = open_file(source, settings)
    except DlriskError as error:
        try:  # in a file that stacks several series, the name is a ticker
            name, found = open_file(source, DEFAULTS.replace(ticker=item.column))
        except DlriskError:
            raise error from None
    with errors_of(name):
        if not item.column and item.release != "none" and (vintages := _wide_vintages(found[0])):
            return vintages
        if len(found) > 1:
            names = ", ".join(dict.fromkeys(one.ticker or one.column.name for one in found[:8]))
            raise DlriskError(
                f"It has several series ({names}). Choose the covariate with {{file, column}}."
            )
        return _observations(only_one(found), item, settings)


def _label(item: Covariate) -> str:
    stem = without_suffixes(PurePath(PurePath(item.file).name)) if item.file else None
    return item.label or " ".join(filter(None, [stem, item.column]))


def _same_file(one: str, other: str) -> bool:
    return Path(one).expanduser().resolve() == Path(other).expanduser().resolve()


def _own(
    selection: Selection | None, item: Covariate, settings: DataSettings
) -> Observations | None:
    """The column of the series' own table. None if the item names a file in which to look."""
    found = columns_named(selection.table, item.column) if selection and item.column else []
    if selection and found:
        column = next((c for c in found if c in selection.related), found[0])
        return _observations(replace(selection, column=column), item, settings)
    if item.file:
        return None
    names = [column.name for column in selection.table.columns] if selection else []
    raise unknown("covariate", item.column, names, "It is neither a file nor a column.")


def _observations(selection: Selection, item: Covariate, settings: DataSettings) -> Observations:
    """The numbers as they stand in the file, oldest first, and without gaps if they are dated."""
    numbers = selection.numbers(settings)
    _, dates = selection.dates(numbers, settings) or ("", None)
    values = mask_missing_codes(pd.Series(numbers.values), settings, []).to_numpy()
    if np.isnan(values).all():
        raise DlriskError(f"The covariate {selection.column.name!r} has no numbers. Name another.")
    release, notices = selection.date_columns.release, list[str]()
    if item.release:
        is_off = item.release.lower() == "none"
        release = (
            None if is_off else named_column(selection.table, item.release, "covariates.release")
        )
    elif dates and not release:
        notices += _later_dates(selection, dates.local)
    if dates and release:
        released = _dates_in(selection, release)
        if len(np.unique(released[~np.isnat(released)])) > 1:
            return _as_published(values, dates.local, released, f"column {release.name!r}")
        notices.append(  # FRED's API stamps every row with the day of the download
            f"has one date in {release.name!r}, so its values may be revised ones, and it is "
            "aligned on their own dates. Give all its vintages, or set its release to none."
        )
    rows = cleaning.sort_by_date({cleaning.VALUE: values}, dates, [])
    if dates is not None:
        rows = cleaning.one_per_date(cleaning.drop_missing(rows, []), "prices", settings, [])
    return Observations(rows[cleaning.VALUE], frequency_of(rows.index), notices=tuple(notices))


def _dates_in(selection: Selection, column: Column) -> Timestamps:
    dates = selection.date_columns.read(column).local
    return dates if selection.rows is None else dates[selection.rows]


def _later_dates(selection: Selection, dates: Timestamps) -> Iterator[str]:
    """Under a header that is not known, a second column of dates may be the release dates."""
    for column in selection.table.columns[:_COLUMNS_SEARCHED]:
        if column_content(column) is Content.DATE and not names_superseded(column.heading):
            with suppress(DlriskError):
                delays = (_dates_in(selection, column) - dates) / _DAY
                if np.mean((delays >= 1) & (delays < 400)) > 0.9:
                    yield (
                        f"has later dates in {column.name!r}, which were not used. If its values "
                        "came out then, set its release to that column, and else to none."
                    )


def _wide_vintages(selection: Selection) -> Observations | None:
    """ALFRED gives each vintage a column, named as GDP_20200130."""
    named = {c: re.fullmatch(r"(.+)_((?:19|20)\d{6})", c.name) for c in selection.table.columns}
    columns = {column: found for column, found in named.items() if found}
    dated = selection.date_columns.dates_for(selection.column)
    if len(columns) < 2 or len({found[1] for found in columns.values()}) > 1 or not dated:
        return None
    values = np.concatenate([numbers_in(selection.table, c, DEFAULTS).values for c in columns])
    vintages = pd.to_datetime([found[2] for found in columns.values()], errors="coerce")
    periods = np.tile(dated[1].local, len(columns))
    released = vintages.to_numpy().repeat(len(selection.table))
    return _as_published(values, periods, released, "its headers")


def _as_published(
    values: FloatArray, periods: Timestamps, released: Timestamps, where: str
) -> Observations:
    """At each release, the newest vintage of the latest period that had come out by then."""
    rows = pd.DataFrame({"value": values, "period": periods, "released": released})
    rows = rows.dropna(subset=["value", "period"])
    notices = []
    if unknown_rows := int(rows["released"].isna().sum()):
        notices.append(f"has {counted(unknown_rows, 'value')} without a release date, left out.")
    rows = rows.dropna()
    # A table that was merged already has release dates before its own, beside daily columns.
    rows = rows.assign(released=rows[["released", "period"]].max(axis=1))
    rows = rows.sort_values(["released", "period"], kind="stable")
    if rows.drop_duplicates().duplicated(["released", "period"]).any():
        raise DlriskError("It has different values for one date and release. Correct the rows.")
    rows = rows[rows["period"] == rows["period"].cummax()].drop_duplicates("released", keep="last")
    frequency = frequency_of(pd.DatetimeIndex(rows["period"].unique()))
    return Observations(rows.set_index("released")["value"], frequency, where, tuple(notices))


def _aligned(found: Observations, days: pd.Index, lag: int) -> tuple[FloatArray, str]:
    """The covariate's value for each day, and a sentence on how it was found."""
    series = found.series
    dated = [isinstance(index, pd.DatetimeIndex) for index in (series.index, days)]
    if dated[0] != dated[1]:
        which = "The returns have" if dated[0] else "It has"
        raise DlriskError(f"{which} no dates, so the two cannot be matched. Give dates to both.")
    if all(dated):
        values, how = _as_of(found, pd.DatetimeIndex(days), lag)
    elif days[-1] < len(series):
        values = series.shift(lag).to_numpy()[days]
        how = f"matched by position, with a lag of {counted(lag, 'row')}."
    else:
        raise DlriskError("It has fewer rows than the series, and no dates. Give dates to both.")
    if (missing := np.isnan(values)).all():
        raise DlriskError(
            f"It runs from {when(series.index[0])} to {when(series.index[-1])}, and has no value "
            f"for {when(days[0])} to {when(days[-1])}. Name one that covers those days."
        )
    if unknown_days := int(missing[lag:].sum()):
        how += f" It is missing on {unknown_days:,} of {len(days):,} days."
    return values, how


def _as_of(found: Observations, days: pd.DatetimeIndex, lag: int) -> tuple[FloatArray, str]:
    series, frequency, own = found.series, found.frequency, frequency_of(days)
    known = pd.DatetimeIndex(series.index)
    how = "the last value known on the same day, with no lag."
    if lag:
        how = f"lagged by {counted(lag, 'day')}, since it may be published after the close."
    if found.release:
        how += f" Each value counts from its release date in {found.release}, as it was known then."
    elif frequency != own and _marks_starts(known, frequency):
        known = known.to_period(_PERIODS[frequency]).end_time.normalize()
        how += f" Its dates start a {frequency}, so each value counts from that {frequency}'s end."
    timestamps = days.to_numpy("M8[us]")
    dates = timestamps.astype("M8[D]")
    if not lag:
        latest = timestamps if own == "intraday" else dates + _DAY - _INSTANT
    elif own in ("day", "intraday"):  # counted in the market's own trading days
        trading, position = np.unique(dates, return_inverse=True)
        earlier = np.concatenate([trading[0] - np.arange(lag, 0, -1) * _DAY, trading])
        latest = earlier[position] + _DAY - _INSTANT
    else:
        latest = dates - (lag - 1) * _DAY - _INSTANT
    stamps = known.to_numpy("M8[us]")
    rows = np.searchsorted(stamps, latest, side="right") - 1
    max_age = _MAX_AGE_DAYS.get(frequency, 400)
    fresh = (rows >= 0) & (latest - stamps[rows] < (max_age + 1) * _DAY)
    how += f" A value stands for at most {max_age} days."
    return np.where(fresh, series.to_numpy()[rows], np.nan), how


def _marks_starts(dates: pd.DatetimeIndex, frequency: str) -> bool:
    """Whether dates open their period, as FRED dates a month's figure on its first day."""
    if frequency == "week":
        return bool(np.isin(dates.day_of_week, (6, 0)).mean() > 0.5)
    return frequency in _PERIODS and bool((dates.day <= 4).mean() > 0.5)

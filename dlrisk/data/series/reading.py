"""A Reading, which is one series as it was read, and the steps that make it from a table."""

import logging
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import BARS, Market, frequency_of, spacing
from dlrisk.data.cells import Column
from dlrisk.data.formats.files import columns_named
from dlrisk.data.parsing.dates import Dates
from dlrisk.data.parsing.numbers import Numbers
from dlrisk.data.series import checks, cleaning
from dlrisk.data.series.adjustment import adjustment, correcting_columns
from dlrisk.data.series.bars import contradictions, validated_bars
from dlrisk.data.series.checks import non_positive
from dlrisk.data.series.cleaning import VALUE
from dlrisk.data.series.events import delisting_notices, event_notices
from dlrisk.data.series.kinds import (
    declared,
    detect_kind,
    kind_notices,
    logarithm_in,
    realised_variance,
)
from dlrisk.data.series.placeholders import codes_in, mask_missing_codes, padding
from dlrisk.data.series.selection import Selection, bar_columns, related_values
from dlrisk.data.settings import DataSettings, Kind, ReturnRule
from dlrisk.data.vocabulary import SIGNED_PRICES, code_of
from dlrisk.data.wording import when

logger = logging.getLogger(__name__)
_NOUNS = {"prices": "prices", "returns": "returns", "percent": "percent returns"}


@dataclass(frozen=True, eq=False)
class Reading:
    """`values` are the usable observations as in the source, oldest first."""

    source: str
    column: str
    kind: Kind
    values: pd.Series = field(repr=False)
    notices: tuple[str, ...] = ()
    rule: ReturnRule = "log"
    choices: dict[str, str] = field(default_factory=dict)  # the other guesses, by their key
    parts: dict[str, FloatArray] = field(default_factory=dict, repr=False)  # beside `values`
    covariates: dict[str, FloatArray] = field(default_factory=dict, repr=False)  # likewise
    alignments: tuple[str, ...] = ()

    @property
    def is_dated(self) -> bool:
        return isinstance(self.values.index, pd.DatetimeIndex)

    @cached_property
    def returns(self) -> pd.Series:
        """Fractions; or, under the rule "difference", changes in the price's own unit."""
        values = self.values
        if self.kind != "prices":
            returns = values / 100 if self.kind == "percent" else values
        elif self.rule == "difference":
            returns = values.diff().iloc[1:]
        elif problem := non_positive(values):
            raise DlriskError(f"{problem}\n{self.way_on()}")
        else:
            ratios = values.to_numpy()[1:] / values.to_numpy()[:-1]
            returns = pd.Series(
                np.log(ratios) if self.rule == "log" else ratios - 1, values.index[1:]
            )
        returns = (returns if self.is_dated else returns.reset_index(drop=True)).rename("return")
        return returns if self.kind == "prices" else declared(returns)

    @cached_property
    def market(self) -> Market:
        """The returns, with all else that was read."""
        index = self.returns.index
        days = slice(len(self.values) - len(index), None)  # the first price has no return
        parts: dict[str, Any] = {
            name: pd.Series(values[days], index, name=name)
            for name, values in self.parts.items()
            if not np.isnan(values[days]).all()
        }
        if self.covariates:
            columns = {label: values[days] for label, values in self.covariates.items()}
            parts["covariates"] = pd.DataFrame(columns, index)
        return Market(self.returns, **parts, alignments=self.alignments)

    @property
    def frequency(self) -> str:
        """What one row spans, as `Market.frequency` names it."""
        return frequency_of(self.values.index)

    def summary(self) -> str:
        """The one line that says what was read."""
        index = self.values.index
        span = f"{when(index[0])} to {when(index[-1])}" if self.is_dated else "undated"
        ticker = f" for {self.choices['ticker']}" if "ticker" in self.choices else ""
        rule = {"log": "", "simple": ", as simple returns", "difference": ", as price changes"}
        how = rule[self.rule] if self.kind == "prices" else ""
        return (
            f"Read {len(index):,} {spacing(self.frequency)}{_NOUNS[self.kind]}{ticker} from column "
            f"{self.column!r} of {self.source}, {span}{how}{self._parts_summary()}."
        )

    def _parts_summary(self) -> str:
        """The other parts, each with the share of days on which it can be used."""
        by_share = defaultdict(list)
        for name, values in (self.parts | self.covariates).items():
            share = np.mean(~np.isnan(values))
            usable = f" (usable on {min(share, 0.99):.0%} of days)" if share < 0.995 else ""
            if share:
                by_share[usable].append("realised variance" if name == "realised" else name)
        told = [", ".join(names) + usable for usable, names in by_share.items()]
        return f", with {', '.join(told)}" if told else ""

    def facts(self) -> dict[str, Any]:
        """What was read, as JSON types."""
        ends = self.values.index[[0, -1]]
        first, last = (day.date().isoformat() if self.is_dated else None for day in ends)
        return {
            "source": self.source,
            "column": self.column,
            "kind": self.kind,
            "rows": len(self.values),
            "first_date": first,
            "last_date": last,
            "first_value": float(self.values.iloc[0]),
            "last_value": float(self.values.iloc[-1]),
            "returns": self.rule if self.kind == "prices" else None,
            "notices": list(self.notices),
            "frequency": self.frequency,
            "parts": [name for name, values in self.parts.items() if not np.isnan(values).all()]
            + ["covariates"] * bool(self.covariates),
            "alignments": list(self.alignments),
        }

    def announce(self) -> None:
        """Log the summary and the notices."""
        for line in (self.summary(), *self.alignments):
            logger.info(line)
        for notice in self.notices:
            logger.warning(notice)

    def way_on(self) -> str:
        """What to do about prices at or below zero."""
        wrong = self.values[self.values <= 0]
        cures = ["data.returns=difference to study price changes"]
        if (wrong == 0).all():
            cures.insert(0, "data.missing=0 if zero means no quote")
        elif len(wrong) > len(self.values) / 10:
            cures.append("data.kind=returns (or percent) if these are returns")
        elif self.is_dated and len(wrong) <= 3:
            cures.append(
                f"data.exclude=[{','.join(day.date().isoformat() for day in wrong.index)}]"
            )
        if self.is_dated:
            cures.append("a span with data.start and data.end")
        return f"There is no {self.rule} return at such a price: set {', or '.join(cures)}."


def read_selection(
    source: str, selection: Selection, settings: DataSettings, any_unit: bool = False
) -> Reading:
    """With `any_unit`, the size of the values is nothing to remark on."""
    table, column = selection.table, selection.column
    numbers = selection.numbers(settings)
    date_column, dates = selection.dates(numbers, settings) or ("", None)
    notices = [*table.notices, *numbers.notices, *(dates.notices if dates else ())]
    correcting = correcting_columns(selection.related) if settings.adjust else []
    rows = cleaning.sort_by_date(_columns(selection, numbers, correcting, settings), dates, notices)
    whole = mask_missing_codes(rows[VALUE], settings, notices)
    if code_of(column.heading) in SIGNED_PRICES:
        whole = whole.abs().where(whole != 0)
    if whole.isna().all():
        raise _no_values(column)
    rows[VALUE] = whole
    if base := logarithm_in(whole.dropna().to_numpy(), column, settings, notices):
        rows, settings = _from_logarithms(rows, base, settings)
    kind, doubts = _kind(rows[VALUE].dropna().to_numpy(), selection, numbers, settings)
    notices += [] if any_unit else doubts
    if kind == "prices" and (shifted := checks.shifted_prices(rows[VALUE])):
        notices += [shifted] if settings.returns != "difference" else []
    elif correcting:
        rows = _adjusted(rows, kind, selection, correcting, notices)
    rows = cleaning.drop_missing(cleaning.within_span(rows, settings), notices)
    if rows.empty:
        raise _no_values(column)
    notices += checks.unfinished_last_row(rows)
    rows = cleaning.one_per_date(rows, kind, settings, notices)
    notices += checks.calendar_notices(rows.index)
    if (filled := padding(rows[VALUE], kind == "prices", settings, notices)).any():
        rows = rows[~filled]
    if "scale" in rows:  # the last price is as it was quoted, and the earlier ones are adjusted
        rows[VALUE] = rows[VALUE].where(rows[VALUE] < 0, rows[VALUE] / rows["scale"].iloc[-1])
    series = rows[VALUE].rename(None)
    notices += _value_notices(series, kind, settings, any_unit)
    if dates is None and kind == "prices":
        notices.append("There are no dates, so the first row is taken to be the oldest.")
    quotes = dict(zip(rows.columns, rows.to_numpy().T, strict=True))
    parts = validated_bars(quotes)
    notices += [*contradictions(quotes, rows.index), *delisting_notices(selection, settings)]
    if kind == "prices":
        notices += event_notices(selection, series, quotes["row"].astype(int), settings)
    if settings.realised:
        parts["realised"] = realised_variance(quotes["realised"], series, kind, settings, notices)
    choices = {
        "member": table.member,
        "sheet": table.sheet,
        "ticker": selection.ticker,
        "date_column": date_column,
    }
    choices = {key: choice for key, choice in choices.items() if choice}
    return Reading(
        source, column.name, kind, series, tuple(notices), settings.returns, choices, parts
    )


def read_market_object(source: str, market: Market, settings: DataSettings) -> Reading:
    """A Market's values are taken as they are. The keys may choose among its days and parts."""
    if settings.realised and market.realised is None:
        raise DlriskError("It has no realised variance. Give data.realised to read_market.")
    market = market if settings.bars else market.without(*BARS)
    notices: list[str] = []
    dates = Dates(market.returns.index.tz_localize(None).to_numpy()) if market.is_dated else None
    columns = {VALUE: market.returns.to_numpy(), "row": np.arange(len(market), dtype=float)}
    if np.isinf(columns[VALUE]).any():
        raise DlriskError("One of its returns is infinite. Correct it, or make it NaN.")
    rows = cleaning.within_span(cleaning.sort_by_date(columns, dates, notices), settings)
    rows = cleaning.drop_missing(rows, notices)
    if rows.index.has_duplicates or rows.empty:
        raise DlriskError("A Market needs returns, and at most one for each date. Correct it.")
    kept = rows["row"].to_numpy(int)
    parts = {n: getattr(market, n).to_numpy()[kept] for n in market.parts if n != "covariates"}
    given = market.covariates
    covariates = {} if given is None else {str(n): given[n].to_numpy()[kept] for n in given}
    return Reading(
        source,
        str(market.returns.name or "return"),
        "returns",
        rows[VALUE].rename(None),
        tuple(notices + checks.calendar_notices(rows.index)),
        settings.returns,
        parts=parts,
        covariates=covariates,
        alignments=market.alignments,
    )


def _no_values(column: Column) -> DlriskError:
    return DlriskError(f"Column {column.name!r} has no values to use. Check data.column.")


def _columns(
    selection: Selection, own: Numbers, correcting: list[Column], settings: DataSettings
) -> dict[str, FloatArray]:
    """The series' values, and those of the columns that go with it."""
    values_of = cache(partial(related_values, selection, settings=settings))
    columns = bar_columns(selection, values_of) if settings.bars else {}
    columns |= {f"beside{number}": column for number, column in enumerate(correcting)}
    if settings.realised:
        found = columns_named(selection.table, settings.realised)
        columns["realised"] = next((c for c in found if c in selection.related), found[0])
    return {VALUE: own.values, "row": np.arange(len(own.values), dtype=float)} | {
        name: own.values if column is selection.column else values_of(column)
        for name, column in columns.items()
    }


def _from_logarithms(
    rows: pd.DataFrame, base: float, settings: DataSettings
) -> tuple[pd.DataFrame, DataSettings]:
    """Prices in place of their logarithms, also in the bars that are of the same size."""
    level = rows[VALUE].median()
    for name in [name for name in rows if name.startswith((VALUE, "open", "high", "low", "close"))]:
        if abs(rows[name].median() - level) <= 0.05 * (abs(level) + 1):
            rows[name] = base ** rows[name]
    return rows, settings.replace(
        kind="prices", returns=settings.returns.replace("difference", "log")
    )


def _adjusted(
    rows: pd.DataFrame, kind: Kind, selection: Selection, columns: list[Column], notices: list[str]
) -> pd.DataFrame:
    """Prices and volumes without their splits. Beside returns, only the volumes have any."""
    others = {column: rows[f"beside{number}"].to_numpy() for number, column in enumerate(columns)}
    others = {c: np.where(codes_in(values), np.nan, values) for c, values in others.items()}
    if kind == "prices":
        found = adjustment(rows[VALUE], selection.column, others)
        if found.notices:
            notices += found.notices
            rows[VALUE], rows["scale"] = (
                rows[VALUE] * np.where(rows[VALUE] < 0, 1, found.price),
                found.price,
            )
    if "volume" in rows and "close0" in rows and kind != "prices":
        others[selection.column] = rows[VALUE].to_numpy()
    if "volume" in rows and ("close0" in rows or kind == "prices"):
        traded = rows["close0"].abs() if "close0" in rows else rows[VALUE] / rows.get("scale", 1)
        rows["volume"] = rows["volume"] * adjustment(traded, selection.column, others).volume
    return rows


def _kind(
    values: np.ndarray, selection: Selection, numbers: Numbers, settings: DataSettings
) -> tuple[Kind, list[str]]:
    signed = bool(numbers.percent.any())
    if signed and len(bare := np.flatnonzero(~numbers.percent & (np.abs(numbers.values) > 0))):
        rows = bare if selection.rows is None else selection.rows[bare]
        if not settings.kind:
            raise DlriskError(
                f"{selection.column.quote(rows[0])} has no percent sign, and other values do. "
                "If all are in percent, set data.kind=percent."
            )
    if settings.kind is None:
        return detect_kind(values, selection.column, signed)
    kind = "percent" if signed and settings.kind == "returns" else settings.kind
    return kind, kind_notices(kind, values)


def _value_notices(
    series: pd.Series, kind: Kind, settings: DataSettings, any_unit: bool
) -> list[str]:
    if kind != "prices":
        return [] if any_unit else checks.jump_notices(series / (100 if kind == "percent" else 1))
    if settings.returns == "difference":
        return []
    if problem := checks.non_positive(series):
        return [problem]
    return checks.jump_notices(pd.Series(np.diff(np.log(series.to_numpy())), series.index[1:]))

"""Splits are taken out of a price by whatever else its table holds: a factor, or its returns."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.data.cells import Column
from dlrisk.data.series.checks import describe_move
from dlrisk.data.series.kinds import is_level
from dlrisk.data.vocabulary import (
    POWERS,
    Role,
    code_of,
    names_factor,
    names_previous_close,
    role_of,
)
from dlrisk.data.wording import some, when

_SMALLEST_SPLIT = 0.08  # as a log return; 11-for-10 is 0.095, and dividends are seldom as large
_SPLIT_AFTER_A_HOLIDAY = 0.2
_CLEAR = 4  # daily deviations that a factor's steps must reach to show which way it goes
_REFERENCE_ROLES = (Role.ADJUSTED, Role.RETURN, Role.CHANGE)


class Adjustment(NamedTuple):
    """What to multiply each row's price and volume by, and a notice if that changes anything."""

    price: FloatArray
    volume: FloatArray
    notices: list[str]


def correcting_columns(related: tuple[Column, ...]) -> list[Column]:
    """The columns that may correct a price: factors first, those of known meaning before others."""
    factors = [column for column in related if names_factor(column.heading)]
    factors.sort(key=lambda column: code_of(column.heading) not in POWERS)
    references = [column for column in related if role_of(column.heading) in _REFERENCE_ROLES]
    references += [column for column in related if names_previous_close(column.heading)]
    return factors + sorted(references, key=lambda column: role_of(column.heading))


def adjustment(prices: pd.Series, own: Column, others: Mapping[Column, FloatArray]) -> Adjustment:
    """The correction of prices in time order, gaps included, from the columns beside them.

    A column is used only where the price shows what it tells, so that a price that is already
    adjusted is not adjusted twice.
    """
    quoted = (prices.to_numpy() > 0) & ~prices.index.duplicated()
    rows = np.flatnonzero(quoted)
    raw = np.diff(np.log(prices.to_numpy()[rows]))
    moves, splits, used = raw.copy(), np.zeros(len(raw)), []
    follows = role_of(own.heading) is Role.RAW_PRICE  # a traded price takes its dividends too
    for column, values in others.items() if len(raw) > 2 else ():
        if names_factor(column.heading):
            steps = _steps(column, values, prices.index)
            change = _by_factor(moves, np.diff(steps.cumsum()[rows]), column)
        else:
            if names_previous_close(column.heading):
                values = prices.to_numpy() / np.where(values > 0, values, np.nan) - 1
            if (reference := _reference_returns(values, rows, moves)) is None:
                continue
            change = _by_reference(moves, reference, follows)
            if not is_level(values[~np.isnan(values)]):  # a day's return does not span a gap
                change[np.abs(change) < _split_threshold(prices.index, rows)] = 0
            follows = False  # only the best reference supplies dividends
        if change.any():
            moves += change
            used.append(column.name)
            if role_of(column.heading) is not Role.ADJUSTED:  # beside one, volume often is adjusted
                splits += np.where(np.abs(change) > _SMALLEST_SPLIT, change, 0)
    latest = np.maximum(quoted.cumsum() - 1, 0)
    price, shares = (np.exp(np.r_[0, x].cumsum())[latest] for x in (moves - raw, splits))
    large = np.flatnonzero(np.abs(moves - raw) > _SMALLEST_SPLIT)
    days = (
        f"{when(prices.index[rows[n + 1]])} ({describe_move(raw[n] - moves[n])})" for n in large
    )
    notice = (
        f"{own.name!r} was adjusted by {' and '.join(map(repr, used))}"
        f"{', which took out ' + some(days, len(large)) if len(large) else ''}. "
        "data.adjust=false reads it as it stands."
    )
    return Adjustment(price, 1 / shares, [notice] if used else [])


def _split_threshold(index: pd.Index, rows: IntArray) -> FloatArray:
    """How far a return must differ from each move to show a split, and not days that are absent."""
    skipped = np.diff(rows) - 1
    if isinstance(index, pd.DatetimeIndex):
        days = index.to_numpy()[rows].astype("M8[D]")
        steps = np.maximum(np.busday_count(days[:-1], days[1:]), 1)
        skipped = np.maximum(skipped, np.round(steps / np.median(steps)).astype(int) - 1)
    return np.select([skipped == 0, skipped <= 3], [0, _SPLIT_AFTER_A_HOLIDAY], np.inf)


def _steps(column: Column, factor: FloatArray, index: pd.Index) -> FloatArray:
    """The log change of a factor on each row. It is cumulative, or else marks each split's day."""
    code = code_of(column.heading)
    factor = factor + 1 if code == "facpr" else factor  # CRSP counts the new shares alone
    logs = np.log(np.where(factor > 0, factor, np.nan))
    marked = (np.nan_to_num(logs) != 0) & ~index.duplicated()
    if code not in POWERS and not (marked[1:] & marked[:-1]).any():
        return np.where(marked, logs, 0)
    carried = pd.Series(logs).ffill().to_numpy()
    return np.nan_to_num(np.diff(carried, prepend=np.nan))


def _by_factor(moves: FloatArray, steps: FloatArray, column: Column) -> FloatArray:
    """Vendors multiply by their factor or divide by it. The price's jumps tell which."""
    power = POWERS.get(code_of(column.heading), 0)
    informative = np.abs(steps) > max(_CLEAR * 1.5 * np.median(np.abs(moves)), _SMALLEST_SPLIT / 2)
    if informative.any():
        power = int(np.clip(np.round(-np.median(moves[informative] / steps[informative])), -1, 1))
    change = power * steps
    return np.where(informative & (np.abs(moves + change) > np.abs(moves)), 0, change)


def _reference_returns(values: FloatArray, rows: IntArray, moves: FloatArray) -> FloatArray | None:
    """The log returns that another column gives, or None if they are not this price's."""
    known = values[~np.isnan(values)]
    if len(known) < 3:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        if is_level(known):
            readings = [np.diff(np.log(values[rows]))]
        else:
            given = values[rows[1:]]
            readings = [np.log1p(given), given, np.log1p(given / 100), given / 100]
    readings = [np.where(np.isfinite(each), each, np.nan) for each in readings]
    errors = [np.nan_to_num(np.abs(each - moves), nan=np.inf) for each in readings]
    compared = np.isfinite(errors[0]) & (moves != 0)
    if compared.sum() < 3:
        return None
    scores = [float(np.median(error[compared])) for error in errors]
    best = int(np.argmin(scores))
    if scores[best] > 0.1 * np.median(np.abs(moves[compared])):
        return None
    # Rounding can hide whether returns are log or simple, which differ much on a large move.
    twin = errors[min(best ^ 1, len(errors) - 1)]
    return np.where((np.abs(moves) > _SMALLEST_SPLIT) & (twin < 1e-3), moves, readings[best])


def _by_reference(moves: FloatArray, reference: FloatArray, follows: bool) -> FloatArray:
    change = np.nan_to_num(reference - moves)
    split = (np.abs(change) > _SMALLEST_SPLIT) & (np.abs(reference) < np.abs(moves))
    if follows:
        rounding = max(10 * float(np.median(np.abs(change))), 1e-5)
        return np.where(
            split | ((np.abs(change) > rounding) & (np.abs(change) < _SMALLEST_SPLIT)), change, 0
        )
    # A return of exactly zero is more often a filled gap, unless the jump is a plain split.
    plain = np.abs(np.exp(np.abs(change)) - np.round(np.exp(np.abs(change)))) < 0.01
    return np.where(split & ((reference != 0) | plain), change, 0)

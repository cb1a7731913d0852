"""What a table's unused columns say about its returns: rolls, payouts and changes of unit.

Nothing here changes a value. Each finding is a notice with its days.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.data.cells import Column
from dlrisk.data.parsing.contents import Content, column_content
from dlrisk.data.series.checks import describe_move
from dlrisk.data.series.kinds import is_level
from dlrisk.data.series.selection import Selection, related_values
from dlrisk.data.settings import DataSettings
from dlrisk.data.vocabulary import (
    Role,
    bar_part,
    is_adjusted,
    is_bare,
    names_factor,
    role_of,
    words_of,
)
from dlrisk.data.wording import counted, some, some_days, when

_CONTRACT = re.compile(r"\b(contract|expir\w*|maturity|delivery|kontrakt|roll\w*)\b|合约|限月")
_CONTRACT_CODE = re.compile(r"\w{1,4} ?[FGHJKMNQUVXZ](\d\d?|20\d\d)")
_UNIT = re.compile(r"\b(currency|ccy|curcdd|units?|nominal|multiplier|vazi za|wahrung|valuta)\b")
_PAYOUT = re.compile(r"\b(div\w*|distribution\w*|capital gains?|coupon|payout)\b|分红|派息|配当")
_MOST_COLUMNS = 60  # a wider table holds many assets, and only a series' own columns are read
_RARE = 0.2  # of the rows
_LARGE_PAYOUT = 0.02  # of the price


def event_notices(
    selection: Selection, prices: pd.Series, rows: IntArray, settings: DataSettings
) -> Iterator[str]:
    """Notices for prices in time order, which came from these `rows` of the selection."""
    if len(prices) < 10 or (prices <= 0).any():
        return
    own, table = selection.column, selection.table
    days, moves = prices.index[1:], np.diff(np.log(prices.to_numpy()))
    for column in table.columns if len(table.columns) <= _MOST_COLUMNS else selection.related:
        if column is own or bar_part(column.heading) or names_factor(column.heading):
            continue
        content = column_content(column)
        if content is Content.NUMBER:
            values = related_values(selection, column, settings)[rows]
            if column in selection.related and (notice := _shift(own, column, prices, values)):
                yield notice
            if np.mean(np.nan_to_num(values) != 0) < _RARE:
                marks = np.nan_to_num(values[1:])
                if _CONTRACT.search(words_of(column.heading)) and marks.any():
                    yield from (
                        [] if is_adjusted(own.heading) else [_rolls(column, days[marks != 0])]
                    )
                else:
                    yield from _payouts(column, prices, marks, moves)
                continue
            if (values % 1 > 0).any() and not _UNIT.search(words_of(column.heading)):
                continue
        if content is not Content.EMPTY:
            cells = column.cells.take(rows if selection.rows is None else selection.rows[rows])
            yield from _changes(own, column, cells, days, moves)


def delisting_notices(selection: Selection, settings: DataSettings) -> Iterator[str]:
    """CRSP keeps a stock's last return, often its worst, in a column of its own."""
    for column in selection.table.columns[:_MOST_COLUMNS]:
        is_delisting = re.fullmatch(r"dlret|del ?ret|delisting return", words_of(column.heading))
        if is_delisting and column is not selection.column:
            values = related_values(selection, column, settings)
            if len(found := values[(np.abs(values) > 0) & (values >= -1)]):
                yield (
                    f"{column.name!r} holds a delisting return of {found[-1]:g} after the last "
                    "day, which is not among the returns. Add it as a row to count it."
                )


def _payouts(
    column: Column, prices: pd.Series, paid: FloatArray, moves: FloatArray
) -> Iterator[str]:
    """A column that is mostly empty, on whose days the price falls by about its value."""
    share, fall = paid / prices.to_numpy()[:-1], -np.expm1(moves)
    large = share > max(_LARGE_PAYOUT, 3 * np.median(np.abs(moves)))
    if _PAYOUT.search(words_of(column.heading)):
        found = large & (fall > share / 2)
        found &= 2 * found.sum() >= large.sum() or share > 0.1  # else the price is adjusted
    else:
        found = large & (np.abs(fall - share) < share / 4) & (paid % 1 > 0)
        found &= 2 * found.sum() > np.count_nonzero(paid)
    if found.any():
        days = np.flatnonzero(found)
        listed = some((f"{when(prices.index[d + 1])} ({share[d]:.0%})" for d in days), len(days))
        yield (
            f"The price falls with the payouts in {column.name!r}, which were not added back and "
            f"so count as losses: {listed}. Give an adjusted close or total returns."
        )


def _changes(
    own: Column, column: Column, cells: pa.Array, days: pd.Index, moves: FloatArray
) -> Iterator[str]:
    """A label that holds for a while. Where it changes, two prices may not be comparable."""
    coded = cells.dictionary_encode()
    if not 1 < len(coded.dictionary) < _RARE * len(moves):
        return
    labels = [str(label) for label in coded.dictionary.to_pylist()]
    codes = pd.Series(coded.indices.to_numpy(False), dtype=float)
    codes = codes.mask(codes == (labels.index("") if "" in labels else -1)).ffill()
    changed = np.flatnonzero(np.nan_to_num(np.diff(codes)))
    if not 0 < len(changed) < _RARE * len(moves):
        return
    words, sizes = words_of(column.heading), np.abs(moves[changed])
    nearby = [np.abs(moves[max(day - 20, 0) : day + 21]).mean() for day in changed]
    jumps = np.median(sizes / np.maximum(nearby, 1e-12)) > 2.5 + 4 / len(changed)
    lasts = len(changed) == 1 or np.median(np.diff(changed)) > 2 < np.diff(changed)[0]
    where = f"{counted(len(changed), 'day')}: {some_days(days[changed])}"
    if _CONTRACT.search(words) or all(map(_CONTRACT_CODE.fullmatch, labels)):
        if lasts and (jumps or not is_adjusted(own.heading)):
            yield _rolls(column, days[changed])
    elif lasts and (jumps or (_UNIT.search(words) and sizes.max() > 5 * np.mean(nearby))):
        yield (
            f"{column.name!r} changes on {where}, and the price jumps with it, by up to "
            f"{describe_move(moves[changed[sizes.argmax()]])}. If the unit or the instrument "
            "changes there, those are no returns."
        )


def _rolls(column: Column, days: pd.Index) -> str:
    return (
        f"By {column.name!r}, the contract changes on {counted(len(days), 'day')}: "
        f"{some_days(days)}. Unless the prices are adjusted for these rolls, each such return "
        "compares two contracts."
    )


def _shift(own: Column, column: Column, prices: pd.Series, values: FloatArray) -> str:
    """An adjusted price that moves by the same amounts as the close, but lies far from it."""
    is_close = role_of(column.heading) in (Role.CLOSE, Role.LAST, Role.RAW_PRICE)
    if not is_adjusted(own.heading) or not is_close or not is_bare(column.heading):
        return ""
    adjusted, steps = prices.to_numpy(), np.diff(values)
    apart = (np.abs(adjusted - values) > 0.1 * np.abs(values))[1:] & (np.abs(steps) > 0)
    same = np.abs(np.diff(adjusted) - steps) < 0.02 * np.abs(steps)
    if apart.sum() < 20 or same[apart].mean() < 0.8 or not is_level(values[~np.isnan(values)]):
        return ""
    row = int(apart.argmax()) + 1
    return (
        f"{own.name!r} was adjusted by subtraction, which distorts its returns: on "
        f"{when(prices.index[row])} it is {adjusted[row]:g} where {column.name!r} is "
        f"{values[row]:g}, yet both move by the same amounts. Give prices adjusted by a ratio."
    )

"""Open, high, low and volume: finding their columns, and validating each day without look-ahead."""

from collections.abc import Callable, Iterator, Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.data.cells import Column
from dlrisk.data.wording import some, some_days, when

_ROUNDING = 5e-4  # a close this little outside the range is taken to be on its edge
_SAME = 1e-6  # adjusted prices that were equal differ in single precision
_CONTRADICTION = 0.01  # a close is named if it is this far outside the range, and a usual range
_RECENT = 20
_OUTLIER_RANGE, _OUTLIER_MULTIPLE = np.log(2), 20


def validated_bars(quotes: Mapping[str, FloatArray]) -> dict[str, FloatArray]:
    """Open, high and low over the close, and volume, with NaN where a day's are not to be trusted.

    `quotes` holds any of those four, and under names that begin with "close" each version of the
    close that the bars may have been quoted beside, the likeliest first.
    """
    parts = {}
    closes = [values for name, values in quotes.items() if name.startswith("close")]
    with np.errstate(divide="ignore", invalid="ignore"):
        if closes and {"high", "low"} <= set(quotes):
            parts = _bars(quotes.get("open"), quotes["high"], quotes["low"], closes)
        elif closes and "open" in quotes:
            ratio = quotes["open"] / closes[0]
            valid = (np.abs(np.log(ratio)) < _OUTLIER_RANGE) & ~_is_copied(
                quotes["open"], closes[0]
            )
            parts = {"open": _where(valid, ratio)}
    if "volume" in quotes:
        parts["volume"] = _where(quotes["volume"] > 0, quotes["volume"])
    return parts


def contradictions(quotes: Mapping[str, FloatArray], days: pd.Index) -> Iterator[str]:
    """Notices of single days whose open, high, low and close cannot all be right."""
    closes = [values for name, values in quotes.items() if name.startswith("close")]
    if not closes or not {"high", "low"} <= set(quotes):
        return
    high, low = (np.where(quotes[name] > 0, quotes[name], np.nan) for name in ("high", "low"))
    spans = np.log(high / low)
    far = max(_CONTRADICTION, np.median(np.r_[0, spans[spans > 0]]))
    if (inverted := spans < -_CONTRADICTION).any():
        yield f"The high is below the low on {some_days(days[inverted])}. That range is not used."
    cures = {
        "close": "The close was kept. data.exclude leaves days out.",
        "open": "It is not used.",
    }
    for part, versions in {"close": closes, "open": [quotes.get("open", low)]}.items():
        prices = np.where(np.abs(versions) > 0, np.abs(versions), np.nan)
        outside = np.maximum(np.log(prices / high), np.log(low / prices))
        distance = np.fmin.reduce(outside, axis=0)
        # Under another adjustment than the range's, a price misses it on most days.
        misses = pd.Series(distance > _ROUNDING).rolling(_RECENT + 1, 1, center=True).mean()
        rows = np.flatnonzero((distance > far) & (misses.to_numpy() <= 0.25) & ~inverted)
        found = (
            f"{when(days[row])} ({prices[np.nanargmin(outside[:, row]), row]:g} against a low of "
            f"{low[row]:g} and a high of {high[row]:g})"
            for row in rows[np.argsort(-distance[rows], kind="stable")]
        )
        if len(rows):
            listed = some(found, len(rows))
            yield f"The {part} lies outside its own day's range on {listed}. {cures[part]}"


def _bars(
    opening: FloatArray | None, high: FloatArray, low: FloatArray, closes: list[FloatArray]
) -> dict[str, FloatArray]:
    ranged = (high > low) & (low > 0)
    close = np.full(len(high), np.nan)
    for version in closes:
        # Under another adjustment, a close still falls within the range on some days by chance.
        inside = _within(version, low, high)
        misses = _rolling_sum(ranged & ~inside & ~np.isnan(version))
        agrees = (misses < 2) | (misses <= 0.2 * _rolling_sum(ranged))
        close = np.where(np.isnan(close) & ranged & inside & agrees, version, close)
    before = _previous(close)
    repeated = _same(high, _previous(high)) & _same(low, _previous(low)) & _same(close, before)
    joined = _same(high, np.maximum(close, before)) & _same(low, np.minimum(close, before))
    valid = ~np.isnan(close) & ~repeated & ~_is_persistent(joined) & ~_is_outlier(high, low, close)
    parts = {
        "high": _where(valid, np.maximum(high / close, 1)),
        "low": _where(valid, np.minimum(low / close, 1)),
    }
    if opening is None:
        return parts
    valid &= _within(opening, low, high) & ~_is_copied(
        opening, np.fmax(close, _where(~valid, closes[0]))
    )
    return {"open": _where(valid, np.clip(opening / close, parts["low"], parts["high"])), **parts}


def _is_copied(opening: FloatArray, close: FloatArray) -> BoolArray:
    """Where a vendor without opening prices has put a close in their place."""
    return _is_persistent(_same(opening, _previous(close))) | _is_persistent(_same(opening, close))


def _is_persistent(happens: BoolArray) -> BoolArray:
    """The days on which something happens for the third time running, or as it mostly has."""
    days = np.minimum(np.arange(len(happens)), _RECENT)
    return happens & ((_rolling_sum(happens, 3) == 3) | (2 * _rolling_sum(happens) > days))


def _is_outlier(high: FloatArray, low: FloatArray, close: FloatArray) -> BoolArray:
    """A slipped decimal mark: a vast range that neither the close nor recent days bear out."""
    span = np.nan_to_num(np.log(high / low) + 0 * close)
    clipped = np.minimum(span, _OUTLIER_RANGE)
    usual = _previous(_rolling_sum(clipped) / np.maximum(_rolling_sum(span > 0), 1))
    move = np.abs(np.log(close / _previous(close)))
    return span > np.fmax(
        _OUTLIER_RANGE, np.fmax(_OUTLIER_MULTIPLE * np.minimum(usual, 0.1), 2 * move)
    )


def _rolling_sum(values: BoolArray | FloatArray, days: int = _RECENT) -> FloatArray:
    """The sum over each day and those before it, `days` in all."""
    total = np.cumsum(values, dtype=float)
    return np.concatenate([total[:days], total[days:] - total[:-days]])


def _within(price: FloatArray, low: FloatArray, high: FloatArray) -> BoolArray:
    return (price >= low * (1 - _ROUNDING)) & (price <= high * (1 + _ROUNDING))


def _same(one: FloatArray, other: FloatArray) -> BoolArray:
    return np.abs(one / other - 1) < _SAME


def _previous(values: FloatArray) -> FloatArray:
    return np.concatenate([[np.nan], values[:-1]])


def _where(valid: BoolArray, values: FloatArray) -> FloatArray:
    return np.where(valid, values, np.nan)


_SAMPLED_ROWS = 2000


def unnamed_bars(
    columns: list[Column],
    own: Column,
    values_of: Callable[[Column], FloatArray],
    newest_first: Callable[[], bool],
) -> dict[str, Column]:
    """The bars that go with the series `own`, among columns without a header."""
    if not 4 <= len(columns) <= 12:
        return {}
    values = [values_of(column)[:: -1 if newest_first() else 1] for column in columns]
    bars = bars_among(values)
    if not bars or own not in (columns[bars.pop("adjusted")], columns[bars["close"]]):
        return {}
    counts = (j for j in range(max(bars.values()) + 1, len(columns)) if columns[j] is not own)
    if volume := next((j for j in counts if not (values[j] % 1 > 0).any()), None):
        bars["volume"] = volume
    return {part: columns[position] for part, position in bars.items()}


def bars_among(columns: list[FloatArray]) -> dict[str, int]:
    """The positions of an open, high, low, close and adjusted close among unnamed columns.

    The high and the low bound the other two. Of those, the open is the one that stays near the
    other's value of the day before. An adjusted close moves with the close.
    """
    table = np.column_stack(columns)[-_SAMPLED_ROWS:]
    for first in range(len(columns) - 3):
        bars = table[:, first : first + 4]
        rows = (bars > 0).all(axis=1) & (np.ptp(bars, axis=1) > 0)
        bars = bars[rows]
        if len(bars) < 10:
            continue
        for high, low, one, other in permutations(range(4)):
            bounded = (bars[:, high] == bars.max(axis=1)) & (bars[:, low] == bars.min(axis=1))
            rising = bars[:, other] > bars[:, one]
            if bounded.mean() < 0.9 or np.mean(rising[1:] != rising[:-1]) < 0.2:
                continue
            overnight = np.abs(bars[1:, one] - bars[:-1, other]).mean()
            if overnight < 0.8 * np.abs(bars[1:, other] - bars[:-1, one]).mean():
                places = {"open": one, "high": high, "low": low, "close": other}
                found = {part: first + place for part, place in places.items()}
                return found | {"adjusted": _adjusted(table[rows], first + other, first + 4)}
    return {}


def _adjusted(table: FloatArray, close: int, start: int) -> int:
    for position in range(start, table.shape[1]):
        factor = table[:, position] / table[:, close]
        if (factor > 0).all() and np.median(np.abs(np.diff(np.log(factor)))) < 1e-4:
            return position
    return close

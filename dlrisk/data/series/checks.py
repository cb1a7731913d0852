"""What a careful user would want to know about a series. Nothing here changes a value."""

from datetime import timedelta

import numpy as np
import pandas as pd

from dlrisk.core.market import frequency_of, spacing
from dlrisk.data.wording import counted, some, some_days, when

_LONG_GAP_DAYS = 14  # longer than any exchange's holidays
_JUMP, _JUMP_DEVIATIONS = 0.35, 10  # a log return just under that of a 3-for-2 split
_SPIKE, _SPIKE_DEVIATIONS = 0.05, 25
_NEGATIVE_ROWS = 5  # oil was below zero for one day
_SPLITS = ((3, 2), *((n, 1) for n in (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000)))


def calendar_notices(index: pd.Index) -> list[str]:
    """Data that is not daily, and long gaps."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return []
    steps = np.diff(index.to_numpy()) / np.timedelta64(1, "D")
    usual = float(np.median(steps))
    notices = []
    frequency = frequency_of(index)
    if frequency == "intraday":
        step = timedelta(seconds=round(usual * 86400))
        notices.append(
            f"The data is not daily: rows are {step} apart, and horizon and window count rows. "
            "data.intraday=daily makes it daily."
        )
    elif frequency != "day":
        notices.append(
            f"The data is not daily but {spacing(frequency).strip()}, so horizon and window count "
            f"{frequency}s."
        )
    gaps = np.flatnonzero(steps > max(_LONG_GAP_DAYS, 3 * usual))
    if len(gaps):
        longest = gaps[np.argsort(-steps[gaps], kind="stable")]
        spans = (f"{when(index[row])} to {when(index[row + 1])}" for row in longest)
        notices.append(f"{counted(len(gaps), 'long gap')}: {some(spans, len(gaps))}.")
    return notices


def jump_notices(returns: pd.Series) -> list[str]:
    """Log returns that look like a typo (undone on the next day), a split or a break."""
    moves = returns.to_numpy()
    sizes = np.abs(moves)
    if len(moves) < 10 or not sizes.any():
        return []
    deviation = np.quantile(sizes[sizes > 0], 0.68)
    large = sizes > max(_JUMP, _JUMP_DEVIATIONS * deviation)
    sharp = large | (sizes > max(_SPIKE, _SPIKE_DEVIATIONS * deviation))
    undone = np.r_[np.abs(moves[:-1] + moves[1:]) < 0.15 * sizes[:-1], False]
    typos = sharp & undone
    typos &= ~np.r_[False, typos[:-1]]
    jumps = np.flatnonzero(large & ~typos & ~np.r_[False, typos[:-1]])
    notices = []
    if typos.any():
        notices.append(
            f"A likely typo, undone on the next day, on {some_days(returns.index[typos])}. "
            "data.exclude leaves days out."
        )
    if len(jumps):
        largest = jumps[np.argsort(-sizes[jumps], kind="stable")]
        found = (f"{when(returns.index[row])} ({describe_move(moves[row])})" for row in largest)
        notices.append(
            f"A crash, a split or a typo: {some(found, len(jumps))}. Nothing was changed."
        )
    return notices


def non_positive(prices: pd.Series) -> str:
    """The sentence that names prices at or below zero, or nothing."""
    if not (prices.to_numpy() <= 0).any():
        return ""
    wrong = prices[prices <= 0]
    found = (f"{when(day)} ({price:g})" for day, price in wrong.items())
    return f"The price is not positive on {some(found, len(wrong))}."


def shifted_prices(prices: pd.Series) -> str:
    """The sentence on prices that stay below zero for a while, which is no market's doing."""
    negative = prices[prices < 0]
    if len(negative) < _NEGATIVE_ROWS or len(negative) == prices.count():
        return ""
    return (
        f"{len(negative):,} prices are negative, from {when(negative.index[0])} "
        f"({negative.iloc[0]:g}) to {when(negative.index[-1])} ({negative.iloc[-1]:g}). If payouts "
        "or rolls were subtracted from them, later returns are too large as well. Give prices "
        "adjusted by a ratio, or set data.returns=difference."
    )


def unfinished_last_row(rows: pd.DataFrame) -> list[str]:
    """A last day that was saved before the close, as its time or its volume shows."""
    index = rows.index
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 20:
        return []
    recent = index[-250:]
    clocks = (recent - recent.normalize()) / pd.Timedelta(hours=1)
    earliest, latest = np.min(clocks[:-1]), np.max(clocks[:-1])
    signs = []
    if latest - earliest <= 1 and (clocks[-1] < earliest - 1 or clocks[-1] > latest == 0):
        signs.append(f"it alone is stamped {index[-1]:%H:%M}")
    if "volume" in rows:
        *before, last = rows["volume"].to_numpy()[-250:]
        traded = [volume for volume in before if volume > 0]
        if len(traded) >= 19 and 0 < last < min(0.15 * np.median(traded), 0.5 * min(traded)):
            signs.append(f"it has {last / np.median(traded):.0%} of the usual volume")
    if not signs or frequency_of(recent) == "intraday":
        return []
    return [
        f"The last row, {index[-1]:%Y-%m-%d}, may be unfinished: {' and '.join(signs)}. "
        f"data.end={index[-2]:%Y-%m-%d} leaves it out."
    ]


def describe_move(move: float) -> str:
    """A log return in percent, with the split that it resembles."""
    change = f"{np.expm1(min(move, 20)):+,.0%}"
    for more, fewer in _SPLITS:
        if abs(abs(move) - np.log(more / fewer)) < 0.04:
            ratio = f"{more}-for-{fewer}" if move < 0 else f"{fewer}-for-{more}"
            return f"{change}, as in a {ratio} split"
    return change

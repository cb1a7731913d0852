"""From several assets' values to one series of portfolio returns."""

from typing import Literal

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError

Calendar = Literal["shared", "carry"]
Rebalance = Literal["never", "daily", "weekly", "monthly", "quarterly", "yearly"]

_PERIODS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}


def align(quotes: pd.DataFrame, calendar: Calendar) -> tuple[pd.DataFrame, str]:
    """The quotes without gaps, and a sentence on how the gaps went.

    `carry` repeats the last quote. Interpolating would use the next one before it is known.
    """
    quotes = quotes.dropna(how="all")
    aligned = (quotes.ffill() if calendar == "carry" else quotes).dropna()
    dropped = len(quotes) - len(aligned)
    gaps = quotes.isna().sum()
    if not gaps.any():
        return aligned, "Calendars: every asset has a quote on every date."
    most = f"{gaps.idxmax()} lacks the most, {gaps.max():,}"
    if calendar == "shared":
        return aligned, (
            f"Calendars: {dropped:,} of {len(quotes):,} dates were dropped for lack of a quote "
            f"({most}), so some returns span several days. calendar=carry keeps them."
        )
    filled = int(quotes.loc[aligned.index].isna().sum().sum())
    return aligned, (
        f"Calendars: {filled:,} missing quotes repeat the last one, which understates daily risk "
        f"({most}). {dropped:,} dates before every asset had begun were dropped."
    )


def portfolio_returns(
    values: pd.DataFrame, weights: pd.Series, rebalance: Rebalance = "never"
) -> tuple[pd.Series, pd.Series]:
    """The log returns of a book bought at the first row of `values`, and its last weights.

    Between rebalancings the book is worth Σ w_i V_i(t) / V_i(t0). It goes back to `weights` at
    the last close of each period, at no cost. What the weights leave of 1 is cash without interest.
    """
    prices, dates = values[weights.index].to_numpy(), values.index[1:]
    rows = np.arange(len(dates))
    opens_period = rows == 0
    if rebalance != "never":
        periods = dates.to_period(_PERIODS[rebalance])
        opens_period[1:] = periods[1:] != periods[:-1]
    units = weights.to_numpy() / prices[np.maximum.accumulate(rows * opens_period)]
    cash = round(1 - weights.sum(), 6)  # an optimiser's weights miss 1 in their last digits
    before, after = (cash + (units * some).sum(axis=1) for some in (prices[:-1], prices[1:]))
    if (after <= 0).any():
        raise DlriskError(
            f"The book loses all its value on {dates[after <= 0][0]:%Y-%m-%d}. "
            "Make its short positions smaller, or rebalance more often."
        )
    returns = pd.Series(np.log(after / before), dates, name="return")
    return returns, pd.Series(units[-1] * prices[-1] / after[-1], weights.index, name="weight")

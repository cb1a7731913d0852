"""A warning where a network's own record on the user's series is clearly bad."""

from collections.abc import Mapping

import numpy as np
from scipy.special import bdtr, bdtrc

from dlrisk.backtests.comparison.differences import diebold_mariano
from dlrisk.backtests.comparison.scores import pinball_losses
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.levels import percent, tail_probability

RECENT_DAYS = 1000
_FEWEST_DAYS = 100
_P_VALUE = 1e-4
_TOO_MANY, _TOO_FEW = 2.0, 0.2  # violations over those expected
_LOSS_RATIO = 1.25


def is_miscalibrated(record: Forecast, returns: FloatArray, first: int, horizon: int) -> bool:
    """Whether VaR is violated far too often or too seldom from day `first` on, at some level."""
    return any(_coverage(record, returns, first, horizon, level) for level in record.levels)


def bad_record(
    label: str,
    record: Forecast,
    others: Mapping[str, Forecast],
    returns: FloatArray,
    first: int,
    horizon: int,
) -> str:
    """A sentence on what is wrong from day `first` on and which model did better, or else "".

    `returns` are those over the horizon. A record is bad if its violations are far from the
    expected number, or if its pinball loss is far above another model's, both beyond chance.
    """
    first = max(first, record.start, *(each.start for each in others.values()))
    days = len(returns) - first
    for level in record.levels if days >= _FEWEST_DAYS else ():
        own = _pinball(record, returns, first, level)
        losses = {name: _pinball(each, returns, first, level) for name, each in others.items()}
        best = min(losses, key=lambda name: losses[name].sum())
        fault = _coverage(record, returns, first, horizon, level)
        if not fault and _is_far_worse(own, losses[best], horizon):
            fault = "was much less accurate than a classical model's"
        if not fault:
            continue
        found = (
            f"{label} has a bad record on this series: over the last {days:,} days, its "
            f"{percent(level)} VaR {fault}."
        )
        if (saved := 1 - losses[best].sum() / own.sum()) <= 0:
            return f"{found} None of {', '.join(others)} did better, so trust no forecast here."
        hits = _hits(others[best], returns, first, level)
        return (
            f"{found} {best} did better, with {hits:,} violations and a pinball loss "
            f"{max(saved, 0.01):.0%} lower. Prefer its forecast."
        )
    return ""


def _coverage(record: Forecast, returns: FloatArray, first: int, horizon: int, level: float) -> str:
    """By the binomial test, in which h overlapping returns count as one."""
    first = max(first, record.start)
    days, p = len(returns) - first, tail_probability(level)
    if days < _FEWEST_DAYS:
        return ""
    hits = _hits(record, returns, first, level)
    count, trials = round(hits / horizon), max(days // horizon, 1)
    too_many = hits > _TOO_MANY * p * days and count and bdtrc(count - 1, trials, p) < _P_VALUE
    too_few = hits < _TOO_FEW * p * days and bdtr(count, trials, p) < _P_VALUE
    found = f"was violated {hits:,} times, where {p * days:.3g} were expected"
    return found if too_many or too_few else ""


def _is_far_worse(own: FloatArray, other: FloatArray, horizon: int) -> bool:
    if own.sum() <= _LOSS_RATIO * other.sum():
        return False
    return diebold_mariano(own, other, horizon).p_value < _P_VALUE


def _var(forecast: Forecast, returns: FloatArray, first: int, level: float) -> FloatArray:
    return forecast.since(first).at((level,)).var[: len(returns) - first, 0]


def _hits(forecast: Forecast, returns: FloatArray, first: int, level: float) -> int:
    return int(np.sum(-returns[first:] > _var(forecast, returns, first, level)))


def _pinball(forecast: Forecast, returns: FloatArray, first: int, level: float) -> FloatArray:
    return pinball_losses(returns[first:], _var(forecast, returns, first, level), level)

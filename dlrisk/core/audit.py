"""The look-ahead audit of code: change the data from some day on, and see whether the past moves.

One such cut proves a leak, but tests only the days just before it. So a few runs first shock many
days at once, to find those on which the code responds too early, and the cuts are made there.
Passing is no proof: scripts/check_audit.py measures how often each common mistake is caught.
"""

import logging
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market

logger = logging.getLogger(__name__)

_ROUNDING = 1e-6  # of a column's typical size; single precision stays below it
_TIMES_THE_NOISE = 3
_SHOCK_SPACING = 13  # a prime, so that shocks fall on every weekday and seldom a window apart
_CURE = "Use only what was known the day before; audit=false turns this check off."


def audit(
    subject: str,
    compute: Callable[[Market], FloatArray],
    market: Market,
    answer: FloatArray,
    first_day: int,
    cuts: int = 3,
) -> bool:
    """Refuse `compute` if a row for some day changes with that day's data, or a later day's.

    `answer` is what it gave for `market`: a row for each day from `first_day` on. No earlier day
    is changed, so those may seed a recursion or train a model. `compute` runs again up to ten
    times, or twice if `cuts` is 1, as suits slow code.

    Returns:
        Whether it repeats exactly. If it does not, only a move well beyond its own noise counts.
    """
    if first_day >= len(market):
        return True
    check, original = _Check(subject, compute, first_day), _Run(market, answer)
    month_start = _period_starts(market, first_day, "M")[0]
    for sign, start in [(-1, month_start), (1, month_start - 1)][: 1 if cuts == 1 else 2]:
        days = np.arange(max(start, first_day), len(market), _SHOCK_SPACING)
        if (shocked := check.cut(original, _shocked(market, days, sign), days[0])) is None:
            continue
        suspects = (
            _early_responses(_finite(shocked.answer) - _finite(answer), days - first_day)
            + first_day
        )
        for day in suspects[: 1 if cuts == 1 else 2]:
            # Where there is no run with gains, this cut stands in for it.
            first = 3 * market.returns.abs().max() if cuts == 1 else market.returns.iloc[day]
            check.cut(shocked, rewritten(shocked.market, day, first), day)
        if sign < 0 and cuts > 1 and (day := days[0] + 1) < len(market):
            # A filter of outliers shows only if the next day undoes the first shock.
            reversal = -shocked.market.returns.iloc[day - 1]
            check.cut(shocked, rewritten(shocked.market, day, reversal), day)
    if cuts > 1 or not check.cuts_made:
        for day in {_period_starts(market, first_day, "Y")[-1], *_gap_ends(market, first_day)[:2]}:
            check.cut(original, rewritten(market, day), day)
    if not check.cuts_made:
        logger.warning("%s could not be checked for look-ahead: %s", subject, check.failure)
    return check.repeats


def rewritten(market: Market, day: int, first_return: float | None = None) -> Market:
    """The market with every value from `day` on changed, by default from its largest loss ever.

    A small change would pass unseen through a quantile, a maximum or a sign.
    """
    rng, returns = np.random.default_rng(day), market.returns.to_numpy(copy=True)
    largest = np.abs(returns).max() or 1.0
    returns[day:] *= -rng.uniform(1.5, 3, len(returns) - day)
    returns[day] = -1.5 * largest if first_return is None else first_return
    return _changed(market, returns, np.arange(day, len(market)), 1.5)


@dataclass
class _Run:
    market: Market
    answer: FloatArray
    noise: FloatArray | None = None  # by column, once a second run has measured it


@dataclass
class _Check:
    subject: str
    compute: Callable[[Market], FloatArray]
    first_day: int
    repeats: bool = True
    cuts_made: int = 0
    failure: str = ""

    def cut(self, base: _Run, changed: Market, day: int) -> _Run | None:
        """Run on a market that equals the base's before `day`. None if the code fails on it."""
        try:
            answer = self.compute(changed)
        except DlriskError as error:  # honest code may well refuse such wild data
            self.failure = f"on altered data it failed. {error}"
            return None
        self.cuts_made += 1
        moves = _distance(answer, base.answer)[: day - self.first_day + 1]
        allowed = _rounding(base.answer)
        if (moves > allowed[: len(moves)]).any():
            if base.noise is None:
                noise = _distance(self.compute(base.market), base.answer)
                self.repeats &= not (noise > allowed).any()
                base.noise = noise.max(axis=0)
            allowed = np.maximum(allowed, _TIMES_THE_NOISE * base.noise)
        if len(moved := np.flatnonzero((moves > allowed[: len(moves)]).any(axis=1))):
            raise DlriskError(
                f"{self.subject} looks ahead: what it gives for "
                f"{_day(changed, self.first_day + moved[0])} changed when the data from "
                f"{_day(changed, day)} on was rewritten.\n{_CURE}"
            )
        return _Run(changed, answer) if answer.shape == base.answer.shape else None


def _shocked(market: Market, days: IntArray, sign: int) -> Market:
    """The market with a record loss or gain on each of `days`, so that each moves a quantile."""
    returns = market.returns.to_numpy(copy=True)
    returns[days] = sign * np.linspace(1.5, 2.5, len(days)) * (np.abs(returns).max() or 1.0)
    return _changed(market, returns, days, 3)


def _changed(market: Market, returns: FloatArray, days: IntArray, factor: float) -> Market:
    """The market with these returns, and with its other parts enlarged on `days`."""
    changes: dict[str, Any] = {}
    for name in ("returns", *market.parts):
        part = getattr(market, name)
        values = returns if name == "returns" else part.to_numpy(copy=True)
        if name in ("open", "high", "low"):  # one power for all three keeps their order
            values[days] **= factor + 1
        elif name != "returns":
            spread = np.nan_to_num(np.asarray(part.std()))
            values[days] = factor * (np.abs(values[days]) + np.where(spread > 0, spread, 1))
        changes[name] = part.where(np.zeros(part.shape, bool), values)
    return replace(market, **changes)


def _early_responses(response: FloatArray, shocks: IntArray) -> IntArray:
    """The shocked rows, first those on which the response jumps before the shock can be known.

    Code that treats all days alike answers evenly spaced shocks in the same way each time. So a
    jump is measured from the median one, in units of the usual jump on any day near a shock.
    """
    jumps = np.diff(response, axis=0, prepend=0, append=0)
    if not len(shocks := shocks[shocks < len(response)][1:]):
        return shocks
    on_time, early = jumps[shocks + 1], jumps[shocks]
    usual = np.abs(on_time).mean(axis=0) + np.abs(jumps).mean(axis=0)
    surprise = np.abs(early - np.median(early, axis=0))
    before = np.abs(jumps[shocks - 1] - np.median(jumps[shocks - 1], axis=0))
    with np.errstate(invalid="ignore", divide="ignore"):
        score = np.nan_to_num(np.maximum(surprise, before / 2) / usual).max(axis=1)
    return shocks[np.argsort(-score, kind="stable")]


def _period_starts(market: Market, first_day: int, unit: str) -> list[int]:
    """The first day of each month or year after `first_day`, or else one day near it."""
    if market.is_dated:
        periods = market.dates[first_day:].to_numpy().astype(f"M8[{unit}]")
        starts = np.flatnonzero(periods[1:] != periods[:-1]) + first_day + 1
        if len(starts) and (unit == "Y" or starts[0] < (first_day + len(market)) / 2):
            return starts.tolist()
    share = 0.977 if unit == "Y" else 0.013  # off the round numbers, on which models are refitted
    return [first_day + int(share * (len(market) - 1 - first_day))]


def _gap_ends(market: Market, first_day: int) -> list[int]:
    """For each column with gaps, the day after its longest one. Covariates come first."""
    ends = []
    for name in reversed(market.parts):
        for values in getattr(market, name).to_numpy().reshape(len(market), -1).T:
            known = first_day + np.flatnonzero(~np.isnan(values[first_day:]))
            steps = np.diff(known, prepend=first_day - 1)
            if len(known) and steps.max() > 1:
                ends.append(int(known[steps.argmax()]))
    return list(dict.fromkeys(ends))


def _finite(answer: FloatArray) -> FloatArray:
    return np.nan_to_num(answer, posinf=0, neginf=0)


def _rounding(answer: FloatArray) -> FloatArray:
    typical = np.nan_to_num(np.ma.median(np.ma.masked_invalid(np.abs(answer)), axis=0))
    return _ROUNDING * np.maximum(np.nan_to_num(np.abs(answer)), typical)


def replaying_randomness() -> Callable[[], Any]:
    """Gives a context in which the global generators start again from their present state."""
    states = _generator_states()

    @contextmanager
    def again() -> Iterator[None]:
        later = _generator_states()
        _restore(states)
        try:
            yield
        finally:
            _restore(later)

    return again


def _generator_states() -> tuple[Any, Any, Any]:
    torch = sys.modules.get("torch")
    return random.getstate(), np.random.get_state(), torch and torch.get_rng_state()  # noqa: NPY002


def _restore(states: tuple[Any, Any, Any]) -> None:
    random.setstate(states[0])
    np.random.set_state(states[1])  # noqa: NPY002
    if states[2] is not None:
        sys.modules["torch"].set_rng_state(states[2])


def _distance(one: FloatArray, other: FloatArray) -> FloatArray:
    if one.shape != other.shape:
        return np.full(other.shape, np.inf)
    both_missing = np.isnan(one) & np.isnan(other)
    return np.where(both_missing, 0, np.nan_to_num(np.abs(one - other), nan=np.inf))


def _day(market: Market, day: int) -> str:
    return f"{market.dates[day]:%Y-%m-%d}" if market.is_dated else f"day {day}"

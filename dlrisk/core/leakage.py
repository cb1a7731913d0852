"""Data that is too good to be true: a column of a Market that predicts the returns to come.

No rewriting shows a column that was stored a row early, so this test is statistical. It measures
the partial rank correlation of each column with a later return, or with the size of the next
one, given the recent returns and the column's own past. Passing it is no proof.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market

_LEADS = 5
_FEWEST_DAYS = 50
_STANDARD_ERRORS = 5.5
_MOST_CALENDAR_VALUES = 12  # a flag for weekends or announcements is known in advance
# The correlations beyond which a column is named, and refused. A market that closes later reaches
# 0.5 with the next return of one that closes earlier.
_DIRECTION, _SIZE, _OWN_SIZE = (0.2, 0.6), (0.25, 0.9), (0.1, 0.25)


class _Correlation(NamedTuple):
    value: float
    days: int


class Leak(NamedTuple):
    """A column that predicts a later return better than honest data does."""

    subject: str
    target: str
    correlation: float
    is_refused: bool
    cure: str

    def __str__(self) -> str:
        verb = "looks ahead" if self.is_refused else "may look ahead"
        return (
            f"{self.subject} {verb}: it predicts {self.target}, with a partial rank correlation "
            f"of {self.correlation:.2f}. {self.cure}"
        )


def refuse_leaking_data(market: Market) -> None:
    """Refuse a market with a column that no honest data could match."""
    for leak in find_leaks(market):
        if leak.is_refused:
            raise DlriskError(f"{leak}\naudit=false turns this check off.")


def find_leaks(market: Market) -> list[Leak]:
    """The suspect columns among the covariates, bars, volume and realised variance."""
    if not market.parts or len(market) < _FEWEST_DAYS:
        return []
    future = _Future(market.returns.to_numpy())
    found = [*_covariate_leaks(market, future), *_own_leaks(market, future)]
    worst = {leak.subject: leak for leak in sorted(found, key=_severity)}
    return list(worst.values())


def _severity(leak: Leak) -> tuple[bool, bool, float]:
    return leak.is_refused, "size" not in leak.target, abs(leak.correlation)


def _covariate_leaks(market: Market, future: "_Future") -> Iterator[Leak]:
    cure = "Raise its lag, unless its values are known that early."
    for label, column in () if market.covariates is None else market.covariates.items():
        values, subject = column.to_numpy(), f"The covariate {label}"
        changes = values - _lagged(values, 1)
        for version in (values, changes):
            for lead, correlation in enumerate(future.direction(version), 1):
                target = "the next day's return" if lead == 1 else f"the return {lead} days later"
                yield from _judged(subject, target, correlation, _DIRECTION, cure)
        for version in (values, np.abs(values), np.abs(changes)):
            tomorrow, today = future.size(version)
            named, refused = _SIZE
            if column.nunique() <= _MOST_CALENDAR_VALUES:
                named = refused
            elif abs(tomorrow.value) > 2 * abs(today.value):
                named = _OWN_SIZE[0]
            target = "the size of the next day's return"
            yield from _judged(subject, target, tomorrow, (named, refused), cure)


def _own_leaks(market: Market, future: "_Future") -> Iterator[Leak]:
    """A market's own columns must say more about their own day than about the next."""
    cure = "Check that each row holds the values of its own day."
    names = {"realised": "The realised variance", "volume": "The volume"}
    for name in (name for name in market.parts if name != "covariates"):
        values, subject = getattr(market, name).to_numpy(), names.get(name, f"The {name} price")
        if name in names:
            tomorrow, today = future.size(values)
            if tomorrow.value > 1.25 * abs(today.value):
                target = "the size of the next day's return better than its own day's"
                yield from _judged(subject, target, tomorrow, _OWN_SIZE, cure)
        else:
            tomorrow, today = future.direction(values, (1, 0))
            if abs(tomorrow.value) > abs(today.value):
                yield from _judged(subject, "the next day's return", tomorrow, (0.2, 0.4), cure)


def _judged(
    subject: str, target: str, correlation: _Correlation, limits: tuple[float, float], cure: str
) -> Iterator[Leak]:
    size = abs(correlation.value)
    if size > limits[0] and size * np.sqrt(correlation.days) > _STANDARD_ERRORS:
        yield Leak(subject, target, correlation.value, size > limits[1], cure)


class _Future:
    """The ranks of the returns and of their sizes, against which columns are measured."""

    def __init__(self, returns: FloatArray) -> None:
        self.returns, self.sizes = _ranks(returns), _ranks(np.abs(returns))

    def direction(
        self, values: FloatArray, leads: tuple[int, ...] = tuple(range(1, _LEADS + 1))
    ) -> list[_Correlation]:
        """The partial correlation with the return of each of `leads` days later."""
        known = _lagged(self.returns, int(0 in leads))
        targets = [_lagged(self.returns, -lead) for lead in leads]
        return _partial(_ranks(values), targets, [known, _lagged(known, 1), _mean(known, 10)])

    def size(self, values: FloatArray) -> list[_Correlation]:
        """The partial correlations with the size of the next day's return, and of its own day's."""
        ranks, known = _ranks(values), _lagged(self.sizes, 1)
        past = _lagged(ranks, 1)
        controls = [known, _mean(known, 10), _mean(known, 50), past, _mean(past, 10)]
        return _partial(ranks, [_lagged(self.sizes, -1), self.sizes], controls)


def _partial(
    values: FloatArray, targets: list[FloatArray], controls: list[FloatArray]
) -> list[_Correlation]:
    """The correlation with each target, of the residuals from a regression on the controls."""
    table = np.column_stack([values, *targets, *controls])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < _FEWEST_DAYS:
        return [_Correlation(0.0, len(table))] * len(targets)
    table -= table.mean(axis=0)
    products, split = table.T @ table, 1 + len(targets)
    across = products[split:, :split]
    left = products[:split, :split] - across.T @ np.linalg.pinv(products[split:, split:]) @ across
    scale = np.sqrt(np.maximum(np.diag(left), 1e-9 * len(table)))
    return [_Correlation(float(r), len(table)) for r in left[0, 1:] / (scale[0] * scale[1:])]


def _ranks(values: FloatArray) -> FloatArray:
    return pd.Series(values).rank(pct=True).to_numpy()


def _mean(values: FloatArray, span: int) -> FloatArray:
    return pd.Series(values).ewm(span=span).mean().to_numpy()


def _lagged(values: FloatArray, days: int) -> FloatArray:
    return pd.Series(values).shift(days).to_numpy()

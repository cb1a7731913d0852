"""Which days are scored, and which series may train the model that forecasts each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import default_test_days
from dlrisk.core.market import Market

USUAL_CUTOFF = date(2009, 12, 31)
NEAR_DUPLICATE = 0.95  # the rank correlation from which two scored series share a fold
_CLOSELY_RELATED = 0.7  # the correlation from which an extra series stays out of a fold
_LEAST_SHARE = 0.25  # of the days, on each side of the usual cut-off
_FEWEST_COMMON_DAYS = 60


@dataclass(frozen=True)
class Fold:
    """The names of the series that are scored, and of those that are trained on."""

    test: tuple[str, ...]
    train: tuple[str, ...]


def default_cutoff(markets: Mapping[str, Market], window: int) -> date:
    """The end of 2009 where it leaves days on both sides, or else the last 30% of the days."""
    days = pd.DatetimeIndex([]).append([each.dates[window:] for each in markets.values()])
    if days.empty:
        raise DlriskError(f"No series has more returns than window={window}. Lower it.")
    if _LEAST_SHARE <= (days <= pd.Timestamp(USUAL_CUTOFF)).mean() <= 1 - _LEAST_SHARE:
        return USUAL_CUTOFF
    first_tested = days.sort_values()[-max(default_test_days(len(days)), 1)]
    return first_tested.date() - timedelta(days=1)


def group_near_duplicates(markets: Mapping[str, Market]) -> list[list[str]]:
    """The names in order, with each series in the group of its near-duplicates.

    The test is the size of the rank correlation on common days, so it finds a rescaled, inverted
    or shorter copy, and one with a few bad ticks. One whose dates are a day off is found too.
    """
    names = sorted(markets)
    ranks = _daily({name: markets[name] for name in names}).rank(pct=True).to_numpy() - 0.5
    pairs = [(ranks, ranks), (ranks[1:], ranks[:-1])]
    alike = np.any([np.abs(_correlations(*pair)) > NEAR_DUPLICATE for pair in pairs], axis=0)
    groups: dict[int, list[str]] = {}
    for name, group in zip(names, connected_components(alike, directed=False)[1], strict=True):
        groups.setdefault(group, []).append(name)
    return list(groups.values())


def split_into_folds(
    groups: Sequence[Sequence[str]], trainable: Mapping[str, Market], count: int, cutoff: date
) -> list[Fold]:
    """The groups of scored series go to the folds in turn, so each has some of each asset class.

    A series that is only trained on serves every fold but those with a closely related series.
    """
    names = sorted(name for group in groups for name in group)
    extra = [name for name in trainable if name not in names]
    if count == 1:
        return [Fold(tuple(names), tuple(trainable))]
    if len(groups) < 2 and not extra:
        alike = f", and {', '.join(names)} are near-duplicates" if len(names) > 1 else ""
        raise DlriskError(
            f"Folds need several series{alike}. Give a folder of different ones, or set folds=1 "
            "to train on the same series."
        )
    related = pd.DataFrame(False, extra, names)
    if extra:
        daily = _daily(trainable)[: pd.Timestamp(cutoff)]
        found = _correlations(daily[extra].to_numpy(), daily[names].to_numpy())
        related[:] = np.abs(found) > _CLOSELY_RELATED
    folds = []
    for number in range(min(count, len(groups))):
        test = sorted(name for group in groups[number::count] for name in group)
        barred = {*test, *related.index[related[test].any(axis="columns")]}
        folds.append(Fold(tuple(test), tuple(name for name in trainable if name not in barred)))
    return folds


def _daily(markets: Mapping[str, Market]) -> pd.DataFrame:
    by_name = {name: each.returns.groupby(each.dates).sum() for name, each in markets.items()}
    return pd.DataFrame(by_name).sort_index()


def _correlations(left: FloatArray, right: FloatArray) -> FloatArray:
    """Of each left column with each right one, on the rows that both have; 0 if those are few.

    pandas does the same pair by pair, which takes minutes for thousands of series.
    """
    has_x, has_y = (np.isfinite(each).astype(float) for each in (left, right))
    x, y, days = np.nan_to_num(left), np.nan_to_num(right), has_x.T @ has_y
    sum_x, sum_y = x.T @ has_y, has_x.T @ y
    spreads = (days * ((x**2).T @ has_y) - sum_x**2) * (days * (has_x.T @ y**2) - sum_y**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = (days * (x.T @ y) - sum_x * sum_y) / np.sqrt(spreads)
    return np.where((days >= _FEWEST_COMMON_DAYS) & np.isfinite(found), found, 0)

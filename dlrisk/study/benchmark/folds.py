"""Which days are scored, and which series may train the network that forecasts each."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import default_test_days
from dlrisk.core.market import Market

USUAL_CUTOFF = date(2009, 12, 31)
_LEAST_SHARE = 0.25  # of the days, on each side of the usual cut-off
_TWINS = 0.7  # the correlation from which an extra series gives a held-out one away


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


def split_into_folds(
    scored: Mapping[str, Market], trainable: Mapping[str, Market], count: int, cutoff: date
) -> list[Fold]:
    """Series are dealt in the order of their names, so each fold has some of each asset class.

    A series that only teaches serves every fold but those with a series that it moves closely with.
    """
    names = sorted(scored)
    extra = {name: market for name, market in trainable.items() if name not in scored}
    if count == 1:
        return [Fold(tuple(names), tuple(trainable))]
    if len(names) < 2 and not extra:
        raise DlriskError(
            "Folds need several series. Give a folder, or set folds=1 to train on the same series."
        )
    twins = _twins(scored, extra, cutoff)
    folds = []
    for number in range(min(count, len(names))):
        test = names[number::count]
        barred = {*test, *(twin for name in test for twin in twins.get(name, ()))}
        folds.append(Fold(tuple(test), tuple(n for n in trainable if n not in barred)))
    return folds


def _twins(
    scored: Mapping[str, Market], extra: Mapping[str, Market], cutoff: date
) -> dict[str, list[str]]:
    if not extra:
        return {}
    daily = {
        name: market.returns.groupby(market.dates).sum()[: pd.Timestamp(cutoff)]
        for name, market in {**scored, **extra}.items()
    }
    close = pd.DataFrame(daily).corr(min_periods=60).abs().loc[list(extra)] > _TWINS
    return {name: list(close.index[close[name]]) for name in scored}

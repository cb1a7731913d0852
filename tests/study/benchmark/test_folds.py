from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlrisk import DlriskError, Market
from dlrisk.study.benchmark.folds import default_cutoff, group_near_duplicates, split_into_folds
from tests.simulated import garch_returns

CUTOFF = date(2013, 6, 28)
ONE = Market(garch_returns(500))


@given(st.integers(2, 12), st.integers(2, 15))
def test_each_series_is_scored_once_and_never_trains_its_own_fold(series, count):
    markets = {f"s{number}": ONE for number in range(series)}
    folds = split_into_folds([[name] for name in markets], markets, count, CUTOFF)
    assert sorted(name for fold in folds for name in fold.test) == sorted(markets)
    for fold in folds:
        assert set(fold.train) == set(markets) - set(fold.test)


def test_an_extra_series_does_not_train_the_fold_of_its_twin():
    scored = {"a": ONE, "b": Market(garch_returns(500, 1))}
    noise = garch_returns(500, 2)
    extra = {"inverse of a": Market(0.3 * noise - ONE.returns), "other": Market(noise)}
    first, second = split_into_folds([["a"], ["b"]], scored | extra, 2, CUTOFF)
    assert first.train == ("b", "other")
    assert second.train == ("a", "inverse of a", "other")


def test_near_duplicates_share_a_fold_and_related_series_do_not():
    one, other, noise = (garch_returns(500, seed) for seed in range(3))
    with_a_bad_tick = one.copy()
    with_a_bad_tick.iloc[100:102] = [2.3, -2.3]
    copies = [-3 * one, one[200:], one.shift(1).dropna(), with_a_bad_tick, one + 0.1 * noise]
    series = {"a": one, "b": other, "c": one + 0.6 * noise}
    series |= {f"copy {number}": each for number, each in enumerate(copies)}
    markets = {name: Market(returns) for name, returns in series.items()}
    groups = group_near_duplicates(markets)
    assert groups == [["a", *(f"copy {number}" for number in range(5))], ["b"], ["c"]]
    assert split_into_folds(groups, markets, 2, CUTOFF)[0].train == ("b",)
    with pytest.raises(DlriskError, match="a, b are near-duplicates"):
        split_into_folds([["a", "b"]], {"a": ONE, "b": ONE}, 2, CUTOFF)


def test_the_default_cut_off_is_2009_or_else_leaves_30_percent():
    long = {"a": Market(garch_returns(4000, start="2001-01-01"))}
    assert default_cutoff(long, 500) == date(2009, 12, 31)
    cutoff = default_cutoff({"a": ONE}, 100)
    assert np.sum(ONE.dates.date > cutoff) == 120

from datetime import date

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dlrisk import Market
from dlrisk.study.benchmark.folds import default_cutoff, split_into_folds
from tests.simulated import garch_returns

CUTOFF = date(2013, 6, 28)
ONE = Market(garch_returns(500))


@given(st.integers(2, 12), st.integers(2, 15))
def test_each_series_is_scored_once_and_never_trains_its_own_fold(series, count):
    markets = {f"s{number}": ONE for number in range(series)}
    folds = split_into_folds(markets, markets, count, CUTOFF)
    assert sorted(name for fold in folds for name in fold.test) == sorted(markets)
    for fold in folds:
        assert set(fold.train) == set(markets) - set(fold.test)


def test_an_extra_series_does_not_train_the_fold_of_its_twin():
    scored = {"a": ONE, "b": Market(garch_returns(500, 1))}
    noise = garch_returns(500, 2)
    extra = {"inverse of a": Market(0.3 * noise - ONE.returns), "other": Market(noise)}
    first, second = split_into_folds(scored, scored | extra, 2, CUTOFF)
    assert first.train == ("b", "other")
    assert second.train == ("a", "inverse of a", "other")


def test_the_default_cut_off_is_2009_or_else_leaves_30_percent():
    long = {"a": Market(garch_returns(4000, start="2001-01-01"))}
    assert default_cutoff(long, 500) == date(2009, 12, 31)
    cutoff = default_cutoff({"a": ONE}, 100)
    assert np.sum(ONE.dates.date > cutoff) == 120

"""polars and Arrow tables are read as pandas is."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import dlrisk
from dlrisk.core.frames import to_pandas
from dlrisk.data.tables import read_table

DAYS = pd.bdate_range("2021-01-04", periods=60)
MOVES = np.random.default_rng(1).normal(0, 0.01, 60)
PRICES = 50 * np.exp(MOVES.cumsum())


def polars():
    return pytest.importorskip("polars")


MAKERS = {
    "table": pa.table,
    "batch": pa.record_batch,
    "polars": lambda columns: polars().DataFrame(columns),
    "lazy": lambda columns: polars().LazyFrame(columns),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


def test_headers_and_dates_are_kept(make):
    table = make({"date": list(DAYS.date), "log_price": np.log(PRICES), "volume": np.arange(60)})
    returns = dlrisk.read_returns(table)
    assert list(returns.index) == list(DAYS[1:])
    np.testing.assert_allclose(returns, MOVES[1:])


def test_any_table_has_the_types_of_its_file(make):
    table = read_table(make({"name": ["A", "B"], "value": [Decimal("1.5"), None]}))
    assert table["name"].tolist() == ["A", "B"]
    np.testing.assert_array_equal(table["value"], [1.5, np.nan])


def test_a_column_becomes_a_series_with_its_name():
    assert to_pandas(pa.chunked_array([[1.0], [None]])).isna().tolist() == [False, True]
    labels = to_pandas(polars().Series("ticker", ["A", "B"], polars().Categorical))
    assert (labels.name, labels.tolist()) == ("ticker", ["A", "B"])
    market = dlrisk.Market(polars().Series("r", MOVES), volume=pa.array(PRICES))
    assert market.fingerprint == dlrisk.Market(MOVES, volume=pd.Series(PRICES)).fingerprint


@pytest.mark.parametrize("other", [None, "a.csv", MOVES, {"a": 1}, pd.Series(MOVES)])
def test_anything_else_is_left_as_it_is(other):
    assert to_pandas(other) is other

"""Covariates hold, on each day, only what was known by then."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlrisk.core.errors import DlriskError
from dlrisk.data.series.reader import Source, read_series
from dlrisk.data.settings import DataSettings
from tests.data.known import DAYS, PRICES, lines

CLOSE = pd.Series(PRICES, DAYS, name="close")
VIX = pd.Series(np.arange(len(DAYS)) + 10.5, DAYS, name="vix")


def market(source, *covariates):
    return read_series(source, DataSettings.parse({"covariates": covariates})).market


@pytest.fixture
def vix(tmp_path):
    VIX.to_csv(tmp_path / "VIX.csv")
    return tmp_path / "VIX.csv"


def test_another_file_is_lagged_a_day_unless_told(vix):
    found = market(CLOSE, vix, {"file": vix, "label": "now", "lag": 0}, {"series": VIX, "lag": 3})
    expected = pd.DataFrame({"VIX": VIX.shift(), "now": VIX, "vix": VIX.shift(3)}).iloc[1:]
    pd.testing.assert_frame_equal(found.covariates, expected, check_freq=False)
    assert "lagged by 1 day" in found.alignments[0]
    assert "no lag" in found.alignments[1]


def test_a_column_of_the_same_file_is_not_lagged_and_is_no_series(write):
    found = market(write("date,SPX,signal", *lines("{d},{c},{r}", newest_first=True)), "signal")
    np.testing.assert_allclose(found.covariates["signal"], 100 * found.returns, atol=0.01)
    assert "same file" in found.alignments[0]


def test_each_stacked_series_has_its_own_rows_and_may_have_another(write):
    path = write("date,ticker,close,x", *lines("{d},A,{c},1.5"), *lines("{d},B,{o},2.5"))
    keys = DataSettings.parse({"covariates": ["x", {"file": path, "column": "A", "label": "a"}]})
    found = Source(path, keys).usable()["B"].market.covariates
    assert set(found["x"]) == {2.5}
    np.testing.assert_array_equal(found["a"], PRICES[1:])


def test_a_holiday_is_bridged_and_a_long_gap_is_not():
    found = market(CLOSE, {"series": VIX.drop(DAYS[[5, *range(20, 40)]]), "lag": 0})
    values = found.covariates["vix"]
    assert values[DAYS[5]] == VIX.iloc[4]
    assert values[DAYS[25:40]].isna().all()
    assert f"missing on {values.isna().sum()} of" in found.alignments[0]


def test_a_month_dated_on_its_first_day_is_known_at_its_end():
    monthly = pd.Series(
        [9.5, 10.5, 11.5, 12.5, 1.5], pd.date_range("2019-09", periods=5, freq="MS")
    )
    values = market(CLOSE, monthly).covariates["covariate"]
    assert set(values["2019-12-03":"2019-12-31"]) == {11.5}
    assert set(values["2020-01-01":"2020-01-31"]) == {12.5}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(5, 60), st.integers(0, 2), st.sampled_from(["B", "D", "6h", "W-FRI"]))
def test_rewriting_the_future_changes_no_earlier_row(day, lag, spacing):
    times = pd.date_range("2019-11-01", "2020-03-31", freq=spacing)
    other = pd.Series(np.arange(len(times)) + 0.5, times)
    rewritten = other.mask(times.normalize() > DAYS[day - lag], -7.0)
    before, after = (market(CLOSE, {"series": s, "lag": lag}) for s in (other, rewritten))
    assert before[:day].fingerprint == after[:day].fingerprint
    assert before.fingerprint != after.fingerprint


def test_the_keys_can_be_stored(vix, monkeypatch):
    monkeypatch.chdir(vix.parent)
    keys = DataSettings.parse({"covariates": ["VIX.csv", VIX]}).pinned("prices.csv")
    stored = DataSettings.parse(json.loads(json.dumps(keys.plain())))
    assert stored == keys
    assert (stored.file, stored.covariates[0].file) == (str(vix.with_name("prices.csv")), str(vix))
    with pytest.raises(DlriskError, match="vix was a Series in Python"):
        read_series(CLOSE, stored)
    whole = read_series(CLOSE, keys).market
    assert read_series(whole, stored).market.fingerprint == whole.fingerprint


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (["nope.csv"], "neither a file nor a column"),
        ([{"file": "nope.csv"}], "no file"),
        ([VIX, VIX], "Two covariates"),
        ([VIX.reset_index(drop=True)], "no dates"),
        ([VIX.shift(500, "D")], "covers those days"),
        ([{"series": VIX, "lag": -1}], "lag"),
        ([{"label": "x"}], "a file or a column"),
    ],
)
def test_refusals(items, message):
    with pytest.raises(DlriskError, match=message):
        market(CLOSE, *items)


# October's figure is revised after November's has come out, and November's before December's.
VINTAGES = pd.DataFrame(
    [
        ("2019-09-01", "2019-10-13", 9.5),
        ("2019-10-01", "2019-11-13", 10.5),
        ("2019-10-01", "2019-12-20", 10.75),
        ("2019-11-01", "2019-12-13", 11.5),
        ("2019-11-01", "2020-01-03", 11.75),
        ("2019-12-01", "2020-01-13", 12.5),
    ],
    columns=["date", "release_date", "value"],
)


def first_days(found):
    values = found.covariates.iloc[:, 0].dropna().drop_duplicates()
    return dict(zip(values, values.index.strftime("%Y-%m-%d"), strict=True))


KNOWN_FROM = {10.5: "2019-11-26", 11.5: "2019-12-16", 11.75: "2020-01-06", 12.5: "2020-01-14"}


@pytest.mark.parametrize("form", ["file", "fred", "pandas", "arrow", "key", "wide", "packed"])
def test_each_day_has_the_vintage_that_was_known_then(tmp_path, form):
    table, item = VINTAGES, tmp_path / "cpi.csv"
    if form == "fred":
        table = table.rename(columns={"release_date": "realtime_start"})
        table = table.assign(realtime_end="9999-12-31").iloc[:, [1, 3, 0, 2]]
    elif form == "key":
        table, item = (
            table.rename(columns={"release_date": "out"}),
            {"file": item, "release": "out"},
        )
    elif form == "packed":
        table = table.assign(vintage=table["release_date"].str.replace("-", "")).iloc[:, [0, 3, 2]]
    elif form == "wide":
        table = table.pivot(index="date", columns="release_date", values="value").ffill(axis=1)
        table = table.rename(columns=lambda day: f"CPI_{day.replace('-', '')}").reset_index()
    table.to_csv(tmp_path / "cpi.csv", index=False)
    found = market(CLOSE, {"pandas": table, "arrow": pa.table(table)}.get(form, item))
    assert first_days(found) == KNOWN_FROM
    assert "release date" in found.alignments[0]


def test_release_dates_that_are_not_used_are_named(tmp_path):
    def notices(table, **keys):
        table.to_csv(tmp_path / "cpi.csv", index=False)
        item = {"file": tmp_path / "cpi.csv", **keys}
        return read_series(CLOSE, DataSettings.parse({"covariates": [item]})).notices

    first = VINTAGES.drop_duplicates("date")
    assert "later dates in 'out'" in notices(first.rename(columns={"release_date": "out"}))[0]
    assert "may be revised" in notices(first.assign(release_date="2024-01-01"))[0]
    assert "1 value without a release" in notices(first.replace("2019-12-13", ""))[0]
    assert not notices(first.assign(release_date="2024-01-01"), release="none")


def test_release_dates_before_a_rows_own_date_bring_nothing_forward():
    merged = pd.DataFrame(
        {"close": CLOSE, "vix": VIX, "release_date": DAYS.to_period("M").start_time}
    )
    np.testing.assert_array_equal(market(merged, "vix").covariates["vix"], VIX.iloc[:-1])


def test_counts_under_a_header_of_time_stay_covariates():
    table = pd.DataFrame({"day": DAYS.day_of_week, "jobs available": np.arange(len(DAYS))}, DAYS)
    assert list(market(CLOSE, table).covariates) == list(table)

"""Choosing the series, telling its kind, checking it, and taking it from Python."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

from dlrisk.core.errors import DlriskError
from dlrisk.core.resources import CONF
from dlrisk.data.embedded import embedded_series, stocks
from dlrisk.data.series.reader import (
    Source,
    clean_returns,
    read_series,
)
from dlrisk.data.settings import DataSettings
from tests.data.known import BARS, DAYS, PRICES, lines
from tests.simulated import garch_returns

SERIES = pd.Series(PRICES, DAYS, name="close")
NOISE = garch_returns(600).rename("x")
WALK = np.exp(NOISE.cumsum())


def read(source, **keys):
    return read_series(source, DataSettings.parse(keys))


def changed(changes):
    series = SERIES.copy()
    for row, value in changes.items():
        series.iloc[row] = value
    return series


def test_the_config_file_has_the_settings_defaults():
    assert (
        yaml.safe_load((CONF / "data/default.yaml").read_text(encoding="utf-8"))
        == DataSettings().plain()
    )


def test_the_embedded_data():
    reading = read_series()
    assert reading.summary() == (
        "Read 8,313 prices from column 'SP500' of the embedded S&P 500, 1990-01-02 to 2022-12-28."
    )
    assert reading.notices == ()
    assert reading.returns.sum() == pytest.approx(np.log(3783.22 / 359.69))
    assert json.loads(json.dumps(reading.facts()))["rows"] == 8313
    assert list(embedded_series()) == ["SP500", "NASDAQ", *stocks()]


@pytest.mark.parametrize(
    ("rule", "expected"), [("log", np.log(1.1)), ("simple", 0.1), ("difference", 10)]
)
def test_rules_for_returns(rule, expected):
    assert read([100, 110], returns=rule).returns.item() == pytest.approx(expected)


def test_a_span_includes_its_whole_last_period():
    index = read(SERIES, start="2019-12-03", end="2020-01").values.index
    assert (str(index[0].date()), str(index[-1].date())) == ("2019-12-03", "2020-01-31")
    with pytest.raises(DlriskError, match="runs from 2019-11-25 to 2020-02-28"):
        read(SERIES, start=2021)
    with pytest.raises(DlriskError, match="Write a date as"):
        read(SERIES, start="01/02/2020")
    with pytest.raises(DlriskError, match="no dates"):
        read(PRICES, start=2020)


class TestChoice:
    def test_equally_likely_columns_are_listed(self, write):
        path = write("date,Gold price,Oil,Volume", *lines("{d},{o},{c},{v}"))
        with pytest.raises(DlriskError, match=r'Gold price, Oil. .* data\.column="Gold price"'):
            read(path)
        assert read(path, column="oil").column == read(path, column=3).column == "Oil"
        with pytest.raises(DlriskError, match="Did you mean 'Oil'"):
            read(path, column="Oill")

    def test_names_that_hold_telling_words_stay_in_a_panel(self):
        names = ["gold price", "oil", "high yield", "small cap", "total return index", "KO"]
        assert list(dict(Source(stocks().iloc[:300, :6].set_axis(names, axis=1)))) == names

    def test_a_kind_chooses_among_columns(self, write):
        path = write("date,close,return", *lines("{d},{c},{r}"))
        assert (read(path).column, read(path, kind="percent").column) == ("close", "return")

    def test_tickers_that_spell_words_stay_in_a_panel(self):
        names = ["AAPL", "LOW", "SON", "DD", "XOM", "IBM", "GE", "KO"]
        frame = stocks().iloc[:300, :8].set_axis(names, axis=1).assign(GONE=np.nan)
        found = dict(Source(frame))
        assert list(found) == [*names, "GONE"]
        assert isinstance(found["GONE"], DlriskError)
        np.testing.assert_array_equal(found["SON"].values, frame["SON"])

    @pytest.mark.parametrize(
        "header",
        [
            "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,",
            "Price,Close,,Open,\nTicker,A,B,A,B\nDate,,,,",
            ",A Equity,B Equity,A Equity,B Equity\nDates,PX_LAST,PX_LAST,PX_OPEN,PX_OPEN",
        ],
    )
    def test_several_tickers_side_by_side(self, write, header):
        path = write(header, *lines("{d},{h},{c},{o},{l}"))
        assert len(Source(path)) == 2
        for key in ("ticker", "column"):
            reading = read(path, **{key: "B" if "Ticker" in header else "B Equity"})
            np.testing.assert_array_equal(reading.values, PRICES)

    @pytest.mark.parametrize(("label", "a", "b"), [("D0", "A", "B"), ("PERMNO", "10001", "10002")])
    def test_stacked_series(self, write, label, a, b):
        rows = [*lines(f"{{d}},{a},{{o}}"), *lines(f"{{d}},{b},{{c}}")]
        path = write(f"date,{label},price", *rows)
        with pytest.raises(DlriskError, match=rf"2 series stacked: {a}, {b}.*data\.ticker"):
            read(path)
        np.testing.assert_array_equal(read(path, ticker=b).values, PRICES)
        assert list(dict(Source(path))) == [a, b]
        with pytest.raises(DlriskError, match=r"data\.duplicates"):
            read(path, ticker_column="none")

    def test_a_folder_is_read_lazily_and_past_a_bad_file(self, write, tmp_path):
        for name in ("index/DAX.csv", "BRK.B.csv", "README.txt", ".hidden.csv"):
            write("date,close", *lines("{d},{c}"), name=name)
        found = iter(Source(tmp_path))
        assert next(found)[0] == "BRK.B"
        write("", name="index/DAX.csv")
        assert [(name, type(error)) for name, error in found] == [("index/DAX", DlriskError)]
        assert len(Source(tmp_path)) == 2

    def test_the_date_that_changes_daily_is_used(self, write):
        rows = lines("2019-01-01,{earlier},{d},{c}")
        path = write("Listing date,Trade date,Value date,Rate", *rows)
        assert "data.date_column" in read(path).notices[0]
        assert read(path, date_column="Value date").values.index[0] == DAYS[0]
        assert not read(path, date_column="none").is_dated


class TestLayout:
    @pytest.mark.parametrize(
        ("header", "template", "message"),
        [
            ("date,close", "{d},{c:,}", r"has 3 fields where 2"),
            ("date,close", "{d},{c:de}", r"has 3 fields where 2"),
            ("", "{d},{c:,.2f}", r"comma both parts|has 3 fields"),
            ("date,close", "{d:%Y-W%W-%w},{c}", r"not a date.*data\.date_column=none"),
            ("date,volume", "{d},{v}", r"no prices or returns"),
        ],
    )
    def test_what_would_be_misread_is_refused(self, write, header, template, message):
        with pytest.raises(DlriskError, match=message):
            read(write(header, *lines(template)))

    @pytest.mark.parametrize(
        ("row", "message"),
        [
            ('2020-01-01,"1.5', "Line 61 opens a quote"),
            ("2020-01-0x,1.5", "line 61, column 'date'"),
            ("2020-01-01,1.5x", "line 61, column 'close'"),
        ],
    )
    def test_a_damaged_row_is_named(self, write, row, message):
        rows = lines("{d},{c}")
        with pytest.raises(DlriskError, match=message):
            read(write("date,close", *rows[:59], row, *rows[59:]))

    def test_a_first_row_without_its_date_is_named(self, write):
        reading = read(write("Date,PX_LAST", "#NAME?,999.5", *lines("{d},{c}")))
        assert reading.notices == ("Left out 1 row without a date, the first on line 2.",)

    def test_a_download_that_broke_off(self, write):
        reading = read(write("date,close,volume", *lines("{d},{c},{v}"), "2020-03-02,10"))
        assert reading.notices == ("Line 72 is cut short, and was left out.",)

    @pytest.mark.parametrize("header", ["return", "0", ""])
    @pytest.mark.parametrize("template", ["{r}", "{r:de}"])
    def test_one_undated_column(self, write, header, template):
        reading = read(write(header, *lines(template)))
        np.testing.assert_allclose(reading.returns, BARS["r"] / 100)
        assert isinstance(reading.returns.index, pd.RangeIndex)

    @pytest.mark.parametrize("header", [",0", '"","x"', "t,r"])
    def test_row_numbers_are_not_the_series(self, write, header):
        np.testing.assert_array_equal(read(write(header, *lines("{n},{r}"))).values, BARS["r"])

    @pytest.mark.parametrize("dated", [True, False])
    def test_empty_cells_are_dropped_and_counted(self, tmp_path, dated):
        holed = NOISE.mask(np.arange(len(NOISE)) % 6 == 3)
        holed.to_csv(tmp_path / "holed.csv", index=dated)
        reading = read(tmp_path / "holed.csv")
        np.testing.assert_array_equal(reading.returns, holed.dropna())
        assert reading.notices[0].startswith("Dropped 100 missing values")


class TestKind:
    BOOK = (0.00019 + NOISE / 1000).mask(NOISE < -0.025, -0.002)

    @pytest.mark.parametrize(
        ("values", "name", "kind", "doubt"),
        [
            (NOISE, "Close", "returns", None),
            (NOISE, "pct_change", "returns", None),
            (100 * NOISE, "x", "percent", None),
            ((3 * NOISE).round(2), "pegged", "percent", None),
            (7 * NOISE, "coin", "returns", "data.kind=percent"),
            (2 * NOISE, "return (%)", "percent", "data.kind=returns"),
            (BOOK, "x", "returns", None),
            (BOOK.abs(), "return", "returns", None),
            (WALK / 110, "JPYUSD", "prices", None),
            (WALK / 1e5, "SHIB", "prices", "data.kind=returns"),
            (7.46 + NOISE / 100, "EURDKK", "prices", None),
            (1 + NOISE / 100, "price", "prices", None),
            (100 * WALK, "Total return", "prices", None),
            (4 * WALK, "10-year yield", "prices", "data.returns=difference"),
        ],
    )
    def test_detected(self, values, name, kind, doubt):
        reading = read(values.rename(name))
        doubts = [text for text in reading.notices if "data." in text and "typo" not in text]
        assert reading.kind == kind
        assert [doubt in text for text in doubts] == ([True] if doubt else [])

    @pytest.mark.parametrize(
        "values",
        [1 + NOISE, 14 * NOISE, 1e6 * NOISE, NOISE.cumsum().rename("cumulative return")],
        ids=["gross", "either unit", "amounts", "running sum"],
    )
    def test_asked(self, values):
        with pytest.raises(DlriskError, match=r"data\.kind"):
            read(values)

    def test_an_override_is_obeyed_and_doubted(self):
        reading = read(SERIES, kind="returns")
        np.testing.assert_array_equal(reading.returns, PRICES)
        assert "look like prices" in reading.notices[0]

    def test_percent_signs_on_some_cells_only(self, write):
        with pytest.raises(DlriskError, match="no percent sign"):
            read(write("date,r", *lines("{d},{r}%"), "2020-03-02,0.01"))


class TestChecks:
    @pytest.mark.parametrize(
        ("series", "notice"),
        [
            (pd.concat([SERIES, SERIES.iloc[[5]]]), "identical duplicates of 2019-12-02"),
            (SERIES.iloc[np.r_[0:5, 6, 5, 7:70]], "out of order at 2019-12-02"),
            (SERIES.drop(DAYS[10:30]), "1 long gap: 2019-12-06 to 2020-01-06"),
            (changed(dict.fromkeys(range(10, 16), PRICES[9])), "Stale.*2019-12-09 to 2019-12-16"),
            (SERIES.asfreq("D").ffill(), "Weekends are filled.*2019-12-01.*data.weekends=drop"),
            (changed({10: PRICES[10] * 10}), "typo.*2019-12-09"),
            (SERIES.mask(DAYS >= "2020-01-06", SERIES / 4), r"2020-01-06 \(-75%.*4-for-1 split"),
            (SERIES.iloc[::5], "not daily but weekly"),
            (SERIES.set_axis(pd.date_range("2020", periods=70, freq="h")), "not daily.*1:00:00"),
            (changed({10: -999}), "-999 was read as a code.*2019-12-09"),
        ],
    )
    def test_named_with_dates(self, series, notice):
        assert pd.Series(read(series).notices).str.contains(notice).tolist()[0]

    def test_conflicting_duplicates(self):
        series = pd.concat([SERIES, pd.Series(1000.5, DAYS[[5]])])
        with pytest.raises(DlriskError, match=r"2019-12-02 has the values .*1000\.5"):
            read(series)
        assert read(series, duplicates="last").values.iloc[5] == 1000.5
        assert read(series, duplicates="first").values.iloc[5] == PRICES[5]

    def test_a_negative_price_stops_log_returns_and_every_way_on_works(self):
        series = changed({10: -36.98})
        assert "2019-12-09 (-36.98)" in Source(series).values().notices[0]
        with pytest.raises(DlriskError, match=r"(?s)2019-12-09.*difference.*exclude=\[2019-12-09"):
            read(series)
        assert read(series, returns="difference").returns.min() == -36.98 - PRICES[9]
        assert len(read(series, exclude=["2019-12-09"]).returns) == 68
        assert len(read(series, start="2019-12-10").returns) == 58

    def test_zeros_can_be_declared_missing(self):
        with pytest.raises(DlriskError, match=r"data\.missing=0"):
            read(changed({10: 0}))
        assert len(read(changed({10: 0}), missing=0).values) == 69

    def test_filled_weekends_can_be_dropped(self):
        reading = read(SERIES.asfreq("D").ffill(), weekends="drop")
        np.testing.assert_array_equal(reading.values, PRICES)

    def test_intraday_prices_become_each_day_s_last(self):
        series = SERIES.set_axis(pd.date_range("2020", periods=70, freq="12h"))
        np.testing.assert_array_equal(read(series, intraday="daily").values, PRICES[1::2])


class TestPython:
    @pytest.mark.parametrize(
        "data",
        [
            SERIES.iloc[::-1],
            SERIES.rename("volume"),
            SERIES.to_frame(),
            SERIES.reset_index(),
            SERIES.tz_localize("Asia/Tokyo"),
            SERIES.to_period("D"),
            SERIES.set_axis(DAYS.date),
            SERIES.set_axis(DAYS.strftime("%Y%m%d").astype(int)),
            SERIES.astype("Float64"),
            SERIES.astype(object),
            pd.DataFrame({("Open", "A"): BARS["o"], ("Close", "A"): PRICES}, DAYS),
        ],
    )
    def test_objects(self, data):
        returns = read(data).returns
        np.testing.assert_allclose(returns, np.diff(np.log(PRICES)), atol=1e-14)
        assert list(returns.index) == list(DAYS[1:])
        assert (returns.index.name, returns.name) == ("date", "return")

    @pytest.mark.parametrize("scale", [0.01, 1, 14, 100, 1e6])
    @pytest.mark.parametrize("returns", [NOISE, TestKind.BOOK], ids=["market", "near-riskless"])
    def test_returns_keep_their_unit(self, returns, scale):
        reading = clean_returns(scale * returns)
        np.testing.assert_array_equal(reading.returns, scale * returns)
        assert reading.notices == ()

    def test_gaps_in_an_array_are_dropped_and_counted(self):
        reading = clean_returns(np.r_[np.nan, NOISE][:, None])
        np.testing.assert_array_equal(reading.returns, NOISE)
        assert reading.notices == ("Dropped 1 missing value: row 1.",)

    @pytest.mark.parametrize(
        ("data", "message"),
        [
            (SERIES, r"look like prices.*read_returns"),
            (WALK / 110, "look like prices"),
            (np.column_stack([NOISE, -NOISE]), "2 series"),
            (np.r_[NOISE, np.inf], "not a finite number"),
            ([], "empty"),
            ([np.nan] * 5, "no"),
            ({"a": 1}, "no series of numbers"),
            (None, "Give the returns"),
            ("prices.csv", "read_returns"),
        ],
    )
    def test_what_is_not_returns_is_refused(self, data, message):
        with pytest.raises(DlriskError, match=message):
            clean_returns(data)

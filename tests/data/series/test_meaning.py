"""What a file means: adjustments, logarithms, zones, names and placeholders."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from dlrisk.core.errors import DlriskError
from dlrisk.data.series.reader import Source, clean_returns, read_series
from dlrisk.data.settings import DataSettings
from dlrisk.finance.portfolio.inputs import Quotes
from dlrisk.storage.output import output_folder

DAYS = pd.bdate_range("2021-01-04", periods=600, name="Date").as_unit("us")
R, E = (np.random.default_rng(seed).normal(0, 0.01, 600) for seed in (15, 16))
S = 0.8 * R + 0.6 * E
P, Q = 50 * np.exp(R.cumsum()), 30 * np.exp(S.cumsum())
SPLIT = np.where(np.arange(600) < 400, 2.0, 1.0)
EVENT = np.where(np.arange(600) == 400, 2.0, 1.0)
RAW, SIMPLE = P * SPLIT, np.expm1(R)
VOLUME = np.random.default_rng(1).integers(1000, 9000, 600) * 2.0


def table(columns, days=DAYS):
    return pd.DataFrame(columns, days)


def read(source, **keys):
    return read_series(source, DataSettings.parse(keys))


def bars(close, names=("Open", "High", "Low")):
    return dict(zip(names, (close * 1.002, close * 1.01, close * 0.99), strict=True))


def walks(names):
    steps = np.random.default_rng(2).normal(0, 0.01, (600, len(names)))
    return pd.DataFrame(40 * np.exp(steps.cumsum(axis=0)), DAYS, names)


CORRECTED = {
    "crsp factor": {"PRC": RAW * np.resize([1, 1, 1, -1], 600), "CFACPR": SPLIT, "CFACSHR": SPLIT},
    "crsp without dividends": {"PRC": RAW, "RETX": SIMPLE, "vwretd": S},
    "ciz factor": {"dlyprc": RAW, "dlyclose": RAW, "dlycumfacpr": SPLIT},
    "compustat": {
        "ajexdi": SPLIT,
        "prccd": RAW / np.linspace(1, 1.1, 600),
        "trfd": np.linspace(1, 1.1, 600),
    },
    "datastream codes": {"UP": RAW, "RI": 7 * P, "VO": VOLUME},
    "datastream factor": {"UP": RAW, "AF": 1 / SPLIT},
    "datastream datatypes": {"@AAPL(UP)": RAW, "@AAPL(RI)": 7 * P, "@AAPL(P)": P},
    "datastream names": {"APPLE - UNADJUSTED PRICE": RAW, "APPLE - TOT RETURN IND": 7 * P},
    "bloomberg index": {"PX_LAST": RAW, "TOT_RETURN_INDEX_GROSS_DVDS": 2 * P},
    "bloomberg return": {"PX_LAST": RAW, "DAY_TO_DAY_TOT_RETURN_GROSS_DVDS": 100 * SIMPLE},
    "tiingo": {"close": RAW, "divCash": 0.0, "splitFactor": EVENT},
    "tiingo adjusted": {"close": RAW, "adjClose": P, "splitFactor": EVENT},
    "alpha vantage": {"4. close": RAW, "5. adjusted close": P, "8. split coefficient": EVENT},
    "sharadar": {"close": P, "closeadj": P, "closeunadj": RAW},
    "unadjusted beside": {"close": P, "closeunadj": RAW},
    "non-adjusted": {"Close": P, "Non-adjusted close": RAW},
    "raw": {"Raw close": RAW, "Close": P},
    "yfinance, adjusted already": {"Close": P, "Dividends": 0.0, "Stock Splits": 2 * (EVENT - 1)},
    "adjusted already, with factor": {"close": P, "adj_factor": SPLIT},
    "tushare": {"close": RAW, "adj_factor": 6 / SPLIT},
    "j-quants": {"Close": RAW, "AdjustmentFactor": 1 / EVENT},
    "a ratio as text": {"Close": RAW, "Splits": np.where(EVENT > 1, "2:1", "")},
    "a restated close": {"close": RAW, "pre_close": np.r_[100, P[:-1] * SPLIT[1:]]},
    "a long name": {"Price - Close": RAW, "Adjustment Factor (Issue)-Cumulative by Ex-Date": SPLIT},
    "a return": {"price": RAW, "ret": SIMPLE},
    "a total-return index": {"price": RAW, "TRI": 3 * P},
    "a change in percent": {"收盘": RAW, "涨跌幅": 100 * SIMPLE},
}


@pytest.mark.parametrize("columns", CORRECTED.values(), ids=list(CORRECTED))
def test_a_split_is_no_crash(columns):
    reading = read(table(columns))
    assert_allclose(reading.returns, R[1:], atol=1e-9)
    assert not any("crash" in notice for notice in reading.notices)


def test_a_crash_stays_a_crash_and_adjustment_can_be_turned_off():
    crashed = table({"close": RAW, "return": np.r_[0, RAW[1:] / RAW[:-1] - 1], "split": 1.0})
    assert read(crashed).returns.min() < -0.6
    assert read(table(CORRECTED["tiingo"]), adjust=False).returns.min() < -0.6


def test_a_split_on_a_day_that_is_left_out_still_counts():
    reading = read(table(CORRECTED["tiingo"]).iloc[::-1], exclude=[DAYS[400]])
    assert_allclose(reading.values, np.delete(P, 400))
    assert "2-for-1 split" in reading.notices[0]


def test_days_that_a_file_lacks_are_no_split():
    fallen = P * np.where(np.arange(600) < 300, 1, 0.85)
    frame = table({"close": fallen}).assign(ret=lambda t: t["close"].pct_change())
    for absent in (DAYS[300:301], DAYS[200:400]):
        assert_allclose(read(frame.drop(absent)).values, frame["close"].drop(absent))


def test_crsp_gives_its_returns():
    frame = table({"PERMNO": 10001, "DlyRet": SIMPLE, "DlyPrc": RAW, "DlyClose": RAW})
    assert_allclose(read(frame.rename_axis("DlyCalDt")).returns, SIMPLE)


def test_a_portfolio_of_stacked_crsp_prices():
    one = table({"PERMNO": 10001, "PRC": RAW, "RET": SIMPLE, "CFACPR": SPLIT})
    other = table({"PERMNO": 10002, "PRC": Q, "RET": np.expm1(S), "CFACPR": 1.0})
    prices, _ = Quotes(pd.concat([one, other]), DataSettings()).table(["10001", "10002"])
    assert_allclose(prices, np.c_[P, Q])


@pytest.mark.parametrize("header", ["logdayprice", "log_price", "ln_close", "log(SPX)", "lnP"])
def test_log_prices_are_not_logged_again(header):
    reading = read(table({header: np.log(20 * P)}))
    assert_allclose(reading.returns, R[1:], atol=1e-12)
    assert "log prices" in reading.notices[0]


def test_what_is_a_logarithm_and_what_is_not():
    assert_allclose(read(table({"log10_close": np.log10(P)})).returns, R[1:], atol=1e-12)
    assert_allclose(read(table({"x": np.log(P)}), transform="log").returns, R[1:], atol=1e-12)
    assert read(table({"log_close": np.log(P), "close": P})).column == "close"
    for header in ("VOD LN Equity", "Logitech", "LOG"):
        assert_allclose(read(table({header: P / 10})).returns, R[1:], atol=1e-12)
    assert_allclose(read(table({"log_return": R})).returns, R)


@pytest.mark.parametrize(
    "names",
    [
        ["SPX", "VIX Close"],
        ["BARCLAYS", "CLOSE BROTHERS", "TESCO"],
        ["index 1", "index 2", "bond a", "bond b", "share"],
        ["Index", "AAPL"],
        ["AF", "UP", "KO", "P"],
        ["Barclays", "Dividend Aristocrats"],
        ["Growth", "Value", "Momentum"],
        ["AAPL Adj Close", "Gold", "KO Last"],
        ["Tesco", "Tractor Supply", "Low Vol ETF", "Change Healthcare", "Ford"],
        ["Price", "VIX Close"],
        ["Close", "Close.1"],
    ],
)
def test_a_role_word_inside_a_name_is_no_role(names):
    assert list(Source(walks(names)).usable()) == names


def test_an_assets_other_fields_are_no_series():
    frame = table({"KO Close": Q * SPLIT, "KO Adj Close": Q, "KO Volume": VOLUME, "SPX": P})
    assert list(Source(frame).usable()) == ["KO Adj Close", "SPX"]
    frame = table({"SPX": P, "VIX Close": Q, **bars(Q, ["VIX Open", "VIX High", "VIX Low"])})
    frame["mavg"] = frame["VIX Close"].rolling(20).mean()
    assert list(Source(frame).usable()) == ["SPX", "VIX Close"]
    assert read(table({"Gold": P, "Oil": Q, "Volume": VOLUME}), column="Oil").market.parts == ()
    assert read(table({"Close": P, "VIX Adj Close": Q[::-1], **bars(P)})).column == "Close"


def wide(closes):
    fields = {
        (field, ticker): values
        for ticker, close in closes.items()
        for field, values in {"Close": close, **bars(close)}.items()
    }
    return pd.concat(fields, axis=1, names=["Price", "Ticker"], sort=True).sort_index(axis=1)


def test_a_ticker_stands_for_its_close(tmp_path):
    wide({"AAPL": pd.Series(P, DAYS), "LOW": pd.Series(Q, DAYS)}).to_csv(tmp_path / "y.csv")
    table({"BRK.B.Close": P, "BRK.B.Volume": VOLUME, "KO.Close": Q}).to_csv(tmp_path / "r.csv")
    for name, tickers in {"y.csv": ["AAPL", "LOW"], "r.csv": ["BRK.B", "KO"]}.items():
        quotes = Quotes(tmp_path / name, DataSettings())
        assert set(tickers) <= set(quotes.also_known)
        assert_allclose(quotes.table(tickers)[0], np.c_[P, Q])
        assert_allclose(read(tmp_path / name, column=tickers[0]).values, P)


def stamped(zone, hour=0, shown="UTC", offset=True):
    stamps = (DAYS + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert(shown)
    return stamps if offset else stamps.tz_localize(None)


def test_each_market_of_a_wide_file_keeps_its_day(tmp_path):
    zones = {"SAP.DE": (P, "Europe/Berlin"), "IBM": (Q, "America/New_York")}
    wide({t: pd.Series(v, stamped(zone)) for t, (v, zone) in zones.items()}).to_csv(
        tmp_path / "y.csv"
    )
    prices, notices = Quotes(tmp_path / "y.csv", DataSettings()).table(zones)
    assert prices.index.equals(DAYS)
    assert_allclose(prices, np.c_[P, Q])
    assert len(notices) == 1
    assert "zone" in notices[0]


def assert_same(market, expected):
    assert market.returns.index.equals(expected.returns.index)
    assert market.parts == expected.parts == ("open", "high", "low", "volume")
    for part in ("returns", "open", "high", "low"):
        assert_allclose(getattr(market, part), getattr(expected, part), atol=1e-9)
    assert np.ptp(market.volume / expected.volume) < 1e-9  # the unit of volume is free


PLAIN = table({"Close": P, **bars(P), "Volume": VOLUME})
ZONES = ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Pacific/Auckland", "America/New_York"]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    day=st.integers(3, 598),
    ratio=st.sampled_from([2, 1.5, 10, 0.2]),
    form=st.sampled_from(["factor", "event", "adjusted close", "return"]),
    zone=st.sampled_from([(z, 0, "UTC") for z in ZONES] + [("America/New_York", 16, "Asia/Tokyo")]),
    offset=st.booleans(),
    stacked=st.booleans(),
)
def test_adjusted_zoned_and_stacked_forms_give_one_market(day, ratio, form, zone, offset, stacked):
    split = np.where(np.arange(600) < day, ratio, 1.0)
    event = np.where(np.arange(600) == day, ratio, 1.0)
    extra = {
        "factor": {"CFACPR": split},
        "event": {"splitFactor": event},
        "adjusted close": {"Adj Close": P, "Split Ratio": event},
        "return": {"Return": SIMPLE},
    }[form]
    columns = {"Close": P * split, **bars(P * split), "Volume": VOLUME / split, **extra}
    frame = table(columns, stamped(*zone, offset=offset))
    if stacked:
        other = frame.set_axis(stamped("America/Chicago", 1, zone[2], offset))
        frame = pd.concat([frame.assign(Symbol="A"), other.assign(Symbol="B")]).sort_index()
    assert_same(read(frame, ticker="A" if stacked else None).market, read(PLAIN).market)


def test_tickers_are_never_merged():
    one, other = table({"Symbol": "A", "Close": P}), table({"Symbol": "B", "Close": Q})
    zoned = [one.set_axis(stamped("Asia/Tokyo")), other.set_axis(stamped("America/New_York"))]
    for parts in (zoned, [one[:300], other[300:]], [one[::2], other[1::2]]):
        assert list(Source(pd.concat(parts)).usable()) == ["A", "B"]
    assert len(read(pd.concat([one[:300], one[300:].assign(Symbol="Z")])).values) == 600


def test_a_market_that_trades_from_sunday_keeps_its_days():
    days = pd.bdate_range("2021-01-03", periods=600, freq="C", weekmask="Sun Mon Tue Wed Thu")
    for stamps in (days, days.tz_localize("Asia/Riyadh").tz_convert("UTC")):
        assert read(pd.Series(P, stamps)).values.index.equals(days.as_unit("us"))


@pytest.mark.parametrize(("step", "name"), [("W-FRI", "week"), ("ME", "month")])
def test_data_that_is_not_daily_is_named(step, name):
    reading = read(pd.Series(P, pd.date_range("1970", periods=600, freq=step)))
    assert f"600 {name}ly prices" in reading.summary()
    assert reading.facts()["frequency"] == reading.market.frequency == name


def filled(values, rows, value):
    values = pd.Series(values, DAYS, copy=True)
    values.iloc[rows] = value
    return values


@pytest.mark.parametrize(
    ("values", "gone", "notice"),
    [
        (filled(P, slice(500, None), P[499]), slice(500, None), "Stale"),
        (filled(P, slice(100), P[100]), slice(100), "Stale"),
        (filled(P, slice(200, 230), P[199]), slice(200, 230), "Stale"),
        (filled(P, slice(200, 230), np.nan).interpolate(), slice(200, 230), "Filled in"),
        (filled(R, slice(50), 0), slice(50), "Stale"),
        (filled(R, slice(200, 230), R[199]), slice(200, 230), "Filled in"),
        *((filled(P, [7, 90], code), [7, 90], "code") for code in (9999, 99999.99, -1, 3.4e38)),
        *((filled(R, [7, 90], code), [7, 90], "code") for code in (999, -99, -0.9999, -999999)),
    ],
)
def test_placeholders_are_named_and_not_counted(values, gone, notice):
    reading = read(values)
    assert reading.values.index.equals(DAYS.delete(gone))
    assert notice in reading.notices[0]
    assert len(read(values, stale="keep").values) == (598 if notice == "code" else 600)


def test_what_only_resembles_a_placeholder_stays():
    assert len(read(filled(20 * P, 0, 999)).values) == 600
    assert len(read(pd.Series(np.repeat(P[:20], 30), DAYS)).values) == 600  # a policy rate


def test_filled_holidays_are_named():
    days = pd.bdate_range("2018-01-02", periods=600).as_unit("us")
    holidays = days.strftime("%m-%d").isin(["01-01", "12-25", "07-04", "05-01"])
    prices = pd.Series(P, days).mask(holidays).ffill()
    assert "Holidays are filled in" in read(prices).notices[0]
    assert read(prices, stale="drop").values.index.equals(days[~holidays])


def test_declared_returns_are_taken_and_prices_are_not():
    steady = pd.Series(np.linspace(0.01, 0.02, 600), DAYS)
    declared = read(steady, kind="returns").returns
    for reading in (clean_returns(declared), clean_returns(steady, "returns")):
        assert_allclose(reading.returns, steady)
    for prices in (steady, pd.Series(P, DAYS), (1 + declared / 10).cumprod()):
        with pytest.raises(DlriskError, match="look like prices"):
            clean_returns(prices)


def test_a_folders_own_results_are_no_markets(tmp_path):
    for name in ("a", "europe/b", "runs/x/returns", "done/returns", "busy/series/a/returns"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        pd.Series(P, DAYS).to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "done/manifest.json").write_text("{}", encoding="utf-8")
    with output_folder(tmp_path / "busy", "busy", overwrite=True):
        assert list(Source(tmp_path).usable()) == ["a", "europe/b"]


def test_a_mapping_is_a_panel_that_goes_on_past_a_bad_series(caplog):
    market = read(PLAIN).market
    source = Source({"a": market, "b": pd.Series(Q, DAYS), "c": [np.nan]})
    readings = source.usable()
    assert source.is_panel
    assert list(readings) == ["a", "b"]
    assert readings["a"].market.fingerprint == market.fingerprint
    assert "c was left out" in caplog.text

"""What changes the meaning of returns, or cannot be right, is named. Clean files say nothing."""

import numpy as np
import pandas as pd
import pytest

from dlrisk import DlriskError
from dlrisk.data.series.reader import Source, read_series
from dlrisk.data.settings import DataSettings

N = 300
DAYS = pd.bdate_range("2021-01-04", periods=N)
ROW = np.arange(N)
MOVES = np.random.default_rng(1).normal(0, 0.01, N)
PRICE = 50 * np.exp(MOVES.cumsum())
VOLUME = np.random.default_rng(2).integers(900_000, 1_100_000, N)
BARS = {"open": 1.001 * PRICE, "high": 1.01 * PRICE, "low": 0.99 * PRICE, "close": PRICE}
MONTH = ROW // 21
CODES = [f"NG{'FGHJKMNQUVXZ'[m % 12]}{21 + m // 12}" for m in MONTH]
ROLLED = PRICE * np.exp(0.06 * (MONTH % 2))


@pytest.fixture
def read(tmp_path):
    def read(columns, **keys):
        dated = columns if {"date", "基準日"} & set(columns) else {"date": DAYS, **columns}
        pd.DataFrame(dated).to_csv(tmp_path / "a.csv", index=False)
        return read_series(tmp_path / "a.csv", DataSettings.parse(keys))

    return read


def day(row):
    return f"{DAYS[row]:%Y-%m-%d}"


def on(row, value, otherwise=0):
    return np.where(row == ROW, value, otherwise)


def since(row, value, before=1):
    return np.where(row <= ROW, value, before)


PAID = on(200, round(0.2 * PRICE[199], 2))
NAMED = {
    "rolls": ({"Contract": CODES, "Close": ROLLED}, f"contract .* 14 days: {day(21)}"),
    "rolls without a jump": ({"Kode": CODES, "Close": PRICE}, f"contract .* {day(21)}"),
    "rolls by a number": ({"Expiry": 1 + MONTH, "Close": PRICE}, f"contract .* {day(21)}"),
    "rolls by a date": (
        {"Close": PRICE, "Delivery": DAYS[0] + pd.to_timedelta(30 * MONTH + 40, "D")},
        f"contract .* {day(21)}",
    ),
    "rolls by a flag": ({"Close": ROLLED, "roll": 1 * (ROW % 21 == 0)}, f"contract .* {day(21)}"),
    "any label": ({"Serie": [f"s{m}" for m in MONTH], "Close": ROLLED}, f"'Serie' .* {day(21)}"),
    "currency": (
        {"Ccy": since(150, "EUR", "HRK"), "Close": PRICE / since(150, 7.5)},
        f"'Ccy' changes on 1 day: {day(150)}",
    ),
    "dividend": (
        {"Close": PRICE * since(200, 0.8), "Dividends": PAID},
        rf"'Dividends'.* {day(200)} \(20%\)",
    ),
    "payout under any name": (
        {"Close": PRICE * since(200, 0.8), "Utdelning": PAID},
        f"'Utdelning'.* {day(200)}",
    ),
    "subtracted dividends": (
        {"Close": PRICE, "Adj Close": PRICE - since(200, 0, 12)},
        f"by subtraction.* {day(1)} it is {PRICE[1] - 12:g} where 'Close' is {PRICE[1]:g}",
    ),
    "close above its high": (
        {**BARS, "close": PRICE * on(N - 3, 1.1, 1)},
        f"outside its own day's range on {day(N - 3)}",
    ),
    "open above its high": ({**BARS, "open": PRICE * on(9, 1.1, 1)}, f"open lies .* {day(9)}"),
    "high below the low": ({**BARS, "high": PRICE * on(9, 0.9, 1.01)}, f"the low on {day(9)}"),
    "delisting": ({"RET": MOVES, "DLRET": on(N - 1, -0.3, np.nan)}, "delisting return of -0.3"),
    "last volume": ({**BARS, "volume": on(N - 1, 40_000, VOLUME)}, f"{day(-1)}, may be unf.* 4%"),
    "last time": (
        {"date": [*map(day, ROW[:-1]), f"{day(-1)} 10:02:11-04:00"], "close": PRICE},
        f"stamped 10:02. data.end={day(-2)}",
    ),
}
CLEAN = {
    "adjusted for rolls": {"Contract": CODES, "Adj Close": PRICE},
    "adjusted for the dividend": {"Close": PRICE, "Dividends": PAID},
    "small dividends": {"Close": PRICE, "Dividends": 0.3 * (ROW % 63 == 5)},
    "adjusted by a ratio": {"Close": PRICE, "Adj Close": PRICE * since(200, 1, 0.75)},
    "a renamed exchange": {"Venue": since(150, "NYSE", "AMEX"), "Close": PRICE},
    "a flag of large moves": {"Close": PRICE, "Note": np.where(abs(MOVES) > 0.022, "big", "no")},
    "a half day": {**BARS, "volume": on(N - 1, 300_000, VOLUME)},
    "bars under another adjustment": {**BARS, "close": PRICE * since(200, 1, 0.9) ** (ROW / 200)},
}


@pytest.mark.parametrize("case", NAMED)
def test_it_is_named_with_its_days(read, case):
    columns, notice = NAMED[case]
    assert pd.Series(read(columns).notices, dtype=str).str.contains(notice).sum() == 1


@pytest.mark.parametrize("case", CLEAN)
def test_a_clean_file_has_no_notice(read, case):
    assert read(CLEAN[case]).notices == ()


def test_negative_prices_are_quoted_as_they_stand_and_named_in_a_later_span(read):
    close = pd.Series(3 * np.exp((MOVES + 0.005).cumsum()) - 4).round(2)
    last = int(np.flatnonzero(close <= 0)[-1])
    close[last - 1 : last + 2] = [0.3, -0.1, 0.04]
    change = (100 * close.diff() / close.shift().abs()).replace([np.inf, -np.inf], 0).round(2)
    columns = {"close": close, "change %": change}
    with pytest.raises(DlriskError, match=rf"{day(0)} \({close[0]:g}\)"):
        read(columns)
    assert "subtracted" in read(columns, start=day(last + 50)).notices[0]
    assert not read({"close": on(10, -37, PRICE)}, start=day(11)).notices


@pytest.mark.parametrize(
    ("header", "spelling"),
    [("PnL (USD m)", "{:.3f}"), ("Profit, EUR", "{:.3f}"), ("Desk", "${:.3f}")],
)
def test_money_keeps_its_unit(read, header, spelling):
    amounts = (150 * MOVES).round(3)
    reading = read({header: list(map(spelling.format, amounts))})
    np.testing.assert_allclose(reading.returns, amounts)
    assert "amounts of money" in reading.notices[0]


def test_a_profit_without_a_unit_is_a_named_guess_and_a_return_in_dollars_is_none(read):
    assert "amounts of money" in read({"PnL": 150 * MOVES}).notices[0]
    reading = read({"Return (USD)": 150 * MOVES})
    assert (reading.kind, reading.notices) == ("percent", ())


@pytest.mark.parametrize(
    ("program", "origin"),
    [("excel", "1899-12-30"), ("stata", "1960-01-01"), ("r", "1970-01-01"), ("matlab", None)],
)
@pytest.mark.parametrize("header", ["date", "t"])
def test_day_numbers_have_the_origin_that_avoids_weekends(tmp_path, program, origin, header):
    numbers = (DAYS - pd.Timestamp(origin)).days if origin else [d.toordinal() + 366 for d in DAYS]
    pd.DataFrame({header: numbers, "close": PRICE}).to_csv(tmp_path / "a.csv", index=False)
    for keys in ({}, {"date_format": program}):
        reading = read_series(tmp_path / "a.csv", DataSettings.parse(keys))
        assert list(reading.values.index) == list(DAYS)


def test_day_numbers_of_a_market_without_weekends_name_the_other_origins(read):
    (notice,) = read({"date": 18262 + ROW, "close": PRICE}).notices
    assert "data.date_format=r reads them from 2020-01-01" in notice


@pytest.mark.parametrize(
    "dates",
    [
        ["S64.1.6", "H1.1.9", "H31.4.26", "R1.5.7"],
        ["昭和64年1月6日", "平成元年1月9日", "平成31年4月26日", "令和元年5月7日"],
    ],
)
def test_japanese_eras(read, dates):
    found = read({"基準日": dates, "close": PRICE[:4]}).values.index.strftime("%Y-%m-%d")
    assert list(found) == ["1989-01-06", "1989-01-09", "2019-04-26", "2019-05-07"]


@pytest.mark.parametrize(("code", "close"), [("Stkcd", "Clsprc"), ("Wkn", "Close")])
def test_repeated_dates_are_parted_by_any_column_of_codes(tmp_path, code, close):
    stocks = {"000651": PRICE, "002415": 3 * PRICE[::-1]}
    status = since(290, 2)
    parts = [{code: c, "Trddt": DAYS, close: p, "Trdsta": status} for c, p in stocks.items()]
    pd.concat(map(pd.DataFrame, parts)).to_csv(tmp_path / "a.csv", index=False)
    found = Source(tmp_path / "a.csv").usable()
    assert list(found) == list(stocks)
    np.testing.assert_allclose(found["002415"].values, stocks["002415"])


def test_hours_are_no_tickers(read):
    with pytest.raises(DlriskError, match=r"data\.duplicates"):
        read({"date": DAYS[ROW // 6], "hour": 10 + ROW % 6, "close": PRICE})

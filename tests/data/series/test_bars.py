"""Daily bars and realised variances: which columns they are, and which days can be trusted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from dlrisk.core.errors import DlriskError
from dlrisk.data.formats.frames import plain_table
from dlrisk.data.series.reader import read_series
from dlrisk.data.settings import DataSettings
from dlrisk.storage.manifests import DataFacts
from tests.data.known import BARS, DAYS, PRICES, lines

NAMES = {"open": "o", "high": "h", "low": "l", "close": "c"}
CLEAN = pd.DataFrame({name: BARS[key] for name, key in NAMES.items()}, DAYS).assign(volume=500.0)
RATIOS = CLEAN.div(PRICES, axis=0).iloc[1:]


def read(source, **keys):
    return read_series(source, DataSettings.parse(keys))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Open,High,Low,Close,Adj Close,Volume", "{d},{o},{h},{l},{c},{x},{v}"),
        ("date,PX_LAST,PX_HIGH,PX_LOW,PX_OPEN,PX_VOLUME", "{d},{c},{h},{l},{o},{v}"),
        ("Date,KO.Open,KO.High,KO.Low,KO.Close,KO.Volume", "{d},{o},{h},{l},{c},{v}"),
        ("date,BIDLO,ASKHI,PRC,VOL,RET,OPENPRC", "{d},{l},{h},{c},{v},{r},{o}"),
        ("datadate,cshtrd,prccd,prchd,prcld,prcod", "{d},{v},{c},{h},{l},{o}"),
        ("Datum,Erster,Hoch,Tief,Schlusskurs,Stücke", "{d},{o},{h},{l},{c},{v}"),
        ("Date,52W High,Open,High,Low,Close,Open Interest,Volume", "{d},{x},{o},{h},{l},{c},7,{v}"),
        ("", "{d},{o},{h},{l},{c},{v}"),
    ],
)
def test_bars_are_ratios_to_their_own_close(write, header, row):
    reading = read(write(header, *lines(row, newest_first=True)))
    for part in ("open", "high", "low"):
        assert_allclose(getattr(reading.market, part)[DAYS[1] :], RATIOS[part])
    assert reading.market.volume.min() >= 100_000
    assert reading.summary().endswith("with open, high, low, volume.")
    assert DataFacts.parse(reading.facts()).parts == ["open", "high", "low", "volume"]


def spoiled(rows, **columns):
    frame = CLEAN.copy()
    for name, values in columns.items():
        frame.loc[DAYS[rows], name] = (CLEAN[name] * 0 + values)[DAYS[rows]]
    return frame


@pytest.mark.parametrize(
    ("frame", "part", "rows"),
    [
        (spoiled([30], high=PRICES * 0.999, low=PRICES * 0.99), "high", [30]),
        (spoiled([30], low=0), "low", [30]),
        (spoiled([30], low=PRICES / 100), "low", [30]),
        (spoiled(slice(20), open=PRICES, high=PRICES, low=PRICES), "high", range(1, 20)),
        (spoiled([30], open=PRICES * 1.1), "open", [30]),
        (spoiled([30, 31], volume=0), "volume", [30, 31]),
    ],
)
def test_a_dirty_day_is_missing_and_named_only_if_it_contradicts_itself(frame, part, rows):
    reading = read(frame)
    values = getattr(reading.market, part)
    assert list(values.index[values.isna()]) == list(DAYS[list(rows)])
    outside = (frame["open"] > 1.01 * frame["high"]) | (frame["close"] > 1.01 * frame["high"])
    contradicts = (outside | (frame["high"] < 0.99 * frame["low"])) & (frame["high"] > 0)
    assert len(reading.notices) == contradicts.any()
    assert "usable on" in reading.summary()


def test_an_open_that_is_copied_from_the_last_close():
    before = CLEAN["close"].shift()
    wide = spoiled(slice(30, 60), open=before, high=PRICES * 1.05, low=PRICES * 0.95)
    market = read(wide).market
    assert market.open[DAYS[32:60]].isna().all()
    assert market.open[DAYS[60:]].notna().all()
    assert market.high.notna().all()


def test_unadjusted_highs_beside_adjusted_closes():
    adjusted = CLEAN.assign(**{"Adj Close": PRICES * np.where(DAYS[40] > DAYS, 0.97, 1)})
    assert_allclose(read(adjusted).market.high, RATIOS["high"])
    alone = read(adjusted.drop(columns="close")).market.high
    assert alone[: DAYS[39]].isna().all()
    assert_allclose(alone[DAYS[60] :], RATIOS["high"][DAYS[60] :])


def test_bars_can_be_ignored_and_a_bad_cell_costs_only_its_day(write):
    assert read(CLEAN, bars=False).market.parts == ()
    assert read(read(CLEAN).market, bars=False).market.parts == ()
    rows = lines("{d},{c},{v}")
    rows[5] += "x1"
    assert read(write("date,close,volume", *rows)).market.volume.isna().sum() == 1


def test_intraday_bars_become_daily_ones():
    hours = [day + pd.Timedelta(hours=h) for day in DAYS[:10] for h in range(10, 17)]
    market = read(CLEAN.set_axis(pd.DatetimeIndex(hours)), intraday="daily").market
    assert market.high.iloc[0] == pytest.approx(BARS["h"][7:14].max() / PRICES[13])
    assert market.open.iloc[0] == pytest.approx(BARS["o"][7] / PRICES[13])
    assert set(market.volume) == {3500}


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(3, 68), st.integers(0, 10**6))
def test_no_later_bar_changes_an_earlier_one(day, seed):
    rng = np.random.default_rng(seed)
    dirt = rng.choice([1, 1, 1, 1, 0, 0.99, 30], (2, *CLEAN.shape))
    dirt[:, :, 3] = 1
    before = CLEAN * dirt[0]
    after = pd.concat([before[:day], (CLEAN * dirt[1])[day:]])
    one, other = (read(frame).parts for frame in (before, after))
    for part in one:
        assert_allclose(one[part][:day], other[part][:day])


def test_a_realised_variance_is_in_the_square_of_the_returns_unit():
    frame = pd.DataFrame({"SPX": PRICES, "rv": np.linspace(0.5e-4, 1.5e-4, len(DAYS))}, DAYS)
    assert_allclose(read(frame, realised="rv").market.realised, frame["rv"][1:])
    in_percent = read(frame.assign(rv=frame["rv"] * 1e4), realised="rv")
    assert_allclose(in_percent.market.realised, frame["rv"][1:])
    assert "percent" in in_percent.notices[0]
    with pytest.raises(DlriskError, match="Square a volatility"):
        read(frame.assign(rv=frame["rv"] ** 0.5), realised="rv")
    with pytest.raises(DlriskError, match="Did you mean 'rv'"):
        read(frame, realised="rv5")


@pytest.mark.parametrize(
    "change", [{}, {5: "{d},,,"}, {5: "{d},1.5e3,,7"}, {5: ""}, {69: "{d},10"}, {5: "{d},-999,1,1"}]
)
def test_the_short_cut_for_plain_files_changes_nothing(write, change):
    rows = lines("{d},{c},{o},{v}")
    for row, template in change.items():
        rows[row] = lines(template)[row]
    path = write("date,close,open,volume", *rows)
    quick, full = read(path), read(path, separator="comma")
    assert quick.facts() == full.facts()
    assert quick.market.fingerprint == full.market.fingerprint
    assert plain_table(write("date,close", *lines("{d},{c}")).read_bytes(), DataSettings())

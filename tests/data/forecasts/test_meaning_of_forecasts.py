"""The tail that forecasts are for, and rows that only fill their place."""

import numpy as np
import pandas as pd
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.data.forecasts.reader import ForecastFile, read_forecasts
from dlrisk.workflows.backtest import BacktestJob, backtest_file

DAYS = pd.bdate_range("2021-01-04", periods=600, name="Date")
R = np.random.default_rng(15).normal(0, 0.01, 600)
RUGARCH = pd.DataFrame({"alpha(99%)": 0.02, "realized": R + 0.003}, DAYS)
PLAIN = pd.DataFrame({"return": R, "VaR_99": np.linspace(0.02, 0.03, 600)}, DAYS)


def read(frame, **keys):
    return read_forecasts(frame, ForecastFile.parse(keys))


def hits(table):
    return int((-table["return"] > table["var"]).sum())


def parts(read):
    return read.table, read.notices, read.tail


def test_an_upper_quantile_is_noticed():
    table, notices, tail = parts(read(RUGARCH))
    assert (hits(table), tail) == (28, "upper")
    assert "upper quantile" in notices[0]
    assert hits(read(RUGARCH, tail="lower").table) == 2
    named = RUGARCH.rename(columns={"alpha(99%)": "q0.99"})
    assert "tail=upper" in read(named).notices[0]
    assert hits(read(named, tail="upper").table) == 28
    assert not any("tail" in notice for notice in read(PLAIN).notices)


def test_of_two_tails_the_key_chooses():
    both = RUGARCH.assign(**{"alpha(1%)": -0.02})
    assert (hits(read(both).table), hits(read(both, tail="upper").table)) == (2, 28)


def test_a_stored_upper_tail_is_not_turned_again(tmp_path):
    job = BacktestJob.parse({"backtests": {"tests": ["kupiec"]}})
    backtest_file(RUGARCH, job, tmp_path / "one")
    again = backtest_file(tmp_path / "one", job.replace(tail="upper"), tmp_path / "two")
    assert (hits(again.tables["forecasts"]), again.facts["tail"]) == (28, "upper")
    with pytest.raises(DlriskError, match="made for the upper tail"):
        backtest_file(tmp_path / "one", job.replace(tail="lower"), tmp_path / "three")


@pytest.mark.parametrize(
    ("column", "value", "what"),
    [
        ("VaR_99", 0, "zero"),
        ("VaR_99", -999, "a code"),
        ("VaR_99", PLAIN["VaR_99"].iloc[99], "stale"),
        ("return", 0, "zero"),
        ("return", -99.99, "a code"),
        ("return", R[99], "stale"),
    ],
)
def test_placeholders_are_named_and_not_counted(column, value, what):
    frame = PLAIN.copy()
    frame.loc[DAYS[100:140], column] = value
    table, notices, _ = parts(read(frame))
    assert list(table.dropna(subset=["return", "var"])["date"]) == list(
        DAYS.delete(slice(100, 140))
    )
    assert sum(f"is {what}" in notice and "40 days" in notice for notice in notices) == 1


def test_filled_weekends_go_and_a_steady_var_stays():
    assert len(read(PLAIN.asfreq("D").ffill()).table.dropna(subset="return")) == 600
    for var in (0.02, np.repeat(np.linspace(0.02, 0.03, 20), 30)):
        assert read(PLAIN.assign(VaR_99=var)).table["var"].notna().all()

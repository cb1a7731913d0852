"""Single columns of numbers and dates."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import Column, trimmed
from dlrisk.data.parsing.date_columns import date_coding, read_dates
from dlrisk.data.parsing.numbers import parse_numbers
from dlrisk.data.settings import DataSettings


def column(cells, name="x"):
    return Column(name, trimmed(pa.array(cells)), np.arange(2, len(cells) + 2), 1, name)


def dates(cells, **keys):
    found = column(list(cells), "date")
    return read_dates(found, date_coding(found) or "spelled", DataSettings(**keys))


def days(cells, **keys):
    return [str(day) for day in dates(cells, **keys).local.astype("M8[D]")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["998", "1.004"], [998, 1004]),
        (["1", "1,004", "2"], [1, 1.004, 2]),
        (["1 234,5", "1'234,5", "12\u202f345"], [1234.5, 1234.5, 12345]),
        (["1,23,456.5"], [123456.5]),
        (["−1.5", "(2.5)", "3.5-", "▲4.5", "+.5"], [-1.5, -2.5, -3.5, -4.5, 0.5]),
        (["-$1.50", "$-1.50", "($1.50)", "1.50 EUR"], [-1.5, -1.5, -1.5, 1.5]),
        (["1,5E-03", "2,5e+02", "1e−2"], [0.0015, 250, 0.01]),
        (["1.5K", "2M"], [1500, 2e6]),
        (["１２．５", "\u200e٣.٥"], [12.5, 3.5]),
        (["1.5 points", "2.5 points"], [1.5, 2.5]),
        (["1.25", "1.251", "1,252", "1,26"], [1.25, 1.251, 1.252, 1.26]),
        (["", "NA", "#N/A N/A", "#DIV/0!", "..", "—", "closed"], [np.nan] * 7),
    ],
)
def test_numbers(cells, expected):
    np.testing.assert_allclose(parse_numbers(column(cells)).values, expected, rtol=1e-15)


@pytest.mark.parametrize(
    "cell", ["about 12", "12 maybe", "1.2.3", "12,34.5", "1-2", "inf", "1e999", "12.5¹", "5 mn"]
)
def test_digits_that_make_no_number_are_refused_by_line(cell):
    with pytest.raises(DlriskError, match=r"line 4, column 'x'.*data\.missing"):
        parse_numbers(column(["1.5", "2.5", cell]))


def test_a_mark_that_nothing_settles_is_named_and_can_be_set():
    cells = column(["1,234", "1,250"])
    assert "data.decimal=comma" in parse_numbers(cells).notices[0]
    assert list(parse_numbers(cells, "comma").values) == [1.234, 1.25]
    with pytest.raises(DlriskError, match="no number with a decimal comma"):
        parse_numbers(column(["1.25"]), "comma")


@pytest.mark.parametrize(
    "cell",
    [
        *("17. März 2021", "17 mars 2021", "mar. 17 mars 2021", "17 de marzo de 2021"),
        *("17. ožujka 2021.", "17. март 2021.", "17 марта 2021 г.", "2021. március 17."),
        *("Wed, 17 Mar 2021 23:30:00 -0500", "Wed Mar 17 09:00:00 EST 2021", "17MAR2021:00:00:00"),
        *("2021年3月17日(水)", "2021. 3. 17 오후 3:30:00", "2021-03-17 12:00:00 AM", "20210317"),
        *("44272", "44272.75", "1615939200", "1615939200000", "1615939200000000", "202103171600"),
        *("110/03/17", "17/03/2564"),
    ],
)
def test_spellings_of_one_day(cell):
    assert days([cell]) == ["2021-03-17"]


def test_a_month_name_is_read_in_the_language_of_its_column():
    assert days(["1 ruj 2020", "1 lis 2020"]) == ["2020-09-01", "2020-10-01"]
    assert days(["1 paź 2020", "1 lis 2020"]) == ["2020-10-01", "2020-11-01"]


def test_one_late_day_settles_the_order_of_a_whole_column():
    assert days(["01/02/2020", "01/13/2020"]) == ["2020-01-02", "2020-01-13"]
    assert days(["01/02/2020", "13/02/2020"]) == ["2020-02-01", "2020-02-13"]


def test_days_or_months_is_asked():
    cells = [f"{n:02}/01/2020" for n in range(1, 13)]
    with pytest.raises(DlriskError, match=r"2020-01-02 or 2020-02-01.*date_format=dmy.*mdy"):
        dates(cells)
    assert days(cells, date_format="mdy")[1] == "2020-02-01"
    assert days(cells, date_format="%d/%m/%Y")[1] == "2020-01-02"


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("frequency", ["MS", "B"])
def test_the_order_of_rows_settles_early_days_with_a_notice(pattern, frequency):
    known = pd.date_range("2018-01-01", "2020-12-31", freq=frequency)
    known = known[known.day <= 12]
    found = dates(known.strftime(pattern))
    assert list(found.local) == list(known)
    assert "data.date_format" in found.notices[0]


def test_two_digit_years_run_through_the_century():
    known = pd.date_range("1926-07-01", "2020-07-01", freq="45D")
    assert list(dates(known.strftime("%m/%d/%y")).local) == list(known)


def test_a_spreadsheet_that_swapped_the_early_days_is_undone_and_named():
    known = pd.bdate_range("2020-01-01", periods=60)
    found = dates(day.strftime("%Y-%d-%m" if day.day <= 12 else "%m/%d/%Y") for day in known)
    assert list(found.local) == list(known)
    assert "2020-02-01 was read as 2020-01-02" in found.notices[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/01/2020", "01/14/2020"], "has the day first and .* the month"),
        (["2021-02-28", "2021-02-30"], "'2021-02-30' .line 3"),
        (["2021-02-28", "202-03-01"], "'202-03-01' .line 3"),
        (["Q3.2.26"], "not a date"),
        (["2021-02-28", "2021-03-01 25:00"], "line 3"),
    ],
)
def test_impossible_dates_are_refused(cells, message):
    with pytest.raises(DlriskError, match=message):
        dates(cells)


def test_a_zone_decides_the_day():
    assert days(["2021-03-17T20:00:00Z"], timezone="Asia/Tokyo") == ["2021-03-18"]
    with pytest.raises(DlriskError, match=r"Unknown data\.timezone"):
        dates(["2021-03-17T20:00:00Z"], timezone="Tokio")


def test_unix_times_may_change_their_unit():
    assert days(["1735603200000", "1735689600000000"]) == ["2024-12-31", "2025-01-01"]

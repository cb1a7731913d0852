import re

import numpy as np
import pandas as pd
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import Settings
from dlrisk.data.records import read_records
from dlrisk.data.settings import DEFAULTS
from dlrisk.data.tables import read_table


def test_holdings_keep_every_row_and_lose_their_total(write):
    table = read_table(
        write(
            "Holdings at year end",
            "",
            "name;code;maturity;value;weight",
            "Cash;007;;1.500,5;2,5%",
            "Bond;010;30.06.2030;2.000;97,5%",
            "NA;020;;;",
            "Total;;;3.500,5;100%",
        )
    )
    expected = {
        "name": ["Cash", "Bond", "NA"],
        "code": ["007", "010", "020"],
        "maturity": pd.to_datetime([None, "2030-06-30", None]).as_unit("us"),
        "value": [1500.5, 2000, np.nan],
        "weight": [0.025, 0.975, np.nan],
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), check_exact=True)
    assert table.attrs["notices"] == ["Line 7 is a total, and was left out."]


@pytest.mark.parametrize("header", ["rating,1,2", ",1,2"])
def test_whole_numbers_above_decimals_are_a_header(write, header):
    table = read_table(write(header, "A,0.01,0.02", "B,0.03,0.04"))
    assert (list(table)[1:], len(table)) == (["1", "2"], 2)


def test_tickers_that_are_numbers_stay_text_among_others(write):
    table = read_table(write("ticker,weight", "7203,0.5", "AAPL,0.25", "6758,0.25"))
    assert list(table["ticker"]) == ["7203", "AAPL", "6758"]


def test_a_table_of_text(write):
    table = read_table(write("asset;group", "Gold bar;metals", "Flat;property"))
    assert table.to_dict("list") == {"asset": ["Gold bar", "Flat"], "group": ["metals", "property"]}


def test_positions_in_a_date_column_stay_numbers(write):
    table = read_table(write("date,var", *(f"{day},0.02" for day in range(500, 520))))
    assert table["date"].tolist() == list(range(500, 520))


def test_a_dirty_number_is_refused_by_line(write):
    with pytest.raises(DlriskError, match=r"'about 3' \(line 4, column 'value'\)"):
        read_table(write("name,value", "a,1.5", "b,2.5", "c,about 3", "d,4.5"))


def test_amounts_split_by_their_own_commas_are_refused(write):
    with pytest.raises(DlriskError, match="Line 2 has 3 fields"):
        read_table(write("name,value", "a,1,500", "b,2,500"))


def test_a_header_alone_is_no_row(write):
    with pytest.raises(DlriskError, match="no rows"):
        read_table(write("Date,Return,VaR 95%,ES 95%"))


def test_a_mistyped_path_gets_the_nearest(write):
    with pytest.raises(DlriskError, match=r"no file .*Did you mean .*data\.csv"):
        read_table(write("a,b").with_name("dta.csv"))


@pytest.mark.parametrize("assets", ["7203 AAPL B", "AAPL 7203 B", "AAPL B 7203", "7203 6758 B"])
@pytest.mark.parametrize("beside", ["shares", "0.25"])
def test_a_ticker_of_digits_among_words_loses_no_row(write, assets, beside):
    table = read_table(write("asset,group", *(f"{name},{beside}" for name in assets.split())))
    assert list(table["asset"]) == assets.split()


HOLDINGS = ["A,equity,{}", "B,equity,{}", "C,equity,{}", "D,equity,{}", "E,equity,{}"]
LAYOUTS = {
    "names": ("name,type,value", HOLDINGS),
    "a title": ("My book\nname,type,value", HOLDINGS),
    "two numbers": ("name,type,value,duration", [row + ",2.5" for row in HOLDINGS]),
    "maturities": (
        "name,type,value,maturity",
        [row + f",2030-01-0{n}" * (n in (2, 4)) for n, row in enumerate(HOLDINGS, 1)],
    ),
    "one column": ("value", ["{}"] * 5),
}


def with_cell(layout, row, cell):
    header, rows = LAYOUTS[layout]
    return [header, *(each.format(cell if n == row else 100 + n) for n, each in enumerate(rows))]


class Holding(Settings):
    value: float


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize("cell", ["700000*", "7O0000", "1.2.3.4", "tbd"])
def test_a_mistyped_number_is_refused_in_any_row(write, layout, row, cell):
    if (layout, cell) == ("one column", "tbd"):  # a word at either end is a title or a remark
        row = 2
    with pytest.raises(DlriskError, match=f"row {row + 1}: .*{re.escape(cell)}"):
        read_records(write(*with_cell(layout, row, cell)), Holding, DEFAULTS)


def test_a_first_row_with_a_mistyped_date_is_named(write):
    table = read_table(write("date,close", "O1/13/2020,1.5", "01/14/2020,1.6", "01/15/2020,1.7"))
    assert "line 2" in table.attrs["notices"][0]


def test_a_table_pasted_from_a_web_page(write):
    table = read_table(write("```csv", "asset,weight", "US\u00a0bond,0.4", "KO,0.6", "```"))
    assert table.to_dict("list") == {"asset": ["US bond", "KO"], "weight": [0.4, 0.6]}

import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlrisk.papers.comparison import (
    TOLERANCES,
    Bounds,
    Correction,
    Figure,
    Printed,
    Repetition,
    column,
    compare_table,
    figure_verdict,
    tally,
)
from dlrisk.papers.paper import Paper, paper_names
from dlrisk.storage.manifests import SEPARATOR


def verdict(printed, ours, kind="arithmetic", **more):
    return figure_verdict(Printed.read(printed), Figure(ours, **more), TOLERANCES[kind])[0]


@pytest.mark.parametrize(
    ("printed", "ours", "kind", "expected"),
    [
        ("0.250", 0.2504, "arithmetic", "matches"),
        ("0.250", 0.2509, "arithmetic", "close"),
        ("0.250", 0.252, "arithmetic", "differs"),
        ("0.25", 0.252, "arithmetic", "matches"),
        ("1.63e6", 1_634_000, "arithmetic", "matches"),
        ("200", 220, "count", "close"),
        ("200", 221, "count", "differs"),
        ("6", 9, "count", "close"),
        ("6", 10, "count", "differs"),
        ("0.0600", 0.15, "p-value", "close"),
        ("0.0600", 0.04, "p-value", "differs"),
        ("25.0000", 35.9, "chi-square 1", "close"),
        ("25.0000", 36.1, "chi-square 1", "differs"),
        ("3.9000", 3.8, "chi-square 1", "differs"),
        ("3.9000", 3.8, "chi-square 2", "close"),
        ("1.0", math.nan, "estimate", "differs"),
    ],
)
def test_a_verdict_follows_from_the_digits_and_the_tolerance(printed, ours, kind, expected):
    assert verdict(printed, ours, kind) == expected


@given(st.floats(0, 1e4), st.integers(0, 6), st.sampled_from(sorted(TOLERANCES)))
def test_a_value_matches_its_own_print(value, digits, kind):
    assert verdict(f"{value:.{digits}f}", value, kind) == "matches"


def test_a_margin_is_the_tolerance_of_one_figure():
    assert verdict("0.50", 0.58, "parameter", margin=0.1) == "close"
    assert verdict("0.50", 0.62, "parameter", margin=0.1) == "differs"


@pytest.mark.parametrize(
    ("evidence", "expected"),
    [
        (Correction("why", Printed.read("2.00")), "erratum"),
        (Correction("why", Printed.read("2.10")), "differs"),
        (Repetition("why", 1.001), "erratum"),
        (Repetition("why", 1.5), "differs"),
        (Bounds("why", 1.5, 2.5), "erratum"),
        (Bounds("why", 0.5, 2.5), "differs"),
        (Bounds("why", 2.2, 2.5), "differs"),
    ],
)
def test_an_erratum_needs_evidence_that_holds(evidence, expected):
    assert verdict("1.00", 2.0, erratum=evidence) == expected


def test_repeating_a_mistake_shows_nothing_where_we_are_close_without_it():
    assert verdict("100", 104, "count", erratum=Repetition("why", 100)) == "close"


def test_a_stand_in_gets_no_verdict_even_if_it_agrees():
    assert verdict("3", 3, stand_in="another") == "no data"


def test_arithmetic_is_never_counted_with_what_prices_give():
    comparison = pd.DataFrame(
        {
            "basis": ["print", "print", "nearest", "prices", "prices", "other series"],
            "verdict": ["matches", "erratum", "matches", "close", "no data", "no data"],
        }
    )
    assert tally(comparison) == [
        "Recomputed from prices, 1 figure: close 1.",
        "Arithmetic on printed numbers and formulas, 2 figures: matches 1, erratum 1.",
        "Chosen as nearest to the print, 1 figure: matches 1.",
        "Without a verdict, for lack of the paper's data: 2 figures. Beside 1 of them stands "
        "that of another series.",
    ]
    assert tally(comparison[:2])[0].startswith("No printed figure was recomputed")


def test_a_study_cannot_leave_out_a_printed_figure():
    with pytest.raises(KeyError, match="sd"):
        compare_table(Paper.load("miljanic2010"), "portfolio", column({"mean": 203.29}))


@pytest.mark.parametrize("name", paper_names())
def test_errata_causes_and_tolerances_name_printed_figures(name):
    paper = Paper.load(name)
    assert len({table.title for table in paper.tables.values()}) == len(paper.tables)
    for key, table in paper.tables.items():
        items = set(compare_table(paper, key, "No data.")["item"])
        rows = {item.partition(SEPARATOR)[0] for item in items}
        assert {item for erratum in table.errata for item in erratum.right} <= items
        assert set(table.causes) <= items | rows
        assert set(table.tolerances) <= set(paper.text(key))

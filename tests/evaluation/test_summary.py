import numpy as np
import pandas as pd

from dlrisk.evaluation.summary import summarise_rivals


def rivals(p_value):
    leads = {"a weak one": -0.5, "close": -0.01, "middling": -0.1}
    pairs = pd.DataFrame(
        {"series": series, "rival": rival, "difference": difference, "p_value": p_value}
        for series in "xy"
        for rival, difference in leads.items()
    )
    return summarise_rivals(pairs.assign(level=0.975, model="net"), "net")


def test_of_rivals_that_lose_equally_often_the_hardest_comes_closest():
    assert list(rivals(0.5)["rival"]) == ["close", "middling", "a weak one"]


def test_series_without_a_test_are_not_counted_as_insignificant():
    assert rivals(np.nan)["better_share"].isna().all()
    assert list(rivals(0.5)["better_share"]) == [0, 0, 0]


def test_a_significant_lead_counts_as_better_and_not_as_worse():
    assert rivals(0.01)[["better_share", "worse_share"]].to_numpy().tolist() == [[1, 0]] * 3

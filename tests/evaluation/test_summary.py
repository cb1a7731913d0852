import numpy as np
import pandas as pd

from dlrisk.backtests.comparison.pooled import GainPool, daily_gains
from dlrisk.evaluation.summary import panel_verdict, summarise_rivals
from dlrisk.reporting.parts.many_series import pooled_blocks
from tests.backtests.tables import normal_table

SUMMARY = {"level": 0.975, "model": "net", "series": 2, "mean_rank": 1, "win_share": 1}


def verdict_of(p_value, **tables):
    leads = {"a weak one": -0.5, "close": -0.01, "middling": -0.1}
    pairs = pd.DataFrame(
        {"series": series, "rival": rival, "difference": difference, "p_value": p_value}
        for series in "xy"
        for rival, difference in leads.items()
    ).assign(level=0.975, model="net")
    rivals = summarise_rivals(pairs, "net")
    tables |= {"summary": pd.DataFrame([SUMMARY]), "rivals": rivals, "failures": pd.DataFrame()}
    return panel_verdict(tables, "net")[0]


def test_of_rivals_that_lose_equally_often_the_hardest_comes_closest():
    assert "hardest rival, close, net scores better on 100%" in verdict_of(0.5)


def test_series_without_a_test_are_not_counted_as_insignificant():
    assert "none is long enough for a test" in verdict_of(np.nan)


def test_the_verdict_and_the_page_give_the_least_pooled_gain():
    pool = GainPool()
    for seed in range(3):
        pool.add(daily_gains(normal_table({"net": 1, "far": 0.5, "near": 0.7}, seed=seed), "net"))
    near = pool.table().set_index("rival").loc["near"]
    assert (
        f"{near['gain']:.3f}, against near (95% interval {near['low']:.3f} to {near['high']:.3f}): "
        "a significant lead"
    ) in verdict_of(0.5, pooled=pool.table())
    _, table = pooled_blocks(pool.table(), "net")
    assert [row[0].text for row in table.rows] == ["near", "far"]

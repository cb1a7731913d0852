"""Forecasting models as methods of the position risk, and books with no net value."""

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.reporting.page import document_of
from tests.simulated import garch_returns

approx = pytest.approx
RETURNS = pd.DataFrame({"a": garch_returns(700, 1), "noise": garch_returns(700, 2)})
PRICES = 100 * (1 + RETURNS.assign(b=RETURNS["a"] / 2 + RETURNS["noise"] / 10)).cumprod()
MOVES = PRICES.pct_change().dropna()


@pytest.fixture
def portfolio(tmp_path):
    def build(weights, prices=PRICES, **keys):
        keys = {"weights": weights, "scenarios": 1000, "overwrite": True, "models": ["hs"]} | keys
        return dlrisk.portfolio(prices, tmp_path / "book", **keys)

    return build


def test_a_long_short_book_is_revalued_at_todays_positions(portfolio):
    results = portfolio({"a": 1, "b": -1}, value=1000)
    tables, profits = results.tables, 1000 * (MOVES["a"] - MOVES["b"])
    risk = tables["risk"].set_index("method")
    assert tables["positions"]["value"].tolist() == [1000, -1000]
    assert risk.loc["hs", "es"] == approx(-profits[-500:].nsmallest(5).mean())
    assert risk.loc["variance-covariance", "var"] == approx(2.326348 * profits[-500:].std())
    assert tables["returns"]["return"].tolist() == approx(np.log1p(profits / 1000).tolist())

    long, short = tables["contributions"]["es_hs"]
    assert long + short == approx(risk.loc["hs", "es"])
    # The profit is a/2 - noise/10, whose variance is 0.26 and whose covariance with a is 0.5.
    assert long / (long + short) == approx(0.5 / 0.26, abs=0.15)
    assert results.facts["verdict"][0].startswith("Long 1,000 and short 1,000")
    chart = document_of(results).figures[0].chart
    assert (chart.y.names, [bars.x.iloc[0] for bars in chart.series]) == (["a", "b"], [long, short])


def test_theta_is_charged_to_its_underlying(portfolio):
    options = pd.DataFrame({"underlying": ["b"], "delta": [0.0], "theta": [-7.0]})
    plain, decaying = (portfolio({"a": 1}, options=each).tables for each in (None, options))
    assert decaying["risk"]["es"].iloc[-1] == approx(plain["risk"]["es"].iloc[-1] + 7)
    assert decaying["contributions"]["es_hs"].iloc[-1] == approx(7)


def test_a_short_history_is_named_and_the_other_methods_are_given(portfolio):
    results = portfolio("equal", PRICES[:120], models=["dmlp", "fhs"])
    assert "too short for dmlp and fhs: it has 119 daily returns" in results.facts["notices"][0]
    assert results.facts["method"] == "variance-covariance"
    assert len(results.tables["risk"]) == 5


def test_a_perfect_hedge_has_no_risk(portfolio):
    results = portfolio({"a": 1, "b": -1}, PRICES.assign(b=2 * PRICES["a"]))
    assert "does not move" in results.facts["notices"][0]
    assert results.tables["risk"]["var"].abs().max() < 0.01


@pytest.mark.parametrize(
    ("weights", "keys", "message"),
    [
        ({"a": 50, "b": -50}, {}, "as fractions"),
        ({"a": 1, "b": -0.5}, {}, "may also sum to 0"),
        ({"a": 0, "b": 0}, {}, "sum to 0, not 1"),
        ("equal", {"models": ["fsh"]}, "Unknown model 'fsh'"),
    ],
)
def test_mistakes(portfolio, weights, keys, message):
    with pytest.raises(dlrisk.DlriskError, match=message):
        portfolio(weights, **keys)


@pytest.mark.slow
def test_the_network_and_fhs_forecast_the_revalued_book(portfolio):
    levels = [0.975, 0.99]
    results = portfolio({"a": 0.7, "b": 0.3}, models=["dmlp", "fhs"], levels=levels)
    held = results.tables["positions"].set_index("asset")["last_weight"]
    expected = dlrisk.forecast_next(MOVES[held.index] @ held, ["dmlp", "fhs"], levels)
    risk = results.tables["risk"].set_index(["method", "level"])
    for row in expected.itertuples():
        found = risk.loc[(row.model, row.level)]
        assert list(found) == approx([1e6 * row.var, 1e6 * row.es], rel=1e-3)
        parts = results.tables["contributions"].query("level == @row.level")[f"es_{row.model}"]
        assert parts.sum() == approx(found["es"])
    assert "by the neural network dmlp" in results.facts["verdict"][0]

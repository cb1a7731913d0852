import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dlrisk import capital, credit, portfolio
from dlrisk.core.errors import DlriskError
from dlrisk.finance.capital.assessment import CapitalSettings
from dlrisk.finance.credit.inputs import CreditSettings
from dlrisk.finance.portfolio.inputs import PortfolioSettings
from dlrisk.storage.results import read_results

approx = pytest.approx
PRICES = pd.DataFrame(
    100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (120, 3)).cumsum(axis=0)),
    pd.bdate_range("2020-01-01", periods=120),
    ["AAPL", "^GSPC", "KO"],
)
QUICK = {"models": [], "window": 50, "scenarios": 1000}
MATRIX = pd.DataFrame([[0.92, 0.07, 0.01], [0.03, 0.9, 0.07]], ["A", "B"], ["A", "B", "D"])
BONDS = pd.DataFrame(
    {
        "rating": ["A", "B"],
        "face": 100,
        "recovery": 0.51,
        "value_A": [109, 108],
        "value_B": [107, 98],
    },
    ["one", "=two"],
)


def assert_repeats(cli, results, table):
    outcome = cli(results.kind, "--config", results.folder / "config.yaml", "--out", "again")
    assert outcome.status == 0, outcome.err
    pd.testing.assert_frame_equal(
        read_results("again").tables[table], read_results(results.folder).tables[table]
    )


@pytest.mark.slow
def test_a_portfolio_from_pandas_repeats_from_its_folder(cli):
    weights = pd.Series({"AAPL": 0.5, "^GSPC": 0.3, "KO": 0.2})
    assets = pd.DataFrame({"group": ["shares", "unrestricted", "shares"]}, weights.index)
    results = portfolio(
        PRICES, weights=weights, assets=assets, caps="nbs", rebalance="daily", **QUICK
    )
    expected = np.log1p(PRICES.pct_change().iloc[1:] @ weights)
    assert results.tables["returns"]["return"].tolist() == approx(expected.tolist())
    assert "group shares" in set(results.tables["caps"]["name"])
    assert_repeats(cli, results, "risk")


def test_a_ticker_stands_for_its_close_in_a_frame_of_bars(cli):
    noise = 1 + np.random.default_rng(1).uniform(0, 0.01, PRICES.shape)
    bars = {"Close": PRICES, "High": PRICES * noise, "Low": PRICES / noise}
    weights = {"AAPL": 0.6, "^GSPC": 0.4}
    frame = pd.concat(bars, axis=1, names=["Price", "Ticker"])
    returns = portfolio(frame, weights=weights, rebalance="daily", **QUICK).tables["returns"]
    expected = np.log1p(PRICES.pct_change().iloc[1:] @ [0.6, 0.4, 0])
    assert returns["return"].tolist() == approx(expected.tolist())


def test_credit_from_pandas_repeats_from_its_folder(cli):
    results = credit(BONDS, transitions=MATRIX, correlation=0)
    assert results.tables["creditmetrics"]["var"].item() == approx(45.29)
    assert results.tables["obligors"]["obligor"].tolist() == ["one", "=two"]
    assert_repeats(cli, results, "creditmetrics")


@pytest.mark.slow
def test_holdings_from_pandas_with_a_changed_preset(cli):
    holdings = pd.DataFrame({"name": ["flats"], "type": "property-residential", "value": 1000}, [7])
    results = capital(holdings=holdings, solvency={"name": "eu2015", "property": {"commercial": 1}})
    assert results.tables["standard_formula"].set_index("module")["rates_up"]["property"] == 250
    assert_repeats(cli, results, "standard_formula")


def test_a_failure_keeps_the_earlier_inputs_and_a_success_replaces_them(cli):
    credit(BONDS, "out", transitions=MATRIX, correlation=0)
    Path("out/inputs/my_own_notes").mkdir()
    Path("out/inputs/my_own_notes/a.csv").write_text("mine", encoding="utf-8")
    first = set(Path("out/inputs").rglob("*.csv"))
    with pytest.raises(DlriskError, match=r"^`book`, row 1: recovery=51"):
        credit(BONDS.assign(recovery=51), "out", transitions=MATRIX, overwrite=True)
    assert set(Path("out/inputs").rglob("*.csv")) == first
    credit(BONDS.assign(face=99), "out", transitions=MATRIX, correlation=0, overwrite=True)
    now = set(Path("out/inputs").rglob("*.csv"))
    assert sorted(path.name for path in now & first) == ["a.csv", "transitions.csv"]
    assert len(now) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: portfolio(PRICES.to_numpy()), "Pass a DataFrame or a path"),
        (lambda: portfolio(PRICES.iloc[:0]), "`prices` has no rows"),
        (lambda: portfolio(PRICES, caps="nsb"), "Did you mean 'nbs'"),
        (lambda: capital(BONDS), "holdings=TABLE"),
        (lambda: capital(solvency="eu"), "eu2015"),
        (lambda: credit(BONDS.drop(columns="face"), transitions=MATRIX), "`book` lacks columns"),
    ],
)
def test_mistakes_leave_nothing_behind(cli, call, message):
    with pytest.raises(DlriskError, match=message):
        call()
    assert not list(Path().glob("runs/*"))


@pytest.mark.parametrize(
    ("call", "settings"),
    [(portfolio, PortfolioSettings), (capital, CapitalSettings), (credit, CreditSettings)],
)
def test_the_signatures_hold_the_commands_defaults(call, settings):
    named = {name: each.default for name, each in inspect.signature(call).parameters.items()}
    keys = (named.keys() & settings.model_fields.keys()) - {"caps", "basel", "solvency"}
    assert settings.parse({key: named[key] for key in keys}) == settings()

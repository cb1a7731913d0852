import numpy as np
import pandas as pd
import pytest

from dlrisk.cli.command import Call
from dlrisk.core.errors import DlriskError
from dlrisk.finance.portfolio.book import build_portfolio
from dlrisk.finance.portfolio.inputs import PortfolioSettings
from dlrisk.storage.results import read_results

approx = pytest.approx
DATES = pd.bdate_range("2020-01-01", periods=400, name="date")
PRICES = pd.DataFrame(
    100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (400, 3)).cumsum(axis=0)),
    DATES,
    ["a", "b", "7203"],
)


@pytest.fixture
def build(tmp_path):
    def results(prices=PRICES, **keys):
        prices.to_csv(tmp_path / "prices.csv")
        defaults = {"data": {"file": tmp_path / "prices.csv"}, "window": 50, "scenarios": 1000}
        return build_portfolio(PortfolioSettings.parse(defaults | keys))

    return results


@pytest.mark.slow
def test_the_example_meets_the_caps(cli):
    outcome = cli(
        "portfolio", "example", "caps=nbs", "min_return=0.0221", "models=[]", "--out", "out"
    )
    assert "duration-convexity" in outcome.out
    tables = read_results("out").tables
    assert (tables["caps"]["weight"] <= tables["caps"]["cap"] + 1e-8).all()
    assert tables["contributions"]["var"].sum() == approx(tables["risk"]["var"][0])


def test_weights_see_no_day_of_the_returns(build):
    crashed = PRICES.copy()
    crashed.loc["2020-06-01":, "a"] /= 2
    calm, crash = (build(prices, start="2020-06").tables for prices in (PRICES, crashed))
    pd.testing.assert_frame_equal(calm["weights"], crash["weights"])
    assert calm["weights"]["estimated_to"][0] == pd.Timestamp("2020-05-29")
    assert calm["returns"]["date"][0] == pd.Timestamp("2020-06-01")
    assert crash["returns"]["return"][0] < -0.05


def test_stored_weights_keep_their_cut_off(build, tmp_path):
    first = build().tables
    first["weights"].to_csv(tmp_path / "weights.csv", index=False)
    again = build(weights=tmp_path / "weights.csv").tables
    pd.testing.assert_frame_equal(first["returns"], again["returns"])
    with pytest.raises(DlriskError, match="estimated on the days up to 2020-03-11"):
        build(weights=tmp_path / "weights.csv", start="2020-02")


@pytest.mark.slow
def test_the_returns_feed_a_run_and_the_run_feeds_capital(cli):
    PRICES.to_csv("prices.csv")
    cli("portfolio", "prices.csv", "weights={a:0.5,7203:0.5}", "models=[]", "--out", "book")
    study = ["network=none", "models=[hs]", "window=100", "backtests.tests=[kupiec]"]
    assert cli("run", "book/returns.csv", *study, "--out", "run").status == 0
    book, run = (read_results(folder).tables["returns"] for folder in ("book", "run"))
    pd.testing.assert_frame_equal(book, run)
    assert "Basel II asks" in cli("capital", "run").out


@pytest.mark.parametrize("rebalance", ["never", "daily"])
def test_a_backfill_adds_the_earlier_returns_and_changes_no_later_one(build, rebalance):
    plain, filled = (build(backfill=each, rebalance=rebalance) for each in (False, True))
    assert "backfill=true adds the 50 returns" in " ".join(plain.facts["verdict"])
    returns = filled.tables["returns"]
    assert returns["date"].tolist() == DATES[1:].tolist()
    assert returns["return"][50:].tolist() == plain.tables["returns"]["return"].tolist()
    growth = (PRICES.iloc[1] / PRICES.iloc[0]) @ filled.tables["weights"]["weight"].to_numpy()
    assert returns["return"][0] == approx(np.log(growth))
    assert "test.start=2020-03-12" in filled.facts["notices"][0]


def test_the_weights_beside_the_risk_are_the_drifted_ones(cli):
    PRICES.assign(a=PRICES["b"] * np.geomspace(1, 4, 400)).to_csv("prices.csv")
    out = cli("portfolio", "prices.csv", "weights={a:0.5,b:0.5}", "models=[]").out
    assert "50.00%" in out
    assert "80.00%" in out
    assert "drifted with the prices" in out


@pytest.mark.parametrize(("freq", "period", "days"), [("W-FRI", "week", 5), ("ME", "month", 21)])
def test_weekly_and_monthly_prices_are_named_and_theta_is_converted(
    build, tmp_path, freq, period, days
):
    prices = PRICES.set_axis(pd.date_range("1990", periods=400, freq=freq, name="date"))
    (tmp_path / "options.csv").write_text(
        f"underlying,delta,theta\na,{-1e6 / prices['a'].iloc[-1]},-7", encoding="utf-8"
    )
    keys = {"weights": {"a": 1}, "options": tmp_path / "options.csv", "rebalance": "daily"}
    results = build(prices, **keys, horizon=2)
    said = " ".join([*results.facts["verdict"], *results.tables["notes"]["note"]])
    assert f"2-{period} 99% VaR" in said
    assert f"at every {period}ly quote" in said
    assert "-day" not in said
    assert results.tables["risk"]["var"].max() == approx(2 * days * 7)


def test_position_risk_worked_out(build):
    keys = {"weights": {"a": 1}, "value": 500, "window": 200, "levels": 0.99}
    risk = build(**keys, horizon=4).tables["risk"].set_index("method")["var"]
    recent = PRICES["a"].iloc[-201:]
    assert risk["variance-covariance"] == approx(500 * 2.326348 * 2 * recent.pct_change().std())
    assert risk["historical"] == approx(-500 * recent.pct_change(4).nsmallest(2).max())


def test_an_option_can_hedge_the_book(build, tmp_path):
    units = 1e6 / PRICES["a"].iloc[-1]
    (tmp_path / "options.csv").write_text(
        f"underlying,delta,theta\na,{-units},-7\n", encoding="utf-8"
    )
    risk = build(weights={"a": 1}, options=tmp_path / "options.csv").tables["risk"]
    assert risk["var"].tolist() == approx([0, 0, 7, 7, 7], abs=1e-6)


def test_a_bond_is_valued_from_its_yield(build, tmp_path):
    (tmp_path / "assets.csv").write_text(
        "asset,type,maturity\na,bond,2030-01-01\n", encoding="utf-8"
    )
    yields = PRICES / 25
    tables = build(yields, assets=tmp_path / "assets.csv", weights="equal").tables
    value = 1 / (1 + (pd.Timestamp("2030-01-01") - DATES).days * yields["a"] / 36500)
    assert tables["returns"]["return"].tolist() == approx(np.diff(np.log(value)))
    duration = (pd.Timestamp("2030-01-01") - DATES[-1]).days / 365 * value.iloc[-1]
    move = 2.326348 * yields["a"].diff().iloc[-50:].std() / 100
    risk = tables["risk"].set_index("method")["var"]
    assert risk["duration (bonds only)"] == approx(1e6 * duration * move)


def test_small_rates_need_their_unit(build, tmp_path):
    (tmp_path / "assets.csv").write_text("asset,type\na,deposit\n", encoding="utf-8")
    keys = {"assets": tmp_path / "assets.csv", "weights": "equal"}
    with pytest.raises(DlriskError, match="rates=percent or rates=fraction"):
        build(PRICES.assign(a=0.0365), **keys)
    returns = build(PRICES.assign(a=0.0365), **keys, rates="fraction").tables["returns"]
    assert returns["return"][0] == approx(np.log(1.0001))


def test_an_unadjusted_split_is_reported(build):
    split = PRICES.copy()
    split.loc["2020-06-01":, "b"] /= 2
    (notice,) = build(split, weights="equal").facts["notices"]
    assert notice.startswith("b: ")
    assert "2020-06-01" in notice


def test_a_folder_of_bars_is_a_portfolio_of_their_closes(build, tmp_path):
    (tmp_path / "bars").mkdir()
    for name, close in PRICES.items():
        bars = {"Open": close + 1, "High": close + 2, "Low": close - 1, "Close": close}
        pd.DataFrame(bars).to_csv(tmp_path / "bars" / f"{name}.csv")
    folder = build(data={"file": tmp_path / "bars"}, weights="equal").tables["returns"]
    pd.testing.assert_frame_equal(folder, build(weights="equal").tables["returns"])


def test_a_column_that_the_reader_passes_over_is_named_and_can_be_held(build):
    prices = PRICES.rename(columns={"a": "Close"})
    assert "Not taken for assets: b, 7203" in build(prices, weights="equal").facts["notices"][0]
    returns = build(prices, weights={"b": 1}).tables["returns"]["return"]
    assert returns.tolist() == approx(np.diff(np.log(PRICES["b"])))


def test_given_weights_over_a_cap_are_reported(build):
    notices = build(weights={"a": 0.7, "b": 0.3}, caps={"holding": 0.5}).facts["notices"]
    assert "a: 70.00% against 50.00%" in notices[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": {"a": 0.5, "b": 0.6}}, "sum to 1.1"),
        ({"weights": {"zzz": 1}}, "Unknown asset 'zzz'"),
        ({"weights": "minvar"}, "min-variance"),
        ({"weights": [0.6, 0.4]}, "Give each weight its asset"),
        ({"weights": "/a/equl"}, "Unknown weights 'equl'. Did you mean 'equal'"),
        ({"caps": {"holding": 60}}, "0.6 for 60%"),
        ({"min_return": 5}, "0.05 for 5%"),
        ({"start": "2020-02"}, "The earliest is 2020-03-12"),
        ({"start": "2030"}, "earlier start"),
        ({"window": 399}, "smaller window"),
        ({"caps": {"holding": 0.3}}, "room for 90%"),
        ({"weights": "equal", "min_return": 0.1}, "steers the optimiser"),
        ({"prices": PRICES.pct_change()}, "prices, not returns"),
        ({"prices": PRICES.assign(b=PRICES["b"][::60])}, "leave out b, or use calendar=carry"),
    ],
)
def test_mistakes(build, keys, message):
    with pytest.raises(DlriskError, match=message):
        build(**keys)


def test_the_configuration_holds_the_defaults():
    assert Call([], []).settings(PortfolioSettings, "portfolio") == PortfolioSettings()

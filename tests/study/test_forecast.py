import json

import numpy as np
import pandas as pd
import pytest

import dlrisk
from tests.simulated import garch_returns, write_prices

RETURNS = garch_returns(900)
MODELS = ["hs", "garch-normal", "evt-hhs", "dmlp"]
KEY = ["model", "level", "date"]


@pytest.fixture(scope="module")
def table():
    return dlrisk.forecast(RETURNS, models=MODELS)


def risk(table):
    return table.set_index(KEY)[["var", "es"]].sort_index()


def test_only_the_chosen_models_forecast_and_from_the_first_window_on(table):
    assert list(table["model"].unique()) == MODELS
    assert list(table.query("model == 'hs' and level == 0.99")["date"]) == list(RETURNS.index[500:])


def test_a_window_of_400_over_410_returns_gives_10_forecasts():
    table = dlrisk.forecast(RETURNS[:410].to_numpy(), models=["hs"], levels=[0.99], window=400)
    assert list(table["var"]) == [-np.sort(RETURNS[day : day + 400])[3] for day in range(10)]


def test_changing_the_future_changes_no_earlier_forecast(table):
    changed = RETURNS.copy()
    changed.iloc[800:] *= -5
    after, before = risk(dlrisk.forecast(changed, models=MODELS)), risk(table)
    past = before.index.get_level_values("date") <= RETURNS.index[800]
    pd.testing.assert_frame_equal(after[past], before[past], check_exact=True)
    assert (after[~past] != before[~past]).groupby("model").any().all(axis=None)


def test_the_next_days_forecast_is_what_that_day_later_gets(table):
    ahead = dlrisk.forecast_next(RETURNS[:800], models=MODELS).set_index(["model", "level"])
    later = risk(table).xs(RETURNS.index[800], level="date")
    pd.testing.assert_frame_equal(ahead[["var", "es"]].sort_index(), later, rtol=1e-6)


def test_forecasts_answer_in_the_unit_that_they_are_given(table):
    in_percent = dlrisk.forecast(100 * RETURNS, models=MODELS)
    pd.testing.assert_frame_equal(risk(in_percent), 100 * risk(table), rtol=1e-4)


@pytest.mark.parametrize("name", ["dmlp", "thesis"])
def test_a_network_trained_here_sees_nothing_from_the_test_start_on(name):
    def train(returns, seed=0):
        return dlrisk.forecast(
            returns,
            models=[name],
            base_models=["hs", "garch-normal"],
            window=250,
            network={"epochs": 2, "members": 1, "validation": 0},
            test={"start": RETURNS.index[800]},
            seed=seed,
        )

    whole, cut = risk(train(RETURNS)), risk(train(RETURNS[:830]))
    pd.testing.assert_frame_equal(whole.loc[cut.index], cut, rtol=1e-6)
    assert not risk(train(RETURNS, seed=1)).equals(whole)


def test_a_forecast_table_goes_straight_into_the_backtests(table):
    tests = dlrisk.backtest(table).query("model == 'hs' and level == 0.99").set_index("test")
    rows = table.query("model == 'hs' and level == 0.99")
    assert tests.loc["hits", "statistic"] == (-rows["return"] > rows["var"]).sum()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"models": []}, "No model"),
        ({"levels": [0.01]}, "write 0.99"),
        ({"network": "gru"}, "among the models"),
        ({"horizn": 10}, "Did you mean 'horizon'"),
        ({"window": 900}, "too short"),
    ],
)
def test_a_mistake_is_explained(arguments, cause):
    with pytest.raises(dlrisk.DlriskError, match=cause):
        dlrisk.forecast(RETURNS, **arguments)


def test_the_command_prints_the_same_values(cli, tmp_path):
    prices = write_prices(tmp_path / "prices.csv", RETURNS)
    keys = ("network=none", "models=[hs]", "levels=[0.99]")
    (row,) = json.loads(cli("forecast", prices, "--json", *keys).out)["forecasts"]
    assert (row["after"], row["model"]) == (f"{RETURNS.index[-1]:%Y-%m-%d}", "hs")
    assert row["var"] == pytest.approx(-np.sort(RETURNS[-500:])[4])
    assert f"{100 * row['var']:#.4g}%" in cli("forecast", prices, *keys).out


def test_the_intervals_surround_the_var_of_fhs(cli, tmp_path):
    prices = write_prices(tmp_path / "prices.csv", RETURNS)
    keys = ("network=none", "models=[fhs]", "levels=[0.975]", "tail=upper", "interval=0.9")
    printed = json.loads(cli("forecast", prices, "--json", *keys).out)
    (fhs,) = printed["forecasts"]
    assert {row["method"] for row in printed["intervals"]} == {"EP", "RT", "SY"}
    for row in printed["intervals"]:
        assert row["var"] == pytest.approx(fhs["var"], rel=0.01)
        assert row["lower"] < fhs["var"] < row["upper"]


def test_a_notebook_trains_saves_loads_and_uses_a_network(tmp_path):
    feed = {"window": 100, "levels": [0.99]}
    network = dlrisk.train_network(
        {"a": garch_returns(600, 1), "b": garch_returns(600, 2)},
        models=["hs", "mhs"],
        cutoffs=[2013],
        network={"members": 1, "epochs": 2},
        workers={"jobs": 1},
        **feed,
    )
    network.save(tmp_path / "mine.pt")
    trained, loaded = (
        dlrisk.forecast(RETURNS, models=[each], base_models=["hs", "mhs"], **feed)
        for each in (network, dlrisk.load_network(tmp_path / "mine.pt"))
    )
    pd.testing.assert_frame_equal(trained, loaded, check_exact=True)
    assert trained["date"].min() == pd.Timestamp("2014-01-01")


@pytest.mark.parametrize(
    ("days", "dated", "window", "models"),
    [
        (300, True, 250, ["dmlp"]),
        (300, False, 100, ["dmlp"]),
        (130, True, 20, ["dmlp"]),
        (70, True, 50, ["hs"]),
    ],
)
def test_a_short_series_is_told_a_window_that_works(days, dated, window, models):
    returns = garch_returns(days) if dated else garch_returns(days).to_numpy()
    keys = {"levels": [0.975], "base_models": ["hs", "mhs", "ewma-normal"]}
    with pytest.raises(dlrisk.DlriskError, match=rf"set window={window}\b"):
        dlrisk.forecast_next(returns, models, **keys)
    assert dlrisk.forecast_next(returns, models, window=window, **keys)["var"].item() > 0


def test_where_no_window_would_do_the_message_says_what_else():
    with pytest.raises(dlrisk.DlriskError, match="window=100 and leave out dmlp"):
        dlrisk.forecast_next(garch_returns(100), ["hs", "dmlp"])
    with pytest.raises(dlrisk.DlriskError, match="give hs a window of at most 300"):
        dlrisk.forecast_next(garch_returns(300), [{"name": "hs", "window": 400}], window=250)


def test_a_saved_network_brings_its_base_models_and_window(tmp_path):
    keys = {"window": 100, "levels": [0.975]}
    small = {"members": 1, "epochs": 1, "width": 4, "simulated": 0}
    trained = dlrisk.train_network(
        RETURNS[:600], models=["hs", "ewma-t"], network=small, variety=False, **keys
    )
    trained.save(tmp_path / "mine.pt")
    network = dlrisk.load_network(tmp_path / "mine.pt")

    brought = dlrisk.forecast_next(RETURNS, [network], levels=[0.975])
    named = dlrisk.forecast_next(RETURNS, [network], base_models=["hs", "ewma-t"], **keys)
    pd.testing.assert_frame_equal(brought, named)

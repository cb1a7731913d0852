import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.cli.command import Call
from dlrisk.finance.capital.assessment import CapitalSettings, work_out_capital
from dlrisk.storage.results import Results, read_results, write_results

approx = pytest.approx
VALUE = 1_000_000


def write_run(
    folder, days=300, levels=(0.975, 0.99, 0.995), horizon=1, jump=0.02, freq="B", **more
):
    """320 early days with three losses of 5%; then a VaR of 2%, and seven losses of 3%.

    The ES is 3%, and `jump` is the VaR for the next day.
    """
    returns = np.zeros(320 + days)
    returns[[100, 120, 140]] = -0.05
    returns[420:560:20] = -0.03
    series = pd.DataFrame(
        {"date": pd.date_range("1970", None, len(returns), freq), "return": returns}
    )
    rows = [{"model": "flat", "level": level, "var": 0.02, "es": 0.03} for level in levels]
    tables = {
        "returns": series,
        "forecasts": pd.concat(series[320:].assign(**row) for row in rows),
        "next_day": pd.DataFrame(rows).assign(var=jump),
    }
    test = {"start": "", "end": "", "days": days, "reason": ""}
    facts = {"title": "t", "data": {"source": "s"}, "test": test, "horizon": horizon}
    config = {"data": {"returns": "log"}}
    write_results(Results("run", tables, config, facts | more), folder)
    return folder


def capital(folder, **keys):
    return work_out_capital(CapitalSettings.parse({"run": folder, **keys}))


def test_a_case_worked_out_from_the_rule_book(tmp_path):
    results = capital(write_run(tmp_path), liquidity="credit-corporate-ig")
    daily = results.tables["basel_daily"]
    assert len(daily) == 51
    assert set(daily["hits"]) == {7}
    last = daily.iloc[-1]
    assert last["basel_2"] == approx(VALUE * 3.65 * 10**0.5 * 0.02)
    assert last["basel_2_5"] == approx(VALUE * 3.65 * 10**0.5 * (0.02 + 0.05))
    assert last["totic"] == approx(VALUE * 3.65 * (0.87 * 0.03 + 0.79 * 0.05))
    assert last["frtb"] == approx(VALUE * 1.83 * 0.05 * (40 / 10) ** 0.5)
    assert results.tables["basel"]["yellow_share"].item() == 1
    internal = results.tables["internal_model"]["latest"].item()
    assert internal == approx(VALUE * (1 - np.exp(-0.02 * 250**0.5)))


def test_the_latest_var_counts_when_it_is_the_larger(tmp_path):
    daily = capital(write_run(tmp_path, jump=0.5)).tables["basel_daily"]
    assert daily["basel_2"].tolist()[-2:] == approx(VALUE * 10**0.5 * np.array([0.073, 0.5]))


def test_a_models_own_stress(tmp_path):
    last = capital(write_run(tmp_path, days=320), stress="model").tables["basel_daily"].iloc[-1]
    assert last["basel_2_5"] == approx(2 * last["basel_2"])
    assert last["frtb"] == approx(VALUE * 1.83 * 10**0.5 * 0.03)


def test_later_returns_change_no_earlier_charge(tmp_path):
    run = read_results(write_run(tmp_path / "calm"))
    run.tables["returns"].loc[600:, "return"] = -0.2
    write_results(run, tmp_path / "crash")
    calm, crash = (capital(tmp_path / name).tables["basel_daily"] for name in ("calm", "crash"))
    known = calm["after"] < run.tables["returns"]["date"][600]
    pd.testing.assert_frame_equal(calm[known], crash[known])
    assert (crash.loc[~known, "totic"] > calm.loc[~known, "totic"]).all()


@pytest.mark.parametrize(
    ("run", "notice"),
    [
        ({"days": 245}, "needs 250 test days"),
        ({"horizon": 10}, "horizon=1"),
        ({"levels": [0.995]}, "needs the 99% VaR"),
    ],
)
def test_a_run_that_basel_cannot_use_says_why(tmp_path, run, notice):
    results = capital(write_run(tmp_path, **run))
    assert list(results.tables) == ["internal_model", "notes"]
    assert notice in results.facts["notices"][0]


@pytest.mark.parametrize(
    ("freq", "word", "periods"), [("W-FRI", "weekly", 52), ("ME", "monthly", 12)]
)
def test_basel_refuses_what_is_not_daily_and_the_internal_model_converts(
    tmp_path, freq, word, periods
):
    results = capital(write_run(tmp_path / "all", freq=freq))
    assert list(results.tables) == ["internal_model", "notes"]
    assert f"{word} returns" in results.facts["notices"][0]
    latest = results.tables["internal_model"]["latest"].item()
    assert latest == approx(VALUE * (1 - np.exp(-0.02 * periods**0.5)))
    with pytest.raises(ValueError, match=f"{word} returns"):
        capital(write_run(tmp_path / "one", levels=[0.99], freq=freq))


def test_intraday_returns_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"data\.intraday=daily"):
        capital(write_run(tmp_path, freq="h"))


def test_a_market_that_never_closes_has_a_longer_year(tmp_path):
    latest = capital(write_run(tmp_path, freq="D")).tables["internal_model"]["latest"].item()
    assert latest == approx(VALUE * (1 - np.exp(-0.02 * 365**0.5)))


def test_frtb_over_two_risk_classes(tmp_path):
    results = capital(write_run(tmp_path), liquidity={"equity-large-cap": 0.7, "energy": 0.3})
    scale = (1.09**0.5 + 0.7 + 0.3 * 2**0.5) / 2
    assert results.tables["basel"]["next_frtb"].item() == approx(VALUE * 1.83 * 0.05 * scale)


def test_a_rival_network_gets_its_place(tmp_path):
    run = write_run(tmp_path, rival_networks=[{"name": "flat", "origin": "", "summary": ""}])
    assert "The network flat is number 1 of 1" in " ".join(capital(run).facts["verdict"])


def test_the_regulation_is_chosen_by_name_and_repeats(cli):
    assert "30 January 2027" in cli("capital", "example", "solvency=eu2015", "--out", "a").out
    assert cli("capital", "--config", "a/config.yaml", "--out", "b").status == 0
    first, again = (read_results(name).tables["standard_formula"] for name in "ab")
    pd.testing.assert_frame_equal(first, again)


def test_results_stand_for_their_folder_until_they_differ_from_it(cli, tmp_path):
    run = read_results(write_run(tmp_path / "run", levels=[0.995]))
    assert dlrisk.capital(run).config["run"] == str(tmp_path / "run")
    run.tables["next_day"]["var"] = 0.04
    dlrisk.capital(run, "changed")
    assert cli("capital", "--config", "changed/config.yaml", "--out", "again").status == 0
    latest = read_results("again").tables["internal_model"]["latest"].item()
    assert latest == approx(VALUE * (1 - np.exp(-0.04 * 250**0.5)))


def test_a_run_at_99_percent_alone_has_no_internal_model(tmp_path):
    results = capital(write_run(tmp_path, levels=[0.99]))
    assert "frtb" in results.tables["basel"]
    assert results.facts["notices"] == ["The internal model needs a run with the level 0.995."]


def test_without_a_run_it_does_the_example_and_says_what_is_missing(cli):
    outcome = cli("capital")
    assert "standard formula asks" in outcome.out
    assert "not current law" in outcome.out
    assert "dlrisk capital DIR" in outcome.err


@pytest.mark.slow
def test_both_parts_side_by_side(cli, tmp_path):
    (tmp_path / "own.csv").write_text("Name,Type,Value\nfund,equity-oecd,1000\n", encoding="utf-8")
    outcome = cli("capital", write_run(tmp_path / "run"), "holdings=own.csv", "--out", "out")
    assert "√10" in outcome.out
    internal = read_results("out").tables["internal_model"].iloc[0]
    standard = np.hypot(390, 0.73 * 985)
    assert internal["of_standard_formula"] == approx(1000 * (1 - np.exp(-(0.1**0.5))) / standard)


def test_it_never_replaces_the_run(cli, tmp_path):
    run = write_run(tmp_path / "run")
    assert "the run itself" in cli("capital", run, "--out", "run", "--overwrite").err
    assert read_results(run).kind == "run"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,type,value,ratng\nx,cash,1,A", "Did you mean 'rating'"),
        ("name,type\nx,cash", "Add value"),
        ("name,type,value\nx,cash,1\ny,bond,1", "row 2: y, of type bond, needs duration and rate"),
        ("name,type,value,duration,rate\nx,Bond,1,5,3.5", "rate=3.5 is not .* 0.035 for 3.5%"),
    ],
)
def test_bad_holdings(tmp_path, text, message):
    (tmp_path / "own.csv").write_text(text + "\n", encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        capital(None, holdings=tmp_path / "own.csv")


@pytest.mark.parametrize("liquidity", ["equity", 10])
def test_a_vague_liquidity_lists_the_classes_that_fit(liquidity):
    with pytest.raises(ValueError, match=r"Choose from .*equity-large-cap"):
        capital(None, liquidity=liquidity)


def test_the_configuration_holds_the_defaults():
    assert Call([], []).settings(CapitalSettings, "capital") == CapitalSettings()

"""`compare` and `backtest` on forecasts of many series, from every kind of source."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.evaluation.panel import evaluate_panel
from dlrisk.evaluation.sources import read_entries
from dlrisk.workflows.compare import CompareSettings, _compare_panel
from tests.backtests.tables import long_table
from tests.simulated import garch_returns

SERIES = ["NA", "007", "=DAX"]
LONG = long_table({"good": 1, "low": 0.7}, SERIES, 420).drop(columns=["pit", "sigma"])
GOOD, LOW = (LONG[LONG["model"] == name] for name in ("good", "low"))


@pytest.fixture(scope="module")
def expected():
    return evaluate_panel(LONG).tables


def compared(*sources, **keys):
    """As `dlrisk.compare`, without the report."""
    settings = CompareSettings.parse(keys)
    runs = sources[0] if isinstance(sources[0], dict) else sources
    return _compare_panel(read_entries(runs, settings), settings, False)


def saved(table, name, **keys):
    (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
    (table.to_parquet if name.endswith("parquet") else table.to_csv)(path, index=False, **keys)
    return path


def file_per_series(table, folder):
    for name, rows in table.groupby("series"):
        saved(rows.drop(columns="series"), f"{folder}/{name}.csv")
    return folder


def folder_per_model():
    for model, rows in LONG.groupby("model"):
        file_per_series(rows.drop(columns="model"), f"all/{model}")
    return ["all"]


def wide():
    table = LONG.pivot(index=["series", "date", "return"], columns="model", values=["var", "es"])
    return table.set_axis([f"{model}_{measure}_97.5" for measure, model in table], axis=1)


NIXTLA = {"series": "unique_id", "date": "ds", "return": "y"}
SOURCES = {
    "csv": lambda: [saved(LONG.sample(frac=1, random_state=0), "a.csv", sep=";", decimal=",")],
    "parquet": lambda: [saved(LONG.assign(date=LONG["date"].dt.date), "a.parquet")],
    "text dates": lambda: [saved(LONG.astype({"date": str}), "a.parquet")],
    "other names": lambda: [LONG.rename(columns=NIXTLA).assign(var=-LONG["var"], es=-LONG["es"])],
    "index": lambda: [LONG.rename(columns={"series": "ticker"}).set_index(["ticker", "date"])],
    "columns per model": lambda: [saved(wide().reset_index(), "a.csv")],
    "file per series": lambda: [file_per_series(LONG, "all")],
    "folder per model": folder_per_model,
    "file per model": lambda: [GOOD, saved(LOW.drop(columns="model"), "low.csv")],
    "rounded": lambda: [GOOD, LOW.assign(**{"return": LOW["return"].round(6)})],
    "overlapping years": lambda: [LONG.query("date < '2011-03'"), LONG.query("date > '2010-09'")],
    "series apart": lambda: [LONG.query("series == 'NA'"), LONG.query("series != 'NA'")],
    "one without a name": lambda: [
        LONG.drop(LOW.query("series == '007'").index),
        LOW.query("series == '007'").drop(columns="series"),
    ],
}


@pytest.mark.parametrize("layout", SOURCES)
def test_every_layout_gives_the_same_tables(layout, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = compared(*SOURCES[layout]()).tables
    assert tables["failures"].empty
    assert set(tables["scores"]["series"]) == set(SERIES)
    assert len(tables["forecasts"]) == len(LONG)
    for name in ("summary", "pooled"):
        pd.testing.assert_frame_equal(tables[name], expected[name])


def test_different_forecasts_of_one_name_get_labels_and_the_sources_are_left_as_they_were():
    other = LONG.assign(var=LONG["var"].where(LONG["model"] == "good", 0.02))
    before = other.copy()
    tables = compared({"a": LONG, "b": other}).tables
    assert set(tables["summary"]["model"]) == {"good", "low (a)", "low (b)"}
    assert set(tables["forecasts"].query("model == 'low (b)'")["var"]) == {0.02}
    pd.testing.assert_frame_equal(other, before)
    seeded = compared({"a": GOOD.assign(seed=0), "b": LOW.assign(seed=1, model="good")}).tables
    assert set(seeded["summary"]["model"]) == {"good (a)", "good (b)"}


def test_every_bad_series_is_named_with_its_cure(caplog):
    low = LOW.copy()
    low.loc[low.index[5], "return"] += 1e-4
    low = pd.concat([low, low.query("series == '007'").head(1)])
    results = compared(GOOD, low)
    errors = results.tables["failures"].set_index("series")["error"]
    assert "1 of 420 common days differ, first 2010-01-11" in errors["NA"]
    assert "Keep one row per day" in errors["007"]
    assert set(results.tables["forecasts"]["series"]) == {"=DAX"}
    assert results.facts["verdict"][-1].startswith("2 series could not be scored")
    assert "NA: run 1 and run 2 are on different returns" in caplog.text


def test_a_file_that_cannot_be_read_costs_only_its_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file_per_series(LONG, "all")
    saved(LONG.drop(columns=["series", "var", "es"]), "all/prices.csv")
    tables = compared("all").tables
    assert list(tables["failures"]["series"]) == ["prices"]
    assert set(tables["summary"]["series"]) == {3}


def test_a_folder_of_models_of_one_series_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for model, rows in LONG.query("series == 'NA'").groupby("model"):
        saved(rows.drop(columns=["series", "model"]), f"all/{model}.csv")
    assert "low: It has the returns of good" in compared("all").facts["notices"][0]


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        (LONG, {"periods": {"p": 2030}}, "period p has no day of NA, 007, =DAX, which run from"),
        (LONG, {"periods": {"p": [2011, 2010]}}, "ends before it starts"),
        (LONG, {"periods": {"p": [2010.1, 2011]}}, "'2010.1' is no year"),
        (LONG, {"periods": [2010, 2011]}, "gives each name a start and an end"),
        (LONG.drop(columns="date"), {"periods": {"p": 2010}}, "periods needs dates"),
        (LONG, {"focus": "god"}, "Did you mean 'good'"),
        (LONG.assign(series=LONG["series"].mask(LONG.index == 3)), {}, "series is empty in 1 "),
    ],
)
def test_mistakes_are_refused(table, keys, cause):
    with pytest.raises(dlrisk.DlriskError, match=cause):
        compared(table, **keys)


def test_backtests_of_many_series_are_those_of_each_alone():
    tests = dlrisk.backtest(LONG, tests=["hits", "kupiec"]).set_index("series")
    alone = dlrisk.backtest(
        LONG.query("series == '007'").drop(columns="series"), tests=["hits", "kupiec"]
    )
    pd.testing.assert_frame_equal(tests.loc["007"].reset_index(drop=True), alone)


def test_a_column_that_numbers_the_rows_names_no_series():
    one = GOOD.query("series == 'NA'").drop(columns="series")
    assert len(dlrisk.backtest(one.assign(id=np.arange(420)), tests=["hits"])) == 1


@pytest.mark.slow
def test_a_panel_is_joined_by_a_rival_and_cut_into_periods_with_no_new_study(cli):
    series = {name: garch_returns(700, seed) for seed, name in enumerate("ab")}
    keys = {"models": ["hs"], "levels": [0.95], "window": 250, "workers": {"jobs": 1}}
    panel = dlrisk.run(series, "panel", network="none", tail="upper", **keys)
    made = {
        name: dlrisk.forecast(each, ["hs"], [0.95], 100, tail="upper")
        for name, each in series.items()
    }
    mine = pd.concat(made, names=["series"]).reset_index(0).assign(model="mine")
    mine = mine[mine["date"] >= series["a"].index[250]]
    saved(mine.assign(**{"return": -mine["return"]})[LONG.columns], "mine.csv")
    assert "other tail" in cli("compare", "panel", "mine.csv").err
    year = mine["date"].max().year
    periods = f"periods={{last: [{year}-01, {year}-12]}}"
    for command in ("compare", "backtest"):
        words = ("panel", "mine.csv", "tail=upper", "focus=mine", periods, "--out", command)
        assert cli(command, *words).status == 0
    both = dlrisk.read_results("compare").tables
    own = both["scores"].query("model == 'hs'")
    assert list(own["fz0"]) == pytest.approx(
        list(panel.tables["scores"].query("model == 'hs'")["fz0"])
    )
    assert set(both["periods"]["days"]) == {(series["a"].index.year == year).sum()}
    assert set(dlrisk.read_results("backtest").tables["backtests"]["series"]) == {"a", "b"}
    assert Path("compare/forecasts.parquet").is_file()
    again = dlrisk.compare("compare", out="again").tables
    pd.testing.assert_frame_equal(again["pooled"], both["pooled"].astype(again["pooled"].dtypes))

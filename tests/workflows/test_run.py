import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import dlrisk
from dlrisk.classical.registry import BASE_MODELS
from tests.simulated import garch_returns, write_prices

RETURNS = garch_returns(900)
QUICK = ("network=none", "models=[hs,garch-normal]", "levels=[0.99]", "window=250")


@pytest.fixture(scope="module")
def prices(tmp_path_factory):
    return write_prices(tmp_path_factory.mktemp("data") / "prices.csv", RETURNS)


def test_the_default_study_fills_a_run_folder(cli, prices, tmp_path):
    outcome = cli("run", prices)
    assert outcome.status == 0
    folder = tmp_path / "runs" / "prices"
    table = pd.read_csv(folder / "forecasts.csv")
    assert list(table.columns[:6]) == ["date", "model", "level", "return", "var", "es"]
    assert set(table["model"]) == {*BASE_MODELS, "mean", "dmlp"}
    assert table.groupby(["model", "level"])["date"].agg(tuple).nunique() == 1
    assert table["var"].between(0.003, 0.2).all()
    assert (table["es"] >= table["var"]).all()
    assert set(table.loc[table["pit"].isna(), "model"]) == {"mean"}

    tests = pd.read_csv(folder / "backtests.csv")
    assert list(tests.columns) == ["model", "level", "test", "statistic", "p_value", "note"]
    assert {"kupiec", "independence", "conditional_coverage"} <= set(tests["test"])
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    assert {"format_version", "versions", "seed", "timings", "fallbacks"} <= set(manifest)
    assert (folder / "report.html").stat().st_size > 10_000

    assert "901 prices" in outcome.err
    assert "Test period: " + table["date"].min() in outcome.out
    assert manifest["verdict"][0] in outcome.out
    assert "\x1b" not in outcome.out + outcome.err


def test_a_classical_study_tests_every_day_after_the_first_window(cli, prices):
    cli("run", prices, "--out", "out", *QUICK)
    table = dlrisk.read_results("out").tables["forecasts"].query("model == 'hs'")
    assert list(table["date"]) == list(RETURNS.index[250:])
    np.testing.assert_allclose(table["return"], RETURNS[250:], atol=1e-12)


def test_the_stored_configuration_repeats_the_run(cli, prices, tmp_path):
    cli("run", prices, "--out", "first", *QUICK, "test.start=2014-01-01", "seed=3")
    assert cli("run", "--config", "first/config.yaml", "--out", "second", "cache=false").status == 0
    for name in ("forecasts.csv", "backtests.csv"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


def test_the_upper_tail_is_the_study_of_negated_returns(tmp_path):
    settings = {"network": "none", "models": ["gjr-t"], "window": 800}
    upper = dlrisk.run(RETURNS, tmp_path / "upper", tail="upper", **settings)
    negated = dlrisk.run(-RETURNS, tmp_path / "negated", **settings)
    pd.testing.assert_frame_equal(upper.tables["forecasts"], negated.tables["forecasts"])


def test_a_longer_horizon_is_named_and_ranked_on_every_day(cli, prices):
    outcome = cli("run", prices, "--out", "out", *QUICK, "horizon=10", "scaling=sqrt")
    results = dlrisk.read_results("out")
    first = results.tables["forecasts"].iloc[0]
    assert first["return"] == pytest.approx(RETURNS[250:260].sum())
    assert set(results.tables["ranking"]["days"]) == {len(RETURNS) - 250 - 9}
    assert "square root" in outcome.out


def test_a_series_without_dates_is_studied_by_position(tmp_path):
    results = dlrisk.run(
        RETURNS.to_numpy(), tmp_path, network="none", models=["hs"], test={"start": 700}
    )
    assert dlrisk.read_results(results.folder).tables["forecasts"]["date"].min() == 700


def test_a_second_run_leaves_the_first_alone(cli, prices, tmp_path):
    cli("run", prices, "--out", "out", *QUICK)
    before = (tmp_path / "out" / "forecasts.csv").read_bytes()
    assert cli("run", prices, "--out", "out", *QUICK, "tail=upper").status == 2
    assert (tmp_path / "out" / "forecasts.csv").read_bytes() == before
    assert cli("run", prices, "--out", "out", "--overwrite", *QUICK, "tail=upper").status == 0
    assert (tmp_path / "out" / "forecasts.csv").read_bytes() != before


def test_not_even_overwrite_replaces_the_input(cli, tmp_path):
    before = write_prices(tmp_path / "returns.csv", RETURNS).read_bytes()
    outcome = cli("run", "returns.csv", "--out", ".", "--overwrite", *QUICK)
    assert "returns.csv is an input" in outcome.err
    assert (tmp_path / "returns.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["levels=[99.5]"], "write 0.995"),
        (["window=5000"], "too short"),
        (["window=ten"], "window='ten'"),
        (["models=[garch-nromal]"], "'garch-normal'"),
        (["models=[hs,gru]"], "set network=gru"),
        (["windw=250"], "Did you mean 'window'?"),
        (["+data.colum=x"], "Did you mean 'data.column'?"),
        (["network=dmpl"], "Did you mean 'dmlp'?"),
        (["levels=0.95,0.99"], "levels=[a,b]"),
        (["models=[hs"], "Cannot read"),
        (["tail=left"], "'lower' or 'upper'"),
        (["test.start=2012-02-01"], "before the first forecast"),
        (["test.start=2030-01-01"], "after the last test day"),
        (["test.start=soon"], "no date"),
        (["--otu", "x"], "Did you mean '--out'?"),
        (["--config", "absent.yaml"], "no file absent.yaml"),
        (["other.csv"], "one argument too many"),
    ],
)
def test_a_mistake_gives_one_line_and_leaves_nothing(cli, prices, tmp_path, arguments, cause):
    outcome = cli("run", prices, *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err.splitlines()[-1]
    assert not list(tmp_path.glob("runs/*"))


def test_a_missing_file_is_named(cli):
    outcome = cli("run", "absent.csv")
    assert outcome.status == 2
    assert "absent.csv" in outcome.err


@pytest.mark.slow
def test_a_classical_study_never_imports_torch(prices, tmp_path):
    arguments = ["run", str(prices), "--out", str(tmp_path), "network=none", "models=[hs]"]
    program = (
        "import sys; from dlrisk.cli.main import main;"
        f"assert main({arguments!r}) == 0; assert 'torch' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr


@pytest.mark.slow
def test_the_belgrade_index_gets_plausible_forecasts(reference_data, tmp_path):
    results = dlrisk.run(reference_data / "markets/index/BELEX15.csv", tmp_path)
    table = results.tables["forecasts"]
    assert table["var"].between(0.002, 0.5).all()
    assert (table["es"] >= table["var"]).all()
    assert results.tables["ranking"].query("model == 'dmlp'")["kupiec_p"].min() > 0.001

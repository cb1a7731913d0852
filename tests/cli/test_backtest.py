import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from dlrisk.cli.command import Call
from dlrisk.storage.manifests import BacktestManifest, DataFacts, NetworkFacts
from dlrisk.storage.results import Results, read_results, write_results
from dlrisk.workflows.backtest import BacktestJob
from tests.backtests.tables import normal_table

QUICK = "backtests.draws=99"


@pytest.fixture
def forecasts(tmp_path):
    table = normal_table({"dmlp": 1, "hs": 0.7, "mean": 1.5}, 600, seed=1)
    table.to_csv(tmp_path / "mine.csv", index=False)
    return tmp_path / "mine.csv"


def test_the_config_file_lists_the_defaults():
    assert Call([], []).settings(BacktestJob, "backtest") == BacktestJob()


def test_results_are_stored_and_their_folder_can_be_tested_again(cli, forecasts, tmp_path):
    outcome = cli("backtest", forecasts, "--out", "first", QUICK)
    assert (outcome.status, outcome.err) == (0, "")
    assert "dmlp is significantly better" in " ".join(outcome.out.split())
    first = read_results("first")
    assert first.kind == "backtest"
    assert set(first.tables) == {
        "forecasts",
        "backtests",
        "ranking",
        "pairs",
        "distribution",
        "pit",
    }
    assert (tmp_path / "first" / "report.html").is_file()
    assert cli("backtest", "first", "--config", "first/config.yaml", "--out", "again").status == 0
    pd.testing.assert_frame_equal(
        read_results("again").tables["backtests"], first.tables["backtests"]
    )
    assert "itself" in cli("backtest", "first", "--out", "first", "--overwrite").err


@pytest.mark.parametrize(("start", "share"), [("2023", "67%"), ("2023-07", "50%"), ("2024", None)])
def test_a_run_still_says_what_its_weights_have_seen_on_part_of_its_days(cli, start, share):
    days = pd.bdate_range("2023-01-02", "2024-06-28")
    table = normal_table({"dmlp": 1}, len(days)).assign(date=days)
    network = NetworkFacts(name="dmlp", origin="", summary="", weights="dmlp-1", seen="67%")
    facts = BacktestManifest(title="", data=DataFacts(source=""), horizon=1, network=network)
    write_results(Results.of(facts, {"forecasts": table}, BacktestJob()), Path("run"))
    said = cli("backtest", "run", f"data.start={start}", "backtests.tests=[hits]", QUICK).out
    assert f"covers {share} of the test days" in said if share else "flatter" not in said


@pytest.mark.slow
def test_the_forecasts_of_the_esback_package(cli, reference_data):
    file = reference_data / "benchmarks" / "esback_forecasts.csv"
    outcome = cli("backtest", file, "levels=[0.975]", "backtests.tests=[hits]", "--out", "out")
    assert "negative quantiles" in outcome.err
    ranking = read_results("out").tables["ranking"]
    assert (ranking.loc[0, "hits"], ranking.loc[0, "days"]) == (155, 4527)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "FORECASTS is missing"),
        (["absent.csv"], "absent.csv"),
        (["mine.csv", "periods={late:2030}"], "The period late has no day"),
        (["mine.csv", "focus=gru"], "Unknown model 'gru'"),
        (["mine.csv", "levels=[97.5]"], "write 0.975"),
    ],
)
def test_a_mistake_gets_a_message_and_leaves_nothing(cli, forecasts, tmp_path, arguments, message):
    outcome = cli("backtest", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [forecasts]


@pytest.mark.slow
def test_torch_is_never_imported(forecasts, tmp_path):
    program = (
        "import sys; from dlrisk.cli.main import main; "
        "sys.exit(main(['backtest', 'mine.csv']) or 'torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == 0

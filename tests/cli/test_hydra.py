"""Hydra's own keys and flags work, or are refused."""

from datetime import date
from pathlib import Path

import pytest
import yaml

import dlrisk
from tests.simulated import garch_returns, write_prices

QUICK = ("prices.csv", "network=none", "models=[hs]", "levels=[0.975]", "workers.jobs=1")
SWEEP = (*QUICK, "models=[garch-normal]", "--multirun", "window=250,300", "test.start=2014")


@pytest.fixture(autouse=True)
def prices(tmp_path):
    write_prices(tmp_path / "prices.csv", garch_returns(800))


def test_cfg_prints_the_keys_and_runs_nothing(cli):
    words = ("run", "window=250", "seed=${window}", "--cfg", "job")
    shown = yaml.safe_load(cli(*words).out)
    assert (shown["window"], shown["seed"], "hydra" in shown) == (250, "${window}", False)
    assert cli(*words, "--resolve", "-p", "seed").out == "250\n"
    assert not Path("runs").exists()


def test_cfg_keeps_a_password_out(cli):
    shown = cli("tune", "search.storage=postgresql://me:secret@db/x", "--cfg", "job").out
    assert "postgresql://me@db/x" in shown


def test_hydras_folder_is_where_the_results_go(cli):
    assert cli("run", *QUICK, "window=300", "hydra.run.dir=w${window}/${now:%Y}").status == 0
    assert dlrisk.read_results(f"w300/{date.today().year}").config["window"] == 300


def test_a_file_can_hold_a_whole_sweep(cli):
    Path("mine.yaml").write_text(
        "hydra:\n job: {chdir: false}\n run: {dir: one}\n sweep: {dir: many}\n"
        " sweeper:\n  params:\n   window: 250,300",
        encoding="utf-8",
    )
    assert cli("run", *QUICK, "-m", "--config", "mine.yaml").status == 0
    assert dlrisk.read_results("many/1").config["window"] == 300


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("run hydra.job.chdir=true", "hydra.job.chdir does not work"),
        ("run hydra.verbose=true", "hydra.verbose does not work"),
        ("run hydra/job_logging=stdout", "hydra.job_logging does not work"),
        ("run hydra.run.folder=x", "--cfg hydra"),
        ("run hydra.sweep.dir=x", "use hydra.run.dir"),
        ("run hydra.run.dir=x --out y", "Keep one"),
        ("run -m hydra.run.dir=x", "use hydra.sweep.dir"),
        ("run -m hydra.sweep.subdir=x", "numbered folders"),
        ("run -m hydra/sweeper=optuna", "dlrisk tune"),
        ("run -m hydra/launcher=nowhere", "Unknown launcher 'nowhere'"),
        ("forecast hydra.run.dir=x", "writes no folder"),
    ],
)
def test_what_cannot_work_is_refused(cli, line, cure):
    outcome = cli(*line.split())
    assert outcome.status == 2
    assert cure in outcome.err


def test_a_launcher_needs_a_sweep(cli):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    assert "--multirun" in cli("run", "hydra/launcher=joblib").err


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_gives_the_results_of_a_plain_sweep(cli, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    marked = "+hydra.job.env_set.DLRISK_CACHE=${hydra.runtime.cwd}/jobs"
    outcome = cli("run", *SWEEP, f"hydra/launcher={launcher}", "hydra.sweep.dir=far", marked)
    assert outcome.status == 0, outcome.err
    assert Path("jobs").is_dir()  # only a launched job has that cache
    assert cli("run", *SWEEP, "--out", "near").status == 0
    for name in ("summary.csv", "1/forecasts.csv"):
        assert Path("far", name).read_bytes() == Path("near", name).read_bytes()


def test_slurm_says_so_where_there_is_none(cli, monkeypatch):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    monkeypatch.setenv("PATH", "")
    outcome = cli("run", *SWEEP, "hydra/launcher=submitit_slurm", "hydra.launcher.partition=cpu")
    assert outcome.status == 2
    assert "srun" in outcome.err


@pytest.mark.slow
def test_a_stored_run_repeats_without_its_file(cli):
    assert cli("run", *QUICK, "--out", "first").status == 0
    Path("prices.csv").unlink()
    assert cli("run", "--config", "first/config.yaml", "--out", "again").status == 0
    assert cli("run", "--config", "first/config.yaml", "-m", "--out", "sweep").status == 0
    for folder in ("again", "sweep/0"):
        assert (
            Path(folder, "forecasts.csv").read_bytes() == Path("first/forecasts.csv").read_bytes()
        )

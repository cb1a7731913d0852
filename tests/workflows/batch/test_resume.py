"""Panels that are stopped, changed and taken up again."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import dlrisk
from dlrisk.core.market import Market
from tests.processes import kill, started, wait_for
from tests.simulated import garch_returns, write_prices
from tests.workflows.batch.own_models import write_model

QUICK = {"network": "none", "levels": [0.9], "window": 100, "backtests": {"draws": 100}}
WORDS = ("network=none", "levels=[0.9]", "window=100", "backtests.draws=100")
SERIES = {name: garch_returns(150 + seed, seed) for seed, name in enumerate("ab")}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dlrisk.workflows.publish.write_report", lambda *_: None)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("data").mkdir()
    for name, returns in SERIES.items():
        write_prices(tmp_path / "data" / f"{name}.csv", returns)
    return tmp_path


def panel(source="data", jobs=1, **keys):
    return dlrisk.run(source, "out", **{**QUICK, "workers": {"jobs": jobs}, **keys})


def interrupt():
    Path("out/manifest.json").unlink()
    Path("out/.unfinished").touch()


def files(pattern="out/**/*"):
    paths = [path for path in Path().glob(pattern) if path.is_file() and "/." not in str(path)]
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def var_by_series():
    runs = map(dlrisk.read_results, sorted(Path("out/series").iterdir()))
    return [run.tables["next_day"]["var"].item() for run in runs]


def test_the_last_bit_is_the_same_data_and_a_cent_is_not():
    panel({name: Market(returns) for name, returns in SERIES.items()}, models=["hs"])
    before = files("out/series/*/manifest.json")
    interrupt()
    a, b = SERIES["a"].copy(), SERIES["b"].copy()
    a.iloc[7] = np.nextafter(a.iloc[7], 1)
    b.iloc[7] += 0.01 / 5000
    panel({"a": Market(a), "b": Market(b)}, models=["hs"])
    kept = dict(before.items() & files("out/series/*/manifest.json").items())
    assert [path.parent.name for path in kept] == ["a"]


def test_an_edit_to_what_a_model_imports_is_not_mixed_with_its_old_results(folder):
    for scale in (0.01, 0.02):
        write_model(folder, scale)
        panel(models=[{"_target_": "mine.Flat"}])
        assert var_by_series() == [scale, scale]
        interrupt()


@pytest.mark.slow
def test_an_object_whose_state_changed_is_not_mixed_with_its_old_results():
    class Flat(dlrisk.Model):
        def var_es(self, returns, level):
            return self._scale, 2 * self._scale

    for scale in (0.01, 0.02):
        model = Flat()
        model._scale = scale
        panel(models=[model])
        assert var_by_series() == [scale, scale]
        interrupt()


def test_overwriting_leaves_no_series_of_the_earlier_panel():
    panel(models=["hs"])
    Path("data/b.csv").unlink()
    panel(models=["mhs"], overwrite=True, tables="parquet")
    assert [path.name for path in Path("out/series").iterdir()] == ["a"]
    assert [path.name for path in Path("out/series/a").glob("forecasts.*")] == ["forecasts.parquet"]


@posix
@pytest.mark.slow
def test_a_series_that_kills_its_workers_is_reported_and_the_rest_go_on(folder):
    write_model(folder, 0.01)
    Path("crash").touch()
    tables = panel(jobs=2, models=[{"_target_": "mine.Fragile"}]).tables
    assert list(tables["folders"]["series"]) == ["a"]
    assert "A worker died" in tables["failures"]["error"].item()


@posix
@pytest.mark.slow
def test_a_killed_overwrite_leaves_the_earlier_panel_whole_and_resumes(cli, folder):
    panel(models=["hs"])
    before = files()
    write_model(folder, 0.01)
    Path("stall").touch()
    command = ("run", "data", "--out", "out", "--overwrite", *WORDS, "workers.jobs=1")
    command += ("models=[{_target_:mine.Fragile}]",)
    with started(*command) as process:
        wait_for(Path("out/.pending/series/a/manifest.json").exists, process)
        kill(process)
    assert files() == before
    Path("stall").unlink()
    assert "Reused 1 series" in cli(*command).err
    assert var_by_series() == [0.01, 0.01]
    assert not Path("out/.pending").exists()


@posix
@pytest.mark.slow
def test_a_file_size_limit_leaves_the_earlier_panel_whole():
    import resource

    def limit():  # every series fits, and the panel's page does not
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    panel(models=["hs"])
    before = files()
    command = ("run", "data", "--out", "out", "--overwrite", *WORDS, "models=[mhs]")
    with started(*command, "workers.jobs=1", preexec_fn=limit) as process:
        _, errors = process.communicate(timeout=300)
    assert (process.returncode, "Traceback" in errors) == (2, False)
    assert "File too large" in errors
    assert files() == before
    assert json.loads(Path("out/.pending/series/b/manifest.json").read_bytes())["kind"] == "run"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_panel_that_an_earlier_release_began_keeps_its_network(monkeypatch, version):
    stored = Path(__file__).parents[2] / "fixtures" / version / "run"
    shutil.copytree(stored, "out/series/a")
    Path("out/.unfinished").touch()
    studied = []

    def stop(reading, settings, folder):
        studied.append(settings.network)
        raise KeyboardInterrupt

    monkeypatch.setattr("dlrisk.workflows.batch.jobs.run_study", stop)
    for _ in range(2):  # the second time, the earlier release's series has been replaced
        with pytest.raises(KeyboardInterrupt):
            panel(network={"correction": 0.01})
        shutil.rmtree("out/series/a", ignore_errors=True)
    released = dlrisk.read_results(stored).config["network"]
    assert studied[0] == studied[1]
    assert (studied[0].weights, studied[0].correction) == ("auto", 0.01)
    assert (studied[0].simulated, studied[0].every_day, studied[0].head) == (0, False, "pareto")
    for key in ("activations", "inputs", "learning_rate"):
        assert studied[0].plain()[key] == released[key]

import importlib.util
import os
import subprocess
import sys
from types import ModuleType

import numba
import pytest

from dlrisk.volatility.kernels.compiling import entry_point
from dlrisk.volatility.rolling import fit_window
from dlrisk.volatility.spec import GarchSpec
from tests.simulated import garch_returns


def run(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True).split()


def test_a_second_process_neither_compiles_nor_imports_arch():
    fit_window(garch_returns(100).to_numpy(), GarchSpec())
    code = """
import sys, numpy
from dlrisk.volatility.kernels.loops import fit_windows
from dlrisk.volatility.rolling import GarchSpec, fit_window
fit_window(numpy.sin(numpy.arange(100)), GarchSpec(variance="egarch", law="t"))
print(len(fit_windows.stats.cache_hits), len(fit_windows.stats.cache_misses))
print("arch" in sys.modules, "scipy.stats" in sys.modules)
"""
    assert run(code) == ["1", "0", "False", "False"]


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    code = """
import numpy
from dlrisk.volatility.kernels import layout
from dlrisk.volatility.kernels import loops
from dlrisk.volatility.parameters import GarchSpec, describe
fits, shocks, returns = numpy.zeros(1, layout.FIT), numpy.zeros((1, 2)), numpy.array([3.0, -3.0])
fits["theta"][0, [layout.OMEGA, layout.DELTA]] = 4, 2
days, work = numpy.array([2]), layout.work_array(2)
problem, regressors = describe(GarchSpec()), numpy.empty((2, 0))
loops.filter_windows(problem, returns, regressors, days, 2, fits, work, shocks)
print(loops.filter_windows.stats.cache_path, *shocks[0].round(9))
"""
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "folder"),
    }
    assert run(code, **nowhere) == ["None", "1.5", "-1.5"]


def compiled_anew(folder):
    """What a small kernel gives when it is next loaded, and whether that took a compilation."""
    path = folder / "small.py"
    if not path.exists():
        path.write_text("def double(x):\n    return 2 * x\n", encoding="utf-8")
    module = importlib.util.module_from_spec(importlib.util.spec_from_file_location("small", path))
    module.__spec__.loader.exec_module(module)
    kernel = entry_point(module.double)
    assert kernel(1.5) == 3
    return bool(kernel.stats.cache_misses)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))
    monkeypatch.setitem(sys.modules, "small", ModuleType("small"))
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[: len(data) // 3] + bytes(100) + data[len(data) // 3 + 100 :],
    ],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_damaged_cache_costs_one_compilation(folder, suffix, damage):
    assert compiled_anew(folder)
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiled_anew(folder), compiled_anew(folder)] == [True, False]


def test_an_index_that_can_be_neither_read_nor_replaced_costs_only_time(folder):
    compiled_anew(folder)
    (path,) = folder.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert compiled_anew(folder)


def test_a_full_disk_costs_only_time(tmp_path):
    pytest.importorskip("resource")
    (tmp_path / "small.py").write_text("def double(x):\n    return 2 * x\n", encoding="utf-8")
    code = f"""
import resource, sys
sys.path.insert(0, {str(tmp_path)!r})
from dlrisk.volatility.kernels.compiling import entry_point
from small import double
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
print(entry_point(double)(1.5))
"""
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path / "numba")) == ["3.0"]

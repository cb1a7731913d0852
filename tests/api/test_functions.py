"""`import dlrisk` has every command, with its keys and a docstring whose example runs."""

import doctest
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dlrisk
from dlrisk import DlriskError
from dlrisk.cli.main import COMMANDS
from tests.simulated import garch_returns, write_prices

FUNCTIONS = [name for name in dlrisk.__all__ if name.islower()]
RETURNS = garch_returns(700)
QUICK = {"models": ["hs"], "network": "none", "levels": [0.99], "backtests": {"tests": ["kupiec"]}}


def test_every_command_is_a_function():
    assert [name for name in COMMANDS if not inspect.isfunction(getattr(dlrisk, name, None))] == []


def test_no_subpackage_hides_a_public_name():
    subpackages = {module.name for module in pkgutil.iter_modules(dlrisk.__path__)}
    assert not subpackages & set(dlrisk.__all__)


@pytest.mark.slow
def test_importing_dlrisk_loads_no_library():
    code = "import sys, dlrisk; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(dlrisk.__file__).parents[1])


def test_jupyter_finds_the_keys_in_the_signature():
    assert {"source", "rivals", "window"} <= set(inspect.signature(dlrisk.run).parameters)


def test_help_gives_the_keys_with_their_defaults_and_meanings():
    assert "window=500: returns in each estimation window" in inspect.getdoc(dlrisk.tune)
    assert "weekends=keep: " in inspect.getdoc(dlrisk.read_returns)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_each_parameter_the_result_and_an_example(name):
    function = getattr(dlrisk, name)
    text = inspect.getdoc(function)
    arguments, returns, _ = text.partition("\nReturns:\n")
    written = inspect.getargs(function.__code__)
    expected = {*written.args, written.varargs, written.varkw} - {None}
    assert set(re.findall(r"^    \**(\w+): ", arguments, re.MULTILINE)) == expected
    assert returns
    assert f"dlrisk.{name}(" in text.partition("\nExamples:\n")[2]


# The example of load_network needs a run with a user's body, which test_own_parts.py has.
@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "load_network"])
def test_a_docstrings_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would take most of the time
    returns = garch_returns(1300)
    write_prices(tmp_path / "prices.csv", returns)
    text = inspect.getdoc(getattr(dlrisk, name))
    if "runs/mine" in text:
        dlrisk.run(returns, "runs/mine", **QUICK)
    prices = 100 * np.exp(pd.DataFrame({"AAPL": returns, "KO": garch_returns(1300, 1)}).cumsum())
    names = {"dlrisk": dlrisk, "pd": pd, "returns": returns, "prices": prices}
    names["vix"] = returns.abs().ewm(span=20).mean().rename("vix")
    examples = doctest.DocTestParser().get_examples(text)
    assert examples
    for example in examples:
        exec(example.source, names)


def test_inspect_describes_a_series_in_percent():
    found = dlrisk.inspect(RETURNS, lags=5)
    statistic = found.tables["tests"].query("test == 'jarque_bera'")["statistic"].item()
    assert statistic == pytest.approx(stats.jarque_bera(RETURNS).statistic)
    assert (found.facts["data"]["rows"], found.facts["unit"]) == (700, "percent")
    assert "Read 700 returns" in found._repr_html_()


def test_models_lists_the_params_of_one():
    assert dlrisk.models("whs").set_index("param").loc["decay", "default"] == 0.99
    with pytest.raises(DlriskError, match="Did you mean 'caviar'"):
        dlrisk.models("cavair")


def test_backtest_takes_what_the_command_takes(tmp_path):
    run = dlrisk.run(RETURNS, tmp_path / "run", tail="upper", **QUICK)
    table = run.tables["forecasts"]
    expected = dlrisk.backtest(table, tests=["kupiec"])
    elsewhere = pd.DataFrame(
        {"ret": table["return"].to_numpy(), "q": -table["var"].to_numpy()}, table["date"]
    )
    foreign = {"levels": 0.99, "columns": {"return": "ret", "var": "q"}}
    for found in (
        dlrisk.backtest(run.folder, tests=["kupiec"]),
        dlrisk.backtest(elsewhere, backtests={"tests": ["kupiec"]}, **foreign),
        dlrisk.backtest(elsewhere, out=tmp_path / "stored", tests=["kupiec"], **foreign),
    ):
        assert list(found["p_value"]) == pytest.approx(list(expected["p_value"]))
    assert "ranking" in dlrisk.read_results(tmp_path / "stored").tables
    with pytest.raises(DlriskError, match="not Series"):
        dlrisk.backtest(RETURNS)


def test_report_writes_the_page_again(tmp_path):
    run = dlrisk.run(RETURNS, tmp_path / "run", **QUICK)
    (run.folder / "report.html").unlink()
    assert dlrisk.report(run) == run.folder / "report.html"
    assert (run.folder / "report.html").is_file()
    with pytest.raises(DlriskError, match="stored results"):
        dlrisk.report(dlrisk.inspect(RETURNS))

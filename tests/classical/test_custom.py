import re
import sys
from pathlib import Path

import numpy as np
import pytest

import dlrisk
from dlrisk.classical.base import Model
from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Schedule
from tests.simulated import garch_returns

RETURNS = garch_returns(110).to_numpy()
EXAMPLES = re.findall(
    r"```python\n(.*?)```",
    (Path(__file__).parents[2] / "docs" / "own-model.md").read_text(encoding="utf-8"),
    re.DOTALL,
)


class Answering(Model):
    def __init__(self, answer):
        self.answer = answer

    def var_es(self, returns, level):
        return self.answer(returns)


def run(*models, horizon=1, **options):
    schedule = Schedule(window=100, horizon=horizon)
    return forecast_models(RETURNS, models, [0.99], schedule, **options)


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    (tmp_path / "my_models.py").write_text(EXAMPLES[0], encoding="utf-8")
    (tmp_path / "my_broken.py").write_text("import a_missing_package", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    sys.modules.pop("my_models", None)


def test_the_documented_class_runs_from_the_current_folder(own_folder):
    made = run({"_target_": "my_models.Laplace", "params": {"days": 50}})
    scale = abs(RETURNS[-50:]).mean()
    assert made["Laplace"].var[-1, 0] == pytest.approx(scale * np.log(50))
    assert str(own_folder) not in sys.path


def test_the_documented_class_on_a_shared_filter():
    names = {"dlrisk": dlrisk, "returns": garch_returns(510)}
    exec(EXAMPLES[-1], names)
    made = run(names["GarchLaplace"](), "gjr-t")
    assert made["GarchLaplace"].var[:, 0] == pytest.approx(
        made["gjr-t"].sigma * np.log(50) / np.sqrt(2)
    )


def test_an_instance_sees_one_window_and_cannot_spoil_the_returns():
    def worst(window):
        window.sort()
        return -window[0], -window[0]

    made = run(Answering(worst), "hs", "mean")
    assert (made["Answering"].var == made["hs"].var).all()
    assert (made["mean"].var == made["hs"].var).all()


def test_it_is_never_cached_and_scales_by_the_square_root(tmp_path):
    for value in (1.0, 2.0):
        made = run(Answering(lambda _, value=value: (value, value)), horizon=4, cache=tmp_path)
        assert (made["Answering"].var == 2 * value).all()
    assert "square root" in made["Answering"].note


def test_parsing_a_target_imports_nothing(own_folder):
    ModelSpec.parse({"_target_": "my_models.Laplace"})
    assert "my_models" not in sys.modules


class Short(Model):
    def forecast(self, task):
        return Forecast(task.start, task.levels, np.ones((10, 1)), np.ones((10, 1)))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Answering(lambda _: (np.nan, 1)), "after 100 returns. Both must be finite"),
        (Answering(lambda _: (-0.02, -0.03)), "Both are losses"),
        (Answering(lambda _: 0.02), "must return two numbers"),
        (Answering(lambda _: 1 / 0), r"failed \(test_custom.py, line \d+\) with ZeroDivisionError"),
        (Short(), r"\(11, 1\), not \(10, 1\)"),
        (Model(), "needs a method var_es"),
        (Short, r"Pass an instance of the model: Short\(\)"),
        ({"_target_": "Laplace"}, "module.Class"),
        ({"_target_": "nowhere.Laplace"}, "No module nowhere"),
        ({"_target_": "my_models.Laplase"}, "Did you mean 'Laplace'"),
        ({"_target_": "my_broken.A"}, r"my_broken.py, line 1.*a_missing_package"),
        ({"_target_": "collections.Counter"}, "subclass of dlrisk.Model"),
        ({"_target_": "my_models.Laplace", "params": {"day": 1}}, "keyword argument 'day'"),
    ],
)
def test_a_mistake_gets_one_line(own_folder, model, message):
    with pytest.raises(DlriskError, match=message) as caught:
        run(model)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("es", "message"), [(None, "gave no es"), (np.ones(3), r"Its es should .*, not \(3,\)")]
)
def test_a_forecast_without_a_proper_es_is_told_so(es, message):
    class OnlyVar(dlrisk.Model):
        def forecast(self, task):
            return dlrisk.Forecast(task.start, task.levels, np.ones((len(task.days), 1)), es)

    returns = np.random.default_rng(0).normal(0, 0.01, 150)
    with pytest.raises(dlrisk.DlriskError, match=message):
        dlrisk.forecast(returns, [OnlyVar()], 0.99, 100)

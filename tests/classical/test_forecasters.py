import json

import numpy as np
import pytest

from dlrisk.classical import registry
from dlrisk.classical.forecasters import first_day, forecast_models
from dlrisk.classical.spec import ModelSpecs
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Schedule
from dlrisk.core.settings import Settings
from dlrisk.study.learners import LEARNERS
from dlrisk.volatility import rolling
from tests.classical.helpers import NAMED
from tests.simulated import garch_returns

RETURNS = garch_returns(230).to_numpy()
SCHEDULE = Schedule(window=200)


class Study(Settings):
    models: ModelSpecs


def run(models, schedule=SCHEDULE, **options):
    return forecast_models(RETURNS, models, [0.975], schedule, **options)


@pytest.fixture
def fitted(monkeypatch):
    names, roll = [], rolling.roll
    monkeypatch.setattr(rolling, "roll", lambda *given: names.append(given[1].name) or roll(*given))
    return names


def test_a_shared_filter_is_fitted_once_and_threads_change_nothing(fitted):
    models = ["fhs", "evt-hhs", "gjr-t", "garch-normal", "garch-gpd"]
    threaded = run(models, threads=3)
    assert sorted(fitted) == ["garch-normal", "gjr-t"]
    assert list(threaded) == models
    assert all((each.es == threaded[label].es).all() for label, each in run(models).items())


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_cache_gives_the_same_forecasts_without_a_fit(fitted, tmp_path, caplog, horizon):
    models, schedule = ["evt-hhs", "t", "normal-mc", "expar-hhs"], SCHEDULE.replace(horizon=horizon)
    first = run(models, schedule, cache=tmp_path)
    fitted.clear()
    for label, again in run(models, schedule, cache=tmp_path).items():
        assert (again.es == first[label].es).all()
        pits = [
            each.distribution.cdf(again.days[:-1], RETURNS[200:]) for each in (again, first[label])
        ]
        assert (pits[0] == pits[1]).all()
    assert not fitted
    assert not caplog.records


def test_the_cache_tells_params_apart(tmp_path):
    fat, thin = (run([{"name": "t", "params": {"nu": nu}}], cache=tmp_path)["t"] for nu in (4, 40))
    assert (fat.es > thin.es).all()


def test_all_models_start_after_the_longest_window():
    models = [
        {"name": "hs", "label": f"hs{days}", "params": {"window": days}} for days in (50, 210)
    ]
    made = run(["hs", *models])
    assert {each.start for each in made.values()} == {first_day(models, SCHEDULE)} == {210}
    assert (made["hs50"].var == run(["hs"], Schedule(window=50))["hs"].since(210).var).all()
    assert first_day(models[:1], SCHEDULE) == 200


def test_specs_survive_a_stored_configuration():
    models = [
        "hs",
        {"name": "fhs", "label": "ž", "params": {"filter": "garch-t"}},
        {"_target_": "a.B"},
    ]
    study = Study.parse({"models": models})
    assert [spec.label for spec in study.models] == ["hs", "ž", "B"]
    assert Study.parse(json.loads(json.dumps(study.plain()))) == study
    assert Study.parse({"models": "hs"}).models == study.models[:1]
    assert [spec.replace(label="x").label for spec in study.models] == ["x"] * 3


@pytest.mark.parametrize(
    ("models", "message"),
    [
        (["gjr_t"], "Unknown model 'gjr_t'. Did you mean 'gjr-t'"),
        (["HS"], "Did you mean 'hs'"),
        (["riskmetrics"], "`dlrisk models` lists them"),
        ([{"name": "whs", "params": {"decai": 0.9}}], "Did you mean 'decay'"),
        ([{"name": "whs", "params": {"decay": 2}}], "Model whs: decay=2 is not valid"),
        ([{"name": "hs", "windw": 250}], "Did you mean 'window'"),
        ([{"name": "hs", "params": 250}], "params=250 is not valid"),
        ([{"name": "hs", "instance": 1}], "instance=1 is not valid"),
        ([{"name": ["hs"]}], "name=.* is not valid"),
        ([{"name": "fhs", "params": {"filter": "gjr-tt"}}], "Did you mean 'gjr-t'"),
        ([{"name": "fhs", "params": {"criterion": "aic"}}], "filter=best"),
        ([{"name": "gjr-t", "params": {"filter": "garch-t"}}], "The name gjr-t sets filter"),
        ([{"name": "gjr-t", "params": {"p": 0}}], "p=0 is not valid"),
        ([{"name": "gjr-ged", "params": {"unscaled_t_es": True}}], "t errors"),
        ([{"label": "x"}], "needs a name"),
        ([3], "3 is not a model"),
        (["hs", "hs"], "2 models are labelled 'hs'"),
        ([{"name": "hs", "label": "mean"}], "kept for the average"),
        ([{"name": "hs", "label": "a\nb"}], "unprintable"),
        ([], "Name a model"),
        (["mean"], "no combination"),
        (["hs", {"name": "median", "params": {"of": ["hss"]}}], "Did you mean 'hs'"),
    ],
)
def test_a_mistake_in_the_models_names_its_cure(models, message):
    with pytest.raises(DlriskError, match=message):
        Study.parse({"models": models})


def test_params_may_stand_beside_the_name():
    beside, inside = {"name": "hs", "window": 250}, {"name": "hs", "params": {"window": 250}}
    assert Study.parse({"models": [beside]}) == Study.parse({"models": [inside]})


@pytest.mark.parametrize(
    ("returns", "message"),
    [(RETURNS[:199], "199 returns, too few"), (np.r_[RETURNS, np.nan], "finite numbers")],
)
def test_unusable_returns(returns, message):
    with pytest.raises(DlriskError, match=message):
        forecast_models(returns, ["hs"], [0.99], SCHEDULE)


def test_the_command_lists_every_model_and_part(cli):
    lines = cli("models").out.splitlines()
    parts = {part for name in set(registry.MODELS) - set(NAMED) for part in name.rsplit("-", 1)}
    listed = {line.split()[0] for line in lines if line.startswith("  ")}
    assert listed == {*NAMED, *LEARNERS, *(part.removeprefix("ar1-") for part in parts)}
    assert max(map(len, lines)) <= 100


def test_the_command_describes_params(cli):
    assert "Choices: gpd, hill." in cli("models", "pot").out
    assert json.loads(cli("models", "hhs", "--json").out)["params"]["filter"] == "ar1-gjr-t"
    assert [each["name"] for each in json.loads(cli("models", "--json").out)] == [*registry.MODELS]
    assert cli("models", "caviarr").status == 2
    for entry in registry.MODELS.values():
        assert all(field.description for field in entry.kind.model_fields.values())

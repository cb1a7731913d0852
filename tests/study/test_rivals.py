import pandas as pd
import pytest
from omegaconf import OmegaConf

import dlrisk
from dlrisk import DlriskError
from dlrisk.study.settings import RunSettings
from tests.simulated import garch_returns, write_prices

RETURNS = garch_returns(800)
QUICK = ("levels=[0.975]", "refit=50", "backtests.tests=[kupiec]")


def risk(results, model):
    return results.tables["forecasts"].query("model == @model").set_index("date")[["var", "es"]]


@pytest.mark.slow
def test_rivals_are_ranked_and_leave_the_pretrained_network_as_it_is(cli, tmp_path):
    write_prices(tmp_path / "prices.csv", RETURNS)
    rivals = "rivals=[caviar,{name: gru, label: small, params: {width: 8, lookback: 5}},median]"
    assert cli("run", "prices.csv", rivals, *QUICK, "--out", "with").status == 0
    assert cli("run", "prices.csv", *QUICK, "--out", "without").status == 0
    assert cli("run", "--config", "with/config.yaml", "--out", "again").status == 0
    rivalled, alone, again = map(dlrisk.read_results, ("with", "without", "again"))

    ranking = rivalled.tables["ranking"]
    assert {"dmlp", "caviar", "small", "median", "mean"} < set(ranking["model"])
    assert set(ranking["days"]) == {90}
    assert rivalled.facts["network"]["origin"] == "pretrained"
    for model in ("dmlp", "mean"):
        pd.testing.assert_frame_equal(risk(rivalled, model), risk(alone, model).tail(90))
    pd.testing.assert_frame_equal(again.tables["forecasts"], rivalled.tables["forecasts"])
    assert rivalled.config["network"]["weights"] == rivalled.facts["network"]["weights"]
    assert dlrisk.load_network("with/networks/small.pt").settings.width == 8
    assert any("design was chosen" in sentence for sentence in rivalled.facts["verdict"])


def test_python_forecasts_several_labelled_networks_from_omegaconf_containers():
    small = {"name": "lstm", "label": "q", "params": {"epochs": 1, "days": 5}}
    models = OmegaConf.create(["hs", small, {**small, "label": "r"}])
    table = dlrisk.forecast_next(RETURNS, models, levels=OmegaConf.create([0.99]))
    assert list(table["model"]) == ["hs", "q", "r"]
    assert table["var"].iloc[1] == table["var"].iloc[2]


def test_a_rival_that_diverges_costs_only_itself(tmp_path):
    wild = {"name": "gru", "optimizer": "sgd", "learning_rate": 1e12, "gradient_clip": None}
    keys = {"models": ["hs"], "window": 100, "network": "none", "levels": [0.975]}
    keys["rivals"] = [wild | {"epochs": 1, "members": 1, "width": 4, "days": 2}]
    results = dlrisk.run(RETURNS, tmp_path / "a", **keys)
    assert set(results.tables["ranking"]["model"]) == {"hs", "mean"}
    assert "gru was left out. Training diverged" in results.facts["notices"][0]
    with pytest.raises(DlriskError, match="diverged"):
        dlrisk.run(RETURNS, tmp_path / "b", focus="gru", **keys)


def test_a_changed_network_can_face_the_default_one():
    settings = RunSettings.parse({"network": {"width": 8}, "rivals": ["dmlp"]})
    assert list(settings.networks) == ["dmlp", "dmlp-default"]
    assert settings.networks["dmlp-default"] == RunSettings().network


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"network": ["dmlp", "gru"]}, "rivals"),
        ({"models": ["hs", "gru"]}, "rivals"),
        ({"rivals": ["dmlp"]}, "its own label"),
        ({"rivals": ["lsmt"]}, "Did you mean 'lstm'"),
        ({"rivals": [{"name": "gru", "widht": 8}]}, "Did you mean 'width'"),
        ({"test": {"end": 2015}}, "Set data.end=2015"),
        ({"rivals": [{"name": "gru", "params": {"widht": 8}}]}, "gru: .*Did you mean 'width'"),
        ({"rivals": [{"name": "hs", "params": {"window": 100}}]}, "2 models are labelled"),
    ],
)
def test_a_mistake_names_its_cure(values, message):
    with pytest.raises(DlriskError, match=message):
        RunSettings.parse(values)

"""Networks trained on the series itself."""

import numpy as np
import pandas as pd
import pytest
import torch

from dlrisk.classical.families.combinations import average
from dlrisk.core.errors import DlriskError
from dlrisk.network.architectures.separate import CROSSED
from dlrisk.network.prediction import predict
from dlrisk.network.trained import load_network
from dlrisk.network.training.train import train
from tests.network.studies import CPU, LEVELS, base_of, run, small
from tests.simulated import garch_returns

RETURNS = garch_returns(800)
NAMES = ["dmlp", "gru", "thesis"]


@pytest.mark.parametrize(
    ("settings", "horizon"),
    [(small(patience=1), 1), (small("gru"), 1), (small("thesis"), 1), (small(retrain=60), 5)],
)
def test_no_forecast_depends_on_its_future(settings, horizon):
    def forecast(returns):
        return run(base_of(returns, horizon=horizon), settings, test_start=600).forecast

    whole = forecast(RETURNS)
    changed = forecast(RETURNS.where(np.arange(800) < 600, -3 * RETURNS))
    cut = forecast(RETURNS.iloc[:690])
    np.testing.assert_array_equal(changed.es[0], whole.es[0])
    assert not np.array_equal(changed.es, whole.es)
    np.testing.assert_array_equal(cut.var, whole.var[:91])
    np.testing.assert_array_equal(cut.es, whole.es[:91])


@pytest.mark.parametrize("name", NAMES)
def test_the_unit_does_not_matter(name):
    fractions, percent = (run(base_of(RETURNS * k), small(name)).forecast for k in (1, 100))
    np.testing.assert_allclose(percent.var, 100 * fractions.var, rtol=1e-5)
    np.testing.assert_allclose(percent.es, 100 * fractions.es, rtol=1e-5)


@pytest.mark.parametrize("name", NAMES)
def test_the_seed_decides_and_the_global_generator_is_left_alone(name):
    state = torch.get_rng_state()
    first, again, other = (
        run(base_of(RETURNS, seed=k), small(name, dropout=0.2)).forecast.var for k in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    assert torch.equal(state, torch.get_rng_state())


def test_the_test_period_is_the_last_30_percent(capfd):
    made = run(base_of(RETURNS), small(weights="scratch"))
    assert made.forecast.start == 800 - 165
    assert (made.facts.origin, made.facts.notices) == ("scratch", [])
    assert (made.forecast.es > made.forecast.var).all()
    weights = made.prediction.weights.set_index("date")
    assert list(weights) == ["hs", "mhs"] and weights.index.equals(RETURNS.index[635:])
    assert weights.sum(axis=1).to_numpy() == pytest.approx(1)
    assert made.history.shape == (4, 4)
    assert capfd.readouterr() == ("", "")


def test_walking_forward_changes_nothing_before_the_first_retraining():
    once, walked = (
        run(base_of(RETURNS), small(retrain=retrain), test_start=600) for retrain in (None, 150)
    )
    np.testing.assert_array_equal(once.forecast.var[:150], walked.forecast.var[:150])
    assert (once.forecast.var[150:] != walked.forecast.var[150:]).all()
    assert "2 times" in walked.facts.summary


def test_thesis_learns_the_mean_as_printed_and_says_so():
    made = run(base_of(RETURNS), small("thesis", epochs=20))
    hits = -RETURNS.to_numpy()[made.forecast.start :, None] > made.forecast.var[:-1]
    assert hits.mean() > 0.2
    assert "175 days" in made.facts.summary
    assert "learns the mean" in made.facts.notices[0]
    crossed = made.forecast.fallback == CROSSED
    assert crossed.any() and (made.forecast.es >= made.forecast.var).all()
    np.testing.assert_array_equal(crossed, (made.forecast.es == made.forecast.var).any(axis=1))
    assert f"on {crossed[:-1].sum()} days" in made.facts.notices[1]


def test_thesis_can_learn_the_consensus():
    base = base_of(RETURNS)
    settings = small("thesis", target="consensus", epochs=30, learning_rate=0.03, lookback=2)
    network = train([base], LEVELS, settings, CPU).network
    forecast = predict(network, base, LEVELS, [550], correction=0.0).forecast
    consensus = average(base.forecasts.values()).since(550)
    for learnt, target in ((forecast.var, consensus.var), (forecast.es, consensus.es)):
        assert np.std((learnt - target)[:175]) < 0.25 * np.std(target[:175], axis=0).min()
        assert learnt[:175].mean(axis=0) == pytest.approx(target[:175].mean(axis=0), rel=0.03)


@pytest.mark.parametrize("loss", ["pinball", "fz0"])
def test_thesis_learns_a_tail_from_a_tail_loss(loss):
    returns = pd.Series(np.random.default_rng(0).standard_normal(1500))
    settings = small("thesis", loss=loss, epochs=8, span=None, learning_rate=0.02)
    forecast = run(base_of(returns, levels=(0.9,)), settings, levels=(0.9,)).forecast
    assert forecast.var.mean() == pytest.approx(1.282, rel=0.15)
    assert forecast.es.mean() == pytest.approx(1.755, rel=0.15)


@pytest.mark.parametrize("name", NAMES)
def test_a_finished_run_is_reused_on_newer_data(name, tmp_path):
    old = run(base_of(RETURNS.iloc[:700]), small(name), folder=tmp_path)
    new = run(base_of(RETURNS), small(name, weights=tmp_path))
    assert new.facts.origin == "checkpoint"
    assert new.forecast.start == old.forecast.start
    np.testing.assert_array_equal(new.forecast.es[: len(old.forecast.es)], old.forecast.es)
    assert torch.load(tmp_path / "network.pt", weights_only=True)["format_version"] == 3


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    run(base_of(RETURNS), small(), folder=folder)
    return folder / "network.pt"


@pytest.mark.parametrize(
    ("study", "changes", "test_start", "cause"),
    [
        ({"window": 300}, {}, None, "window=250"),
        ({"models": ["hs"]}, {}, None, "base models hs, mhs"),
        ({}, {"name": "gru"}, None, "network=dmlp"),
        ({}, {"width": 9}, None, "network.width=8"),
        ({}, {}, 634, "have seen data up to 2014-06-06"),
    ],
)
def test_named_weights_that_do_not_fit_are_an_error(saved, study, changes, test_start, cause):
    with pytest.raises(DlriskError, match=cause):
        run(base_of(RETURNS, **study), small(weights=saved, **changes), test_start=test_start)


def test_labels_and_order_of_the_models_do_not_matter(saved):
    renamed = base_of(RETURNS, models=[{"name": "mhs", "label": "A"}, "hs"])
    same, other = (run(base, small(weights=saved)) for base in (base_of(RETURNS), renamed))
    np.testing.assert_array_equal(same.forecast.var, other.forecast.var)
    assert other.prediction.weights["A"].equals(same.prediction.weights["mhs"])


def test_undated_reuse_skips_the_training_rows_and_says_what_it_cannot_show(tmp_path):
    base = base_of(RETURNS.reset_index(drop=True))
    run(base, small(weights="scratch"), folder=tmp_path)
    reused = run(base, small(weights=tmp_path))
    assert reused.forecast.start == 635 and "nothing shows" in reused.facts.notices[0]


class RunsWhenUnpickled:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_only_a_saved_network_loads(saved, tmp_path):
    path, marker = tmp_path / "file.pt", tmp_path / "ran"
    with pytest.raises(DlriskError, match="no network at"):
        load_network(path)
    with pytest.raises(DlriskError, match=r"holds no network\.pt"):
        load_network(tmp_path)
    path.write_bytes(saved.read_bytes()[:2000])
    with pytest.raises(DlriskError, match="damaged"):
        load_network(path)
    torch.save({"format_version": 1, "settings": RunsWhenUnpickled(marker)}, path)
    with pytest.raises(DlriskError, match="no network saved by dlrisk"):
        load_network(path)
    assert not marker.exists()
    torch.save({"format_version": 99}, path)
    with pytest.raises(DlriskError, match="Upgrade"):
        load_network(path)


def test_too_few_days_are_refused():
    with pytest.raises(DlriskError, match="needs at least 50"):
        run(base_of(RETURNS.iloc[:300]), small())

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import integrate, stats

import dlrisk
from dlrisk import DlriskError
from dlrisk.network import chronos
from dlrisk.stats.pareto import ParetoFit
from tests.simulated import garch_returns

TINY = "amazon/chronos-bolt-tiny"
RETURNS = garch_returns(500)
KEYS = {"base_models": ["hs"], "window": 100, "levels": [0.9, 0.99]}


@pytest.mark.parametrize("rarest", [[], [0.01, 0.05]])
def test_the_quantiles_of_a_pareto_law_give_its_var_and_es(rarest):
    law, levels = stats.genpareto(0.2, -1, 0.7), (0.85, 0.975, 0.995)
    tail = ParetoFit(law.isf(0.1), 0.1, 0.2, 0.7 + 0.2 * (law.isf(0.1) + 1))
    probabilities = np.r_[rarest, np.arange(1, 10) / 10]
    losses = 0.5 + 3 * law.isf(probabilities)[None]
    var, es = chronos.var_es(losses, probabilities, levels, tail, law.median())
    means = [integrate.quad(law.ppf, level, 1)[0] / (1 - level) for level in levels]
    np.testing.assert_allclose(var[0], 0.5 + 3 * law.ppf(levels))
    np.testing.assert_allclose(es[0], 0.5 + 3 * np.array(means), rtol=1e-6)


def test_a_context_ends_the_day_before_and_sums_whole_horizons():
    contexts = chronos.past_returns(np.arange(1.0, 9), np.array([5, 8]), horizon=2, count=3)
    np.testing.assert_array_equal(contexts, [[np.nan, 2 + 3, 4 + 5], [3 + 4, 5 + 6, 7 + 8]])


class Historical:
    """Stands in for a pipeline: the sample quantiles of the context."""

    quantiles = (0.01, 0.1, 0.5, 0.9)
    model = torch.nn.Linear(1, 1)

    def __init__(self):
        self.calls = []

    def predict(self, inputs, cross_learning=True): ...

    def predict_quantiles(self, inputs, prediction_length, quantile_levels, cross_learning):
        assert not cross_learning
        self.calls.append(len(inputs))
        return [each.quantile(torch.tensor(quantile_levels))[None, None] for each in inputs], None


def test_test_days_alone_are_forecast_in_batches_and_cached(tmp_path, monkeypatch):
    pipeline = Historical()
    monkeypatch.setattr(chronos, "load_pipeline", lambda _: pipeline)
    calls = pipeline.calls
    model = {"name": "chronos", "context": 80, "batch_size": 100}
    table = dlrisk.forecast(RETURNS, [model], cache=True, **KEYS).query("level == 0.99")
    expected = -RETURNS.rolling(80).quantile(0.01).shift()[-120:]
    np.testing.assert_allclose(table["var"], expected, rtol=1e-4)
    assert calls == [20, 100, 1]
    results = dlrisk.run(
        RETURNS, tmp_path, rivals=[model], models=["hs"], window=100, network="none"
    )
    assert calls == [20, 100, 1]
    assert "may overlap the test period" in (results.folder / "report.html").read_text("utf-8")


def test_without_the_extra_the_error_gives_the_command(monkeypatch):
    monkeypatch.setattr(chronos, "find_spec", lambda _: None)
    with pytest.raises(DlriskError, match=r'pip install "dlrisk\[chronos\]"'):
        dlrisk.forecast(RETURNS, ["chronos"], **KEYS)


@pytest.mark.slow
def test_the_real_model_gives_its_own_quantile_from_earlier_days_alone(tmp_path):
    library, hub = pytest.importorskip("chronos"), pytest.importorskip("huggingface_hub")
    try:
        folder = hub.snapshot_download(TINY)
    except Exception as error:
        pytest.skip(f"{TINY} cannot be downloaded from Hugging Face: {type(error).__name__}")
    table = dlrisk.forecast(RETURNS, [{"name": "chronos", "model": TINY}], **KEYS)
    pipeline = library.BaseChronosPipeline.from_pretrained(folder)
    before = torch.tensor(RETURNS.to_numpy()[:-1], dtype=torch.float32)
    own = pipeline.predict_quantiles([before], 1, [0.1])[0].item()
    assert table.query("level == 0.9")["var"].iloc[-1] == pytest.approx(-own, rel=0.02)
    assert 0.03 < table.query("level == 0.9").eval("-`return` > var").mean() < 0.25

    shaken = pd.concat([RETURNS[:450], -5 * RETURNS[450:]])
    again = dlrisk.forecast(shaken, [{"name": "chronos", "model": folder}], **KEYS)
    same = np.isclose(again["var"], table["var"], rtol=1e-5)
    assert same[table["date"] <= RETURNS.index[450]].all() and not same[-1]
    with pytest.raises(DlriskError, match="could not be loaded"):
        dlrisk.forecast(RETURNS, [{"name": "chronos", "model": str(tmp_path)}], **KEYS)

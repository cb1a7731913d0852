import numpy as np
import pandas as pd
import pytest

from dlrisk.stats.empirical import var_es
from tests.classical.helpers import forecast
from tests.simulated import garch_returns

RETURNS = garch_returns(410).to_numpy()


def test_each_forecast_comes_from_exactly_one_window():
    result = forecast(RETURNS, "hs", window=400)
    assert list(result.days) == list(range(400, 411))
    for row, day in enumerate(result.days):
        worst = np.sort(RETURNS[day - 400 : day])[:4]
        assert (result.var[row, 0], result.es[row, 0]) == pytest.approx((-worst[3], -worst.mean()))


def test_the_mirror_adds_the_gains_as_losses():
    result = forecast(RETURNS, "mhs", window=400)
    assert result.var[-1, 0] == np.sort(abs(RETURNS[10:]))[-8]


@pytest.mark.parametrize(("quantile", "level"), [("inverted_cdf", 0.975), ("weibull", 0.995)])
def test_the_bootstrap_is_the_mean_of_literal_resamples(quantile, level):
    window = RETURNS[:300]
    resamples = np.sort(np.random.default_rng(0).choice(window, (10_000, 300)))
    var = -np.quantile(resamples, 1 - level, axis=1, method=quantile)
    shares = np.clip(300 * (1 - level) - np.arange(300), 0, 1)
    es = -resamples @ shares / shares.sum()
    result = forecast(window, "bhs", [level], {"quantile": quantile}, window=300)
    assert result.var.item() == pytest.approx(var.mean(), abs=3 * var.std() / 100)
    assert result.es.item() == pytest.approx(es.mean(), abs=3 * es.std() / 100)


def test_age_weights_favour_the_latest_days():
    returns = np.r_[-0.05, np.zeros(48), -0.02]
    result = forecast(returns, "whs", [0.95], {"decay": 0.9}, window=50)
    oldest = 0.1 * 0.9**49 / (1 - 0.9**50)
    assert result.var.item() == 0.02
    assert result.es.item() == pytest.approx(0.02 + 0.03 * oldest / 0.05)


def test_the_pit_of_a_return_outside_the_sample_is_not_0_or_1():
    law = forecast(RETURNS[:99], "hs", window=99).distribution
    low, high = law.cdf(np.array([99, 99]), np.array([-0.1, 0.1]))
    assert 0 < low < 0.01
    assert 0.99 < high < 1


@pytest.mark.parametrize("model", ["hs", "mhs", "whs"])
def test_the_cdf_rises_through_ties_and_past_both_ends(model):
    law = forecast(RETURNS[:99].round(3), model, window=99).distribution
    values = law.cdf(np.full(241, 99), (np.arange(-120, 121) / 2000).round(4))
    assert (np.diff(values) > 0).all()


def test_the_pit_of_independent_returns_spreads_over_the_lowest_two_ranks():
    returns = np.random.default_rng(0).standard_t(8, 60_000)
    result = forecast(returns, "hs", window=100)
    pit = result.distribution.cdf(result.days[:-1], returns[100:])
    counts, _ = np.histogram(pit, 8, (0, 0.02))
    assert counts == pytest.approx(len(pit) / 400, rel=0.4)  # t(8) is not quite exponential


def test_days_may_come_in_any_order():
    law = forecast(RETURNS, "hs", window=100).distribution
    rng = np.random.default_rng(0)
    days, p = rng.integers(100, 411, 200), rng.uniform(0, 0.4, 200)
    expected = [-var_es(RETURNS[d - 100 : d], 1 - q)[0] for d, q in zip(days, p, strict=True)]
    assert list(law.quantile(days, p)) == expected


def test_a_level_beyond_the_window_is_declared():
    result = forecast(RETURNS, "hs", [0.99, 0.995], window=100)
    assert result.var[0, 1] == -RETURNS[:100].min()
    assert "100 scenarios do not reach 99.5%," in result.note
    assert forecast(RETURNS, "hs", [0.99], window=100).note == ""


def test_the_forecasts_of_the_esback_package(reference_data):
    table = pd.read_csv(reference_data / "benchmarks" / "esback_forecasts.csv")
    rules = {"quantile": "linear", "es": "mean"}
    result = forecast(table.r, "hs", [0.975], rules, window=250)
    assert -result.var[:-1, 0] == pytest.approx(table.q[250:], abs=1e-12)
    assert -result.es[:-1, 0] == pytest.approx(table.e[250:], abs=1e-12)
    early_hits = np.sum(table.r[:250] < table.q[:250])  # their windows are not in the file
    assert early_hits + np.sum(-table.r[250:] > result.var[:-1, 0]) == 155

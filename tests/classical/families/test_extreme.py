import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dlrisk.classical.thresholds import hill_table, mean_excess_table
from dlrisk.core.errors import DlriskError
from dlrisk.stats.pareto import ParetoFit, fit_gpd
from tests.classical.helpers import forecast

RETURNS = stats.t.rvs(4, scale=0.01, size=500, random_state=0)


def test_mcneils_fit_to_the_danish_fire_losses(reference_data):
    losses = pd.read_csv(reference_data / "benchmarks" / "danish_fire.csv").loss
    fit = fit_gpd(losses, 10)
    assert fit.share * len(losses) == pytest.approx(109)
    assert (fit.shape, fit.scale) == pytest.approx((0.497, 6.975), abs=1e-3)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.3, 1.5])
def test_the_pareto_fit_agrees_with_scipy(shape):
    excess = stats.genpareto.rvs(shape, scale=2, size=300, random_state=1)
    theirs, _, scale = stats.genpareto.fit(excess, floc=0)
    fit = fit_gpd(excess + 5, 5)
    assert (fit.shape, fit.scale) == pytest.approx((theirs, scale), abs=2e-3)


def test_the_measures_of_a_pareto_tail():
    law = stats.genpareto(0.25, loc=3, scale=2)
    var = law.isf(0.1)
    expected = (var, law.expect(lb=var, conditional=True))
    assert ParetoFit(3, 0.1, 0.25, 2).var_es(0.99) == pytest.approx(expected)
    assert ParetoFit(3, 0.1, 1.2, 2).var_es(0.99)[1] == np.inf


@pytest.mark.parametrize(("points", "used"), [(None, 50), (30, 30)])
def test_peaks_over_threshold(points, used):
    losses = np.sort(-RETURNS)[::-1]
    shape, _, scale = stats.genpareto.fit(100 * (losses[:used] - losses[used]), floc=0)
    var = losses[used] + scale / 100 / shape * ((5 / used) ** -shape - 1)
    result = forecast(RETURNS, "pot", params={"tail_points": points})
    assert result.var.item() == pytest.approx(var, rel=1e-4)


def test_hill():
    losses = np.sort(-RETURNS)[::-1]
    shape = np.log(losses[:25] / losses[25]).mean()
    result = forecast(RETURNS, "hill")
    assert result.var.item() == pytest.approx(losses[25] * (5 / 25) ** -shape)
    assert result.es.item() == pytest.approx(result.var.item() / (1 - shape))


@pytest.mark.parametrize(
    ("returns", "model", "fallback"),
    [
        (RETURNS + 0.1, "hill", "gpd tail"),
        (np.r_[np.zeros(497), -0.01, -0.02, -0.03], "pot", "exponential tail"),
        (-stats.pareto.rvs(0.5, size=500, random_state=0), "pot", "shape capped"),
    ],
)
def test_a_tail_that_cannot_be_fitted_is_declared(returns, model, fallback):
    result = forecast(returns, model, [0.995])
    assert result.fallback.item() == fallback
    assert result.var.item() < result.es.item() < np.inf


def test_block_maxima_recover_a_known_tail():
    law = stats.genextreme(-0.2, scale=0.01)
    result = forecast(-law.rvs(100_000, random_state=0), "gev", window=100_000)
    var = law.ppf(0.99)
    assert result.var.item() == pytest.approx(var, rel=0.02)
    assert result.es.item() == pytest.approx(law.expect(lb=var, conditional=True), rel=0.03)


def test_threshold_tables_of_an_exact_pareto_law():
    losses = stats.pareto.rvs(4, size=40_000, random_state=0)
    excess, hill = mean_excess_table(losses), hill_table(losses)
    assert excess.threshold.is_monotonic_increasing
    assert list(excess.tail_points) == [np.sum(losses > u) for u in excess.threshold]
    many = excess.tail_points > 100
    assert (abs(excess.mean_excess - excess.threshold / 3) < 3 * excess.std_error)[many].all()
    assert (abs(hill["shape"] - 0.25) < 3 * hill.std_error)[many].all()


@pytest.mark.parametrize("losses", [[], [1.0, 2.0], np.zeros(100)])
def test_threshold_tables_are_empty_without_a_tail(losses):
    assert mean_excess_table(losses).empty
    assert hill_table(losses).empty


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_gpd([1, 2, 3], 1), "Only 2 losses exceed 1"),
        (lambda: fit_gpd([np.nan], 1), "missing"),
        (lambda: forecast(RETURNS, "pot", params={"tail_points": 400}), "more than half"),
        (lambda: forecast(RETURNS, "gev", params={"block": 250}), "fewer than 10 blocks"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(DlriskError, match=message):
        call()


@pytest.mark.parametrize("model", ["pot", "evt-hhs", "garch-gpd"])
def test_a_loss_past_the_end_of_a_fitted_tail_has_a_positive_pit(model):
    result = forecast(np.random.default_rng(0).uniform(-0.01, 0.01, 500), model, [0.9999])
    losses = result.var.item() * np.array([1, 1.5, 3, 1000])
    pit = result.distribution.cdf(np.full(4, 500), -losses)
    assert pit[0] == pytest.approx(1e-4)
    assert (np.diff(pit) < 0).all()
    assert pit[-1] > 0


def test_the_pit_of_february_2007_is_positive():
    from arch.data import sp500

    returns = np.log(sp500.load()["Adj Close"]["2004":"2007-03"]).diff().to_numpy()[1:]
    result = forecast(returns, "evt-hhs")
    pit = np.sort(result.distribution.cdf(result.days[:-1], returns[500:]))
    assert 1e-12 < pit[0] < pit[1] < 1e-4

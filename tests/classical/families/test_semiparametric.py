import numpy as np
import pytest
from scipy.optimize import differential_evolution

from dlrisk.classical.families.semiparametric import Caviar, Gas
from dlrisk.stats.empirical import var_es
from dlrisk.stats.search import global_minimum
from tests.classical.helpers import forecast, fz0
from tests.simulated import garch_returns

RETURNS = garch_returns(3000).to_numpy()
LOSSES = -RETURNS[:1000] / var_es(RETURNS[:1000], 0.95)[0]


def mean_fz0(var, es):
    return np.mean(np.maximum(LOSSES - var, 0) / (0.05 * es) + var / es + np.log(es) - 1)


def test_the_caviar_kernel_is_the_printed_recursion():
    var = [1.0]
    for loss in LOSSES:
        var.append(0.03 + 0.25 * max(loss, 0) + 0.05 * max(-loss, 0) + 0.9 * var[-1])
    scores, path = Caviar().run(np.c_[[np.log(0.1), 0.3, 2.5, 0.5]], LOSSES, 0.05)
    assert path == pytest.approx(var)
    best = min(mean_fz0(path[:-1], multiple * path[:-1]) for multiple in np.arange(1, 2, 0.002))
    assert scores.item() == pytest.approx(best, abs=1e-5)


def test_the_gas_kernel_is_the_printed_recursion():
    a, b, factors = np.exp(-0.1), 1.4 * np.exp(-0.1), [0.1]
    for loss in LOSSES:
        var, es = a * np.exp(factors[-1]), b * np.exp(factors[-1])
        factors.append(0.98 * factors[-1] + 0.01 * ((loss > var) * loss / (0.05 * es) - 1))
    scores, path = Gas().run(np.c_[[np.log(0.02), 0.2, -0.1, 1.4]], LOSSES, 0.05)
    assert path == pytest.approx(a * np.exp(factors))
    assert scores.item() == pytest.approx(mean_fz0(path[:-1], 1.4 * path[:-1]))


@pytest.mark.parametrize(("model", "slack"), [(Caviar(), 5e-4), (Gas(), 0.01)])
def test_the_search_does_as_well_as_scipys(model, slack):
    def scores(candidates):
        return model.run(candidates, LOSSES, 0.05)[0]

    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
    theirs = differential_evolution(scores, model.bounds, maxiter=60, seed=0, **options).fun
    assert scores(global_minimum(scores, model.bounds, 0)[:, None]).item() < theirs + slack


@pytest.mark.parametrize("model", ["caviar", "gas"])
def test_they_beat_historical_simulation_where_volatility_clusters(model):
    result = forecast(RETURNS, model, [0.975])
    assert fz0(result, RETURNS) < fz0(forecast(RETURNS, "hs", [0.975]), RETURNS) - 0.02
    assert result.note == "Refitted every 125 days on up to 2,500 days."


def test_a_refit_uses_only_the_past_and_each_level_stands_alone():
    whole = forecast(RETURNS[:800], "caviar", [0.9, 0.99], {"refit": 50, "tail_points": 20})
    cut = forecast(RETURNS[:650], "caviar", [0.99], {"refit": 50, "tail_points": 20})
    assert (whole.var[:151, 1:] == cut.var).all()

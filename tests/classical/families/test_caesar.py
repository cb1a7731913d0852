import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from dlrisk.classical.families.semiparametric import Caesar, Caviar, recursion
from tests.classical.helpers import forecast, fz0
from tests.simulated import garch_returns

MATRIX = np.array([[0.03, 0.25, 0.05, 0.85, 0.1], [0.01, 0.2, 0.02, 0.02, 0.7]])
LOSSES = -garch_returns(500).to_numpy() / 0.015


def mean_fz0(losses, var, es, p):
    return np.mean(np.maximum(losses - var, 0) / (p * es) + var / es + np.log(es) - 1)


def test_the_kernel_is_the_printed_recursion_of_var_and_es():
    beta = [0.03, 0.25, 0.05, 0.75, 0.1]  # MATRIX, written in VaR and ES
    gamma = [0.04, 0.45, 0.07, 0.07, 0.8]
    states = [(1.0, 1.4)]
    for loss in LOSSES:
        states.append(np.dot([beta, gamma], [1, max(loss, 0), max(-loss, 0), *states[-1]]))
    score, gradient, paths = recursion(MATRIX, 0.4, LOSSES, 0.05)
    assert pytest.approx(np.array(states)) == paths.T
    assert score == pytest.approx(mean_fz0(LOSSES, *paths[:, :-1], 0.05))
    slopes = approx_fprime(
        MATRIX.ravel(), lambda a: recursion(a.reshape(2, 5), 0.4, LOSSES, 0.05)[0]
    )
    assert gradient.ravel() == pytest.approx(slopes, abs=1e-4)


def test_it_finds_an_es_that_moves_apart_from_var():
    # Each loss has the state's VaR and ES at 90%: uniform below VaR, and exponential beyond it.
    truth = np.array([[0.1, 0.05, 0.3, 0.75, 0.0], [0.02, 0.4, 0.0, 0.0, 0.75]])
    states, losses = [(1.0, 0.4)], []
    for u in np.random.default_rng(0).random(8000):
        var, gap = states[-1]
        loss = var + gap * stats.expon.isf(10 * u) if u < 0.1 else var * (1 - (u - 0.1) / 0.4)
        losses.append(loss)
        states.append(truth @ [1, max(loss, 0), max(-loss, 0), var, gap])
    losses, true = np.array(losses), np.cumsum(states, axis=1).T
    var, es = Caesar().paths(losses, 4000, 0.1, 0)
    assert np.median(abs(np.array([var, es]) / true - 1)[:, 4000:]) < 0.05
    assert np.corrcoef((es / var)[4000:], (true[1] / true[0])[4000:])[0, 1] > 0.9
    single = Caviar().paths(losses, 4000, 0.1, 0)[0, 4000:-1]
    best = min(mean_fz0(losses[4000:], single, m * single, 0.1) for m in np.arange(1, 2, 0.02))
    assert mean_fz0(losses[4000:], var[4000:-1], es[4000:-1], 0.1) < best


def test_it_beats_historical_simulation_where_volatility_clusters():
    returns = garch_returns(3000).to_numpy()
    result = forecast(returns, "caesar", [0.975], {"refit": 250})
    assert fz0(result, returns) < fz0(forecast(returns, "hs", [0.975]), returns) - 0.02
    assert (result.es > result.var).all()

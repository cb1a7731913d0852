import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dlrisk.backtests.comparison.scores import fz0_losses, pinball_losses
from dlrisk.network.architectures.heads import ParetoHead
from dlrisk.network.architectures.losses import fz0, pinball
from dlrisk.network.correction import CORRECTION_LEVELS, correction_factors

LEVELS = (0.9, 0.975, 0.999)


def parameters(threshold=1.2, scale=0.6, shape=0.2):
    return np.array([[np.log(threshold)], [np.log(scale)], [shape]])


def forecast(levels=LEVELS, **changes):
    return ParetoHead(levels).forecast(
        parameters(**changes), levels, 7, np.array([0.1]), np.ones(1)
    )


def tail(**changes):
    return forecast(**changes).distribution


@pytest.mark.parametrize("shape", [1e-6, 0.2, 0.55])
def test_var_and_es_are_those_of_scipys_pareto_law(shape):
    var, es = forecast(shape=shape).var, forecast(shape=shape).es
    law = stats.genpareto(shape, loc=1.2 - 0.1, scale=0.6)
    expected = law.isf((1 - np.array(LEVELS)) / 0.1)
    assert var[0] == pytest.approx(expected)
    assert es[0] == pytest.approx([law.expect(lb=v, conditional=True) for v in expected], rel=1e-5)


@given(st.floats(1e-9, 1 - 1e-9), st.floats(0, 0.6), st.floats(0.1, 3))
def test_cdf_undoes_quantile(probability, shape, threshold):
    law, day = tail(threshold=threshold, shape=shape), np.array([7])
    assert law.cdf(day, law.quantile(day, np.array([probability]))) == pytest.approx(probability)


def test_draws_have_the_forecast_var_and_es():
    losses = -tail().draw(np.full(400_000, 7), np.random.default_rng(0))
    var, es = forecast((0.975,)).var.item(), forecast((0.975,)).es.item()
    assert np.mean(losses > var) == pytest.approx(0.025, rel=0.04)
    assert losses[losses > var].mean() == pytest.approx(es, rel=0.02)


def test_losses_are_the_backtests_scores():
    returns, var, es = np.linspace(-5, 3, 50), np.full(50, 2.0), np.full(50, 2.7)
    loss, *risks, p = map(torch.tensor, (-returns, var, es, np.array(0.025)))
    assert fz0(loss, *risks, p).numpy() == pytest.approx(fz0_losses(returns, var, es, 0.975))
    assert (p * pinball(loss, *risks, p)).numpy() == pytest.approx(
        pinball_losses(returns, var, 0.975)
    )


def test_correction_moves_a_biased_forecast_towards_the_truth():
    losses = np.random.default_rng(0).standard_normal(6000)
    true_var = np.tile(stats.norm.ppf(CORRECTION_LEVELS), (6000, 1))
    low, right, high = (
        correction_factors(bias * true_var, losses, 0.004, 1)[2000:].mean()
        for bias in (0.8, 1, 1.25)
    )
    assert low > 1.08 and high < 0.95
    assert right == pytest.approx(1, abs=0.03)


def test_correction_waits_until_a_loss_is_known():
    var, calm = np.ones((30, len(CORRECTION_LEVELS))), np.zeros(30)
    hit = np.where(np.arange(30) == 10, 5.0, 0.0)
    changed = correction_factors(var, hit, 0.01, 5) != correction_factors(var, calm, 0.01, 5)
    assert np.flatnonzero(changed)[0] == 15


def test_the_scaled_correction_repairs_a_ten_day_forecast():
    sums = np.convolve(np.random.default_rng(0).standard_normal(6009), np.ones(10), "valid")
    timid = 0.8 * np.sqrt(10) * np.tile(stats.norm.ppf(CORRECTION_LEVELS), (6000, 1))
    slow, scale_gains = (correction_factors(timid, sums, 0.002, 10, each) for each in (False, True))
    assert slow[3000:].mean() < 1.15
    assert scale_gains[3000:].mean() == pytest.approx(1 / 0.8, rel=0.06)

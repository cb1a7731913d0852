import numpy as np
import pytest
import torch
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from dlrisk.network.architectures.densities import MixtureHead, SkewedTHead
from dlrisk.network.architectures.heads import FreeHead

LEVELS = (0.9, 0.975, 0.999)


def parameters_of(head, seed, rows=1, spread=1.0):
    raw = np.random.default_rng(seed).normal(0, spread, (1, head.outputs, rows))
    return head.parameters(torch.tensor(raw))


@pytest.mark.parametrize("seed", range(4))
def test_the_skewed_t_head_agrees_with_arch(seed):
    head = SkewedTHead(LEVELS)
    parameters = parameters_of(head, seed, spread=1.5)
    log_deviation, mean, weight, skew = parameters.flatten().tolist()
    shocks = SkewStudent().ppf(np.array(LEVELS), [1 / weight, skew])
    var, _ = head.var_es(parameters, LEVELS)
    assert var.flatten().numpy() == pytest.approx(mean + np.exp(log_deviation) * shocks, rel=2e-4)


@pytest.mark.parametrize("kind", [SkewedTHead, MixtureHead])
def test_density_var_es_and_distribution_are_one_law(kind):
    head = kind(LEVELS)
    parameters = parameters_of(head, 1)
    made = head.forecast(parameters[0].numpy(), LEVELS, 0, np.zeros(1), np.ones(1))

    def beyond(var, power):
        def density(loss):
            return head.log_density(parameters, torch.tensor([loss])).exp().item()

        return integrate.quad(lambda loss: loss**power * density(loss), var, np.inf, epsrel=1e-5)[0]

    day = np.zeros(1, int)
    for level, var, es in zip(LEVELS[1:], made.var[0, 1:], made.es[0, 1:], strict=True):
        assert beyond(var, 0) == pytest.approx(1 - level, rel=1e-3)
        assert beyond(var, 1) / (1 - level) == pytest.approx(es, rel=1e-3)
        assert made.distribution.cdf(day, -var) == pytest.approx(1 - level, rel=1e-3)
        assert made.distribution.quantile(day, np.array([1 - level])) == pytest.approx(-var, 1e-3)


@pytest.mark.parametrize("kind", [SkewedTHead, MixtureHead, FreeHead])
def test_gradients_agree_with_finite_differences(kind):
    head = kind(LEVELS)
    raw = torch.tensor(np.random.default_rng(0).normal(0, 0.5, (1, head.outputs, 1)))

    def risks(raw):
        return torch.cat(head.var_es(head.parameters(raw), LEVELS))

    assert torch.autograd.gradcheck(risks, raw.requires_grad_(), eps=1e-4, atol=2e-3, rtol=5e-3)


@given(st.sampled_from([SkewedTHead, MixtureHead, FreeHead]), st.integers(0, 1000))
def test_nothing_crosses(kind, seed):
    head = kind(LEVELS)
    var, es = head.var_es(parameters_of(head, seed, 50, spread=2), LEVELS)
    assert (var.diff(dim=1) > 0).all() and (es.diff(dim=1) > 0).all() and (es > var).all()

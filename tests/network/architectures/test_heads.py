import re
from importlib.resources import files

import numpy as np
import pytest
import torch
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from torch.utils._python_dispatch import TorchDispatchMode

from dlrisk.network.architectures.densities import MixtureHead, SkewedTHead
from dlrisk.network.architectures.heads import FreeHead, ParetoHead
from dlrisk.network.architectures.spline import SplineHead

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


@pytest.mark.parametrize("kind", [SkewedTHead, MixtureHead, FreeHead, SplineHead])
def test_gradients_agree_with_finite_differences(kind):
    head = kind(LEVELS)
    raw = torch.tensor(np.random.default_rng(0).normal(0, 0.5, (1, head.outputs, 1)))

    def risks(raw):
        return torch.cat(head.var_es(head.parameters(raw), LEVELS))

    assert torch.autograd.gradcheck(risks, raw.requires_grad_(), eps=1e-4, atol=2e-3, rtol=5e-3)


@given(st.sampled_from([SkewedTHead, MixtureHead, FreeHead, SplineHead]), st.integers(0, 1000))
def test_nothing_crosses(kind, seed):
    head = kind(LEVELS)
    var, es = head.var_es(parameters_of(head, seed, 50, spread=2), LEVELS)
    assert (var.diff(dim=1) > 0).all() and (es.diff(dim=1) > 0).all() and (es > var).all()


def test_the_pareto_head_claims_no_whole_distribution():
    head = ParetoHead(LEVELS)
    made = head.forecast(parameters_of(head, 0)[0].numpy(), LEVELS, 0, np.zeros(1), np.ones(1))
    assert made.sigma is None and not made.distribution.is_whole


def test_the_skewed_t_head_has_var_below_its_mode():
    parameters = torch.tensor([0, 0, 1 / 5, -0.6]).double()[None, :, None]
    var, es = SkewedTHead(LEVELS).var_es(parameters, (0.6,))
    assert (var.item(), es.item()) == pytest.approx((0.4074, 0.8116), abs=1e-4)


@pytest.mark.parametrize("kind", [SkewedTHead, MixtureHead, SplineHead])
@pytest.mark.parametrize("seed", range(2))
def test_var_es_sigma_and_pit_are_those_of_the_quantile_function(kind, seed):
    head, levels = kind(LEVELS), (0.51, 0.8, 0.97, 0.99, 0.9995)
    parameters = parameters_of(head, seed, spread=0.7)[0].numpy()
    made = head.forecast(parameters, levels, 7, np.array([0.3]), np.array([2.0]))
    z = np.linspace(-7, 7, 4001)  # normal scores put enough points in the tails
    p, weights, days = stats.norm.cdf(z), stats.norm.pdf(z), np.full(len(z), 7)
    returns = made.distribution.quantile(days, p)
    assert made.distribution.cdf(days, returns) == pytest.approx(p, abs=1e-7)
    table = made.distribution.quantile_table(days[:1], p[::100])
    assert table[0] == pytest.approx(returns[::100])
    at, step = returns[1010:3000:100], 1e-6
    slopes = np.diff([made.distribution.cdf(days[:20], at + h) for h in (-step, step)], axis=0)[0]
    density = np.exp(made.distribution.log_density(days[:20], at))
    assert made.distribution.is_whole and density == pytest.approx(slopes / 2 / step, rel=1e-3)
    mean = np.average(returns, weights=weights)
    variance = np.average((returns - mean) ** 2, weights=weights)
    assert made.sigma == pytest.approx(np.sqrt(variance), rel=2e-3)
    tails = 1 - np.array(levels)
    at = stats.norm.ppf(tails)
    sums = integrate.cumulative_trapezoid(returns * weights, z, initial=0)
    assert made.var[0] == pytest.approx(-np.interp(at, z, returns), rel=1e-3, abs=1e-3)
    assert made.es[0] == pytest.approx(-np.interp(at, z, sums) / tails, rel=1e-3)


@given(st.integers(0, 1000))
def test_the_spline_head_keeps_es_positive_where_fz0_trains_it(seed):
    head = SplineHead(LEVELS)
    parameters = parameters_of(head, seed, 50, spread=3)
    assert (head.var_es(parameters, head.levels)[1] > 0).all()
    assert head.extra_loss(parameters, torch.linspace(-9, 9, 50)).isfinite().all()


@pytest.mark.slow
def test_the_spline_heads_losses_recover_a_skewed_law_on_both_sides():
    head, law = SplineHead(LEVELS), stats.gumbel_r(-0.1, 0.3)
    losses = torch.tensor(law.ppf((np.arange(1000) + 0.5) / 1000))
    p, raw = 1 - torch.tensor(head.levels)[:, None], torch.zeros(1, head.outputs, 1).double()
    optimizer = torch.optim.Adam([raw.requires_grad_()], 0.05, betas=(0.9, 0.9))
    for _ in range(150):
        parameters = head.parameters(raw)
        var, es = head.var_es(parameters, head.levels)
        fz0 = ((losses - var).relu() / p + var) / es + es.log()
        optimizer.zero_grad()
        (fz0.mean() + head.extra_loss(parameters, losses).sum()).backward()
        optimizer.step()
        optimizer.param_groups[0]["lr"] *= 0.99
    made = head.forecast(parameters[0].detach().numpy(), LEVELS, 0, np.zeros(1), np.ones(1))
    at = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
    assert -made.distribution.quantile(np.zeros(7, int), at) == pytest.approx(law.isf(at), abs=0.02)
    assert made.sigma == pytest.approx(law.std(), rel=0.03)


def test_the_spline_head_caps_losses_further_out_where_it_forecasts_a_long_tail():
    head, raw = SplineHead(LEVELS), torch.zeros(1, SplineHead.outputs, 4)
    raw[0, 2, 2:] = 4.5
    capped = head.capped(head.parameters(raw), torch.tensor([100.0, -100, 100, -100]))
    assert capped.tolist() == [15, -15, 100, -15]


@pytest.mark.parametrize("kind", [ParetoHead, FreeHead, SkewedTHead, MixtureHead, SplineHead])
def test_torch_lists_an_apple_kernel_for_every_operation_of_a_head(kind):
    """There is no such GPU here, so this reads torch's own table of kernels."""
    table = files("torchgen") / "packaged/ATen/native/native_functions.yaml"
    lacking = set()
    entries = {e.partition("(")[0]: e for e in table.read_text("utf-8").split("\n- func: ")}

    class Recorder(TorchDispatchMode):
        def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
            entry = entries.get(operation.name().removeprefix("aten::"), "")
            if delegate := re.search(r"structured_delegate: (\S+)", entry):
                entry = entries[delegate[1]]
            if "dispatch:" in entry and not re.search(r"\bMPS\b|Composite", entry):
                lacking.add(operation.name())
            return operation(*args, **(kwargs or {}))

    head, losses = kind(LEVELS), torch.ones(3)
    with Recorder():
        parameters = head.parameters(torch.zeros(1, head.outputs, 3, requires_grad=True))
        loss = sum(head.var_es(parameters, head.levels)).sum()
        (loss + head.extra_loss(parameters, head.capped(parameters, losses))).backward()
    assert not lacking

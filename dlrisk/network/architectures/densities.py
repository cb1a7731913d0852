"""Heads that give the loss a density: Hansen's skewed t, and a mixture of normal laws."""

import math
from functools import cache

import numpy as np
import torch
from scipy import special
from torch import Tensor

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.network.architectures.heads import Head, HeadLaw, Levels, constants, probabilities
from dlrisk.volatility import laws

# A head that gives the loss the skewed t law of Hansen (1994). volatility/laws.py defines it.

_TAIL_WEIGHTS = (0.01, 0.4)  # the range of 1 / nu
_LARGEST_SKEW = 0.6
_DEGREE = 7


class SkewedTLaw(HeadLaw):
    """A loss is mean + deviation z, so the return's shock -z has the opposite skew."""

    def survival(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        log_deviation, mean, weight, skew = parameters
        shape = np.stack([1 / weight, -skew], -1)
        return laws.cdf("skewt", (mean - losses) / np.exp(log_deviation), shape)

    def loss_at(self, probabilities: FloatArray, *parameters: FloatArray) -> FloatArray:
        log_deviation, mean, weight, skew = parameters
        shape = np.stack([1 / weight, -skew], -1)
        return mean - np.exp(log_deviation) * laws.quantile("skewt", probabilities, shape)

    def log_density_of_loss(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _log_density(SkewedTHead(()), losses, parameters)


class SkewedTHead(Head):
    """Its parameters are the log deviation, the mean, 1 / nu and the skew."""

    outputs = 4
    law = SkewedTLaw

    def parameters(self, raw: Tensor) -> Tensor:
        log_deviation, (low, high) = raw[:, 0] + math.log(0.5), _TAIL_WEIGHTS
        weight = low + (high - low) * torch.sigmoid(raw[:, 2] - 0.4)
        mean, skew = 0.1 * raw[:, 1] * log_deviation.exp(), _LARGEST_SKEW * (raw[:, 3] / 2).tanh()
        return torch.stack([log_deviation, mean, weight, skew], 1)

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        log_deviation, mean, weight, skew = parameters.split(1, 1)
        nu, (at_zero, shift, spread) = 1 / weight, _moments(weight, skew)
        p = probabilities(levels, parameters)
        above = p < (1 + skew) / 2  # whether VaR lies above the mode
        stretch = torch.where(above, 1 + skew, skew - 1)
        x = _t_quantile(torch.where(above, p, p - 1) / stretch, weight) * ((nu - 2) / nu).sqrt()
        outer = stretch**2 * at_zero * (1 + x**2 / (nu - 2)) ** ((1 - nu) / 2)
        tail_mean = torch.where(above, outer, shift + outer) / p
        factor = log_deviation.exp() / spread
        var, es = (mean + factor * (each - shift) for each in (stretch * x, tail_mean))
        return var, es

    def deviation(self, parameters: FloatArray) -> FloatArray:
        return np.exp(parameters[0])

    def log_density(self, parameters: Tensor, losses: Tensor) -> Tensor:
        log_deviation, mean, weight, skew = parameters.unbind(1)
        nu, (at_zero, shift, spread) = 1 / weight, _moments(weight, skew)
        stretched = spread * (losses - mean) / log_deviation.exp() + shift
        x = stretched / (1 + skew * stretched.sign())
        peak = spread * at_zero * (nu - 1) / (nu - 2)
        return peak.log() - (nu + 1) / 2 * torch.log1p(x**2 / (nu - 2)) - log_deviation


def _moments(weight: Tensor, skew: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """E[X; X > 0] of the symmetric law, and the shift and spread that standardise the skewed."""
    nu = 1 / weight
    inverse_beta = (((nu + 1) / 2).lgamma() - (nu / 2).lgamma()).exp() / math.sqrt(math.pi)
    at_zero = (nu - 2).sqrt() / (nu - 1) * inverse_beta
    shift = 4 * skew * at_zero
    return at_zero, shift, (1 + 3 * skew**2 - shift**2).sqrt()


def _t_quantile(beyond: Tensor, weight: Tensor) -> Tensor:
    """torch has no t quantile. Its log over the normal one is a smooth function of z and 1 / nu."""
    z = -_normal_quantile(beyond)
    coefficients = constants(_fitted_polynomial(), z).view(_DEGREE + 1, -1)
    powers = torch.linalg.vander(5 * weight - 1, N=_DEGREE + 1)
    by_power = (powers[..., None] * coefficients).sum(
        -2
    )  # no matrix product, which autocast rounds
    log_ratio = torch.zeros_like(z)
    for coefficient in reversed(by_power.unbind(-1)):
        log_ratio = log_ratio * (z / 2.5 - 1) + coefficient
    return z * log_ratio.exp()


@cache
def _fitted_polynomial() -> tuple[float, ...]:
    """Good to 0.01% for z from 0 to 5, which is any level up to 99.9999%."""
    nodes = np.polynomial.chebyshev.chebpts1(40)
    a, b = (each.ravel() for each in np.meshgrid(nodes, nodes))
    weight, z = (a + 1) / 5, 2.5 * (b + 1)
    log_ratio = np.log(-special.stdtrit(1 / weight, special.ndtr(-z)) / z)
    terms = np.polynomial.polynomial.polyvander2d(a, b, [_DEGREE, _DEGREE])
    return tuple(np.linalg.lstsq(terms, log_ratio)[0].tolist())


# A mixture density head (Bishop, 1994): the loss comes from one of a few normal laws.


class MixtureLaw(HeadLaw):
    """The parameters are those of MixtureHead."""

    def survival(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _survival(torch.tensor(losses), *_tensors(parameters))[0, 0].numpy()

    def loss_at(self, probabilities: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _bisected(torch.tensor(probabilities), *_tensors(parameters), 45)[0, 0].numpy()

    def log_density_of_loss(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        return _log_density(MixtureHead(()), losses, parameters)


class MixtureHead(Head):
    """Its parameters are each component's log deviation, then its mean, then its log weight.

    The components start from calm to wild in every member, so that their averages make sense.
    """

    law = MixtureLaw

    def __init__(self, levels: Levels, components: int = 3) -> None:
        if type(components) is not int or components < 1:
            raise DlriskError(f"A mixture has 1 or more components, not {components!r}.")
        self.components, self.outputs = components, 1 + 3 * components
        wildness = np.linspace(0, 1, components)
        self.start = (*(math.log(0.35) + 1.2 * wildness), *(0 * wildness), *(-3 * wildness**2))

    def parameters(self, raw: Tensor) -> Tensor:
        size = raw[:, :1]
        spreads, means, weights = (raw[:, 1:] + constants(self.start, raw)).chunk(3, 1)
        return torch.cat([size + spreads, 0.2 * means * size.exp(), weights.log_softmax(1)], 1)

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        p, mixture = probabilities(levels, parameters), _components(parameters)
        deviations, means, weights = mixture
        with torch.no_grad():
            var = _bisected(p, *mixture, 14 if parameters.requires_grad else 45)
            z = (var - means) / deviations
            density = (weights * _normal_density(z) / deviations).sum(0).clamp(min=1e-8)
        # One Newton step, through which the gradient of the root passes.
        var = var + (_survival(var, *mixture) - p) / density
        z = (var - means) / deviations
        excess = deviations * (_normal_density(z) - z * torch.special.ndtr(-z))
        return var, var + (weights * excess).sum(0) / p

    def deviation(self, parameters: FloatArray) -> FloatArray:
        deviations, means, weights = (each[:, 0, 0].numpy() for each in _tensors((*parameters,)))
        centred = means - (weights * means).sum(0)
        return np.sqrt((weights * (deviations**2 + centred**2)).sum(0))

    def log_density(self, parameters: Tensor, losses: Tensor) -> Tensor:
        log_deviations, means, weights = parameters.chunk(3, 1)
        z = (losses - means) / log_deviations.exp()
        each = weights.log_softmax(1) - log_deviations - z**2 / 2
        return each.logsumexp(1) - math.log(2 * math.pi) / 2


def _log_density(head: Head, losses: FloatArray, parameters: tuple[FloatArray, ...]) -> FloatArray:
    return head.log_density(torch.tensor(np.array(parameters))[None], torch.tensor(losses))[
        0
    ].numpy()


def _components(parameters: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Deviations, means and weights, each as (components, members, 1, rows)."""
    log_deviations, means, weights = parameters.transpose(0, 1)[:, :, None].chunk(3)
    return log_deviations.exp(), means, weights.softmax(0)


def _tensors(parameters: tuple[FloatArray, ...]) -> tuple[Tensor, Tensor, Tensor]:
    return _components(torch.from_numpy(np.array(parameters))[None])


def _survival(losses: Tensor, deviations: Tensor, means: Tensor, weights: Tensor) -> Tensor:
    return (weights * torch.special.erfc((losses - means) / deviations / math.sqrt(2))).sum(0) / 2


def _bisected(p: Tensor, deviations: Tensor, means: Tensor, weights: Tensor, steps: int) -> Tensor:
    """The mixture's quantile lies between those of its components."""
    low, high = (means - deviations * _normal_quantile(p)).aminmax(dim=0)
    for _ in range(steps):
        middle = (low + high) / 2
        too_low = _survival(middle, deviations, means, weights) > p
        low, high = torch.where(too_low, middle, low), torch.where(too_low, high, middle)
    return (low + high) / 2


def _normal_quantile(p: Tensor) -> Tensor:
    """torch.special.ndtri has no kernel for Apple's GPUs."""
    return math.sqrt(2) * torch.erfinv(2 * p - 1)


def _normal_density(z: Tensor) -> Tensor:
    return torch.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

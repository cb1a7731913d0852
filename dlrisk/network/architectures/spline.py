"""The head of dmlp-3: a piecewise linear quantile function with a Pareto tail on each side.

It is a spline quantile function (Gasthaus and others, 2019), here linear in the logit of the
probability. On each side of the median, five positive steps lead to the quantiles at `KNOTS`, and
a generalised Pareto tail follows the last. So quantiles cannot cross, VaR, ES and the variance have
closed forms, and one side can be far longer than the other, as in an option's P&L.
"""

import math
from functools import cache, reduce

import numpy as np
import torch
from scipy.special import entr, expit, logit
from torch import Tensor

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.levels import tail_probability
from dlrisk.network.architectures.heads import (
    LOSS_CAP,
    Head,
    HeadLaw,
    Levels,
    constants,
    probabilities,
)
from dlrisk.network.architectures.losses import fz0
from dlrisk.stats.pareto import tail_survival, tail_var

Side = tuple[Tensor, Tensor]  # the steps followed by the tail's mean excess, and the tail's shape

KNOTS = np.array([0.5, 0.25, 0.1, 0.05, 0.025, 0.01])  # tail probabilities
_LOGITS, _TAIL = -logit(KNOTS), float(KNOTS[-1])
_STEPS = len(KNOTS) - 1
_LARGEST_SHAPE = 0.4  # the variance is infinite from 0.5
# Outputs of zero give the steps and the mean excess of a t(6) law with a 97.5% VaR of 1.
_START_STEPS, _START_EXCESS = (0.293, 0.295, 0.206, 0.206, 0.284), 0.39
_UPPER_WEIGHT, _QUARTILE_WEIGHT = 0.5, 1.5  # in the loss, where the lower tail has 1


class SplineLaw(HeadLaw):
    """The parameters are those of SplineHead."""

    def survival(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        distance = losses - _median_of(parameters)
        steps, scale, shape = _side(parameters, distance >= 0)
        ends, size = steps.cumsum(0), np.abs(distance)
        inner = expit(-_logit_at(size, steps))
        outer = tail_survival(np.maximum(size, ends[-1]), ends[-1], _TAIL, shape, scale)
        beyond = np.where(size > ends[-1], outer, inner)
        return np.where(distance >= 0, beyond, 1 - beyond)

    def loss_at(self, probabilities: FloatArray, *parameters: FloatArray) -> FloatArray:
        steps, scale, shape = _side(parameters, probabilities <= 0.5)
        p = np.minimum(probabilities, 1 - probabilities)
        size = (steps * _basis(p).T).sum(0) + tail_var(p.clip(max=_TAIL), 0, _TAIL, shape, scale)
        return _median_of(parameters) + np.where(probabilities <= 0.5, size, -size)

    def log_density_of_loss(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        distance = losses - _median_of(parameters)
        steps, scale, shape = _side(parameters, distance >= 0)
        ends, size = steps.cumsum(0), np.abs(distance)
        logits = _logit_at(size, steps)
        piece = (size > ends[:-1]).sum(0)
        slope = np.diff(_LOGITS)[piece] / steps[piece, np.arange(len(size))]
        inner = np.log(slope * expit(logits) * expit(-logits))
        shape, excess = np.maximum(shape, 1e-6), np.maximum(size - ends[-1], 0) / scale
        outer = np.log(_TAIL / scale) - (1 / shape + 1) * np.log1p(shape * excess)
        return np.where(size > ends[-1], outer, inner)

    def quantile_table(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        rows, lower = days - self.start, probabilities <= 0.5
        parameters, p = (
            tuple(self.parameters[:, rows]),
            np.minimum(probabilities, 1 - probabilities),
        )
        losses = np.empty((len(p), len(rows)))
        for sign, chosen in ((1, lower), (-1, ~lower)):
            steps, scale, shape = _side(parameters, np.array(sign > 0))
            tail = tail_var(p[chosen, None].clip(max=_TAIL), 0, _TAIL, shape, scale)
            losses[chosen] = sign * (_basis(p[chosen]) @ steps + tail)
        return (self.location[rows] - self.size[rows] * (_median_of(parameters) + losses)).T


class SplineHead(Head):
    """Its parameters are the mean, and for losses and gains: log steps, log mean excess, shape.

    The mean is a share of its distance to the nearer 90% ES, which keeps both ESs positive.
    """

    outputs = 2 + 2 * (_STEPS + 2)
    levels = (*Head.levels, 0.999)
    correction_levels = (0.975, 0.99)  # an option's 95% VaR is about zero, and no factor moves it
    law = SplineLaw

    def parameters(self, raw: Tensor) -> Tensor:
        size, mean, *sides = raw.split([1, 1, *[1, _STEPS - 1, 1, 1] * 2], 1)
        parameters = [torch.tanh(0.1 * mean)]
        for own, growth, excess, shape in (sides[:4], sides[4:]):
            # The steps are shares of the last knot, so learning the centre does not move it.
            logits = torch.cat([torch.zeros_like(own), 0.7 * growth.cumsum(1)], 1)
            shares = (logits + constants(_START_STEPS, raw).log()).log_softmax(1)
            reach = size + 0.5 * own
            parameters += [
                reach + math.log(sum(_START_STEPS)) + shares,
                reach + math.log(_START_EXCESS) + 0.5 * excess,
                _LARGEST_SHAPE * (shape - 0.5).sigmoid(),
            ]
        return torch.cat(parameters, 1)

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        of_losses, _, median = _sides(parameters)
        return _var_es(of_losses, median, levels)

    def deviation(self, parameters: FloatArray) -> FloatArray:
        nodes, weights = np.polynomial.legendre.leggauss(8)
        widths = -np.diff(KNOTS)[:, None] / 2
        basis = _basis((KNOTS[1:, None] + widths * (nodes + 1)).ravel())
        weights, moments = (widths * weights).ravel(), np.zeros((2, parameters.shape[1]))
        means, products = (weights @ basis)[:, None], (basis.T * weights @ basis)[:, :, None]
        for sign in (1, -1):  # the moments are about the median
            steps, scale, shape = _side(tuple(parameters), np.array(sign > 0))
            start, excess = steps.sum(0), scale / (1 - shape)
            square = start**2 + 2 * start * excess + 2 * excess * scale / (1 - 2 * shape)
            moments[0] += sign * ((means * steps).sum(0) + _TAIL * (start + excess))
            moments[1] += ((products * steps).sum(1) * steps).sum(0) + _TAIL * square
        return np.sqrt(moments[1] - moments[0] ** 2)

    def capped(self, parameters: Tensor, losses: Tensor) -> Tensor:
        """The limit grows with the forecast: an option's VaR can be ten reference scales."""
        reach = parameters[:, 1:].detach().unflatten(1, (2, -1))[:, :, :-1].exp().sum(2).mean(0)
        limits = LOSS_CAP * (reach / 2).clamp(min=1)
        return losses.clamp(-limits[1], limits[0])

    def extra_loss(self, parameters: Tensor, losses: Tensor) -> Tensor:
        """FZ0 of the upper tail, and the pinball loss of the quartiles over the forecast's size."""
        of_losses, of_gains, median = _sides(parameters)
        p = probabilities(self.levels, parameters)
        var, es = _var_es(of_gains, -median, self.levels)
        upper = (fz0(-losses, var, es, p).mean(2) * p.sqrt().T).sum(1) / p.sqrt().sum()
        quartiles = [median + of_losses[0][:, :1], median, median - of_gains[0][:, :1]]
        errors = losses - torch.cat(quartiles, 1)
        pinball = (errors.relu() - constants((0.25, 0.5, 0.75), parameters) * errors).sum(1)
        size = (of_losses[0] + of_gains[0]).detach().sum(1)
        return _UPPER_WEIGHT * upper + _QUARTILE_WEIGHT * (pinball / size).mean(1)


def _sides(parameters: Tensor) -> tuple[Side, Side, Tensor]:
    """The side of losses, that of gains, and the median loss."""
    mean, *parts = parameters.split([1, _STEPS + 1, 1, _STEPS + 1, 1], 1)
    sides = (parts[0].exp(), parts[1]), (parts[2].exp(), parts[3])
    # Each side's ES at 50% and at 90%, from the median.
    (half, far), (other_half, other_far) = (
        _weighted(sizes, (0.5, 0.9)).split(1, 1)[2:] for sizes, _ in sides
    )
    skew = (half - other_half) / 2  # the mean less the median
    return *sides, mean * torch.minimum(far - skew, other_far + skew) - skew


def _var_es(side: Side, median: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
    """As (members, levels, rows). Only the levels beyond the last knot need the tail's shape."""
    sizes, shape = side[0], side[1].clamp(min=1e-6)
    var, es = (median + _weighted(sizes, levels)).chunk(2, 1)
    rare = [place for place, level in enumerate(levels) if tail_probability(level) < _TAIL]
    if not rare:
        return var, es
    p = probabilities(tuple(levels[place] for place in rare), sizes)
    growth = sizes[:, -1:] / shape * torch.expm1(shape * (_TAIL / p).log())
    places = constants(tuple(rare), sizes)[:, 0].long()
    return var.index_add(1, places, growth * (1 - shape)), es.index_add(1, places, growth)


def _weighted(sizes: Tensor, levels: Levels) -> Tensor:
    weights = constants(_weights(levels), sizes).view(-1, _STEPS + 1)
    if not sizes.requires_grad:
        # A matrix product rounds by the number of rows, and later days must not move a forecast.
        terms = map(torch.mul, weights.split(1, 1), sizes.split(1, 1))
        return reduce(torch.add, terms)
    with torch.autocast(sizes.device.type, enabled=False):
        return torch.bmm(weights.expand(len(sizes), -1, -1), sizes)


@cache
def _weights(levels: Levels) -> tuple[float, ...]:
    """Each size's weight in each VaR, then in each ES. The integral of -logit is the entropy."""
    p = 1 - np.array(levels)[:, None]
    outer, reached = KNOTS[1:], p.clip(KNOTS[1:], KNOTS[:-1])
    entropy = entr(reached) + entr(1 - reached) - entr(outer) - entr(1 - outer)
    rising = (entropy - _LOGITS[:-1] * (reached - outer)) / np.diff(_LOGITS)
    in_es = np.c_[np.minimum(p, outer) + rising, np.minimum(p, _TAIL)] / p
    return tuple(np.r_[np.c_[_basis(p[:, 0]), 0 * p], in_es].ravel().tolist())


def _basis(p: FloatArray) -> FloatArray:
    """How much of each step lies between the median and each tail probability: (len(p), steps)."""
    return ((-logit(p)[:, None] - _LOGITS[:-1]) / np.diff(_LOGITS)).clip(0, 1)


def _logit_at(distance: FloatArray, steps: FloatArray) -> FloatArray:
    """The logit of the probability at a distance from the median, up to the last knot."""
    covered = ((distance - steps.cumsum(0)) / steps + 1).clip(0, 1)
    return (np.diff(_LOGITS)[:, None] * covered).sum(0)


def _side(parameters: tuple[FloatArray, ...], of_losses: np.ndarray) -> tuple[FloatArray, ...]:
    """The steps, and the tail's scale and shape, of each day's losses or else of its gains."""
    side = np.where(of_losses, *np.split(np.array(parameters[1:]), 2))
    return np.exp(side[:_STEPS]), np.exp(side[-2]) * (1 - side[-1]), side[-1]


def _median_of(parameters: tuple[FloatArray, ...]) -> FloatArray:
    return _sides(torch.from_numpy(np.array(parameters))[None])[2][0, 0].numpy()

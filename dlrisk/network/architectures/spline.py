"""The head of dmlp-3: a piecewise linear quantile function with a Pareto tail on each side.

It is a spline quantile function (Gasthaus and others, 2019), here linear in the logit of the
probability. On each side of the median, five positive steps lead to the quantiles at `KNOTS`, and
a generalised Pareto tail follows the last. So quantiles cannot cross, VaR, ES and the variance have
closed forms, and one side can be far longer than the other, as in an option's P&L.
"""

from functools import cache

import numpy as np
import torch
from scipy.special import entr, expit, logit
from torch import Tensor

from dlrisk.core.arrays import FloatArray
from dlrisk.network.architectures import losses as scores
from dlrisk.network.architectures.heads import (
    LOSS_CAP,
    Head,
    HeadLaw,
    Levels,
    constants,
    probabilities,
)
from dlrisk.stats.pareto import tail_survival, tail_var, tail_var_es

KNOTS = np.array([0.5, 0.25, 0.1, 0.05, 0.025, 0.01])  # tail probabilities
_LOGITS, _TAIL = -logit(KNOTS), float(KNOTS[-1])
_STEPS = len(KNOTS) - 1
_LARGEST_SHAPE = 0.4  # the variance is infinite from 0.5
# Outputs of zero give the steps and the tail's scale of a t(6) law with a 97.5% VaR of 1.
_START = tuple(np.log([0.293, 0.295, 0.206, 0.206, 0.284, 0.33]).tolist())
_CENTRE = (0.5, 0.75)  # the levels on each side that the pinball loss trains
_CENTRE_WEIGHT = 0.5


class SplineLaw(HeadLaw):
    """The parameters are those of SplineHead."""

    def survival(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        distance = losses - _median_of(parameters)
        steps, scale, shape = _side(parameters, distance >= 0)
        ends, size = steps.cumsum(0), np.abs(distance)
        inner = expit(-np.diff(_LOGITS) @ ((size - ends) / steps + 1).clip(0, 1))
        outer = tail_survival(np.maximum(size, ends[-1]), ends[-1], _TAIL, shape, scale)
        beyond = np.where(size > ends[-1], outer, inner)
        return np.where(distance >= 0, beyond, 1 - beyond)

    def loss_at(self, probabilities: FloatArray, *parameters: FloatArray) -> FloatArray:
        steps, scale, shape = _side(parameters, probabilities <= 0.5)
        p = np.minimum(probabilities, 1 - probabilities)
        size = (steps * _basis(p).T).sum(0) + tail_var(p.clip(max=_TAIL), 0, _TAIL, shape, scale)
        return _median_of(parameters) + np.where(probabilities <= 0.5, size, -size)


class SplineHead(Head):
    """Its parameters are the mean, then for losses and for gains: log steps, log scale and shape.

    The mean is a share of its distance to the nearer 90% ES, which keeps both ESs positive.
    """

    outputs = 2 + 2 * (_STEPS + 2)
    levels = (*Head.levels, 0.999)
    law = SplineLaw

    def parameters(self, raw: Tensor) -> Tensor:
        sides = raw[:, 2:].unflatten(1, (2, -1))
        # A step inherits from those nearer the median, so the few rare losses need not teach all.
        logs = raw[:, :1, None] + 0.5 * sides[:, :, :-1].cumsum(2) + constants(_START, raw)
        shapes = _LARGEST_SHAPE * torch.sigmoid(sides[:, :, -1:] - 0.5)
        mean = torch.tanh(0.1 * raw[:, 1:2])
        return torch.cat([mean, torch.cat([logs, shapes], 2).flatten(1, 2)], 1)

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        var, es = _both_tails(parameters, levels)
        return var[:, 0], es[:, 0]

    def deviation(self, parameters: FloatArray) -> FloatArray:
        first, second = 0.0, 0.0  # moments about the median
        nodes, weights = np.polynomial.legendre.leggauss(8)
        widths = -np.diff(KNOTS)[:, None] / 2
        basis = _basis((KNOTS[1:, None] + widths * (nodes + 1)).ravel())
        for sign in (1, -1):
            steps, scale, shape = _side(tuple(parameters), np.array(sign > 0))
            inner, start, excess = basis @ steps, steps.sum(0), scale / (1 - shape)
            square = start**2 + 2 * start * excess + 2 * excess * scale / (1 - 2 * shape)
            first += sign * ((widths * weights).ravel() @ inner + _TAIL * (start + excess))
            second += (widths * weights).ravel() @ inner**2 + _TAIL * square
        return np.sqrt(second - first**2)

    def capped(self, parameters: Tensor, losses: Tensor) -> Tensor:
        """The cap grows with the forecast: an option's VaR can be ten reference scales."""
        reach = parameters[:, 1:].detach().unflatten(1, (2, -1))[:, :, :-1].exp().sum(2).mean(0)
        caps = LOSS_CAP * (reach / 2).clamp(min=1)
        return losses.clamp(-caps[1], caps[0])

    def extra_loss(self, parameters: Tensor, losses: Tensor) -> Tensor:
        """FZ0 of the upper tail, and the pinball loss of the quartiles over the forecast's size."""
        count, p = len(_CENTRE), probabilities((*_CENTRE, *self.levels), parameters)
        var, es = _both_tails(parameters, (*_CENTRE, *self.levels))
        upper = scores.fz0(-losses, var[:, 1, count:], es[:, 1, count:], p[count:])
        weights = p[count:].sqrt().T
        both = torch.stack([losses, -losses])[:, None]
        centre = p[:count] * scores.pinball(both, var[:, :, :count], es, p[:count])
        size = es[:, :, count].detach().mean(1)
        return (upper.mean(2) * weights).sum(1) / weights.sum() + _CENTRE_WEIGHT * (
            centre.sum((1, 2)) / size
        ).mean(1)


def _both_tails(parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
    """VaR and ES of the losses and of the gains, as (members, 2, levels, rows)."""
    median, var, es = _about_the_median(parameters, levels)
    centre = torch.stack([median, -median], 1)[:, :, None]
    return centre + var, centre + es


def _about_the_median(parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor, Tensor]:
    """The median loss, and each side's VaR and ES as distances from it."""
    levels, sides = (0.5, 0.9, *levels), parameters[:, 1:].unflatten(1, (2, -1))
    steps, scale, shape = sides[:, :, :_STEPS].exp(), sides[:, :, -2:-1].exp(), sides[:, :, -1:]
    p = probabilities(levels, parameters)
    rare = p.clamp(max=_TAIL)
    tail, tail_mean = tail_var_es(rare, 0, _TAIL, shape.clamp(min=1e-6), scale, torch)
    with torch.autocast(parameters.device.type, enabled=False):
        weights = constants(_step_weights(levels), parameters).view(-1, _STEPS)
        var, es = (weights @ steps).chunk(2, 2)
    var, es = var + tail, es + rare / p * tail_mean
    skew = (es[:, 0, 0] - es[:, 1, 0]) / 2  # the mean less the median
    nearer = torch.minimum(es[:, 0, 1] - skew, es[:, 1, 1] + skew)
    return parameters[:, 0] * nearer - skew, var[:, :, 2:], es[:, :, 2:]


@cache
def _step_weights(levels: Levels) -> tuple[float, ...]:
    """Each step's weight in each VaR, then in each ES. The integral of -logit is the entropy."""
    p = 1 - np.array(levels)
    outer, reached = KNOTS[1:], p[:, None].clip(KNOTS[1:], KNOTS[:-1])
    entropy = entr(reached) + entr(1 - reached) - entr(outer) - entr(1 - outer)
    rising = (entropy - _LOGITS[:-1] * (reached - outer)) / np.diff(_LOGITS)
    means = (np.minimum(p[:, None], outer) + rising) / p[:, None]
    return tuple(np.r_[_basis(p), means].ravel().tolist())


def _basis(p: FloatArray) -> FloatArray:
    """How much of each step lies between the median and each tail probability: (len(p), steps)."""
    return ((-logit(p)[:, None] - _LOGITS[:-1]) / np.diff(_LOGITS)).clip(0, 1)


def _side(parameters: tuple[FloatArray, ...], of_losses: np.ndarray) -> tuple[FloatArray, ...]:
    """The steps, scale and shape of each day's losses, or else of its gains."""
    side = np.where(of_losses, *np.split(np.array(parameters[1:]), 2))
    return np.exp(side[:_STEPS]), np.exp(side[-2]), side[-1]


def _median_of(parameters: tuple[FloatArray, ...]) -> FloatArray:
    return _about_the_median(torch.from_numpy(np.array(parameters))[None], ())[0][0].numpy()

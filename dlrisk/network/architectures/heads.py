"""Heads: from a few numbers per day to VaR, ES and perhaps a distribution.

Raw outputs and parameters are (members, numbers, rows), and VaR and ES are (members, levels, rows).
All are losses in the reference scale, where a usual 97.5% VaR is 1. The first raw output is the log
of the forecast's size, and raw outputs of zero give a sensible forecast.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import torch
from scipy.special import expit, logit
from torch import Tensor

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.forecast import Distribution, Forecast
from dlrisk.core.levels import tail_probability
from dlrisk.network.correction import CORRECTION_LEVELS
from dlrisk.stats.pareto import tail_survival, tail_var, tail_var_es

Levels = tuple[float, ...]

LOSS_CAP = 15.0  # in reference scales; one day of -100% must not decide the weights


@dataclass(frozen=True)
class HeadLaw(Distribution):
    """Row i describes day `start + i`, whose return is `location` less `size` times a loss."""

    start: int
    location: FloatArray
    size: FloatArray
    parameters: FloatArray  # (numbers, days)

    @abstractmethod
    def survival(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        """The probability of a larger loss."""

    @abstractmethod
    def loss_at(self, probabilities: FloatArray, *parameters: FloatArray) -> FloatArray:
        """The loss that is exceeded with each probability."""

    def log_density_of_loss(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray | None:
        """None for a law that has no density."""
        return None

    def log_density(self, days: IntArray, returns: FloatArray) -> FloatArray | None:
        rows = days - self.start
        losses = (self.location[rows] - returns) / self.size[rows]
        of_losses = self.log_density_of_loss(losses, *self.parameters[:, rows])
        return None if of_losses is None else of_losses - np.log(self.size[rows])

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        rows = days - self.start
        losses = (self.location[rows] - returns) / self.size[rows]
        return self.survival(losses, *self.parameters[:, rows])

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        rows = days - self.start
        losses = self.loss_at(probabilities, *self.parameters[:, rows])
        return self.location[rows] - self.size[rows] * losses


class Head(ABC):
    """The ensemble's forecast comes from the mean of its members' parameters."""

    outputs: int
    levels: Levels = (0.9, 0.95, 0.975, 0.99, 0.995)  # at which it is trained
    correction_levels: Levels = CORRECTION_LEVELS  # whose hits the online correction counts
    law: type[HeadLaw] | None = None
    follows_var = True  # whether its VaRs decide its ESs, so that the pinball loss trains both

    def __init__(self, levels: Levels) -> None:  # noqa: B027 (most heads serve any level)
        """`levels` are those of the study."""

    def parameters(self, raw: Tensor) -> Tensor:
        """The numbers that the members average."""
        return raw

    @abstractmethod
    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        """VaR and ES, differentiable."""

    def log_density(self, parameters: Tensor, losses: Tensor) -> Tensor:
        """Of each row's loss, as (members, rows). The registry says which heads have one."""
        raise NotImplementedError

    def deviation(self, parameters: FloatArray) -> FloatArray | None:
        """Each row's standard deviation, from (numbers, rows), if it has a whole distribution."""
        return None

    def capped(self, parameters: Tensor, losses: Tensor) -> Tensor:
        """The losses as training sees them."""
        return losses.clamp(-LOSS_CAP, LOSS_CAP)

    def extra_loss(self, parameters: Tensor, losses: Tensor) -> Tensor | float:
        """Each member's loss for the parameters that VaR and ES at `levels` leave untrained."""
        return 0.0

    def forecast(
        self, parameters: FloatArray, levels: Levels, start: int, location: Any, size: Any
    ) -> Forecast:
        """The forecast in the unit of the returns, from the ensemble's (numbers, rows)."""
        risks = self.var_es(torch.from_numpy(parameters)[None], levels)
        var, es = ((size * each[0].numpy() - location).T for each in risks)
        law = self.law(start, location, size, parameters) if self.law else None
        deviation = self.deviation(parameters)
        sigma = None if deviation is None else size * deviation
        return Forecast(start, levels, var, es, law, sigma)


class FreeHead(Head):
    """VaR and ES at each level, with no distribution, built so that they cannot cross.

    Each VaR is the one before plus a positive step. The last ES is its VaR plus a positive gap.
    Each earlier ES is the mean of the next one and of a value between their two VaRs, weighted by
    probability, as for any real distribution.
    """

    follows_var = False

    def __init__(self, levels: Levels) -> None:
        self.levels = tuple(sorted({*levels, *CORRECTION_LEVELS}))
        self.outputs = 2 * len(self.levels)
        p = np.array([tail_probability(level) for level in self.levels])
        usual = np.maximum(1 + 0.33 * np.log(0.025 / p), 0.3 * (0.5 - p))
        self.steps = tuple(np.diff(usual, prepend=0).tolist())

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        count, p = len(self.levels), probabilities(self.levels, parameters)
        size = parameters[:, :1].exp()
        own = torch.cat([torch.zeros_like(size), parameters[:, 1:count]], 1).exp()
        steps = size * own * constants(self.steps, parameters)
        var = steps.cumsum(1)
        between = var[:, :-1] + steps[:, 1:] * parameters[:, count:-1].sigmoid()
        last = var[:, -1:] + 0.4 * size * parameters[:, -1:].exp()
        parts = torch.cat([between * (p[:-1] - p[1:]), last * p[-1]], 1)
        es = parts.flip(1).cumsum(1).flip(1) / p
        if levels == self.levels:
            return var, es
        chosen = [self.levels.index(level) for level in levels]
        return var[:, chosen], es[:, chosen]


def probabilities(levels: Levels, like: Tensor) -> Tensor:
    """p = 1 - level, as a column."""
    return constants(tuple(map(tail_probability, levels)), like)


def constants(values: tuple[float, ...], like: Tensor) -> Tensor:
    """A column that is copied to its device once, and not in every step."""
    return _constants(values, like.device, like.dtype)


@cache
def _constants(values: tuple[float, ...], device: torch.device, dtype: torch.dtype) -> Tensor:
    with torch.inference_mode(False):  # it may be met first in validation, and then in training
        return torch.tensor(values, device=device, dtype=dtype)[:, None]


TAIL_SHARE = 0.1
_LARGEST_SHAPE = 0.6
# Outputs of zero give threshold, scale and shape of a t(6)-like tail with a 97.5% VaR of 1.
_START = (math.log(0.6), math.log(0.27), -1.5)


class ParetoLaw(HeadLaw):
    """The network says nothing about the other 90%. There a logistic law joins the tail."""

    @property
    def is_whole(self) -> bool:
        return False

    def survival(self, losses: FloatArray, *parameters: FloatArray) -> FloatArray:
        (threshold, scale), shape = np.exp(parameters[:2]), parameters[2]
        tail = tail_survival(losses, threshold, TAIL_SHARE, shape, scale)
        return np.where(losses > threshold, tail, expit(logit(TAIL_SHARE) * losses / threshold))

    def loss_at(self, probabilities: FloatArray, *parameters: FloatArray) -> FloatArray:
        (threshold, scale), shape = np.exp(parameters[:2]), parameters[2]
        tail = tail_var(probabilities, threshold, TAIL_SHARE, shape, scale)
        body = threshold * logit(probabilities) / logit(TAIL_SHARE)
        return np.where(probabilities < TAIL_SHARE, tail, body)


class ParetoHead(Head):
    """Its parameters are the log threshold, the log scale, and a shape between 0 and 0.6."""

    outputs = 3
    law = ParetoLaw

    def parameters(self, raw: Tensor) -> Tensor:
        size, shape = raw[:, 0], _LARGEST_SHAPE * torch.sigmoid(raw[:, 2] + _START[2])
        return torch.stack([size + _START[0], size + raw[:, 1] + _START[1], shape], 1)

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        threshold, scale = parameters[:, :1].exp(), parameters[:, 1:2].exp()
        p, shape = probabilities(levels, parameters), parameters[:, 2:3].clamp(min=1e-6)
        return tail_var_es(p, threshold, TAIL_SHARE, shape, scale, torch)

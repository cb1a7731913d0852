"""Meza (2026): for each level, one net on the base VaRs and a separate one on the base ESs."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Generator, Tensor, nn

from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.network.architectures.bodies import build_body
from dlrisk.network.architectures.context import Context
from dlrisk.network.architectures.ensemble import SMALLEST_SPREAD, Architecture
from dlrisk.network.architectures.heads import Head, Levels, probabilities
from dlrisk.network.architectures.layers import Dense, with_noise
from dlrisk.network.architectures.losses import shortfall

CROSSED = "es raised to var"


class SeparateNets(Architecture):
    """Features are ordered by measure, level and model. A level's two nets count as one member.

    The output is (1, nets, rows), the VaRs first.
    """

    def build(self, features: int, rng: Generator) -> None:
        self.members, nets = len(self.head.levels), self.head.outputs
        self.body = build_body(
            self.settings, nets, features // nets, rng, self.names, self.head.levels
        )
        self.readout = Dense(nets, self.body.width, 1, rng)

    @property
    def every_day(self) -> bool:
        return False

    def standardise_on(self, chunks: Iterable[Tensor], own: int) -> None:
        # One centre and spread for each net, since a historical VaR may not move for months.
        by_net = torch.cat(list(chunks)).unflatten(1, (self.head.outputs, -1))
        models = by_net.shape[-1]
        self.centre.copy_(by_net.mean((0, 2)).repeat_interleave(models))
        self.spread.copy_(by_net.std((0, 2)).clamp(min=SMALLEST_SPREAD).repeat_interleave(models))

    def forward(
        self,
        inputs: Tensor,
        rng: Generator | None = None,
        context: Context | None = None,
        scored: Tensor | None = None,
    ) -> Tensor:
        values = self._by_net((inputs - self.centre) / self.spread)
        values = with_noise(values, self.settings.noise, rng)
        var, es = self.readout(
            self.body(values, rng, context and context.at(self.head.levels))
        ).view(2, self.members, -1)
        if self.settings.loss not in ("mse", "pinball"):  # FZ0 and its like need a positive ES
            es = nn.functional.softplus(es) + SMALLEST_SPREAD
        outputs = torch.cat([var, es])[None]
        return outputs.to(torch.promote_types(outputs.dtype, torch.float32))

    def losses(
        self, inputs: Tensor, outputs: Tensor, targets: Tensor, context: Context | None = None
    ) -> Tensor:
        risks = outputs.view(2, self.members, -1)
        if self.settings.loss == "mse":
            if self.settings.target == "consensus":
                targets = self._by_net(inputs)[:, :, -1].mean(-1).view_as(risks)
            return ((risks - targets) ** 2).mean((0, 2))
        (var, es), p = risks, probabilities(self.head.levels, outputs)
        daily = self.scored(targets, var, es, p, context)
        if self.settings.loss == "pinball":  # it cannot score ES, which is fitted as a mean
            daily = daily + p * (es - shortfall(targets, var.detach(), p)) ** 2
        return daily.mean(1)

    def _by_net(self, inputs: Tensor) -> Tensor:
        """(nets, rows, days, models)."""
        return inputs.unflatten(2, (self.head.outputs, -1)).permute(2, 0, 1, 3)


class SeparateHead(Head):
    """Each net's one output is its forecast. Where the two cross, ES is raised to VaR."""

    architecture = SeparateNets

    def __init__(self, levels: Levels) -> None:
        self.levels, self.outputs = levels, 2 * len(levels)

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        chosen = [self.levels.index(level) for level in levels]
        var, es = parameters.chunk(2, 1)
        return var[:, chosen], es[:, chosen]

    def forecast(
        self, parameters: FloatArray, levels: Levels, start: int, location: Any, size: Any
    ) -> Forecast:
        made = super().forecast(parameters, levels, start, location, size)
        fallback = np.where((made.es < made.var).any(axis=1), CROSSED, "")
        return replace(made, es=np.maximum(made.es, made.var), fallback=fallback)

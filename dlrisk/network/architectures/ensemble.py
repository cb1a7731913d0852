"""A network put together from its parts: standardised inputs, a body, a head and a loss.

Inputs are (rows, days of history, features). A target is a loss in the reference scale.
"""

from functools import cached_property
from typing import Any

import torch
from torch import Generator, Tensor, nn

from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.plugins import as_part, blamed_on
from dlrisk.network.architectures import losses
from dlrisk.network.architectures.bodies import build_body
from dlrisk.network.architectures.heads import Head, Levels, probabilities
from dlrisk.network.architectures.layers import Dense, with_noise
from dlrisk.network.architectures.losses import Score
from dlrisk.network.architectures.own_head import OwnHead
from dlrisk.network.settings import NetworkSettings

SMALLEST_SPREAD = 0.01
_LOSS_CAP = 15.0  # in reference VaRs; one day of -100% must not decide the weights
_INPUT_CAP = 5.0  # in standard deviations


class Architecture(nn.Module):
    """`members` networks side by side. Its outputs are (members, numbers, rows).

    The first `anchors` inputs are the base models' log VaRs. A softmax over them sets the size of
    the forecast, and its weights follow the head's parameters in the outputs. The last `added`
    inputs came with fine-tuning, and reach the body as a learnt shift of the others.
    """

    centre: Tensor
    spread: Tensor
    head: Any

    def __init__(
        self,
        settings: NetworkSettings,
        head: Head,
        shape: tuple[int, int, int],
        rng: Generator,
    ) -> None:
        super().__init__()
        features, self.anchors, self.added = shape
        self.settings, self.head = settings, head
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))
        self.build(features - self.anchors - self.added, rng)

    def build(self, features: int, rng: Generator) -> None:
        """Make the layers."""
        self.members = self.settings.members
        self.body = build_body(self.settings, self.members, features, rng)
        # At zero, training begins from the reference.
        self.readout = Dense(self.members, self.body.width, self.head.outputs + self.anchors, None)
        self.adapter = nn.Parameter(torch.zeros(self.added, features)) if self.added else None

    def standardise_on(self, values: Tensor, own: int) -> None:
        """Set the centre and spread from the training days, (rows, features).

        The last `own` columns are a user's, in any unit, so no floor may hide them.
        """
        spread = values.std(0)
        floored = spread.clamp(min=SMALLEST_SPREAD)
        if own:
            floored[-own:] = torch.where(spread[-own:] > 0, spread[-own:], 1)
        self.centre.copy_(values.mean(0))
        self.spread.copy_(floored)

    def forward(self, inputs: Tensor, rng: Generator | None = None) -> Tensor:
        values = ((inputs - self.centre) / self.spread)[..., self.anchors :]
        values = with_noise(values.clamp(-_INPUT_CAP, _INPUT_CAP), self.settings.noise, rng)
        if self.adapter is not None:
            values = values[..., : -self.added] + values[..., -self.added :] @ self.adapter
        raw = self.readout(self.body(values, rng)).transpose(1, 2).contiguous()
        raw = raw.to(torch.promote_types(raw.dtype, torch.float32))  # under mixed precision
        if not self.anchors:
            return self.head.parameters(raw)
        own, weights = raw[:, : -self.anchors], raw[:, -self.anchors :].softmax(1)
        size = (weights * inputs[:, -1, : self.anchors].T).sum(1) + own[:, 0]
        return torch.cat(
            [self.head.parameters(torch.cat([size[:, None], own[:, 1:]], 1)), weights], 1
        )

    def losses(self, inputs: Tensor, outputs: Tensor, targets: Tensor) -> Tensor:
        """Each member's mean loss."""
        parameters, capped = self._parameters_in(outputs), targets.clamp(-_LOSS_CAP, _LOSS_CAP)
        if self.settings.loss == "likelihood":
            return -self.head.log_density(parameters, capped).mean(1)
        p = probabilities(self.head.levels, outputs)
        var, es = self.head.var_es(parameters, self.head.levels)
        daily = self.score(capped, var, es, p)
        if self.settings.loss == "pinball" and not self.head.follows_var:
            daily = daily + losses.fz0(capped, var.detach(), es, p)  # for the ES alone
        # The rarer the level, the noisier its loss, and the less it weighs.
        return (daily.mean(2) * p.sqrt().T).sum(1) / p.sqrt().sum()

    @cached_property
    def score(self) -> Score:
        """The loss of each member, level and row. A saved network forecasts without it."""
        part = as_part(self.settings.loss)
        return losses.OwnScore(part) if part.target else getattr(losses, str(part.name))

    def var_es(self, outputs: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        """The whole ensemble's VaR and ES, as (levels, rows)."""
        var, es = self.head.var_es(self._parameters_in(outputs.mean(0, keepdim=True)), levels)
        return var[0], es[0]

    def mean_fz0(self, outputs: Tensor, targets: Tensor, levels: Levels) -> Tensor:
        """The ensemble's FZ0, whatever it was trained on. An ES of zero or less scores badly."""
        var, es = self.var_es(outputs, levels)
        es = es.maximum(var).clamp(min=SMALLEST_SPREAD)
        return losses.fz0(targets, var, es, probabilities(levels, outputs)).mean()

    def forecast(self, outputs: FloatArray, levels: Levels, *frame: Any) -> Forecast:
        """From the members' mean outputs, and the `start`, `location` and `size` of their rows."""
        return self.head.forecast(outputs[: len(outputs) - self.anchors], levels, *frame)

    def _parameters_in(self, outputs: Tensor) -> Tensor:
        return outputs[:, : outputs.shape[1] - self.anchors]


def build_architecture(
    settings: NetworkSettings, shape: tuple[int, int, int], levels: Levels, seed: int
) -> Architecture:
    """An untrained network. `shape` counts all its inputs, the anchors, and the added ones."""
    part = as_part(settings.head)
    with blamed_on(f"The head {part.label}"):
        kind = settings.head_entry.load()
        head = OwnHead(levels, part) if part.target else kind(levels, **part.params)
    network = getattr(head, "architecture", Architecture)
    return network(settings, head, shape, Generator().manual_seed(seed))

"""A network put together from its parts: standardised inputs, a body, a head and a loss.

Inputs are (rows, days of history, features). A target is a loss in the reference scale.
"""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import torch
from torch import Generator, Tensor, nn

from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.plugins import as_part, blamed_on
from dlrisk.network.architectures import losses
from dlrisk.network.architectures.bodies import build_body
from dlrisk.network.architectures.context import Context, Vocabulary
from dlrisk.network.architectures.heads import LOSS_CAP, Head, Levels, probabilities
from dlrisk.network.architectures.layers import Dense, with_noise
from dlrisk.network.architectures.losses import Score
from dlrisk.network.architectures.own_head import OwnHead
from dlrisk.network.settings import NetworkSettings

SMALLEST_SPREAD = 0.01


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
        names: Vocabulary,
    ) -> None:
        super().__init__()
        self.names = names
        features, self.anchors, self.added = shape
        self.settings, self.head = settings, head
        self.register_buffer("centre", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))
        self.build(features - self.anchors - self.added, rng)

    def build(self, features: int, rng: Generator) -> None:
        """Make the layers."""
        self.members = self.settings.members
        self.body = build_body(
            self.settings, self.members, features, rng, self.names, self.head.levels
        )
        # At zero, training begins from the reference.
        self.readout = Dense(self.members, self.body.width, self.head.outputs + self.anchors, None)
        self.adapter = nn.Parameter(torch.zeros(self.added, features)) if self.added else None

    @property
    def every_day(self) -> bool:
        """Whether it is trained on every day of a sequence, and not only on the last."""
        return self.settings.every_day and self.body.per_day and self.settings.history > 1

    def takes_context(self, training: bool = False) -> bool:
        """Whether its body or head does, or in training its loss."""
        parts = [self.body, self.head, *([self.score] if training else [])]
        return any(getattr(part, "takes_context", False) for part in parts)

    def models_read(self, training: bool = False) -> tuple[str, ...]:
        """The base models that its parts look up in their context, found by a trial run."""
        if not self.takes_context(training):
            return ()
        trial, days = copy.deepcopy(self).cpu().float().eval(), self.settings.history
        context = Context.made_up(2, days, self.names.models, self.head.levels)
        inputs = trial.centre.expand(2, days, -1)
        with torch.no_grad(), torch.random.fork_rng(devices=[]):
            outputs = trial(inputs, None, context)
            trial.var_es(outputs, self.head.levels, context.of_rows())
            if training:
                trial.losses(inputs, outputs, torch.tensor([0.0, 2.0]), context.of_rows())
        return tuple(label for label in self.names.models if label in context.read)

    def standardise_on(self, chunks: Iterable[Tensor], own: int) -> None:
        """Set the centre and spread from the training days, in chunks of (rows, features).

        The last `own` columns may be in any unit, so no floor may hide them.
        """
        moments = [(len(each), each.mean(0), each.std(0).nan_to_num()) for each in chunks]
        centre, spread = moments[0][1:]
        if len(moments) > 1:
            rows = sum(count for count, _, _ in moments)
            centre = torch.stack([count / rows * mean for count, mean, _ in moments]).sum(0)
            squares = [
                (n - 1) * sd.double() ** 2 + n * (mean - centre).double() ** 2
                for n, mean, sd in moments
            ]
            spread = (torch.stack(squares).sum(0) / (rows - 1)).sqrt().float()
        floored = spread.clamp(min=SMALLEST_SPREAD)
        if own:
            floored[-own:] = torch.where(spread[-own:] > 0, spread[-own:], 1)
        self.centre.copy_(centre)
        self.spread.copy_(floored)

    def forward(
        self,
        inputs: Tensor,
        rng: Generator | None = None,
        context: Context | None = None,
        scored: Tensor | None = None,
    ) -> Tensor:
        """For each sequence's last day, or for the `scored` days. `rng` is given in training."""
        values = (inputs - self.centre).div_(self.spread)[..., self.anchors :]
        if clip := self.settings.input_clip:
            values = values.clamp(-clip, clip)
        values = with_noise(values, self.settings.noise, rng)
        if self.adapter is not None:
            values = values[..., : -self.added] + values[..., -self.added :] @ self.adapter
        state = self.body(values, rng, context and context.at(self.head.levels), scored)
        raw = torch.baddbmm(self.readout.bias.mT, self.readout.weight.mT, state.mT)
        raw = raw.to(torch.promote_types(raw.dtype, torch.float32))  # under mixed precision
        if not self.anchors:
            return self.head.parameters(raw)
        own, weights = raw[:, : -self.anchors], raw[:, -self.anchors :].softmax(1)
        days = inputs[:, -1] if scored is None else inputs.flatten(0, 1)[scored]
        size = (weights * days[:, : self.anchors].T).sum(1) + own[:, 0]
        return torch.cat(
            [self.head.parameters(torch.cat([size[:, None], own[:, 1:]], 1)), weights], 1
        )

    def losses(
        self, inputs: Tensor, outputs: Tensor, targets: Tensor, context: Context | None = None
    ) -> Tensor:
        """Each member's mean loss. Here and below, a context is that of the outputs' rows."""
        head, parameters = self._head_given(context), self._parameters_in(outputs)
        if clip := self.settings.target_clip:  # a head's own cap is stretched to it
            targets = head.capped(parameters, targets * (LOSS_CAP / clip)) * (clip / LOSS_CAP)
        if self.settings.loss == "likelihood":
            return -head.log_density(parameters, targets).mean(1)
        p = probabilities(head.levels, outputs)
        var, es = head.var_es(parameters, head.levels)
        daily = self.scored(targets, var, es, p, context)
        if self.settings.loss == "pinball" and not head.follows_var:
            daily = daily + losses.fz0(targets, var.detach(), es, p)  # for the ES alone
        # The rarer the level, the noisier its loss, and the less it weighs.
        tail = (daily.mean(2) * p.sqrt().T).sum(1) / p.sqrt().sum()
        return tail + head.extra_loss(parameters, targets)

    def scored(
        self, targets: Tensor, var: Tensor, es: Tensor, p: Tensor, context: Context | None
    ) -> Tensor:
        """The loss of each member, level and row."""
        if isinstance(self.score, losses.OwnScore):
            return self.score(targets, var, es, p, context=context and context.at(self.head.levels))
        return self.score(targets, var, es, p)

    @cached_property
    def score(self) -> Score:
        """The loss function. It is no submodule, since a saved network forecasts without it."""
        part = as_part(self.settings.loss)
        if not part.target:  # the likelihood and the squared error are computed elsewhere
            return getattr(losses, str(part.name), losses.fz0)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)  # for a loss that draws its own weights
            return losses.OwnScore(part)

    def var_es(
        self, outputs: Tensor, levels: Levels, context: Context | None = None
    ) -> tuple[Tensor, Tensor]:
        """The whole ensemble's VaR and ES, as (levels, rows)."""
        parameters = self._parameters_in(outputs.mean(0, keepdim=True))
        var, es = self._head_given(context).var_es(parameters, levels)
        return var[0], es[0]

    def mean_fz0(
        self, outputs: Tensor, targets: Tensor, levels: Levels, context: Context | None = None
    ) -> Tensor:
        """The ensemble's FZ0, whatever it was trained on. An ES of zero or less scores badly."""
        var, es = self.var_es(outputs, levels, context)
        es = es.maximum(var).clamp(min=SMALLEST_SPREAD)
        return losses.fz0(targets, var, es, probabilities(levels, outputs)).mean()

    def forecast(
        self, outputs: FloatArray, levels: Levels, *frame: Any, context: Context | None = None
    ) -> Forecast:
        """From the members' mean outputs, and the `start`, `location` and `size` of their rows."""
        parameters = outputs[: len(outputs) - self.anchors]
        return self._head_given(context).forecast(parameters, levels, *frame)

    def _head_given(self, context: Context | None) -> Any:
        return self.head.given(context) if getattr(self.head, "takes_context", False) else self.head

    def _parameters_in(self, outputs: Tensor) -> Tensor:
        return outputs[:, : outputs.shape[1] - self.anchors]


def build_architecture(
    settings: NetworkSettings,
    shape: tuple[int, int, int],
    levels: Levels,
    seed: int,
    names: Vocabulary = Vocabulary(),  # noqa: B008 (it is immutable)
) -> Architecture:
    """An untrained network. `shape` counts all its inputs, the anchors, and the added ones."""
    part = as_part(settings.head)
    with blamed_on(f"The head {part.label}"):
        kind = settings.head_entry.load()
        head = OwnHead(levels, part) if part.target else kind(levels, **part.params)
    network = getattr(head, "architecture", Architecture)
    return network(settings, head, shape, Generator().manual_seed(seed), names)

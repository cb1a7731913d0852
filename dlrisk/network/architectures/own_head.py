"""A user's head, made to work as dlrisk's heads do."""

import copy
from typing import Any, Self

import torch
from torch import Tensor

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import Part, blamed_on, place_of
from dlrisk.network.architectures.context import Context, takes
from dlrisk.network.architectures.heads import Head, Levels, probabilities


class OwnHead(Head):
    """A user's head: an object with `outputs`, `var_es(raw, p)` and perhaps `log_density`.

    It sees (rows, outputs). One more output, which it does not see, sizes its answer.
    """

    follows_var = False
    context: Context

    def __init__(self, levels: Levels, part: Part) -> None:
        kind = part.load()
        self.subject = f"The head {part.label}"
        with blamed_on(self.subject, kind):
            self.own = kind(**part.params) if isinstance(kind, type) else kind
        count = getattr(self.own, "outputs", None)
        has_weights = isinstance(self.own, torch.nn.Module) and self.own.state_dict()
        if type(count) is not int or not hasattr(self.own, "var_es") or has_weights:
            raise DlriskError(
                f"{self.subject}{place_of(kind)} is no head.\nA head has a number `outputs`, a "
                "method var_es(self, raw, p), and no weights: those belong to the body."
            )
        self.outputs = count + 1
        methods = self.own.var_es, getattr(self.own, "log_density", None)
        self.takes_context = any(takes(method, "context") for method in methods)

    def given(self, context: Context) -> Self:
        """Itself, for the rows of a context."""
        head = copy.copy(self)
        head.context = context
        return head

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        raw, size = _by_row(parameters), parameters[:, :1].exp()
        with blamed_on(self.subject, self.own):
            answers = [
                self.own.var_es(raw, p[0], **self._context_for(self.own.var_es, parameters, level))
                for level, p in zip(levels, probabilities(levels, parameters), strict=True)
            ]
            var, es = (
                torch.stack([each.view_as(size[:, 0]) for each in risks], 1)
                for risks in zip(*answers, strict=True)
            )
        return size * var, size * es

    def log_density(self, parameters: Tensor, losses: Tensor) -> Tensor:
        if not hasattr(self.own, "log_density"):
            raise DlriskError(
                f"network.loss=likelihood needs a density, and {self.subject.lower()} has none.\n"
                "Give it a method log_density(self, raw, losses), or use network.loss=fz0."
            )
        log_size = parameters[:, 0]
        with blamed_on(self.subject, self.own):
            extra = self._context_for(self.own.log_density, parameters, 0.975)
            relative = (losses / log_size.exp()).flatten()
            density = self.own.log_density(_by_row(parameters), relative, **extra)
            return density.view_as(log_size) - log_size

    def _context_for(self, method: Any, parameters: Tensor, level: float) -> dict[str, Context]:
        if not (self.takes_context and takes(method, "context")):
            return {}
        return {"context": self.context.for_head(len(parameters), level)}


def _by_row(parameters: Tensor) -> Tensor:
    return parameters[:, 1:].transpose(1, 2).flatten(0, 1)

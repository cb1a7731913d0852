"""A head that corrects one base model."""

import copy
from typing import Self

from torch import Tensor

from dlrisk.core.errors import DlriskError
from dlrisk.network.architectures.context import Context
from dlrisk.network.architectures.heads import Head, Levels

_PIVOT = 0.975
_SMALLEST = 0.01  # a base VaR of zero or less has no logarithm


class ResidualHead(Head):
    """From the model's VaR v and ES e at any level, and its 97.5% VaR w, with outputs a, b and c:

    VaR = exp(a) w (v / w)^exp(b), and ES = VaR (1 + exp(c) (e / v - 1)).

    Outputs of zero, with which training starts, give the model's own forecasts.
    """

    outputs = 3
    follows_var = False
    takes_context = True
    context: Context

    def __init__(self, levels: Levels, model: str | None = None) -> None:
        if model is None:
            raise DlriskError(
                "The residual head corrects one base model. Name it, as in "
                "'network.head={name: residual, params: {model: fhs}}'."
            )
        self.model = model

    def given(self, context: Context) -> Self:
        """Itself, for the rows of a context."""
        head = copy.copy(self)
        head.context = context
        return head

    def var_es(self, parameters: Tensor, levels: Levels) -> tuple[Tensor, Tensor]:
        asked, pivot = self.context.at(levels), self.context.at((_PIVOT,))
        v, e, w = (
            each[self.model].to(parameters.dtype).clamp(min=_SMALLEST)
            for each in (asked.var, asked.es, pivot.var)
        )
        size, steepness, gap = parameters.exp().split(1, 1)
        var = size * w * (v / w) ** steepness
        return var, var * (1 + gap * (e / v - 1).relu())

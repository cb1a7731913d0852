"""Scores on tensors, element by element. `loss` is the realised loss, and p = 1 - level."""

import copy
from collections.abc import Callable

from torch import Tensor, broadcast_tensors, nn

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import Part, blamed_on, place_of
from dlrisk.network.architectures.context import Context, takes

Score = Callable[..., Tensor]


def pinball(loss: Tensor, var: Tensor, es: Tensor, p: Tensor) -> Tensor:
    """(1{L > VaR} - p)(L - VaR) of Koenker and Bassett (1978), over p: levels then weigh alike."""
    return (loss - var).relu() / p + var - loss


def fz0(loss: Tensor, var: Tensor, es: Tensor, p: Tensor) -> Tensor:
    """((L - VaR)+ / p + VaR) / ES + ln ES - 1, of Patton, Ziegel and Chen (2019)."""
    return shortfall(loss, var, p) / es + es.log() - 1


def shortfall(loss: Tensor, var: Tensor, p: Tensor) -> Tensor:
    """VaR + (L - VaR)+ / p, whose mean at the true VaR is ES (Rockafellar and Uryasev, 2000)."""
    return var + (loss - var).relu() / p


class OwnScore(nn.Module):
    """A user's loss: a function with its `params` as keywords, or a class built with them.

    A loss that is a torch module is trained with the network. Each training starts from a copy.
    """

    def __init__(self, part: Part) -> None:
        super().__init__()
        own, self.subject = part.load(), f"The loss {part.label}"
        with blamed_on(self.subject, own):
            is_class = isinstance(own, type)
            made = own(**part.params) if is_class else own
            self.function = copy.deepcopy(made) if isinstance(own, nn.Module) else made
        self.params = {} if is_class else part.params
        self.takes_context = takes(self.function, "context")

    def forward(self, *arguments: Tensor, context: Context | None = None) -> Tensor:
        alike = broadcast_tensors(*arguments)
        extra = {"context": context} if self.takes_context else {}
        with blamed_on(self.subject, self.function):
            daily = self.function(*alike, **self.params, **extra)
        if not isinstance(daily, Tensor) or daily.shape != alike[0].shape:
            given = tuple(daily.shape) if isinstance(daily, Tensor) else type(daily).__name__
            raise DlriskError(
                f"{self.subject}{place_of(self.function)} gave {given} for tensors of shape "
                f"{tuple(alike[0].shape)}.\nWork element by element; dlrisk takes the mean."
            )
        return daily

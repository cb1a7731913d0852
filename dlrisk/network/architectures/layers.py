"""Layers that hold every member of an ensemble, so that all train in one pass.

Everything random comes from a generator that is passed in, on the device of the values.
"""

from itertools import pairwise

import torch
from torch import Generator, Tensor, nn

from dlrisk.core.errors import unknown

# These need arguments, or mix the units or the rows.
_NOT_ELEMENTWISE = ("GLU", "MultiheadAttention", "Threshold")


class Dense(nn.Module):
    """(members, rows, inputs) to (members, rows, outputs). With no generator it starts at zero."""

    def __init__(self, members: int, inputs: int, outputs: int, rng: Generator | None) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(members, inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(members, 1, outputs))
        if rng is not None:
            draw_parameters(self, inputs, rng)

    def forward(self, values: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, values.expand(len(self.weight), -1, -1), self.weight)


class Tanh(nn.Module):
    """tanh as 2 sigmoid(2x) - 1, which is quicker on a CPU."""

    def forward(self, values: Tensor) -> Tensor:
        return 2 * torch.sigmoid(2 * values) - 1


class Gated(Tanh):
    """tanh(Wx) sigmoid(Vx), from the two halves of its input (van den Oord and others, 2016)."""

    def forward(self, values: Tensor) -> Tensor:
        signal, gate = values.chunk(2, -1)
        return super().forward(signal) * torch.sigmoid(gate)


def activation(name: str) -> nn.Module:
    """`gated`, or any of torch's activations, in any case and with or without underscores."""
    kinds = {
        each.lower(): getattr(nn, each)
        for each in nn.modules.activation.__all__
        if each not in _NOT_ELEMENTWISE and "softm" not in each.lower()
    } | {"tanh": Tanh, "gated": Gated}
    if (kind := kinds.get(name.lower().replace("_", ""))) is None:
        raise unknown("activation", name, kinds)
    return kind()


class Hidden(nn.Module):
    """The hidden layers. Dropout applies only when `forward` is given a generator."""

    def __init__(
        self, members: int, sizes: list[int], names: tuple[str, ...], dropout: float, rng: Generator
    ) -> None:
        super().__init__()
        names = (names + names[-1:] * len(sizes))[: len(sizes) - 1]
        self.activations = nn.ModuleList(map(activation, names))
        self.layers = nn.ModuleList(
            Dense(members, before, after * (2 if isinstance(units, Gated) else 1), rng)
            for (before, after), units in zip(pairwise(sizes), self.activations, strict=True)
        )
        self.dropout = dropout

    def forward(self, values: Tensor, rng: Generator | None) -> Tensor:
        for layer, units in zip(self.layers, self.activations, strict=True):
            values = units(layer(values))
            if rng is not None and self.dropout:
                # The members share a mask: drawing it costs as much as the layer.
                draws = torch.rand(values.shape[1:], generator=rng, device=values.device)
                values = values * ((draws >= self.dropout) / (1 - self.dropout)).to(values.dtype)
        return values


def with_noise(values: Tensor, deviation: float, rng: Generator | None) -> Tensor:
    """Normal noise on the inputs while training, so that no single one is relied on."""
    if rng is None or not deviation:
        return values
    noise = torch.randn(values.shape, generator=rng, device=values.device, dtype=values.dtype)
    return values + deviation * noise


def draw_parameters(module: nn.Module, inputs: int, rng: Generator) -> None:
    """torch's usual start: uniform within 1/sqrt(inputs)."""
    for parameter in module.parameters():
        nn.init.uniform_(parameter, -(inputs**-0.5), inputs**-0.5, generator=rng)

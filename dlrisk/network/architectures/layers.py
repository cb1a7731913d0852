"""Layers that hold every member of an ensemble, so that all train in one pass.

Everything random comes from a generator that is passed in, on the device of the values.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, cast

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


class _GatedLayer(torch.autograd.Function):
    """A dense layer, `Gated` and dropout in one, on values as (perhaps members, units, rows).

    It spares autograd's intermediate arrays, which cost more than the matrix products. With
    a = sigmoid(2 signal) and g = sigmoid(gate), its output is h = (a - 1/2) g m, where the mask m
    includes the factor 2. The caller doubles the signal's weights.
    """

    @staticmethod
    def forward(ctx: Any, values: Tensor, weight: Tensor, bias: Tensor, mask: Tensor) -> Tensor:
        if values.ndim == 2:  # the members share their inputs, so one product serves all
            sums = (weight.flatten(0, 1) @ values).unflatten(0, weight.shape[:2])
        else:
            sums = weight @ values
        a, g = sums.add_(bias).sigmoid_().chunk(2, 1)
        output = (a - 0.5).mul_(g).mul_(mask)
        ctx.save_for_backward(values, weight, mask, sums, output)
        return output

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, slope: Tensor) -> Any:
        values, weight, mask, slopes, output = ctx.saved_tensors
        a, g = slopes.chunk(2, 1)  # each is overwritten by the slope of its own sum
        scratch = (slope * mask).mul_(g)
        a.addcmul_(a, a, value=-1).mul_(scratch)
        torch.mul(slope, output, out=scratch)
        torch.addcmul(scratch, scratch, g, value=-1, out=g)
        shared = values.ndim == 2
        left, right = (slopes.flatten(0, 1), weight.flatten(0, 1)) if shared else (slopes, weight)
        of_values = right.mT @ left if ctx.needs_input_grad[0] else None
        return of_values, (left @ values.mT).view_as(weight), slopes.sum(2, keepdim=True), None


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
        gated = all(isinstance(units, Gated) for units in self.activations)
        if rng is not None and gated and not torch.is_autocast_enabled(values.device.type):
            return self._train_gated(values, rng)
        for layer, units in zip(self.layers, self.activations, strict=True):
            values = units(layer(values))
            if rng is not None and self.dropout:
                values = values * self._mask(values.shape[1:], values, rng)
        return values

    def _train_gated(self, values: Tensor, rng: Generator) -> Tensor:
        rows, values = values.shape[-2], values.mT
        for layer in cast(Iterable[Dense], self.layers):
            width = layer.bias.shape[-1] // 2
            doubled = torch.cat([values.new_full((width,), 2), values.new_ones(width)])
            mask = self._mask((rows, width), values, rng).T.contiguous() if self.dropout else 1
            weights = ((each * doubled).mT.contiguous() for each in (layer.weight, layer.bias))
            values = _GatedLayer.apply(values, *weights, values.new_full((), 2) * mask)
        return values.mT

    def _mask(self, shape: Any, like: Tensor, rng: Generator) -> Tensor:
        """The members share a mask: drawing it costs as much as the layer."""
        draws = torch.rand(shape, generator=rng, device=like.device)
        return ((draws >= self.dropout) / (1 - self.dropout)).to(like.dtype)


def with_noise(values: Tensor, deviation: float, rng: Generator | None) -> Tensor:
    """Normal noise on the inputs while training, so that no single one is relied on."""
    if rng is None or not deviation:
        return values
    noise = torch.randn(values.shape, generator=rng, device=values.device, dtype=values.dtype)
    return noise.mul_(deviation).add_(values)


def draw_parameters(module: nn.Module, inputs: int, rng: Generator) -> None:
    """torch's usual start: uniform within 1/sqrt(inputs)."""
    for parameter in module.parameters():
        nn.init.uniform_(parameter, -(inputs**-0.5), inputs**-0.5, generator=rng)

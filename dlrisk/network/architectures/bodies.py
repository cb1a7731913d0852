"""Bodies: from inputs, (rows, days, features), to each member's state, (members, rows, width).

Where each member has inputs of its own, they come as (members, rows, days, features). A body
that has a state for each day can instead give those of the `scored` days, which are numbered
through the rows.
"""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import torch
from torch import Generator, Tensor, nn

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import Part, as_part, blamed_on
from dlrisk.network.architectures.context import Context, Vocabulary, takes
from dlrisk.network.architectures.layers import Hidden, draw_parameters
from dlrisk.network.architectures.probing import probe_body
from dlrisk.network.registry import BODIES
from dlrisk.network.settings import NetworkSettings

_PROBE_ROWS = 5


class Body(nn.Module):
    """A body that holds all members. Any other torch module is wrapped in `Copies`."""

    width: int
    per_day = False  # whether it has a state for each day
    takes_context = False


class Mlp(Body):
    """Dense layers on all days' inputs side by side."""

    def __init__(
        self, members: int, features: int, settings: NetworkSettings, rng: Generator
    ) -> None:
        super().__init__()
        self.hidden = _hidden(members, settings.history * features, settings, rng)
        self.width = settings.width

    def forward(self, inputs: Tensor, rng: Generator | None, *_: Any) -> Tensor:
        return self.hidden(inputs.flatten(-2), rng)


class Gru(Body):
    """Dense layers on the state of a gated recurrent unit (Cho and others, 2014)."""

    cell: ClassVar[Any] = nn.GRU
    per_day = True

    def __init__(
        self, members: int, features: int, settings: NetworkSettings, rng: Generator
    ) -> None:
        super().__init__()
        self.width = settings.width
        self.cells = nn.ModuleList(
            self.cell(features, self.width, batch_first=True, device="meta").to_empty(device="cpu")
            for _ in range(members)
        )
        draw_parameters(self.cells, self.width, rng)
        self.hidden = _hidden(members, self.width, settings, rng)

    def forward(
        self, inputs: Tensor, rng: Generator | None, _: Any = None, scored: Tensor | None = None
    ) -> Tensor:
        states = [_picked(cell(each)[0], scored) for cell, each in _paired(self.cells, inputs)]
        return self.hidden(torch.stack(states), rng)


class Lstm(Gru):
    """The same with long short-term memory (Hochreiter and Schmidhuber, 1997)."""

    cell = nn.LSTM


class Copies(Body):
    """An ensemble of plain modules from (rows, days, features) to (rows, perhaps days, width)."""

    def __init__(
        self, make: Callable[[], Any], members: int, features: int, context: Context, rng: Generator
    ) -> None:
        super().__init__()
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(int(torch.randint(2**31, (), generator=rng)))
            modules = [make() for _ in range(members)]
            self.width, self.per_day = max(probe_body(each, features, context) for each in modules)
        self.copies = nn.ModuleList(modules)
        self.takes_context = takes(modules[0], "context")
        self._spares_days = isinstance(modules[0], TemporalConvolution)

    def forward(
        self,
        inputs: Tensor,
        rng: Generator | None,
        context: Context | None = None,
        scored: Tensor | None = None,
    ) -> Tensor:
        extra: dict[str, Any] = {"last_only": scored is None} if self._spares_days else {}
        if self.takes_context and context:
            extra["context"] = context if self.per_day else context.of_rows()
        with blamed_on("The body", self.copies[0]):
            states = [module(each, **extra) for module, each in _paired(self.copies, inputs)]
            return torch.stack([_picked(each, scored) for each in states])


def build_body(
    settings: NetworkSettings,
    members: int,
    features: int,
    rng: Generator,
    names: Vocabulary,
    levels: tuple[float, ...],
) -> Body:
    """The body that the settings name, untrained. `levels` are those of its context."""
    part = as_part(settings.body)
    kind = part.load() if part.target else BODIES[str(part.name)].load()
    if isinstance(kind, nn.Module) or not callable(kind):
        raise DlriskError(
            f"network.body takes a class, such as {type(kind).__name__}, not an instance.\n"
            "dlrisk builds one for each member, with `features` and your `params`."
        )
    with blamed_on(f"The body {part.label}", kind):
        if isinstance(kind, type) and issubclass(kind, Body):
            return kind(members, features, settings, rng, **part.params)
        arguments = _arguments(kind, part, settings, names)
        context = Context.made_up(_PROBE_ROWS, settings.history, names.models, levels)
        return Copies(lambda: kind(features, **arguments), members, features, context, rng)


def _arguments(
    kind: Any, part: Part, settings: NetworkSettings, names: Vocabulary
) -> dict[str, Any]:
    """A user's body gets its `params`, and the sizes that it asks for. Ours read the keys too."""
    offered = {
        **({} if part.target else dict(settings)),
        "days": settings.history,
        "series": len(names.series) + 1,
        "asset_classes": len(names.asset_classes) + 1,
    }
    wanted = inspect.signature(kind).parameters
    return {**{key: offered[key] for key in wanted if key in offered}, **part.params}


def _picked(state: Tensor, scored: Tensor | None) -> Tensor:
    if state.ndim == 2:
        return state
    if scored is None:
        return state[:, -1]
    every = state.flatten(0, 1)
    return every if len(scored) == len(every) else every.index_select(0, scored)


def _hidden(members: int, inputs: int, settings: NetworkSettings, rng: Generator) -> Hidden:
    sizes = [inputs, *[settings.width] * settings.depth]
    return Hidden(members, sizes, settings.activations, settings.dropout, rng)


def _paired(modules: nn.ModuleList, inputs: Tensor) -> Any:
    return zip(modules, inputs if inputs.ndim == 4 else [inputs] * len(modules), strict=True)


# Two more bodies for a run of days. They are plain torch modules, just as a user's are.


class TemporalConvolution(nn.Module):
    """Causal, dilated convolutions with gates and residuals (van den Oord and others, 2016).

    There are as many layers as it takes to reach the first day.
    """

    def __init__(self, features: int, days: int, width: int, dropout: float) -> None:
        super().__init__()
        self.entry, self.dropout = nn.Linear(features, width), nn.Dropout(dropout)
        layers = max((days - 1).bit_length(), 1)
        self.layers = nn.ModuleList(nn.Linear(2 * width, 2 * width) for _ in range(layers))

    def forward(self, inputs: Tensor, last_only: bool = False) -> Tensor:
        state = self.entry(inputs)
        for depth, layer in enumerate(self.layers):
            if last_only:  # a stride of 2 then does the work of dilation
                state = nn.functional.pad(state, (0, 0, state.shape[1] % 2, 0))
                pairs, state = state.unflatten(1, (-1, 2)).flatten(2), state[:, 1::2]
            else:
                earlier = nn.functional.pad(state, (0, 0, 2**depth, 0))[:, : state.shape[1]]
                pairs = torch.cat([earlier, state], -1)
            signal, gate = layer(pairs).chunk(2, -1)
            state = state + self.dropout(signal.tanh() * gate.sigmoid())
        return state.tanh()


class Transformer(nn.Module):
    """Attention over the days, with learnt positions (Vaswani and others, 2017)."""

    def __init__(
        self, features: int, days: int, width: int, dropout: float, heads: int = 2, layers: int = 1
    ) -> None:
        super().__init__()
        if width % heads:
            raise DlriskError(f"A transformer with {heads} heads needs a width that they divide.")
        self.entry, self.dropout = nn.Linear(features, width), nn.Dropout(dropout)
        self.positions = nn.Parameter(0.1 * torch.randn(days, width))
        self.layers = nn.ModuleList(_Attention(width, heads) for _ in range(layers))

    def forward(self, inputs: Tensor) -> Tensor:
        state = self.entry(inputs) + self.positions
        for layer in self.layers:
            state = layer(state, last_only=layer is self.layers[-1])
        return self.dropout(state[:, -1].tanh())


class _Attention(nn.Module):
    """An encoder layer that normalises first. Unlike torch's, it can spare all but the last day."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.attention = nn.MultiheadAttention(width, heads, batch_first=True)
        self.dense = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )

    def forward(self, state: Tensor, last_only: bool) -> Tensor:
        normed, asked = self.norm(state), slice(-1 if last_only else 0, None)
        heard, _ = self.attention(normed[:, asked], normed, normed, need_weights=False)
        state = state[:, asked] + heard
        return state + self.dense(state)

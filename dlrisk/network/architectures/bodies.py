"""Bodies: from inputs, (rows, days, features), to each member's state, (members, rows, width).

Where each member has inputs of its own, they come as (members, rows, days, features).
"""

import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import torch
from torch import Generator, Tensor, nn

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import Part, as_part, blamed_on, place_of
from dlrisk.network.architectures.layers import Hidden, draw_parameters
from dlrisk.network.registry import BODIES
from dlrisk.network.settings import NetworkSettings

_PROBE_ROWS = 5


class Body(nn.Module):
    """A body that holds all members. Any other torch module is wrapped in `Copies`."""

    width: int


class Mlp(Body):
    """Dense layers on all days' inputs side by side."""

    def __init__(
        self, members: int, features: int, settings: NetworkSettings, rng: Generator
    ) -> None:
        super().__init__()
        self.hidden = _hidden(members, settings.history * features, settings, rng)
        self.width = settings.width

    def forward(self, inputs: Tensor, rng: Generator | None) -> Tensor:
        return self.hidden(inputs.flatten(-2), rng)


class Gru(Body):
    """Dense layers on the last state of a gated recurrent unit (Cho and others, 2014)."""

    cell: ClassVar[Any] = nn.GRU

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

    def forward(self, inputs: Tensor, rng: Generator | None) -> Tensor:
        states = [cell(each)[0][:, -1] for cell, each in _paired(self.cells, inputs)]
        return self.hidden(torch.stack(states), rng)


class Lstm(Gru):
    """The same with long short-term memory (Hochreiter and Schmidhuber, 1997)."""

    cell = nn.LSTM


class Copies(Body):
    """An ensemble of plain modules, each from (rows, days, features) to (rows, any width)."""

    def __init__(
        self, make: Callable[[], Any], members: int, shape: tuple[int, int], rng: Generator
    ) -> None:
        super().__init__()
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(int(torch.randint(2**31, (), generator=rng)))
            modules = [make() for _ in range(members)]
            self.width = max(_probed_width(module, shape) for module in modules)
        self.copies = nn.ModuleList(modules)

    def forward(self, inputs: Tensor, rng: Generator | None) -> Tensor:
        with blamed_on("The body", self.copies[0]):
            return torch.stack([module(each) for module, each in _paired(self.copies, inputs)])


def build_body(settings: NetworkSettings, members: int, features: int, rng: Generator) -> Body:
    """The body that the settings name, untrained."""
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
        arguments = _arguments(kind, part, settings)
        shape = (settings.history, features)
        return Copies(lambda: kind(features, **arguments), members, shape, rng)


def _arguments(kind: Any, part: Part, settings: NetworkSettings) -> dict[str, Any]:
    """A user's body gets its `params`, and `days` if it asks. Ours read the network's keys too."""
    offered = {**({} if part.target else dict(settings)), "days": settings.history}
    wanted = inspect.signature(kind).parameters
    return {**{key: offered[key] for key in wanted if key in offered}, **part.params}


def _hidden(members: int, inputs: int, settings: NetworkSettings, rng: Generator) -> Hidden:
    sizes = [inputs, *[settings.width] * settings.depth]
    return Hidden(members, sizes, settings.activations, settings.dropout, rng)


def _paired(modules: nn.ModuleList, inputs: Tensor) -> Any:
    return zip(modules, inputs if inputs.ndim == 4 else [inputs] * len(modules), strict=True)


def _probed_width(module: Any, shape: tuple[int, int]) -> int:
    """One trial run, which also sizes lazy layers."""
    subject = f"The body {type(module).__name__}{place_of(getattr(module, 'forward', module))}"
    if not isinstance(module, nn.Module):
        raise DlriskError(f"{subject} is no torch module.\nMake it a subclass of torch.nn.Module.")
    inputs = torch.randn(_PROBE_ROWS, *shape)
    with torch.no_grad():
        state, seed = module.eval()(inputs), torch.get_rng_state()
        if not isinstance(state, Tensor) or state.ndim != 2 or len(state) != _PROBE_ROWS:
            given = tuple(state.shape) if isinstance(state, Tensor) else type(state).__name__
            raise DlriskError(
                f"{subject} gave {given} for inputs of shape {tuple(inputs.shape)}.\n"
                "It must turn (batch, days, features) into (batch, any width)."
            )
        first = module(inputs)[0]
        torch.set_rng_state(seed)
        beside_others = module(torch.cat([inputs[:1], 2 - 3 * inputs[1:]]))[0]
    if not torch.allclose(first, beside_others, atol=1e-4, equal_nan=True):
        raise DlriskError(
            f"{subject} looks ahead: a row's output depends on the other rows of its batch.\n"
            "Those are later days. Work along the days and features only, as with batch_first=True."
        )
    module.train()
    return state.shape[1]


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

    def forward(self, inputs: Tensor) -> Tensor:
        state = self.entry(inputs)
        # Only the last day's output is needed, so a stride of 2 does the work of dilation.
        for layer in self.layers:
            state = nn.functional.pad(state, (0, 0, state.shape[1] % 2, 0))
            signal, gate = layer(state.unflatten(1, (-1, 2)).flatten(2)).chunk(2, -1)
            state = state[:, 1::2] + self.dropout(signal.tanh() * gate.sigmoid())
        return state[:, -1].tanh()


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

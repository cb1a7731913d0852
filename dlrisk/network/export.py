"""A trained network as a plain torch module, for use outside dlrisk."""

import copy

import torch
from torch import Tensor, nn

from dlrisk.core.errors import DlriskError
from dlrisk.network.architectures.context import Context
from dlrisk.network.architectures.ensemble import Architecture


class VarEsModule(nn.Module):
    """From a Dataset's features to VaR and ES at `levels`, over the Dataset's scale."""

    def __init__(self, network: Architecture, levels: tuple[float, ...]) -> None:
        super().__init__()
        if models := network.models_read():
            raise DlriskError(
                f"This network reads {', '.join(models)} through its context, so it is no function "
                "of the features alone. Forecast with dlrisk.forecast or RiskModule."
            )
        if not network.settings.head_entry.any_level and set(levels) - set(network.head.levels):
            raise DlriskError(f"This network forecasts only levels {list(network.head.levels)}.")
        self.network, self.levels = copy.deepcopy(network), levels
        self.eval()
        # This makes the head's constants, which a trace would otherwise leave behind as fakes.
        self(network.centre.expand(2, network.settings.history, -1))

    def forward(
        self, inputs: Tensor, series: Tensor | None = None, asset_class: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Inputs are (batch, days, features), or (batch, features). Ids default to 0."""
        return var_es_of(self.network, inputs, self.levels, ids_alone(inputs, series, asset_class))


def ids_alone(inputs: Tensor, series: Tensor | None, asset_class: Tensor | None) -> Context:
    """A context without base models."""
    unknown = inputs.new_zeros(inputs.shape[0], dtype=torch.long)
    series, asset_class = (unknown if each is None else each for each in (series, asset_class))
    days = inputs.shape[1] if inputs.ndim == 3 else 1
    return Context(series, asset_class, inputs.new_zeros(inputs.shape[0], days, 2, 0, 0), (), ())


def var_es_of(
    network: Architecture, inputs: Tensor, levels: tuple[float, ...], context: Context
) -> tuple[Tensor, Tensor]:
    """The ensemble's VaR and ES on each sequence's last day, as (batch, levels)."""
    inputs = require_shape(network, inputs)
    var, es = network.var_es(network(inputs, None, context), levels, context.of_rows())
    return var.T, es.maximum(var).T


def require_shape(network: Architecture, inputs: Tensor) -> Tensor:
    """The inputs as (batch, days, features), if they are those that the network reads."""
    shaped = inputs[:, None] if inputs.ndim == 2 else inputs
    days, features = network.settings.history, len(network.centre)
    if shaped.shape[1:] != (days, features):
        raise DlriskError(
            f"The network takes inputs of shape (batch, {days}, {features}), not "
            f"{tuple(inputs.shape)}. Use its own Dataset's torch(days={days})."
        )
    return shaped

"""Trying a user's parts on a few days, so that a mistake shows before any long work begins."""

import copy
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.market import Market
from dlrisk.core.plugins import Part, as_part, place_of
from dlrisk.datasets.features.assembly import build_features
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.architectures.context import Context, Vocabulary
from dlrisk.network.architectures.ensemble import Architecture, build_architecture
from dlrisk.network.architectures.probing import differ
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.network.training.optimizers import optimizer_of

if TYPE_CHECKING:
    from dlrisk.classical.spec import ModelSpec

_ROWS = 64
_DAYS = 4096  # in all the sequences of a trial
_ANOTHER_SEED = 987_654_321


def dry_run(
    market: Market,
    models: Sequence["ModelSpec"],
    levels: tuple[float, ...],
    schedule: Schedule,
    settings: NetworkSettings,
) -> None:
    """Take one training step on a few days, with stand-ins for the base models."""
    asked = base_request(settings, levels, schedule).levels
    var = np.full((len(market) + 1 - schedule.window, len(asked)), 2 * market.returns.std() or 1.0)
    stand_ins = {spec.label: Forecast(schedule.window, asked, var, 1.3 * var) for spec in models}
    base = BaseForecasts(market, stand_ins, models, schedule)
    features = build_features(base, settings.features, levels, 1)
    if len(values := torch.from_numpy(features.values)) < _ROWS:
        return
    shape, names = (values.shape[1], features.anchors, 0), Vocabulary(models=tuple(stand_ins))
    network = build_architecture(settings, shape, levels, 0, names)
    if settings.standardise:
        network.standardise_on([values], features.own)
    try_parts(network, levels, values)


def try_parts(network: Any, levels: tuple[float, ...], values: Tensor) -> None:
    """Train a copy of a network for one step on some rows of features, and check what it gives."""
    network, settings = copy.deepcopy(network).train(), network.settings
    days = settings.history
    rows = max(min(_ROWS, _DAYS // days), 4)
    ends = torch.linspace(0, len(values) - 1, rows).long()
    inputs = values[(ends[:, None] + torch.arange(1 - days, 1)).clamp(min=0)]
    # A gain, no change, a loss and a violation come first.
    targets = torch.cat([torch.tensor([-2.0, 0.0, 0.5, 4.0]), torch.linspace(-1, 1, rows - 4)])
    context = _context(network, rows, levels)
    optimizer_of(network, settings, steps=100)
    own_scores: list[Tensor] = []  # a head may add a term of its own, which always has a gradient
    if isinstance(network.score, torch.nn.Module):
        network.score.register_forward_hook(lambda *call: own_scores.append(call[2]))
    with torch.random.fork_rng(devices=[]):
        outputs = network(inputs, None, context)
        _require_finite(outputs, settings.body, "body", "gave")
        risks, again = (
            torch.stack(network.var_es(outputs, levels, context.of_rows())) for _ in range(2)
        )
        _require_finite(risks, settings.head, "head", "gave")
        loss = network.losses(inputs, outputs, targets, context.of_rows()).sum()
    if differ(risks, again, 1e-6):
        raise DlriskError(
            f"{_subject(settings.head, 'head')} gives two answers to the same outputs.\n"
            "Compute VaR and ES without drawing random numbers."
        )
    _require_finite(loss, settings.loss, "loss", "gave")
    _require_gradient(network, loss, own_scores)
    require_same_when_loaded(network.eval(), levels)


def require_same_when_loaded(network: Architecture, levels: tuple[float, ...]) -> None:
    """Refuse a user's body that would forecast differently once it is saved and loaded."""
    settings = network.settings
    if not as_part(settings.body).target:
        return
    shape = (len(network.centre), network.anchors, network.added)
    loaded = build_architecture(settings, shape, levels, _ANOTHER_SEED, network.names).eval()
    loaded.load_state_dict(network.state_dict())
    states: list[Tensor] = []
    noise = torch.randn(4, settings.history, shape[0], generator=torch.Generator().manual_seed(0))
    for each in (network, loaded):
        with torch.no_grad(), each.body.register_forward_hook(lambda *call: states.append(call[2])):
            each(network.centre + network.spread * noise, None, _context(network, 4, levels))
    if differ(states[0], states[1]):
        raise DlriskError(
            f"{_subject(settings.body, 'body')} would forecast differently once saved and loaded.\n"
            "Keep whatever it draws or learns in an nn.Parameter, a layer or a persistent buffer."
        )


def _context(network: Architecture, rows: int, levels: tuple[float, ...]) -> Context:
    levels = tuple(sorted({*network.head.levels, *levels}))
    return Context.made_up(rows, network.settings.history, network.names.models, levels)


def _require_gradient(network: Architecture, loss: Tensor, terms: list[Tensor]) -> None:
    settings = network.settings
    if not all(each.requires_grad for each in (loss, *terms)):
        raise DlriskError(
            f"{_subject(settings.loss, 'loss')} has no gradient.\n"
            "Compute it from var and es with torch, without detaching them."
        )
    loss.backward()
    gradients = [each.grad.flatten() for each in network.parameters() if each.grad is not None]
    kind = next((key for key in ("loss", "head") if as_part(getattr(settings, key)).target), "body")
    _require_finite(torch.cat(gradients), getattr(settings, kind), kind, "has a gradient with")


def _require_finite(values: torch.Tensor, choice: str | Part, kind: str, verb: str) -> None:
    if not values.isfinite().all():
        raise DlriskError(
            f"{_subject(choice, kind)} {verb} NaN or an infinite value.\nInputs and realised "
            "losses can be zero or negative: look for a log, a root or a division."
        )


def _subject(choice: str | Part, kind: str) -> str:
    part = as_part(choice)
    own = part.load() if part.target else None
    return f"The {kind} {part.label}{place_of(getattr(own, 'forward', own)) if own else ''}"

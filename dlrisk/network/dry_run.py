"""Trying a user's parts on a few days, so that a mistake shows before any long work begins."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import torch

from dlrisk.core.audit import audit, refuse_leaking_covariates, replaying_randomness
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.market import Market
from dlrisk.core.plugins import Part, as_part, place_of
from dlrisk.datasets.features.assembly import build_features
from dlrisk.datasets.features.covariates import covariate_inputs, own_inputs
from dlrisk.datasets.features.references import by_volatility
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.architectures.ensemble import Architecture, build_architecture
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.network.training.optimizers import optimizer_of
from dlrisk.network.training.samples import Samples

if TYPE_CHECKING:
    from dlrisk.classical.spec import ModelSpec

_ROWS = 64


def audit_inputs(market: Market, settings: NetworkSettings, schedule: Schedule) -> None:
    """Refuse a user's feature group, or a covariate, that shows a day its own future."""
    for part in settings.own_groups:
        same_draws = replaying_randomness()

        def compute(changed: Market, part: Part = part, again=same_draws) -> np.ndarray:  # type: ignore[no-untyped-def]
            with again():
                return own_inputs(part, changed)

        subject = f"The feature group {part.label}{place_of(part.load())}"
        audit(subject, compute, market, compute(market), 0)
    if market.covariates is not None and "covariates" in settings.inputs:
        refuse_leaking_covariates(market)
        summarised = partial(_covariate_inputs, settings, schedule)
        audit("The handling of covariates", summarised, market, summarised(market), 0, cuts=1)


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
    features = build_features(
        BaseForecasts(market, stand_ins, models, schedule), settings.features, levels, 1
    )
    known = np.flatnonzero(np.isfinite(features.targets))
    if len(known) < _ROWS:
        return
    samples = Samples(settings.history)
    rows = samples.add(features, known[np.linspace(0, len(known) - 1, _ROWS).astype(int)])
    batch = samples.closed().batch(torch.from_numpy(rows))
    network = build_architecture(settings, (batch.inputs.shape[2], features.anchors, 0), levels, 0)
    network.standardise_on(batch.inputs[:, -1], features.own)
    optimizer_of(network, settings, steps=100)
    # A gain, a loss and a hit, whatever the sampled days hold.
    targets = torch.cat([torch.tensor([-2.0, 0.0, 0.5, 4.0]), batch.targets[4:]])
    with torch.random.fork_rng(devices=[]):
        outputs = network(batch.inputs)
        _require_finite(outputs, settings.body, "body", "gave")
        _require_finite(torch.stack(network.var_es(outputs, levels)), settings.head, "head", "gave")
        loss = network.losses(batch.inputs, outputs, targets).sum()
    _require_finite(loss, settings.loss, "loss", "gave")
    _require_gradient(network, loss)


def _covariate_inputs(settings: NetworkSettings, schedule: Schedule, market: Market) -> np.ndarray:
    frame = by_volatility(BaseForecasts(market, {}, (), schedule), settings.features, (), 1.0)
    return np.column_stack(covariate_inputs(frame))


def _require_gradient(network: Architecture, loss: torch.Tensor) -> None:
    settings = network.settings
    if not loss.requires_grad:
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

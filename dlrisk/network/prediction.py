"""From a trained network to forecasts. This runs on the CPU, and without Lightning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import torch

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.datasets.features.assembly import FeatureCache, Features, build_features
from dlrisk.datasets.features.pool import pool_weights
from dlrisk.datasets.inputs import BaseForecasts, in_scale
from dlrisk.network.architectures.context import Context
from dlrisk.network.architectures.ensemble import Architecture
from dlrisk.network.correction import correction_factors
from dlrisk.network.trained import Network
from dlrisk.network.training.devices import cpu_threads
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.storage.cache import cached

_BLOCK = 256
Reuse = Literal["features", "outputs"] | None


@dataclass(frozen=True)
class Prediction:
    """A network's forecasts, and what went into them. Row 0 of the arrays is `base.start`."""

    forecast: Forecast
    features: Features
    modules: list[Architecture]  # the one that forecast each row
    outputs: FloatArray  # (numbers, rows), the members' mean
    factors: FloatArray  # of the online correction
    contexts: "Contexts"
    size: FloatArray  # of each row: its scale times its factor

    def record(self, levels: tuple[float, ...]) -> Forecast:
        """The forecasts of every day from `base.start` on, with the online correction."""
        frame = self.features.frame
        context = self.contexts.of_all_rows(levels)
        return self.modules[-1].forecast(
            self.outputs, levels, frame.base.start, frame.location, self.size, context=context
        )

    @property
    def weights(self) -> pd.DataFrame | None:
        """Each base model's weight on each day that is forecast, where the network weighs them."""
        frame, anchors = self.features.frame, self.features.anchors
        if not anchors and "pool" not in frame.settings.inputs:
            return None
        base, weights = frame.base, self.outputs[-anchors:].T if anchors else pool_weights(frame)
        table = pd.DataFrame(weights[:-1], base.returns.index[base.start :], base.labels)
        table = table.iloc[self.forecast.start - base.start :][list(base.forecasts)]
        return table.rename_axis("date").reset_index(allow_duplicates=True)


def predict(
    network: Network,
    base: BaseForecasts,
    levels: tuple[float, ...],
    first_days: Sequence[int],
    correction: float,
    start: int | None = None,
    cache: Path | None = None,
    reuse: Reuse = "features",
) -> Prediction:
    """The forecasts from `start` or `first_days[0]` on.

    Stage k takes over on `first_days[k]`. The first stage also runs over the days before, which
    only warms up the online correction. `reuse` is what is kept in the `cache`: the features, for
    other networks on the same days, or the outputs, for the same network a day later.
    """
    if not network.feed.covariates and base.market.covariates is not None:
        base = replace(base, market=base.market.without("covariates"))
    days = np.arange(base.start, len(base.returns) + 1)
    stage_of_day = np.maximum(np.searchsorted(first_days, days, side="right") - 1, 0)
    features, modules, outputs, scales = None, [], [], []
    for number in np.unique(stage_of_day):
        stage, rows = network.stages[number], np.flatnonzero(stage_of_day == number)
        if features is None or network.settings.measured_in == "fixed":
            kept = FeatureCache(cache) if cache and reuse == "features" else None
            settings = network.settings.features
            features = build_features(base, settings, network.levels, stage.unit, kept)
        assert stage.module is not None
        contexts = Contexts(stage.module, features, cache)
        modules += [stage.module] * len(rows)
        outputs.append(
            _kept_outputs(
                stage.module, features.values, rows, cache if reuse == "outputs" else None, contexts
            )
        )
        scales.append(features.scale[rows])
    assert features is not None

    module, pooled, factors = modules[-1], np.concatenate(outputs, axis=-1), np.ones(len(days))
    if correction:
        counted, horizon = module.head.correction_levels, base.schedule.horizon
        context = contexts.of_all_rows(counted)
        relative = module.forecast(pooled, counted, base.start, 0.0, 1.0, context=context).var
        # Simulated markets teach the long tails, and a quick correction then only adds noise.
        quick = "horizon" in network.settings.inputs and not network.simulated
        factors = correction_factors(
            relative, features.targets, correction, horizon, quick, counted
        )
    size = np.concatenate(scales) * factors
    forecast = module.forecast(
        pooled,
        levels,
        base.start,
        features.frame.location,
        size,
        context=contexts.of_all_rows(levels),
    )
    start = max(first_days[0], base.start, start or 0)
    return Prediction(forecast.since(start), features, modules, pooled, factors, contexts, size)


class Contexts:
    """The context of a series' rows, for a network whose body or head asks for it."""

    def __init__(self, module: Architecture, features: Features, cache: Path | None) -> None:
        self._module, self._frame, self._cache = module, features.frame, cache
        self.needed, self._models = module.takes_context(), module.models_read()
        base = features.frame.base
        self.ids = module.names.ids(base) if self.needed else (0, 0)
        self._risks: dict[tuple[float, ...], torch.Tensor] = {}
        for label in set(self._models) - {spec.label for spec in base.specs}:
            raise DlriskError(f"The network reads the base model {label}. Put it among the models.")

    def of_days(self, days: IntArray, levels: tuple[float, ...] = ()) -> Context | None:
        """For sequences of rows, (sequences, days), at the levels of training and at `levels`."""
        if not self.needed:
            return None
        frame, levels = self._frame, tuple(sorted({*self._module.head.levels, *levels}))
        if levels not in self._risks:
            request = replace(frame.settings.request((), frame.base.schedule), levels=levels)
            risks = frame.base.risks(self._models, request, self._cache)
            span = frame.base.schedule.horizon // request.schedule.horizon
            scaled = in_scale(risks, frame.scale, frame.location, span)
            self._risks[levels] = torch.from_numpy(scaled).float()
        series, asset_class = (torch.full((len(days),), each) for each in self.ids)
        return Context(series, asset_class, self._risks[levels][days], self._models, levels)

    def of_all_rows(self, levels: tuple[float, ...]) -> Context | None:
        """As a head takes it."""
        context = self.of_days(np.arange(len(self._frame.scale))[:, None], levels)
        return context and context.of_rows()


def _kept_outputs(
    module: Architecture, values: np.ndarray, rows: IntArray, cache: Path | None, contexts: Contexts
) -> FloatArray:
    """A new day changes only the last block, so the whole blocks before it are kept."""
    early, late = np.split(rows, [(len(rows) - 1) // _BLOCK * _BLOCK])
    if cache is None or not len(early) or module.settings.own_parts:
        return _outputs_on(module, values, rows, contexts)
    weights = [each.numpy() for each in module.state_dict().values()]
    read = values[max(early[0] - module.settings.history, 0) : early[-1] + 1]
    design = module.settings, module.anchors, module.head.levels
    key = cache_key("network", "outputs", design, weights, early, read)
    kept = cached(cache, key, lambda: _outputs_on(module, values, early, contexts))
    return np.concatenate([kept, _outputs_on(module, values, late, contexts)], axis=-1)


def _outputs_on(
    module: Architecture, values: np.ndarray, rows: IntArray, contexts: Contexts
) -> FloatArray:
    """The members' mean outputs on some rows of the inputs, as (numbers, rows)."""
    # Every block is padded to one size: rounding depends on it, and must not on the series' end.
    padded = np.pad(rows, (0, -len(rows) % _BLOCK), mode="edge")
    days = np.maximum(padded[:, None] + np.arange(1 - module.settings.history, 1), 0)
    with torch.inference_mode(), cpu_threads(1):
        blocks = [
            module(torch.from_numpy(values[block]), None, contexts.of_days(block))
            for block in np.split(days, len(days) // _BLOCK)
        ]
    return torch.cat(blocks, dim=-1)[..., : len(rows)].double().numpy().mean(axis=0)

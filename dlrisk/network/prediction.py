"""From a trained network to forecasts. This runs on the CPU, and without Lightning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.forecast import Forecast
from dlrisk.core.hashing import source_hash
from dlrisk.datasets.features.assembly import Features, build_features
from dlrisk.datasets.features.pool import pool_weights
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.architectures.ensemble import Architecture
from dlrisk.network.correction import CORRECTION_LEVELS, correction_factors
from dlrisk.network.trained import Network
from dlrisk.network.training.devices import cpu_threads
from dlrisk.storage.cache import cached

_BLOCK = 256


@dataclass(frozen=True)
class Prediction:
    """A network's forecasts, and what went into them. Row 0 of the arrays is `base.start`."""

    forecast: Forecast
    features: Features
    modules: list[Architecture]  # the one that forecast each row
    outputs: FloatArray  # (numbers, rows), the members' mean
    factors: FloatArray  # of the online correction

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
) -> Prediction:
    """The forecasts from `start` or `first_days[0]` on.

    Stage k takes over on `first_days[k]`. The first stage also runs over the days before, which
    only warms up the online correction.
    """
    if not network.feed.covariates and base.market.covariates is not None:
        base = replace(base, market=base.market.without("covariates"))
    days = np.arange(base.start, len(base.returns) + 1)
    stage_of_day = np.maximum(np.searchsorted(first_days, days, side="right") - 1, 0)
    features, modules, outputs, scales = None, [], [], []
    for number in np.unique(stage_of_day):
        stage, rows = network.stages[number], np.flatnonzero(stage_of_day == number)
        if features is None or network.settings.measured_in == "fixed":
            features = build_features(base, network.settings.features, network.levels, stage.unit)
        assert stage.module is not None
        modules += [stage.module] * len(rows)
        outputs.append(_kept_outputs(stage.module, features.values, rows, cache))
        scales.append(features.scale[rows])
    assert features is not None

    module, pooled, factors = modules[-1], np.concatenate(outputs, axis=-1), np.ones(len(days))
    if correction:
        relative = module.forecast(pooled, CORRECTION_LEVELS, base.start, 0.0, 1.0).var
        horizon, scale_gains = base.schedule.horizon, "horizon" in network.settings.inputs
        factors = correction_factors(relative, features.targets, correction, horizon, scale_gains)
    size = np.concatenate(scales) * factors
    forecast = module.forecast(pooled, levels, base.start, features.frame.location, size)
    start = max(first_days[0], base.start, start or 0)
    return Prediction(forecast.since(start), features, modules, pooled, factors)


def _kept_outputs(
    module: Architecture, values: np.ndarray, rows: IntArray, cache: Path | None
) -> FloatArray:
    """A new day changes only the last block, so the whole blocks before it are kept."""
    early, late = np.split(rows, [(len(rows) - 1) // _BLOCK * _BLOCK])
    if cache is None or not len(early) or module.settings.own_parts:
        return outputs_on(module, values, rows)
    weights = [each.numpy() for each in module.state_dict().values()]
    read = values[max(early[0] - module.settings.history, 0) : early[-1] + 1]
    design = module.settings, module.anchors, module.head.levels
    key = ("outputs", source_hash("network", "datasets"), design, weights, early, read)
    kept = cached(cache, key, lambda: outputs_on(module, values, early))
    return np.concatenate([kept, outputs_on(module, values, late)], axis=-1)


def outputs_on(module: Architecture, values: np.ndarray, rows: IntArray) -> FloatArray:
    """The members' mean outputs on some rows of the inputs, as (numbers, rows)."""
    # Every block is padded to one size: rounding depends on it, and must not on the series' end.
    padded = np.pad(rows, (0, -len(rows) % _BLOCK), mode="edge")
    days = np.maximum(padded[:, None] + np.arange(1 - module.settings.history, 1), 0)
    with torch.inference_mode(), cpu_threads(1):
        blocks = [
            module(torch.from_numpy(values[block])) for block in np.split(days, len(days) // _BLOCK)
        ]
    return torch.cat(blocks, dim=-1)[..., : len(rows)].double().numpy().mean(axis=0)

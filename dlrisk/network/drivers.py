"""What drives a network's VaR: over the test period, and from the last day to the next."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import torch

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.datasets.settings import GROUPS
from dlrisk.network.architectures.context import Context
from dlrisk.network.architectures.ensemble import Architecture
from dlrisk.network.prediction import Prediction
from dlrisk.network.training.devices import cpu_threads

_DAYS_SAMPLED = 250
_OTHER_CAUSES = {
    "reference scale": "The measure of risk that the network's forecast is a multiple of.",
    "online correction": "The factor that rises after a hit, and otherwise falls slowly.",
    "context": "The base forecasts that the network reads through its context.",
    "newer weights": "Weights with a later cut-off took over.",
}


def input_effects(made: Prediction, first_day: int, level: float) -> pd.DataFrame:
    """How far VaR moves, as a share, if one feature group is held at its mean over the test days.

    The `effect` is the mean absolute change in log VaR, on up to 250 evenly spaced test days.
    """
    features = made.features
    first, last = first_day - features.frame.base.start, len(features.scale) - 1
    sample = np.unique(np.linspace(first, last, _DAYS_SAMPLED).round().astype(int))
    usual = features.values[sample].mean(axis=0)
    changes: dict[str, list[FloatArray]] = {name: [] for name in features.groups}
    for module in dict.fromkeys(made.modules[row] for row in sample):
        days = _days(made, [row for row in sample if made.modules[row] is module])
        inputs, context = features.values[days], made.contexts.of_days(days, (level,))
        as_they_are = _log_var(module, inputs, level, context)
        for name, columns in features.groups.items():
            held = inputs.copy()
            held[..., columns] = usual[columns]
            changes[name].append(np.abs(_log_var(module, held, level, context) - as_they_are))
    effects = {name: float(np.concatenate(parts).mean()) for name, parts in changes.items()}
    table = pd.DataFrame({"group": effects.keys(), "level": level, "effect": effects.values()})
    return table.assign(meaning=_meanings(effects))


def next_day_change(made: Prediction, level: float) -> pd.DataFrame:
    """The change in log VaR from the last day to the next, as a sum of causes.

    Each feature group is switched from yesterday's values to today's, one after another. Its part
    is the mean of what that does in the order of the groups and in the reverse order. VaR is
    measured from the location, which is 0 unless the series drifts strongly.
    """
    features, module = made.features, made.modules[-1]
    days = _days(made, [len(features.scale) - 2, len(features.scale) - 1])
    before, after = features.values[days]

    def log_var(module: Architecture, inputs: np.ndarray, day: int = 0) -> FloatArray:
        context = made.contexts.of_days(days[[day] * len(inputs)], (level,))
        return _log_var(module, inputs, level, context)

    groups = dict(features.groups)
    if features.anchors:  # they are the base forecasts, and stand just before those
        groups["forecasts"] = slice(0, groups.get("forecasts", slice(features.anchors)).stop)
    parts = dict.fromkeys(groups, 0.0)
    for order in (list(groups), list(groups)[::-1]):
        steps = np.repeat(before[None], len(order) + 1, axis=0)
        for step, name in enumerate(order, 1):
            steps[step:, :, groups[name]] = after[:, groups[name]]
        for name, change in zip(order, np.diff(log_var(module, steps)), strict=True):
            parts[name] += change / 2
    causes = {
        "reference scale": np.log(features.scale[-1] / features.scale[-2]),
        **parts,
        "online correction": np.log(made.factors[-1] / made.factors[-2]),
    }
    if (
        moved := np.diff([log_var(module, after[None], day)[0] for day in (0, 1)])[0]
        if made.contexts.needed
        else 0
    ):
        causes["context"] = moved
    if made.modules[-2] is not module:
        old, new = (log_var(each, before[None])[0] for each in made.modules[-2:])
        causes["newer weights"] = new - old
    table = pd.DataFrame({"cause": causes.keys(), "level": level, "change": causes.values()})
    return table.assign(meaning=_meanings(causes))


def _meanings(names: Iterable[str]) -> list[str]:
    """A feature group is described by the first line of its function's docstring."""
    return [
        (GROUPS[name].load().__doc__ or "").partition("\n")[0]
        if name in GROUPS
        else _OTHER_CAUSES.get(name, "A feature group of your own.")
        for name in names
    ]


def _days(made: Prediction, rows: list[int]) -> IntArray:
    history = made.modules[-1].settings.history
    return np.maximum(np.add.outer(rows, np.arange(1 - history, 1)), 0)


def _log_var(
    module: Architecture, inputs: np.ndarray, level: float, context: Context | None
) -> FloatArray:
    with torch.inference_mode(), cpu_threads(1):
        outputs = module(torch.from_numpy(inputs), None, context)
        var = module.var_es(outputs, (level,), context and context.of_rows())[0][0]
    return np.log(var.double().numpy().clip(min=1e-6))

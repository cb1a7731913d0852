"""The optimiser and the schedule of its learning rate: by torch's name, or a user's class."""

import inspect
import math
from functools import partial
from types import ModuleType
from typing import Any

import torch
from torch.optim import lr_scheduler

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.plugins import Part, as_part, blamed_on
from dlrisk.network.settings import NetworkSettings

_BY_STEP = (lr_scheduler.OneCycleLR, lr_scheduler.CyclicLR)


class _OneCycle(lr_scheduler.OneCycleLR):
    """It follows the present Trainer's length, so that a checkpoint can be trained for longer."""

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        planned = {key: vars(self)[key] for key in ("total_steps", "_schedule_phases")}
        super().load_state_dict({**state_dict, **planned})


def optimizer_of(
    network: torch.nn.Module, settings: NetworkSettings, steps: float, epochs: int | None = None
) -> Any:
    """What Lightning's `configure_optimizers` returns. A training without an end has no cycle."""
    part = as_part(settings.optimizer)
    kind = class_of(part, "network.optimizer", torch.optim, torch.optim.Optimizer)
    offered = {"lr": settings.learning_rate, "weight_decay": settings.weight_decay}
    if part.name == "sgd":
        offered["momentum"] = 0.9
    optimizer = _built(kind, part, offered, network.parameters())
    if settings.scheduler is None and not (settings.one_cycle and 0 < steps < math.inf):
        return optimizer

    part = as_part(settings.scheduler or "one_cycle")
    kind = class_of(part, "network.scheduler", lr_scheduler, lr_scheduler.LRScheduler, "LR")
    kind = _OneCycle if kind is lr_scheduler.OneCycleLR else kind
    epochs = epochs if epochs and epochs > 0 else settings.epochs
    offered = {"max_lr": settings.learning_rate, "total_steps": steps, "cycle_momentum": False}
    scheduler = _built(kind, part, {**offered, "T_max": epochs}, optimizer)
    schedule = {
        "scheduler": scheduler,
        "interval": "step" if isinstance(scheduler, _BY_STEP) else "epoch",
    }
    if isinstance(scheduler, lr_scheduler.ReduceLROnPlateau):
        if not settings.validation:
            raise DlriskError("That scheduler watches validation. Set network.validation=0.2.")
        schedule["monitor"] = "validation_loss"
    return {"optimizer": optimizer, "lr_scheduler": schedule}


def class_of(part: Part, key: str, module: ModuleType, base: type, suffix: str = "") -> Any:
    """A user's class, or a library's by its name: in any case, and with or without underscores."""
    if part.target:
        return part.load()
    kinds = {
        name.removesuffix(suffix).lower(): kind
        for name, kind in vars(module).items()
        if isinstance(kind, type) and issubclass(kind, base) and kind is not base and name[0] != "_"
    }
    name = str(part.name).lower().replace("_", "")
    if (kind := kinds.get(name, kinds.get(name.removesuffix(suffix.lower())))) is None:
        raise unknown(key, part.name, kinds)
    return kind


def _built(kind: Any, part: Part, offered: dict[str, Any], first: Any) -> Any:
    with blamed_on(part.label, kind):
        wanted = inspect.signature(kind).parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in wanted.values())
        bound = kind.keywords if isinstance(kind, partial) else {}
        usual = {
            key: value
            for key, value in offered.items()
            if key not in bound and (key in wanted or (takes_any and key in ("lr", "weight_decay")))
        }
        return kind(first, **{**usual, **part.params})

"""Trial runs of a body, which find its shape and whether it can be trusted to forecast."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import place_of
from dlrisk.network.architectures.context import Context, takes

Run = Callable[[Tensor, Context], Any]


def probe_body(module: Any, features: int, context: Context) -> tuple[int, bool]:
    """A body's width, and whether it gives a state for each day. This also sizes lazy layers."""
    subject = f"The body {type(module).__name__}{place_of(getattr(module, 'forward', module))}"
    if not isinstance(module, nn.Module):
        raise DlriskError(f"{subject} is no torch module.\nMake it a subclass of torch.nn.Module.")
    rows, days = context.risks.shape[:2]
    inputs = torch.randn(rows, days, features)
    with torch.no_grad():
        run = _runner(module.eval(), inputs, context)
        state = run(inputs, context)
        if not isinstance(state, Tensor) or state.shape[:-1] not in ((rows,), (rows, days)):
            given = tuple(state.shape) if isinstance(state, Tensor) else type(state).__name__
            raise DlriskError(
                f"{subject} gave {given} for inputs of shape {tuple(inputs.shape)}.\nIt must turn "
                "(batch, days, features) into (batch, width) or (batch, days, width)."
            )
        _require_registered(module, subject)
        if differ(state, run(inputs, context), 1e-6):
            raise DlriskError(
                f"{subject} gives two answers to the same inputs in eval mode.\nPass "
                "training=self.training to dropout, draw noise only while self.training, and keep "
                "no layer or state from one call to the next."
            )
        if differ(state[:1], run(*_changed_from(1, 0, inputs, context))[:1]):
            raise DlriskError(
                f"{subject} looks ahead: a row's output depends on the other rows of its batch.\n"
                "Those are later days. Work along the days and features only, as with "
                "batch_first=True."
            )
        for day in (
            sorted({1, days // 2, days - 1} & set(range(1, days))) if state.ndim == 3 else ()
        ):
            if differ(state[:, :day], run(*_changed_from(day, 1, inputs, context))[:, :day], 1e-5):
                raise DlriskError(
                    f"{subject} looks ahead: a day's state depends on later days.\nMake it causal "
                    "(one direction, padding on the left, a causal mask), or return the last day's."
                )
    module.train()
    return state.shape[-1], state.ndim == 3


def differ(one: Tensor, other: Tensor, tolerance: float = 1e-4) -> bool:
    """Whether two outputs differ by more than rounding."""
    return not torch.allclose(one, other, atol=tolerance, equal_nan=True)


def _runner(module: nn.Module, inputs: Tensor, context: Context) -> Run:
    """A body with a state for each day must get each day's base forecasts, and not the last's."""
    if not takes(module, "context"):
        return lambda values, _: module(values)

    def by_day(values: Tensor, given: Context) -> Any:
        return module(values, context=given)

    def by_row(values: Tensor, given: Context) -> Any:
        return module(values, context=given.of_rows())

    try:
        state = by_row(inputs, context)
    except Exception as error:
        try:
            if by_day(inputs, context).ndim == 3:
                return by_day
        except Exception:  # the first error is the likelier one
            raise error from None
        raise
    return by_day if getattr(state, "ndim", 0) == 3 else by_row


def _changed_from(
    first: int, axis: int, inputs: Tensor, context: Context
) -> tuple[Tensor, Context]:
    """Other values in the rows or on the days from `first` on."""
    later = (slice(None),) * axis + (slice(first, None),)
    inputs, risks = inputs.clone(), context.risks.clone()
    inputs[later], risks[later] = 2 - 3 * inputs[later], 2 * risks[later]
    return inputs, replace(context, risks=risks)


def _require_registered(module: nn.Module, subject: str) -> None:
    """torch neither trains nor saves what it cannot find."""
    known = {id(each) for each in module.parameters()}
    for owner in module.modules():
        for name, value in vars(owner).items():
            held = value.values() if isinstance(value, Mapping) else value
            for item in held if isinstance(value, list | tuple | set | Mapping) else [value]:
                weights = item.parameters() if isinstance(item, nn.Module) else [item]
                # Weight normalisation keeps a computed tensor, which is no leaf.
                if any(_is_trainable(each) and id(each) not in known for each in weights):
                    raise DlriskError(
                        f"{subject} keeps weights in self.{name}, where they are neither trained "
                        "nor saved.\nUse nn.Parameter, nn.ModuleList or nn.ModuleDict."
                    )


def _is_trainable(value: Any) -> bool:
    return isinstance(value, Tensor) and value.requires_grad and value.is_leaf

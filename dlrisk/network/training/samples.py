"""Which days a network trains and validates on, and those days of many series as tensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.datasets.features.assembly import Features
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.settings import NetworkSettings

FEWEST_DAYS = 50


class Batch(NamedTuple):
    """Days to learn from. A target is a loss over its day's scale."""

    inputs: Tensor  # (rows, days of history, features)
    targets: Tensor
    log_scales: Tensor


@dataclass(frozen=True)
class Split:
    """One series' rows for training and for validation. Row 0 is its first base forecast."""

    base: BaseForecasts
    end: int  # no return from this position on is used
    training: IntArray
    validation: IntArray


def split_in_time(
    bases: Sequence[BaseForecasts], settings: NetworkSettings, before: int | date | None
) -> list[Split]:
    """Training days first, then validation days, then the holdout, all before a day or date.

    Dated series are cut on common dates, so that one market's crash does not train a network that
    another's validates. Series with no day to offer are left out.
    """
    dated = all(base.dates is not None for base in bases)
    usable = []
    for base in bases:
        end = days_before(base, before)
        rows = np.arange(max(end - base.schedule.horizon + 1 - base.start, 0))
        rows = rows[-(settings.span or 0) :]
        if len(rows):
            times = base.returns.index.to_numpy()[base.start + rows] if dated else rows - rows[-1]
            usable.append((base, end, rows, times))
    days = sum(len(rows) for _, _, rows, _ in usable)
    training_days = round(days * (1 - settings.validation - settings.holdout))
    if training_days < FEWEST_DAYS:
        raise DlriskError(
            f"The network has {training_days} days to train on, and needs at least {FEWEST_DAYS}. "
            "Give more data, a smaller window or a later start of the test, or use network=none."
        )
    ordered = np.sort(np.concatenate([times for *_, times in usable]))
    last_trained = ordered[training_days - 1]
    last_validated = ordered[round(days * (1 - settings.holdout)) - 1]
    if settings.validation and last_validated == last_trained:
        raise DlriskError(
            f"network.validation={settings.validation} leaves no day to validate on. Raise it."
        )
    return [
        Split(
            base,
            end,
            rows[times <= last_trained],
            rows[(times > last_trained) & (times <= last_validated)],
        )
        for base, end, rows, times in usable
    ]


def days_before(base: BaseForecasts, before: int | date | None) -> int:
    """How many of a series' returns lie before a position or a date; with None, all."""
    if before is None:
        return len(base.returns)
    if not isinstance(before, date):
        return min(before, len(base.returns))
    if base.dates is None:
        raise DlriskError("A series has no dates, so it cannot be cut at one. Give it dates.")
    return int(base.dates.searchsorted(pd.Timestamp(before)))


class Samples:
    """Chosen rows of many series end to end, with the days of history that they need.

    A row's history never reaches into another series: the first day stands in for earlier ones.
    """

    def __init__(self, history: int) -> None:
        self.history, self.rows = history, 0
        self._parts: list[tuple[np.ndarray, ...]] = []

    def add(self, features: Features, rows: IntArray) -> IntArray:
        """Keep some of a series' rows, and give their numbers in the whole."""
        kept = np.unique(np.maximum(np.add.outer(rows, np.arange(1 - self.history, 1)), 0))
        daily = np.array([features.targets[kept], np.log(features.scale[kept])], np.float32)
        self._parts.append((features.values[kept], *daily, np.full(len(kept), self.rows)))
        self.rows += len(kept)
        return self.rows - len(kept) + np.searchsorted(kept, rows)

    def closed(self) -> Self:
        """Itself as tensors, after the last series."""
        columns = [
            torch.from_numpy(np.concatenate(each)) for each in zip(*self._parts, strict=True)
        ]
        self.values, self.targets, self.log_scales, self.first_rows = columns
        self.lags, self._parts = torch.arange(1 - self.history, 1), []
        return self

    def to(self, device: torch.device) -> None:
        """Move to where training runs, once, so that no step copies anything there."""
        for name in ("values", "targets", "log_scales", "first_rows", "lags"):
            setattr(self, name, getattr(self, name).to(device))

    def batch(self, rows: Tensor) -> Batch:
        """These rows with the days before them."""
        days = (rows[:, None] + self.lags).maximum(self.first_rows[rows, None])
        inputs = self.values.index_select(0, days.flatten()).unflatten(0, days.shape)
        return Batch(inputs, self.targets[rows], self.log_scales[rows])

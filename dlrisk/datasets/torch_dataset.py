"""A Dataset as torch's DataLoader takes it."""

from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

if TYPE_CHECKING:
    from dlrisk.datasets.dataset import Dataset


class TorchDataset(torch.utils.data.Dataset[tuple[Tensor, Tensor]]):
    """Item i is row i of `data`: its features as (days, features), oldest first, and its target."""

    def __init__(self, data: "Dataset", days: int) -> None:
        self.data, self.days = data, days
        self._table, self._rows = data.table, data.rows

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, item: int) -> tuple[Tensor, Tensor]:
        return self.__getitems__([item])[0]

    def __getitems__(self, items: list[int]) -> list[tuple[Tensor, Tensor]]:
        table, rows = self._table, self._rows[items]
        inputs = torch.from_numpy(table.values[table.history(rows, self.days)])
        targets = torch.from_numpy(table.daily[rows, 0].astype(np.float32))
        return list(zip(inputs, targets, strict=True))

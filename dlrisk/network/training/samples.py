"""The rows that a network learns from, and batches of them as tensors."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from torch import Tensor

from dlrisk.core.arrays import BoolArray, IntArray
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.features.assembly import Features
from dlrisk.datasets.inputs import BaseForecasts, in_scale
from dlrisk.datasets.memory import IN_MEMORY, RowWriter, is_mapped, take
from dlrisk.datasets.table import FeatureTable
from dlrisk.network.settings import NetworkSettings
from dlrisk.network.training.devices import fits_on
from dlrisk.network.training.splits import Split
from dlrisk.network.training.variety import variants

if TYPE_CHECKING:
    from dlrisk.classical.spec import ModelSpec

_PASSES = 64  # the most times that an epoch goes through a file, so that time grows with its size
_ROWS_PER_DAY = 1.25  # about, with the variants at longer horizons


class Batch(NamedTuple):
    """Sequences of days. A target is a loss over its day's scale."""

    inputs: Tensor  # (sequences, days, features)
    targets: Tensor  # of each sequence's last day, or of the `scored` days
    log_scales: Tensor
    ids: Tensor  # (sequences, 2): of the series and of its asset class
    risks: Tensor  # (sequences, days, 2, models, levels), as `Context` holds them
    scored: Tensor | None = None  # places among all the sequences' days


@dataclass(frozen=True)
class Segment:
    """Where a segment of the table comes from."""

    base: BaseForecasts
    horizon: int
    kept: BoolArray  # which of the series' rows it holds


@dataclass
class Samples:
    """Rows of a table to train and to validate on. Both are in rising order within a segment."""

    table: FeatureTable
    segments: list[Segment]
    training: IntArray
    validation: IntArray
    first_targets: IntArray  # (2, segments): the first row that training, or validation, may score
    chances: Tensor | None = None  # of each training row being drawn in an epoch; None is certainty
    ids: IntArray | None = None  # (segments, 2)
    risks: np.ndarray | None = None  # (rows, 2, models, levels)
    resident: Tensor | None = None  # the table's values on a GPU

    @classmethod
    def of(cls, data: Dataset, splits: Sequence[Split]) -> "Samples":
        """Rows of the Dataset's own table, which is not copied."""
        source, table = data.source, data.table
        starts = [table.starts[source.numbers[split.name]] for split in splits]
        first_targets = np.zeros((2, len(table.starts)), np.int64)
        for start, split in zip(starts, splits, strict=True):
            first_targets[:, source.numbers[split.name]] = start + np.array(split.bounds[:2])
        training = [start + split.training for start, split in zip(starts, splits, strict=True)]
        validation = [start + split.validation for start, split in zip(starts, splits, strict=True)]
        segments = [
            Segment(base, data.horizon, np.ones(source.length(name), bool))
            for name, base in source.bases.items()
        ]
        chances = _chances([split.base.kind for split in splits], list(map(len, training)))
        rows = np.concatenate(training), np.concatenate(validation)
        return cls(table, segments, *rows, first_targets, chances)

    @classmethod
    def with_variety(
        cls,
        data: Dataset,
        splits: Sequence[Split],
        settings: NetworkSettings,
        seed: int,
        simulated: bool = False,
    ) -> "Samples":
        """A table of its own, with each day in one variant. Validation days are as they are."""
        segments, firsts, training, validation = list[Segment](), [], [], []

        def parts() -> Iterator[tuple[Features, IntArray]]:
            start = 0
            for number, split in enumerate(splits):
                rng, cache = np.random.default_rng([seed, number]), data.source.feature_cache()
                shown = variants(split.base, split.training, settings, rng, simulated)
                for place, (base, rows) in enumerate(shown):
                    checked = split.validation[: None if place == 0 else 0]
                    if not len(rows) + len(checked):
                        continue
                    mask = _with_history(np.r_[rows, checked], settings.history)
                    kept = np.flatnonzero(mask)
                    segments.append(Segment(split.base, base.schedule.horizon, mask))
                    firsts.append(start + kept.searchsorted(split.bounds[:2]))
                    training.append(start + kept.searchsorted(rows))
                    validation.append(start + kept.searchsorted(checked))
                    start += len(kept)
                    yield data.source.features(base, cache), kept

        days = sum(split.bounds[2] - split.bounds[0] for split in splits)
        table = FeatureTable.of(parts(), round(_ROWS_PER_DAY * days), compact=True)
        chances = _chances([each.base.kind for each in segments], list(map(len, training)))
        rows = np.concatenate(training), np.concatenate(validation)
        return cls(table, segments, *rows, np.array(firsts).T, chances)

    def with_risks(
        self,
        models: Sequence[str],
        levels: tuple[float, ...],
        settings: NetworkSettings,
        cache: Path | None,
        specs: Sequence["ModelSpec"] | None = None,
    ) -> "Samples":
        """With some base models' VaR and ES on every row. `specs` replace the series' own."""
        if not models:
            return replace(self, risks=None)
        writer, last = RowWriter(), None
        for start, segment in zip(self.table.starts, self.segments, strict=True):
            if (base := segment.base) is not last:
                request = replace(settings.features.request((), base.schedule), levels=levels)
                asked = base if specs is None else replace(base, forecasts={}, specs=specs)
                risks, last = asked.risks(models, request, cache)[base.start - asked.start :], base
            kept = np.flatnonzero(segment.kept)
            _, scale, location = self.table.daily[start : start + len(kept)].T
            span = segment.horizon // request.schedule.horizon
            writer.append(in_scale(risks[kept], scale, location, span).astype(np.float32))
        return replace(self, risks=writer.finish())

    def move_to(self, device: torch.device) -> None:
        """Move the features to a GPU once, if they fit. If not, each batch goes there."""
        values = self.table.values
        if self.resident is not None and self.resident.device == device:
            return
        self.resident = None
        if device.type != "cpu" and fits_on(device, values.nbytes):
            step = max(IN_MEMORY // values[0].nbytes, 1)
            dtype = torch.float16 if values.dtype == np.float16 else torch.float32
            self.resident = torch.empty(values.shape, dtype=dtype, device=device)
            for first in range(0, len(values), step):
                rows = np.arange(first, min(first + step, len(values)))
                self.resident[first : first + step] = torch.from_numpy(take(values, rows))

    def batches(
        self, plan: Sequence[IntArray], days: int, scored: int = 0, validating: bool = False
    ) -> Iterator[Batch]:
        """For each array of rows, the sequences of `days` that end on them.

        With `scored`, so many last days of each sequence have targets, and else the last alone.
        """
        values = self.table.values
        room = max(IN_MEMORY // 2, values.nbytes // _PASSES) if is_mapped(values) else 0
        together = max(room // (max(map(len, plan), default=1) * days * values[0].nbytes + 1), 1)
        for first in range(0, len(plan), together):
            # A file is read for many batches at once, since single rows would each cost a page.
            chunk = plan[first : first + together]
            ends = np.concatenate(chunk)
            rows, segments = self.table.history(ends, days), self.table.segment_of(ends)
            inputs, daily = self._features(rows), take(self.table.daily, rows[:, -(scored or 1) :])
            risks = None if self.risks is None else take(self.risks, rows)
            if scored:
                earliest = self.first_targets[int(validating), segments, None]
                counted = ends[:, None] + np.arange(1 - scored, 1) >= earliest
            stop = 0
            for size in map(len, chunk):
                part = slice(stop, stop := stop + size)
                known, places = daily[part].reshape(-1, 3), None
                if scored:
                    row, day = np.nonzero(counted[part])
                    known = daily[part][row, day]
                    places = torch.from_numpy(row * days + day + days - scored)
                ids = (
                    np.zeros((size, 2), np.int64) if self.ids is None else self.ids[segments[part]]
                )
                yield Batch(
                    inputs[part].float(),
                    torch.from_numpy(known[:, 0]).float(),
                    torch.from_numpy(np.log(known[:, 1])).float(),
                    torch.from_numpy(ids),
                    torch.empty(size, days, 2, 0, 0)
                    if risks is None
                    else torch.from_numpy(risks[part]),
                    places,
                )

    def _features(self, rows: IntArray) -> Tensor:
        if self.resident is None:
            return torch.from_numpy(take(self.table.values, rows))
        return self.resident[torch.from_numpy(rows).to(self.resident.device)]


def joined(batches: Sequence[Batch]) -> Batch:
    """Several batches as one. Their features may be on different devices."""
    if len(batches) == 1:
        return batches[0]
    device = next((each.inputs.device for each in batches if not each.inputs.is_cpu), "cpu")
    inputs = torch.cat([each.inputs.to(device) for each in batches])
    rest = (torch.cat([each[field] for each in batches]) for field in range(1, 5))  # type: ignore[misc]
    scored, days = [], 0
    for each in batches:
        scored += [] if each.scored is None else [each.scored + days]
        days += each.inputs.shape[:2].numel()
    return Batch(inputs, *rest, torch.cat(scored) if scored else None)  # type: ignore[call-arg]


def last_day_seen(splits: Sequence[Split]) -> date | int:
    """The last day of some data, or the number of its returns if it has no dates."""
    if any(split.base.dates is None for split in splits):
        return max(split.end for split in splits)
    return max(split.base.returns.index[split.end - 1].date() for split in splits)


def _with_history(rows: IntArray, days: int) -> BoolArray:
    """Which rows are among these or the `days - 1` before one of them."""
    counts = np.bincount(rows)[::-1].cumsum()[::-1]  # of the rows at or after each
    return counts > np.r_[counts[days:], np.zeros(min(days, len(counts)), int)]


def _chances(kinds: list[str], counts: list[int]) -> Tensor | None:
    """The commonest asset class gives an epoch no more days than the next one and a quarter."""
    days: Counter[str] = Counter()
    for kind, count in zip(kinds, counts, strict=True):
        days[kind] += count
    if len(days) < 2 or not (second := days.most_common(2)[1][1]):
        return None
    chances = [min(1.25 * second / max(days[kind], 1), 1.0) for kind in kinds]
    return torch.tensor(chances).repeat_interleave(torch.tensor(counts))

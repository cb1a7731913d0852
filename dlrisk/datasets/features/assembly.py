"""A network's inputs for each day. Row i is for day `base.start + i`, from earlier days only."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import horizon_returns
from dlrisk.core.hashing import CacheKey, content_hash
from dlrisk.datasets.features.covariates import own_inputs
from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.settings import REFERENCES, FeatureSettings, Group
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.storage.cache import cached

Block = tuple[list[str], NDArray[np.float32]]  # names, and values as (columns, days)


@dataclass(frozen=True)
class Features:
    """The inputs, and each day's loss in the frame's scale: NaN until it is known."""

    frame: Frame
    values: NDArray[np.float32]  # (days, features)
    names: tuple[str, ...]
    targets: FloatArray
    anchors: int  # the first columns: the base models' log VaRs, which the network weighs
    own: int  # the last columns: those that may be in any unit, such as a user's
    groups: dict[str, slice]  # the columns of each feature group

    @property
    def scale(self) -> FloatArray:
        """Each day's reference scale."""
        return self.frame.scale


@dataclass
class FeatureCache:
    """One series' feature groups, which its variants share: in memory, and in `folder` if given."""

    folder: Path | None = None
    _blocks: dict[CacheKey, Block] = field(default_factory=dict)

    def block(self, group: Group, frame: Frame, *deciding: object) -> Block:
        """A group's columns, computed only if nothing that they depend on has been met before."""
        base, reference = frame.base, REFERENCES[frame.settings.measured_in]
        parts = [name for name in group.parts if name in base.market.parts]
        read = [getattr(base.market, name).to_numpy() for name in ("returns", *parts)]
        read.append(base.returns.index.to_numpy() if base.dates is None else base.dates.to_numpy())
        names = [*parts, *(map(str, base.market.covariates) if "covariates" in parts else ())]  # type: ignore[arg-type]
        if group.reads_models or reference.reads_models:
            read.append(frame.risks)
            names += base.labels
        horizon = base.schedule.horizon if group.by_horizon or not reference.one_day else 0
        design = group.path, reference.path, frame.settings.lookback, base.start, horizon
        key = cache_key("datasets", design, deciding, names, content_hash(read))
        if key not in self._blocks:
            # Without the parts that it reads, a group has nothing to compute.
            folder = None if group.parts and not parts else self.folder
            self._blocks[key] = cached(folder, key, lambda: _block(group.load()(frame), frame))
        return self._blocks[key]


def build_features(
    base: BaseForecasts,
    settings: FeatureSettings,
    levels: tuple[float, ...],
    unit: float,
    cache: FeatureCache | None = None,
) -> Features:
    """Only the fixed reference needs the `levels` and the `unit`."""
    reference = REFERENCES[settings.measured_in]
    frame = reference.load()(base, settings, levels, unit)
    deciding = (levels, unit) if reference.has_unit else ()

    def block(group: Group) -> Block:
        return cache.block(group, frame, *deciding) if cache else _block(group.load()(frame), frame)

    by_group = {
        name: [block(each) for each in (group, group.rest) if each]
        for name, group in settings.groups.items()
    }
    any_unit = [name for name, group in settings.groups.items() if group.has_unit]
    for part in settings.own_groups:
        any_unit.append(f"{part.label} {len(by_group)}" if part.label in by_group else part.label)
        by_group[any_unit[-1]] = [_block(own_inputs(part, base.market), frame)]

    arrays = [frame.risks[:, 0].T] if frame.anchored else []
    names = [f"consensus.{label}" for label in base.labels] if frame.anchored else []
    anchors, groups = len(names), {}
    for name, blocks in by_group.items():
        if columns := [f"{name}.{column}" for each, _ in blocks for column in each]:
            groups[name] = slice(len(names), len(names) + len(columns))
            names += columns
            arrays += [values for _, values in blocks]
    if not arrays:
        raise DlriskError(
            "The inputs give no feature for this data. Add a group, such as lookback."
        )
    values = np.ascontiguousarray(np.concatenate(arrays, dtype=np.float32).T)
    own = sum(groups[name].stop - groups[name].start for name in any_unit)
    return Features(frame, values, _distinct(names), _targets(frame), anchors, own, groups)


def _block(columns: Columns, frame: Frame) -> Block:
    values = np.empty((len(columns), rows := len(frame.scale)), np.float32)
    for row, (_, column) in zip(values, columns, strict=True):
        row[:] = column[-rows:]
    return [name for name, _ in columns], values


def _distinct(names: list[str]) -> tuple[str, ...]:
    """A short look-back makes some spans equal, and a user's columns may share a name."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
    return tuple(distinct)


def _targets(frame: Frame) -> FloatArray:
    base, realised = frame.base, np.full(len(frame.scale), np.nan)
    known = horizon_returns(base.returns.to_numpy(), base.schedule.horizon)[base.start :]
    realised[: len(known)] = known
    targets = np.clip((frame.location - realised) / frame.scale, -1e4, 1e4)
    return np.round(targets, 3) if frame.settings.measured_in == "fixed" else targets

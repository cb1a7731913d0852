"""A network's inputs for each day. Row i is for day `base.start + i`, from earlier days only."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import horizon_returns
from dlrisk.datasets.features.covariates import own_inputs
from dlrisk.datasets.features.references import Frame
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.settings import REFERENCES, FeatureSettings


@dataclass(frozen=True)
class Features:
    """The inputs, and each day's loss in the frame's scale: NaN until it is known."""

    frame: Frame
    values: NDArray[np.float32]  # (days, features)
    targets: FloatArray
    anchors: int  # the first columns: the base models' log VaRs, which the network weighs
    own: int  # the last columns: those of a user's groups
    groups: dict[str, slice]  # the columns of each feature group

    @property
    def scale(self) -> FloatArray:
        """Each day's reference scale."""
        return self.frame.scale


def build_features(
    base: BaseForecasts, settings: FeatureSettings, levels: tuple[float, ...], unit: float
) -> Features:
    """Only the fixed reference needs the `levels` and the `unit`."""
    frame = REFERENCES[settings.measured_in].load()(base, settings, levels, unit)
    by_group = {name: group.load()(frame) for name, group in settings.groups.items()}
    own_columns = 0
    for part in settings.own_groups:
        name = part.label if part.label not in by_group else f"{part.label} {len(by_group)}"
        by_group[name] = [own_inputs(part, base.market)]
        own_columns += by_group[name][0].shape[1]

    rows = len(frame.scale)
    blocks = [frame.risks[:, 0].T] if frame.anchored else []
    anchors = end = sum(map(len, blocks))
    groups = {}
    for name, columns in by_group.items():
        own = [column[-rows:].reshape(rows, -1).T for column in columns]
        if width := sum(map(len, own)):
            groups[name] = slice(end, end := end + width)
            blocks += own
    values = np.ascontiguousarray(np.concatenate(blocks, dtype=np.float32).T)
    return Features(frame, values, _targets(frame), anchors, own_columns, groups)


def _targets(frame: Frame) -> FloatArray:
    base, realised = frame.base, np.full(len(frame.scale), np.nan)
    known = horizon_returns(base.returns.to_numpy(), base.schedule.horizon)[base.start :]
    realised[: len(known)] = known
    targets = np.clip((frame.location - realised) / frame.scale, -1e4, 1e4)
    return np.round(targets, 3) if frame.settings.measured_in == "fixed" else targets

"""The features of many series end to end, in the one array that a Dataset and training read."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.datasets.features.assembly import Features
from dlrisk.datasets.memory import RowWriter, release_pages, require_room

# Bytes of float32 features. Above it they are not cached, since they would push out the base
# forecasts, and a table that only training reads is stored as float16.
LARGE = 2 * 2**30
_CURE = "Use fewer series or inputs, a later data.start or a lower network.span"


@dataclass(frozen=True)
class FeatureTable:
    """Segments of rows, each of consecutive days of one series."""

    values: np.ndarray  # (rows, features)
    daily: FloatArray  # (rows, 3): target, scale and location
    starts: IntArray  # each segment's first row
    names: tuple[str, ...]
    anchors: int
    own: int

    @classmethod
    def of(
        cls,
        segments: Iterable[tuple[Features, IntArray | slice]],
        expected_rows: int,
        compact: bool = False,
    ) -> "FeatureTable":
        """Some rows of each series' features. Only one series is in memory at a time."""
        values, daily, starts, names = RowWriter(), RowWriter(), [], None
        for features, rows in segments:
            if names is None:
                names, size = features.names, expected_rows * features.values[0].nbytes
                halved = compact and size > LARGE and not features.own
                require_room(size // (1 + halved), f"{expected_rows:,} days of features", _CURE)
            if len(features.names) != len(names):
                odd = sorted(set(names) ^ set(features.names)) or names
                raise DlriskError(
                    f"The series have different features, such as {odd[0]}. Give all of them the "
                    "same covariates and columns."
                )
            starts.append(values.rows)
            values.append(features.values[rows].astype("f2" if halved else "f4", copy=False))
            frame = features.frame
            daily.append(np.column_stack([features.targets, frame.scale, frame.location])[rows])
            release_pages()  # of the base forecasts
        assert names is not None
        layout = names, features.anchors, features.own
        return cls(values.finish(), daily.finish(), np.array(starts), *layout)

    def segment_of(self, rows: IntArray) -> IntArray:
        """The number of each row's segment."""
        return self.starts.searchsorted(rows, side="right") - 1

    def history(self, rows: IntArray, days: int) -> IntArray:
        """Each row after those before it, as (rows, days). A segment's first row pads its start."""
        if days == 1:
            return rows[:, None]
        first = self.starts[self.segment_of(rows)]
        return np.maximum(rows[:, None] + np.arange(1 - days, 1), first[:, None])

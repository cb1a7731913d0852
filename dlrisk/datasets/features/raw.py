"""The last day's data as it is, for a model that is to find its own features."""

import numpy as np

from dlrisk.datasets.features.references import Columns, Frame

_IF_MISSING = {"open": 1.0, "high": 1.0, "low": 1.0, "volume": 0.0, "realised": 0.0}


def raw_inputs(frame: Frame) -> Columns:
    """The last return, open, high and low over the close, volume and realised variance."""
    market = frame.base.market
    columns = [("return", np.r_[0, market.returns])]
    for name, filler in _IF_MISSING.items():
        part = getattr(market, name)
        values = np.full(len(market), filler) if part is None else part.to_numpy()
        columns.append((name, np.r_[filler, np.where(np.isfinite(values), values, filler)]))
    return columns

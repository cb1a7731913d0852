"""A series' empirical quantiles as inputs. They tell an option's P&L from a stock's returns."""

from functools import lru_cache

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.features.smoothing import Past, past_mean, past_sum

_PROBABILITIES = np.array([0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.75, 0.9, 0.975, 0.995])
_WINDOW, _EVERY = 1000, 10  # days
_WARM_UP = 20  # days whose shocks are over a deviation of too few returns
_USUAL_TAIL = 2.75  # the mean of the three lowest quantiles of a market's shocks, negated
_LARGEST = 100  # deviations


def quantile_inputs(frame: Frame) -> Columns:
    """Quantiles of the last 1,000 returns and shocks, and recent outliers."""
    past = frame.past
    columns: Columns = []
    for name, table in zip(("return", "shock"), _quantiles(past), strict=True):
        columns += zip([f"{name}_{p:g}" for p in _PROBABILITIES], np.arcsinh(table).T, strict=True)
    # A wrong close is undone the next day, so its excesses cancel, and those of a crash do not.
    excess = np.broadcast_to(past.excess, past.returns.shape)
    net, gross = np.abs(past_sum(excess, 10)), 10 * past_mean(np.abs(excess), 10)
    return [
        *columns,
        ("net_outliers", np.arcsinh(net / past.sigma).clip(max=5)),
        ("outliers", np.arcsinh(gross / past.sigma).clip(max=5)),
        ("tail_factor", np.log(tail_factor(past))),
    ]


def tail_factor(past: Past) -> FloatArray:
    """What takes the moving deviation to the scale of historical simulation, where it fails.

    It fails where losses are rare jumps. The factor is 1 in markets, and fades in as the tail of
    the shocks grows from 4 to 6 deviations.
    """
    of_returns, of_shocks = (-table[:, :3].mean(1) for table in _quantiles(past))
    return np.maximum(of_returns / _USUAL_TAIL, 0.5) ** ((of_shocks - 4) / 2).clip(0, 1)


def rolling_quantiles(values: FloatArray) -> FloatArray:
    """Of the window before each of n + 1 days, as order statistics that are renewed every ten."""
    ends = np.arange(0, len(values) + 1, _EVERY)
    padded = np.r_[np.full(_WINDOW, np.inf), values]
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[ends]
    windows.sort(axis=1)
    ranks = (_PROBABILITIES * np.minimum(ends, _WINDOW)[:, None]).astype(int)
    quantiles = np.take_along_axis(windows, ranks, 1)
    quantiles[0] = 0
    return quantiles.repeat(_EVERY, 0)[: len(values) + 1]


@lru_cache(maxsize=1)
def _quantiles(past: Past) -> tuple[FloatArray, FloatArray]:
    """Those of the returns over today's deviation, and of the returns over their own day's."""
    bounds = np.where(np.arange(len(past.returns)) < _WARM_UP, 2, _LARGEST)
    shocks = np.clip(past.returns / past.sigma[:-1], -bounds, bounds)
    of_returns = rolling_quantiles(past.returns) / past.sigma[:, None]
    return of_returns.clip(-_LARGEST, _LARGEST), rolling_quantiles(shocks)

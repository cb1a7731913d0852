"""The standardised residuals of each day's window, under that day's parameters."""

from collections.abc import Iterator

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.volatility.ewma import Ewma
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.kernels import layout, loops
from dlrisk.volatility.parameters import describe, from_published

_BLOCK_SIZE = 2**18  # numbers


def residual_blocks(
    fits: RollingFit, days: IntArray | None = None
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Blocks of days, each with a row of residuals per day, oldest first.

    An AR mean has no residual for a window's first days. Expanding windows differ in length, so
    they come one day a block.
    """
    days = fits.days if days is None else np.asarray(days, dtype=np.int64)
    step = 1 if fits.expanding else max(_BLOCK_SIZE // fits.start, 1)
    for first in range(0, len(days), step):
        block = days[first : first + step]
        yield block, _residuals(fits, block)


def residuals(fits: RollingFit, day: int) -> FloatArray:
    """The residuals of one day's window, oldest first."""
    return _residuals(fits, np.array([day]))[0]


def _residuals(fits: RollingFit, days: IntArray) -> FloatArray:
    window = len(fits.window(days[0]))
    spec, fallback = fits.spec, fits.fallback[days - fits.start]
    shocks = np.zeros((len(days), window - spec.ar_order))
    if spec.uses_arch:
        from dlrisk.volatility import arch_backend

        for i in np.flatnonzero(~np.isin(fallback, ["ewma", "flat window"])):
            shocks[i] = arch_backend.residuals(fits, days[i])
    else:
        estimates = np.zeros(len(days), layout.FIT)
        estimates["theta"] = from_published(spec, fits.parameters[days - fits.start])
        work = layout.work_array(window)
        loops.filter_windows(
            describe(spec),
            fits.returns,
            fits.filled_regressors,
            days.copy(),
            window,
            estimates,
            work,
            shocks,
        )
    for i in np.flatnonzero(fallback == "ewma"):
        shocks[i] = Ewma.over(fits.window(days[i]), spec).residuals
    shocks[fallback == "flat window"] = 0
    return shocks

"""Signs that a forecast table does not hold what it is taken for. None of them is a proof."""

from collections.abc import Iterator

import numpy as np

from dlrisk.backtests.base import Sample
from dlrisk.core.arrays import FloatArray

_USUAL_RATIO = (0.1, 50)  # percent against fractions would give about 0.03 or 300
_FEWEST_DAYS = 60
_LONGEST_OVERLAP = 260


def oddities(sample: Sample) -> Iterator[str]:
    """What suggests a wrong sign, unit or date in one model's forecasts."""
    if (rate := sample.hits.mean()) > 0.5:
        yield f"{rate:.0%} of days are hits. If it was made elsewhere, check that VaR is a loss."
        return
    typical_var, typical_return = np.abs(sample.var).mean(), np.abs(sample.returns).mean()
    # A near-riskless book has a tiny VaR too, but keeps to its hit rate.
    too_small = typical_var <= _USUAL_RATIO[0] * typical_return and rate > 2 * (1 - sample.level)
    if typical_return and (too_small or typical_var >= _USUAL_RATIO[1] * typical_return):
        yield (
            f"VaR is {typical_var / typical_return:.3g} times the mean absolute return. "
            "If it was made elsewhere, check that both have the same unit."
        )
    if sample.es is not None:
        below = int(np.sum(sample.es < sample.var - 1e-9 * np.abs(sample.var)))
        if below:
            yield f"ES is below VaR on {below} days, which no distribution allows."
    if knows_its_return(sample.returns, sample.var):
        yield (
            "VaR moves with the return of its own day, which suggests look-ahead, and would make "
            "every result for it too good. A day's forecast may use only earlier returns: shift "
            "the forecasts one day later."
        )


def knows_its_return(returns: FloatArray, var: FloatArray) -> bool:
    """Whether a rise in VaR comes with a large return relative to that same VaR.

    For a calibrated forecast, the return over VaR is independent of all that was known before, so
    the two are uncorrelated. A sluggish forecast makes them correlate too, but about as much on the
    days that follow, so only a correlation that stands out on the same day counts.
    """
    if len(var) < _FEWEST_DAYS or var.min() <= 0:
        return False
    rises, relative = _standardised(np.diff(np.log(var))), -returns[1:] / var[1:]
    # The floor is for long samples, in which the slightest miscalibration would be significant.
    limit = max(0.2, 5.5 / np.sqrt(len(var)))
    for size in map(_standardised, (np.abs(relative), relative)):
        if (same_day := rises @ size / len(size)) > limit:
            later = np.mean([np.mean(rises[:-lag] * size[lag:]) for lag in (1, 2, 3)])
            if same_day - later > 0.8 * limit:
                return True
    return bool(np.mean(_standardised(var) * _standardised(np.abs(returns))) > 0.9)


def undeclared_overlap(sample: Sample) -> Iterator[str]:
    """Sums of h returns have the autocorrelation 1 - 1/h, and their changes -1/2 at lag h."""
    days, values = len(sample.returns), _standardised(sample.returns)
    if days < _FEWEST_DAYS or (first := np.mean(values[1:] * values[:-1])) < 0.35:
        return
    changes, lags = _standardised(np.diff(values)), range(1, min(days // 4, _LONGEST_OVERLAP) + 1)
    later = np.array([np.mean(changes[lag:] * changes[:-lag]) for lag in lags])
    horizon = lags[later.argmin()]
    if horizon > sample.horizon and later.min() < -0.3:
        yield (
            f"The returns look like overlapping sums of {horizon} days (their autocorrelation is "
            f"{first:.2f}), and would fail the tests of independence for that alone. If they are, "
            f"set horizon={horizon}."
        )


def _standardised(values: FloatArray) -> FloatArray:
    """With mean 0 and variance 1, once cut at four deviations so that no one day decides."""
    days = len(values)
    centred = values - (centre := values.sum() / days)
    if (spread := np.sqrt(centred @ centred / days)) <= 1e-9 * abs(centre):
        return np.zeros(days)
    cut = np.minimum(np.maximum(centred, -4 * spread), 4 * spread)
    cut -= cut.sum() / days
    return cut / np.sqrt(cut @ cut / days)

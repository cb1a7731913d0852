"""Rolling fits, residuals and paths through arch, for what the kernels do not estimate."""

from contextlib import suppress
from typing import Any

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.arch_models import build, deviation, next_day, quietly
from dlrisk.volatility.ewma import Ewma
from dlrisk.volatility.fits import RollingFit, rescale
from dlrisk.volatility.kernels.windows import OUTLIER, is_flat, is_plausible
from dlrisk.volatility.spec import GarchSpec

_FAILURES = (ValueError, ArithmeticError, RuntimeError)  # LinAlgError is a ValueError


def fill(fits: RollingFit, first: int, refit: int) -> None:
    """Fill in a roll from row `first` on. Without a plausible fit, only the fallback is set."""
    spec, last_good, fallback = fits.spec, _last_good(fits, first), ""
    for row, day in enumerate(fits.days[first:], first):
        window = fits.window(day)
        if is_flat(window.mean(), window.std()):
            fits.fallback[row], last_good = "flat window", None
            continue
        if row % refit == 0 or last_good is None:
            estimate = _estimate(window, spec)
            if estimate is not None and _record(fits, row, estimate):
                last_good, fallback = estimate, ""
                continue
            fallback = "previous fit"
        stands = last_good is not None and _record(fits, row, last_good)
        fits.fallback[row] = fallback if stands else "ewma"


def residuals(fits: RollingFit, day: int) -> FloatArray:
    """The standardised residuals of a day's window."""
    with quietly():
        result, _ = _fix(fits.window(day), fits.spec, fits.parameters[fits.row(day)])
        return np.asarray(result.std_resid)[fits.spec.ar_order :]


def paths(fits: RollingFit, day: int, shocks: FloatArray) -> FloatArray:
    """The returns from `day` on for standardised shocks of shape (paths, horizon)."""
    count, horizon = shocks.shape
    with quietly():
        result, scale = _fix(fits.window(day), fits.spec, fits.parameters[fits.row(day)])
        forecast = result.forecast(
            horizon=horizon,
            method="simulation",
            simulations=count,
            rng=lambda size: shocks,
            reindex=False,
        )
    return forecast.simulations.values[-1] * scale


def is_sound(result: Any, next_sigma: float, window: FloatArray, spec: GarchSpec) -> bool:
    """Whether arch's result on a window of unit variance is plausible."""
    outlier_share = float(np.mean(np.abs(result.std_resid) > OUTLIER))
    recent_sigma, daily = Ewma.over(window, spec).sigmas[-1], result.loglikelihood / result.nobs
    return is_plausible(next_sigma, recent_sigma, daily, outlier_share, spec.variance == "igarch")


def _last_good(fits: RollingFit, row: int) -> FloatArray | None:
    """The parameters that were last used before a row, unless a flat window came after them."""
    rows = np.flatnonzero(fits.fallback[:row] != "ewma")
    if not len(rows) or fits.fallback[rows[-1]] == "flat window":
        return None
    return fits.parameters[rows[-1]]


def _estimate(window: FloatArray, spec: GarchSpec) -> FloatArray | None:
    scale = deviation(window, spec)
    with quietly(), suppress(*_FAILURES):
        result = build(window / scale, spec).fit(disp="off", show_warning=False)
        return rescale(spec, result.params.to_numpy(), scale)
    return None


def _fix(window: FloatArray, spec: GarchSpec, parameters: FloatArray) -> tuple[Any, float]:
    scale = deviation(window, spec)
    return build(window / scale, spec).fix(rescale(spec, parameters, 1 / scale)), scale


def _record(fits: RollingFit, row: int, parameters: FloatArray) -> bool:
    """Make these a row's parameters, if they are plausible on its window."""
    spec, window = fits.spec, fits.window(fits.start + row)
    try:
        with quietly():
            result, scale = _fix(window, spec, parameters)
            mean, sigma = next_day(result)
    except _FAILURES:
        return False
    if not is_sound(result, sigma, window / scale, spec):
        return False
    fits.mean[row], fits.sigma[row], fits.parameters[row] = mean * scale, sigma * scale, parameters
    fits.loglikelihood[row] = result.loglikelihood - result.nobs * np.log(scale)
    return True

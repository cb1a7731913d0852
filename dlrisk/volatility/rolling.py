"""Estimate a model on every window of a series."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Schedule, checked_returns
from dlrisk.volatility.ewma import Ewma
from dlrisk.volatility.fits import DAILY_FIELDS, Bookmarks, RollingFit, rescale
from dlrisk.volatility.kernels import layout, loops
from dlrisk.volatility.parameters import default_shape, describe, starting_points, to_published
from dlrisk.volatility.regressors import checked_regressors
from dlrisk.volatility.spec import GarchSpec

_ROLLING_TOLERANCE = 5e-5  # of the log-likelihood; sigma is then within about 0.1%
_SINGLE_TOLERANCE = 1e-11
_KEPT_BITS = 30
_ROWS_PER_BOOKMARK = 500


def roll(
    returns: FloatArray,
    spec: GarchSpec,
    schedule: Schedule,
    regressors: FloatArray | None = None,
    earlier: RollingFit | None = None,
) -> RollingFit:
    """The fit and the forecast for each day after the first window, the next day included.

    `regressors` has a column for each of the spec's, and a day's row enters the next day's sigma.
    `earlier` is the same roll of the first of these days. It saves time and changes no bit.
    """
    return _roll(returns, regressors, spec, schedule, _ROLLING_TOLERANCE, earlier)


def fit_window(
    returns: FloatArray, spec: GarchSpec, regressors: FloatArray | None = None
) -> RollingFit:
    """One precise fit to all of `returns`, as a roll of one row."""
    schedule = Schedule(window=max(len(returns), 20))
    return _roll(returns, regressors, spec, schedule, _SINGLE_TOLERANCE, None)


def _roll(
    returns: FloatArray,
    regressors: FloatArray | None,
    spec: GarchSpec,
    schedule: Schedule,
    tolerance: float,
    earlier: RollingFit | None,
) -> RollingFit:
    returns = checked_returns(returns, schedule.window)
    days = len(returns) - schedule.window + 1
    fits = RollingFit(
        spec,
        schedule.window,
        schedule.expanding,
        returns,
        checked_regressors(regressors, spec, len(returns), schedule.window),
        mean=np.empty(days),
        sigma=np.empty(days),
        parameters=np.full((days, len(spec.parameter_names)), np.nan),
        loglikelihood=np.full(days, np.nan),
        fallback=np.zeros(days, np.array(layout.FALLBACKS).dtype),
    )
    bookmarks, first = Bookmarks(), 0
    if earlier is not None:
        bookmarks = earlier.bookmarks
        first = int(bookmarks.rows.max(initial=0))
        if spec.uses_arch:  # arch starts each fit afresh, so any refit will do
            first = len(earlier.sigma) // schedule.refit * schedule.refit
        for name in DAILY_FIELDS:
            getattr(fits, name)[:first] = getattr(earlier, name)[:first]
    if spec.uses_arch:
        from dlrisk.volatility import arch_backend

        arch_backend.fill(fits, first, schedule.refit)
    else:
        bookmarks = _fill(fits, bookmarks, schedule.refit, tolerance)
    _fill_gaps(fits, first)
    return replace(fits, bookmarks=bookmarks)


def _fill(fits: RollingFit, bookmarks: Bookmarks, refit: int, tolerance: float) -> Bookmarks:
    """Fill in the rows from the last bookmark on with the kernels, and give the new bookmarks."""
    spec, days = fits.spec, len(fits.sigma)
    unit, pure = _without_unit(fits.returns, fits.start)
    problem, starts, step = describe(spec), starting_points(spec), np.zeros(1, layout.STEP)
    work = layout.work_array(len(pure) if fits.expanding else fits.start)
    searches = dict(zip(bookmarks.rows.tolist(), bookmarks.searches, strict=True))
    first = max(searches, default=0)
    search = searches.get(first, np.zeros(layout.SEARCH.itemsize, np.uint8))
    results = np.full((days - first, loops.COLUMNS), np.nan)
    stops = [row for row in range(0, days, _ROWS_PER_BOOKMARK) if row > first]
    for row, stop in pairwise([first, *stops, days]):
        searches[stop] = search = search.copy()
        loops.fit_windows(
            problem,
            pure,
            fits.filled_regressors,
            fits.start,
            fits.expanding,
            refit,
            tolerance,
            starts,
            search.view(layout.SEARCH),
            step,
            work,
            row,
            results[row - first : stop - first],
        )
    sizes = fits.start - spec.ar_order + fits.expanding * np.arange(first, days)
    fits.mean[first:] = results[:, loops.MEAN] * unit
    fits.sigma[first:] = results[:, loops.SIGMA] * unit
    fits.parameters[first:] = rescale(spec, to_published(spec, results[:, : layout.SLOTS]), unit)
    fits.loglikelihood[first:] = results[:, loops.LOGLIKELIHOOD] - sizes * np.log(unit)
    fits.fallback[first:] = np.take(layout.FALLBACKS, results[:, loops.FALLBACK].astype(int))
    # The latest return is the one most often revised, so the last end is kept beside the new one.
    kept = [row for row in searches if row % _ROWS_PER_BOOKMARK == 0 or row in (first, days)]
    return Bookmarks(np.array(kept), np.array([searches[row] for row in kept]))


def _without_unit(returns: FloatArray, window: int) -> tuple[float, FloatArray]:
    """A unit known after the first window, and the returns in it, rounded to nine digits.

    The rounding removes the last-bit differences between one series in two units, which an
    optimiser on a flat likelihood would magnify.
    """
    moves = np.abs(returns[returns != 0])
    unit = float(np.abs(returns[:window]).max() or (moves[0] if len(moves) else 1))
    mantissa, exponent = np.frexp(returns / unit)
    return unit, np.ldexp(np.rint(np.ldexp(mantissa, _KEPT_BITS)), exponent - _KEPT_BITS)


def _fill_gaps(fits: RollingFit, first: int) -> None:
    """Give a forecast to the days that have no fit, from row `first` on."""
    shape, fallback = default_shape(fits.spec), fits.fallback[first:]
    unfitted = first + np.flatnonzero(np.isnan(fits.loglikelihood[first:]))
    fits.parameters[unfitted, fits.parameters.shape[1] - len(shape) :] = shape
    for row in first + np.flatnonzero(fallback == "flat window"):
        fits.mean[row], fits.sigma[row] = fits.returns[fits.start + row - 1], 0
    for row in first + np.flatnonzero(fallback == "ewma"):
        ewma = Ewma.over(fits.window(fits.start + int(row)), fits.spec)
        fits.mean[row], fits.sigma[row] = ewma.mean, ewma.sigmas[-1]
        fits.loglikelihood[row] = ewma.loglikelihood

"""The loops that Python calls: over the windows of a series, and over bootstrap samples."""

import math

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.volatility.kernels import layout as at
from dlrisk.volatility.kernels.compiling import entry_point, kernel
from dlrisk.volatility.kernels.layout import MU, PHI, SLOTS, Record, Records
from dlrisk.volatility.kernels.likelihood import evaluate
from dlrisk.volatility.kernels.optimiser import copy_fit, maximise
from dlrisk.volatility.kernels.peaks import climb_peaks
from dlrisk.volatility.kernels.recursions import filter_window
from dlrisk.volatility.kernels.windows import from_window, is_plausible, load_window, to_window

# The columns of a row of results, after the parameters.
MEAN, SIGMA, LOGLIKELIHOOD, FALLBACK = range(SLOTS, SLOTS + 4)
COLUMNS = FALLBACK + 1

_PATIENCE, _RETRY_DAYS = 10, 50


@entry_point
def fit_windows(
    problems: Records,
    returns: FloatArray,
    regressors: FloatArray,
    window: int,
    expanding: bool,
    refit: int,
    tolerance: float,
    starts: FloatArray,
    searches: Records,
    steps: Records,
    work: FloatArray,
    first_row: int,
    results: FloatArray,
) -> None:
    """Fill a row of results for each window from `first_row` on, and bring the search up to date.

    Only a row's fallback is set where no fit is plausible.
    """
    problem, step, search = problems[0], steps[0], searches[0]
    peaks, last_good = search.peaks, search.last_good
    for row in range(first_row, first_row + len(results)):
        first, day = 0 if expanding else row, window + row
        data, result = returns[first:day], results[row - first_row]
        if not load_window(problem, data, regressors[first:day], work):
            result[FALLBACK], search.count, search.has_good = at.FLAT_WINDOW, 0, False
            continue
        for i in range(search.count):
            to_window(problem, peaks[i].theta)
        if search.has_good:
            to_window(problem, last_good.theta)

        is_new, count = False, search.count
        if _is_due(search.failed_days, row, refit, count):
            turn = _rank_of_last(data) if count and not search.fallback else -1
            count = climb_peaks(problem, peaks, count, starts, work, step, tolerance, turn, refit)
            is_new = count > 0 and _is_plausible(problem, peaks[0])
            search.count, search.fallback = count, at.FITTED if is_new else at.PREVIOUS_FIT
        search.failed_days = search.failed_days + 1 if search.fallback else 0
        if is_new:
            copy_fit(peaks[0], last_good)
            search.has_good = True
        elif search.has_good:
            evaluate(problem, last_good, work)
        if search.has_good and _is_plausible(problem, last_good):
            _record(problem, last_good, data[-1], result)
            result[FALLBACK] = search.fallback
        else:
            result[FALLBACK] = at.EWMA

        for i in range(count):
            from_window(problem, peaks[i].theta)
        if search.has_good:
            from_window(problem, last_good.theta)


@kernel
def _is_due(failed_days: int, row: int, refit: int, peaks: int) -> bool:
    """Whether to search today.

    Where most returns are equal, the likelihood is unbounded: each search is slow and fails. So
    after many failures in a row, the search is only retried now and then.
    """
    if failed_days >= _PATIENCE * refit:
        return row % max(_RETRY_DAYS // refit * refit, refit) == 0
    return row % refit == 0 or peaks == 0


@entry_point
def filter_windows(
    problems: Records,
    returns: FloatArray,
    regressors: FloatArray,
    days: IntArray,
    window: int,
    fits: Records,
    work: FloatArray,
    shocks: FloatArray,
) -> None:
    """Run each day's parameters over its window, for the standardised residuals."""
    problem = problems[0]
    for row in range(len(days)):
        first, day = days[row] - window, days[row]
        if load_window(problem, returns[first:day], regressors[first:day], work):
            to_window(problem, fits[row].theta)
            filter_window(problem, fits[row].theta, work)
            source, destination = work[at.SHOCK], shocks[row]
            for t in range(problem.size):
                destination[t] = source[t]


@entry_point
def refit_samples(
    problems: Records,
    window: FloatArray,
    regressors: FloatArray,
    tolerance: float,
    fits: Records,
    steps: Records,
    work: FloatArray,
    shocks: FloatArray,
    results: FloatArray,
) -> None:
    """Refit from the first of two fits to each row of shocks, which then holds the residuals."""
    problem, original, refit = problems[0], fits[0], fits[1]
    load_window(problem, window, regressors, work)
    to_window(problem, original.theta)
    surprise, residuals, inverse_sigma = work[at.SURPRISE], work[at.SHOCK], work[at.INVERSE_SIGMA]
    for draw in range(len(shocks)):
        sample = shocks[draw]
        filter_window(problem, original.theta, work)
        for t in range(problem.size):
            surprise[t] += (sample[t] - residuals[t]) / inverse_sigma[t]
        copy_fit(original, refit)
        maximise(problem, refit, work, steps[0], tolerance)
        _record(problem, refit, window[-1], results[draw])
        filter_window(problem, refit.theta, work)
        for t in range(problem.size):
            sample[t] = residuals[t]


@kernel
def _rank_of_last(window: FloatArray) -> int:
    """A number that varies like a random one, but is the same in any unit and from any start."""
    last, rank = window[-1], 0
    for t in range(len(window)):
        rank += window[t] < last
    return rank


@kernel
def _is_plausible(problem: Record, fit: Record) -> bool:
    daily = fit.loglikelihood / problem.size
    return is_plausible(
        fit.next_sigma, problem.recent_sigma, daily, fit.outlier_share, problem.integrated
    )


@kernel
def _record(problem: Record, fit: Record, last_return: float, result: FloatArray) -> None:
    for slot in range(SLOTS):
        result[slot] = fit.theta[slot]
    from_window(problem, result)
    result[MEAN] = result[MU] + result[PHI] * last_return
    result[SIGMA] = fit.next_sigma * problem.scale
    result[LOGLIKELIHOOD] = fit.loglikelihood - problem.size * math.log(problem.scale)

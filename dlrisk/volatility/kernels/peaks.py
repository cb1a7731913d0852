"""Follow the local maxima of the likelihood from window to window.

A likelihood often has several peaks, whose order changes as the window moves. Following only the
highest would make a forecast depend on where the run began. So the few highest are all followed,
and climbs from fresh starting points look for new ones.
"""

import math

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.kernels.compiling import inlined, kernel, variable
from dlrisk.volatility.kernels.elementary import is_finite
from dlrisk.volatility.kernels.layout import (
    ALPHA,
    BETA,
    DELTA,
    MOST_PEAKS,
    MU,
    OMEGA,
    PHI,
    SLOTS,
    Record,
    Records,
)
from dlrisk.volatility.kernels.optimiser import copy_fit, maximise

LEAST_OMEGA = 1e-8
_DEEPEST = 6.0  # a peak this far below the highest is forgotten
_UPHEAVAL = 0.5  # a warm climb of this much means that the surface has changed
_DAYS_PER_START = 24
_ROUGH = 0.01  # the tolerance at which a fresh climb is compared with the known peaks
_HOPS = (-0.3, -0.15, 0.15, 0.3)  # in standard errors of the mean


@inlined
def climb_peaks(
    problem: Record,
    peaks: Records,
    count: int,
    starts: FloatArray,
    work: FloatArray,
    step: Record,
    tolerance: float,
    turn: int,
    days: int,
) -> int:
    """Update `count` peaks to the loaded window, highest first, and give their new number.

    `turn` picks which fresh starts to try, the more the more `days` have passed since the last
    climb. A negative one tries them all.
    """
    known = variable(0)
    for i in range(count):
        copy_fit(peaks[i], peaks[known])
        peak = peaks[known]
        if not problem.exponential:
            peak.theta[OMEGA] = max(peak.theta[OMEGA], LEAST_OMEGA)
        gain = maximise(problem, peak, work, step, tolerance)
        if i == 0 and not gain < _UPHEAVAL:
            turn = -1
        known = _rank(peaks, known)
    for i in range(len(starts)):
        if turn < 0 or (turn - i) % _DAYS_PER_START < days or known == 0:
            peak = peaks[known]
            for slot in range(SLOTS):
                peak.theta[slot] = starts[i, slot]
            peak.theta[MU], peak.theta[PHI] = problem.intercept, problem.slope
            peak.knows_curvature = False
            maximise(problem, peak, work, step, _ROUGH)
            if _twin(peaks, known, 0.05) < 0 or peak.loglikelihood > peaks[0].loglikelihood:
                maximise(problem, peak, work, step, tolerance)
                known = _rank(peaks, known)

    # |e| has a kink wherever the mean equals a return, which splits a peak into many small ones.
    has_kinks = problem.free[MU] and (problem.exponential or peaks[0].theta[DELTA] < 1.2)
    for i in range(len(_HOPS)):
        if has_kinks and known > 0 and (turn < 0 or (turn - i) % (2 * len(_HOPS)) < days):
            copy_fit(peaks[0], peaks[known])
            peaks[known].theta[MU] += _HOPS[i] / math.sqrt(problem.size)
            maximise(problem, peaks[known], work, step, tolerance)
            known = _rank(peaks, known)
    return known


@kernel
def _twin(peaks: Records, known: int, radius: float) -> int:
    """Which of the known peaks the one after them is, or -1."""
    new = peaks[known]
    for i in range(known):
        old = peaks[i]
        distance = 0.0
        for slot in range(ALPHA, BETA + 1):
            distance += abs(new.theta[slot] - old.theta[slot])
        memory = 1.02 - min(old.theta[BETA], 1.0)
        if (
            distance < 5 * radius * memory
            and abs(new.loglikelihood - old.loglikelihood) < 2 * radius
        ):
            return i
    return -1


@kernel
def _rank(peaks: Records, known: int) -> int:
    """Put the peak after the known ones in its place among them, and give their new number."""
    if not is_finite(peaks[known].loglikelihood):
        return known
    place = _twin(peaks, known, 0.02)
    if place < 0:
        place, known = known, known + 1
    elif peaks[known].loglikelihood > peaks[place].loglikelihood:
        copy_fit(peaks[known], peaks[place])
    spare = len(peaks) - 1
    while place > 0 and peaks[place].loglikelihood > peaks[place - 1].loglikelihood:
        copy_fit(peaks[place], peaks[spare])
        copy_fit(peaks[place - 1], peaks[place])
        copy_fit(peaks[spare], peaks[place - 1])
        place -= 1
    while known > MOST_PEAKS or peaks[known - 1].loglikelihood < peaks[0].loglikelihood - _DEEPEST:
        known -= 1
    return known

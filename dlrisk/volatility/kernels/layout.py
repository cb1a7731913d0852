"""The memory that the kernels share. Python allocates all of it."""

from typing import Any

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.spec import MOST_REGRESSORS

Record = Any  # one element of an array of PROBLEM or FIT
Records = Any

# Every model has the same parameters, and holds fixed those that it does not use.
# SHAPE is 1 / nu, in which the likelihood is nearly quadratic.
MU, PHI, OMEGA, ALPHA, GAMMA, BETA, XI = range(7)  # XI is the first regressor's weight
DELTA, SHAPE, SKEW, SLOTS = range(XI + MOST_REGRESSORS, XI + MOST_REGRESSORS + 4)
RECURSION_SLOTS = DELTA + 1

NORMAL, STUDENT, GED = range(3)

FALLBACKS = ("", "previous fit", "ewma", "flat window")
FITTED, PREVIOUS_FIT, EWMA, FLAT_WINDOW = range(len(FALLBACKS))

MOST_CONSTRAINTS = 13 + MOST_REGRESSORS
MOST_PEAKS = 4

# A model, and the window that it is being fitted to. The window is scaled to unit variance.
PROBLEM = np.dtype(
    [
        ("exponential", "?"),  # EGARCH, and not a power of sigma
        ("integrated", "?"),
        ("sample_start", "?"),
        ("law", "i8"),
        ("regressors", "i8"),
        ("free", "u1", SLOTS),
        ("directions", "f8", (SLOTS, SLOTS)),  # row j: how the parameters move with free slot j
        ("constraints", "i8"),  # how many rows of normals @ theta <= limits are in use
        ("normals", "f8", (MOST_CONSTRAINTS, SLOTS)),
        ("limits", "f8", MOST_CONSTRAINTS),
        ("default", "f8", SLOTS),
        ("size", "i8"),
        ("scale", "f8"),
        ("centres", "f8", MOST_REGRESSORS),  # a regressor is loaded as (x - centre) / spread
        ("spreads", "f8", MOST_REGRESSORS),
        ("intercept", "f8"),  # this and the next: the least-squares fit of the mean
        ("slope", "f8"),
        ("early_sigma", "f8"),
        ("recent_sigma", "f8"),
        ("log_sigmas", "f8"),  # the sum of ln sigma, at the parameters last filtered
        ("log_ratios", "f8"),  # the sum of ln RATIO
        ("log_sigma_before", "f8"),  # on the day before the window
        ("first_slopes", "f8", SLOTS),  # d (the first state) / d theta
    ],
    align=True,
)

# A point in the parameter space, and what is known there.
FIT = np.dtype(
    [
        ("theta", "f8", SLOTS),
        ("loglikelihood", "f8"),
        ("next_sigma", "f8"),
        ("outlier_share", "f8"),  # of the standardised residuals
        ("knows_curvature", "?"),
        ("gradient", "f8", SLOTS),
        ("covariance", "f8", (SLOTS, SLOTS)),  # an estimate of the inverse of minus the Hessian
    ],
    align=True,
)

# All that one window hands on to the next. Its parameters are in the data's own units.
SEARCH = np.dtype(
    [
        ("peaks", FIT, MOST_PEAKS + 2),  # highest first, with room for a new one and for a swap
        ("count", "i8"),  # of the peaks that are known
        ("last_good", FIT),
        ("has_good", "?"),
        ("fallback", "i8"),
        ("failed_days", "i8"),  # since the last search that ended in a plausible fit
    ],
    align=True,
)

# The optimiser's scratch space.
STEP = np.dtype(
    [
        ("trial", FIT),
        ("move", "f8", SLOTS),
        ("force", "f8", SLOTS),  # the gradient less the push of the binding constraints
        ("vectors", "f8", (2, SLOTS)),
        ("information", "f8", (SLOTS, SLOTS)),
        ("binding", "i8", SLOTS),
        ("pushes", "f8", (SLOTS, SLOTS)),
        ("system", "f8", (SLOTS, SLOTS + 1)),
    ],
    align=True,
)

# The rows of the work array, which has a column for each day of the window. The state is
# sigma^delta, or ln sigma^2 for EGARCH.
(
    RETURN,  # drives the recursion
    LAGGED,
    SURPRISE,  # the return that the likelihood scores, less RETURN: 0 except in the bootstrap
    ERROR,
    NEWS,  # what the day's error adds to the next state
    LEVEL,  # EGARCH only: the rest that the day adds
    CARRY,  # d next state / d state
    LOG_ERROR,  # this and the next: only where delta is free
    LOG_SIGMA,
    INVERSE_SIGMA,
    SHOCK,  # z
    UNSKEWED,  # x, the symmetric variable behind z
    RATIO,  # 1 + x^2 / (nu - 2) for t, and |x / scale|^nu for GED
    LOG_RATIO,  # GED only
    SHOCK_SCORE,  # d ln density / d z
    STATE_SCORE,  # d (the day's log-likelihood) / d state
    ADJOINT,  # d (the whole log-likelihood) / d next state
    SLOPES,  # from here a row per slot: d next state / d theta, at a given state
) = range(18)
STATE = SLOPES + BETA
POWER = SLOPES + ALPHA  # |e|^delta / kappa, outside EGARCH
SCORES = SLOPES + SLOTS  # a row per slot: d (the day's log-likelihood) / d theta
_ROWS = SCORES + SLOTS

_CACHE_LINE = 8  # in numbers


def work_array(days: int) -> FloatArray:
    """Room for a window of up to `days` returns, each row starting on a cache line."""
    # Short rows would send loops down their scalar paths, which round differently. An odd number
    # of lines puts the rows in different cache sets.
    lines = (max(days + 1, 64) // _CACHE_LINE + 1) | 1
    size = _ROWS * lines * _CACHE_LINE
    memory = np.zeros(size + _CACHE_LINE)
    first = -(memory.ctypes.data // memory.itemsize) % _CACHE_LINE
    return memory[first : first + size].reshape(_ROWS, -1)

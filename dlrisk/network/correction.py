"""The online correction, which scales a forecast by its own record of hits."""

import math

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import tail_probability

CORRECTION_LEVELS = (0.95, 0.975)
_PASSING_STEPS, _PASSING_DECAY = 4, 0.99
_LARGEST = math.log(3)  # so that years without a hit, as under a peg, are soon made up for


def correction_factors(
    var: FloatArray,
    losses: FloatArray,
    step: float,
    horizon: int,
    scale_gains: bool = False,
    levels: tuple[float, ...] = CORRECTION_LEVELS,
) -> FloatArray:
    """exp(a + b) for each day, from g = hits - expected hits on each day whose loss is known.

    The lasting part a gains step * g, as in adaptive conformal inference (Gibbs and Candès, 2021),
    and brings the hit rate to its target. The passing part b gains four times that and fades by 1%
    a day, since hits come in spells. `var` has a column for each of two `levels`.

    One bad day is a hit in h overlapping sums, so both gains are divided by h. That leaves a long
    horizon all but uncorrected. If `scale_gains`, only b's gain is divided, and by the root of h.
    """
    expected = sum(map(tail_probability, levels))
    (near, far), realised = var.T.tolist(), losses.tolist()
    lasting_scale, passing_scale = (horizon, math.sqrt(horizon)) if scale_gains else (1, 1)
    gains = [step * (hits - expected) / horizon for hits in range(3)]
    factors = [1.0] * len(var)
    lasting = passing = 0.0
    for known in range(len(var) - horizon):
        loss = realised[known] / factors[known]
        gain = gains[(loss > near[known]) + (loss > far[known])]
        lasting += lasting_scale * gain
        if abs(lasting) > _LARGEST:
            lasting = math.copysign(_LARGEST, lasting)
        passing = _PASSING_DECAY * passing + _PASSING_STEPS * passing_scale * gain
        factors[known + horizon] = math.exp(lasting + passing)
    return np.array(factors)

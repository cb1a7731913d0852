"""The compiled recursions of CAViaR, GAS and CAESar.

In the first two, `parameters` has a column for each candidate, so the processor runs many at
once. `state` is scratch space of three rows. They fill `scores` with the candidates' mean FZ0, and
`path` with the first one's VaR before each loss and after the last. Losses come in units of their
unconditional VaR, so every path starts at 1.
"""

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.kernels.compiling import entry_point

_DAYS_PER_LOGARITHM = 32  # a product of this many VaRs stays within the range of a float
_LOG_2 = np.log(2.0)


@entry_point
def caviar(
    parameters: FloatArray,
    losses: FloatArray,
    p: float,
    state: FloatArray,
    scores: FloatArray,
    path: FloatArray,
) -> None:
    """Parameters: 1 - b3, and b0, b1 and b2 over that.

    With ES = m VaR, the best m is 1 + mean((L / VaR - 1)+) / p, and then FZ0 is mean ln(m VaR).
    """
    rate, base, down, up = parameters[0], parameters[1], parameters[2], parameters[3]
    var, product, excess = state[0], state[1], state[2]
    days, count = len(losses), len(scores)
    for j in range(count):
        var[j], product[j], excess[j], scores[j] = 1.0, 1.0, 0.0, 0.0
    for day in range(days):
        path[day], loss = var[0], losses[day]
        slope = down if loss > 0 else up
        for j in range(count):
            product[j] *= var[j]
            excess[j] += max(loss / var[j] - 1.0, 0.0)
            var[j] += rate[j] * (base[j] + slope[j] * abs(loss) - var[j])
        if (days - 1 - day) % _DAYS_PER_LOGARITHM == 0:
            for j in range(count):
                scores[j] += np.log(product[j]) / days
                product[j] = 1.0
    path[days] = var[0]
    for j in range(count):
        scores[j] += np.log1p(excess[j] / (p * days))


@entry_point
def gas(
    parameters: FloatArray,
    losses: FloatArray,
    p: float,
    state: FloatArray,
    scores: FloatArray,
    path: FloatArray,
) -> None:
    """Parameters: 1 - beta, gamma / p, the long-run ln VaR, and ES / VaR."""
    rate, step, centre, multiple = parameters[0], parameters[1], parameters[2], parameters[3]
    log_var, jump = state[0], state[1]
    days, count = len(losses), len(scores)
    for j in range(count):
        log_var[j], jump[j], scores[j] = 0.0, 0.0, 0.0
    for day in range(days):
        path[day] = np.exp(log_var[0])
        if losses[day] > 0:
            log_loss = np.log(losses[day])
            for j in range(count):
                overshoot = log_loss - log_var[j]
                if overshoot > 0:
                    ratio = np.exp(overshoot)
                    scores[j] += (ratio - 1) / (p * multiple[j])
                    jump[j] = min(step[j] * ratio / multiple[j], max(overshoot, _LOG_2))
        for j in range(count):
            scores[j] += log_var[j]
            log_var[j] += rate[j] * (centre[j] - log_var[j]) - step[j] * p + jump[j]
            jump[j] = 0.0
    path[days] = np.exp(log_var[0])
    for j in range(count):
        scores[j] = scores[j] / days + 1 / multiple[j] + np.log(multiple[j]) - 1


@entry_point
def caesar(
    matrix: FloatArray, losses: FloatArray, p: float, paths: FloatArray, gradient: FloatArray
) -> float:
    """The mean FZ0 of one matrix. Fills the `paths` of VaR and ES - VaR from their first column.

    The derivatives of the summed score are added to `gradient`, by the chain rule, last day first.
    """
    a0, a1, a2, a3, a4 = matrix[0]
    b0, b1, b2, b3, b4 = matrix[1]
    var, gap = paths[0, 0], paths[1, 0]
    for day, loss in enumerate(losses):
        down, up = max(loss, 0.0), max(-loss, 0.0)
        var, gap = (
            a0 + a1 * down + a2 * up + a3 * var + a4 * gap,
            b0 + b1 * down + b2 * up + b3 * var + b4 * gap,
        )
        paths[0, day + 1], paths[1, day + 1] = var, gap
    score, product = 0.0, 1.0
    by_var, by_gap = 0.0, 0.0  # the derivatives of all later days' scores by the next state
    for day in range(len(losses) - 1, -1, -1):
        loss, var, gap = losses[day], paths[0, day], paths[1, day]
        inputs = 1.0, max(loss, 0.0), max(-loss, 0.0), var, gap
        for column in range(5):
            gradient[0, column] += by_var * inputs[column]
            gradient[1, column] += by_gap * inputs[column]
        es = var + gap
        ratio = (var + max(loss - var, 0.0) / p) / es
        score, product = score + ratio - 1, product * es
        if day % _DAYS_PER_LOGARITHM == 0:
            score, product = score + np.log(product), 1.0
        by_es = (1 - ratio) / es
        by_var, by_gap = (
            by_es + (1 - (loss > var) / p) / es + a3 * by_var + b3 * by_gap,
            by_es + a4 * by_var + b4 * by_gap,
        )
    return score / len(losses)

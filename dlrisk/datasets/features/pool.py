"""The base models as a set: the same few inputs for any line-up, of any size and window."""

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.features.smoothing import past_mean, past_slope
from dlrisk.datasets.settings import INPUT_LEVELS

_MEMORY = 120  # the half-life of a model's record, in days
_EAGERNESS = 60  # a model whose record is worse by 0.01 a day gets about half the weight
_SIZE_PER_VAR = 0.38  # the mean absolute return over the 97.5% VaR


def pool_weights(frame: Frame) -> FloatArray:
    """Each base model's weight on each day: exp(-60 x its record), as shares of 1.

    The record is the recent Laplace likelihood of the returns at the scale of the model's VaR.
    Every day counts in it, so it tells models apart sooner than their few hits do.
    """
    record = _record(frame, frame.risks[:, 0])
    weights = np.exp(-_EAGERNESS * (record - record.min(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def pool_inputs(frame: Frame) -> Columns:
    """The weighted VaR and ES, how far the models disagree, and how well the pool has foretold."""
    weights, logs = pool_weights(frame), frame.risks[:, 0]
    var, far_var, es = np.einsum("dkm,dm->kd", frame.risks, weights)
    disagreement = np.sqrt(np.einsum("dm,dm->d", (logs - var[:, None]) ** 2, weights))
    edge = _record(frame, var[:, None])[:, 0] - _record(frame, np.zeros((len(var), 1)))[:, 0]
    unusual = var - past_mean(var[:-1], 60, prior_days=5)
    slope = past_slope(5 * unusual, frame.past.size_surprises[frame.base.start :], 500)
    return [
        ("var", var),
        ("tail_ratio", far_var - var),
        ("es_ratio", es - var),
        ("mean_var", logs.mean(axis=1)),
        ("disagreement", disagreement),
        ("relative_score", edge.clip(-0.1, 0.1)),
        ("change_effect", slope * unusual),
    ]


def tail_pool_inputs(frame: Frame) -> Columns:
    """The base models' VaRs, weighted by their past quantile scores, and the highest of them."""
    past, columns = frame.past, []
    losses = (-past.returns / (2 * past.sigma[:-1]))[frame.base.start :, None].clip(-50, 50)
    for place, level in enumerate(INPUT_LEVELS):
        logs = frame.risks[:, place]
        var = np.exp(logs[:-1])
        scores = past_mean(var + (losses - var).clip(0) / (1 - level), 500, 1, 50)
        weights = (scores.min(axis=1, keepdims=True) / scores) ** 20  # 3.5% worse gets half
        weighted = (weights * logs).sum(axis=1) / weights.sum(axis=1)
        columns += [(f"var_{level:g}", weighted), (f"highest_var_{level:g}", logs.max(axis=1))]
    return columns


def _record(frame: Frame, log_var: FloatArray) -> FloatArray:
    sizes = np.abs(frame.past.shocks[frame.base.start :, None]).clip(max=5) / 2
    daily = log_var[:-1] + sizes / (_SIZE_PER_VAR * np.exp(log_var[:-1]))
    return past_mean(daily, _MEMORY, prior_days=20)

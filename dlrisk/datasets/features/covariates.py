"""Inputs from other series and from users' functions, in whatever unit they come."""

from typing import Any

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market
from dlrisk.core.plugins import Part, blamed_on, place_of
from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.features.smoothing import TINY, past_mean

_SUMMARIES = (
    *("level_20", "level_250", "over_scale", "change_0.3", "change_5"),
    *("volatility_2", "volatility_10"),
)


def covariate_inputs(frame: Frame) -> Columns:
    """For each covariate: its level, its moves and their size, each against its own past."""
    table = frame.base.market.covariates
    return [
        (f"{label}_{name}", values)
        for label, column in (() if table is None else table.items())
        for name, values in zip(_SUMMARIES, _summaries(column, frame.past.sigma), strict=True)
    ]


def _summaries(column: pd.Series, sigma: FloatArray) -> list[FloatArray]:
    """A covariate may be a price, a return, a volatility or a flag, so each reading is offered."""
    known = column.notna().to_numpy()
    values = column.ffill().fillna(0).to_numpy()
    moves = np.nan_to_num(column.ffill().diff().to_numpy())

    def mean(daily: FloatArray, half_life: float) -> FloatArray:
        return past_mean(known * daily, half_life) / (past_mean(known, half_life) + TINY)

    def against_past(daily: FloatArray, half_life: float) -> FloatArray:
        off = daily - mean(daily, half_life)[1:]
        return np.r_[0, np.arcsinh(off / (mean(np.abs(off), half_life)[1:] + TINY)).clip(-4, 4)]

    usual_move = mean(np.abs(moves), 100) + TINY
    size = mean(np.abs(values), 1)[1:] + 1e-3 * mean(np.abs(values), 250)[1:] + TINY
    inputs = [
        against_past(values, 20),
        against_past(values, 250),
        against_past(np.log(size / sigma[1:]), 250),  # as implied volatility to past volatility
        *(np.arcsinh(np.sqrt(1 + h) * mean(moves, h) / usual_move) for h in (0.3, 5)),
        *(np.log((mean(np.abs(moves), h) / usual_move).clip(0.1, 10)) for h in (2, 10)),
    ]
    return [np.r_[False, known] * each for each in inputs]


def own_inputs(part: Part, market: Market) -> Columns:
    """A user's columns, moved down a row: what was known at a day's close serves the next day."""
    function = part.load()
    subject = f"The feature group {part.label}"
    with blamed_on(subject, function):
        if isinstance(function, type):
            answer: Any = function(**part.params)(market[:])
        else:
            answer = function(market[:], **part.params)
        listed = isinstance(answer, list | tuple) and np.ndim(answer) == 2
        table = pd.DataFrame(dict(enumerate(answer)) if listed else answer).astype(float)
    subject += place_of(function)
    if len(table) != len(market) or table.empty:
        raise DlriskError(
            f"{subject} gave {table.shape[0]} rows and {table.shape[1]} columns.\nGive a row for "
            f"each of the market's {len(market)} days, with what was known at that day's close."
        )
    if np.isinf(table).any(axis=None) or table.isna().all().any():
        raise DlriskError(
            f"{subject} gave an infinite value, or a column of nothing but NaN.\n"
            "Give finite numbers, with NaN only for a day that has none."
        )
    return [(str(name), np.r_[0, column.ffill().fillna(0)]) for name, column in table.items()]

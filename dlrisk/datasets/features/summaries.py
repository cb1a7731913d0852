"""A series' own past as inputs that have no unit. Each has a row for every day and for the next."""

import numpy as np

from dlrisk.datasets.features.references import Columns, Frame
from dlrisk.datasets.features.smoothing import (
    USUAL_SIZE,
    Past,
    moving_sigma,
    past_mean,
    past_slope,
    surprise,
)


def return_inputs(frame: Frame) -> Columns:
    """The last return and its size, and how the scale stands to its long-run level."""
    last = frame.past.trend(1)
    return [("last", last), ("size", np.abs(last)), ("volatility_250", frame.past.volatility(250))]


def lookback_inputs(frame: Frame) -> Columns:
    """Volatility, its two sides, trends and zero returns, on spans from a day to the look-back."""
    past, lookback = frame.past, frame.settings.lookback
    returns, half_lives = past.returns, np.geomspace(1, max(2 * lookback / 3, 1), 6)
    inputs = [(f"volatility_{h:.0f}", past.volatility(h)) for h in half_lives]
    for side, squares, spans in (
        ("downside", np.minimum(returns, 0) ** 2, half_lives),
        ("upside", np.maximum(returns, 0) ** 2, half_lives[1::2]),
    ):
        inputs += [
            (f"{side}_volatility_{h:.0f}", past.relative(np.sqrt(2 * past_mean(squares, h))))
            for h in spans
        ]
    # Square roots hardly notice one jump, which tells it from a rise in volatility.
    roots = np.sqrt(np.abs(returns))
    inputs += [
        (f"robust_volatility_{h:.0f}", past.relative(1.5 * past_mean(roots, h) ** 2))
        for h in half_lives[1:]
    ]
    inputs += [(f"trend_{n}", past.trend(n)) for n in map(round, np.geomspace(1, lookback, 7))]
    return inputs + [(f"zeros_{h:.0f}", past_mean(past.unchanged, h)) for h in half_lives[1::4]]


def feedback_inputs(frame: Frame) -> Columns:
    """How the reference scale has fared on this series, and what kind of series it is."""
    past = frame.past
    return [*_record(past), *_shape(past), *_leverage(past), *_autocorrelation(past)]


def _record(past: Past) -> Columns:
    shocks = past.shocks.clip(-5, 5)
    inputs = [(f"volatility_{h}", past.volatility(h)) for h in (120, 250, 1000)]
    for h in (60, 250, 1000):
        inputs += [
            (f"violations_{h}", past_mean(shocks < -2, h, 0.025, 50) / 0.025),
            (f"downside_variance_{h}", np.log(past_mean(np.minimum(shocks, 0) ** 2, h, 0.5, 30))),
            (f"upside_variance_{h}", np.log(past_mean(np.maximum(shocks, 0) ** 2, h, 0.5, 30))),
            (f"mean_scale_{h}", past.relative(past_mean(past.sigma[:-1], h))),
        ]
    return inputs


def _shape(past: Past) -> Columns:
    shocks, sizes = past.shocks, np.abs(past.shocks)
    inputs = []
    for h in (250, 2000):
        inputs += [
            (f"mean_size_{h}", past_mean(sizes, h, USUAL_SIZE, 50)),
            (f"small_moves_{h}", past_mean(sizes < 0.25, h, 0.24, 50)),
            (f"falls_{h}", past_mean(shocks < -1.25, h, 0.09, 100) / 0.09),
            (f"mean_return_{h}", past_mean(shocks.clip(-5, 5), h, 0, 200)),
            (f"lower_tail_{h}", np.sqrt(past_mean((-shocks - 2).clip(0, 5), h, 0.02, 200))),
            (f"upper_tail_{h}", np.sqrt(past_mean((shocks - 2).clip(0, 5), h, 0.02, 200))),
            (f"jumps_{h}", np.sqrt(past_mean(sizes > 3.5, h, 0.006, 200))),
        ]
    return inputs


def _leverage(past: Past) -> Columns:
    """Whether falls or rises have raised volatility. It tells a short position from a long one."""
    returns, sigma = past.returns, moving_sigma(past.returns)
    outcome = surprise(np.minimum(np.abs(returns) / sigma[:-1], 4), USUAL_SIZE)
    moves = {h: np.arcsinh(np.sqrt(3 * h) * past_mean(returns, h) / sigma) for h in (1, 5, 20)}
    slopes = {h: past_slope(move, outcome, 1500) for h, move in moves.items()}
    return [
        ("skewness", past_mean(past.shocks.clip(-4, 4) ** 3, 1500, 0, 300)),
        *((f"leverage_{h}", slope) for h, slope in slopes.items()),
        *((f"leverage_effect_{h}", slopes[5] * move) for h, move in moves.items()),
    ]


def _autocorrelation(past: Past) -> Columns:
    """Whether returns follow yesterday's, as in thin markets, and what that implies for today."""
    outcome, last, recent = past.shocks.clip(-3, 3), past.trend(1).clip(-2, 2), past.trend(10)
    slopes = {h: past_slope(last, outcome, h) for h in (120, 750)}
    return [
        *((f"autocorrelation_{h}", slope) for h, slope in slopes.items()),
        *((f"autocorrelation_effect_{h}", slope * last) for h, slope in slopes.items()),
        ("momentum_effect", past_slope(recent, outcome, 500) * recent),
    ]

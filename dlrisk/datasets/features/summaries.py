"""A series' own past as inputs that have no unit. Each has a row for every day and for the next."""

from functools import lru_cache

import numpy as np

from dlrisk.core.arrays import FloatArray
from dlrisk.datasets.features.references import Frame
from dlrisk.datasets.features.smoothing import (
    USUAL_SIZE,
    Past,
    moving_sigma,
    past_mean,
    past_slope,
    surprise,
)


def return_inputs(frame: Frame) -> list[FloatArray]:
    """The last return and its size, and how the scale stands to its long-run level."""
    past = frame.past
    return [past.trend(1), np.abs(past.trend(1)), past.volatility(250)]


def lookback_inputs(frame: Frame) -> list[FloatArray]:
    """Volatility, its two sides, trends and zero returns, on spans from a day to the look-back."""
    return _lookback(frame.past, frame.settings.lookback)


def feedback_inputs(frame: Frame) -> list[FloatArray]:
    """How the reference scale has fared on this series, and what kind of series it is."""
    return _feedback(frame.past)


# Pretraining shows one series with several line-ups and horizons, which share these.
@lru_cache(maxsize=1)
def _lookback(past: Past, lookback: int) -> list[FloatArray]:
    returns = past.returns
    half_lives = np.geomspace(1, max(2 * lookback / 3, 1), 6)
    inputs = [past.volatility(half_life) for half_life in half_lives]
    falls, rises = np.minimum(returns, 0) ** 2, np.maximum(returns, 0) ** 2
    inputs += [past.relative(np.sqrt(2 * past_mean(falls, h))) for h in half_lives]
    inputs += [past.relative(np.sqrt(2 * past_mean(rises, h))) for h in half_lives[1::2]]
    # Square roots hardly notice one jump, which tells it from a rise in volatility.
    roots = np.sqrt(np.abs(returns))
    inputs += [past.relative(1.5 * past_mean(roots, h) ** 2) for h in half_lives[1:]]
    inputs += [past.trend(round(days)) for days in np.geomspace(1, lookback, 7)]
    return inputs + [past_mean(past.unchanged, h) for h in half_lives[1::4]]


@lru_cache(maxsize=1)
def _feedback(past: Past) -> list[FloatArray]:
    return [*_record(past), *_shape(past), *_leverage(past), *_autocorrelation(past)]


def _record(past: Past) -> list[FloatArray]:
    shocks = past.shocks.clip(-5, 5)
    inputs = [past.volatility(half_life) for half_life in (120, 250, 1000)]
    for half_life in (60, 250, 1000):
        inputs += [
            past_mean(shocks < -2, half_life, 0.025, 50) / 0.025,
            np.log(past_mean(np.minimum(shocks, 0) ** 2, half_life, 0.5, 30)),
            np.log(past_mean(np.maximum(shocks, 0) ** 2, half_life, 0.5, 30)),
            past.relative(past_mean(past.sigma[:-1], half_life)),
        ]
    return inputs


def _shape(past: Past) -> list[FloatArray]:
    shocks, sizes = past.shocks, np.abs(past.shocks)
    inputs = []
    for half_life in (250, 2000):
        inputs += [
            past_mean(sizes, half_life, USUAL_SIZE, 50),
            past_mean(sizes < 0.25, half_life, 0.24, 50),
            past_mean(shocks < -1.25, half_life, 0.09, 100) / 0.09,
            past_mean(shocks.clip(-5, 5), half_life, 0, 200),
            np.sqrt(past_mean((-shocks - 2).clip(0, 5), half_life, 0.02, 200)),
            np.sqrt(past_mean((shocks - 2).clip(0, 5), half_life, 0.02, 200)),
            np.sqrt(past_mean(sizes > 3.5, half_life, 0.006, 200)),
        ]
    return inputs


def _leverage(past: Past) -> list[FloatArray]:
    """Whether falls or rises have raised volatility. It tells a short position from a long one."""
    returns, sigma = past.returns, moving_sigma(past.returns)
    outcome = surprise(np.minimum(np.abs(returns) / sigma[:-1], 4), USUAL_SIZE)
    moves = [np.arcsinh(np.sqrt(3 * h) * past_mean(returns, h) / sigma) for h in (1, 5, 20)]
    slopes = [past_slope(move, outcome, 1500) for move in moves]
    skewness = past_mean(past.shocks.clip(-4, 4) ** 3, 1500, 0, 300)
    return [skewness, *slopes, *(slopes[1] * move for move in moves)]


def _autocorrelation(past: Past) -> list[FloatArray]:
    """Whether returns follow yesterday's, as in thin markets, and what that implies for today."""
    outcome, last, recent = past.shocks.clip(-3, 3), past.trend(1).clip(-2, 2), past.trend(10)
    slopes = [past_slope(last, outcome, half_life) for half_life in (120, 750)]
    return [*slopes, *(slope * last for slope in slopes), past_slope(recent, outcome, 500) * recent]

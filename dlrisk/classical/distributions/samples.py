"""A sample of scenarios for each day, made on demand so that memory stays bounded."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from dlrisk.classical.base import Task
from dlrisk.core.arrays import FloatArray, IntArray, StrArray
from dlrisk.volatility.fits import RollingFit

Blocks = Iterator[tuple[IntArray, FloatArray]]

_BLOCK_VALUES = 2**17  # a megabyte, which stays in the processor's cache
_LARGEST_SCENARIO = 10
_SEED_DAYS = 20  # the shortest window


class Sample(ABC):
    """Scenarios for each day."""

    @abstractmethod
    def blocks(self, days: IntArray) -> Blocks:
        """Some of the ascending `days` at a time, with a row of scenarios for each."""

    def map(
        self, days: IntArray, function: Callable[[FloatArray], tuple[np.ndarray, ...]]
    ) -> list[np.ndarray]:
        """Each output of a function of a block of rows, joined over all `days`."""
        outputs = [function(values) for _, values in self.blocks(days)]
        return [np.concatenate(parts) for parts in zip(*outputs, strict=True)]


@dataclass(frozen=True)
class Windows(Sample):
    """The returns of each day's window, oldest first."""

    returns: FloatArray
    window: int
    expanding: bool

    @classmethod
    def of(cls, task: Task) -> Self:
        """The windows of a task's schedule."""
        return cls(task.returns, task.schedule.window, task.schedule.expanding)

    def blocks(self, days: IntArray) -> Blocks:
        if self.expanding:
            for row, day in enumerate(days):
                yield days[row : row + 1], self.returns[None, :day]
            return
        windows = sliding_window_view(self.returns, self.window)
        for some in in_blocks(days, self.window):
            yield some, windows[some - self.window]


@dataclass(frozen=True)
class Residuals(Sample):
    """The standardised residuals of each day's window.

    A crash out of calm is a residual in the hundreds, which the next day's high sigma would
    multiply again. So no residual may make a scenario of over ten times the window's largest move.
    """

    roll: RollingFit

    def blocks(self, days: IntArray) -> Blocks:
        for some, z, limit in self._with_limits(days):
            yield some, z.clip(-limit[:, None], limit[:, None])

    def fallback(self, days: IntArray) -> StrArray:
        """Marks the days on which the limit cuts a loss."""
        capped = [z.min(axis=1) < -limit for _, z, limit in self._with_limits(days)]
        return np.where(np.concatenate(capped), "scenario capped", "")

    def _with_limits(self, days: IntArray) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        from dlrisk.volatility.filtering import residual_blocks

        roll = self.roll
        return (
            (some, z, self._limits[some - roll.start]) for some, z in residual_blocks(roll, days)
        )

    @cached_property
    def _limits(self) -> FloatArray:
        roll, moves = self.roll, pd.Series(abs(self.roll.returns))
        windows = moves.expanding() if roll.expanding else moves.rolling(roll.start)
        largest = windows.max().to_numpy()[roll.start - 1 :]
        return _LARGEST_SCENARIO * largest / np.where(roll.sigma > 0, roll.sigma, 1)


@dataclass(frozen=True)
class Mirrored(Sample):
    """A sample pooled with its negation."""

    sample: Sample

    def blocks(self, days: IntArray) -> Blocks:
        for some, values in self.sample.blocks(days):
            yield some, np.hstack([values, -values])


@dataclass(frozen=True)
class Resampled(Sample):
    """Draws with replacement from a sample."""

    sample: Sample
    draws: int
    returns: FloatArray
    seed: int

    def blocks(self, days: IntArray) -> Blocks:
        for some, values in self.sample.blocks(days):
            for rows in in_blocks(np.arange(len(some)), self.draws):
                generators = [day_generator(self.returns, day, self.seed) for day in some[rows]]
                picks = [rng.integers(values.shape[1], size=self.draws) for rng in generators]
                yield some[rows], np.take_along_axis(values[rows], np.array(picks), axis=1)


def in_blocks(days: IntArray, width: int) -> Iterator[IntArray]:
    """`days` in runs short enough to hold `width` values for each day."""
    step = max(_BLOCK_VALUES // width, 1)
    return (days[first : first + step] for first in range(0, len(days), step))


def day_generator(returns: FloatArray, day: int, seed: int) -> np.random.Generator:
    """A day's own random numbers, which do not depend on the unit or on where the data begins."""
    (signs,) = day_signs(returns, np.array([day]))
    return np.random.default_rng([seed, *signs])


def day_signs(returns: FloatArray, days: IntArray) -> Iterator[tuple[int, ...]]:
    """For each day the signs of the latest returns, packed into bytes. They identify the day."""
    latest = returns[days[:, None] + np.arange(-_SEED_DAYS, 0)]
    return map(tuple, np.packbits(latest > 0, axis=1).tolist())

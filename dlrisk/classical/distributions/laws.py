"""Daily forecast distributions that also know their own VaR and ES."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.forecast import Distribution
from dlrisk.core.levels import tail_probability
from dlrisk.volatility import laws as innovations
from dlrisk.volatility.spec import Law as LawName

Levels = tuple[float, ...]
Measures = tuple[FloatArray, FloatArray]  # VaR and ES, each (days, levels)


class Law(Distribution):
    """A distribution for each day, with its risk measures."""

    @abstractmethod
    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        """VaR and ES, as losses, for distinct and ascending `days`."""


def tail_probabilities(levels: Levels) -> FloatArray:
    """1 - level, for each level."""
    return np.array([tail_probability(level) for level in levels])


@dataclass(frozen=True)
class Standard(Law):
    """A named law with mean 0 and variance 1. Row i of `shape` is for day `start + i`."""

    name: LawName
    shape: FloatArray  # (days, 2): tail shape and skew
    start: int

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        return innovations.cdf(self.name, returns, self.shape[days - self.start])

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        return innovations.quantile(self.name, probabilities, self.shape[days - self.start])

    def quantile_table(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        return innovations.quantile_table(self.name, probabilities, self.shape[days - self.start])

    def log_density(self, days: IntArray, returns: FloatArray) -> FloatArray:
        return innovations.log_density(self.name, returns, self.shape[days - self.start])

    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        p = np.tile(tail_probabilities(levels), (len(days), 1))
        shape = self.shape[days - self.start, None]
        return -innovations.quantile(self.name, p, shape), -innovations.tail_mean(
            self.name, p, shape
        )


@dataclass(frozen=True)
class Scaled(Distribution):
    """The distribution of mean + scale * z. Entry i of both is for day `start + i`."""

    z: Distribution
    mean: FloatArray
    scale: FloatArray
    start: int

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        gap, scale = returns - self.mean[days - self.start], self.scale[days - self.start]
        spread = scale > 0
        inside = self.z.cdf(days, gap / np.where(spread, scale, 1))
        return np.where(spread, inside, (np.sign(gap) + 1) / 2)

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        rows = days - self.start
        return self.mean[rows] + self.scale[rows] * self.z.quantile(days, probabilities)

    def quantile_table(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        rows = days[:, None] - self.start
        return self.mean[rows] + self.scale[rows] * self.z.quantile_table(days, probabilities)

    def log_density(self, days: IntArray, returns: FloatArray) -> FloatArray | None:
        rows = days - self.start
        scale = np.where(self.scale[rows] > 0, self.scale[rows], np.nan)
        inner = self.z.log_density(days, (returns - self.mean[rows]) / scale)
        return None if inner is None else inner - np.log(scale)


@dataclass(frozen=True)
class Switching(Law):
    """One of several laws on each day. Entry i of `choice` is for day `start + i`."""

    laws: tuple[Law, ...]
    choice: IntArray
    start: int

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        values = np.empty(len(days))
        for law, own in self._shares(days):
            values[own] = law.cdf(days[own], returns[own])
        return values

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        values = np.empty(len(days))
        for law, own in self._shares(days):
            values[own] = law.quantile(days[own], probabilities[own])
        return values

    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        var, es = np.empty((2, len(days), len(levels)))
        for law, own in self._shares(days):
            var[own], es[own] = law.var_es(days[own], levels)
        return var, es

    def quantile_table(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        values = np.empty((len(days), len(probabilities)))
        for law, own in self._shares(days):
            values[own] = law.quantile_table(days[own], probabilities)
        return values

    def _shares(self, days: IntArray) -> Iterator[tuple[Law, np.ndarray]]:
        choice = self.choice[days - self.start]
        return ((self.laws[index], choice == index) for index in np.unique(choice))

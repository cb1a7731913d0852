"""The normal law with the Cornish-Fisher correction, in closed form and by Monte Carlo."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from dlrisk.classical.base import Task
from dlrisk.classical.distributions.empirical import scenario_forecast
from dlrisk.classical.distributions.laws import Law, Levels, Measures, tail_probabilities
from dlrisk.classical.distributions.samples import Blocks, Windows, day_generator, in_blocks
from dlrisk.classical.families.historical import beyond_sample
from dlrisk.classical.families.parametric import Normal, standardised
from dlrisk.classical.predictive import EmpiricalRules, LawModel, Predictive
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.stats.cornish_fisher import clip_moments, expansion, expansion_es
from dlrisk.stats.search import falling_root


@dataclass(frozen=True)
class Expanded(Law):
    """The law of the expansion of a normal variable. Entry i is for day `start + i`."""

    skewness: FloatArray
    kurtosis: FloatArray
    start: int

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        def gap(z: FloatArray) -> FloatArray:
            return returns - self.expand(days, z)

        return ndtr(falling_root(gap, -8.0, 8.0, len(days), steps=40))

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        return self.expand(days, ndtri(probabilities))

    def var_es(self, days: IntArray, levels: Levels) -> Measures:
        p, rows = tail_probabilities(levels), days[:, None] - self.start
        moments = self.skewness[rows], self.kurtosis[rows]
        return -expansion(ndtri(p), *moments), expansion_es(p, *moments)

    def expand(self, days: IntArray, z: FloatArray) -> FloatArray:
        """The expansion of z with each day's moments."""
        return expansion(z, self.skewness[days - self.start], self.kurtosis[days - self.start])


class CornishFisher(LawModel):
    """The normal quantile, corrected for the window's skewness and kurtosis.

    Moments for which the expansion is no quantile function are clipped, and the day is marked.
    """

    include_mean: bool = True
    """Whether the forecast allows for the mean return."""

    def predictive(self, task: Task) -> Predictive:
        return expanded_predictive(task, self.include_mean, clip=True)


def expanded_predictive(task: Task, include_mean: bool, clip: bool) -> Predictive:
    """The expansion on each window. Without `clip` it is only fit to transform draws."""
    mean, sigma, skewness, kurtosis = Windows.of(task).map(task.days, _moments)
    valid = clip_moments(skewness, kurtosis)
    invalid = (valid[0] != skewness) | (valid[1] != kurtosis)
    law = Expanded(*valid, task.start) if clip else Expanded(skewness, kurtosis, task.start)
    correction = "clipped moments" if clip else "rearranged draws"
    note = f"On days when the expansion is not monotone, {correction} are used."
    fallback = np.where(invalid, correction, "")
    return Predictive(law, sigma, include_mean * mean, fallback, note if invalid.any() else "")


def _moments(windows: FloatArray) -> tuple[FloatArray, ...]:
    z = standardised(windows)
    squares = z * z
    skewness, kurtosis = (squares * z).mean(axis=1), (squares * squares).mean(axis=1) - 3
    return windows.mean(axis=1), windows.std(axis=1, ddof=1), skewness, kurtosis


# Monte Carlo VaR from normal or Cornish-Fisher draws (Radivojević, Brzaković and Despić 2016).


class NormalMonteCarlo(Normal, EmpiricalRules):
    """VaR and ES of `draws` normal returns with the window's mean and deviation."""

    costly: ClassVar[bool] = True

    draws: int = Field(10_000, ge=100, le=10**7)
    """Random draws for each day."""

    def forecast(self, task: Task) -> Forecast:
        if task.schedule.horizon > 1:
            return super().forecast(task)
        predictive = self.predictive(task)
        forecast = scenario_forecast(task, self._draw(task, predictive), self.quantile, self.es)
        note = f"{predictive.note} {beyond_sample(task, self.draws)}".strip()
        return replace(forecast, fallback=predictive.fallback, note=note)

    def _draw(self, task: Task, predictive: Predictive) -> Blocks:
        mean, sigma = np.asarray(predictive.mean), np.asarray(predictive.sigma)
        for days in in_blocks(task.days, self.draws):
            generators = (day_generator(task.returns, day, task.schedule.seed) for day in days)
            z = np.array([rng.standard_normal(self.draws) for rng in generators])
            if isinstance(predictive.law, Expanded):
                z = predictive.law.expand(days[:, None], z)
            rows = days[:, None] - task.start
            yield days, mean[rows] + sigma[rows] * z


class CornishFisherMonteCarlo(NormalMonteCarlo):
    """Each normal draw goes through the Cornish-Fisher expansion.

    Without `clip`, sorting the draws rearranges an expansion that is not monotone.
    """

    clip: bool = True
    """Whether moments are clipped to where the expansion is monotone."""

    def predictive(self, task: Task) -> Predictive:
        if task.schedule.horizon > 1 and not self.clip:
            raise DlriskError("clip=false is for one day. Leave it out, or set scaling=sqrt.")
        return expanded_predictive(task, self.include_mean, self.clip)

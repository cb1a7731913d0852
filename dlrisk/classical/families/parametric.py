"""Parametric models without a GARCH fit: normal, Student t, moving average and RiskMetrics."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import digamma

from dlrisk.classical.base import Task
from dlrisk.classical.distributions.laws import Standard
from dlrisk.classical.distributions.samples import Windows
from dlrisk.classical.predictive import LawModel, Predictive
from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.stats.search import falling_root

_LOWEST_NU, _HIGHEST_NU = 2.1, 500.0


class Normal(LawModel):
    """Variance-covariance: VaR = z sigma - mean, from the window's mean and deviation."""

    include_mean: bool = True
    """Whether the forecast allows for the mean return."""

    def predictive(self, task: Task) -> Predictive:
        mean, sigma = Windows.of(task).map(task.days, lambda x: (x.mean(1), x.std(1, ddof=1)))
        return Predictive(self._law(task), sigma, self.include_mean * mean)

    def _law(self, task: Task) -> Standard:
        return _normal(task)


class StudentT(Normal):
    """The window's mean and deviation with t errors, whose `nu` is given or else fitted."""

    costly: ClassVar[bool] = True

    nu: float | None = Field(None, gt=2)
    """Degrees of freedom. By default they are fitted on each window."""

    def _law(self, task: Task) -> Standard:
        if self.nu:
            return _student(task, self.nu)
        (nu,) = Windows.of(task).map(task.days, lambda x: (_fit_nu(standardised(x)),))
        return _student(task, nu)


class MovingAverage(LawModel):
    """Normal, with no mean and the mean square of the last `span` returns as the variance."""

    span: int | None = Field(None, ge=2)
    """Days averaged. By default, the window."""

    def predictive(self, task: Task) -> Predictive:
        if self.span and self.span > task.start:
            raise DlriskError(
                f"span={self.span} is longer than the window, {task.start}. Lower it."
            )
        recent = slice(-(self.span or 0), None)
        (variance,) = Windows.of(task).map(task.days, lambda x: (np.mean(x[:, recent] ** 2, 1),))
        return Predictive(_normal(task), np.sqrt(variance))


class Ewma(LawModel):
    """RiskMetrics: sigma^2 <- decay sigma^2 + (1 - decay) r^2, with no mean (J.P. Morgan 1996).

    The recursion starts from the window's mean square.
    """

    decay: float = Field(0.94, ge=0.5, lt=1)
    """A day's weight relative to the next day's."""

    def predictive(self, task: Task) -> Predictive:
        (variance,) = Windows.of(task).map(task.days, lambda x: (self._next_variance(x),))

        def accumulate(day: int, shocks: FloatArray) -> FloatArray:
            sums, path = np.zeros(len(shocks)), variance[day - task.start]
            for z in shocks.T:
                sums += np.sqrt(path) * z
                path = path * (self.decay + (1 - self.decay) * z**2)
            return sums

        return Predictive(self._law(task), np.sqrt(variance), accumulate=accumulate)

    def _next_variance(self, windows: FloatArray) -> FloatArray:
        size = windows.shape[1]
        weights = (1 - self.decay) * self.decay ** np.arange(size)[::-1] + self.decay**size / size
        return np.vecdot(windows**2, weights)

    def _law(self, task: Task) -> Standard:
        return _normal(task)


class EwmaT(Ewma):
    """RiskMetrics with t errors, whose `nu` is given or else fitted to the window's r / sigma."""

    costly: ClassVar[bool] = True

    nu: float | None = Field(None, gt=2)
    """Degrees of freedom. By default they are fitted on each window."""

    def _law(self, task: Task) -> Standard:
        if self.nu:
            return _student(task, self.nu)
        (nu,) = Windows.of(task).map(task.days, lambda x: (_fit_nu(self._residuals(x)),))
        return _student(task, nu)

    def _residuals(self, windows: FloatArray) -> FloatArray:
        from scipy.signal import lfilter

        squares = windows**2
        first = squares.mean(axis=1, keepdims=True)
        variance, _ = lfilter([0, 1 - self.decay], [1, -self.decay], squares, zi=first)
        return windows / np.sqrt(np.where(variance > 0, variance, np.inf))


def standardised(windows: FloatArray) -> FloatArray:
    """Each row less its mean, over its deviation. A row of equal returns gives zeros."""
    varies = np.ptp(windows, axis=1, keepdims=True) > 0
    deviation = np.where(varies, windows.std(axis=1, keepdims=True), np.inf)
    return (windows - windows.mean(axis=1, keepdims=True)) / deviation


def _normal(task: Task) -> Standard:
    return Standard("normal", np.zeros((len(task.days), 2)), task.start)


def _student(task: Task, nu: FloatArray | float) -> Standard:
    shape = np.zeros((len(task.days), 2))
    shape[:, 0] = nu
    return Standard("t", shape, task.start)


def _fit_nu(z: FloatArray) -> FloatArray:
    """The maximum likelihood degrees of freedom of a unit-variance t law, for each row."""
    squares = z**2

    def score(log_excess: FloatArray) -> FloatArray:
        nu = 2 + np.exp(log_excess)
        ratio = squares / (nu - 2)[:, None]
        constant = digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / (nu - 2)
        tails = (nu + 1) / (nu - 2) * (ratio / (1 + ratio)).mean(axis=1)
        return constant - np.log1p(ratio).mean(axis=1) + tails

    bounds = np.log([_LOWEST_NU - 2, _HIGHEST_NU - 2])
    return 2 + np.exp(falling_root(score, bounds[0], bounds[1], len(z), steps=18))

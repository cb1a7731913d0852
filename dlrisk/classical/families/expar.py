"""Hybrid historical simulation with an exponential autoregressive mean."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from dlrisk.classical.base import BuiltIn, Task
from dlrisk.classical.distributions.empirical import scenario_forecast
from dlrisk.classical.distributions.samples import Blocks, Residuals
from dlrisk.classical.families.historical import beyond_sample
from dlrisk.classical.predictive import EmpiricalRules
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.spec import GarchSpec, Law, Variance

_REFIT = 10  # each window has errors of its own, so no fit can start from the last


class ExpArHybrid(BuiltIn, EmpiricalRules):
    """Filtered historical simulation around the expAR(1) mean of Haggan and Ozaki (1981).

    r = a + (phi + pi exp(-gamma x^2 / s^2)) x + e, where x is the previous return and s^2 the
    window's mean square. Least squares gives a, phi and pi, and then e gets a GARCH fit.
    """

    costly: ClassVar[bool] = True

    variance: Variance = "gjr"
    """The recursion for the variance of the errors."""
    law: Law = "t"
    """The law in the likelihood of that recursion."""
    gamma: float = Field(1.0, gt=0)
    """How fast the second slope fades with the size of the previous return."""

    def least_refit(self) -> int:
        return _REFIT

    def forecast(self, task: Task) -> Forecast:
        sigma, fallback = [], []

        def scenarios() -> Blocks:
            for days, mean, roll in self._fits(task):
                sigma.append(roll.sigma)
                residuals = Residuals(roll)
                fallback.append(
                    np.where(roll.fallback == "", residuals.fallback(roll.days), roll.fallback)
                )
                for own_days, z in residuals.blocks(roll.days):
                    rows = own_days - roll.start
                    yield days[rows], mean[rows, None] + roll.sigma[rows, None] * z

        note = f"Refitted every {task.schedule.refit} days." if task.schedule.refit > 1 else ""
        return replace(
            scenario_forecast(task, scenarios(), self.quantile, self.es),
            sigma=np.concatenate(sigma),
            fallback=np.concatenate(fallback),
            note=f"{note} {beyond_sample(task, task.start)}".strip(),
        )

    def _fits(self, task: Task) -> Iterator[tuple[IntArray, FloatArray, RollingFit]]:
        """For the days from one refit to the next: their means, and the filter of the errors."""
        from dlrisk.volatility.rolling import roll

        spec = GarchSpec(mean="zero", variance=self.variance, law=self.law)
        refit, all_days = task.schedule.refit, task.days
        for first in range(0, len(all_days), refit):
            days = all_days[first : first + refit]
            window = task.window(days[0])
            returns = task.returns[days[0] - len(window) : days[-1]]
            mean = self._mean(window, returns)
            schedule = Schedule(window=len(window), expanding=task.schedule.expanding, refit=refit)
            yield days, mean[len(window) :], roll(returns - mean[:-1], spec, schedule)

    def _mean(self, window: FloatArray, returns: FloatArray) -> FloatArray:
        """The mean of each of `returns` and of the next, with coefficients from `window`."""
        if np.ptp(window) == 0:
            return np.full(len(returns) + 1, window[0])
        # Beyond the lags that it was fitted on, the line would turn one crash into a forecast.
        lags = np.r_[window.mean(), returns].clip(window[:-1].min(), window[:-1].max())
        x = lags / np.sqrt(np.mean(window**2))
        design = np.column_stack([np.ones(len(x)), x, x * np.exp(-self.gamma * x**2)])
        return design @ np.linalg.lstsq(design[: len(window)], window, rcond=1e-6)[0]

"""What a model is: the class that built-in models and users' own models extend."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.market import Market
from dlrisk.core.settings import Settings
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.spec import GarchSpec


@dataclass(frozen=True)
class Task:
    """What a model is asked: VaR and ES of the lower tail, at `levels`, for each of `days`."""

    market: Market
    levels: tuple[float, ...]
    schedule: Schedule
    fits: Mapping[GarchSpec, RollingFit] = field(default_factory=dict)  # those of `Model.filters`
    test_start: int | None = None  # the first day that is scored, where that is known

    @cached_property
    def returns(self) -> FloatArray:
        """The market's returns."""
        return self.market.returns.to_numpy(copy=True)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """The date of each return, if there are dates."""
        return self.market.dates

    @property
    def start(self) -> int:
        """The first day with a whole window before it."""
        return self.schedule.window

    @property
    def days(self) -> IntArray:
        """Positions in `returns`, from `start` to the day after the last return."""
        return np.arange(self.start, len(self.returns) + 1)

    def window(self, day: int) -> FloatArray:
        """The returns that the forecast for `day` is estimated on, oldest first."""
        return self.returns[0 if self.schedule.expanding else day - self.schedule.window : day]


class Model:
    """A VaR and ES forecaster. Write `var_es`, or `forecast` to do all days at once."""

    # Whether `forecast` answers for a horizon. If not, its one day is scaled by sqrt(horizon).
    simulates: ClassVar[bool] = False

    def var_es(self, returns: FloatArray, level: float) -> tuple[float, float]:
        """The next day's VaR and ES, as losses, from one window of returns (oldest first)."""
        raise DlriskError(f"{type(self).__name__} needs a method var_es(self, returns, level).")

    def forecast(self, task: Task) -> Forecast:
        """A row for each of `task.days`, each from the returns before that day."""
        answers = np.empty((2, len(task.days), len(task.levels)))
        for row, day in enumerate(task.days):
            for column, level in enumerate(task.levels):
                answer = self.var_es(task.window(day).copy(), level)
                if np.shape(answer) != (2,) or answer[1] is None:
                    name = type(self).__name__
                    raise DlriskError(f"{name}.var_es must return two numbers: VaR and ES.")
                answers[:, row, column] = answer
        return Forecast(task.start, task.levels, answers[0], answers[1])

    def filters(self) -> tuple[GarchSpec, ...]:
        """The rolling GARCH fits that it wants in `task.fits`. Models share them."""
        return ()

    def adjust(self, schedule: Schedule) -> Schedule:
        """Its own schedule, given that of the study."""
        return schedule


class Params(Settings):
    """Settings whose docstrings are what `dlrisk models NAME` says about them."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class BuiltIn(Model, Params):
    """A model whose fields are its `params`."""

    # Whether a one-day forecast takes longer to compute than to store and load.
    costly: ClassVar[bool] = False

    window: int | None = Field(None, ge=20)
    """Days in its window, in place of the study's."""
    expanding: bool | None = None
    """Whether its window grows, in place of the study's choice."""
    refit: int | None = Field(None, ge=1)
    """Days between fits, in place of the study's."""
    scaling: Literal["simulation", "sqrt"] | None = None
    """How it reaches a horizon, in place of the study's choice."""

    def parts(self) -> tuple[str, ...]:
        """The parts of the Market of which it needs at least one, besides the returns."""
        return ()

    def least_refit(self) -> int:
        """The fewest days between two fits, unless its own `refit` says otherwise."""
        return 1

    def adjust(self, schedule: Schedule) -> Schedule:
        own = self.model_dump(include={"window", "expanding", "scaling"}, exclude_none=True)
        return schedule.replace(**own, refit=self.refit or max(schedule.refit, self.least_refit()))


_LOOKBACK = 2500


class LongSample(BuiltIn):
    """Unless `window` is given, a fit uses up to 2,500 past days."""

    def lookback(self, task: Task) -> int:
        """The most days that a fit uses."""
        if task.schedule.expanding:
            return len(task.returns)
        return self.window or max(task.start, _LOOKBACK)

    def periods(self, task: Task) -> list[IntArray]:
        """The task's days, in the runs that share a fit."""
        refit = task.schedule.refit
        return np.split(task.days, range(refit, len(task.days), refit))

    def describe_fits(self, task: Task) -> str:
        """A sentence for the model's note."""
        past = "all earlier" if task.schedule.expanding else f"up to {self.lookback(task):,}"
        return f"Refitted every {task.schedule.refit} days on {past} days."

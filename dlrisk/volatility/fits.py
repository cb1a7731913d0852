"""The result of estimating a model on every window of a series."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray, StrArray
from dlrisk.volatility.regressors import STALE_AFTER, last_known
from dlrisk.volatility.spec import GarchSpec

DAILY_FIELDS = ("mean", "sigma", "parameters", "loglikelihood", "fallback")


@dataclass(frozen=True)
class Bookmarks:
    """The optimiser's memory as it stood before some rows, from which a roll can go on."""

    rows: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    searches: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.uint8))

    def until(self, row: int) -> Self:
        """Those that owe nothing to `row` or a later one."""
        return replace(
            self, rows=self.rows[self.rows <= row], searches=self.searches[self.rows <= row]
        )


@dataclass(frozen=True)
class RollingFit:
    """Row i is for day `start + i`, and comes from the window that ends the day before.

    `fallback` says what stood in for an implausible fit: "previous fit", "ewma", or "flat window"
    where all returns are equal and sigma is 0. On the last two the model has no variance
    parameters, so those are NaN, as is the log-likelihood of a flat window.
    """

    spec: GarchSpec
    start: int
    expanding: bool
    returns: FloatArray
    regressors: FloatArray  # (returns, spec.regressors), NaN in a gap
    mean: FloatArray  # (days,)
    sigma: FloatArray  # (days,)
    parameters: FloatArray  # (days, spec.parameter_names), in the unit of the returns
    loglikelihood: FloatArray  # (days,)
    fallback: StrArray  # (days,)
    bookmarks: Bookmarks = field(default_factory=Bookmarks)

    @property
    def days(self) -> IntArray:
        """The position in the return series of each row."""
        return np.arange(self.start, self.start + len(self.sigma))

    @property
    def shape(self) -> FloatArray:
        """(days, 2): each day's nu and lambda, as the functions in `laws` take them."""
        return law_shape(self.spec, self.parameters)

    @cached_property
    def filled_regressors(self) -> FloatArray:
        """The regressors, with the last known value in each gap."""
        return np.take_along_axis(self.regressors, last_known(self.regressors), axis=0)

    @property
    def is_stale(self) -> np.ndarray:
        """(days,): whether a regressor's latest value is too old to trust."""
        ages = self.days[:, None] - 1 - last_known(self.regressors)[self.start - 1 :]
        return np.asarray((ages > STALE_AFTER).any(axis=1))

    def shape_on(self, day: int) -> FloatArray:
        """One day's nu and lambda."""
        return law_shape(self.spec, self.parameters[self.row(day)])

    def row(self, day: int) -> int:
        """The row that is for `day`."""
        if not self.start <= day <= len(self.returns):
            raise IndexError(f"day {day} is outside days {self.start} to {len(self.returns)}")
        return day - self.start

    def window(self, day: int) -> FloatArray:
        """The returns that the forecast for `day` comes from."""
        return self.returns[0 if self.expanding else self.row(day) : day]

    def regressor_window(self, day: int) -> FloatArray:
        """The filled regressors on the days of that window."""
        return self.filled_regressors[day - len(self.window(day)) : day]

    def until(self, day: int) -> Self:
        """The roll of the returns before `day`."""
        rows = self.row(day) + 1
        return self._part(slice(day), slice(rows), self.bookmarks.until(rows))

    def without_first(self, count: int) -> Self:
        """The same fits of moving windows, for a series that begins `count` days later."""
        return self._part(slice(count, None), slice(count, None), Bookmarks())

    def _part(self, days: slice, rows: slice, bookmarks: Bookmarks) -> Self:
        daily: dict[str, Any] = {name: getattr(self, name)[rows] for name in DAILY_FIELDS}
        daily |= {"returns": self.returns[days], "regressors": self.regressors[days]}
        return replace(self, bookmarks=bookmarks, **daily)


def law_shape(spec: GarchSpec, parameters: FloatArray) -> FloatArray:
    """The (nu, lambda) in each row of parameters, with 0 for those that the law lacks."""
    count = len(spec.shape_names)
    shape = np.zeros((*parameters.shape[:-1], 2))
    shape[..., :count] = parameters[..., parameters.shape[-1] - count :]
    return shape


def rescale(spec: GarchSpec, parameters: FloatArray, factor: float) -> FloatArray:
    """Rows of parameters as those of the same model for returns times `factor`."""
    names, scaled = spec.parameter_names, parameters.copy()
    omega = names.index("omega")
    if "mu" in names:
        scaled[..., 0] *= factor
    if spec.variance == "egarch":
        beta = parameters[..., [name.startswith("beta") for name in names]].sum(axis=-1)
        scaled[..., omega] += 2 * (1 - beta) * np.log(factor)
        return scaled
    power = parameters[..., names.index("delta")] if spec.variance == "aparch" else spec.power
    for name in ("omega", *spec.regressor_names):
        scaled[..., names.index(name)] *= factor**power
    return scaled

"""Models that learn the variance from a realised measure or the daily range."""

from abc import abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from dlrisk.classical.base import LongSample, Task
from dlrisk.classical.distributions.empirical import Empirical, Listed, Periodic
from dlrisk.classical.distributions.pareto import fit_tails
from dlrisk.classical.predictive import Accumulator, LawModel, Predictive
from dlrisk.core.arrays import BoolArray, FloatArray, IntArray, StrArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market
from dlrisk.stats.har import HarFit, fit_har
from dlrisk.stats.ranges import range_variance
from dlrisk.stats.realized_garch import RealizedGarchFit, fit_realized_garch

MeasureName = Literal["auto", "realised", "range"]

_CURES = {
    "realised": "name a column of realised variances with data.realised=COLUMN",
    "range": "give a file with High and Low columns, and leave data.bars on",
}
_DECAY = 0.94
_FEWEST_MEASURED = 20
_FARTHEST = np.log(100.0)  # from what the returns suggest
_LEAST_VARIANCE = 1e-3  # over the sample's
_LARGEST_MOVE = 8.0  # in recent deviations


class Prepared(NamedTuple):
    """Returns and a measure in units of the sample's deviation, with no gap and no wild value."""

    returns: FloatArray
    log_measure: FloatArray
    measured: BoolArray  # false where the returns stand in
    clipped: BoolArray


def daily_measure(market: Market, name: MeasureName) -> tuple[FloatArray, str]:
    """The measure, with NaN on days that have none, and a few words that name it."""
    if name != "range" and market.realised is not None:
        values = market.realised.to_numpy()
        return np.where((values > 0) & np.isfinite(values), values, np.nan), "the realised variance"
    if name != "realised" and market.high is not None and market.low is not None:
        return range_variance(market.high.to_numpy(), market.low.to_numpy()), "the daily range"
    lacks = {"realised": "a realised variance", "range": "daily highs and lows"}
    wanted = list(lacks) if name == "auto" else [name]
    raise DlriskError(
        f"It needs {' or '.join(lacks[each] for each in wanted)}, which this series lacks. To use "
        f"it, {', or '.join(_CURES[each] for each in wanted)}. In Python, pass the Market from "
        "dlrisk.read_market. On closes alone, use a model such as evt-hhs."
    )


def prepare(returns: FloatArray, measure: FloatArray, size: int) -> Prepared:
    """Fill and bound the measure, by rules that are set on the first `size` days.

    The returns have a mean of 0 and a variance of 1 there. They suggest a variance for each day:
    the mean of its squared return and the RiskMetrics variance before it. The measure is put on
    that scale by their median ratio, so its own unit is of no account. The suggestion stands in
    where there is no measure, and no measure may be over 100 times larger or smaller.
    """
    from scipy.signal import lfilter

    squares = returns**2
    first = squares[:_FEWEST_MEASURED].mean()
    recent = lfilter([0, 1 - _DECAY], [1, -_DECAY], squares, zi=[first])[0] + _LEAST_VARIANCE
    suggested = np.log((squares + recent) / 2)
    gap = np.log(measure) - suggested
    known = gap[:size][~np.isnan(gap[:size])]
    gap -= np.median(known) if len(known) >= min(_FEWEST_MEASURED, size // 2) else np.nan
    # One move of hundreds of deviations would decide a normal likelihood alone.
    limit = _LARGEST_MOVE * np.sqrt(recent)
    return Prepared(
        returns.clip(-limit, limit),
        suggested + np.nan_to_num(gap).clip(-_FARTHEST, _FARTHEST),
        ~np.isnan(gap),
        abs(gap) > _FARTHEST,
    )


Fit = HarFit | RealizedGarchFit

_REFIT = 60
_RESIDUALS = 1000  # the latest, since the ratio of the variance to its measure drifts


class _Period(NamedTuple):
    """The days from one fit to the next."""

    fit: Fit | None  # None if the returns never moved
    begin: int  # the day that is the fit's row 0
    mean: float
    unit: float
    residuals: FloatArray
    sigma: FloatArray
    fallback: StrArray


class Measured(LawModel, LongSample):
    """The return is mean + sigma * z, with sigma from the past of a variance measure.

    z is one of the fit's last 1,000 standardised residuals, with a Pareto tail on the losses.
    """

    costly: ClassVar[bool] = True

    measure: MeasureName = "auto"
    """What measures a day's variance. auto is the realised variance if given, else the range."""
    include_mean: bool = True
    """Whether the forecast allows for the mean return."""

    @abstractmethod
    def fit(self, data: Prepared, size: int) -> Fit:
        """The model, estimated on the first `size` days and run over all."""

    def least_refit(self) -> int:
        return _REFIT

    def predictive(self, task: Task) -> Predictive:
        measure, name = daily_measure(task.market, self.measure)
        refit = task.schedule.refit
        periods = [self._period(task, measure, days) for days in self.periods(task)]
        samples = [period.residuals for period in periods]
        residuals = Listed(np.concatenate(samples), np.array(list(map(len, samples))))
        tails, failures = fit_tails(Empirical(residuals), np.arange(len(periods)), "gpd", None)
        own = (task.days - task.start) // refit
        fallback = np.concatenate([period.fallback for period in periods])
        return Predictive(
            Periodic(tails, task.start, refit),
            np.concatenate([period.sigma for period in periods]),
            np.array([period.mean for period in periods])[own],
            np.where(fallback == "", failures[own], fallback),
            f"On {name}. {self.describe_fits(task)}",
            self._accumulator(task, periods) if task.schedule.horizon > 1 else None,
        )

    def _period(self, task: Task, measure: FloatArray, days: IntArray) -> _Period:
        day = int(days[0])
        begin = max(day - self.lookback(task), 0)
        # Years before the measure begins are left out, as long as a window remains.
        begin = min(begin + int(np.argmax(~np.isnan(measure[begin:day]))), day - task.start)
        size, returns = day - begin, task.returns[begin : days[-1]]
        mean = self.include_mean * returns[:size].mean()
        if np.ptp(returns[:size]) == 0:
            flat = np.full(len(days), "flat window")
            return _Period(None, begin, mean, 0.0, np.zeros(size), np.zeros(len(days)), flat)
        unit = float(np.sqrt(np.mean((returns[:size] - mean) ** 2)))
        scaled = (returns - mean) / unit
        data = prepare(scaled, measure[begin : days[-1]], size)
        fit = self.fit(data, size)
        sigma = np.exp(fit.log_variance / 2)
        unmeasured = ~data.measured[size - 1 :] | (data.measured[:size].mean() < 0.5)
        marks = np.select(
            [unmeasured, data.clipped[size - 1 :]], ["squared returns", "measure clipped"], ""
        )
        residuals = (scaled[:size] / sigma[:size])[-_RESIDUALS:]
        return _Period(fit, begin, mean, unit, residuals, unit * sigma[size:], marks)

    def _accumulator(self, task: Task, periods: list[_Period]) -> Accumulator:
        horizon, rng = task.schedule.horizon, np.random.default_rng(task.schedule.seed)
        normals = rng.standard_normal((horizon, self.paths), dtype=np.float32)

        def accumulate(day: int, shocks: FloatArray) -> FloatArray:
            fit, begin, mean, unit, *_ = periods[(day - task.start) // task.schedule.refit]
            if fit is None:
                return np.full(len(shocks), horizon * mean)
            return horizon * mean + unit * fit.simulate(day - begin, shocks.T, normals)

        return accumulate


class Har(Measured):
    """The measure follows its own means over a day, a week and a month (Corsi 2009)."""

    leverage: bool = True
    """Whether falls over those spans raise the variance too (Corsi and Renò 2012)."""

    def fit(self, data: Prepared, size: int) -> Fit:
        return fit_har(data.returns, data.log_measure, size, self.leverage)


class RealizedGarch(Measured):
    """A GARCH in logarithms that the measure drives (Hansen, Huang and Shek 2012)."""

    def fit(self, data: Prepared, size: int) -> Fit:
        return fit_realized_garch(data.returns, data.log_measure, size)

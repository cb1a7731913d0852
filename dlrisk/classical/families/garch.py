"""Models on a GARCH filter: its fitted law, its residuals, or a Pareto tail on them."""

from abc import abstractmethod
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dlrisk.classical.base import Task
from dlrisk.classical.distributions.empirical import Empirical
from dlrisk.classical.distributions.laws import Law, Standard, Switching
from dlrisk.classical.distributions.pareto import FEWEST_TAIL_POINTS, Estimator, fit_tails
from dlrisk.classical.distributions.samples import Resampled, Residuals, Sample
from dlrisk.classical.families.historical import beyond_sample
from dlrisk.classical.predictive import EmpiricalRules, LawModel, Predictive
from dlrisk.core.arrays import FloatArray, IntArray, StrArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.forecast import Forecast
from dlrisk.volatility.fits import RollingFit
from dlrisk.volatility.regressors import MEASURES
from dlrisk.volatility.spec import LAWS, VARIANCES, GarchSpec, Mean, Variance
from dlrisk.volatility.spec import Law as LawName

BEST = "best"
FILTERS = {
    f"{prefix}{variance}-{law}": {"mean": mean, "variance": variance, "law": law}
    for prefix, mean in (("", "constant"), ("ar1-", "ar1"))
    for variance in VARIANCES
    for law in LAWS
}
_SELECTION_REFIT = 20  # two dozen candidates are fitted


class Filtered(LawModel):
    """The return is mean + sigma * z, with the mean and sigma from a rolling GARCH fit.

    With `filter=best`, each day takes the candidate that has the best `criterion` on the past
    window (Meza 2026 makes this choice once, on the whole sample).
    """

    filter: str = "gjr-t"
    """[ar1-]VARIANCE-LAW, or best to choose it on each day's past."""
    mean: Mean | None = None
    """The mean equation, in place of the filter's."""
    include_mean: bool = True
    """Whether the forecast allows for the mean return."""
    p: int = 1
    """Lags of the shock in the variance."""
    q: int = 1
    """Lags of the variance."""
    ar: int = 0
    """Autoregressive lags in the mean."""
    ma: int = 0
    """Moving-average lags in the mean."""
    initial: Literal["backcast", "sample"] = "backcast"
    """The variance that the recursion starts from."""
    backend: Literal["numba", "arch"] = "numba"
    """The estimator. Higher orders always go to arch."""
    regressors: tuple[str, ...] = ()
    """Added to the variance (GARCH-X): realised, range, or a covariate[:square|:abs|:log]."""
    criterion: Literal["likelihood", "aic", "bic"] = "likelihood"
    """What the best filter is chosen by."""
    variances: tuple[Variance, ...] = Field(
        ("garch", "egarch", "gjr", "tarch", "aparch", "taylor-schwert"), min_length=1
    )
    """The candidates for the best filter."""
    laws: tuple[LawName, ...] = Field(("normal", "t", "ged", "skewged"), min_length=1)
    """The candidates' laws."""

    @model_validator(mode="after")
    def _check_filter(self) -> Self:
        if self.filter != BEST:
            if self.filter not in FILTERS:
                cure = "A filter is [ar1-]VARIANCE-LAW, such as gjr-t, or best."
                raise unknown("filter", self.filter, [*FILTERS, BEST], cure)
            if idle := sorted(self.model_fields_set & {"criterion", "variances", "laws"}):
                raise DlriskError(f"{idle[0]} only has a use with filter=best, or in best-garch.")
        self.filters()
        return self

    def filters(self) -> tuple[GarchSpec, ...]:
        names = [f"{variance}-{law}" for variance in self.variances for law in self.laws]
        own = self.model_dump(include=set(GarchSpec.model_fields), exclude_none=True)
        return tuple(
            GarchSpec.parse(FILTERS[name] | own)
            for name in (names if self.filter == BEST else [self.filter])
        )

    @property
    def is_local(self) -> bool:
        return self.filter != BEST and not self.regressors  # their notes sum up all days

    def least_refit(self) -> int:
        return _SELECTION_REFIT if self.filter == BEST else 1

    @abstractmethod
    def innovations(
        self, task: Task, roll: RollingFit, days: IntArray
    ) -> tuple[Law, StrArray | str]:
        """The law of z on `days`, and what replaced a failed fit of it."""

    def predictive(self, task: Task) -> Predictive:
        rolls = [task.fits[spec] for spec in self.filters()]
        chosen, choice = np.unique(self._choose(task, rolls), return_inverse=True)
        rolls = [rolls[index] for index in chosen]
        mean, sigma = np.empty((2, len(choice)))
        fallback = np.empty(len(choice), dtype=object)
        laws = []
        for index, roll in enumerate(rolls):
            own = choice == index
            law, failures = self.innovations(task, roll, task.days[own])
            laws.append(law)
            mean[own], sigma[own] = roll.mean[own], roll.sigma[own]
            fallback[own] = np.where(roll.fallback[own] == "", failures, roll.fallback[own])

        fallback[(fallback == "") & rolls[0].is_stale] = "stale regressor"
        accumulate = None
        if task.schedule.horizon > 1:
            from dlrisk.volatility.simulation import Paths

            paths = [Paths(roll) for roll in rolls]

            def accumulate(day: int, shocks: FloatArray) -> FloatArray:
                sums = paths[choice[day - task.start]].sums(day, shocks)
                return sums if self.include_mean else sums - sums.mean()

        notes = self._describe_choice(task, rolls, choice), _describe_regressors(task, rolls[0])
        return Predictive(
            laws[0] if len(laws) == 1 else Switching(tuple(laws), choice, task.start),
            sigma,
            mean if self.include_mean else 0.0,
            fallback.astype(str),
            " ".join(filter(None, notes)),
            accumulate,
        )

    def _choose(self, task: Task, rolls: list[RollingFit]) -> IntArray:
        sizes = task.days if task.schedule.expanding else task.start
        penalty = np.log(sizes) / 2 if self.criterion == "bic" else float(self.criterion == "aic")
        scores = np.array(
            [roll.loglikelihood - penalty * len(roll.spec.parameter_names) for roll in rolls]
        )
        failed = np.array([roll.fallback != "" for roll in rolls])
        return np.where(failed | np.isnan(scores), -np.inf, scores).argmax(axis=0)

    def _describe_choice(self, task: Task, rolls: list[RollingFit], choice: IntArray) -> str:
        if self.filter != BEST:
            return ""
        shares = np.bincount(choice) / len(choice)
        leaders = ", ".join(
            f"{rolls[index].spec.name} {shares[index]:.0%}" for index in np.argsort(-shares)[:3]
        )
        return (
            f"Filter chosen by {self.criterion} among {len(self.filters())}, refitted every "
            f"{task.schedule.refit} days. Most often: {leaders}."
        )


def _describe_regressors(task: Task, roll: RollingFit) -> str:
    gaps = np.isnan(roll.regressors).sum(axis=0)
    notes = [
        f"{name} has no value on {count:,} of {len(roll.returns):,} days; its last stands in."
        for name, count in zip(roll.spec.regressors, gaps, strict=True)
        if count
    ]
    held = [name for name in roll.spec.regressors if name not in MEASURES]
    if held and task.schedule.horizon > 1:
        notes.append(
            f"Over the horizon, {' and '.join(held)} stays at its recent mean. That understates "
            "the risk if it moves with the volatility; scaling=sqrt does not simulate."
        )
    if roll.spec.regressors and roll.spec.variance == "egarch":
        share = np.mean(roll.parameters[:, roll.spec.parameter_names.index("alpha")] < 1e-8)
        if share >= 0.01:
            notes.append(
                f"The bound alpha >= 0 binds in {share:.0%} of the windows, where an estimator "
                "without it finds a higher likelihood."
            )
    return " ".join(notes)


class Garch(Filtered):
    """z follows the fitted law."""

    unscaled_t_es: bool = False
    """Repeats the t ES of Totić (2016), which lacks the factor sqrt((nu - 2) / nu)."""

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        if self.unscaled_t_es and not self.filter.endswith("-t"):
            raise DlriskError("unscaled_t_es is for a model with t errors. Leave it out.")
        return self

    def innovations(
        self, task: Task, roll: RollingFit, days: IntArray
    ) -> tuple[Law, StrArray | str]:
        return Standard(roll.spec.law, roll.shape, roll.start), ""

    def forecast(self, task: Task) -> Forecast:
        forecast = super().forecast(task)
        if not self.unscaled_t_es:
            return forecast
        if task.schedule.horizon > 1:
            raise DlriskError("unscaled_t_es is for one day. Leave it out, or set scaling=sqrt.")
        roll = task.fits[self.filters()[0]]
        nu, mean = roll.shape[:, :1], self.include_mean * roll.mean[:, None]
        es = (forecast.es + mean) * np.sqrt(nu / (nu - 2)) - mean
        return replace(forecast, es=es, note="ES is overstated: it lacks sqrt((nu - 2) / nu).")


class FilteredHistorical(Filtered, EmpiricalRules):
    """z is one of the window's standardised residuals (Hull and White 1998)."""

    draws: int | None = Field(None, ge=100, le=10**7)
    """Draws from the residuals. By default each counts once, the limit of many draws."""

    def innovations(
        self, task: Task, roll: RollingFit, days: IntArray
    ) -> tuple[Law, StrArray | str]:
        return self._residual_law(task, roll), Residuals(roll).fallback(days)

    def predictive(self, task: Task) -> Predictive:
        predictive = super().predictive(task)
        return replace(predictive, note=f"{predictive.note} {self._limits(task)}".strip())

    def _limits(self, task: Task) -> str:
        return beyond_sample(task, min(task.start, self.draws or task.start))

    def _residual_law(self, task: Task, roll: RollingFit) -> Empirical:
        sample: Sample = Residuals(roll)
        if self.draws:
            sample = Resampled(sample, self.draws, task.returns, task.schedule.seed)
        return Empirical(sample, self.quantile, self.es)


class FilteredPareto(FilteredHistorical):
    """The residuals' largest losses follow a Pareto tail (McNeil and Frey 2000)."""

    estimator: Estimator = "gpd"
    """Maximum likelihood for a Pareto tail, or Hill's estimator."""
    tail_points: int | None = Field(None, ge=FEWEST_TAIL_POINTS)
    """Losses in the tail: by default 10% of the window for gpd, and 5% for hill."""

    def innovations(
        self, task: Task, roll: RollingFit, days: IntArray
    ) -> tuple[Law, StrArray | str]:
        law, fallback = fit_tails(
            self._residual_law(task, roll), days, self.estimator, self.tail_points
        )
        return law, np.where(fallback == "", Residuals(roll).fallback(days), fallback)

    def _limits(self, task: Task) -> str:
        return ""

"""A design carried out on one series: its daily forecasts, and Tables 3, 9 and 10.

A fit on the whole sample is look-ahead: its parameters have seen the days that they forecast. So it
is no model of the registry, and whatever shows its forecasts says so.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dlrisk.classical.base import Task
from dlrisk.classical.distributions.laws import Scaled, Standard
from dlrisk.classical.families.garch import Filtered
from dlrisk.classical.forecasters import forecast_models
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast, Schedule
from dlrisk.core.levels import tail_probability
from dlrisk.core.market import Market
from dlrisk.core.table import forecast_table
from dlrisk.data.series.reading import Reading
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.forecasting import NetworkForecast, forecast_network
from dlrisk.network.prediction import predict
from dlrisk.network.settings import NetworkSettings
from dlrisk.papers.forecasting import backtest
from dlrisk.papers.meza2026.design import Design, MezaSettings
from dlrisk.storage.manifests import RunManifest
from dlrisk.storage.results import Results
from dlrisk.study.forecasting import Forecasts
from dlrisk.study.run import evaluate_study
from dlrisk.study.settings import RunSettings
from dlrisk.volatility.ewma import Ewma
from dlrisk.volatility.fits import RollingFit, rescale
from dlrisk.volatility.rolling import fit_window
from dlrisk.volatility.spec import GarchSpec

LOOK_AHEAD = "Look-ahead: its volatility is fitted on the whole sample, test days included."
LOOK_AHEAD_NOTICE = (
    "Look-ahead: as in the dissertation, the volatility models are fitted once on the whole "
    "sample, test days included, and they feed the network. Their results are no honest backtest."
)


def whole_sample_forecast(
    model: Filtered, returns: FloatArray, level: float, schedule: Schedule
) -> Forecast:
    """The model's usual forecast, with the same parameters on every day."""
    own = model.adjust(schedule)
    fits = {spec: whole_sample_roll(returns, spec, own.window) for spec in model.filters()}
    forecast = model.forecast(Task(Market(returns), (level,), own, fits))
    return replace(forecast, note=LOOK_AHEAD)


def whole_sample_roll(returns: FloatArray, spec: GarchSpec, window: int) -> RollingFit:
    """One fit, and the mean and sigma that its recursion gives for each day from `window` on."""
    fit = fit_window(returns, spec)
    if fit.fallback[0]:
        ewma = Ewma.over(returns, spec)
        mean, sigma = np.full(len(ewma.sigmas), ewma.mean), ewma.sigmas
    else:
        mean, sigma = _recursion(returns, fit)
    days = len(returns) - window + 1
    fixed: dict[str, Any] = {
        name: np.repeat(getattr(fit, name), days, axis=0)
        for name in ("parameters", "loglikelihood", "fallback")
    }
    return replace(fit, start=window, mean=mean[-days:], sigma=sigma[-days:], **fixed)


def _recursion(returns: FloatArray, fit: RollingFit) -> tuple[FloatArray, FloatArray]:
    """Of every day, and the next. It does not depend on the law, of which arch lacks some."""
    from dlrisk.volatility.arch_models import build, deviation, quietly

    scale, spec = deviation(returns, fit.spec), fit.spec.replace(law="normal")
    parameters = rescale(fit.spec, fit.parameters[0], 1 / scale)[: len(spec.parameter_names)]
    scaled = np.append(returns / scale, 0)  # a day's mean and sigma do not use its own return
    with quietly():
        fixed = build(scaled, spec).fix(parameters)
    return scale * (scaled - fixed.resid), scale * np.asarray(fixed.conditional_volatility)


NETWORK_LAW = (
    "The network forecasts no distribution, and the dissertation does not say which it tests. Ours "
    "is the normal distribution that has the day's VaR and ES."
)
_FED_LOOK_AHEAD = "Look-ahead: its inputs come from volatility fitted on the whole sample."


@dataclass(frozen=True)
class Forecasting:
    """Makes the classical forecasts once, for any number of networks."""

    returns: pd.Series
    design: Design
    settings: MezaSettings

    @property
    def first(self) -> int:
        """The first test day."""
        return len(self.returns) - self.settings.test_days

    @cached_property
    def run(self) -> RunSettings:
        """The settings of the ordinary run that comes nearest to the design."""
        day = self.returns.index[self.first]
        return self.settings.as_run(
            levels=self.settings.level,
            models=self.design.models,
            rivals=self.settings.rivals,
            network=self.design.thesis,
            trainer=self.settings.trainer,
            test={"start": day.date() if isinstance(day, pd.Timestamp) else self.first},
        )

    @cached_property
    def classical(self) -> dict[str, Forecast]:
        """The models that feed the network, and then the rivals."""
        return self._forecast((*self.design.models, *self.settings.rivals), self.settings.window)

    @cached_property
    def inputs(self) -> dict[str, Forecast]:
        """What the network is fed: before the test days, from the training windows."""
        fed = {label: self.classical[label] for label in self.run.base_labels}
        if self.design.training_window == self.settings.window:
            return fed
        early = self._forecast(self.design.models, self.design.training_window)
        return {label: _spliced(early[label], late, self.first) for label, late in fed.items()}

    @property
    def look_ahead(self) -> dict[str, str]:
        """By model, what it has seen of the test days."""
        seen = {model: LOOK_AHEAD for model, f in self.classical.items() if f.note == LOOK_AHEAD}
        return {**seen, self.design.thesis.name: _FED_LOOK_AHEAD} if seen else {}

    def network(self, thesis: NetworkSettings, seed: int) -> NetworkForecast:
        """A network that is trained before the test days, and its forecasts of them."""
        run = self.run
        return forecast_network(
            self._base(seed), run.levels, thesis, run.trainer, test_start=self.first
        )

    def fitted(self, made: NetworkForecast) -> Forecast:
        """What a trained network gives on all days, those that it learnt from too."""
        base = self._base(self.run.seed)
        return predict(made.network, base, self.run.levels, [base.start], 0).forecast

    def _base(self, seed: int) -> BaseForecasts:
        schedule = self.run.schedule.replace(seed=seed)
        return BaseForecasts(Market(self.returns), self.inputs, self.design.models, schedule)

    def _forecast(self, specs: tuple[ModelSpec, ...], window: int) -> dict[str, Forecast]:
        returns, run = self.returns.to_numpy(), self.run
        schedule = run.schedule.replace(window=window)
        made = {
            spec.label: whole_sample_forecast(model, returns, self.settings.level, schedule)
            for spec in specs
            if self.design.whole_sample and isinstance(model := spec.build(), Filtered)
        }
        if rolling := [spec for spec in specs if spec.label not in made]:
            made |= forecast_models(
                returns,
                rolling,
                run.levels,
                schedule,
                threads=run.workers.cores,
                cache=run.cache_folder,
                audit=run.audit,
            )
        return {spec.label: made[spec.label] for spec in specs}


def with_normal_law(forecast: Forecast) -> Forecast:
    """With N(mu, sigma) such that VaR = z sigma - mu and ES = sigma phi(z) / p - mu, at one level.

    Where ES equals VaR, a loss beyond VaR is forecast as impossible.
    """
    if forecast.distribution is not None:
        return forecast
    p, var, es = tail_probability(forecast.levels[0]), forecast.var[:, 0], forecast.es[:, 0]
    z = -ndtri(p)
    sigma = (es - var) / (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / p - z)
    normal = Standard("normal", np.zeros((len(var), 2)), forecast.start)
    law = Scaled(normal, z * sigma - var, sigma, forecast.start)
    return replace(forecast, distribution=law, note=f"{forecast.note} {NETWORK_LAW}".strip())


def _spliced(early: Forecast, late: Forecast, day: int) -> Forecast:
    """`late`, with the VaR and ES of `early` before `day`."""
    early, before = early.since(late.start), (late.days < day)[:, None]
    var, es = np.where(before, early.var, late.var), np.where(before, early.es, late.es)
    return Forecast(late.start, late.levels, var, es)


# Our heading of each column of Tables 9 and 10, and the backtest and field that fill it.
_COLUMNS = {
    "hits": ("hits", "statistic"),
    "kupiec_lr": ("kupiec", "statistic"),
    "kupiec_p": ("kupiec", "p_value"),
    "christoffersen_lr": ("conditional_coverage", "statistic"),
    "christoffersen_p": ("conditional_coverage", "p_value"),
    "dufour_kupiec_p": ("kupiec_mc", "p_value"),
    "dufour_christoffersen_p": ("conditional_coverage_mc", "p_value"),
    "es_hits": ("es_hits", "statistic"),
    "berkowitz_p": ("berkowitz", "p_value"),
    "berkowitz_bootstrap_p": ("berkowitz_bootstrap", "p_value"),
    "rmse_var": ("rmse", "statistic"),
    "rmse_es": ("rmse_es", "statistic"),
}


@dataclass(frozen=True)
class SeriesResult:
    """The classical forecasts, and the design's own network on them."""

    forecasting: Forecasting
    network: NetworkForecast

    @classmethod
    def of(cls, forecasting: Forecasting) -> Self:
        return cls(
            forecasting, forecasting.network(forecasting.design.thesis, forecasting.run.seed)
        )

    @property
    def network_name(self) -> str:
        return self.forecasting.design.thesis.name

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        """Of the test days."""
        made = {
            **self.forecasting.classical,
            self.network_name: with_normal_law(self.network.forecast),
        }
        return {model: each.since(self.forecasting.first) for model, each in made.items()}

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The forecast table."""
        return forecast_table(self.forecasting.returns, self.forecasts)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Tables 9 and 10, by model. A cluster is a hit on the day after a hit."""
        returns, run = self.forecasting.returns, self.forecasting.run
        outcomes = backtest(returns, self.forecasts, run, [test for test, _ in _COLUMNS.values()])
        by_model = outcomes.droplevel("level").unstack("test").loc[list(self.forecasts)]
        table = pd.DataFrame(
            {key: by_model[field, test] for key, (test, field) in _COLUMNS.items()}
        )
        hits = (-self.daily["return"] > self.daily["var"]).groupby(self.daily["model"])
        table["clusters"] = hits.agg(lambda days: (days & days.shift(fill_value=False)).sum())
        table["look_ahead"] = table.index.isin(self.forecasting.look_ahead)
        return table.astype({"hits": int, "es_hits": int, "clusters": int})

    def as_run(self, name: str) -> Results:
        """The daily forecasts with every backtest, as `dlrisk run` stores them."""
        forecasting = self.forecasting
        returns, run, design = forecasting.returns, forecasting.run, forecasting.design
        made = Forecasts(returns, self.forecasts, {self.network_name: self.network})
        results = evaluate_study(made, Reading(name, "return", "returns", returns), run)
        manifest = results.manifest(RunManifest)
        cautions = [LOOK_AHEAD_NOTICE] if forecasting.look_ahead else []
        if design.whole_sample or design.training_window != run.window:
            cautions.append(
                "This run's keys do not repeat it. Those of the reproduction around it do."
            )
        title = f"Meza (2026) on {name}, with {design.name}"
        manifest = manifest.replace(title=title, verdict=[*cautions, *manifest.verdict])
        return replace(results, facts=manifest.plain())

    def squared_errors(self) -> dict[str, dict[str, float]]:
        """Table 3: the two networks' mean squared gap to the return, on training and held-out days.

        The dissertation does not say how it normalises. Ours scales the returns' range to 1.
        """
        returns, thesis = self.forecasting.returns.to_numpy(), self.forecasting.design.thesis
        outputs = self.forecasting.fitted(self.network)
        days = np.arange(outputs.start, self.forecasting.first)[-(thesis.span or 0) :]
        parts = {
            "training": days[: round(len(days) * (1 - thesis.validation - thesis.holdout))],
            "test": days[round(len(days) * (1 - thesis.holdout)) :],
        }

        def error(risk: np.ndarray, some: np.ndarray) -> float:
            gaps = (risk[some - outputs.start, 0] + returns[some]) / np.ptp(returns)
            return float(np.mean(gaps**2)) if len(some) else np.nan

        risks = {"VaR": outputs.var, "ES": outputs.es}
        return {
            name: {part: error(risk, some) for part, some in parts.items()}
            for name, risk in risks.items()
        }

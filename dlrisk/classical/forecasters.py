"""Classical models, users' models and combinations as a study's forecasters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dlrisk.classical.base import BuiltIn, Model, Task
from dlrisk.classical.custom import audited_forecast, checked_forecast, require_sound
from dlrisk.classical.families.combinations import Combination
from dlrisk.classical.fitting import built_in_forecast, built_in_measures, rolling_fit
from dlrisk.classical.predictive import by_square_root
from dlrisk.classical.resolving import Resolver
from dlrisk.classical.spec import ModelSpec, parse_specs
from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import (
    Forecast,
    Forecaster,
    Needs,
    Request,
    Resources,
    Schedule,
    checked_returns,
    default_test_days,
)
from dlrisk.core.levels import check_levels
from dlrisk.core.market import Market


@dataclass(eq=False)
class ModelForecaster(Forecaster):
    """A model that works on the market itself."""

    label: str
    model: Model

    def __post_init__(self) -> None:
        self.parallel = isinstance(self.model, BuiltIn)  # a user's may draw on a global generator

    def needs(self, request: Request) -> Needs:
        own = self.model.adjust(request.schedule)
        # Only what a fit depends on, so that other horizons and seeds share it.
        estimation = Schedule(window=own.window, expanding=own.expanding, refit=own.refit)
        parts = self.model.parts() if isinstance(self.model, BuiltIn) else ()
        return Needs(dict.fromkeys(self.model.filters(), estimation), parts=parts)

    def first_day(self, schedule: Schedule) -> int:
        return max(schedule.window, self.model.adjust(schedule).window)

    def forecast(self, request: Request, resources: Resources) -> Forecast:
        market, schedule = resources.market, self.model.adjust(request.schedule)
        by_root = not (self.model.simulates and schedule.scaling == "simulation")
        test_start = resources.test_start
        if test_start is None:
            test_start = len(market) - default_test_days(len(market) - request.schedule.window)
        asked = schedule.replace(horizon=1) if by_root else schedule
        task = Task(market, request.levels, asked, resources.fits, test_start)
        if isinstance(self.model, BuiltIn):
            forecast = self._built_in(self.model, task, request, resources)
        else:
            forecast = self._own(replace(task, fits=dict(resources.fits)), resources)
        if by_root and schedule.horizon > 1:
            forecast = by_square_root(forecast, schedule.horizon)
        return forecast.since(max(forecast.start, request.schedule.window))

    def _built_in(
        self, model: BuiltIn, task: Task, request: Request, resources: Resources
    ) -> Forecast:
        make = built_in_forecast if request.distribution else built_in_measures
        try:
            forecast = make(model, task, resources.cache)
        except DlriskError as error:
            raise DlriskError(f"Model {self.label}: {error}") from None
        return require_sound(self.label, forecast)

    def _own(self, task: Task, resources: Resources) -> Forecast:
        def task_on(market: Market) -> Task:
            fits = {spec: rolling_fit(market, spec, task.schedule, None) for spec in task.fits}
            return replace(task, market=market, fits=fits)

        if not resources.audit:
            return checked_forecast(self.label, self.model, task)
        return audited_forecast(self.label, self.model, task, task_on, resources.test_start or 0)


@dataclass(eq=False)
class CombinationForecaster(Forecaster):
    """A rule on other forecasters' forecasts."""

    label: str
    rule: Combination
    members: Sequence[Forecaster]

    def needs(self, request: Request) -> Needs:
        return Needs(forecasters=dict.fromkeys(self.members, replace(request, distribution=False)))

    def forecast(self, request: Request, resources: Resources) -> Forecast:
        start = max(each.start for each in resources.forecasts.values())
        members = [each.since(start).at(request.levels) for each in resources.forecasts.values()]
        returns = resources.market.returns.to_numpy()
        return self.rule.combine(members, returns, request.schedule.horizon)


class ModelList:
    """Makes forecasters from specs. A model that is named twice is built, and so run, once."""

    def __init__(self) -> None:
        self._built: list[tuple[ModelSpec, ModelForecaster]] = []

    def models(self, specs: Iterable[ModelSpec]) -> dict[Forecaster, ModelSpec]:
        """Those that are no combination."""
        return {self._model(spec): spec for spec in specs if not spec.is_combination}

    def forecasters(
        self, specs: Sequence[ModelSpec], combined: Sequence[ModelSpec] | None = None
    ) -> list[Forecaster]:
        """All of them. A combination that names no members takes the models of `combined`."""
        usual = list(self.models(specs if combined is None else combined))
        by_label = {each.label: each for each in (*usual, *self.models(specs))}

        def forecaster(spec: ModelSpec) -> Forecaster:
            if not spec.is_combination:
                return self._model(spec)
            rule = spec.build()
            assert isinstance(rule, Combination)
            members = [by_label[label] for label in rule.of] if rule.of else usual
            return CombinationForecaster(spec.label, rule, members)

        return list(map(forecaster, specs))

    def _model(self, spec: ModelSpec) -> ModelForecaster:
        for known, forecaster in self._built:
            if known == spec:
                return forecaster
        model = spec.build()
        assert isinstance(model, Model)
        self._built.append((spec, ModelForecaster(spec.label, model)))
        return self._built[-1][1]


def forecast_models(
    series: Market | FloatArray,
    specs: Iterable[Any],
    levels: Sequence[float],
    schedule: Schedule,
    *,
    threads: int = 1,
    cache: Path | None = None,
    audit: bool = False,
    distribution: bool = True,
) -> dict[str, Forecast]:
    """Every model's forecasts by label, from `first_day` to the day after the last return."""
    forecasters = ModelList().forecasters(parse_specs(specs))
    start = max(each.first_day(schedule) for each in forecasters)
    returns = checked_returns(series.returns if isinstance(series, Market) else series, start)
    market = series if isinstance(series, Market) else Market(returns)
    asked = dict.fromkeys(forecasters, Request(check_levels(levels), schedule, distribution))
    made = Resolver(Resources(market, cache=cache, audit=audit), threads).run(asked)
    return {each.label: made[each].since(max(start, made[each].start)) for each in made}


def first_day(specs: Iterable[Any], schedule: Schedule) -> int:
    """The first day that the forecasts cover: the study's window, or a model's longer one."""
    return max(each.first_day(schedule) for each in ModelList().models(parse_specs(specs)))

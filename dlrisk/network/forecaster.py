"""A network as one of a study's forecasters. torch loads only once it is asked for something."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dlrisk.classical.custom import require_sound
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.forecast import Forecast, Forecaster, Needs, Request, Resources, Schedule
from dlrisk.core.market import Market
from dlrisk.network.inputs import BaseForecasts, base_request
from dlrisk.network.settings import NETWORK_FILE, NetworkSettings, TrainerSettings

if TYPE_CHECKING:
    from dlrisk.network.forecasting import NetworkForecast


@dataclass(eq=False)
class NetworkForecaster(Forecaster):
    """`outcome` holds what it found besides its forecast, once it has run."""

    label: str
    settings: NetworkSettings
    trainer: TrainerSettings
    models: Mapping[Forecaster, ModelSpec]  # the base models
    folder: Path | None = None
    file: str = NETWORK_FILE
    outcome: "NetworkForecast | None" = None

    def needs(self, request: Request) -> Needs:
        design = self._design
        asked = base_request(design, request.levels, request.schedule)
        return Needs(forecasters=dict.fromkeys(self.models, asked) if design.reads_models else {})

    def first_day(self, schedule: Schedule) -> int:
        return max(model.first_day(schedule) for model in self.models)

    def check(self, market: Market, request: Request, audit: bool) -> None:
        from dlrisk.network.forecasting import check_network

        check_network(self.settings, self.trainer)
        check_parts(market, list(self.models.values()), request, self._design, audit)

    def forecast(self, request: Request, resources: Resources) -> Forecast:
        from dlrisk.network.forecasting import forecast_network

        specs = list(self.models.values())
        self.outcome = forecast_network(
            BaseForecasts(resources.market, dict(resources.forecasts), specs, request.schedule),
            request.levels,
            self.settings,
            self.trainer,
            test_start=resources.test_start,
            folder=self.folder,
            file=self.file,
            label=self.label,
            cache=None if request.distribution else resources.cache,
        )
        return require_sound(self.label, self.outcome.forecast)

    @cached_property
    def _design(self) -> NetworkSettings:
        return design_of(self.settings)


def design_of(settings: NetworkSettings) -> NetworkSettings:
    """The settings of the network that will forecast: existing weights bring their own."""
    if settings.weights == "scratch":
        return settings
    from dlrisk.network.pretrained import as_stored, candidate

    found = candidate(settings)
    return settings if isinstance(found, str) else as_stored(settings, found)


def check_parts(
    market: Market,
    models: Sequence[ModelSpec],
    request: Request,
    settings: NetworkSettings,
    audit: bool,
) -> None:
    """Try the user's own parts on a market, and look for look-ahead in the inputs."""
    from dlrisk.network.dry_run import audit_inputs, dry_run

    if audit:
        audit_inputs(market, settings, request.schedule)
    trains = settings.finetune or settings.weights in ("auto", "scratch")
    if trains and (settings.own_parts or settings.scheduler or settings.optimizer != "adamw"):
        dry_run(market, models, request.levels, request.schedule, settings)

"""A study's network: with existing weights, fine-tuned, or trained from scratch.

torch loads only once a network is asked for something, so the functions import what needs it.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlrisk.classical.custom import require_sound
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.forecast import (
    Forecast,
    Forecaster,
    Needs,
    Request,
    Resources,
    Schedule,
    default_test_days,
)
from dlrisk.core.market import Market
from dlrisk.core.plugins import as_part
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.settings import NETWORK_FILE, NetworkSettings, TrainerSettings, base_request
from dlrisk.storage.manifests import NetworkFacts

if TYPE_CHECKING:
    from dlrisk.network.prediction import Prediction, Reuse
    from dlrisk.network.pretrained import Existing
    from dlrisk.network.trained import Network

logger = logging.getLogger(__name__)

_HIGHEST_LEVEL = 0.999
_LONG_HORIZON = 5


@dataclass(frozen=True, kw_only=True)
class NetworkForecast(Forecast):
    """A network's forecasts, and what a reader must know about them."""

    prediction: "Prediction"
    network: "Network"
    facts: NetworkFacts
    history: pd.DataFrame
    settings: NetworkSettings  # those that repeat it, whatever weights a later release ships

    @property
    def forecast(self) -> Forecast:
        """The forecasts alone, from the first day that the network has not learnt from."""
        return self.prediction.forecast


@dataclass(frozen=True)
class _Ready:
    network: "Network"
    first_days: list[int]
    history: pd.DataFrame
    facts: dict[str, Any]
    notice: str = ""


@dataclass(eq=False)
class NetworkForecaster(Forecaster):
    """A network as one of a study's forecasters."""

    label: str
    settings: NetworkSettings
    trainer: TrainerSettings
    models: Mapping[Forecaster, ModelSpec]  # the base models
    folder: Path | None = None
    file: str = NETWORK_FILE

    def needs(self, request: Request) -> Needs:
        design = self._design
        asked = base_request(design, request.levels, request.schedule)
        return Needs(forecasters=dict.fromkeys(self.models, asked) if design.reads_models else {})

    def first_day(self, schedule: Schedule) -> int:
        return max(model.first_day(schedule) for model in self.models)

    def check(self, market: Market, request: Request, audit: bool) -> None:
        check_network(self.settings, self.trainer)
        check_parts(market, list(self.models.values()), request, self._design, audit)

    def forecast(self, request: Request, resources: Resources) -> Forecast:
        specs = list(self.models.values())
        made = forecast_network(
            BaseForecasts(resources.market, dict(resources.forecasts), specs, request.schedule),
            request.levels,
            self.settings,
            self.trainer,
            test_start=resources.test_start,
            folder=self.folder,
            file=self.file,
            label=self.label,
            cache=resources.cache,
            reuse=None if request.distribution else "outputs",
        )
        return require_sound(self.label, made)

    @cached_property
    def _design(self) -> NetworkSettings:
        return design_of(self.settings)


def design_of(settings: NetworkSettings) -> NetworkSettings:
    """The settings of the network that will forecast: existing weights bring their own."""
    if settings.weights == "scratch":
        return settings
    from dlrisk.network.pretrained import as_stored, candidate
    from dlrisk.network.trained import Network

    found = candidate(settings)
    return as_stored(settings, found) if isinstance(found, Network) else settings


def check_parts(
    market: Market,
    models: Sequence[ModelSpec],
    request: Request,
    settings: NetworkSettings,
    audit: bool,
) -> None:
    """Try the user's own parts on a market, and look for look-ahead in the inputs."""
    from dlrisk.datasets.audit import audit_inputs
    from dlrisk.network.dry_run import dry_run
    from dlrisk.network.training.splits import require_history

    require_history(settings, len(market) + 1 - request.schedule.window)
    if audit:
        audit_inputs(market, settings.features, request.schedule)
    trains = settings.finetune or settings.weights in ("auto", "scratch")
    if trains and (settings.own_parts or settings.scheduler or settings.optimizer != "adamw"):
        dry_run(market, models, request.levels, request.schedule, settings)


def check_network(settings: NetworkSettings, trainer: TrainerSettings) -> None:
    """Raise now, before the base models run, if the GPU, a logger or the weights are missing."""
    from dlrisk.network.pretrained import candidate
    from dlrisk.network.training.devices import accelerator

    accelerator(trainer)
    if trainer != trainer.replace(logger="csv", callbacks=(), precision="32-true"):
        from dlrisk.network.training.attachments import check_attachments  # loads Lightning

        check_attachments(trainer)
    candidate(settings)


def forecast_network(
    base: BaseForecasts,
    levels: tuple[float, ...],
    network: NetworkSettings,
    trainer: TrainerSettings,
    *,
    test_start: int | None = None,
    folder: Path | None = None,
    file: str = NETWORK_FILE,
    label: str | None = None,
    cache: Path | None = None,
    reuse: "Reuse" = "features",
) -> NetworkForecast:
    """Forecast from `test_start` on, or by default for as long a period as is honest.

    Each day uses only weights whose data ended before it. With `test_start=len(returns)` the one
    forecast is for the next day. Logs, checkpoints and the network's `file` go under `folder`.
    """
    from dlrisk.network.prediction import predict
    from dlrisk.network.pretrained import Existing, Mismatch, as_stored, candidate, existing_network
    from dlrisk.network.trained import Network, save_name

    label, notices, days = label or network.title, [], len(base.returns)

    def announce(notice: str) -> None:
        notices.append(notice)
        logger.warning(notice)

    own_start = days - default_test_days(days - base.start) if test_start is None else test_start
    found: Existing | Network | Mismatch | None = candidate(network)
    if isinstance(found, Network):
        usable_from = own_start if network.finetune else test_start
        found = existing_network(found, base, levels, network, usable_from)
    if not isinstance(found, Existing):
        if found:
            announce(f"{found.reason}. So {label} is trained from scratch, on this series alone.")
        used = design_of(network).replace(weights="scratch", finetune=False)
        ready = _trained_here(base, levels, used, trainer, own_start, None, folder, label, cache)
    else:
        if not found.proven:
            announce("Without dates, nothing shows that the weights have not seen these days.")
        used = as_stored(network, found.network)
        if network.finetune:
            ready = _trained_here(
                base, levels, used, trainer, own_start, found, folder, label, cache
            )
        else:
            test_start = found.default_start if test_start is None else test_start
            ready = _as_it_is(found, base, used, label)
    if folder and ready.facts["origin"] == "pretrained":
        save_name(used.weights, folder / file)
    elif folder:
        ready.network.save(folder / file)

    made = predict(
        ready.network, base, levels, ready.first_days, network.correction, test_start, cache, reuse
    )
    notices += filter(None, [ready.notice])  # training has logged it
    if made.modules[-1].body.takes_context and not made.contexts.ids[0] and not base.name:
        announce(f"{label} was not trained on this series, so its context.series is 0.")
    for notice in _cautions(ready.network, base, made.forecast, label):
        announce(notice)
    about = {"weights": ready.network.shipped, "loss": as_part(used.loss).label, **ready.facts}
    facts = NetworkFacts(name=label, notices=notices, **about)
    return NetworkForecast(
        **vars(made.forecast),
        prediction=made,
        network=ready.network,
        facts=facts,
        history=ready.history,
        settings=used,
    )


def _as_it_is(found: "Existing", base: BaseForecasts, used: NetworkSettings, label: str) -> _Ready:
    from dlrisk.network.pretrained import source_of

    source = source_of(used)
    shipped = used.weights == found.network.shipped
    ends = [str(stage.data_end) for stage in found.network.stages if stage.data_end is not None]
    cutoffs = " and ".join(ends) if len(ends) < 3 else f"{ends[0]} to {ends[-1]}"
    summary = (
        f"{label} uses the {source}{f' {used.weights}' if shipped else ''}, cut off at {cutoffs}"
    )
    if not ends:
        summary = f"{summary.rpartition(',')[0]}, which have seen only simulated markets"
    elif found.proven and len(ends) > 1:
        summary += "; each day takes the latest before it"
    if ends and found.network.stages[0].data_end is None:
        summary += ", and earlier days take weights that have seen only simulated markets"
    if 0 < (share := found.network.simulated) < 1:
        summary += f". {share:.0%} of their training rows were simulated"
    reason = "every day after the first window"
    if max(found.first_days[0], found.default_start) > base.start:
        reason = f"every day after the first cut-off of the {source}"
    origin = "pretrained" if shipped else "checkpoint"
    facts = {"origin": origin, "summary": f"{summary}.", "test_reason": reason}
    return _Ready(found.network, found.first_days, found.network.history, facts)


def _trained_here(
    base: BaseForecasts,
    levels: tuple[float, ...],
    settings: NetworkSettings,
    trainer: TrainerSettings,
    test_start: int,
    found: "Existing | None",
    folder: Path | None,
    label: str,
    cache: Path | None,
) -> _Ready:
    """One training before the test period and, walking forward, one every `retrain` days."""
    from dlrisk.network.training.train import train  # Lightning takes seconds to import

    last_day = len(base.returns)
    first_days = list(range(test_start, last_day + 1, settings.retrain or last_day + 1))
    trainings = []
    for day in first_days:
        start_from = None
        if found:
            latest = np.searchsorted(found.first_days, day, side="right") - 1
            start_from = replace(found.network, stages=(found.network.stages[latest],))
        trainings.append(
            train(
                [base],
                levels,
                settings,
                trainer,
                before=day,
                start_from=start_from,
                folder=folder,
                cache=cache,
            )
        )

    first = trainings[0]
    how = "fine-tuned" if found else "trained from scratch"
    summary = f"{label} was {how} on {first.days:,} days of this series"
    if (share := first.network.simulated) == 1:
        summary = f"{label} was {how} on simulated markets alone"
    elif share:
        summary += f" and on simulated markets, which gave {share:.0%} of the training rows"
    if len(trainings) > 1:
        summary += f", and again every {settings.retrain} days ({len(trainings)} times in all)"
    if unimproved := sum(training.kept_epoch == 0 for training in trainings):
        times = f" in {unimproved} of them" if len(trainings) > 1 else ""
        summary += f"; validation did not improve{times}, so the starting weights were kept"
    facts = {
        "origin": "fine-tuned" if found else "scratch",
        "summary": f"{summary}.",
        "test_reason": "the last 30% of the days, since a network learns from those before",
        "device": first.device,
    }
    stages = tuple(training.network.stages[0] for training in trainings)
    return _Ready(
        replace(first.network, stages=stages), first_days, first.history, facts, first.notice
    )


def _cautions(network: "Network", base: BaseForecasts, forecast: Forecast, label: str) -> list[str]:
    settings, cautions = network.settings, []
    if settings.loss == "mse" and settings.target == "return":
        cautions.append(
            f"As printed, {label} minimises the squared error to the return, so it learns the mean "
            "and not a tail. Compare network.target=consensus and network.loss=fz0."
        )
    if forecast.fallback is not None and (days := int(np.sum(forecast.fallback[:-1] != ""))):
        cautions.append(
            f"The ES net fell below the VaR net on {days:,} days; ES was raised to VaR."
        )
    if settings.head_entry.any_level and max(forecast.levels) > _HIGHEST_LEVEL:
        cautions.append(
            f"Beyond {_HIGHEST_LEVEL}, the network's tail is an untested extrapolation."
        )
    if base.market.covariates is not None and not network.feed.covariates:
        listed = "covariates" in settings.inputs
        cure = (
            "set network.finetune=true" if listed else "add covariates to its inputs, and train it"
        )
        cautions.append(f"{label} does not read the covariates. For that, {cure}.")
    if network.shipped and not network.simulated and base.schedule.horizon >= _LONG_HORIZON:
        cautions.append(
            "Ten days ahead, the pretrained weights have had too many hits on stocks and indices, "
            "most of all at 99.5%. Compare a simulated model, such as gjr-skewt."
        )
    if network.shipped and base.market.frequency != "day":
        cautions.append(
            f"The pretrained weights learnt from daily returns, and here there is one a "
            f"{base.market.frequency}. Compare network.weights=scratch."
        )
    return cautions

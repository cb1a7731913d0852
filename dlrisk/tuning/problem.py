"""What the trials of a study train on: the days before the test period."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Request
from dlrisk.core.market import Market
from dlrisk.datasets.dataset import days_before
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.forecasting import check_network, check_parts, design_of
from dlrisk.network.pretrained import Mismatch, as_stored, candidate, existing_network
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.network.trained import Network
from dlrisk.network.training.splits import split_in_time
from dlrisk.network.training.train import DivergedError, Training, train
from dlrisk.study.base_forecasts import base_forecasts
from dlrisk.study.forecasting import as_studied, require_days
from dlrisk.study.period import default_start
from dlrisk.tuning.designs import Values, designs, probes, with_values
from dlrisk.tuning.space import TuneSettings

logger = logging.getLogger(__name__)


class Problem:
    """Some markets, and the networks that a search may train on them.

    Attributes:
        starting_weights: Those that trials fine-tune, if any does.
    """

    def __init__(self, markets: dict[str, Market], settings: TuneSettings, pooled: bool) -> None:
        self.markets, self.settings, self.pooled = markets, settings, pooled
        self._study, self._bases = settings.run, dict[Request | None, list[BaseForecasts]]()
        self.starting_weights = starting_weights(settings)

    def check(self) -> None:
        """Try every design and the user's parts, so that a mistake shows before any long work."""
        study, longest = self._study, max(self.markets.values(), key=len)
        earliest = require_days(longest, study, study.horizon)
        if not self.pooled:
            study.test.first_day(longest.returns.index, earliest, study.horizon)
        market, request = as_studied(longest, study), Request(study.levels, study.schedule)
        models = [spec for spec in study.models if not spec.is_combination]
        rivals = list(study.networks.values())[1:]
        trials = [self.network(each) for each in probes(study.network, self.settings.search.space)]
        check_network(trials[0], study.trainer)
        audited = []
        for network in [*trials, *map(design_of, rivals)]:
            base_request(network, study.levels, study.schedule)
            is_new = network.inputs not in audited
            check_parts(market, models, request, network, study.audit and is_new)
            audited.append(network.inputs)
        self._check_untuned(lambda network: check_parts(market, models, request, network, False))

    def network(self, values: Values) -> NetworkSettings:
        """The settings of a trial."""
        network = with_values(self.settings.network, values)
        if not network.finetune:
            return network.replace(weights="scratch", trained=None)
        assert self.starting_weights
        return as_stored(network, self.starting_weights)

    @cached_property
    def test_start(self) -> int | date:
        """The first day that no trial sees."""
        bases = self.bases(self._feeding)
        start = self._study.test.as_day(all(base.dates is not None for base in bases))
        return default_start(bases) if start is None else start

    def score(self, values: Values, report: Callable[[int, float], None], logs: Path) -> float:
        """A trial's validation score. It is NaN if the training diverges."""
        trainer = self._study.trainer
        logged = trainer.loggers != ("csv",) or trainer.callbacks
        try:
            return self.train(values, True, on_epoch=report, folder=logs if logged else None).score
        except DivergedError:
            return math.nan

    def train(self, values: Values, is_trial: bool = False, **options: Any) -> Training:
        """Train on the days before the test period."""
        network, study = self.network(values), self._study
        bases = self.bases(network)
        start_from = self._start(bases, is_trial) if network.finetune else None
        options |= {
            "before": self.test_start,
            "start_from": start_from,
            "cache": study.cache_folder,
        }
        return train(bases, study.levels, network, study.trainer, **options)

    def bases(self, network: NetworkSettings) -> list[BaseForecasts]:
        """What a network is fed. One that reads no model still keeps to the others' days."""
        network, study = network if network.reads_models else self._feeding, self._study
        request = base_request(network, study.levels, study.schedule)
        if request not in self._bases:
            self._bases[request] = self._forecast(network)
        return self._bases[request]

    def misfit(self, weights: Network, asked: NetworkSettings) -> str:
        """Why some weights cannot forecast the test period, if they cannot."""
        for base in self.bases(self._feeding):
            outline, day = self._outline(base), days_before(base, self.test_start)
            if day > base.start and isinstance(
                found := existing_network(weights, outline, self._study.levels, asked, day),
                Mismatch,
            ):
                return found.reason
        return ""

    @cached_property
    def seen_validation(self) -> bool:
        """Whether the weights that trials fine-tune have all learnt from the validation days."""
        weights = self.starting_weights
        return bool(weights) and self._stage(self.bases(self._feeding), is_trial=True) < 0

    @cached_property
    def _feeding(self) -> NetworkSettings:
        study, space = self._study, self.settings.search.space
        networks = [self.network(design) for design in designs(study.network, space)]
        return next((each for each in networks if each.reads_models), networks[0])

    def _check_untuned(self, check: Callable[[NetworkSettings], None]) -> None:
        try:
            check(self.network({}))
        except DlriskError as error:
            raise DlriskError(
                f"{error}\nThat is the untuned network, which the result is compared with. Give "
                "its values too, as in network.body.params.NAME=VALUE."
            ) from error

    def _forecast(self, network: NetworkSettings) -> list[BaseForecasts]:
        study = self._study.replace(network=network)
        bases = []
        for name, outcome in base_forecasts(self.markets, study).items():
            if isinstance(outcome, BaseForecasts):
                bases.append(outcome)
            elif not self.pooled:
                raise outcome
            elif not self._bases:
                logger.warning("%s was left out: %s", name, outcome)
        if not bases:
            raise DlriskError("None of the series can be tuned on. The warnings above say why.")
        return bases

    def _start(self, bases: list[BaseForecasts], is_trial: bool) -> Network:
        """A trial's weights predate the validation days, or else those would flatter it."""
        weights = self.starting_weights
        assert weights
        return replace(weights, stages=(weights.stages[max(self._stage(bases, is_trial), 0)],))

    def _stage(self, bases: list[BaseForecasts], is_trial: bool) -> int:
        """The latest starting weights before the validation or the test days; -1 if none are."""
        assert self.starting_weights
        stages, latest = self.starting_weights.stages, []
        for split in split_in_time(bases, self.settings.network, self.test_start):
            if len(split.validation):
                day = split.base.start + split.validation[0] if is_trial else split.end
                first_days = [stage.first_day(split.base) or 0 for stage in stages]
                latest.append(int(np.searchsorted(first_days, day, side="right")) - 1)
        return min(latest)

    def _outline(self, base: BaseForecasts) -> BaseForecasts:
        """Weights ask only which models there are, and those may not have been run."""
        blank = Forecast(base.start, (), np.empty((0, 0)), np.empty((0, 0)))
        return replace(base, forecasts=dict.fromkeys(self._study.base_labels, blank))


def starting_weights(settings: TuneSettings) -> Network | None:
    """The weights that some trials fine-tune."""
    if not settings.fine_tunes:
        return None
    found = candidate(settings.network.replace(finetune=True))
    if isinstance(found, Mismatch):
        raise DlriskError(
            f"{found.reason}, so they cannot be fine-tuned. Match that, or tune from scratch."
        )
    return found

"""Running forecasters in the order of their needs, with each fit and each forecast made once."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from dlrisk.classical.fitting import rolling_fit
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Forecaster, Needs, Request, Resources, Schedule
from dlrisk.core.leakage import refuse_leaking_data
from dlrisk.runtime.workers import parallel_map

Job = tuple[Forecaster, Schedule]
_PART_CURES = {
    "high": "a file with high and low columns",
    "realised": "data.realised=COLUMN",
    "covariates": "data.covariates=[FILE_OR_COLUMN]",
}


@dataclass
class Resolver:
    """One pass over some forecasters. `resources` holds the market and the circumstances."""

    resources: Resources
    threads: int = 1
    # Whether the others go on after a forecaster's error. Nothing may depend on such a forecaster.
    may_fail: Callable[[Forecaster, DlriskError], bool] = lambda *_: False
    failures: dict[Forecaster, DlriskError] = field(default_factory=dict)
    seconds: dict[Forecaster, float] = field(default_factory=lambda: defaultdict(float))
    _requests: dict[Job, Request] = field(default_factory=dict)
    _needs: dict[Job, Needs] = field(default_factory=dict)
    _made: dict[Job, Forecast] = field(default_factory=dict)

    def run(self, asked: Mapping[Forecaster, Request]) -> dict[Forecaster, Forecast]:
        """Each one's forecast. It may have more levels than asked for, if others needed those."""
        if self.resources.audit:
            refuse_leaking_data(self.resources.market)
        for forecaster, request in asked.items():
            self._plan(forecaster, request)
        for job, request in self._requests.items():
            self._require_parts(job)
            job[0].check(self.resources.market, request, self.resources.audit)
        fits = _Fits(self.resources)
        # A cached forecast without a distribution needs no fit, so those wait until asked for.
        certain = [job for job, each in self._requests.items() if self._needs_fits(each)]
        filters = dict.fromkeys(fit for job in certain for fit in self._needs[job].filters.items())
        slowest_first = sorted(filters, key=lambda fit: -len(fit[0].parameter_names))
        parallel_map("Fitting GARCH", fits.roll, slowest_first, self.threads)

        def stage(job: Job) -> tuple[int, bool]:
            return self._depth(job), not job[0].parallel

        for (_, alone), jobs in groupby(sorted(self._requests, key=stage), stage):
            threads = 1 if alone else self.threads
            parallel_map("Forecasting", lambda job: self._run(job, fits), list(jobs), threads)
        done = {each: request for each, request in asked.items() if each not in self.failures}
        return {each: self._made[each, request.schedule] for each, request in done.items()}

    def _plan(self, forecaster: Forecaster, request: Request) -> None:
        job = (forecaster, request.schedule)
        if earlier := self._requests.get(job):
            levels = tuple(sorted({*earlier.levels, *request.levels}))
            request = Request(
                levels, request.schedule, earlier.distribution or request.distribution
            )
        if request != earlier:
            self._requests[job], self._needs[job] = request, forecaster.needs(request)
            for other, wanted in self._needs[job].forecasters.items():
                self._plan(other, wanted)

    def _require_parts(self, job: Job) -> None:
        parts = self._needs[job].parts
        if parts and not set(parts) & set(self.resources.market.parts):
            cures = " or ".join(_PART_CURES.get(part, part) for part in parts)
            raise DlriskError(
                f"Model {job[0].label} needs more than closing prices. Give it {cures}."
            )

    def _needs_fits(self, request: Request) -> bool:
        return request.distribution or self.resources.cache is None

    def _inputs(self, job: Job) -> list[Job]:
        return [(other, each.schedule) for other, each in self._needs[job].forecasters.items()]

    def _depth(self, job: Job) -> int:
        return max((1 + self._depth(each) for each in self._inputs(job)), default=0)

    def _run(self, job: Job, fits: "_Fits") -> None:
        began = time.perf_counter()
        forecasts = {each[0].label: self._made[each] for each in self._inputs(job)}
        own = _OwnFits(fits, self._needs[job].filters)
        resources = replace(self.resources, fits=own, forecasts=forecasts)
        try:
            self._made[job] = job[0].forecast(self._requests[job], resources)
        except DlriskError as error:
            if not self.may_fail(job[0], error):
                raise
            self.failures[job[0]] = error
        self.seconds[job[0]] += time.perf_counter() - began


class _Fits:
    """Each filter's rolling fits, made by whichever thread asks first."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._rolls: dict[Any, Any] = {}
        self._locks: dict[Any, threading.Lock] = {}

    def roll(self, fit: tuple[Any, Schedule]) -> Any:
        with self._locks.setdefault(fit, threading.Lock()):
            if fit not in self._rolls:
                self._rolls[fit] = rolling_fit(self._resources.market, *fit, self._resources.cache)
        return self._rolls[fit]


@dataclass(frozen=True, eq=False)
class _OwnFits(Mapping[Any, Any]):
    fits: _Fits
    filters: Mapping[Any, Schedule]

    def __getitem__(self, spec: Any) -> Any:
        return self.fits.roll((spec, self.filters[spec]))

    def __iter__(self) -> Iterator[Any]:
        return iter(self.filters)

    def __len__(self) -> int:
        return len(self.filters)

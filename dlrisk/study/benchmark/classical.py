"""A benchmark's classical forecasts: the peer, the best base model, and the classical rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from dlrisk.classical.forecasters import first_day, forecast_models
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Request
from dlrisk.core.market import Market
from dlrisk.evaluation.panel import best_of
from dlrisk.evaluation.sources import PEER
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.runtime.user_code import targets_in
from dlrisk.storage import cache
from dlrisk.study.base_forecasts import base_forecasts
from dlrisk.study.benchmark.settings import BEST_INPUT
from dlrisk.study.benchmark.tables import from_parquet, table_of, to_parquet
from dlrisk.study.forecasting import as_studied
from dlrisk.study.period import first_day_after
from dlrisk.study.settings import RunSettings

FEWEST_TEST_DAYS = 50

Tables = dict[tuple[str, str], pd.DataFrame | DlriskError]  # by series and model


def first_test_day(
    market: Market, study: RunSettings, peers: Sequence[ModelSpec], cutoff: date
) -> int:
    """The first day after the cut-off that the peers and the base models can forecast."""
    needed = max(first_day(specs, study.schedule) for specs in (peers, study.models))
    start = max(first_day_after(market, cutoff), needed)
    if len(market) - study.horizon + 1 - start < FEWEST_TEST_DAYS:
        raise DlriskError(
            f"It has under {FEWEST_TEST_DAYS} days that lie after both {cutoff} and its first "
            f"{needed} returns, which the peers and base models need. Set an earlier cutoff, or "
            "shorter windows, as in window=250 peers=[gjr-skewt]."
        )
    return start


@dataclass(frozen=True)
class _Job:
    market: Market
    start: int
    specs: tuple[ModelSpec, ...]
    rival: str | None  # the one of them that is wanted; None takes the best, as the peer


def peers_and_rivals(
    markets: Mapping[str, Market],
    starts: Mapping[str, int],
    study: RunSettings,
    peers: Sequence[ModelSpec],
    rivals: Sequence[ModelSpec],
    with_realised: bool,
) -> Tables:
    """Each series' forecast tables from its first test day on, or else why there is none."""
    jobs = {}
    for name, start in starts.items():
        market = as_studied(markets[name], study)
        # Simulating the years before the test would cost minutes at longer horizons.
        idle = 0 if study.expanding or study.horizon == 1 else start - first_day(peers, study)
        jobs[name, PEER] = _Job(market[idle:], start - idle, tuple(peers), None)
        for rival in rivals:
            members = [each for each in study.models if rival.is_combination and each != rival]
            jobs[name, rival.label] = _Job(market, start, (*members, rival), rival.label)

    request, folder = Request(study.levels, study.schedule), study.cache_folder
    shared = request, study.audit, with_realised
    keys = {
        name: cache_key(".", job.market.fingerprint, job.start, job.specs, job.rival, *shared)
        for name, job in jobs.items()
    }
    kept = {name: cache.load(folder, key) for name, key in keys.items()}
    tables: Tables = {}
    for which, made in study.workers.map_series(
        "Peers and rivals",
        partial(_forecast, *shared),
        jobs.items(),
        len(jobs),
        targets=list(targets_in([job.specs for job in jobs.values()])),
        known=lambda which, _: kept[which],
    ):
        if kept[which] is None and not isinstance(made, DlriskError):
            cache.store(folder, keys[which], made)
        tables[which] = made if isinstance(made, DlriskError) else from_parquet(made)
    return {name: tables[name] for name in jobs}


def best_inputs(
    markets: Mapping[str, Market], starts: Mapping[str, int], study: RunSettings
) -> Tables:
    """For each series, the forecast table of the base model that scored best in hindsight."""
    request, tables = Request(study.levels, study.schedule, distribution=False), Tables()
    for name, base in base_forecasts({n: markets[n] for n in starts}, study, request).items():
        try:
            if isinstance(base, DlriskError):
                raise base
            table = table_of(base.market, base.forecasts, starts[name], study.horizon)
            tables[name, BEST_INPUT] = best_of(table, BEST_INPUT)
        except DlriskError as error:
            tables[name, BEST_INPUT] = error
    return tables


def _forecast(request: Request, audit: bool, with_realised: bool, job: _Job) -> np.ndarray:
    made = forecast_models(job.market, job.specs, request.levels, request.schedule, audit=audit)
    wanted = made if job.rival is None else {job.rival: made[job.rival]}
    market = job.market if with_realised else job.market.without("realised")
    table = table_of(market, wanted, job.start, request.schedule.horizon)
    return to_parquet(best_of(table, PEER) if job.rival is None else table)

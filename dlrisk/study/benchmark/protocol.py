"""A whole benchmark, from markets to scoreboards."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.core.market import BARS, Market
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.forecasting import design_of
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.study.base_forecasts import base_forecasts
from dlrisk.study.benchmark.classical import fields_of, first_test_day
from dlrisk.study.benchmark.folds import Fold, default_cutoff, split_into_folds
from dlrisk.study.benchmark.scoring import Scoreboard
from dlrisk.study.benchmark.settings import BenchmarkSettings, Scenario, is_trained_here
from dlrisk.study.benchmark.trainings import Cases, FoldTraining, run_trainings
from dlrisk.study.pretraining import PooledSettings, dry_run_on, training_bases
from dlrisk.study.settings import RunSettings

T = TypeVar("T")

MAIN = ""  # the label of the scenario that changes nothing


@dataclass(frozen=True)
class BenchmarkResult:
    """`boards` holds a scoreboard for each scenario, the main one first."""

    cutoff: date
    folds: list[Fold]
    boards: dict[str, Scoreboard]


def run_benchmark(
    markets: Mapping[str, Market],
    extra: Mapping[str, Market],
    settings: BenchmarkSettings,
    failures: dict[str, str],
    folder: Path | None = None,
) -> BenchmarkResult:
    """Score `markets`; `extra` ones only teach. Why any was left out is added to `failures`."""
    markets, extra = _dated(markets, failures), _dated(extra, failures)
    _require_some(markets, failures)
    cutoff = settings.cutoff or default_cutoff(markets, settings.window)
    for network in settings.networks.values():
        dry_run_on(markets, settings.study.replace(network=_design(network)))
    scored = _long_enough(markets, settings, cutoff, failures)
    folds = split_into_folds(scored, {**markets, **extra}, settings.folds, cutoff)

    scenarios = {each.label: each for each in (Scenario(), *settings.scenarios)}
    fields = {}
    for label, scenario in scenarios.items():
        study = _study(settings, scenario).replace(network="none", rivals=settings.classical_rivals)
        made = fields_of(_shown(scored, scenario), study, settings.peers, cutoff, label == MAIN)
        fields[label] = _sound(made, failures, label)
    _require_some(fields[MAIN], failures)
    for name, field in fields[MAIN].items():
        failures |= {f"{name} ({rival})": why for rival, why in field.absent.items()}

    trainings = _trials(scored, {**markets, **extra}, folds, scenarios, settings, failures)
    answered: dict[tuple[str, str], dict[str, dict[int | None, Forecast]]]
    answered = defaultdict(lambda: defaultdict(dict))
    for job, answers in run_trainings(trainings, settings, cutoff, folder):
        for label, by_series in answers.items():
            for name, forecast in by_series.items():
                answered[label, name][job.label][job.seed] = forecast

    boards = {}
    for label, scenario in scenarios.items():
        board = Scoreboard(settings.label, settings.levels, scenario.horizon or settings.horizon)
        for name, field in fields[label].items():
            if settings.label in answered[label, name]:
                board.add(name, field, answered[label, name])
        boards[label] = board
    return BenchmarkResult(cutoff, folds, boards)


def _trials(
    scored: Mapping[str, Market],
    trainable: Mapping[str, Market],
    folds: list[Fold],
    scenarios: Mapping[str, Scenario],
    settings: BenchmarkSettings,
    failures: dict[str, str],
) -> list[FoldTraining]:
    """Only the verdict's network meets the other scenarios."""
    trainings, pools, cases = [], {}, {}
    for label, network in settings.networks.items():
        design = _design(network)
        asked = base_request(design, settings.levels, settings.study.schedule)
        need = (asked, design.reads_models, design.tied_to_models)  # alike networks share inputs
        met = scenarios if label == settings.label else {MAIN: scenarios[MAIN]}
        for name, scenario in met.items():
            if (need, name) not in cases:
                study = _study(settings, scenario).replace(network=design)
                made = base_forecasts(_shown(scored, scenario), study)
                cases[need, name] = _sound(made, failures, name)
        own: Cases = {name: cases[need, name] for name in met}
        if not is_trained_here(network):
            trainings.append(FoldTraining(label, settings.seed, network, (), own))
            continue
        if need not in pools:
            windows = None if network.tied_to_models else settings.windows
            pooled = settings.part(PooledSettings).replace(network=network, windows=windows)
            pools[need] = training_bases(trainable, pooled, {}, settings.tail)
        for seed in settings.all_seeds:
            for fold in folds:
                train = [base for name in fold.train for base in pools[need].get(name, ())]
                trainings.append(FoldTraining(label, seed, network, train, _test_cases(own, fold)))
    return trainings


def _design(network: NetworkSettings) -> NetworkSettings:
    return network if is_trained_here(network) else design_of(network)


def _test_cases(cases: Cases, fold: Fold) -> dict[str, dict[str, BaseForecasts]]:
    return {
        scenario: {name: bases[name] for name in fold.test if name in bases}
        for scenario, bases in cases.items()
    }


def _study(settings: BenchmarkSettings, scenario: Scenario) -> RunSettings:
    return settings.study.replace(**scenario.changes)


def _shown(markets: Mapping[str, Market], scenario: Scenario) -> Mapping[str, Market]:
    if scenario.bars is None:
        return markets
    return {name: market.without(*BARS, "realised") for name, market in markets.items()}


def _dated(markets: Mapping[str, Market], failures: dict[str, str]) -> dict[str, Market]:
    why = "It has no dates, so nothing would keep its test days out of training."
    failures |= {name: why for name, market in markets.items() if not market.is_dated}
    return {name: market for name, market in markets.items() if market.is_dated}


def _long_enough(
    markets: Mapping[str, Market],
    settings: BenchmarkSettings,
    cutoff: date,
    failures: dict[str, str],
) -> dict[str, Market]:
    kept = {}
    for name, market in markets.items():
        try:
            first_test_day(market, settings.study, settings.peers, cutoff)
            kept[name] = market
        except DlriskError as error:
            failures[name] = str(error)
    _require_some(kept, failures)
    return kept


def _sound(
    outcomes: Mapping[str, T | DlriskError], failures: dict[str, str], scenario: str
) -> dict[str, T]:
    for name, error in outcomes.items():
        if isinstance(error, DlriskError):
            failures[f"{name} ({scenario})" if scenario else name] = str(error)
    return {name: each for name, each in outcomes.items() if not isinstance(each, DlriskError)}


def _require_some(kept: Mapping[str, object], failures: Mapping[str, str]) -> None:
    if not kept:
        name, why = list(failures.items())[-1]
        raise DlriskError(f"None of the series can be scored. {name}: {why}")

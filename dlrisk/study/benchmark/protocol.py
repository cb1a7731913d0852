"""A benchmark's forecasts: from markets to one forecast table, which is then evaluated."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Request
from dlrisk.core.market import BARS, Market
from dlrisk.datasets.audit import audit_inputs
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.evaluation.sources import PEER
from dlrisk.network.forecasting import design_of
from dlrisk.network.settings import NetworkSettings, base_request
from dlrisk.storage.files import atomic_path
from dlrisk.storage.layout import folder_name
from dlrisk.study.base_forecasts import base_forecasts
from dlrisk.study.benchmark.classical import best_inputs, first_test_day, peers_and_rivals
from dlrisk.study.benchmark.folds import (
    Fold,
    default_cutoff,
    group_near_duplicates,
    split_into_folds,
)
from dlrisk.study.benchmark.settings import (
    BEST_INPUT,
    MAIN,
    BenchmarkSettings,
    Scenario,
    is_trained_here,
)
from dlrisk.study.benchmark.tables import from_parquet
from dlrisk.study.benchmark.trainings import Training, TrainingResult, run_training, run_trainings
from dlrisk.study.learners import LearnerSpec
from dlrisk.study.period import first_day_after
from dlrisk.study.pretraining import PooledSettings, asset_class, dry_run_on, training_bases
from dlrisk.study.settings import RunSettings

_DRY_RUN_SERIES = 3  # that a user's learner is tried on, for training and again for forecasting
_FIRST_COLUMNS = ["series", "date", "model", "level", "return", "var", "es", "seed", "fold"]


@dataclass
class Benchmark:
    """The forecasts of `markets`. `extra` series are only trained on; `folder` gets networks."""

    markets: Mapping[str, Market]
    extra: Mapping[str, Market]
    settings: BenchmarkSettings
    folder: Path | None = None
    failures: dict[str, str] = field(default_factory=dict)  # by series that is left out
    # The series, model and cause of each lesser failure. No series stands for all of them.
    model_failures: list[tuple[str, str, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    histories: list[pd.DataFrame] = field(default_factory=list)  # the learning curves
    networks: list[dict[str, Any]] = field(default_factory=list)  # a row for each saved one

    def __post_init__(self) -> None:
        self.markets, self.extra = self._dated(self.markets), self._dated(self.extra)
        self._require_some(self.markets)
        self.cutoffs = self.settings.cutoffs or (
            default_cutoff(self.markets, self.settings.window),
        )
        self._scenarios = {each.label: each for each in (Scenario(), *self.settings.scenarios)}
        self._starts = {MAIN: self._first_test_days(self.markets, MAIN)}
        self._require_some(self._starts[MAIN])
        scored = {name: self.markets[name] for name in self._starts[MAIN]}
        self._starts |= {each: self._first_test_days(scored, each) for each in self._scenarios}
        self._check_last_cutoff(scored)
        # It is rescaled on the days of one table, which in walking forward differ between models.
        self._with_realised = len(self.cutoffs) == 1
        self._trainable = {**self.markets, **self.extra}
        self.folds = self._split(scored)
        self._tables: dict[tuple[str, str], dict[str, list[pd.DataFrame]]]
        self._tables = defaultdict(lambda: defaultdict(list))  # by scenario and series, by model
        self._bases: dict[Any, Any] = {}

    def run(self) -> dict[str, pd.DataFrame]:
        """The forecast table of each scenario. What can be checked quickly is checked first."""
        settings = self.settings
        for network in settings.networks.values():
            dry_run_on(self.markets, settings.study.replace(network=_design(network)))
        for learner in settings.learners:
            self._dry_run(learner)
        for scenario in self._scenarios:
            self._forecast_classically(scenario)
        trainings = [each for spec in settings.learners for each in self._of_a_learner(spec)]
        for label, network in settings.networks.items():
            trainings += self._of_a_network(label, network)
        self._train(trainings)
        tables = {scenario: self._table(scenario) for scenario in self._scenarios}
        return {scenario: table for scenario, table in tables.items() if table is not None}

    def _dated(self, markets: Mapping[str, Market]) -> dict[str, Market]:
        why = "It has no dates, so nothing would keep its test days out of training."
        self.failures |= {name: why for name, market in markets.items() if not market.is_dated}
        return {name: market for name, market in markets.items() if market.is_dated}

    def _first_test_days(self, markets: Mapping[str, Market], scenario: str) -> dict[str, int]:
        starts, study = {}, self._study(scenario)
        for name, market in markets.items():
            try:
                starts[name] = first_test_day(market, study, self.settings.peers, self.cutoffs[0])
            except DlriskError as error:
                self._fail(scenario, name, "", error)
        return starts

    def _check_last_cutoff(self, scored: Mapping[str, Market]) -> None:
        last, horizon = self.cutoffs[-1], self.settings.horizon
        if all(first_day_after(each, last) > len(each) - horizon for each in scored.values()):
            raise DlriskError(
                f"No series has a day to score after the cut-off {last}. Leave it out."
            )

    def _split(self, scored: Mapping[str, Market]) -> list[Fold]:
        count = self.settings.folds
        groups = group_near_duplicates(scored)
        if alike := [" and ".join(group) for group in groups if len(group) > 1]:
            fate = "share a fold" if count > 1 else "are each scored"
            self.notices.append(
                f"These series are near-duplicates, and {fate}: {'; '.join(alike)}."
            )
        return split_into_folds(groups, self._trainable, count, self.cutoffs[-1])

    def _forecast_classically(self, scenario: str) -> None:
        settings, study, starts = self.settings, self._study(scenario), self._starts[scenario]
        markets, rivals = (
            self._shown(scenario),
            settings.classical_rivals if scenario == MAIN else [],
        )
        tables = best_inputs(markets, starts, study) if scenario == MAIN else {}
        tables |= peers_and_rivals(
            markets, starts, study, settings.peers, rivals, self._with_realised
        )
        for (name, label), table in tables.items():
            if isinstance(table, DlriskError):
                self._fail(scenario, name, "" if label in (PEER, BEST_INPUT) else label, table)
            else:
                self._tables[scenario, name][label].append(table)
        self._require_some(self._starts[MAIN].keys() - self.failures.keys())

    def _dry_run(self, spec: LearnerSpec) -> None:
        """A user's learner on a few series of the first fold, so that its mistakes show at once."""
        spec.check()
        if not (spec.is_own and self.settings.audit):
            return
        longest, study = max(self.markets.values(), key=len), self._study(MAIN)
        audit_inputs(longest, spec.features(study.network), study.schedule)
        fold, cutoff = self.folds[0], self.cutoffs[0]
        train = sorted(fold.train, key=lambda name: -first_day_after(self._trainable[name], cutoff))
        test = sorted(
            fold.test, key=lambda name: self._starts[MAIN][name] - len(self.markets[name])
        )
        few = Fold(tuple(test[:_DRY_RUN_SERIES]), tuple(train[:_DRY_RUN_SERIES]))
        bases = self._learner_bases(spec, dict.fromkeys((*few.train, *few.test)))
        views = {name: [base] for name, base in bases.items()}
        training = next(self._trainings(spec.label, spec, views, {MAIN: bases}, [few]), None)
        try:
            failures = run_training(self.settings, None, training).failures if training else []
            for *_, cause in failures:
                raise DlriskError(cause)
        except DlriskError as error:
            raise DlriskError(
                f"{error}\nThat was a dry run on a few series, which audit=false leaves out."
            ) from error

    def _learner_bases(self, spec: LearnerSpec, names: Iterable[str]) -> dict[str, BaseForecasts]:
        study = self._study(MAIN)
        request = spec.features(study.network).request(study.levels, study.schedule)
        return self._base_forecasts(MAIN, names, study, request)

    def _of_a_learner(self, spec: LearnerSpec) -> Iterator[Training]:
        bases = self._learner_bases(spec, self._trainable)
        views = {name: [base] for name, base in bases.items()}
        return self._trainings(spec.label, spec, views, {MAIN: bases}, self.folds)

    def _of_a_network(self, label: str, network: NetworkSettings) -> Iterator[Training]:
        """Only the main network meets the other scenarios."""
        settings, design = self.settings, _design(network)
        test = {}
        for scenario in self._scenarios if network is settings.network else [MAIN]:
            study = self._study(scenario).replace(network=design)
            test[scenario] = self._base_forecasts(scenario, self._starts[scenario], study, None)
        if not is_trained_here(network):
            return self._trainings(label, network, {}, test, self.folds)
        request = base_request(design, settings.levels, settings.study.schedule)
        need = (request, design.reads_models, design.tied_to_models)  # alike networks share them
        if need not in self._bases:
            windows = None if network.tied_to_models else settings.windows
            keys = {key: value for key, value in settings if key in PooledSettings.model_fields}
            pooled = PooledSettings.parse({**keys, "network": network, "windows": windows})
            unusable: dict[str, str] = {}
            self._bases[need] = training_bases(self._trainable, pooled, unusable, settings.tail)
            self.failures |= {name: why for name, why in unusable.items() if name in self.extra}
        return self._trainings(label, network, self._bases[need], test, self.folds)

    def _base_forecasts(
        self, scenario: str, names: Iterable[str], study: RunSettings, request: Request | None
    ) -> dict[str, BaseForecasts]:
        """For a request, or else for the study's network. None is computed twice."""
        if request is None and study.network.reads_models:
            request = base_request(study.network, study.levels, study.schedule)
        made, markets = self._bases.setdefault((scenario, request), {}), self._shown(scenario)
        if missing := {name: markets[name] for name in names if name not in made}:
            for name, base in base_forecasts(missing, study, request).items():
                if isinstance(base, DlriskError):
                    made[name] = None
                    self._fail(scenario, name, "", base)
                    continue
                inputs = {n: f for n, f in base.forecasts.items() if n in study.base_labels}
                made[name] = replace(base, forecasts=inputs, kind=asset_class(name))
        return {name: made[name] for name in names if made[name] is not None}

    def _trainings(
        self,
        label: str,
        model: NetworkSettings | LearnerSpec,
        train: Mapping[str, list[BaseForecasts]],
        test: Mapping[str, Mapping[str, BaseForecasts]],
        folds: list[Fold],
    ) -> Iterator[Training]:
        """One for each seed, fold and cut-off that has a day to forecast."""
        seeds, spans = self.settings.all_seeds, list(zip_longest(self.cutoffs, self.cutoffs[1:]))
        if not train:  # weights that the user names are scored once, as they are
            seeds, spans = (self.settings.seed,), [(self.cutoffs[0], None)]
        for seed, (number, fold), span in product(seeds, enumerate(folds, 1), spans):
            seen = {name: train[name] for name in fold.train if name in train}
            training = Training(label, model, seed, number, *span, seen, {}, self._with_realised)
            held_out = {
                scenario: {
                    name: bases[name]
                    for name in fold.test
                    if name in bases and name not in self.failures and training.days(bases[name])
                }
                for scenario, bases in test.items()
            }
            if held_out[MAIN]:
                yield replace(training, test=held_out)

    def _train(self, trainings: list[Training]) -> None:
        """A model that fails in one training is left out: its other folds would flatter it."""
        failed: dict[str, str] = {}
        results = {}
        for training, result in run_trainings(trainings, self.settings, self.folder):
            if isinstance(result, TrainingResult):
                results[id(training)] = result
            elif training.label == self.settings.focus_label:
                raise result
            else:
                failed.setdefault(training.label, str(result))
        for training in (each for each in trainings if each.label not in failed):
            self._keep(training, results.pop(id(training)))
        self.model_failures += [("", label, cause) for label, cause in failed.items()]

    def _keep(self, training: Training, result: TrainingResult) -> None:
        label, seed = training.label, training.seed
        for scenario, by_name in result.forecasts.items():
            for name, content in by_name.items():
                self._tables[scenario, name][label].append(from_parquet(content).assign(seed=seed))
        for scenario, name, cause in result.failures:
            is_focus = label == self.settings.focus_label and scenario == MAIN
            self._fail(scenario, name, "" if is_focus else label, cause)
        self.notices += [] if label in self.settings.ablations else result.notices
        about = {
            "model": label,
            "seed": seed,
            "fold": training.fold,
            "cutoff": str(training.cutoff),
        }
        if result.history is not None:
            history = from_parquet(result.history)
            self.histories.append(pd.DataFrame(about, history.index).join(history))
        if result.network is not None and self.folder:
            file = (
                f"networks/{folder_name(label)}-seed{seed}-fold{training.fold}-{training.cutoff}.pt"
            )
            while file.casefold() in {each["file"].casefold() for each in self.networks}:
                file = file.replace(".pt", "_.pt")
            with atomic_path(self.folder / file) as temporary:
                temporary.write_bytes(result.network.tobytes())
            self.networks.append({**about, "file": file})

    def _table(self, scenario: str) -> pd.DataFrame | None:
        folds = {name: number for number, fold in enumerate(self.folds, 1) for name in fold.test}
        partly = {(name, label) for name, label, _ in self.model_failures if scenario == MAIN}
        parts = []
        for name, start in self._starts[scenario].items():
            by_model = self._tables.pop((scenario, name), {})
            if name in self.failures or PEER not in by_model:
                continue
            first = self.markets[name].returns.index[start].tz_localize(None)
            for label, tables in by_model.items():
                for table in () if (name, label) in partly else tables:
                    parts.append(
                        table[table["date"] >= first].assign(series=name, fold=folds[name])
                    )
        if scenario == MAIN:
            self._require_some(parts)
        if not parts:
            return None
        table = pd.concat(parts, ignore_index=True)
        table = table.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *table])))
        return table.astype({"seed": "Int64"})

    def _study(self, scenario: str) -> RunSettings:
        return self.settings.study.replace(**self._scenarios[scenario].changes)

    def _shown(self, scenario: str) -> Mapping[str, Market]:
        if self._scenarios[scenario].bars is None:
            return self._trainable
        return {name: market.without(*BARS, "realised") for name, market in self.markets.items()}

    def _fail(self, scenario: str, series: str, model: str, cause: DlriskError | str) -> None:
        if scenario != MAIN:
            self.model_failures.append((series, f"{self.settings.label} ({scenario})", str(cause)))
        elif model:
            self.model_failures.append((series, model, str(cause)))
        else:
            self.failures[series] = str(cause)

    def _require_some(self, kept: Collection[Any]) -> None:
        if not kept:
            name, why = list(self.failures.items())[-1]
            raise DlriskError(f"None of the series can be scored. {name}: {why}")


def _design(network: NetworkSettings) -> NetworkSettings:
    return network if is_trained_here(network) else design_of(network)

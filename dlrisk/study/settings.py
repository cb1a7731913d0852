"""The settings of a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from dlrisk.backtests.settings import BacktestSettings
from dlrisk.classical.registry import BASE_MODELS
from dlrisk.classical.spec import ModelSpec, ModelSpecs, as_list, check_together
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.forecast import Schedule
from dlrisk.core.levels import DEFAULT_LEVELS, Levels
from dlrisk.core.table import BENCHMARK
from dlrisk.data.settings import DataSettings
from dlrisk.network.settings import NetworkSettings, TrainerSettings
from dlrisk.runtime.user_code import targets_in
from dlrisk.runtime.workers import Workers
from dlrisk.storage.cache import default_folder
from dlrisk.study.learners import LearnerSpec, is_learner
from dlrisk.study.period import Period
from dlrisk.study.rivals import Label, NetworkSpec, Rivals, is_network


class RunSettings(Schedule):
    """Everything that decides a study. conf/run.yaml explains each key."""

    levels: Levels = DEFAULT_LEVELS
    tail: Literal["lower", "upper"] = "lower"
    models: ModelSpecs = Field(BASE_MODELS, validate_default=True)
    audit: bool = True
    test: Period = Period()
    cache: bool = True
    tables: Literal["csv", "parquet"] = "csv"
    data: DataSettings = DataSettings()
    network: NetworkSettings = NetworkSettings()
    rivals: Rivals = ()
    focus: Label | None = None
    trainer: TrainerSettings = TrainerSettings()
    backtests: BacktestSettings = BacktestSettings()
    workers: Workers = Workers()

    @field_validator("models", mode="before")
    @classmethod
    def _refuse_networks(cls, models: Any) -> Any:
        models = as_list(models)
        for model in filter(is_network, models):
            name = model if isinstance(model, str) else "This entry"
            raise DlriskError(
                f"{name} is a network, and `models` are what feeds one. Take it out of models, and "
                f"set network={model if isinstance(model, str) else 'NAME'}, or put it in rivals."
            )
        # A `_target_` is imported only when its model is built, which refuses a learner too.
        for model in filter(is_learner, (each for each in models if not isinstance(each, Mapping))):
            name = model if isinstance(model, str) else "This entry"
            raise DlriskError(
                f"{name} is a learner, and `models` are what feeds one. Put it in rivals."
            )
        return models

    @field_validator("rivals")
    @classmethod
    def _set_the_default_apart(cls, rivals: tuple[Any, ...], info: ValidationInfo) -> Any:
        """`network.width=8 rivals=[dmlp]` sets a changed network against the default one."""
        network = info.data.get("network")
        if network is None or network.title != network.name:
            return rivals
        if network == (default := NetworkSettings(name=network.name)):
            return rivals
        namesake = NetworkSpec(label=network.name, network=default)
        relabelled = namesake.replace(label=f"{network.name}-default")
        return tuple(relabelled if spec == namesake else spec for spec in rivals)

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        rivals = [spec for spec in self.rivals if spec not in self.models]
        classical = [*self.models, *(spec for spec in rivals if isinstance(spec, ModelSpec))]
        labels = [spec.label for spec in check_together(tuple(classical))]
        labels += [self.network.title] if self.has_network else []
        labels += [spec.label for spec in rivals if not isinstance(spec, ModelSpec)]
        for label in labels:
            if labels.count(label) > 1:
                raise DlriskError(
                    f"{label!r} names two forecasters. Give the rival its own label, "
                    "as in {name: dmlp, label: other, params: {weights: scratch}}."
                )
        if self.focus not in (None, *labels, *[BENCHMARK] * self.has_average):
            raise unknown("focus", self.focus, labels)
        return self

    @property
    def schedule(self) -> Schedule:
        """The part that forecasters need."""
        return self.part(Schedule)

    @property
    def alone(self) -> Self:
        """The settings of a worker that makes one series' base forecasts."""
        return self.replace(workers=Workers(jobs=1), rivals=(), focus=None)

    @property
    def cache_folder(self) -> Path | None:
        """Where classical forecasts are kept, if anywhere."""
        return default_folder() if self.cache else None

    @property
    def has_network(self) -> bool:
        """Whether a network takes part."""
        return not self.network.is_none

    @property
    def has_average(self) -> bool:
        """Whether the base models' equal-weight average takes part."""
        return bool(self.networks) or len(self.base_labels) > 1

    @property
    def learners(self) -> list[LearnerSpec]:
        """Those among the rivals."""
        return [spec for spec in self.rivals if isinstance(spec, LearnerSpec)]

    @property
    def base_labels(self) -> list[str]:
        """Of the models that feed the networks: those that are no combination."""
        return [spec.label for spec in self.models if not spec.is_combination]

    @property
    def networks(self) -> dict[str, NetworkSettings]:
        """Every network by its label, that of the verdict first."""
        main = {self.network.title: self.network} if self.has_network else {}
        return main | {s.label: s.network for s in self.rivals if isinstance(s, NetworkSpec)}

    def with_networks(self, networks: Mapping[str, NetworkSettings]) -> Self:
        """The settings with some networks replaced, by label."""
        rivals = [
            spec.replace(network=networks[spec.label])
            if isinstance(spec, NetworkSpec) and spec.label in networks
            else spec
            for spec in self.rivals
        ]
        main = networks.get(self.network.title) if self.has_network else None
        return self.replace(network=main or self.network, rivals=rivals)

    @property
    def own_models(self) -> list[ModelSpec]:
        """The user's own, among the models and the rivals."""
        specs = (*self.models, *self.rivals)
        return [spec for spec in specs if isinstance(spec, ModelSpec) and spec.is_own]

    @property
    def own_targets(self) -> list[str]:
        """Every `_target_`, given as text or as an object."""
        return sorted(set(targets_in(self)))

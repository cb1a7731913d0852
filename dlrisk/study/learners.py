"""Learners, which are objects with `fit` and `predict`: naming, training and checking them."""

import copy
import inspect
import json
import random
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, model_serializer

from dlrisk.classical.spec import ModelSpec, check_label
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.audit import audit, replaying_randomness
from dlrisk.core.errors import DlriskError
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
from dlrisk.core.plugins import blamed_on, import_target, parse_entry, place_of
from dlrisk.core.settings import Settings
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.settings import DEFAULT_INPUTS, FeatureSettings
from dlrisk.network.settings import NetworkSettings

if TYPE_CHECKING:
    from dlrisk.datasets.dataset import Dataset

LEARNERS = {
    "gbm": "dlrisk.study.gbm:GradientBoosting",
    "chronos": "dlrisk.network.chronos:Chronos",
}
FEWEST_TRAINING_ROWS = 50
_SLOW = 2.0  # seconds; the audit calls a slower `predict` twice more, and a quicker one ten times
_NOT_REPEATABLE = "It does not repeat itself, so only a large look-ahead would have shown. Seed it."
_generators = threading.RLock()  # the global ones, which a Dask worker's threads share


class LearnerSpec(Settings):
    """A built-in learner's `name`, or a user's learner by `_target_`, with a label and params."""

    model_config = ConfigDict(populate_by_name=True)

    name: str | None = None
    label: str
    params: dict[str, Any] = Field(default_factory=dict)
    target: str | None = Field(None, alias="_target_")
    given: Any = Field(None, repr=False)  # the object or its class, if it came from Python

    @classmethod
    def of(cls, value: Any) -> Self:
        """From a name, a mapping, an object or its class. A mistake in its params shows now."""
        entry = parse_entry(value, "name", "label")
        spec = cls.parse({**entry, "label": str(entry.get("label") or "")})
        if spec._is_instance and spec.params:
            raise DlriskError(f"{spec.target} is an object, so it takes no params. Give its class.")
        learner = spec.build()
        _check_methods(learner)
        label = spec.label or spec.name or getattr(learner, "label", None) or type(learner).__name__
        params = _arguments_of(learner) if spec._is_instance else spec.params
        return spec.replace(label=check_label(str(label)), params=params)

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        named = {"_target_": self.target} if self.target else {"name": self.name}
        return {**named, "label": self.label, "params": self.params}

    @property
    def is_own(self) -> bool:
        """Whether it is a user's."""
        return self.target is not None

    @property
    def reads_weights(self) -> bool:
        """Whether it is a built-in learner that loads pretrained weights, which `check` tries."""
        return not self.is_own and hasattr(self.build(), "check")

    @property
    def _is_instance(self) -> bool:
        return self.given is not None and not isinstance(self.given, type)

    def build(self) -> Any:
        """A new learner, so that no fold inherits what another has learnt."""
        if not self.is_own:
            try:
                return resolve_name(LEARNERS[str(self.name)])(**self.params)
            except DlriskError as error:
                raise DlriskError(f"Learner {self.name}: {error}") from None
        if self._is_instance:
            with blamed_on(f"Copying the learner {self.target} for a fold", self.given):
                return copy.deepcopy(self.given)
        kind = self.given or import_target(str(self.target))
        with blamed_on(f"Learner {self.target}", kind):
            return kind(**self.params)

    def features(self, network: NetworkSettings) -> FeatureSettings:
        """The groups in its `inputs`, or else the usual ones and the user's own of the network."""
        own = getattr(self.build(), "inputs", None)
        return FeatureSettings.parse(
            {"inputs": own or (*DEFAULT_INPUTS, *network.features.own_groups)}
        )

    def check(self) -> None:
        """Raise now if a built-in learner lacks something, such as its weights."""
        if self.reads_weights:
            self.build().check()


def is_learner(value: Any) -> bool:
    """Whether an entry of a list of forecasters stands for a learner. It imports a `_target_`."""
    if isinstance(value, LearnerSpec):
        return True
    if isinstance(value, Mapping):
        target = value.get("_target_")
        if target is None:
            return is_learner(str(value.get("name")))
        try:
            value = import_target(target) if isinstance(target, str) else target
        except DlriskError:  # it is taken for a model, whose loading says what is wrong
            return False
    if isinstance(value, str):
        return value in LEARNERS
    is_model = hasattr(value, "var_es") and hasattr(value, "forecast")
    return not is_model and (hasattr(value, "fit") or hasattr(value, "predict"))


def _check_methods(learner: Any) -> None:
    for method, argument in (("fit", "train"), ("predict", "data")):
        try:
            signature = inspect.signature(getattr(learner, method))
            signature.bind(None, **dict.fromkeys({"seed", "cache"} & set(signature.parameters)))
        except (AttributeError, TypeError):
            raise DlriskError(
                f"The learner {type(learner).__name__}{place_of(learner)} needs a method "
                f"{method}({argument}), which takes one dlrisk.Dataset. To use a scikit-learn "
                "estimator, call it from a class of your own, as in examples/sklearn_learner.py."
            ) from None


def _arguments_of(learner: Any) -> dict[str, Any]:
    """The constructor's arguments, as far as a stored configuration can hold them."""
    params = {}
    for key in inspect.signature(type(learner)).parameters:
        with suppress(AttributeError, TypeError, ValueError):
            params[key] = json.loads(json.dumps(getattr(learner, key), allow_nan=False))
    return params


def fit_and_predict(
    spec: LearnerSpec,
    train: "Dataset",
    data: "Dataset",
    first_day: date | int,
    *,
    seed: int,
    audited: bool,
    cache: Path | None,
) -> dict[str, Forecast | DlriskError]:
    """Train a new learner, and give each series' forecasts from `first_day` on, or its error.

    What concerns every series, such as an exception, a wrong shape or look-ahead, is raised.
    """
    if len(train) < FEWEST_TRAINING_ROWS:
        raise DlriskError(
            f"{spec.label} has {len(train)} days to train on, and needs at least "
            f"{FEWEST_TRAINING_ROWS}. Give more data, a smaller window, or a later test period."
        )
    spec.build()  # its module may import torch, which must be loaded to be seeded
    with _seeded(seed):
        learner = spec.build()
        asked = inspect.signature(learner.fit).parameters
        extras = {key: each for key, each in (("seed", seed), ("cache", cache)) if key in asked}
        with blamed_on(f"{spec.label}.fit", learner.fit):
            learner.fit(train, **extras)
        predictor = _Predictor(learner, spec.label, copied=audited and spec.is_own)
        began = time.process_time()
        outputs = predictor(data)
        is_slow = time.process_time() - began > _SLOW
        forecasts = predictor.by_series(data, outputs, first_day)
        note = str(getattr(learner, "note", ""))
        sound = {name: each for name, each in forecasts.items() if isinstance(each, Forecast)}
        if not sound:
            raise next(each for each in forecasts.values() if isinstance(each, DlriskError))
        if predictor.copied:
            name = max(sound, key=lambda name: len(sound[name].var))
            if not _audit(predictor, data, outputs, name, sound[name].start, is_slow):
                note = f"{note} {_NOT_REPEATABLE}".strip()
    return forecasts | {name: replace(each, note=note) for name, each in sound.items()}


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """The global generators of Python, numpy and torch are seeded, and put back afterwards."""
    with _generators, replaying_randomness()():
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.manual_seed(seed)
        yield


class _Predictor:
    """Calls a fitted learner. If it is `copied`, each call starts from the same state."""

    def __init__(self, learner: Any, label: str, copied: bool) -> None:
        self.learner, self.label, self.copied = learner, label, copied
        self.subject = f"{label}.predict{place_of(learner.predict)}"
        self._same_draws = replaying_randomness()

    def __call__(self, data: "Dataset") -> FloatArray:
        """VaR, and ES if there is one, as (rows, 1 or 2, levels)."""
        learner = self.learner
        if self.copied:
            with suppress(Exception):  # it may hold a file or a Trainer by now
                learner = copy.deepcopy(learner)
        with self._same_draws(), blamed_on(f"{self.label}.predict", learner.predict):
            found = learner.predict(data)
        parts = list(found) if isinstance(found, tuple) and len(found) == 2 else [found]
        parts = parts[:1] if parts[-1] is None else parts
        return np.stack([self._as_array(part, data) for part in parts], axis=1)

    def _as_array(self, part: Any, data: "Dataset") -> FloatArray:
        index, shape = data.index, (len(data), len(data.levels))
        if isinstance(part, pd.Series | pd.DataFrame) and part.index.names == index.names:
            part = part.reindex(index) if part.index.is_unique else part
        part = part.detach().cpu() if hasattr(part, "detach") else part
        try:
            values = np.asarray(part, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(())
        values = values[:, None] if values.shape == shape[:1] and shape[1] == 1 else values
        if values.shape != shape:
            found = f"the shape {values.shape}" if values.ndim else f"a {type(part).__name__}"
            raise DlriskError(
                f"{self.subject} gave {found}. Return var or the tuple (var, es), each with the "
                f"shape {shape}: a row for each of data.features, and a column for each of "
                "data.levels."
            )
        return values

    def by_series(
        self, data: "Dataset", outputs: FloatArray, first_day: date | int
    ) -> dict[str, Forecast | DlriskError]:
        """Only the rows that are scored are checked: the earlier ones may be NaN."""
        scored = data.since(first_day)
        names = data.index.get_level_values("series")
        forecasts: dict[str, Forecast | DlriskError] = {}
        for name in scored.series:
            one = scored.select([name])
            var, *es = outputs[names == name][-len(one) :].swapaxes(0, 1)
            try:
                forecasts |= one.unscaled(var, es[0] if es else None, self.label)
            except DlriskError as error:
                forecasts[name] = DlriskError(f"{self.subject}: {error}")
        return forecasts


def _audit(
    predictor: _Predictor,
    data: "Dataset",
    outputs: FloatArray,
    name: str,
    first_day: int,
    is_slow: bool,
) -> bool:
    """Audit one series' forecasts while every series changes, so that no other gives a day away."""
    market = data.markets[name]
    rows = np.flatnonzero(data.index.get_level_values("series") == name)
    days = _days(data, name)
    rows, days = rows[days >= first_day], days[days >= first_day]

    def by_day(found: FloatArray) -> FloatArray:
        table = np.zeros((len(market) + 1 - first_day, found[0].size))
        table[days - first_day] = found[rows].reshape(len(rows), -1)
        return table

    def compute(changed: Market) -> FloatArray:
        return by_day(predictor(_changed_like(data, name, changed)))

    return audit(
        predictor.subject, compute, market, by_day(outputs), first_day, 1 if is_slow else 3
    )


def _changed_like(data: "Dataset", name: str, changed: Market) -> "Dataset":
    """The data with every series shocked on the days on which `changed` differs from series `name`.

    A shock enters the targets that span its day, and the next row's features, scale and base
    forecasts. They are not computed again, which would mean fitting every base model again.
    """
    original = data.markets[name].returns
    shocks = (changed.returns - original) / (original.std() or 1.0)
    names = data.index.get_level_values("series")
    markets, (known, ahead) = {}, np.zeros((2, len(data)))
    for other, market in data.markets.items():
        returns, rows = market.returns, np.flatnonzero(names == other)
        own = shocks if other == name else _on_dates(shocks, returns.index)
        markets[other] = replace(market, returns=returns + own.to_numpy() * returns.std())
        days, total = _days(data, other), np.r_[0, own.to_numpy()].cumsum()
        known[rows] = np.r_[0, own.to_numpy()][days]
        ahead[rows] = total[np.minimum(days + data.horizon, len(returns))] - total[days]
    spread, larger = data.features.std().to_numpy(), 1 + np.abs(known)
    return data.altered(
        features=data.features + np.outer(known, spread).astype(np.float32),
        target=data.target - ahead,
        scale=data.scale * larger,
        base=data.base.mul(larger, axis=0),
        markets=markets | {name: changed},
    )


def _days(data: "Dataset", name: str) -> IntArray:
    """The position among its series' returns of each of a series' rows."""
    return data.source.bases[name].start + np.array(data.spans[name].rows)


def _on_dates(values: pd.Series, index: pd.Index) -> pd.Series:
    """Matched by local date and time, as the rows of a Dataset are."""
    local = values.tz_localize(None).groupby(level=0).sum()
    return local.reindex(index.tz_localize(None), fill_value=0.0)


@dataclass(eq=False)
class LearnerForecaster(Forecaster):
    """A learner in the study of one series. It learns from the days before the test period."""

    label: str
    spec: LearnerSpec
    features: FeatureSettings
    models: Mapping[Forecaster, ModelSpec]  # the base models

    def needs(self, request: Request) -> Needs:
        asked = self.features.request(request.levels, request.schedule)
        return Needs(forecasters=dict.fromkeys(self.models, asked))

    def first_day(self, schedule: Schedule) -> int:
        return max(model.first_day(schedule) for model in self.models)

    def check(self, market: Market, request: Request, audit: bool) -> None:
        self.spec.check()
        if audit:
            from dlrisk.datasets.audit import audit_inputs  # late, since it loads scipy.signal

            audit_inputs(market, self.features, request.schedule)

    def forecast(self, request: Request, resources: Resources) -> Forecast:
        from dlrisk.datasets.dataset import Dataset

        market, schedule = resources.market, request.schedule
        base = BaseForecasts(market, dict(resources.forecasts), [*self.models.values()], schedule)
        start, name = resources.test_start, str(market.returns.name or "series")
        if start is None:
            start = len(market) - default_test_days(len(market) - base.start)
        cache = resources.cache
        data = Dataset.of({name: base}, self.features, request.levels, next_day=True, cache=cache)
        train = data.before(start)
        forecast = fit_and_predict(
            self.spec, train, data, start, seed=schedule.seed, audited=resources.audit, cache=cache
        )[name]
        assert isinstance(forecast, Forecast)
        return forecast

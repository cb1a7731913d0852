"""The Lightning data module: batches of a Dataset, and of simulated markets beside it."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Generator, Tensor

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.memory import take
from dlrisk.network.architectures.bodies import Mlp
from dlrisk.network.architectures.context import Vocabulary, mark_of
from dlrisk.network.architectures.ensemble import Architecture
from dlrisk.network.settings import NetworkSettings
from dlrisk.network.training.devices import require_memory
from dlrisk.network.training.samples import Batch, Samples, joined, last_day_seen
from dlrisk.network.training.simulated import NotSimulatedError, simulated_samples, size_needed
from dlrisk.network.training.splits import Split, require_history, validation_split
from dlrisk.network.training.variety import input_spec

logger = logging.getLogger(__name__)

_BATCHES_PER_EPOCH = 32
_BATCH_SIZES = (64, 2048)
_FEWEST_SEQUENCES = 8  # in a batch, since the days of one sequence are much alike
_VALIDATION_BATCH = 1024
_VALIDATION_DAYS = 2**15  # in a batch of long sequences
_ROWS_STANDARDISED, _ROWS_AT_ONCE = 500_000, 50_000


def seed_of(*keys: int) -> int:
    """A seed that depends on these numbers alone, so that a resumed training draws the same."""
    return int(np.random.SeedSequence(keys).generate_state(1)[0])


class RiskDataModule(LightningDataModule):
    """A Dataset's batches for a `RiskModule`, whose `days`, `batch_size` and so on it follows.

    Under DDP the processes share each training batch, and each validates on every row.

    Args:
        train: The rows to learn from.
        validation: The rows to validate on. None takes the last `network.validation` of `train`.
        test: The rows for `Trainer.test` and `Trainer.predict`. None takes those of `train`.
        variety: Whether to show the series also with fewer base models, at longer horizons and
            without bars, as `pretrain` does.

    Examples:
        >>> train, test = dlrisk.dataset(returns, models=[]).split("2015")
        >>> data = dlrisk.RiskDataModule(train, test=test)
    """

    def __init__(
        self,
        train: Dataset,
        validation: Dataset | None = None,
        test: Dataset | None = None,
        *,
        variety: bool = False,
    ) -> None:
        super().__init__()
        for given in (train, *(each for each in (validation, test) if each is not None)):
            if not isinstance(given, Dataset):
                raise DlriskError(
                    f"RiskDataModule takes what dlrisk.dataset gives, not a {type(given).__name__}."
                )
        self.train, self.validation, self.test = train, validation, test or train
        self.variety, self.notice = variety, ""
        self._settings: NetworkSettings | None = None
        self._real: Samples
        self._design: object = None
        self._sources: list[Samples] = []

    def prepare(self, settings: NetworkSettings) -> Samples:
        """Choose the real rows to train and validate on, and compute their features."""
        if settings == self._settings:
            return self._real
        train, self._settings = self.train.before(None), settings
        self._varied = self.variety and not settings.tied_to_models
        shares = (
            settings if self.validation is None else settings.model_copy(update={"validation": 0})
        )
        self.splits = validation_split(train, shares)
        require_history(
            settings, max(len(each.base.market) + 1 - each.base.start for each in self.splits)
        )
        bases = [split.base for split in self.splits]
        self.seed, self.feed = bases[0].schedule.seed, input_spec(bases, settings, self._varied)
        self._design = None
        if self._varied and settings.simulated < 1:
            self._real = Samples.with_variety(train, self.splits, settings, self.seed)
        else:
            self._real = Samples.of(train, self.splits)
        return self._real

    def attach(self, network: Architecture, levels: tuple[float, ...]) -> None:
        """Make what depends on the network: simulated rows, contexts, and the batches' sizes."""
        settings, models = network.settings, network.models_read(training=True)
        real = self.prepare(settings)
        _require_features(network, self.train)
        levels = context_levels(network, levels)
        if self._design == (design := (network.names, models, levels, network.every_day)):
            return
        self._every_day = network.every_day
        rows = len(real.training) if real.chances is None else int(real.chances.sum())
        simulated = self._simulated(settings, rows, models, levels)
        share = self.simulated = settings.simulated if simulated else 0.0
        self._sources = [simulated] if simulated else []
        if share < 1:
            self._sources.insert(0, self._with_context(real, network, models, levels))
        self._checked = self._sources[0]
        if self.validation is not None:
            _require_features(network, self.validation)
            self._checked = self._with_context(
                _all_rows(self.validation.before(None)), network, models, levels
            )
        self._plan(settings, len(self._sources[0].training) if share == 1 else rows / (1 - share))
        states = 1 if isinstance(network.body, Mlp) else settings.history
        require_memory(settings, self._sequences, len(network.centre), states)
        self._design = design

    @property
    def names(self) -> Vocabulary:
        """Those of the training rows, for a network that is to learn from them."""
        first, real = self.splits[0].base, self._settings and self._settings.simulated < 1
        models = first.labels or [spec.label for spec in first.specs if not spec.is_combination]
        seen = [split for split in self.splits if real and split.bounds[1] > split.bounds[0]]
        marks = {split.base.series: mark_of(split.base, split.end) for split in seen}
        classes = dict.fromkeys(split.base.kind for split in seen if split.base.kind)
        return Vocabulary(tuple(marks), tuple(classes), tuple(models), tuple(marks.values()))

    @property
    def data_end(self) -> date | int | None:
        """The last day that training or validation sees. None if they see no real one."""
        checked = [] if self.validation is None else whole_splits(self.validation.before(None))
        seen = checked if self.simulated == 1 else [*self.splits, *checked]
        return last_day_seen(seen) if seen else None

    @property
    def training_days(self) -> int:
        """The number of training rows, less the simulated ones if there are others."""
        return len(self._sources[0].training)

    def training_features(self) -> Iterator[Tensor]:
        """An even sample of the training rows, with its share of simulated ones, in chunks."""
        first = self._sources[0].training
        count = len(first := first[:: len(first) // _ROWS_STANDARDISED + 1])
        chosen = [first]
        for samples in self._sources[1:]:
            wanted = min(round(count * self.simulated / (1 - self.simulated)), _ROWS_STANDARDISED)
            places = np.linspace(0, len(samples.training) - 1, wanted).astype(int)
            chosen.append(samples.training[places])
        for samples, rows in zip(self._sources, chosen, strict=True):
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                values = take(samples.table.values, rows[start : start + _ROWS_AT_ONCE])
                yield torch.from_numpy(values).float()

    def setup(self, stage: str) -> None:
        module = self._module()
        if stage in ("fit", "validate"):
            self.attach(module.network, module.levels)

    def train_dataloader(self) -> "_Loader":
        self.setup("fit")
        return _Loader(self._shuffled, self._batches)

    def val_dataloader(self) -> Any:
        self.setup("validate")
        samples, days = self._checked, self._module().settings.history
        # Sequences overlap by half, so that each scored day has at least half its history.
        rows, scored = samples.validation, math.ceil(days / 2) * self._every_day
        if scored and len(rows):
            segments = samples.table.segment_of(rows)
            lasts = np.zeros(len(samples.table.starts), np.int64)
            np.maximum.at(lasts, segments, rows)
            rows = rows[(lasts[segments] - rows) % scored == 0]
        return self._in_order(samples, rows, days, scored) if len(rows) else []

    def test_dataloader(self) -> "_Loader":
        return self._each_row(self.test.before(None), training=True)

    def predict_dataloader(self) -> "_Loader":
        return self._each_row(self.test, training=False)

    def _module(self) -> Any:
        module = self.trainer and self.trainer.lightning_module
        if not isinstance(getattr(module, "network", None), Architecture):
            raise DlriskError(
                "A RiskDataModule serves a Trainer with a RiskModule. For a module or a loop of "
                "your own, give data.torch() to a DataLoader."
            )
        return module

    def _simulated(
        self, settings: NetworkSettings, rows: int, models: tuple[str, ...], levels: Any
    ) -> Samples | None:
        if not (share := settings.simulated):
            return None
        draws = min(rows * share / max(1 - share, 1e-9), share * (settings.epoch_size or math.inf))
        size = size_needed(settings, round(draws * settings.epochs), len(self.splits))
        try:
            made = simulated_samples(self.train, settings, self.feed, size, self._varied, models)
            specs = self.splits[0].base.specs
            return made.with_risks(models, levels, settings, self.train.source.cache, specs)
        except DlriskError as error:
            if share == 1 or not (models or isinstance(error, NotSimulatedError)):
                raise DlriskError(
                    f"Markets cannot be simulated: {error}. Set network.simulated=0."
                ) from error
            self.notice = (
                f"{settings.title} is trained without simulated markets, since "
                f"{str(error).rstrip('.')}. network.simulated=0 leaves out this notice."
            )
            logger.warning(self.notice)
            return None

    def _with_context(
        self, samples: Samples, network: Architecture, models: tuple[str, ...], levels: Any
    ) -> Samples:
        if not network.takes_context(training=True):
            return samples
        ids = [network.names.ids(each.base) for each in samples.segments]
        samples = samples.with_risks(models, levels, network.settings, self.train.source.cache)
        return replace(samples, ids=np.array(ids, np.int64))

    def _plan(self, settings: NetworkSettings, rows: float) -> None:
        """An epoch has a target for each row, or `epoch_size` of them."""
        targets = min(round(rows), settings.epoch_size or round(rows))
        size = int(np.clip(targets // _BATCHES_PER_EPOCH, *_BATCH_SIZES))
        days = settings.history if self._every_day else 1
        self._sequences = settings.batch_size or max(math.ceil(size / days), _FEWEST_SEQUENCES)
        self._batches, drawn = math.ceil(targets / self._sequences / days), targets
        if self._every_day:  # with few rows the sequences overlap, or there would be few steps
            fewest = min(_BATCHES_PER_EPOCH, math.ceil(targets / (settings.batch_size or size)))
            self._batches = max(self._batches, fewest)
            drawn = self._batches * self._sequences
        simulated = round(drawn * self.simulated)
        self._drawn = [drawn] if len(self._sources) == 1 else [drawn - simulated, simulated]

    def _shuffled(self) -> Iterator[Batch]:
        trainer, module = self.trainer, self._module()
        assert trainer is not None
        rng = Generator().manual_seed(seed_of(module.seed, trainer.current_epoch))
        days, streams = module.settings.history, []
        for number, (samples, count) in enumerate(zip(self._sources, self._drawn, strict=True)):
            samples.move_to(trainer.strategy.root_device)
            # The longer batches of the second source go last, so that no batch is empty.
            plan = np.array_split(_draw(samples, count, rng), self._batches)[:: 1 - 2 * number]
            own = [
                rows[trainer.global_rank % max(len(rows), 1) :: trainer.world_size] for rows in plan
            ]
            streams.append(samples.batches(own, days, days * self._every_day))
        yield from map(joined, zip(*streams, strict=True))  # lazily, once the epoch has begun

    def _each_row(self, data: Dataset, training: bool) -> "_Loader":
        module = self._module()
        network, samples = module.network, _all_rows(data)
        _require_features(network, data)
        if network.takes_context(training):
            ids = [network.names.ids(each.base) for each in samples.segments]
            levels = context_levels(network, module.levels)
            samples = samples.with_risks(module.models, levels, network.settings, data.source.cache)
            samples.ids = np.array(ids, np.int64)
        return self._in_order(samples, samples.validation, network.settings.history)

    def _in_order(self, samples: Samples, rows: IntArray, days: int, scored: int = 0) -> "_Loader":
        size = min(_VALIDATION_BATCH, max(_VALIDATION_DAYS // days, 1))
        plan = np.split(rows, range(size, len(rows), size))
        return _Loader(lambda: samples.batches(plan, days, scored, validating=True), len(plan))


class _Loader:
    """torch's DataLoader would fetch row by row, and draw from the global generator."""

    def __init__(self, batches: Callable[[], Iterator[Batch]], count: int) -> None:
        self.batches, self.count = batches, count

    def __iter__(self) -> Iterator[Batch]:
        return self.batches()

    def __len__(self) -> int:
        return self.count


def context_levels(network: Architecture, levels: tuple[float, ...]) -> tuple[float, ...]:
    """Those at which a batch holds the base models' forecasts."""
    return tuple(sorted({*network.head.levels, *levels}))


def whole_splits(data: Dataset) -> list[Split]:
    """All of a Dataset's rows, as rows to validate on."""
    return [
        Split(name, base, span.end, (span.rows.start, span.rows.start, span.rows.stop))
        for name, base, span in data.items()
    ]


def _all_rows(data: Dataset) -> Samples:
    return Samples.of(data, whole_splits(data))


def _require_features(network: Architecture, data: Dataset) -> None:
    own, theirs = network.settings.features, data.source.settings
    chosen = [
        (
            list(each.groups),
            [part.label for part in each.own_groups],
            each.lookback,
            each.measured_in,
        )
        for each in (own, theirs)
    ]
    if chosen[0] != chosen[1]:
        raise DlriskError(
            f"The network reads {', '.join(map(str, own.inputs))} with lookback={own.lookback} in "
            f"reference={own.measured_in}, and this Dataset has other features. Build it alike, "
            "with base models if the inputs read them."
        )


def _draw(samples: Samples, count: int, rng: Generator) -> IntArray:
    """Training rows in a random order, each by its chance, and none again before all the others."""
    rows, parts = samples.training, []
    if samples.chances is not None and count <= len(rows):
        keys = torch.rand(len(rows), generator=rng).div_(samples.chances)
        rows = rows[keys.topk(count, largest=False, sorted=False).indices.sort().values.numpy()]
    for wanted in range(count, 0, -len(rows)) if count else ():
        parts.append(rows[torch.randperm(len(rows), generator=rng)[:wanted].numpy()])
    return np.concatenate(parts) if parts else rows[:0]

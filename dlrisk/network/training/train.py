"""Training a network on one series or on many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.plugins import place_of
from dlrisk.datasets.dataset import Dataset
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.dry_run import require_same_when_loaded
from dlrisk.network.settings import NetworkSettings, TrainerSettings
from dlrisk.network.trained import Network
from dlrisk.network.training.datamodule import RiskDataModule
from dlrisk.network.training.devices import accelerator
from dlrisk.network.training.fitting import fit
from dlrisk.network.training.history import History
from dlrisk.network.training.module import RiskModule, untrained_network
from dlrisk.network.training.splits import validation_split
from dlrisk.runtime.cache_keys import cache_key
from dlrisk.runtime.progress import progress


class DivergedError(DlriskError):
    """Training reached a loss or a weight that is not finite."""


@dataclass(frozen=True)
class Training:
    """A finished training.

    `score` is the mean FZ0 of the kept weights over the validation days and the levels, in the
    unit of the returns and before the online correction. It compares any settings that share
    `validation`, `holdout` and `span`. Without validation days it is NaN.
    """

    network: Network
    score: float
    kept_epoch: int  # 0 where fine-tuning did not improve on the starting weights
    days: int  # trained on, over all series
    device: str
    notice: str = ""  # why there were no simulated rows, though the settings ask for them

    @property
    def history(self) -> pd.DataFrame:
        """The losses by member and epoch."""
        return self.network.stages[0].history


def train(
    bases: Sequence[BaseForecasts],
    levels: tuple[float, ...],
    settings: NetworkSettings,
    trainer: TrainerSettings,
    *,
    before: int | date | None = None,
    start_from: Network | None = None,
    variety: bool = False,
    folder: Path | None = None,
    on_epoch: Callable[[int, float], None] | None = None,
    cache: Path | None = None,
) -> Training:
    """Train on the returns before a position or a date, from new weights or from `start_from`.

    With `variety` it also learns other line-ups and horizons, and closes without bars. `on_epoch`
    gets each epoch's number and score, and may raise to end the training. Logs and a checkpoint go
    under `folder`, and the same call resumes from there. `cache` keeps features and simulations.
    """
    if start_from and not settings.head_entry.any_level:
        levels = start_from.levels
    rows = Dataset.of(bases, settings.features, levels, cache=cache).before(before)
    if settings.measured_in == "fixed":
        rows.source.unit = start_from.stages[-1].unit if start_from else _deviation(rows, settings)
    data, seed = RiskDataModule(rows, variety=variety), bases[0].schedule.seed
    network = untrained_network(data, settings, seed, start_from)
    module = RiskModule(network, seed)
    name = _name(data, module, trainer) if folder else "training"

    with progress(f"Training {settings.title}", settings.epochs) as advance:

        def after_epoch(history: History) -> None:
            advance()
            if on_epoch:
                on_epoch(history.epochs_done, float(history.scores[history.epochs_done]))

        history = fit(module, data, trainer, folder, name, after_epoch)
    if history.diverged:
        own = " or ".join(f"{part.label}{place_of(part.load())}" for part in settings.own_parts)
        raise DivergedError(
            f"Training diverged in epoch {history.epochs_done}: its loss is not finite. "
            f"Set network.learning_rate below {settings.learning_rate:g}"
            + (f", or look for a NaN in {own}." if own else ".")
        )
    kept = module.network.eval().requires_grad_(False)
    kept.load_state_dict(history.kept)
    require_same_when_loaded(kept, levels)
    stage = replace(
        network.stages[0], weights=dict(kept.state_dict()), history=history.table(), module=kept
    )
    return Training(
        replace(network, stages=(stage,)),
        float(history.scores[history.kept_epoch]),
        history.kept_epoch,
        data.training_days,
        accelerator(trainer),
        data.notice,
    )


def _name(data: RiskDataModule, module: RiskModule, trainer: TrainerSettings) -> str:
    """Equal for two trainings of the same data, settings and code, so that one may resume."""
    series = [
        (
            split.base.market.fingerprint,
            tuple(split.base.specs),
            split.base.schedule,
            split.base.series,
            split.base.kind,
            split.bounds,
        )
        for split in data.splits
    ]
    # The starting weights include the features' means and deviations.
    weights = [each.numpy() for each in module.network.state_dict().values()]
    lightning = TrainerSettings(precision=trainer.precision, callbacks=trainer.callbacks)
    recipe = module.settings, lightning, module.levels, module.seed, data.variety
    return cache_key("network", recipe, series, weights).digest[:12]


def _deviation(rows: Dataset, settings: NetworkSettings) -> float:
    splits = validation_split(rows, settings)
    returns = [split.base.returns.to_numpy()[split.base.start + split.training] for split in splits]
    return float(np.concatenate(returns).std()) or 1.0

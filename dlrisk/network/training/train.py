"""Training a network on one series or on many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.hashing import content_hash, source_hash
from dlrisk.core.plugins import as_part, place_of
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.network.architectures.ensemble import Architecture, build_architecture
from dlrisk.network.settings import NetworkSettings, TrainerSettings
from dlrisk.network.trained import Network, Stage
from dlrisk.network.training.datamodule import SeriesData
from dlrisk.network.training.dataset import Dataset, build_dataset
from dlrisk.network.training.devices import accelerator
from dlrisk.network.training.fitting import fit
from dlrisk.network.training.module import RiskModule
from dlrisk.network.training.samples import Split, split_in_time
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import code_hash, given_objects

_MOST_ROWS_STANDARDISED = 500_000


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
) -> Training:
    """Train on the returns before a position or a date, from new weights or from `start_from`.

    With `variety` it also learns other line-ups and horizons, and closes without bars. `on_epoch`
    gets each epoch's number and score, and may raise to end the training. Logs and a checkpoint go
    under `folder`, and the same call resumes from there.
    """
    splits, seed = split_in_time(bases, settings, before), bases[0].schedule.seed
    first = start_from.stages[-1] if start_from else None
    unit = first.unit if first else _deviation(splits)
    if start_from and not settings.head_entry.any_level:
        levels = start_from.levels
    dataset = build_dataset(splits, settings, levels, unit, variety)
    network, shape = _starting_network(dataset, settings, levels, seed, start_from)
    module, data = RiskModule(network, levels, seed), SeriesData(dataset, settings, seed)
    name = _name(dataset, network, trainer, levels, seed) if folder else "training"

    with progress(f"Training {settings.name}", settings.epochs) as advance:

        def after_epoch() -> None:
            advance()
            if on_epoch:
                epoch = int(module.epochs_done)
                on_epoch(epoch, float(module.validation_scores[epoch]))

        fit(module, data, trainer, folder, name, after_epoch)
    if module.diverged:
        own = " or ".join(f"{part.label}{place_of(part.load())}" for part in settings.own_parts)
        raise DivergedError(
            f"Training diverged in epoch {int(module.epochs_done)}: its loss is not finite. "
            f"Set network.learning_rate below {settings.learning_rate:g}"
            + (f", or look for a NaN in {own}." if own else ".")
        )
    kept = module.kept.eval()
    stage = Stage(dict(kept.state_dict()), _data_end(splits, first), unit, _history(module), kept)
    began_from = start_from.shipped if start_from else None
    return Training(
        Network(settings, dataset.feed, levels, (stage,), shape, began_from),
        float(module.validation_scores[module.kept_epoch]),
        int(module.kept_epoch),
        len(dataset.training),
        accelerator(trainer),
    )


def _starting_network(
    dataset: Dataset,
    settings: NetworkSettings,
    levels: tuple[float, ...],
    seed: int,
    start_from: Network | None,
) -> tuple[Architecture, tuple[int, int, int]]:
    """Inputs that the starting weights never had are added with no effect, to be learnt."""
    features, known = dataset.samples.values.shape[1], start_from.shape[0] if start_from else 0
    added = features - known + start_from.shape[2] if start_from else 0
    had = start_from.feed.covariates if start_from and start_from.settings.own_groups else None
    if had not in (None, dataset.feed.covariates):
        raise DlriskError("Covariates cannot join a network with your own inputs. Train it anew.")
    shape = (features, dataset.anchors, added)
    network = build_architecture(settings, shape, levels, seed)
    if features > known:
        rows = dataset.training[:: len(dataset.training) // _MOST_ROWS_STANDARDISED + 1]
        network.standardise_on(dataset.samples.values[rows], dataset.own)
    if start_from:
        state = network.state_dict()
        for key, weights in start_from.stages[-1].weights.items():
            (state[key][: len(weights)] if weights.ndim else state[key]).copy_(weights)
    return network, shape


def _name(dataset: Dataset, network: Architecture, trainer: TrainerSettings, *deciding: Any) -> str:
    """Equal for two trainings of the same data, settings and code, so that one may resume."""
    samples, settings = dataset.samples, network.settings
    tensors = [samples.values, samples.targets, dataset.training, *network.state_dict().values()]
    attached = [as_part(each).target for each in trainer.callbacks]
    targets = [part.target for part in settings.own_parts] + attached
    code = (
        source_hash("network", "datasets"),
        code_hash(list(filter(None, targets)), given_objects(settings)),
    )
    lightning = trainer.precision, [str(each) for each in trainer.callbacks]
    arrays = [tensor.numpy() for tensor in tensors]
    return content_hash(settings, lightning, code, deciding, arrays)[:12]


def _deviation(splits: list[Split]) -> float:
    returns = [split.base.returns.to_numpy()[split.base.start + split.training] for split in splits]
    return float(np.concatenate(returns).std()) or 1.0


def _data_end(splits: list[Split], start_from: Stage | None) -> date | int:
    if any(split.base.dates is None for split in splits):
        return max(split.end for split in splits)
    ends = [split.base.returns.index[split.end - 1].date() for split in splits]
    if start_from and isinstance(start_from.data_end, date):
        ends.append(start_from.data_end)
    return max(ends)


def _history(module: RiskModule) -> pd.DataFrame:
    epochs = slice(1, int(module.epochs_done) + 1)
    losses = module.train_losses[epochs].T.double().numpy()
    member, epoch = np.indices(losses.shape) + 1
    return pd.DataFrame(
        {
            "member": member.ravel(),
            "epoch": epoch.ravel(),
            "train_loss": losses.ravel(),
            "validation_loss": module.validation_losses[epochs].T.double().numpy().ravel(),
        }
    )

"""The callback that keeps a training's history and best weights, and that ends it."""

import io
import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from lightning import Trainer
from lightning.pytorch.callbacks import Checkpoint, StochasticWeightAveraging
from lightning.pytorch.plugins.io import TorchCheckpointIO
from torch import Tensor

from dlrisk.network.settings import NetworkSettings
from dlrisk.network.training.module import HISTORY_COLUMNS
from dlrisk.storage.files import atomic_path

logger = logging.getLogger(__name__)

_MOST_CHECKPOINTS = 25  # in one training; writing one takes longer than a short epoch
_STATE = ("epochs_done", "kept_epoch", "kept", "losses", "scores", "diverged", "finished")


class History(Checkpoint):
    """Row e of `losses` is after e epochs. Fine-tuning keeps row 0 if no epoch improves on it.

    Its state goes into the checkpoints, so it survives a resumption and comes back from DDP's
    processes. As a Checkpoint, it is called after the module and all other callbacks.
    """

    def __init__(self, settings: NetworkSettings, members: int) -> None:
        self.epochs, self.patience = settings.epochs, settings.patience
        self.validates, self.finetunes = bool(settings.validation), settings.finetune
        self.epochs_done = self.kept_epoch = 0
        self.kept: dict[str, Tensor] = {}  # the weights to forecast with
        self.losses = torch.full((2, self.epochs + 1, members), math.nan)  # training, validation
        self.scores = torch.full((self.epochs + 1,), math.nan)  # FZ0 in the unit of the returns
        self.diverged = self.finished = False
        self.checkpoint: Path | None = None
        self.after_epoch: Callable[[], None] | None = None

    def table(self) -> pd.DataFrame:
        """The losses by member and epoch. Fine-tuning has an epoch 0, which it must improve on."""
        first = 0 if self.finetunes else 1
        losses = self.losses[:, first : self.epochs_done + 1].transpose(1, 2).double().numpy()
        member, epoch = np.indices(losses.shape[1:])
        columns = [member + 1, epoch + first, *losses]
        return pd.DataFrame(
            {name: each.ravel() for name, each in zip(HISTORY_COLUMNS, columns, strict=True)}
        )

    def restore(self) -> bool:
        """Take up the state in the checkpoint, if there is a sound one."""
        if self.checkpoint is None or not self.checkpoint.is_file():
            return False
        try:
            stored = AtomicCheckpoints().load_checkpoint(self.checkpoint)
            self.load_state_dict(stored["callbacks"][self.state_key])
        except Exception:  # damage shows as many kinds of error, and each has the same cure
            logger.warning(
                "The checkpoint %s is damaged; that training starts again.", self.checkpoint
            )
            return False
        return True

    def state_dict(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _STATE}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update({key: state_dict[key] for key in _STATE})

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, index: int) -> None:
        # The dropout of plain modules draws from torch's global generator.
        _global_generator(module.device).manual_seed(module.step_seed(index))

    def on_validation_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._validated = _weights(module)  # weight averaging shows its weights only now

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        epoch = 0 if trainer.sanity_checking else trainer.current_epoch + 1
        means = module.epoch_means["val"].cpu()
        self.losses[1, epoch], self.scores[epoch] = means[:-1], means[-1]
        if not epoch and self.finetunes:
            self.kept = self._validated

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        epoch = self.epochs_done = trainer.current_epoch + 1
        if epoch > self.epochs:  # stochastic weight averaging adds one, for batch normalisation
            self.epochs_done = self.epochs
            return
        self.losses[0, epoch] = module.epoch_means["train"].cpu()
        training, validation = self.losses.mean(2)
        if not self._selects(trainer):
            self.kept_epoch = epoch
        elif not self.kept or validation[epoch] < validation[self.kept_epoch]:
            self.kept_epoch, self.kept = epoch, self._validated
        metrics = {"epoch": epoch, "train_loss": float(training[epoch])}
        if self.validates:
            metrics["validation_loss"] = float(validation[epoch])
            metrics["validation_fz0"] = float(self.scores[epoch])
        for each in trainer.loggers:
            each.log_metrics(metrics, step=trainer.global_step)
        checked = [self.losses[: 1 + self.validates, epoch], *module.parameters()]
        self.diverged = not all(values.isfinite().all() for values in checked)
        waited = epoch - self.kept_epoch
        trainer.should_stop |= self.diverged or waited >= (self.patience or math.inf)
        is_due = epoch % math.ceil(self.epochs / _MOST_CHECKPOINTS) == 0 and epoch < self.epochs
        if self.checkpoint and is_due and not trainer.should_stop:
            for each in trainer.loggers:
                each.save()
            trainer.save_checkpoint(self.checkpoint)
        if self.after_epoch and not self.diverged:
            self.after_epoch()

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        if not self._selects(trainer):
            self.kept = _weights(module)
        self.finished = True
        if self.checkpoint:
            state = {"callbacks": {self.state_key: self.state_dict()}}
            trainer.strategy.save_checkpoint(state, self.checkpoint)

    def _selects(self, trainer: Trainer) -> bool:
        """Stochastic weight averaging shows its weights only at the end, and those are kept."""
        late = any(isinstance(each, StochasticWeightAveraging) for each in trainer.callbacks)  # type: ignore[attr-defined]
        return self.validates and bool(self.patience or self.finetunes) and not late


class AtomicCheckpoints(TorchCheckpointIO):
    """Checkpoints that are whole or absent, and that are read without unpickling."""

    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        torch.save(checkpoint, buffer := io.BytesIO())  # torch would hide a full disk
        with atomic_path(Path(path)) as temporary:
            temporary.write_bytes(buffer.getbuffer())

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        return torch.load(path, map_location="cpu", weights_only=True)


def _weights(module: Any) -> dict[str, Tensor]:
    return {key: each.to("cpu", copy=True) for key, each in module.network.state_dict().items()}


def _global_generator(device: torch.device) -> Any:
    if device.type == "cuda":
        return torch.cuda.default_generators[device.index]
    return torch.mps if device.type == "mps" else torch.default_generator

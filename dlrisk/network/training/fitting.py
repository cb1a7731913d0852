"""Running Lightning's Trainer: quietly, resumably, and under DDP where asked."""

import io
import logging
import math
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import torch
from lightning import Trainer
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.plugins.io import TorchCheckpointIO
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from dlrisk.core.plugins import blamed_on
from dlrisk.network.settings import TrainerSettings
from dlrisk.network.training.attachments import callbacks_of, closing_runs, loggers_of
from dlrisk.network.training.datamodule import SeriesData
from dlrisk.network.training.devices import accelerator, cpu_threads
from dlrisk.network.training.module import RiskModule
from dlrisk.storage.files import atomic_path

logger = logging.getLogger(__name__)

_MOST_CHECKPOINTS = 25  # in one training; writing one takes longer than a short epoch
_CHATTY_LOGGERS = ("lightning", "lightning.pytorch", "lightning.fabric", "mlflow")


def fit(
    module: RiskModule,
    data: SeriesData,
    settings: TrainerSettings,
    folder: Path | None,
    name: str,
    after_epoch: Callable[[], None],
) -> None:
    """Train `module` in place, with logs and a checkpoint under `folder` if there is one.

    `name` stands for the data and settings: only a checkpoint of that name is resumed. Under DDP
    the epochs run in other processes, so `after_epoch` is not called.
    """
    checkpoint = folder / "checkpoints" / f"{name}.ckpt" if folder else None
    resumed = checkpoint is not None and _restore(module, checkpoint)
    if resumed and module.finished:
        return
    if resumed:
        logger.info("Resuming the training after epoch %d.", int(module.epochs_done))
    distributed = settings.processes > 1
    device, values = accelerator(settings), module.settings.plain()
    logs = folder / "logs" if folder else Path("lightning_logs")  # as Lightning names it
    gpus = range(settings.devices) if device == "cuda" else []
    with _quiet(), cpu_threads(settings.threads), torch.random.fork_rng(gpus):
        loggers = loggers_of(settings, logs, name, values, csv=folder is not None)
        trainer = Trainer(
            accelerator=device,
            devices=settings.devices,
            num_nodes=settings.nodes,
            precision=cast(Any, settings.precision),
            strategy=_SpawnedDDP(settings.threads) if distributed else "auto",
            plugins=[_AtomicCheckpoints(), LightningEnvironment()],
            callbacks=[
                *(callbacks := callbacks_of(settings)),
                _EpochEnd(checkpoint, None if distributed else after_epoch),
            ],
            logger=loggers or False,
            default_root_dir=logs,
            max_epochs=module.settings.epochs,
            limit_val_batches=1.0 if module.settings.validation else 0,
            num_sanity_val_steps=-1,  # scores the starting weights
            use_distributed_sampler=False,
            enable_progress_bar=any(isinstance(each, ProgressBar) for each in callbacks),
            enable_model_summary=False,
        )
        with _interruptible(trainer), _explained(settings), closing_runs(loggers, settings):
            trainer.fit(module, datamodule=data, ckpt_path=checkpoint if resumed else None)
    module.cpu().float()


@contextmanager
def _explained(settings: TrainerSettings) -> Iterator[None]:
    """What a user's callback raises is their mistake, but a pruned trial must pass as it is."""
    try:
        yield
    except (MisconfigurationException, RuntimeError) as error:
        if not (settings.callbacks or isinstance(error, MisconfigurationException)):
            raise
        with blamed_on("Training"):
            raise


def _restore(module: RiskModule, checkpoint: Path) -> bool:
    if not checkpoint.is_file():
        return False
    try:
        state = _AtomicCheckpoints().load_checkpoint(checkpoint)["state_dict"]
    except Exception:  # damage shows as many kinds of error, and each has the same cure
        logger.warning("The checkpoint %s is damaged; that training starts again.", checkpoint)
        return False
    module.load_state_dict(state)
    return True


class _EpochEnd(Checkpoint):
    """As a Checkpoint, it is called after the module has closed its epoch."""

    def __init__(self, checkpoint: Path | None, after_epoch: Callable[[], None] | None) -> None:
        self.checkpoint, self.after_epoch = checkpoint, after_epoch

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        every = math.ceil(module.settings.epochs / _MOST_CHECKPOINTS)
        module.stopped.fill_(trainer.should_stop)
        if self.checkpoint and (module.finished or module.epochs_done % every == 0):
            for each in trainer.loggers:
                each.save()
            trainer.save_checkpoint(self.checkpoint)
        if self.after_epoch and not module.diverged:
            self.after_epoch()


class _AtomicCheckpoints(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        torch.save(checkpoint, buffer := io.BytesIO())  # torch would hide a full disk
        with atomic_path(Path(path)) as temporary:
            temporary.write_bytes(buffer.getbuffer())

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        return torch.load(path, map_location="cpu", weights_only=True)


class _SpawnedDDP(DDPStrategy):
    """Spawned, since Lightning's default would run the whole command again in each process."""

    def __init__(self, threads: int) -> None:
        super().__init__(start_method="spawn", broadcast_buffers=False)
        self.threads = threads

    def setup_environment(self) -> None:
        _silence()
        torch.set_num_threads(self.threads)
        super().setup_environment()

    def save_checkpoint(self, checkpoint: Any, filepath: Any, storage_options: Any = None) -> None:
        if self.local_rank == 0:  # on every machine, since they need not share a disk
            self.checkpoint_io.save_checkpoint(checkpoint, filepath)


def _silence() -> None:
    warnings.simplefilter("ignore")
    for name in _CHATTY_LOGGERS:
        logging.getLogger(name).setLevel(logging.ERROR)


@contextmanager
def _quiet() -> Iterator[None]:
    levels = {name: logging.getLogger(name).level for name in _CHATTY_LOGGERS}
    try:
        with warnings.catch_warnings():
            _silence()
            yield
    finally:
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)


@contextmanager
def _interruptible(trainer: Trainer) -> Iterator[None]:
    """Lightning turns Ctrl+C into an exit and ignores the next one, and exits with 0 on SIGTERM."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit:
        if trainer.received_sigterm:
            raise SystemExit(128 + signal.SIGTERM) from None
        signal.signal(signal.SIGINT, handler)
        raise KeyboardInterrupt from None

"""Running Lightning's Trainer: quietly, resumably, and under DDP where asked."""

import logging
import signal
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

import torch
from lightning import Trainer
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from dlrisk.core.plugins import blamed_on, importing_from
from dlrisk.network.settings import TrainerSettings
from dlrisk.network.training.attachments import callbacks_of, open_loggers
from dlrisk.network.training.datamodule import RiskDataModule
from dlrisk.network.training.devices import accelerator, cpu_threads
from dlrisk.network.training.history import AtomicCheckpoints, History
from dlrisk.network.training.module import RiskModule

logger = logging.getLogger(__name__)

_CHATTY_LOGGERS = ("lightning", "lightning.pytorch", "lightning.fabric", "mlflow")


def fit(
    module: RiskModule,
    data: RiskDataModule,
    settings: TrainerSettings,
    folder: Path | None,
    name: str,
    after_epoch: Callable[[History], None],
) -> History:
    """Train `module`, with logs and a checkpoint under `folder` if there is one.

    `name` stands for the data and settings: only a checkpoint of that name is resumed. Under DDP
    the epochs run in other processes, so `after_epoch` is not called.
    """
    history, network = History(module.settings, module.network.members), module.settings
    history.checkpoint = folder / "checkpoints" / f"{name}.ckpt" if folder else None
    if resumed := history.restore():
        if history.finished:
            return history
        logger.info("Resuming the training after epoch %d.", history.epochs_done)
    distributed, device = settings.processes > 1, accelerator(settings)
    logs = folder / "logs" if folder else Path("lightning_logs")  # as Lightning names it
    gpus = range(settings.devices) if device == "cuda" else []
    module.logs_to_loggers = False
    # Once it has freed so large a block, glibc keeps a step's memory and maps none anew.
    torch.empty(31 * 2**20, dtype=torch.uint8)
    with _quiet(), cpu_threads(settings.threads), torch.random.fork_rng(gpus), ExitStack() as stack:
        if not distributed:
            history.after_epoch = lambda: after_epoch(history)
        else:
            stack.enter_context(importing_from(Path.cwd()))  # the processes import users' parts
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            history.checkpoint = history.checkpoint or scratch / "history.ckpt"
        opened = open_loggers(settings, logs, name, network.plain(), csv=folder is not None)
        loggers, callbacks = stack.enter_context(opened), callbacks_of(settings)
        trainer = Trainer(
            accelerator=device,
            devices=settings.devices,
            num_nodes=settings.nodes,
            precision=cast(Any, settings.precision),
            strategy=_SpawnedDDP(settings.threads) if distributed else "auto",
            plugins=[AtomicCheckpoints(), LightningEnvironment()],
            callbacks=[*callbacks, history],
            logger=loggers or False,
            default_root_dir=logs,
            max_epochs=network.epochs,
            limit_val_batches=1.0 if network.validation else 0,
            num_sanity_val_steps=-1 if network.finetune else 0,  # scores the starting weights
            use_distributed_sampler=False,
            enable_progress_bar=any(isinstance(each, ProgressBar) for each in callbacks),
            enable_model_summary=False,
        )
        with _interruptible(trainer), _explained(settings):
            trainer.fit(module, datamodule=data, ckpt_path=history.checkpoint if resumed else None)
        if distributed:
            history.restore()
    module.cpu().float()
    return history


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

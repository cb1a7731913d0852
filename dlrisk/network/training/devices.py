"""The hardware that torch may use."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from dlrisk.core.errors import DlriskError
from dlrisk.network.settings import TrainerSettings


def accelerator(trainer: TrainerSettings) -> str:
    """Where training runs: "cpu", "cuda" or "mps". Asking for what is not there is an error.

    Apple's GPUs are untested, so `auto` never takes one.
    """
    gpus = torch.cuda.device_count() if torch.cuda.is_available() else 0
    if trainer.accelerator == "cpu" or (trainer.accelerator == "auto" and not gpus):
        return "cpu"
    kind = "cuda" if gpus else "mps"
    if not (gpus := gpus or int(torch.backends.mps.is_available())):
        raise DlriskError(
            f"trainer=gpu, but torch {torch.__version__} finds no GPU here. "
            "Use trainer=cpu, or install a build of torch for your GPU."
        )
    if trainer.devices > gpus:
        raise DlriskError(
            f"trainer.devices={trainer.devices}, but torch finds only {gpus} GPU. Lower it."
        )
    return kind


@contextmanager
def cpu_threads(count: int) -> Iterator[None]:
    """A fixed number of threads, which makes results the same on any number of cores."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)

"""The hardware that torch may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import torch

from dlrisk.core.errors import DlriskError
from dlrisk.network.settings import NetworkSettings, TrainerSettings

_SHARE_OF_GPU = 0.5  # that the data may take
_KEPT_PER_UNIT = 12  # about: the numbers that a layer keeps of each unit, for its gradient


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


def fits_on(device: torch.device, size: int) -> bool:
    """Whether so many bytes can stay on a device, and leave room for the training."""
    if device.type == "cuda":
        return size < _SHARE_OF_GPU * torch.cuda.mem_get_info(device)[0]
    if device.type == "mps":
        return size < _SHARE_OF_GPU * torch.mps.recommended_max_memory()
    return size < _SHARE_OF_GPU * total_memory()


def total_memory() -> float:
    """The bytes that this machine, or its container, has. It is infinite where that is unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii")))
    return min(limits)


def require_memory(settings: NetworkSettings, sequences: int, features: int, states: int) -> None:
    """Refuse a batch that cannot fit, where the body has so many `states` for each sequence."""
    activations = states * settings.members * settings.width * _KEPT_PER_UNIT
    size = 4 * sequences * (4 * settings.history * features + activations)
    if size > (total := total_memory()):
        raise DlriskError(
            f"A batch of {sequences:,} sequences of {settings.history:,} days needs about "
            f"{size / 1e9:,.1f} GB, and this machine has {total / 1e9:,.1f} GB. Lower "
            "network.batch_size or network.days."
        )


@contextmanager
def cpu_threads(count: int) -> Iterator[None]:
    """A fixed number of threads, which makes results the same on any number of cores."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)

"""Arrays that are too large for memory: kept in temporary files, and read through memory maps.

The files have no name, so the system removes them when the process ends, even if it is killed.
"""

import mmap
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.storage.cache import default_folder

IN_MEMORY = 96 * 2**20  # bytes; a larger array goes to a file
_maps: "weakref.WeakSet[mmap.mmap]" = weakref.WeakSet()


class RowWriter:
    """Collects rows into one array, which is memory-mapped and read-only if it grows large."""

    def __init__(self) -> None:
        self.rows = 0
        self._parts: list[np.ndarray] = []
        self._file: IO[bytes] | None = None
        self._bytes = 0

    def append(self, rows: np.ndarray) -> None:
        """Add rows of the same shape and type as the others."""
        self._like = rows[:0].copy()
        self._parts.append(np.ascontiguousarray(rows))
        self.rows, self._bytes = self.rows + len(rows), self._bytes + rows.nbytes
        if self._bytes > IN_MEMORY:
            self.write_out()

    def write_out(self) -> None:
        """Move the rows to the file. Writing reports a full disk, where a map would crash."""
        with _explaining_a_full_disk():
            self._file = self._file or tempfile.TemporaryFile(dir=scratch_folder())  # noqa: SIM115
            while self._parts:
                self._file.write(self._parts.pop(0).data)
            self._file.flush()

    def finish(self) -> np.ndarray:
        """All the rows."""
        if self._file is None:
            return np.concatenate(self._parts)
        self.write_out()
        with self._file:
            _maps.add(mapped := mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ))
        return np.ndarray((self.rows, *self._like.shape[1:]), self._like.dtype, mapped)


def is_mapped(array: np.ndarray) -> bool:
    """Whether an array, or the one that it is a view of, lies in a file."""
    return (
        is_mapped(array.base)
        if isinstance(array.base, np.ndarray)
        else type(array.base) is mmap.mmap
    )


def take(array: np.ndarray, rows: IntArray) -> np.ndarray:
    """`array[rows]`. A file is read in order, and little of it is in memory at a time."""
    if not is_mapped(array):
        return array.take(rows, axis=0)
    flat = rows.ravel()
    order = np.argsort(flat)
    taken = np.empty((len(flat), *array.shape[1:]), array.dtype)
    step = max(IN_MEMORY // 4 // array[0].nbytes, 1)
    for places in np.split(order, flat[order].searchsorted(np.arange(step, len(array), step))):
        if len(places):
            taken[places] = array.take(flat[places], axis=0)
            release_pages()
    return taken.reshape(*rows.shape, *array.shape[1:])


def release_pages() -> None:
    """Hand back what has been read of the files. The system may keep it in its own cache."""
    for mapped in list(_maps) if hasattr(mmap, "MADV_DONTNEED") else ():
        mapped.madvise(mmap.MADV_DONTNEED)


class MappedForecasts:
    """Collects many series' base forecasts, and moves them to files whenever they grow large."""

    def __init__(self) -> None:
        self.bases: dict[str, BaseForecasts] = {}
        self._waiting: list[str] = []
        self._bytes = 0

    def add(self, name: str, base: BaseForecasts) -> None:
        """Keep one series' forecasts, as `bases[name]`."""
        self.bases[name] = base
        self._waiting.append(name)
        self._bytes += sum(array.nbytes for array in _arrays(base))
        if self._bytes > IN_MEMORY // 2:
            self._write_out()

    def _write_out(self) -> None:
        arrays = [array for name in self._waiting for array in _arrays(self.bases[name])]
        writer = RowWriter()
        for array in arrays:
            writer.append(array.astype(float, copy=False).ravel())
        writer.write_out()
        pieces = iter(np.split(writer.finish(), np.cumsum([array.size for array in arrays])))
        for name in self._waiting:
            forecasts = {
                label: replace(
                    each,
                    var=next(pieces).reshape(each.var.shape),
                    es=next(pieces).reshape(each.es.shape),
                )
                for label, each in self.bases[name].forecasts.items()
            }
            self.bases[name] = replace(self.bases[name], forecasts=forecasts)
        self._waiting, self._bytes = [], 0


def scratch_folder() -> Path:
    """The cache's folder if it can be written to, since the usual one may itself be in memory."""
    with suppress(OSError):
        (folder := default_folder()).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return folder
    return Path(tempfile.gettempdir())


def require_room(size: int, what: str, cure: str) -> None:
    """Refuse an array of so many bytes that the disk cannot hold it."""
    if size > IN_MEMORY and size > (free := shutil.disk_usage(folder := scratch_folder()).free):
        raise DlriskError(
            f"{what} need about {size / 1e9:,.1f} GB of temporary files, and {folder} has "
            f"{free / 1e9:,.1f} GB free. {cure}, or set DLRISK_CACHE to a folder on a larger disk."
        )


def _arrays(base: BaseForecasts) -> list[np.ndarray]:
    return [array for each in base.forecasts.values() for array in (each.var, each.es)]


@contextmanager
def _explaining_a_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DlriskError(
            f"The training data could not be written to {scratch_folder()} ({error.strerror}). "
            "Make room there, or set DLRISK_CACHE to a folder on a larger disk."
        ) from error

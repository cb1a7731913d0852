"""The folder that a job writes to: claiming and locking it, and where the job works meanwhile."""

import errno
import logging
import os
import re
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from dlrisk.core.errors import DlriskError
from dlrisk.storage.files import write_text
from dlrisk.storage.layout import (
    BEGUN_IN,
    CONFIG,
    MANIFEST,
    PENDING,
    READY,
    SERIES,
    UNFINISHED,
    format_version,
    inner_results,
)
from dlrisk.storage.staging import CURE, finish_moving_in

LOCK = ".lock"
_ATTEMPTS = 20
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)

logger = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder, which is made if need be, and removed again if it stays empty."""
    path = folder / LOCK
    held = _take(path)
    try:
        with held:
            try:
                yield
            finally:
                # While it is held: a moment later, the file may be another job's lock.
                with suppress(OSError):
                    path.unlink()
    finally:
        with suppress(OSError):
            if os.name == "nt":  # Windows removes no open file, so there this is the safe moment
                path.unlink(missing_ok=True)
            folder.rmdir()


def _take(path: Path) -> ExitStack:
    """The last holder may remove the file meanwhile, and a lock on that one keeps nobody out."""
    busy = DlriskError(f"Another job is writing to {path.parent}. Name another --out.")
    failure: Exception = busy
    for _ in range(_ATTEMPTS):
        with ExitStack() as held:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                opened = held.enter_context(path.open("ab"))
                _lock(opened.fileno(), path, held)
                if os.path.samestat(os.fstat(opened.fileno()), path.stat()):
                    return held.pop_all()
            except Timeout:
                raise busy from None
            except (FileNotFoundError, FileExistsError) as error:  # as the folder comes and goes
                failure = error
    raise failure


def _lock(descriptor: int, path: Path, held: ExitStack) -> None:
    """Some cluster file systems, such as Lustre, are often mounted without locks."""
    if sys.platform == "win32":
        held.enter_context(FileLock(path, timeout=0))
        return
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # released as the file closes
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise Timeout(str(path)) from None
        _warn_of_no_locks()


@cache
def _warn_of_no_locks() -> None:
    logger.warning("This file system has no locks, so give each job an --out of its own.")


RUNS = Path("runs")
# What jobs write as they go, without staging: a folder that is new to us must hold none of it.
_WORKING_NAMES = re.compile(r"network\.pt|networks|best\.yaml|study\.db|series|test|\d{1,3}")


@contextmanager
def output_folder(out: Path | str | None, name: str, overwrite: bool = False) -> Iterator[Path]:
    """Hold a folder for one job: `out`, or else the first free one of runs/NAME, runs/NAME-2, ...

    What an interrupted job left there stays, so that the job can resume. Finished results and
    the user's own files are replaced only with `overwrite`.
    """
    with ExitStack() as held:
        if out is None:
            folder = _claim_first_free(name, overwrite, held)
        else:
            folder = held.enter_context(_claimed(Path(out).expanduser(), overwrite))
        marker, before, job = folder / UNFINISHED, _names(folder), f"overwrite {name}"
        resumed = marker.exists()
        try:
            write_text(marker, job if overwrite else "")
            _drop_pending(folder, unless_of=job)
            if not (folder / MANIFEST).exists():
                for version in {*map(format_version, inner_results(folder))} & {1, 2}:
                    (folder / f"{BEGUN_IN}{version}").touch()
            yield folder
        finally:
            _drop_pending(folder, unless_of=job)
            if (folder / MANIFEST).exists() or (not resumed and _names(folder) == before):
                marker.unlink(missing_ok=True)
                for mark in folder.glob(f"{BEGUN_IN}*"):
                    mark.unlink()


def working_folder(folder: Path) -> Path:
    """Where a job that holds `folder` writes as it goes: its networks, logs and series.

    That is `folder` itself, unless earlier results stand there. Then it is a hidden folder
    inside, which outlasts a kill, and whose files move in when the new results are published.
    """
    pending = folder / PENDING
    if (folder / MANIFEST).exists() and (folder / UNFINISHED).exists():
        write_text(pending / UNFINISHED, (folder / UNFINISHED).read_text("utf-8"))
    return pending if pending.is_dir() else folder


def drop_pending_series(folder: Path, keep: Collection[Path]) -> None:
    """Series that an interrupted --overwrite finished, and that are no part of the panel now."""
    if PENDING in folder.parts:
        for stray in set(folder.glob(f"{SERIES}/*")) - set(keep):
            shutil.rmtree(stray, ignore_errors=True)


def _drop_pending(folder: Path, unless_of: str) -> None:
    """Another job's work would pass for this one's, and an empty folder is only clutter."""
    pending = folder / PENDING
    if (folder / READY).exists():
        return
    with suppress(OSError):
        if _names(pending) and (pending / UNFINISHED).read_bytes() == unless_of.encode():
            return
    shutil.rmtree(pending, ignore_errors=True)


def _claim_first_free(name: str, overwrite: bool, held: ExitStack) -> Path:
    for number in count(1):
        folder = RUNS / (name if number == 1 else f"{name}-{number}")
        with suppress(DlriskError):
            return held.enter_context(_claimed(folder, overwrite))
    raise AssertionError("unreachable")


@contextmanager
def _claimed(folder: Path, overwrite: bool) -> Iterator[Path]:
    if folder.is_file():
        raise DlriskError(f"{folder} is a file. Name a folder with --out.")
    with locked(folder):
        finish_moving_in(folder)
        if not overwrite and (obstacle := _obstacle(folder)):
            raise DlriskError(f"{obstacle} {CURE}")
        yield folder


def _obstacle(folder: Path) -> str:
    if (folder / MANIFEST).exists():
        return f"{folder} already holds results."
    taken = [name for name in _names(folder) if name == CONFIG or _WORKING_NAMES.fullmatch(name)]
    if taken and not (folder / UNFINISHED).exists():
        return f"{folder / min(taken)} might be replaced."
    return ""


def _names(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("*")} - {LOCK, UNFINISHED}

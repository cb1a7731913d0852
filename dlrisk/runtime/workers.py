"""Running one function over many items: on threads, in local processes, or on a Dask cluster."""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import Any, Protocol, TypeVar

from pydantic import Field

from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import Settings
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import WithSource, own_sources

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_REMINDERS = 300
_ATTEMPTS = 2
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_LIMITS} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


class DeadWorkerError(DlriskError):
    """Every worker that took up an item died."""

    def __init__(self) -> None:
        super().__init__(
            "A worker died, and so did the next that tried. Memory may have run out, or a model's "
            "own code crashed. Try fewer workers, or workers.jobs=1 to see the cause."
        )


class Pool(Protocol):
    """Workers, for the length of one map."""

    def size(self) -> int:
        """How many items can be worked on at once, now."""

    def submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        """Start `function(item)`."""

    def close(self) -> None:
        """Drop what is not finished, without waiting for it."""


class Threads:
    """Threads of this process. A single one is the caller's own, which debuggers and Ctrl-C see."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count)

    def size(self) -> int:
        return self._count if self._count > 1 else 0  # alone, nothing is gained by a queue

    def submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        if self._count > 1:
            return self._threads.submit(function, item)
        done: Future[Any] = Future()
        done.set_result(function(item))
        return done

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


class Processes(Threads):
    """Local processes. Each is minded by a thread, so that its death costs only its own item."""

    def __init__(self, count: int) -> None:
        from multiprocessing import Pipe

        import joblib.externals.loky  # noqa: F401 (here, since two threads that import it collide)

        super().__init__(count)
        self._lifeline, self._held = Pipe(duplex=False)
        self._processes: dict[int, Any] = {}  # by the thread that minds it
        self._starting = threading.Lock()

    def submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, item)

    def close(self) -> None:
        super().close()
        with self._starting:
            self._held.close()
            for process in list(self._processes.values()):
                process.shutdown(kill_workers=True)

    def _call(self, function: Callable[[Any], Any], item: Any) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        minder = threading.get_ident()
        for _ in range(_ATTEMPTS):
            try:
                with self._starting:
                    if self._held.closed:
                        break
                    if minder not in self._processes:
                        self._processes[minder] = ProcessPoolExecutor(
                            1, initializer=_end_with, initargs=(self._lifeline,), env=_ONE_THREAD
                        )
                    running = self._processes[minder].submit(function, item)
                return running.result()
            except TerminatedWorkerError:
                del self._processes[minder]
            except BrokenExecutor as error:
                cause = str(error.__cause__ or error).strip('"\n ').splitlines()[-1]
                raise DlriskError(
                    f"Work could not be sent to a worker ({cause}). Set workers.jobs=1."
                ) from error
        raise DeadWorkerError


def _end_with(lifeline: Any) -> None:
    """End this worker when its parent does: the system then closes the pipe, even after SIGKILL."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Cluster:
    """A Dask cluster, whose scheduler itself gives a dead worker's item to another."""

    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise DlriskError('A cluster needs Dask. Install it: pip install ".[dask]"') from None
        try:
            self._client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise DlriskError(
                f"No Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, "
                "or leave out workers.scheduler."
            ) from None
        self._scheduler = scheduler
        self._next_reminder = 0.0
        self._lost = DlriskError(
            f"The Dask scheduler at {scheduler} went away. Start it, and give the command again."
        )

    def size(self) -> int:
        """An empty cluster is waited for, since a batch queue may be slow to grant workers."""
        if self._client.status != "running":
            raise self._lost
        try:
            threads = int(sum(self._client.nthreads().values()))
        except OSError:
            raise self._lost from None
        if not threads and time.monotonic() >= self._next_reminder:
            self._next_reminder = time.monotonic() + _SECONDS_BETWEEN_REMINDERS
            logger.warning(
                "The Dask cluster has no workers, so dlrisk is waiting. Start one with "
                "`dask worker %s --nthreads 1`, or stop with Ctrl-C.",
                self._scheduler,
            )
        return threads

    def submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        from distributed import KilledWorker

        relayed: Future[Any] = Future()

        def relay(remote: Any) -> None:
            try:
                relayed.set_result(remote.result())
            except KilledWorker:
                relayed.set_exception(DeadWorkerError())
            except BaseException as error:  # Dask's cancellation is no Exception
                relayed.set_exception(self._lost if remote.cancelled() else error)

        self._client.submit(function, item, pure=False).add_done_callback(relay)
        return relayed

    def close(self) -> None:
        self._client.close()


Name = TypeVar("Name")
Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_QUEUED_PER_WORKER = 2
_SECONDS_BETWEEN_LOOKS = 2  # at a cluster's size, which may change


class Workers(Settings):
    """Where work runs: on `jobs` local cores (all of them by default), or on a Dask cluster."""

    jobs: int | None = Field(None, ge=1)
    scheduler: str | None = None

    @property
    def cores(self) -> int:
        """The number of local cores to use."""
        if self.jobs:
            return self.jobs
        from joblib import cpu_count  # it heeds a container's quota, which os.cpu_count does not

        return int(cpu_count())

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        if_lost: Callable[[Item, DeadWorkerError], Result] | None = None,
    ) -> Iterator[Result]:
        """Results in the order in which they finish, with only a few items in memory at once.

        Each call gets one core. Items and results travel by value: workers share no disk.
        An item whose worker dies is tried again. If that fails too, `if_lost` gives its result.
        """
        if self.scheduler:
            pool: Pool = Cluster(self.scheduler)
        else:
            pool = Processes(self.cores) if self.cores > 1 else Threads(1)
        for item, future in _finished(pool, function, items):
            try:
                yield future.result()
            except DeadWorkerError as error:
                if if_lost is None:
                    raise
                yield if_lost(item, error)

    def map_series(
        self,
        step: str,
        function: Callable[[Item], Result],
        series: Iterable[tuple[Name, Item | DlriskError]],
        total: int,
        *,
        targets: Iterable[str] = (),
        known: Callable[[Name, Item], Result | None] | None = None,
    ) -> Iterator[tuple[Name, Result | DlriskError]]:
        """Each name with its result or its error, as they finish, under a progress bar.

        One series' error, or the death of its worker, costs only that series. `targets` name the
        user's code that a worker needs. No worker starts for a result that `known` already has.
        """
        sources = own_sources(targets)
        settled: deque[tuple[Name, Result | DlriskError]] = deque()
        with progress(step, total) as advance:

            def unknown() -> Iterator[tuple[Name, WithSource]]:
                for name, item in series:
                    found = item if isinstance(item, DlriskError) else known and known(name, item)
                    if found is None:
                        yield name, WithSource((function, item), sources)
                    else:
                        settled.append((name, found))
                        advance()

            for made in self.map(_attempt, unknown(), lambda job, error: (job[0], error)):
                advance()
                settled.append(made)
                while settled:
                    yield settled.popleft()
            yield from settled


def _attempt(job: tuple[Name, WithSource]) -> tuple[Name, Any]:
    name, (function, item) = job[0], job[1].open()
    try:
        return name, function(item)
    except OSError:  # a full disk is no fault of this series, and would fail the next too
        raise
    except DlriskError as error:
        return name, DlriskError(str(error))
    except Exception as error:
        return name, DlriskError(repr(error))


def parallel_map(
    step: str, function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """The items' results, in their order, under a progress bar named `step`.

    Threads share memory, and suit work that leaves Python's lock free, as numpy and numba do.
    """
    results = {}
    with progress(step, len(items)) as advance:
        places = range(len(items))
        for place, future in _finished(Threads(threads), lambda at: function(items[at]), places):
            results[place] = future.result()
            advance()
    return [results[place] for place in places]


def _finished(
    pool: Pool, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[tuple[Item, Future[Result]]]:
    """Each item as it finishes. The pool ends with the loop, however that ends."""
    waiting = iter(items)
    running: dict[Future[Result], Item] = {}
    try:
        while True:
            room = max(_TASKS_QUEUED_PER_WORKER * pool.size(), 1) - len(running)
            for item in islice(waiting, max(room, 0)):
                running[pool.submit(function, item)] = item
            if not running:
                return
            for future in wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                yield running.pop(future), future
    finally:
        pool.close()

import os
import signal
import sys
import threading
import time

import psutil
import pytest

from dlrisk.core.errors import DlriskError
from dlrisk.runtime.workers import Workers, parallel_map
from tests.processes import started, wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.mark.parametrize("threads", [1, 3])
def test_results_come_in_the_items_order(threads):
    def slow_first(number):
        time.sleep(0.02 * (number == 0))
        return number**2

    assert parallel_map("Squares", slow_first, range(9), threads) == [n**2 for n in range(9)]


def test_one_thread_is_the_callers_own_and_stops_at_the_first_error():
    seen = []

    def fail(number):
        seen.append(threading.current_thread())
        raise DlriskError("no")

    with pytest.raises(DlriskError, match="no"):
        parallel_map("Failing", fail, range(9), 1)
    assert seen == [threading.current_thread()]


@posix
@pytest.mark.slow
def test_a_dead_worker_costs_at_most_the_item_that_kills_it_twice(tmp_path):
    def work(name):
        if name == "always" or (name == "once" and not (tmp_path / name).exists()):
            (tmp_path / name).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return name

    names = ["a", "once", "always", "b"]
    results = Workers(jobs=2).map(work, names, if_lost=lambda name, error: f"lost {name}")
    assert sorted(results) == ["a", "b", "lost always", "once"]
    with pytest.raises(DlriskError, match="A worker died"):
        list(Workers(jobs=2).map(work, ["always"]))


@posix
def test_workers_end_when_their_parent_is_killed(tmp_path):
    (tmp_path / "parent.py").write_text(
        "import pathlib, time\n"
        "from dlrisk.runtime.workers import Workers\n"
        "def work(name):\n"
        "    pathlib.Path(name).touch()\n"
        "    time.sleep(600)\n"
        "list(Workers(jobs=2).map(work, ['a.began', 'b.began']))\n",
        encoding="utf-8",
    )
    with started(module="parent", cwd=tmp_path) as parent:
        wait_for(lambda: len(list(tmp_path.glob("*.began"))) == 2, parent)
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        deadline = time.monotonic() + 60
        while (alive := list(filter(is_alive, children))) and time.monotonic() < deadline:
            time.sleep(0.05)
        for child in alive:
            child.kill()
    assert len(children) >= 2
    assert not alive


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_one_series_error_costs_only_that_series():
    def halve(number):
        if number == 3:
            raise DlriskError("It is odd.")
        return 8 // number

    series = {"a": 2, "odd": 3, "zero": 0, "unread": DlriskError("No dates."), "known": 1}
    made = dict(
        Workers(jobs=1).map_series(
            "Halving", halve, series.items(), 5, known=lambda name, _: {"known": 0}.get(name)
        )
    )
    assert (made.pop("a"), made.pop("known")) == (4, 0)
    assert {name: str(error)[:17] for name, error in made.items()} == {
        "odd": "It is odd.",
        "zero": "ZeroDivisionError",
        "unread": "No dates.",
    }

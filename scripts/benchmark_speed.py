"""Time the jobs that researchers wait for, in this checkout and in the last release.

python scripts/benchmark_speed.py [JOB ...]

Each job runs in a process of its own, through public names only, on one core and with the kernels
compiled. The figures are CPU seconds. It needs the repository's history, and Linux.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "3a619e4"
PANEL_SERIES = 4


def timed(job: Callable[[], object]) -> float:
    def spent() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    began = spent()
    job()
    return spent() - began


def command(*words: str) -> None:
    subprocess.run([sys.executable, "-m", "dlrisk", *words], check=True, capture_output=True)


def panel() -> float:
    """A panel, per series, with the cache off"""
    from skfolio.datasets import load_sp500_dataset

    import dlrisk

    prices = load_sp500_dataset()
    keys = {"cache": False, "workers": {"jobs": 1}}
    dlrisk.run(prices.iloc[-1200:, -2:], **keys)
    return timed(lambda: dlrisk.run(prices.iloc[:, :PANEL_SERIES], **keys)) / PANEL_SERIES


def horizon() -> float:
    """`horizon=10`, the eight models, by simulation"""
    import dlrisk

    returns = dlrisk.read_returns()
    dlrisk.forecast(returns[:520], horizon=10)
    return timed(lambda: dlrisk.forecast(returns, horizon=10))


def new_row() -> float:
    """The next day's forecast after one new row, in a running process with the cache on"""
    import dlrisk

    returns = dlrisk.read_returns()

    def forecast(end: int) -> float:
        return timed(lambda: dlrisk.forecast_next(returns[:end], ["dmlp"], cache=True))

    return sorted([forecast(end) for end in range(-5, 0)][2:])[1]


def warm_command(rows_added: int = 0) -> float:
    """`dlrisk forecast FILE` on a warm cache"""
    from skfolio.datasets import load_sp500_index

    prices, seconds = load_sp500_index(), []
    for number in range(4):
        prices[: -10 + number * rows_added].to_csv("prices.csv")
        seconds.append(timed(lambda: command("forecast", "prices.csv")))
    return sorted(seconds[1:])[1]


def command_after_a_row() -> float:
    """The same, when the file has gained a row"""
    return warm_command(1)


def egarch() -> float:
    """Rolling `egarch-skewt`"""
    import dlrisk

    returns = dlrisk.read_returns()
    dlrisk.forecast(returns[:520], ["egarch-skewt"])
    return min(timed(lambda: dlrisk.forecast(returns, ["egarch-skewt"])) for _ in range(3))


JOBS = {
    job.__name__: job
    for job in (panel, horizon, new_row, warm_command, command_after_a_row, egarch)
}


def seconds_in(checkout: Path, name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        variables = {"PYTHONPATH": str(checkout), "DLRISK_CACHE": folder, "OMP_NUM_THREADS": "1"}
        variables["PYTHONDONTWRITEBYTECODE"] = ""
        done = subprocess.run(
            [sys.executable, str(Path(__file__).resolve()), "--here", name],
            cwd=folder,
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
    if done.returncode:
        sys.exit(f"{name} failed in {checkout}:\n{done.stderr}")
    return float(done.stdout.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}")
    parser.add_argument("--here", choices=JOBS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        print(JOBS[options.here]())
        return
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        print("| Job | First release | Now | Times as fast |\n|---|--:|--:|--:|")
        for name in options.jobs or JOBS:
            then, now = (seconds_in(checkout, name) for checkout in (Path(release), ROOT))
            row = JOBS[name].__doc__, f"{then:.2f} s", f"{now:.2f} s", f"{then / now:.1f}"
            print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()

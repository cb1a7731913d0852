"""Running the registered tests over a forecast table."""

import logging
from collections.abc import Sequence

import pandas as pd

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.registry import BACKTESTS
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import Distributions, split_table
from dlrisk.runtime.workers import parallel_map

COLUMNS = ["model", "level", "test", "statistic", "p_value", "note"]
DEFAULTS = BacktestSettings()
Row = tuple[str, float, str, float, float, str]


def run_backtests(
    table: pd.DataFrame,
    settings: BacktestSettings = DEFAULTS,
    *,
    distributions: Distributions | None = None,
    seed: int = 0,
    threads: int = 1,
    quiet: bool = False,
) -> pd.DataFrame:
    """One row per model, level and test. Each model is tested on its own days.

    `distributions` gives a model's forecast distribution, and the position of its first row in the
    series of returns.
    """
    samples, notices = split_table(table, distributions)
    announce([] if quiet else notices)
    return in_order(backtest_samples(samples, settings, seed, threads))


def backtest_samples(
    samples: Sequence[Sample], settings: BacktestSettings, seed: int, threads: int
) -> list[Row]:
    """The rows of `run_backtests`, for a table that is already split."""
    tests = {name: test for name, test in BACKTESTS.items() if settings.wants(name, test.slow)}
    simulation = Simulation(seed, settings.draws)

    def run(sample: Sample) -> list[Row]:
        key = sample.model, sample.level
        return [(*key, name, *test(sample, simulation)) for name, test in tests.items()]

    # Samples of one level and length share their simulations, so they run next to each other.
    queue = sorted(samples, key=lambda sample: (sample.level, len(sample.dates)))
    return [row for rows in parallel_map("Backtests", run, queue, threads) for row in rows]


def announce(notices: Sequence[str]) -> None:
    """Warn of what is odd about a table."""
    for notice in notices:
        logging.getLogger(__name__).warning(notice)


def in_order(rows: Sequence[Row]) -> pd.DataFrame:
    """The table, sorted by model and level, with the tests of each as they came."""
    return pd.DataFrame(sorted(rows, key=lambda row: row[:2]), columns=COLUMNS)

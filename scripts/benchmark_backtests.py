"""Time the default backtests, and compare the tests that arch has too.

The target is 10 seconds for ten models, three levels and 3,000 days on two cores.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from dlrisk.backtests.registry import BACKTESTS
from dlrisk.backtests.var import coverage, independence
from dlrisk.core.levels import DEFAULT_LEVELS
from dlrisk.evaluation.evaluate import evaluate

TARGET_SECONDS = 10


def forecasts(days: int, models: int) -> pd.DataFrame:
    """Normal returns of changing volatility, and models that misjudge it by different amounts."""
    sigma = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 40))
    returns = sigma * np.random.default_rng(1).standard_normal(days)
    blocks = []
    for number, scale in enumerate(np.linspace(0.9, 1.1, models)):
        for level in DEFAULT_LEVELS:
            z = special.ndtri(level)
            block = {
                "date": np.arange(days),
                "model": f"model {number}",
                "level": level,
                "return": returns,
                "var": scale * sigma * z,
                "es": scale * sigma * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / (1 - level),
                "pit": special.ndtr(returns / (scale * sigma)),
                "sigma": scale * sigma,
            }
            blocks.append(pd.DataFrame(block))
    return pd.concat(blocks, ignore_index=True)


def timed(label: str, work: Callable[[], object]) -> tuple[float, float]:
    """Print and return the wall-clock and CPU seconds of some work."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{label:<58}{wall:7.2f} s wall {cpu:7.2f} s CPU")
    return wall, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3000)
    parser.add_argument("--models", type=int, default=10)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    table = forecasts(options.days, options.models)
    count = sum(not test.slow for test in BACKTESTS.values())

    def suite(seed: int) -> None:
        evaluate(table, seed=seed, threads=options.threads)

    first, _ = timed(f"{count} tests and the ranking, with the import of arch", lambda: suite(0))
    timed("the same with another seed, once arch is imported", lambda: suite(1))
    print(f"The target of {TARGET_SECONDS} s is {'met' if first < TARGET_SECONDS else 'missed'}.")

    from arch.univariate import backtest as peer

    samples = 20 * [
        (rows["return"].to_numpy(), rows["var"].to_numpy(), level)
        for (_, level), rows in table.groupby(["model", "level"])
    ]

    def ours() -> None:
        for returns, var, level in samples:
            hits = -returns > var
            coverage.kupiec(hits, level)
            independence.independence(hits)
            independence.conditional_coverage(hits, level)

    def theirs() -> None:
        for returns, var, level in samples:
            peer.kupiec_pof(returns, var, 1 - level).pval  # noqa: B018 (it is computed lazily)
            peer.christoffersen_independence(returns, var).pval  # noqa: B018
            peer.christoffersen_conditional_coverage(returns, var, 1 - level).pval  # noqa: B018

    _, own = timed(f"Kupiec and Christoffersen on {len(samples)} samples, dlrisk", ours)
    _, other = timed("the same in arch", theirs)
    print(f"arch takes {other / own:.1f} times as long.")


if __name__ == "__main__":
    main()

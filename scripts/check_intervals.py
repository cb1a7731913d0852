"""How often the bootstrap intervals hold the true VaR of a simulated GARCH(1,1).

    python scripts/check_intervals.py [--samples 500] [--days 500 1000] [--draws 499]

The errors are Student t with 6 degrees of freedom, and the fit is by normal quasi-likelihood.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

from dlrisk.classical.intervals import var_intervals
from dlrisk.core.arrays import FloatArray

OMEGA, ALPHA, BETA = 0.05, 0.15, 0.8
ERRORS = stats.t(6, scale=np.sqrt(4 / 6))
BURN_IN = 200


def simulate(days: int, rng: np.random.Generator) -> tuple[FloatArray, float]:
    """Returns, and the true sigma of the day after them."""
    returns, variance = ERRORS.rvs(BURN_IN + days, random_state=rng), 1.0
    for day in range(len(returns)):
        returns[day] *= np.sqrt(variance)
        variance = OMEGA + ALPHA * returns[day] ** 2 + BETA * variance
    return returns[BURN_IN:], np.sqrt(variance)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--days", type=int, nargs="+", default=[500, 1000])
    parser.add_argument("--draws", type=int, default=499)
    options = parser.parse_args()
    rng, tables = np.random.default_rng(0), []
    for days in options.days:
        for seed in range(options.samples):
            returns, sigma = simulate(days, rng)
            table = var_intervals(
                returns, [0.95, 0.99], filter="garch-normal", draws=options.draws, seed=seed
            )
            truth = sigma * ERRORS.ppf(table.level)
            tables.append(
                table.assign(days=days, held=(table.lower <= truth) & (truth <= table.upper))
            )
    coverage = pd.concat(tables).pivot_table("held", ["days", "level"], "method")
    error = 100 * np.sqrt(0.9 * 0.1 / options.samples)
    print(f"Coverage of 90% intervals, in percent (standard error {error:.1f})")
    print((100 * coverage).round(1).to_string())


if __name__ == "__main__":
    main()

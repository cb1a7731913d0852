"""How often each backtest rejects a true model (size) and three false ones (power).

Prints the Markdown tables of docs/size-and-power.md. The returns are a GARCH(1,1) with t(5) errors.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.comparison.bootstrap import model_confidence_set
from dlrisk.backtests.comparison.differences import diebold_mariano
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.backtests.registry import BACKTESTS
from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.forecast import Distribution
from dlrisk.runtime.workers import Workers

DAYS = (250, 1000, 2500)
OMEGA, ALPHA, BETA, NU = 0.02, 0.08, 0.90, 5
T_SCALE = np.sqrt((NU - 2) / NU)
BURN_IN = 500
SIZE = 0.05
# A Monte Carlo test keeps its size with few draws, if 5% of (draws + 1) is a whole number.
DRAWS, SLOW_DRAWS = 199, 19
SAMPLES_PER_FALSE_MODEL = 4  # one sample in four also tests the false models
TRUE = "True model"


@dataclass(frozen=True)
class Scaled(Distribution):
    """Each day's sigma times a fixed law, which a table of its quantiles describes."""

    sigma: FloatArray
    probabilities: FloatArray
    quantiles: FloatArray

    def cdf(self, days: IntArray, returns: FloatArray) -> FloatArray:
        return np.interp(returns / self.sigma[days], self.quantiles, self.probabilities)

    def quantile(self, days: IntArray, probabilities: FloatArray) -> FloatArray:
        return self.sigma[days] * np.interp(probabilities, self.probabilities, self.quantiles)


def garch(days: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Returns and their true volatility."""
    shocks, variances = T_SCALE * rng.standard_t(NU, BURN_IN + days), [1.0]
    for growth in (ALPHA * shocks[:-1] ** 2 + BETA).tolist():
        variances.append(OMEGA + growth * variances[-1])
    sigma = np.sqrt(variances)
    return (sigma * shocks)[BURN_IN:], sigma[BURN_IN:]


def laws(level: float) -> dict[str, tuple[FloatArray, FloatArray, float, float]]:
    """The probabilities, quantiles, VaR and ES of each model's standardised return."""
    p, grid = 1 - level, special.ndtr(np.linspace(-8, 5, 4001))
    t, z = stats.t.isf(p, NU), stats.norm.isf(p)
    t_var, t_es = T_SCALE * t, T_SCALE * stats.t.pdf(t, NU) / p * (NU + t**2) / (NU - 1)
    t_quantiles = T_SCALE * stats.t.ppf(grid, NU)
    # Right at VaR, and beyond it squeezed until ES is 20% too low.
    squeeze = (0.8 * t_es - t_var) / (t_es - t_var)
    if squeeze <= 0:
        raise SystemExit("At this level, ES that is 20% too low would be below VaR.")
    squeezed = np.where(grid < p, squeeze * (t_quantiles + t_var) - t_var, t_quantiles)
    history = np.sort(garch(2_000_000, np.random.default_rng(0))[0])
    tail = -history[: int(p * len(history))]
    static = history[(grid * len(history)).astype(int)]
    return {
        TRUE: (grid, t_quantiles, t_var, t_es),
        "Normal errors": (grid, special.ndtri(grid), z, stats.norm.pdf(z) / p),
        "Static VaR": (grid, static, tail[-1], tail.mean()),
        "ES 20% too low": (grid, squeezed, t_var, 0.8 * t_es),
    }


def forecasts(
    returns: FloatArray, true_sigma: FloatArray, level: float, law: dict
) -> Iterator[Sample]:
    """The sample of each model."""
    days = np.arange(len(returns))
    for model, (probabilities, quantiles, var, es) in law.items():
        sigma = np.ones(len(days)) if model == "Static VaR" else true_sigma
        distribution = Scaled(sigma, probabilities, quantiles)
        pit = distribution.cdf(days, returns)
        yield Sample(
            model,
            level,
            days,
            returns,
            var * sigma,
            es * sigma,
            pit,
            sigma,
            None,
            distribution,
            days,
        )


def replicate(
    level: float, law: dict, tests: list[str], number: int
) -> list[tuple[str, int, str, float]]:
    """The p-values of one simulated series of each length."""
    rows = []
    for days in DAYS:
        rng = np.random.default_rng([number, days])
        true, *false = forecasts(*garch(days, rng), level, law)
        false = false if number % SAMPLES_PER_FALSE_MODEL == 0 else []
        for sample in (true, *false):
            for name, test in ((name, BACKTESTS[name]) for name in tests):
                simulation = Simulation(number, SLOW_DRAWS if test.slow else DRAWS)
                rows.append((sample.model, days, name, test(sample, simulation).p_value))
        # For the size of a comparison, two models are equally wrong: by random errors of 20%.
        wrong = [score(true, np.exp(0.2 * rng.standard_normal(days))) for _ in range(2)]
        comparisons = {TRUE: wrong} | {
            sample.model: [score(sample), score(true)] for sample in false
        }
        for model, pair in comparisons.items():
            rows.append((model, days, "diebold_mariano", diebold_mariano(*pair).p_value))
            if false:
                lowest = model_confidence_set(np.column_stack(pair), number).min()
                rows.append((model, days, "model_confidence_set", lowest))
    return rows


def score(sample: Sample, error: FloatArray | float = 1.0) -> FloatArray:
    """The daily FZ0 of a sample's forecasts, each times `error`."""
    assert sample.es is not None
    return fz0_losses(sample.returns, error * sample.var, error * sample.es, sample.level)


def print_table(p_values: pd.DataFrame, models: list[str], digits: int) -> None:
    """The percentage of samples rejected. A test that is undefined does not reject."""
    chosen = p_values[p_values["model"].isin(models)]
    tested = chosen.groupby("test")["p"].transform("count") > 0
    shares = (
        chosen[tested].assign(p=chosen["p"] <= SIZE).groupby(["test", "model", "days"])["p"].mean()
    )
    titles = [
        f"{model}, {days:,}" if days == DAYS[0] else f"{days:,}"
        for model in models
        for days in DAYS
    ]
    print(f"| Test | {' | '.join(titles)} |\n|---|{'--:|' * len(titles)}")
    for test in chosen.loc[tested, "test"].unique():
        cells = (
            f"{100 * shares[test, model, days]:.{digits}f}" for model in models for days in DAYS
        )
        print(f"| `{test}` | {' | '.join(cells)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="series of each length")
    parser.add_argument("--level", type=float, default=0.975)
    parser.add_argument("--jobs", type=int, help="processes (default: one per core)")
    parser.add_argument("--tests", nargs="+", choices=BACKTESTS, default=list(BACKTESTS))
    options = parser.parse_args()
    law = laws(options.level)
    run = partial(replicate, options.level, law, options.tests)
    parts = []
    with suppress(KeyboardInterrupt):  # Ctrl-C ends the study early, with what it has
        for part in Workers(jobs=options.jobs).map(run, range(options.samples)):
            parts.append(part)
            print(f"{len(parts)} of {options.samples} series", end="\r", file=sys.stderr)
    print(f"{len(parts)} series of each length\n")
    p_values = pd.DataFrame(
        [row for part in parts for row in part], columns=["model", "days", "test", "p"]
    )
    print_table(p_values, [TRUE], 1)
    print_table(p_values, list(law)[1:], 0)


if __name__ == "__main__":
    main()

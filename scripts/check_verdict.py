"""How often the verdict is wrong: the tables on it in docs/size-and-power.md."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, stats
from size_and_power import DAYS, SIZE, T_SCALE, garch

from dlrisk.backtests.base import Sample, Simulation
from dlrisk.backtests.comparison.bootstrap import model_confidence_set
from dlrisk.backtests.comparison.differences import days_needed
from dlrisk.backtests.comparison.pooled import ScorePool
from dlrisk.backtests.comparison.scores import fz0_losses
from dlrisk.backtests.registry import BACKTESTS
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import DEFAULT_LEVELS
from dlrisk.evaluation.pass_fail import FAIL, judge
from dlrisk.evaluation.ranking import Scored, compare_pairs, score_levels

SIMULATION = Simulation(draws=199)
BOLD, MCS_SIZE, MARKETS = 0.8, 0.1, 12
EQUAL, NOISY = ["bold", "cautious"], ["a", "b", "c", "d"]
Event = tuple[str, str, bool]  # a row, a column, and whether it happened in one sample


class Ungated(Scored):
    """Scores that are compared however few the hits."""

    comparable = True


def sums(returns: FloatArray, horizon: int) -> FloatArray:
    return np.lib.stride_tricks.sliding_window_view(returns, horizon, axis=0).sum(axis=-1)


@cache
def truth(level: float, horizon: int = 1, nu: int = 5) -> tuple[float, float, float]:
    """VaR and ES of a sum of t draws, and the factor above 1 that scores as badly as BOLD."""
    rng, count = np.random.default_rng(0), 2_000_000
    even = stats.t.ppf((np.arange(count // 10) + 0.5) / (count // 10), nu)
    returns = even if horizon == 1 else sums(rng.standard_t(nu, count), horizon)
    var = -np.quantile(returns, 1 - level)
    es = -returns[returns < -var].mean()

    def score(factor: float) -> float:
        return fz0_losses(returns, factor * var, factor * es, level).mean()

    bold = score(BOLD)
    return var, es, optimize.brentq(lambda factor: score(factor) - bold, 1, 3, xtol=1e-5)


def model(
    name: str,
    series: tuple[FloatArray, FloatArray],
    level: float,
    factors: tuple[float, float] = (1, 1),
    horizon: int = 1,
    nu: int = 5,
) -> Sample:
    """Forecasts that are `factors` times the true VaR and ES of returns with a known scale."""
    (returns, scale), (var, es, _) = series, truth(level, horizon, nu)
    forecasts = factors[0] * var * scale, factors[1] * es * scale
    return Sample(name, level, np.arange(len(returns)), returns, *forecasts, horizon=horizon)


def garch_series(days: int, seed: int) -> tuple[FloatArray, FloatArray]:
    returns, sigma = garch(days, np.random.default_rng([seed, days]))
    return returns, T_SCALE * sigma


def t_series(days: int, seed: int, horizon: int = 1, nu: int = 5) -> tuple[FloatArray, FloatArray]:
    draws = np.random.default_rng([seed, days]).standard_t(nu, days + horizon - 1)
    return sums(draws, horizon), np.ones(days)


def fails(samples: list[Sample], results: Iterable[str] = ("var_result", "es_result")) -> bool:
    return any(row[key] == FAIL for row in judge(samples, SIMULATION, SIZE) for key in results)


def verdict(samples: int) -> Iterator[Event]:
    """Studies at the three default levels."""
    history = -garch(500_000, np.random.default_rng(0))[0]
    wrong: dict[str, dict] = {name: {} for name in ("Normal errors", "Static VaR")}
    for level in DEFAULT_LEVELS:
        (var, es, _), z, static = truth(level), stats.norm.ppf(level), np.quantile(history, level)
        normal = z / T_SCALE / var, stats.norm.pdf(z) / (1 - level) / T_SCALE / es
        wrong["Normal errors"][level] = normal
        wrong["Static VaR"][level] = static / var, history[history > static].mean() / es
    wrong["ES 20% too low"] = dict.fromkeys(DEFAULT_LEVELS, (1, BOLD))
    wrong["VaR and ES 20% too low"] = dict.fromkeys(DEFAULT_LEVELS, (BOLD, BOLD))
    for days in DAYS:
        for seed in range(samples):
            series, column = garch_series(days, seed), f"{days:,}"
            true = [model("true", series, level) for level in DEFAULT_LEVELS]
            bold = [model("bold", series, level, (BOLD, BOLD)) for level in DEFAULT_LEVELS]
            pairs = compare_pairs(score_levels(true + bold), SIZE, 0)
            leads = pairs.loc[
                (pairs["model"] == "true") & (pairs["adjusted_p"] < SIZE), "difference"
            ]
            yield "The true model fails", column, fails(true)
            yield (
                "It is called worse than one with 0.8 times its VaR and ES",
                column,
                any(leads > 0),
            )
            yield "It is called better than that one", column, any(leads < 0)
            for name, by_level in wrong.items() if seed % 4 == 0 else ():
                known = (series[0], np.ones(days)) if name == "Static VaR" else series
                false = [model(name, known, *each) for each in by_level.items()]
                yield f"Caught: {name}", column, fails(false)


def shortfall(samples: int) -> Iterator[Event]:
    """Three ES tests at 97.5%, each on its own."""
    cases = {
        "True model, 250 days": (250, (1, 1), 5),
        "True model, 3,000 days": (3000, (1, 1), 5),
        "True model with a t(3) tail, 3,000 days": (3000, (1, 1), 3),
        "ES exact, VaR 10% too high, 3,000 days": (3000, (1.1, 1), 5),
        "ES exact, VaR 20% too high, 3,000 days": (3000, (1.2, 1), 5),
        "ES 20% too low, 250 days": (250, (1, BOLD), 5),
        "ES 20% too low, 1,000 days": (1000, (1, BOLD), 5),
        "One loss of 1,000 times ES, 1,000 days": (1000, (1, 1), 5),
    }
    for name, (days, factors, nu) in cases.items():
        for seed in range(samples):
            sample = model(name, t_series(days, seed, nu=nu), 0.975, factors, nu=nu)
            if name.startswith("One loss"):
                sample.returns[0] = -1000 * truth(0.975)[1]
            for test in ("mcneil_frey_relative", "acerbi_szekely_ridge", "realised_es"):
                yield name, f"`{test}`", BACKTESTS[test](sample, SIMULATION).p_value <= SIZE


def comparison(
    series: tuple[FloatArray, FloatArray], level: float, horizon: int
) -> dict[str, bool]:
    """A bold model against a cautious one with the same expected score, and against the truth."""
    factors = {"bold": BOLD, "cautious": truth(level, horizon)[2], "true": 1}
    bold, *others = (model(name, series, level, (c, c), horizon) for name, c in factors.items())
    even, uneven = (Ungated(**vars(score_levels([bold, other])[0])) for other in others)
    pair, lead = (compare_pairs([scored], SIZE, 0).iloc[0] for scored in (even, uneven))
    dropped = [model_confidence_set(s.losses.T, 0, horizon) < MCS_SIZE for s in (even, uneven)]
    return {
        "True model worse, by `p_value`": lead.p_value < SIZE and lead.difference < 0,
        "True model out of the 90% confidence set": dropped[1][1],
        "Equal models differ, by `p_value`": pair.p_value < SIZE,
        "Equal models differ, by `adjusted_p`": pair.adjusted_p < SIZE,
        "The bold one of them is green": pair.zone == "green",
        "One of them is out of the 90% confidence set": dropped[0].any(),
        "They differ, by `fluctuation_p`": pair.fluctuation_p < SIZE,
        "They differ, by `conditional_p`": pair.conditional_p < SIZE,
    }


def boundary(samples: int) -> Iterator[Event]:
    """Comparisons at 99%, by the number of expected hits, as if none were withheld."""
    for days in (125, 250, 500, 1000, 2500):
        for seed in range(samples):
            for row, happened in comparison(garch_series(days, seed), 0.99, 1).items():
                yield row, f"{days / 100:g}", happened


def overlap(samples: int) -> Iterator[Event]:
    """Ten-day forecasts: comparisons at 97.5%, from the fewest days that get one."""
    for days in (days_needed(0.975, 10), 5000):
        for seed in range(samples // 2):
            series = t_series(days, seed, 10)
            true = [model("true", series, level, horizon=10) for level in DEFAULT_LEVELS]
            for row, happened in {
                "The true model fails": fails(true),
                **comparison(series, 0.975, 10),
            }.items():
                yield row, f"{days:,}", happened


def markets(
    days: int, horizon: int, correlation: float, seed: int
) -> Iterator[tuple[np.ndarray, FloatArray]]:
    """The days and t(5) returns of markets with shared crashes, unequal spans and holidays."""
    rng, length = np.random.default_rng([seed, days]), days + horizon - 1
    common, turmoil = rng.standard_normal(length), np.sqrt(rng.chisquare(5, length) / 5)
    for market in range(MARKETS):
        own = np.sqrt(1 - correlation) * rng.standard_normal(length)
        returns = sums((np.sqrt(correlation) * common + own) / turmoil, horizon)
        traded = (rng.random(days) > 0.04) & (np.arange(days) >= market * days / 20)
        yield np.flatnonzero(traded), returns[traded]


def pools(samples: int) -> Iterator[tuple[str, float, ScorePool]]:
    """Scores at 97.5% of the true model, the two equal ones, and four with errors of their own."""
    for days, horizon in ((600, 1), (2500, 1), (6000, 10)):
        var, es, cautious = truth(0.975, horizon)
        row = f"{days:,} days" + (f", horizon {horizon}" if horizon > 1 else "")
        for correlation, seed in product((0, 0.5, 0.9), range(samples // 2)):
            # A model errs alike in all markets, for 20 days on average.
            rng = np.random.default_rng([seed, 1])
            spells = np.cumsum(rng.random(days) < 1 / 20)
            errors = rng.lognormal(0, 0.2, (len(NOISY), spells[-1] + 1))[:, spells]
            factors = np.vstack([np.outer([1, BOLD, cautious], np.ones(days)), errors])
            pool = ScorePool(horizon, 0.975)
            for dates, returns in markets(days, horizon, correlation, seed):
                own = factors[:, dates]
                losses = fz0_losses(returns, own * var, own * es, 0.975)
                pool.add(dates, ["true", *EQUAL, *NOISY], losses)
            yield row, correlation, pool


def pooled(samples: int) -> Iterator[Event]:
    """The pooled test at 5%, and how often the pooled 90% confidence set loses a best model."""
    for row, correlation, pool in pools(samples):
        four, two, beside = (
            pool.confidence_set(models) < MCS_SIZE for models in (NOISY, EQUAL, ["true", *EQUAL])
        )
        for column, happened in {
            "Pooled test": pool.gain(*EQUAL).p_value < SIZE,
            "As if independent": stats.ttest_rel(*pool.means(EQUAL).T).pvalue < SIZE,
            "Set: any of four": four.any(),
            "Set: either of two": two.any(),
            "Set: the true one": beside[0],
            "Power of the set": beside[1],
        }.items():
            yield f"{row}, correlation {correlation}", column, happened


def print_shares(events: Iterable[Event]) -> None:
    """A Markdown table of the percentage of samples in which each event happened."""
    table = pd.DataFrame(events, columns=["row", "column", "happened"])
    shares = 100 * table.pivot_table("happened", "row", "column", sort=False)
    print(f"| | {' | '.join(shares)} |\n|---|{'--:|' * shares.shape[1]}")
    for row, values in shares.iterrows():
        print(f"| {row} | {' | '.join(f'{value:.1f}' for value in values)} |")
    print(flush=True)


def main() -> None:
    studies: dict[str, Callable[[int], Iterator[Event]]] = {
        study.__name__: study for study in (verdict, shortfall, boundary, overlap, pooled)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--studies", nargs="+", choices=studies, default=list(studies))
    options = parser.parse_args()
    for name in options.studies:
        print(f"{studies[name].__doc__}\n")
        print_shares(studies[name](options.samples))


if __name__ == "__main__":
    main()

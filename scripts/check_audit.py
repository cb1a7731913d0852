"""How often the look-ahead audit catches each common mistake, and refuses honest code.

    python scripts/check_audit.py [--trials 200]

Each trial simulates a market of 1,000 to 3,000 days from a new seed and a new first date. The
tables are those of docs/look-ahead.md.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from dlrisk.core.audit import audit
from dlrisk.core.errors import DlriskError
from dlrisk.core.leakage import find_leaks
from dlrisk.core.market import Market

WINDOW = 500


def simulated_market(seed):
    """Stochastic volatility with leverage; bars and realised variance from 26 moves a day."""
    rng = np.random.default_rng(seed)
    days = int(rng.integers(1000, 3001))
    shocks = rng.normal(0, 26**-0.5, (days, 26))
    news = 0.12 * (-0.6 * shocks.sum(axis=1) + 0.8 * rng.normal(size=days))
    log_sigma = pd.Series(np.r_[0, news[:-1]]).ewm(alpha=0.03, adjust=False).mean() / 0.03
    moves = 0.01 * np.exp(log_sigma.to_numpy())[:, None] * shocks
    path = moves.cumsum(axis=1)
    prices = np.exp(path - path[:, -1:])
    realised = (moves**2).sum(axis=1)
    columns = {
        "returns": path[:, -1],
        "open": prices[:, 0],
        "high": prices.max(axis=1),
        "low": prices.min(axis=1),
        "volume": 1e8 * np.sqrt(realised) * np.exp(rng.normal(0, 0.2, days)),
        "realised": realised,
    }
    first = pd.Timestamp("2000-01-01") + pd.Timedelta(days=int(rng.integers(3650)))
    dates = pd.bdate_range(first, periods=days)
    parts = {name: pd.Series(values, dates) for name, values in columns.items()}
    # As with the VIX, its changes have a correlation of about -0.75 with the day's return.
    implied = -0.75 * shocks.sum(axis=1) + 0.66 * rng.normal(size=days)
    vix = 20 * np.exp(pd.Series(0.06 * implied, dates).ewm(alpha=0.02, adjust=False).mean() / 0.02)
    return Market(**parts, covariates=vix.mask(rng.random(days) < 0.01).to_frame("vix"))


def ewma(values):
    return np.sqrt((values**2).ewm(alpha=0.06).mean())


def with_gaps(market, share):
    return market.returns.abs().mask(np.random.default_rng(len(market)).random(len(market)) < share)


def early_on(values, days):
    return values.mask(days, values.shift(-1))


def ends_of(market, period):
    periods = market.dates.to_period(period)
    return np.r_[periods[1:] != periods[:-1], False]


def without_spikes(market):
    returns = market.returns
    large = returns.abs() > 4 * ewma(returns).shift()
    return ewma(returns.mask(large & ((returns + returns.shift(-1)).abs() < returns.abs() / 2), 0))


def seeded_ewma(market):
    squares = market.returns**2
    squares.iloc[0] = squares.iloc[:30].mean()
    return np.log(squares.ewm(alpha=0.06, adjust=False).mean())


def by_fft(market):
    from scipy.signal import fftconvolve

    return pd.Series(fftconvolve(market.returns**2, 0.94 ** np.arange(200))[: len(market)])


def rolling_std(market):
    return market.returns.rolling(20).std()


# Each gives what is claimed to be known at each day's close.
MISTAKES = {
    "`shift(-1)` of a volatility": lambda m: ewma(m.returns).shift(-1),
    "`shift(-1)` of a rolling quantile": lambda m: m.returns.rolling(250).quantile(0.01).shift(-1),
    "`shift(-1)` of gains only": lambda m: m.returns.clip(lower=0).rolling(250).max().shift(-1),
    "A centred window": lambda m: m.returns.rolling(21, center=True).std(),
    "Standardising on the whole sample": lambda m: ewma(m.returns) / m.returns.std(),
    "Winsorising on the whole sample": lambda m: ewma(m.returns.clip(m.returns.quantile(0.01))),
    "Each week's mean given to its days": lambda m: (
        m.returns.abs().groupby(m.dates.to_period("W")).transform("mean")
    ),
    "`bfill` over gaps on 10% of days": lambda m: with_gaps(m, 0.1).bfill(),
    "`interpolate` over gaps on 10% of days, then an EWMA": lambda m: ewma(
        with_gaps(m, 0.1).interpolate()
    ),
    "`bfill` over gaps on 1% of days": lambda m: with_gaps(m, 0.01).bfill(),
    "`bfill` of a covariate's own gaps": lambda m: m.covariates["vix"].bfill(),
    "`shift(-1)` on Fridays": lambda m: early_on(rolling_std(m), m.dates.day_of_week == 4),
    "`shift(-1)` at month ends": lambda m: early_on(rolling_std(m), ends_of(m, "M")),
    "`shift(-1)` at year ends": lambda m: early_on(rolling_std(m), ends_of(m, "Y")),
    "`shift(-1)` on each 15th": lambda m: early_on(rolling_std(m), m.dates.day == 15),
    "Removing spikes that revert the next day": without_spikes,
    "`shift(-1)` on one day": lambda m: early_on(rolling_std(m), np.arange(len(m)) == 777),
}
HONEST = {
    "An EWMA seeded from the first 30 days": seeded_ewma,
    "A rolling quantile": lambda m: m.returns.rolling(250).quantile(0.01),
    "An expanding rank": lambda m: m.returns.expanding().rank(pct=True),
    "`ffill` of a covariate": lambda m: m.covariates["vix"].ffill(),
    "Standardising on the first window": lambda m: m.returns / m.returns.iloc[:WINDOW].std(),
    "Single precision": lambda m: ewma(m.returns.astype("f4")).astype("f4"),
    "A causal filter by FFT": by_fft,
    "Unseeded noise": lambda m: ewma(m.returns) * np.random.default_rng().normal(1, 0.01, len(m)),
}


def a_row_early(name):
    return lambda m: replace(m, **{name: getattr(m, name).shift(-1)})


def with_covariate(column):
    return lambda m: replace(m, covariates=column(m).to_frame("x"))


DATA = {
    "An implied volatility, a row early": a_row_early("covariates"),
    "An implied volatility, three rows early": lambda m: replace(
        m, covariates=m.covariates.shift(-3)
    ),
    "Tomorrow's return as a covariate": with_covariate(lambda m: m.returns.shift(-1)),
    "Tomorrow's absolute return as a covariate": with_covariate(
        lambda m: m.returns.abs().shift(-1)
    ),
    "A centred 5-day mean of returns as a covariate": with_covariate(
        lambda m: m.returns.rolling(5, center=True).mean()
    ),
    "Tomorrow's realised variance as a covariate": with_covariate(lambda m: m.realised.shift(-1)),
    "The realised variance, a row early": a_row_early("realised"),
    "The volume, a row early": a_row_early("volume"),
    "The high, a row early": a_row_early("high"),
    "Honest data": lambda m: m,
}


def is_refused(signal, market, cuts=3):
    """Whether the audit refuses forecasts that are made from the signal, and its runs."""
    runs = []

    def compute(changed):
        runs.append(1)
        return signal(changed).ffill().to_numpy(float)[WINDOW - 1 :, None]

    try:
        audit("The signal", compute, market, compute(market), WINDOW, cuts)
    except DlriskError:
        return True, len(runs) - 1
    return False, len(runs) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=200)
    markets = [simulated_market(seed) for seed in range(parser.parse_args().trials)]
    for title, signals in {"Mistake": MISTAKES, "Honest code": HONEST}.items():
        print(f"\n| {title} | Refused | Refused, if slow | Runs |\n|---|--:|--:|--:|")
        for name, signal in signals.items():
            (full, runs), (slow, _) = (
                np.mean([is_refused(signal, market, cuts) for market in markets], axis=0)
                for cuts in (3, 1)
            )
            print(f"| {name} | {full:.0%} | {slow:.0%} | {runs:.1f} |")
    print("\n| Data | Refused | Refused or named |\n|---|--:|--:|")
    for name, change in DATA.items():
        found = [find_leaks(change(market)) for market in markets]
        refused = np.mean([any(leak.is_refused for leak in leaks) for leaks in found])
        print(f"| {name} | {refused:.0%} | {np.mean(list(map(bool, found))):.0%} |")


if __name__ == "__main__":
    main()

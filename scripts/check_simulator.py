"""Print the stylised facts (Cont, 2001) of real series before 2004 beside those of simulated ones.

Usage: python scripts/check_simulator.py [FOLDER]

FOLDER has a subfolder for each asset class: index, stock, fx or commodity. Without one, the S&P 500
and the 20 stocks that skfolio ships are used. A cell gives the 15%, 50% and 85% quantiles of a
statistic over the series.
"""

import sys
from collections.abc import Mapping
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from dlrisk.core.market import Market
from dlrisk.data.embedded import sp500, stocks
from dlrisk.data.settings import DataSettings
from dlrisk.datasets.simulator import simulate
from dlrisk.study.pretraining import read_markets

DAYS = 3500
KIND_OF_CLASS = {"index": "index", "stock": "stock", "fx": "currency", "commodity": "commodity"}


def stylised_facts(market: Market) -> dict[str, float]:
    """A shock is a return over the RiskMetrics deviation. Correlations of sizes are of ranks."""
    returns = market.returns
    sigma = np.sqrt((returns**2).ewm(alpha=0.06, min_periods=60).mean()).shift()
    size, shocks = returns.abs(), returns / sigma
    ranks, ten_days = size.rank(), returns.rolling(10).sum().shift(-9) / (np.sqrt(10) * sigma)
    later_size = np.log(size.rolling(10).mean().shift(-10) / sigma + 0.01)
    facts = {
        "deviation, %": 100 * returns.std(),
        "kurtosis": returns.kurt() + 3,
        "autocorrelation": returns.autocorr(),
        **{f"autocorrelation of size, lag {lag}": ranks.autocorr(lag) for lag in (1, 10, 100)},
        "leverage effect": shocks.clip(-4, 4).corr(later_size),
        **{f"{p:.1%} quantile of shocks": shocks.quantile(p) for p in (0.005, 0.025, 0.995)},
        **{f"{p:.1%} quantile of ten days": ten_days.quantile(p) for p in (0.005, 0.025)},
    }
    if market.high is not None and market.low is not None and (market.high > market.low).any():
        span = np.log(market.high / market.low).where(market.high > market.low)
        facts["range over size"] = span.mean() / size[span.notna()].mean()
        facts["correlation of range and size"] = span.rank().corr(ranks)
        facts["autocorrelation of range"] = span.rank().autocorr()
    if market.volume is not None and (market.volume > 0).mean() > 0.5:
        volume = np.log(market.volume.where(market.volume > 0))
        unusual = volume - volume.rolling(40).mean()
        facts["correlation of volume and size"] = unusual.corr(shocks.abs().clip(upper=5))
    return facts


def facts_of(markets: Mapping[str, Market]) -> pd.DataFrame:
    """A row for each series."""
    return pd.DataFrame({name: stylised_facts(market) for name, market in markets.items()}).T


def real_markets(folder: str | None = None) -> dict[str, dict[str, Market]]:
    """By kind, the last 3,500 days before 2004 of each series that has 1,500."""
    if folder:
        markets = read_markets(folder, DataSettings())[0]
    else:
        prices = {"index/SP500": sp500()} | {f"stock/{k}": v for k, v in stocks().items()}
        markets = {name: Market(np.log(each).diff().dropna()) for name, each in prices.items()}
    by_kind: dict[str, dict[str, Market]] = {}
    for name, market in markets.items():
        early = market[: int((market.dates < "2004").sum())][-DAYS:]
        if len(early) >= 1500 and (kind := KIND_OF_CLASS.get(PurePosixPath(name).parent.name)):
            by_kind.setdefault(kind, {})[name] = early
    return by_kind


def main(folder: str | None = None) -> None:
    for kind, real in real_markets(folder).items():
        simulated, columns = simulate(100, DAYS, kinds=[kind]), {}
        for source, markets in (("real", real), ("simulated", simulated)):
            quantiles = facts_of(markets).quantile([0.15, 0.5, 0.85]).map("{:6.2f}".format)
            columns[f"{len(markets)} {source}"] = quantiles.apply(" ".join)
        print(f"{kind}\n{pd.DataFrame(columns).dropna().to_string()}\n")


if __name__ == "__main__":
    main(*sys.argv[1:2])

"""Forecast tables with a known truth."""

import numpy as np
import pandas as pd
from scipy import stats

from dlrisk.backtests.comparison.scores import fz0_losses


def hits_on(days, *hit_days):
    hits = np.zeros(days, bool)
    hits[list(hit_days)] = True
    return hits


def normal_table(scales, days=1000, levels=(0.975,), seed=0):
    """Normal returns of changing volatility. Each model forecasts `scale` times the true one."""
    returns_per_sigma = np.random.default_rng(seed).standard_normal(days)
    sigma = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 40))
    blocks = [
        {
            "date": pd.bdate_range("2010-01-04", periods=days),
            "model": model,
            "level": level,
            "return": sigma * returns_per_sigma,
            "var": scale * sigma * stats.norm.ppf(level),
            "es": scale * sigma * stats.norm.pdf(stats.norm.ppf(level)) / (1 - level),
            "pit": stats.norm.cdf(returns_per_sigma / scale),
            "sigma": scale * sigma,
        }
        for model, scale in scales.items()
        for level in levels
    ]
    return pd.concat(map(pd.DataFrame, blocks), ignore_index=True)


def student_table(factors, days=1000, levels=(0.975,), seed=0):
    """t(5) returns of changing scale. Each model has `factors` times the true VaR and ES."""
    scale = 0.01 * np.exp(0.5 * np.sin(np.arange(days) / 40))
    returns = scale * np.random.default_rng(seed).standard_t(5, days)
    blocks = []
    for level in levels:
        var = stats.t.ppf(level, 5)
        es = stats.t.pdf(var, 5) / (1 - level) * (5 + var**2) / 4
        for model, (of_var, of_es) in factors.items():
            keys = {"date": np.arange(days), "model": model, "level": level, "return": returns}
            blocks.append({**keys, "var": of_var * var * scale, "es": of_es * es * scale})
    return pd.concat(map(pd.DataFrame, blocks), ignore_index=True)


def scored_days(table, level):
    """The daily FZ0 of a level: a row per date and a column per model."""
    rows = table[table["level"] == level]
    scores = fz0_losses(rows["return"], rows["var"], rows["es"], level)
    return rows.assign(score=scores).pivot_table("score", "date", "model")


def long_table(scales, series, days=1000, levels=(0.975,)):
    """A `normal_table` for each of several independent series."""
    tables = [normal_table(scales, days, levels, seed) for seed in range(len(series))]
    named = [table.assign(series=name) for name, table in zip(series, tables, strict=True)]
    return pd.concat(named, ignore_index=True)

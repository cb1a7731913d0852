"""How good the whole forecast distribution is: the tables `distribution` and `pit`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample
from dlrisk.backtests.comparison.distribution import (
    CRPS_PROBABILITIES,
    crps_losses,
    qlike_losses,
    variance_proxy,
)
from dlrisk.core.arrays import FloatArray
from dlrisk.core.forecast import Forecast, horizon_returns
from dlrisk.core.table import SCORE_COLUMNS, forecast_table

_EDGES = np.linspace(0, 1, 21)  # of the PIT histogram's bins


def scored_table(
    returns: pd.Series,
    forecasts: Mapping[str, Forecast],
    horizon: int = 1,
    realised_variance: pd.Series | None = None,
) -> pd.DataFrame:
    """The forecast table, with each day's `crps`, `log_score` and `qlike`.

    A score is empty for a model that lacks what it needs: a whole distribution, a density, or a
    standard deviation. `realised_variance` has a value, or NaN, for each of the returns.
    """
    outcomes = horizon_returns(returns.to_numpy(), horizon)
    tested = slice(min(forecast.start for forecast in forecasts.values()), None)
    realised, proxy = None, outcomes**2
    if realised_variance is not None:
        realised = horizon_returns(realised_variance.to_numpy(float), horizon)[tested]
    proxy[tested] = variance_proxy(outcomes[tested], realised)
    blocks = [
        np.tile(_daily_scores(forecast, outcomes, proxy), len(forecast.levels))
        for forecast in forecasts.values()
    ]
    scores = dict(zip(SCORE_COLUMNS, np.hstack(blocks), strict=True))
    return forecast_table(returns, forecasts, horizon).assign(**scores)


def _daily_scores(forecast: Forecast, outcomes: FloatArray, proxy: FloatArray) -> FloatArray:
    days = np.arange(forecast.start, len(outcomes))
    crps, log_score, qlike = scores = np.full((len(SCORE_COLUMNS), len(days)), np.nan)
    if (law := forecast.distribution) is not None and law.is_whole and len(days):
        crps[:] = crps_losses(outcomes[days], law.quantile_table(days, CRPS_PROBABILITIES))
        if (log_density := law.log_density(days, outcomes[days])) is not None:
            log_score[:] = -log_density
    if forecast.sigma is not None:
        qlike[:] = qlike_losses(proxy[days], forecast.sigma[: len(days)])
    return np.where(np.isfinite(scores), scores, np.nan)


def distribution_rows(levels: Sequence[Sequence[Sample]]) -> list[dict[str, Any]]:
    """The mean scores and PIT counts of one series' samples, which are on common days by level.

    They do not depend on the level, so they are taken from the one with the most models.
    """
    rows = []
    for sample in max(levels, key=len):
        daily = {name: getattr(sample, name) for name in SCORE_COLUMNS}
        if sample.qlike is None and sample.sigma is not None:
            daily["qlike"] = qlike_losses(sample.returns**2, sample.sigma)
        means = {name: np.nan if each is None else each.mean() for name, each in daily.items()}
        counts = None if sample.pit is None else np.histogram(sample.pit.clip(0, 1), _EDGES)[0]
        scaled = means["crps"] / (np.abs(sample.returns).mean() or 1)
        about = {"model": sample.model, "days": len(sample.dates)}
        rows.append({**about, **means, "scaled_crps": scaled, "counts": counts})
    return rows


def distribution_tables(
    rows: Sequence[dict[str, Any]], networks: Collection[str] = ()
) -> dict[str, pd.DataFrame]:
    """The tables of `distribution_rows`, or none if no model has any of this.

    Rows with a `series` also give `distribution_scores`, with a row per series and model.
    """
    table, tables = pd.DataFrame(rows), {}
    keys = [name for name in ("series", "model") if name in table]
    by_model = table.groupby(keys, sort=False)  # over the seeds
    means = by_model[["days", *SCORE_COLUMNS, "scaled_crps"]].mean().astype({"days": int})
    means = means.dropna(subset=list(SCORE_COLUMNS), how="all").reset_index()
    if len(means) and "series" in keys:
        tables = {"distribution": _across_series(means), "distribution_scores": means}
    elif len(means):
        order = list(SCORE_COLUMNS)
        tables["distribution"] = means.drop(columns="scaled_crps").sort_values(
            order, ignore_index=True
        )
    # A network that forecasts only a tail has a PIT that means nothing outside of it.
    tail_only = table["model"].isin(list(networks)) & table[["crps", "qlike"]].isna().all(axis=1)
    if len(counted := table[table["counts"].notna() & ~tail_only]):
        seeds = counted.groupby(keys)["days"].transform("size")
        counts = pd.DataFrame(np.vstack(counted["counts"]) / seeds.to_numpy()[:, None])
        totals = counts.groupby(counted["model"].to_numpy()).sum()
        tables["pit"] = pd.concat(
            map(_histogram, totals.index, totals.to_numpy()), ignore_index=True
        )
    return tables


def _across_series(scores: pd.DataFrame) -> pd.DataFrame:
    """Each score's mean over the series on which all its models have it. CRPS is the scaled one."""
    table = scores.groupby("model").agg(series=("series", "size"), days=("days", "mean"))
    for name, column in zip(SCORE_COLUMNS, ("scaled_crps", "log_score", "qlike"), strict=True):
        by_series = scores.pivot(index="series", columns="model", values=column)
        table[name] = by_series.dropna(axis="columns", how="all").dropna().mean()
    return table.sort_values(list(SCORE_COLUMNS)).reset_index()


def _histogram(model: str, counts: FloatArray) -> pd.DataFrame:
    bins = {"low": _EDGES[:-1].round(12), "high": _EDGES[1:].round(12)}
    return pd.DataFrame(
        {"model": model, **bins, "count": counts, "density": counts / counts.mean()}
    )

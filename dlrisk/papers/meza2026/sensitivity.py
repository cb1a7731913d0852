"""How the network's hits depend on the reading of the dissertation, and on the seed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dlrisk.backtests.comparison.scores import rmse
from dlrisk.backtests.var.coverage import kupiec
from dlrisk.network.settings import NetworkSettings
from dlrisk.papers.meza2026.design import POINTS, Design
from dlrisk.papers.meza2026.forecasts import Forecasting, SeriesResult

TARGETS = {"return": "the return, as the text says", "consensus": "the average of its inputs"}


def readings(outcome: SeriesResult) -> pd.DataFrame:
    """A row for each reading and seed. Only the network's seed changes, not the series.

    `rmse_in_sd` is the RMSE of its VaR over the standard deviation of all the returns.
    """
    own, settings = outcome.forecasting, outcome.forecasting.settings
    returns, rows = own.returns.to_numpy(), []
    for name, forecasting, thesis in _variants(own):
        for seed in range(settings.seed, settings.seed + settings.readings.seeds):
            done = (forecasting.design, thesis, seed) == (
                own.design,
                own.design.thesis,
                own.run.seed,
            )
            made = outcome.network if done else forecasting.network(thesis, seed)
            var, tested = made.forecast.var[:-1, 0], returns[own.first :]
            hits = -tested > var
            rows.append(
                {
                    "reading": name,
                    "target": thesis.target,
                    "seed": seed,
                    "hits": int(hits.sum()),
                    "kupiec_p": kupiec(hits, settings.level).p_value,
                    "rmse_in_sd": rmse(tested, var).statistic / np.std(returns, ddof=1),
                }
            )
    return pd.DataFrame(rows)


def summary(table: pd.DataFrame, size: float) -> pd.DataFrame:
    """A row for each reading."""
    return (
        table.groupby(["reading", "target"], sort=False)
        .agg(
            hits_by_seed=("hits", lambda hits: ", ".join(map(str, hits))),
            seeds_that_pass=("kupiec_p", lambda p: int((p >= size).sum())),
            least_rmse=("rmse_in_sd", "min"),
            most_rmse=("rmse_in_sd", "max"),
        )
        .reset_index()
    )


def _variants(own: Forecasting) -> Iterator[tuple[str, Forecasting, NetworkSettings]]:
    """The study's own design with either target, and with `readings.all` the others."""
    settings = own.settings
    yield from _with_each_target(own)
    if not settings.readings.all:
        return
    default = replace(own, design=Design.of(settings, ()))
    for end in (default, replace(own, design=Design.of(settings, POINTS))):
        if end.design != own.design:
            yield from _with_each_target(end)
    for design in (Design.of(settings, [point]) for point in POINTS):
        if design != own.design:
            yield design.name, replace(own, design=design), design.thesis
    relu = default.design.thesis.replace(activations=["relu"])
    yield f"{default.design.name} with the introduction's ReLU", default, relu


def _with_each_target(
    forecasting: Forecasting,
) -> Iterator[tuple[str, Forecasting, NetworkSettings]]:
    thesis = forecasting.design.thesis
    for target in TARGETS if thesis.loss == "mse" else [thesis.target]:
        yield forecasting.design.name, forecasting, thesis.replace(target=target)

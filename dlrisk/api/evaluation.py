"""Testing and ranking forecasts that already exist."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from dlrisk.api.keys import BacktestKeys, CompareKeys
from dlrisk.api.signatures import with_keys
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import NEEDED
from dlrisk.backtests.suite import run_backtests
from dlrisk.core.errors import DlriskError
from dlrisk.core.frames import to_pandas
from dlrisk.core.settings import plain_containers
from dlrisk.data.forecasts.headers import series_columns
from dlrisk.storage.results import Results


@with_keys
def backtest(
    table: Any,
    *,
    seed: int = 0,
    out: Path | str | None = None,
    overwrite: bool = False,
    **settings: Unpack[BacktestKeys],
) -> pd.DataFrame:
    """Test each model's VaR and ES against the returns, as `dlrisk backtest`.

    Args:
        table: Forecasts of one series or of many: a DataFrame, a file, a folder of files, a run, a
            panel or a benchmark, or a list of these. Columns are found by their names.
        seed: The seed of the simulated p-values.
        out: A folder in which to store the ranking, the verdict and the report as well.
            `read_results(out)` opens them. None stores nothing.
        overwrite: Whether to replace results that `out` already holds.
        **settings: The `backtests.` keys, such as `tests=["kupiec"]`, and the other keys of the
            command, such as `levels`, `sign` and `columns`.

    Returns:
        A row for each model, level and test, with its `statistic`, `p_value` and `note`, and with
            its `series` where there are several. With `out`, one series also gets rows that set
            the models against each other.

    Examples:
        >>> table = dlrisk.forecast(returns, models=["hs"], levels=[0.99])
        >>> dlrisk.backtest(table, tests=["kupiec"])
        >>> elsewhere = pd.DataFrame({"return": returns, "VaR": 0.025})
        >>> dlrisk.backtest(elsewhere, levels=0.99, out="runs/constant")
    """
    keys = plain_containers(settings)
    tests = {key: keys.pop(key) for key in BacktestSettings.model_fields if key in keys}
    table = to_pandas(table)
    if isinstance(table, pd.DataFrame) and not keys and out is None:
        columns = {*table, *table.index.names}
        if {*NEEDED} <= columns and "seed" not in columns and not series_columns(map(str, columns)):
            return run_backtests(table, BacktestSettings.parse(tests), seed=seed)
    if not isinstance(table, pd.DataFrame | str | os.PathLike | Results | Mapping | list | tuple):
        raise DlriskError(
            f"A forecast table is a DataFrame or a path, not {type(table).__name__}. "
            "Pass what dlrisk.forecast returned, or the folder of a run."
        )
    from dlrisk.workflows.backtest import BacktestJob, backtest_file, backtest_table

    job = BacktestJob.parse({**keys, "seed": seed})
    job = job.replace(backtests=job.backtests.replace(**tests))
    if out is not None:
        return backtest_file(table, job, out, overwrite).tables["backtests"]
    return backtest_table(table, job)


@with_keys
def compare(
    *runs: Any,
    out: Path | str | None = None,
    overwrite: bool = False,
    **settings: Unpack[CompareKeys],
) -> Results:
    """Rank forecasts from several sources, or of many series, as `dlrisk compare`.

    Sources are matched by series and date, and every model is scored on the same days. A forecast
    that is equal in several sources appears once. Different forecasts of one name are labelled
    with what tells them apart, as in `hs (window=250)`.

    Args:
        *runs: Forecast tables, files, folders of files, or the folders or `Results` of runs,
            sweeps, panels and benchmarks, one by one or in a list. A mapping gives each a name
            for the labels. A table of many series has a column `series`.
        out: The folder to write to. By default a new one under `runs/`.
        overwrite: Whether to replace the results that `out` holds.
        **settings: The keys of the command, such as `focus` and `periods`.

    Returns:
        For one series, the tables `ranking`, `pairs` and `backtests`. For many, `summary`,
            `pooled`, `rivals`, `scores`, and `failures` for what could not be scored. Both have
            `forecasts` and `models` (the source of each label). Their folder holds the report.

    Raises:
        DlriskError: If the sources differ in tail or horizon, or no series can be scored.

    Examples:
        >>> short = dlrisk.forecast(returns, models=["hs"], levels=[0.99], window=250)
        >>> long = dlrisk.forecast(returns, models=["hs"], levels=[0.99], window=500)
        >>> dlrisk.compare({"short": short, "long": long}).tables["ranking"]
    """
    from dlrisk.workflows.compare import CompareSettings, compare_runs

    several = len(runs) == 1 and isinstance(runs[0], Mapping | list | tuple)
    return compare_runs(
        runs[0] if several else runs, CompareSettings.parse(settings), out, overwrite
    )

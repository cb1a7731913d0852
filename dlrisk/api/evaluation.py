"""Testing and ranking forecasts that already exist."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from dlrisk.api.keys import BacktestKeys, CompareKeys, spelled_out
from dlrisk.backtests.settings import BacktestSettings
from dlrisk.backtests.splitting import NEEDED
from dlrisk.backtests.suite import run_backtests
from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import plain_containers
from dlrisk.storage.results import Results


@spelled_out
def backtest(
    table: pd.DataFrame | Path | str,
    *,
    seed: int = 0,
    out: Path | str | None = None,
    overwrite: bool = False,
    **settings: Unpack[BacktestKeys],
) -> pd.DataFrame:
    """Test each model's VaR and ES against the returns, as `dlrisk backtest`.

    Args:
        table: What `forecast` returned; or forecasts made anywhere, as a DataFrame or a file, whose
            columns are found by their names; or the folder of a run.
        seed: The seed of the simulated p-values.
        out: A folder in which to store the ranking, the verdict and the report as well.
            `read_results(out)` opens them. None stores nothing.
        overwrite: Whether to replace results that `out` already holds.
        **settings: The `backtests.` keys, such as `tests=["kupiec"]`, and the other keys of the
            command, such as `levels`, `sign` and `columns`.

    Returns:
        A row for each model, level and test, with its `statistic`, `p_value` and `note`. With
            `out`, there are also rows that set the models against each other.

    Examples:
        >>> table = dlrisk.forecast(returns, models=["hs"], levels=[0.99])
        >>> dlrisk.backtest(table, tests=["kupiec"])
        >>> elsewhere = pd.DataFrame({"return": returns, "VaR": 0.025})
        >>> dlrisk.backtest(elsewhere, levels=0.99, out="runs/constant")
    """
    keys = plain_containers(settings)
    tests = {key: keys.pop(key) for key in BacktestSettings.model_fields if key in keys}
    is_ours = isinstance(table, pd.DataFrame) and {*NEEDED} <= {*table, *table.index.names}
    if is_ours and not keys and out is None:
        return run_backtests(table, BacktestSettings.parse(tests), seed=seed)
    if not isinstance(table, pd.DataFrame | str | os.PathLike):
        raise DlriskError(
            f"A forecast table is a DataFrame or a path, not {type(table).__name__}. "
            "Pass what dlrisk.forecast returned, or the folder of a run."
        )
    from dlrisk.workflows.backtest import BacktestJob, backtest_file, read_source

    job = BacktestJob.parse({**keys, "seed": seed})
    job = job.replace(backtests=job.backtests.replace(**tests))
    if out is not None:
        return backtest_file(table, job, out, overwrite).tables["backtests"]
    return run_backtests(read_source(table, job).table, job.backtests, seed=seed)


@spelled_out
def compare(
    *runs: Any,
    out: Path | str | None = None,
    overwrite: bool = False,
    **settings: Unpack[CompareKeys],
) -> Results:
    """Rank the models of several finished runs against each other, as `dlrisk compare`.

    Only the days and levels that all runs share are used. A forecast that is equal in several
    runs appears once. Different forecasts of one name are labelled with what tells them apart,
    as in `hs (window=250)`.

    Args:
        *runs: Folders, `Results` or forecast tables, one by one or in a list. A mapping gives
            each a name for the labels. A sweep stands for all of its runs.
        out: The folder to write to. By default a new one under `runs/`.
        overwrite: Whether to replace the results that `out` holds.
        **settings: `focus`, the label of the model that the verdict is about; `seed`; `tables`;
            and `backtests`, a mapping of the `backtests.` keys.

    Returns:
        Results with the tables `ranking` (which has the model confidence set), `pairs`,
            `backtests`, `forecasts` and `models` (the run behind each label). Their folder holds
            the report.

    Raises:
        DlriskError: If the runs differ in their returns, tail or horizon, or share no day.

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

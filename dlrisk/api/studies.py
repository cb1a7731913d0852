"""Whole studies, stored with their reports."""

import os
from pathlib import Path
from typing import Any, Unpack

from dlrisk.api.keys import RunKeys
from dlrisk.api.signatures import with_keys
from dlrisk.core.errors import DlriskError
from dlrisk.storage.results import Results


@with_keys
def run(
    source: Any = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    **settings: Unpack[RunKeys],
) -> Results:
    """Forecast with every model, backtest and rank them, and write a report, as `dlrisk run`.

    Args:
        source: Prices or returns, as anything that `read_returns` takes, or a Market. A folder, a
            table of several series or a mapping of names to series makes a panel. None takes the
            S&P 500.
        out: The folder for the results. None takes a new one under `runs/`.
        overwrite: Whether to replace results that `out` already holds.
        **settings: The keys of `dlrisk run`. The main ones are `levels`; `models`, which feed the
            network; `rivals`, which are only compared; `network`, a name, "none" or a mapping of
            its keys; and `window`. A group is a mapping, as in `test={"start": "2015"}`.

    Returns:
        The stored results, with the tables `ranking`, `backtests`, `pairs`, `forecasts` and
            `next_day`, and the verdict in `facts["verdict"]`.

    Examples:
        >>> results = dlrisk.run(returns, models=["hs", "ewma-t"], network="none", levels=[0.99])
        >>> results.tables["ranking"]
    """
    from dlrisk.study.settings import RunSettings
    from dlrisk.workflows import run as workflow

    return workflow.run(source, RunSettings.parse(settings), out, overwrite)


def reproduce(
    name: str,
    source: Any = None,
    out: Path | str | None = None,
    *,
    overwrite: bool = False,
    **keys: Any,
) -> Results:
    """Repeat a source work's study, as `dlrisk reproduce`, and set each printed figure beside ours.

    Args:
        name: The study: "meza2026", "totic2016", "mladenovic2006", "radivojevic2016" or
            "miljanic2010".
        source: The paper's prices, as a folder, a mapping of names to Series, or a DataFrame with
            a column for each. For "meza2026", a file, Series or DataFrame is your own data: one
            series, or the prices of several assets.
        out: The folder for the results. By default, the first free one of runs/NAME, ...
        overwrite: Whether results that are already there may be replaced.
        **keys: The keys of the study's `config.yaml`. A group is a dictionary.

    Returns:
        The stored results. `tables["comparison"]` has a row for each printed figure.

    Examples:
        >>> results = dlrisk.reproduce("miljanic2010")
        >>> results.tables["comparison"]
    """
    from dlrisk.papers.paper import Paper
    from dlrisk.workflows.reproduce import run_reproduction

    paper = Paper.load(name)
    return run_reproduction(paper, source, paper.config(keys), out, overwrite)


def report(results: Results | Path | str, *, pdf: bool = False) -> Path:
    """Write the HTML report and the LaTeX tables of stored results again, as `dlrisk report`.

    Args:
        results: What a function returned, or the folder that it or a command wrote.
        pdf: Whether to write every figure too, as `figures/NAME.pdf` beside the page.

    Returns:
        The path of the page.

    Examples:
        >>> dlrisk.report("runs/mine", pdf=True)
    """
    from dlrisk.workflows.publish import rebuild_report

    folder = results.folder if isinstance(results, Results) else results
    if not isinstance(folder, str | os.PathLike):
        raise DlriskError(
            "A report is made of stored results. Pass what dlrisk.run returned, or its folder."
        )
    return rebuild_report(folder, pdf)[0]

"""`dlrisk capital`: Basel charges for a run or panel, and Solvency II for holdings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.data.records import EXAMPLE, pinned
from dlrisk.finance.capital.assessment import CapitalSettings, work_out_capital
from dlrisk.finance.capital.charges import TABLES, require_run
from dlrisk.finance.capital.panel import KINDS
from dlrisk.storage.output import output_folder
from dlrisk.storage.results import Results, read_results
from dlrisk.workflows.given_tables import as_files
from dlrisk.workflows.publish import publish


def run_capital(
    run: Any,
    settings: CapitalSettings,
    out: Path | str | None,
    overwrite: bool = False,
    **tables: Any,
) -> Results:
    """Work out the capital and store it. `tables` are pandas objects for keys that name files."""
    run = settings.run if run is None else run
    if isinstance(run, str) and run == EXAMPLE and not Path(run).is_dir():
        run, settings = None, settings.replace(holdings=settings.holdings or EXAMPLE)
    home = run.folder if isinstance(run, Results) else pinned(run)
    if out and home and Path(out).resolve() == Path(home).resolve():
        raise DlriskError(f"{out} is the run itself, which would be lost. Name another --out.")
    if isinstance(run, Results):
        run = _folder_or_copy(run)
    given = {"run": run, "holdings": settings.holdings} | tables
    with output_folder(out, "capital", overwrite) as folder, as_files(given, folder) as files:
        settings = settings.replace(**{key: pinned(name) for key, name in files.items()})
        return publish(work_out_capital(settings), folder)


def _folder_or_copy(run: Results) -> str | Results:
    """A run's folder if that still holds these forecasts, and else what must be saved of it."""
    if run.kind in KINDS:
        if run.folder is None:
            raise DlriskError(f"That {run.kind} is not stored. Name the folder of one that is.")
        return str(run.folder)
    require_run(run, "`run`")
    needed = replace(run, tables={name: run.tables[name] for name in TABLES})
    if run.folder is None:
        return needed
    try:
        stored = read_results(run.folder, TABLES).tables
    except DlriskError:
        return needed
    unchanged = all(_same(stored.get(name), table) for name, table in needed.tables.items())
    return str(run.folder) if unchanged else needed


def _same(stored: pd.DataFrame | None, table: pd.DataFrame) -> bool:
    if stored is None or stored.shape != table.shape:
        return False
    numbers = table.columns.intersection(["level", "return", "var", "es"])
    same_models = list(stored.get("model", [])) == list(table.get("model", []))
    return same_models and np.allclose(stored[numbers], table[numbers], 1e-12, 1e-15)

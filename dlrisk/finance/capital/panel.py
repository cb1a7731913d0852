"""What each model would cost across the series of a panel or a benchmark."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.market import frequency_of
from dlrisk.core.table import each_series
from dlrisk.data.wording import some
from dlrisk.finance.capital.charges import Studied, read_run, require_returns
from dlrisk.storage.results import Results, read_results

KINDS = ("panel", "benchmark")
Cost = Callable[[Studied], pd.DataFrame]  # a row per model, or a DlriskError with the obstacle


def cost_by_series(
    panel: Results, costs: dict[str, Cost]
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Each cost's rows for every series that has them, and why the others have none."""
    parts: dict[str, dict[str, pd.DataFrame]] = {name: {} for name in costs}
    failures = []
    for series, read in _series(panel):
        try:
            runs = read()
        except DlriskError as error:
            failures += [(series, name, str(error)) for name in costs]
            continue
        for name, cost in costs.items():
            try:
                by_seed = pd.concat(map(cost, runs))
            except DlriskError as error:
                failures.append((series, name, str(error)))
            else:
                parts[name][series] = by_seed.groupby("model", sort=False).mean()
    tables = {
        name: pd.concat(found, names=["series"]).reset_index()
        for name, found in parts.items()
        if found
    }
    return tables, pd.DataFrame(failures, columns=["series", "table", "error"], dtype=str)


def mean_over_series(table: pd.DataFrame, charge: str) -> tuple[pd.DataFrame, str]:
    """Each model's means over the series that all models have, cheapest first, and a notice."""
    models = table.groupby("series")["model"].transform("size")
    common = table[models == table["model"].nunique()]
    if common.empty:
        raise DlriskError("No series has forecasts from every model. Take fewer models or series.")
    cheapest = common[charge] <= common.groupby("series")[charge].transform("min")
    by_model = common.drop(columns="series").assign(cheapest_share=cheapest).groupby("model")
    means = by_model.mean().assign(series=by_model.size()).sort_values(charge).reset_index()
    lacking = table.loc[~table.index.isin(common.index), "series"].unique()
    if not len(lacking):
        return means, ""
    return means, (
        f"The means leave out {some(lacking, len(lacking))}, where a model has no forecasts."
    )


def _series(panel: Results) -> Iterator[tuple[str, Callable[[], list[Studied]]]]:
    assert panel.folder
    tables = read_results(panel.folder, ("folders", "forecasts")).tables
    require_returns(panel)
    if "folders" in tables:
        for name, place in tables["folders"].to_numpy():
            yield name, partial(lambda folder: [read_run(folder)], panel.folder / place)
    elif "forecasts" in tables:
        for name, rows in each_series(tables["forecasts"]):
            yield name, partial(_of_forecasts, name, rows, panel)
    else:
        raise DlriskError(
            f"{panel.folder} holds no forecasts, since an earlier release did not store them. "
            f"Repeat it with `dlrisk {panel.kind} --config {panel.folder / 'config.yaml'}`."
        )


def _of_forecasts(name: str, rows: pd.DataFrame, panel: Results) -> list[Studied]:
    """A run for each seed, on the days that all models share. The last of them is the next day."""
    rows = rows.dropna(subset=["return", "var"])
    seeds = rows["seed"].fillna(-1) if "seed" in rows else pd.Series(-1, rows.index)
    forecasters = rows.groupby(["model", "level", seeds]).ngroups
    rows = rows[rows.groupby("date")["var"].transform("size") == forecasters].sort_values("date")
    if len(returns := rows.drop_duplicates("date")[["date", "return"]]) < 2:
        raise DlriskError("Its models and levels share no days. Give them the same ones.")
    frequency = panel.facts.get("frequency")
    studied = partial(
        Studied,
        title=name,
        horizon=panel.facts["horizon"],
        tail=panel.facts["tail"],
        test_days=len(returns) - 1,
        frequency=frequency_of(pd.Index(returns["date"]))
        if frequency in (None, "mixed")
        else frequency,
        returns=returns[:-1].reset_index(drop=True),
        is_simple=panel.config["data"]["returns"] == "simple",
    )
    last = rows["date"] == returns["date"].iloc[-1]
    return [
        studied(forecasts=own[~last[own.index]], next_day=own[last[own.index]])
        for _, own in rows.groupby(seeds)
    ]

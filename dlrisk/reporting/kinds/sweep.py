"""The report of several configurations on the same data."""

from dataclasses import replace

import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import (
    Axis,
    Chart,
    Dots,
    Series,
    Style,
    rows_height,
    segments,
    short,
    styles,
)
from dlrisk.reporting.document import Block, Cell, Column, Document, Figure, Section, Table
from dlrisk.reporting.parts.common import (
    Field,
    by_level,
    configuration,
    frame_table,
    level_name,
    parts,
    stored_table,
    verdict,
)
from dlrisk.reporting.parts.glossary import measure_terms, model_meanings, model_terms
from dlrisk.storage.manifests import SEED, SweepManifest
from dlrisk.storage.results import Results

_FEWEST_MODELS, _MOST_NETWORKS, _MOST_SETTINGS = 3, 5, 40


def settings_figure(level: float, rows: pd.DataFrame, manifest: SweepManifest) -> Figure:
    """A row for each setting, and in it a dot for each network and the best other models."""
    measure, title = ("score", "Mean score") if "score" in rows else ("mean_rank", "Mean rank")
    keys = manifest.settings
    names = [", ".join(map(str, values)) or "all runs" for values in rows[keys].to_numpy()]
    rows = rows.assign(setting=names, value=rows[measure])
    settings = list(rows["setting"].unique())
    caption = "Lower is better."
    if len(settings) > _MOST_SETTINGS:
        best = rows.groupby(["setting", "model"])["value"].mean().groupby("setting").min()
        settings = list(best.nsmallest(_MOST_SETTINGS).index)
        caption += f" These are the best {_MOST_SETTINGS} settings."
    rows = rows[rows["setting"].isin(settings)]
    models = _shown_models(rows, manifest.networks)
    series = []
    for number, (model, style) in enumerate(zip(models, styles(), strict=False)):
        own = rows[rows["model"] == model]
        offset = 0.6 * ((number + 0.5) / len(models) - 0.5)
        heights = own["setting"].map(settings.index) + offset
        series += _series(model, own["value"], heights, style, SEED in manifest.swept)
    if SEED in manifest.swept:
        caption += (
            " A large dot is the mean over seeds, its line one sd to either side, and a small"
        )
        caption += " dot one seed."
    if not manifest.comparable:
        caption += " Compare the models within a row: the rows may not be comparable."
    return Figure(
        f"settings-{level_name(level)}",
        f"{title} at {percent(level)}" + (f", by {', '.join(keys)}" if keys else ""),
        caption,
        Chart(series, Axis(title), Axis(names=settings)),
        rows_height(len(settings), 14 + 10 * len(models)) + 60,
        level=level,
    )


def _shown_models(rows: pd.DataFrame, networks: list[str]) -> list[str]:
    """Poor models would squeeze the differences that matter into a corner."""
    ranked = list(rows.groupby("model")["value"].min().sort_values(kind="stable").index)
    shown = [model for model in ranked if model in networks][:_MOST_NETWORKS]
    others = [model for model in ranked if model not in networks]
    return shown + others[: max(_FEWEST_MODELS - len(shown), 1)]


def _series(
    model: str, values: pd.Series, heights: pd.Series, style: Style, seeds: bool
) -> list[Series]:
    spread = values.groupby(heights).agg(["mean", "std"])
    mean, sd, height = spread["mean"], spread["std"], spread.index
    dots = Dots(mean, height, style.colour, size=9, symbol=style.symbol, name=short(model))
    if not seeds:
        return [dots]
    return [
        segments((mean - sd, height), (mean + sd, height), style.colour),
        Dots(values, heights, style.colour, size=4),
        dots,
    ]


_RUNS_ACROSS = 8
_RUN_FIELDS = (
    Field("model", "Model"),
    Field("rank", "Rank"),
    Field("score", "Score", ".4f"),
    Field("hits", "Hits"),
    Field("expected_hits", "Expected", ".1f"),
    Field("mean_rank", "Mean rank", ".2f"),
    Field("win_share", "First", ".0%", "Share of series"),
    Field("pass_share", "Passes", ".0%", "Share of series"),
)


def sweep_document(results: Results) -> Document:
    """The verdict, the settings, links to the runs, and each model in each run."""
    manifest = results.manifest(SweepManifest)
    summary, swept = results.tables["summary"], manifest.swept
    by_setting: list[Block] = [settings_figure(*each, manifest) for each in by_level(summary)]
    if "seeds" in results.tables:
        by_setting += [_seeds(*each, manifest) for each in by_level(results.tables["seeds"])]
    models = list(summary["model"].unique())
    runs: list[Block] = [_runs(summary, swept)]
    if len(failures := results.tables["failures"]):
        runs.append(stored_table("failures", failures, "Runs that failed"))
    grids = [grid for level, rows in by_level(summary) for grid in _grids(level, rows, swept)]
    terms = [
        measure_terms(summary.get("score_name", ["fz0"])),
        *model_terms(models, model_meanings(results.config, manifest.networks)),
    ]
    sections = [
        Section("Verdict", "Verdict", [*verdict(results, models), *terms]),
        Section("Settings", "The settings side by side", by_setting),
        Section("Runs", "Runs", runs),
        Section("Models", "Each model in each run", grids),
        replace(configuration(results), title="Configuration of the first run"),
    ]
    key_facts = {"Runs": str(summary["run"].nunique()), "Swept": ", ".join(swept) or "nothing"}
    levels = [level for level, _ in by_level(summary)]
    return Document("Sweep", sections, key_facts, levels, levels[0])


def sweep_summary(results: Results) -> list[Block]:
    """The best model and every network, of each run or of each setting over its seeds."""
    manifest, over_seeds = results.manifest(SweepManifest), "seeds" in results.tables
    table = results.tables["seeds" if over_seeds else "summary"]
    keys = manifest.settings if over_seeds else ["run", *manifest.swept]
    table = table[table["model"].isin(manifest.networks) | ~table.duplicated([*keys, "level"])]
    fields = [*(Field(key, key, str) for key in keys), *_RUN_FIELDS]
    tables = [
        _seeds(level, rows, manifest)
        if over_seeds
        else frame_table("best", f"Each run's best model at {percent(level)}", rows, fields)
        for level, rows in by_level(table)
    ]
    return [*tables, *verdict(results)]


def _seeds(level: float, rows: pd.DataFrame, manifest: SweepManifest) -> Table:
    keys, spec = manifest.settings, cells.common_format(rows["mean"], 5)
    entries = [
        [
            *(Cell(str(row[key])) for key in (*keys, "model", "seeds")),
            *(Cell(cells.number(row[key], spec)) for key in ("mean", "sd")),
        ]
        for row in rows.to_dict("records")
    ]
    return Table(
        f"seeds-{level_name(level)}",
        f"Over the seeds, at {percent(level)}",
        [
            *(Column(name, "name") for name in (*keys, "Model")),
            *map(Column, ("Seeds", "Mean", "sd")),
        ],
        entries,
        "The mean and the standard deviation of the score (of a panel: the mean rank), "
        "over the runs that differ only in the seed. Lower is better.",
        level=level,
    )


def _runs(summary: pd.DataFrame, swept: list[str]) -> Table:
    shown = ["run", *swept, *(key for key in ("test_start", "days", "series") if key in summary)]
    table = stored_table(
        "runs",
        summary.drop_duplicates("run")[list(dict.fromkeys(shown))],
        caption="A run's number leads to its own report.",
        formats={"run": lambda run: Cell(f"Run {run:d}", link=f"{run:d}/report.html")},
    )
    keys = [
        replace(column, title=key) for column, key in zip(table.columns[1:], swept, strict=False)
    ]
    return replace(table, columns=[Column("Run", "name"), *keys, *table.columns[len(keys) + 1 :]])


def _grids(level: float, rows: pd.DataFrame, swept: list[str]) -> list[Table]:
    measure, title = ("score", "Mean score") if "score" in rows else ("mean_rank", "Mean rank")
    grid = rows.pivot(index="model", columns="run", values=measure).loc[rows["model"].unique()]
    spec = cells.common_format(rows[measure], 5 if measure == "score" else 3)
    choices = rows.drop_duplicates("run").set_index("run", drop=False)
    tables = []
    for suffix, numbers in parts(list(grid), _RUNS_ACROSS):
        runs = grid[numbers]
        columns = [
            Column(", ".join(str(choices.at[run, key]) for key in swept), group=f"Run {run}")
            for run in runs
        ]
        entries = [
            [
                Cell(str(model)),
                *(
                    Cell(cells.number(value, spec), strong=value == best)
                    for value, best in zip(values, runs.min(), strict=True)
                ),
            ]
            for model, values in runs.iterrows()
        ]
        tables.append(
            Table(
                f"models-{level_name(level)}{suffix}",
                f"{title} at {percent(level)}",
                [Column("Model", "name"), *columns],
                entries,
                "Lower is better, and the best of each run is in bold.",
                level=level,
            )
        )
    return tables

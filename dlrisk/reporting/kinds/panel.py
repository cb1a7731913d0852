"""The report of one study on many series."""

import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import BLUE, GREY, Axis, Chart, Dots, rows_height
from dlrisk.reporting.document import (
    Block,
    Cell,
    Column,
    Document,
    Figure,
    Footnotes,
    Section,
    Table,
    Text,
)
from dlrisk.reporting.parts.common import by_level, configuration, level_name, stored_table, verdict
from dlrisk.reporting.parts.many_series import (
    pooled_blocks,
    rival_figures,
    rival_tables,
    summary_tables,
)
from dlrisk.reporting.parts.ranking import backtest_settings, member_cell, result_cell
from dlrisk.storage.manifests import PanelManifest
from dlrisk.storage.results import Results

_MOST_SERIES = 500
_LARGEST_DOT = 22  # pixels across, for the commonest rank


def panel_document(results: Results) -> Document:
    """The verdict, the models across series, the network against each, and every series."""
    tables, manifest = results.tables, results.manifest(PanelManifest)
    summary, scores, network = tables["summary"], tables["scores"], manifest.network
    ranks = [
        _rank_figure(
            level, scores[scores["level"] == level], list(rows["model"]), manifest.networks
        )
        for level, rows in by_level(summary)
    ]
    sections = [
        Section(
            "Verdict", "Verdict", [Text(manifest.verdict, names=list(summary["model"].unique()))]
        ),
        Section("Ranking", "Ranking across series", [*summary_tables(summary, network), *ranks]),
    ]
    if network and "rivals" in tables:
        rivals: list[Block] = [
            *pooled_blocks(tables.get("pooled"), network, backtest_settings(results).significance),
            *rival_figures(tables["rivals"], network),
            *rival_tables(tables["rivals"], network),
        ]
        sections.append(Section("Network", "The network against its rivals", rivals))
    sections += [
        Section("Series", "Each series", _each_series(results, manifest)),
        configuration(results),
    ]
    key_facts = {
        "Series": f"{scores['series'].nunique():,}",
        "Models": str(summary["model"].nunique()),
        "Horizon": cells.counted(manifest.horizon, manifest.period),
        "Tail": manifest.tail.capitalize(),
    }
    levels = [level for level, _ in by_level(summary)]
    return Document("Study across series", sections, key_facts, levels)


def _rank_figure(
    level: float, scores: pd.DataFrame, models: list[str], networks: list[str]
) -> Figure:
    counts = scores.groupby(["model", "rank"], as_index=False).size()
    dots = [
        Dots(
            rows["rank"],
            rows["model"].map(models.index),
            BLUE if is_network else GREY,
            size=_LARGEST_DOT * (rows["size"] / counts["size"].max()) ** 0.5,
            hover={"Series": rows["size"]},
        )
        for is_network, rows in counts.groupby(counts["model"].isin(networks))
    ]
    ranks = Axis("Rank", kind="whole", limits=(0.5, len(models) + 0.5))
    return Figure(
        f"ranks-{level_name(level)}",
        f"How often each model takes each rank at {percent(level)}",
        "A dot's area is in proportion to the number of series.",
        Chart(dots, ranks, Axis(names=models, grid=True)),
        rows_height(len(models)),
        level=level,
    )


def _each_series(results: Results, manifest: PanelManifest) -> list[Block]:
    tables = results.tables
    example = tables["folders"]["folder"].iloc[0]
    blocks: list[Block] = [
        Text(
            [
                "Each series has a folder with its forecasts and backtests. For its own report, "
                f"run `dlrisk report {example}` in the folder of this page."
            ]
        )
    ]
    if len(tables["failures"]):
        blocks.append(stored_table("failures", tables["failures"], "Series that were left out"))
    for level, scores in by_level(tables["scores"]):
        blocks.append(_series_table(level, scores, manifest.network, manifest.period))
    return blocks


def _series_table(level: float, scores: pd.DataFrame, network: str | None, period: str) -> Table:
    """The best model of each series, and how the network, or else that model, did there."""
    best = scores.sort_values("rank", kind="stable").drop_duplicates("series").set_index("series")
    shown = scores[scores["model"] == network].set_index("series") if network else best
    names = [name for name in scores["series"].unique() if name in shown.index]
    shown = shown.assign(best=best["model"]).loc[names[:_MOST_SERIES]]
    group = network or "The best model"
    columns = [
        Column("Series", "name"),
        Column(f"{period.capitalize()}s"),
        Column("Best model", "name"),
        *(Column(title, group=group) for title in ("Rank", "Hits", "Expected")),
        *(Column(title, "name", group) for title in ("MCS", "Backtests")),
    ]
    footnotes = Footnotes()
    rows = [
        [
            Cell(name),
            Cell(cells.number(row["days"], ",.0f")),
            Cell(row["best"], strong=row["best"] == network),
            Cell(cells.number(row["rank"], ".0f")),
            Cell(cells.number(row["hits"], ",.0f")),
            Cell(cells.number(row["expected_hits"], ",.1f")),
            member_cell(row),
            result_cell(row, footnotes),
        ]
        for name, row in shown.to_dict("index").items()
    ]
    part = f"The first {_MOST_SERIES} series. " if len(names) > _MOST_SERIES else ""
    return Table(
        f"series-{level_name(level)}",
        f"Each series at {percent(level)}",
        columns,
        rows,
        f"{part}scores.csv has every model on every series.",
        footnotes,
        level=level,
    )


def panel_summary(results: Results) -> list[Block]:
    """The models across series, the pooled test and the verdict."""
    tables, network = results.tables, results.facts.get("network")
    pooled = pooled_blocks(tables.get("pooled"), network, backtest_settings(results).significance)
    return [*summary_tables(tables["summary"], network), *pooled, *verdict(results)]

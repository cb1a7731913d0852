"""The report of a portfolio: its risk in money, what drives that, and how the book was made."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import BLUE, VERMILION, Axis, Bars, Chart, rows_height
from dlrisk.reporting.document import Block, Document, Figure, Section, Table, Terms, Text
from dlrisk.reporting.parts.common import (
    Field,
    by_level,
    configuration,
    frame_table,
    level_name,
    notes,
    position,
    verdict,
    warnings,
)
from dlrisk.reporting.parts.glossary import MEASURES, model_meanings
from dlrisk.storage.manifests import PortfolioManifest
from dlrisk.storage.results import Results

_OPENING = 3  # sentences of the verdict
_MOST_BARS, _MOST_TERMINAL_ROWS, _MOST_ROWS = 15, 25, 500
_NEGLIGIBLE = 5e-5  # a weight or a share that rounds to 0.00%
_NORMAL = "variance-covariance"
_METHODS = {
    _NORMAL: "A normal distribution, from the covariance of the assets' returns.",
    "delta-normal": "A normal distribution, linear in prices and yields.",
    "delta-gamma": "Normal scenarios, with the gamma of options and the convexity of bonds.",
    "historical": "The window's past moves, applied to today's positions.",
    "monte-carlo": "Simulated lognormal prices and normal yields.",
    "duration (bonds only)": "The bonds alone, linear in their yields.",
    "duration-convexity (bonds only)": "The same with their convexity.",
}


def portfolio_document(results: Results) -> Document:
    """The risk and its drivers first, then the methods, the positions and the assumptions."""
    manifest, risk = results.manifest(PortfolioManifest), results.tables["risk"]
    levels, methods = [level for level, _ in by_level(risk)], list(risk["method"].unique())
    cut = _OPENING if manifest.method else len(manifest.verdict)  # earlier releases had no order
    opening = [
        Text(manifest.verdict[:cut], "verdict", methods),
        *warnings(manifest.notices),
        *(_drivers(results, level) for level in levels),
        Terms(MEASURES),
    ]
    forecasters = [method for method in methods if method not in _METHODS]
    meanings = dict.fromkeys(forecasters, "A neural network.") | _METHODS
    meanings |= model_meanings({"rivals": forecasters})
    by_method: list[Block] = [
        _risk_table(results),
        Terms({each: meanings[each] for each in dict.fromkeys([*forecasters, *methods])}),
    ]
    positions: list[Block] = [
        Text(manifest.verdict[cut:]),
        *(_positions_table(results, level, _MOST_ROWS) for level in levels),
        *_caps_table(results),
    ]
    sections = [
        Section("Risk", "Today's risk, and what drives it", opening),
        Section("Methods", "The risk by each method", by_method),
        Section("Positions", "The positions", positions),
        Section("Assumptions", "Assumptions", notes(results)),
        configuration(results),
    ]
    return Document("Portfolio", sections, levels=levels, opening_level=levels[-1])


def portfolio_summary(results: Results) -> list[Block]:
    """The positions, the risk by method, the verdict, and how to go on."""
    manifest = results.manifest(PortfolioManifest)
    level, returns = (
        results.tables["risk"]["level"].max(),
        Path(results.folder or "", "returns.csv"),
    )
    seen = results.config.get("backfill") and "estimated_to" in results.tables["weights"]
    start = f" test.start={manifest.start}" if seen else ""
    return [
        _positions_table(results, level, _MOST_TERMINAL_ROWS),
        *_caps_table(results),
        _risk_table(results),
        *verdict(results),
        *notes(results),
        *warnings(manifest.notices),
        Text([f"Backtest it: dlrisk run {shlex.quote(str(returns))}{start}"]),
    ]


def _positions(results: Results, level: float) -> tuple[pd.DataFrame, str]:
    """Each position with its contribution to ES, the largest first, and the method of that."""
    tables, method = results.tables, results.facts.get("method") or _NORMAL
    parts = tables["contributions"][tables["contributions"]["level"] == level]
    parts = parts[["asset"]].assign(part=parts.get(f"es_{method}", parts["es"]))
    table = tables["positions"].merge(tables["weights"], on="asset", how="left").merge(parts)
    table["share"] = table["part"] / (table["part"].sum() or np.nan)
    return table.sort_values("part", key=abs, ascending=False, kind="stable"), method


def _drivers(results: Results, level: float) -> Figure:
    table, method = _positions(results, level)
    parts = table.set_index("asset")["part"].fillna(0)
    count = int(np.clip((table["share"].abs() >= _NEGLIGIBLE).sum(), 1, _MOST_BARS))
    shown, rest = parts[:count].sort_values(ascending=False), parts[count:]
    if rest.abs().sum() > _NEGLIGIBLE * parts.abs().sum():
        shown = pd.concat([shown, pd.Series({f"{len(rest):,} others": rest.sum()})])
    at, total, hedges = np.arange(len(shown)), parts.sum(), shown.to_numpy() < 0
    bars = [
        Bars(
            shown[rows],
            at[rows],
            colour,
            hatched=colour == VERMILION,
            hover={"Contribution": shown[rows], "Share (%)": 100 * shown[rows] / (total or np.nan)},
        )
        for rows, colour in ((~hedges, BLUE), (hedges, VERMILION))
        if rows.any()
    ]
    whole = cells.number(total, cells.money_format([abs(total)]))
    return Figure(
        f"contributions-{level_name(level)}",
        f"Each position's contribution to the {percent(level)} ES, by {method}",
        f"The contributions add up to the ES of {whole}."
        + " A negative one is a hedge: it gains when the book loses most." * bool(hedges.any()),
        Chart(
            bars,
            Axis("Contribution to ES, in money", zero=True, grid=True),
            Axis(names=list(shown.index)),
        ),
        rows_height(len(shown), 22),
        level,
    )


def _risk_table(results: Results) -> Table:
    risk, manifest = results.tables["risk"], results.manifest(PortfolioManifest)
    money, wide = cells.money_format(risk["es"]), risk[["method"]].drop_duplicates()
    fields = [Field("method", "Method")]
    for level, rows in by_level(risk):
        names = {"var": f"VaR {level}", "es": f"ES {level}"}
        wide = wide.merge(rows[["method", *names]].rename(columns=names))
        fields += [Field(key, key.split()[0], money, percent(level)) for key in names.values()]
    wide = wide.sort_values("method", key=lambda names: names.isin(list(_METHODS)), kind="stable")
    return frame_table(
        "risk",
        f"{results.config['horizon']}-{manifest.period} risk of the last positions",
        wide,
        fields,
        "Losses, in the currency of the prices.",
        highlight=position(wide["method"], manifest.method),
    )


def _positions_table(results: Results, level: float, most: int) -> Table:
    table, method = _positions(results, level)
    matters = table[["weight", "last_weight", "share"]].abs().max(axis=1) >= _NEGLIGIBLE
    shown = table[matters].head(most).replace({"group": {"": None}})
    against = f"{percent(level)} ES by {method}"
    fields = [
        Field("asset", "Asset"),
        Field("group", "Group"),
        Field("weight", "Target", ".2%", "Weight"),
        Field("last_weight", "Last", ".2%", "Weight"),
        Field("value", "Last value", cells.money_format(table["value"])),
        Field("option_delta", "Options' delta", cells.money_format(table["value"])),
        Field("duration", "Duration", ".2f"),
        Field("part", "Contribution", cells.money_format(table["part"]), against),
        Field("share", "Share", ".1%", against),
    ]
    part = f" ({len(shown):,} of {len(table):,} assets)" if len(shown) < len(table) else ""
    title = f"The positions that contribute most{part}"
    return frame_table(f"positions-{level_name(level)}", title, shown, fields, level=level)


def _caps_table(results: Results) -> Iterator[Table]:
    caps = results.tables["caps"]
    if len(groups := caps[[str(name).startswith("group ") for name in caps["name"]]]):
        titles = {"weight": "Target", "last_weight": "Last weight", "cap": "Cap"}
        fields = [Field("name", "Limit"), *(Field(k, t, ".2%") for k, t in titles.items())]
        yield frame_table("caps", "The caps on groups", groups, fields)

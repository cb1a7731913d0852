"""The report of a reproduction: what a paper printed, beside what we get."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import (
    GREY,
    INK,
    PALE_BLUE,
    VERMILION,
    Axis,
    Bars,
    Chart,
    Dots,
    Line,
    time_axis,
)
from dlrisk.reporting.document import Block, Document, Figure, Gallery, Section, Terms, Text
from dlrisk.reporting.parts.common import configuration, stored_table, verdict, warnings
from dlrisk.reporting.parts.printed import compared_table, tally_table
from dlrisk.storage.manifests import BASES, VERDICTS, ReproductionManifest
from dlrisk.storage.results import Results

_BINS = 80
_HEIGHT = 250
_RETURN = "Return (%)"


def _returns(table: pd.DataFrame, _: ReproductionManifest) -> list[Block]:
    returns = 100 * table["return"].to_numpy(float)
    line = Line(range(len(returns)), returns, INK, width=0.9, hover={_RETURN: returns})
    counts, edges = np.histogram(returns, _BINS)
    middles, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    z = (middles - returns.mean()) / returns.std()
    normal = len(returns) * width * np.exp(-(z**2) / 2) / (returns.std() * np.sqrt(2 * np.pi))
    histogram = [
        Bars(middles, counts, PALE_BLUE, thickness=width, upright=True, name="Days"),
        Line(middles, normal, INK, dash="dash", name="Normal law"),
    ]
    return [
        Figure(
            "returns",
            "Daily returns",
            f"All {len(returns):,} of the study.",
            Chart([line], time_axis(table["date"]), Axis(_RETURN)),
            _HEIGHT,
        ),
        Figure(
            "histogram",
            "Histogram of the returns",
            "The line is the normal law with the same mean and deviation.",
            Chart(histogram, Axis(_RETURN), Axis("Days")),
            _HEIGHT,
        ),
    ]


def _correlogram(table: pd.DataFrame, _: ReproductionManifest) -> list[Block]:
    lags = table["lag"].to_numpy()
    band = [Line(lags, sign * table["bound"], GREY, dash="dash") for sign in (1, -1)]
    figures = [
        Figure(
            name,
            title,
            "Independent returns stay between the dashes 95% of the time.",
            Chart(
                [Bars(lags, table[name], upright=True), *band],
                Axis("Lag", kind="whole"),
                Axis(name.upper(), zero=True),
            ),
            _HEIGHT,
        )
        for name, title in (("acf", "Autocorrelation"), ("pacf", "Partial autocorrelation"))
    ]
    return [Gallery(figures)]


def _forecasts(table: pd.DataFrame, manifest: ReproductionManifest) -> list[Block]:
    figures = [
        _one_model(number, str(model), rows, manifest.look_ahead.get(str(model), ""))
        for number, (model, rows) in enumerate(table.groupby("model", sort=False), 1)
    ]
    return [Gallery(figures[first : first + 2]) for first in range(0, len(figures), 2)]


def _one_model(number: int, model: str, rows: pd.DataFrame, look_ahead: str) -> Figure:
    days, hits = np.arange(len(rows)), -rows["return"] > rows["var"]
    returns, var, es = (100 * rows[name] for name in ("return", "var", "es"))
    series = [
        Dots(days, returns, GREY, size=3, name="Return"),
        Line(days, -var, name="−VaR"),
        Line(days, -es, INK, dash="dot", name="−ES"),
        Dots(days[hits], returns[hits], VERMILION, size=7, symbol="diamond", name="Hit"),
    ]
    slug = "-".join(re.findall("[a-z0-9]+", model.lower()))
    return Figure(
        f"forecasts-{number}-{slug}",
        f"{model}: VaR and ES at {percent(rows['level'].iloc[0])}",
        f"{cells.counted(int(hits.sum()), 'hit')} in {len(rows)} days. {look_ahead}".strip(),
        Chart(series, time_axis(rows["date"]), Axis(_RETURN)),
        _HEIGHT,
    )


# By the stored table that they are drawn from, and which the page shows in no other way.
FIGURE_GROUPS = {"returns": _returns, "correlogram": _correlogram, "forecasts": _forecasts}


def reproduction_document(results: Results) -> Document:
    """The answer, the study's own parts, and then every table that those have not shown."""
    manifest, stored = results.manifest(ReproductionManifest), dict(results.tables)
    comparison, rules = stored.pop("comparison"), dict(stored.pop("tolerances").to_numpy())
    if "basis" not in comparison:  # the first release did not record it
        comparison = comparison.assign(basis="")
    compared = {
        str(title): compared_table(number, str(title), rows, rules[title])
        for number, (title, rows) in enumerate(comparison.groupby("table", sort=False), 1)
    }
    captions = manifest.captions | manifest.page_captions
    further = {
        name: stored_table(name, table, captions.get(name, ""))
        for name, table in stored.items()
        if len(table) and name not in FIGURE_GROUPS
    }
    counts: list[Block] = [
        tally_table(comparison, compared),
        _terms(VERDICTS, set(comparison["verdict"])),
        _terms(BASES, set(comparison["basis"])),
    ]

    def show(name: str) -> list[Block]:
        if name in FIGURE_GROUPS:
            return FIGURE_GROUPS[name](stored[name], manifest)
        table = compared.pop(name, None) or further.pop(name, None)
        return [table] if table else []

    own = [
        Section(
            part.name,
            part.title,
            [Text(part.text), *(block for name in part.shows for block in show(name))],
        )
        for part in manifest.parts
    ]
    sections = [
        Section("Verdict", "Verdict", [*verdict(results), *warnings(manifest.notices)]),
        *own,
        Section("Counts", "What was compared, and on what basis", counts),
        Section("Comparison", "Printed figures and ours", list(compared.values())),
        Section("Tables", "Further tables", list(further.values())),
        configuration(results),
    ]
    return Document("Reproduction", sections, {"Source": manifest.citation})


def _terms(meanings: Mapping, used: set[str]) -> Terms:
    return Terms({word: f"{meanings[word].rstrip('.')}." for word in meanings if word in used})

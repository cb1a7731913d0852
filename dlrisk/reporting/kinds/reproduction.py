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
from dlrisk.reporting.document import (
    Answers,
    Block,
    Details,
    Document,
    Figure,
    Gallery,
    Section,
    Terms,
    Text,
)
from dlrisk.reporting.parts.common import configuration, heading, stored_table, warnings
from dlrisk.reporting.parts.glossary import model_meanings, model_terms
from dlrisk.reporting.parts.printed import compared_table, errata_table, tally_table
from dlrisk.storage.manifests import BASES, VERDICTS, Part, ReproductionManifest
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
        Line(middles, normal, INK, dash="dash", name="Normal distribution"),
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
            "The line is the normal distribution with the same mean and standard deviation.",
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


_FOLDED_TITLES = {
    "returns": "The returns and their histogram",
    "correlogram": "Their autocorrelation",
    "forecasts": "Each model's VaR and ES",
}
_MOST_TERMINAL_ROWS = 20


def reproduction_document(results: Results) -> Document:
    """The claim and the answers, the evidence, the printed tables beside ours, and the errata."""
    manifest, stored = results.manifest(ReproductionManifest), dict(results.tables)
    comparison, rules = stored.pop("comparison"), dict(stored.pop("tolerances").to_numpy())
    if "basis" not in comparison:  # the first release did not record it
        comparison = comparison.assign(basis="")
    by_title = list(enumerate(comparison.groupby("table", sort=False), 1))
    by_title.sort(key=lambda each: each[1][1]["basis"].eq("print").all())  # mere arithmetic last
    compared = {
        str(title): compared_table(number, str(title), rows, rules[title])
        for number, (title, rows) in by_title
    }
    captions = manifest.captions | manifest.page_captions
    further = {
        name: stored_table(name, table, captions.get(name, ""))
        for name, table in stored.items()
        # Results with answers name the tables that a reader needs. The others are in the folder.
        if len(table) and name not in FIGURE_GROUPS and (name in captions or not manifest.answers)
    }
    printed: list[Block] = [
        tally_table(comparison, compared),
        _terms(VERDICTS, set(comparison["verdict"])),
        _terms(BASES, set(comparison["basis"])),
    ]

    def show(name: str) -> list[Block]:
        if name in FIGURE_GROUPS:
            return FIGURE_GROUPS[name](stored[name], manifest)
        table = compared.pop(name, None) or further.pop(name, None)
        return [table] if table else []

    def fold(name: str) -> list[Block]:
        title = _FOLDED_TITLES.get(name) or captions.get(name) or heading(name)
        return [Details(title, blocks)] if (blocks := show(name)) else []

    parts = manifest.parts or [
        Part(name="Evidence", title="The evidence", shows=[*manifest.captions])
    ]
    own = [
        [
            Text(part.text),
            *(block for name in part.shows for block in show(name)),
            *(block for name in part.folded for block in fold(name)),
        ]
        for part in parts
    ]
    if manifest.answers:
        own[0].append(Text(manifest.verdict[len(manifest.answers) :], "notes"))
    own[0] += [block for name in list(further) for block in fold(name)]
    if "forecasts" in stored:
        own[-1] += model_terms(
            stored["forecasts"]["model"].unique(), model_meanings(results.config)
        )
    printed += [Details(table.title, [table]) for table in compared.values()]
    opening = [*_opening(manifest), *warnings(manifest.notices), Terms(manifest.terms)]
    sections = [
        Section("Answer", "The claim and the answer", opening),
        *(Section(p.name, p.title, _filled(blocks)) for p, blocks in zip(parts, own, strict=True)),
        Section("Printed tables", "The printed tables beside ours", printed),
        Section("Errata", "Errata", list(errata_table(comparison))),
        configuration(results),
    ]
    return Document("Reproduction", sections, {"Source": manifest.citation})


def reproduction_summary(results: Results) -> list[Block]:
    """The claim, the answers and their evidence. Only the page has each printed figure."""
    manifest = results.manifest(ReproductionManifest)
    tables = [
        stored_table(name, results.tables[name], title)
        for name, title in manifest.captions.items()
        if 0 < len(results.tables[name]) <= _MOST_TERMINAL_ROWS
    ]
    rest = manifest.verdict[len(manifest.answers) :] if manifest.answers else []
    where = "The report has each printed figure beside ours, and the errata."
    return [*_opening(manifest), *tables, Text([*rest, where])]


def _opening(manifest: ReproductionManifest) -> list[Block]:
    if not manifest.answers:  # earlier releases stored only sentences
        return [Text(manifest.verdict, "verdict")]
    answers = [(each.question, each.answer, each.evidence) for each in manifest.answers]
    return [Text([manifest.claim]), Answers(answers)]


def _filled(blocks: list[Block]) -> list[Block]:
    return [block for block in blocks if not isinstance(block, Text) or block.paragraphs]


def _terms(meanings: Mapping, used: set[str]) -> Terms:
    return Terms({word: f"{meanings[word].rstrip('.')}." for word in meanings if word in used})

"""Figures over the test period: forecasts, hits, the traffic light and the cumulative score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlrisk.backtests.base import Sample
from dlrisk.backtests.comparison import stability
from dlrisk.backtests.comparison.differences import is_constant, long_run_deviation
from dlrisk.backtests.splitting import split_table
from dlrisk.backtests.var.coverage import traffic_light_limits
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import percent
from dlrisk.core.table import BENCHMARK
from dlrisk.evaluation.ranking import SCORE_TITLES, Scored, score_levels
from dlrisk.reporting import cells, chart
from dlrisk.reporting.chart import (
    BLUE,
    INK,
    VERMILION,
    Axis,
    Band,
    Bars,
    Chart,
    Dots,
    Line,
    Series,
    Style,
    rows_height,
    segments,
    short,
)
from dlrisk.reporting.document import Figure
from dlrisk.reporting.parts.common import Unit, by_level, level_name
from dlrisk.storage.manifests import BacktestManifest
from dlrisk.storage.results import Results


@dataclass(frozen=True)
class Timeline:
    """Every model's forecasts. A sample's `dates` are positions among the `days`."""

    days: pd.Index
    samples: list[Sample]
    ranking: pd.DataFrame
    styles: dict[str, Style]  # by model, the best over all levels first
    chosen: str  # the network, or else the best model
    manifest: BacktestManifest
    unit: Unit

    @cached_property
    def axis(self) -> Axis:
        """The axis over time."""
        return chart.time_axis(self.days)

    @cached_property
    def levels(self) -> list[Scored]:
        """The daily scores at each level."""
        return score_levels(self.samples)

    @cached_property
    def returns(self) -> FloatArray:
        """Each day's return, in the unit shown."""
        returns = np.full(len(self.days), np.nan)
        for sample in self.samples:
            returns[sample.dates] = self.unit.scale * sample.returns
        return returns

    def ranked(self, level: float) -> list[Sample]:
        """The samples at one level, the best first."""
        own = {sample.model: sample for sample in self.samples if sample.level == level}
        return [own[model] for model in self.ranking.loc[self.ranking["level"] == level, "model"]]


def build_timeline(
    results: Results, manifest: BacktestManifest, models: list[str], unit: Unit
) -> Timeline:
    """The test days of a run or backtest. `models` are in the order of the page's choice."""
    table = results.tables["forecasts"]
    samples, _ = split_table(table)
    days = pd.Index(table["date"].unique()).sort_values()
    chosen = manifest.network.name if manifest.network else models[0]
    styles = _styles(models, chosen)
    return Timeline(days, samples, results.tables["ranking"], styles, chosen, manifest, unit)


def spread(sample: Sample, values: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The days from a sample's first to its last, and its values with gaps where it has none."""
    days = np.arange(sample.dates[0], sample.dates[-1] + 1)
    on_every_day = np.full(len(days), np.nan)
    on_every_day[sample.dates - days[0]] = values
    return days, on_every_day


def _styles(models: Sequence[str], chosen: str) -> dict[str, Style]:
    """The chosen model is blue, and the benchmark black."""
    free = chart.styles()
    fixed = {BENCHMARK: Style(chart.INK, "dot", "x"), chosen: next(free)}
    return {model: fixed.get(model) or next(free) for model in models}


_BASEL_DAYS = 250
_WILD = 10  # times the largest return: such a forecast would flatten the rest
_ROW = 22  # pixels


class _Zone(NamedTuple):
    name: str
    colour: str  # the worse, the darker
    thickness: float


_ZONES = (
    _Zone("Green", "#8fd6bd", 0.14),
    _Zone("Yellow", "#d99100", 0.44),
    _Zone("Red", "#8a2200", 0.78),
)


def forecast_figures(timeline: Timeline) -> Iterator[Figure]:
    """At each level, the returns, with each model's VaR, ES and hits to choose from."""
    manifest, returns = timeline.manifest, timeline.returns
    bound = _WILD * float(np.nanmax(np.abs(returns))) or None
    for level, _ in by_level(timeline.ranking):
        own = {sample.model: sample for sample in timeline.ranked(level)}
        samples = [own[model] for model in timeline.styles if model in own]
        has_es = any(sample.es is not None for sample in samples)
        sentences = [
            "A model's line is minus VaR"
            + (", and its band reaches down to minus ES." if has_es else "."),
            "A mark is a hit: a loss above VaR.",
        ]
        if manifest.tail == "upper":
            sentences.append("The returns are those of a short position.")
        if manifest.horizon > 1:
            span = cells.counted(manifest.horizon, manifest.period)
            sentences.append(f"A return is the sum over {span}, so hits come in runs.")
        if bound and any(timeline.unit.scale * _largest(each) > bound for each in samples):
            sentences.append(f"A forecast over {_WILD} times the largest return leaves the frame.")
        series = [
            Line(np.arange(len(returns)), returns, "#b4bbc3", width=0.7, name="Return"),
            *(each for sample in samples for each in _forecasts(sample, timeline)),
        ]
        y = Axis(timeline.unit.title("Return"), zero=True, bound=bound)
        yield Figure(
            f"forecasts-{level_name(level)}",
            f"{'Returns, VaR and ES' if has_es else 'Returns and VaR'} at {percent(level)}",
            " ".join(sentences),
            Chart(series, timeline.axis, y, chosen=[timeline.chosen]),
            430,
            level,
        )


def _largest(sample: Sample) -> float:
    return float(np.abs(sample.var if sample.es is None else sample.es).max())


def _forecasts(sample: Sample, timeline: Timeline) -> Iterator[Series]:
    model, name, scale = sample.model, short(sample.model), timeline.unit.scale
    colour, dash, symbol = timeline.styles[model]
    days, var = spread(sample, -scale * sample.var)
    yield Line(days, var, colour, dash=dash, width=1.1, name=f"{name}: −VaR", model=model)
    if sample.es is not None:
        _, es = spread(sample, -scale * sample.es)
        yield Band(days, es, colour, base=var, opacity=0.25, name=f"{name}: −ES", model=model)
    hits = sample.dates[sample.hits]
    yield Dots(
        hits,
        timeline.returns[hits],
        VERMILION if model == timeline.chosen else colour,
        size=6.5,
        symbol=symbol,
        name=f"{name}: hits",
        counted=True,
        model=model,
    )


def hit_figures(timeline: Timeline) -> Iterator[Figure]:
    """At each level, a row for each model with a tick for each hit."""
    networks, unit = [each.name for each in timeline.manifest.networks], timeline.unit
    for level, rows in by_level(timeline.ranking):
        series: list[Series] = []
        for row, sample in enumerate(timeline.ranked(level)):
            breaks = np.flatnonzero(np.diff(sample.dates) > 1)
            firsts, lasts = sample.dates[np.r_[0, breaks + 1]], sample.dates[np.r_[breaks, -1]]
            hits = sample.dates[sample.hits]
            hover = {
                unit.title("Loss"): -timeline.returns[hits],
                unit.title(f"{short(sample.model)}: VaR"): unit.scale * sample.var[sample.hits],
            }
            colour = BLUE if sample.model in networks else INK
            series += [
                segments((firsts, row), (lasts, row), "#dde2e7", width=1),
                Dots(hits, row, colour, size=10, symbol="tick", hover=hover),
            ]
        yield Figure(
            f"hits-{level_name(level)}",
            f"Hits at {percent(level)}",
            "The best model is on top. A good model's hits are scattered; clusters show that it is "
            "slow to react.",
            Chart(series, timeline.axis, Axis(names=list(rows["model"]))),
            rows_height(len(rows), _ROW),
            level,
        )


def light_figures(timeline: Timeline) -> Iterator[Figure]:
    """At each level, a row for each model with its zone of the Basel traffic light."""
    horizon, period = timeline.manifest.horizon, timeline.manifest.period
    shortest = min(len(sample.offsets[0].dates) for sample in timeline.samples)
    window = min(_BASEL_DAYS, max(shortest // 2, 1))
    span = cells.counted(window, period if horizon == 1 else "return")
    for level, rows in by_level(timeline.ranking):
        spells = [_light_spells(sample.offsets[0], window) for sample in timeline.ranked(level)]
        row = np.repeat(np.arange(len(spells)), list(map(len, spells)))
        first, end, zones, most = np.concatenate(spells).T
        bars = [
            Bars(
                np.minimum(end[own], len(timeline.days) - 1),
                row[own],
                zone.colour,
                base=first[own],
                thickness=zone.thickness,
                name=zone.name,
                hover={"Most hits in a window": most[own]},
            )
            for number, zone in enumerate(_ZONES)
            if (own := zones == number).any()
        ]
        yield Figure(
            f"traffic-light-{level_name(level)}",
            f"The Basel traffic light at {percent(level)}",
            f"The zone of the number of hits in the last {span}"
            f"{' that do not overlap' if horizon > 1 else ''}. The worse the zone, the thicker "
            "the bar.",
            Chart(bars, timeline.axis, Axis(names=list(rows["model"]))),
            rows_height(len(rows), _ROW) + 26,
            level,
        )


def _light_spells(sample: Sample, window: int) -> np.ndarray:
    """A row for each spell in one zone: first day, day after the last, zone, most hits."""
    running = np.r_[0, sample.hits.cumsum()]
    counts = running[window:] - running[:-window]
    zones = np.searchsorted(traffic_light_limits(window, sample.level), counts, side="right")
    days = sample.dates[window - 1 :]
    starts = np.flatnonzero(np.diff(zones, prepend=-1))
    ends = np.r_[days[starts[1:]], days[-1] + 1]
    return np.column_stack([days[starts], ends, zones[starts], np.maximum.reduceat(counts, starts)])


def score_figures(timeline: Timeline, significance: float) -> Iterator[Figure]:
    """At each level, each model's scores less the benchmark's, summed up to each day."""
    benchmark, period = _benchmark(timeline), timeline.manifest.period
    for scored, (level, rows) in zip(timeline.levels, by_level(timeline.ranking), strict=True):
        if benchmark not in scored.models or len(scored.models) < 2:
            continue
        losses = dict(zip(scored.models, scored.losses, strict=True))
        days = np.arange(scored.dates[0], scored.dates[-1] + 1)
        lines = []
        for model, style in timeline.styles.items():
            if model in losses:
                excess = losses[model] - losses[benchmark]
                lines.append(
                    Line(
                        days,
                        np.bincount(scored.dates - days[0], excess).cumsum(),
                        style.colour,
                        dash=style.dash,
                        width=1.8,
                        name=short(model),
                        model=model,
                        shaded=_significant_spells(excess, scored, significance),
                    )
                )
        window = cells.counted(stability.fluctuation_window(len(scored.dates)), period)
        test = (
            f"It is shaded over every window of {window} in which Giacomini and Rossi's "
            f"fluctuation test finds the difference significant at {percent(significance)}."
            if scored.comparable
            else "There are too few hits for a fluctuation test."
        )
        score = SCORE_TITLES[rows["score_name"].iloc[0]]
        y = Axis(f"{score} score less that of {short(benchmark)}", zero=True)
        yield Figure(
            f"score-{level_name(level)}",
            f"Cumulative score against {benchmark} at {percent(level)}",
            f"Summed from the first {period} shown. While a line falls, its model is scoring "
            f"better than {benchmark}. A chosen model's line is thick. {test}",
            Chart(lines, timeline.axis, y, chosen=[timeline.chosen], cumulative=True),
            380,
            level,
        )


def _benchmark(timeline: Timeline) -> str:
    """Of the models with the most levels, the average if it is one of them, else the best."""
    levels = timeline.ranking["model"].value_counts()
    return max(timeline.styles, key=lambda model: (levels[model], model == BENCHMARK))


def _significant_spells(excess: FloatArray, scored: Scored, significance: float) -> list[list[int]]:
    """The first and last day of each run of windows in which the test rejects."""
    if not scored.comparable or is_constant(excess):
        return []
    path = stability.fluctuation_path(excess, long_run_deviation(excess, scored.horizon))
    beyond = np.abs(path) > stability.fluctuation_limit(len(excess), significance)
    window = np.ones(stability.fluctuation_window(len(excess)))
    covered = np.convolve(beyond, window) > 0
    firsts, ends = np.flatnonzero(np.diff(covered, prepend=False, append=False)).reshape(-1, 2).T
    return np.column_stack([scored.dates[firsts], scored.dates[ends - 1]]).tolist()

"""A chart as a matplotlib Figure. pyplot is never used, so no window opens and nothing piles up."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import singledispatch
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, rc_context, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dlrisk.core.arrays import FloatArray
from dlrisk.reporting import cells
from dlrisk.reporting.chart import GREY, INK, Axis, Band, Bars, Chart, Dots, Line, Series

# matplotlib's artists for each class of series. Each function gives the one for the legend.

Place = Callable[[FloatArray], FloatArray]  # from a series' x to the axis' own
POINTS = 0.62  # for a pixel of the page
DASHES: dict[str, Any] = {
    "solid": "-",
    "dash": (0, (4, 2)),
    "dot": (0, (1, 1.6)),
    "dashdot": (0, (5, 1.6, 1, 1.6)),
    "longdash": (0, (9, 2.5)),
}
_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle-down": "v",
    "diamond": "D",
    "triangle-up": "^",
    "x": "x",
    "tick": "|",
}
_BEHIND, _ORDERED = 1, 2


@singledispatch
def draw_series(series: Series, axes: Axes, place: Place) -> Artist:
    """Draw one series."""
    raise TypeError(f"{type(series).__name__} cannot be drawn.")


@draw_series.register
def _line(line: Line, axes: Axes, place: Place) -> Artist:
    x, y = line.points()
    for first, last in line.shaded:
        within = (x >= first) & (x <= last)
        halo: dict[str, Any] = {"alpha": 0.25, "linewidth": 9 * POINTS, "solid_capstyle": "butt"}
        axes.plot(place(x[within]), y[within], color=line.colour, zorder=_BEHIND, **halo)
    (drawn,) = axes.plot(
        place(x),
        y,
        color=line.colour,
        linewidth=line.width * POINTS,
        linestyle=DASHES[line.dash],
        drawstyle="steps-post" if line.steps else "default",
        zorder=_ORDERED,
    )
    return drawn


@draw_series.register
def _dots(dots: Dots, axes: Axes, place: Place) -> Artist:
    x, y = dots.points()
    more: dict[str, Any] = {"linewidths": 0.8}
    if dots.symbol not in ("x", "tick"):  # in grey, only an edge sets a hit off from its line
        more = {"edgecolors": "white", "linewidths": 0.5 if dots.counted else 0}
    if dots.y is None:
        y, more["transform"] = np.full(len(x), 0.97), axes.get_xaxis_transform()
        axes.update_datalim(np.column_stack([place(x), y]), updatey=False)
        axes.set_ymargin(0.12)
    areas = (POINTS * np.asarray(dots.size, float)) ** 2
    marker = _MARKERS[dots.symbol]
    return axes.scatter(place(x), y, areas, dots.colour, marker=marker, zorder=_ORDERED, **more)


@draw_series.register
def _band(band: Band, axes: Axes, place: Place) -> Artist:
    x, y = band.points()
    colour = to_rgba(band.colour, band.opacity)
    base = np.asarray(band.base, float)
    return axes.fill_between(place(x), y, base, color=colour, linewidth=0.4, zorder=_BEHIND)


@draw_series.register
def _bars(bars: Bars, axes: Axes, place: Place) -> Artist:
    x, y = bars.points()
    base = np.broadcast_to(np.asarray(bars.base, float), x.shape)
    style: dict[str, Any] = {"facecolor": bars.colour, "linewidth": 0}
    if bars.hatched:
        style |= {"hatch": "/////", "edgecolor": "white"}
    if bars.upright:
        axes.bar(place(x), y - base, bars.thickness, base, zorder=_ORDERED, **style)
    else:
        axes.barh(y, place(x) - place(base), bars.thickness, place(base), zorder=_ORDERED, **style)
    return Patch(**style) if bars.hatched else Patch(fc=bars.colour, ec=INK, linewidth=0.3)


_PLAIN_BETWEEN = (-5, 7)  # powers of ten, beyond which a scale is given once


def placing(axis: Axis) -> Place:
    """From positions among an axis' days, if it has any, to matplotlib's own numbers."""
    if (days := axis.days) is None:
        return lambda x: x
    moments = dates.date2num(days.to_numpy()) if _is_dated(axis) else days.to_numpy(float)

    def place(x: FloatArray) -> FloatArray:
        return np.interp(x, np.arange(len(moments)), moments)

    return place


def set_x(axes: Axes, axis: Axis) -> None:
    """Once the series are drawn."""
    _set(axes, axis, vertical=False)
    if axis.days is not None:
        first, last = placing(axis)(np.array(axis.limits or (0, len(axis.days) - 1)))
        margin = (last - first) / 200 or 1
        axes.set_xlim(first - margin, last + margin)
    elif axis.ends:
        axes.set_xlim(axis.ends)


def set_y(axes: Axes, axis: Axis) -> None:
    """Once the series are drawn. Names run from the top down."""
    _set(axes, axis, vertical=True)
    if axis.ends:
        axes.set_ylim(axis.ends if axis.names is None else axis.ends[::-1])
    elif axis.bound:
        low, high = axes.dataLim.intervaly.clip(-axis.bound, axis.bound)
        margin = (high - low) / 30 or 1
        axes.set_ylim(low - margin, high + margin)
    if axis.names is not None:
        axes.tick_params("y", length=0)
        axes.spines["left"].set_visible(False)


def _set(axes: Axes, axis: Axis, vertical: bool) -> None:
    own, across = (axes.yaxis, axes.axhline) if vertical else (axes.xaxis, axes.axvline)
    own.set_label_text(axis.title)
    own.grid(vertical and axis.names is None if axis.grid is None else axis.grid)
    if axis.zero:
        across(0, color=GREY, linewidth=0.5, zorder=1)
    for value in axis.rules:
        across(value, color=INK, linewidth=0.7, linestyle=DASHES["dot"], zorder=3)
    if axis.names is not None:
        own.set_ticks(range(len(axis.names)), axis.labels)
    elif _is_dated(axis):
        own.axis_date()
        own.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=9))
        own.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif axis.kind == "log":
        axes.set(**{f"{'y' if vertical else 'x'}scale": "log"})
        own.set_major_formatter(ticker.FuncFormatter(lambda value, _: cells.number(value, "g")))
        own.set_minor_formatter(ticker.NullFormatter())
    elif axis.kind == "percent":
        own.set_major_formatter(ticker.PercentFormatter(1))
    else:
        whole = axis.kind == "whole" or axis.days is not None
        own.set_major_locator(
            ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2 - whole)
        )
        own.set_major_formatter(plain := ticker.ScalarFormatter(False, useMathText=False))
        plain.set_powerlimits(_PLAIN_BETWEEN)


def _is_dated(axis: Axis) -> bool:
    return isinstance(axis.days, pd.DatetimeIndex)


_TEXT = 8  # points
_CHARACTER = 0.56 * _TEXT / 72  # inches, roughly
_NOTEBOOK_DPI, _CSS_DPI = 200, 120
_STYLE: dict[Any, Any] = {
    # A user's name is text, whatever dollar signs and backslashes it has.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": _TEXT,
    **dict.fromkeys(("axes.labelsize", "legend.fontsize"), _TEXT),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), _TEXT),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "black"),
    **dict.fromkeys(("xtick.color", "ytick.color"), "black"),
    **dict.fromkeys(("figure.facecolor", "axes.facecolor"), "white"),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width"), 0.6),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right"), False),
    "axes.axisbelow": True,
    "grid.color": "#e4e7ea",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.6,
}
# Journals refuse matplotlib's default, the Type 3 font.
_SAVING: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "text.usetex": False}


class PrintFigure(Figure):
    """A Figure that embeds its fonts as TrueType, and that a notebook shows with its caption."""

    title = ""
    caption = ""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context(_SAVING):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()

    def _repr_html_(self) -> str:
        source = f"data:image/png;base64,{base64.b64encode(self._repr_png_()).decode()}"
        width, title = round(_CSS_DPI * self.get_figwidth()), escape(self.title)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="max-width:{width}px">'
            f'<img src="{source}" width="{width}" alt="{title}">'
            f"<p><b>{title}.</b> {escape(self.caption)}</p></div>"
        )


def draw(chart: Chart, size: tuple[float, float]) -> PrintFigure:
    """The chart, with its chosen models, on a figure of this width and height in inches."""
    with rc_context(_STYLE):
        figure = PrintFigure(size, layout="constrained")
        axes, place, series = figure.add_subplot(), placing(chart.x), _visible(chart)
        artists = [draw_series(each, axes, place) for each in series]
        set_x(axes, chart.x)
        set_y(axes, chart.y)
        named = [(each, artist) for each, artist in zip(series, artists, strict=True) if each.name]
        for each, artist in named:
            artist.set_label(each.name)
        if chart.cumulative:
            _name_ends(axes, series, chart)
        elif named:
            _legend(figure, *zip(*named, strict=True))
    return figure


def _visible(chart: Chart) -> list[Series]:
    chosen = [each for each in chart.series if each.model is None or each.model in chart.chosen]
    others = (each for each in chart.series if chart.cumulative and each not in chosen)
    thin: dict[str, Any] = {"width": 0.9, "shaded": ()}
    return [*(replace(each, **thin) for each in others), *chosen]


def _legend(figure: Figure, series: Sequence[Series], artists: Sequence[Artist]) -> None:
    """Above the axes, where it hides nothing. A model's entries stay in one column."""
    names = [
        f"{each.name} ({len(each.x):,})" if isinstance(each, Dots) and each.counted else each.name
        for each in series
    ]
    widths = [_CHARACTER * (len(name) + 6) for name in names]
    room = figure.get_figwidth()
    columns = len(names) if sum(widths) < room else max(int(room / max(widths)), 1)
    legend = figure.legend(
        artists,
        ["name"] * len(names),  # matplotlib would drop one that begins with an underscore
        loc="outside upper left",
        ncols=columns,
        frameon=False,
        borderaxespad=0.1,
        columnspacing=1.3,
        handletextpad=0.5,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def _name_ends(axes: Axes, lines: Sequence[Series], chart: Chart) -> None:
    """Each line's name beside its end, pushed apart where they would collide."""
    low, high = axes.get_ylim()
    ends = [
        (line.points()[1][-1], line) for line in lines if isinstance(line, Line) and len(line.x)
    ]
    ends.sort(key=lambda end: end[0])
    inches = axes.figure.bbox.height / axes.figure.dpi - 0.4
    steps = min(1.15 * _TEXT / 72 / inches, 1 / max(len(ends), 1)) * np.arange(len(ends))
    wanted = np.array([(value - low) / (high - low) for value, _ in ends]) - steps
    # Pushing only up, and only down, are equally bad. Halfway between them is fair to both.
    upward, downward = np.maximum.accumulate(wanted), np.minimum.accumulate(wanted[::-1])[::-1]
    heights = ((upward + downward) / 2).clip(0, 1 - steps.max(initial=0)) + steps
    for (value, line), height in zip(ends, heights, strict=True):
        chosen = line.model in chart.chosen
        axes.annotate(
            line.name,
            (1, value),
            (1.035, height),
            xycoords=("axes fraction", "data"),
            textcoords="axes fraction",
            va="center",
            color=line.colour,
            weight="bold" if chosen else "normal",
            arrowprops={
                "arrowstyle": "-",
                "color": line.colour,
                "lw": 0.4,
                "relpos": (0, 0.5),
                "shrinkB": 0,
            },
        )

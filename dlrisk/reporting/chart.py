"""What a figure shows: series of numbers on two axes.

static/charts.js draws a chart on the page, and printing/ draws it for print. Neither knows any
one figure, so a new figure is only a function that gives a `Chart`. All text is plain text.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import cycle
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlrisk.core.arrays import FloatArray

# From Okabe and Ito's colours and Tol's, which stay apart under colour blindness. Only one is blue.
BLUE, VERMILION, INK, GREY = "#0072b2", "#d55e00", "#1c2128", "#8b949e"
OTHERS = ("#009e73", "#cc79a7", "#e69f00", "#882255", "#999933", "#aa4499", "#663300", "#117733")
PALE_BLUE = "#a9cfe5"
_LONGEST_NAME, _LONGEST_LABEL = 26, 32

Dash = Literal["solid", "dash", "dot", "dashdot", "longdash"]
Symbol = Literal["circle", "square", "triangle-down", "diamond", "triangle-up", "x", "tick"]
DASHES: tuple[Dash, ...] = ("solid", "dash", "dot", "dashdot", "longdash")
SYMBOLS: tuple[Symbol, ...] = ("circle", "square", "triangle-down", "diamond", "triangle-up", "x")


class Style(NamedTuple):
    """How one model looks. Print may be grey, so its dash and symbol tell it apart too."""

    colour: str
    dash: Dash
    symbol: Symbol


def styles() -> Iterator[Style]:
    """Styles without end. The first is for the model that matters most."""
    yield Style(BLUE, "solid", "circle")
    yield from map(Style, cycle(OTHERS), cycle(DASHES[1:] + DASHES[:1]), cycle(SYMBOLS[1:]))


@dataclass(frozen=True, eq=False)
class Series:
    """Points, as arrays of one length. A single number stands for all points, and NaN for a gap.

    On an axis over time, `x` holds positions among the axis' days.
    """

    x: Any
    y: Any
    colour: str = BLUE
    _: KW_ONLY
    name: str = ""  # for the legend
    model: str | None = None  # shown only while the reader has chosen this model
    hover: Mapping[str, ArrayLike] = field(default_factory=dict)  # a point's, on hovering

    def points(self) -> tuple[FloatArray, FloatArray]:
        """x and y, at full length."""
        x, y = np.broadcast_arrays(*(np.array(v, float, ndmin=1) for v in (self.x, self.y)))
        return x, y


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Series):
    """A line through the points."""

    dash: Dash = "solid"
    width: float = 1.4  # like every size, in pixels of the page
    steps: bool = False
    shaded: Sequence[Sequence[int]] = ()  # the first and last x of stretches to shade


@dataclass(frozen=True, eq=False, kw_only=True)
class Dots(Series):
    """A symbol at each point. With `y=None` they stand along the top, and have no value."""

    size: Any = 5  # one, or one for each
    symbol: Symbol = "circle"
    counted: bool = False  # whether the legend says how many are visible


@dataclass(frozen=True, eq=False, kw_only=True)
class Band(Series):
    """The area between `base` and `y`."""

    base: Any = 0.0
    opacity: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Bars(Series):
    """Bars from `base` to `x` at the heights `y`; or, if `upright`, from `base` to `y` at `x`."""

    base: Any = 0.0
    thickness: float = 0.6
    upright: bool = False
    hatched: bool = False


@dataclass(frozen=True, eq=False)
class Axis:
    """An axis of numbers; of `names`, at 0, 1, ... from the left or the top; or of `days`."""

    title: str = ""
    _: KW_ONLY
    kind: Literal["number", "whole", "percent", "log"] = "number"
    names: Sequence[str] | None = None
    days: pd.Index | None = None
    limits: tuple[float, float] | None = None  # by default, those that hold every point
    bound: float | None = None  # over time: what lies further from zero may leave the frame
    zero: bool = False  # whether it reaches 0, and has a line there
    rules: Sequence[float] = ()  # where dotted lines cross the chart
    grid: bool | None = None  # by default, only a vertical axis of numbers has one

    @property
    def labels(self) -> list[str]:
        """The names, cut to fit a margin."""
        return [short(name, _LONGEST_LABEL) for name in self.names or ()]

    @property
    def ends(self) -> tuple[float, float] | None:
        """The values at its two ends, where they do not depend on the points."""
        return self.limits or (None if self.names is None else (-0.6, len(self.names) - 0.4))


@dataclass(frozen=True, eq=False)
class Chart:
    """Series on two axes, drawn in their order. Those that have a name make up the legend."""

    series: Sequence[Series]
    x: Axis
    y: Axis
    _: KW_ONLY
    chosen: Sequence[str] = ()  # the models shown until the reader chooses others
    # Lines of running sums: they start from 0 in any period and are named at their ends, and
    # those of models that are not chosen stay, but thin.
    cumulative: bool = False

    @property
    def models(self) -> dict[str, str]:
        """The models that a reader can choose among, each with the colour of its first series."""
        colours: dict[str, str] = {}
        for each in self.series:
            if each.model is not None:
                colours.setdefault(each.model, each.colour)
        return colours


def time_axis(days: ArrayLike) -> Axis:
    """An axis over dates, or over the numbers of days. Charts with equal days zoom together."""
    index = pd.Index(days)
    if index.dtype.kind in "iuf":
        return Axis("Day", days=index)
    return Axis(days=pd.DatetimeIndex(index).tz_localize(None))


def segments(
    start: Sequence[ArrayLike], end: Sequence[ArrayLike], colour: str, **more: Any
) -> Line:
    """Straight lines, such as error bars, from each of the points `start` = (x, y) to its `end`."""
    x0, y0, x1, y1, gap = np.broadcast_arrays(*start, *end, np.nan)
    x, y = (np.column_stack([first, last, gap]).ravel() for first, last in ((x0, x1), (y0, y1)))
    return Line(x, y, colour, **more)


def short(text: object, longest: int = _LONGEST_NAME) -> str:
    """A name on one line, cut in the middle to fit a margin."""
    name = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return f"{name[: longest // 2]}…{name[1 - longest // 2 :]}" if len(name) > longest else name


def rows_height(rows: int, each: int = 26) -> int:
    """The height in pixels of a figure that has a row for each name."""
    return 64 + each * rows

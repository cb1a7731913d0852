"""A document as one HTML page, with its charts as compact JSON that static/data.js reads."""

import base64
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cache
from importlib import resources
from itertools import cycle
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from numpy.typing import ArrayLike

from dlrisk import __version__
from dlrisk.core.arrays import FloatArray
from dlrisk.core.levels import percent
from dlrisk.reporting.chart import Axis, Chart, Series
from dlrisk.reporting.csv import table_csv
from dlrisk.reporting.document import Block, Document, Figure, Table, column_groups
from dlrisk.reporting.latex import table_latex

_MISSING = 2**16 - 1
_MOST_PLAIN = 400  # numbers in an array that is not packed
_ARRAY_FIELDS = ("x", "y", "base", "size")


def packed_charts(charts: Sequence[Chart]) -> dict[str, Any]:
    """The charts, and the arrays and calendars that they refer to, each of which is stored once."""
    store = _Store()
    packed = [
        {
            "series": [_series(each, store) for each in chart.series],
            "x": _axis(chart.x, store),
            "y": _axis(chart.y, store),
            "chosen": list(chart.chosen),
            "cumulative": chart.cumulative,
        }
        for chart in charts
    ]
    return {"charts": packed, "arrays": store.arrays, "calendars": store.calendars}


class _Store:
    def __init__(self) -> None:
        self.arrays: list[Any] = []
        self.calendars: list[list] = []
        self._places: dict[bytes, int] = {}
        self._days: list[pd.Index] = []

    def array(self, values: ArrayLike | None) -> Any:
        """A single number as it is, and an array by its place."""
        numbers = np.asarray(values, dtype=float)
        if not numbers.ndim:
            return _plain(numbers.ravel())[0]
        if (key := numbers.tobytes()) not in self._places:
            self._places[key] = len(self.arrays)
            self.arrays.append(_array(numbers))
        return {"array": self._places[key]}

    def calendar(self, days: pd.Index) -> int:
        """The place of an axis' days."""
        if not any(map(days.equals, self._days)):
            self._days.append(days)
            self.calendars.append(_day_names(days))
        return next(place for place, known in enumerate(self._days) if known.equals(days))


def _series(series: Series, store: _Store) -> dict[str, Any]:
    values = _fields(series)
    arrays = {key: store.array(values[key]) for key in _ARRAY_FIELDS if key in values}
    hover = [[name, store.array(each)] for name, each in series.hover.items()]
    return {**values, **arrays, "hover": hover, "type": type(series).__name__}


def _axis(axis: Axis, store: _Store) -> Mapping[str, Any]:
    return {
        **_fields(axis),
        "names": None if axis.names is None else axis.labels,
        "days": None if axis.days is None else store.calendar(axis.days),
        "limits": axis.ends and list(map(float, axis.ends)),
    }


def _fields(instance: Series | Axis) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _day_names(days: pd.Index) -> list:
    if not isinstance(days, pd.DatetimeIndex):
        return days.tolist()
    return days.strftime("%Y-%m-%d" if days.is_normalized else "%Y-%m-%d %H:%M:%S").tolist()


def _array(values: FloatArray) -> Any:
    """Whole numbers may be positions among days, and stay exact."""
    if len(values) > 2 and (np.diff(values) == 1).all():
        return {"first": float(values[0]), "length": len(values)}
    known = values[np.isfinite(values)]
    return _plain(values) if len(values) <= _MOST_PLAIN or (known % 1 == 0).all() else pack(values)


def _plain(values: FloatArray) -> list[float | None]:
    """To six digits, with None for what JSON cannot hold."""
    return [
        None if not math.isfinite(value) else float(f"{value:.6g}") if value % 1 else int(value)
        for value in values.tolist()
    ]


def pack(values: FloatArray) -> dict[str, Any]:
    """Quantise asinh(value / scale) to 16 bits, so that one wild value costs the rest little.

    A value is `scale * sinh(low + step * code)`. What is not finite becomes a gap.
    """
    known = np.isfinite(values)
    sizes = np.abs(values[known & (values != 0)])
    scale = float(np.median(sizes)) if len(sizes) else 1.0
    squeezed = np.arcsinh(values[known] / scale)
    low, high = (squeezed.min(), squeezed.max()) if known.any() else (0.0, 0.0)
    step = (high - low) / (_MISSING - 1) or 1.0
    codes = np.full(len(values), _MISSING, dtype="<u2")
    codes[known] = np.rint((squeezed - low) / step)
    text = base64.b64encode(codes.tobytes()).decode()
    return {"scale": scale, "low": float(low), "step": float(step), "codes": text}


_HERE = Path(__file__).parent
_SCRIPTS = (
    "data.js",
    "theme.js",
    "periods.js",
    "series.js",
    "charts.js",
    "figures.js",
    "controls.js",
)
_UNQUOTED = r" /\{}$^&,:()[]"  # in a data address, which is the shorter for it


def _plotly_script() -> str:
    """plotly.js, as the plotly package ships it."""
    return (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")


def render(document: Document, title: str) -> str:
    """The page. It holds plotly.js only if it has a figure."""
    level = document.opening_level or document.usual_level
    data = {"level": level, **packed_charts([figure.chart for figure in document.figures])}
    numbers = {**_numbers(document.tables), **_numbers(document.figures)}
    return (
        _environment()
        .get_template("page.html")
        .render(
            document=document,
            title=title,
            version=__version__,
            level=level,
            number=lambda block: numbers[id(block)],
            data=_script_json(data),
            style=_static("report.css"),
            script="\n".join(map(_static, _SCRIPTS)),
            plotly=_plotly_script() if document.figures else "",
        )
    )


def render_notebook(blocks: Sequence[Block], title: str) -> str:
    """Tables and text in plain markup, which takes the notebook's own style."""
    return _environment().get_template("notebook.html").render(blocks=blocks, title=title)


def _numbers(blocks: Sequence[Table | Figure]) -> dict[int, int]:
    """Each block's number, by its id. Its versions for the other levels get the same."""
    numbers = {}
    counts: dict[float | None, int] = {}
    for block in blocks:
        if block.level is None:
            counts = {None: max(counts.values(), default=0) + 1}
        else:
            counts[block.level] = counts.get(block.level, counts.get(None, 0)) + 1
        numbers[id(block)] = counts[block.level]
    return numbers


def _marked_up(text: str, names: Sequence[str]) -> Markup:
    """Text with `code` and names set off. After "the", a name such as mean is an ordinary word."""
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
    name = rf"(?<![\w-])(?<!the )({choices})(?![\w-]| rank)"
    pieces = re.split(rf"`([^`]+)`|(\bp [=<] [\d.]+)|{name}", text)
    # A name stays on one line, unless one is too long for a phone's.
    italic = "<i class=whole>{}</i>" if max(map(len, names), default=0) < 30 else "<i>{}</i>"
    forms = cycle(["{}", "<code>{}</code>", "<span class=whole>{}</span>", italic])
    return Markup().join(
        Markup(form).format(piece) for form, piece in zip(forms, pieces, strict=False) if piece
    )


def _script_json(value: Mapping[str, Any]) -> str:
    """JSON in which no text can close the script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _static(name: str) -> str:
    return (_HERE / "static" / name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        percent=percent,
        marked_up=_marked_up,
        column_groups=column_groups,
        block_type=lambda block: type(block).__name__,
        # Without a byte order mark, Excel reads UTF-8 as its own code page.
        csv_address=lambda table: "data:text/csv," + quote(f"\ufeff{table_csv(table)}", _UNQUOTED),
        latex_address=lambda table: (
            "data:application/x-tex," + quote(table_latex(table), _UNQUOTED)
        ),
    )
    return environment

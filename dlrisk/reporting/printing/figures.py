"""Any figure of a report by its name, and all of them as PDF."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import check_level, percent
from dlrisk.reporting import cells
from dlrisk.reporting.chart import Band, Bars, Chart, Dots, Series
from dlrisk.reporting.document import Document, Figure
from dlrisk.reporting.latex import figures_latex
from dlrisk.reporting.page import document_of
from dlrisk.reporting.parts.common import level_name
from dlrisk.reporting.printing.drawing import PrintFigure, draw
from dlrisk.storage.files import atomic_path, write_text
from dlrisk.storage.results import Results


def with_models(chart: Chart, models: Sequence[str]) -> Chart:
    """The chart with these models chosen."""
    if not chart.models:
        raise DlriskError("This figure has no choice of models. Leave out `models`.")
    if strangers := [model for model in models if model not in chart.models]:
        raise unknown("model", strangers[0], chart.models)
    return replace(chart, chosen=list(models))


def between(chart: Chart, start: Any, end: Any) -> Chart:
    """The chart from one day to another. As in pandas, "2020" as the end means all of that year."""
    if (days := chart.x.days) is None:
        raise DlriskError("This figure is not over time. Leave out `start` and `end`.")
    first, last = _positions(days, start, end)
    series = [_cut(each, first, last, chart.cumulative) for each in chart.series]
    return replace(chart, series=series, x=replace(chart.x, limits=(first, last)))


def _positions(days: pd.Index, start: Any, end: Any) -> tuple[int, int]:
    dated = isinstance(days, pd.DatetimeIndex)
    span = f"{cells.day(days[0])} to {cells.day(days[-1])}"
    try:
        if any(isinstance(day, Integral) == dated for day in (start, end) if day is not None):
            raise TypeError
        kept = range(len(days))[days.slice_indexer(start, end)]
    except (TypeError, ValueError, KeyError):
        form = 'dates, such as "2020-03-31" or "2020"' if dated else "numbers of days"
        raise DlriskError(f"Give `start` and `end` as {form}. The figure covers {span}.") from None
    if len(kept) < 2:
        raise DlriskError(f"Fewer than two days lie from start to end. The figure covers {span}.")
    return kept[0], kept[-1]


def _cut(series: Series, first: int, last: int, from_zero: bool) -> Series:
    """Bars and segments may reach into the period from outside, so they stay whole."""
    x, y = series.points()
    if isinstance(series, Bars) or np.isnan(x).any():
        return series
    kept, before = (x >= first) & (x <= last), y[(x < first) & np.isfinite(y)]
    offset = before[-1] if from_zero and len(before) else 0
    changes: dict[str, Any] = {"x": x[kept], "y": y[kept] - offset, "hover": {}}
    if isinstance(series, Band | Dots):
        key = "base" if isinstance(series, Band) else "size"
        changes[key] = np.broadcast_to(getattr(series, key), x.shape)[kept]
    return replace(series, **changes)


FIGURES = "figures"
_CAPTIONS = "captions.tex"
_TEXT_WIDTH, _COLUMN_WIDTH = 6.5, 3.2  # inches
_INCHES = 0.0078  # of height, for a pixel of the page


def plot(
    results: Results,
    name: str | None,
    level: float | None,
    models: Sequence[str] | str | None,
    start: Any,
    end: Any,
    size: tuple[float, float] | None,
) -> PrintFigure:
    """What `Results.plot` gives."""
    document = document_of(results)
    figure = _find(document, name, None if level is None else check_level(level))
    if models is not None:
        models = [models] if isinstance(models, str) else list(models)
        figure = replace(figure, chart=with_models(figure.chart, models))
    if start is not None or end is not None:
        figure = replace(figure, chart=between(figure.chart, start, end))
    return _printed(figure, document, size)


def write_figures(document: Document, folder: Path) -> list[Path]:
    """Write each figure as figures/NAME.pdf, and their captions as LaTeX. Gives the paths."""
    paths = [folder / FIGURES / f"{figure.name}.pdf" for figure in document.figures]
    for figure, path in zip(document.figures, paths, strict=True):
        about = {"Title": figure.title, "Subject": figure.caption, "CreationDate": None}
        with atomic_path(path, durable=False) as temporary:
            _printed(figure, document).savefig(temporary, metadata=about)
    if paths:
        paths.append(folder / FIGURES / _CAPTIONS)
        write_text(paths[-1], figures_latex(document.figures))
    return paths


def _printed(
    figure: Figure, document: Document, size: tuple[float, float] | None = None
) -> PrintFigure:
    small = figure.name in document.small_figures
    usual = (_COLUMN_WIDTH if small else _TEXT_WIDTH, _INCHES * figure.height + 0.2 * small)
    printed = draw(figure.chart, size or usual)
    printed.title, printed.caption = figure.title, figure.caption
    return printed


def _find(document: Document, name: str | None, level: float | None) -> Figure:
    """By its name alone, as "forecasts", or with its level, as in its file's name."""
    versions: dict[str, list[Figure]] = {}
    for figure in document.figures:
        suffix = "" if figure.level is None else f"-{level_name(figure.level)}"
        versions.setdefault(figure.name.removesuffix(suffix), []).append(figure)
    if not versions:
        raise DlriskError("These results have no figures, only tables. See `results.tables`.")
    name = next(iter(versions)) if name is None else name
    if not (found := versions.get(str(name)) or [f for f in document.figures if f.name == name]):
        raise unknown("figure", name, versions, f"These results have {', '.join(versions)}.")
    if found[0].level is None:
        if level is not None:
            raise DlriskError(f"The figure {name!r} has no choice of level. Leave out `level`.")
        return found[0]
    by_level = {figure.level or 0.0: figure for figure in found}
    if level is None:
        return by_level[min(by_level, key=lambda each: abs(each - (document.usual_level or 0)))]
    if level not in by_level:
        known = ", ".join(map(str, by_level))
        raise DlriskError(f"There is no figure {name!r} at {percent(level)}. Its levels: {known}.")
    return by_level[level]

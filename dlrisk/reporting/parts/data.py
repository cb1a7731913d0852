"""What was read, and what the returns look like."""

import numpy as np
from scipy.special import ndtri

from dlrisk.classical.thresholds import mean_excess_table
from dlrisk.core.arrays import FloatArray
from dlrisk.core.market import spacing
from dlrisk.reporting import cells
from dlrisk.reporting.chart import (
    GREY,
    INK,
    PALE_BLUE,
    Axis,
    Band,
    Chart,
    Dots,
    Line,
    Series,
    segments,
)
from dlrisk.reporting.document import Block, Figure, Gallery, Terms
from dlrisk.reporting.parts.common import Unit, warnings
from dlrisk.stats import diagnostics
from dlrisk.storage.manifests import BacktestManifest, DataFacts
from dlrisk.storage.results import Results

_FEWEST_RETURNS = 50
_LAGS = 40
_TAIL_DOTS = 150  # a QQ plot shows each of these, in either tail, and samples the middle
_HEIGHT = 270
_PARTS = {"realised": "realised variance"}


def data_blocks(results: Results, manifest: BacktestManifest, unit: Unit) -> list[Block]:
    """The source and its notices, and the diagnostics of the series as it was studied."""
    facts, table = manifest.data, results.tables.get("returns")
    if table is None:
        every_day = results.tables["forecasts"].dropna(subset="return").drop_duplicates("date")
        table = every_day.sort_values("date").iloc[:: manifest.horizon]
    returns = unit.scale * table["return"].to_numpy(float)
    entries = _source(facts)
    figures: list[Block] = []
    if len(returns) >= _FEWEST_RETURNS and np.ptp(returns) > 0:
        entries |= _description(returns, unit)
        figures = [Gallery([_qq(returns, unit), _acf(returns), _mean_excess(returns, unit)])]
    if manifest.test:
        entries["Test period"] = manifest.test.reason
    return [Terms(entries), *warnings(facts.notices), *figures]


def _source(facts: DataFacts) -> dict[str, str]:
    entries = {"Source": facts.source}
    if facts.rows is not None:
        span = f", {facts.first_date} to {facts.last_date}" if facts.first_date else ""
        kind = "returns in percent" if facts.kind == "percent" else facts.kind
        read = f"{facts.rows:,} {spacing(facts.frequency)}{kind}"
        entries["Read"] = f"{read} from the column {facts.column}{span}"
        entries["First and last value"] = f"{facts.first_value:g} and {facts.last_value:g}"
    if parts := [_PARTS.get(part, part) for part in facts.parts if part != "covariates"]:
        entries["Also read"] = ", ".join(parts)
    for number, alignment in enumerate(facts.alignments, 1):
        entries[f"Covariate {number}" if facts.alignments[1:] else "Covariate"] = alignment
    return entries


def _description(returns: FloatArray, unit: Unit) -> dict[str, str]:
    moments = diagnostics.moments(returns)
    mean, sd, low, high = (
        cells.plain(value) + unit.sign
        for value in (moments.mean, moments.sd, moments.minimum, moments.maximum)
    )
    skewness, kurtosis = (cells.number(x, ".2f") for x in (moments.skewness, moments.kurtosis))
    return {
        "Returns": f"{moments.size:,}, from {low} to {high}",
        "Moments": f"mean {mean}, sd {sd}, skewness {skewness}, kurtosis {kurtosis}",
    }


def _qq(returns: FloatArray, unit: Unit) -> Figure:
    size = len(returns)
    ranks = np.arange(size)
    in_tail = np.minimum(ranks, size - 1 - ranks) < _TAIL_DOTS
    shown = ranks[in_tail | (ranks % max(size // _TAIL_DOTS, 1) == 0)]
    normal = ndtri((shown + 0.5) / size)
    ends = normal[[0, -1]]
    series = [
        Line(ends, returns.mean() + returns.std() * ends, GREY),
        Dots(normal, np.sort(returns)[shown], size=4),
    ]
    return Figure(
        "qq",
        "QQ plot",
        "Normal returns would follow the line. Fat tails bend away from it.",
        Chart(series, Axis("Normal quantile"), Axis(unit.title("Return"))),
        _HEIGHT,
    )


def _acf(returns: FloatArray) -> Figure:
    lags = np.arange(1, min(_LAGS, len(returns) // 4) + 1)
    bound = 1.96 / len(returns) ** 0.5
    squares = (returns - returns.mean()) ** 2
    series: list[Series] = [
        Band([0, len(lags) + 1], bound, "#e6eaee", base=-bound),
        Dots(lags, diagnostics.acf(returns, len(lags)), INK, size=4, name="Returns"),
    ]
    if np.ptp(squares) > 0:
        series.append(Line(lags, diagnostics.acf(squares, len(lags)), name="Squares"))
    return Figure(
        "acf",
        "Autocorrelation",
        "White noise stays in the band 95% of the time. Squares above it mean that volatility "
        "clusters.",
        Chart(series, Axis("Lag", kind="whole"), Axis("Autocorrelation", zero=True)),
        _HEIGHT,
    )


def _mean_excess(returns: FloatArray, unit: Unit) -> Figure:
    curve = mean_excess_table(-returns)
    x, y, error = curve["threshold"], curve["mean_excess"], curve["std_error"]
    series = [segments((x, y - error), (x, y + error), PALE_BLUE, width=1), Dots(x, y, size=4)]
    return Figure(
        "mean-excess",
        "Mean excess",
        "The mean loss beyond each threshold, with its standard error. A rising line "
        "points to a Pareto tail.",
        Chart(series, Axis(unit.title("Loss threshold")), Axis(unit.title("Mean excess"))),
        _HEIGHT,
    )

"""`dlrisk forecast`: the next day's VaR and ES."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dlrisk.cli.command import Call, Command
from dlrisk.cli.commands.run import STUDY_KEYS
from dlrisk.cli.terminal import say, show_json, show_table
from dlrisk.core.errors import DlriskError

if TYPE_CHECKING:
    from dlrisk.study.forecasting import ForecastSettings
    from dlrisk.workflows.next_day import NextDay


logger = logging.getLogger(__name__)


def execute(call: Call) -> None:
    from dlrisk.data.series.reader import Source
    from dlrisk.study.forecasting import ForecastSettings
    from dlrisk.workflows.next_day import next_day, next_days
    from dlrisk.workflows.repeat import stored_source

    asked = call.settings(ForecastSettings, "forecast")
    given, settings = stored_source(call.config_file, call.operand(), asked)
    source = Source(given, settings.data)
    if source.is_panel:
        show_next_days(next_days(source, settings), settings, call.json)
    else:
        reading = source.one()
        reading.announce()
        show_next_day(next_day(reading, settings), settings, call.json)


def show_next_day(found: NextDay, settings: ForecastSettings, as_json: bool) -> None:
    """Print one row per model with its VaR and ES at each level, or the table as JSON records."""
    _announce(found)
    if as_json:
        tables = {"forecasts": found.forecasts, "intervals": found.intervals}
        show_json({name: rows for name, rows in tables.items() if rows} | {"period": found.period})
        return
    title = f"The {_span(found.period, settings)} after {found.after}"
    _show_tables(found.forecasts, found.intervals, ["model"], title, settings)
    _show_notes([found])


def show_next_days(
    outcomes: Mapping[str, NextDay | DlriskError], settings: ForecastSettings, as_json: bool
) -> None:
    """As `show_next_day`, with every series in one table. Those that failed are named last."""
    from dlrisk.workflows.next_day import NextDay

    made = {name: each for name, each in outcomes.items() if isinstance(each, NextDay)}
    failures = {name: str(each) for name, each in outcomes.items() if name not in made}
    forecasts, intervals = [], []
    for name, found in made.items():
        _announce(found, f"{name}: ")
        forecasts += [{"series": name, **row, "period": found.period} for row in found.forecasts]
        intervals += [{"series": name, **row} for row in found.intervals]
    if as_json:
        failed = [{"series": name, "error": error} for name, error in failures.items()]
        tables = {"forecasts": forecasts} | ({"intervals": intervals} if intervals else {})
        show_json(tables | {"failures": failed})
    else:
        period, *others = {found.period for found in made.values()}
        title = f"The {_span('period' if others else period, settings)} after each series' last"
        keys = ["series", "after", *(["period"] if others else []), "model"]
        _show_tables(forecasts, intervals, keys, title, settings)
        _show_notes(list(made.values()))
    for name, error in failures.items():
        logger.warning("%s was left out: %s", name, error)


def _announce(found: NextDay, prefix: str = "") -> None:
    for notice in found.notices:
        logger.warning("%s%s", prefix, notice)
    for summary in found.summaries:
        logger.info("%s", summary)


def _span(period: str, settings: ForecastSettings) -> str:
    return period if settings.horizon == 1 else f"{settings.horizon} {period}s"


def _show_tables(
    forecasts: list[dict[str, Any]],
    intervals: list[dict[str, Any]],
    keys: list[str],
    title: str,
    settings: ForecastSettings,
) -> None:
    import pandas as pd

    from dlrisk.core.levels import percent

    in_percent = settings.data.returns != "difference"

    def loss(value: float) -> str:
        if pd.isna(value):
            return ""
        return f"{100 * value:#.4g}%" if in_percent else f"{value:#.4g}"

    long = pd.DataFrame(forecasts)
    wide = long[keys].drop_duplicates()
    for level, rows in long.groupby("level"):
        wide[f"VaR {percent(level)}"] = rows["var"].to_numpy()
        wide[f"ES {percent(level)}"] = rows["es"].to_numpy()
    position = "short" if settings.tail == "upper" else "long"
    unit = "percent" if in_percent else "the unit of the prices"
    formats = dict.fromkeys(wide.columns[len(keys) :], loss)
    show_table(wide, f"{title}: losses of a {position} position, in {unit}", formats)
    if intervals and settings.interval:
        heading = f"{percent(settings.interval)} bootstrap intervals for the VaR of fhs"
        formats = dict.fromkeys(("var", "lower", "upper"), loss)
        show_table(pd.DataFrame(intervals), heading, {"level": percent, **formats})


def _show_notes(made: list[NextDay]) -> None:
    models: dict[str, dict[str, None]] = {}
    for found in made:
        for model, note in found.notes.items():
            models.setdefault(note, {})[model] = None
    for note, concerned in models.items():
        say(f"{', '.join(concerned)}: {note}")


COMMAND = Command(
    execute=execute,
    operands={"[FILE|FOLDER]": "prices or returns (default: the S&P 500), of one or many series"},
    keys={
        **STUDY_KEYS,
        "network.weights=DIR": "reuse the network of a finished run",
        "interval=0.9": "add bootstrap intervals for the VaR of fhs",
    },
    examples=[
        "dlrisk forecast prices.csv",
        "dlrisk forecast markets/ 'levels=[0.99]'",
        "dlrisk forecast prices.csv --json network=none models=[gjr-t] levels=[0.99]",
        "dlrisk forecast newer.csv --config runs/mine/config.yaml network.weights=runs/mine",
    ],
    json=True,
)

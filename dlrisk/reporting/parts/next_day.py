"""The forecasts for the day after the data."""

import pandas as pd

from dlrisk.core.fallbacks import describe_fallback
from dlrisk.core.levels import percent
from dlrisk.reporting import cells
from dlrisk.reporting.document import Cell, Column, Footnotes, Table
from dlrisk.reporting.parts.common import Unit, position


def next_day_table(
    next_day: pd.DataFrame, models: list[str], network: str | None, unit: Unit, period: str = "day"
) -> Table:
    """Each model's VaR and ES at each level."""
    levels = sorted(next_day["level"].unique())
    forecasts = {(row.model, row.level): row for row in next_day.itertuples()}
    spec = cells.common_format(unit.scale * next_day["var"], 3)
    footnotes = Footnotes()
    rows = []
    for model in models:
        own = [forecasts[model, level] for level in levels]
        fallback = own[0].fallback and describe_fallback(own[0].fallback)
        losses = [unit.scale * loss for row in own for loss in (row.var, row.es)]
        name = Cell(model, note=footnotes.key(fallback))
        rows.append([name, *(Cell(cells.number(loss, spec)) for loss in losses)])
    horizon, after = next_day["horizon"].iloc[0], cells.day(next_day["after"].iloc[0])
    gain = " A negative one is a gain." if (next_day["var"] < 0).any() else ""
    return Table(
        "next-day",
        f"VaR and ES for the {period if horizon == 1 else f'{horizon} {period}s'} after {after}",
        [
            Column("Model", "name"),
            *(Column(name, group=percent(level)) for level in levels for name in ("VaR", "ES")),
        ],
        rows,
        f"Losses, in {'percent' if unit.sign else 'the unit of the returns'}.{gain}",
        footnotes,
        highlight=position(models, network),
    )

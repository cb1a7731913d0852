"""The reports of regulatory capital and of credit risk."""

from collections.abc import Iterator, Sequence

import pandas as pd

from dlrisk.reporting import cells
from dlrisk.reporting.chart import INK, PALE_BLUE, Axis, Bars, Chart, Dots, Series, rows_height
from dlrisk.reporting.document import Block, Details, Document, Figure, Section, Table, Terms
from dlrisk.reporting.parts.common import (
    Field,
    configuration,
    frame_table,
    heading,
    notes,
    stored_table,
    verdict,
    warnings,
)
from dlrisk.reporting.parts.glossary import MEASURES
from dlrisk.storage.manifests import Manifest
from dlrisk.storage.results import Results

_CHARGES = {"basel_2": "Basel II", "basel_2_5": "Basel 2.5", "totic": "Totić", "frtb": "FRTB"}
_CREDIT_TERMS = {
    "Credit VaR": "Value-at-Risk: at 99%, the fall below the mean value that 1% of years exceed.",
    "ES": "Expected Shortfall: the mean fall where VaR is exceeded.",
}
_CHEAPEST = Field("cheapest_share", "Cheapest on", ".0%")
_LARGEST_SHOWN = _YEARS_SHOWN = 10


def finance_document(results: Results) -> Document:
    """The verdict, the main tables, the approximations, and the other stored tables."""
    main = list(_TABLES[results.kind](results.tables))
    shown = {"notes", "failures", *(table.name for table in main)}
    others = [
        stored_table(name, table)
        for name, table in results.tables.items()
        if len(table) and name not in shown
    ]
    further: list[Block] = [Details("The other stored tables", others)] if others else []
    notices = warnings(results.manifest(Manifest).notices)
    terms = Terms(MEASURES if results.kind == "capital" else _CREDIT_TERMS)
    failures = results.tables.get("failures", pd.DataFrame())
    sections = [
        Section(
            "Summary", "Summary", [*verdict(results), *notices, *_capital_figure(results), terms]
        ),
        Section("Tables", "Tables", [*main, *further]),
        Section(
            "Left out",
            "What was left out",
            [stored_table("failures", failures)] if len(failures) else [],
        ),
        Section("Notes", "Assumptions", notes(results)),
        configuration(results),
    ]
    return Document(heading(results.kind), sections)


def finance_summary(results: Results) -> list[Block]:
    """The main tables, the verdict and the approximations behind it."""
    return [
        *_TABLES[results.kind](results.tables),
        *verdict(results),
        *notes(results),
        *warnings(results.manifest(Manifest).notices),
    ]


def _capital_figure(results: Results) -> Iterator[Figure]:
    """Each model's Basel II charge, with a dot for each series where there are many."""
    if (basel := results.tables.get("basel")) is None or len(basel) < 2:
        return
    models, each = list(basel["model"]), results.tables.get("basel_series")
    series: list[Series] = [Bars(basel["basel_2"], range(len(models)), PALE_BLUE)]
    caption = "A low charge is no merit where it comes from too low a forecast: see the red days."
    if each is not None:
        series.append(Dots(each["basel_2"], each["model"].map(models.index), INK, size=4))
        caption = f"A bar is the mean, and a dot one series. {caption}"
    chart = Chart(series, Axis("Average capital", zero=True, grid=True), Axis(names=models))
    title = "The Basel II capital that each model asks for"
    yield Figure("capital", title, caption, chart, rows_height(len(models), 22))


def _money_table(
    name: str, title: str, table: pd.DataFrame, special: Sequence[Field] = (), caption: str = ""
) -> Table:
    """Every column of fractional numbers is money, unless `special` gives it a format."""
    own = {field.key: field for field in special}
    fields = [own.get(key) or Field(key, heading(key)) for key in table]
    amounts = [
        field.key
        for field in fields
        if table[field.key].dtype.kind == "f" and not field.format and field.key != "level"
    ]
    money = cells.money_format(table[amounts].to_numpy().ravel())
    fields = [each._replace(format=money) if each.key in amounts else each for each in fields]
    return frame_table(name, title, table, fields, caption)


def _capital_tables(tables: dict[str, pd.DataFrame]) -> Iterator[Table]:
    if "basel" in tables:
        yield from _basel_tables(tables["basel"], tables.get("stress_windows"))
    if "standard_formula" in tables:
        title = "Solvency II standard formula, market risk"
        yield _money_table("standard_formula", title, tables["standard_formula"])
    if "internal_model" in tables:
        title = "Solvency II internal model: the one-year 99.5% loss"
        shares = [Field("of_standard_formula", "Of standard formula", ".0%"), _CHEAPEST]
        yield _money_table("internal_model", title, tables["internal_model"], shares)


def _basel_tables(basel: pd.DataFrame, windows: pd.DataFrame | None) -> Iterator[Table]:
    average = [
        Field("yellow_share", "Yellow", ".1%", "Days in zone"),
        Field("red_share", "Red", ".1%", "Days in zone"),
        Field("multiplier", "Multiplier", ".2f"),
        *(Field(key, title) for key, title in _CHARGES.items()),
    ]
    caption = (
        "The cheapest model first. Too many losses above VaR put a model into the yellow or red "
        "zone, which raises its multiplier from 3 towards 4."
    )
    title = "Average capital"
    if "series" in basel:
        average += [
            Field("series", "Series", ",.0f"),
            _CHEAPEST,
        ]
        title += ", as the mean over the series"
    keys = ["model", *(field.key for field in average)]
    yield _money_table("basel", title, basel.filter(keys), average, caption)
    latest = [Field(f"next_{key}", title) for key, title in _CHARGES.items()]
    latest.insert(0, Field("next_hits", "Hits", ".3g"))
    table = basel.filter(["model", *(field.key for field in latest)])
    if table.shape[1] > 1:
        yield _money_table("basel-next-day", "Capital for the next day", table, latest)
    if windows is not None:
        if windows["model"].nunique() > 1:
            windows = windows.drop_duplicates("model")
        title = "Stress windows, as of the last day"
        yield stored_table("stress-windows", windows, title, formats={"risk": ".2%"})


def _credit_tables(tables: dict[str, pd.DataFrame]) -> Iterator[Table]:
    if "creditmetrics" in tables:
        titles = [Field("var", "Credit VaR"), Field("var_error", "VaR's standard error")]
        title = "CreditMetrics: the book's value in one year"
        yield _money_table("creditmetrics", title, tables["creditmetrics"], titles)
        yield _largest("obligors", "Obligors", tables["obligors"], "sd")
    if "default_rates" in tables:
        rates = tables["default_rates"].loc[lambda rates: rates["year"] <= _YEARS_SHOWN]
        for kind in ("cumulative", "marginal"):
            wide = rates.pivot(index="rating", columns="year", values=kind)
            fields = [Field("rating", "Rating"), *(Field(y, str(y), ".2%", "Year") for y in wide)]
            wide = wide.loc[rates["rating"].unique()].reset_index()
            yield frame_table(
                f"{kind}-default-rates", f"{heading(kind)} default rates", wide, fields
            )
    if "exposure" in tables:
        yield _largest("exposure", "Exposure today", tables["exposure"], "gross")
        yield _largest("losses", "Losses, as present values", tables["losses"], "expected_loss")
    if "implied_defaults" in tables:
        implied, title = tables["implied_defaults"], "Default probabilities implied by spreads"
        formats = dict.fromkeys(implied.columns[2:], ".2%")
        yield stored_table("implied_defaults", implied, title, formats=formats)


def _largest(name: str, title: str, table: pd.DataFrame, by: str) -> Table:
    if len(table) <= _LARGEST_SHOWN:
        return _money_table(name, title, table)
    title += f": the {_LARGEST_SHOWN} of {len(table):,} with the largest {by.replace('_', ' ')}"
    return _money_table(f"largest-{name}", title, table.nlargest(_LARGEST_SHOWN, by))


_TABLES = {"capital": _capital_tables, "credit": _credit_tables}

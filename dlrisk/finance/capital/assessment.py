"""Basel charges and an internal model for each model of a run, and Solvency II for holdings."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, PositiveFloat

from dlrisk.core.errors import DlriskError
from dlrisk.core.settings import Settings
from dlrisk.data.records import EXAMPLE, input_path, read_records
from dlrisk.data.settings import DEFAULTS, DataSettings, Text
from dlrisk.data.wording import some
from dlrisk.finance import EXAMPLES
from dlrisk.finance.capital.basel import BaselRules
from dlrisk.finance.capital.charges import (
    StressMethod,
    Studied,
    basel_capital,
    basel_notes,
    basel_obstacle,
    liquidity_multiple,
    read_run,
)
from dlrisk.finance.capital.panel import KINDS, cost_by_series, mean_over_series
from dlrisk.finance.capital.solvency import (
    SCR_LEVEL,
    Holding,
    binding_scenario,
    equity_adjustment,
    one_year_loss,
    standard_formula,
    total_assets,
)
from dlrisk.finance.capital.solvency_rules import SolvencyRules
from dlrisk.finance.findings import Findings
from dlrisk.finance.units import money, not_percent
from dlrisk.storage.manifests import CapitalManifest
from dlrisk.storage.results import Results, read_results


class CapitalSettings(Settings):
    """conf/capital.yaml explains each key."""

    data: DataSettings = DEFAULTS
    basel: BaselRules = Field(default_factory=BaselRules.shipped)
    solvency: SolvencyRules = Field(default_factory=SolvencyRules.shipped)
    run: Text | None = None
    value: PositiveFloat | None = None
    stress: StressMethod = "history"
    liquidity: dict[str, float] | Text = "equity-large-cap"
    holdings: Text | None = None
    currency: str = "EUR"
    index_excess: Annotated[float, not_percent(), Field(gt=-1, lt=1)] = 0


_POSITION = 1_000_000


def work_out_capital(settings: CapitalSettings) -> Results:
    """Without a run or holdings, the standard formula for the example."""
    liquidity = liquidity_multiple(settings.liquidity, settings.basel)
    run = _read(Path(settings.run)) if settings.run else None
    holdings_file = settings.holdings or (None if run else EXAMPLE)
    holdings = []
    if holdings_file:
        path = input_path(holdings_file, EXAMPLES / "holdings.csv")
        holdings = read_records(path, Holding, settings.data)
    found, subjects = Findings(), []
    if run:
        value = settings.value or total_assets(holdings) or _POSITION
        if isinstance(run, Results):
            subjects.append(run.facts["title"])
            _add_panel(found, run, value, liquidity, settings)
        else:
            subjects.append(run.title)
            _add_basel(found, run, value, liquidity, settings)
            _add_internal_model(found, run, value)
        if not found.tables and not holdings:
            raise DlriskError(found.notices[0])
    else:
        if settings.value:
            found.notices.append("value sizes a run's position. Holdings have their own values.")
        (found.notes if settings.holdings else found.notices).append(
            "Basel, FRTB and the internal model need forecasts: `dlrisk run --out DIR`, and then "
            "`dlrisk capital DIR`."
        )
    if holdings:
        subjects.append("the made-up example insurer" if holdings_file == EXAMPLE else path.name)
        _add_standard_formula(found, holdings, settings)
        if holdings_file == EXAMPLE:
            found.notes.append("The example is made up. Its file is in dlrisk/finance/examples.")
    else:
        found.notes.append("Add holdings=FILE for the Solvency II standard formula.")
    return found.results(CapitalManifest, f"Capital for {' and '.join(subjects)}", settings)


def _read(folder: Path) -> Studied | Results:
    """A run, or the manifest of many series."""
    if folder.is_dir() and (results := read_results(folder, only=[])).kind in KINDS:
        return results
    return read_run(folder)


def _add_panel(
    found: Findings, panel: Results, value: float, liquidity: float, settings: CapitalSettings
) -> None:
    def basel(run: Studied) -> pd.DataFrame:
        if obstacle := basel_obstacle(run, settings.basel, settings.stress):
            raise DlriskError(obstacle)
        return basel_capital(run, settings.basel, value, settings.stress, liquidity)[0]["basel"]

    costs: dict[str, Any] = {
        "basel": basel,
        "internal_model": partial(_internal_model, value=value),
    }
    by_series, failures = cost_by_series(panel, costs)
    charges = {
        "basel": ("basel_2", "Basel II asks"),
        "internal_model": ("average", "the one-year 99.5% loss of a Solvency II internal model is"),
    }
    for name, rows in failures.groupby("table"):
        first, where = rows.iloc[0], some(rows["series"], len(rows))
        found.notices.append(
            f"{f'Left out of {name}: {where}. ' * (name in by_series)}{first['error']}"
        )
    for name, table in by_series.items():
        charge, words = charges[name]
        means, notice = mean_over_series(table, charge)
        found.tables |= {name: means, f"{name}_series": table}
        found.notices += [notice] if notice and notice not in found.notices else []
        cheapest, dearest = means.iloc[0], means.iloc[-1]
        sentence = (
            f"For a position of {money(value)} in each of {cheapest['series']:,} series, {words} "
            f"{money(cheapest[charge])} on average with {cheapest['model']}"
        )
        if len(means) > 1:
            sentence += f", and up to {money(dearest[charge])} with {dearest['model']}"
        found.verdict += [f"{sentence}.", *_red_zone(means)]
        if len(found.verdict) <= 2 and (focus := panel.facts.get("network")):
            found.verdict += _places(means, charge, {focus: focus})
    if "basel" in by_series:
        with_frtb = "frtb" in by_series["basel"]
        found.notes += basel_notes(settings.basel, settings.stress, liquidity, with_frtb)
    if "internal_model" in by_series:
        found.notes.append(
            "The internal model scales the 99.5% VaR to a year by the square root of time. It has "
            "no penalty for hits, so a low figure may mean too low a forecast: see the backtests."
        )
    if by_series:
        found.tables["failures"] = failures
        found.notes.append(
            "Each series is a position of its own, with no diversification. Where only forecasts "
            "are stored, as in a benchmark, stress windows lie within the scored days, the last of "
            "those is the next day, and a model's figure is the mean over its seeds."
        )


def _add_basel(
    found: Findings, run: Studied, value: float, liquidity: float, settings: CapitalSettings
) -> None:
    if obstacle := basel_obstacle(run, settings.basel, settings.stress):
        found.notices.append(obstacle)
        return
    tables, notes = basel_capital(run, settings.basel, value, settings.stress, liquidity)
    found.tables |= tables
    found.notes += notes
    summary, days = tables["basel"], tables["basel_daily"]["after"].nunique()
    cheapest, dearest = summary.iloc[0], summary.iloc[-1]
    sentence = (
        f"For a position of {money(value)}, Basel II asks {money(cheapest['basel_2'])} with "
        f"{cheapest['model']}, on average over {days:,} days"
    )
    if len(summary) > 1:
        sentence += f", and up to {money(dearest['basel_2'])} with {dearest['model']}"
    networks = {name: f"The network {name}" for name in run.networks}
    found.verdict += [f"{sentence}.", *_red_zone(summary), *_places(summary, "basel_2", networks)]


def _red_zone(summary: pd.DataFrame) -> list[str]:
    if not (cheapest := summary.iloc[0]).get("red_share"):
        return []
    never_red = summary.loc[summary["red_share"] == 0, "model"].tolist()
    other = f"The cheapest that never is: {never_red[0]}." if never_red else "None avoids it."
    return [
        f"A low charge may mean too low a forecast: {cheapest['model']} is in the red zone on "
        f"{cheapest['red_share']:.1%} of the days. {other}"
    ]


def _places(summary: pd.DataFrame, charge: str, titles: Mapping[str, str]) -> list[str]:
    places = {model: place for place, model in enumerate(summary["model"])}
    return [
        f"{title} is number {places[model] + 1} of {len(summary)} from the cheapest, at "
        f"{money(summary[charge][places[model]])}."
        for model, title in titles.items()
        if model in places
    ]


def _internal_model(run: Studied, value: float) -> pd.DataFrame:
    """Each model's one-year 99.5% loss, by its latest forecast and on average."""
    if (periods := run.periods_a_year) is None:
        raise DlriskError("The internal model cannot scale intraday returns to a year.")

    def mean_loss(forecasts: pd.DataFrame) -> pd.Series:
        rows, short = forecasts[forecasts["level"] == SCR_LEVEL], run.tail == "upper"
        shares = one_year_loss(rows["var"].to_numpy(), run.horizon, short, periods, run.is_simple)
        return pd.Series(value * shares, rows["model"]).groupby("model").mean()

    table = pd.DataFrame({"latest": mean_loss(run.next_day), "average": mean_loss(run.forecasts)})
    if table.empty:
        raise DlriskError("The internal model needs a run with the level 0.995.")
    return table.sort_values("average").reset_index()


def _add_internal_model(found: Findings, run: Studied, value: float) -> None:
    try:
        table = found.tables["internal_model"] = _internal_model(run, value)
    except DlriskError as error:
        found.notices.append(str(error))
        return
    horizon, periods = run.horizon, run.periods_a_year or 0
    low, high = money(table["latest"].min()), money(table["latest"].max())
    found.verdict.append(
        f"As an internal model of a position of {money(value)}, the latest forecasts give a "
        f"one-year 99.5% loss of {low if low == high else f'{low} to {high}'}."
    )
    found.notes.append(
        f"The internal model scales the {horizon}-{run.frequency} 99.5% VaR of the log return by "
        f"√{periods / horizon:g}, and turns it into money exactly. That assumes independent "
        f"normal returns without drift, and carries one {run.frequency}'s volatility through the "
        "year. It covers the run's series alone: no liabilities."
    )


def _add_standard_formula(
    found: Findings, holdings: list[Holding], settings: CapitalSettings
) -> None:
    currency = settings.currency.upper()
    table = standard_formula(holdings, settings.solvency, currency, settings.index_excess)
    scenario = binding_scenario(table, settings.solvency)
    total = table.loc["total", scenario]
    found.tables["standard_formula"] = table.reset_index()
    found.verdict.append(
        f"The Solvency II standard formula asks {money(total)} {currency} for market risk, "
        f"with {scenario.replace('_', ' ')}, on assets of {money(total_assets(holdings))}."
    )
    if total < table.loc["total"].max():
        found.notes.append("The larger interest charge decides the scenario, not the larger total.")
    if "internal_model" in found.tables:
        internal = found.tables["internal_model"]
        internal["of_standard_formula"] = internal["latest"] / (total or float("nan"))
        found.notes.append("The two Solvency figures compare only if the run is of these holdings.")
    if all(holding.currency not in (None, currency) for holding in holdings):
        found.notices.append(f"No holding is in {currency}. Set currency to the reporting one.")
    adjustment = equity_adjustment(settings.solvency.equity, settings.index_excess)
    found.notes += [
        "In the standard formula a bond or liability is one payment at its duration. Cash and "
        "derivatives are outside the base of the concentration charge.",
        f"index_excess={settings.index_excess:g} moves the equity shocks by "
        f"{100 * adjustment:+z.3g} percentage points.",
        f"Solvency calibration: {settings.solvency.source}.",
    ]

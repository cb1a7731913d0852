"""How a file was read, and the diagnostics that the literature reports for a return series."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PositiveInt

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings
from dlrisk.data.series.reader import Source
from dlrisk.data.series.reading import Reading
from dlrisk.data.settings import DataSettings, as_list
from dlrisk.stats import diagnostics

_FEWEST_RETURNS = 20
_RETURNS_PER_LAG = 4


class InspectSettings(Settings):
    """The keys of conf/inspect.yaml."""

    data: DataSettings = DataSettings()
    lags: Annotated[tuple[PositiveInt, ...], BeforeValidator(as_list), Field(min_length=1)] = (
        5,
        10,
        20,
    )
    garch: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    thresholds: bool = False


@dataclass(frozen=True)
class Inspection:
    """`unit` is that of the tables: "percent" for returns, or "price" for price changes."""

    reading: Reading
    unit: str
    tables: dict[str, pd.DataFrame]
    notes: list[str]


def inspect(source: Any, settings: InspectSettings) -> Inspection:
    """Read a series and describe it. Prices without log returns are described by their changes."""
    reading, notes = Source(source, settings.data).values(), []
    try:
        returns = reading.returns
    except DlriskError:
        returns = replace(reading, rule="difference").returns
        notes.append(f"The diagnostics are of price changes. {reading.way_on()}")
    in_price = bool(notes) or (reading.kind == "prices" and reading.rule == "difference")
    values = returns.to_numpy() * (1 if in_price else 100)
    tables = {}
    if len(values) < _FEWEST_RETURNS or not np.ptp(values) > 1e-12 * np.abs(values).max():
        notes.append(f"Diagnostics need {_FEWEST_RETURNS} returns that are not all the same.")
    else:
        lags = sorted({min(lag, len(values) // _RETURNS_PER_LAG) for lag in settings.lags})
        tables = _describe(values, lags)
        if settings.garch:
            tables |= _garch_tables(values, settings.garch, notes)
        if settings.thresholds:
            tables |= _threshold_tables(-values)
    return Inspection(reading, "price" if in_price else "percent", tables, notes)


def _describe(returns: FloatArray, lags: list[int]) -> dict[str, pd.DataFrame]:
    squares = returns**2
    tests: list[tuple[Any, ...]] = [("jarque_bera", None, *diagnostics.jarque_bera(returns))]
    for name, test, values in (
        ("ljung_box", diagnostics.ljung_box, returns),
        ("ljung_box_squares", diagnostics.ljung_box, squares),
        ("arch_lm", diagnostics.arch_lm, returns),
    ):
        tests += [(name, lag, *test(values, lag)) for lag in lags]
    correlations = {
        "lag": np.arange(1, lags[-1] + 1),
        "acf": diagnostics.acf(returns, lags[-1]),
        "pacf": diagnostics.pacf(returns, lags[-1]),
        "acf_squares": diagnostics.acf(squares, lags[-1]),
        "pacf_squares": diagnostics.pacf(squares, lags[-1]),
    }
    tails = {"lower": diagnostics.hill(-returns), "upper": diagnostics.hill(returns)}
    return {
        "moments": pd.DataFrame([diagnostics.moments(returns)]),
        "tests": pd.DataFrame(tests, columns=["test", "lags", "statistic", "p_value"]),
        "autocorrelations": pd.DataFrame(correlations),
        "tail_index": pd.DataFrame({"tail": name, **fit._asdict()} for name, fit in tails.items()),
    }


def _garch_tables(
    returns: FloatArray, names: tuple[str, ...], notes: list[str]
) -> dict[str, pd.DataFrame]:
    from dlrisk.classical.families.garch import FILTERS
    from dlrisk.volatility.full_sample import fit_full_sample
    from dlrisk.volatility.spec import GarchSpec

    if strangers := [name for name in names if name not in FILTERS]:
        cure = "A model is [ar1-]VARIANCE-LAW, such as gjr-t."
        raise unknown("GARCH model", strangers[0], FILTERS, cure)
    fits = {}
    for name in names:
        try:
            fits[name] = fit_full_sample(returns, GarchSpec.parse(FILTERS[name]))
        except DlriskError as error:
            notes.append(f"{name} was not fitted. {error}")
    if not fits:
        return {}
    parameters = pd.concat({name: fit.table for name, fit in fits.items()}, names=["model"])
    measures = ("loglikelihood", "aic", "bic", "converged")
    return {
        "garch_parameters": parameters.reset_index("model"),
        "garch_fits": pd.DataFrame(
            {"model": name, **{measure: getattr(fit, measure) for measure in measures}}
            for name, fit in fits.items()
        ),
    }


def _threshold_tables(losses: FloatArray) -> dict[str, pd.DataFrame]:
    from dlrisk.classical.thresholds import hill_table, mean_excess_table

    return {"mean_excess": mean_excess_table(losses, 15), "hill": hill_table(losses, 15)}

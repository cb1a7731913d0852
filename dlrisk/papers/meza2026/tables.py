"""A series' own figures, in the shape of each printed table."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dlrisk.classical.families.garch import BEST, Garch
from dlrisk.core.arrays import FloatArray
from dlrisk.papers.comparison import TOLERANCES, Bounds, Figure, Figures, Printed, Row, column
from dlrisk.papers.meza2026.counts import RUNNING_SUM
from dlrisk.papers.meza2026.design import PRINTED_FILTER
from dlrisk.papers.meza2026.forecasts import SeriesResult
from dlrisk.papers.paper import Paper
from dlrisk.stats import diagnostics
from dlrisk.stats.pareto import fit_gpd
from dlrisk.volatility.filtering import residuals
from dlrisk.volatility.rolling import fit_window
from dlrisk.volatility.spec import GarchSpec

# Tables 4 to 8: a series, described on its whole sample. No rolling forecast uses any of this.

LAGS = 28  # of Table 5
_TAIL_POINTS = 50
_PRINTED_FITS = {
    "GARCH(1,1)": GarchSpec(),
    "GARCH(2,2)-t": GarchSpec(law="t", p=2, q=2),
    "TARCH(1,1)": GarchSpec(variance="tarch"),
    "GJR(1,1)": GarchSpec(variance="gjr"),
    "Taylor/Schwert": GarchSpec(variance="taylor-schwert"),
    "EGARCH(1,1)": GarchSpec(variance="egarch"),
    "EGARCH-GED": GarchSpec(variance="egarch", law="ged"),
    "EGARCH-skewed-t": GarchSpec(variance="egarch", law="skewt"),
}


def describe(returns: FloatArray) -> dict[str, float]:
    """The statistics of Tables 4 to 6."""
    moments = diagnostics.moments(returns)._asdict()
    lags = (1, 10, 24, 25)
    return {
        "returns": moments.pop("size"),
        "excess kurtosis": moments.pop("kurtosis") - 3,
        **moments,
        "Jarque-Bera": diagnostics.jarque_bera(returns).statistic,
        **{f"Ljung-Box({lag})": diagnostics.ljung_box(returns, lag).statistic for lag in lags},
        "ARCH-LM(7)": diagnostics.arch_lm(returns, 7).statistic,
    }


def correlogram(returns: FloatArray) -> pd.DataFrame:
    """Table 5, with the 95% bound of an autocorrelation of independent returns."""
    lags = range(1, LAGS + 1)
    statistics, p_values = zip(*(diagnostics.ljung_box(returns, lag) for lag in lags), strict=True)
    return pd.DataFrame(
        {
            "lag": lags,
            "acf": diagnostics.acf(returns, LAGS),
            "pacf": diagnostics.pacf(returns, LAGS),
            "bound": 1.96 / np.sqrt(len(returns)),
            "ljung_box": statistics,
            "ljung_box_p": p_values,
        }
    )


def filter_table(returns: FloatArray) -> pd.DataFrame:
    """The search behind Table 7: six variances by four laws, the highest likelihood first."""
    fits = {spec.name: _estimates(returns, spec) for spec in Garch(filter=BEST).filters()}
    rows = [{"filter": name, **estimates} for name, estimates in fits.items() if estimates]
    table = pd.DataFrame(rows) if rows else pd.DataFrame(columns=["filter", "loglikelihood"])
    return table.sort_values("loglikelihood", ascending=False, ignore_index=True)


def printed_fits(returns: FloatArray) -> dict[str, dict[str, float]]:
    """Table 7's own eight models. One without a plausible fit has no estimates."""
    return {
        label: {name.removesuffix("1"): value for name, value in _estimates(returns, spec).items()}
        for label, spec in _PRINTED_FITS.items()
    }


def pareto_tail(returns: FloatArray) -> dict[str, float]:
    """Table 8: the 50 lowest standardised residuals of the AR(1)-GARCH(1,2)-t filter."""
    (spec,) = Garch.parse({**PRINTED_FILTER, "mean": "ar1"}).filters()
    losses = np.sort(-residuals(fit_window(returns, spec), len(returns)))
    tail = fit_gpd(losses, losses[-min(_TAIL_POINTS, len(losses) // 2) - 1])
    return {"threshold": -tail.threshold, "shape": tail.shape, "scale": tail.scale}


def _estimates(returns: FloatArray, spec: GarchSpec) -> dict[str, float]:
    fit = fit_window(returns, spec)
    estimates = dict(zip(spec.parameter_names, fit.parameters[0], strict=True))
    return {} if fit.fallback[0] else {"loglikelihood": fit.loglikelihood[0], **estimates}


_LABELS = {
    "HS": "hs",
    "MHS": "mhs",
    "BHS": "bhs",
    "GARCH-RM": "garch-normal",
    "EGARCH-RM": "egarch-skewt",
    "TARCH-RM": "tarch-normal",
    "FHS": "fhs",
    "EVT-HHS": "evt-hhs",
}
# By printed table and heading, the column of `SeriesResult.tests`.
_TESTS = {
    "hits": {
        "VaR hits": "hits",
        "clusters": "clusters",
        "ES hits": "es_hits",
        "Berkowitz": "berkowitz_p",
        "bootstrap Berkowitz": "berkowitz_bootstrap_p",
    },
    "own-kupiec": {"LR": "kupiec_lr", "p-value": "kupiec_p"},
    "own-christoffersen": {"LR": "christoffersen_lr", "p-value": "christoffersen_p"},
    "own-dufour": {"Kupiec": "dufour_kupiec_p", "Christoffersen": "dufour_christoffersen_p"},
    # Table 10's labels are the reverse of those in its text, which we follow.
    "rmse": {"labelled ES": "rmse_var", "labelled VaR": "rmse_es"},
}
_REVERSED = "The table's labels are the reverse of those in its text, so VaR stands under ES."
_SCALED = "The dissertation does not say how it normalises. We scale the returns' range to 1."
_MARKS_OF_THE_PORTFOLIO = ["mean", "sd", "skewness", "excess kurtosis", "minimum", "maximum"]


def part_like_table_4(paper: Paper, returns: FloatArray) -> FloatArray | None:
    """The returns, or the last 744, if they have the four printed moments and both extremes.

    The table says 744 and the text 996, so the author's portfolio may agree either way.
    """
    printed = paper.text("sample")["value"].map(Printed.read)
    close = TOLERANCES[paper.tables["sample"].tolerance].allows
    for part in (returns, returns[-int(printed["returns"].value) :]):
        ours = describe(part)
        if all(close(printed[name], ours[name]) for name in _MARKS_OF_THE_PORTFOLIO):
            return part
    return None


def own_figures(paper: Paper, outcome: SeriesResult, stand_in: str) -> dict[str, Figures]:
    """With `stand_in`, the name of a series that is not the author's, they get no verdict."""
    returns, seen = outcome.forecasting.returns.to_numpy(), outcome.forecasting.look_ahead
    labels = {**_LABELS, "DMLP": outcome.network_name}

    def row(values: Mapping[str, float], note: str = "") -> dict[str, Figure]:
        return {key: Figure(value, note, stand_in=stand_in) for key, value in values.items()}

    def tests(model: str, columns: Mapping[str, str]) -> Row:
        if model not in outcome.tests.index:
            return f"{model} is not among the models."
        values = {heading: outcome.tests.loc[model, name] for heading, name in columns.items()}
        note = _REVERSED if "rmse_var" in columns.values() else ""
        return row(values, f"{seen.get(model, '')} {note}".strip())

    part = part_like_table_4(paper, returns)
    sample = row(describe(returns if part is None else part))
    at_least = Bounds(RUNNING_SUM, sample["Ljung-Box(24)"].value, np.inf)
    sample["Ljung-Box(25)"] = replace(sample["Ljung-Box(25)"], erratum=at_least)
    undefined = dict.fromkeys(paper.text("volatility"), np.nan)
    return {
        "sample": column(sample),
        "volatility": {
            label: row(undefined | estimates) for label, estimates in printed_fits(returns).items()
        },
        "pareto": column(row(pareto_tail(returns))),
        "mse": {
            name: row(errors, f"{seen.get(outcome.network_name, '')} {_SCALED}".strip())
            for name, errors in outcome.squared_errors().items()
        },
        **{
            table: {label: tests(labels[label], columns) for label in paper.text(table).index}
            for table, columns in _TESTS.items()
        },
    }

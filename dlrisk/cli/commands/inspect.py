"""`dlrisk inspect`: how a file was read, and its diagnostics."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from dlrisk.cli.command import Call, Command
from dlrisk.cli.terminal import say, show_json, show_table

if TYPE_CHECKING:
    import pandas as pd

    from dlrisk.workflows.inspect import Inspection


_TESTS = {
    "jarque_bera": ("Jarque-Bera", "not normal"),
    "ljung_box": ("Ljung-Box", "autocorrelated"),
    "ljung_box_squares": ("Ljung-Box on squares", "volatility clusters"),
    "arch_lm": ("ARCH-LM", "volatility clusters"),
}
_SIZE = 0.05


def execute(call: Call) -> None:
    from dlrisk.workflows.inspect import InspectSettings, inspect

    show_inspection(inspect(call.operand(), call.settings(InspectSettings, "inspect")), call.json)


def show_inspection(inspection: Inspection, as_json: bool) -> None:
    """Print what was read, what is odd in it, and the tables."""
    reading, tables = inspection.reading, inspection.tables
    facts = reading.facts()
    if as_json:
        records = {name: _records(table) for name, table in tables.items()}
        described = {"unit": inspection.unit, "notes": inspection.notes, **records}
        show_json({**facts, **reading.choices, "diagnostics": described})
        return
    say(reading.summary(), bold=True)
    choices = "".join(
        f" {key.replace('_', ' ').capitalize()}: {value}." for key, value in reading.choices.items()
    )
    say(f"First value {facts['first_value']:.10g}, last {facts['last_value']:.10g}.{choices}")
    say()
    for line in [*reading.notices, *inspection.notes] or ["The checks found nothing odd."]:
        say(line)
    say()
    if tables:
        _show_diagnostics(
            tables, "Returns in percent" if inspection.unit == "percent" else "Price changes"
        )
    if "garch_fits" in tables:
        _show_garch(tables["garch_parameters"], tables["garch_fits"])
    for name, title in (
        ("mean_excess", "Mean excess of losses"),
        ("hill", "Hill's shape of losses"),
    ):
        if name in tables:
            show_table(tables[name], title)


def _show_diagnostics(tables: dict[str, pd.DataFrame], subject: str) -> None:
    import numpy as np

    show_table(tables["moments"], f"{subject} (a normal law has kurtosis 3)", {"size": ","})
    tests = tables["tests"]
    found = [_TESTS[row.test][1] if row.p_value < _SIZE else "" for row in tests.itertuples()]
    tests = tests.assign(test=[_TESTS[name][0] for name in tests["test"]])
    tests[f"finding at {_SIZE:.0%}"] = found
    show_table(tests, "Tests", {"lags": ".0f", "statistic": ",.2f", "p_value": ".4f"})
    band = 1.96 / np.sqrt(tables["moments"]["size"].item())
    correlations = tables["autocorrelations"]
    formats = dict.fromkeys(correlations.columns[1:], ".3f")
    show_table(correlations, f"Autocorrelations (95% of noise lies within +/-{band:.3f})", formats)
    tails = tables["tail_index"].rename(columns={"size": "tail_points"})
    show_table(
        tails,
        "Hill's tail index (moments exist below alpha)",
        {"alpha": ".2f", "standard_error": ".2f"},
    )


def _show_garch(parameters: pd.DataFrame, fits: pd.DataFrame) -> None:
    import numpy as np

    parameters = parameters.assign(
        model=parameters["model"].mask(parameters["model"].duplicated(), "")
    )
    show_table(parameters, "GARCH fits to the whole sample", {"t": ".2f", "p_value": ".4f"})
    fits = fits.assign(converged=np.where(fits["converged"], "yes", "no"))
    show_table(fits, "", dict.fromkeys(("loglikelihood", "aic", "bic"), ",.1f"))


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    import numpy as np

    table = table.replace([np.inf, -np.inf], np.nan).convert_dtypes()
    return table.astype(object).where(table.notna(), None).to_dict("records")


COMMAND = Command(
    execute=execute,
    operands={"[FILE]": "prices or returns (default: the S&P 500)"},
    keys={
        "data.column=NAME": "the series, by header or position",
        "data.kind=prices": "or returns, or percent",
        "data.start=2010": "the first day to use; data.end is the last",
        "data.date_format=dmy": "or mdy, ymd, excel, unix, or a strptime pattern",
        "data.decimal=comma": "or point",
        "data.ticker=NAME": "one series of a file that stacks several",
        "data.sheet=NAME": "one sheet of a workbook",
        "lags=[5,10,20]": "lags of Ljung-Box and ARCH-LM",
        "garch=[garch-t,gjr-t]": "fit these to the whole sample, with standard errors",
        "thresholds=true": "add the mean-excess and Hill tables",
    },
    examples=[
        "dlrisk inspect prices.csv",
        "dlrisk inspect rates.zip data.column=RON --json",
        "dlrisk inspect prices.xlsx garch=[garch-normal,gjr-t,egarch-skewt]",
    ],
    json=True,
)

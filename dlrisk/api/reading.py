"""Reading a series, and looking at it."""

from typing import Any, Unpack

import pandas as pd

from dlrisk.api.keys import DataKeys, InspectKeys
from dlrisk.api.signatures import with_keys
from dlrisk.core.market import Market
from dlrisk.data.series.reader import read_series
from dlrisk.data.settings import DataSettings
from dlrisk.storage.results import Results


@with_keys
def read_returns(source: Any = None, **data: Unpack[DataKeys]) -> pd.Series:
    """Read prices or returns, check them, and give returns as fractions.

    Args:
        source: A file, a Series, a DataFrame or an array. None takes the S&P 500, 1990 to 2022.
        **data: The `data.` keys, which override the reader's guesses. The main ones are `column`,
            `kind` ("prices", "returns" or "percent"), `start` and `end`.

    Returns:
        The returns by date, oldest first. From prices they are log returns. A series without
            dates is indexed by position.

    Raises:
        DlriskError: If the source is ambiguous. The message names the key that settles it.

    Examples:
        >>> returns = dlrisk.read_returns("prices.csv", column="close", start="2013")
    """
    reading = read_series(source, DataSettings.parse(data))
    reading.announce()
    return reading.returns


@with_keys
def read_market(source: Any = None, **data: Unpack[DataKeys]) -> Market:
    """Read returns as `read_returns` does, with the bars, realised variance and covariates.

    Args:
        source: A file, a Series, a DataFrame or an array. None takes the S&P 500, 1990 to 2022.
        **data: The `data.` keys. Open, high, low and volume are found by their headers, unless
            `bars=False`. `realised` names a column of realised variance, and `covariates` lists
            other series, as files, columns or Series.

    Returns:
        A Market, which every function takes in place of returns.

    Examples:
        >>> market = dlrisk.read_market("prices.csv", covariates=[vix])
        >>> market.covariates.tail()
    """
    reading = read_series(source, DataSettings.parse(data))
    reading.announce()
    return reading.market


@with_keys
def inspect(source: Any = None, **settings: Unpack[InspectKeys]) -> Results:
    """Say how a series is read and what is odd in it, and describe it, as `dlrisk inspect`.

    Args:
        source: Anything that `read_returns` takes.
        **settings: `data`, a mapping of the `data.` keys; `lags`, of the Ljung-Box and ARCH-LM
            tests; `garch`, models to fit to the whole sample; and `thresholds=True`, for the
            mean-excess and Hill tables.

    Returns:
        Results that are not stored, with the tables `moments`, `tests`, `autocorrelations` and
            `tail_index`, and any that were asked for. `facts["verdict"]` has the warnings,
            `facts["data"]` what was read, and `facts["unit"]` is "percent", or "price" for
            price changes.

    Examples:
        >>> found = dlrisk.inspect("prices.csv", lags=[5, 10])
        >>> found.tables["tests"]
    """
    from dlrisk.workflows import inspect as workflow

    parsed = workflow.InspectSettings.parse(settings)
    found = workflow.inspect(source, parsed)
    facts = {
        "title": found.reading.summary(),
        "verdict": [*found.reading.notices, *found.notes],
        "data": {**found.reading.facts(), **found.reading.choices},
        "unit": found.unit,
    }
    return Results("inspection", found.tables, parsed.plain(), facts)

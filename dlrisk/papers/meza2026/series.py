"""The series that the design is carried out on: the user's own, or the synthetic book.

The synthetic book has no market data. Its assets are of the kinds that the dissertation lists, and
four numbers of the bonds' yields are solved for, so that the portfolio has four given moments.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.records import EXAMPLE
from dlrisk.data.series.checks import jump_notices
from dlrisk.data.series.reader import count_series, data_files
from dlrisk.data.series.reading import Reading
from dlrisk.finance.portfolio.assets import DAYS_A_YEAR, asset_values, bond_value, deposit_value
from dlrisk.finance.portfolio.inputs import PortfolioSettings, read_inputs
from dlrisk.finance.portfolio.returns import portfolio_returns
from dlrisk.finance.portfolio.weights import Caps, limits_of, minimum_variance
from dlrisk.papers.meza2026.counts import RETURNS
from dlrisk.papers.meza2026.design import MezaSettings
from dlrisk.papers.paper import Paper
from dlrisk.papers.sources import Sources
from dlrisk.stats.diagnostics import moments
from dlrisk.study.period import day_label
from dlrisk.study.run import title

MOMENTS = ["mean", "sd", "skewness", "excess kurtosis"]
_FIRST_DAY, _WEIGHTS_FIXED, _LAST_DAY = "2020-01-03", "2021-12-31", "2023-12-31"
_BOND_YEARS = np.array([5, 7, 10, 12, 20])
_GROUPS = {
    **{f"bond {years}y": "unrestricted" for years in _BOND_YEARS},
    **{f"share {number}": "shares" for number in range(1, 9)},
    **{f"index {number}": "shares" for number in (1, 2)},
    "deposit": "deposits",
    **{f"property {number}": "property" for number in range(1, 5)},
}
_DEPOSIT_RATE = 0.005
_PROPERTY_GROWTH = (0.06, 0.02)  # a year: the mean and deviation of each quarter's rate
_SHARE_VOLATILITY = 0.005  # a day: the scale of the market's shock and of a share's own
_DEGREES = 4
# In percentage points: the yield, the scale of its daily shocks, and its two jumps.
_FIRST_GUESS = (5.0, 0.002, 0.3, 0.1)
_ROUNDS = 4


@dataclass(frozen=True)
class Book:
    weights: pd.DataFrame  # asset, group, weight
    returns: pd.Series


def synthetic_book(
    target: pd.Series, days: int, caps: Caps, min_return: float | None, seed: int
) -> Book:
    """A book whose `days` log returns have the MOMENTS of `target`.

    The weights depend on the yields, so the two are solved in turn, and the weights come last.
    """
    market = _Market(days, np.random.default_rng(seed))
    limits = limits_of(list(_GROUPS), caps, _GROUPS)

    def optimal(yields: FloatArray) -> pd.Series:
        past = market.values(yields).loc[:_WEIGHTS_FIXED].pct_change().iloc[1:]
        return minimum_variance(past, limits, min_return)

    def returns(yields: FloatArray, weights: pd.Series) -> pd.Series:
        return portfolio_returns(market.values(yields), weights, "daily")[0]

    def misfit(yields: FloatArray, weights: pd.Series) -> FloatArray:
        found = moments(returns(yields, weights).to_numpy())
        values = [found.mean, found.sd, found.skewness, found.kurtosis - 3]
        return values / target[MOMENTS].to_numpy() - 1

    yields = np.array(_FIRST_GUESS)
    weights = optimal(yields)
    for _ in range(_ROUNDS):
        yields = least_squares(misfit, yields, x_scale=_FIRST_GUESS, args=(weights,)).x
        weights = optimal(yields)
    return Book(weights_table(weights, _GROUPS), returns(yields, weights))


def weights_table(weights: pd.Series, groups: Mapping[str, str]) -> pd.DataFrame:
    """The columns asset, group and weight."""
    assets = weights.index
    return pd.DataFrame(
        {"asset": assets, "group": assets.map(groups), "weight": weights.round(6).array}
    )


class _Market:
    """One draw of everything random."""

    def __init__(self, days: int, rng: np.random.Generator) -> None:
        weekdays = pd.bdate_range(_FIRST_DAY, _LAST_DAY, name="date")
        self.dates = weekdays[np.sort(rng.choice(len(weekdays), days + 1, replace=False))]
        elapsed = (self.dates - self.dates[0]).days.to_numpy()[:, None]
        self.maturities = DAYS_A_YEAR * _BOND_YEARS - elapsed
        self.drift = _correlated(rng, days + 1, len(_BOND_YEARS)).cumsum(axis=0)
        # The yields jump after the weights are fixed, so the forecasts' windows hold the jumps.
        later = np.flatnonzero(self.dates > _WEIGHTS_FIXED)
        self.jumped = np.arange(days + 1)[:, None] >= rng.choice(later, 2, replace=False)

        shares = _SHARE_VOLATILITY * _correlated(rng, days + 1, 8)
        indices = np.c_[shares.mean(axis=1), shares[:, :4].mean(axis=1)]
        quarters = self.dates.to_period("Q").factorize()[0]
        growth = rng.normal(*_PROPERTY_GROWTH, (quarters[-1] + 1, 4))[quarters]
        self.others = np.c_[
            np.exp(np.c_[shares, indices].cumsum(axis=0)),
            deposit_value(pd.Series(_DEPOSIT_RATE, self.dates)),
            np.exp((growth * np.diff(elapsed, axis=0, prepend=0) / DAYS_A_YEAR).cumsum(axis=0)),
        ]

    def values(self, yields: FloatArray) -> pd.DataFrame:
        """Each asset's value, given the four numbers of _FIRST_GUESS."""
        level, deviation, *jumps = yields / 100
        rates = level + deviation * self.drift + (self.jumped @ jumps)[:, None]
        bonds = bond_value(rates, self.maturities)
        return pd.DataFrame(np.c_[bonds, self.others], self.dates, list(_GROUPS))


def _correlated(rng: np.random.Generator, days: int, assets: int) -> FloatArray:
    """A common heavy-tailed shock plus one of each asset's own."""
    return rng.standard_t(_DEGREES, (days, 1)) + rng.standard_t(_DEGREES, (days, assets))


SYNTHETIC = "the synthetic book"
_YEAR = pd.Timedelta(days=365.25)


@dataclass(frozen=True)
class Series:
    """`whole` is all that was given, and `returns` the part that the design takes."""

    name: str
    whole: pd.Series
    returns: pd.Series
    origin: str  # how it was made, in a sentence or two
    weights: pd.DataFrame | None = None


def synthetic(paper: Paper, settings: MezaSettings) -> Series:
    require_days(SYNTHETIC, RETURNS, settings)
    moments, caps = paper.numbers("sample")["value"], Caps.preset(settings.caps)
    book = synthetic_book(moments, RETURNS, caps, settings.min_return, settings.seed)
    origin = (
        "The author's portfolio is not public, so a synthetic book stands in for it. "
        "That holds simulated bonds, shares, a deposit and property, with "
        "minimum-variance weights under the caps. It is built to have the mean, deviation, "
        "skewness and kurtosis of the dissertation's Table 4, and shares nothing else with the "
        "author's portfolio."
    )
    return Series(SYNTHETIC, book.returns, book.returns, origin, book.weights)


def own(settings: MezaSettings, sources: Sources) -> Series | None:
    """The user's one series, or the book of the user's several assets."""
    if not settings.data.file:
        if settings.assets or (settings.original and not settings.markets):
            key = "assets" if settings.assets else "original"
            raise DlriskError(f"{key} describes data of your own. Name it too: data.file=FILE.")
        return None
    source = settings.data.file
    if settings.assets or source == EXAMPLE or count_series(source, settings.data.reading) > 1:
        return _of_assets(settings, sources)
    reading = sources.read("data.file", source, settings.data.reading)
    return _last_days(title(reading), reading, settings)


def in_folder(settings: MezaSettings, sources: Sources) -> list[Series]:
    """Each file of the user's folder. One that cannot be studied is named, and the rest go on."""
    if not settings.markets:
        return []
    if not (folder := Path(settings.markets).expanduser()).is_dir():
        raise DlriskError(f"There is no folder {folder}. Check the key markets.")
    found, causes = [], []
    for name, path in data_files(folder).items():
        try:
            found.append(
                _last_days(name, sources.read(name, path, settings.data.reading), settings)
            )
        except DlriskError as error:
            causes.append(f"{name} is left out. {error}")
    if not found:
        cause = causes[0] if causes else "It has no file of prices."
        raise DlriskError(f"No series in {folder} can be studied. {cause}")
    for cause in causes:
        sources.warn(cause)
    return found


def _last_days(name: str, reading: Reading, settings: MezaSettings) -> Series:
    whole = reading.returns
    cure = " For a book, give its assets' prices as data.file: then no return is lost."
    require_days(name, len(whole), settings, cure if reading.kind == "returns" else "")
    returns = whole.iloc[-_length(settings) :]
    origin = f"The design takes {len(returns):,} of the {len(whole):,} returns of {name}"
    return Series(name, whole, returns, f"{origin}, {span(returns.index)}.")


def require_days(name: str, days: int, settings: MezaSettings, cure: str = "") -> None:
    if days < (needed := settings.warm_up + settings.test_days):
        raise DlriskError(
            f"The design needs {needed} returns, and {name} has {days}. Give more data, "
            f"or lower window, thesis.span or test_days.{cure}"
        )


def span(index: pd.Index) -> str:
    return f"{day_label(index, 0)} to {day_label(index, -1)}"


def _length(settings: MezaSettings) -> int:
    return max(RETURNS, settings.warm_up + settings.test_days)


def _of_assets(settings: MezaSettings, sources: Sources) -> Series:
    """The weights are fixed before the network's training days, and held on all days."""
    keys = {key: getattr(settings, key) for key in ("assets", "rates", "calendar")}
    inputs = read_inputs(PortfolioSettings.parse({"data": settings.data.reading, **keys}))
    for notice in inputs.notices:  # first, since they may say why days are lacking
        sources.warn(notice)
    name = f"the book of {inputs.source}"
    values = asset_values(inputs.quotes, inputs.assets)[inputs.holdable]
    require_days(name, len(values) - 1, settings, f" {inputs.calendar_note}")
    values = values.iloc[-_length(settings) - 1 :]
    for asset, logs in np.log(values).diff().iloc[1:].items():
        for notice in jump_notices(logs):
            sources.warn(f"{asset}: {notice}")

    groups, caps = {each.asset: each.group for each in inputs.assets}, Caps.preset(settings.caps)
    if caps.groups and not any(groups.values()):
        caps = Caps(holding=caps.holding)
        sources.warn(
            f"The caps {settings.caps} go by group, and no asset has one, so they are not applied. "
            "Name a table with the columns asset and group: assets=FILE. Or set caps=none."
        )
    past = values.iloc[: -settings.span - settings.test_days]
    per_year = (len(past) - 1) * _YEAR / (past.index[-1] - past.index[0])
    limits = limits_of(inputs.holdable, caps, groups)
    weights = minimum_variance(past.pct_change().iloc[1:], limits, settings.min_return, per_year)
    returns = portfolio_returns(values, weights, "daily")[0]
    origin = (
        f"The {len(weights)} assets of {inputs.source} get minimum-variance weights "
        f"{f'under the caps of {caps.source}' if caps.source else 'without caps'}. These are "
        f"estimated on {span(past.index[1:])}, before the network's training days and the test "
        f"days, and held constant over all {len(returns):,} returns, {span(returns.index)}. "
        f"{inputs.calendar_note}"
    )
    return Series(name, returns, returns, origin, weights_table(weights, groups))

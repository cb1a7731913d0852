"""A portfolio: its weights, the returns that follow from them, and the risk of the positions."""

import numpy as np
import pandas as pd

from dlrisk.core.errors import DlriskError
from dlrisk.core.levels import percent
from dlrisk.data.records import EXAMPLE
from dlrisk.data.series.checks import jump_notices
from dlrisk.data.wording import counted
from dlrisk.finance.portfolio.assets import asset_values
from dlrisk.finance.portfolio.forecasts import Forecaster, ForecastRisk, forecast_risk
from dlrisk.finance.portfolio.inputs import (
    EQUAL,
    Inputs,
    PortfolioSettings,
    read_inputs,
)
from dlrisk.finance.portfolio.positions import held_positions, position_risk
from dlrisk.finance.portfolio.returns import Rebalance, portfolio_returns
from dlrisk.finance.portfolio.weights import (
    TOLERANCE,
    Limits,
    is_neutral,
    limits_of,
    minimum_variance,
)
from dlrisk.finance.units import TRADING_DAYS, adjective, money, money_format, noun
from dlrisk.storage.manifests import PortfolioManifest
from dlrisk.storage.results import Results

_DAYS_A_YEAR = 365.25
_NOTICEABLE = 0.01  # a drift in weight, or a share of ES
_NORMAL = "variance-covariance"


def build_portfolio(settings: PortfolioSettings, forecaster: Forecaster | None = None) -> Results:
    """The table `returns` begins after the last day that the weights have seen, or backfills.

    `forecaster` runs `settings.models`, which live in a higher layer.
    """
    inputs = read_inputs(settings)
    values = asset_values(inputs.quotes, inputs.assets)
    groups = {asset.asset: asset.group for asset in inputs.assets}
    limits = limits_of(inputs.holdable, settings.caps, groups)
    first = _first_day(values.index, inputs, settings)
    if inputs.weights is None:
        past = values[inputs.holdable].iloc[first - settings.window - 1 : first]
        weights, origin = _optimise(past, limits, settings)
        estimated_to = past.index[-1]
    else:
        weights, estimated_to = inputs.weights, inputs.estimated_to
        origin = _given_origin(inputs, settings)
    # A book with no net value is given as today's positions. Held for years, it would not stay so.
    neutral = is_neutral(weights)
    rebalance = "daily" if neutral and settings.rebalance == "never" else settings.rebalance
    returns, drifted = portfolio_returns(values.iloc[first - 1 :], weights, rebalance)
    last_weights = weights if neutral else drifted
    positions = held_positions(inputs, last_weights, settings)
    risk, risk_notes = position_risk(inputs, values, positions, settings)
    forecasts = ForecastRisk()
    if forecaster and settings.models:
        forecasts = forecast_risk(inputs, positions, settings, forecaster)
    risk = _with_forecasts(risk, forecasts)
    method = next(iter(forecasts.contributions), _NORMAL)

    verdict = [
        *_risk_sentences(risk, method, method in forecasts.networks, inputs, settings),
        *_drift_sentences(weights, last_weights, settings),
        origin,
        _returns_sentence(returns, inputs.frequency, rebalance),
    ]
    if neutral:
        verdict.append(f"They are its profit over a capital of value={money(settings.value)}.")
    start, notices = f"{returns.index[0]:%Y-%m-%d}", list(forecasts.notices)
    if settings.backfill and first > 1:
        earlier, _ = portfolio_returns(values.iloc[:first], weights, rebalance)
        returns = pd.concat([earlier, returns])
        verdict.append(
            f"The backfill from {earlier.index[0]:%Y-%m-%d} makes them {len(returns):,} in all."
        )
        if estimated_to is not None:
            notices.append(
                f"The returns before {start} use weights that were not yet known. Models may "
                f"learn from them, but backtest only the later ones: test.start={start} or after."
            )
    elif first > 1:
        verdict.append(f"backfill=true adds the {counted(first - 1, 'return')} before them.")

    caps = _caps_table(limits, weights, last_weights)
    notes = [*forecasts.notes, *risk_notes, inputs.calendar_note]
    if settings.caps.source:
        notes.append(f"Caps: {settings.caps.source}.")
    if settings.data.file == EXAMPLE:
        notes.append("The example is made up. Its files are in dlrisk/finance/portfolio/examples.")
    tables = {
        "weights": weights.rename_axis("asset").reset_index(),
        "caps": caps,
        **risk,
        "notes": pd.DataFrame({"note": notes}),
        "returns": returns.reset_index(),
    }
    if estimated_to is not None:
        tables["weights"]["estimated_to"] = estimated_to
    notices += _breaches(caps) + (_data_notices(inputs, values) if settings.data.file else [])
    manifest = PortfolioManifest(
        title=f"Portfolio of {inputs.source}",
        verdict=verdict,
        notices=notices,
        period=noun(inputs.frequency),
        start=start,
        method=method,
    )
    return Results.of(manifest, tables, settings)


def _first_day(dates: pd.DatetimeIndex, inputs: Inputs, settings: PortfolioSettings) -> int:
    """The position of the first return. The book is bought at the close before it."""
    earliest, reason = 1, "the first date only sets the prices"
    if inputs.weights is None:
        earliest = settings.window + 1
        reason = f"the weights need window={settings.window} returns before it"
    elif inputs.estimated_to is not None:
        earliest = max(int(dates.normalize().searchsorted(inputs.estimated_to, "right")), 1)
        reason = f"the weights were estimated on the days up to {inputs.estimated_to:%Y-%m-%d}"
    if earliest >= len(dates):
        sparse = (
            " calendar=carry may keep more." if "calendar=carry" in inputs.calendar_note else ""
        )
        cure = (
            "a smaller window, or weights=equal" if inputs.weights is None else "or other weights"
        )
        raise DlriskError(
            f"None of the {len(dates):,} usable dates can start the portfolio: {reason}. "
            f"Give more data, {cure}.{sparse}"
        )
    if settings.start is None:
        return earliest
    first = max(int(dates.searchsorted(pd.Period(settings.start).start_time)), 1)
    if first < earliest:
        raise DlriskError(
            f"start={settings.start} is too early: {reason}. "
            f"The earliest is {dates[earliest]:%Y-%m-%d}."
        )
    if first >= len(dates):
        raise DlriskError(f"The prices end on {dates[-1]:%Y-%m-%d}. Choose an earlier start.")
    return first


def _optimise(
    past: pd.DataFrame, limits: Limits, settings: PortfolioSettings
) -> tuple[pd.Series, str]:
    returns = past.pct_change().iloc[1:]
    per_year = len(returns) * _DAYS_A_YEAR / ((past.index[-1] - past.index[0]) / pd.Timedelta("1D"))
    weights = minimum_variance(returns, limits, settings.min_return, per_year, settings.short)
    book = returns @ weights
    return weights, (
        f"Minimum-variance weights from {len(returns):,} returns, {_span(returns.index)}: a mean "
        f"of {book.mean() * per_year:.2%} and a volatility of {book.std() * per_year**0.5:.2%} a "
        f"year in those days, at {per_year:.0f} returns a year."
    )


def _given_origin(inputs: Inputs, settings: PortfolioSettings) -> str:
    if settings.weights == EQUAL:
        return "Equal weights."
    if inputs.estimated_to is not None:
        return f"Given weights, estimated on the days up to {inputs.estimated_to:%Y-%m-%d}."
    return "Given weights. If they were chosen on these prices, set start to a later day."


def _returns_sentence(returns: pd.Series, frequency: str, rebalance: Rebalance) -> str:
    method = "bought and held"
    if rebalance != "never":
        spans = {adjective(name): days for name, days in TRADING_DAYS.items()}
        too_often = spans[rebalance] < TRADING_DAYS.get(frequency, 0)
        how_often = f"at every {adjective(frequency)} quote" if too_often else rebalance
        method = f"rebalanced {how_often} at no cost"
    count = counted(len(returns), f"{adjective(frequency)} log return")
    return f"returns.csv has {count}, {_span(returns.index)}, of the book {method}."


def _with_forecasts(
    tables: dict[str, pd.DataFrame], forecasts: ForecastRisk
) -> dict[str, pd.DataFrame]:
    if not forecasts.risk:
        return tables
    risk = pd.concat([tables["risk"], pd.DataFrame(forecasts.risk, columns=tables["risk"].columns)])
    columns = {f"es_{model}": each for model, each in forecasts.contributions.items()}
    return tables | {
        "risk": risk.sort_values("level", kind="stable", ignore_index=True),
        "contributions": tables["contributions"].assign(**columns),
    }


def _risk_sentences(
    tables: dict[str, pd.DataFrame],
    method: str,
    is_network: bool,
    inputs: Inputs,
    settings: PortfolioSettings,
) -> list[str]:
    """Always three, which the page opens with: the risk, what drives it, and the other methods."""
    level, held = settings.levels[-1], tables["positions"]["value"]
    risk = tables["risk"][tables["risk"]["level"] == level].set_index("method")
    var, es = risk.loc[method, ["var", "es"]]
    others = risk.loc[~risk.index.str.contains("bonds only"), "var"].drop(method)
    size, spec = f"Worth {money(settings.value)}", money_format(others.max())
    if is_neutral(held / settings.value):
        size = f"Long {money(held[held > 0].sum())} and short {money(-held[held < 0].sum())}"
    by = f"the neural network {method}" if is_network else f"the method {method}"
    parts = tables["contributions"][tables["contributions"]["level"] == level].set_index("asset")
    parts = parts.get(f"es_{method}", parts["es"]).dropna()
    driver = "No position adds to that ES."
    if len(parts) and es > 0 and parts.max() > 0:
        driver = f"{parts.idxmax()} contributes most to that ES, {parts.max() / es:.0%} of it"
        hedge = f", while {parts.idxmin()} lowers it by {money(-parts.min())}"
        driver += hedge * bool(parts.min() < -_NOTICEABLE * es) + "."
    return [
        f"{size} on {inputs.quotes.index[-1]:%Y-%m-%d}, the book has a {settings.horizon}-"
        f"{noun(inputs.frequency)} {percent(level)} Value-at-Risk (VaR) of {money(var)} and an "
        f"Expected Shortfall (ES) of {money(es)}, by {by}.",
        driver,
        f"The other methods give a {settings.horizon}-{noun(inputs.frequency)} {percent(level)} "
        f"VaR of {others.min():{spec}} to {others.max():{spec}}.",
    ]


def _drift_sentences(weights: pd.Series, last: pd.Series, settings: PortfolioSettings) -> list[str]:
    drift = (last - weights).abs()
    if drift.max() < _NOTICEABLE:
        return []
    asset = drift.idxmax()
    cure = (
        "" if settings.rebalance == "daily" else " rebalance=daily keeps them near their targets."
    )
    return [
        f"The risk is that of the last weights, which have drifted with the prices: {asset} from "
        f"{weights[asset]:.1%} to {last[asset]:.1%}.{cure}"
    ]


def _caps_table(limits: Limits, weights: pd.Series, last_weights: pd.Series) -> pd.DataFrame:
    table = pd.DataFrame(limits.usage(weights.to_numpy()), columns=["name", "weight", "cap"])
    return table.assign(last_weight=[held for _, held, _ in limits.usage(last_weights.to_numpy())])


def _data_notices(inputs: Inputs, values: pd.DataFrame) -> list[str]:
    """The reader's warnings, and those on splits and typos, which need the assets' values."""
    returns = np.log(values).diff().iloc[1:]
    jumps = [f"{name}: {notice}" for name in returns for notice in jump_notices(returns[name])]
    return jumps + inputs.notices


def _breaches(caps: pd.DataFrame) -> list[str]:
    notices = []
    for column, when in (("weight", "The given weights"), ("last_weight", "The last weights")):
        if len(over := caps[caps[column] > caps["cap"] + TOLERANCE]):
            worst = over.loc[(over[column] - over["cap"]).idxmax()]
            notices.append(
                f"{when} exceed {len(over)} of the caps, most of all on {worst['name']}: "
                f"{worst[column]:.2%} against {worst['cap']:.2%}."
            )
    return notices


def _span(dates: pd.DatetimeIndex) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"

"""What each model of a run would have cost a bank in capital, day by day."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from dlrisk.backtests.var.coverage import traffic_light_limits
from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.forecast import horizon_returns
from dlrisk.core.market import frequency_of
from dlrisk.finance.capital.basel import (
    FRTB_LEVEL,
    VAR_LEVEL,
    BaselRules,
    basel_charge,
    by_hits,
    frtb_scale,
    recent_hits,
    totic_charge,
)
from dlrisk.finance.units import PERIODS_A_YEAR, adjective
from dlrisk.stats.empirical import sorted_var_es
from dlrisk.storage.manifests import RunManifest
from dlrisk.storage.results import Results, read_results

# The search for the stress window. Each day sees only the windows that ended before it.


@dataclass(frozen=True)
class Stress:
    """The worst window's risk as known on each day, and where the last day's window begins."""

    risk: FloatArray
    first_day: int


def historical_stress(
    returns: FloatArray, level: float, days: int, horizon: int = 1
) -> tuple[Stress, Stress]:
    """The highest historical VaR, and the highest ES, of any `days` consecutive returns.

    With a horizon they are those of the overlapping sums that lie inside the window.
    """
    windows = sliding_window_view(horizon_returns(returns, horizon), days - horizon + 1)
    var, es = sorted_var_es(np.sort(windows), [level])
    return _worst_so_far(var[:, 0], days), _worst_so_far(es[:, 0], days)


def forecast_stress(forecasts: FloatArray, days: int) -> Stress:
    """The highest mean of a model's own forecasts over any `days` consecutive days."""
    return _worst_so_far(sliding_window_view(forecasts, days).mean(axis=1), days)


def _worst_so_far(risks: FloatArray, days: int) -> Stress:
    """`risks[i]` is of the window that begins on day i, and so is known from day i + days on."""
    return Stress(np.r_[np.full(days, np.nan), np.maximum.accumulate(risks)], int(risks.argmax()))


TABLES = ("returns", "forecasts", "next_day")
_CURES = {
    "portfolio": "Backtest its returns first, with `dlrisk run` on its returns.csv.",
    "sweep": "Name the folder of one of its runs.",
}
_WEEKEND_SHARE = 0.25  # of the days; a market that never closes has 2 / 7


@dataclass(frozen=True)
class Studied:
    """One series, with every model's forecasts of it."""

    title: str
    horizon: int
    tail: str | None
    test_days: int  # the last of the returns, which have forecasts
    frequency: str  # what one return spans
    returns: pd.DataFrame
    forecasts: pd.DataFrame
    next_day: pd.DataFrame
    is_simple: bool  # simple returns, and not log returns
    networks: tuple[str, ...] = ()

    @property
    def periods_a_year(self) -> int | None:
        """How many returns make a year, or None for intraday ones."""
        dates = self.returns["date"]
        is_daily = self.frequency == "day" and dates.dtype.kind == "M"
        if is_daily and (dates.dt.day_of_week >= 5).mean() > _WEEKEND_SHARE:
            return 365
        return PERIODS_A_YEAR.get(self.frequency)


def read_run(folder: Path) -> Studied:
    """The run in a folder."""
    if folder.is_file():
        raise DlriskError(
            f"{folder.name} is a file. Name a run's folder: `dlrisk run` makes one from prices. "
            "A table of holdings goes in as holdings=FILE."
        )
    run = read_results(folder, TABLES)
    require_run(run, str(folder))
    require_returns(run)
    manifest, (returns, forecasts, next_day) = (
        run.manifest(RunManifest),
        map(run.tables.__getitem__, TABLES),
    )
    return Studied(
        manifest.title,
        manifest.horizon,
        manifest.tail,
        manifest.test.days,
        # The first release did not record it, but the dates tell.
        manifest.data.frequency or frequency_of(pd.Index(returns["date"])),
        returns,
        forecasts,
        next_day,
        is_simple=run.config["data"]["returns"] == "simple",
        networks=tuple(network.name for network in manifest.networks),
    )


def require_returns(results: Results) -> None:
    """Refuse price changes, which have no size relative to a position."""
    if results.config["data"]["returns"] == "difference":
        raise DlriskError("That run is of price changes. Capital needs one of returns.")


def require_run(results: Results, name: str) -> None:
    """Refuse any other results, and say how to get a run from them."""
    if results.kind != RunManifest.kind:
        cure = _CURES.get(results.kind, "Name a run, a panel or a benchmark.")
        raise DlriskError(f"{name} holds {results.kind} results, not a run. {cure}")
    if missing := [table for table in TABLES if table not in results.tables]:
        raise DlriskError(f"{name} lacks the table {missing[0]}. Read it whole, or run again.")


StressMethod = Literal["history", "model"]
CHARGES = ("basel_2", "basel_2_5", "totic", "frtb")
_VAR, _ES, _FRTB_ES = "one-day 99% VaR", "one-day 99% ES", "FRTB 97.5% ES"


def basel_obstacle(run: Studied, rules: BaselRules, method: StressMethod) -> str:
    """Why a run gives no Basel charge, or nothing if it does."""
    days = run.test_days
    if run.frequency != "day":
        cure = "data.intraday=daily" if run.frequency == "intraday" else "daily prices"
        return (
            f"Basel counts one-day hits, and the run is of {adjective(run.frequency)} returns. "
            f"Repeat it with {cure}."
        )
    if run.horizon != 1:
        return "Basel counts one-day hits. Repeat the run with horizon=1."
    if VAR_LEVEL not in set(run.next_day["level"]):
        return "Basel needs the 99% VaR. Repeat the run with levels=[0.975,0.99,0.995]."
    earlier = len(run.returns) - days if method == "history" else 0
    stressed = rules.stress_days + rules.average_days - 1 - earlier
    if days < (needed := max(rules.backtest_days, rules.average_days, stressed)):
        return f"Basel needs {needed} test days, and the run has {days}. Give it more data."
    return ""


def basel_capital(
    run: Studied,
    rules: BaselRules,
    value: float,
    method: StressMethod,
    scale: float,
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Tables and notes. Charges run from the first day with a full backtest to the next day."""
    returns, dates = run.returns["return"].to_numpy(), run.returns["date"]
    start = len(returns) - run.test_days
    with_frtb = (run.next_day["level"] == FRTB_LEVEL).sum() == run.next_day["model"].nunique()
    history = _history(returns, rules) if method == "history" else {}
    blocks, windows = [], _windows(history, "all", dates, rules.stress_days)
    for model in run.next_day["model"].unique():
        var, es = _forecasts(run, model, VAR_LEVEL)
        stress = history
        if method == "model":
            own = {_VAR: var, _ES: es}
            if with_frtb:
                own[_FRTB_ES] = np.sqrt(rules.holding_days) * _forecasts(run, model, FRTB_LEVEL)[1]
            stress = {name: forecast_stress(own[name], rules.stress_days) for name in own}
            windows += _windows(stress, model, dates[start:], rules.stress_days)
        stressed = {name: each.risk[-len(var) :] for name, each in stress.items()}
        charges = _charges(-returns[start:] > var[:-1], var, es, stressed, scale, rules)
        charges[[name for name in CHARGES if name in charges]] *= value
        of_es = ["totic", "frtb"] if np.isnan(es).any() else []  # they stay empty without ES
        charges[charges.columns.intersection(of_es)] = np.nan
        needed = charges.columns.difference(of_es)
        # A charge is set at a close, from the forecasts for the day after it.
        charges = charges.assign(
            after=dates.reindex(range(start - 1, len(dates))).array, model=model
        )
        blocks.append(charges.dropna(subset=needed))
    daily = pd.concat(blocks, ignore_index=True)
    daily = daily[["after", "model", *daily.columns[:-2]]].astype({"hits": int})
    tables = {
        "basel": _summary(daily, rules),
        "stress_windows": pd.DataFrame(
            windows, columns=["model", "measure", "start", "end", "risk"]
        ),
        "basel_daily": daily,
    }
    return tables, basel_notes(rules, method, scale, "frtb" in daily)


def liquidity_multiple(liquidity: str | dict[str, float], rules: BaselRules) -> float:
    """FRTB's multiple of the 10-day ES, for one liquidity class or the shares of several."""
    shares = {liquidity: 1.0} if isinstance(liquidity, str) else liquidity
    for name in shares:
        if name not in rules.liquidity_horizons:
            horizons = rules.liquidity_horizons.items()
            if meant := [key for key, days in horizons if name in (key.split("-")[0], str(days))]:
                raise unknown("liquidity class", name, [], f"Choose from {', '.join(meant)}.")
            raise unknown("liquidity class", name, rules.liquidity_horizons)
    if abs(sum(shares.values()) - 1) > 1e-4 or min(shares.values()) < 0:
        raise DlriskError("The shares in liquidity must be positive and sum to 1. Correct them.")
    return frtb_scale(shares, rules)


def _history(returns: FloatArray, rules: BaselRules) -> dict[str, Stress]:
    var, es = historical_stress(returns, VAR_LEVEL, rules.stress_days)
    _, frtb = historical_stress(returns, FRTB_LEVEL, rules.stress_days, rules.holding_days)
    return {_VAR: var, _ES: es, _FRTB_ES: frtb}


def _forecasts(run: Studied, model: str, level: float) -> tuple[FloatArray, FloatArray]:
    """VaR and ES for every test day and the next."""
    rows = pd.concat(
        table.loc[(table["model"] == model) & (table["level"] == level), ["var", "es"]]
        for table in (run.forecasts, run.next_day)
    )
    if len(rows) != run.test_days + 1 or rows["var"].isna().any():
        raise DlriskError(f"The run lacks forecasts of {model}. Restore it, or run again.")
    return rows["var"].to_numpy(), rows["es"].to_numpy()


def _charges(
    is_hit: BoolArray,
    var: FloatArray,
    es: FloatArray,
    stressed: dict[str, FloatArray],
    scale: float,
    rules: BaselRules,
) -> pd.DataFrame:
    hits = recent_hits(is_hit, rules.backtest_days)
    multiplier = rules.multiplier + by_hits(rules.plus_factors, hits)
    current, stress = (
        basel_charge(np.sqrt(rules.holding_days) * risk, multiplier, rules.average_days)
        for risk in (var, stressed[_VAR])
    )
    columns = {
        "hits": hits,
        "multiplier": multiplier,
        "basel_2": current,
        "basel_2_5": current + stress,
        "totic": totic_charge(es, stressed[_ES], multiplier, rules),
    }
    if _FRTB_ES in stressed:
        columns["frtb_multiplier"] = by_hits(rules.frtb_multipliers, hits)
        adjusted = scale * stressed[_FRTB_ES]
        columns["frtb"] = basel_charge(adjusted, columns["frtb_multiplier"], rules.average_days)
    return pd.DataFrame(columns)


def _windows(stress: dict[str, Stress], model: str, dates: pd.Series, days: int) -> list[tuple]:
    rows = []
    for measure, found in stress.items():
        window = dates.iloc[found.first_day : found.first_day + days]
        rows.append((model, measure, window.iloc[0], window.iloc[-1], found.risk[-1]))
    return rows


def _summary(daily: pd.DataFrame, rules: BaselRules) -> pd.DataFrame:
    yellow, red = traffic_light_limits(rules.backtest_days, VAR_LEVEL)
    charges = [name for name in CHARGES if name in daily]
    by_model = daily.assign(
        yellow_share=daily["hits"].between(yellow, red - 1), red_share=daily["hits"] >= red
    ).groupby("model")
    means = by_model[["yellow_share", "red_share", "multiplier", *charges]].mean()
    latest = by_model[["hits", *charges]].last().add_prefix("next_")
    return means.join(latest).sort_values("basel_2").reset_index()


def basel_notes(
    rules: BaselRules, method: StressMethod, scale: float, with_frtb: bool
) -> list[str]:
    """What the charges assume."""
    days = rules.holding_days
    stress = {
        "history": f"the historical VaR and ES of the worst {rules.stress_days} days of returns "
        "before each day, alike for all models (stress=model takes each one's own)",
        "model": f"each model's highest mean forecast over {rules.stress_days} test days before "
        "each day",
    }[method]
    frtb_base = f"overlapping {days}-day returns" if method == "history" else f"√{days} scaling"
    return [
        f"Basel II and 2.5 take √{days} times the one-day 99% VaR, and Totić the one-day 99% ES. "
        "Money is the position times the return. No specific, default or non-modellable risk "
        "charge is added.",
        f"Stressed figures are {stress}.",
        f"FRTB is the stressed 97.5% ES, by {frtb_base}, times {scale:.3g} for the liquidity "
        "horizons and risk classes. The series is its only risk factor, so the current ES cancels."
        if with_frtb
        else "With stress=model, FRTB needs a run with the level 0.975.",
        f"Basel rules: {rules.source}.",
    ]

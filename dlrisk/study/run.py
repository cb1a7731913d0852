"""One study of one market: its forecasts, their backtests, and what a reader must know."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dlrisk.classical.registry import coverage_hint
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast
from dlrisk.core.market import Market
from dlrisk.core.table import next_day_table
from dlrisk.data.series.reader import Reading
from dlrisk.evaluation.distribution import scored_table
from dlrisk.evaluation.evaluate import evaluate
from dlrisk.network.registry import SHIPPED
from dlrisk.storage.manifests import (
    DataFacts,
    NetworkFacts,
    PeriodFacts,
    RunManifest,
    period_of,
)
from dlrisk.storage.results import Results
from dlrisk.study.forecasting import Forecasts, forecast_test_period
from dlrisk.study.period import day_label
from dlrisk.study.rivals import own_code
from dlrisk.study.settings import RunSettings

if TYPE_CHECKING:
    from dlrisk.network.forecasting import NetworkForecast


def run_study(reading: Reading, settings: RunSettings, folder: Path | None = None) -> Results:
    """Forecast and backtest a series. A network that is trained leaves its files in `folder`."""
    made = forecast_test_period(reading.market, settings, folder)
    return evaluate_study(made, reading, settings)


def evaluate_study(made: Forecasts, reading: Reading, settings: RunSettings) -> Results:
    """Backtest forecasts on the days that all of them cover."""
    returns, horizon = made.returns, settings.horizon
    earliest = max(forecast.start for forecast in made.by_model.values())
    last = len(returns) - horizon
    if earliest > last:
        raise DlriskError(
            f"The series is too short: its {len(returns)} returns leave no day on which every "
            "model can be tested. Give more data, or a smaller window."
        )
    first = settings.test.first_day(returns.index, earliest, horizon) or earliest
    forecasts = {model: forecast.since(first) for model, forecast in made.by_model.items()}

    # With no network, a study is about the user's learner, if it has one.
    learners = [spec.label for spec in settings.learners if not settings.has_network]
    focus, began = settings.focus or next(iter(learners), None), time.perf_counter()
    trained = {label: each for label, each in settings.networks.items() if label in forecasts}
    table = scored_table(returns, forecasts, horizon, reading.market.realised)
    evaluation = evaluate(
        table,
        settings.backtests,
        network=settings.network.title if settings.has_network else None,
        focus=focus,
        networks={label: own_code(each) for label, each in trained.items()},
        base_models=settings.base_labels,
        distributions={
            model: (forecast.distribution, first)
            for model, forecast in forecasts.items()
            if forecast.distribution is not None
        },
        period=period_of(reading.market.frequency),
        coverage_hints=_coverage_hints(settings),
        seed=settings.seed,
        threads=settings.workers.cores,
    )
    timings = {**made.timings, "backtests": round(time.perf_counter() - began, 3)}

    tested = returns.index[first : last + 1]
    networks = {label: with_overlap(each.facts, tested) for label, each in made.networks.items()}
    main = settings.network.title if settings.has_network else ""
    tables = {
        "forecasts": table,
        **evaluation.tables,
        "next_day": next_day_table(returns, forecasts, horizon),
        "returns": pd.DataFrame({"date": returns.index, "return": returns.to_numpy()}),
        **_network_tables(made.networks, main, first, settings.levels[0]),
    }
    seen = dict.fromkeys(facts.seen for facts in networks.values() if facts.seen)
    manifest = RunManifest(
        title=title(reading),
        verdict=[*evaluation.verdict, *seen],
        notices=made.notices,
        focus=focus,
        data=DataFacts(**reading.facts(), hash=reading.market.fingerprint),
        test=PeriodFacts(
            start=day_label(returns.index, first),
            end=day_label(returns.index, last),
            days=len(tested),
            reason=_test_reason(settings, made, first),
        ),
        tail=settings.tail,
        horizon=horizon,
        seed=settings.seed,
        network=networks.pop(main, None),
        rival_networks=list(networks.values()),
        base_models=settings.base_labels,
        fallbacks={model: _fallbacks(each, horizon) for model, each in forecasts.items()},
        notes={model: forecast.note for model, forecast in forecasts.items() if forecast.note},
        timings=timings,
        audit=_audit(settings, reading.market),
    )
    used = {label: each.settings for label, each in made.networks.items()}
    return Results.of(manifest, tables, settings.with_networks(used))


def title(reading: Reading) -> str:
    """A short name for a series: its file, if it has one, and its column or ticker."""
    series = reading.choices.get("ticker", reading.column)
    if Path(reading.source).is_file():
        return f"{Path(reading.source).name} ({series})"
    return "S&P 500" if "S&P 500" in reading.source else series


def _network_tables(
    networks: dict[str, "NetworkForecast"], main: str, first_day: int, level: float
) -> dict[str, pd.DataFrame]:
    """The verdict's network is explained; the rivals have their training curves."""
    tables = {}
    if histories := {label: each.history for label, each in networks.items() if label != main}:
        stacked = pd.concat(histories, names=["network"])
        tables["rival_training"] = stacked.droplevel(1).reset_index().fillna({"cutoff": ""})
    if network := networks.get(main):
        from dlrisk.network.drivers import input_effects, next_day_change

        made = network.prediction
        if (weights := made.weights) is not None:
            skipped = first_day - made.forecast.start
            tables["network_weights"] = weights.iloc[skipped:].reset_index(drop=True)
        tables["training"] = network.history
        tables["network_inputs"] = input_effects(made, first_day, level)
        tables["network_change"] = next_day_change(made, level)
    return tables


def with_overlap(facts: NetworkFacts, tested: pd.Index) -> NetworkFacts:
    """Weights predate their test days, but their design was chosen with later years in view."""
    if not facts.weights or not isinstance(tested, pd.DatetimeIndex):
        return facts
    until = SHIPPED[facts.weights].chosen_until
    if not (share := float(np.mean(tested.year <= until))):
        return facts
    days = "all" if share == 1 else f"{np.clip(share, 0.01, 0.99):.0%}"
    sentence = (
        f"The weights {facts.weights} saw no test day, but their design was chosen on 64 markets, "
        f"the S&P 500 among them, in years up to {until}. That covers {days} of the test days, "
        "and may flatter them."
    )
    return facts.replace(seen=sentence)


def _audit(settings: RunSettings, market: Market) -> str | None:
    own = [spec.label for spec in settings.own_models]
    own += [part.label for each in settings.networks.values() for part in each.own_groups]
    own += [spec.label for spec in settings.learners if spec.is_own]
    own += ["the data besides the returns"] if market.parts else []
    if not settings.audit:
        return "The check for look-ahead was turned off (audit=false)."
    checked = ", ".join(dict.fromkeys(own))
    return f"Checked for look-ahead, which is no proof of its absence: {checked}." if own else None


def _coverage_hints(settings: RunSettings) -> dict[str, str]:
    specs = [s for s in (*settings.models, *settings.rivals) if isinstance(s, ModelSpec)]
    hints = {spec.label: coverage_hint(str(spec.name), spec.params) for spec in specs if spec.name}
    return {label: hint for label, hint in hints.items() if hint}


def _fallbacks(forecast: Forecast, horizon: int) -> int:
    """On test days only: the last `horizon` rows have no return yet."""
    return 0 if forecast.fallback is None else int(np.sum(forecast.fallback[:-horizon] != ""))


def _test_reason(settings: RunSettings, made: Forecasts, first: int) -> str:
    if settings.test.start is not None:
        return "set by test.start"
    for network in made.networks.values():
        if network.forecast.start == first:
            return network.facts.test_reason
    for learner in settings.learners:
        if made.by_model[learner.label].start == first:
            return f"the last 30% of the days, since {learner.label} learns from those before"
    for spec in settings.own_models:
        if made.by_model[spec.label].start == first > settings.window:
            return f"from the first forecast of {spec.label}"
    return "every day after the first window"

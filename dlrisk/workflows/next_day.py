"""The next day's forecasts of one series or of many, which are kept so that asking again is free.

Nothing that forecasts is imported until some series is not in the cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from dlrisk.core.errors import DlriskError
from dlrisk.core.fallbacks import describe_fallback
from dlrisk.core.hashing import CacheKey, content_hash
from dlrisk.core.market import Market, exact_hash
from dlrisk.core.table import next_day_table
from dlrisk.data.series.reader import Source
from dlrisk.data.series.reading import Reading
from dlrisk.runtime.workers import Workers
from dlrisk.storage.cache import cached, load, store
from dlrisk.storage.manifests import period_of
from dlrisk.study.forecasting import ForecastSettings, forecast_next_day, next_day_intervals
from dlrisk.study.period import day_label
from dlrisk.workflows.batch.packing import Packed, Packer

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class NextDay:
    """One series' forecasts as plain values, and what a reader must know about them."""

    after: str  # the last day that is known
    period: str  # the noun for what one return spans
    forecasts: Rows  # as in next_day.csv
    intervals: Rows
    summaries: list[str]  # of each network
    notices: list[str]
    notes: dict[str, str]  # by model


def next_day(reading: Reading, settings: ForecastSettings) -> NextDay:
    """The forecasts for one series, made in this process."""
    key = _key(reading.market, Packer(Workers(jobs=1)).pack(settings))
    return cached(_cache(settings), key, lambda: _forecast(reading.market, settings))


def next_days(source: Source, settings: ForecastSettings) -> dict[str, NextDay | DlriskError]:
    """Each series' forecasts, or why it has none. Workers start only for what is not cached."""
    packed, cache = Packer(settings.workers).pack(settings), _cache(settings)
    notices: dict[str, list[str]] = {}  # of the reader, in the source's order
    missing: dict[str, CacheKey] = {}

    def markets() -> Iterator[tuple[str, Market | DlriskError]]:
        for name, reading in source:
            notices[name] = list(reading.notices) if isinstance(reading, Reading) else []
            yield name, reading.market if isinstance(reading, Reading) else reading

    def known(name: str, market: Market) -> NextDay | None:
        if (found := load(cache, key := _key(market, packed))) is None:
            missing[name] = key
        return found

    outcomes: dict[str, NextDay | DlriskError] = {}
    work = partial(_on_a_worker, packed)
    for name, made in settings.workers.map_series(
        "Series", work, markets(), len(source), known=known
    ):
        if isinstance(made, NextDay):
            if name in missing:
                store(cache, missing[name], made)
            made = replace(made, notices=[*notices[name], *made.notices])
        outcomes[name] = made
    outcomes = {name: outcomes[name] for name in notices}
    if not any(isinstance(each, NextDay) for each in outcomes.values()):
        name, error = next(iter(outcomes.items()))
        raise DlriskError(f"None of the {len(outcomes)} series could be forecast. {name}: {error}")
    return outcomes


def _on_a_worker(packed: Packed, market: Market) -> NextDay:
    with packed.opened() as here:
        assert isinstance(here.settings, ForecastSettings)
        found = _forecast(market, here.settings)
    texts = {"summaries": found.summaries, "notices": found.notices}
    return replace(found, **here.as_given(texts))


def _forecast(market: Market, settings: ForecastSettings) -> NextDay:
    intervals = next_day_intervals(market, settings)
    made, after = forecast_next_day(market, settings), day_label(market.returns.index, -1)
    table = next_day_table(made.returns, made.by_model, settings.horizon).assign(after=after)
    # A learner may give no ES, and JSON has no NaN.
    rows: Any = table.astype(object).where(table.notna(), None).to_dict("records")
    networks = [network.facts for network in made.networks.values()]
    fallbacks = {row["model"]: row["fallback"] for row in rows if row["fallback"]}
    return NextDay(
        after,
        period_of(market.frequency),
        rows,
        [] if intervals is None else intervals.to_dict("records"),
        [network.summary for network in networks],
        made.notices
        + [notice for network in networks for notice in network.notices]
        + [f"{model}: {describe_fallback(by)}" for model, by in fallbacks.items()],
        {model: forecast.note for model, forecast in made.by_model.items() if forecast.note},
    )


def _key(market: Market, packed: Packed) -> CacheKey:
    return CacheKey(content_hash("next day", exact_hash(market), packed.key), packed.key.shared)


def _cache(settings: ForecastSettings) -> Path | None:
    """A key cannot see whether the weights that a learner reads are still the same."""
    return None if any(spec.reads_weights for spec in settings.learners) else settings.cache_folder

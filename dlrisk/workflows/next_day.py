"""The next day's forecasts of one series or of many, which are kept so that asking again is free.

Nothing that forecasts is imported until some series is not in the cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from dlrisk.core.errors import DlriskError
from dlrisk.core.market import Market, exact_hash
from dlrisk.core.table import next_day_table
from dlrisk.data.series.reader import Source
from dlrisk.data.series.reading import Reading
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import given_objects
from dlrisk.runtime.workers import Workers
from dlrisk.storage.cache import load, store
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


@dataclass(frozen=True)
class _Job:
    name: str
    market: Market
    packed: Packed


def next_day(reading: Reading, settings: ForecastSettings) -> NextDay:
    """The forecasts for one series, made in this process."""
    key = _key(reading.market, Packer(Workers(jobs=1)).pack(settings))
    found: NextDay | None = load(_cache(settings), key)
    if found is None:
        found = _forecast(reading.market, settings)
        store(_cache(settings), key, found)
    return found


def next_days(source: Source, settings: ForecastSettings) -> dict[str, NextDay | DlriskError]:
    """Each series' forecasts, or why it has none. Workers start only for what is not cached."""
    packed, cache = Packer(settings.workers).pack(settings), _cache(settings)
    outcomes: dict[str, Any] = {}
    keys, notices = {}, {}
    with progress("Series", len(source)) as advance:

        def unknown() -> Iterator[_Job]:
            for name, reading in source:
                outcomes[name] = reading
                if isinstance(reading, Reading):
                    keys[name], notices[name] = _key(reading.market, packed), reading.notices
                    outcomes[name] = load(cache, keys[name])
                    if outcomes[name] is None:
                        yield _Job(name, reading.market, packed)
                        continue
                advance()

        for name, outcome in settings.workers.map(
            _work, unknown(), if_lost=lambda job, error: (job.name, DlriskError(str(error)))
        ):
            outcomes[name] = outcome
            if isinstance(outcome, NextDay):
                store(cache, keys[name], outcome)
            advance()
    made = {name: each for name, each in outcomes.items() if isinstance(each, NextDay)}
    if not made:
        name, error = next(iter(outcomes.items()))
        raise DlriskError(f"None of the {len(outcomes)} series could be forecast. {name}: {error}")
    return outcomes | {
        name: replace(each, notices=[*notices[name], *each.notices]) for name, each in made.items()
    }


def _work(job: _Job) -> tuple[str, NextDay | DlriskError]:
    with job.packed.opened() as here:
        assert isinstance(here.settings, ForecastSettings)
        try:
            found = _forecast(job.market, here.settings)
        except Exception as error:  # whatever one series brings about, the others go on
            return job.name, DlriskError(here.cause(error))
    texts = {"summaries": found.summaries, "notices": found.notices}
    return job.name, replace(found, **here.as_given(texts))


def _forecast(market: Market, settings: ForecastSettings) -> NextDay:
    intervals = next_day_intervals(market, settings)
    made, after = forecast_next_day(market, settings), day_label(market.returns.index, -1)
    table = next_day_table(made.returns, made.by_model, settings.horizon).assign(after=after)
    rows: Any = table.to_dict("records")
    networks = [network.facts for network in made.networks.values()]
    fallbacks = {row["model"]: row["fallback"] for row in rows if row["fallback"]}
    return NextDay(
        after,
        period_of(market.frequency),
        rows,
        [] if intervals is None else intervals.to_dict("records"),
        [network.summary for network in networks],
        [notice for network in networks for notice in network.notices]
        + [
            f"The last fit of {model} failed. Its fallback: {by}."
            for model, by in fallbacks.items()
        ],
        {model: forecast.note for model, forecast in made.by_model.items() if forecast.note},
    )


def _key(market: Market, packed: Packed) -> tuple[str, ...]:
    return "next day", exact_hash(market), packed.fingerprint


def _cache(settings: ForecastSettings) -> Any:
    """A user's code may read files, or draw numbers, that no key can see."""
    is_own = settings.own_targets or any(True for _ in given_objects(settings.replace(data={})))
    return None if is_own else settings.cache_folder

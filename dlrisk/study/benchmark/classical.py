"""What a benchmark's networks are set against: the peers, the base models and classical rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from dlrisk.classical.forecasters import first_day
from dlrisk.classical.spec import ModelSpec
from dlrisk.core.errors import DlriskError
from dlrisk.core.forecast import Forecast, Request
from dlrisk.core.market import Market
from dlrisk.runtime.progress import progress
from dlrisk.runtime.user_code import WithSource, own_sources
from dlrisk.study.base_forecasts import base_forecasts
from dlrisk.study.forecasting import as_studied
from dlrisk.study.period import first_day_after
from dlrisk.study.settings import RunSettings

FEWEST_TEST_DAYS = 50


@dataclass(frozen=True)
class Field:
    """One series' classical forecasts, from its first test day on."""

    market: Market
    start: int
    peers: dict[str, Forecast]
    inputs: dict[str, Forecast]
    rivals: dict[str, Forecast]
    absent: dict[str, str]  # why a rival has no forecast


def first_test_day(
    market: Market, study: RunSettings, peers: Sequence[ModelSpec], cutoff: date
) -> int:
    """The first day after the cut-off that the peers and the base models can forecast."""
    needed = max(first_day(specs, study.schedule) for specs in (peers, study.models))
    start = max(first_day_after(market, cutoff), needed)
    if len(market) - study.horizon + 1 - start < FEWEST_TEST_DAYS:
        raise DlriskError(
            f"It has under {FEWEST_TEST_DAYS} days that lie after both {cutoff} and its first "
            f"{needed} returns, which the peers and base models need. Set an earlier cutoff, or "
            "shorter windows, as in window=250 peers=[gjr-skewt]."
        )
    return start


def fields_of(
    markets: Mapping[str, Market],
    study: RunSettings,
    peers: Sequence[ModelSpec],
    cutoff: date,
    whole: bool,
) -> dict[str, Field | DlriskError]:
    """Each market's field, or else its error. Unless it is `whole`, it has only the peers."""
    alone = study.alone.replace(rivals=study.rivals)
    targets = [*study.own_targets, *filter(None, (spec.target for spec in peers))]
    work = partial(_field, WithSource((alone, peers), own_sources(targets)), cutoff, whole)
    done = {}
    with progress("Peers and rivals", len(markets)) as advance:
        for name, outcome in study.workers.map(work, markets.items()):
            done[name] = outcome
            advance()
    return {name: done[name] for name in markets}


def _field(
    wrapped: WithSource, cutoff: date, whole: bool, item: tuple[str, Market]
) -> tuple[str, Field | DlriskError]:
    (name, market), (study, peers) = item, wrapped.open()
    studied = as_studied(market, study)

    def since_start(specs: Sequence[ModelSpec], skipped: int = 0) -> dict[str, Forecast]:
        chosen = study.replace(models=specs, rivals=())
        request = Request(study.levels, study.schedule)
        base = base_forecasts({name: market[skipped:]}, chosen, request)[name]
        if isinstance(base, DlriskError):
            raise base
        made = base.forecasts
        for label in (label for label, each in made.items() if each.start + skipped > start):
            raise DlriskError(f"{label} begins after the first test day. Set a later cutoff.")
        later = {label: each.since(start - skipped) for label, each in made.items()}
        return {label: Forecast(start, f.levels, f.var, f.es) for label, f in later.items()}

    try:
        start = first_test_day(market, study, peers, cutoff)
        # Simulating the years before the test would cost minutes at longer horizons.
        idle = 0 if study.expanding or study.horizon == 1 else start - first_day(peers, study)
        field = Field(studied, start, since_start(peers, idle), {}, {}, {})
        field.inputs.update(since_start(study.models) if whole else {})
    except DlriskError as error:
        return name, error
    for rival in study.rivals if whole else ():
        members = study.models if rival.is_combination else ()
        try:
            field.rivals[rival.label] = since_start([*members, rival])[rival.label]
        except DlriskError as error:
            field.absent[rival.label] = str(error)
    return name, field

"""Variants of a series: with fewer base models, at a longer horizon, or with closes alone.

A network that is to serve any line-up, any horizon and files without bars has to meet them. So in
pretraining each quarter of a series is shown in one such variant, drawn by the seed.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import BARS, Market
from dlrisk.core.plugins import Part
from dlrisk.datasets.features.covariates import own_inputs
from dlrisk.datasets.inputs import FEWEST_MODELS, BaseForecasts, InputSpec
from dlrisk.network.settings import NetworkSettings

LONGEST_HORIZON = 20
_QUARTER = 63  # days
# How often a quarter is shown as it is, with fewer models, and with closes alone.
_SHARES = (0.35, 0.3, 0.35)
_AT_A_HORIZON = 0.12  # the share of quarters that is also shown at each of two longer horizons
# Real series share their crises, so they have few independent long tails, and these supply more.
_SIMULATED_AT_A_HORIZON = 0.45


def variants(
    base: BaseForecasts,
    rows: IntArray,
    settings: NetworkSettings,
    rng: np.random.Generator,
    simulated: bool = False,
) -> Iterator[tuple[BaseForecasts, IntArray]]:
    """Each variant with the rows that are shown in it. The first is the series as it is."""
    quarters = (rows + rng.integers(_QUARTER)) // _QUARTER
    # A variant also stores the history of its rows, so long sequences keep to one for longer.
    spells = quarters // (1 + 4 * settings.history // _QUARTER * settings.every_day)
    closes = base.market.without(*BARS, "realised") if base.market.parts else base.market
    if not all(_works_on(closes, part) for part in settings.own_groups):
        closes = base.market

    def drawn() -> np.ndarray:
        return rng.random(quarters.max(initial=0) + 1)[spells]

    def with_some_models(view: BaseForecasts, chance: float = 1) -> BaseForecasts:
        if len(base.labels) <= FEWEST_MODELS or rng.random() > chance:
            return view
        some = rng.choice(base.labels, rng.integers(FEWEST_MODELS, len(base.labels)), replace=False)
        return replace(view, forecasts={label: base.forecasts[label] for label in some})

    views = [base, with_some_models(base), with_some_models(replace(base, market=closes), 0.5)]
    chosen = np.searchsorted(np.cumsum(_SHARES[:-1]), drawn())
    yield from ((view, rows[chosen == place]) for place, view in enumerate(views))
    for view in (views[0], views[rng.integers(1, 3)]) if _learns_horizons(base, settings) else ():
        horizon = round(np.exp(rng.uniform(np.log(1.5), np.log(LONGEST_HORIZON + 0.5))))
        finished = rows + horizon <= rows.max(initial=0) + 1
        longer = replace(view, schedule=view.schedule.replace(horizon=horizon))
        share = _SIMULATED_AT_A_HORIZON if simulated else _AT_A_HORIZON
        yield longer, rows[finished & (drawn() < share)]


def input_spec(
    bases: Sequence[BaseForecasts], settings: NetworkSettings, variety: bool
) -> InputSpec:
    """What a network that has learnt from these series may be fed."""
    feeds = [base.feed(settings.features) for base in bases]
    if (
        feeds
        and "covariates" not in settings.inputs
        and not _own_groups_read_covariates(bases, settings)
    ):
        feeds = [feed.replace(covariates=()) if feed.covariates else feed for feed in feeds]
    if len({feed.covariates for feed in feeds}) > 1:
        raise DlriskError("The series have different covariates. Give all of them the same.")
    feed = max(feeds, key=lambda feed: len(feed.models))
    feed = feed.replace(frequency=Counter(each.frequency for each in feeds).most_common(1)[0][0])
    if not variety:
        return feed
    windows = sorted({each.window for each in feeds})
    return feed.replace(
        any_models=len(feed.models) > FEWEST_MODELS,
        windows=(windows[0], windows[-1]) if len(windows) > 1 else None,
        horizons=(1, LONGEST_HORIZON) if _learns_horizons(bases[0], settings) else None,
    )


def _learns_horizons(base: BaseForecasts, settings: NetworkSettings) -> bool:
    return "horizon" in settings.inputs and base.schedule.horizon == 1


def _works_on(market: Market, part: Part) -> bool:
    try:
        own_inputs(part, market)
    except DlriskError:
        return False
    return True


def _own_groups_read_covariates(bases: Sequence[BaseForecasts], settings: NetworkSettings) -> bool:
    market = next((base.market for base in bases if base.market.covariates is not None), None)
    for part in settings.own_groups if market else ():
        assert market is not None
        if not _works_on(bare := market.without("covariates"), part):
            return True
        full, without = ([values for _, values in own_inputs(part, m)] for m in (market, bare))
        if not np.array_equal(full, without):
            return True
    return False

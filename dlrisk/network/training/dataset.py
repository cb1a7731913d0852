"""What one training learns from: the chosen days of its series, each in one of several views.

A network that is to serve any line-up, any horizon and files without bars has to meet them. So in
pretraining each quarter of a series is shown in one such view, drawn by the seed.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from dlrisk.core.arrays import IntArray
from dlrisk.core.errors import DlriskError
from dlrisk.core.market import BARS
from dlrisk.datasets.features.assembly import build_features
from dlrisk.datasets.inputs import FEWEST_MODELS, BaseForecasts, InputSpec
from dlrisk.network.settings import NetworkSettings
from dlrisk.network.training.samples import Samples, Split

LONGEST_HORIZON = 20
_QUARTER = 63  # days
# How often a quarter is shown as it is, with fewer models, and with closes alone.
_SHARES = (0.35, 0.3, 0.35)
_AT_A_HORIZON = 0.12  # the share of quarters that is also shown at each of two longer horizons


@dataclass(frozen=True)
class Dataset:
    """`training` and `validation` are rows of `samples`."""

    samples: Samples
    training: Tensor
    validation: Tensor
    chances: Tensor | None  # of each training row being drawn in an epoch; None is certainty
    feed: InputSpec
    anchors: int
    own: int


def build_dataset(
    splits: Sequence[Split],
    settings: NetworkSettings,
    levels: tuple[float, ...],
    unit: float,
    variety: bool,
) -> Dataset:
    """Validation days are always shown as they are."""
    variety = variety and not settings.tied_to_models
    samples, training, validation, kinds = Samples(settings.history), [], [], []
    for number, split in enumerate(splits):
        rng = np.random.default_rng([split.base.schedule.seed, number])
        views = _views(split, settings, rng) if variety else [(split.base, split.training)]
        for place, (base, rows) in enumerate(views):
            checked = split.validation if place == 0 else split.validation[:0]
            if len(rows) + len(checked):
                features = build_features(base, settings.features, levels, unit)
                kept = samples.add(features, np.r_[rows, checked])
                training.append(kept[: len(rows)])
                validation.append(kept[len(rows) :])
                kinds.append(base.kind)
    feed = _feed([split.base for split in splits], settings, variety)
    chances = _chances(kinds, [len(rows) for rows in training])
    learnt, checked_on = (torch.from_numpy(np.concatenate(rows)) for rows in (training, validation))
    anchors, own = features.anchors, features.own
    return Dataset(samples.closed(), learnt, checked_on, chances, feed, anchors, own)


def _views(
    split: Split, settings: NetworkSettings, rng: np.random.Generator
) -> Iterator[tuple[BaseForecasts, IntArray]]:
    base, rows = split.base, split.training
    quarters = (rows + rng.integers(_QUARTER)) // _QUARTER
    closes = base.market.without(*BARS, "realised") if base.market.parts else base.market

    def drawn() -> np.ndarray:
        return rng.random(quarters.max(initial=0) + 1)[quarters]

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
        yield longer, rows[finished & (drawn() < _AT_A_HORIZON)]


def _learns_horizons(base: BaseForecasts, settings: NetworkSettings) -> bool:
    return "horizon" in settings.inputs and base.schedule.horizon == 1


def _feed(bases: list[BaseForecasts], settings: NetworkSettings, variety: bool) -> InputSpec:
    feeds = [base.feed(settings.features) for base in bases]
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


def _chances(kinds: list[str], counts: list[int]) -> Tensor | None:
    """The commonest asset class gives an epoch no more days than the next one and a quarter."""
    days: Counter[str] = Counter()
    for kind, count in zip(kinds, counts, strict=True):
        days[kind] += count
    if len(days) < 2 or not (second := days.most_common(2)[1][1]):
        return None
    chances = [min(1.25 * second / max(days[kind], 1), 1.0) for kind in kinds]
    return torch.tensor(chances).repeat_interleave(torch.tensor(counts))

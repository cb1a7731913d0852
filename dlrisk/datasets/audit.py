"""Checking users' feature groups, and the covariates' features, for look-ahead."""

from functools import partial

import numpy as np

from dlrisk.core.audit import audit, replaying_randomness
from dlrisk.core.forecast import Schedule
from dlrisk.core.market import Market
from dlrisk.core.plugins import Part, place_of
from dlrisk.datasets.features.covariates import covariate_inputs, own_inputs
from dlrisk.datasets.features.references import Columns, by_volatility
from dlrisk.datasets.inputs import BaseForecasts
from dlrisk.datasets.settings import FeatureSettings


def audit_inputs(market: Market, settings: FeatureSettings, schedule: Schedule) -> None:
    """Refuse a feature that shows a day its own future, from the first forecast on."""
    if len(market) <= (first := schedule.window):
        return
    for part in settings.own_groups:
        same_draws = replaying_randomness()

        def compute(changed: Market, part: Part = part, again=same_draws) -> np.ndarray:  # type: ignore[no-untyped-def]
            with again():
                return _stacked(own_inputs(part, changed))[first:]

        subject = f"The feature group {part.label}{place_of(part.load())}"
        audit(subject, compute, market, compute(market), first)
    if market.covariates is not None and "covariates" in settings.inputs:
        summarised = partial(_covariate_inputs, settings, schedule)
        audit("The handling of covariates", summarised, market, summarised(market), 0, cuts=1)


def _covariate_inputs(settings: FeatureSettings, schedule: Schedule, market: Market) -> np.ndarray:
    frame = by_volatility(BaseForecasts(market, {}, (), schedule), settings, (), 1.0)
    return _stacked(covariate_inputs(frame))


def _stacked(columns: Columns) -> np.ndarray:
    return np.column_stack([values for _, values in columns])

"""The variance regressors of GARCH-X: where they come from, and what fills their gaps."""

import numpy as np

from dlrisk.core.arrays import FloatArray, IntArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.market import Market
from dlrisk.stats.ranges import range_variance
from dlrisk.volatility.spec import GarchSpec

MEASURES = ("realised", "range")  # of the day's own variance
STALE_AFTER = 5  # days without a value

_TRANSFORMS = {"square": np.square, "abs": np.abs, "log": np.log}


def regressor_values(market: Market, spec: GarchSpec) -> FloatArray:
    """(days, regressors): what each day's close adds to the next day's variance; NaN in a gap."""
    values = np.empty((len(market), len(spec.regressors)))
    for column, name in enumerate(spec.regressors):
        if name in MEASURES and name not in _covariates(market):
            variance = _realised(market) if name == "realised" else _range(market)
            variance = np.where(variance > 0, variance, np.nan)
            in_logs = spec.variance == "egarch"
            values[:, column] = np.log(variance) if in_logs else variance ** (spec.power / 2)
        else:
            values[:, column] = _covariate(market, name)
    return np.where(np.isfinite(values), values, np.nan)


def checked_regressors(
    values: FloatArray | None, spec: GarchSpec, days: int, window: int
) -> FloatArray:
    """A copy as floats, of regressors that the model can be estimated with."""
    values = np.empty((days, 0)) if values is None else np.array(values, dtype=float, order="C")
    if values.shape != (days, len(spec.regressors)):
        raise DlriskError(f"{spec.name} needs a value of each regressor for each return.")
    for name, column in zip(spec.regressors, values.T, strict=True):
        known = np.flatnonzero(~np.isnan(column))
        if not len(known):
            raise DlriskError(f"The regressor {name} has no usable value. Leave it out.")
        if known[0] >= window:
            raise DlriskError(
                f"The regressor {name} has no value on the first {known[0]:,} days, and so none "
                "in the first window. Set data.start to where it begins."
            )
        if spec.variance != "egarch" and (column < 0).any():
            stem = name.removesuffix(":log")
            raise DlriskError(
                f"The regressor {name} is negative on some days, which could make the variance "
                f"of {spec.name} negative. Use {stem}:square or {stem}:abs, or an egarch model."
            )
    return values


def last_known(values: FloatArray) -> IntArray:
    """The day whose value stands in on each day: the latest, or before any the first."""
    known = ~np.isnan(values)
    days = np.where(known, np.arange(len(values))[:, None], known.argmax(axis=0))
    return np.maximum.accumulate(days, axis=0)


def _covariates(market: Market) -> dict[str, FloatArray]:
    if market.covariates is None:
        return {}
    return {str(label): column.to_numpy() for label, column in market.covariates.items()}


def _covariate(market: Market, name: str) -> FloatArray:
    covariates = _covariates(market)
    label, _, transform = name.rpartition(":")
    if name in covariates or transform not in _TRANSFORMS or not label:
        label, transform = name, ""
    alike = [each for each in covariates if each.casefold() == label.casefold()]
    if label not in covariates and len(alike) != 1:
        has = (
            f"The covariates are {', '.join(covariates)}"
            if covariates
            else "There are no covariates"
        )
        cure = (
            f"{has}; data.covariates adds them. A regressor is realised, range or a covariate's "
            "label, and a label may end in :square, :abs or :log."
        )
        raise unknown("regressor", name, [*covariates, "realised", "range"], cure)
    values = covariates[label if label in covariates else alike[0]]
    if transform == "log" and (values <= 0).any():
        raise DlriskError(f"{label} is not always positive, so it has no logarithm. Drop :log.")
    return _TRANSFORMS[transform](values) if transform else values


def _realised(market: Market) -> FloatArray:
    if market.realised is None:
        raise DlriskError(
            "The regressor realised needs a realised variance. Name its column with "
            "data.realised, or use the regressor range."
        )
    return market.realised.to_numpy()


def _range(market: Market) -> FloatArray:
    if market.high is None or market.low is None:
        raise DlriskError(
            "The regressor range needs each day's high and low. Give a file that has them, "
            "and leave data.bars on."
        )
    return range_variance(market.high.to_numpy(), market.low.to_numpy())

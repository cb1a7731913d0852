"""Portfolio weights: given by the user, or of minimum variance under caps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy.optimize import linprog

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.settings import Settings
from dlrisk.finance.presets import preset
from dlrisk.finance.units import not_percent

Share = Annotated[float, not_percent(), Field(ge=0, le=1)]
TOLERANCE = 1e-6


class GroupCap(Settings):
    """The largest share of the book in a group, and in one of its holdings."""

    total: Share | None = None
    holding: Share | None = None
    counts_as: str | None = None  # another group, whose caps this one shares


class Caps(Settings):
    """`holding` caps every asset. `groups` adds the caps of each asset's group."""

    source: str = ""
    holding: Share | None = None
    groups: dict[str, GroupCap] | None = None

    @model_validator(mode="after")
    def _check_aliases(self) -> Self:
        groups = self.groups or {}
        own = [name for name, cap in groups.items() if cap.counts_as is None]
        for name, cap in groups.items():
            if cap.counts_as is not None and cap.counts_as not in own:
                raise unknown("group", cap.counts_as, own)
            if cap.counts_as is not None and (cap.total, cap.holding) != (None, None):
                raise DlriskError(f"{name} counts as {cap.counts_as}: put its caps there.")
        return self

    @classmethod
    def preset(cls, name: str) -> Self:
        """The caps of conf/caps/NAME.yaml."""
        return cls.parse(preset("caps", name))


@dataclass(frozen=True)
class Limits:
    """Caps as the inequalities w <= holding and members @ w <= totals. No cap is infinity."""

    assets: list[str]
    holding: FloatArray  # (assets,)
    groups: list[str]
    members: FloatArray  # (groups, assets) of 0 and 1
    totals: FloatArray  # (groups,)

    def room(self) -> dict[str, float]:
        """The most that each group can hold."""
        return {
            group: float(min(total, self.holding[row > 0].sum()))
            for group, row, total in zip(self.groups, self.members, self.totals, strict=True)
        }

    def usage(self, weights: FloatArray) -> list[tuple[str, float, float]]:
        """(name, weight, cap) of each capped group and holding."""
        names = [f"group {group}" for group in self.groups] + self.assets
        held = np.r_[self.members @ weights, weights].tolist()
        rows = zip(names, held, np.r_[self.totals, self.holding].tolist(), strict=True)
        return [row for row in rows if np.isfinite(row[2])]


def limits_of(assets: Sequence[str], caps: Caps, groups: Mapping[str, str]) -> Limits:
    """What the caps mean for these assets, of which `groups` gives each one's group."""
    named = caps.groups or {"all assets": GroupCap()}
    own = [_group_of(asset, named, groups) if caps.groups else "all assets" for asset in assets]
    present = list(dict.fromkeys(own))
    return Limits(
        list(assets),
        np.array([_tightest(caps.holding, named[group].holding) for group in own]),
        present,
        np.array([[float(group == name) for group in own] for name in present]),
        np.array([_tightest(named[name].total) for name in present]),
    )


def _group_of(asset: str, caps: Mapping[str, GroupCap], groups: Mapping[str, str]) -> str:
    group = groups.get(asset)
    if not group:
        raise DlriskError(
            f"The caps are by group, and {asset} has none. "
            "Name a table with the columns asset and group: assets=FILE."
        )
    if group not in caps:
        raise unknown("group", group, caps)
    return caps[group].counts_as or group


def _tightest(*caps: float | None) -> float:
    return min((cap for cap in caps if cap is not None), default=np.inf)


_NEUTRAL = 0.1  # the largest net value of a neutral book, over its gross value
_MOST_LEVERAGE = 10
_SUM_TOLERANCE = 1e-4  # lets weights through that were printed to five decimals
_RIDGE = 1e-12  # skfolio refuses a variance of zero, which cash has


def is_neutral(weights: pd.Series) -> bool:
    """Whether a book is long and short with next to no net value, and so not fully invested."""
    net, gross = weights.sum(), weights.abs().sum()
    return bool(abs(net - 1) > _SUM_TOLERANCE and gross > 0 and abs(net) <= _NEUTRAL * gross)


def given_weights(weights: Mapping[str, float], assets: Sequence[str]) -> pd.Series:
    """The weights, once they are seen to name known assets and to sum to one or to about zero."""
    for asset in weights:
        if asset not in assets:
            raise unknown("asset", asset, assets)
    total = sum(weights.values())
    if is_neutral(given := pd.Series(weights, dtype=float)):
        if given.abs().max() > _MOST_LEVERAGE:
            raise DlriskError(
                f"The weight of {given.abs().idxmax()} is {given.abs().max():g} times the book's "
                "value. Write weights as fractions, and set value to the amount that 1 stands for."
            )
        return given.rename("weight")
    if not abs(total - 1) <= _SUM_TOLERANCE:
        cure = "Write them as fractions." if abs(total - 100) < 1 else f"Divide each by {total:g}."
        raise DlriskError(
            f"The weights sum to {total:g}, not 1. {cure if total > 0 else 'Correct them.'}"
            + " A long-short book's may also sum to 0." * (min(weights.values(), default=0) < 0)
        )
    return pd.Series(weights, dtype=float, name="weight") / total


def minimum_variance(
    returns: pd.DataFrame,
    limits: Limits,
    min_return: float | None = None,
    periods_per_year: float = 252,
    short: bool = False,
) -> pd.Series:
    """Markowitz (1952): minimise w'Σw with Σw = 1, w'μ >= min_return and the caps.

    `returns` are simple returns, a column per asset of `limits`. `min_return` is annual, and μ is
    the sample mean times `periods_per_year`. Weights are negative only with `short`.
    """
    days, count = returns.shape
    if days <= count:
        raise DlriskError(
            f"{days} returns cannot estimate the covariances of {count} assets. "
            "Use a longer window or fewer assets."
        )
    _check_room(limits)
    if min_return is not None:
        _check_floor(returns.mean().to_numpy() * periods_per_year, limits, min_return, short)
    floor = None if min_return is None else min_return / periods_per_year
    weights = _solve(returns.to_numpy(), limits, floor, short)
    weights = np.clip(weights, -np.inf if short else 0, limits.holding)
    return pd.Series(weights / weights.sum(), returns.columns, name="weight")


def _check_room(limits: Limits) -> None:
    room = limits.room()
    if sum(room.values()) < 1 - TOLERANCE**2:
        parts = ", ".join(f"{group} {100 * most:.4g}%" for group, most in room.items())
        raise DlriskError(
            f"The caps are infeasible: they leave room for {100 * sum(room.values()):.4g}% of the "
            f"book ({parts}). Raise a cap, or add assets."
        )


def _check_floor(means: FloatArray, limits: Limits, floor: float, short: bool) -> None:
    capped = np.isfinite(limits.totals)
    best = linprog(
        -means,
        limits.members[capped],
        limits.totals[capped],
        np.ones((1, len(means))),
        [1],
        [(None if short else 0, cap) for cap in limits.holding],
    )
    if best.success and -best.fun < floor:
        binding = [name for name, held, cap in limits.usage(best.x) if held > cap - TOLERANCE]
        more = ", ..." if len(binding) > 6 else ""
        cause = f" under the caps on {', '.join(binding[:6])}{more}" if binding else ""
        unit = f" It is a fraction: {floor / 100:g} for {floor:g}%." if floor >= 1 else ""
        raise DlriskError(
            f"min_return={floor:g} is infeasible: the highest mean return is {-best.fun:.4g} a "
            f"year{cause}. Lower min_return{', or raise those caps' if binding else ''}.{unit}"
        )


def _solve(returns: FloatArray, limits: Limits, floor: float | None, short: bool) -> FloatArray:
    from skfolio import RiskMeasure
    from skfolio.exceptions import OptimizationError
    from skfolio.moments import ShrunkCovariance
    from skfolio.optimization import MeanRisk
    from skfolio.prior import EmpiricalPrior

    # The solver's tolerances are absolute, so a book of deposits and bonds must be scaled up. For
    # the same reason it minimises the deviation, which has the same solution as the variance.
    scale = returns.std(axis=0).mean()
    if scale == 0:
        raise DlriskError("No price moves in the estimation window. Choose another start.")
    left = np.vstack([limits.members, np.eye(len(limits.holding))])
    right = np.r_[limits.totals, limits.holding]
    capped = np.isfinite(right)
    optimiser = MeanRisk(
        risk_measure=RiskMeasure.STANDARD_DEVIATION,
        prior_estimator=EmpiricalPrior(
            covariance_estimator=ShrunkCovariance(shrinkage=_RIDGE, nearest=False)
        ),
        min_weights=None if short else 0.0,
        max_weights=None,
        left_inequality=left[capped] if capped.any() else None,
        right_inequality=right[capped] if capped.any() else None,
        min_return=None if floor is None else floor / scale,
        scale_objective=1,
        scale_constraints=1,
    )
    try:
        return optimiser.fit(returns / scale).weights_
    except OptimizationError:
        raise DlriskError(
            "The optimiser found no weights. Loosen min_return or the caps, or drop an asset "
            "that repeats another."
        ) from None

"""Bootstrap confidence intervals for the next day's VaR."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlrisk.classical.distributions.samples import Residuals
from dlrisk.classical.families.garch import FILTERS
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.levels import DEFAULT_LEVELS, check_level, check_levels
from dlrisk.stats.empirical import sorted_var_es
from dlrisk.volatility.spec import GarchSpec

_FEWEST_RETURNS = 100
_FEWEST_DRAWS = 99


def var_intervals(
    returns: ArrayLike,
    levels: Sequence[float] = DEFAULT_LEVELS,
    *,
    filter: str = "gjr-t",
    confidence: float = 0.9,
    draws: int = 999,
    seed: int = 0,
) -> pd.DataFrame:
    """The `fhs` VaR for the day after one window of returns, with three intervals around it.

    They come from the fixed-design residual bootstrap of Beutner, Heinemann and Smeekes (2024).
    With V the VaR, Q the quantiles of V* - V, H those of |V* - V| and g = 1 - confidence:

        EP  [V - Q(1 - g/2), V - Q(g/2)]    equal-tailed percentile
        RT  [V + Q(g/2), V + Q(1 - g/2)]    reversed tails
        SY  V -/+ H(1 - g)                  symmetric

    The columns are level, method, var, lower and upper.
    """
    from dlrisk.volatility.bootstrap import fixed_design_bootstrap
    from dlrisk.volatility.rolling import fit_window

    window = np.array(returns, dtype=float)
    levels, confidence = check_levels(levels), check_level(confidence)
    if filter not in FILTERS:
        raise unknown("filter", filter, FILTERS, "A filter is [ar1-]VARIANCE-LAW, such as gjr-t.")
    if window.ndim != 1 or len(window) < _FEWEST_RETURNS or not np.isfinite(window).all():
        raise DlriskError(f"Intervals need one series of {_FEWEST_RETURNS} or more finite returns.")
    if draws < _FEWEST_DRAWS:
        raise DlriskError(f"Intervals need {_FEWEST_DRAWS} or more draws, not {draws}.")
    fit = fit_window(window, GarchSpec.parse(FILTERS[filter]))
    if fit.fallback[0]:
        raise DlriskError(
            f"{filter} could not be fitted to these returns ({fit.fallback[0]}), so there is no "
            "interval. Try another filter or window."
        )
    ((_, residuals),) = Residuals(fit).blocks(np.array([len(window)]))
    var = fit.sigma[0] * sorted_var_es(np.sort(residuals), levels)[0][0] - fit.mean[0]
    again = fixed_design_bootstrap(fit, len(window), draws, np.random.default_rng(seed))
    multiples, _ = sorted_var_es(np.sort(again.residuals), levels)
    errors = again.sigma[:, None] * multiples - again.mean[:, None] - var
    low, high = np.quantile(errors, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    reach = np.quantile(abs(errors), confidence, axis=0)
    offsets = {"EP": (-high, -low), "RT": (low, high), "SY": (-reach, reach)}
    return pd.DataFrame(
        {
            "level": level,
            "method": method,
            "var": var[column],
            "lower": var[column] + below[column],
            "upper": var[column] + above[column],
        }
        for column, level in enumerate(levels)
        for method, (below, above) in offsets.items()
    )

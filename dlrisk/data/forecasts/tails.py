"""Which tail, and which sign, a file's forecasts are for."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from dlrisk.core.table import model_blocks

Tail = Literal["lower", "upper"]

_QUANTILE = re.compile(r"(?i)(?<![a-z])(alpha|q|quantile)[\W_]*(\d+(?:[.,]\d+)?)\s*(%?)")
_SAYS_UPPER = re.compile(r"(?i)(?<![a-z])(upper|right|short)(?![a-z])")


def choose_tail(
    raw: pd.DataFrame, named: Sequence[str], asked: Tail | None
) -> tuple[Tail | None, list[str], list[str]]:
    """The tail, the columns that are for the other one, and notices.

    rugarch names a quantile of the return by its probability, so alpha(99%) is an upper one.
    `named` are the columns of VaR that the user has chosen, if any.
    """
    sides = {name: side for name in named or raw if (side := _side(raw[name]))}
    upper = [name for name in sides if sides[name] == "upper"]
    lower = [name for name in sides if sides[name] == "lower"]
    if upper and lower and not named:
        other = lower if asked == "upper" else upper
        notice = f"{', '.join(upper)}: for the upper tail, which tail=upper tests."
        return asked, other, [] if asked else [notice]
    if asked:
        doubt = f"{', '.join(lower)}: named as for the lower tail, but tested with tail=upper."
        return asked, [], [doubt] if lower and asked == "upper" else []
    if upper and all("alpha" in name.lower() for name in upper):
        notice = (
            f"{', '.join(upper)}: read as an upper quantile, so a hit is a return above it. "
            "tail=lower reads it as a loss."
        )
        return "upper", [], [notice]
    doubtful = upper or [n for n in named or raw if _SAYS_UPPER.search(n) and "var" in n.lower()]
    notice = f"{', '.join(doubtful)}: read as a loss. If it is for the upper tail, set tail=upper."
    return None, [], [notice] if doubtful and "loss" not in map(str.lower, raw) else []


def _side(column: pd.Series) -> Tail | None:
    if not (found := _QUANTILE.search(str(column.name))) or column.dtype.kind not in "if":
        return None
    number = float(found[2].replace(",", "."))
    is_high = number > 50 if found[3] or number >= 1 else number > 0.5
    if is_high != (column.median() > 0):
        return None
    return "upper" if is_high else "lower"


def turn_into_losses(table: pd.DataFrame, sign: str) -> list[str]:
    """Negate VaR and ES where they are quantiles, and say so. The table is sorted by model."""
    if sign != "auto":
        table[["var", "es"]] *= -1 if sign == "quantile" else 1
        return []
    negated: dict[str, dict[str, None]] = {"VaR": {}, "ES": {}}
    returns, all_var, all_es = (
        table[n].to_numpy(float, copy=True) for n in ("return", "var", "es")
    )
    for model, _, rows in model_blocks(table):
        if not (known := ~np.isnan(returns[rows] + all_var[rows])).any():
            continue
        losses, var, es = -returns[rows][known], all_var[rows][known], all_es[rows][known]
        if (losses > var).mean() > 0.5 > (losses > -var).mean():
            all_var[rows], var = -all_var[rows], -var
            negated["VaR"][model] = None
        # Near zero ES may have either sign, but it is not below VaR.
        if (es < var).mean() > 0.5 and np.nansum(np.abs(es + var) - np.abs(es - var)) < 0:
            all_es[rows] = -all_es[rows]
            negated["ES"][model] = None
    if any(negated.values()):
        table["var"], table["es"] = all_var, all_es
    notices = []
    for models in dict.fromkeys(tuple(models) for models in negated.values() if models):
        measures = " and ".join(name for name in negated if tuple(negated[name]) == models)
        notices.append(
            f"{measures} of {', '.join(models)}: read as negative quantiles and negated, "
            "since most days would otherwise be hits. sign=loss keeps the sign as written."
        )
    return notices

"""What a series' values are: prices, log prices, returns or percent, and a variance's unit."""

import re

import numpy as np
import pandas as pd

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError
from dlrisk.data.cells import Column, shapes
from dlrisk.data.parsing.numbers import has_currency
from dlrisk.data.settings import DataSettings, Kind
from dlrisk.data.vocabulary import Role, names_logarithm, names_percent, role_of, words_of

# Mean absolute daily returns. As fractions they reach 0.04 for a wild coin; in percent they
# start at about 0.15 for a managed currency. Between the two, size alone cannot tell.
_SURELY_FRACTIONS, _LIKELY_FRACTIONS, _LIKELY_PERCENT, _SURELY_PERCENT = 0.035, 0.07, 0.12, 0.2
_LARGEST_PERCENT = 25
_LARGEST_ACCRUAL = 0.002  # a day's interest, as a fraction
_DECLARED = "dlrisk_returns"
_PROFIT = re.compile(r"\b(pn ?l|p l|p and l|profits?|loss(es)?|gains?|amount|guv)\b|损益|盈亏|損益")
_MAGNITUDE = re.compile(r"\b(k|m|mm|mn|mio|mln|bn|000s?|thousands?|[mb]illions?)\b")
_RATES = re.compile(r"\b(yields?|yld|ytm|interest|spread|\w*ibor|dgs\d\w*|dtb\d\w*|sofr|prinos)\b")


def detect_kind(values: FloatArray, column: Column, signed: bool) -> tuple[Kind, list[str]]:
    """The kind of values in time order, with a notice if it is in doubt.

    `signed` says that the cells carry percent signs.
    """
    role = role_of(column.heading)
    says_returns = role in (Role.RETURN, Role.CHANGE)
    says_prices = role <= Role.PRICE or role in (Role.RAW_PRICE, Role.SIDE)
    level, name = float(np.median(values)), repr(column.name)
    if not is_level(values):
        if (values > 0).all() and not says_returns and not signed:
            if says_prices:
                return "prices", []
            if level > _SURELY_FRACTIONS:
                raise _ambiguous_kind(f"{name} is always positive, yet jumps about unlike a price")
        return _unit(values, column, signed)
    if abs(level - 1) < 0.01 and _step_ratio(values) > 1.1 and len(values) > 30 and not says_prices:
        raise DlriskError(
            f"{name} stays near 1, as gross returns or a pegged price do. "
            "Subtract 1 from gross returns, or set data.kind=prices."
        )
    if says_returns and abs(level) < _SURELY_FRACTIONS and not _is_cumulative(values):
        return _unit(values, column, signed)
    if says_returns and ((values <= 0).any() or level < 0.5):
        raise _ambiguous_kind(
            f"{name} is named as returns, yet drifts as a level or a running sum does"
        )
    if not says_prices and abs(level) < _SURELY_FRACTIONS and np.mean(np.diff(values) == 0) > 0.7:
        raise _ambiguous_kind(f"{name} is small and seldom moves, as a daily interest rate does")
    if signed or _says_percent(column) or _RATES.search(words_of(column.heading)):
        return "prices", [
            f"{name} looks like a yield or rate, and was read as a price. "
            "data.returns=difference studies its changes."
        ]
    if not says_prices and abs(level) < _LARGEST_ACCRUAL:
        return "prices", [
            f"{name} was read as very small prices. For a steady daily income, set "
            "data.kind=returns."
        ]
    return "prices", []


def kind_notices(kind: Kind, values: FloatArray) -> list[str]:
    """A notice if the kind that the user set is hard to believe."""
    if kind == "prices":
        return []
    if looks_like_prices(values):
        return [f"The values look like prices, but data.kind={kind} takes them as returns."]
    if kind == "returns" and _size(values) > _SURELY_PERCENT:
        return [
            f"The mean move is {_size(values):.0%}. If it is in percent, set data.kind=percent."
        ]
    return []


def is_level(values: FloatArray) -> bool:
    """Whether each value stays near the one before, as a price does and a return does not."""
    if len(values) < 3:
        return bool((values > 0).all())
    sizes = np.abs(values)  # CRSP negates the prices of days without trades
    steady = np.quantile(np.abs(np.diff(sizes)), 0.75) < 0.2 * np.median(sizes)
    one_sided = np.mean(values > 0) > 0.9 or np.quantile(sizes, 0.1) > _LARGEST_PERCENT / 10
    small_with_losses = values.min() < 0 and np.median(sizes) < _SURELY_FRACTIONS
    drifts = len(values) >= 20 and _step_ratio(values) < 0.4
    return bool(drifts or (steady and one_sided and not small_with_losses))


def looks_like_prices(values: FloatArray) -> bool:
    """Whether values of unknown unit are too large and too steady to be returns."""
    if not is_level(values):
        return False
    size, positive, walks = (
        float(np.median(np.abs(values))),
        values.min() > 0,
        _is_cumulative(values),
    )
    return bool(
        (size > 0.2 and (positive or walks)) or (size > _LARGEST_ACCRUAL and positive and walks)
    )


def declared(returns: pd.Series) -> pd.Series:
    """Returns that would pass for prices, marked so that `is_declared` knows them again."""
    if returns.min() > 0 or returns.max() < 0 or np.median(np.abs(returns)) > 0.2:
        returns.attrs[_DECLARED] = [float(returns.min()), float(returns.max())]
    return returns


def is_declared(data: object) -> bool:
    """pandas hands the mark on to whatever is computed from the returns, such as prices."""
    if not isinstance(data, pd.Series) or _DECLARED not in data.attrs:
        return False
    return bool(data.between(*data.attrs[_DECLARED]).all())


def _step_ratio(values: FloatArray) -> float:
    """The mean step over the mean deviation: 1.4 for independent draws, near 0 for a walk."""
    spread = np.abs(values - np.median(values)).mean()
    return float(np.abs(np.diff(values)).mean() / spread) if spread else 1.0


def _is_cumulative(values: FloatArray) -> bool:
    """Whether values wander from day to day, over more than a day's interest could."""
    if _step_ratio(values) >= 0.4 or np.ptp(values) <= _LARGEST_ACCRUAL:
        return False
    return bool(np.mean(np.diff(values) != 0) > 0.3)


def _size(values: FloatArray) -> float:
    moves = np.abs(values[values != 0])
    return float(np.minimum(moves, np.quantile(moves, 0.99)).mean()) if len(moves) else 0.0


def _says_percent(column: Column) -> bool:
    return any(map(names_percent, (column.heading, *column.labels)))


def _unit(values: FloatArray, column: Column, signed: bool) -> tuple[Kind, list[str]]:
    size, name = _size(values), repr(column.name)
    if signed:
        return "percent", []
    words = words_of(column.heading)
    if size <= _LARGEST_PERCENT and _is_money(column):
        return "returns", [
            f"{name} was read as amounts of money, so VaR and ES are amounts too. "
            "data.returns=difference shows them as such, and not as percentages."
        ]
    if size > _LARGEST_PERCENT:
        raise DlriskError(
            f"{name} moves by {size:,.0f} a day, too much for returns: it may hold amounts or "
            "basis points. data.kind=returns takes it as it is."
        )
    if re.search(r"\b(bps?|basis points?)\b", words):
        raise DlriskError(f"{name} is in basis points. Divide it by 100 and name it as percent.")
    # pandas' pct_change gives fractions, so "pct" counts only where the size allows both.
    hinted = "pct" in words.split() and size > _LIKELY_FRACTIONS
    kind: Kind
    if len(values) >= 30 and size and np.array_equal(values, values.round(2)):
        kind, sure = "percent", True  # nobody rounds fractions to whole percents
    elif _says_percent(column) or hinted:
        kind, sure = "percent", size > _SURELY_FRACTIONS
    elif size > _LIKELY_PERCENT or np.sum(values < -1) > 2:
        kind, sure = "percent", size > _SURELY_PERCENT
    elif size < _LIKELY_FRACTIONS:
        kind, sure = "returns", size < _SURELY_FRACTIONS
    else:
        raise DlriskError(
            f"{name} moves by {size:.2g} a day, which could be {size:.0%} or {size:.2g}%. "
            "Set data.kind=returns for the first, or data.kind=percent."
        )
    meant, other = (size, "returns") if kind == "percent" else (100 * size, "percent")
    doubt = f"The mean move was read as {meant:.2g}%. If that is wrong, set data.kind={other}."
    notices = [] if sure else [doubt]
    if kind == "percent" and not _says_percent(column) and (unit := _other_unit(words)):
        notices.append(
            f"{name} was read as returns in percent. If it holds {unit}, "
            "data.kind=returns takes them as they are."
        )
    if re.search(r"\bloss(es)?\b", words) and "profit" not in column.name.lower():
        notices.append(f"{name} was read as gains. If it holds losses, set tail=upper.")
    return kind, notices


def _other_unit(words: str) -> str:
    if re.search(r"\b(diff\w*|delta|net change|points?|pts)\b", words):
        return "changes of a price"
    return "amounts of money" if _PROFIT.search(words) else ""


def _is_money(column: Column) -> bool:
    """Whether the cells carry a currency, or the header gives a profit one, or a magnitude."""
    if column.is_text and any(map(has_currency, shapes(column.cells)[0])):
        return True
    header = " ".join((column.heading, *column.labels))
    words = words_of(header)
    if _says_percent(column) or role_of(column.heading) is Role.RETURN:
        return False
    is_profit, is_scaled = _PROFIT.search(words), _MAGNITUDE.search(words)
    return bool((is_profit and is_scaled) or (has_currency(header) and (is_profit or is_scaled)))


def _ambiguous_kind(cause: str) -> DlriskError:
    return DlriskError(f"{cause}. Set data.kind to prices, returns or percent.")


_DAYS_FOR_THE_UNIT = 100
_LARGEST_LOGARITHM = 25
_RESCALED = re.compile(
    r"\b(z ?score\w*|standardi[sz]ed|min ?max|demeaned|detrended|sqrt|squared)\b"
)


def logarithm_in(
    values: FloatArray, column: Column, settings: DataSettings, notices: list[str]
) -> float | None:
    """The base, if the values are logarithms of prices by the user's word or by their header."""
    name, transform = repr(column.name), settings.transform
    if transform is None and settings.kind in (None, "prices"):
        if _RESCALED.search(words_of(column.heading)):
            notices.append(
                f"{name} is named as a transformed series, whose changes are not the asset's "
                "returns. Give the prices themselves; data.transform=none ends this notice."
            )
        transform = names_logarithm(column.heading)
        moves = role_of(column.heading) in (Role.RETURN, Role.CHANGE)
        if not transform or moves or not is_level(values):
            return None
        if np.abs(values).max() > _LARGEST_LOGARITHM:
            notices.append(
                f"{name} is named as log prices, but is too large and was read as prices. If it "
                "is 100 times the logarithm, divide it by 100."
            )
            return None
        notices.append(f"{name} was read as log prices. data.transform=none reads it as prices.")
    if transform in (None, "none"):
        return None
    if np.abs(values).max() > _LARGEST_LOGARITHM:
        raise DlriskError(f"{name} is too large to hold logarithms. Drop data.transform.")
    return 10.0 if transform == "log10" else np.e


def realised_variance(
    values: FloatArray, series: pd.Series, kind: Kind, settings: DataSettings, notices: list[str]
) -> FloatArray:
    """A realised variance in the square of the returns' unit, which its first days tell."""
    values = np.where(values > 0, values, np.nan)
    if np.isnan(values).all():
        raise DlriskError(f"{settings.realised!r} holds no positive number. Check data.realised.")
    moves = series / 100 if kind == "percent" else series
    if kind == "prices":
        moves = series.diff() if settings.returns == "difference" else series.pct_change()
    first = np.flatnonzero(np.isfinite(values + moves.to_numpy()))[:_DAYS_FOR_THE_UNIT]
    squares = float(np.sum(moves.to_numpy()[first] ** 2))
    times = values[first].sum() / squares if squares and len(first) >= 10 else 1
    if 1e3 < times < 1e5 and not re.search(r"vol|sd|std|sigma", str(settings.realised).lower()):
        if kind != "percent":
            notices.append(f"{settings.realised!r} was read as a variance of returns in percent.")
        return values / 1e4
    if not 0.05 < times < 10:
        raise DlriskError(
            f"{settings.realised!r} is {times:.3g} times the squared returns, so it is no daily "
            "variance. Square a volatility, and divide a yearly variance by 252."
        )
    return values

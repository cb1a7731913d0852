"""Money, fractions and trading time."""

from typing import Any

from pydantic import AfterValidator

from dlrisk.core.market import spacing


def money_format(typical: float) -> str:
    """Whole units for large amounts, and decimals for a book counted in hundreds or millions."""
    return "z,.0f" if typical >= 1000 else "z,.2f" if typical >= 1 else "z.4g"


def money(amount: float) -> str:
    """One amount, for a sentence."""
    return format(amount, money_format(abs(amount)))


# Rates and shares are fractions. One that was written as a percentage is refused as such.


def not_percent(largest: float = 1) -> Any:
    """A check to put before a field's bounds. It explains a value above `largest`."""

    def check(value: float) -> float:
        if largest < abs(value) <= 100 * largest:
            raise ValueError(f"Write a fraction: {value / 100:g} for {value:g}%")
        return value

    return AfterValidator(check)


# By `Market.frequency`. Intraday data has no entry: its year depends on the opening hours.
PERIODS_A_YEAR = {"day": 250, "week": 52, "fortnight": 26, "month": 12, "quarter": 4, "year": 1}
TRADING_DAYS = {"day": 1, "week": 5, "fortnight": 10, "month": 21, "quarter": 63, "year": 250}


def adjective(frequency: str) -> str:
    """Daily, weekly and so on."""
    return spacing(frequency).strip() or "daily"


def noun(frequency: str) -> str:
    """What a horizon counts."""
    return "period" if frequency == "intraday" else frequency

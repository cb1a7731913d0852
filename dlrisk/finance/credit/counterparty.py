"""The exposure to one counterparty over the life of its trades, and the reserves for it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from dlrisk.core.arrays import FloatArray
from dlrisk.finance.credit.inputs import Trade

# Exposure to a counterparty, and the losses that follow (Miljanić 2010, chapter 5).


def gross_exposure(values: ArrayLike) -> float:
    """Σ max(V_i, 0): what is lost if each trade is settled by itself."""
    return float(np.maximum(values, 0).sum())


def net_exposure(values: ArrayLike, collateral: float = 0.0, var: float = 0.0) -> float:
    """max(Σ V_i - collateral + VaR, 0), where VaR is how far the value may rise until close-out."""
    return max(float(np.sum(values)) - collateral + var, 0.0)


def expected_exposure(mean: ArrayLike, deviation: ArrayLike) -> FloatArray:
    """EE = E[max(x, 0)] = m Φ(m/s) + s φ(m/s), for a normal replacement value x."""
    mean, deviation = np.asarray(mean, dtype=float), np.asarray(deviation, dtype=float)
    score = mean / np.where(deviation > 0, deviation, 1)
    uncertain = mean * ndtr(score) + deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    return np.where(deviation > 0, uncertain, np.maximum(mean, 0))


def credit_at_risk(mean: ArrayLike, deviation: ArrayLike, level: float) -> FloatArray:
    """CaR = max(m + z s, 0), the quantile of the exposure to a normal replacement value."""
    return np.maximum(np.asarray(mean) + ndtri(level) * np.asarray(deviation), 0.0)


def discounted_loss(
    exposure: FloatArray, probabilities: FloatArray, recovery: float, rate: float
) -> float:
    """Σ exposure_t p_t (1 - f) / (1 + rate)^t over the years t = 1, 2, ...

    EE gives the expected loss. CaR gives Miljanić's unexpected loss, which is no loss quantile.
    """
    years = np.arange(1, len(exposure) + 1)
    return float((exposure * probabilities * (1 - recovery) / (1 + rate) ** years).sum())


_TRADING_DAYS = 250


def netting_sets(trades: Sequence[Trade]) -> list[list[Trade]]:
    """The netted trades together, and each other one by itself."""
    netted = [trade for trade in trades if trade.netted]
    return [group for group in [netted, *([t] for t in trades if not t.netted)] if group]


def current_exposure(trades: Sequence[Trade], level: float, close_out: int) -> dict[str, float]:
    """Today's exposure: gross, netted, less collateral, and its peak in the close-out days."""
    netted = secured = 0.0
    for group in netting_sets(trades):
        values = [trade.value for trade in group]
        netted += net_exposure(values)
        secured += net_exposure(values, sum(trade.collateral for trade in group))
    end = close_out / _TRADING_DAYS
    dates = np.array([*(trade.maturity for trade in trades if trade.maturity < end), end])
    return {
        "gross": gross_exposure([trade.value for trade in trades]),
        "netted": netted,
        "after_collateral": secured,
        "at_close_out": float(_exposures(trades, dates, level)[1].max()),
    }


def exposure_profile(trades: Sequence[Trade], level: float) -> dict[str, FloatArray]:
    """EE and CaR at each maturity, and at each year's end before the last of them.

    Between two such dates the same trades are alive and both figures grow, so no peak is missed.
    """
    maturities = [trade.maturity for trade in trades]
    years = np.union1d(maturities, np.arange(1, math.ceil(max(maturities))))
    expected, at_risk = _exposures(trades, years, level)
    return {"years": years, "expected_exposure": expected, "credit_at_risk": at_risk}


def reserves(
    profile: Mapping[str, FloatArray], probabilities: FloatArray, recovery: float, rate: float
) -> dict[str, float]:
    """The peak exposure, the present values of EL and UL, and the equity reserve UL - EL.

    Default probabilities are by year, and a default meets that year's highest exposure.
    """
    _, firsts = np.unique(np.ceil(profile["years"]), return_index=True)
    expected_loss, unexpected_loss = (
        discounted_loss(
            np.maximum.reduceat(profile[name], firsts), probabilities[: len(firsts)], recovery, rate
        )
        for name in ("expected_exposure", "credit_at_risk")
    )
    return {
        "peak_exposure": float(profile["credit_at_risk"].max()),
        "expected_loss": expected_loss,
        "unexpected_loss": unexpected_loss,
        "equity_reserve": unexpected_loss - expected_loss,
    }


def _exposures(
    trades: Sequence[Trade], years: FloatArray, level: float
) -> tuple[FloatArray, FloatArray]:
    """EE and CaR at each date, netted among the trades that are alive on it.

    A value is a normal random walk without drift. Netted trades share one walk, so their signed
    volatilities add up. Collateral stays as it is today.
    """
    expected, at_risk = np.zeros((2, len(years)))
    for group in netting_sets(trades):
        longest_first = sorted(group, key=lambda trade: -trade.maturity)
        alive = np.searchsorted([-trade.maturity for trade in longest_first], -years, "right")
        sums = np.cumsum([(0, 0), *((t.value, t.volatility) for t in longest_first)], axis=0)
        mean = sums[alive, 0] - sum(trade.collateral for trade in group)
        deviation = abs(sums[alive, 1]) * np.sqrt(years)
        expected += expected_exposure(mean, deviation)
        at_risk += credit_at_risk(mean, deviation, level)
    return expected, at_risk

"""E-backtests (Wang, Wang and Ziegel 2025), which may be looked at every day.

A sceptic starts with a stake of 1, and bets each day that the forecast is too low. If the forecasts
are right, the stake ever reaches 1 / a with a probability of at most a, however long one watches.
"""

import numpy as np

from dlrisk.backtests.base import BacktestResult
from dlrisk.core.arrays import BoolArray, FloatArray
from dlrisk.core.levels import tail_probability

_LARGEST_BET = 0.5
_LARGEST_LOG = 700.0  # beyond it, a float overflows


def e_backtest_var(hits: BoolArray, level: float) -> BacktestResult:
    """The highest stake from betting on 1{L > VaR} / p. Its inverse is the p-value."""
    return _outcome(var_evidence(hits, level))


def e_backtest_es(
    returns: FloatArray, var: FloatArray, es: FloatArray, level: float
) -> BacktestResult:
    """The highest stake from betting on max(L - VaR, 0) / (p (ES - VaR)). It takes VaR as right."""
    return _outcome(es_evidence(returns, var, es, level))


def var_evidence(hits: BoolArray, level: float) -> FloatArray:
    """The logarithm of the stake against VaR after each day."""
    return _log_stakes(hits / tail_probability(level))


def es_evidence(returns: FloatArray, var: FloatArray, es: FloatArray, level: float) -> FloatArray:
    """The logarithm of the stake against ES. There is no bet on a day when ES is not above VaR."""
    promised = tail_probability(level) * (es - var)
    usable = es - var > 1e-9 * np.abs(var)
    excess = np.maximum(-returns - var, 0)
    return _log_stakes(np.divide(excess, promised, out=np.ones(len(es)), where=usable))


def _log_stakes(payoffs: FloatArray) -> FloatArray:
    """The running sum of ln(1 + b (e - 1)) for payoffs e whose mean should be at most 1.

    The bet b is sum(e - 1) / sum((e - 1)^2) over earlier days, kept between 0 and 1/2: the authors'
    GREE rule, in its Taylor approximation.
    """
    gains = payoffs - 1
    bets = np.zeros(len(gains))
    bets[1:] = gains[:-1].cumsum() / np.maximum((gains[:-1] ** 2).cumsum(), 1e-300)
    return np.log1p(np.clip(bets, 0, _LARGEST_BET) * gains).cumsum()


def _outcome(log_stakes: FloatArray) -> BacktestResult:
    highest, last = np.exp(np.minimum([log_stakes.max(), log_stakes[-1]], _LARGEST_LOG))
    return BacktestResult(float(highest), float(1 / highest), f"The last e-value is {last:.3g}.")

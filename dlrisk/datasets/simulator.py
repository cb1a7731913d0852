"""Simulated daily markets: stochastic volatility with jumps, and the unusual series made from it.

Each series draws its own parameters. Their ranges were matched to the stylised facts (Cont, 2001)
of real series before 2004, which scripts/check_simulator.py prints beside the simulated ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

from dlrisk.core.arrays import FloatArray
from dlrisk.core.errors import DlriskError, unknown
from dlrisk.core.market import Market

Range = tuple[float, float]

_FIRST_DAY = np.datetime64("2001-01-01")  # a Monday
_BURN_IN = 280  # days; whole weeks of five days and of seven
_INTRADAY_STEPS = 6
_HALF_LIVES = ((80, 700), (8, 45), (1, 5))  # of the three factors of log volatility, in days
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Process:
    """The ranges from which a series draws the parameters of its stochastic volatility model."""

    volatility: Range  # the median daily deviation
    factors: tuple[Range, Range, Range]  # the deviations of the slow, middle and quick factors
    leverage: Range  # the correlation of a fall with the shocks to volatility
    daily_scale: Range  # the deviation of a further log scale that lasts one day
    skew: Range  # the mean of a day's shock falls by this much as that scale rises by one deviation
    jump_rate: Range
    jump_mean: Range  # in deviations
    sharpe_ratio: Range  # a day's
    autocorrelation: Range
    overnight: Range  # the share of the variance that comes between close and open
    earnings: float = 0.0  # the probability that it jumps every quarter
    has_volume: float = 1.0  # the probability of that
    weekend: Range | None = None  # the deviation over a weekday's, if it trades on all seven days


INDEX = Process(
    volatility=(0.006, 0.016),
    factors=((0.18, 0.38), (0.17, 0.32), (0.06, 0.19)),
    leverage=(0.1, 0.9),
    daily_scale=(0.1, 0.26),
    skew=(0.0, 0.16),
    jump_rate=(0.001, 0.01),
    jump_mean=(-2.0, 0.0),
    sharpe_ratio=(-0.01, 0.07),
    autocorrelation=(-0.05, 0.17),
    overnight=(0.0, 0.35),
    has_volume=0.7,
)
STOCK = Process(
    volatility=(0.011, 0.027),
    factors=((0.15, 0.33), (0.08, 0.21), (0.1, 0.22)),
    leverage=(0.0, 0.5),
    daily_scale=(0.14, 0.3),
    skew=(-0.08, 0.06),
    jump_rate=(0.002, 0.012),
    jump_mean=(-1.0, 0.5),
    sharpe_ratio=(0.0, 0.06),
    autocorrelation=(-0.07, 0.07),
    overnight=(0.08, 0.35),
    earnings=0.8,
)
CURRENCY = Process(
    volatility=(0.004, 0.008),
    factors=((0.1, 0.28), (0.08, 0.22), (0.03, 0.14)),
    leverage=(-0.35, 0.35),
    daily_scale=(0.14, 0.3),
    skew=(-0.08, 0.08),
    jump_rate=(0.001, 0.01),
    jump_mean=(-1.0, 1.0),
    sharpe_ratio=(-0.02, 0.02),
    autocorrelation=(-0.06, 0.05),
    overnight=(0.0, 0.04),
    has_volume=0.0,
)
COMMODITY = replace(
    CURRENCY,
    volatility=(0.007, 0.02),
    factors=((0.12, 0.3), (0.1, 0.24), (0.04, 0.16)),
    jump_rate=(0.002, 0.015),
    autocorrelation=(-0.05, 0.08),
    overnight=(0.02, 0.35),
    has_volume=0.7,
)
CRYPTO = replace(
    CURRENCY,
    volatility=(0.02, 0.045),
    factors=((0.2, 0.4), (0.2, 0.4), (0.2, 0.35)),
    daily_scale=(0.25, 0.45),
    jump_rate=(0.004, 0.02),
    has_volume=1.0,
    weekend=(0.5, 1.0),
)


def simulate(
    count: int, days: int = 3000, seed: int = 0, kinds: Sequence[str] | None = None
) -> dict[str, Market]:
    """Simulate independent daily markets, each with parameters of its own.

    Args:
        count: The number of series. A larger count adds series, and keeps the earlier ones.
        days: The number of log returns in each. Their dates begin in 2001.
        seed: The same seed gives the same markets.
        kinds: Some of index, stock, currency, commodity, crypto, garch, option, carry, thin, peg,
            bad-ticks and quiet-weekends. By default it mixes all, and two in three are ordinary.

    Returns:
        Markets by names such as "stock/sim0002". Those that trade have open, high and low, and
        most have volume.

    Examples:
        >>> markets = dlrisk.simulate(3, days=1000, seed=1)
        >>> dlrisk.run(markets, models=["hs", "ewma-t"], network="none")
    """
    for name, value, least in (("count", count, 1), ("days", days, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise DlriskError(f"simulate takes a whole {name} of {least} or more, not {value!r}.")
    chosen = [kinds] if isinstance(kinds, str) else list(KINDS if kinds is None else kinds)
    for kind in chosen or [""]:
        if kind not in KINDS:
            raise unknown("kind of market", kind, KINDS, f"There are {', '.join(KINDS)}.")
    shares = np.cumsum([KINDS[kind][0] for kind in chosen])
    markets = {}
    for number in range(count):
        # A low-discrepancy sequence keeps the mix close to its shares at every count.
        kind = chosen[np.searchsorted(shares, number * _GOLDEN_RATIO % 1 * shares[-1])]
        name, rng = f"{kind}/sim{number:04d}", np.random.default_rng([seed, number])
        market = KINDS[kind][1](rng, int(days))
        markets[name] = replace(market, returns=market.returns.rename(name))
    return markets


def stochastic_volatility(
    process: Process, rng: Generator, days: int, regime: FloatArray | None = None
) -> Market:
    """r = exp(h) (drift + shock + jump), where h is the sum of three AR(1) factors.

    The factors' innovations correlate with the day before's shock and with its size. `regime`
    multiplies each day's volatility.
    """
    total, week = days + _BURN_IN, 7 if process.weekend else 5
    overnight = rng.uniform(*process.overnight)
    variances = np.r_[overnight, np.full(_INTRADAY_STEPS, (1 - overnight) / _INTRADAY_STEPS)]
    surprise = rng.standard_normal(total)
    log_scale = rng.uniform(*process.daily_scale) * surprise
    deviations = np.exp(log_scale + _weekday_effects(process, rng, week)[np.arange(total) % week])
    deviations = np.sqrt(variances)[:, None] * deviations
    steps = deviations * rng.standard_normal(deviations.shape)
    steps -= variances[:, None] * rng.uniform(*process.skew) * surprise

    jumps, earnings = _jumps(process, rng, total), _earnings(process, rng, total)
    at_night = rng.random(total) < 1.5 * overnight
    steps[np.where(at_night, 0, rng.integers(1, len(steps), total)), np.arange(total)] += jumps
    slow, middle, quick = _factors(process, rng, steps.sum(0), surprise)
    quick += 0.06 * lfilter([0, 1], [1, -0.5], np.abs(earnings).clip(max=6))
    steps[0] += 0.85 * earnings
    steps[1] += 0.15 * earnings

    level = _log_uniform(rng, process.volatility) * np.exp(slow)
    volatility = level * np.exp(middle + quick)
    if regime is not None:
        level, volatility = (np.r_[np.ones(_BURN_IN), regime] * v for v in (level, volatility))
    steps, deviations = volatility * steps, volatility * deviations
    persistence = rng.uniform(*process.autocorrelation) + 0.04 * _ar1(rng, total, 400)
    mean = rng.uniform(*process.sharpe_ratio) * level + persistence * np.r_[0, steps.sum(0)[:-1]]
    path = (steps + variances[:, None] * mean).cumsum(0)

    # Few trades narrow the range, and the bid-ask bounce widens it.
    parts = _bars(rng, path, rng.uniform(0.6, 1.2) * deviations)
    if rng.random() < process.has_volume:
        news = np.log1p(np.abs(jumps) + np.abs(earnings) + 0.5 * np.abs(path[-1]) / volatility)
        activity = rng.uniform(0.15, 0.9) * (0.5 * middle + quick + log_scale + 0.7 * news)
        noise = 0.3 * _ar1(rng, total, 200) + 0.12 * _ar1(rng, total, 3)
        noise += rng.uniform(0.1, 0.35) * rng.standard_normal(total)
        parts["volume"] = np.round(1e6 * np.exp(activity + noise))
    return _market(path[-1, _BURN_IN:], week, **{k: v[_BURN_IN:] for k, v in parts.items()})


def _factors(
    process: Process, rng: Generator, shocks: FloatArray, surprise: FloatArray
) -> list[FloatArray]:
    """Each day's factors of log volatility, from the shocks of the days before."""
    shocks, leverage = shocks.clip(-5, 5), rng.uniform(*process.leverage)
    size = _standardised(_standardised(np.abs(shocks)) + 0.5 * surprise)
    factors = []
    for half_lives, deviations, share in zip(
        _HALF_LIVES, process.factors, (0.5, 1, 1), strict=True
    ):
        on_sign = share * leverage
        on_size = rng.uniform(0.3, 0.8) * np.sqrt(1 - on_sign**2)
        own = np.sqrt(1 - on_sign**2 - on_size**2) * rng.standard_normal(len(shocks))
        innovations = own - on_sign * _standardised(shocks) + on_size * size
        factor = _ar1(rng, len(shocks), _log_uniform(rng, half_lives), innovations)
        factors.append(rng.uniform(*deviations) * factor)
    return factors


def _weekday_effects(process: Process, rng: Generator, week: int) -> FloatArray:
    effects = rng.normal(0, 0.05, week)
    if process.weekend:
        effects[5:] += np.log(_log_uniform(rng, process.weekend))
    return effects


def _jumps(process: Process, rng: Generator, days: int) -> FloatArray:
    """In deviations of an ordinary day."""
    sizes = rng.uniform(*process.jump_mean) + rng.uniform(1.5, 3) * rng.standard_t(6, days)
    return sizes * (rng.random(days) < rng.uniform(*process.jump_rate))


def _earnings(process: Process, rng: Generator, days: int) -> FloatArray:
    """A jump every 13 weeks, some of which come a day or a week off."""
    jumps = np.zeros(days)
    if rng.random() < process.earnings:
        due = np.arange(rng.integers(65), days, 65.22)
        due = due[0] + 5 * np.round((due - due[0]) / 5)
        moved = rng.random(len(due)) < rng.uniform(0.1, 0.7)
        dates = (due + moved * rng.choice([-5, -2, -1, 1, 2, 5], len(due))).astype(int) % days
        jumps[dates] = rng.uniform(0.7, 3.8) * rng.standard_t(8, len(due))
    return jumps


def _bars(rng: Generator, path: FloatArray, deviations: FloatArray) -> dict[str, FloatArray]:
    """Open, high and low over the close, from the exact extremes of Brownian bridges.

    From a to b with deviation s, the maximum is (a + b + sqrt((b - a)^2 - 2 s^2 ln U)) / 2.
    """
    before, after = path[:-1], path[1:]
    draws = rng.standard_exponential((2, *after.shape))
    up, down = np.sqrt((after - before) ** 2 + 2 * deviations[1:] ** 2 * draws)
    high, low = (before + after + up).max(0) / 2, (before + after - down).min(0) / 2
    logs = {"open": path[0], "high": high, "low": low}
    return {name: np.exp(values - path[-1]) for name, values in logs.items()}


def _garch(rng: Generator, days: int, iid: float = 1 / 3) -> Market:
    """GJR-GARCH(1,1) with normal or t errors, or with probability `iid` those errors alone."""
    total, nu = days + _BURN_IN, _log_uniform(rng, (3, 15))
    shocks = rng.standard_t(nu, total) * np.sqrt(1 - 2 / nu)
    shocks = rng.standard_normal(total) if rng.random() < 0.4 else shocks
    if rng.random() > iid:
        alpha, persistence = rng.uniform(0.03, 0.13), 1 - _log_uniform(rng, (0.005, 0.06))
        asymmetry = rng.random() * rng.integers(2)
        growth = persistence - alpha + alpha * (1 - asymmetry * np.sign(shocks)) * shocks**2
        variances = [1.0]
        for factor in growth[:-1].tolist():
            variances.append(1 - persistence + factor * variances[-1])
        shocks *= np.sqrt(variances)
    return _market(_log_uniform(rng, (0.004, 0.02)) * shocks[_BURN_IN:])


def _option(rng: Generator, days: int) -> Market:
    """The P&L of selling a one-day put, strangle or variance swap each day, or of buying it."""
    moves = _underlying(rng, days).returns.to_numpy()
    deviation = moves.std() or 0.01
    strike = rng.uniform(0.5, 2.4) * deviation
    payoffs = (-moves - strike, -moves - strike, np.abs(moves) - strike, moves**2 / deviation / 4)
    payoff = np.maximum(payoffs[rng.integers(len(payoffs))], 0)
    premium = rng.uniform(0.8, 1.5) * payoff.mean() + 0.002 * deviation
    unhedged = rng.integers(2) * _log_uniform(rng, (0.01, 0.3)) * moves
    return _market(rng.choice([1, 1, 1, -1]) * (premium - payoff + unhedged))


def _carry(rng: Generator, days: int) -> Market:
    """A steady income with little noise, and rare large losses that take most of it back."""
    noise = _underlying(rng, days).returns.to_numpy() * rng.uniform(0.05, 0.3)
    rate, size = _log_uniform(rng, (0.006, 0.06)), _log_uniform(rng, (4, 40)) * np.abs(noise).mean()
    shape = _log_uniform(rng, (1, 40))
    losses = size * rng.gamma(shape, 1 / shape, days) * (rng.random(days) < rate)
    return _market(rng.uniform(0.7, 1.8) * rate * size + noise - losses)


def _thin(rng: Generator, days: int) -> Market:
    """A price that stands still on days without a trade. In some, it then catches up."""
    returns = _underlying(rng, days).returns.to_numpy()
    log_odds = rng.uniform(-2.4, 1.2) + (rng.random() < 0.3) * 0.7 * _ar1(rng, days, 100)
    traded = rng.logistic(size=days) < log_odds
    moves = returns * traded
    if rng.random() < 0.4:
        moves[traded] = np.diff(returns.cumsum()[traded], prepend=0)
    return _market(moves)


def _peg(rng: Generator, days: int) -> Market:
    """A currency that is managed for years at a time, and jumps when it is let go."""
    pegged = (rng.integers(2) + (rng.random(days) < 1 / 800).cumsum()) % 2 == 0
    freed = np.r_[False, pegged[:-1] & ~pegged[1:]]
    turmoil = lfilter([1], [1, -(0.5 ** (1 / rng.uniform(3, 30)))], freed * rng.uniform(1, 4))
    regime = np.where(pegged, _log_uniform(rng, (0.04, 0.4)), 1 + turmoil + 6 * freed)
    process = replace(CURRENCY, daily_scale=(0.25, 0.6), autocorrelation=(-0.3, 0.25))
    return stochastic_volatility(process, rng, days, regime)


def _bad_ticks(rng: Generator, days: int) -> Market:
    """An ordinary market with a few wrong closes, or splits that were not adjusted for."""
    market = KINDS[rng.choice(["index", "stock", "garch"])][1](rng, days)
    errors, splits = np.zeros((2, days))
    for day in rng.integers(days, size=1 + rng.poisson(days / 3000)):
        if rng.random() < 0.8:
            errors[day] = rng.choice([-1, 1]) * _log_uniform(rng, (0.1, 5))
        else:
            splits[day] = -np.log(rng.choice([1.5, 2, 3, 10]))
    bars = {n: getattr(market, n) / np.exp(errors) for n in market.parts if n != "volume"}
    return replace(market, returns=market.returns + np.diff(errors, prepend=0) + splits, **bars)


def _underlying(rng: Generator, days: int) -> Market:
    """Half have a constant variance, as for a position that is sized by the current volatility."""
    if rng.random() < 0.65:
        return _garch(rng, days, iid=0.8)
    return stochastic_volatility((INDEX, STOCK, CURRENCY)[rng.integers(3)], rng, days)


def _market(returns: FloatArray, week: int = 5, **parts: FloatArray) -> Market:
    weeks, weekdays = np.divmod(np.arange(len(returns)), week)
    dates = pd.DatetimeIndex((_FIRST_DAY + 7 * weeks + weekdays).astype("M8[us]"), name="date")
    columns = {name: pd.Series(values, dates) for name, values in parts.items()}
    return Market(pd.Series(returns, dates), **columns)


def _ar1(
    rng: Generator, days: int, half_life: float, innovations: FloatArray | None = None
) -> FloatArray:
    """A stationary AR(1) of unit variance. An innovation first shows on the day after its own."""
    phi = 0.5 ** (1 / half_life)
    innovations = rng.standard_normal(days) if innovations is None else innovations
    inputs = np.r_[rng.standard_normal(), np.sqrt(1 - phi**2) * innovations[:-1]]
    return lfilter([1], [1, -phi], inputs)


def _standardised(values: FloatArray) -> FloatArray:
    return (values - values.mean()) / values.std()


def _log_uniform(rng: Generator, bounds: Range) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))


# Each kind's share of the series, and what makes one.
KINDS: dict[str, tuple[float, Callable[[Generator, int], Market]]] = {
    "index": (0.3, partial(stochastic_volatility, INDEX)),
    "stock": (0.2, partial(stochastic_volatility, STOCK)),
    "currency": (0.06, partial(stochastic_volatility, CURRENCY)),
    "commodity": (0.03, partial(stochastic_volatility, COMMODITY)),
    "crypto": (0.025, partial(stochastic_volatility, CRYPTO)),
    "garch": (0.055, _garch),
    "option": (0.1, _option),
    "carry": (0.09, _carry),
    "thin": (0.08, _thin),
    "peg": (0.02, _peg),
    "bad-ticks": (0.03, _bad_ticks),
    "quiet-weekends": (
        0.01,
        partial(stochastic_volatility, replace(CURRENCY, weekend=(0.05, 0.5))),
    ),
}

"""What backtests share: their input, their result, and p-values simulated under the null.

Only hit days are stored: a simulated sample is a row of a sparse matrix with a column per day.
The draws depend on the seed, the number of days and the level alone, so models share them.
"""

from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from math import nan
from typing import NamedTuple, Self
from zlib import crc32

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc

from dlrisk.core.arrays import BoolArray, FloatArray, IntArray
from dlrisk.core.forecast import Distribution
from dlrisk.core.levels import tail_probability


class BacktestResult(NamedTuple):
    """A statistic and its p-value. A score has no p-value. `note` says why a value is NaN."""

    statistic: float
    p_value: float = nan
    note: str = ""


def undefined(reason: str) -> BacktestResult:
    """The outcome of a test that cannot be computed on this sample."""
    return BacktestResult(nan, nan, reason)


def too_few(count: float, needed: int) -> BacktestResult:
    """The outcome of a test that needs more days in the tail."""
    return undefined(f"Too few tail observations: {count:g}, and the test needs {needed}.")


def too_short(days: int, needed: int) -> BacktestResult:
    """The outcome of a test that needs more days."""
    return undefined(f"Too few days: {days}, and the test needs {needed}.")


def chi_square(statistic: float, degrees: float, note: str = "") -> BacktestResult:
    """A statistic with its upper-tail chi-square p-value."""
    return BacktestResult(float(statistic), float(chdtrc(degrees, statistic)), note)


TAIL_STEPS = (np.arange(1024) + 0.5) / 1024  # evenly spaced shares of the tail probability
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Sample:
    """Arrays in date order. A test receives the attributes that its parameters name."""

    model: str
    level: float
    dates: IntArray  # numbers that order the days and match them between models
    returns: FloatArray
    var: FloatArray
    es: FloatArray | None = None
    pit: FloatArray | None = None
    sigma: FloatArray | None = None
    crps: FloatArray | None = None
    log_score: FloatArray | None = None
    qlike: FloatArray | None = None
    fallback: BoolArray | None = None
    distribution: Distribution | None = None
    positions: IntArray | None = None  # of each day in the series that `distribution` knows
    horizon: int = 1
    seed: int | None = None  # of the training, where a table has several of one model
    whole: "Sample | None" = None  # the sample that this is one offset of

    @cached_property
    def hits(self) -> BoolArray:
        """Whether each day's loss was above VaR."""
        return -self.returns > self.var

    @cached_property
    def tail_shape(self) -> FloatArray | None:
        """The forecast law of (L - VaR) / (ES - VaR) on a hit, as equally likely values.

        Evenly spaced probabilities are paired with days from all over the sample, which costs far
        fewer quantiles than a draw for each simulated hit would.
        """
        if self.whole is not None:
            return self.whole.tail_shape
        if self.distribution is None or self.positions is None or self.es is None:
            return None
        (usable,) = np.nonzero(self.es - self.var > 1e-9 * np.abs(self.var))
        if not len(usable):
            return None
        scattered = np.arange(len(TAIL_STEPS)) * _GOLDEN_RATIO % 1
        rows = usable[(scattered * len(usable)).astype(int)]
        probabilities = tail_probability(self.level) * TAIL_STEPS
        losses = -self.distribution.quantile(self.positions[rows], probabilities)
        shape = np.maximum(losses - self.var[rows], 0) / (self.es - self.var)[rows]
        return shape / shape.mean() if 0 < shape.mean() < np.inf else None

    def take(self, rows: BoolArray | slice) -> Self:
        """Some of the days."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        cut = {name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)}
        return replace(self, **cut)  # type: ignore[arg-type]

    @cached_property
    def offsets(self) -> list[Self]:
        """Every h-th day, from each of the first h. Within one, no two returns share a day."""
        return [
            replace(self.take(slice(first, None, self.horizon)), horizon=1, whole=self)
            for first in range(min(self.horizon, len(self.dates)))
        ]

    @cached_property
    def outcomes(self) -> dict[object, BacktestResult]:
        """The tests that were made of it, so that none is made twice."""
        return {}


MOST_HITS = 5_000_000  # in all the draws of one test: about 1 GB of memory at its peak
_FEWEST_DRAWS = 99

shared = lru_cache(maxsize=6)


@dataclass(frozen=True)
class Simulation:
    """The seed and the number of draws of a simulated p-value."""

    seed: int = 0
    draws: int = 1999
    # Enters the tie-break alone, so that a panel's series do not all break their ties one way.
    sample_key: int = field(default=0, compare=False)

    def rng(self, purpose: str) -> np.random.Generator:
        """A fresh generator. Each purpose has a stream of its own."""
        return np.random.default_rng([self.seed, crc32(purpose.encode())])

    def for_sample(self, returns: FloatArray, level: float) -> "Simulation":
        """The same with a tie-break of the sample's own, and fewer draws if it is very long."""
        affordable = max(int(MOST_HITS / (len(returns) * tail_probability(level))), _FEWEST_DRAWS)
        return Simulation(self.seed, min(self.draws, affordable), crc32((returns > 0).tobytes()))

    def p_value(self, observed: float, null: FloatArray) -> float:
        """(1 + #{null > observed}) / (1 + draws), with ties broken at random (Dufour 2006)."""
        rounding = 1e-9 * abs(observed) + 1e-12
        beyond = np.count_nonzero(null > observed + rounding)
        if ties := np.count_nonzero(null >= observed - rounding) - beyond:
            place_among_equals = self.rng(f"ties {self.sample_key}").random()
            beyond += int(place_among_equals * (ties + 1))
        return (1 + int(beyond)) / (1 + len(null))

    def outcome(
        self, observed: float, null: FloatArray, degrees: int, note: str = ""
    ) -> BacktestResult:
        """The simulated p-value of a chi-square statistic, with the asymptotic one in the note."""
        asymptotic = chi_square(observed, degrees).p_value
        note = f"Simulated p-value; the asymptotic one is {asymptotic:.4g}. {note}".strip()
        return BacktestResult(float(observed), self.p_value(observed, null), note)


@shared
def null_hits(days: int, level: float, simulation: Simulation) -> csr_array:
    """Independent hits at the promised rate: ones in a matrix of draws by days."""
    p, length = tail_probability(level), simulation.draws * days
    enough = int(length * p + 10 * np.sqrt(length * p)) + 50
    places = simulation.rng("hits").geometric(p, enough).cumsum() - 1
    starts = np.searchsorted(places, days * np.arange(simulation.draws + 1))
    columns = (places[: starts[-1]] % days).astype(np.int32)
    starts = starts.astype(np.int32)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(simulation.draws, days))


def as_row(values: FloatArray | BoolArray) -> csr_array:
    """An observed sample in the form of the simulated ones, so that one formula serves both."""
    (columns,) = np.nonzero(values)
    entries = values[columns].astype(float)
    return csr_array((entries, columns, np.array([0, len(columns)])), shape=(1, len(values)))


def with_values(hits: csr_array, values: FloatArray) -> csr_array:
    """The same hit days, each holding a value."""
    copied = copy(hits)  # the constructor would check every index again
    copied.data = values
    return copied


class Pairs(NamedTuple):
    """Two hits of one row that are `gap` days apart. With a gap of 0 they are one hit, twice."""

    row: IntArray
    later_day: IntArray
    gap: IntArray
    product: FloatArray  # of their values


def close_pairs(samples: csr_array, lags: int) -> Pairs:
    """All pairs within `lags` days: the only terms of a sum of lagged products that are not 0."""
    rows = np.repeat(np.arange(samples.shape[0]), np.diff(samples.indptr))
    places = np.append(rows * (samples.shape[1] + lags) + samples.indices, np.iinfo(np.int64).max)
    firsts = [np.arange(len(rows)), np.flatnonzero(np.diff(places) <= lags)]
    for step in range(2, lags + 1):
        firsts.append(firsts[-1][places[firsts[-1] + step] - places[firsts[-1]] <= lags])
    first = np.concatenate(firsts)
    second = np.concatenate([entries + step for step, entries in enumerate(firsts)])
    gap, product = places[second] - places[first], samples.data[first] * samples.data[second]
    return Pairs(rows[first], samples.indices[second], gap, product)

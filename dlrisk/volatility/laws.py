"""The laws of the standardised shocks, all of mean 0 and variance 1.

`shape[..., 0]` is nu and `shape[..., 1]` is the skew lambda; they broadcast against the other
argument, and a law ignores those that it does not have.

A skewed law stretches the two halves of a symmetric X by 1 - lambda and 1 + lambda, and is then
standardised: z = ((1 + lambda sign X) X - a) / b, with a = 2 lambda E|X| and
b^2 = 1 + 3 lambda^2 - a^2. That is the skewed t of Hansen (1994) and the skewed GED of
Theodossiou (2015).
"""

from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.spec import Law

_GRID_STEPS = np.array([0.2, 0.08])  # of ln(nu - its bound) and of atanh(lambda)


def cdf(law: Law, z: ArrayLike, shape: FloatArray) -> FloatArray:
    """The probability of a shock at or below z."""
    base, skew, shift, spread = _parts(law, shape)
    stretched = spread * np.asarray(z) + shift
    stretch = np.where(stretched < 0, 1 - skew, 1 + skew)
    beyond = stretch * base.tail(np.abs(stretched) / stretch)
    return np.where(stretched < 0, beyond, 1 - beyond)


def log_density(law: Law, z: ArrayLike, shape: FloatArray) -> FloatArray:
    """The logarithm of the density of a shock z."""
    base, skew, shift, spread = _parts(law, shape)
    stretched = spread * np.asarray(z) + shift
    stretch = np.where(stretched < 0, 1 - skew, 1 + skew)
    return np.log(spread) + base.log_density(np.abs(stretched) / stretch)


def quantile(law: Law, p: ArrayLike, shape: FloatArray) -> FloatArray:
    """The shock with probability p at or below it."""
    base, skew, shift, spread = _parts(law, shape)
    stretch, distance = _locate(base, skew, np.asarray(p))
    return (stretch * distance - shift) / spread


def quantile_table(law: Law, p: FloatArray, shape: FloatArray) -> FloatArray:
    """A row of quantiles for each row of `shape`, to four digits and far quicker than `quantile`.

    It is a cubic interpolation among the four nearest points, in nu and in lambda, of a fixed grid.
    """
    if law == "normal":
        return np.tile(special.ndtri(p), (len(shape), 1))
    places = np.column_stack([np.log(shape[:, 0] - _least_nu(law)), np.arctanh(shape[:, 1])])
    below, x = np.divmod(places / _GRID_STEPS, 1)
    weights = (
        np.array(
            [
                -x * (x - 1) * (x - 2),
                3 * (x + 1) * (x - 1) * (x - 2),
                -3 * (x + 1) * x * (x - 2),
                (x + 1) * x * (x - 1),
            ]
        )
        / 6
    )
    cells, cell_of_row = np.unique(below.astype(int), axis=0, return_inverse=True)
    table, key = np.zeros((len(shape), len(p))), p.tobytes()
    for i, j in product(range(4), range(4) if law.startswith("skew") else [1]):
        nodes = np.array([_node(law, key, nu + i - 1, skew + j - 1) for nu, skew in cells.tolist()])
        table += (weights[i, :, 0] * weights[j, :, 1])[:, None] * nodes[cell_of_row.ravel()]
    return table


@lru_cache(maxsize=4096)
def _node(law: Law, probabilities: bytes, nu_step: int, skew_step: int) -> FloatArray:
    log_nu, atanh_skew = _GRID_STEPS * (nu_step, skew_step)
    shape = np.array([_least_nu(law) + np.exp(log_nu), np.tanh(atanh_skew)])
    return quantile(law, np.frombuffer(probabilities), shape)


def _least_nu(law: Law) -> float:
    return 0.0 if law.endswith("ged") else 2.0


def tail_mean(law: Law, p: ArrayLike, shape: FloatArray) -> FloatArray:
    """E[z | z <= quantile(p)], in closed form."""
    base, skew, shift, spread = _parts(law, shape)
    p = np.asarray(p)
    stretch, distance = _locate(base, skew, p)
    beyond = stretch**2 * base.tail_moment(distance)
    below = np.where(stretch < 0, -beyond, shift - beyond)
    return (below / p - shift) / spread


class _Normal:
    """Like the other symmetric laws it gives, for x >= 0, P(X > x), its inverse and E[X; X > x]."""

    def tail(self, x: FloatArray) -> FloatArray:
        return special.ndtr(-x)

    def log_density(self, x: FloatArray) -> FloatArray:
        return -(x**2 + np.log(2 * np.pi)) / 2

    def inverse_tail(self, p: FloatArray) -> FloatArray:
        return -special.ndtri(p)

    def tail_moment(self, x: FloatArray) -> FloatArray:
        return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)


class _Student:
    def __init__(self, nu: FloatArray) -> None:
        self.nu = nu
        self.scale = np.sqrt((nu - 2) / nu)

    def tail(self, x: FloatArray) -> FloatArray:
        return special.stdtr(self.nu, -x / self.scale)

    def log_density(self, x: FloatArray) -> FloatArray:
        nu = self.nu
        at_zero = -np.log(nu - 2) / 2 - special.betaln(nu / 2, 0.5)
        return at_zero - (nu + 1) / 2 * np.log1p(x**2 / (nu - 2))

    def inverse_tail(self, p: FloatArray) -> FloatArray:
        return np.abs(special.stdtrit(self.nu, p)) * self.scale

    def tail_moment(self, x: FloatArray) -> FloatArray:
        nu = self.nu
        at_zero = np.sqrt(nu - 2) / ((nu - 1) * special.beta(nu / 2, 0.5))
        return at_zero * (1 + x**2 / (nu - 2)) ** ((1 - nu) / 2)


class _GeneralisedError:
    """|X / scale|^nu has the gamma law of shape 1 / nu (Nelson 1991)."""

    def __init__(self, nu: FloatArray) -> None:
        self.nu = nu
        self.scale = np.sqrt(special.gamma(1 / nu) / special.gamma(3 / nu))

    def tail(self, x: FloatArray) -> FloatArray:
        return special.gammaincc(1 / self.nu, (x / self.scale) ** self.nu) / 2

    def log_density(self, x: FloatArray) -> FloatArray:
        at_zero = np.log(self.nu / (2 * self.scale)) - special.gammaln(1 / self.nu)
        return at_zero - (x / self.scale) ** self.nu

    def inverse_tail(self, p: FloatArray) -> FloatArray:
        return self.scale * special.gammainccinv(1 / self.nu, 2 * p) ** (1 / self.nu)

    def tail_moment(self, x: FloatArray) -> FloatArray:
        nu = self.nu
        at_zero = self.scale * special.gamma(2 / nu) / special.gamma(1 / nu) / 2
        return at_zero * special.gammaincc(2 / nu, (x / self.scale) ** nu)


_Symmetric = _Normal | _Student | _GeneralisedError


def _parts(law: Law, shape: FloatArray) -> tuple[_Symmetric, FloatArray, FloatArray, FloatArray]:
    """The symmetric law, lambda, a and b."""
    nu, skew = np.moveaxis(np.asarray(shape, dtype=float), -1, 0)
    base: _Symmetric = _Normal()
    if law != "normal":
        base = _GeneralisedError(nu) if law.endswith("ged") else _Student(nu)
    if not law.startswith("skew"):
        zero = np.zeros_like(nu)
        return base, zero, zero, zero + 1
    shift = 4 * skew * base.tail_moment(np.zeros(()))
    return base, skew, shift, np.sqrt(1 + 3 * skew**2 - shift**2)


def _locate(base: _Symmetric, skew: FloatArray, p: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The signed stretch of the half that holds the p-quantile, and |X| there."""
    left = p < (1 - skew) / 2
    stretch = np.where(left, skew - 1, skew + 1)
    beyond = np.where(left, p, 1 - p) / np.abs(stretch)
    return stretch, base.inverse_tail(np.minimum(beyond, 0.5))

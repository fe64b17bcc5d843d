"""The power kernel, cut off at the horizon."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from nok.errors import InputError
from nok.geometry.grid import Array
from nok.models.kernels.kernel import SERIES_LIMIT, ratio_series, require_nonnegative, shell_ratio

# The power series serves up to k delta = _PANEL. Beyond it the series cancels, so the defining
# integral is summed over panels of that width: its integrand is positive and nothing cancels.
_PANEL = SERIES_LIMIT
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True, kw_only=True)
class PowerKernel:
    """The kernel |s|^-alpha on |s| <= delta, scaled so that lambda tends to k^2 as delta -> 0.

    lambda = k^2 2F3(1, b/2; 2, (d+2)/2, b/2 + 1; -(k delta)^2/4) with b = d + 2 - alpha > 0.

    Args:
        alpha: The exponent, below d + 2 in d dimensions.
        delta: The horizon. 0 is the local operator, lambda = k^2.

    Example:
        >>> float(PowerKernel(alpha=1, delta=0).symbol(3.0, dim=2))
        9.0
    """

    alpha: float = 0.0
    delta: float = 0.5

    def __post_init__(self) -> None:
        require_nonnegative("alpha", self.alpha)
        require_nonnegative("delta", self.delta)

    def symbol(self, k: ArrayLike, dim: int) -> Array:
        """lambda at the wavenumbers `k` in `dim` dimensions."""
        k = np.abs(np.asarray(k, dtype=float))
        return k**2 * _power_ratio(k * self.delta, self._exponent(dim), dim)

    def slope(self, k: ArrayLike, dim: int) -> Array:
        """d lambda / dk at the wavenumbers `k`."""
        k = np.abs(np.asarray(k, dtype=float))
        z, b = k * self.delta, self._exponent(dim)
        return k * ((2 - b) * _power_ratio(z, b, dim) + b * shell_ratio(z, dim))

    def density(self, r: ArrayLike, dim: int) -> Array:
        """rho at the distances `r`, for delta > 0."""
        r, b = np.asarray(r, dtype=float), self._exponent(dim)
        sphere = 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
        return np.where(r <= self.delta, 2 * dim * b / (sphere * self.delta**b) / r**self.alpha, 0)

    @property
    def fingerprint(self) -> str:
        return f"power(alpha={float(self.alpha)}, delta={float(self.delta)})"

    def _exponent(self, dim: int) -> float:
        if self.alpha >= dim + 2:
            raise InputError(
                f"alpha: {self.alpha:g} is too large; "
                f"the power kernel needs alpha < {dim + 2} in {dim}D."
            )
        return dim + 2 - self.alpha


def _power_ratio(z: Array, b: float, dim: int) -> Array:
    """lambda / k^2 = b z^-b times the integral of s^(b-1) shell_ratio(s) over [0, z]."""
    values, where = np.unique(z, return_inverse=True)
    split = np.searchsorted(values, _PANEL, side="right")
    ratio = np.empty_like(values)
    ratio[:split] = ratio_series(values[:split], b, dim)
    if split < values.size:
        far = values[split:]
        panel = (far / _PANEL).astype(int)
        table = _integral_to_panels(b, dim, 1 << int(panel[-1]).bit_length())
        ratio[split:] = (table[panel - 1] + _integrate(panel * _PANEL, far, b, dim)) / far**b
    return ratio[where].reshape(z.shape)


def _integrate(lower: Array, upper: Array, b: float, dim: int) -> Array:
    half = (upper - lower) / 2
    total = np.zeros_like(half)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        s = lower + half * (node + 1)
        total += weight * s ** (b - 1) * shell_ratio(s, dim)
    return b * half * total


@lru_cache(maxsize=32)
def _integral_to_panels(b: float, dim: int, count: int) -> Array:
    edges = _PANEL * np.arange(1.0, count + 1)
    first = _PANEL**b * ratio_series(edges[:1], b, dim)
    return np.cumsum(np.concatenate([first, _integrate(edges[:-1], edges[1:], b, dim)]))

"""Fourier symbols of the nonlocal operator L_delta, which multiplies exp(ik.x) by lambda(|k|)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j0

from nok.errors import InputError
from nok.geometry.grid import Array

# The power series serves up to k delta = _PANEL. Beyond it the series cancels, so the defining
# integral is summed over panels of that width: its integrand is positive and nothing cancels.
_PANEL = 2.0
_SERIES_TERMS = 14
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True, kw_only=True)
class PowerKernel:
    """The kernel |s|^-alpha on |s| <= delta, scaled so that lambda tends to k^2 as delta -> 0.

    lambda = k^2 2F3(1, b/2; 2, (d+2)/2, b/2 + 1; -(k delta)^2/4) with b = d + 2 - alpha > 0.
    `delta=0` is the local operator, lambda = k^2.
    """

    alpha: float = 0.0
    delta: float = 0.5

    def __post_init__(self) -> None:
        _require_nonnegative("alpha", self.alpha)
        _require_nonnegative("delta", self.delta)

    def symbol(self, k: ArrayLike, dim: int) -> Array:
        """lambda at the wavenumbers `k` in `dim` dimensions."""
        k = np.abs(np.asarray(k, dtype=float))
        return k**2 * _power_ratio(k * self.delta, self._exponent(dim), dim)

    def slope(self, k: ArrayLike, dim: int) -> Array:
        """d lambda / dk at the wavenumbers `k`."""
        k = np.abs(np.asarray(k, dtype=float))
        z, b = k * self.delta, self._exponent(dim)
        shell = np.where(
            z <= _PANEL,
            _series(np.minimum(z, _PANEL), math.inf, dim),
            _shell_ratio(np.maximum(z, _PANEL), dim),
        )
        return k * ((2 - b) * _power_ratio(z, b, dim) + b * shell)

    def _exponent(self, dim: int) -> float:
        if self.alpha >= dim + 2:
            raise InputError(
                f"alpha: {self.alpha:g} is too large; "
                f"the power kernel needs alpha < {dim + 2} in {dim}D."
            )
        return dim + 2 - self.alpha


@dataclass(frozen=True, kw_only=True)
class GaussianKernel:
    """The untruncated Gaussian kernel: lambda = (4/delta^2)(1 - exp(-(k delta)^2/4)) in any d."""

    delta: float = 0.5

    def __post_init__(self) -> None:
        _require_nonnegative("delta", self.delta)

    def symbol(self, k: ArrayLike, dim: int) -> Array:
        """lambda at the wavenumbers `k`."""
        k = np.asarray(k, dtype=float)
        x = np.maximum((k * self.delta / 2) ** 2, np.finfo(float).tiny)
        return k**2 * (-np.expm1(-x) / x)

    def slope(self, k: ArrayLike, dim: int) -> Array:
        """d lambda / dk at the wavenumbers `k`."""
        k = np.abs(np.asarray(k, dtype=float))
        return 2 * k * np.exp(-((k * self.delta / 2) ** 2))


Kernel = PowerKernel | GaussianKernel


def _require_nonnegative(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InputError(f"{name}: {value} is out of range; give a finite number >= 0.")


def _power_ratio(z: Array, b: float, dim: int) -> Array:
    """lambda / k^2 = b z^-b times the integral of s^(b-1) shell_ratio(s) over [0, z]."""
    values, where = np.unique(z, return_inverse=True)
    split = np.searchsorted(values, _PANEL, side="right")
    ratio = np.empty_like(values)
    ratio[:split] = _series(values[:split], b, dim)
    if split < values.size:
        far = values[split:]
        panel = (far / _PANEL).astype(int)
        table = _integral_to_panels(b, dim, 1 << int(panel[-1]).bit_length())
        ratio[split:] = (table[panel - 1] + _integrate(panel * _PANEL, far, b, dim)) / far**b
    return ratio[where].reshape(z.shape)


def _series(z: Array, b: float, dim: int) -> Array:
    """The power series of lambda / k^2; b = inf puts all of the kernel's weight at |s| = delta."""
    term, coefficients = 1.0, []
    for m in range(_SERIES_TERMS):
        coefficients.append(term / (1 + 2 * m / b))
        term /= -4 * (m + 2) * (dim / 2 + m + 1)
    return np.asarray(np.polynomial.polynomial.polyval(z * z, coefficients))


def _shell_ratio(s: Array, dim: int) -> Array:
    """lambda / k^2 for a kernel concentrated on the sphere of radius s / k."""
    mean_wave = np.cos(s) if dim == 1 else j0(s) if dim == 2 else np.sin(s) / s
    return 2 * dim * (1 - mean_wave) / s**2


def _integrate(lower: Array, upper: Array, b: float, dim: int) -> Array:
    half = (upper - lower) / 2
    total = np.zeros_like(half)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        s = lower + half * (node + 1)
        total += weight * s ** (b - 1) * _shell_ratio(s, dim)
    return b * half * total


@lru_cache(maxsize=32)
def _integral_to_panels(b: float, dim: int, count: int) -> Array:
    edges = _PANEL * np.arange(1.0, count + 1)
    first = _PANEL**b * _series(edges[:1], b, dim)
    return np.cumsum(np.concatenate([first, _integrate(edges[:-1], edges[1:], b, dim)]))

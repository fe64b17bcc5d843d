"""The fractional Laplacian."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nok.errors import InputError
from nok.geometry.grid import Array


@dataclass(frozen=True, kw_only=True)
class FractionalKernel:
    """The fractional Laplacian (−Δ)^s: lambda = k^(2s) in any dimension.

    Args:
        s: The order, above 0. 1 is the local operator.

    Examples:
        >>> float(FractionalKernel(s=0.5).symbol(3.0, dim=2))
        3.0
    """

    s: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < self.s < math.inf:
            raise InputError(f"s: {self.s} is out of range; give a finite number > 0.")

    def symbol(self, k: ArrayLike, dim: int) -> Array:
        """lambda at the wavenumbers `k`."""
        with np.errstate(over="ignore"):
            symbol = np.asarray(np.abs(np.asarray(k, dtype=float)) ** (2 * self.s))
        if np.isinf(symbol).any():
            raise InputError(f"s: {self.s:g} is too large; k^(2s) overflows on this grid.")
        return symbol

    def slope(self, k: ArrayLike, dim: int) -> Array:
        """d lambda / dk at the wavenumbers `k`."""
        k = np.abs(np.asarray(k, dtype=float))
        return np.asarray(2 * self.s * self.symbol(k, dim) / np.where(k > 0, k, 1))

    @property
    def fingerprint(self) -> str:
        return f"fractional(s={float(self.s)})"

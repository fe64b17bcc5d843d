"""The Gaussian kernel."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nok.geometry.grid import Array
from nok.models.kernels.kernel import require_nonnegative


@dataclass(frozen=True, kw_only=True)
class GaussianKernel:
    """The untruncated Gaussian kernel: lambda = (4/delta^2)(1 - exp(-(k delta)^2/4)) in any d.

    Args:
        delta: The width of the density exp(-|s|^2 / delta^2). 0 is the local operator.

    Examples:
        >>> float(GaussianKernel(delta=0.5).symbol(1000.0, dim=2).round(6))
        16.0
    """

    delta: float = 0.5

    def __post_init__(self) -> None:
        require_nonnegative("delta", self.delta)

    def symbol(self, k: ArrayLike, dim: int) -> Array:
        """lambda at the wavenumbers `k`."""
        k = np.asarray(k, dtype=float)
        x = np.maximum((k * self.delta / 2) ** 2, np.finfo(float).tiny)
        return k**2 * (-np.expm1(-x) / x)

    def slope(self, k: ArrayLike, dim: int) -> Array:
        """d lambda / dk at the wavenumbers `k`."""
        k = np.abs(np.asarray(k, dtype=float))
        return 2 * k * np.exp(-((k * self.delta / 2) ** 2))

    def density(self, r: ArrayLike, dim: int) -> Array:
        """rho at the distances `r`, for delta > 0."""
        height = 4 / self.delta**2 / (math.pi * self.delta**2) ** (dim / 2)
        return np.asarray(height * np.exp(-np.square(r) / self.delta**2))

    @property
    def fingerprint(self) -> str:
        return f"gaussian(delta={float(self.delta)})"

"""The Bessel function J0. Importing scipy.special for it would add 0.1 s to every job."""

import numpy as np

from nok.geometry.grid import Array

# From here on, the asymptotic series reaches rounding before it diverges.
_FAR = 25.0
_ORDERS = np.arange(1, 19)
_ASYMPTOTIC = np.cumprod([1, *(-1j * (2 * _ORDERS - 1) ** 2 / (8 * _ORDERS))])
_SINES = np.sin((np.arange(16) + 0.5) * np.pi / 32)


def j0(z: Array) -> Array:
    """J0 of a flat array of positive numbers."""
    near, values = z < _FAR, np.empty_like(z)
    # The midpoint rule on Bessel's integral, which is periodic.
    values[near] = np.cos(np.outer(z[near], _SINES)).mean(axis=1)
    far = z[~near]
    series = np.polynomial.polynomial.polyval(1 / far, _ASYMPTOTIC)
    values[~near] = ((1 - 1j) * series * np.exp(1j * far)).real / np.sqrt(np.pi * far)
    return values

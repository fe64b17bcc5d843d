"""The classical model near the onset of patterns, from Choksi, Peletier and Williams.

Their variables are m = 1 − 2ω and g = 18/√(ε³γ). Nothing that nok computes depends on this file.
"""

import numpy as np

from nok.geometry.space import Array

BOUNDARIES = {
    ("cylinders", "lamellae"): 0.385203,
    ("bcc", "cylinders"): 0.933762,
    ("uniform", "bcc"): 1.144849,
}
"""As g → 2, m over its value m* on the spinodal, between the phases at lower and higher ω."""


def critical_gamma(epsilon: float) -> float:
    return 81 / epsilon**3


def boundary_omega(ratio: float, gamma: float | Array, epsilon: float) -> Array:
    """The ω at which m/m* is `ratio`, where m* = √((g − 2)/(3g))."""
    g = 18 / np.sqrt(epsilon**3 * gamma)
    return np.asarray(1 - ratio * np.sqrt(np.maximum(g - 2, 0) / (3 * g))) / 2

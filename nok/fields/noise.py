"""Measures of a periodic field that stray points and white noise do not upset."""

import numpy as np

from nok.geometry.grid import Array


def despiked(u: Array) -> Array:
    """The median of three neighbours, along each axis in turn. Slopes and steps are unchanged."""
    for axis in range(u.ndim):
        before, after = np.roll(u, 1, axis), np.roll(u, -1, axis)
        u = np.clip(u, np.minimum(before, after), np.maximum(before, after))
    return u


def white_noise(u: Array) -> float:
    """The standard deviation of the part of `u` that is independent from point to point."""
    # A fourth difference is blind to smooth features, and its median to a few sharp ones.
    differences = np.diff(u, 4, axis=int(np.argmax(u.shape)))
    return float(np.median(np.abs(differences))) / (0.6745 * 70**0.5) if differences.size else 0.0

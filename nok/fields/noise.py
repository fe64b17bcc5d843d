"""Measures of a periodic field that stray points and white noise do not upset."""

import math
from statistics import NormalDist

import numpy as np

from nok.geometry.grid import Array


def despiked(u: Array) -> Array:
    """The median of three neighbours, along each axis in turn. Slopes and steps are unchanged."""
    for axis in range(u.ndim):
        before, after = np.roll(u, 1, axis), np.roll(u, -1, axis)
        u = np.clip(u, np.minimum(before, after), np.maximum(before, after))
    return u


def white_noise(u: Array) -> float:
    """The standard deviation of the part of `u` that is independent from point to point.

    A first difference sees few of the edges but every slope, and a high one no slope but many
    edges. Both can only overestimate.
    """
    order, high, variance = 6, u, 1.0
    for axis in np.flatnonzero(np.array(u.shape) > 2 * order):
        high, variance = np.diff(high, order, axis), variance * math.comb(2 * order, order)
    if high is u:
        return 0.0
    first = np.diff(u, axis=int(np.argmax(u.shape)))
    return min(deviation(first, 0.5) / 2**0.5, deviation(high, 0.25) / variance**0.5)


def deviation(samples: Array, share: float) -> float:
    """The standard deviation of centred Gaussian samples, from the smallest `share` of them."""
    return float(np.quantile(np.abs(samples), share)) / NormalDist().inv_cdf((1 + share) / 2)

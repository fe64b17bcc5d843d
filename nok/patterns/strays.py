"""Stray points: outliers and specks, which stand on cliffs where a real domain has slopes."""

import numpy as np

from nok.geometry.grid import Array

# A cluster of strays is at most this many points across.
_WIDEST = 3
# A cliff is a step of this share of the field's range, and this many times the step below it.
_LEAST_STEP, _STEEPER = 0.1, 2.5
# Each round uncovers outliers that are ten times smaller.
_ROUNDS = 8


def has_outlier(u: Array, lowest: int, highest: int) -> bool:
    """Whether either extreme, given by its flat index, may be a stray."""
    least = _LEAST_STEP * float(u.flat[highest] - u.flat[lowest])
    for sign, point in ((1, highest), (-1, lowest)):
        lines = sign * _lines(u, np.array([point]))
        # In a resolved field nothing near an extreme is steep, and that is quick to see.
        steep = (lines[:_WIDEST] - lines[1 : _WIDEST + 1] > least).any()
        if steep and _cliffs(lines, least)[0].any():
            return True
    return False


def are_tips(u: Array, inside: Array, points: Array) -> bool:
    """Whether these single points of either phase are the tips of real domains, on the whole.

    The field rises towards a tip from all sides, whereas noise is blind to its surroundings.
    """
    lines = np.where(inside.flat[points], 1, -1) * _lines(u, points)
    rise = (lines[1] - lines[2]).min(axis=0)
    # Along one axis, the far tail of a bubble also rises, but only faintly.
    votes = np.maximum((rise > 0).all(axis=0), (rise > 1e-3 * np.ptp(u)).mean(axis=0))
    return bool(votes.mean() >= 0.5)


def without_strays(u: Array, noise: float, *, specks: bool) -> Array:
    """`u` with its outliers levelled; with `specks`, also the strays within its range."""
    for _ in range(_ROUNDS):
        before = u
        u = -_lowered(-_lowered(u, noise, specks), noise, specks)
        if np.array_equal(u, before):
            break
    return u


def _lowered(u: Array, noise: float, specks: bool) -> Array:
    least = max(_LEAST_STEP * float(np.ptp(u)), 5 * noise)
    suspect = np.zeros(u.shape, bool)
    for axis in range(u.ndim):
        for shift in range(1, _WIDEST + 1):
            suspect |= u - np.roll(u, shift, axis) > least
    points = np.flatnonzero(suspect)
    if not points.size or min(n for n in u.shape if n > 1) <= 2 * _WIDEST:
        return u
    thin, foot = _cliffs(_lines(u, points), least)
    narrow, values = thin.any(axis=0), u.ravel()[points]
    rest = np.delete(u.ravel(), points[narrow])
    top = rest.max()
    stray = thin.all(axis=0) & (specks | (values > top + least))
    stray |= narrow & (values > top + np.ptp(rest))
    u = u.copy()
    u.flat[points] = np.where(stray, np.where(thin, foot, np.inf).min(axis=0), values).clip(max=top)
    return u


def _lines(u: Array, points: Array) -> Array:
    """The values outwards from each point: (distance, direction, axis, point)."""
    steps = np.multiply.outer(np.arange(_WIDEST + 2), (1, -1))[..., None, None]
    sizes = np.array([n for n in u.shape if n > 1])[:, None]
    strides = u.size // sizes.cumprod(axis=0)
    along = points // strides % sizes
    return u.ravel()[points + ((along + steps) % sizes - along) * strides]


def _cliffs(lines: Array, least: float) -> tuple[Array, Array]:
    """By axis and point: whether it lies between two cliffs, and the value at their foot."""
    falls = lines[:-1] - lines[1:]
    cliff = (falls[:-1] > least) & (falls[:-1] > _STEEPER * falls[1:])
    distance = cliff.argmax(axis=0)[None]
    foot = np.take_along_axis(lines, distance + 1, 0)[0]
    between = (cliff.any(axis=0) & (lines[0] - foot > least)).all(axis=0)
    return between & (distance[0].sum(axis=0) < _WIDEST), foot.min(axis=0)

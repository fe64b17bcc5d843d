"""A field of a sphere or a disc between its points."""

from functools import lru_cache

import ducc0
import numpy as np

from nok.geometry.round.rings import RoundSpace, gauss_rule
from nok.geometry.space import Array
from nok.numerics.splines import evaluate, spline_table

# Rows beyond each end of the table. The error of its seam falls 3.7 times with each.
MARGIN = 12


def even_angles(rows: int) -> Array:
    """`rows` steps from 0 to π, and a margin on either side."""
    return np.pi * np.arange(-MARGIN, rows + MARGIN) / rows


def on_even_rings(space: RoundSpace, waves: Array, orders: Array, rows: int) -> Array:
    """Columns of these azimuthal `orders`, taken from the space's rings to `even_angles`."""
    odd, matrix = orders % 2 == 1, _lagrange(space, rows)
    ours, theirs = (space.odd_factor(a)[:, None] for a in (space.angles, even_angles(rows)))
    reduced = np.ascontiguousarray(np.where(odd, waves / ours, waves))
    return np.asarray((matrix @ reduced.view(float)).view(waves.dtype) * np.where(odd, theirs, 1))


@lru_cache(maxsize=8)
def _lagrange(space: RoundSpace, rows: int) -> Array:
    """The matrix that interpolates a polynomial in cos θ, by the barycentric formula."""
    angles, shares = gauss_rule(space.n)
    apart = np.cos(even_angles(rows))[:, None] - np.cos(angles)
    weights = (-1) ** np.arange(space.n) * np.sin(angles) * np.sqrt(shares)
    terms = weights / np.where(apart == 0, 1e-100, apart)
    return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def values_at(space: RoundSpace, field: Array, places: Array) -> Array:
    """`field` at places given along a first axis, to about 1e-4 where it is resolved.

    It is interpolated spectrally to half its step, and by a spline from there. Leading axes are
    kept.
    """
    rows, columns = 2 * space.n, 2 * space.shape[1]
    angles, azimuths = space.polar(places.reshape(3, -1))
    x, y = angles * (rows / np.pi) + MARGIN, azimuths * (columns / (2 * np.pi)) % columns + 1
    layers = np.asarray(field, dtype=float).reshape(-1, *space.shape)
    values, slopes = np.empty((len(layers), x.size)), np.empty((2, x.size))
    for layer, out in zip(layers, values, strict=True):
        waves = ducc0.fft.r2c(layer, (1,), True, 2)[:, :-1]
        finer = np.zeros((rows + 2 * MARGIN, columns // 2 + 1), complex)
        finer[:, : waves.shape[1]] = on_even_rings(space, waves, np.arange(waves.shape[1]), rows)
        table = spline_table(ducc0.fft.c2r(finer, (1,), columns, False, 0))
        evaluate(np.pad(table, ((0, 0), (1, 3)), mode="wrap"), x, y, out, *slopes)
    return values.reshape(*np.shape(field)[:-2], *places.shape[1:])

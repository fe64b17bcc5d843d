"""Cubic B-splines on a uniform plane grid, for values and slopes between its points."""

from typing import Any

import ducc0
import numpy as np
from numpy.typing import NDArray

from nok.numerics.jit import compiled, inlined

Array = NDArray[Any]


def spline_table(values: Array) -> Array:
    """The coefficients of the periodic spline through `values`, along their last two axes."""
    rows, columns = values.shape[-2:]
    spectrum = ducc0.fft.r2c(values, (-2, -1), True, 2)
    waves = np.ix_(np.fft.fftfreq(rows), np.fft.rfftfreq(columns))
    spectrum *= 9 / ((2 + np.cos(2 * np.pi * waves[0])) * (2 + np.cos(2 * np.pi * waves[1])))
    return np.asarray(ducc0.fft.c2r(spectrum, (-2, -1), columns, False, 0))


@inlined
def taps(t: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The weights of the four coefficients about a place `t` past the second, and their slopes."""
    s = 1 - t
    weights = s * s * s / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t * t * t / 6
    return weights, (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2)


@compiled("void(f8[:, ::1], A, A, A, A, A)")
def evaluate(table: Array, x: Array, y: Array, values: Array, by_x: Array, by_y: Array) -> None:
    """Fill in the spline and its slopes at places given in steps. It is zero beyond the table."""
    for p in range(x.size):
        value = along = across = 0.0
        if 1 <= x[p] < table.shape[0] - 2 and 1 <= y[p] < table.shape[1] - 2:
            i, j = np.uint64(x[p] - 1), np.uint64(y[p] - 1)
            (wx, dx), (wy, dy) = taps(x[p] - 1 - i), taps(y[p] - 1 - j)
            for a in range(4):
                row = table[i + np.uint64(a)]
                c0, c1 = row[j], row[j + np.uint64(1)]
                c2, c3 = row[j + np.uint64(2)], row[j + np.uint64(3)]
                line = wy[0] * c0 + wy[1] * c1 + wy[2] * c2 + wy[3] * c3
                value += wx[a] * line
                along += dx[a] * line
                across += wx[a] * (dy[0] * c0 + dy[1] * c1 + dy[2] * c2 + dy[3] * c3)
        values[p], by_x[p], by_y[p] = value, along, across

"""Real FFTs, and resampling by them."""

import math
from collections.abc import Sequence

import ducc0
import numpy as np

from nok.geometry.space import Array, Space
from nok.numerics import THREADED_SIZE


class Transform:
    """The `Transform` of a periodic cell. The spectrum is the half one of a real field."""

    def __init__(self, grid: Space, threads: int = 1) -> None:
        self._shape = grid.shape
        self._axes = tuple(range(-grid.dim, 0))
        self._threads = threads if math.prod(grid.shape) >= THREADED_SIZE else 1

    def new_field(self) -> Array:
        return np.zeros(self._shape)

    def new_spectrum(self) -> Array:
        return np.zeros((*self._shape[:-1], self._shape[-1] // 2 + 1), dtype=complex)

    def forward(self, field: Array, out: Array | None = None) -> Array:
        return ducc0.fft.r2c(field, self._axes, True, 2, out, self._threads)

    def backward(self, spectrum: Array, out: Array | None = None) -> Array:
        last = self._shape[-1]
        return ducc0.fft.c2r(spectrum, self._axes, last, False, 0, out, self._threads, True)


def fast_size(points: float) -> int:
    """The smallest multiple of 4 from `points` upwards whose FFT is fast."""
    return 4 * int(ducc0.fft.good_size(max(2, math.ceil(points / 4 - 1e-9)), True))


def resample(u: Array, shape: Sequence[int]) -> Array:
    """The trigonometric interpolant of `u` along its last axes, truncated to `shape` if coarser."""
    u = np.array(u, dtype=float, order="C")
    for axis, new in enumerate(shape, u.ndim - len(shape)):
        old = u.shape[axis]
        if old == new:
            continue
        kept, before = min(old, new), (slice(None),) * axis
        spectrum = np.zeros((*u.shape[:axis], new // 2 + 1, *u.shape[axis + 1 :]), dtype=complex)
        shared = (*before, slice(kept // 2 + 1))
        spectrum[shared] = ducc0.fft.r2c(u, (axis,), True, 2)[shared]
        if kept % 2 == 0:
            # The coarser grid's Nyquist mode is the sum of two of the finer grid's.
            spectrum[(*before, kept // 2)] *= 0.5 if new > old else 2.0
        u = ducc0.fft.c2r(spectrum, (axis,), new, False, 0)
    return np.ascontiguousarray(u)

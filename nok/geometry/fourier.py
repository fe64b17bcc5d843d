"""Real FFTs into buffers that the caller owns."""

import ducc0
import numpy as np

from nok.geometry.grid import Array, Grid
from nok.numerics.jit import THREADED_SIZE


class Transform:
    """Between a field and its Fourier coefficients: coefficient zero is the field's mean."""

    def __init__(self, grid: Grid, threads: int = 1) -> None:
        self._grid = grid
        self._axes = tuple(range(grid.dim))
        self._threads = threads if grid.size >= THREADED_SIZE else 1

    def new_field(self) -> Array:
        return np.zeros(self._grid.shape)

    def new_spectrum(self) -> Array:
        return np.zeros(self._grid.spectral_shape, dtype=complex)

    def forward(self, field: Array, out: Array | None = None) -> Array:
        out = self.new_spectrum() if out is None else out
        ducc0.fft.r2c(field, self._axes, True, 2, out, self._threads)
        return out

    def backward(self, spectrum: Array, out: Array | None = None) -> Array:
        """The inverse transform. It uses `spectrum` as scratch space, destroying it."""
        out = self.new_field() if out is None else out
        ducc0.fft.c2r(spectrum, self._axes, out.shape[-1], False, 0, out, self._threads, True)
        return out

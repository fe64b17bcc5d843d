"""The Neumann eigenfunctions of the unit disc on Gauss's rings, and the transform to them."""

import math
from functools import lru_cache
from typing import NamedTuple

import ducc0
import numpy as np

from nok.geometry.round.rings import gauss_rule
from nok.geometry.space import Array
from nok.numerics.jit import compiled, flat, side_by_side

# Bessel functions have no wave shorter than 2π, so this many points of a table with this step
# give them to rounding, a hundred times sooner than SciPy does.
_STEP, _POINTS = 0.25, 14
_THREADED_RINGS = 96


class Basis(NamedTuple):
    """For each mode: its order m, rank and root kR, and its `values` on the rings.

    The modes of order m begin at `starts[m]`. A mode is negligible on the rings before its `first`.
    """

    orders: Array
    ranks: Array
    roots: Array
    values: Array
    starts: Array
    first: Array


@lru_cache(maxsize=8)
def neumann_basis(n: int, cut: float) -> Basis:
    """The modes with kR ≤ `cut`, orthonormal in the mean that Gauss's rule of `n` rings takes."""
    (angles, shares), table = gauss_rule(n), _bessel_table(cut)
    radii, roots = np.sin(angles / 2), []
    for m in range(math.ceil(cut)):
        slope = (table[m - 1] - table[m + 1]) / 2 if m else -table[1]
        found = np.append([0.0] * (m == 0), _zeros(slope, max(m, 1), cut))
        roots += [found] * bool(found.size)
    counts = np.array([each.size for each in roots])
    starts, values = np.append(0, counts.cumsum()), np.empty((counts.sum(), n))
    for m, found in enumerate(roots):
        sampled = _interpolate(table[m], np.outer(found, radii).ravel()).reshape(-1, n)
        # Only the last modes are not orthogonal to rounding already, and only they change.
        factor = np.linalg.cholesky((sampled * shares) @ sampled.T)
        values[starts[m] : starts[m + 1]] = np.linalg.solve(factor, sampled)
    orders = np.repeat(np.arange(len(roots)), counts)
    first = np.array([(np.abs(mode) > 1e-13).argmax() // 4 * 4 for mode in values])
    ranks = np.arange(orders.size) - starts[orders]
    return Basis(orders, ranks, np.concatenate(roots), values, starts, first)


def _bessel_table(cut: float) -> Array:
    """Jₘ(x) by order and place, as the Fourier coefficients of exp(ix sin t)."""
    x = _STEP * np.arange(-_POINTS, cut / _STEP + _POINTS + 2)
    size = int(ducc0.fft.good_size(2 * math.ceil(cut + 7 * cut ** (1 / 3) + 12), True))
    # The cosine holds the even orders in its real parts, and the sine the odd in its imaginary.
    phase = np.outer(x, np.sin(2 * np.pi * np.arange(size) / size))
    waves = ducc0.fft.r2c(np.sin(phase + np.pi / 4) * math.sqrt(2), (1,), True, 2)
    return np.ascontiguousarray((waves.real - waves.imag).T[: math.ceil(cut) + 1])


@compiled("A(A, A)")
def _interpolate(row: Array, x: Array) -> Array:
    """A row of the table at the places `x`, by Lagrange's barycentric formula."""
    binomials = np.ones(_POINTS)
    for j in range(1, _POINTS):
        binomials[j] = -binomials[j - 1] * (_POINTS - j) / j
    values = np.empty(x.size)
    for p in range(x.size):
        at = x[p] / _STEP + _POINTS
        first, total, norm = int(at) - _POINTS // 2 + 1, 0.0, 0.0
        near = row[first : first + _POINTS]
        for j in range(_POINTS):
            weight = binomials[j] / (at - (first + j) if at != first + j else 1e-100)
            total += weight * near[j]
            norm += weight
        values[p] = total / norm
    return values


def _zeros(row: Array, low: float, high: float) -> Array:
    """Where a row of the table changes sign between `low` and `high`, by Newton's method."""
    at = np.arange(int(low / _STEP), int(high / _STEP) + 1) + _POINTS
    at = at[row[at] * row[at + 1] < 0]
    x = _STEP * (at - _POINTS + row[at] / (row[at] - row[at + 1]))
    for _ in range(3):
        value = _interpolate(row, x)
        x = x - 1e-6 * value / (_interpolate(row, x + 1e-6) - value)
    return np.asarray(x[x <= high])


class BesselTransform:
    """The `Transform` of a disc: an FFT along each ring, and a matrix for each order."""

    def __init__(self, basis: Basis, shape: tuple[int, ...], threads: int = 1) -> None:
        self._shape, self._size, self._shares = shape, basis.roots.size, gauss_rule(shape[0])[1]
        self._basis = basis.values, basis.starts, basis.first
        self._threads = threads if shape[0] >= _THREADED_RINGS else 1
        self._waves = np.zeros((shape[0], shape[1] // 2 + 1), complex)

    def new_field(self) -> Array:
        return np.zeros(self._shape)

    def new_spectrum(self) -> Array:
        return np.zeros(self._size, complex)

    def forward(self, field: Array, out: Array | None = None) -> Array:
        out = np.empty((*field.shape[:-2], self._size), complex) if out is None else out
        fields, spectra = field.reshape(-1, *self._shape), out.reshape(-1, self._size)
        for values, spectrum in zip(fields, spectra, strict=True):
            ducc0.fft.r2c(values, (1,), True, 2, self._waves, self._threads)
            arrays = self._waves, self._shares, flat(spectrum)
            side_by_side(_project, self._threads, *self._basis, *arrays)
        return out

    def backward(self, spectrum: Array, out: Array | None = None) -> Array:
        out = np.empty((*spectrum.shape[:-1], *self._shape)) if out is None else out
        fields, spectra = out.reshape(-1, *self._shape), spectrum.reshape(-1, self._size)
        for values, own in zip(fields, spectra, strict=True):
            side_by_side(_combine, self._threads, *self._basis, self._waves, flat(own))
            self._waves[:, len(self._basis[1]) - 1 :] = 0
            ducc0.fft.c2r(self._waves, (1,), self._shape[1], False, 0, values, self._threads, True)
        return out


_BASIS = "i8, i8, f8[:, ::1], i8[::1], i8[::1], c16[:, ::1]"


@compiled(f"void({_BASIS}, A, A)")
def _project(
    part: int,
    parts: int,
    values: Array,
    starts: Array,
    first: Array,
    waves: Array,
    shares: Array,
    spectrum: Array,
) -> None:
    real, imaginary = np.empty(shares.size), np.empty(shares.size)
    for m in range(starts.size - 1):
        # Neighbouring orders share a cache line, so they go to one thread.
        if m // 8 % parts != part:
            continue
        for i in range(shares.size):
            real[i], imaginary[i] = shares[i] * waves[i, m].real, shares[i] * waves[i, m].imag
        for mode in range(starts[m], starts[m + 1]):
            row, a, b = values[mode, first[mode] :], real[first[mode] :], imaginary[first[mode] :]
            of_a = of_b = 0.0
            for i in range(row.size):
                of_a += row[i] * a[i]
                of_b += row[i] * b[i]
            spectrum[2 * mode], spectrum[2 * mode + 1] = of_a, of_b


@compiled(f"void({_BASIS}, A)")
def _combine(
    part: int, parts: int, values: Array, starts: Array, first: Array, waves: Array, spectrum: Array
) -> None:
    real, imaginary = np.empty(len(waves)), np.empty(len(waves))
    for m in range(starts.size - 1):
        if m // 8 % parts != part:
            continue
        real[:] = imaginary[:] = 0
        for mode in range(starts[m], starts[m + 1]):
            row, a, b = values[mode, first[mode] :], real[first[mode] :], imaginary[first[mode] :]
            of_a, of_b = spectrum[2 * mode], spectrum[2 * mode + 1]
            for i in range(row.size):
                a[i] += of_a * row[i]
                b[i] += of_b * row[i]
        for i in range(len(waves)):
            waves[i, m] = complex(real[i], imaginary[i])

"""Uniform grids on a periodic cell, their wave vectors, and spectral resampling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import ducc0
import numpy as np
from numpy.typing import NDArray

from nok.errors import InputError

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Grid:
    """`shape` points on the periodic cell whose lattice vectors are the rows of `cell`.

    Point j lies at `origin + (j / shape) @ cell`, and the cell is centred on zero. Array axis 0
    is x. An axis with a single point holds fields that are constant along it, such as stripes.
    """

    shape: tuple[int, ...]
    cell: Array

    def __post_init__(self) -> None:
        cell = np.array(self.cell, dtype=float, ndmin=2)
        cell.flags.writeable = False
        if not 1 <= len(self.shape) <= 3 or any(n < 1 or n != int(n) for n in self.shape):
            raise InputError(f"grid: {self.shape} is not 1 to 3 positive whole numbers.")
        object.__setattr__(self, "shape", tuple(int(n) for n in self.shape))
        object.__setattr__(self, "cell", cell)
        if cell.shape != (self.dim, self.dim) or not np.isfinite(cell).all() or self.volume == 0:
            raise InputError(f"cell: a {self.dim}D grid needs {self.dim} independent vectors.")

    @classmethod
    def box(
        cls,
        n: int = 512,
        dim: int = 2,
        half_width: float = 1.0,
        *,
        aspect: float = 1.0,
        aspect_z: float = 1.0,
    ) -> "Grid":
        """A rectangular box centred on zero, with `n` points on [−half_width, half_width) along x.

        Args:
            n: Points along x. The other axes get an even, fast size of about that spacing.
            dim: 1, 2 or 3.
            half_width: X, half of the side along x.
            aspect: The side along y over that along x.
            aspect_z: The side along z over that along x.

        Example:
            >>> Grid.box(64, aspect=3**0.5).shape
            (64, 110)
        """
        if dim not in (1, 2, 3):
            raise InputError(f"dim: {dim} is out of range; choose 1, 2 or 3.")
        for name, value in {
            "half_width": half_width,
            "aspect": aspect,
            "aspect_z": aspect_z,
        }.items():
            if not 0 < value < np.inf:
                raise InputError(f"{name}: {value} is out of range; give a number > 0.")
        ratios = (1.0, aspect, aspect_z)[:dim]
        return cls(
            tuple(_points_along(n, ratio) for ratio in ratios), 2 * half_width * np.diag(ratios)
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Grid)
            and self.shape == other.shape
            and np.array_equal(self.cell, other.cell)
        )

    def __hash__(self) -> int:
        return hash((self.shape, *self.cell.flat))

    @property
    def dim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def volume(self) -> float:
        return abs(float(np.linalg.det(self.cell)))

    @property
    def lengths(self) -> Array:
        """The length of each lattice vector."""
        return np.linalg.norm(self.cell, axis=1)

    @property
    def spacing(self) -> float:
        """The largest step, over the axes that have more than one point."""
        steps = [side / n for side, n in zip(self.lengths, self.shape, strict=True) if n > 1]
        return float(max(steps, default=0.0))

    @property
    def origin(self) -> Array:
        return -self.cell.sum(axis=0) / 2

    @property
    def reciprocal(self) -> Array:
        """Rows are the reciprocal vectors: mode m has the wave vector m @ reciprocal."""
        return 2 * np.pi * np.linalg.inv(self.cell).T

    @property
    def spectral_shape(self) -> tuple[int, ...]:
        """The shape of a real field's half spectrum."""
        return (*self.shape[:-1], self.shape[-1] // 2 + 1)

    def points(self) -> Array:
        """Cartesian coordinates, of shape (dim, *shape)."""
        fractions = np.meshgrid(*(np.arange(n) / n - 0.5 for n in self.shape), indexing="ij")
        return np.einsum("ij,i...->j...", self.cell, np.array(fractions))

    def modes(self, *, signed: bool = False) -> list[Array]:
        """The half spectrum's integer mode numbers along each axis, ready to broadcast.

        The Nyquist mode has no sign, so with `signed`, for use in odd powers, it is zero.
        """
        axes = []
        for n, kept in zip(self.shape, self.spectral_shape, strict=True):
            m = np.arange(kept, dtype=float)
            m[2 * m > n] -= n
            if signed:
                m[2 * m == n] = 0
            axes.append(m)
        return list(np.meshgrid(*axes, indexing="ij", sparse=True))

    def wavenumbers(self) -> Array:
        """|k| on the half spectrum."""
        metric = self.reciprocal @ self.reciprocal.T
        modes, signed = self.modes(), self.modes(signed=True)
        squared = np.zeros(self.spectral_shape)
        for i in range(self.dim):
            squared += metric[i, i] * modes[i] ** 2
            for j in np.flatnonzero(metric[i, :i]):
                squared += 2 * metric[i, j] * signed[i] * signed[j]
        return np.sqrt(squared, out=squared)

    def multiplicity(self) -> Array:
        """How many modes of the full spectrum each of the half spectrum's stands for: 1 or 2."""
        return np.where(self.modes(signed=True)[-1] == 0, 1.0, 2.0)

    def with_spacing(self, step: float) -> "Grid":
        """The same cell on the smallest fast grid whose steps are at most `step`."""
        shape = [
            1 if n == 1 else fast_size(side / step)
            for side, n in zip(self.lengths, self.shape, strict=True)
        ]
        return Grid(tuple(shape), self.cell)

    def coarsened(self, step: float) -> "Grid":
        """Like `with_spacing`, but never finer than this grid."""
        return Grid(tuple(map(min, self.with_spacing(step).shape, self.shape)), self.cell)


def fast_size(points: float) -> int:
    """The smallest multiple of 4 from `points` upwards whose FFT is fast."""
    return 4 * int(ducc0.fft.good_size(max(2, int(np.ceil(points / 4 - 1e-9))), True))


def _points_along(n: int, ratio: float) -> int:
    """The points of a side `ratio` times as long as one that has `n`."""
    if ratio == 1:
        return n
    return 2 * int(ducc0.fft.good_size(max(1, round(n * ratio / 2)), False))


def resample(u: Array, shape: Sequence[int]) -> Array:
    """The trigonometric interpolant of the periodic field `u`, truncated to `shape` if coarser."""
    u = np.array(u, dtype=float, order="C")
    for axis, (old, new) in enumerate(zip(u.shape, shape, strict=True)):
        if old == new:
            continue
        kept = min(old, new)
        spectrum = np.moveaxis(np.fft.rfft(u, axis=axis, norm="forward"), axis, 0)[: kept // 2 + 1]
        if kept % 2 == 0:
            # The coarser grid's Nyquist mode is the sum of two of the finer grid's.
            spectrum[-1] *= 0.5 if new > old else 2.0
        u = np.fft.irfft(np.moveaxis(spectrum, 0, axis), n=new, axis=axis, norm="forward")
    return np.ascontiguousarray(u)

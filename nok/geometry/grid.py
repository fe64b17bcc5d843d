"""The periodic cell, with a uniform grid on it."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import ducc0
import numpy as np

from nok.errors import InputError
from nok.geometry.fourier import Transform, fast_size, resample
from nok.geometry.space import Array, Labelled, Regions, Space, labelled


@dataclass(frozen=True, eq=False)
class Grid(Space):
    """`shape` points on the periodic cell whose lattice vectors are the rows of `cell`.

    Point j lies at `origin + (j / shape) @ cell`, and the cell is centred on zero. Array axis 0
    is x. An axis with a single point holds fields that are constant along it, such as stripes.

    Args:
        shape: The number of points along each lattice vector.
        cell: The lattice vectors, as rows. `Grid.box` makes a rectangular one.

    Examples:
        >>> rhombus = Grid((32, 32), [[1, 0], [0.5, 0.75]])
        >>> rhombus.volume, rhombus.points().shape
        (0.75, (2, 32, 32))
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

        Examples:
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

    @classmethod
    def from_coordinates(cls, coordinates: Mapping[Any, Array]) -> "Grid":
        """The inverse of `coordinates`, from their values."""
        axes = [axis for axis in "xyz" if axis in coordinates]
        sides = np.diag([-2 * coordinates[axis][0] for axis in axes])
        cell = [coordinates.get(f"cell_{a}", side) for a, side in zip(axes, sides, strict=True)]
        return cls(tuple(len(coordinates[axis]) for axis in axes), np.array(cell))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Grid)
            and self.shape == other.shape
            and np.array_equal(self.cell, other.cell)
        )

    def __hash__(self) -> int:
        return hash((self.shape, *self.cell.flat))

    @cached_property
    def volume(self) -> float:
        return abs(float(np.linalg.det(self.cell)))

    @cached_property
    def lengths(self) -> Array:
        """The length of each lattice vector."""
        return np.linalg.norm(self.cell, axis=1)

    @cached_property
    def spacing(self) -> float:
        """The largest step, over the axes that have more than one point."""
        steps = [side / n for side, n in zip(self.lengths, self.shape, strict=True) if n > 1]
        return float(max(steps, default=0.0))

    @property
    def origin(self) -> Array:
        return -self.cell.sum(axis=0) / 2

    @cached_property
    def reciprocal(self) -> Array:
        """Rows are the reciprocal vectors: mode m has the wave vector m @ reciprocal."""
        return 2 * np.pi * np.linalg.inv(self.cell).T

    @property
    def spectral_shape(self) -> tuple[int, ...]:
        """The shape of a real field's half spectrum."""
        return (*self.shape[:-1], self.shape[-1] // 2 + 1)

    @property
    def weights(self) -> Array:
        return np.array(self.volume / self.size)

    @property
    def axes(self) -> tuple[str, ...]:
        return ("x", "y", "z")[: self.dim]

    def coordinates(self) -> dict[str, Labelled]:
        """Distance along each lattice vector; a cell that is no box also gives those vectors."""
        coordinates = {
            axis: labelled((axis,), side * (np.arange(n) / n - 0.5), axis)
            for axis, side, n in zip(self.axes, self.lengths, self.shape, strict=True)
        }
        if not np.array_equal(self.cell, np.diag(self.lengths)):
            for axis, vector in zip(self.axes, self.cell, strict=True):
                title = f"lattice vector along {axis}"
                coordinates[f"cell_{axis}"] = labelled(("component",), vector, title)
        return coordinates

    def transform(self, threads: int = 1) -> Transform:
        return Transform(self, threads)

    def resample(self, field: Array) -> Array:
        return resample(field, self.shape)

    def regions(self, height: Array) -> Regions:
        # Not at the top: a grid that is only drawn should not load the compiler.
        from nok.geometry.labelling import label_periodic

        windings, counts, centres, peaks = label_periodic(height)
        centroids = self.origin + (centres / self.shape % 1) @ self.cell
        return Regions(
            windings, counts * self.weights, centroids, peaks, np.zeros(len(peaks), bool)
        )

    def labels(self, height: Array) -> Array:
        from nok.geometry.labelling import point_labels

        return point_labels(height)

    def flat_directions(self, spectrum: Array) -> Iterator[Array]:
        """Translations."""
        return (1j * mode * spectrum for mode in self.modes(signed=True))

    def points(self) -> Array:
        """Cartesian coordinates, of shape (dim, *shape)."""
        fractions = np.meshgrid(*(np.arange(n) / n - 0.5 for n in self.shape), indexing="ij")
        return np.einsum("ij,i...->j...", self.cell, np.array(fractions))

    def modes(self, *, signed: bool = False) -> list[Array]:
        """The half spectrum's integer mode numbers along each axis, ready to broadcast.

        The Nyquist mode has no sign, so with `signed`, for use in odd powers, it is zero.
        """
        axes = []
        for axis, (n, kept) in enumerate(zip(self.shape, self.spectral_shape, strict=True)):
            m = np.arange(kept, dtype=float)
            m[n // 2 + 1 :] -= n
            if signed and n % 2 == 0:
                m[n // 2] = 0
            axes.append(m.reshape([-1 if other == axis else 1 for other in range(self.dim)]))
        return axes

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

    def multiplier(self, symbol: Callable[[Array, int], Array]) -> Array:
        if np.count_nonzero(self.cell) > self.dim:
            return super().multiplier(symbol)
        # In a box the sign of a mode number does not matter, which spares most evaluations.
        corner = self.wavenumbers()[tuple(slice(n // 2 + 1) for n in self.shape)]
        return symbol(corner, self.dim)[tuple(np.abs(m).astype(int) for m in self.modes())]

    def multiplicity(self) -> Array:
        """How many modes of the full spectrum each of the half spectrum's stands for: 1 or 2."""
        return np.where(self.modes(signed=True)[-1] == 0, 1.0, 2.0)

    def strain_derivative(self, by_wavenumber: Array) -> Array:
        """d/dη under cell → cell (1 + η), of a sum over modes with these derivatives by |k|."""
        k = self.wavenumbers()
        weighted = by_wavenumber * self.multiplicity()
        by_square = np.divide(weighted, 2 * k, out=np.zeros_like(k), where=k > 0)
        # k² is a quadratic form in the mode numbers, whose mixed terms leave out the Nyquist mode.
        modes, signed = self.modes(), self.modes(signed=True)
        by_metric = np.empty((self.dim, self.dim))
        for i, j in itertools.combinations_with_replacement(range(self.dim), 2):
            product = modes[i] ** 2 if i == j else signed[i] * signed[j]
            by_metric[i, j] = by_metric[j, i] = (by_square * product).sum()
        return np.asarray(-2 * self.reciprocal.T @ by_metric @ self.reciprocal)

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


def _points_along(n: int, ratio: float) -> int:
    """The points of a side `ratio` times as long as one that has `n`."""
    if ratio == 1:
        return n
    return 2 * int(ducc0.fft.good_size(max(1, round(n * ratio / 2)), False))

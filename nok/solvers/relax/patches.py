"""A window round each bubble of a field, in which it can be moved or deformed alone."""

from typing import NamedTuple

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.space import Array, Space
from nok.models.energy import Energy
from nok.patterns.domains import FLAT
from nok.solvers.starts.named import ball_radius

# The curvature of a shift is taken to be at least this share of the preconditioner's.
SOFTEST_SHIFT = 3e-4
# The width in ε over which a window fades out.
FADE = 0.7


class Outlines(NamedTuple):
    """By bubble and point near it: its flat index, vector from the centre, and the bubble's slope.

    The last two have their components along a first axis. The species' points make one list.
    """

    points: Array
    vectors: Array
    slopes: Array


def holding_radii(sizes: Array, energy: Energy, *, turning: bool) -> Array:
    """The radii within which lie the interfaces of domains of these sizes."""
    dim = energy.grid.dim
    # A cluster of two species is longer than a ball of its size.
    radii = (1.3 if turning else 1.1) * ball_radius(1, dim) * sizes ** (1 / dim)
    return np.asarray(radii + 1.5 * energy.model.epsilon)


def window(distances: Array, radii: Array, fade: float) -> Array:
    t = np.clip((radii - distances) / fade, 0, 1)
    return np.asarray(t * t * (3 - 2 * t))


def background(u: Array, space: Space) -> Array:
    """A column of each species' value between the bubbles."""
    return np.asarray(np.median(u.reshape(-1, space.size)[:, ::7], axis=1, keepdims=True))


class Bubbles(NamedTuple):
    """Where a field's bubbles are, in grid steps, and the radii that hold their interfaces.

    Those of several `species` are not round, and so their `turning` is a soft mode too.
    """

    centres: Array
    radii: Array
    fade: float
    species: int
    turning: bool

    @classmethod
    def of(cls, energy: Energy, u: Array) -> "Bubbles | None":
        """The bubbles of `u` in a periodic cell, if it has some that are small enough to cut out."""
        grid, epsilon = energy.grid, energy.model.epsilon
        if min(grid.shape) < 8:
            return None
        both, turning = energy.occupied(u), u.ndim > grid.dim > 1
        windings, sizes, centroids, *_ = grid.regions(both - (both.min() + both.max()) / 2)
        if len(sizes) < 2 - turning or windings.any() or np.ptp(both) < FLAT:
            return None
        radii = holding_radii(sizes, energy, turning=turning)
        if (
            len(radii) * (radii.max() / ball_radius(1, grid.dim)) ** grid.dim
            > (1 + turning / 2) * grid.volume
        ):
            return None
        centres = (centroids - grid.origin) @ np.linalg.inv(grid.cell) * grid.shape
        return cls(centres, radii, FADE * epsilon, u.size // grid.size, turning)

    def patches(self, grid: Grid, offsets: Array) -> tuple[Array, Array, Array]:
        """For each bubble and each of `offsets` from its nearest point: the flat index into each
        species' field, the vector from the bubble's centre, and a window that fades out at its radius.
        """
        nearest = np.rint(self.centres).astype(np.int64)
        steps = grid.cell / np.array(grid.shape)[:, None]
        vectors = (offsets @ steps).T[:, None] + ((nearest - self.centres) @ steps).T[:, :, None]
        index = np.zeros(vectors.shape[1:], np.uint32)
        for n, own, offset in zip(grid.shape, nearest.T, offsets.T, strict=True):
            wrapped = (np.arange(3 * n) % n).astype(np.uint32)
            index = index * np.uint32(n) + wrapped[(own % n)[:, None] + offset % n]
        distance = np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
        first = grid.size * np.arange(self.species, dtype=np.uint32)
        return (
            index[:, None] + first[:, None],
            vectors,
            window(distance, self.radii[:, None], self.fade),
        )

    def outlines(self, energy: Energy, u: Array) -> Outlines:
        grid = energy.grid
        index, vectors, inside = self.patches(grid, _ball(grid, self.radii.max()))
        index, inside = index.reshape(len(index), -1), np.tile(inside, self.species)
        along = map(energy.fft.backward, grid.flat_directions(energy.fft.forward(u)))
        slopes = np.array([each.ravel()[index] * inside for each in along])
        slopes = np.tensordot(grid.reciprocal.T, slopes, 1)
        return Outlines(index, np.tile(vectors, self.species), slopes)


def _ball(grid: Grid, radius: float) -> Array:
    """The offsets, in grid steps, that lie within `radius`."""
    reach = np.linalg.norm(grid.reciprocal, axis=1) / (2 * np.pi) * radius * grid.shape
    reach = np.ceil(reach).astype(int)
    offsets = np.indices(2 * reach + 1).reshape(grid.dim, -1).T - reach
    return offsets[(((offsets / grid.shape) @ grid.cell) ** 2).sum(axis=1) <= radius**2]

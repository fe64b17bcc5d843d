"""A window round each bubble of a periodic field, in which it can be moved or deformed alone."""

from typing import NamedTuple

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.models.energy import Energy
from nok.patterns.domains import FLAT
from nok.solvers.starts.named import ball_radius

# The curvature of a shift is taken to be at least this share of the preconditioner's.
SOFTEST_SHIFT = 3e-4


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
        if not isinstance(grid, Grid) or min(grid.shape) < 8:
            return None
        both, turning = energy.occupied(u), u.ndim > grid.dim > 1
        windings, sizes, centroids, _ = grid.regions(both - (both.min() + both.max()) / 2)
        if len(sizes) < 2 - turning or windings.any() or np.ptp(both) < FLAT:
            return None
        # A cluster of two species is longer than a ball of its size.
        radii = (1.3 if turning else 1.1) * ball_radius(1, grid.dim) * sizes ** (1 / grid.dim)
        radii += 1.5 * epsilon
        if (
            len(radii) * (radii.max() / ball_radius(1, grid.dim)) ** grid.dim
            > (1 + turning / 2) * grid.volume
        ):
            return None
        centres = (centroids - grid.origin) @ np.linalg.inv(grid.cell) * grid.shape
        return cls(centres, radii, 0.7 * epsilon, u.size // grid.size, turning)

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
        t = np.clip((self.radii[:, None] - distance) / self.fade, 0, 1)
        first = grid.size * np.arange(self.species, dtype=np.uint32)
        return index[:, None] + first[:, None], vectors, t * t * (3 - 2 * t)

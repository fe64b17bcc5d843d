"""Perfectly periodic patterns of a box, each relaxed on one repeat alone.

A lattice of n bubbles costs an n-th of the box, and stripes cost a single line of points.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nok.geometry.bravais import reduce_basis
from nok.geometry.grid import Array, Grid
from nok.models.base import BaseModel
from nok.models.binary import Model
from nok.models.energy import Energy
from nok.patterns.domains import FLAT
from nok.solvers.relax.descent import descend, recent_gain
from nok.solvers.starts.named import Profile, ball_radius, distances, sharp_profile


class Motif(NamedTuple):
    """One repeat of a pattern, and the energy of the box that is filled with it."""

    cell: Array
    u: Array
    energy: float

    @property
    def grid(self) -> Grid:
        return Grid(self.u.shape[-len(self.cell) :], self.cell)

    @property
    def patterned(self) -> bool:
        return float(np.ptp(self.u.reshape(-1, self.grid.size), axis=1).max()) > 10 * FLAT

    @property
    def one_bubble(self) -> bool:
        """Whether the cell's bubble has neither faded, split, nor joined its neighbours."""
        height = self.u - (self.u.min() + self.u.max()) / 2
        return self.patterned and self.grid.regions(height).windings.tolist() == [0]

    def profile(self) -> Profile:
        """The field against distance from the bubble's centre, averaged over directions."""
        distance = distances(self.grid, np.zeros(self.u.ndim)).ravel()
        ring = np.rint(distance / (self.grid.spacing / 2)).astype(int)
        members = np.bincount(ring)
        radii, values = (
            np.bincount(ring, each)[members > 0] / members[members > 0]
            for each in (distance, self.u.ravel())
        )
        return lambda r: np.interp(r, radii, values)

    def tile(self, box: Grid) -> Array:
        """The whole pattern on the grid `box`."""
        modes = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in self.grid.shape), indexing="ij")
        waves = np.stack(modes, axis=-1) @ self.grid.reciprocal
        in_box = np.rint(waves @ box.cell.T / (2 * np.pi)).astype(int)
        fits = (2 * np.abs(in_box) < box.shape).all(axis=-1)
        fits &= in_box[..., -1] >= 0
        spectrum = np.zeros((*self.u.shape[: -box.dim], *box.spectral_shape), dtype=complex)
        own = np.fft.fftn(self.u, axes=range(-box.dim, 0), norm="forward")
        spectrum[(..., *in_box[fits].T)] = own[..., fits]
        return box.transform().backward(spectrum)


def relax_motif(
    model: Model,
    box: Grid,
    basis: Array,
    spacing: float,
    *,
    hole: bool = False,
    like: Motif | None = None,
    u: Array | None = None,
    bar: float = np.inf,
    rest: float = 0.0,
) -> Motif:
    """Relax one domain, or one `hole` in a faint matrix, on the lattice with these vectors.

    With fewer vectors than the box has dimensions, the pattern is constant in the other
    directions: stripes, lamellae or cylinders. The start is the cell's field `u`, or a bubble
    `like` that of another motif. The descent ends early when a few iterations gain less than `rest`
    for the box, or too little for it ever to get below `bar`.
    """
    rank, grid = len(basis), motif_grid(basis, spacing)
    distance = distances(grid, np.zeros(grid.dim))
    if hole:
        dip = np.exp(-((distance / ball_radius(grid.volume / 4, rank)) ** 2))
        start = model.uniform_value(box.volume) * (1 + dip.mean() - dip)
    elif u is not None:
        start = grid.resample(u)
    elif like:
        start = like.profile()(distance * (like.grid.volume / grid.volume) ** (1 / rank))
    else:
        start = sharp_profile(model, grid.volume, rank)(distance)
    return settle_motif(model, box, grid, start, bar, rest)


def motif_grid(basis: Array, spacing: float) -> Grid:
    """The cell of these vectors, with a single point along each direction that they leave out."""
    across = np.linalg.svd(basis)[2][len(basis) :]
    shape = (1,) * len(across) + (2,) * len(basis)
    return Grid(shape, np.concatenate([across, basis])).with_spacing(spacing)


def settle_motif(
    model: BaseModel, box: Grid, grid: Grid, start: Array, bar: float = np.inf, rest: float = 0.0
) -> Motif:
    """Relax `start` as one repeat of a pattern that fills the box."""
    copies = box.volume / grid.volume
    energy = Energy(replace(model, penalty=model.penalty * copies), grid)

    def hopeless_or_still(energies: list[float], _: float) -> bool:
        return copies * recent_gain(energies, 3) < max((copies * energies[-1] - bar) / 50, rest)

    end = descend(energy, start, tolerance=3e-3, max_steps=300, watch=hopeless_or_still)
    return Motif(grid.cell, end.u, np.inf if model.fault(end.u) else end.energy * copies)


def box_waves(box: Grid, longest: float) -> Array:
    """The box's wave vectors up to length `longest`, one of each opposite pair, shortest first."""
    reach = (longest * box.lengths / (2 * np.pi)).astype(int)
    reach = np.minimum(reach, (np.array(box.shape) - 1) // 2)
    modes = np.indices(2 * reach + 1).reshape(box.dim, -1).T - reach
    waves = modes[len(modes) // 2 + 1 :] @ box.reciprocal
    lengths = np.linalg.norm(waves, axis=1).round(9)
    order = np.argsort(lengths, kind="stable")
    return waves[order[lengths[order] <= longest]]


def stripe_bases(box: Grid, longest: float) -> list[Array]:
    """The period, as a vector, of each width of stripe that fits the box; widest first."""
    waves = box_waves(box, longest)
    _, first = np.unique((waves**2).sum(axis=1).round(8), return_index=True)
    return list(2 * np.pi * (waves / (waves**2).sum(axis=1, keepdims=True))[first, None])


def cylinder_bases(box: Grid, wavenumber: float) -> list[Array]:
    """The plane lattices that fit a 3D box and whose main waves are near `wavenumber`."""
    waves = box_waves(box, 1.35 * wavenumber)
    waves = waves[np.linalg.norm(waves, axis=1) > 0.75 * wavenumber]
    shapes = {}
    for a, b in itertools.combinations(waves, 2):
        if abs(a @ b) <= (0.5 + 1e-9) * (a @ a):
            shapes[tuple(np.round([a @ a, b @ b, abs(a @ b)], 8))] = np.array([a, b])
    return [reduce_basis(2 * np.pi * np.linalg.pinv(pair).T) for pair in shapes.values()]

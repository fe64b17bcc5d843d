"""Fields to start from."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from nok.errors import InputError
from nok.fields import checked_values
from nok.geometry.bravais import closest_lattice, lattice_sites
from nok.geometry.grid import Array, Grid
from nok.geometry.space import Space
from nok.models.binary import Model

BLOCKS = 32
STARTS = ("random", "disc", "square", "hexagonal", "stripes", "uniform", "interval", "sine", "bump")

# The value of a field at a distance from a bubble's centre.
Profile = Callable[[Array], Array]


def initial_field(
    start: str | Array, model: Model, grid: Grid, *, seed: int = 0, count: int | None = None
) -> Array:
    """The named start on `grid`, or a user's own field resampled to it."""
    if not isinstance(start, str):
        return _own_field(start, grid)
    if start not in STARTS:
        raise InputError(f"initial: {start!r} is unknown; give a field or one of {STARTS}.")
    if start == "random":
        return random_blocks(grid, seed)
    if start == "uniform":
        return np.full(grid.shape, model.uniform_value(grid.volume))
    if start == "disc":
        radius = ball_radius(model.omega * grid.volume, grid.dim)
        # In a narrow or oblique cell the ball reaches into the neighbouring ones.
        points = np.moveaxis(grid.points(), 0, -1)
        images = np.array(list(itertools.product((-1, 0, 1), repeat=grid.dim))) @ grid.cell
        reaching = (centre for centre in images if not centre.any() or radius > _inradius(grid))
        inside = [((points - centre) ** 2).sum(axis=-1) < radius**2 for centre in reaching]
        return np.any(inside, axis=0).astype(float)
    # Phases along the lattice vectors are periodic in any cell; Cartesian ones only in a box.
    phases = np.ix_(*(2 * np.pi * (np.arange(n) / n - 0.5) for n in grid.shape))
    across = np.broadcast_to(phases[0], grid.shape)
    width = 2 * np.pi / np.linalg.norm(grid.reciprocal[0])
    if start == "interval":
        x = across / (2 * np.pi) * width
        return ((x - 0.1) ** 2 < model.omega / (2 * np.pi) + 0.03).astype(float)
    if start == "sine":
        # One whole period, since the paper's 0.2 sin(pi x / 4) is not periodic on its box.
        return 0.2 * np.sin(across)
    if start == "bump":
        # Smooth and periodic, which spectral convergence needs.
        return np.exp(2 * sum(np.cos(phase) - 1 for phase in phases))
    if count is None or count < 1:
        raise InputError(f'count: the start "{start}" needs a count of at least 1.')
    if start == "stripes":
        period = width / count
        distance = np.abs((count * across / (2 * np.pi) + 0.5) % 1 - 0.5) * period
        return sharp_profile(model, period, 1)(distance)
    if grid.dim != 2:
        raise InputError(f'initial: "{start}" is a 2D start, but dim is {grid.dim}.')
    sites = lattice_sites(closest_lattice(start, grid.cell, count), grid.cell)
    # A perfect lattice is a critical point by symmetry, even where it is a saddle.
    sites += np.random.default_rng(seed).normal(0, 0.01 / math.sqrt(count), sites.shape)
    return place_bubbles(grid, sites, sharp_profile(model, grid.volume / count, 2))


def random_blocks(grid: Grid, seed: int) -> Array:
    """The paper's start: 32 square blocks along x, uniform on [0, 1], the same on every grid."""
    blocks = [max(1, round(BLOCKS * side / grid.lengths[0])) for side in grid.lengths]
    values = np.random.default_rng(seed).random(blocks)
    return values[np.ix_(*(np.arange(n) * b // n for n, b in zip(grid.shape, blocks, strict=True)))]


def ball_radius(volume: float, dim: int) -> float:
    return float((volume * math.gamma(dim / 2 + 1)) ** (1 / dim) / math.sqrt(math.pi))


def sharp_profile(model: Model, volume: float, dim: int) -> Profile:
    """A ball that fills the share ω of `volume`, with the double well's own interface."""
    radius = ball_radius(model.omega * volume, dim)
    return lambda distance: (1 + np.tanh(3 * (radius - distance) / model.epsilon)) / 2


def distances(grid: Grid, site: Array) -> Array:
    """From each grid point to `site`, given in fractions of a reduced cell's vectors."""
    return _lengths(_offsets(grid, site), grid.cell @ grid.cell.T)


def _offsets(grid: Grid, site: Array) -> list[Array]:
    return [
        (np.arange(n) / n - at + 0.5) % 1 - 0.5 if n > 1 else np.zeros(1)
        for n, at in zip(grid.shape, site, strict=True)
    ]


def _lengths(offsets: list[Array], gram: Array) -> Array:
    axes = np.ix_(*offsets)
    squared = sum(gram[i, j] * axes[i] * axes[j] for i, j in np.argwhere(gram))
    return np.sqrt(np.maximum(squared, 0))


def place_bubbles(grid: Grid, sites: Array, profile: Profile) -> Array:
    """A bubble at each site, given in fractions of the cell's vectors."""
    nearest = np.full(grid.shape, np.inf)
    # A bubble ends well within a pitch of its centre, so only that far need be measured.
    pitch = (grid.volume / len(sites)) ** (1 / grid.dim)
    reach = np.linalg.norm(grid.reciprocal, axis=1) / (2 * np.pi) * pitch
    gram = grid.cell @ grid.cell.T
    for site in sites:
        offsets = _offsets(grid, site)
        near = [
            np.flatnonzero(np.abs(each) <= most) for each, most in zip(offsets, reach, strict=True)
        ]
        window, axes = np.ix_(*near), [each[at] for each, at in zip(offsets, near, strict=True)]
        nearest[window] = np.minimum(nearest[window], _lengths(axes, gram))
    return profile(np.minimum(nearest, 2 * pitch))


def filtered_noise(grid: Space, weights: Array, rng: np.random.Generator) -> Array:
    """Gaussian noise of unit variance, its half spectrum shaped by `weights`."""
    fft = grid.transform()
    noise = fft.backward(fft.forward(rng.standard_normal(grid.shape)) * weights)
    return noise / max(np.sqrt(np.mean(noise**2)), np.finfo(float).tiny)


def _inradius(grid: Grid) -> float:
    return float(np.pi / np.linalg.norm(grid.reciprocal, axis=1).max())


def _own_field(field: Array, grid: Grid) -> Array:
    field = checked_values(field)
    if field.ndim != grid.dim:
        raise InputError(f"initial: the field has shape {field.shape}; give {grid.dim} axes.")
    return grid.resample(field)

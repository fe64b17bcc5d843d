"""Clusters of two species, as balls of either species in a row, and the fields that they make."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.space import Array, Space
from nok.models.ternary import TernaryModel
from nok.solvers.starts.named import ball_radius, distances

# The species of each cluster's lobes, in a row or, for a shell, from the outside in.
SHAPES = {
    "1": (0,),
    "2": (1,),
    "double": (0, 1),
    "121": (0, 1, 0),
    "212": (1, 0, 1),
    "2 in 1": (0, 1),
    "1 in 2": (1, 0),
}
SHELLS = ("2 in 1", "1 in 2")
# How many clusters there are of each shape.
Composition = Mapping[str, int]
# Lobes flatten against each other, so their centroids are nearer than those of touching balls.
_SQUEEZE = {1: 1.0, 2: 0.74, 3: 0.69}


class Lobes(NamedTuple):
    """For each lobe: its cluster, species and radius, and its place along the cluster's axis.

    A `core` covers the lobe before it, whose radius is that of both together.
    """

    cluster: Array
    species: Array
    radius: Array
    offset: Array
    core: Array

    @classmethod
    def of(
        cls, composition: Composition, volumes: Array, dim: int, halves: Composition | None = None
    ) -> "Lobes":
        """Lobes that share each species' volume evenly. Those of `halves` come last, and take half."""
        shapes, counts = [], np.zeros(2)
        for share, part in ((1, composition), (0.5, halves or {})):
            for shape, count in part.items():
                shapes += [shape] * count
                counts += share * count * np.bincount(SHAPES[shape], minlength=2)
        rows: list[tuple[object, ...]] = []
        for cluster, shape in enumerate(shapes):
            species, nested = list(SHAPES[shape]), shape in SHELLS
            sizes = volumes[species] / counts[species]
            held = np.cumsum(sizes[::-1])[::-1] if nested else sizes
            radii = np.array([ball_radius(size, dim) for size in held])
            along = np.cumsum([0, *(radii[1:] + radii[:-1])]) * (0 if nested else _SQUEEZE[dim])
            along -= np.average(along, weights=sizes)
            cores = [nested and depth > 0 for depth in range(len(species))]
            rows += zip([cluster] * len(species), species, radii, along, cores, strict=True)
        return cls(*map(np.array, zip(*rows, strict=True)))

    def places(self, centres: Array, axes: Array) -> Array:
        """Where the lobes are, when the clusters have these centres and unit axes."""
        return np.asarray(centres[self.cluster] + self.offset[:, None] * axes[self.cluster])


def paint(model: TernaryModel, grid: Grid, lobes: Lobes, places: Array) -> Array:
    """The field of lobes at the Cartesian `places`, measured from the corner of the cell."""
    sites = places @ np.linalg.inv(grid.cell)
    return painted(model, grid, lobes, (distances(grid, site) for site in sites))


def painted(model: TernaryModel, grid: Space, lobes: Lobes, each: Iterable[Array]) -> Array:
    """The field of lobes, from the distances of `each` to the points."""
    depths, joined = (
        np.full((2, 2, *grid.shape), -1e6 * model.epsilon),
        np.bincount(lobes.cluster) > 1,
    )
    for distance, cluster, species, radius, offset, core in zip(each, *lobes, strict=True):
        # A lobe in a row bulges, to make up for its flat side.
        bulge = (
            1.05
            if joined[cluster] and offset and np.count_nonzero(np.array(grid.shape) > 1) > 1
            else 1.0
        )
        own = depths[int(core), species]
        np.maximum(own, bulge * radius - distance, out=own)

    def step(depth: Array) -> Array:
        return np.asarray(1 + np.tanh(3 * depth / model.epsilon)) / 2

    outer, cores = depths[0], step(depths[1])
    first = step((outer[0] - outer[1]) / 2)
    return cores + (1 - cores.sum(axis=0)) * step(outer.max(axis=0)) * np.array([first, 1 - first])


def layers(model: TernaryModel, grid: Grid, order: str, axis: int = 0) -> Array:
    """Flat layers across an axis, of the phases in `order`, like "012" or "0102"."""
    phases = np.array(list(map(int, order)))
    shares = np.array([1 - model.omegas.sum(), *model.omegas])
    widths = shares[phases] / np.bincount(phases, minlength=3)[phases]
    along = np.arange(grid.shape[axis]) / grid.shape[axis]
    apart = np.abs((along - (np.cumsum(widths) - widths / 2)[:, None] + 0.5) % 1 - 0.5)
    period = 2 * np.pi / np.linalg.norm(grid.reciprocal[axis])
    each = (1 + np.tanh(3 * period * (widths[:, None] / 2 - apart) / model.epsilon)) / 2
    lines = np.array([each[(phases == species) & (widths > 0)].sum(axis=0) for species in (1, 2)])
    shape = [n if other == axis % grid.dim else 1 for other, n in enumerate(grid.shape)]
    return np.broadcast_to(lines.reshape(2, *shape), (2, *grid.shape)).copy()


def with_species(composition: Composition, model: TernaryModel) -> dict[str, int]:
    """The composition without empty entries. If a species is absent, the other's lobes are single."""
    if model.omegas.all():
        return {shape: composition[shape] for shape in SHAPES if composition.get(shape, 0) > 0}
    present = int(model.omegas.argmax())
    count = sum(SHAPES[shape].count(present) * n for shape, n in composition.items())
    return {str(present + 1): count} if count > 0 else {}

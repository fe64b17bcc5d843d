"""The phases that compete in bulk, each relaxed in its primitive cell."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.patterns.domains import find_domains
from nok.solvers.bulk.cell import BulkModel, Crystal, cell_grid, relax_cell


class Motif(Protocol):
    """What a candidate starts from, in a cell of the shape `vectors`."""

    @property
    def vectors(self) -> Array: ...

    @property
    def free_shape(self) -> bool: ...

    @property
    def optional(self) -> bool:
        """Whether it is dropped, and not followed, if it changes at every size."""

    def fields(self, bulk: BulkModel, dim: int) -> Iterator[tuple[Array, Grid]]:
        """First fields, in cells of ascending size."""

    def is_intact(self, crystal: Crystal) -> bool: ...


class Seed(NamedTuple):
    """One ball, or one hole, per cell of this shape. Any further axes see a constant field."""

    vectors: Array
    free_shape: bool = False
    hole: bool = False

    @property
    def optional(self) -> bool:
        return self.hole

    def fields(self, bulk: BulkModel, dim: int) -> Iterator[tuple[Array, Grid]]:
        """The cell is scaled so that its longest wave has each length of the ladder."""
        model, varying = bulk.model, len(self.vectors)
        shifts = np.array(list(itertools.product((-1, 0, 1), repeat=varying)))
        waves = np.linalg.norm(shifts @ np.linalg.inv(self.vectors).T, axis=1)
        for wavelength in ladder(bulk, dim):
            vectors = self.vectors * wavelength * waves[waves > 0].min()
            grid = first_grid(vectors, dim, model.epsilon)
            points = grid.points()[:varying].reshape(varying, -1).T
            distance = np.full(grid.size, np.inf)
            for centre in shifts @ vectors:
                np.minimum(distance, ((points - centre) ** 2).sum(axis=1), out=distance)
            distance = np.sqrt(distance).reshape(grid.shape) * (-1 if self.hole else 1)
            radius = np.quantile(distance, model.omega)
            yield (1 - np.tanh(3 * (distance - radius) / model.epsilon)) / 2, grid

    def is_intact(self, crystal: Crystal) -> bool:
        found = find_domains(*crystal.section())
        return found.morphology == ("holes" if self.hole else "bubbles") and len(found.sizes) == 1


def first_grid(vectors: Array, dim: int, epsilon: float) -> Grid:
    """A rough grid along `vectors`, with one point along any further axes."""
    cell, varying = np.eye(dim), len(vectors)
    cell[:varying, :varying] = vectors
    return cell_grid(cell, varying, epsilon * (0.7 if varying == 3 else 0.5))


def plane(ratio: float, degrees: float) -> Array:
    angle = math.radians(degrees)
    return np.array([[1, 0], [ratio * math.cos(angle), ratio * math.sin(angle)]])


_LAYERS, _HEXAGONAL = [Seed(np.eye(1))], [Seed(plane(1, 120))]
_HONEYCOMB = [Seed(plane(1, 120), hole=True)]
_BCC, _FCC = np.ones((3, 3)) - 2 * np.eye(3), np.ones((3, 3)) - np.eye(3)

CANDIDATES: dict[int, dict[str, list[Seed]]] = {
    1: {"periodic": _LAYERS},
    2: {
        "square": [Seed(np.eye(2))],
        "hexagonal": _HEXAGONAL,
        # None of these cells has a mirror line, which the relaxation could never leave.
        "oblique": [
            Seed(plane(1.03, 116), free_shape=True),
            Seed(plane(1.05, 99), free_shape=True),
            Seed(plane(1.45, 95), free_shape=True),
        ],
        "stripes": _LAYERS,
        "inverse hexagonal": _HONEYCOMB,
    },
    3: {
        "sc": [Seed(np.eye(3))],
        "bcc": [Seed(_BCC)],
        "fcc": [Seed(_FCC)],
        "cylinders": _HEXAGONAL,
        "lamellae": _LAYERS,
        "inverse cylinders": _HONEYCOMB,
        "inverse bcc": [Seed(_BCC, hole=True)],
        "inverse fcc": [Seed(_FCC, hole=True)],
    },
}
"""The phases with one domain in their cell. `templates` has the others."""

# The candidate of flat layers, which every dimension has.
LAYERS = {1: "periodic", 2: "stripes", 3: "lamellae"}

_RUNG = 1.2
# A cell half a rung from its best size is up to about this much above its best energy.
_CLOSE = 0.02


def relax_candidate(bulk: BulkModel, starts: Sequence[Motif], dim: int) -> Crystal | None:
    """The lowest stress-free state that `starts` lead to; None for optional ones that do not last."""
    crystals = [
        relax_cell(bulk, crystal, keep_shape=not start.free_shape)
        for start in starts
        for crystal in _promising(bulk.rough, start, dim)
    ]
    return min(crystals, key=lambda crystal: (bool(crystal.fault), crystal.density), default=None)


def uniform(bulk: BulkModel, dim: int) -> Crystal:
    """The lowest constant field. The well and the penalty can leave several local minima."""
    grid = Grid((1,) * dim, np.eye(dim))
    energy = bulk.energy(grid)
    levels = [np.full(grid.shape, level) for level in np.linspace(0, 1, 101)]
    return bulk.settle(min(levels, key=lambda u: energy.parts(u).total), grid)


def dispersion(bulk: BulkModel, level: float | Array, dim: int) -> tuple[Array, Array]:
    """Wavenumbers, and the second derivative of the energy along each at the constant `level`."""
    k = np.geomspace(1e-4, 10, 4000) / bulk.model.epsilon
    return k, bulk.model.least_curvature(k, level, dim, bulk.box_volume)


def ladder(bulk: BulkModel, dim: int) -> list[float]:
    """Wavelengths to try, ascending: in a cell that is far off, the pattern dies or splits.

    They span the two limits, sharp layers and faint ripples. A symbol that oscillates favours
    several ripples, each of which can grow into a crystal.
    """
    model = bulk.model
    levels = np.linspace(0, 1, 1001)
    level = float(np.interp(model.omega, model.density(levels), levels))
    # A weak penalty lets the uniform state empty, and then its ripples say nothing.
    if (actual := float(uniform(bulk, dim).u.mean())) > level / 2:
        level = actual
    k, curvature = dispersion(bulk, level, dim)
    padded = np.pad(curvature, 1, constant_values=np.inf)
    dips = np.flatnonzero((curvature <= padded[:-2]) & (curvature < padded[2:]))
    ripple, *others = 2 * np.pi / k[dips[np.argsort(curvature[dips])][:3]]
    layers = (24 / (model.gamma * (model.omega * (1 - model.omega)) ** 2)) ** (1 / 3)
    sharp = round(math.log(layers / ripple, _RUNG))
    # Sharp interfaces put the ripple many rungs below any size that matters.
    rungs = range(max(min(sharp, 0) - 1, -4), max(sharp, 0) + 2)[-9:]
    return sorted([*(ripple * _RUNG**rung for rung in rungs), *others])


def _promising(bulk: BulkModel, start: Motif, dim: int) -> list[Crystal]:
    """The sizes that beat their neighbours on the ladder and come close to the best."""
    tried = [bulk.settle(u, grid) for u, grid in start.fields(bulk, dim)]
    tried = [crystal for crystal in tried if not crystal.fault] or tried
    kept = [crystal for crystal in tried if start.is_intact(crystal)]
    if not kept:
        changed = [crystal for crystal in tried if not crystal.flat] or tried
        return [] if start.optional else [min(changed, key=lambda crystal: crystal.density)]
    density = [math.inf, *(c.density if c in kept else math.inf for c in tried), math.inf]
    return [
        crystal
        for i, crystal in enumerate(tried)
        if density[i + 1] <= min(density[i], density[i + 2], (1 + _CLOSE) * min(density))
    ]

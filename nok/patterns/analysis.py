"""The description of a field that every result carries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from nok.errors import InputError
from nok.fields import Field, as_field
from nok.fields.field import located
from nok.geometry.grid import Grid
from nok.geometry.round import Disc, Sphere
from nok.geometry.space import Space
from nok.patterns.domains import Domains, find_domains
from nok.patterns.order import Order, classify
from nok.patterns.polyhedra import Polyhedron, find_polyhedron
from nok.patterns.rings import Rings, find_rings
from nok.patterns.species import KINDS, Clusters, find_clusters


@dataclass(frozen=True, eq=False)
class Pattern(Order, Domains):
    """A field's `Domains` and the `Order` of its bubbles or holes."""

    # What a result stores of it.
    stored: ClassVar[tuple[str, ...]] = (
        *("morphology", "n_bubbles", "n_stripes", "n_holes"),
        *("lattice", "psi4", "psi6", "q4", "q6"),
    )


_OF_CLUSTERS = ("n_bubbles_1", "n_bubbles_2", *(f"n_{kind}" for kind in KINDS), "clusters")
_ON_SPHERE = ("n_5fold", "n_6fold", "n_7fold", "polyhedron")
_IN_DISC = ("n_rim", "n_rings", "rings")


@dataclass(frozen=True, eq=False)
class ClusterPattern(Pattern, Clusters):
    """The `Pattern` of the clusters that two species form."""

    stored = Pattern.stored + _OF_CLUSTERS


@dataclass(frozen=True, eq=False)
class SpherePattern(Polyhedron, Pattern):
    """A `Pattern` on a sphere, with its `Polyhedron`."""

    stored = Pattern.stored + _ON_SPHERE


@dataclass(frozen=True, eq=False)
class DiscPattern(Rings, Pattern):
    """A `Pattern` in a disc, with its `Rings`."""

    stored = Pattern.stored + _IN_DISC


@dataclass(frozen=True, eq=False)
class SphereClusters(SpherePattern, ClusterPattern):
    stored = ClusterPattern.stored + _ON_SPHERE


@dataclass(frozen=True, eq=False)
class DiscClusters(DiscPattern, ClusterPattern):
    stored = ClusterPattern.stored + _IN_DISC


def _lattice(domains: Domains, grid: Grid) -> Order:
    ordered = domains.morphology in ("bubbles", "holes")
    return classify(domains.centroids, grid.cell) if ordered else Order()


def _polyhedron(domains: Domains, sphere: Sphere) -> Polyhedron:
    ordered = domains.morphology in ("bubbles", "holes")
    return find_polyhedron(domains.centroids) if ordered else Polyhedron()


def _rings(domains: Domains, disc: Disc) -> Rings:
    rings = find_rings(domains.centroids, domains.on_rim, disc.volume)
    return replace(rings, n_rim=0) if domains.inverted else rings


# For each space: how its domains are arranged, and the pattern of one species and of two.
_ARRANGEMENTS: dict[type, tuple[Callable[[Domains, Any], Any], type[Pattern], type[Pattern]]] = {
    Grid: (_lattice, Pattern, ClusterPattern),
    Sphere: (_polyhedron, SpherePattern, SphereClusters),
    Disc: (_rings, DiscPattern, DiscClusters),
}


def census(u: np.ndarray, grid: Space) -> Domains:
    """The domains of a field of one species, or the clusters of two along a first axis."""
    return find_clusters(u, grid) if u.ndim > grid.dim else find_domains(u, grid)


def describe_pattern(u: np.ndarray, grid: Space, offset: Any = 0.0) -> Pattern:
    """The pattern of a checked field. `offset` moves its centroids."""
    domains, (arrangement, of_one, of_two) = census(u, grid), _ARRANGEMENTS[type(grid)]
    kind = of_two if isinstance(domains, Clusters) else of_one
    moved = {"centroids": domains.centroids + offset}
    return kind(**vars(domains) | moved, **vars(arrangement(domains, grid)))


def analyse(u: Any, grid: Space | None = None) -> Pattern:
    """Count the domains of a field in memory, and name their lattice; see `nok.analyse`."""
    return pattern_of(*placed(u, grid))


def pattern_of(field: Field, grid: Space) -> Pattern:
    return describe_pattern(field.u, grid, field.offset(grid))


def placed(u: Any, grid: Space | None) -> tuple[Field, Space]:
    """The checked field, its values unscaled, on `grid` or else in its own box."""
    with located("field"):
        field = u if isinstance(u, Field) else as_field(u, grid=grid, field_scale="unit")
    used = grid_of(field.u[0] if field.species > 1 else field.u, field.lying_on(grid))
    field.report(used, chosen=grid is not None)
    return field, used


def grid_of(u: np.ndarray, grid: Space | None) -> Space:
    """The given grid, checked against `u`, or the default box with the shape of `u`."""
    shape = np.shape(u)
    if not 1 <= len(shape) <= 3 or 0 in shape:
        raise InputError(f"A field has one, two or three axes, none empty; got shape {shape}.")
    if grid is not None and tuple(grid.shape) != shape:
        raise InputError(f"The field has shape {shape} but its grid has {tuple(grid.shape)}.")
    return grid or Grid(shape, 2 * np.eye(len(shape)))

"""The description of a field that every result carries."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nok.errors import InputError
from nok.fields import Field, as_field
from nok.fields.field import located
from nok.geometry.grid import Grid
from nok.geometry.space import Space
from nok.patterns.domains import Domains, find_domains
from nok.patterns.order import Order, classify
from nok.patterns.species import KINDS, Clusters, find_clusters


@dataclass(frozen=True, eq=False)
class Pattern(Order, Domains):
    """A field's `Domains` and the `Order` of its bubbles or holes."""

    # What a result stores of it.
    stored: ClassVar[tuple[str, ...]] = (
        *("morphology", "n_bubbles", "n_stripes", "n_holes"),
        *("lattice", "psi4", "psi6", "q4", "q6"),
    )


@dataclass(frozen=True, eq=False)
class ClusterPattern(Pattern, Clusters):
    """The `Pattern` of the clusters that two species form."""

    stored = (*Pattern.stored, "n_bubbles_1", "n_bubbles_2", *(f"n_{k}" for k in KINDS), "clusters")


def census(u: np.ndarray, grid: Space) -> Domains:
    """The domains of a field of one species, or the clusters of two along a first axis."""
    return find_clusters(u, grid) if u.ndim > grid.dim else find_domains(u, grid)


def describe_pattern(u: np.ndarray, grid: Grid, offset: Any = 0.0) -> Pattern:
    """The pattern of a checked field. `offset` moves its centroids."""
    domains = census(u, grid)
    ordered = domains.morphology in ("bubbles", "holes")
    order = classify(domains.centroids, grid.cell) if ordered else Order()
    kind = ClusterPattern if isinstance(domains, Clusters) else Pattern
    return kind(**vars(domains) | {"centroids": domains.centroids + offset}, **vars(order))


def analyse(u: Any, grid: Grid | None = None) -> Pattern:
    """Count the domains of a field in memory, and name their lattice; see `nok.analyse`."""
    return pattern_of(*placed(u, grid))


def pattern_of(field: Field, grid: Grid) -> Pattern:
    return describe_pattern(field.u, grid, field.offset(grid))


def placed(u: Any, grid: Grid | None) -> tuple[Field, Grid]:
    """The checked field, its values unscaled, on `grid` or else in its own box."""
    with located("field"):
        field = u if isinstance(u, Field) else as_field(u, grid=grid, field_scale="unit")
    used = grid_of(field.u[0] if field.species > 1 else field.u, grid or field.grid())
    field.report(used, chosen=grid is not None)
    return field, used


def grid_of(u: np.ndarray, grid: Grid | None) -> Grid:
    """The given grid, checked against `u`, or the default box with the shape of `u`."""
    shape = np.shape(u)
    if not 1 <= len(shape) <= 3 or 0 in shape:
        raise InputError(f"A field has one, two or three axes, none empty; got shape {shape}.")
    if grid is not None and tuple(grid.shape) != shape:
        raise InputError(f"The field has shape {shape} but its grid has {tuple(grid.shape)}.")
    return grid or Grid(shape, 2 * np.eye(len(shape)))

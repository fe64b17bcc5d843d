"""The description of a field that every result carries."""

from dataclasses import dataclass

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Grid
from nok.patterns.domains import Domains, find_domains
from nok.patterns.order import Order, classify


@dataclass(frozen=True, eq=False)
class Pattern(Order, Domains):
    """A field's `Domains` and the `Order` of its bubbles or holes."""


def analyse(u: np.ndarray, grid: Grid | None = None) -> Pattern:
    """Count the domains of `u` and name their lattice. The default grid spans [-1, 1)^d."""
    grid = grid_of(u, grid)
    domains = find_domains(u, grid)
    ordered = domains.morphology in ("bubbles", "holes")
    order = classify(domains.centroids, grid.cell) if ordered else Order()
    return Pattern(**vars(domains), **vars(order))


def grid_of(u: np.ndarray, grid: Grid | None) -> Grid:
    """The given grid, checked against `u`, or the default box with the shape of `u`."""
    shape = np.shape(u)
    if not 1 <= len(shape) <= 3 or 0 in shape:
        raise InputError(f"A field has one, two or three axes, none empty; got shape {shape}.")
    if grid is not None and tuple(grid.shape) != shape:
        raise InputError(f"The field has shape {shape} but its grid has {tuple(grid.shape)}.")
    return grid or Grid(shape, 2 * np.eye(len(shape)))

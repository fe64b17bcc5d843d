"""The name and size of the phase that a relaxed cell holds, whatever it started as."""

import math
from typing import NamedTuple

import numpy as np

from nok.patterns import analyse, structure_factor
from nok.patterns.neighbours import first_shell, nearest_bonds
from nok.solvers.bulk.candidates import LAYERS
from nok.solvers.bulk.cell import Crystal

# No box strains a free cell, so a lattice whose bonds differ by more is another lattice.
EQUAL_BONDS = 0.01


class Identity(NamedTuple):
    """`cell_volume` is per bubble; `spacing` is between neighbouring bubbles, rods or layers."""

    phase: str
    cell_volume: float = math.nan
    spacing: float = math.nan


def identify(crystal: Crystal) -> Identity:
    if crystal.flat:
        return Identity("uniform")
    u, grid = crystal.section()
    dim, varying = crystal.grid.dim, grid.dim
    pattern = analyse(u, grid)
    prefix = "inverse " if pattern.inverted else ""
    if pattern.morphology == "stripes":
        if pattern.stripe_dimension < varying - 1:
            return Identity(prefix + "cylinders")
        period = 2 * np.pi / structure_factor(u, grid).peak_wavenumber
        return Identity(LAYERS[dim], spacing=period)
    if pattern.morphology not in ("bubbles", "holes"):
        return Identity("other")

    volume = grid.volume / len(pattern.sizes)
    if varying == 1:
        return Identity(LAYERS[dim], volume if dim == 1 else math.nan, volume)
    spacing = float(np.linalg.norm(nearest_bonds(pattern.centroids, grid.cell, 1), axis=-1).mean())
    if varying < dim:
        return Identity(prefix + "cylinders", spacing=spacing)
    name = pattern.lattice
    if dim == 2:
        longest = np.linalg.norm(first_shell(pattern.centroids, grid.cell)[0], axis=1).max()
        regular = longest <= (1 + EQUAL_BONDS) * spacing
        if name == "other" or not regular or max(pattern.psi4, pattern.psi6) < 0.999:
            name = "oblique" if len(pattern.sizes) == 1 else "other"
    return Identity(prefix + name, volume, spacing)

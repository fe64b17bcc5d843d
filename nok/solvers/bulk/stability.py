"""Whether a phase that is at rest in its primitive cell survives what that cell forbids,
and what it turns into if it does not.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nok.geometry.cells import doubled_cells, in_cell
from nok.geometry.grid import Array, Grid, fast_size, resample
from nok.geometry.symmetry import field_symmetry
from nok.patterns.analysis import census
from nok.solvers.bulk.candidates import dispersion, first_grid
from nok.solvers.bulk.cell import (
    RESOLUTION,
    BulkModel,
    Crystal,
    cell_grid,
    in_primitive_cell,
    relax_cell,
    strains,
)
from nok.solvers.relax.stability import Inconclusive, unstable_direction

# Doubling reaches the edges of the Brillouin zone, and tripling a hexagonal zone's corners.
SUPERCELLS = {1: (2, 3), 2: (2, 3), 3: (2,)}

_STRAIN = 0.005
_PUSH = 0.02
# Points along a layer or a rod, for each cell.
_ALONG = 16
# A cell with more domains than this is a supercell already, and is only doubled.
_FEW_DOMAINS = 3
_RECUTS = 3
# A supercell above this size, about 2 GB, is extended along its first lattice vector only.
_MAX_POINTS = 2**23


class Decay(NamedTuple):
    """What lowers a crystal's energy, and a state some way along it."""

    cause: str = ""
    lower: Crystal | None = None


def instability(bulk: BulkModel, crystal: Crystal, seed: int) -> str:
    """What lowers the energy: "ripple", "strain" or "supercell"; empty if nothing does.

    It is "unknown" if a test gave up.
    """
    try:
        return _first_decay(bulk, crystal, seed).cause
    except Inconclusive:
        return "unknown"


def follow_instability(bulk: BulkModel, crystal: Crystal, seed: int) -> Crystal | None:
    """The stress-free state that an unstable crystal falls to, in its primitive cell."""
    try:
        cause, lower = _first_decay(bulk, crystal, seed)
        if cause == "ripple":
            lower = _pushed(bulk, _rippled(bulk, crystal), np.random.default_rng(seed))
    except Inconclusive:
        return None
    if lower is None:
        return None
    # Domains now have to move, and the cell may end with fewer of them than it began with.
    free = dataclasses.replace(bulk, shifting=True)
    lower = in_primitive_cell(free, free.settle(lower.u, lower.grid))
    for _ in range(_RECUTS):
        relaxed = relax_cell(free, lower)
        if (lower := in_primitive_cell(free, relaxed)).grid == relaxed.grid:
            break
    return relaxed


def _first_decay(bulk: BulkModel, crystal: Crystal, seed: int) -> Decay:
    if crystal.flat:
        return Decay("ripple" if _dispersion(bulk, crystal)[1].min() < 0 else "")
    crystal = _coarsest(bulk, crystal)
    moduli, modes = np.linalg.eigh(elastic_moduli(bulk, crystal))
    # Stripes in a plane cell slide along themselves for free, which is no instability.
    if moduli[0] < -1e-3 * moduli[-1]:
        grid, strain = crystal.grid, np.tensordot(modes[:, 0], strains(crystal.grid), 1)
        cells = (grid.cell + push * grid.cell @ strain for push in (_PUSH, -_PUSH))
        strained = (bulk.rough.settle(crystal.u, Grid(grid.shape, cell)) for cell in cells)
        return Decay("strain", min(strained, key=lambda each: each.density))
    rng = np.random.default_rng(seed)
    for supercell in _supercells(bulk, crystal):
        if lower := _pushed(bulk, supercell, rng):
            return Decay("supercell", lower)
    return Decay()


def elastic_moduli(bulk: BulkModel, crystal: Crystal) -> Array:
    """Second derivatives of the relaxed energy density along `strains`."""
    grid, basis = crystal.grid, strains(crystal.grid)
    rest, rows = crystal.energy.stress(crystal.u), []
    for strain in basis:
        moved = bulk.settle(crystal.u, Grid(grid.shape, grid.cell + _STRAIN * grid.cell @ strain))
        if moved.status == "step_limit":
            raise Inconclusive("A strained cell did not settle.")
        rows.append(np.tensordot(basis, moved.energy.stress(moved.u) - rest, 2) / _STRAIN)
    return (np.array(rows) + np.transpose(rows)) / 2


def _coarsest(bulk: BulkModel, crystal: Crystal) -> Crystal:
    """A crystal in 3D without the further points that a close ranking gave it."""
    coarse = crystal
    for share in (1.1, 1.25, 1.5, 2) if crystal.varying == 3 else ():
        grid = cell_grid(crystal.grid.cell, 3, share * crystal.grid.spacing)
        trial = dataclasses.replace(crystal, energy=bulk.energy(grid), u=grid.resample(crystal.u))
        if trial.tail > RESOLUTION[3]:
            break
        coarse = trial
    return crystal if coarse.grid == crystal.grid else bulk.settle(coarse.u, coarse.grid)


def _dispersion(bulk: BulkModel, flat: Crystal) -> tuple[Array, Array]:
    level = flat.u.reshape(*bulk.model.species, -1).mean(axis=-1)
    return dispersion(bulk, level, flat.grid.dim)


def _rippled(bulk: BulkModel, flat: Crystal) -> Crystal:
    """A constant field in a cell that fits its most unstable wave."""
    k, curvature = _dispersion(bulk, flat)
    period = np.array([[2 * np.pi / k[curvature.argmin()]]])
    return bulk.settle(flat.u, first_grid(period, flat.grid.dim, bulk.model.epsilon))


def _supercells(bulk: BulkModel, crystal: Crystal) -> Iterator[Crystal]:
    u, grid = crystal.section()
    dim = crystal.grid.dim
    if grid.dim == 3 or (grid.dim == dim == 2 and len(census(u, grid).sizes) > _FEW_DOMAINS):
        # Each wave of two cells a side fits a cell of twice the volume, and many are alike.
        for cell in doubled_cells(grid.cell, field_symmetry(u, grid).rotations):
            yield bulk.settle(*in_cell(u, grid, cell))
    else:
        yield from (_tiled(bulk, crystal, copies) for copies in SUPERCELLS[dim])


def _tiled(bulk: BulkModel, crystal: Crystal, copies: int) -> Crystal:
    grid = crystal.grid
    repeats = [copies if n > 1 else 1 for n in grid.shape]
    if grid.size * math.prod(repeats) * (_ALONG * copies if 1 in grid.shape else 1) > _MAX_POINTS:
        repeats[1:] = [1] * (grid.dim - 1)
    u, cell = np.tile(crystal.u, repeats), grid.cell * np.array(repeats)[:, None]
    shape = list(u.shape[-grid.dim :])
    if 1 in shape:
        # Layers and rods may buckle or bead. The other constant axes are like this one.
        axis = shape.index(1)
        cell[axis, axis] = copies * grid.lengths[0]
        shape[axis] = fast_size(_ALONG * copies)
    energy = bulk.energy(Grid(tuple(shape), cell))
    return dataclasses.replace(crystal, energy=energy, u=resample(u, shape))


def _pushed(bulk: BulkModel, rest: Crystal, rng: np.random.Generator) -> Crystal | None:
    """A state below `rest` that a push along a direction of negative curvature leads to."""
    direction = unstable_direction(rest.energy, rest.u, rng)
    if direction is None:
        return None
    # Sliding over the grid gains up to the discretisation error, and does not count.
    below = rest.density * (1 - max(rest.tail, 1e-8))
    size = _PUSH * (1.0 if rest.flat else np.ptp(rest.u))
    pushed = bulk.settle(
        rest.u + size / np.abs(direction).max() * direction, rest.grid, below=below
    )
    if pushed.status == "step_limit":
        raise Inconclusive("A perturbed supercell did not settle.")
    return pushed if pushed.density < below else None

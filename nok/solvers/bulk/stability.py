"""Whether a phase that is at rest in its primitive cell survives what that cell forbids."""

import math

import numpy as np

from nok.geometry.grid import Array, Grid, fast_size, resample
from nok.solvers.bulk.candidates import dispersion
from nok.solvers.bulk.cell import BulkModel, Crystal, strains
from nok.solvers.relax.stability import Inconclusive, unstable_direction

# Doubling reaches the edges of the Brillouin zone, and tripling a hexagonal zone's corners.
SUPERCELLS = {1: (2, 3), 2: (2, 3), 3: (2,)}

_STRAIN = 0.005
_PUSH = 0.02
# A supercell above this size, about 2 GB, is extended along its first lattice vector only.
_MAX_POINTS = 2**23


def instability(bulk: BulkModel, crystal: Crystal, seed: int) -> str:
    """What lowers the energy: "ripple", "strain" or "supercell"; empty if nothing does.

    It is "unknown" if a test gave up.
    """
    try:
        return _first_instability(bulk, crystal, seed)
    except Inconclusive:
        return "unknown"


def _first_instability(bulk: BulkModel, crystal: Crystal, seed: int) -> str:
    if crystal.flat:
        level = crystal.u.reshape(*bulk.model.species, -1).mean(axis=-1)
        curvature = dispersion(bulk, level, crystal.grid.dim)[1]
        return "ripple" if curvature.min() < 0 else ""
    moduli = np.linalg.eigvalsh(elastic_moduli(bulk, crystal))
    # Stripes in a plane cell slide along themselves for free, which is no instability.
    if moduli[0] < -1e-3 * moduli[-1]:
        return "strain"
    rng = np.random.default_rng(seed)
    decays = any(_decays(bulk, crystal, n, rng) for n in SUPERCELLS[crystal.grid.dim])
    return "supercell" if decays else ""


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


def _decays(bulk: BulkModel, crystal: Crystal, copies: int, rng: np.random.Generator) -> bool:
    """Whether a perturbed supercell relaxes to below the crystal's energy."""
    grid = crystal.grid
    repeats = [copies if n > 1 else 1 for n in grid.shape]
    if grid.size * math.prod(repeats) * (16 * copies if 1 in grid.shape else 1) > _MAX_POINTS:
        repeats[1:] = [1] * (grid.dim - 1)
    u, cell = np.tile(crystal.u, repeats), grid.cell * np.array(repeats)[:, None]
    shape = list(u.shape[-grid.dim :])
    if 1 in shape:
        # Layers and rods may buckle or bead. The other constant axes are like this one.
        axis = shape.index(1)
        cell[axis, axis] = copies * grid.lengths[0]
        shape[axis] = fast_size(16 * copies)
    supercell = Grid(tuple(shape), cell)
    u = resample(u, shape)
    direction = unstable_direction(bulk.energy(supercell), u, rng)
    if direction is None:
        return False
    # Sliding over the grid gains up to the discretisation error, and does not count.
    below = crystal.density * (1 - max(crystal.tail, 1e-8))
    u += _PUSH * np.ptp(u) / np.abs(direction).max() * direction
    pushed = bulk.settle(u, supercell, below=below)
    if pushed.status == "step_limit":
        raise Inconclusive("A perturbed supercell did not settle.")
    return pushed.density < below

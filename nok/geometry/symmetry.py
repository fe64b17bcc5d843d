"""The space group of a periodic field, read from the phases of its strongest waves."""

import numpy as np

from nok.geometry.bravais import lattice_sites
from nok.geometry.cells import Waves
from nok.geometry.grid import Array, Grid
from nok.geometry.space_groups import SpaceGroup, group_symbol, lattice_rotations

# An operation is a symmetry if it changes the waves by less than this share. Near the limit those
# that pass may form no group, and then the next is tried.
_MISFITS = (0.03, 0.01, 0.003)


def field_symmetry(u: Array, grid: Grid) -> SpaceGroup:
    """The group of a field that varies along every vector of its primitive cell, in 2D or 3D."""
    waves, rotations = Waves.of(u, grid).leading(), lattice_rotations(grid.cell)
    anchors = _independent(waves.modes)
    if len(anchors) == grid.dim:
        # The phases of the anchors fix a translation only up to these.
        offsets = lattice_sites(np.linalg.inv(waves.modes[anchors]).T, np.eye(grid.dim))
        fits = (_best_shift(waves, rotation, anchors, offsets) for rotation in rotations)
        misfits, translations = map(np.array, zip(*fits, strict=True))
        for limit in _MISFITS:
            operations = rotations[misfits < limit], translations[misfits < limit]
            if symbol := group_symbol(*operations, grid.cell):
                return SpaceGroup(symbol, *operations)
    identity = np.eye(grid.dim, dtype=int)[None], np.zeros((1, grid.dim))
    return SpaceGroup("P1" if grid.dim == 3 else "p1", *identity)


def _independent(modes: Array) -> list[int]:
    """The first modes that span as many directions as all do."""
    chosen: list[int] = []
    for index in range(len(modes)):
        if len(chosen) < modes.shape[1] and np.linalg.matrix_rank(modes[[*chosen, index]]) > len(
            chosen
        ):
            chosen.append(index)
    return chosen


def _best_shift(
    waves: Waves, rotation: Array, anchors: list[int], offsets: Array
) -> tuple[float, Array]:
    """The relative change under x → R x + t at the best t, which has û(m R) = û(m) exp(2πi m·t)."""
    place = {mode: index for index, mode in enumerate(map(tuple, waves.modes.tolist()))}
    images = np.array([place.get(tuple(mode), -1) for mode in (waves.modes @ rotation).tolist()])
    overlap = (waves.values[:, images] * waves.values.conj()).sum(axis=0) * (images >= 0)
    turns = np.angle(overlap[anchors]) / (2 * np.pi)
    shifts = np.linalg.solve(waves.modes[anchors], turns) + offsets
    agreement = (np.exp(-2j * np.pi * shifts @ waves.modes.T) @ overlap).real
    misfit = 2 - 2 * agreement.max() / (waves.amplitudes**2).sum()
    return float(np.sqrt(max(misfit, 0.0))), shifts[agreement.argmax()] % 1

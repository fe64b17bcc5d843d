"""Minimisation of the energy per volume over the field and its periodic cell.

The field is held in fractional coordinates, so straining the cell changes only the wave vectors.
At a field that is at equilibrium, the stress is then the whole derivative of the energy density.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nok.geometry.cells import embedded, primitive_cell
from nok.geometry.grid import Array, Grid, fast_size, resample
from nok.geometry.symmetry import field_symmetry
from nok.models.energy import Energy
from nok.numerics.lbfgs import LBFGS
from nok.patterns.domains import FLAT
from nok.solvers.accuracy import estimate_error
from nok.solvers.relax.descent import descend, recent_gain

RESOLUTION = {1: 1e-6, 2: 1e-6, 3: 1e-5}
"""The largest share of the energy that the finest quarter of the modes may hold, by the number of
axes along which the field varies. The energy's relative error is about the same."""

MAX_POINTS = {0: 1, 1: 2**16, 2: 512**2, 3: 160**3}
"""The largest grid of a cell, by the number of axes along which its field varies."""

_ROUGHEST = 2e-3
# The error is the square of the stress that is left, as a share of the interface energy.
_CELL_ERROR = 1e-8
# Low values of the relaxed bulk and shear moduli, as shares of a crystal's `stiffness`.
_BULK_MODULUS, _SHEAR_MODULUS = 0.3, 0.03
# A rough field in 3D is left once a few steps gain this share of what it saves on the uniform one.
_ROUGH_GAIN = 3e-6
SCREENED_ERROR = 3e-5
"""What that leaves of the energy, at most, as a share of the interface energy."""
_ROUNDS, _CELL_STEPS = 20, 30
# A bubble on its way to becoming a stripe stretches its cell for ever.
_MOST_STRETCH = 6


@dataclass(frozen=True)
class BulkModel:
    """The model in unbounded space, with M |Ω| held at its value in a box of `box_volume`.

    The penalty per volume grows with |Ω|, so cells of different sizes compare only this way.
    With `shifting`, domains move and turn within their cell by variables of their own. A cell that
    grows by `most_swelling` in volume, and is still above its background's uniform state, thins out to that.
    """

    model: Any
    box_volume: float
    tolerance: float = 1e-5
    max_steps: int = 20_000
    threads: int = 1
    on_step: Callable[[float], object] | None = None
    screening: bool = False
    shifting: bool = False
    most_swelling: float = math.inf

    @property
    def rough(self) -> "BulkModel":
        """The same with a loose tolerance, for states that will be worked on further."""
        return dataclasses.replace(self, tolerance=max(self.tolerance, 1e-3), screening=True)

    def energy(self, grid: Grid) -> Energy:
        penalty = self.model.penalty * self.box_volume / grid.volume
        return Energy(dataclasses.replace(self.model, penalty=penalty), grid, self.threads)

    def settle(self, u: Array, grid: Grid, *, below: float = -math.inf) -> "Crystal":
        """Minimise over the field in a fixed cell; stop early if the density gets `below`."""
        hasty = self.screening and grid.dim == 3 and 1 not in grid.shape
        flat = self._uniform_density() * grid.volume if hasty else 0.0

        def watch(energies: list[float], *_: object) -> bool:
            if self.on_step:
                self.on_step(energies[-1] / grid.volume)
            enough = hasty and recent_gain(energies) < _ROUGH_GAIN * abs(flat - energies[-1])
            return enough or energies[-1] / grid.volume < below

        energy = self.energy(grid)
        start = resample(u, grid.shape)
        end = descend(
            energy,
            start,
            tolerance=self.tolerance,
            max_steps=self.max_steps,
            watch=watch,
            shifting=self.shifting and 1 not in grid.shape,
        )
        status = "rough" if self.screening else end.status
        return Crystal(energy, end.u, end.energy / grid.volume, status)

    def _uniform_density(self) -> float:
        level = self.model.uniform_field((1,), self.box_volume)
        return self.energy(Grid((1,), np.eye(1))).parts(level).total


@dataclass(frozen=True, eq=False)
class Crystal:
    """A field in its cell.

    `status` is that of `descend`, or "unresolved" on too coarse a grid, or "elongating" if the
    cell found no finite shape, or "screened" if it was relaxed only roughly.
    """

    energy: Energy
    u: Array
    density: float
    status: str

    @property
    def grid(self) -> Grid:
        return self.energy.grid

    @property
    def varying(self) -> int:
        """The number of axes along which the field may vary. They come first."""
        return sum(n > 1 for n in self.grid.shape)

    def section(self) -> tuple[Array, Grid]:
        """The field and its grid without the trailing axes along which it is constant."""
        varying = self.varying
        grid = Grid(self.grid.shape[:varying], self.grid.cell[:varying, :varying])
        return self.u.reshape(self.energy.model.species + grid.shape), grid

    @property
    def flat(self) -> bool:
        return bool(np.ptp(self.u.reshape(-1, self.grid.size), axis=1).max() < FLAT)

    @property
    def fault(self) -> str:
        return str(self.energy.model.fault(self.u))

    @property
    def interface_density(self) -> float:
        """The scale of the pattern's stresses: unlike the whole energy, it fades with it."""
        return self.energy.parts(self.u).interface / self.grid.volume

    @property
    def error(self) -> float:
        """An estimate of the error of `density`: the grid's, and what the cell's size leaves."""
        return self.grid_error + self.strain_error

    @functools.cached_property
    def grid_error(self) -> float:
        return estimate_error(self.energy, self.u).energy_error / self.grid.volume

    @functools.cached_property
    def strain_error(self) -> float:
        """About what relaxing the cell would still gain."""
        if self.flat:
            return 0.0
        if self.status != "screened":
            return _CELL_ERROR * self.interface_density
        stress = self.energy.stress(self.u)
        pressure = np.trace(stress) ** 2 / self.varying
        shear = max((stress**2).sum() - pressure, 0.0)
        gain = (pressure / _BULK_MODULUS + shear / _SHEAR_MODULUS) / (2 * self.stiffness)
        return float(gain + SCREENED_ERROR * self.interface_density)

    @functools.cached_property
    def stiffness(self) -> float:
        """The bulk modulus of the frozen field. A long horizon makes it many interface energies."""
        swollen = self.energy.on(Grid(self.grid.shape, 1.001 * self.grid.cell))
        rise = np.trace(swollen.stress(self.u) - self.energy.stress(self.u)) / 0.001
        return max(float(rise) / self.varying, self.interface_density)

    @functools.cached_property
    def tail(self) -> float:
        """The share of the energy in the interface term of the finest quarter of the modes."""
        grid, energy = self.grid, self.energy
        fine = np.zeros(grid.spectral_shape, dtype=bool)
        for modes, n in zip(grid.modes(), grid.shape, strict=True):
            fine |= np.abs(modes) >= 0.375 * n
        held = energy.form(energy.stiffness * fine, energy.fft.forward(self.u)) / 2
        return held / (grid.volume * self.density) if held else 0.0


def strains(grid: Grid, *, keep_shape: bool = False) -> Array:
    """An orthonormal basis of the strains that the field feels, or the dilation alone.

    Lattice vectors along which the field is constant must lie on their own Cartesian axes.
    """
    varying = np.array(grid.shape) > 1
    if keep_shape:
        return np.diag(varying / np.sqrt(varying.sum()))[None]
    basis = []
    for i, j in itertools.combinations_with_replacement(np.flatnonzero(varying), 2):
        strain = np.zeros((grid.dim, grid.dim))
        strain[i, j] = strain[j, i] = 1 if i == j else np.sqrt(0.5)
        basis.append(strain)
    return np.array(basis)


def symmetric_strains(crystal: Crystal) -> Array:
    """Those of `strains` that keep the crystal's symmetry. No other has a stress to relax."""
    basis = strains(crystal.grid)
    if crystal.flat or crystal.varying < 3:
        return basis
    cell = crystal.grid.cell
    turns = cell.T @ field_symmetry(*crystal.section()).rotations @ np.linalg.inv(cell.T)
    turned = np.einsum("rij,ajk,rlk->ail", turns, basis, turns) / len(turns)
    projector = np.einsum("aij,bij->ab", basis, turned)
    kept, mixtures = np.linalg.eigh((projector + projector.T) / 2)
    return np.tensordot(mixtures[:, kept > 0.5].T, basis, 1)


def in_primitive_cell(bulk: BulkModel, crystal: Crystal, status: str = "rough") -> Crystal:
    """The crystal in its smallest cell, which may vary along fewer axes."""
    if not crystal.flat:
        u, grid = embedded(*primitive_cell(*crystal.section()), crystal.grid.dim)
        crystal = crystal if grid == crystal.grid else bulk.rough.settle(u, grid)
    return dataclasses.replace(crystal, status=status)


def cell_grid(cell: Array, varying: int, step: float) -> Grid:
    """Steps of `step` along the first `varying` lattice vectors, as far as MAX_POINTS allows."""
    points = np.linalg.norm(cell[:varying], axis=1) / step
    points /= max(1.0, points.prod() / MAX_POINTS[varying]) ** (1 / max(varying, 1))
    shape = [fast_size(max(n, 12)) for n in points]
    return Grid((*shape, *[1] * (len(cell) - varying)), cell)


def relax_cell(
    bulk: BulkModel,
    crystal: Crystal,
    *,
    keep_shape: bool = False,
    keep_symmetry: bool = False,
    finer: float = 1.0,
) -> Crystal:
    """The nearby stress-free minimum, on a grid refined until its tail is `finer` × `RESOLUTION`."""
    varying = crystal.varying
    keep_shape = keep_shape and not crystal.flat
    basis = (
        symmetric_strains(crystal)
        if keep_symmetry
        else strains(crystal.grid, keep_shape=keep_shape)
    )
    resolution, own = finer * RESOLUTION[varying], (slice(varying),) * 2
    to_start, first_volume = np.linalg.inv(crystal.grid.cell[own]), crystal.grid.volume
    for _ in range(_ROUNDS):
        if varying and np.linalg.cond(to_start @ crystal.grid.cell[own]) > _MOST_STRETCH:
            return dataclasses.replace(crystal, status="elongating")
        if crystal.grid.volume > bulk.most_swelling * first_volume:
            level = np.median(crystal.u, axis=tuple(range(-crystal.grid.dim, 0)), keepdims=True)
            melt = bulk.settle(level, cell_grid(crystal.grid.cell, 0, 1.0))
            if melt.density < crystal.density:
                return melt
        # Rough grids bring the cell close cheaply, but on the roughest the field sticks to them.
        if crystal.flat or crystal.tail <= resolution:
            crystal = relax_on_grid(bulk, bulk.settle(crystal.u, crystal.grid), basis)
        elif crystal.tail <= _ROUGHEST:
            crystal = relax_on_grid(bulk.rough, crystal, basis)
        if not crystal.flat and crystal.tail > resolution:
            shrink = 0.76 if crystal.tail > 20 * resolution else 0.88
            grid = cell_grid(crystal.grid.cell, varying, shrink * crystal.grid.spacing)
            if crystal.grid.size >= MAX_POINTS[varying] or grid.spacing >= crystal.grid.spacing:
                return dataclasses.replace(crystal, status="unresolved")
            crystal = bulk.rough.settle(crystal.u, grid)
        elif crystal.status not in ("moving", "rough", "screened"):
            return crystal
    return dataclasses.replace(crystal, status="step_limit")


def relax_on_grid(bulk: BulkModel, start: Crystal, basis: Array) -> Crystal:
    """Strain a settled crystal along `basis` until it has no stress there, on the same points."""
    if start.flat:
        return start
    # The first step takes `scale` for the modulus. In 3D one that overshoots is dear.
    scale = start.stiffness if start.varying == 3 else start.interface_density
    least = 10 * bulk.tolerance * start.interface_density / scale
    accepted = latest = start

    def objective(amounts: Array, gradient: Array) -> float:
        nonlocal latest
        stretch = np.eye(start.grid.dim) + np.tensordot(amounts, basis, 1)
        if amounts.any():
            latest = bulk.settle(accepted.u, Grid(start.grid.shape, start.grid.cell @ stretch))
        force = np.linalg.solve(stretch, latest.energy.stress(latest.u))
        gradient[:] = np.tensordot(basis, force, 2) / scale
        return latest.density / scale

    walker = LBFGS(objective, np.zeros(len(basis)), memory=6, max_step=0.1)
    for _ in range(_CELL_STEPS):
        accepted = latest
        if accepted.flat or np.abs(walker.gradient).max() <= least:
            return accepted
        # After this much strain, the grid is due for another look.
        if np.abs(walker.x).max() > 0.4:
            break
        if not walker.step():
            return dataclasses.replace(accepted, status="rough" if bulk.screening else "stalled")
    return dataclasses.replace(accepted, status="moving")

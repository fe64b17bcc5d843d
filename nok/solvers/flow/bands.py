"""The low modes of a grid, as coarser grids on which products with the Hessian are cheap."""

import math

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.models.energy import Energy
from nok.numerics.jit import compiled, flat

# Each grid of the ladder has about this share of the points of the one before.
_SHRINK = 0.7
# On fewer points, a product costs as much in calls as in arithmetic.
_SMALLEST = 2048
# The energies of a long ladder would take more memory than the flow itself.
_KEPT = 3


class Band:
    """The modes of a finer energy's spectrum that `energy` holds, less its Nyquist modes."""

    def __init__(self, energy: Energy, fine: Energy) -> None:
        self.energy, self.whole = energy, energy is fine
        self.inside: Array | float = 1.0
        if not self.whole:
            self.inside = _held(energy.grid, energy.grid, fine.grid).astype(float)
            places = np.arange(fine.stiffness.size).reshape(fine.stiffness.shape)
            self._index = places[(..., *(mode.astype(int) for mode in energy.grid.modes()))]

    def restrict(self, spectrum: Array) -> Array:
        """A copy of the band's modes."""
        return spectrum.copy() if self.whole else spectrum.take(self._index) * self.inside

    def insert(self, low: Array, spectrum: Array) -> None:
        """Overwrite the band's modes of `spectrum`."""
        spectrum.put(self._index, np.where(self.inside, low, spectrum.take(self._index)))


class Ladder:
    """Ever narrower bands of an energy's modes. Level 0 is all of them.

    In every mode that a band leaves out, the interface term outweighs the double well. So a
    nonlocal interface term, which is bounded, may allow level 0 alone.
    """

    def __init__(self, energy: Energy) -> None:
        self._energy, fine = energy, energy.grid
        self._grids, self._bands = [fine], {0: Band(energy, energy)}
        # For each mode, the last level that holds it.
        self._depth = np.zeros(energy.stiffness.shape, np.uint8)
        soft, step = energy.stiffness < 2 * energy.curvature, fine.spacing
        while isinstance(fine, Grid) and self._grids[-1].size > _SMALLEST:
            step /= _SHRINK ** (1 / fine.dim)
            grid = fine.coarsened(step)
            held = _held(grid, fine, fine)
            if (soft & ~held).any() or step > fine.lengths.max():
                break
            if grid.size < 0.85 * self._grids[-1].size:
                self._grids.append(grid)
                self._depth += held

    def band(self, level: int) -> Band:
        band = self._bands.pop(level, None)
        self._bands[level] = band or Band(self._energy.on(self._grids[level]), self._energy)
        if len(self._bands) > _KEPT:
            del self._bands[next(iter(self._bands))]
        return self._bands[level]

    def level_for(self, multiplier: Array, spectrum: Array, allowed: float) -> int:
        """The narrowest band outside which ∫ a·(multiplier a) is at most `allowed`."""
        if len(self._grids) == 1:
            return 0
        sums, arrays = np.zeros(len(self._grids)), (spectrum, multiplier, self._energy.measure)
        _by_depth(*map(flat, arrays), self._depth.reshape(-1), sums)
        return int(np.count_nonzero(np.cumsum(sums)[:-1] <= allowed))


def _held(grid: Grid, among: Grid, fine: Grid) -> Array:
    """Which modes of `among` belong to the band that `grid` stands for in `fine`."""
    held = np.ones(among.spectral_shape, bool)
    for mode, n, most in zip(among.modes(), grid.shape, fine.shape, strict=True):
        held &= 2 * np.abs(mode) < (n if n < most else math.inf)
    return held


@compiled("void(A, A, A, u1[::1], A)")
def _by_depth(
    spectrum: Array, multiplier: Array, measure: Array, depth: Array, sums: Array
) -> None:
    level, total = depth[0], 0.0
    for i in range(depth.size):
        if depth[i] != level:
            sums[level] += total
            level, total = depth[i], 0.0
        total += measure[i] * multiplier[i] * (spectrum[2 * i] ** 2 + spectrum[2 * i + 1] ** 2)
    sums[level] += total

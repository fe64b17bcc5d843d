"""Which grids of a box a search needs, from the spectra of its leading patterns."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.space import Array, Space
from nok.models.base import BaseModel
from nok.models.energy import Energy
from nok.solvers.search.motifs import Motif

# Beyond this count, estimates err by what a few bubbles do, and not by a share of the whole.
_FEW = 12


class GridChoice:
    """The `Resolutions` of a box that holds about `count` bubbles like those of the `motifs`."""

    def __init__(
        self, model: BaseModel, box: Grid, motifs: Sequence[Motif], scale: float, count: int
    ) -> None:
        self.model, self.scale = model, scale
        self.box: Space = box
        self.local_scale = scale * _FEW / max(_FEW, count)
        self._tails = [spectral_tail(model, motif) for motif in motifs]

    def on(self, space: Space) -> "GridChoice":
        """The like choice for another space of the same volume."""
        other = copy(self)
        other.box = space
        return other

    @staticmethod
    def finest(model: BaseModel, box: Grid) -> float:
        """The step on which the motifs should be resolved."""
        return max(model.epsilon / 8, 0.6 * box.spacing)

    def grid_for(self, error: float) -> Space:
        """The coarsest grid of the box that gets the leading patterns right to `error` x scale."""
        share = error * self.scale / self.box.volume
        steps = [
            np.pi / k[min(int(np.searchsorted(lost, share)), k.size - 2)] for k, lost in self._tails
        ]
        return self.box.coarsened(min([*steps, self.model.epsilon]))

    def error_on(self, grid: Space) -> float:
        """The inverse of `grid_for`."""
        beyond = [np.interp(-np.pi / grid.spacing, -k, lost, left=0) for k, lost in self._tails]
        return float(max(beyond, default=0.0) * self.box.volume / self.scale)


def spectral_tail(model: BaseModel, motif: Motif) -> tuple[Array, Array]:
    """The motif's wavenumbers, falling, and its energy per volume in the waves down to each.

    The energy of the waves that a grid cannot hold matches the error it makes within about a
    factor of two.
    """
    energy, k = Energy(model, motif.grid), motif.grid.wavenumbers().ravel()
    power = np.abs(energy.fft.forward(motif.u)) ** 2 * motif.grid.multiplicity()
    density = (power * (energy.stiffness + 2 * energy.curvature)).reshape(-1, k.size).sum(
        axis=0
    ) / 2
    order = np.argsort(-k)
    return k[order], np.cumsum(density[order])

"""Minimisation of the energy on one grid."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nok.geometry.grid import Array
from nok.models.energy import Energy
from nok.numerics.lbfgs import LBFGS
from nok.solvers.relax.landscape import Landscape
from nok.solvers.relax.shifts import REACH, ShiftedLandscape
from nok.solvers.relax.soft import shifts_of

MEMORY = 6
# Plain iterations are cheaper, so they go on while this many of them halve the residual.
_HALVING = 5
# Bubbles change shape as they move. Once they have moved this many ε in at least this many
# iterations, cutting them out anew is worth the loss of the minimiser's memory.
_RECUT_MOVE, _RECUT_STEPS = 0.03, 15


class Descent(NamedTuple):
    """Where a minimisation ended: "converged", "settled", "step_limit" or "stalled"."""

    u: Array
    status: str
    energies: list[float]

    @property
    def energy(self) -> float:
        return self.energies[-1]

    @property
    def steps(self) -> int:
        return len(self.energies) - 1


# Sees the energies so far and the root-mean-square residual. True ends the descent as "settled".
Watch = Callable[[list[float], float], bool | None]


def recent_gain(energies: list[float], window: int = 6) -> float:
    """What the last few iterations gained, once there have been enough to tell."""
    return energies[-1 - window] - energies[-1] if len(energies) > window + 1 else np.inf


def descend(
    energy: Energy,
    u: Array,
    *,
    tolerance: float = 1e-5,
    max_steps: int = 20_000,
    watch: Watch | None = None,
    shifting: bool = False,
    anchored: bool = False,
) -> Descent:
    """Go downhill from `u`, on its own grid, until max|δE/δu| ≤ `tolerance`.

    With `shifting`, the bubbles' positions are extra variables. An iteration then costs twice as
    much, but where bubbles have to move, a tenth as many are needed. If `anchored`, their mean
    position stays.
    """
    energies: list[float] = []

    def leg(u: Array, *, shift: bool) -> tuple[Array, str]:
        """Descend in one set of variables. The status is empty if another leg should follow."""
        landscape = Landscape(energy, u)
        shifts = shifts_of(landscape, u) if shift else None
        view = ShiftedLandscape(landscape, shifts, anchored=anchored) if shifts else landscape
        # In these variables, a step of this length changes u by 0.05 in the root mean square.
        longest = 0.05 * np.sqrt(energy.curvature * energy.volume)
        walker = LBFGS(view, view.point(u), memory=MEMORY, max_step=longest, threads=energy.threads)
        energies[-1:] = [walker.value]
        # The largest residual costs a transform, so look only when its mean suggests success.
        peak_over_rms, earlier = 1.0, landscape.rms_residual
        for taken in itertools.count(1):
            rms, field = landscape.rms_residual, partial(view.field, walker.x)
            if rms * peak_over_rms <= tolerance:
                residual = max(landscape.derivative().max(), -landscape.derivative().min())
                # The margin covers rounding on the way back to the grid.
                if residual <= 0.99 * tolerance:
                    return field(), "converged"
                peak_over_rms = max(1.0, 0.7 * residual / rms)
            if watch and watch(energies, rms):
                return field(), "settled"
            if len(energies) > max_steps:
                return field(), "step_limit"
            if not walker.step():
                return field(), "" if shifts and taken > 1 else "stalled"
            energies.append(walker.value)
            if isinstance(view, ShiftedLandscape):
                if view.moved(walker.x) > (REACH if taken < _RECUT_STEPS else _RECUT_MOVE):
                    break
            elif shifting and not shift and taken % _HALVING == 0:
                if landscape.rms_residual > earlier / 2:
                    break
                earlier = landscape.rms_residual
        return view.field(walker.x), ""

    u, status = leg(u, shift=False)
    while not status:
        u, status = leg(u, shift=True)
    return Descent(u, status, energies)

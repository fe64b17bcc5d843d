"""How the bubbles of each kind of space are cut out and moved. Other spaces do without."""

from importlib import import_module
from typing import Any

from nok.geometry.grid import Grid
from nok.geometry.round import RoundSpace
from nok.geometry.space import Array, Space
from nok.models.energy import Energy
from nok.solvers.relax.deformations import Deformations
from nok.solvers.relax.landscape import Landscape
from nok.solvers.relax.shifts import Movable

# The module, and its classes of bubbles and of their shifts. A job loads only the loops it needs.
_SOFT_MODES = {
    Grid: ("nok.solvers.relax.shifts", "Bubbles", "Shifts"),
    RoundSpace: ("nok.solvers.relax.round_shifts", "RoundBubbles", "RoundShifts"),
}


def shifts_of(landscape: Landscape, u: Array) -> Movable | None:
    bubbles = _bubbles_of(landscape.energy, u)
    return _classes(landscape.energy.grid)[1](landscape, u, bubbles) if bubbles else None


def deformations_of(energy: Energy, u: Array) -> Deformations | None:
    bubbles = _bubbles_of(energy, u)
    return Deformations(energy, u, bubbles) if bubbles else None


def _bubbles_of(energy: Energy, u: Array) -> Any:
    classes = _classes(energy.grid)
    return classes[0].of(energy, u) if classes else None


def _classes(space: Space) -> list[Any]:
    found = [names for kind, names in _SOFT_MODES.items() if isinstance(space, kind)]
    return [getattr(import_module(module), name) for module, *names in found for name in names]

"""The result of a bulk comparison."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.geometry.space import Contents, labelled

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = {
    "start": "candidate that was relaxed",
    "phase": "phase that it ended as",
    "energy_density": "energy per volume",
    "energy_error": "estimated error of the energy per volume",
    "cell_volume": "volume per bubble",
    "spacing": "distance between neighbouring bubbles, rods or layers",
    "stable": "whether it survives strain and perturbation in supercells",
    "winner": "whether it has the lowest energy per volume",
    "instability": "what lowers its energy",
    "status": "how its relaxation ended",
    "residual": "largest variational derivative",
    "tail": "share of the energy in the finest quarter of the modes",
}

_OF_THE_WINNER = ("phase", "energy_density", "energy_error", "cell_volume")


@dataclass(frozen=True, kw_only=True, eq=False)
class Phase:
    """Where one candidate ended. `COLUMNS` describes the fields; `u` fills the cell of `grid`."""

    start: str
    phase: str
    energy_density: float
    cell_volume: float
    spacing: float
    winner: bool
    instability: str
    status: str
    residual: float
    tail: float
    grid: Grid = field(repr=False)
    u: Array = field(repr=False)
    energy_error: float = math.nan

    @property
    def stable(self) -> bool:
        return self.status == "converged" and not self.instability


@dataclass(frozen=True, eq=False)
class Comparison:
    """The relaxed candidates, by the name of their start.

    `set_aside` says, of each that ended as a field without meaning, what is wrong with it.
    """

    phases: dict[str, Phase]
    set_aside: dict[str, str] = field(default_factory=dict)

    @property
    def winner(self) -> Phase:
        return next(phase for phase in self.phases.values() if phase.winner)

    @property
    def converged(self) -> bool:
        """Whether every candidate did: one that did not might yet have won."""
        return all(phase.status == "converged" for phase in self.phases.values())

    def attributes(self) -> dict[str, Any]:
        best = self.winner
        failed = [p for p in self.phases.values() if p.status != "converged"]
        notes = [f"The {p.start} candidate ended as {p.status}." for p in failed]
        if self.set_aside:
            fault = next(iter(self.set_aside.values()))
            notes.append(f"Set aside: {', '.join(self.set_aside)}. In the first, {fault}")
        if best.instability == "unknown":
            notes.append(f"It is unknown whether the lowest candidate, {best.phase}, is stable.")
        elif best.instability:
            notes.append(
                f"The lowest candidate, {best.phase}, is unstable ({best.instability}): "
                "a phase that is not among the candidates lies lower."
            )
        return {
            **{key: getattr(best, key) for key in _OF_THE_WINNER},
            "stable": best.stable,
            "residual": best.residual,
            "converged": self.converged,
            "status": failed[0].status if failed else "converged",
            "message": " ".join(notes),
        }

    def to_xarray(self) -> "xr.Dataset":
        """The winner's field in its cell, and a `candidate_` variable for each of `COLUMNS`."""
        import xarray as xr

        return xr.Dataset(*self.to_labelled())

    def to_labelled(self) -> Contents:
        """What `to_xarray` holds, for a writer that would rather not import xarray."""
        best = self.winner
        axes = tuple("abc"[: best.grid.dim])
        species = ("species",) * (best.u.ndim - best.grid.dim)
        entries = [
            *((axis, (axis,), np.arange(len(best.u)) + 1, axis) for axis in species),
            ("u", species + axes, best.u, "phase field of the winner"),
            ("cell", ("vector", "component"), best.grid.cell, "lattice vectors of the winner"),
        ]
        for axis, n in zip(axes, best.grid.shape, strict=True):
            entries.append((axis, (axis,), np.arange(n) / n - 0.5, "fraction of a lattice vector"))
        for key, meaning in COLUMNS.items():
            column = np.array([getattr(phase, key) for phase in self.phases.values()])
            values = column.astype("i1") if column.dtype == bool else column
            entries.append((f"candidate_{key}", ("candidate",), values, meaning))
        variables = {name: labelled(*entry) for name, *entry in entries}  # type: ignore[arg-type]
        coordinates = {axis: variables.pop(axis) for axis in species + axes}
        attrs = {k: int(v) if isinstance(v, bool) else v for k, v in self.attributes().items()}
        return variables, coordinates, attrs

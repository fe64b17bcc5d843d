"""The bulk comparison at one set of parameters, and its result."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array, Grid
from nok.models.binary import Model
from nok.solvers.bulk.candidates import CANDIDATES, relax_candidate, uniform
from nok.solvers.bulk.cell import Crystal, Medium
from nok.solvers.bulk.naming import identify
from nok.solvers.bulk.stability import instability
from nok.solvers.observers import Observer, Progress, notify

if TYPE_CHECKING:
    import xarray as xr

# Two starts that end in one phase with energies this close have found the same state.
_SAME_STATE = 1e-5

COLUMNS = {
    "start": "candidate that was relaxed",
    "phase": "phase that it ended as",
    "energy_density": "energy per volume",
    "cell_volume": "volume per bubble",
    "spacing": "distance between neighbouring bubbles, rods or layers",
    "stable": "whether it survives strain and perturbation in supercells",
    "winner": "whether it has the lowest energy per volume",
    "instability": "what lowers its energy",
    "status": "how its relaxation ended",
    "residual": "largest variational derivative",
    "tail": "share of the energy in the finest quarter of the modes",
}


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

    @property
    def stable(self) -> bool:
        return self.status == "converged" and not self.instability


@dataclass(frozen=True, eq=False)
class Comparison:
    """The relaxed candidates, by the name of their start."""

    phases: dict[str, Phase]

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
        if best.instability:
            notes.append(
                f"The lowest candidate, {best.phase}, is unstable ({best.instability}): "
                "a phase that is not among the candidates lies lower."
            )
        return {
            **{key: getattr(best, key) for key in ("phase", "energy_density", "cell_volume")},
            "stable": best.stable,
            "residual": best.residual,
            "converged": self.converged,
            "status": failed[0].status if failed else "converged",
            "message": " ".join(notes),
        }

    def to_xarray(self) -> "xr.Dataset":
        """The winner's field in its cell, and a `candidate_` variable for each of `COLUMNS`."""
        import xarray as xr

        best = self.winner
        axes = tuple("abc"[: best.grid.dim])
        entries = [
            ("u", axes, best.u, "phase field of the winner"),
            ("cell", ("vector", "component"), best.grid.cell, "lattice vectors of the winner"),
        ]
        for axis, n in zip(axes, best.grid.shape, strict=True):
            entries.append((axis, (axis,), np.arange(n) / n - 0.5, "fraction of a lattice vector"))
        for key, meaning in COLUMNS.items():
            column = np.array([getattr(phase, key) for phase in self.phases.values()])
            values = column.astype("i1") if column.dtype == bool else column
            entries.append((f"candidate_{key}", ("candidate",), values, meaning))
        variables = {
            name: (dims, values, {"long_name": meaning, "units": "1"})
            for name, dims, values, meaning in entries
        }
        attrs = {k: int(v) if isinstance(v, bool) else v for k, v in self.attributes().items()}
        return xr.Dataset(variables, attrs=attrs)


def compare_phases(
    model: Model,
    *,
    dim: int = 2,
    half_width: float = 1.0,
    seed: int = 0,
    tolerance: float = 1e-5,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
) -> Comparison:
    """Minimise each candidate's energy per volume over its field and cell, and test its stability.

    The box enters only through M |Ω|, which is held at M (2 `half_width`)^`dim`. `seed` draws
    the perturbations, and `max_steps` limits each minimisation over a field.
    """
    if model.gamma == 0:
        raise InputError("gamma: at 0 domains grow without end and have no period; give gamma > 0.")
    steps, stage = itertools.count(), "uniform"

    def report(density: float) -> None:
        notify(observers, Progress(stage, next(steps), energy=density))

    volume = Grid.box(1, dim, half_width).volume
    medium = Medium(model, volume, tolerance, max_steps or Medium.max_steps, threads, report)
    crystals: dict[str, Crystal] = {}
    for stage, starts in CANDIDATES[dim].items():
        if crystal := relax_candidate(medium, starts, dim):
            crystals[stage] = crystal
    crystals["uniform"] = uniform(medium, dim)
    for start, crystal in crystals.items():
        # Ever longer bubbles tend to stripes. If they are lower already, the point is left open.
        if crystal.status == "elongating" and crystal.density >= crystals["stripes"].density:
            crystals[start] = crystals["stripes"]
    names = {start: identify(crystal) for start, crystal in crystals.items()}

    def original(start: str) -> str:
        """The candidate of that phase's own name, if it reached the same state as `start`."""
        own = names[start].phase
        if own not in crystals or names[own].phase != own or crystals[own].status != "converged":
            return start
        same = math.isclose(crystals[own].density, crystals[start].density, rel_tol=_SAME_STATE)
        return own if same else start

    verdicts = {}
    for start in dict.fromkeys(map(original, crystals)):
        stage, crystal = f"stability of {start}", crystals[start]
        verdicts[start] = (
            instability(medium, crystal, seed) if crystal.status == "converged" else ""
        )
    best = min(verdicts, key=lambda start: crystals[start].density)
    return Comparison(
        {
            start: Phase(
                start=start,
                **names[start]._asdict(),
                energy_density=crystal.density,
                winner=start == best,
                instability=verdicts[original(start)],
                status=crystal.status,
                residual=crystal.energy.residual(crystal.u),
                tail=crystal.tail,
                grid=crystal.grid,
                u=crystal.u,
            )
            for start, crystal in crystals.items()
        }
    )

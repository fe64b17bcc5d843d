"""The bulk comparison at one set of parameters, and its result."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array, Grid
from nok.geometry.space import Contents, labelled
from nok.models.binary import Model
from nok.solvers.bulk.candidates import CANDIDATES, LAYERS, relax_candidate, uniform
from nok.solvers.bulk.cell import BulkModel, Crystal, relax_cell
from nok.solvers.bulk.naming import identify
from nok.solvers.bulk.stability import instability
from nok.solvers.observers import Checkpoint, Observer
from nok.solvers.replay import Replay

if TYPE_CHECKING:
    import xarray as xr

# Two starts that end in one phase with energies this close have found the same state.
_SAME_STATE = 1e-5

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
        variables = {name: labelled(*entry) for name, *entry in entries}  # type: ignore[arg-type]
        coordinates = {axis: variables.pop(axis) for axis in axes}
        attrs = {k: int(v) if isinstance(v, bool) else v for k, v in self.attributes().items()}
        return variables, coordinates, attrs


class _Relaxed(NamedTuple):
    """A crystal as a checkpoint holds it. `u` is empty if the candidate did not last."""

    cell: Array
    u: Array
    density: float
    status: str


class _Verdict(NamedTuple):
    instability: str


def compare_phases(
    model: Model,
    *,
    dim: int = 2,
    half_width: float = 1.0,
    aspect: float = 1.0,
    aspect_z: float = 1.0,
    seed: int = 0,
    tolerance: float = 1e-5,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> Comparison:
    """Minimise E/|Ω| of each candidate phase over its field and its cell, and test its stability.

    Args:
        model: The physical parameters.
        dim: The dimension of space, which sets the candidates.
        half_width: With `aspect` and `aspect_z`, the box at whose value M |Ω| is held.
        aspect: That box's y side over its x side.
        aspect_z: That box's z side over its x side.
        seed: Draws the perturbations of the stability test.
        tolerance: The largest |δE/δu| of an equilibrium.
        max_steps: The limit of each minimisation over a field.
        threads: Threads for large cells.
        observers: Functions that see the progress.
        resume: A checkpoint that an observer made.

    Example:
        >>> result = compare_phases(Model(gamma=2000), dim=1)
        >>> result.winner.phase, round(result.winner.spacing, 2)
        ('periodic', 1.44)
    """
    if model.gamma == 0:
        raise InputError("gamma: at 0 domains grow without end and have no period; give gamma > 0.")
    replay, steps = Replay(seed, observers, resume), itertools.count()

    def report(density: float) -> None:
        replay.energy = density
        replay.report(next(steps))

    volume = Grid.box(8, dim, half_width, aspect=aspect, aspect_z=aspect_z).volume
    bulk = BulkModel(model, volume, tolerance, max_steps or BulkModel.max_steps, threads, report)
    crystals = _relax_candidates(bulk, dim, replay)
    names = {start: identify(crystal) for start, crystal in crystals.items()}

    # No setting chooses a cell's grid, so phases that their errors cannot tell apart get finer ones.
    lowest = min(crystals, key=lambda start: crystals[start].density)
    close = [
        start
        for start, crystal in crystals.items()
        if crystal.status == "converged"
        and crystal.density - crystals[lowest].density < crystal.error + crystals[lowest].error
    ]
    for start in close if len({names[start].phase for start in close}) > 1 else ():
        refine = partial(relax_cell, bulk, crystals[start], keep_shape=True, finer=1e-2)
        finer = _recorded(bulk, replay, start, refine)
        crystals[start] = finer if finer and finer.status == "converged" else crystals[start]

    def original(start: str) -> str:
        """The candidate of that phase's own name, if it reached the same state as `start`."""
        own = names[start].phase
        if own not in crystals or names[own].phase != own or crystals[own].status != "converged":
            return start
        same = math.isclose(crystals[own].density, crystals[start].density, rel_tol=_SAME_STATE)
        return own if same else start

    def verdict(start: str) -> str:
        replay.stage, crystal = f"stability of {start}", crystals[start]
        if crystal.status != "converged":
            return ""
        return replay.step(_Verdict, lambda _: _Verdict(instability(bulk, crystal, seed)))[0]

    verdicts = {start: verdict(start) for start in dict.fromkeys(map(original, crystals))}
    best = min(verdicts, key=lambda start: crystals[start].density)
    return Comparison(
        {
            start: Phase(
                start=start,
                **names[start]._asdict(),
                energy_density=crystal.density,
                energy_error=crystal.error,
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


def _relax_candidates(bulk: BulkModel, dim: int, replay: Replay) -> dict[str, Crystal]:
    crystals = {}
    for name, starts in CANDIDATES[dim].items():
        if crystal := _recorded(bulk, replay, name, partial(relax_candidate, bulk, starts, dim)):
            crystals[name] = crystal
    replay.stage = "uniform"
    crystals["uniform"] = uniform(bulk, dim)
    # Ever longer bubbles tend to layers. If they are lower already, the point is left open.
    layers = crystals[LAYERS[dim]]
    return {
        name: layers if each.status == "elongating" and each.density >= layers.density else each
        for name, each in crystals.items()
    }


def _recorded(
    bulk: BulkModel, replay: Replay, stage: str, relax: Callable[[], Crystal | None]
) -> Crystal | None:
    """What `relax` gives, unless the checkpoint holds it already."""

    def compute(_: object) -> _Relaxed:
        if (crystal := relax()) is None:
            return _Relaxed(np.empty(0), np.empty(0), math.nan, "")
        return _Relaxed(crystal.grid.cell, crystal.u, crystal.density, crystal.status)

    replay.stage = stage
    cell, u, density, status = replay.step(_Relaxed, compute)
    return Crystal(bulk.energy(Grid(u.shape, cell)), u, density, status) if u.size else None

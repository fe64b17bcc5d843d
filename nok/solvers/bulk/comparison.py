"""The bulk comparison at one set of parameters."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.models.base import BaseModel
from nok.solvers.bulk.candidates import relax_candidate
from nok.solvers.bulk.catalogues import Catalogue, catalogue_of
from nok.solvers.bulk.cell import BulkModel, Crystal, relax_cell
from nok.solvers.bulk.result import COLUMNS, Comparison, Phase
from nok.solvers.bulk.stability import instability
from nok.solvers.observers import Checkpoint, Observer
from nok.solvers.replay import Replay

__all__ = ["COLUMNS", "Comparison", "Phase", "compare_phases"]

# Two starts that end in one phase with energies this close have found the same state.
_SAME_STATE = 1e-5


class _Relaxed(NamedTuple):
    """A crystal as a checkpoint holds it. `u` is empty if the candidate did not last."""

    cell: Array
    u: Array
    density: float
    status: str


class _Verdict(NamedTuple):
    instability: str


def compare_phases(
    model: BaseModel,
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
        model: The physical parameters, a `Model` or a `TernaryModel`.
        dim: The dimension of space, which sets the candidates. Two species have none in 3D.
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
        >>> import nok
        >>> result = nok.compare_phases(nok.Model(gamma=2000), dim=1)
        >>> result.winner.phase, round(result.winner.spacing, 2)
        ('periodic', 1.44)
    """
    catalogue = catalogue_of(model)
    replay, steps = Replay(seed, observers, resume), itertools.count()

    def report(density: float) -> None:
        replay.energy = density
        replay.report(next(steps))

    volume = Grid.box(8, dim, half_width, aspect=aspect, aspect_z=aspect_z).volume
    limit = max_steps or BulkModel.max_steps
    bulk = BulkModel(model, volume, tolerance, limit, threads, report, **catalogue.options)
    crystals = _relax_candidates(bulk, catalogue, dim, replay)
    aside = {start: crystals.pop(start) for start in list(crystals) if crystals[start].fault}
    names = {start: catalogue.identify(crystal) for start, crystal in crystals.items()}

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
        },
        {start: crystal.fault for start, crystal in aside.items()},
    )


def _relax_candidates(
    bulk: BulkModel, catalogue: Catalogue, dim: int, replay: Replay
) -> dict[str, Crystal]:
    crystals, candidates = {}, catalogue.candidates(bulk.model, dim)
    for name, starts in candidates.items():
        if crystal := _recorded(bulk, replay, name, partial(relax_candidate, bulk, starts, dim)):
            crystals[name] = crystal
    replay.stage = "uniform"
    crystals["uniform"] = catalogue.uniform(bulk, dim)
    # Ever longer bubbles tend to layers. If they are lower already, the point is left open.
    layered = [name for name, starts in candidates.items() if len(starts[0].vectors) == 1]
    layers = min(
        (crystals[name] for name in layered if name in crystals),
        key=lambda crystal: crystal.density,
    )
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
    return (
        Crystal(bulk.energy(Grid(u.shape[-len(cell) :], cell)), u, density, status)
        if u.size
        else None
    )

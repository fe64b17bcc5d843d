"""The search for the ground state: explore, rank, polish, and say how sure the result is."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nok.errors import NokWarning
from nok.geometry.fourier import fast_size
from nok.geometry.grid import Grid
from nok.geometry.round import Disc, RoundSpace, Sphere
from nok.geometry.space import Array, Space
from nok.models.base import BaseModel
from nok.models.binary import Model
from nok.models.ternary import TernaryModel
from nok.solvers.accuracy import ErrorEstimate, estimate_error
from nok.solvers.observers import Checkpoint, Observer
from nok.solvers.relax.run import Stage, run_relax
from nok.solvers.replay import Replay
from nok.solvers.search.box import BoxExplorer
from nok.solvers.search.compositions import ClusterExplorer
from nok.solvers.search.explorer import Explorer, ExplorerType
from nok.solvers.search.shortlist import CHECKED, Shortlist, describe
from nok.solvers.solution import Solution


def _round_explorer(model: BaseModel, space: RoundSpace, replay: Replay) -> Explorer:
    # A job in a box should not load these loops.
    from nok.solvers.search.round.explorer import RoundExplorer

    return RoundExplorer(model, space, replay)


# What proposes the starts, for each kind of space and of model.
EXPLORERS: dict[tuple[type, type], ExplorerType] = {
    (Grid, Model): BoxExplorer,
    (Grid, TernaryModel): ClusterExplorer,
    **dict.fromkeys(itertools.product((Sphere, Disc), (Model, TernaryModel)), _round_explorer),
}
# Rival patterns lie as close as 1e-4 of the energy, so a tenth of that is worth a warning.
_COARSE = 1e-5


class _Inherited(NamedTuple):
    """The fields that a search by an earlier version of nok had found when it stopped."""

    fields: Array


def run_search(
    model: BaseModel,
    grid: Space,
    u: Array,
    *,
    seed: int = 0,
    tolerance: float = 1e-5,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> Solution:
    """The lowest state found on `grid`, with the field `u` as one of the starts."""
    replay = Replay(seed, observers, resume)
    inherited = replay.step(_Inherited, lambda _: _inherit(replay.inherited, grid))
    explorer = EXPLORERS[type(grid), type(model)](model, grid, replay)
    shortlist = Shortlist(model, explorer.grids, replay, threads)
    for field in inherited.fields:
        shortlist.screen(partial(_given, field))
    winner = explorer.run(shortlist, u)

    replay.stage = "polish"
    solution = run_relax(
        model,
        winner.u,
        # A winner whose ranking did not confirm it as a minimum has its test here.
        [Stage(grid, tolerance, check=not winner.converged)],
        seed=seed,
        max_steps=max_steps,
        threads=threads,
        observers=[replay.nested],
        resume=replay.unfinished(),
        energy=(energy := shortlist.energy_on(grid)),
    )
    error = estimate_error(energy, solution.u) if solution.at_rest else None
    final = describe(energy, solution.u, CHECKED, solution.parts, converged=solution.converged)
    final = final._replace(error=error.energy_error if error else np.nan)
    if error and error.energy_error > _COARSE * abs(solution.energy):
        warnings.warn(_too_coarse(grid, error, abs(solution.energy)), NokWarning, stacklevel=3)
    if (aside := shortlist.set_aside) and aside.energy < solution.energy:
        message = f"A lower state, of energy {aside.energy:.6g}, was set aside: in it "
        warnings.warn(message + model.fault(aside.u), NokWarning, stacklevel=3)
    solution = replace(solution, candidates=shortlist.candidates(final), error=error)
    if solution.converged and final.n_bubbles >= explorer.most:
        message = f"More than {explorer.most} bubbles may be better, but need a finer grid."
        return replace(solution, status="unbracketed", message=message)
    return solution


def _too_coarse(grid: Space, error: ErrorEstimate, energy: float) -> str:
    digits = math.log10(10 * error.energy_error / (_COARSE * energy))
    needed = grid.shape[0] + digits * error.grid_per_digit
    mend = f"a grid of {fast_size(needed)}" if math.isfinite(needed) else "a finer grid"
    return (
        f"The grid is too coarse to tell close states apart: it leaves the energy uncertain by "
        f"{error.energy_error:.1e}, and seeds may differ by as much. Use {mend}."
    )


def _inherit(records: list[Checkpoint], grid: Space) -> _Inherited:
    """Of a checkpoint's records, the whole fields: those of its shortlist and of its polish."""
    whole = [r["u"] for r in records if {"round", "position"} & r.keys() and r["u"].size]
    largest = max(whole, key=np.size, default=np.empty(0)).shape
    common = grid.with_spacing(grid.spacing * grid.shape[0] / largest[0]) if whole else grid
    return _Inherited(np.array([common.resample(u) for u in whole]))


def _given(u: Array, grid: Space, rng: np.random.Generator) -> Array:
    return grid.resample(u)

"""Every way to name a first field, including the one that needs a solver to make."""

from functools import singledispatch
from typing import Any

import numpy as np

from nok.errors import InputError
from nok.geometry.bravais import lattice_sites, torus_lattices
from nok.geometry.grid import Array, Grid
from nok.geometry.round import RoundSpace
from nok.geometry.space import Space
from nok.models.base import BaseModel
from nok.models.binary import Model
from nok.models.ternary import TernaryModel
from nok.solvers.search.cluster_starts import ternary_start
from nok.solvers.search.motifs import relax_motif
from nok.solvers.search.particles import Particles
from nok.solvers.starts.named import initial_field, place_bubbles, sharp_profile


def start_field(
    start: str | Array, model: BaseModel, grid: Space, seed: int, count: int | None
) -> Array:
    """The model's start of this name on `grid`, or a given field resampled to it."""
    return _start_on(grid, model, start, seed, count)


@singledispatch
def _start_on(grid: Any, model: Any, start: str | Array, *choice: Any) -> Array:
    return _start_of(model, start, grid, *choice)


@_start_on.register
def _(space: RoundSpace, model: BaseModel, start: str | Array, *choice: Any) -> Array:
    # A job in a box should not load these loops.
    from nok.solvers.search.round.starts import round_start

    return round_start(model, start, space, *choice)


@singledispatch
def _start_of(model: Model, start: str | Array, grid: Grid, seed: int, count: int | None) -> Array:
    """`initial_field`, or "packed": `count` rigid bubbles, arranged to repel each other least.

    Seed 0 gives the best arrangement found, and later seeds the next ones.
    """
    if not isinstance(start, str) or start != "packed":
        return initial_field(start, model, grid, seed=seed, count=count)
    if count is None or count < 1:
        raise InputError('count: the start "packed" needs a count of at least 1.')
    bases = torus_lattices(grid.cell, count)[:4]
    motif = relax_motif(model, grid, bases[0], max(grid.spacing, model.epsilon / 4))
    sharp = sharp_profile(model, grid.volume / count, grid.dim)
    profile = motif.profile() if motif.one_bubble else sharp
    lattices = [lattice_sites(basis, grid.cell) for basis in bases]
    found = Particles(model, grid, count, profile).explore(lattices, np.random.default_rng(seed))
    return place_bubbles(grid, found[seed % len(found)][1], profile)


_start_of.register(TernaryModel, ternary_start)

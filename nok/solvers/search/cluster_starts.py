"""The named first fields of the ternary model."""

import numpy as np

from nok.errors import InputError
from nok.fields import checked_values
from nok.geometry.bravais import closest_lattice, lattice_sites
from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.models.binary import Model
from nok.models.ternary import TernaryModel
from nok.solvers.search.bodies import Bodies
from nok.solvers.starts.clusters import Composition, Lobes, layers, paint, with_species
from nok.solvers.starts.named import STARTS, initial_field, random_blocks

# The clusters of each packed start. A core is of the species that the background wets less.
PACKED = ("packed", "single", "core_shell")


def ternary_start(
    model: TernaryModel, start: str | Array, grid: Grid, seed: int, count: int | None
) -> Array:
    """Bubbles of a named start are double ones, but for "single" and "core_shell"."""
    if not isinstance(start, str):
        u = checked_values(start)
        if u.shape[0] != 2 or u.ndim != grid.dim + 1:
            raise InputError(
                f"initial: the field has shape {u.shape}; the ternary model needs two species "
                f"along a first axis, and then {grid.dim} more."
            )
        return grid.resample(u)
    rng = np.random.default_rng(seed)
    if start == "random":
        return shared_blocks([random_blocks(grid, each) for each in rng.integers(2**32, size=2)])
    if start == "uniform":
        return model.uniform_field(grid.shape, grid.volume)
    if start in ("interval", "sine", "bump"):
        one = initial_field(start, Model(omega=min(model.omega_1 or 0.5, 0.5)), grid)
        return np.array([one, np.roll(one, len(one) // 2, axis=0)])
    if start not in (*STARTS, *PACKED):
        raise InputError(
            f"initial: {start!r} is unknown; give a field or one of {STARTS + PACKED}."
        )
    if start != "disc" and (count is None or count < 1):
        raise InputError(f'count: the start "{start}" needs a count of at least 1.')
    count = 1 if start == "disc" else count or 1
    if start == "stripes":
        return layers(model, grid, "012" * count)
    composition = packed_composition(model, start, count)
    if start in PACKED:
        bodies = Bodies(model, grid, composition)
        found = bodies.explore(rng, 6)
        return paint(model, grid, bodies.lobes, bodies.places(found[seed % len(found)][1]))
    centres = -grid.origin[None]
    if start != "disc":
        if grid.dim != 2:
            raise InputError(f'initial: "{start}" is a 2D start, but dim is {grid.dim}.')
        sites = lattice_sites(closest_lattice(start, grid.cell, count), grid.cell)
        centres = (sites + rng.normal(0, 0.01 / np.sqrt(count), sites.shape)) @ grid.cell
    lobes = Lobes.of(composition, model.omegas * grid.volume, grid.dim)
    return paint(model, grid, lobes, lobes.places(centres, np.eye(grid.dim)[[0] * count]))


def shared_blocks(cuts: list[Array]) -> Array:
    """Two random cuts of [0, 1] share each block evenly among the three phases."""
    low, high = np.sort(cuts, 0)
    return np.array([low, high - low])


def packed_composition(model: TernaryModel, start: str, count: int) -> Composition:
    nested = "2 in 1" if model.tension_02 >= model.tension_01 else "1 in 2"
    shapes = {"single": ("1", "2"), "core_shell": (nested,)}.get(start, ("double",))
    return with_species(dict.fromkeys(shapes, count), model)

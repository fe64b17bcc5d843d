"""The named first fields on a sphere or in a disc."""

from typing import Any

import numpy as np

from nok.errors import InputError
from nok.fields import checked_values
from nok.geometry.grid import Grid
from nok.geometry.round import RoundSpace
from nok.geometry.space import Array
from nok.models.base import BaseModel
from nok.solvers.search.cluster_starts import PACKED, packed_composition, shared_blocks
from nok.solvers.search.round.bodies import RoundBodies
from nok.solvers.search.round.guides import Cast, bubble_cast, cluster_cast
from nok.solvers.search.round.stripes import about_axis
from nok.solvers.starts.clusters import layers
from nok.solvers.starts.named import BLOCKS, sharp_profile

STARTS = ("random", "uniform", "disc", "packed", "stripes", "sine", "bump")


def round_start(
    model: BaseModel, start: str | Array, space: RoundSpace, seed: int, count: int | None
) -> Array:
    """The start of this name, or a given field, as a sum of the space's modes."""
    if isinstance(start, str):
        return space.resample(_named(model, start, space, seed, count))
    u = checked_values(start)
    if u.shape[:-2] != model.species:
        raise InputError(f"initial: the field has shape {u.shape}, which does not fit the model.")
    return space.resample(u)


def _named(model: Any, start: str, space: RoundSpace, seed: int, count: int | None) -> Array:
    known = tuple(dict.fromkeys(STARTS + PACKED * bool(model.species)))
    if start not in known:
        raise InputError(f"initial: {start!r} is no start on a {space.name}; give one of {known}.")
    rng, x = np.random.default_rng(seed), space.points()[0] / space.radius
    if start == "uniform":
        return np.asarray(model.uniform_field(space.shape, space.volume))
    if start == "random":
        blocks = [_random_blocks(space, rng) for _ in range(2 if model.species else 1)]
        return shared_blocks(blocks) if model.species else blocks[0]
    if start in ("sine", "bump"):
        # Flat at a rim, which spectral convergence needs.
        square = (space.points() ** 2).sum(axis=0) / space.radius**2
        wave = x * (3 - square) / 2
        sides = np.array([wave, -wave]) if model.species else wave
        return np.asarray(0.2 * sides if start == "sine" else np.exp(4 * (sides - 1)))
    if start != "disc" and (count is None or count < 1):
        raise InputError(f'count: the start "{start}" needs a count of at least 1.')
    count = 1 if start == "disc" else count or 1
    if start == "stripes":
        return _rings(model, space, count)
    cast: Cast = (
        cluster_cast(model, space, packed_composition(model, start, count), {})
        if model.species
        else bubble_cast(model, space, {"1": count}, {})
    )
    bodies = RoundBodies(model, space, cast.charges, 0)
    # Seed 0 gives the best arrangement found, and later seeds the next ones.
    found = [(0.0, np.eye(3)[None])] if start == "disc" else bodies.explore(rng, 6)
    return cast.paint(space, bodies.places(found[seed % len(found)][1]))


def _random_blocks(space: RoundSpace, rng: np.random.Generator) -> Array:
    """The paper's blocks, as squares or cubes across the diameter, the same on every grid."""
    points = space.points() / space.radius
    at = np.clip((BLOCKS * (points + 1) / 2).astype(int), 0, BLOCKS - 1)
    return np.asarray(rng.random((BLOCKS,) * len(points))[tuple(at)])


def _rings(model: Any, space: RoundSpace, count: int) -> Array:
    """`count` stripes about an axis, evenly spaced."""
    period = space.radius * (1 if space.has_rim else np.pi) / count
    phase = count * about_axis(space)[0] % 1
    if not model.species:
        return sharp_profile(model, period, 1)(np.abs(phase - 0.5) * period)
    lines = layers(model, Grid((1024,), np.array([[period]])), "0120")
    return np.asarray(lines[:, (1024 * phase).astype(int)])

"""Flat stripes, bent to fit a sphere or a disc."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from nok.geometry.round import RoundSpace
from nok.geometry.space import Array
from nok.solvers.search.motifs import Motif
from nok.solvers.starts.named import filtered_noise

# For each point of a space, how many periods of the stripes lie before it.
Phase = Callable[[RoundSpace], Array]
_TILT = np.array([[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]])


def about_axis(space: RoundSpace) -> tuple[Array, Array]:
    """For each point: how far it is from the centre or a pole to the other end, and its turn: 0 to 1.

    A sphere's axis is tilted, since along the grid's own rings the errors of quadrature add up.
    """
    angles, azimuths = space.polar(
        np.tensordot(np.eye(3) if space.has_rim else _TILT, space.places, 1)
    )
    return np.sin(angles / 2) if space.has_rim else angles / np.pi, azimuths / (2 * np.pi)


def stripe_phases(space: RoundSpace, motif: Motif) -> Iterator[Phase]:
    """Rings of about the motif's period, and spirals on the sphere or straight stripes in the disc."""
    span = space.radius * (1 if space.has_rim else np.pi) / motif.grid.lengths[-1]
    for halves in range(max(1, int(2 * span) - 1), int(2 * span) + 2):
        for offset in (0, 0.5):
            yield partial(_spiral, halves / 2, offset, 0)
    for choice in (1, 2):
        yield (
            partial(_straight, span, choice / 2)
            if space.has_rim
            else partial(_spiral, span, 0, choice)
        )


def _spiral(periods: float, offset: float, arms: int, space: RoundSpace) -> Array:
    outwards, around = about_axis(space)
    return periods * outwards + offset + arms * around


def _straight(periods: float, offset: float, space: RoundSpace) -> Array:
    return np.asarray(periods * space.points()[0] / space.radius + offset)


def wrapped(motif: Motif, phase: Phase, space: RoundSpace, rng: np.random.Generator) -> Array:
    """The motif's stripes along `phase`, disturbed, since symmetry can hold them on a saddle."""
    period, lines = motif.grid.lengths[-1], motif.u.reshape(-1, motif.u.shape[-1])
    smoothing = np.exp(-((space.wavenumbers() * period / 6) ** 2))
    at, samples = phase(space) + 0.01 * filtered_noise(space, smoothing, rng), lines.shape[1]
    layers = [np.interp(at, np.arange(samples) / samples, line, period=1) for line in lines]
    return np.reshape(layers, (*motif.u.shape[:-2], *space.shape))

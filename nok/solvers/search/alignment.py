"""The places between a grid's points at which a pattern's energy is extreme by symmetry."""

import itertools
from collections.abc import Iterator

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.solvers.search.shortlist import Trial


def aligned_copies(trial: Trial, grid: Grid) -> Iterator[Array]:
    """The field, moved so that along each axis its bubbles lie on points, or half way between."""
    if not len(trial.centroids):
        return
    steps = (trial.centroids - grid.origin) @ np.linalg.inv(grid.cell) * grid.shape
    offsets = np.angle(np.exp(2j * np.pi * steps).sum(axis=0)) / (2 * np.pi)
    fft = grid.transform()
    spectrum = fft.forward(grid.resample(trial.u))
    for halves in itertools.product((0, 0.5), repeat=grid.dim):
        moves = (offsets + halves) / grid.shape
        phase = sum(mode * move for mode, move in zip(grid.modes(signed=True), moves, strict=True))
        yield fft.backward(spectrum * np.exp(2j * np.pi * phase))

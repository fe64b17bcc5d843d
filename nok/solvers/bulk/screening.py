"""Large cells begin on coarse grids, and get finer ones only while they may still win."""

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

from nok.geometry.cells import Waves
from nok.geometry.grid import Array
from nok.solvers.bulk.candidates import ladder
from nok.solvers.bulk.cell import (
    RESOLUTION,
    SCREENED_ERROR,
    BulkModel,
    Crystal,
    cell_grid,
    in_primitive_cell,
    relax_on_grid,
    symmetric_strains,
)
from nok.solvers.bulk.naming import identify, identify_field
from nok.solvers.bulk.templates import Template

SAFETY = 10
"""A phase is dropped once it lies above the lowest by this many times its error."""

# A first grid has at least this many points per wavelength, and leaves out at most this share of
# the interface energy.
_POINTS, _LEFT_OUT = 5, 3e-3
# The side of the volume per sphere, in wavelengths, is about 1.2 in a crowded lattice.
_DILUTE = 1.7
_OTHER_SIZES = (1.15, 1 / 1.15)
_MOST_STEPS, _SHORT_TRY = 300, 100


class Scale(NamedTuple):
    """The length of a pattern's strongest waves, the coarsest step that still shows it, the values
    that it takes, in ascending order, and the volume for each of its spheres, if it has any.
    """

    wavelength: float
    step: float
    levels: Array
    cell_volume: float = math.nan

    @property
    def is_dilute(self) -> bool:
        """Whether spheres are so far apart that each is a pattern of its own in the background.

        Only nearest neighbours then repel, and close packing keeps those furthest apart.
        """
        return self.cell_volume > (_DILUTE * self.wavelength) ** 3

    @classmethod
    def of(cls, crystal: Crystal) -> Self:
        """Phases at one set of parameters have nearly the same scale, so a small cell tells it."""
        waves = Waves.of(*crystal.section())
        waves = waves.where(np.argsort(waves.wavenumbers))
        held = np.cumsum((waves.wavenumbers * waves.amplitudes) ** 2)
        finest = waves.wavenumbers[np.searchsorted(held, (1 - _LEFT_OUT) * held[-1])]
        step = min(waves.wavelength / _POINTS, np.pi / finest)
        return cls(
            waves.wavelength, step, np.sort(crystal.u, axis=None), identify(crystal).cell_volume
        )

    @classmethod
    def of_ladder(cls, bulk: BulkModel, dim: int) -> Self:
        """A guess, for where no small cell holds a pattern."""
        wavelength = float(np.median(ladder(bulk, dim)))
        levels = (1 + np.tanh(10 * (np.linspace(-1, 0, 100) + bulk.model.omega))) / 2
        return cls(wavelength, min(wavelength / _POINTS, bulk.model.epsilon), levels)


def screen(
    bulk: BulkModel, template: Template, scale: Scale, dim: int, *, persist: bool
) -> tuple[Crystal, bool]:
    """A template settled in a fixed cell on a coarse grid, and whether it is still that phase.

    With `persist`, one that changes is tried in a larger cell and a smaller one, and for longer.
    """
    rough = _rough(bulk, _MOST_STEPS if persist else _SHORT_TRY)
    own, tried = identify_field(template.height, template.grid, dim), []
    stretch = (scale.cell_volume / own.cell_volume) ** (1 / template.grid.dim)
    if math.isnan(stretch):
        stretch = scale.wavelength / Waves.of(template.height, template.grid).wavelength
    for factor in (1.0, *_OTHER_SIZES * persist):
        start = template.field(scale.levels, factor * stretch, scale.step, dim)
        tried.append(dataclasses.replace(rough.settle(*start), status="screened"))
        if identify(tried[-1]).phase == own.phase:
            return tried[-1], True
    return in_primitive_cell(rough, min(tried, key=lambda each: each.density), "screened"), False


def sharpen(bulk: BulkModel, crystal: Crystal) -> Crystal | None:
    """A screened crystal with the larger of its two errors cut; None if both are small already."""
    rough, grid = _rough(bulk), crystal.grid
    if crystal.flat or crystal.varying < 3:
        return None
    if crystal.strain_error > max(
        crystal.grid_error, 10 * SCREENED_ERROR * crystal.interface_density
    ):
        # The stress that a rough tolerance leaves would still count as too large an error.
        rough = dataclasses.replace(rough, tolerance=rough.tolerance / 5)
        better = relax_on_grid(rough, crystal, symmetric_strains(crystal))
    elif crystal.tail > RESOLUTION[3]:
        better = rough.settle(crystal.u, cell_grid(grid.cell, 3, 0.8 * grid.spacing))
    else:
        return None
    return in_primitive_cell(rough, better, "screened")


def _rough(bulk: BulkModel, steps: int = _MOST_STEPS) -> BulkModel:
    return dataclasses.replace(bulk.rough, max_steps=min(bulk.max_steps, steps))

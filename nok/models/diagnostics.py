"""Warnings about settings that cannot give what their user expects."""

import warnings

import numpy as np

from nok.errors import NokWarning
from nok.geometry.grid import Grid
from nok.models.binary import Model

# Points per ε. With fewer, energies are off by more than the gaps between rival patterns.
RESOLVED = 3.0
# The least of W'', at u = 1/2.
_WELL_DIP = 18.0


def has_sharp_interfaces(model: Model, grid: Grid) -> bool:
    """Whether a nonlocal interface term is too weak, even at the grid's scale, to smooth a jump."""
    if model.interface == "local" or not grid.spacing:
        return False
    finest = float(model.kernel.symbol(np.pi / grid.spacing, grid.dim))
    return model.epsilon * finest < _WELL_DIP / model.epsilon


def is_convex(model: Model, grid: Grid) -> bool:
    """Whether every wave has positive curvature at every field, which needs a linear indicator."""
    if model.smooth or grid.size == 1:
        return False
    k = grid.wavenumbers().ravel()[1:]
    symbol = model.kernel.symbol(k, grid.dim)
    interface = model.epsilon * (k**2 if model.interface == "local" else symbol)
    return bool((interface + model.gamma / symbol).min() > _WELL_DIP / model.epsilon)


def warn_about(model: Model, grid: Grid) -> None:
    """Warn if no pattern can exist, or if the grid cannot resolve one."""
    if is_convex(model, grid):
        message = (
            "The energy is convex, so the only equilibrium is uniform and no pattern can exist. "
            'Lower gamma or epsilon, or use indicator "smooth".'
        )
    elif has_sharp_interfaces(model, grid):
        message = (
            "The grid cannot resolve the interface: with this kernel a nonlocal interface has no "
            'width, so patterns freeze on the grid. Lower delta, or use interface "local".'
        )
    elif model.epsilon < RESOLVED * grid.spacing * (1 - 1e-9):
        needed = max(grid.with_spacing(model.epsilon / RESOLVED).shape)
        message = (
            f"The grid cannot resolve the interface: epsilon is {model.epsilon / grid.spacing:.2g} "
            f"grid steps, so bubbles stick to the grid. Use a grid of at least {needed}."
        )
    else:
        return
    warnings.warn(message, NokWarning, stacklevel=4)

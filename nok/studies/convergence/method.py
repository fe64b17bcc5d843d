"""The stationary linear problem L u = f, with the point's initial field as f."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from nok.config.settings import Point
from nok.models.energy import Energy
from nok.solvers.starts.named import initial_field
from nok.storage.readers.files import read_field
from nok.studies.points.methods import grid_of, model_of


@dataclass(frozen=True)
class Stationary:
    dataset: xr.Dataset

    def to_xarray(self) -> xr.Dataset:
        return self.dataset


def solve(point: Point, *, threads: int = 1, **job: Any) -> Stationary:
    """The solution of zero mean, for f less its mean. It takes two transforms, so no checkpoint."""
    model, grid = model_of(point), grid_of(point)
    start = read_field(point.initial, dim=point.dim) if point.starts_from_file else point.initial
    source = initial_field(start, model, grid, seed=point.seed, count=point.count)
    energy = Energy(model, grid, threads)
    u = energy.fft.backward(energy.fft.forward(source) * energy.inverse_symbol)
    axes = ("x", "y", "z")[: point.dim]
    x = point.half_width * (2 * np.arange(point.grid) / point.grid - 1)
    return Stationary(
        xr.Dataset(
            {"u": (axes, u, {"long_name": "solution of L u = f", "units": "1"})},
            {axis: (axis, x, {"long_name": axis, "units": "1"}) for axis in axes},
            {"converged": 1, "status": "converged", "message": ""},
        )
    )

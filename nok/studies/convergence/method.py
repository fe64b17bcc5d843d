"""The stationary linear problem L u = f, with the point's initial field as f."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from nok.config.settings import Point
from nok.fields.labelled import AXES
from nok.geometry.grid import Array, Grid
from nok.models.energy import Energy
from nok.solvers.starts.named import initial_field
from nok.storage.readers import load_field
from nok.studies.points.methods import grid_of, model_of


@dataclass(frozen=True)
class Stationary:
    dataset: xr.Dataset

    def to_xarray(self) -> xr.Dataset:
        return self.dataset


def solve(point: Point, *, threads: int = 1, **job: Any) -> Stationary:
    """The solution of zero mean, for f less its mean. It takes two transforms, so no checkpoint."""
    model, grid = model_of(point), grid_of(point)
    start = _source(point, grid) if point.starts_from_file else point.initial
    source = initial_field(start, model, grid, seed=point.seed, count=point.count)
    energy = Energy(model, grid, threads)
    u = energy.fft.backward(energy.fft.forward(source) * energy.inverse_symbol)
    axes = AXES[: point.dim]
    along = [
        side * (np.arange(n) / n - 0.5) for side, n in zip(grid.lengths, grid.shape, strict=True)
    ]
    return Stationary(
        xr.Dataset(
            {"u": (axes, u, {"long_name": "solution of L u = f", "units": "1"})},
            {
                axis: (axis, x, {"long_name": axis, "units": "1"})
                for axis, x in zip(axes, along, strict=True)
            },
            {"converged": 1, "status": "converged", "message": ""},
        )
    )


def _source(point: Point, grid: Grid) -> Array:
    """f is no phase field and may have any range, so it is rescaled only on request."""
    reading = {k: v for k, v in point.settings().items() if k in ("variable", "frame", "endpoint")}
    scale = "unit" if point.field_scale == "auto" else point.field_scale
    field = load_field(point.initial, grid=grid, field_scale=scale, **reading)
    field.report(grid)
    return field.u

"""The stationary linear problem L u = f, with the point's initial field as f."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from nok.config.definitions import READING
from nok.config.settings import Point
from nok.geometry.space import Array, Space, labelled
from nok.models.energy import Energy
from nok.solvers.search.packed import start_field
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
    source = start_field(start, model, grid, point.seed, point.count)
    energy = Energy(model, grid, threads)
    u = energy.fft.backward(energy.fft.forward(source) * energy.inverse_symbol)
    return Stationary(
        xr.Dataset(
            {"u": labelled(grid.axes, u, "solution of L u = f")},
            grid.coordinates(),
            {"converged": 1, "status": "converged", "message": ""},
        )
    )


def _source(point: Point, grid: Space) -> Array:
    """f is no phase field and may have any range, so it is rescaled only on request."""
    reading = {name: getattr(point, name) for name in READING}
    if point.field_scale == "auto":
        reading["field_scale"] = "unit"
    field = load_field(point.initial, grid=grid, model=point.model, **reading)
    field.report(grid)
    return field.u

"""From a point's settings to the library's calls."""

from typing import Any

from nok import api
from nok.config.methods import FLOW_ONLY
from nok.config.settings import Point
from nok.geometry.grid import Grid
from nok.models.binary import Model
from nok.models.kernels.builtin import GaussianKernel, PowerKernel
from nok.solvers.state import State


def model_of(point: Point) -> Model:
    power = PowerKernel(alpha=point.effective().get("alpha", 0.0), delta=point.delta)
    return Model(
        kernel=power if point.kernel == "power" else GaussianKernel(delta=point.delta),
        gamma=point.gamma,
        omega=point.omega,
        epsilon=point.epsilon,
        penalty=point.penalty,
        interface=point.interface,
        indicator=point.indicator,
    )


def grid_of(point: Point) -> Grid:
    return Grid.box(
        point.grid,
        dim=point.dim,
        half_width=point.half_width,
        aspect=point.aspect,
        aspect_z=point.aspect_z,
    )


def search(point: Point, **job: Any) -> State:
    return api.ground_state(model_of(point), grid_of(point), **_start(point), **job)


def relax(point: Point, **job: Any) -> State:
    return api.relax(model_of(point), grid_of(point), **_start(point), **job)


def flow(point: Point, **job: Any) -> State:
    scheme = {name: getattr(point, name) for name in FLOW_ONLY}
    return api.flow(model_of(point), grid_of(point), **_start(point), **scheme, **job)


def _start(point: Point) -> dict[str, Any]:
    arguments = {
        name: getattr(point, name)
        for name in ("initial", "count", "seed", "tolerance", "max_steps")
    }
    if point.starts_from_file:
        from nok.storage.readers.files import read_field

        arguments["initial"] = read_field(point.initial, dim=point.dim)
    return arguments

"""From a point's settings to the bulk comparison."""

from typing import Any

from nok.config.settings import Point
from nok.solvers.bulk import Comparison, compare_phases
from nok.studies.points.methods import model_of


def solve(point: Point, **job: Any) -> Comparison:
    names = ("dim", "half_width", "aspect", "aspect_z", "seed", "tolerance", "max_steps")
    return compare_phases(model_of(point), **{name: getattr(point, name) for name in names}, **job)

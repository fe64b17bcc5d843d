"""From a point's settings to the bulk comparison."""

import math
from typing import Any

from nok.config.settings import Point
from nok.solvers.bulk import Comparison, compare_phases
from nok.studies.points.methods import model_of


def solve(point: Point, *, resume: object = None, **job: Any) -> Comparison:
    """A comparison is many short relaxations, and one that was interrupted starts again."""
    names = ("dim", "seed", "tolerance", "max_steps")
    # The box enters through its volume alone.
    job["half_width"] = point.half_width * (
        math.prod(point.sides) / point.sides[0] ** point.dim
    ) ** (1 / point.dim)
    return compare_phases(model_of(point), **{name: getattr(point, name) for name in names}, **job)

"""The geometries that a point can ask for, and the settings that belong to each."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class GeometryChoice:
    """What `geometry:` selects.

    `space` names the library's class, and `settings` are its alone. The first is its `length`,
    and the step between points is `step` × length / grid. A field has `fan` × grid² points on a
    round one, whose `grid` is at most `most`. `defaults` replace the box's, which would leave it
    unresolved or slow. No other geometry has its `starts`, and `folder` is a format.
    """

    space: str
    settings: tuple[str, ...]
    step: float
    folder: str
    fan: int = 0
    most: int = 0
    defaults: Mapping[str, Any] = field(default_factory=dict)
    starts: tuple[str, ...] = ()

    @property
    def length(self) -> str:
        return self.settings[0]


GEOMETRIES = {
    "box": GeometryChoice(
        "nok.geometry.grid:Grid",
        ("half_width", "aspect", "aspect_z"),
        step=2,
        folder="{0.dim}d",
        starts=("square", "hexagonal", "interval"),
    ),
    "sphere": GeometryChoice(
        "nok.geometry.round:Sphere",
        ("radius",),
        step=math.pi,
        folder="sphere",
        fan=2,
        most=4096,
        defaults={"grid": 192, "epsilon": 0.08},
    ),
    "disc": GeometryChoice(
        "nok.geometry.round:Disc",
        ("radius",),
        step=math.pi / 1.8,
        folder="disc",
        fan=4,
        # Its basis takes 3.2 × grid³ bytes.
        most=640,
        defaults={"grid": 128, "epsilon": 0.08},
    ),
}
# The settings that say where a field lives.
DOMAIN = ("dim", "half_width", "aspect", "aspect_z", "geometry", "radius")
# What a study of boxes alone leaves out of its tables.
ROUND_ONLY = ("geometry", "radius")
# The settings whose default depends on the geometry.
BY_GEOMETRY = frozenset(name for choice in GEOMETRIES.values() for name in choice.defaults)


@functools.cache
def foreign_to(geometry: str) -> frozenset[str]:
    """The settings that only other geometries have."""
    every = {name for choice in GEOMETRIES.values() for name in choice.settings}
    return frozenset(every) - set(GEOMETRIES[geometry].settings)

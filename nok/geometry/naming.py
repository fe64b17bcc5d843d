"""Which space a stored field lies on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.round import Disc, RoundSpace, Sphere
from nok.geometry.space import Space


def round_kind(names: Any) -> type[RoundSpace] | None:
    """The sphere or the disc, if its axes are among these names."""
    return next((kind for kind in (Sphere, Disc) if set(kind(4).axes) <= set(names)), None)


def space_of(coordinates: Mapping[Any, Any]) -> Space:
    """The inverse of `Space.coordinates`."""
    values = {name: np.asarray(each) for name, each in coordinates.items()}
    return (round_kind(values) or Grid).from_coordinates(values)

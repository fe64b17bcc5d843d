"""A field of a sphere or a disc as pixels."""

from typing import Any, NamedTuple

import numpy as np

from nok.geometry.round import RoundSpace
from nok.geometry.space import Array
from nok.patterns.colours import blend

# The globe is seen from above this latitude and longitude, and lit from the upper left.
_VIEW = np.radians([25.0, 0.0])
_LIGHT = np.array([-0.4, 0.5, 0.77])
_GAP = 0.2


class Picture(NamedTuple):
    """Values on (…, across, up), NaN outside the domain, and the `light` on each pixel."""

    values: Array
    light: Array
    across: Array
    up: Array


def picture(space: RoundSpace, u: Array, pixels: int = 384, *, small: bool = False) -> Picture:
    """The disc from above; or a globe, and unless `small` Mollweide's equal-area map beside it."""
    from nok.geometry.round.between import values_at

    line = (2 * np.arange(pixels) + 1) / pixels - 1
    wide = not (space.has_rim or small)
    across = line[0] + 2 * np.arange(round(pixels * (3 + _GAP / 2 if wide else 1))) / pixels
    x, y = np.meshgrid(across, line, indexing="ij")
    light, edge = np.ones_like(x), np.hypot(x, y)
    if space.has_rim:
        places = space.above(space.radius * x, space.radius * y)
    else:
        normals = np.array([x, y, np.sqrt(np.maximum(1 - edge**2, 0))])
        light = 0.45 + 0.6 * np.maximum(np.tensordot(_LIGHT, normals, 1), 0)
        places = np.tensordot(_facing(*_VIEW), normals, (0, 0))
        beside, east = x > 1, (x - 3 - _GAP) / 2
        places = np.where(beside, _mollweide(east, y), places)
        light, edge = np.where(beside, 1, light), np.where(beside, np.hypot(east, y), edge)
    values = np.full((*u.shape[:-2], *x.shape), np.nan)
    values[..., edge <= 1] = values_at(space, u, places[:, edge <= 1])
    return Picture(values, light, space.radius * across, space.radius * line)


def coloured(values: Array, light: Array, colours: Any) -> Array:
    """Rows of red, green, blue and opacity. `colours` gives those of one species' values."""
    inside = np.isfinite(values).reshape(-1, *light.shape).all(axis=0)
    rgb = blend(values) if values.ndim > 2 else colours(np.nan_to_num(values))[..., :3]
    # Transparent pixels are white, so that smoothing leaves no dark fringe.
    rgb = np.where(inside[..., None], np.clip(rgb * light[..., None], 0, 1), 1)
    return np.dstack([rgb, inside]).swapaxes(0, 1)


def outlines(across: Array, up: Array) -> list[tuple[Array, Array]]:
    """The curves round the parts of a picture."""
    radius, turn = up[-1] + (up[1] - up[0]) / 2, np.linspace(0, 2 * np.pi, 181)
    x, y = radius * np.cos(turn), radius * np.sin(turn)
    return [(x, y), (2 * x + (3 + _GAP) * radius, y)][: 1 + (len(across) > len(up))]


def _facing(latitude: float, longitude: float) -> Array:
    """The directions east, north and outwards there, as rows."""
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    out = np.cos(latitude) * np.array([east[1], -east[0], np.tan(latitude)])
    return np.array([east, np.cross(out, east), out])


def _mollweide(x: Array, y: Array) -> Array:
    """The directions that the points of a unit circle stand for."""
    angle = np.arcsin(y)
    height = (2 * angle + np.sin(2 * angle)) / np.pi
    longitude, ring = np.pi * x / np.cos(angle), np.sqrt(1 - height**2)
    return np.array([ring * np.cos(longitude), ring * np.sin(longitude), height])

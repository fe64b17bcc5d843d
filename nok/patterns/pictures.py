"""A field as a flat picture: a slice of a box, a globe with its map, or a round disc."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from nok.geometry.naming import round_kind
from nok.geometry.round import RoundSpace
from nok.geometry.space import Array
from nok.patterns.colours import blend

# The globe is seen from above this latitude and longitude, and lit from the upper left.
_VIEW = np.radians([25.0, 0.0])
_LIGHT = np.array([-0.4, 0.5, 0.77])
_GAP = 0.2


def flattened(u: xr.DataArray, *, small: bool = False) -> xr.DataArray:
    """`u` on one or two axes. In 3D it is the plane of constant z in which u varies most.

    A sphere or a disc gives pixels, NaN outside it, with the `light` that falls on each.
    """
    if kind := round_kind(u.dims):
        space = kind.from_coordinates({"weight": u["weight"].values})
        return _pixels(space, u.values, 256 if small else 384, small=small)
    if len([name for name in u.dims if name != "species"]) == 3:
        *plane, depth = u.dims
        return u.isel({depth: int(np.argmax(u.std(plane).values))})
    return u


def draw_round(axes: Axes, pixels: xr.DataArray, colours: Any, **options: Any) -> Any:
    """Draw what `flattened` made of a sphere or a disc, without a frame."""
    x, y = pixels["x"].values, pixels["y"].values
    radius, turn = y[-1] + (y[1] - y[0]) / 2, np.linspace(0, 2 * np.pi, 181)
    extent = -radius, x[-1] + radius - y[-1], -radius, radius
    image = axes.imshow(coloured(pixels, colours), origin="lower", extent=extent, **options)
    for centre, width in [(0, 1), (3 + _GAP, 2)][: 1 + (len(x) > len(y))]:
        outline = radius * (centre + width * np.cos(turn)), radius * np.sin(turn)
        axes.fill(*outline, fill=False, color="0.3", linewidth=0.6, clip_on=False)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_axis_off()
    return image


def _pixels(space: RoundSpace, u: Array, pixels: int, *, small: bool) -> xr.DataArray:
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
    coordinates = {
        "x": space.radius * across,
        "y": space.radius * line,
        "light": (("x", "y"), light),
    }
    return xr.DataArray(values, coordinates, ("species", "x", "y")[-values.ndim :])


def coloured(pixels: xr.DataArray, colours: Any) -> Array:
    """Rows of red, green, blue and opacity. `colours` gives those of one species' values."""
    values, light = pixels.values, pixels["light"].values
    inside = np.isfinite(values).reshape(-1, *light.shape).all(axis=0)
    rgb = blend(values) if values.ndim > 2 else colours(np.nan_to_num(values))[..., :3]
    # Transparent pixels are white, so that smoothing leaves no dark fringe.
    rgb = np.where(inside[..., None], np.clip(rgb * light[..., None], 0, 1), 1)
    return np.dstack([rgb, inside]).swapaxes(0, 1)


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

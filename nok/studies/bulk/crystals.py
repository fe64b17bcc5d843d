"""Pictures of bulk phases, each repeated from its primitive cell."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure, FigureBase
from scipy.ndimage import map_coordinates

from nok.geometry.cells import upright
from nok.geometry.grid import Array, resample
from nok.geometry.space_groups import conventional_cell
from nok.storage.netcdf import open_point
from nok.studies.figures import fields, style
from nok.studies.figures.panels import arrange

_PIXELS = 360
_DEPTH_STEPS = 120
# With more than this share of the volume, the high phase would hide what lies in it.
_MATRIX = 0.55
# Rows: right, up and towards the viewer, who looks at the cube from above a front corner.
_AZIMUTH, _ELEVATION = np.radians([24, 18])
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
_TOWARDS = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), np.tan(_ELEVATION)]) * np.cos(_ELEVATION)
_VIEW = np.array([_RIGHT, np.cross(_TOWARDS, _RIGHT), _TOWARDS])
_LIGHT = np.array([-0.35, 0.55, 0.76]) @ _VIEW


class PeriodicField:
    """The winner of a bulk point, as a function of position in unbounded space."""

    def __init__(self, path: Path) -> None:
        with open_point(path) as point:
            self._hold(point["u"].values, point["cell"].values, float(point.attrs["half_width"]))

    @classmethod
    def of(cls, u: Array, cell: Array, half_width: float = 1.0) -> Self:
        field = cls.__new__(cls)
        field._hold(u, cell, half_width)
        return field

    def _hold(self, u: Array, cell: Array, half_width: float) -> None:
        self.cell, self.half_width, self.dim = cell, half_width, len(cell)
        self.u = resample(u, [n if n == 1 else max(n, 96) for n in u.shape[-self.dim :]])

    def __call__(self, points: Array) -> Array:
        """The field at `points`, whose last axis is Cartesian. Species come first."""
        species, shape = self.u.shape[: -self.dim], self.u.shape[-self.dim :]
        index = np.moveaxis((points @ np.linalg.inv(self.cell) + 0.5) * shape, -1, 0)
        each = [
            map_coordinates(u, index, order=1, mode="grid-wrap") for u in self.u.reshape(-1, *shape)
        ]
        return np.reshape(each, species + points.shape[:-1])

    def window(self) -> xr.DataArray:
        """A 1D or 2D field over a square as wide as the box."""
        names = list("xy"[: self.dim])
        x = np.linspace(-self.half_width, self.half_width, _PIXELS, endpoint=False)
        points = np.stack(np.meshgrid(*[x] * len(names), indexing="ij"), axis=-1)
        species = ["species"] * (self.u.ndim - self.dim)
        return xr.DataArray(self(points), dict.fromkeys(names, x), species + names)


def gallery(paths: Sequence[Path | PeriodicField], titles: Sequence[str]) -> Figure:
    rows, columns = arrange(len(paths), 4)
    figure = style.new_figure(min(style.PAGE, 2.2 * columns + 0.8), 2.3 * rows)
    draw_samples(figure, paths, titles, columns)
    return figure


def draw_samples(
    figure: FigureBase, paths: Sequence[Path | PeriodicField], titles: Sequence[str], columns: int
) -> None:
    """1D and 2D fields on one colour scale, and 3D ones as solids."""
    samples = [each if isinstance(each, PeriodicField) else PeriodicField(each) for each in paths]
    scale = Normalize(
        min(0.0, *(s.u.min() for s in samples)), max(1.0, *(s.u.max() for s in samples))
    )
    pictures, panels = [], []
    for index, (sample, title) in enumerate(zip(samples, titles, strict=True)):
        panel = figure.add_subplot(-(-len(samples) // columns), columns, index + 1)
        panel.set_title(title, fontsize=8)
        panels.append(panel)
        if sample.dim == 3:
            _draw_solid(panel, sample)
            continue
        pictures.append(sample.window())
        fields.draw_field(panel, pictures[-1], scale)
        if index % columns:
            panel.set_ylabel("")
    fields.add_key(figure, panels, pictures, scale, shrink=0.7, pad=0.02)


def _draw_solid(panel: Axes, sample: PeriodicField) -> None:
    """The domains, or an inverse phase's holes, in the conventional cell, or else in a cube."""
    panel.set_axis_off()
    panel.set(xlim=(-0.85, 0.85), ylim=(-0.95, 0.8), aspect="equal")
    low, high = float(sample.u.min()), float(sample.u.max())
    patterned, varying = high - low > 1e-3, np.array(sample.u.shape) > 1
    cell = 2 * np.abs(sample.cell[varying]).max(initial=0.5 * (not patterned)) * np.eye(3)
    if patterned and varying.all():
        cell = conventional_cell(sample.cell)
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
    shown = upright(cell)
    shown *= 0.7 / np.abs(corners @ shown @ _VIEW[:2].T).max()
    furthest = corners[np.argmin(corners @ np.linalg.solve(shown.T, _TOWARDS))]
    for a, b in itertools.combinations(corners, 2):
        if np.abs(a - b).sum() == 1:
            behind = (a == furthest).all() or (b == furthest).all()
            x, y, _ = _VIEW @ ([a, b] @ shown).T
            panel.plot(x, y, color="0.3", linewidth=0.6, zorder=-1 if behind else 2)
    note = f"$u$ = {low:.2f}"
    if patterned:
        level = (low + high) / 2
        sign = -1 if (sample.u > level).mean() > _MATRIX else 1
        image = _render(PeriodicField.of(sign * sample.u, sample.cell), cell, shown, sign * level)
        panel.imshow(image, origin="lower", extent=(-0.85, 0.85, -0.85, 0.85))
        sides = dict.fromkeys(f"{side:.2f}" for side in np.linalg.norm(cell, axis=1))
        note = f"$u$ {'>' if sign > 0 else '<'} {level:.2f}, side {', '.join(sides)}"
    panel.text(0, -0.9, note, ha="center", fontsize=7)


def _render(sample: PeriodicField, cell: Array, shown: Array, level: float) -> Array:
    """An RGBA image of the shaded surface, from parallel rays through `cell` posed as `shown`."""
    # A domain lies in the middle of the stored cell or at its corner, and is drawn at the corner.
    ends = np.array([np.zeros(3), sample.cell.sum(axis=0) / 2])
    centred = np.diff(sample(ends))[0] < -0.01 * np.ptp(sample.u)
    origin = ends[0 if centred else 1]

    def height(points: Array) -> Array:
        return sample(origin + (points + 0.5) @ cell) - level

    across, fractions = np.linspace(-0.85, 0.85, _PIXELS), np.linalg.inv(shown)
    screen = np.stack(np.meshgrid(across, across), axis=-1).reshape(-1, 2) @ _VIEW[:2] @ fractions
    towards = _TOWARDS @ fractions
    entries = (np.sign(towards) / 2 - screen) / towards
    depth, last = entries.min(axis=1), ((-np.sign(towards) / 2 - screen) / towards).max(axis=1)
    normal = np.zeros_like(screen)
    rays = np.flatnonzero(depth > last)
    before = height(screen[rays] + depth[rays, None] * towards)
    cut = rays[before > 0]
    normal[cut] = np.diag(np.sign(towards))[entries[cut].argmin(axis=1)]
    rays, before = rays[before <= 0], before[before <= 0]
    while rays.size:
        step = np.minimum(1 / _DEPTH_STEPS, depth[rays] - last[rays])
        depth[rays] -= step
        now = height(screen[rays] + depth[rays, None] * towards)
        hit = now > 0
        back = step[hit] * now[hit] / (now - before)[hit]
        surface = screen[rays[hit]] + (depth[rays[hit]] + back)[:, None] * towards
        slope = np.transpose([height(surface - h) - height(surface + h) for h in 0.01 * np.eye(3)])
        normal[rays[hit]] = slope
        going = ~hit & (depth[rays] > last[rays] + 1e-9)
        rays, before = rays[going], now[going]
    normal = normal @ fractions.T
    normal /= np.linalg.norm(normal, axis=1, keepdims=True).clip(1e-12)
    colour = np.tile(to_rgb(style.COLOURS[5]), (len(screen), 1))
    colour[cut] = to_rgb(style.COLOURS[4])
    colour *= 0.4 + 0.6 * (normal @ _LIGHT).clip(0, 1)[:, None]
    return np.column_stack([colour, normal.any(axis=1)]).reshape(_PIXELS, _PIXELS, 4)

"""An array with what its source says about it, before any value is read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array
from nok.geometry.round import RoundSpace

MAX_VALUES = 512**3
AXES = ("x", "y", "z")
_TIMES = {"t", "time", "times", "frame", "frames", "step", "steps", "timestep", "iteration", "iter"}
_TIMES |= {"snapshot", "snapshots", "nt"}

Shape = tuple[int, ...]
Index = tuple[int | slice, ...]


@dataclass(frozen=True)
class Axis:
    """`role` is "x", "y", "z", "t" for time, or empty if the source does not say."""

    name: str = ""
    role: str = ""
    coordinate: Array | None = None

    @classmethod
    def named(cls, name: str, coordinate: Any = None, attributes: Mapping[str, Any] = {}) -> Self:
        """The axis that a name, and the CF attributes of its coordinate, describe."""
        values = None if coordinate is None else np.asarray(coordinate)
        kind = "" if values is None else values.dtype.kind
        words = name.lower().split("_")
        stated = str(attributes.get("axis", "")).lower()
        # Also nx, ix, dim_x and x_index.
        spatial = [axis for axis in AXES if {axis, f"n{axis}", f"i{axis}"} & set(words)]
        if stated in (*AXES, "t"):
            role = stated
        elif len(spatial) == 1:
            role = spatial[0]
        else:
            dated = kind in ("M", "m") or " since " in str(attributes.get("units", ""))
            role = "t" if dated or _TIMES & set(words) else ""
        return cls(name, role, values if kind and kind in "iufMm" else None)


@dataclass(frozen=True)
class LabelledArray:
    """`read(index)` gives part of the array, so that one frame of a long series costs one frame.

    `axes` is empty if they have no labels. `cell` holds the lattice vectors of an oblique cell,
    `area` that of a sphere or a disc, and `own` marks a field that nok computed, about which nothing needs to be inferred.
    """

    shape: Shape
    read: Callable[[Index], Any]
    axes: tuple[Axis, ...] = ()
    cell: Array | None = None
    own: bool = False
    notes: tuple[str, ...] = ()
    area: float | None = None

    @classmethod
    def of(cls, source: Any) -> "LabelledArray":
        """From an array, a masked array, nested lists, a DataArray or a solver's result."""
        if isinstance(source, cls):
            return source
        if hasattr(source, "u") and hasattr(getattr(source, "grid", None), "cell"):
            u, cell = source.u, source.grid.cell
            species = (Axis("species"), *[Axis()] * len(cell)) if u.ndim > len(cell) else ()
            return cls(u.shape, u.__getitem__, species, cell, own=True)
        if hasattr(source, "u") and isinstance(space := getattr(source, "grid", None), RoundSpace):
            u, lines = source.u, space.coordinates()
            own = (Axis("species"), *(Axis(name, "", lines[name][1]) for name in space.axes))
            return cls(u.shape, u.__getitem__, own[-u.ndim :], own=True, area=space.volume)
        if hasattr(source, "dims") and hasattr(source, "variable"):
            axes = tuple(_axis_of(source, name) for name in source.dims)
            area = float(source["weight"].sum()) if "weight" in source.coords else None
            return cls(source.shape, lambda index: source[index].values, axes, area=area)
        try:
            values = source.toarray() if hasattr(source, "toarray") else np.asanyarray(source)
        except ValueError:
            raise InputError("its rows differ in length; give a rectangular array.") from None
        return cls(values.shape, values.__getitem__)

    @classmethod
    def whole(cls, shape: Shape, load: Callable[[], Any]) -> Self:
        """An array that can only be loaded all at once."""

        def read(index: Index) -> Any:
            check_size(shape)
            return load()[index]

        return cls(tuple(shape), read)

    @property
    def rank(self) -> int:
        """How many axes are longer than one and are not time."""
        axes = self.axes or (Axis(),) * len(self.shape)
        return sum(n != 1 and axis.role != "t" for n, axis in zip(self.shape, axes, strict=True))


def check_size(shape: Shape) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise InputError(
            f"the array is {describe(shape)}, above the limit of {MAX_VALUES:,} values; "
            "save it on a coarser grid."
        )


def describe(shape: Shape) -> str:
    return " x ".join(map(str, shape)) or "a single number"


def _axis_of(array: Any, name: Any) -> Axis:
    along = {str(key): each for key, each in array.coords.items() if each.dims == (name,)}
    # A dimension such as "i" may carry its positions in a coordinate of another name.
    axes = [Axis.named(key, each.values, each.attrs) for key, each in along.items()]
    axes.sort(key=lambda axis: (not axis.role, axis.name != name))
    if axes and (axes[0].role or axes[0].name == name):
        return axes[0]
    return Axis.named(str(name))

"""The fields of many point files as one array, which reads a file only when it is indexed."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from nok.geometry.grid import Array, resample
from nok.geometry.naming import round_kind
from nok.geometry.round import RoundSpace
from nok.storage.netcdf import open_point


def field_variables(files: xr.DataArray, like: Mapping[str, str], name: str) -> xr.Dataset:
    """The field of each of `files`, NaN where there is none. `like` maps each to one on its grid.

    Coarser fields are interpolated to the finest grid. Boxes that differ in size are laid over one
    another, on fractions of their sides. Each dimension of space has its own variable if there
    are several: `u_1d` on `x_1d`, `u_2d` on `x_2d` and `y_2d`. Beside fields of
    one species, those of two are `u_ternary`,
    and beside another geometry's, a sphere's are `u_sphere` and a disc's `u_disc`.
    """
    axes: dict[tuple[int, bool, Any], dict[str, list[xr.DataArray]]] = defaultdict(dict)
    for file in dict.fromkeys(like.values()):
        with open_point(Path(file)) as point:
            space = [point[axis].load() for axis in point["u"].dims if axis != "species"]
            axes[len(space), "species" in point["u"].dims, round_kind(point.dims)][file] = space
    dataset = xr.Dataset()
    dims, models = {key[0] for key in axes if not key[2]}, {key[1] for key in axes}
    for (dim, two, kind), grids in axes.items():
        suffix = "_ternary" * (two and len(models) > 1)
        if kind:
            suffix += f"_{kind.name}" * any(key[2] is not kind for key in axes)
            coordinates, weight = _common_rings(kind, list(grids))
            dataset = dataset.assign_coords({"weight" + suffix: (tuple(coordinates), weight)})
        else:
            suffix += f"_{dim}d" * (len(dims) > 1)
            coordinates = {axis + suffix: at for axis, at in _common(list(grids.values())).items()}
        if two:
            coordinates = {"species": np.array([1, 2])} | coordinates
        own = np.vectorize(lambda file, grids=grids: like.get(file) in grids, "?")(files.values)
        shape = tuple(map(len, coordinates.values()))
        data = indexing.LazilyIndexedArray(_Fields(np.where(own, files.values, ""), shape, kind))
        attributes = {"long_name": "phase field", "units": "1"}
        if len({tuple(map(len, grid)) for grid in grids.values()}) > 1:
            attributes["comment"] = "coarser fields are interpolated spectrally to this grid"
        dataset[name + suffix] = xr.Variable((*files.dims, *coordinates), data, attributes)
        dataset = dataset.assign_coords(coordinates)
    return dataset


def _common(grids: list[list[xr.DataArray]]) -> dict[str, Array]:
    finest = [max(axis, key=len) for axis in zip(*grids, strict=True)]
    one_box = len({tuple(float(axis[0]) for axis in grid) for grid in grids}) == 1
    # A bulk phase is stored on fractions of its cell already, from a to c.
    if one_box and finest[0].name != "a":
        return {str(axis.name): axis.to_numpy() for axis in finest}
    return {
        f"fraction_{name}": np.arange(len(axis)) / len(axis) - 0.5
        for name, axis in zip("xyz", finest, strict=False)
    }


def _common_rings(kind: type[RoundSpace], files: list[str]) -> tuple[dict[str, Array], Array]:
    """The finest points and their weights. Domains that differ in radius share that of one."""
    spaces = []
    for file in files:
        with open_point(Path(file)) as point:
            spaces.append(kind.from_coordinates({"weight": point["weight"].values}))
    alike = len({space.radius for space in spaces}) == 1
    finest = kind(max(space.n for space in spaces), spaces[0].radius if alike else 1.0)
    lines = {name: values for name, (_, values, _) in finest.coordinates().items()}
    weight = lines.pop("weight")
    return {
        name if alike or name != "r" else "fraction_r": at for name, at in lines.items()
    }, weight


class _Fields(BackendArray):
    def __init__(self, files: Array, grid: tuple[int, ...], kind: type[RoundSpace] | None) -> None:
        self.files, self.grid = files, grid
        self._resample = kind(grid[-2]).resample if kind else partial(resample, shape=grid)
        self.shape, self.dtype = (*files.shape, *grid), np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        files, within = _outer(self.files, key[: self.files.ndim]), key[self.files.ndim :]
        part = _outer(np.broadcast_to(False, self.grid), within).shape
        values = np.full((*files.shape, *part), np.nan)
        for index, file in np.ndenumerate(files):
            if file:
                with open_point(Path(file)) as point:
                    values[index] = _outer(self._resample(point["u"].to_numpy()), within)
        return values


def _outer(array: Array, key: tuple[Any, ...]) -> Array:
    """Index each axis by itself, as xarray does and NumPy does not."""
    for axis, index in reversed(list(enumerate(key))):
        array = array[(*[slice(None)] * axis, index, ...)]
    return array

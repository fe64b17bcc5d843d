"""The one way in for a user's field."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from nok.config.definitions import parse_setting
from nok.config.geometries import GEOMETRIES
from nok.config.methods import load
from nok.config.models import MODELS
from nok.errors import InputError
from nok.fields import Field, as_field
from nok.fields.field import located
from nok.geometry.space import Array, Space
from nok.storage.readers.contents import Contents, choose
from nok.storage.readers.hdf5 import open_hdf5
from nok.storage.readers.matlab import open_matlab
from nok.storage.readers.netcdf import dataset_contents, open_netcdf
from nok.storage.readers.npy import open_numpy
from nok.storage.readers.text import open_text

READERS: dict[str, Callable[[Path], AbstractContextManager[Contents]]] = {
    **dict.fromkeys((".nc", ".nc4", ".cdf"), open_netcdf),
    **dict.fromkeys((".npy", ".npz"), open_numpy),
    ".mat": open_matlab,
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), open_hdf5),
    **dict.fromkeys((".txt", ".dat", ".csv", ".tsv"), open_text),
}


def load_field(
    source: Any,
    *,
    dim: int | None = None,
    variable: str | None = None,
    frame: int | None = None,
    field_scale: str = "auto",
    endpoint: str = "auto",
    grid: Space | None = None,
    geometry: str | None = None,
    place: str = "field",
    model: str | None = None,
) -> Field:
    """The checked field in a file, an array, a DataArray, a Dataset or a `State`, with its box.

    The options are those of `read_field` and `nok.fields.as_field`. The caller shows what was
    inferred with `Field.report`, once it knows the box.
    """
    if isinstance(source, str | os.PathLike):
        place = os.fspath(source)
    species = None if model is None else MODELS[parse_setting("model", model)].species
    space = (
        None if geometry is None else load(GEOMETRIES[parse_setting("geometry", geometry)].space)
    )
    dim = grid.dim if grid else dim if geometry in (None, "box") else 2
    with located(place), _opened(source) as contents:
        if contents is not None:
            source = choose(contents, dim, variable, frame is not None, species)
        elif variable is not None:
            raise InputError("is a single array; leave variable out.")
        field = as_field(
            source,
            dim=dim,
            frame=frame,
            field_scale=field_scale,
            endpoint=endpoint,
            grid=grid,
            species=species,
            geometry=space,
        )
    return dataclasses.replace(field, place=place)


@contextmanager
def _opened(source: Any) -> Iterator[Contents | None]:
    """The arrays of a file or a Dataset; None if `source` is one array."""
    if not isinstance(source, str | os.PathLike):
        yield dataset_contents(source) if hasattr(source, "data_vars") else None
        return
    path = Path(source)
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"not a field file; save the field as {', '.join(READERS)}.")
    if not path.is_file():
        raise InputError("no such file.")
    try:
        with reader(path) as contents:
            yield contents
    except (InputError, MemoryError):
        raise
    # Each library has its own exceptions for a damaged file, most of them undocumented.
    except Exception as error:
        raise InputError(
            f"cannot be read as a {path.suffix} file ({error}); save or copy it again."
        ) from error


def read_field(
    path: str | os.PathLike[str],
    dim: int | None = None,
    variable: str | None = None,
    *,
    frame: int | None = None,
    field_scale: str = "auto",
    endpoint: str = "auto",
    model: str | None = None,
    geometry: str | None = None,
) -> Array:
    """Read one period of a field: u[i, j, k] is its value at (xᵢ, yⱼ, zₖ), on the scale [0, 1].

    Whatever had to be inferred is said in one `NokWarning`.

    Args:
        path: A NumPy, MATLAB, Octave, HDF5, NetCDF or text file.
        dim: How many axes of space the field must have. Axes of length one are dropped.
        variable: Which array; by default the one named u, or else the only one that fits.
        frame: Which of a series, counted from 0; by default the last along a time axis.
        field_scale: "unit", "symmetric" or "byte" for values over [0, 1], [−1, 1] or 0–255;
            "auto" tells from the values.
        endpoint: "drop" if the last row along each axis repeats the first, "keep" if it does
            not; "auto" tells from the values, the coordinates and the size.
        model: "binary", or "ternary" for two species, which come along a first axis. By default
            the names and values tell. `variable` may name two arrays, like "a,b".
        geometry: "box", "sphere" or "disc". By default the names of the axes tell. A field of a
            sphere or a disc comes on the points of a `Sphere` or a `Disc`.

    Examples:
        >>> import numpy as np, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/phi.npy", [-1, -1, 1, 0])
        ...     read_field(f"{folder}/phi.npy", field_scale="symmetric").tolist()
        [0.0, 0.0, 1.0, 0.5]
    """
    field = load_field(
        path,
        dim=dim,
        variable=variable,
        frame=frame,
        field_scale=field_scale,
        endpoint=endpoint,
        model=model,
        geometry=geometry,
    )
    field.report()
    return field.u

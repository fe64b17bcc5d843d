"""Reading a user's own field from a NetCDF, NumPy or MATLAB file."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from nok.errors import InputError

MAX_VALUES = 512**3
AXES = ("x", "y", "z")
MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")

Shape = tuple[int, ...]


def read_field(
    path: str | os.PathLike[str], dim: int | None = None, variable: str | None = None
) -> np.ndarray:
    """Return the field in `path` as float64, with axis 0 along x, 1 along y and 2 along z.

    Axes of length one are dropped. Without `variable`, the field is the array named u, or
    else the only array with the most axes (with `dim` axes, if that is given).
    """
    path = Path(path)
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: not a field file; save the field as .nc, .npy or .mat.")
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        values = reader(path, dim, variable)
    except (InputError, MemoryError):
        raise
    # Each library has its own exceptions for a damaged file, most of them undocumented.
    except Exception as error:
        raise InputError(
            f"{path}: cannot be read as a {path.suffix} file ({error}); save or copy it again."
        ) from error
    return _as_field(path, values)


def _read_numpy(path: Path, dim: int | None, variable: str | None) -> np.ndarray:
    formats = np.lib.format
    with path.open("rb") as file:
        if formats.read_magic(file) == (1, 0):
            shape, _, dtype = formats.read_array_header_1_0(file)
        else:
            shape, _, dtype = formats.read_array_header_2_0(file)
    _check_type(path, dtype)
    _check_shape(path, shape, dim)
    return np.asarray(np.load(path, allow_pickle=False))


def _read_netcdf(path: Path, dim: int | None, variable: str | None) -> np.ndarray:
    import netCDF4

    # An absolute path cannot be mistaken for a URL.
    with netCDF4.Dataset(path.resolve()) as dataset:
        shapes = {
            name: array.shape
            for name, array in dataset.variables.items()
            if name not in dataset.dimensions and _holds_numbers(array)
        }
        array = dataset[_choose(path, shapes, dim, variable)]
        if dataset.file_format in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
            _check_complete(path)
        values = np.ma.filled(array[...].astype(float), np.nan)
        for axis, name in enumerate(array.dimensions):
            if name in dataset.variables and _holds_numbers(dataset[name]):
                values = _along_rising_coordinate(path, values, axis, name, dataset[name][:])
        names = [name.lower() for name in array.dimensions]
        names = [name for name, size in zip(names, values.shape, strict=True) if size != 1]
    values = values.squeeze()
    return values.transpose(np.argsort(names)) if set(names) <= set(AXES) else values


def _read_matlab(path: Path, dim: int | None, variable: str | None) -> np.ndarray:
    from scipy.io import matlab

    if matlab.matfile_version(str(path))[0] == 2:
        return _read_matlab_hdf5(path, dim, variable)
    shapes = {
        name: shape
        for name, shape, kind in matlab.whosmat(str(path))
        if kind.startswith(MATLAB_NUMBERS)
    }
    name = _choose(path, shapes, dim, variable)
    return np.asarray(matlab.loadmat(str(path), variable_names=[name])[name])


def _read_matlab_hdf5(path: Path, dim: int | None, variable: str | None) -> np.ndarray:
    import netCDF4

    try:
        dataset = netCDF4.Dataset(path.resolve())
    except OSError as error:
        raise InputError(
            f"{path}: this MATLAB v7.3 file cannot be opened; save the field alone, "
            "with save('field.mat', 'u', '-v7')."
        ) from error
    with dataset:
        dataset.set_auto_maskandscale(False)
        # MATLAB is column-major, so HDF5 holds each of its arrays transposed.
        shapes = {
            name: array.shape[::-1]
            for name, array in dataset.variables.items()
            if _holds_numbers(array) and getattr(array, "MATLAB_class", "") != "char"
        }
        return np.asarray(dataset[_choose(path, shapes, dim, variable)][...]).T


READERS = {".nc": _read_netcdf, ".npy": _read_numpy, ".mat": _read_matlab}


def _check_complete(path: Path) -> None:
    """Raise on a cut-off NetCDF-3 file, whose missing part the C library reads as zeros."""
    from scipy.io import netcdf_file

    try:
        netcdf_file(path, mmap=True).close()
    except ValueError:
        raise InputError(f"{path}: the file is cut off; save or copy it again.") from None


def _holds_numbers(array: Any) -> bool:
    return isinstance(array.dtype, np.dtype) and array.dtype.kind in "biuf"


def _along_rising_coordinate(
    path: Path, values: np.ndarray, axis: int, name: str, coordinate: np.ndarray
) -> np.ndarray:
    if coordinate.ndim != 1 or coordinate.size < 2:
        return values
    steps = np.diff(np.asarray(coordinate, dtype=float))
    if not np.allclose(steps, steps.mean(), rtol=1e-2, atol=0):
        raise InputError(
            f'{path}: the coordinate "{name}" is not evenly spaced; '
            "interpolate the field to a uniform grid."
        )
    return np.flip(values, axis) if steps[0] < 0 else values


def _choose(path: Path, shapes: dict[str, Shape], dim: int | None, variable: str | None) -> str:
    ranks = {name: len(_squeezed(shape)) for name, shape in shapes.items()}
    listing = ", ".join(f"{name} ({_size(shapes[name])})" for name in shapes if ranks[name])
    if not listing:
        raise InputError(f"{path}: holds no array of real numbers; save the field as one, named u.")
    if variable is not None:
        names = [name for name in shapes if name == variable]
        if not names:
            raise InputError(f'{path}: no array is named "{variable}"; the file holds {listing}.')
    else:
        rank = dim if dim in ranks.values() else max(ranks.values())
        names = (
            [name for name in shapes if name == "u"]
            or [name for name in shapes if name == "U"]
            or [name for name in shapes if ranks[name] == rank]
        )
    if len(names) > 1:
        raise InputError(f"{path}: cannot tell which of {listing} is the field; name it u.")
    _check_shape(path, shapes[names[0]], dim)
    return names[0]


def _check_shape(path: Path, shape: Shape, dim: int | None) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise InputError(
            f"{path}: the array is {_size(shape)}, above the limit of {MAX_VALUES:,} values; "
            "save it on a coarser grid."
        )
    rank = len(_squeezed(shape))
    if 0 in shape or not 1 <= rank <= 3:
        raise InputError(f"{path}: the array is {_size(shape)}; a field has 1, 2 or 3 axes.")
    if dim is not None and rank != dim:
        raise InputError(
            f"{path}: the array is {_size(shape)}, but dim is {dim}; "
            f"set dim to {rank} or save a {dim}D field."
        )


def _check_type(path: Path, dtype: np.dtype) -> None:
    if dtype.kind not in "biufc":
        raise InputError(
            f"{path}: holds {dtype.name} values, not numbers; save the field as a plain array."
        )


def _as_field(path: Path, values: np.ndarray) -> np.ndarray:
    _check_type(path, values.dtype)
    values = values.squeeze()
    bad = ~np.isfinite(values)
    if bad.any():
        first = tuple(int(i) for i in np.unravel_index(bad.argmax(), bad.shape))
        raise InputError(
            f"{path}: {bad.sum()} of the values are missing, NaN or infinite, the first at "
            f"index {first}; a field needs a number at every point."
        )
    # An inverse FFT leaves round-off in the imaginary part, and such fields are often saved as is.
    if np.iscomplexobj(values) and abs(values.imag).max() > 1e-6 * abs(values.real).max():
        raise InputError(f"{path}: the values are complex; save the real field, not its spectrum.")
    return np.ascontiguousarray(values.real, dtype=np.float64)


def _squeezed(shape: Shape) -> Shape:
    return tuple(size for size in shape if size != 1)


def _size(shape: Shape) -> str:
    return " x ".join(map(str, shape)) or "a single number"

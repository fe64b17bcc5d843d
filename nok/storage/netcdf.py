"""The NetCDF files of points and summaries."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# HDF5's locks fail on some NFS and Lustre mounts, and files are only ever replaced whole.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4
import numpy as np
import xarray as xr

from nok.errors import NokError
from nok.storage.atomic import atomic_write

FORMAT_VERSION = 1
NULL = "null"


@dataclass(frozen=True)
class Header:
    """A point without its fields: the attributes, and a row for each candidate."""

    attributes: dict[str, Any]
    candidates: list[dict[str, Any]]


def write_dataset(dataset: xr.Dataset, path: Path, attributes: Mapping[str, Any]) -> None:
    merged = {**dataset.attrs, **attributes, "format_version": FORMAT_VERSION}
    dataset = dataset.assign_attrs({key: _to_attribute(value) for key, value in merged.items()})
    with atomic_write(path) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")


def read_header(path: Path) -> Header:
    # netCDF4 by itself is several times quicker than opening a dataset.
    with _open(path) as file:
        attributes = {key: _from_attribute(value) for key, value in file.__dict__.items()}
        columns = {
            name.removeprefix("candidate_"): variable[:].tolist()
            for name, variable in file.variables.items()
            if variable.dimensions == ("candidate",)
        }
    attributes["converged"] = bool(attributes.get("converged"))
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return Header(attributes, rows)


def open_point(path: Path) -> xr.Dataset:
    """A point as a lazy dataset, to use in a `with` block."""
    with _open(path):
        return xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


@contextlib.contextmanager
def _open(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        file = netCDF4.Dataset(path)
    except FileNotFoundError:
        raise NokError(f"{path}: there is no such file; check its path.") from None
    except OSError as error:
        raise NokError(
            f"{path}: cannot be read as NetCDF ({error.strerror}); "
            "if it is a damaged point, delete it and it is computed again."
        ) from None
    with file:
        version = file.__dict__.get("format_version")
        if version is None:
            raise NokError(f"{path}: not written by nok; for your own field use nok analyse.")
        if version > FORMAT_VERSION:
            raise NokError(f"{path}: has format {version}, newer than this nok reads; upgrade nok.")
        file.set_auto_mask(False)
        yield file


def _to_attribute(value: Any) -> Any:
    """NetCDF has no booleans, no null and no empty list."""
    if value is None or (isinstance(value, tuple) and not value):
        return NULL
    return int(value) if isinstance(value, bool | np.bool_) else value


def _from_attribute(value: Any) -> Any:
    if isinstance(value, str):
        return None if value == NULL else value
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

"""Rounding an equilibrium's field to save disk.

The field is packed into integers by the CF conventions, which every NetCDF reader undoes by itself.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nok.storage.netcdf import Labelled, open_point, write_labelled

PACKED_AS: dict[str, type[np.unsignedinteger]] = {"compact": np.uint16, "preview": np.uint8}
# Studies measure small errors from the fields of the other methods.
ROUNDED_METHODS = ("search", "relax", "bulk")


def rounded(point: Labelled, fields: str) -> Labelled:
    """`point` as `fields` asks, with the bound `field_error`. Itself, if that saves nothing."""
    if fields == "exact" or point.attributes["method"] not in ROUNDED_METHODS:
        return point
    dims, u, labels = point.variables["u"]
    # The largest integer is NetCDF's mark of a missing value.
    levels = np.iinfo(PACKED_AS[fields]).max - 1
    low, spacing = float(u.min()), float(np.ptp(u)) / levels
    before = point.attributes.get("field_error", 0.0)
    if not np.isfinite(spacing) or ("field_error" in point.attributes and spacing < 4 * before):
        return point
    packed = np.rint((u - low) / (spacing or 1.0)).astype(PACKED_AS[fields])
    packing = {"scale_factor": spacing or 1.0, "add_offset": low}
    return Labelled(
        {**point.variables, "u": (dims, packed, {**labels, **packing})},
        point.coordinates,
        {**point.attributes, "field_error": before + spacing / 2},
    )


def shrink(path: Path, fields: str, attributes: Mapping[str, Any]) -> None:
    """Round a stored point in place, adding `attributes`. It keeps its time: nothing is rebuilt."""
    with open_point(path) as dataset:
        point = Labelled.of(dataset.assign_attrs(attributes))
    if (smaller := rounded(point, fields)) is not point:
        status = path.stat()
        write_labelled(smaller, path)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

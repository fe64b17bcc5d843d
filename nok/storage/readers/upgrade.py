"""Telling whether a stored point was solved from a start that nok 0.1.0 misread.

Such a point keeps its name, since its settings and its file are the same as ever.
"""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nok.config.settings import Point
from nok.errors import InputError
from nok.storage.readers.files import load_field


def misread_start(point: Point, attributes: Mapping[str, Any]) -> str:
    """A warning if the point's file, which has these attributes, should be solved again."""
    if "field_scale" in attributes or "field_scale" not in point.effective():
        return ""
    status = Path(point.initial).stat()
    scale = "unit" if point.method == "stationary" else "auto"
    reason = _change(point.initial, point.dim, scale, status.st_mtime_ns, status.st_size)
    return reason and (
        f"An earlier nok solved this point from {point.initial} as stored, but {reason}; "
        f"delete {point.file} to solve it again."
    )


@functools.cache
def _change(path: str, dim: int, field_scale: str, *version: int) -> str:
    try:
        notes = " ".join(load_field(path, dim=dim, field_scale=field_scale, model="binary").notes)
    except InputError as error:
        return f"it is in doubt ({str(error).rstrip('.')})"
    if "rescaled" in notes:
        return "its values do not run over [0, 1]"
    if "repeated endpoint" in notes:
        return "its last row repeats its first"
    if "frames" in notes or ("reordered the axes" in notes and not path.endswith(".nc")):
        return "its axes have another meaning"
    if path.endswith(".mat") and _hides_arrays(path):
        return "may have taken another array for a sparse or complex one"
    return ""


def _hides_arrays(path: str) -> bool:
    """Whether a MATLAB file has arrays of the kinds that were passed over."""
    import h5py
    from scipy.io import matlab

    if not h5py.is_hdf5(path):
        return any(kind == "sparse" for *_, kind in matlab.whosmat(path))
    with open(path, "rb") as stream, h5py.File(stream) as file:
        return any(
            node.dtype.names if isinstance(node, h5py.Dataset) else "MATLAB_sparse" in node.attrs
            for node in file.values()
        )

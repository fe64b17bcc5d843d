"""A stored flow's times and fields, and a further run from one of them."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nok.config.settings import Point
from nok.geometry.grid import Array
from nok.storage.atomic import atomic_write


def end_time(stored: xr.Dataset) -> float:
    """Where the flow ended. Files without the attribute come from fixed steps."""
    known = stored.attrs
    return float(
        known["end_time"] if "end_time" in known else f"{known['steps'] * known['tau']:.12g}"
    )


def frames(stored: xr.Dataset) -> dict[float, xr.DataArray]:
    """The snapshots and the last field, by time. Each is read when it is used."""
    times = stored["snapshot_time"].values.tolist() if "snapshots" in stored else []
    snapshots = {time: stored["snapshots"][index] for index, time in enumerate(times)}
    return snapshots | {end_time(stored): stored["u"]}


def restarted(flow: Point, u: Array, path: Path, **changes: Any) -> Point:
    """The same flow from the field `u`, which is written to `path`."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        np.save(file, u)
    # How the flow's own start was read does not apply, and an overshoot is no other scale.
    scale = "auto" if u.min() > -0.1 and u.max() < 1.5 else "unit"
    return flow.replace(initial=str(path), field_scale=scale, variable=None, frame=None, **changes)

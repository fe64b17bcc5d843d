"""Whether a flow's grid resolves it: the same flow, from the same field, on another grid."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nok.config.settings import Point
from nok.geometry.grid import Array
from nok.models.energy import Energy
from nok.patterns.analysis import census
from nok.storage.netcdf import open_point
from nok.studies.dynamics.stored import end_time, frames, restarted
from nok.studies.points.methods import grid_of, model_of
from nok.studies.study import Step
from nok.studies.tables.inputs import solved
from nok.studies.tables.writing import write_table


def write_resolution(step: Step, results: Path) -> None:
    rows = [
        {name: getattr(flow, name) for name in (*step.arguments["axes"], "grid")} | row
        for flow, times in zip(step.points, step.arguments["times"], strict=True)
        for row in _check(flow, times, step, results)
    ]
    formats = dict.fromkeys(("relative_difference", "largest_difference"), ".1e")
    write_table(pd.DataFrame(rows), results / step.outputs[0], formats=formats)


def _check(flow: Point, times: list[float], step: Step, results: Path) -> Iterator[dict[str, Any]]:
    """Both grids restart at the first of `times`, and are compared at the others."""
    assert step.solves is not None
    pair = [flow, flow.replace(grid=step.solves.grid)]
    energies = [Energy(model_of(point), grid_of(point)) for point in pair]
    with open_point(results / flow.file) as stored:
        end, last = end_time(stored), stored["u"].values
        start = frames(stored)[times[0]].values if times[0] <= end else None
    if start is not None:
        path = results / step.arguments["folder"] / f"{flow.key}.npy"
        spans = [float(f"{time - times[0]:.12g}") for time in times[1:]]
        again = restarted(flow, start, path, t_end=spans[-1], snapshots=spans)
        runs = [_snapshots(solved(again.replace(grid=p.grid), step, results)) for p in pair]
        for time, *both in zip(times[1:], *(run.values() for run in runs), strict=False):
            yield {"time": time, "check": "restart", "since": times[0]} | _compare(energies, both)
    # Beyond the restart, the finer quadrature of the same field shows what aliasing costs.
    both = [last, energies[1].grid.resample(last)]
    yield {"time": end, "check": "interpolated", "since": end} | _compare(energies, both)


def _compare(energies: list[Energy], both: list[Array]) -> dict[str, Any]:
    ours, theirs = energies
    u, v = both
    energy, other = ours.parts(u).total, theirs.parts(v).total
    return {
        "check_grid": theirs.grid.shape[0],
        "energy": energy,
        "check_energy": other,
        "relative_difference": abs(energy - other) / abs(other) if other else math.nan,
        "largest_difference": float(np.abs(theirs.grid.resample(u) - v).max()),
        "n_bubbles": census(u, ours.grid).n_bubbles,
        "check_n_bubbles": census(v, theirs.grid).n_bubbles,
    }


def _snapshots(path: Path) -> dict[float, Array]:
    with open_point(path) as stored:
        if "snapshots" not in stored:
            return {}
        return dict(zip(stored["snapshot_time"].values, stored["snapshots"].values, strict=True))

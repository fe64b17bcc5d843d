"""How flows end, whether their energies fall, and whether their grids resolve them."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nok.config.study import Step
from nok.domains import find_domains
from nok.energy import Energy
from nok.grid import Array, resample
from nok.settings import Point
from nok.solvers.bdf2 import Scheme, energy_law_step, stability_limit
from nok.storage.methods import grid_of, model_of
from nok.storage.netcdf import open_point
from nok.tables.points import points_table, read_headers
from nok.tables.writing import write_table

# Relative changes of an energy below this are rounding errors.
ROUNDING = 1e-12

_FLOWS = {
    "tau": r"$\tau$",
    "tau_theorem": "$1/(3C_h)$",
    "tau_stable": "stable below",
    "status": "status",
    "steps": "steps",
    "energy": "$E$",
    "morphology": "morphology",
    "n_bubbles": "bubbles",
    "lattice": "lattice",
    "intervals": "intervals",
    "energy_rises": "$E$ rises",
    "modified_energy_rises": r"$\tilde E$ rises",
}


def rises(energy: Array) -> Array:
    """For each interval of a history, whether the energy grew by more than rounding."""
    return np.asarray(np.diff(energy) > ROUNDING * np.abs(energy[:-1]))


def write_flows(step: Step, results: Path) -> None:
    points = points_table(step.points, read_headers(step.points, results))
    table = points.join(pd.DataFrame([_describe(point, results) for point in step.points]))
    shown = list(dict.fromkeys([*step.arguments["axes"], "grid", *_FLOWS]))
    write_table(
        table[list(dict.fromkeys([*shown, *table.columns]))].drop(columns="snapshots"),
        results / step.outputs[0],
        headers=_FLOWS,
        formats={"tau_theorem": ".2e", "tau_stable": ".2e"},
        columns=shown,
    )


def write_resolution(step: Step, results: Path) -> None:
    """The step's points are the flows, and then the same flows on the other grid."""
    half = len(step.points) // 2
    rows = [
        {name: getattr(flow, name) for name in (*step.arguments["axes"], "grid")}
        | {"check_grid": check.grid}
        | row
        for flow, check in zip(step.points[:half], step.points[half:], strict=True)
        for row in _against(flow, check, results)
    ]
    write_table(
        pd.DataFrame(rows),
        results / step.outputs[0],
        formats={"relative_difference": ".1e", "spectral_tail": ".1e"},
    )


def _describe(point: Point, results: Path) -> dict[str, Any]:
    energy = Energy(model_of(point), grid_of(point))
    scheme = Scheme(tau=point.tau, stabilizer_a=point.stabilizer_a, stabilizer_b=point.stabilizer_b)
    with open_point(results / point.file) as stored:
        time, rose = stored["time"].values, rises(stored["energy"].values)
        return {
            "time": time[-1],
            "tau_theorem": energy_law_step(energy),
            "tau_stable": stability_limit(energy, scheme)[0],
            "intervals": len(rose),
            "energy_rises": int(rose.sum()),
            "last_rise": time[1:][rose][-1] if rose.any() else math.nan,
            "modified_energy_rises": int(rises(stored["modified_energy"].values).sum()),
        }


def _against(flow: Point, check: Point, results: Path) -> list[dict[str, Any]]:
    ours, theirs = _snapshots(flow, results), _snapshots(check, results)
    pairs = [(time, "rerun", ours[time], theirs[time]) for time in theirs if time in ours]
    with open_point(results / flow.file) as stored:
        end, last = stored.attrs["steps"] * flow.tau, stored["u"].values
    # Beyond the rerun, the finer quadrature of the same field shows what aliasing costs.
    pairs.append((end, "interpolated", last, resample(last, grid_of(check).shape)))
    coarse, fine = (Energy(model_of(point), grid_of(point)) for point in (flow, check))
    rows = []
    for time, how, u, v in pairs:
        energy, other = coarse.parts(u).total, fine.parts(v).total
        rows.append(
            {
                "time": time,
                "check": how,
                "energy": energy,
                "check_energy": other,
                "relative_difference": abs(energy - other) / abs(other) if other else math.nan,
                "n_bubbles": find_domains(u, coarse.grid).n_bubbles,
                "check_n_bubbles": find_domains(v, fine.grid).n_bubbles,
                "spectral_tail": _tail(u, coarse),
            }
        )
    return rows


def _snapshots(point: Point, results: Path) -> dict[float, Array]:
    with open_point(results / point.file) as stored:
        if "snapshots" not in stored:
            return {}
        return dict(zip(stored["snapshot_time"].values, stored["snapshots"].values, strict=True))


def _tail(u: Array, energy: Energy) -> float:
    """The largest Fourier amplitude in the top third of wave numbers, over the largest of all."""
    amplitude, grid = np.abs(energy.fft.forward(u)), energy.grid
    high = grid.wavenumbers() > 2 / 3 * np.pi / grid.spacing
    return float(amplitude[high].max() / amplitude.max()) if amplitude.any() else 0.0

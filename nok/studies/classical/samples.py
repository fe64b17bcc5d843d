"""A relaxed field of every phase, whether or not it wins anywhere."""

from pathlib import Path
from typing import Any

import numpy as np

from nok.config.settings import Point
from nok.solvers.bulk.catalogues import catalogue_of
from nok.solvers.bulk.comparison import relax_phase
from nok.storage.atomic import atomic_write
from nok.storage.netcdf import read_header
from nok.studies.bulk.method import bulk_of, phases_of
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv

# Low γ gives clear domains, and the lowest the largest grids.
_QUANTILE = 0.2


def write_samples(step: Step, results: Path) -> None:
    """Each phase is taken where it comes closest to winning, on a line of fairly low γ."""
    table = read_csv(results / step.inputs[0]).query("start == phase and phase != 'uniform'")
    table = table[table["lowest"] | ~table["phase"].str.startswith("inverse ")]
    wanted = np.quantile(table["gamma"].unique(), _QUANTILE, method="nearest") if len(table) else 1
    table = table.assign(off=np.abs(np.log(table["gamma"] / wanted))).sort_values(["off", "gap"])
    arrays: dict[str, Any] = {}
    for index, (name, rows) in enumerate(table.groupby("phase")):
        point = Point.from_stored(read_header(results / rows["file"].iloc[0]).attributes)
        own = [each for each in phases_of(point) if getattr(each, "name", None) == name]
        bulk = bulk_of(point)
        crystal = relax_phase(bulk, next(iter(own), name), point.dim)
        phase = name if own else catalogue_of(bulk.model).identify(crystal).phase
        arrays |= {f"u_{index}": crystal.u, f"cell_{index}": crystal.grid.cell}
        arrays[f"words_{index}"] = np.array([phase, f"ω = {point.omega:.3f}, γ = {point.gamma:g}"])
    with atomic_write(results / step.outputs[0]) as temporary, open(temporary, "wb") as stream:
        np.savez_compressed(stream, **arrays)

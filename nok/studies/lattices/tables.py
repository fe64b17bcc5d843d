"""The lowest square and hexagonal minima along one axis, and where their energies cross."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from nok.config.settings import LATTICE_STARTS
from nok.studies.lattices import crossings
from nok.studies.study import Step
from nok.studies.tables.inputs import solved_headers
from nok.studies.tables.optimal import optimal_table
from nok.studies.tables.points import points_table, read_headers
from nok.studies.tables.writing import write_csv, write_table

_BEST = ("n_bubbles", "energy", "psi4", "psi6", "file")
_MINIMA = {
    "square_n_bubbles": "square",
    "square_energy": "$E$",
    "hexagonal_n_bubbles": "hexagonal",
    "hexagonal_energy": "$E$",
    "lower": "lower",
    "n_star": "$N^*$",
    "ground_lattice": "its lattice",
    "ground_energy": "$E$",
}
_CROSSINGS = ("low", "high", "below", "above", "square_n_bubbles", "hexagonal_n_bubbles", "jumps")


def best_of_each(runs: pd.DataFrame) -> dict[str, Any]:
    """The lowest minimum of each lattice, by how a run ends and whatever it started as.

    `gap` is the hexagonal energy less the square one, and infinite if only one is stable.
    """
    row: dict[str, Any] = {}
    for name in LATTICE_STARTS:
        best = _minima(runs, name).head(1)
        row |= {f"{name}_{key}": best[key].iloc[0] if len(best) else None for key in _BEST}
    gap = crossings.gap(_branches(runs))
    return row | {"gap": gap, "lower": None if math.isnan(gap) else LATTICE_STARTS[gap < 0]}


def write_minima(step: Step, results: Path) -> None:
    axis, headers = step.arguments["axis"], read_headers(step.points, results)
    runs = points_table([p for p in step.points if p.method == "relax"], headers)
    grounds = optimal_table([p for p in step.points if p.method == "search"], headers)
    rows = []
    for _, ground in grounds.sort_values(axis).iterrows():
        own = runs[runs[axis] == ground[axis]]
        row = {axis: ground[axis], **best_of_each(own), "n_star": ground["n_star"]}
        row |= {f"ground_{key}": ground[key] for key in ("morphology", "lattice", "energy", "file")}
        rows.append(row | {"note": _doubts(own, ground)})
    whole = ["n_star", *(f"{name}_n_bubbles" for name in LATTICE_STARTS)]
    table = pd.DataFrame(rows).astype(dict.fromkeys(whole, "Int64"))
    notes = ["note"] if table["note"].any() else []
    write_table(table, results / step.outputs[0], headers=_MINIMA, columns=[axis, *_MINIMA, *notes])
    write_csv(runs, results / step.outputs[2])


def write_crossings(step: Step, results: Path) -> None:
    """A row for each change of the lower lattice, and a table of every minimum on the way."""
    axis = step.arguments["axis"]

    def solve(value: float) -> crossings.Branches:
        points = list(dict.fromkeys(start.replace(**{axis: value}) for start in step.points))
        return _branches(points_table(points, solved_headers(points, step, results)))

    given = {value: solve(value) for value in {getattr(point, axis) for point in step.points}}
    scan = crossings.refine(given, solve, step.arguments["precision"] * (max(given) - min(given)))
    table = pd.DataFrame(crossings.changes(scan), columns=["at", *_CROSSINGS])
    headers = {"low": "from", "high": "to", **_MINIMA}
    formats = dict.fromkeys([axis, "low", "high"], ".4g")
    write_table(
        table.rename(columns={"at": axis}),
        results / step.outputs[0],
        headers=headers,
        formats=formats,
    )
    rows = [(value, *key, energy) for value, found in scan.items() for key, energy in found.items()]
    write_csv(
        pd.DataFrame(rows, columns=[axis, "lattice", "n_bubbles", "energy"]),
        results / step.outputs[2],
    )


def _branches(runs: pd.DataFrame) -> crossings.Branches:
    minima = pd.concat([_minima(runs, name) for name in LATTICE_STARTS])
    return dict(minima.groupby(["lattice", "n_bubbles"])["energy"].min().items())


def _minima(runs: pd.DataFrame, lattice: str) -> pd.DataFrame:
    chosen = runs["converged"] & (runs["morphology"] == "bubbles") & (runs["lattice"] == lattice)
    return runs[chosen].sort_values("energy")


def _doubts(runs: pd.DataFrame, ground: pd.Series) -> str:
    doubts = [ground["note"]] if ground["note"] else []
    if failed := int((~runs["converged"]).sum()):
        doubts.append(f"{failed} starts did not converge")
    counted = ground["morphology"] == "bubbles"
    if counted and not runs["count"].min() < ground["n_star"] < runs["count"].max():
        doubts.append("the counts do not reach beyond N* on both sides")
    return "; ".join(doubts)

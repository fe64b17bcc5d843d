"""The lowest square and hexagonal minima along one axis, and where their energies cross."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.optimize import brentq

from nok.config.study import Step
from nok.settings import LATTICE_STARTS
from nok.storage.points import ensure_point
from nok.tables.optimal import optimal_table
from nok.tables.points import points_table, read_headers
from nok.tables.writing import write_csv, write_table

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
_CROSSINGS = ("low", "high", "below", "above", "square_n_bubbles", "hexagonal_n_bubbles", "note")


def best_of_each(runs: pd.DataFrame) -> dict[str, Any]:
    """The lowest minimum of each lattice, by how a run ends and whatever it started as.

    `gap` is the hexagonal energy less the square one, and infinite if only one is stable.
    """
    row: dict[str, Any] = {}
    energies = []
    for name in LATTICE_STARTS:
        best = _minima(runs, name).head(1)
        row |= {f"{name}_{key}": best[key].iloc[0] if len(best) else None for key in _BEST}
        energies.append(float(best["energy"].iloc[0]) if len(best) else math.inf)
    gap = energies[1] - energies[0]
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
    """A row for each pair of neighbouring values between which the lower lattice changes."""
    assert step.solves is not None
    axis, threads = step.arguments["axis"], step.solves.threads

    def solve(value: float) -> dict[str, Any]:
        # Every start, since a branch may be lowest between two values and at neither.
        moved = (start.replace(**{axis: value}, threads=threads) for start in step.points)
        points = list(dict.fromkeys(moved))
        for point in points:
            ensure_point(point, results, step.checkpoint_seconds)
        return best_of_each(points_table(points, read_headers(points, results)))

    scan = {value: solve(value) for value in sorted({getattr(p, axis) for p in step.points})}
    rows = []
    for ends in list(itertools.pairwise(scan.items())):
        if math.prod(row["gap"] for _, row in ends) < 0:
            known = dict(ends)
            row = find_crossing(known, solve, step.arguments["precision"])
            rows.append({axis: row.pop("at")} | row)
            scan |= known
    table = pd.DataFrame(rows, columns=[axis, *_CROSSINGS])
    headers = {"low": "from", "high": "to", **_MINIMA}
    write_table(table, results / step.outputs[0], headers=headers, formats={axis: ".4g"})
    write_csv(pd.DataFrame({axis: v} | scan[v] for v in sorted(scan)), results / step.outputs[2])


def find_crossing(
    known: dict[float, dict[str, Any]], solve: Callable[[float], dict[str, Any]], precision: float
) -> dict[str, Any]:
    """Narrow the two ends in `known`, whose gaps differ in sign, to `precision` of their distance.

    Each value that is solved is added to `known`.
    """
    start, stop = sorted(known)
    size = min([1.0, *(abs(row["gap"]) for row in known.values())])

    def gap(value: float) -> float:
        value = value if value in known else float(f"{value:.8g}")
        if value not in known:
            known[value] = solve(value)
        # Brent's method needs numbers. A zero ends it where neither lattice is stable.
        found = known[value]["gap"]
        return (
            found
            if math.isfinite(found)
            else 0.0
            if math.isnan(found)
            else math.copysign(size, found)
        )

    brentq(gap, start, stop, xtol=precision * (stop - start))
    usable = sorted(value for value, row in known.items() if row["lower"])
    low, high = next(
        (a, b) for a, b in itertools.pairwise(usable) if known[a]["lower"] != known[b]["lower"]
    )
    before, after = known[low], known[high]
    smooth = math.isfinite(before["gap"] - after["gap"])
    share = before["gap"] / (before["gap"] - after["gap"]) if smooth else 0.5
    winners = {f"{row['lower']}_n_bubbles": row for row in (before, after)}
    return {
        "at": float(f"{low + share * (high - low):.6g}"),
        "low": low,
        "high": high,
        "below": before["lower"],
        "above": after["lower"],
        **{key: row[key] for key, row in winners.items()},
        "note": "" if smooth else "a lattice loses its stability here, so the energies do not meet",
    }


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

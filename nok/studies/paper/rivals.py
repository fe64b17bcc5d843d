"""Where our count is not the paper's: a state with the paper's count, relaxed and compared."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nok.config.settings import SETTINGS, Point
from nok.storage.netcdf import read_header
from nok.studies.paper import published
from nok.studies.study import Step
from nok.studies.tables.inputs import named_tables, solved_headers
from nok.studies.tables.points import points_table
from nok.studies.tables.writing import write_table

_HEADERS = {
    "study": "study",
    "value": "at",
    "gamma": r"$\gamma$",
    "paper_count": "paper",
    "n_star": "$N^*$",
    "morphology": "ground state",
    "energy": "$E$",
    "stable": "stable",
    "energy_gap": r"$\Delta E$",
    "ended_as": "starts end as",
}


def write_rivals(step: Step, results: Path) -> None:
    rows = [
        {"study": name, "value": value, "paper_count": count}
        | _compare(ground, count, step, results)
        for name, value, count, ground in _disagreements(named_tables(step, results))
    ]
    write_table(
        pd.DataFrame(rows, columns=[*_HEADERS, "file"]),
        results / step.outputs[0],
        headers=_HEADERS,
        formats={"energy_gap": ".2e", "n_star": ".0f"},
        columns=list(_HEADERS),
    )


def _disagreements(
    tables: Mapping[str, pd.DataFrame],
) -> Iterator[tuple[str, float, int, pd.Series]]:
    """The study, the value on its axis, the paper's count, and our ground state there."""
    for name, (axis, counts) in published.COUNTS.items():
        if name not in tables:
            continue
        for _, row in tables[name].iterrows():
            ground = _on_the_plateau(row, tables["scan"]) if name == "n_bar" else row
            count = counts.get(row[axis])
            if count and ground is not None and ground["converged"] and ground["n_star"] != count:
                yield name, row[axis], count, ground


def _on_the_plateau(limits: pd.Series, scan: pd.DataFrame) -> pd.Series | None:
    """The ground state nearest to the middle of the last plateau."""
    if pd.isna(limits["gamma_star"]):
        return None
    own = scan[(scan["alpha"] == limits["alpha"]) & (scan["n_star"] == limits["n_bar"])]
    middle = (limits["gamma_star"] + limits["gamma_end"]) / 2
    return own.loc[(own["gamma"] - middle).abs().idxmin()]


def _compare(ground: pd.Series, count: int, step: Step, results: Path) -> dict[str, Any]:
    stored = read_header(results / ground["file"]).attributes
    point = Point.parse({name: stored[name] for name in SETTINGS if stored[name] is not None})
    start = {"method": "relax", "initial": "packed", "count": count}
    starts = [point.replace(**start, seed=seed) for seed in range(step.arguments["starts"])]
    runs = points_table(starts, solved_headers(starts, step, results))
    kept = runs["converged"] & (runs["morphology"] == "bubbles") & (runs["n_bubbles"] == count)
    row = {name: ground[name] for name in ("gamma", "n_star", "morphology", "energy")}
    row |= {"stable": kept.any(), "ended_as": ", ".join(sorted(set(runs.apply(_ending, axis=1))))}
    if not kept.any():
        return row
    best = runs.loc[runs["energy"][kept].idxmin()]
    return row | {"energy_gap": best["energy"] - ground["energy"], "file": best["file"]}


def _ending(run: pd.Series) -> str:
    if not run["converged"]:
        return "unconverged"
    return f"{run['n_bubbles']} bubbles" if run["morphology"] == "bubbles" else run["morphology"]

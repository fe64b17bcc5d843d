"""Where random starts end, measured from the ground state."""

from pathlib import Path

import pandas as pd

from nok.config.settings import Point
from nok.storage.netcdf import Header
from nok.studies.study import Step
from nok.studies.tables.optimal import GROUPED_BY, optimal_table
from nok.studies.tables.points import points_table, read_headers, settings_row
from nok.studies.tables.writing import write_csv, write_table

_SHOWN = {
    "n_star": "$N^*$",
    "ground_morphology": "ground state",
    "morphology": "starts end as",
    "n_bubbles": "bubbles",
    "starts": "starts",
    "energy_gap": r"least $\Delta E$",
}


def write_spread(step: Step, results: Path) -> None:
    """A row for each setting and each outcome of its starts."""
    headers, axes = read_headers(step.points, results), step.arguments["axes"]
    starts = [point for point in step.points if point.method == "relax"]
    settings: dict[Point, list[Point]] = {}
    for point in step.points:
        if point.method == "search":
            settings.setdefault(point.replace(seed=0), []).append(point)
    table = pd.concat([_outcomes(searches, starts, headers) for searches in settings.values()])
    shown = [*axes, *_SHOWN]
    write_table(
        table[list(dict.fromkeys([*shown, *table.columns]))],
        results / step.outputs[0],
        headers=_SHOWN,
        formats={"energy_gap": ".2e"},
        columns=shown,
    )
    write_csv(points_table(starts, headers), results / step.outputs[2])


def _outcomes(
    searches: list[Point], starts: list[Point], headers: dict[str, Header]
) -> pd.DataFrame:
    ground = optimal_table(searches, headers).iloc[0]
    alike = searches[0].replace(method="relax", initial="random", seed=0)
    runs = points_table([point for point in starts if point.replace(seed=0) == alike], headers)
    # A run that stopped early has no count worth reporting.
    runs.loc[~runs["converged"], ["morphology", "n_bubbles"]] = "unconverged", 0
    grouped = runs.groupby(["morphology", "n_bubbles"], as_index=False)
    table = grouped.agg(starts=("energy", "size"), energy=("energy", "min"))
    cells = settings_row(searches[0])
    return table.assign(
        energy_gap=table["energy"] - ground["energy"],
        n_star=pd.array([ground["n_star"]] * len(table), dtype="Int64"),
        ground_morphology=ground["morphology"] if ground["converged"] else "unconverged",
        ground_energy=ground["energy"],
        ground_file=ground["file"],
        **{name: cells[name] for name in GROUPED_BY if name != "method"},
    )

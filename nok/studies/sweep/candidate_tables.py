"""The energy of each count that competes for the ground state."""

from pathlib import Path

import pandas as pd

from nok.studies.study import Step
from nok.studies.tables import ranking
from nok.studies.tables.optimal import by_setting
from nok.studies.tables.points import cluster_columns, read_headers, settings_row
from nok.studies.tables.writing import write_table

_HEADERS = {
    "morphology": "morphology",
    "n_bubbles": "bubbles",
    "clusters": "clusters",
    "energy": "$E$",
    "energy_error": "error",
    "energy_gap": r"$\Delta E$",
    "ranked": "ranked",
    "undecided": "undecided",
    "deciding_grid": "deciding grid",
}


def write_candidates(step: Step, results: Path) -> None:
    """A row for each setting, morphology and count: its lowest state over the seeds."""
    axes, rows = step.arguments["axes"], []
    for points in by_setting(step.points):
        states = [
            {"grid": points[0].grid, "grid_per_digit": header.attributes.get("grid_per_digit")}
            | candidate
            for header in read_headers(points, results).values()
            for candidate in header.candidates
        ]
        lowest = ranking.lowest_of_each(states)
        winner = next(iter(lowest.values()))
        close = ranking.contenders(winner, lowest.values())
        for _, state in sorted(lowest.items()):
            rows.append(
                {**settings_row(points[0]), **state, **ranking.verdict(winner, close, about=state)}
                | {"energy_gap": state["energy"] - winner["energy"], "ranked": state["converged"]}
            )
    shown = [name for name in _HEADERS if name != "clusters" or cluster_columns(step.points)]
    table = pd.DataFrame(rows, columns=[*axes, *shown])
    write_table(
        table.astype({"ranked": bool, "deciding_grid": "Int64"}),
        results / step.outputs[0],
        headers=_HEADERS,
        formats={"energy_gap": ".2e", "energy_error": ".0e"},
        columns=list(
            table.columns[: None if table["undecided"].any() else -len(ranking.UNDECIDED)]
        ),
    )

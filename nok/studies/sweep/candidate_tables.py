"""The energy of each count that competes for the ground state."""

from pathlib import Path

import pandas as pd

from nok.config.settings import Point
from nok.studies.study import Step
from nok.studies.tables.optimal import SCREENING_ERROR
from nok.studies.tables.points import read_headers, settings_row
from nok.studies.tables.writing import write_table

_HEADERS = {
    "morphology": "morphology",
    "n_bubbles": "bubbles",
    "energy": "$E$",
    "energy_gap": r"$\Delta E$",
    "ranked": "ranked",
}


def write_candidates(step: Step, results: Path) -> None:
    """A row for each setting, morphology and count: its lowest state over the seeds."""
    axes, headers = step.arguments["axes"], read_headers(step.points, results)
    order: dict[Point, int] = {}
    rows = []
    for point in step.points:
        cells, setting = settings_row(point), order.setdefault(point.replace(seed=0), len(order))
        shared = {"setting": setting} | {axis: cells[axis] for axis in axes}
        rows += [shared | candidate for candidate in headers[point.file].candidates]
    table = pd.DataFrame(rows)
    table["ranked"] = table["converged"].astype(bool)
    # A ranked energy is preferred to a screened one that is lower only by its grid's error.
    table["rank"] = table["energy"] + SCREENING_ERROR * table["energy"].abs() * ~table["ranked"]
    kind = ["setting", "morphology", "n_bubbles"]
    table = table.sort_values("rank", kind="stable").drop_duplicates(kind)
    table["energy_gap"] = table["energy"] - table.groupby("setting")["energy"].transform("first")
    write_table(
        table.sort_values(kind)[[*axes, *_HEADERS]],
        results / step.outputs[0],
        headers=_HEADERS,
        formats={"energy_gap": ".2e"},
    )

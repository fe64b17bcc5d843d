"""The tables of a `bulk` study."""

from pathlib import Path

import pandas as pd

from nok.studies.bulk.refinement import all_points, phase_of
from nok.studies.study import Step
from nok.studies.tables.points import points_table, read_headers, settings_row
from nok.studies.tables.writing import read_csv, write_csv, write_table


def write_bulk(step: Step, results: Path) -> None:
    """`bulk.csv`, with a row for each candidate at each point, and its digest."""
    points = all_points(step, results)
    headers, rows = read_headers(points, results), []
    for point in points:
        header = headers[point.file]
        shared = {key: header.attributes[key] for key in ("converged", "message", "wall_seconds")}
        for candidate in header.candidates:
            gap = candidate["energy_density"] / header.attributes["energy_density"] - 1
            rows.append(
                settings_row(point) | candidate | {"gap": gap, **shared, "file": point.file}
            )
    table = pd.DataFrame(rows).astype({"stable": bool, "winner": bool})
    write_csv(table, results / step.outputs[0])
    write_table(digest(table), results / step.outputs[1], formats={"least_gap": ".1e"})


def digest(table: pd.DataFrame) -> pd.DataFrame:
    """Per phase: at how many converged points it was found, was stable and won; its least gap."""
    per_point = (
        table[table["converged"]]
        .groupby(["phase", "file"])
        .agg({"stable": "any", "winner": "any", "gap": "min"})
    )
    per_point["gap"] = per_point["gap"].mask(per_point["winner"], 0.0)
    per_point["unstable_winner"] = per_point["winner"] & ~per_point["stable"]
    summary = per_point.groupby("phase").agg(
        found=("gap", "size"),
        stable=("stable", "sum"),
        wins=("winner", "sum"),
        unstable_wins=("unstable_winner", "sum"),
        least_gap=("gap", "min"),
    )
    return summary.sort_values(["wins", "least_gap"], ascending=[False, True]).reset_index()


def write_box(step: Step, results: Path) -> None:
    """`box.csv`: the box's ground states, and their excess where the bulk has the same point."""
    points = all_points(step, results)
    headers = read_headers(points, results)
    table = points_table(points, headers)
    table["phase"] = [phase_of(headers[point.file].attributes) for point in points]
    table["energy_density"] = table["energy"] / (2 * table["half_width"]) ** table["dim"]
    bulk = read_csv(results / step.inputs[0]).query("winner and converged")
    lowest = dict(zip(bulk["file"], bulk["energy_density"], strict=True))
    twins = pd.Series([point.replace(method="bulk").file for point in points])
    table["excess"] = table["energy_density"] / twins.map(lowest) - 1
    write_csv(table, results / step.outputs[0])

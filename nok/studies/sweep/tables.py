"""The table steps of a sweep."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nok.config.settings import Point
from nok.storage.netcdf import write_dataset
from nok.studies.study import Step
from nok.studies.tables.optimal import by_setting, optimal_table
from nok.studies.tables.points import UNREAD, points_table, read_headers
from nok.studies.tables.writing import read_csv, write_csv, write_table

DIGEST = {
    "n_star": "$N^*$",
    "clusters": "clusters",
    "morphology": "morphology",
    "lattice": "lattice",
    "polyhedron": "polyhedron",
    "rings": "rings",
    "n_rim": "on the rim",
    "energy": "$E$",
    "energy_error": "error",
    "runner_up_n": "runner-up",
    "runner_up_morphology": "its morphology",
    "runner_up_clusters": "its clusters",
    "energy_gap": r"$\Delta E$",
    "undecided": "undecided",
    "deciding_grid": "deciding grid",
    "seeds_agree": "agreeing",
    "seeds": "seeds",
    "converged": "converged",
    "note": "note",
}
# Settings whose headers are held at a time. A header takes ten times the memory of its row.
_BATCH = 1000


def write_study(step: Step, results: Path) -> None:
    # The digest's job shares this module, and needs no xarray.
    from nok.studies.tables.summary import summary_dataset

    points_file, optimal_file, summary_file = (results / output for output in step.outputs)
    points, optimal = _tabulate(step.points, results)
    write_csv(points, points_file)
    write_csv(optimal, optimal_file)
    write_dataset(summary_dataset(points, optimal, step.arguments["axes"]), summary_file, {})
    for warning, count in points["warnings"].replace("", None).value_counts().head(5).items():
        print(f"{points_file}: {count} of {len(points)} points warn: {warning}")
    if doubtful := int((~points["converged"]).sum()):
        print(f"{points_file}: {doubtful} of {len(points)} points did not converge.")
    if undecided := int(optimal["undecided"].sum()):
        print(
            f"{optimal_file}: the ranking is undecided at {undecided} of {len(optimal)} settings."
        )


def _tabulate(points: Sequence[Point], results: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    groups, place = by_setting(points), {id(point): row for row, point in enumerate(points)}
    each, best = [], []
    for start in range(0, len(groups), _BATCH):
        batch = [point for group in groups[start : start + _BATCH] for point in group]
        headers = read_headers(batch, results, UNREAD)
        each.append(points_table(batch, headers).set_axis([place[id(p)] for p in batch]))
        best.append(optimal_table(batch, headers))
    return pd.concat(each).sort_index().infer_objects(), pd.concat(best, ignore_index=True)


def write_digest(step: Step, results: Path) -> None:
    """The columns of `optimal.csv` that one would print."""
    optimal = read_csv(results / step.inputs[0])
    table = optimal[[*step.arguments["axes"], *(name for name in DIGEST if name in optimal)]]
    counts = table.columns.intersection(["n_star", "n_rim", "runner_up_n", "deciding_grid"])
    table = table.astype(dict.fromkeys(counts, "Int64"))
    in_note = ["converged", "undecided", "deciding_grid"]
    hidden = in_note + [name for name in ("note", "energy_error") if table[name].isna().all()]
    hidden += ["lattice"] * ("geometry" in optimal and not (optimal["geometry"] == "box").any())
    write_table(
        table,
        results / step.outputs[0],
        headers=DIGEST | ({} if (optimal["method"] == "search").all() else {"n_star": "bubbles"}),
        formats={"energy": ".6f", "energy_error": ".0e", "energy_gap": ".2e"},
        widths={"note": "7cm"} if table["undecided"].any() else {},
        columns=[name for name in table.columns if name not in hidden],
    )

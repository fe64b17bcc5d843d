"""The table steps of a sweep."""

from pathlib import Path

from nok.storage.netcdf import write_dataset
from nok.studies.study import Step
from nok.studies.tables.optimal import optimal_table
from nok.studies.tables.points import points_table, read_headers
from nok.studies.tables.summary import summary_dataset
from nok.studies.tables.writing import read_csv, write_csv, write_table

DIGEST = {
    "n_star": "$N^*$",
    "morphology": "morphology",
    "lattice": "lattice",
    "energy": "$E$",
    "runner_up_n": "runner-up",
    "runner_up_morphology": "its morphology",
    "energy_gap": r"$\Delta E$",
    "seeds_agree": "agreeing",
    "seeds": "seeds",
    "converged": "converged",
    "note": "note",
}


def write_study(step: Step, results: Path) -> None:
    points_file, optimal_file, summary_file = (results / output for output in step.outputs)
    headers = read_headers(step.points, results)
    points, optimal = points_table(step.points, headers), optimal_table(step.points, headers)
    write_csv(points, points_file)
    write_csv(optimal, optimal_file)
    write_dataset(summary_dataset(points, optimal, step.arguments["axes"]), summary_file, {})
    for warning, count in points["warnings"].replace("", None).value_counts().head(5).items():
        print(f"{points_file}: {count} of {len(points)} points warn: {warning}")
    if doubtful := int((~points["converged"]).sum()):
        print(f"{points_file}: {doubtful} of {len(points)} points did not converge.")


def write_digest(step: Step, results: Path) -> None:
    """The columns of `optimal.csv` that one would print."""
    optimal = read_csv(results / step.inputs[0])
    table = optimal[[*step.arguments["axes"], *DIGEST]]
    table = table.astype({"n_star": "Int64", "runner_up_n": "Int64"})
    doubts = ("converged", "note") if table["note"].isna().all() else ("converged",)
    write_table(
        table,
        results / step.outputs[0],
        headers=DIGEST | ({} if (optimal["method"] == "search").all() else {"n_star": "bubbles"}),
        formats={"energy": ".6f", "energy_gap": ".2e"},
        columns=[name for name in table.columns if name not in doubts],
    )

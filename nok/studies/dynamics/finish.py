"""Carrying flows that met their step limit on to rest, by the adaptive scheme."""

from pathlib import Path

import pandas as pd

from nok.storage.netcdf import open_point, read_header
from nok.studies.dynamics.stored import end_time, restarted
from nok.studies.study import Step
from nok.studies.tables.inputs import solved
from nok.studies.tables.points import further_columns
from nok.studies.tables.writing import write_table

_OUTCOME = ("status", "steps", "energy", "residual", "morphology", "n_bubbles", "lattice")
_ORDER = ("psi4", "psi6")


def write_finished(step: Step, results: Path) -> None:
    """A row for each flow that was carried on. Its times count from the first flow's start."""
    axes, rows = step.arguments["axes"], []
    order = [*_ORDER, *further_columns(step.points)]
    for flow in step.points:
        with open_point(results / flow.file) as stored:
            if stored.attrs["status"] != "step_limit":
                continue
            since, u = end_time(stored), stored["u"].values
        start = results / step.arguments["folder"] / f"{flow.key}_end.npy"
        further = restarted(flow, u, start, scheme="adaptive", snapshots=[], max_steps=None)
        end = read_header(solved(further, step, results)).attributes
        rows.append(
            [getattr(flow, name) for name in axes]
            + ["adaptive", since, since + end["end_time"]]
            + [end.get(name) for name in (*_OUTCOME, *order)]
            + [further.file, flow.file]
        )
    shown = [*axes, "finished_by", "since", "time", *_OUTCOME]
    write_table(
        pd.DataFrame(rows, columns=[*shown, *order, "file", "first_file"]),
        results / step.outputs[0],
        headers={"finished_by": "finished by", "since": "from $t$", "time": "to $t$"},
        formats={"residual": ".1e"},
        columns=shown,
    )

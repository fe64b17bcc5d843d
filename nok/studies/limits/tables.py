"""The table steps of the `limits` kind."""

from pathlib import Path

import pandas as pd

from nok.config.settings import Point
from nok.storage.netcdf import Header
from nok.studies.limits.plateaus import Branch, Sample, refine
from nok.studies.limits.summary import summarise
from nok.studies.study import Step
from nok.studies.tables import ranking
from nok.studies.tables.inputs import solved_headers
from nok.studies.tables.optimal import COUNTS, OPTIMAL, optimal_table
from nok.studies.tables.points import FURTHER
from nok.studies.tables.writing import read_csv, write_csv, write_table

_GAMMAS = {
    "gamma_star": r"\gamma^*",
    "gamma_first": r"\gamma_{\rm first}",
    "gamma_end": r"\gamma_{\rm end}",
}
_BRACKETS = [name + end for name in _GAMMAS for end in ("", "_low", "_high")]
_COUNTS = ["n_bar", "established", "n_max"]
_REMARKS = ["next_phase", *ranking.UNDECIDED, "note"]
_HEADERS = {
    "n_bar": r"$\bar N$",
    "n_max": r"$N_{\max}$",
    **{name: f"${symbol}$" for name, symbol in _GAMMAS.items()},
    **{
        f"{name}_{end}": word for name in _GAMMAS for end, word in (("low", "from"), ("high", "to"))
    },
}


def refine_scan(step: Step, results: Path) -> None:
    """Refine one scan in γ. Each added point is an ordinary point file, so a rerun resumes."""
    assert step.solves is not None
    template, precision = step.solves, step.arguments["precision"]
    seeds = sorted({point.seed for point in step.points})
    points: list[Point] = []
    headers: dict[str, Header] = {}

    def sample(gamma: float) -> Sample:
        runs = [template.replace(gamma=gamma, seed=seed) for seed in seeds]
        headers.update(solved_headers(runs, step, results))
        points.extend(runs)
        return _sample(runs, headers)

    coarse = [sample(gamma) for gamma in sorted({point.gamma for point in step.points})]
    row = summarise(refine(coarse, sample, precision), precision)
    scan = optimal_table(points, headers).sort_values("gamma")
    settings = scan[[name for name in scan if name not in ("gamma", *OPTIMAL, *FURTHER)]].head(1)
    write_csv(scan, results / step.outputs[0])
    write_csv(settings.assign(**row), results / step.outputs[1])


def write_limits(step: Step, results: Path) -> None:
    """Join the scans. Both CSV files hold every column, their own first; the LaTeX twins pick."""
    scans, rows = ([read_csv(results / name) for name in step.inputs[i::2]] for i in (0, 1))
    axes = step.arguments["axes"]
    write_csv(pd.concat(scans).astype(dict.fromkeys(COUNTS, "Int64")), results / step.outputs[0])
    table = pd.concat(rows).astype(dict.fromkeys(["n_bar", "n_max", "deciding_grid"], "Int64"))
    # The crossing inside a bracket is an estimate, which further digits would oversell.
    table[list(_GAMMAS)] = table[list(_GAMMAS)].map(lambda gamma: float(f"{gamma:.6g}"))
    notes = ["note"] if table["note"].notna().any() else []
    for output, order, shown in (
        (step.outputs[1], _COUNTS + _BRACKETS, ["n_bar", "n_max", "established", "next_phase"]),
        (step.outputs[3], _BRACKETS + _COUNTS, [*_BRACKETS, "n_bar"]),
    ):
        write_table(
            table[[*axes, *order, *_REMARKS]],
            results / output,
            headers=_HEADERS,
            formats=dict.fromkeys(_BRACKETS, ".5g"),
            widths=dict.fromkeys(notes, "7cm"),
            columns=[*axes, *shown, *notes],
        )
    for note in table["note"].dropna().unique():
        print(f"{results / step.outputs[1]}: {note}.")


def _sample(runs: list[Point], headers: dict[str, Header]) -> Sample:
    """The ground state over the seeds of one γ."""
    best = optimal_table(runs, headers).iloc[0]
    lowest = ranking.lowest_of_each(c for run in runs for c in headers[run.file].candidates)
    branches = {k: Branch(c["energy"], c["slope"], ranking.error(c)) for k, c in lowest.items()}
    if not best["converged"] or best["unconverged_lower"]:
        return Sample(runs[0].gamma, None, branches)
    winner = headers[best["file"]].attributes
    close = ranking.contenders(winner, lowest.values())
    grids = {ranking.structure(rival): ranking.deciding_grid(winner, rival) for rival in close}
    return Sample(runs[0].gamma, ranking.structure(winner), branches, grids)

"""The table steps of the `limits` kind."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from nok.config.settings import Point
from nok.storage.netcdf import Header
from nok.studies.limits.plateaus import Branch, Kind, Sample, refine, summarise
from nok.studies.study import Step
from nok.studies.tables.inputs import solved_headers
from nok.studies.tables.optimal import GROUPED_BY, optimal_table
from nok.studies.tables.writing import read_csv, write_csv, write_table

_GAMMAS = {
    "gamma_star": r"\gamma^*",
    "gamma_first": r"\gamma_{\rm first}",
    "gamma_end": r"\gamma_{\rm end}",
}
_BRACKETS = [name + end for name in _GAMMAS for end in ("", "_low", "_high")]
_COLUMNS = ["n_bar", "established", "n_max", *_BRACKETS, "next_phase", "note"]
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
        best = optimal_table(runs, headers).iloc[0]
        decided = best["converged"] and not best["unconverged_lower"]
        winner = (best["morphology"], int(best["n_star"])) if decided else None
        return Sample(gamma, winner, _branches(headers[point.file] for point in runs))

    coarse = [sample(gamma) for gamma in sorted({point.gamma for point in step.points})]
    row = summarise(refine(coarse, sample, precision), precision)
    scan = optimal_table(points, headers).sort_values("gamma")
    settings = scan[[name for name in GROUPED_BY if name != "gamma"]].head(1)
    write_csv(scan, results / step.outputs[0])
    write_csv(settings.assign(**row), results / step.outputs[1])


def write_limits(step: Step, results: Path) -> None:
    """Join the scans. Both CSV files hold every column; their LaTeX twins pick."""
    scans, rows = ([read_csv(results / name) for name in step.inputs[i::2]] for i in (0, 1))
    axes = step.arguments["axes"]
    whole = dict.fromkeys(["n_star", "runner_up_n", "unconverged_n"], "Int64")
    write_csv(pd.concat(scans).astype(whole), results / step.outputs[0])
    table = pd.concat(rows)[[*axes, *_COLUMNS]].astype({"n_bar": "Int64", "n_max": "Int64"})
    # The crossing inside a bracket is an estimate, which further digits would oversell.
    table[list(_GAMMAS)] = table[list(_GAMMAS)].map(lambda gamma: float(f"{gamma:.6g}"))
    notes = ["note"] if table["note"].notna().any() else []
    for output, shown in (
        (step.outputs[1], ["n_bar", "n_max", "established", "next_phase"]),
        (step.outputs[3], ["n_bar", *_BRACKETS]),
    ):
        columns = [*axes, *shown, *notes]
        formats = dict.fromkeys(_BRACKETS, ".5g")
        write_table(table, results / output, headers=_HEADERS, formats=formats, columns=columns)
    for note in table["note"].dropna().unique():
        print(f"{results / step.outputs[1]}: {note}.")


def _branches(headers: Iterable[Header]) -> dict[Kind, Branch]:
    """Each kind's lowest candidate over the seeds, preferring ranked ones to screened ones."""
    candidates = [candidate for header in headers for candidate in header.candidates]
    best: dict[Kind, Branch] = {}
    for each in sorted(candidates, key=lambda c: (not c["converged"], c["energy"])):
        kind = each["morphology"], each["n_bubbles"]
        best.setdefault(kind, Branch(each["energy"], each["slope"]))
    return best

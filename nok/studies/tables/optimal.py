"""A row per setting: the lowest converged state over its seeds, and how far to trust it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from nok.config.settings import SETTINGS, Point
from nok.storage.netcdf import Header
from nok.studies.tables.points import settings_row

GROUPED_BY = tuple(name for name in SETTINGS if name not in ("seed", "threads"))

# Result column -> its long name.
OPTIMAL = {
    "n_star": "bubble count of the lowest converged state",
    "energy": "energy of the lowest converged state",
    "morphology": "morphology of the lowest converged state",
    "lattice": "lattice of the lowest converged state",
    "runner_up_n": "bubble count of the best rival with another count or morphology",
    "runner_up_morphology": "morphology of the runner-up",
    "runner_up_energy": "energy of the runner-up",
    "energy_gap": "energy of the runner-up above the winner",
    "runner_up_converged": "whether the runner-up was converged, not only screened",
    "seeds": "number of distinct runs",
    "seeds_converged": "runs that converged",
    "seeds_agree": "converged runs with the winner's morphology and count",
    "converged": "whether any run converged",
    "unconverged_lower": "whether a run that did not converge is lower than every one that did",
    "unconverged_n": "bubble count of that unconverged run",
    "note": "reasons for doubt",
    "file": "point file of the winner, or of the lowest run if none converged",
}
_WHOLE = ("count", "max_steps", "record_every", "n_star", "runner_up_n", "unconverged_n")

# Relative energies closer than this are one state, up to where the solver stopped.
SAME_ENERGY = 1e-7
# The relative error of an energy that was only screened, on a coarse grid.
SCREENING_ERROR = 3e-4

Run = dict[str, Any]


def optimal_table(points: Sequence[Point], headers: dict[str, Header]) -> pd.DataFrame:
    # Keyed by file, since seeds that do not affect a point share one run and are no evidence.
    groups: dict[tuple[Any, ...], dict[str, Header]] = defaultdict(dict)
    for point in points:
        cells = settings_row(point)
        groups[tuple(cells[name] for name in GROUPED_BY)][point.file] = headers[point.file]
    rows = [
        dict(zip(GROUPED_BY, setting, strict=True)) | _decide(runs)
        for setting, runs in groups.items()
    ]
    table = pd.DataFrame(rows, columns=[*GROUPED_BY, *OPTIMAL])
    return table.astype(dict.fromkeys(_WHOLE, "Int64") | {"runner_up_converged": "boolean"})


def _decide(headers: dict[str, Header]) -> dict[str, Any]:
    runs: list[Run] = sorted(
        (h.attributes | {"file": file} for file, h in headers.items()), key=_rank
    )
    good = [run for run in runs if run["converged"]]
    bad = [run for run in runs if not run["converged"]]
    row: dict[str, Any] = {
        "seeds": len(runs),
        "seeds_converged": len(good),
        "converged": bool(good),
    }
    if not good:
        return row | {
            "seeds_agree": 0,
            "unconverged_lower": True,
            "unconverged_n": bad[0]["n_bubbles"],
            "note": f"no seed converged ({_statuses(bad)})",
            "file": bad[0]["file"],
        }
    # The first seed among equals, so that rounding does not choose the picture.
    level = good[0]["energy"] + SAME_ENERGY * abs(good[0]["energy"])
    equal = (run for run in good if run["energy"] <= level and _alike(run, good[0]))
    best = min(equal, key=lambda run: run["seed"])
    lower = bool(bad) and _rank(bad[0]) < best["energy"] - SAME_ENERGY * abs(best["energy"])
    rivals = [*good, *(rival for header in headers.values() for rival in header.candidates)]
    row |= {
        "n_star": best["n_bubbles"],
        **{name: best[name] for name in ("energy", "morphology", "lattice", "file")},
        **_runner_up(best, rivals),
        "seeds_agree": sum(_alike(run, best) for run in good),
        "unconverged_lower": lower,
        "unconverged_n": bad[0]["n_bubbles"] if lower else None,
    }
    return row | {"note": _doubts(row, bad)}


def _runner_up(best: Run, rivals: list[Run]) -> dict[str, Any]:
    margin = SCREENING_ERROR * abs(best["energy"])
    others = [rival for rival in rivals if not _alike(rival, best)]
    if not others:
        return {}
    # A converged energy is preferred to a screened one that is lower only by its grid's error.
    rival = min(others, key=lambda run: _rank(run) + (0 if run["converged"] else margin))
    return {
        "runner_up_n": rival["n_bubbles"],
        "runner_up_morphology": rival["morphology"],
        "runner_up_energy": rival["energy"],
        "energy_gap": rival["energy"] - best["energy"],
        "runner_up_converged": bool(rival["converged"]),
    }


def _doubts(row: dict[str, Any], bad: list[Run]) -> str:
    doubts = []
    if bad:
        doubts.append(f"{len(bad)} of {row['seeds']} seeds did not converge ({_statuses(bad)})")
    if row["unconverged_lower"]:
        doubts.append("an unconverged seed is lower than the winner")
    elif row.get("energy_gap", 0) < 0:
        doubts.append("the runner-up's energy is lower than the winner's")
    if row["seeds_agree"] < row["seeds_converged"]:
        doubts.append("seeds disagree")
    return "; ".join(doubts)


def _rank(run: Run) -> float:
    # The energy of a flow on its way to overflow says nothing, and NaN would upset the sorting.
    meaningless = run.get("status") == "blew_up" or pd.isna(run["energy"])
    return float("inf") if meaningless else float(run["energy"])


def _alike(one: Run, other: Run) -> bool:
    return all(one[name] == other[name] for name in ("morphology", "n_bubbles"))


def _statuses(runs: list[Run]) -> str:
    return ", ".join(sorted({run["status"] for run in runs}))

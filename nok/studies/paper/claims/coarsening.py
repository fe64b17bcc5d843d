"""How the flow coarsens, and whether its energy falls."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from nok.geometry.grid import Array, Grid
from nok.patterns.domains import Domains, find_domains
from nok.patterns.neighbours import nearest_bonds
from nok.storage.netcdf import open_point
from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import Claim, Tables

# "A very short time", as a share of the whole run.
_SHORT = 0.01
_EVEN = ("areas", "distances to the nearest neighbour")


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    for _, row in pd.concat([tables["coarsening"], tables["coarsening_again"]]).iterrows():
        if row["alpha"] in published.COARSENED:
            yield from _flow(f"Coarsening, α = {row['alpha']:g}, seed {row['seed']}", row, results)
    for _, row in tables["energy_law"].iterrows():
        covered = row["tau"] <= row["tau_theorem"] and row["converged"]
        yield rules.judge(
            f"Printed model, α = {row['alpha']:g}: rises of the modified energy, for τ ≤ 1/(3C)",
            0,
            row["modified_energy_rises"],
            row["modified_energy_rises"] == 0 if covered else None,
            f"In {row['intervals']} steps of τ = {row['tau']:g}; the bound is {row['tau_theorem']:.3g}.",
        )


def _flow(where: str, row: pd.Series, results: Path) -> Iterator[Claim]:
    if row["scheme"] != "bdf2":
        yield rules.judge(where, "BDF2", row["scheme"], None, "Only the paper's scheme is judged.")
        return
    last = f" The last is at t = {row['last_rise']:.3g}." if row["energy_rises"] else ""
    yield rules.judge(
        f"{where}: rises of the energy",
        0,
        row["energy_rises"],
        row["energy_rises"] == 0,
        f"Among {row['intervals']} recorded intervals; τ is {row['tau'] / row['tau_theorem']:.0f} "
        f"times the theorem's bound.{last} The modified energy rises in "
        f"{row['modified_energy_rises']}.",
    )
    grid = Grid.box(row["grid"], half_width=row["half_width"], aspect=row["aspect"])
    with open_point(results / row["file"]) as point:
        frames = zip(point["snapshot_time"].values, point["snapshots"].values, strict=True)
        # The first steps overshoot to the pure phases, so only a lasting separation counts.
        lasting = itertools.takewhile(lambda frame: _separated(frame[1]), reversed(list(frames)))
        bubbly = {time: find_domains(u, grid).n_bubbles for time, u in lasting}
        final = find_domains(point["u"].values, grid)
    if row["status"] == "converged" and final.morphology == "bubbles" and bubbly:
        first, most = min(bubbly), max(bubbly.values())
        evidence = f"The flow settles at t = {row['time']:g}."
        soon = first <= _SHORT * row["time"]
        yield rules.judge(
            f"{where}: the phases separate", "very soon", f"by t = {first:g}", soon, evidence
        )
        change = f"from {most} to {final.n_bubbles}"
        yield rules.judge(f"{where}: the count", "falls", change, most > final.n_bubbles, evidence)
        yield from _evenness(where, final, grid)
    else:
        reason = f"The flow does not settle as separate bubbles: its status is {row['status']}."
        claims = {"the phases separate": "very soon", "the count": "falls"}
        for name, paper in (claims | {f"final {name}": "equal" for name in _EVEN}).items():
            yield rules.judge(f"{where}: {name}", paper, "no result", None, reason)
    lattice = published.COARSENED[row["alpha"]]
    yield rules.judge(
        f"{where}: final lattice",
        lattice,
        rules.pattern(row["morphology"], row["n_bubbles"], row["lattice"]),
        row["lattice"] == lattice if row["status"] == "converged" else None,
        f"This random start ends with status {row['status']} at "
        f"E = {row['energy']:.6f}, ψ4 = {row['psi4']:.2f}, ψ6 = {row['psi6']:.2f}. "
        f"{_finish(row)}Other starts reach other minima.",
    )


def _finish(row: pd.Series) -> str:
    """Where the adaptive scheme took the flow. That is not the paper's, so it decides no verdict."""
    if pd.isna(row.get("finished_file")):
        return ""
    end = rules.pattern(
        *(row[f"finished_{name}"] for name in ("morphology", "n_bubbles", "lattice"))
    )
    outcome = "comes to rest" if row["finished_status"] == "converged" else "is still not at rest"
    return (
        f"Carried on from t = {row['finished_since']:g} by the adaptive scheme, it {outcome} at "
        f"t = {row['finished_time']:.0f} as {end}, with E = {row['finished_energy']:.6f} and "
        f"ψ6 = {row['finished_psi6']:.2f}. "
    )


def _separated(u: Array) -> bool:
    """Whether both pure phases are reached, and most points lie near one of them."""
    near = [np.abs(u - level) < rules.SHARE for level in (0, 1)]
    return all(each.any() for each in near) and bool((near[0] | near[1]).mean() > 0.5)


def _evenness(where: str, final: Domains, grid: Grid) -> Iterator[Claim]:
    nearest = np.linalg.norm(nearest_bonds(final.centroids, grid.cell, 1)[:, 0], axis=-1)
    for name, values in zip(_EVEN, (final.sizes, nearest), strict=True):
        spread = np.abs(values / values.mean() - 1).max()
        yield rules.judge(
            f"{where}: final {name}",
            "equal",
            f"within {spread:.1%} of their mean",
            spread <= rules.SHARE,
            f"They range from {values.min():.4g} to {values.max():.4g}.",
        )

"""Whether the printed equations and parameters give the printed picture."""

from collections.abc import Iterator
from pathlib import Path

from nok.storage.netcdf import read_header
from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import Claim, Tables


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    for _, row in tables["flows"].iterrows():
        lattice = published.COARSENED[row["alpha"]]
        holds: bool | None
        if row["status"] == "blew_up":
            ours, holds = f"blows up at step {row['steps'] + 1}", False
            evidence = f"The scheme is linearly stable for τ < {row['tau_stable']:.2g}."
        else:
            ours = rules.pattern(row["morphology"], row["n_bubbles"], row["lattice"])
            holds = row["lattice"] == lattice if row["converged"] else None
            warned = read_header(results / row["file"]).attributes["warnings"].partition(". ")[0]
            evidence = f"At t = {row['time']:.3g}, max|ΔU|/τ = {row['residual']:.1e}. {warned}"
        claim = f"Printed equations, τ = {row['tau']:g}: final lattice"
        yield rules.judge(claim, lattice, ours, holds, evidence.strip().rstrip(".") + ".")

"""Table 2. The verdicts use the Euler start-up, and the evidence gives the other."""

import math
from collections.abc import Iterator
from pathlib import Path

from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import Claim, Tables


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    table = tables["errors"]
    spacing = 2 * table["half_width"].iloc[0] / table["grid"].iloc[0]
    for steps, entries in published.TABLE_2.items():
        own = table[
            ((table["epsilon"] / spacing - steps).abs() < 1e-6) & (table["time"] == table["t_end"])
        ]
        euler, repeat = (own[own["startup"] == name] for name in ("euler", "repeat"))
        ours, other = (part.set_index("tau").reindex(list(entries)) for part in (euler, repeat))
        for tau, (error, rate) in entries.items():
            where, found = f"Table 2, ε = {steps}h, τ = {tau:g}", ours["error"][tau]
            evidence = (
                f"Without the weight √h it is {found / math.sqrt(spacing):.3e}; "
                f"with the start-up U⁻¹ = U⁰, {other['error'][tau]:.3e}."
            )
            yield rules.number(f"{where}: error", error, found, evidence)
            if rate is not None:
                evidence = f"With the start-up U⁻¹ = U⁰ it is {other['rate'][tau]:.2f}."
                yield rules.order(f"{where}: rate", rate, ours["rate"][tau], evidence)
        yield rules.second_order(f"Table 2, ε = {steps}h: order in τ, Euler start-up", euler)
        yield rules.second_order(f"Table 2, ε = {steps}h: order in τ, start-up U⁻¹ = U⁰", repeat)

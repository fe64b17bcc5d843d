"""Square against hexagonal."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nok.config.settings import LATTICE_STARTS
from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import Claim, Tables
from nok.studies.tables.optimal import SAME_ENERGY


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    minima, crossings = tables["minima"].set_index("alpha"), tables["crossings"]
    for alpha, lowest in published.GLOBAL_MINIMA.items():
        yield from _at(f"Lattices at α = {alpha:g}", minima.loc[alpha], lowest)
    (tie,) = (alpha for alpha, lowest in published.GLOBAL_MINIMA.items() if len(lowest) > 1)
    claim = "The α beyond which hexagonal stays below square"
    if crossings.empty or crossings["above"].iloc[-1] != "hexagonal":
        yield rules.judge(claim, tie, "none", False, "It does not, among the values tried.")
        return
    alpha = crossings["alpha"].iloc[-1]
    evidence = " ".join(
        f"Between {row['low']:.3f} and {row['high']:.3f}, {row[row['above'] + '_n_bubbles']} "
        f"{row['above']} {'jump below' if row['jumps'] else 'overtake'} "
        f"{row[row['below'] + '_n_bubbles']} {row['below']}."
        for _, row in crossings.iterrows()
    )
    yield rules.judge(claim, tie, f"{alpha:.3g}", abs(alpha / tie - 1) <= rules.SHARE, evidence)


def _at(where: str, row: pd.Series, lowest: tuple[str, ...]) -> Iterator[Claim]:
    stable = [name for name in LATTICE_STARTS if pd.notna(row[f"{name}_energy"])]
    energies = "; ".join(
        f"{row[f'{name}_n_bubbles']:.0f} {name}, E = {row[f'{name}_energy']:.6f}" for name in stable
    )
    evidence = f"The lowest minima: {energies or 'none'}."
    ours = " and ".join(stable) or "neither"
    yield rules.judge(
        f"{where}: local minima", " and ".join(LATTICE_STARTS), ours, len(stable) == 2, evidence
    )
    if not stable or pd.isna(row["ground_energy"]):
        return
    gap, tied = abs(row["gap"]) / row["ground_energy"], len(lowest) > 1
    yield rules.judge(
        f"{where}: the lower of the two",
        "a tie" if tied else lowest[0],
        f"{row['lower']}, by {gap:.3%}" if len(stable) == 2 else row["lower"],
        gap <= rules.TIE if tied else row["lower"] == lowest[0],
        evidence,
    )
    above = {name: row[f"{name}_energy"] / row["ground_energy"] - 1 for name in lowest}
    alone = row["ground_lattice"] == lowest[0] or above[lowest[0]] <= SAME_ENERGY
    excess = " and ".join(
        f"{name} is {max(gap, 0):.3%}" for name, gap in above.items() if name in stable
    )
    yield rules.judge(
        f"{where}: global minimum",
        " and ".join(lowest),
        rules.pattern(row["ground_morphology"], row["n_star"], row["ground_lattice"]),
        all(gap <= rules.TIE for gap in above.values()) if tied else alone,
        f"The ground state has E = {row['ground_energy']:.6f} and the lattice "
        f'"{row["ground_lattice"]}"; {excess or "nothing is stable"} above it.',
    )

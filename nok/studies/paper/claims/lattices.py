"""Square against hexagonal."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nok.config.settings import LATTICE_STARTS
from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import Claim, Tables
from nok.studies.tables import ranking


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
    near = (crossings["alpha"] / tie - 1).abs() <= rules.SHARE
    verdict = rules.judge(claim, tie, f"{alpha:.3g}", near.iloc[-1], evidence)
    reason = "The last change is taken for the paper's one; another would give the other verdict."
    yield verdict if near.nunique() == 1 else rules.post_hoc(verdict, reason)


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
    claims = f"{where}: the lower of the two", f"{where}: global minimum"
    tie = len(lowest) > 1
    papers = "a tie" if tie else lowest[0], " and ".join(lowest)
    if not stable or pd.isna(row["ground_energy"]):
        for claim, paper in zip(claims, papers, strict=True):
            yield rules.judge(claim, paper, "no result", None, evidence)
        return
    states = {name: _state(row, name) for name in (*stable, "ground")}
    ours = "a tie" if row["undecided"] else row["lower"]
    holds = None if row["undecided"] and not tie else ours == papers[0]
    if len(stable) == 2:
        ours += f", by {abs(row['gap']) / row['ground_energy']:.3%}"
        margin = ranking.resolution(*(states[name] for name in stable))
        evidence += f" They tie if closer than {margin:.0e}."
    yield rules.judge(claims[0], papers[0], ours, holds, evidence)

    holds = all(name in stable and _is_lowest(states[name], states["ground"]) for name in lowest)
    holds |= not tie and row["ground_lattice"] == lowest[0]
    excess = " and ".join(
        f"{name} is {max(row[f'{name}_energy'] / row['ground_energy'] - 1, 0):.3%}"
        for name in lowest
        if name in stable
    )
    yield rules.judge(
        claims[1],
        papers[1],
        rules.pattern(row["ground_morphology"], row["n_star"], row["ground_lattice"]),
        None if holds and not tie and (row["undecided"] or row["ground_undecided"]) else holds,
        f"The ground state has E = {row['ground_energy']:.6f} and the lattice "
        f'"{row["ground_lattice"]}"; {excess or "nothing is stable"} above it.',
    )


def _state(row: pd.Series, name: str) -> ranking.State:
    return {key: row[f"{name}_{key}"] for key in ("energy", "energy_error")} | {"converged": True}


def _is_lowest(state: ranking.State, ground: ranking.State) -> bool:
    below = state["energy"] < ground["energy"]
    return bool(below or ranking.same(state, ground) or ranking.tied(state, ground))

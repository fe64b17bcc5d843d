"""What a refined scan establishes: N̄, and each γ with its bracket."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from nok.studies.limits.plateaus import Sample, Structure, crossing, last_plateau, usable
from nok.studies.tables import ranking

GAMMAS = ("gamma_star", "gamma_first", "gamma_end")


def summarise(samples: Iterable[Sample], precision: float) -> dict[str, Any]:
    """N̄, the largest N*, and γ*, γ_first and γ_end with their brackets.

    What the scan does not establish is None, and `note` says why. A ranking that is undecided
    widens each bracket that it could move, and voids N̄ only if it could change it.
    """
    samples = list(samples)
    scan = usable(samples)
    found, doubts = _findings(scan), []
    row: dict[str, Any] = {name: found[name] for name in ("n_bar", "n_max")}
    if not found["n_max"]:
        doubts.append("no ground state of the scan has bubbles")
    elif found["n_bar"] is None:
        doubts.append(f"bubbles still win at gamma = {scan[-1].gamma:g}; scan further")
    elif not found["gamma_first"]:
        doubts.append(f"N* is already {scan[0].count} where the scan starts; start lower")
    ties = list(_ties(scan, found))
    for name in GAMMAS:
        row |= dict.fromkeys([name, f"{name}_low", f"{name}_high"])
        if index := found[name]:
            ends = [scan[index - 1].gamma, scan[index].gamma]
            ends += [
                end for s, structure, moved in ties if name in moved for end in _reach(s, structure)
            ]
            low, high = max(min(ends), scan[0].gamma), min(max(ends), scan[-1].gamma)
            row |= {name: crossing(*scan[index - 1 : index + 1])}
            row |= {f"{name}_low": low, f"{name}_high": high}
            if high > low * (1 + precision):
                doubts.append(f"the bracket of {name} is wider than asked")
    failed = [f"{sample.gamma:g}" for sample in samples if sample.winner is None]
    if failed:
        doubts.append(f"no search converged at gamma = {', '.join(failed)}")
    moved = [name for name in found if any(name in tie[2] for tie in ties)]
    grid = max(
        filter(None, (sample.contenders[structure] for sample, structure, _ in ties)), default=None
    )
    if ties:
        where = ", ".join(dict.fromkeys(f"{sample.gamma:g}" for sample, _, _ in ties))
        doubts.append(
            f"the ranking is undecided at gamma = {where}, which bears on {', '.join(moved)}"
            + ranking.advice(grid)
        )
    return row | {
        "established": found["n_bar"] is not None and not failed and "n_bar" not in moved,
        "next_phase": found["next_phase"],
        "undecided": bool(ties),
        "deciding_grid": grid,
        "note": "; ".join(doubts),
    }


def _findings(scan: list[Sample]) -> dict[str, Any]:
    """The counts, and for each γ the index of the first sample beyond it, or 0 if it is unknown."""
    marks = last_plateau(scan)
    found: dict[str, Any] = {"n_bar": None, "n_max": max((s.count for s in scan), default=None)}
    if marks is None or marks.last == len(scan) - 1:
        return found | dict.fromkeys(GAMMAS, 0) | {"next_phase": None}
    n_bar, after = scan[marks.last].count, scan[marks.last + 1].winner
    return found | {
        "n_bar": n_bar,
        "gamma_star": marks.star,
        "gamma_first": marks.first if scan[0].count < n_bar else 0,
        "gamma_end": marks.last + 1,
        "next_phase": after and after[0],
    }


def _ties(
    scan: list[Sample], found: dict[str, Any]
) -> Iterator[tuple[Sample, Structure, set[str]]]:
    """Each tie that matters, with the findings that would change if the rival won instead."""
    plateau = scan[found["gamma_star"] : found["gamma_end"]]
    # A plateau on which no ranking is decided may not be there at all.
    unsure = all(sample.contenders for sample in plateau)
    for index, sample in enumerate(scan):
        for structure in sample.contenders:
            other = _findings(_conceded(scan, index, structure))
            moved = {name for name in found if other[name] != found[name]}
            if other["gamma_end"] != found["gamma_end"]:
                moved.discard("next_phase")
            if "n_bar" in moved:
                # The other count has a plateau of its own, which says nothing of these brackets.
                moved -= {"gamma_star", "gamma_first"}
            if unsure and sample in plateau:
                moved.add("n_bar")
            if moved:
                yield sample, structure, moved


def _conceded(scan: list[Sample], index: int, structure: Structure) -> list[Sample]:
    """The scan if `structure` won at `index`, and at its neighbours as far as that same tie lasts."""
    changed = list(scan)
    for side in (range(index, -1, -1), range(index, len(scan))):
        for at in side:
            if scan[at].winner != scan[index].winner or structure not in scan[at].contenders:
                break
            changed[at] = replace(scan[at], winner=structure)
    return changed


def _reach(sample: Sample, structure: Structure) -> list[float]:
    """The ends of the range of γ in which, along their tangents, `structure` ties with the winner."""
    assert sample.winner is not None
    rival, winner = sample.branches[structure], sample.branches[sample.winner]
    slope, errors = rival.slope - winner.slope, rival.error + winner.error
    if not slope:
        return [-math.inf, math.inf]
    gap = sample.gap(structure, sample.gamma)
    return [float(f"{sample.gamma + (side * errors - gap) / slope:.6g}") for side in (-1, 1)]

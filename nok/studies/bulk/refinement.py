"""Adaptive refinement of phase boundaries over one or two axes.

A tile of the study's grid is halved along each axis wherever the points on its outline disagree.
The outline includes points that finer neighbours added, so a boundary is followed into a tile
whose own corners agree.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nok.config.settings import Point
from nok.storage.netcdf import read_header
from nok.studies.bulk.winners import doubt_of
from nok.studies.study import Step
from nok.studies.tables.inputs import solved
from nok.studies.tables.writing import read_csv, write_csv

# A position in units of the study's own steps. Halving is exact in binary.
Node = tuple[float, ...]


def phase_of(attributes: Mapping[str, Any]) -> str:
    """The name of a bulk winner, or of a box's ground state in the same words."""
    if "phase" in attributes:
        return doubt_of(attributes) or str(attributes["phase"])
    if not attributes["converged"]:
        return "unconverged"
    return _BOX_NAMES[attributes.get("model", "binary")](attributes)


def _name_clusters(attributes: Mapping[str, Any]) -> str:
    """The kinds of cluster alone: a box's file does not hold each species' lattice."""
    morphology = str(attributes["morphology"])
    if morphology != "bubbles":
        return {"stripes": "layers", "uniform": "uniform"}.get(morphology, "other")
    kinds = ("chain", "core_shell", "double", "single")
    return " and ".join(kind.replace("_", "-") for kind in kinds if attributes[f"n_{kind}"])


def _name_domains(attributes: Mapping[str, Any]) -> str:
    morphology, lattice = str(attributes["morphology"]), str(attributes["lattice"])
    if morphology == "bubbles":
        return "periodic" if attributes["dim"] == 1 else lattice
    if morphology == "holes" and lattice != "other":
        return f"inverse {lattice}"
    return "other" if morphology in ("mixed", "holes") else morphology


_BOX_NAMES = {"binary": _name_domains, "ternary": _name_clusters}


def rounds(
    shape: Sequence[int], count: int, halvings: int, phase: Callable[[Node], str]
) -> list[list[Node]]:
    """The nodes that each of `count` rounds adds to a grid of `shape`.

    No tile is halved more than `halvings` times. The last round's nodes are not looked at.
    """
    fresh: list[Node] = list(itertools.product(*map(range, shape)))
    tiles = [
        (node, 1.0) for node in fresh if all(i + 1 < n for i, n in zip(node, shape, strict=True))
    ]
    known: dict[Node, str] = {}
    added = []

    def lattice(corner: Node, step: float, count: int) -> list[Node]:
        return list(itertools.product(*([x + i * step for i in range(count)] for x in corner)))

    for level in range(count):
        known |= {node: phase(node) for node in fresh}
        finest, kept, wanted = 0.5 ** min(level, halvings), [], set()
        for corner, size in tiles:
            nodes = lattice(corner, finest, round(size / finest) + 1)
            if size == 0.5**halvings or len({known[n] for n in nodes if n in known}) == 1:
                kept.append((corner, size))
                continue
            kept += [(child, size / 2) for child in lattice(corner, size / 2, 2)]
            wanted.update(lattice(corner, size / 2, 3))
        tiles, fresh = kept, sorted(wanted - known.keys())
        added.append(fresh)
    return added


def added_points(step: Step, results: Path, count: int) -> list[list[Point]]:
    """The points that each of `count` rounds adds to those of `step`."""
    if count == 0:
        return []
    axes, logarithmic = step.arguments["axes"], step.arguments["logarithmic"]
    levels = [sorted({getattr(point, axis) for point in step.points}) for axis in axes]
    given = {tuple(getattr(point, axis) for axis in axes): point for point in step.points}

    def point_at(node: Node) -> Point:
        values = tuple(map(_between, levels, node, logarithmic))
        return given.get(values) or step.points[0].replace(**dict(zip(axes, values, strict=True)))

    def phase(node: Node) -> str:
        return phase_of(read_header(results / point_at(node).file).attributes)

    added = rounds(list(map(len, levels)), count, step.arguments["halvings"], phase)
    return [list(map(point_at, nodes)) for nodes in added]


def all_points(step: Step, results: Path) -> list[Point]:
    """The step's own points and all that refinement or root finding added, in the order of the axes."""
    axes, added = step.arguments["axes"], added_points(step, results, step.arguments["rounds"])
    like = {point.file: point for point in step.points}
    for file in step.arguments.get("on_lines", ()):
        table = read_csv(results / file).set_index("like")
        added.append([like[name].replace(**row) for name, row in table.iterrows()])
    points = list(dict.fromkeys(itertools.chain(step.points, *added)))
    if added:
        points.sort(key=lambda point: [_key(getattr(point, axis)) for axis in axes])
    return points


def refine(step: Step, results: Path) -> None:
    """Solve this job's share of the next round, and list it."""
    wanted = added_points(step, results, step.arguments["rounds"] + 1)[-1]
    axes, rows = step.arguments["axes"], []
    for point in wanted[step.arguments["job"] :: step.arguments["jobs"]]:
        header = read_header(solved(point, step, results))
        rows.append([*(getattr(point, a) for a in axes), phase_of(header.attributes), point.file])
    write_csv(pd.DataFrame(rows, columns=[*axes, "phase", "file"]), results / step.outputs[0])


def _key(value: Any) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (math.inf, str(value))


def _between(levels: Sequence[float], position: float, logarithmic: bool) -> float:
    index, share = int(position), position % 1
    if not share:
        return levels[index]
    low, high = levels[index : index + 2]
    value = low * (high / low) ** share if logarithmic else low + share * (high - low)
    # A hundredth of the finest possible step is precision enough, and keeps the names short.
    return round(value, 4 - math.floor(math.log10(high - low)))

"""The `bulk` kind: which phase wins without a box, mapped beside what wins in the box."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from nok.config.methods import load
from nok.config.models import INHERITED
from nok.config.phases import ALL
from nok.config.settings import Point, Setting
from nok.config.values import Flag, Integer
from nok.errors import InputError
from nok.studies.planning import figure_step, is_continuous, levels
from nok.studies.study import Kind, Step, Study, table_files

_ENDLESS = "domains grow without end and have no period"
_SOLVES_ON_A_LINE = 20


def steps(study: Study) -> list[Step]:
    _check(study)
    bulk = _refining_steps(study, "bulk", study.points, study.options["refine"])
    table, digest = f"{study.name}/bulk.csv", table_files(study.name)
    lines = _line_steps(study)
    added = [step.outputs[1] for step in lines]
    planned = [
        *bulk,
        *lines,
        Step(
            name="tables",
            call="nok.studies.bulk.tables:write_bulk",
            outputs=(table, *digest),
            points=study.points,
            inputs=(*(step.outputs[0] for step in bulk), *added),
            arguments=_mesh(study, study.options["refine"]) | {"on_lines": added},
            captions={
                table: "Every candidate at every point: its phase, energy density and stability.",
                digest[0]: "How often each phase wins, and how close it comes where it does not.",
            },
        ),
    ]
    if lines:
        listed = table_files(f"{study.name}_boundaries")
        planned.append(
            Step(
                name="boundaries",
                call="nok.studies.bulk.tables:write_boundaries",
                outputs=(f"{study.name}/boundaries.csv", *listed),
                inputs=tuple(step.outputs[0] for step in lines),
                captions={listed[0]: "Where the winner changes, and how well that is known."},
            )
        )
    if study.options["box"]:
        points = tuple(point.replace(method="search") for point in study.points)
        box = _refining_steps(study, "box", points, study.options["refine_box"])
        output = f"{study.name}/box.csv"
        planned += [
            *box,
            Step(
                name="box",
                call="nok.studies.bulk.tables:write_box",
                outputs=(output,),
                points=points,
                inputs=(table, *(step.outputs[0] for step in box)),
                arguments=_mesh(study, study.options["refine_box"]),
                captions={output: "The ground state in the box, and its excess over the bulk."},
            ),
        ]
    view = view_of(study)
    figures = {
        study.name: "The phase with the lowest energy per volume.",
        f"{study.name}_gallery": "A sample field of each phase that wins somewhere.",
    }
    call = "nok.studies.bulk.figures:draw"
    return [*planned, figure_step("figures", call, figures, view_inputs(view), **view)]


def overview_steps(studies: Mapping[str, Study]) -> list[Step]:
    """One figure of all the maps of the `phase_diagram` target."""
    views = [view for view in map(view_of, studies.values()) if view["mapped"]]
    if not views:
        return []
    caption = "Ground states in bulk and in the box, with a sample field of each bulk phase."
    tables = [table for view in views for table in view_inputs(view)]
    call = "nok.studies.bulk.figures:draw_overview"
    return [figure_step("overview", call, {"phase_diagram": caption}, tables, views=views)]


def _line_steps(study: Study) -> list[Step]:
    """A job for each line of points along the first axis."""
    lines: dict[tuple[Any, ...], list[Point]] = {}
    for point in study.points if study.options["boundaries"] else ():
        lines.setdefault(tuple(getattr(point, axis) for axis in study.axes[1:]), []).append(point)
    return [
        Step(
            name=f"boundaries_{number}",
            call="nok.studies.bulk.boundaries:locate",
            outputs=tuple(
                f"{study.name}/refinement/{name}_{number}.csv" for name in ("boundaries", "line")
            ),
            points=tuple(points),
            arguments={"axes": study.axes},
            solves=points[0],
            solve_count=_SOLVES_ON_A_LINE,
        )
        for number, points in enumerate(lines.values(), 1)
    ]


def _refining_steps(study: Study, name: str, points: tuple[Point, ...], depth: int) -> list[Step]:
    """Rounds of jobs. Each job of a round finds the same new points, and solves its share."""
    planned: list[Step] = []
    jobs = study.options["refine_jobs"]
    for level in range(_rounds(study, depth)):
        earlier = tuple(step.outputs[0] for step in planned)
        planned += [
            Step(
                name=f"refine_{name}_{level + 1}_{job + 1}",
                call="nok.studies.bulk.refinement:refine",
                outputs=(f"{study.name}/refinement/{name}_{level + 1}_{job + 1}.csv",),
                points=points,
                inputs=earlier,
                arguments=_mesh(study, depth) | {"rounds": level, "job": job, "jobs": jobs},
                solves=points[0],
                # Boundaries are curves, so each round of a map doubles the new points.
                solve_count=math.ceil(
                    3 * len(points) * len(study.axes) ** min(level, depth) / jobs
                ),
            )
            for job in range(jobs)
        ]
    return planned


def _mesh(study: Study, depth: int) -> dict[str, Any]:
    logarithmic = [_is_geometric(levels(study, axis)) for axis in study.axes]
    return {
        "axes": study.axes,
        "logarithmic": logarithmic,
        "halvings": depth,
        "rounds": _rounds(study, depth),
    }


def _rounds(study: Study, depth: int) -> int:
    """On a map, a boundary may enter a whole tile in the last halving, and must catch up."""
    return 2 * depth - 1 if depth and len(study.axes) == 2 else depth


def view_of(study: Study) -> dict[str, Any]:
    """What a figure needs to know of a study."""
    names = ("bulk", "box") if study.options["box"] else ("bulk",)
    return _mesh(study, 0) | {
        "tables": [f"{study.name}/{name}.csv" for name in names],
        "mapped": len(study.axes) == 2 and _is_regular(study),
        "boundaries": f"{study.name}/boundaries.csv" if study.options["boundaries"] else None,
    }


def view_inputs(view: Mapping[str, Any]) -> list[str]:
    return [*view["tables"], *filter(None, [view["boundaries"]])]


def _is_geometric(values: list[Any]) -> bool:
    """Whether the values lie more evenly on a log scale than on a linear one."""
    if len(values) < 3 or not all(isinstance(value, float) and value > 0 for value in values):
        return False
    pairs = list(itertools.pairwise(sorted(values)))
    linear, log = [b - a for a, b in pairs], [math.log(b / a) for a, b in pairs]
    return max(log) / min(log) < max(linear) / min(linear)


def _is_regular(study: Study) -> bool:
    """Whether the points are all the combinations of continuous axes."""
    continuous = all(is_continuous(study, axis) for axis in study.axes)
    combinations = math.prod(len(levels(study, axis)) for axis in study.axes)
    present = {tuple(getattr(point, axis) for axis in study.axes) for point in study.points}
    return continuous and combinations == len(present) == len(study.points)


def _refuse_binary(point: Point) -> tuple[str, str] | None:
    return ("gamma", f"at 0 {_ENDLESS}; give > 0.") if point.gamma == 0 else None


def _refuse_ternary(point: Point) -> tuple[str, str] | None:
    if point.dim == 3:
        return "dim", "the ternary model has no bulk candidates in 3D; choose 1 or 2."
    for name, source in INHERITED.items():
        if getattr(point, name) == 0:
            reason = _ENDLESS if source == "gamma" else "one species is left, as in model: binary"
            return name if name in vars(point) else source, f"at 0 {reason}; give > 0."
    if abs(point.gamma_12) > (most := math.sqrt(point.gamma_11 * point.gamma_22)) * (1 + 5e-13):
        return "gamma_12", f"beyond ±√(gamma_11 × gamma_22) = {most:.12g}, {_ENDLESS}; stay within."
    return None


# For each model: the setting that leaves a point without bulk phases, and why.
_REFUSALS = {"binary": _refuse_binary, "ternary": _refuse_ternary}


def _check_phases(study: Study) -> None:
    """Only a study that chooses its phases waits for the solver's imports."""
    chosen = (point for point in study.points if point.phases != ALL)
    # The names of the phases of two species depend on how those differ.
    distinct = {(p.phases, p.dim, p.species > 1 and p): p for p in chosen}
    for point in distinct.values():
        try:
            load("nok.studies.bulk.method:check_phases")(point)
        except InputError as error:
            raise InputError(f"{study.place}.{error}") from None


def _check(study: Study) -> None:
    if any(point.method != "bulk" for point in study.points):
        raise study.error("method", "kind: bulk has a method of its own; drop this setting.")
    for point in study.points:
        if refusal := _REFUSALS[point.model](point):
            raise study.error(*refusal)
    _check_phases(study)
    if study.options["boundaries"] and not (study.axes and is_continuous(study, study.axes[0])):
        raise study.error(
            "boundaries",
            "they are located along the first axis, which must be continuous, like omega or gamma; "
            f"this study's axes are: {', '.join(study.axes) or 'none'}.",
        )
    if study.options["boundaries"] and study.options["refine"]:
        raise study.error("refine", "boundaries: true locates them already; drop one of the two.")
    if study.options["refine_box"] and not study.options["box"]:
        raise study.error("refine_box", "there is no box to refine; add box: true.")
    for key in ("refine", "refine_box"):
        if study.options[key] and not (len(study.axes) in (1, 2) and _is_regular(study)):
            raise study.error(
                key,
                "needs every combination of one or two continuous axes, like alpha and gamma; "
                f"this study's axes are: {', '.join(study.axes) or 'none'}.",
            )


KIND = Kind(
    help="Compares periodic phases with the cell free, and maps the winner.",
    steps=steps,
    defaults={"method": "bulk", "seed": 0},
    options={
        "boundaries": Setting(
            False, Flag(), "Locate phase boundaries along the first axis, by root finding."
        ),
        "refine": Setting(0, Integer(0, 8), "Times to halve the spacing at phase boundaries."),
        "box": Setting(False, Flag(), "Also search for the ground state in the box."),
        "refine_box": Setting(0, Integer(0, 8), "Like refine, for the boundaries in the box."),
        "refine_jobs": Setting(2, Integer(1, 100), "Jobs that share each round of refinement."),
    },
)

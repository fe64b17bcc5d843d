"""The `dynamics` kind: a few flows, each with its energy curve, snapshots and animation."""

import math

from nok.config.settings import Point, Setting
from nok.config.values import Integer, Nullable, Real, show
from nok.studies.study import Kind, Step, Study, figure_files, table_files

MAX_FLOWS = 8
MAX_MARKS = 6
# How far frames are planned for a flow without t_end. Those it does not reach cost nothing.
_OPEN_ENDED_STEPS = 2_000_000


def steps(study: Study) -> list[Step]:
    _check(study)
    marks = [_marks(point) for point in study.points]
    flows = tuple(
        point.replace(snapshots=[*times, *_frames(study, point), *_check_times(study, point)])
        for point, times in zip(study.points, marks, strict=True)
    )
    arguments = {"axes": study.axes, "marks": marks}
    table, figure = table_files(study.name), figure_files(study.name)
    checks = _resolution_steps(study, flows, marks)
    planned = [
        *checks,
        Step(
            name="table",
            call="nok.studies.dynamics.tables:write_flows",
            outputs=table,
            points=flows,
            arguments=arguments,
            captions={table[0]: "How each flow ends, its step bounds, and whether energy rose."},
        ),
        Step(
            name="figure",
            call="nok.studies.dynamics.figures:draw_flows",
            outputs=figure,
            inputs=(table[0], *(step.outputs[0] for step in checks)),
            arguments=arguments,
            captions={figure[0]: "Energy along each BDF2 flow, with the field at marked times."},
        ),
    ]
    if study.options["frames"]:
        movie = f"figures/{study.name}.gif"
        planned.append(
            Step(
                name="animation",
                call="nok.studies.dynamics.figures:animate",
                outputs=(movie,),
                inputs=table[:1],
                arguments=arguments,
                captions={movie: "The flows in motion, evenly in log t."},
            )
        )
    if all(point.record_every == 1 for point in flows):
        law = figure_files(f"{study.name}_decay")
        planned.append(
            Step(
                name="decay",
                call="nok.studies.dynamics.figures:draw_decay",
                outputs=law,
                inputs=table[:1],
                arguments=arguments,
                captions={law[0]: "The modified energy, and its fall in every single step."},
            )
        )
    return planned


def _resolution_steps(
    study: Study, flows: tuple[Point, ...], marks: list[list[float]]
) -> list[Step]:
    if not study.options["check_grid"]:
        return []
    times = []
    for point, own in zip(flows, marks, strict=True):
        end = _check_times(study, point)[-1]
        times.append([*([time for time in own if time < end] or [0.0]), end])
    grid, table = study.options["check_grid"], table_files(f"{study.name}_resolution")
    return [
        Step(
            name="resolution",
            call="nok.studies.dynamics.resolution:write_resolution",
            outputs=table,
            points=flows,
            arguments={"axes": study.axes, "times": times, "folder": f"{study.name}/restarts"},
            captions={table[0]: "Each flow against the same flow on another grid."},
            solves=flows[0].replace(grid=grid, t_end=max(map(max, times)), snapshots=()),
            solve_count=2 * len(flows),
        )
    ]


def _marks(point: Point) -> list[float]:
    """The times drawn before the end: the study's own, or three spread evenly in log t."""
    last = point.t_end / point.tau if point.t_end else 10_000
    chosen = point.snapshots or [point.tau * last ** (quarter / 4) for quarter in (1, 2, 3)]
    return sorted({_on_a_step(time, point) for time in chosen})


def _frames(study: Study, point: Point) -> list[float]:
    per_decade = study.options["frames"]
    last = point.t_end / point.tau if point.t_end else point.max_steps or _OPEN_ENDED_STEPS
    count = math.ceil(per_decade * math.log10(max(last, 1)))
    times = [_on_a_step(point.tau * 10 ** (index / per_decade), point) for index in range(count)]
    return [0.0, *times] if per_decade else []


def _check_times(study: Study, point: Point) -> list[float]:
    """The earliest time from which a resolution check may restart, and the time it ends."""
    if not study.options["check_grid"]:
        return []
    return [
        0.0,
        _on_a_step(max(study.options["check_until"] or point.t_end or 0, point.tau), point),
    ]


def _on_a_step(time: float, point: Point) -> float:
    return min(float(f"{round(time / point.tau) * point.tau:.12g}"), point.t_end or math.inf)


def _check(study: Study) -> None:
    if len(study.points) > MAX_FLOWS:
        raise study.error(
            "kind",
            f"dynamics draws up to {MAX_FLOWS} flows, not {len(study.points)}; "
            "split the study, or use a sweep with method: flow.",
        )
    grid, until = study.options["check_grid"], study.options["check_until"]
    if until and not grid:
        raise study.error("check_until", "there is no grid to check on; add check_grid.")
    for point in study.points:
        if point.method != "flow":
            raise study.error("method", f'kind: dynamics follows a flow, not "{point.method}".')
        if len(point.snapshots) > MAX_MARKS:
            raise study.error(
                "snapshots", f"up to {MAX_MARKS} are drawn; give fewer, and more frames instead."
            )
        if grid and not (until or point.t_end):
            raise study.error("check_grid", "the flow has no t_end; add check_until.")
        if until and point.t_end and until > point.t_end:
            raise study.error("check_until", f"is after t_end ({show(point.t_end)}); lower it.")


KIND = Kind(
    help="Draws up to eight flows: the energy, the field at the `snapshots`, and an animation.",
    steps=steps,
    defaults={"method": "flow"},
    options={
        "frames": Setting(10, Integer(0, 100), "Frames for each decade of time; 0 for none."),
        "check_grid": Setting(
            None, Nullable(Integer(8)), "A finer grid on which to repeat each flow, as a check."
        ),
        "check_until": Setting(
            None, Nullable(Real(above=0)), "The time at which that check stops; null is t_end."
        ),
    },
)

"""The `dynamics` kind: a few flows, each with its energy curve, snapshots and animation."""

import math

from nok.config.settings import Point, Setting
from nok.config.values import Flag, Integer, Nullable, Real, show
from nok.studies.planning import figure_step
from nok.studies.study import Kind, Step, Study, table_files

MAX_FLOWS = 8
MAX_MARKS = 6
# How far frames are planned for a flow without t_end. Those it does not reach cost nothing.
_OPEN_ENDED_STEPS, _OPEN_ENDED_TIME = 2_000_000, 1e5
# The adaptive scheme's first frame, unless the run is short.
_FIRST_FRAME = 1e-3


def steps(study: Study) -> list[Step]:
    _check(study)
    marks = [_marks(point) for point in study.points]
    flows = tuple(
        point.replace(snapshots=[*times, *_frames(study, point), *_check_times(study, point)])
        for point, times in zip(study.points, marks, strict=True)
    )
    arguments = {"axes": study.axes, "marks": marks}
    table = table_files(study.name)
    checks, finish = _resolution_steps(study, flows, marks), _finish_steps(study, flows)
    planned = [
        *checks,
        *finish,
        Step(
            name="table",
            call="nok.studies.dynamics.tables:write_flows",
            outputs=table,
            points=flows,
            inputs=tuple(step.outputs[0] for step in finish),
            arguments=arguments,
            captions={table[0]: "How each flow ends, its step bounds, and whether energy rose."},
        ),
        figure_step(
            "figure",
            "nok.studies.dynamics.figures:draw_flows",
            {study.name: "Energy along each flow, with the field at marked times."},
            (table[0], *(step.outputs[0] for step in checks)),
            **arguments,
        ),
        *_count_steps(study, flows),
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
        caption = {f"{study.name}_decay": "The energy law, in every single step."}
        call = "nok.studies.dynamics.figures:draw_decay"
        planned.append(figure_step("decay", call, caption, table[:1], **arguments))
    return planned


def _finish_steps(study: Study, flows: tuple[Point, ...]) -> list[Step]:
    if not study.options["finish"]:
        return []
    table = table_files(f"{study.name}_finished")
    return [
        Step(
            name="finish",
            call="nok.studies.dynamics.finish:write_finished",
            outputs=table,
            points=flows,
            arguments={"axes": study.axes, "folder": f"{study.name}/restarts"},
            captions={table[0]: "Flows that met their step limit, carried to rest adaptively."},
            solves=flows[0].replace(scheme="adaptive", snapshots=(), max_steps=None),
            solve_count=len(flows),
        )
    ]


def _count_steps(study: Study, flows: tuple[Point, ...]) -> list[Step]:
    if not study.options["counts"]:
        return []
    stem, caption = f"{study.name}_counts", "The number of bubbles in each frame of each flow."
    table, call = table_files(stem), "nok.studies.dynamics.counts:"
    return [
        Step(
            name="counts",
            call=call + "write_counts",
            outputs=table,
            points=flows,
            arguments={"axes": study.axes},
            captions={table[0]: caption},
        ),
        figure_step(
            "counts_figure", call + "draw_counts", {stem: caption}, table[:1], axes=study.axes
        ),
    ]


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
    first = _first_time(point)
    last = point.t_end / first if point.t_end else 10_000
    chosen = point.snapshots or [_tidied(first * last ** (part / 4), point) for part in (1, 2, 3)]
    return sorted({_on_a_step(time, point) for time in chosen})


def _frames(study: Study, point: Point) -> list[float]:
    per_decade, first = study.options["frames"], _first_time(point)
    open_ended = point.max_steps or _OPEN_ENDED_STEPS if _fixed(point) else _OPEN_ENDED_TIME / first
    last = point.t_end / first if point.t_end else open_ended
    count = math.ceil(per_decade * math.log10(max(last, 1)))
    times = [_tidied(first * 10 ** (index / per_decade), point) for index in range(count)]
    return [0.0, *times] if per_decade else []


def _check_times(study: Study, point: Point) -> list[float]:
    """The earliest time from which a resolution check may restart, and the time it ends."""
    if not study.options["check_grid"]:
        return []
    end = study.options["check_until"] or point.t_end or 0
    return [0.0, _on_a_step(max(end, point.tau if _fixed(point) else 0), point)]


def _fixed(point: Point) -> bool:
    """Whether the flow can stop only at multiples of τ."""
    return "tau" in point.effective()


def _first_time(point: Point) -> float:
    return point.tau if _fixed(point) else min(_FIRST_FRAME, (point.t_end or math.inf) / 100)


def _on_a_step(time: float, point: Point) -> float:
    if _fixed(point):
        time = float(f"{round(time / point.tau) * point.tau:.12g}")
    return min(time, point.t_end or math.inf)


def _tidied(time: float, point: Point) -> float:
    """A time near `time` at which the flow can stop, and that reads well."""
    return _on_a_step(time if _fixed(point) else float(f"{time:.3g}"), point)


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
    if study.options["counts"] and not study.options["frames"]:
        raise study.error("counts", "bubbles are counted in the frames; set frames above 0.")
    for point in study.points:
        if study.options["finish"] and point.t_end:
            raise study.error("finish", "carries a flow on to rest; drop t_end, or this.")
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
        "counts": Setting(False, Flag(), "Tabulate and draw the number of bubbles in time."),
        "finish": Setting(
            False, Flag(), "Carry a flow that meets max_steps on to rest, adaptively."
        ),
        "check_grid": Setting(
            None, Nullable(Integer(8)), "A finer grid on which to repeat each flow, as a check."
        ),
        "check_until": Setting(
            None, Nullable(Real(above=0)), "The time at which that check stops; null is t_end."
        ),
    },
)

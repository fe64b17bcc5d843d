"""The gradient flow in time: stopping rule, history and snapshots, for any scheme."""

import math
from collections.abc import Sequence

import numpy as np

from nok.errors import InputError
from nok.geometry.space import Array
from nok.models.energy import Energy
from nok.solvers.flow.stepper import Breakdown, FlowScheme, FlowStepper
from nok.solvers.observers import Checkpoint, Observer, Progress, notify
from nok.solvers.solution import Solution

MAX_STEPS = 2_000_000


def run_flow(
    energy: Energy,
    u: Array,
    scheme: FlowScheme,
    *,
    tolerance: float = 1e-5,
    t_end: float | None = None,
    max_steps: int | None = None,
    snapshots: Sequence[float] = (),
    record_every: int | None = None,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> Solution:
    """Step from `u` to `t_end` or, without one, until the scheme's max|u_t| ≤ `tolerance`.

    A snapshot is taken at each time that the run reaches, or as near to it as the scheme can stop.
    """
    for name, times in (("t_end", [] if t_end is None else [t_end]), ("snapshots", snapshots)):
        for time in times:
            if not 0 <= time < math.inf:
                raise InputError(f"{name}: {time} is out of range; give a finite time >= 0.")
    end = math.inf if t_end is None else scheme.end_time(t_end)
    limit = MAX_STEPS if max_steps is None else max_steps
    stepper = scheme.start(energy, u)
    log = _Log(stepper, scheme, snapshots, record_every)
    if resume:
        log.restore(resume)

    status = message = ""
    while not status:
        log.update()
        step, time, speed = stepper.step, stepper.time, stepper.speed
        notify(observers, Progress("flow", step, speed, log.energy, time, log.save))
        if time == end:
            status = "t_end"
        elif t_end is None and speed <= tolerance:
            status = "converged"
        elif step >= limit:
            status = "step_limit"
            message = (
                f"The flow stopped at t = {time:g}, at its limit of {limit} steps; raise max_steps."
            )
        else:
            try:
                stepper.advance(min(end, log.next_snapshot))
            except Breakdown as breakdown:
                status, message = breakdown.status, str(breakdown)

    if status != "blew_up":
        log.record()
    return Solution(
        model=energy.model,
        grid=energy.grid,
        u=stepper.field,
        parts=energy.parts(stepper.field),
        residual=stepper.speed if stepper.step else energy.residual(stepper.field),
        status=status,
        steps=stepper.step,
        message=message,
        time=stepper.time,
        history=log.history(),
        snapshots=log.snapshots(),
    )


class _Log:
    """The history and the snapshots of a stepper's run."""

    def __init__(
        self, stepper: FlowStepper, scheme: FlowScheme, times: Sequence[float], every: int | None
    ) -> None:
        self._stepper, self._scheme, self._every = stepper, scheme, every
        self._times = [*sorted(set(map(scheme.nearest_time, times))), math.inf]
        self._columns = ("step", "time", *stepper.energies(), "residual")
        self._rows: list[Sequence[float]] = []
        self._fields: dict[int, Array] = {}
        self.record()

    @property
    def energy(self) -> float:
        """The latest recorded energy."""
        return self._rows[-1][2]

    @property
    def next_snapshot(self) -> float:
        return self._times[len(self._fields)]

    def update(self) -> None:
        """Keep what is due at the stepper's present step."""
        step, time = self._stepper.step, self._stepper.time
        if self._every:
            wanted = step % self._every == 0
        else:
            # A row for each 2 % of the run so far, which suits a logarithmic time axis.
            wanted = step >= 1.02 * self._rows[-1][0] or time >= 1.03 * self._rows[-1][1]
        if time == self.next_snapshot:
            self._fields[step], wanted = self._stepper.field.copy(), True
        if wanted:
            self.record()

    def record(self) -> None:
        stepper = self._stepper
        if not self._rows or stepper.step > self._rows[-1][0]:
            speed = stepper.speed if math.isfinite(stepper.speed) else math.nan
            self._rows.append((stepper.step, stepper.time, *stepper.energies().values(), speed))

    def history(self) -> dict[str, Array]:
        columns = dict(zip(self._columns, np.array(self._rows).T, strict=True))
        return columns | {"step": columns["step"].astype(np.int64)}

    def snapshots(self) -> dict[float, Array]:
        return dict(zip(self._times, self._fields.values(), strict=False))

    def save(self) -> Checkpoint:
        fields = {f"snapshot_{step}": field for step, field in self._fields.items()}
        return self._stepper.save() | fields | {"history": np.array(self._rows)}

    def restore(self, saved: Checkpoint) -> None:
        self._stepper.restore(saved)
        self._rows = saved["history"].tolist()
        time_of = {int(row[0]): self._scheme.nearest_time(row[1]) for row in self._rows}
        self._fields = {
            step: saved[f"snapshot_{step}"] for step in time_of if f"snapshot_{step}" in saved
        }
        # What was taken keeps its time, even if the resumed run asks for other snapshots.
        later = [time for time in self._times if time > self._stepper.time]
        self._times = [*(time_of[step] for step in self._fields), *later]

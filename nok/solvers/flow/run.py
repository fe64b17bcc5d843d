"""The gradient flow in time: stopping rule, history, snapshots and blow-up."""

import math
from collections.abc import Sequence

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array
from nok.models.energy import Energy
from nok.solvers.flow.bdf2 import Scheme, Stepper, energy_law_step, stability_limit
from nok.solvers.observers import Checkpoint, Observer, Progress, notify
from nok.solvers.solution import Solution

MAX_STEPS = 2_000_000
_COLUMNS = ("step", "time", "energy", "modified_energy", "residual")
# The field lives near [0, 1]. A step this many times its range is a runaway, yet still far
# from overflow.
_RUNAWAY = 100.0


def run_flow(
    energy: Energy,
    u: Array,
    scheme: Scheme,
    *,
    tolerance: float = 1e-5,
    t_end: float | None = None,
    max_steps: int | None = None,
    snapshots: Sequence[float] = (),
    record_every: int | None = None,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> Solution:
    """Step from `u` to `t_end` or, without one, until max|U⁺ − U|/τ ≤ `tolerance`.

    A snapshot is taken at the step nearest to each time that the run reaches.
    """
    tau, stepper = scheme.tau, Stepper(energy, scheme, u)
    last = _whole_steps(t_end, tau)
    limit = MAX_STEPS if max_steps is None else max_steps
    runaway = _RUNAWAY * max(1.0, float(np.abs(u).max()))
    due = {round(time / tau) for time in snapshots}
    rows: list[Sequence[float]] = []
    kept: dict[int, Array] = {}
    speed = math.inf

    def record() -> None:
        step, total = stepper.step, energy.parts(stepper.u).total
        modified = total + stepper.modification()
        rows.append((step, step * tau, total, modified, speed if step else math.nan))

    def checkpoint() -> Checkpoint:
        fields = {f"snapshot_{step}": field for step, field in kept.items()}
        return stepper.save() | fields | {"history": np.array(rows), "speed": np.array(speed)}

    if resume:
        stepper.restore(resume)
        rows, speed = resume["history"].tolist(), float(resume["speed"])
        kept = {step: resume[f"snapshot_{step}"] for step in sorted(due) if step <= stepper.step}
    else:
        record()

    status = message = ""
    while not status:
        step = stepper.step
        if step in due:
            kept[step] = stepper.u.copy()
        # By default a row for each 2 % of the run so far, which suits a logarithmic time axis.
        wanted = step % record_every == 0 if record_every else step >= 1.02 * rows[-1][0]
        if step > rows[-1][0] and (wanted or step in due):
            record()
        notify(observers, Progress("flow", step, speed, rows[-1][2], step * tau, checkpoint))
        if step == last:
            status = "t_end"
        elif last is None and speed <= tolerance:
            status = "converged"
        elif step >= limit:
            status = "step_limit"
            message = f"The flow stopped at its limit of {limit} steps; raise max_steps."
        elif (change := stepper.advance()) <= runaway:
            speed = change / tau
        else:
            status, message = "blew_up", _blow_up_message(energy, scheme, stepper.step)

    if status == "blew_up":
        final, steps = stepper.previous, stepper.step - 1
    else:
        final, steps = stepper.u, stepper.step
        if steps > rows[-1][0]:
            record()
    history = dict(zip(_COLUMNS, np.array(rows).T, strict=True))
    return Solution(
        model=energy.model,
        grid=energy.grid,
        u=final,
        parts=energy.parts(final),
        residual=speed if steps else energy.residual(final),
        status=status,
        steps=steps,
        message=message,
        history=history | {"step": history["step"].astype(np.int64)},
        snapshots={float(f"{step * tau:.12g}"): field for step, field in kept.items()},
    )


def _whole_steps(t_end: float | None, tau: float) -> int | None:
    if t_end is None:
        return None
    if not 0 <= t_end < math.inf:
        raise InputError(f"t_end: {t_end} is out of range; give a finite time >= 0.")
    steps = round(t_end / tau)
    if not math.isclose(steps * tau, t_end, rel_tol=1e-9):
        raise InputError(
            f"t_end: {t_end:g} is not a whole number of steps of tau = {tau:g}; "
            f"try {max(steps, 1) * tau:.12g}."
        )
    return steps


def _blow_up_message(energy: Energy, scheme: Scheme, step: int) -> str:
    limit, cause = stability_limit(energy, scheme)
    if limit >= scheme.tau:
        limit, cause = min(energy_law_step(energy), scheme.tau / 5), "a field far outside [0, 1]"
    return (
        f"The flow blew up at step {step}: tau = {scheme.tau:g} is too large for {cause}. "
        f"Use tau = {limit / 2:.1g}, or larger stabilizers. The last finite field is kept."
    )

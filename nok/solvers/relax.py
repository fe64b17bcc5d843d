"""Relaxation to a nearby minimum, from coarse grids to the requested one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nok.diagnostics import has_sharp_interfaces
from nok.energy import Energy
from nok.grid import Array, Grid, resample
from nok.model import Model
from nok.solvers.bdf2 import Scheme, Stepper
from nok.solvers.descent import descend
from nok.solvers.observers import Checkpoint, Observer, Progress, notify
from nok.solvers.solution import Solution
from nok.solvers.stability import unstable_direction

MAX_STEPS = 50_000
_ESCAPES = 8
_FLOW_STEPS = 300


class Stage(NamedTuple):
    """A grid, the residual to reach on it, and whether to make sure of a minimum there."""

    grid: Grid
    tolerance: float
    check: bool = False


def stages_for(model: Model, grid: Grid, tolerance: float) -> list[Stage]:
    """Bubbles form on the first grid and drift into place on the second, which barely pins them."""
    if has_sharp_interfaces(model, grid):
        return [Stage(grid, tolerance, check=True)]
    rough, middle, fine = (grid.coarsened(model.epsilon / n) for n in (2.5, 3.75, 5))
    stages = [Stage(rough, max(tolerance, 0.05)), Stage(middle, max(tolerance, 1e-3), check=True)]
    return stages + [Stage(each, tolerance) for each in dict.fromkeys([fine, grid])]


def early_flow(energy: Energy, u: Array) -> Array:
    """The flow's first steps. From a rough field a minimiser may leap into another basin."""
    stepper = Stepper(energy, Scheme(), u)
    # The paper's step does not suit every model; a minimiser can take any start.
    return stepper.u if all(stepper.advance() < 1 for _ in range(_FLOW_STEPS)) else u


def run_relax(
    model: Model,
    u: Array,
    stages: Sequence[Stage],
    *,
    flow_first: bool = False,
    seed: int = 0,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> Solution:
    """Minimise from `u` through `stages`; `max_steps` bounds the iterations of all together."""
    limit = MAX_STEPS if max_steps is None else max_steps
    rng = np.random.default_rng(seed)
    index, steps, saddle = 0, 0, False
    rows: list[Sequence[float]] = []
    if resume:
        u, rows = resume["u"], resume["history"].tolist()
        index, steps, saddle = (int(value) for value in resume["position"])

    def watch(energies: list[float], rms: float, field: Callable[[], Array]) -> None:
        step = steps + len(energies) - 1
        if not rows or step > 1.02 * rows[-1][0]:
            rows.append((step, energies[-1]))

        def checkpoint() -> Checkpoint:
            position = np.array([index, step, saddle])
            return {"u": field(), "history": np.array(rows), "position": position}

        notify(observers, Progress("relax", step, rms, energies[-1], checkpoint=checkpoint))

    while index < len(stages):
        stage = stages[index]
        energy, u = Energy(model, stage.grid, threads), resample(u, stage.grid.shape)
        if flow_first and index == 0 and not resume:
            u = early_flow(energy, u)
        for escapes_left in range(_ESCAPES, -1, -1):
            u, _, status, taken = descend(
                energy, u, tolerance=stage.tolerance, max_steps=limit - steps, watch=watch
            )
            steps += taken
            if not stage.check or status == "step_limit":
                break
            direction = unstable_direction(energy, u, rng)
            saddle = direction is not None
            if direction is None or not escapes_left:
                break
            u = u + 0.1 * direction / np.abs(direction).max()
        index += 1

    parts, residual = energy.parts(u), energy.residual(u)
    status, message = _verdict(status, residual, stages[-1].tolerance, saddle, limit)
    step, total = np.array([row for row in rows if row[0] < steps] + [(steps, parts.total)]).T
    return Solution(
        model=model,
        grid=energy.grid,
        u=u,
        parts=parts,
        residual=residual,
        status=status,
        steps=steps,
        message=message,
        history={"step": step.astype(np.int64), "energy": total},
    )


def _verdict(
    status: str, residual: float, tolerance: float, saddle: bool, limit: int
) -> tuple[str, str]:
    if residual <= tolerance and saddle:
        return "saddle", "The state is a saddle that repeated pushes did not leave."
    if residual <= tolerance:
        return "converged", ""
    if status == "step_limit":
        return status, f"The residual is {residual:.2g} after {limit} steps; raise max_steps."
    return "stalled", f"Rounding errors hold the residual at {residual:.2g}; raise tolerance."

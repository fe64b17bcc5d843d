"""The three ways to solve a model: `flow`, `relax` and `ground_state`.

They share these arguments:

- `grid`: by default 512² points on [−1, 1)².
- `initial`: a name from `nok.solvers.starts.named.STARTS` or "packed", with its `seed` and `count`; or an array,
  which is resampled if its shape differs from the grid's.
- `max_steps`: by default the method's own finite limit. A run that reaches it is not `converged`.
- `observers` see the run's progress, and `resume` takes a checkpoint that one of them made.
"""

from collections.abc import Sequence

from nok.errors import InputError
from nok.geometry.grid import Array, Grid
from nok.models.binary import Model
from nok.models.diagnostics import warn_about
from nok.models.energy import Energy
from nok.solvers.flow.run import run_flow
from nok.solvers.flow.schemes import named_scheme
from nok.solvers.observers import Checkpoint, Observer
from nok.solvers.relax.run import run_relax, stages_for
from nok.solvers.search.packed import start_field
from nok.solvers.search.run import run_search
from nok.solvers.state import State


def flow(
    model: Model,
    grid: Grid | None = None,
    *,
    initial: str | Array = "random",
    count: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-5,
    scheme: str = "bdf2",
    accuracy: float = 1e-3,
    tau: float = 1e-3,
    stabilizer_a: float = 5000.0,
    stabilizer_b: float = 5.0,
    startup: str = "euler",
    t_end: float | None = None,
    snapshots: Sequence[float] = (),
    record_every: int | None = None,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> State:
    """Follow u_t = −δE/δu by the stabilised BDF2 scheme with step `tau`.

    The run goes to `t_end` or, without one, until max|ΔU|/τ ≤ `tolerance`. It keeps the field at
    the times `snapshots`, and the true and modified energy every `record_every` steps (by default
    evenly in log t). A run that blows up returns its last finite field and says why.
    """
    stepping = named_scheme(
        scheme,
        accuracy=accuracy,
        tau=tau,
        stabilizer_a=stabilizer_a,
        stabilizer_b=stabilizer_b,
        startup=startup,
    )
    grid = _prepare(model, grid, tolerance, threads)
    solution = run_flow(
        Energy(model, grid, threads),
        start_field(initial, model, grid, seed, count),
        stepping,
        tolerance=tolerance,
        t_end=t_end,
        max_steps=max_steps,
        snapshots=snapshots,
        record_every=record_every,
        observers=observers,
        resume=resume,
    )
    return State(**vars(solution))


def relax(
    model: Model,
    grid: Grid | None = None,
    *,
    initial: str | Array = "random",
    count: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-5,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> State:
    """Minimise the energy from `initial` until max|δE/δu| ≤ `tolerance`.

    The result is a local minimum, and not always the one where `flow` would end.
    """
    grid = _prepare(model, grid, tolerance, threads)
    solution = run_relax(
        model,
        start_field(initial, model, grid, seed, count),
        stages_for(model, grid, tolerance),
        flow_first=isinstance(initial, str) and initial == "random",
        seed=seed,
        max_steps=max_steps,
        threads=threads,
        observers=observers,
        resume=resume,
    )
    return State(**vars(solution))


def ground_state(
    model: Model,
    grid: Grid | None = None,
    *,
    initial: str | Array = "random",
    count: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-5,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> State:
    """Search over counts and arrangements for the state of least energy.

    `initial` is one candidate among many, and `seed` steers them all. The result's `candidates`
    holds the best state of each count. `max_steps` limits the winner's relaxation.
    """
    grid = _prepare(model, grid, tolerance, threads)
    solution = run_search(
        model,
        grid,
        start_field(initial, model, grid, seed, count),
        seed=seed,
        tolerance=tolerance,
        max_steps=max_steps,
        threads=threads,
        observers=observers,
        resume=resume,
    )
    return State(**vars(solution))


def _prepare(model: Model, grid: Grid | None, tolerance: float, threads: int) -> Grid:
    if not tolerance > 0:
        raise InputError(f"tolerance: {tolerance} is out of range; give a number > 0.")
    if threads < 1:
        raise InputError(f"threads: {threads} is out of range; give at least 1.")
    grid = grid or Grid.box()
    warn_about(model, grid)
    return grid

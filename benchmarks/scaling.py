"""Large grids: time per step, threads and peak memory."""

import math
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import nok
from benchmarks.measuring import CORES, pinned, side_by_side, table
from nok.solvers.flow.bdf2 import Scheme, Stepper
from nok.solvers.starts.named import random_blocks

# In 3D the interface is widened to 6.4 grid steps. `relax` then moves the bubbles and tests for a
# saddle on the full grid, which is its worst case for memory.
CASES = {
    "512²": (nok.Model(), nok.Grid.box(512)),
    "2048²": (nok.Model(), nok.Grid.box(2048)),
    "128³": (nok.Model(epsilon=0.1, gamma=300), nok.Grid.box(128, dim=3)),
}
# The paper's step blows up in the 3D box, whose penalty is stiffer.
TAU = 1e-4
SOLVES: dict[str, tuple[Any, dict[str, Any]]] = {
    "`flow`": (nok.flow, {"tau": TAU, "t_end": 20 * TAU}),
    "adaptive": (nok.flow, {"scheme": "adaptive", "t_end": 5e-5}),
    "`relax`": (nok.relax, {"initial": "packed", "count": 4}),
}


def _step_seconds(threads: int) -> dict[tuple[str, int], float]:
    works = {}
    for name, (model, grid) in CASES.items():
        for count in {1, threads}:
            stepper = Stepper(
                nok.Energy(model, grid, count), Scheme(tau=TAU), random_blocks(grid, 0)
            )
            works[name, count] = stepper.advance
    seconds = side_by_side({str(key): work for key, work in works.items()}, calls=3, rounds=9)
    return {key: seconds[str(key)] for key in works}


def _status_bytes(name: str) -> int:
    found = re.search(rf"{name}:\s+(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def _peak_fields(name: str, method: str) -> float:
    """The growth of resident memory during a solve, in float64 fields."""
    model, grid = CASES[name]
    solve, options = SOLVES[method]
    solve(nok.Model(epsilon=0.2, gamma=50), nok.Grid.box(32), **options)
    before = _status_bytes("VmRSS")
    assert solve(model, grid, **options).converged
    return (_status_bytes("VmHWM") - before) / (8 * grid.size)


def _in_a_new_process(threads: int, function: Any, *arguments: Any) -> Any:
    # ducc0 sizes its pool of threads once, and a peak of memory never comes down.
    from nok.cli.solve import limit_threads

    limit_threads(threads)
    context = multiprocessing.get_context("spawn")
    with pinned(threads), ProcessPoolExecutor(1, context) as pool:
        result = pool.submit(function, *arguments).result()
    limit_threads(1)
    return result


def run() -> None:
    threads = min(2, len(CORES))
    seconds = _in_a_new_process(threads, _step_seconds, threads)
    unit = {n: seconds[n, 1] / (grid.size * math.log(grid.size)) for n, (_, grid) in CASES.items()}
    table(
        [
            "grid",
            "step, ms",
            "÷ n log n",
            f"{threads} threads",
            *(f"{method}, fields" for method in SOLVES),
        ],
        (
            [
                name,
                f"{1e3 * seconds[name, 1]:.1f}",
                f"{unit[name] / unit['512²']:.2f}",
                f"{seconds[name, 1] / seconds[name, threads]:.2f}×",
                *(f"{_in_a_new_process(1, _peak_fields, name, m):.1f}" for m in SOLVES),
            ]
            for name in CASES
        ),
    )

"""To T = 1 from a smooth start on 512² points: seconds to reach each error, by each scheme.

The error is max|u − reference|, and the reference is the adaptive flow at an accuracy of 1e-8 on the
same grid. The other schemes' errors fall towards it, which checks it independently.

The adaptive flow is run on 512² points, and charged the whole time of its first run that meets an
error. A fixed step's time is that of one step on 512² points, without compilation, times the steps
that it needs. Those are found on 192² points, by doubling and interpolation.
"""

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import nok
from benchmarks.adaptive import seconds_without_coarse_grids
from benchmarks.measuring import side_by_side, table, timed
from benchmarks.plain import Plain
from benchmarks.step import GRID, MODEL
from nok.geometry.grid import Array
from nok.solvers.flow.bdf2 import Scheme, Stepper

ERRORS = (1e-2, 1e-3, 1e-4, 1e-5)
SMALL = nok.Grid.box(192)

# A call that takes a step, and one that turns what that returned into the field.
Stepping = tuple[Callable[[], Any], Callable[[Any], Array]]
Rival = Callable[[nok.Grid, float], Stepping]


def start(grid: nok.Grid) -> Array:
    """A few long waves without any symmetry, which would leave the outcome to rounding errors."""
    x, y = np.pi * grid.points()
    waves = 2 * np.cos(x) * np.sin(2 * y + 0.3) + np.sin(3 * x + y + 1) + np.cos(x - y)
    return np.asarray(0.25 + 0.1 * waves)


def adaptive(grid: nok.Grid, accuracy: float) -> Array:
    return nok.flow(
        MODEL, grid, initial=start(grid), scheme="adaptive", accuracy=accuracy, t_end=1
    ).u


def bdf2(**stabilizers: float) -> Rival:
    def make(grid: nok.Grid, tau: float) -> Stepping:
        scheme = Scheme(tau=tau, startup="euler", **stabilizers)
        stepper = Stepper(nok.Energy(MODEL, grid), scheme, start(grid))
        return stepper.advance, lambda _: stepper.u

    return make


def exponax(order: int) -> Rival:
    from benchmarks.etdrk import etdrk

    def make(grid: nok.Grid, tau: float) -> Stepping:
        advance = etdrk(Plain(MODEL, grid.shape[0]), start(grid), tau, order)
        return advance, lambda spectrum: np.fft.irfft2(spectrum)[0]

    return make


def errors_by_steps(rival: Rival, most: int, reference: Array) -> dict[int, float]:
    """NaN stands for a run that blew up."""
    errors: dict[int, float] = {}
    steps = 250
    while steps <= most and not any(error <= ERRORS[-1] for error in errors.values()):
        advance, field = rival(SMALL, 1 / steps)
        try:
            for _ in range(steps):
                last = advance()
            errors[steps] = float(np.abs(field(last) - reference).max())
        except OverflowError:
            errors[steps] = math.nan
        steps *= 2
    return errors


def steps_for(target: float, errors: dict[int, float], order: int) -> tuple[float, str]:
    """With ">" if the run before blew up, and "~" if extrapolated at the scheme's order."""
    for steps, error in errors.items():
        if error <= target:
            before = errors.get(steps // 2, math.nan)
            if not before < 1:
                return steps / 2, "> "
            return steps / 2 ** (math.log(target / error) / math.log(before / error)), ""
    return steps * (error / target) ** (1 / order), "~ "


def run() -> None:
    reference, runs = adaptive(GRID, 1e-8), {}
    for accuracy in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7):
        seconds, u = timed(partial(adaptive, GRID, accuracy))
        runs[accuracy] = seconds, np.abs(u - reference).max()
        if runs[accuracy][1] <= ERRORS[-1]:
            break
    ours = [min(s for s, error in runs.values() if error <= target) for target in ERRORS]
    whole = seconds_without_coarse_grids(partial(adaptive, GRID, 1e-3)) / runs[1e-3][0]

    # Each with its order, and the most steps that are tried.
    rivals = {
        "BDF2": (bdf2(), 2, 16_000),
        "BDF2, no stabilisers": (bdf2(stabilizer_a=0, stabilizer_b=0), 2, 16_000),
    }
    if find_spec("exponax"):
        rivals |= {"ETDRK2": (exponax(2), 2, 8000), "ETDRK4": (exponax(4), 4, 8000)}
    step = side_by_side({name: r[0](GRID, 1e-5)[0] for name, r in rivals.items()}, calls=10)
    reference = adaptive(SMALL, 1e-8)
    rows = [["adaptive", *(f"{seconds:.1f}" for seconds in ours)]]
    notes = [
        "adaptive, by accuracy: "
        + ", ".join(f"{a:.0e}: {error:.1e} in {s:.1f} s" for a, (s, error) in runs.items())
    ]
    for name, (rival, order, most) in rivals.items():
        with np.errstate(all="ignore"):
            errors = errors_by_steps(rival, most, reference)
        needs = [steps_for(target, errors, order) for target in ERRORS]
        cells = (
            f"{mark}{n * step[name]:.1f} ({n * step[name] / own:.1f}×)"
            for (n, mark), own in zip(needs, ours, strict=True)
        )
        rows.append([name, *cells])
        notes.append(f"{name}, by steps: " + ", ".join(f"{n}: {e:.1e}" for n, e in errors.items()))
    table(["seconds to an error of", *(f"{error:.0e}" for error in ERRORS)], rows)
    print('\n">": a lower bound, since that many steps blow up. "~": extrapolated. The errors:\n')
    print(*(f"- {note}" for note in notes), sep="\n")
    print(f"\nWithout coarser grids, an accuracy of 1e-3 takes {whole:.1f} times as long.")
    if not find_spec("exponax"):
        print("exponax is not installed; it comes with the extra `bench`.")

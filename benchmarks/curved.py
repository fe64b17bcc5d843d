"""The sphere and the disc: a step, the searches of the reference rows, and ten times the points."""

import csv
import math
import statistics
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import nok
from benchmarks.measuring import ROOT, process, side_by_side, table, timed
from nok.solvers.flow.bdf2 import Scheme, Stepper
from nok.solvers.search.packed import start_field

SEEDS = 10
# The reference energies are upper bounds, good to this share.
SLACK = 1e-4
MODEL = nok.Model(epsilon=0.08, gamma=1400)
# As fine as the reference: degrees below 144, and kR up to 200.
SPACES = {"sphere": nok.Sphere(144), "disc": nok.Disc(112)}


def _step(space: nok.Sphere | nok.Disc) -> list[str]:
    energy, field = nok.Energy(MODEL, space), start_field("random", MODEL, space, 0, None)
    fft, spectrum = energy.fft, energy.fft.new_spectrum()

    def transforms() -> None:
        for _ in range(2):
            fft.backward(fft.forward(field, spectrum), field)

    step = Stepper(energy, Scheme(tau=1e-5), field.copy()).advance
    seconds = side_by_side({"step": step, "bare": transforms}, calls=5)
    return [f"{1e3 * seconds['step']:.1f}", f"{seconds['step'] / seconds['bare']:.2f}"]


def _size(name: str, factor: int) -> list[object]:
    space = type(SPACES[name])(round(SPACES[name].n * math.sqrt(factor)))
    step = _step(space)
    nok.ground_state(MODEL, SPACES[name])  # Fills the compile cache.
    with tempfile.TemporaryDirectory() as folder:
        flags = [f"--geometry={name}", f"--grid={space.n}", "--gamma=1400", "--alpha=1.5"]
        output = f"--output={Path(folder, 'point.nc')}"
        seconds, megabytes = process([sys.executable, "-m", "nok", "solve", *flags, output])
    return [name, space.n, f"{space.size:,}", *step, f"{seconds:.1f}", f"{megabytes:.0f}"]


def _row(row: dict[str, str], usual: float, ratios: list[float]) -> list[object]:
    kernel = nok.PowerKernel(alpha=float(row["alpha"]), delta=float(row["delta"]))
    model = nok.Model(kernel=kernel, epsilon=float(row["epsilon"]), gamma=float(row["gamma"]))
    search = partial(nok.ground_state, model, SPACES[row["geometry"]])
    runs = [timed(partial(search, seed=seed)) for seed in range(SEEDS)]
    ratios += [seconds / usual for seconds, _ in runs]
    excess = [state.energy / float(row["energy"]) - 1 for _, state in runs if state.converged]
    return [
        ", ".join(row[name] for name in ("geometry", "alpha", "delta", "gamma")),
        " or ".join(sorted({str(state.pattern.n_bubbles) for _, state in runs})),
        sum(each <= SLACK for each in excess),
        f"{min(excess):.0e} to {max(excess):.0e}",
        f"{statistics.median(ratios[-SEEDS:]):.1f}",
    ]


def run() -> None:
    header = ["geometry", "grid", "points", "step, ms", "÷ its transforms", "`nok solve`, s", "MB"]
    table(header, (_size(name, factor) for name in SPACES for factor in (1, 10)))
    boxes = [partial(nok.ground_state, nok.Model(gamma=gamma)) for gamma in (2000, 4000, 7000)]
    usual = statistics.median(timed(search)[0] for search in 2 * boxes)
    print(f"\nWithin one process, the usual search in the box takes {usual:.1f} s.\n")
    with open(ROOT / "tests/data/sphere_and_disc.csv", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    ratios: list[float] = []
    header = ["geometry, α, δ, γ", "bubbles", f"of {SEEDS} seeds", "E ÷ reference − 1", "÷ box"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nok.NokWarning)
        table(header, (_row(row, usual, ratios) for row in rows))
    print(f"\nThe median search takes {statistics.median(ratios):.1f} times the box's.")

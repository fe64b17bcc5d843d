"""The ternary model against the binary one: a step, a search, and how often a search succeeds."""

import csv
import statistics
import warnings
from functools import partial

import nok
from benchmarks.measuring import ROOT, side_by_side, table, timed
from nok.solvers.flow.bdf2 import Scheme, Stepper
from nok.solvers.search.packed import start_field

SEEDS = 10
# The reference energies are upper bounds, good to this share.
SLACK = 5e-5
GRID = nok.Grid.box(144)
PARAMETERS = ("epsilon", "omega_1", "omega_2", "gamma_11", "gamma_22", "gamma_12", "tension_02")


def _steps() -> None:
    grid, works = nok.Grid.box(512), {}
    for name, model in (("binary", nok.Model()), ("ternary", nok.TernaryModel())):
        start = start_field("random", model, grid, 0, None)
        works[name] = Stepper(nok.Energy(model, grid), Scheme(tau=1e-4), start).advance
    seconds = side_by_side(works, calls=10)
    ratio = seconds["ternary"] / seconds["binary"]
    print(f"A ternary step at 512² takes {1e3 * seconds['ternary']:.1f} ms: {ratio:.2f} binary.\n")


def _row(row: dict[str, str], ratios: list[float]) -> list[object]:
    kernel = nok.PowerKernel(alpha=float(row["alpha"]), delta=float(row["delta"]))
    model = nok.TernaryModel(kernel=kernel, **{name: float(row[name]) for name in PARAMETERS})
    binary = nok.Model(kernel=kernel, epsilon=model.epsilon, gamma=model.gamma_11)
    runs = [
        [timed(partial(nok.ground_state, each, GRID, seed=seed)) for each in (model, binary)]
        for seed in range(SEEDS)
    ]
    ours, theirs = (statistics.median(run[i][0] for run in runs) for i in (0, 1))
    ratios += [run[0][0] / theirs for run in runs]
    states = [run[0][1] for run in runs]
    excess = [state.energy / float(row["energy"]) - 1 for state in states if state.converged]
    return [
        ", ".join(row[name] for name in ("alpha", "delta", "gamma_12", "tension_02")),
        " or ".join(sorted({state.pattern.clusters for state in states})),
        sum(each <= SLACK for each in excess),
        f"{min(excess):.0e} to {max(excess):.0e}",
        f"{ours:.1f}",
        f"{ours / theirs:.1f}",
    ]


def run() -> None:
    _steps()
    with open(ROOT / "tests/data/ternary.csv", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    ratios: list[float] = []
    header = ["α, δ, γ₁₂, σ₀₂", "found", f"of {SEEDS} seeds", "E ÷ reference − 1", "s", "÷ binary"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nok.NokWarning)
        table(header, (_row(row, ratios) for row in rows))
    print(f"\nThe median search takes {statistics.median(ratios):.1f} times the binary one.")

"""The paper's targets from their configs to their verdicts, made cheap by what is free to choose."""

import dataclasses
from pathlib import Path

import pytest
from scipy.optimize import minimize_scalar

from nok.pipeline.project import load_project

pytestmark = pytest.mark.filterwarnings("ignore::nok.NokWarning")

ROOT = Path(__file__).parents[3]
# So wide an interface leaves no pattern, and a search has next to nothing to try.
SMALL = [
    "defaults={grid: 16, epsilon: 0.5}",
    """studies={
        n_star_gamma: {seed: 0}, n_star_alpha: {seed: 0}, n_bar: {gamma: [2000, 4000]},
        horizon_gaussian: {starts: 1, seed: 0}, horizon_power: {starts: 1, seed: 0},
        square_hexagonal: {count: [2, 4]}, time_order: {grid: 256}}""",
]


def test_counts_of_a_model_without_patterns_all_differ_and_calibration_is_counted_apart(run_steps):
    project = load_project(ROOT, arguments=SMALL)
    parts = [f"paper_{name}" for name in ("counts", "horizon", "lattices", "time_order")]
    steps = [step for part in parts for step in project.steps_of(part)]
    (join,) = (step for step in project.steps_of("paper") if "tables/claims.csv" in step.outputs)
    join = dataclasses.replace(join, inputs=tuple(f"{part}/claims.csv" for part in parts))
    read = run_steps([*steps, join], figures=False)
    claims, tally = read("tables/claims"), read("tables/claims_tally").set_index("role")

    def uniform(u):
        return 4 * 18 * (u - u * u) ** 2 / 0.5 + 500 * (4 * (3 * u * u - 2 * u**3 - 0.1)) ** 2

    energy = minimize_scalar(uniform, bounds=(0, 0.5), options={"xatol": 1e-9}).fun
    counts = claims[claims.claim.str.contains(r"N\* at")]
    assert len(counts) == 8 + 8 + 3 and set(counts.ours) == {"uniform"}
    assert (
        set(counts.verdict) == {"differs"} and counts.evidence.str.contains(f"{energy:.5f}").all()
    )
    assert set(claims[claims.claim.str.contains("N̄ at|grows")].verdict) == {"not comparable"}
    verdicts = claims.set_index("claim")
    assert verdicts.ours["Lattices at α = 0: local minima"] == "neither"
    for startup, verdict in {"Euler start-up": "agrees", "start-up U⁻¹ = U⁰": "differs"}.items():
        assert verdicts.verdict[f"Table 2, ε = 20h: order in τ, {startup}"] == verdict

    assert claims[claims.role == "calibration"].claim.str.match(r"N\* a[ts] α").sum() == 9
    assert tally.loc["calibration"].tolist() == [0, 8, 1] and tally.sum().sum() == len(claims)

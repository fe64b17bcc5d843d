"""The `dynamics` kind, from its config to its figures, with interfaces wide enough to be cheap."""

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import nok

pytestmark = pytest.mark.filterwarnings("ignore::nok.NokWarning")

LINE = "kind: dynamics, dim: 1, grid: 64, epsilon: 0.15, omega: 0.3, gamma: 200, penalty: 100, "
MODEL = nok.Model(gamma=200, omega=0.3, epsilon=0.15, penalty=100)


def test_the_modified_energy_falls_at_every_step_under_the_bound(build):
    printed = "half_width: pi, interface: nonlocal, indicator: linear, epsilon: 0.12, gamma: 7000, "
    steps = "grid: 32, tau: [1e-5, 1e-3], t_end: 0.01, record_every: 1, frames: 0"
    under, over = build(f"kind: dynamics, {printed}{steps}", figures=False)().itertuples()
    assert under.tau < under.tau_theorem and under.intervals == 1000
    assert under.modified_energy_rises == 0
    assert over.status == "blew_up" and over.modified_energy_rises > 0


def test_both_schemes_in_a_rectangular_box(build, tmp_path):
    read = build(
        "kind: dynamics, grid: 48, aspect: 0.5, epsilon: 0.2, omega: 0.2, gamma: 20, penalty: 100, "
        "initial: bump, scheme: [bdf2, adaptive], tau: 1e-4, t_end: 0.1, snapshots: [0.01234], "
        "record_every: 1, frames: 1, counts: true, check_grid: 64"
    )
    fixed, adaptive = read().itertuples()
    assert (fixed.time, adaptive.time, fixed.steps) == (0.1, 0.1, 1000) and adaptive.steps < 100
    assert adaptive.energy == pytest.approx(fixed.energy, rel=1e-4)
    assert adaptive.energy_rises == 0 and np.isnan([adaptive.tau, adaptive.tau_theorem]).all()

    checks = read("tables/s_resolution")
    assert checks[checks.check == "restart"].since.tolist() == [0.0123, 0.01234]
    assert checks.time.tolist() == [0.1] * 4 and checks.relative_difference.max() < 1e-4

    counts = read("tables/s_counts")
    assert counts[counts.scheme == "adaptive"].time.tolist() == [0, 0.001, 0.01, 0.01234, 0.1]
    assert counts[counts.time == 0.1].n_bubbles.tolist() == [1, 1]
    with Image.open(tmp_path / "figures/s.gif") as movie:
        assert movie.n_frames == counts.time.nunique()


def test_an_unfinished_flow_is_carried_to_rest(build, tmp_path):
    read = build(LINE + "initial: interval, max_steps: [50, 100000], finish: true, frames: 1")
    cut, whole = read().itertuples()
    assert (cut.status, cut.time, cut.finished_status) == ("step_limit", 0.05, "converged")
    assert whole.status == "converged" and np.isnan(whole.finished_time)
    assert cut.energy > cut.finished_energy == pytest.approx(whole.energy, rel=1e-8)

    (row,) = read("tables/s_finished").itertuples()
    with xr.open_dataset(tmp_path / row.file) as further:
        assert (row.finished_by, row.since) == ("adaptive", 0.05)
        assert further.energy[0] == pytest.approx(cut.energy, rel=1e-9)
        assert row.time == pytest.approx(0.05 + further.end_time)


def test_counts_fall_as_those_of_the_flow_itself(build):
    study = "scheme: adaptive, t_end: 10, frames: 1, counts: true"
    counts = build(LINE + study, figures=False)("tables/s_counts")
    grid = nok.Grid.box(64, 1)
    flow = nok.flow(MODEL, grid, scheme="adaptive", t_end=10, snapshots=counts.time.tolist())
    expected = [nok.analyse(u, grid).n_bubbles for u in flow.snapshots.values()]
    assert counts.n_bubbles.tolist() == expected and max(expected) > expected[-1]


def test_a_users_kernel_gives_an_axis(build, tmp_path):
    kernel = tmp_path / "mine.py"
    kernel.write_text("def symbol(k, dim, beta=1.0):\n    return beta * k**2\n", encoding="utf-8")
    study = f"kernel: '{kernel}', beta: [1, 2], scheme: adaptive, initial: interval, finish: true"
    read = build(LINE + study + ", frames: 0, check_grid: 96, check_until: 0.1")
    for row in read().itertuples():
        local = nok.Model(
            kernel=nok.PowerKernel(delta=0),
            gamma=200 / row.beta,
            omega=0.3,
            epsilon=0.15,
            penalty=100,
        )
        same = nok.flow(local, nok.Grid.box(64, 1), initial="interval", scheme="adaptive")
        assert row.energy == pytest.approx(same.energy, rel=1e-8)
    assert read("tables/s_finished").empty and set(read("tables/s_resolution").beta) == {1, 2}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("check_grid: 1024", "add check_until"),
        ("counts: true, frames: 0", "set frames"),
        ("finish: true, t_end: 1", "drop t_end"),
    ],
)
def test_refusals(plan, study, message):
    with pytest.raises(nok.InputError, match=message):
        plan(f"kind: dynamics, {study}")

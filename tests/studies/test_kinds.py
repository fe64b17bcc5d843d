"""Each further kind, from its config to its figures, with an interface wide enough to be cheap."""

import pytest

from nok import InputError

WIDE = "grid: 96, epsilon: 0.1, delta: 0.3, omega: 0.2, "


@pytest.mark.filterwarnings("ignore::nok.NokWarning")
def test_the_modified_energy_falls_at_every_step_under_the_bound(build):
    printed = "half_width: pi, interface: nonlocal, indicator: linear, epsilon: 0.12, gamma: 7000, "
    steps = "grid: 32, tau: [1e-5, 1e-3], t_end: 0.01, record_every: 1, frames: 2"
    under, over = build(f"kind: dynamics, {printed}{steps}")().itertuples()
    assert under.tau < under.tau_theorem and under.intervals == 1000
    assert under.modified_energy_rises == 0
    assert over.status == "blew_up" and over.modified_energy_rises > 0


def test_a_flow_is_checked_on_a_finer_grid(build):
    study = "kind: dynamics, gamma: 200, initial: bump, t_end: 0.1, frames: 0, check_grid: 128"
    checks = build(WIDE + study)("tables/s_resolution")
    assert set(checks.check) == {"restart", "interpolated"}
    assert checks.relative_difference.max() < 1e-4


def test_no_random_start_ends_below_the_ground_state(build):
    table = build(WIDE + "kind: spread, gamma: 400, starts: 3")()
    assert table.starts.sum() == 3 and table.energy_gap.min() > -1e-6


def test_candidates_are_measured_from_the_winner(build):
    read = build(WIDE + "gamma: 400, candidates: true")
    table, (optimal,) = read("tables/s_candidates"), read("s/optimal").itertuples()
    first, second = table.nsmallest(2, "energy_gap").itertuples()
    assert (first.n_bubbles, first.energy_gap) == (optimal.n_star, 0)
    assert second.energy_gap == pytest.approx(optimal.energy_gap, abs=1e-5)


def test_lattices_lie_no_lower_than_the_ground_state(build):
    read = build(WIDE + "kind: lattices, gamma: [150, 400], count: [2, 4], precision: 0.1")
    table, (crossing,) = read(), read("tables/s_crossing").itertuples()
    assert table.lower.tolist() == ["square", "hexagonal"]
    assert (
        table[["square_energy", "hexagonal_energy"]].min(axis=1) > table.ground_energy - 1e-6
    ).all()
    assert 150 <= crossing.low < crossing.gamma < crossing.high <= crossing.low + 25


def test_a_bulk_scan_brackets_the_end_of_the_pattern(build):
    table = build("kind: bulk, dim: 1, gamma: [5000, 40000], refine: 2")("s/bulk")
    winners = table[table.winner]
    assert len(winners) == 4 and winners.stable.all()
    assert winners.phase.drop_duplicates().tolist() == ["periodic", "uniform"]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("kind: lattices, alpha: [0, 1]", "needs a count"),
        ("kind: lattices, count: [8, 9]", "one continuous axis"),
        ("kind: spread, method: relax", "chooses its own methods"),
        ("kind: dynamics, check_grid: 1024", "add check_until"),
        ("kind: bulk, refine: 1", "one or two continuous axes"),
        ("candidates: true, method: relax", "only a search"),
        ("method: stationary", "needs kind: convergence"),
    ],
)
def test_refusals(plan, study, message):
    with pytest.raises(InputError, match=message):
        plan(study)

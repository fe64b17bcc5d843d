import numpy as np
import pytest
import xarray as xr

from nok import InputError

pytestmark = pytest.mark.filterwarnings("ignore::nok.NokWarning")


def test_each_ranked_candidate_has_the_energy_of_its_count(build, line):
    read = build(line.settings + "gamma: 2000, candidates: true")
    table, (optimal,) = read("tables/s_candidates"), read("s/optimal").itertuples()
    first, second = table.nsmallest(2, "energy_gap").itertuples()
    assert [first.n_bubbles, second.n_bubbles] == [optimal.n_star, optimal.runner_up_n] == [2, 3]
    gap = line.energy(3, 2000) - line.energy(2, 2000)
    assert [first.energy_gap, second.energy_gap] == pytest.approx([0, gap], abs=1e-4)
    assert not table.undecided.any() and (table.energy_error < 0.02).all()


def test_a_close_ranking_is_undecided_on_a_coarse_grid_and_decided_on_the_one_named(build, line):
    gamma = 2000
    assert 0 < abs(line.energy(3, gamma) - line.energy(2, gamma)) < 2e-3
    study = line.settings.replace("128", "{}") + f"gamma: {gamma}"
    (coarse,) = build(study.format(48), figures=False)("s/optimal").itertuples()
    assert coarse.undecided and f"grid {coarse.deciding_grid} would decide" in coarse.note
    (fine,) = build(study.format(coarse.deciding_grid), figures=False)("s/optimal").itertuples()
    assert not fine.undecided and fine.n_star == line.ground_state(gamma)[0]


def test_a_kernels_own_argument_is_an_axis_like_any_other(build, line, tmp_path):
    (tmp_path / "k.py").write_text("def symbol(k, dim, stretch=1.0):\n    return stretch * k**2\n")
    study = line.settings + "method: relax, initial: stripes, count: 2, "
    mine = build(study + "kernel: k.py, stretch: [1, 2], gamma: 1000, insets: true")()
    with xr.open_dataset(tmp_path / "s/summary.nc") as summary:
        np.testing.assert_allclose(summary.energy.sel(stretch=[1, 2]), mine.energy)
    # Stretching the symbol is the same as weakening gamma.
    local = build(study.replace("0.3", "0") + "gamma: [1000, 500]", figures=False)()
    assert mine.stretch.tolist() == [1, 2]
    np.testing.assert_allclose(mine.energy, local.energy, rtol=1e-9)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("candidates: true, method: relax", "only a search"),
        ("method: stationary", "needs kind: convergence"),
    ],
)
def test_refusals(plan, study, message):
    with pytest.raises(InputError, match=message):
        plan(study)

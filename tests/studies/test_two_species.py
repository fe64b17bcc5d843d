"""The ternary model through the kinds of study."""

import numpy as np
import pytest

import nok
from nok.errors import InputError, NokWarning
from nok.patterns.colours import blend
from nok.studies.figures import fields
from nok.studies.study import Study
from nok.studies.tables import ranking
from nok.studies.ternary.plan import map_steps

LINE = "model: ternary, dim: 1, grid: 96, epsilon: 0.1, omega: 0.2, delta: 0.3, "
GRID = nok.Grid.box(96, dim=1)


def model(gamma, **others):
    return nok.TernaryModel(
        kernel=nok.PowerKernel(alpha=0, delta=0.3),
        epsilon=0.1,
        gamma_11=gamma,
        gamma_22=gamma,
        **{"omega_1": 0.2, "omega_2": 0.2} | others,
    )


def test_a_sweep_with_one_species_empty_finds_the_binary_ground_state(plan, run_steps, line):
    # As S₀ vanishes, nothing pushes the empty species off zero.
    steps = plan(LINE + "omega_2: 0, tension_12: 1.999, gamma: 300, candidates: true")
    study = Study("ternary_repulsion", "sweep", "", steps[0].points, (), {})
    table = run_steps([*steps, *map_steps({study.name: study})], figures=False)
    best, (count, energy) = table("s/optimal").iloc[0], line.ground_state(300)
    assert best["energy"] == pytest.approx(energy, rel=1e-4)
    assert (best["n_bubbles_1"], best["n_bubbles_2"], best["n_single"]) == (count, 0, count)
    assert (best["omega_1"], best["omega_2"], best["gamma_22"]) == (0.2, 0, 300)
    assert "omega_2 = 0 does not hold u2 at zero" in table("s/points")["warnings"][0]
    assert best["runner_up_clusters"] in set(table("tables/s_candidates")["clusters"][1:]) - {
        best["clusters"]
    }
    kinds = table("tables/ternary_repulsion_kinds").iloc[0]
    assert (kinds["kind"], kinds["rival_clusters"]) == ("single", "uniform (0 + 0)")
    assert kinds["margin"] == pytest.approx(line.energy(1, 300, flat=True) - energy, rel=1e-4)


def test_a_sweep_over_both_models_is_tabulated_and_loaded(build, tmp_path):
    study = LINE.replace("ternary", "[binary, ternary]")
    points = build(study + "gamma: 50, gamma_12: 10, method: relax, initial: disc", False)(
        "s/points"
    )
    state = nok.relax(model(50, gamma_12=10), GRID, initial="disc")
    assert points["energy"][1] == pytest.approx(state.energy, rel=1e-9)
    assert points["clusters"].fillna("").tolist() == ["", "1 double (1 + 1)"]
    loaded = nok.load("s", tmp_path)
    np.testing.assert_allclose(loaded.u_ternary.sel(model="ternary"), state.u, atol=1e-9)
    assert loaded.optimal_n_double.sel(model="ternary") == 1
    assert nok.load(loaded.file.sel(model="ternary")).model == state.model


def test_binary_tables_have_no_ternary_columns(build):
    table = build("dim: 1, grid: 64, epsilon: 0.2, gamma: 50, method: relax", figures=False)
    for name in ("s/points", "s/optimal", "tables/s"):
        assert not {"omega_1", "gamma_12", "clusters", "n_double"} & set(table(name))


def test_a_users_kernel_and_field_give_what_the_library_does(build, tmp_path):
    (tmp_path / "mine.py").write_text("def symbol(k, dim, c=1.0):\n    return c * k**2\n")
    start = nok.relax(model(50), GRID, initial="disc").u
    np.savez(tmp_path / "start.npz", u1=start[0], u2=start[1])
    study = "model: ternary, dim: 1, grid: 96, epsilon: 0.1, omega: 0.2, method: relax, "
    with pytest.warns(NokWarning, match="u1 and u2"):
        table = build(study + "kernel: mine.py, c: 2, gamma: 100, initial: start.npz", False)
    local = nok.TernaryModel(**vars(model(50)) | {"kernel": nok.PowerKernel(delta=0)})
    expected = nok.relax(local, GRID, initial=start).energy
    assert table("s/points")["energy"][0] == pytest.approx(expected, rel=1e-8)


def test_bdf2_is_of_second_order_for_both_species(build):
    study = "kind: convergence, vary: tau, tau: [2e-4, 1e-4], reference: 1e-5, t_end: 0.01, "
    study += "gamma: 50, initial: bump, stabilizer_a: 0, stabilizer_b: 0, penalty: 10"
    assert build(LINE + study, figures=False)()["rate"][1] == pytest.approx(2, abs=0.25)


def test_clusters_tell_states_of_one_count_apart():
    state = {"morphology": "bubbles", "n_bubbles": 4, "converged": True, "energy_error": 0.1}
    double = state | {"clusters": "4 double (4 + 4)", "energy": 1.0}
    shell = state | {"clusters": "4 core-shell (4 + 4)", "energy": 1.05}
    assert ranking.contenders(double, [double, shell]) == [shell]
    kinds = [shell["clusters"], "1 single, 2 double (3 + 2)", "stripes (0 + 0)"]
    assert [*map(ranking.cluster_kind, kinds)] == ["core-shell", "mixture", "stripes"]


def test_each_species_is_drawn_in_its_colour():
    state = nok.flow(model(50), nok.Grid.box(64, aspect=0.5), initial="disc", t_end=1e-3)
    figure = fields.gallery([fields.picture_of(state.to_xarray().u)], [""])
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), blend(state.u).swapaxes(0, 1))
    np.testing.assert_allclose(255 * blend(np.eye(2)), [[0, 114, 178], [230, 159, 0]], atol=1e-9)
    assert [text.get_text() for text in figure.legends[0].texts] == ["$u_1$", "$u_2$"]


@pytest.mark.parametrize(
    ("study", "said"),
    [
        ("gamma_12: 0", "gamma_12: the binary model has no such"),
        ("initial: single, count: 2", "needs model: ternary"),
        ("model: ternary, omega: 0.5", r"omega: omega_1 \+ omega_2 is 1;"),
        ("model: ternary, tension_02: [1, 2]", "tension_02: 2 is not below.*S1"),
        ("model: ternary, gamma: [1, 2], gamma_11: 1, gamma_22: 1", "gamma: has no effect"),
        ("model: ternary, kind: limits, gamma: [1, 2]", "binary model only"),
        ("model: ternary, kind: lattices, count: 4", "binary model only"),
        ("model: ternary, kind: convergence, method: stationary", "needs model: binary"),
    ],
)
def test_what_cannot_be_solved_is_refused_when_planning(plan, study, said):
    with pytest.raises(InputError, match=said):
        plan(study)


def test_a_cross_term_that_no_longer_repels_is_warned_of(plan):
    with pytest.warns(NokWarning, match="at 1 of 2 points"):
        plan("model: ternary, gamma: 100, gamma_12: [100, -101]")

import numpy as np
import pytest

import nok

pytestmark = pytest.mark.filterwarnings("ignore:The grid")

CASES = {
    "bubbles": (nok.Model(gamma=300, epsilon=0.125), 2, 2),
    "local": (
        nok.Model(kernel=nok.PowerKernel(delta=0), gamma=400, omega=0.3, epsilon=0.125),
        2,
        2,
    ),
    "line": (nok.Model(kernel=nok.GaussianKernel(delta=0.3), omega=0.3, epsilon=0.0625), 1, 3),
}


@pytest.fixture(scope="module", params=CASES)
def exact(request):
    model, dim, count = CASES[request.param]
    grid = nok.Grid.box(round(22 / model.epsilon), dim)
    return nok.relax(model, grid, initial="packed", count=count)


def on(state, steps_per_epsilon):
    points = round(2 * steps_per_epsilon / state.model.epsilon)
    return state.relax(grid=nok.Grid.box(points, state.grid.dim))


@pytest.mark.parametrize("steps", [3, 3.75, 4.5, 6])
def test_the_estimate_covers_the_error_against_a_fine_grid_without_dwarfing_it(exact, steps):
    coarse = on(exact, steps)
    error = abs(coarse.energy - exact.energy)
    assert error <= coarse.energy_error <= 30 * error + 1e-9


def test_a_resolved_state_is_known_to_rounding(exact):
    assert 0 < exact.energy_error < 1e-10 * exact.energy


def test_the_grid_that_is_promised_two_digits_gives_them(exact):
    coarse = on(exact, 3)
    points = coarse.grid.shape[0] + 2 * round(coarse.attributes()["grid_per_digit"])
    finer = exact.relax(grid=nok.Grid.box(points, exact.grid.dim))
    assert 1.5 < np.log10(coarse.energy_error / finer.energy_error) < 4


def test_only_an_equilibrium_has_an_estimate():
    model, line = nok.Model(gamma=200, omega=0.3, epsilon=0.15, penalty=100), nok.Grid.box(48, 1)
    assert np.isnan(nok.flow(model, line, t_end=0.01).energy_error)
    assert nok.flow(model, line, initial="disc").energy_error > 0

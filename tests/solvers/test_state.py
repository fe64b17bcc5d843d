import numpy as np
import pytest
from matplotlib.figure import Figure

import nok

MODEL = nok.Model(gamma=300, epsilon=0.125)


@pytest.mark.parametrize(
    "grid", [nok.Grid.box(64, aspect=1.5), nok.Grid((64, 64), [[2, 0], [0.6, 1.8]])]
)
def test_a_state_comes_back_from_its_dataset(grid):
    state = nok.relax(MODEL, grid, initial="packed", count=2)
    again = nok.State.from_xarray(state.to_xarray(), MODEL)
    assert again.grid == grid and again.parts == state.parts
    np.testing.assert_equal(again.attributes(), state.attributes())
    assert again.relax().energy == pytest.approx(state.energy, rel=1e-9)


def test_a_plot_has_x_across_and_true_proportions():
    state = nok.flow(MODEL, nok.Grid.box(48, aspect=2), initial="sine", t_end=0.001)
    picture = state.plot(Figure().subplots())
    np.testing.assert_array_equal(picture.get_array(), state.u.T)
    assert picture.axes.get_aspect() == 1

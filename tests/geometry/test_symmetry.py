import numpy as np
import pytest

from nok.geometry.cells import doubled_cells, in_cell, primitive_cell
from nok.geometry.grid import Grid
from nok.geometry.space_groups import space_group
from nok.geometry.symmetry import field_symmetry


def random_field(name, cell, rng):
    """Long waves with the symmetry of a group, about an origin anywhere."""
    group, grid = space_group(name), Grid((20, 20, 20), cell)
    x = np.indices(grid.shape).reshape(3, -1).T / 20 + rng.random(3)
    u = np.zeros(len(x))
    for mode in [
        (1, 0, 0),
        (1, 1, 0),
        (1, 0, 1),
        (0, 1, 1),
        (1, 1, 1),
        (2, 1, 0),
        (2, 0, 1),
        (2, 1, 1),
    ]:
        turns = x @ (mode @ group.rotations).T + group.translations @ mode
        u += np.cos(2 * np.pi * (turns + rng.random())).mean(axis=1)
    return u.reshape(grid.shape), grid


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("P1", np.eye(3)),
        ("Pnma", np.diag([1.2, 1, 0.9])),
        ("I4_1/amd:2", np.diag([1, 1, 1.1])),
        ("P4_132", np.eye(3)),
        ("P6_3/m", [[1, 0, 0], [-0.5, 3**0.5 / 2, 0], [0, 0, 0.7]]),
    ],
)
def test_a_field_gives_back_the_group_that_it_was_made_with(name, cell):
    u, grid = primitive_cell(*random_field(name, cell, np.random.default_rng(1)))
    assert field_symmetry(u, grid).symbol == name.partition(":")[0]


def test_a_supercell_reduces_to_its_primitive_cell_and_loses_constant_directions():
    grid = Grid((16, 16, 16), np.eye(3))
    x, y, z = 2 * np.pi * grid.points()
    u, rods = primitive_cell(np.cos(x - y) + np.cos(y - z) + np.cos(z - x), grid)
    assert rods.dim == 2 and rods.lengths == pytest.approx([(2 / 3) ** 0.5] * 2)
    assert u.max() == pytest.approx(3) and field_symmetry(u, rods).symbol == "p6mm"

    (doubled,) = doubled_cells(rods.cell, field_symmetry(u, rods).rotations)
    larger, supercell = in_cell(u, rods, doubled)
    assert supercell.volume == pytest.approx(2 * rods.volume)
    assert (larger**3).mean() == pytest.approx((u**3).mean())
    assert primitive_cell(larger, supercell)[1].volume == pytest.approx(rods.volume)

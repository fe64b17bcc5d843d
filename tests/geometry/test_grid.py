import numpy as np
import pytest

import nok
from nok.geometry.bravais import closest_lattice, lattice_sites, reduce_basis, torus_lattices
from nok.geometry.grid import resample


def waves(grid):
    x, y = np.pi * grid.points()
    return 0.3 + np.cos(2 * x) * np.sin(3 * y + 0.4) + np.cos(4 * x)


@pytest.mark.parametrize(("old", "new"), [(8, 20), (20, 8), (9, 16), (16, 9), (9, 11)])
def test_resampling_is_exact_for_waves_that_fit(old, new):
    found = resample(waves(nok.Grid.box(old)), (new, new))
    np.testing.assert_allclose(found, waves(nok.Grid.box(new)), atol=1e-13)


def test_box_points_start_at_the_corner():
    x, y = nok.Grid.box(4, half_width=2.0).points()
    assert x[:, 0].tolist() == y[0].tolist() == [-2, -1, 0, 1]


def test_wavenumbers_of_an_oblique_cell():
    grid = nok.Grid((8, 8), [[1, 0], [0.5, np.sqrt(3) / 2]])
    k = grid.wavenumbers()
    assert [k[1, 0], k[0, 1], k[1, 1]] == pytest.approx([4 * np.pi / np.sqrt(3)] * 3)


@pytest.mark.parametrize(("dim", "count"), [(1, 5), (2, 1), (2, 12), (2, 13), (3, 4), (3, 16)])
def test_every_torus_lattice_has_its_count_of_distinct_sites(dim, count):
    cell = 2 * np.eye(dim)
    for basis in torus_lattices(cell, count):
        sites = lattice_sites(basis, cell)
        steps = sites @ cell @ np.linalg.inv(basis)
        assert len(sites) == count
        np.testing.assert_allclose(steps, np.rint(steps), atol=1e-9)


@pytest.mark.parametrize("count", [4, 5, 8, 9, 10, 13])
def test_sums_of_two_squares_have_a_perfect_square_lattice(count):
    basis = closest_lattice("square", 2 * np.eye(2), count)
    np.testing.assert_allclose(basis @ basis.T, 4 / count * np.eye(2), atol=1e-12)


def test_reduction_undoes_a_change_of_basis():
    mixed = np.array([[1, 3, -2], [0, 1, 5], [0, 0, 1]]) @ np.diag([1.0, 1.5, 2.0])
    assert np.linalg.norm(reduce_basis(mixed), axis=1) == pytest.approx([1, 1.5, 2])

import numpy as np
import pytest

import nok
from nok.patterns.species import find_clusters
from nok.solvers.starts.clusters import Lobes, layers, paint

MODEL = nok.TernaryModel(epsilon=0.05)
EVERY_KIND = {"1": 1, "2": 1, "double": 1, "121": 1, "2 in 1": 1, "1 in 2": 1}


def field(composition, grid, shift, share=0.06):
    count = sum(composition.values())
    centres = np.array([[i % 2, i // 2 * 2 / 3, 0] for i in range(count)])[:, : grid.dim] + shift
    lobes = Lobes.of(composition, share * grid.volume * np.ones(2), grid.dim)
    return paint(MODEL, grid, lobes, lobes.places(centres, np.eye(grid.dim)[[0] * count]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("fading", [1, 0.3])
def test_each_kind_counts_once_wherever_the_seam_falls(seed, fading):
    grid = nok.Grid.box(128)
    u = field(EVERY_KIND, grid, np.random.default_rng(seed).random(2) * bool(seed))
    found = find_clusters(u * np.reshape([1, fading], (2, 1, 1)), grid)
    assert (found.n_single, found.n_double, found.n_core_shell, found.n_chain) == (2, 1, 2, 1)
    assert (found.n_bubbles, found.n_bubbles_1, found.n_bubbles_2) == (6, 6, 5)
    assert found.clusters == "2 single, 1 double, 2 core-shell, 1 chain (6 + 5)"


@pytest.mark.parametrize(("dim", "points", "share"), [(1, 256, 0.1), (3, 48, 0.02)])
def test_lines_and_solids(dim, points, share):
    grid = nok.Grid.box(points, dim)
    found = find_clusters(field({"double": 1, "2 in 1": 1}, grid, 0.0, share), grid)
    assert (found.n_bubbles, found.n_double, found.n_core_shell) == (2, 1, 1)


def test_layers_and_constants_have_no_bubbles():
    grid = nok.Grid.box(96)
    assert find_clusters(layers(MODEL, grid, "012"), grid).clusters == "stripes (0 + 0)"
    assert find_clusters(MODEL.uniform_field(grid.shape, 4), grid).morphology == "uniform"

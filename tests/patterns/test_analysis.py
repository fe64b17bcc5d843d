import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nok.errors import InputError
from nok.geometry.grid import Grid
from nok.patterns import analyse, structure_factor

# Each field is a sum of waves, sharpened so that its maxima are separate bubbles.
FIELDS = {
    "one": ([(1, 0), (0, 1)], 1, "square"),
    "two": ([(1, 1), (1, -1)], 2, "square"),
    "three": ([(1, 1), (2, -1), (1, -2)], 3, "other"),
    "four": ([(2, 0), (0, 2)], 4, "square"),
    "five": ([(2, 1), (-1, 2)], 5, "square"),
    "eight": ([(2, 2), (2, -2)], 8, "square"),
    "twelve": ([(3, 2), (3, -2), (0, 4)], 12, "hexagonal"),
    "sc": ([(1, 0, 0), (0, 1, 0), (0, 0, 1)], 1, "sc"),
    "bcc": ([(1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1)], 2, "bcc"),
    "fcc": ([(1, 1, 1), (1, 1, -1), (1, -1, 1), (-1, 1, 1)], 4, "fcc"),
}


def field(waves, shift=0.0):
    dim = len(waves[0])
    x = np.moveaxis(Grid.box(64 if dim == 2 else 24, dim).points(), 0, -1) - shift
    return np.exp(3 * np.cos(np.pi * x @ np.transpose(waves)).mean(axis=-1) - 3)


@pytest.mark.parametrize("name", FIELDS)
@settings(deadline=None, derandomize=True, database=None, max_examples=10)
@given(seed=st.integers(0, 2**32))
def test_count_and_lattice_survive_shifts_rotations_and_reflections(name, seed):
    waves, count, lattice = FIELDS[name]
    rng, dim = np.random.default_rng(seed), len(waves[0])
    u = field(waves, rng.uniform(-1, 1, dim)).transpose(rng.permutation(dim))
    pattern = analyse(np.flip(u, tuple(np.flatnonzero(rng.random(dim) < 0.5))))
    assert (pattern.morphology, pattern.n_bubbles, pattern.lattice) == ("bubbles", count, lattice)
    assert pattern.psi6 == pytest.approx(analyse(field(waves)).psi6, abs=0.02, nan_ok=True)


@pytest.mark.parametrize("u", [field([(2, 0)]), np.zeros((8, 8)), np.cos(np.arange(44) / 3.5)])
def test_stripes_flat_fields_and_lines_have_no_lattice(u):
    pattern = analyse(u)
    assert pattern.lattice == "other"
    assert np.isnan([pattern.psi4, pattern.psi6, pattern.q4, pattern.q6]).all()


def test_a_field_of_four_axes_is_refused():
    with pytest.raises(InputError, match="axes"):
        analyse(np.zeros((2, 2, 2, 2)))


def test_structure_factor_finds_a_wave_in_an_oblique_cell():
    grid = Grid((24, 18), np.array([[2.0, 0.0], [0.7, 1.5]]))
    k = 2 * np.pi * np.linalg.solve(grid.cell, [3, -2])
    u = 0.3 + np.cos(np.tensordot(k, grid.points(), 1))
    factor = structure_factor(u, grid)
    assert factor.intensity.sum() == pytest.approx(u.var())
    assert factor.peak_wavenumber == pytest.approx(np.linalg.norm(k))
    rings, intensity = factor.radial()
    assert rings[intensity.argmax()] == pytest.approx(np.linalg.norm(k), abs=rings[1] / 2)
    assert np.isnan(structure_factor(np.ones((8, 8))).peak_wavenumber)

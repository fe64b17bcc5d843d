import numpy as np
import pytest
import spglib

import nok
from nok.geometry.space_groups import space_group
from nok.solvers.bulk.candidates import CANDIDATES
from nok.solvers.bulk.naming import identify_field
from nok.solvers.bulk.templates import SITES, template

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:spglib")

# Space group, and the spheres in the conventional cell.
PACKINGS = {
    "hcp": (194, 2),
    "a15": (223, 8),
    "sigma": (136, 30),
    "c14": (194, 12),
    "c15": (227, 24),
}
# The Coulomb energy of a point charge in a neutral lattice, in units of the Wigner–Seitz radius.
MADELUNG = {
    "bcc": -0.895929256,
    "fcc": -0.895873615,
    "hcp": -0.895838451,
    "a15": -0.893840100,
    "c15": -0.886156195,
    "sc": -0.880059442,
}


def structure(name, height=None):
    if name not in SITES:
        return CANDIDATES[3][name][0].vectors, np.zeros((1, 3))
    symbol, sites, (a, b, c) = SITES[name]
    side = [-b / 2, b * 3**0.5 / 2, 0] if symbol.startswith("P6") else [0, b, 0]
    centres = np.concatenate([space_group(symbol).orbit(np.array(site)) for site in sites])
    return np.array([[a, 0, 0], side, [0, 0, height or c]]), centres


@pytest.mark.parametrize("name", PACKINGS)
def test_each_packing_has_its_space_group_and_its_sites(name):
    cell, centres = structure(name)
    found = spglib.get_symmetry_dataset((cell, centres, [1] * len(centres)))
    assert (found.number, len(centres)) == PACKINGS[name]
    for prefix in ("", "inverse "):
        seed = template(prefix + name)
        identity = identify_field(seed.height, seed.grid, 3)
        assert (identity.phase, identity.symmetry) == (prefix + name, found.international)


@pytest.mark.parametrize(("name", "symbol"), [("gyroid", "Ia-3d"), ("fddd", "Fddd")])
@pytest.mark.parametrize("prefix", ["", "inverse "])
def test_each_network_has_its_space_group(prefix, name, symbol):
    seed = template(prefix + name)
    identity = identify_field(seed.height, seed.grid, 3)
    assert (identity.phase, identity.symmetry) == (prefix + name, symbol)


def test_small_equal_spheres_rank_by_their_madelung_energies():
    model, width, found = nok.Model(kernel=nok.PowerKernel(delta=0), indicator="linear"), 0.16, {}
    for name in MADELUNG:
        cell, centres = structure(name, 1.63564 if name == "hcp" else None)
        cell = cell * (4 * np.pi / 3 * len(centres) / abs(np.linalg.det(cell))) ** (1 / 3)
        grid = nok.Grid((8, 8, 8), cell).with_spacing(0.7 * width)
        modes = np.stack(np.broadcast_arrays(*grid.modes()), axis=-1)
        spectrum = np.exp(-2j * np.pi * modes @ centres.T).sum(axis=-1) / grid.volume
        u = grid.transform().backward(spectrum * np.exp(-((width * grid.wavenumbers()) ** 2) / 2))
        coulomb = 4 * np.pi * nok.Energy(model, grid).parts(u).long_range / model.gamma
        # Less each Gaussian's own energy, and what its width adds in the background.
        found[name] = coulomb / len(centres) - 1 / (2 * np.pi**0.5 * width) - 1.5 * width**2
    assert found == pytest.approx(MADELUNG, abs=1e-6)
    assert sorted(found, key=found.get) == list(MADELUNG)


def test_a_known_phase_is_known_from_any_field_of_it():
    x, y, z = np.meshgrid(*[np.arange(24) * np.pi / 12 + 0.4] * 3, indexing="ij")
    black_and_white = np.abs(np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x))
    seed = nok.CustomPhase("mine", field=black_and_white > 0.9).template
    assert identify_field(seed.height, seed.grid, 3).phase == "gyroid"
    seed = nok.CustomPhase("mine", space_group=194, sites=[0.333, 0.667, 0.25], cell=[3, 3, 4.9])
    assert identify_field(seed.template.height, seed.template.grid, 3).phase == "hcp"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"space_group": "Xy-3", "sites": [0, 0, 0]}, "is not known"),
        ({"space_group": "Fd-3m", "sites": [0, 0, 0]}, 'two origins.*"227:1" or "227:2"'),
        ({"space_group": "Pm-3m"}, "either space_group and sites, or field"),
        ({"space_group": "Pm-3m", "sites": [[0, 0]]}, "three coordinates"),
        ({"space_group": "Im-3m", "sites": [[0, 0, 0], [0.5, 0.5, 0.5]]}, "two coincide"),
        ({"space_group": "Pm-3m", "sites": [0, 0, 0], "cell": [1, 1, 2]}, "lack the symmetry"),
        ({"space_group": "P1", "sites": [0, 0, 0], "cell": [1, 1, 0]}, "cannot be flat"),
        ({"field": np.ones((8, 8))}, "not constant"),
    ],
)
def test_a_phase_that_cannot_be_built_says_why(keys, words):
    with pytest.raises(nok.InputError, match=f"phases: mine: .*{words}"):
        nok.CustomPhase("mine", **keys)

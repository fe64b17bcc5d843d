"""Fields of two species, however they are laid out."""

import json

import numpy as np
import pytest
import xarray as xr

import nok
from nok.cli import run
from nok.config.settings import Point
from nok.errors import InputError, NokWarning
from nok.storage.readers import load_field
from nok.studies.points.solve import ensure_point

GRID = nok.Grid.box(32, aspect=1.5)
X, Y = GRID.points()
U = np.array([np.exp(-((np.hypot(X - at, Y - 0.2) / 0.25) ** 4)) for at in (-0.5, 0.4)])
LAYOUTS = {
    "first": U,
    "last": np.moveaxis(U, 0, -1),
    "named": xr.DataArray(U, dims=("species", "x", "y")).transpose("y", "species", "x"),
    "labelled": xr.DataArray(U[::-1], {"species": [2, 1]}, ("species", "x", "y")),
    "series": xr.DataArray([0 * U, U], dims=("time", "species", "x", "y")),
    "phases": np.array([1 - U.sum(axis=0), *U]),
    "symmetric": 2 * U - 1,
    "endpoint": np.pad(U, ((0, 0), (0, 1), (0, 1)), "wrap"),
    "arrays": xr.Dataset({"u1": (("x", "y"), U[0]), "u2": (("x", "y"), U[1])}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_field(layout):
    np.testing.assert_allclose(load_field(LAYOUTS[layout], model="ternary").u, U, atol=1e-15)


def test_a_faint_species_takes_the_scale_of_the_other():
    faint = U * [[[1]], [[0.01]]]
    np.testing.assert_allclose(load_field(255 * faint, model="ternary").u, faint)


@pytest.mark.parametrize(
    ("source", "model", "said"),
    [
        (U[0], "ternary", "one species"),
        (LAYOUTS["named"], "binary", "set model to ternary"),
        (U, "binary", "set model to ternary"),
        (U[[0, 0]], None, "set frame.*set model"),
        (LAYOUTS["phases"][::-1], "ternary", "not plainly"),
        (np.array([U, U]), "ternary", "which axis"),
    ],
)
def test_what_is_unclear_or_of_another_model_is_refused(source, model, said):
    with pytest.raises(InputError, match=said):
        load_field(source, model=model)


def test_two_species_are_analysed():
    with pytest.warns(NokWarning, match="two species"):
        assert nok.analyse(U, GRID).clusters == "2 single (1 + 1)"
    partials = nok.structure_factor(U, GRID, model="ternary").partials
    np.testing.assert_allclose(partials.sum(axis=(2, 3)), np.cov(U.reshape(2, -1), bias=True))


def test_a_point_file_brings_its_settings_to_nok_analyse(tmp_path, capsys):
    def results(*arguments):
        assert run([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)["results"]

    typed = {"model": "ternary", "dim": 1, "grid": 64, "epsilon": 0.15, "gamma": 40}
    point = Point.parse(typed | {"gamma_22": 20, "method": "relax", "initial": "disc"})
    file = str(ensure_point(point, tmp_path))
    stored, found = results("inspect", file), results("analyse", file)
    assert found["energy"] == pytest.approx(stored["energy"], rel=1e-12)
    assert found["clusters"] == stored["clusters"] == "1 double (1 + 1)"
    assert results("analyse", file, "--gamma=0")["energy_long_range"] == pytest.approx(0)

"""Users' fields of a sphere or a disc."""

import numpy as np
import pytest
import xarray as xr

import nok
from nok.errors import InputError, NokWarning
from nok.storage.readers import load_field


def on_sphere(x, y, z):
    return 0.5 + 0.2 * x + 0.25 * y * z + 0.1 * z


def in_disc(x, y):
    return 0.5 + 0.1 * (x + 0.5 * y) * (3 - x**2 - y**2)


def globe(lat, lon):
    a, b = np.ix_(np.radians(lat), np.radians(lon))
    u = on_sphere(np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a))
    return xr.DataArray(u, {"lat": lat, "lon": lon})


def polar(r, theta, radius=1.0):
    u = in_disc(np.outer(r, np.cos(theta)) / radius, np.outer(r, np.sin(theta)) / radius)
    return xr.DataArray(u, {"r": r, "theta": theta})


EVEN = globe(np.linspace(-90, 90, 37), np.arange(72) * 5.0)
TURN = np.linspace(0, 2 * np.pi, 65)


def is_right(field, tolerance):
    exact = in_disc if field.space.has_rim else on_sphere
    return np.abs(field.u - exact(*field.space.points() / field.space.radius)).max() < tolerance


@pytest.mark.parametrize(
    "array",
    [
        EVEN,
        2 * EVEN - 1,
        globe(np.arange(87.5, -90, -5), np.linspace(-180, 180, 61)).T,
        EVEN.assign_coords(lat=np.radians(90 - EVEN.lat), lon=np.radians(EVEN.lon)).rename(
            lat="theta", lon="phi"
        ),
        xr.concat([0 * EVEN, EVEN], "time").transpose("lon", "time", "lat"),
        polar(np.linspace(0, 1, 33), TURN),
        polar(3 * (np.arange(32) + 0.5) / 32, TURN[:-1] - np.pi, 3).T,
    ],
)
def test_coordinates_put_a_field_where_it_is(array, tmp_path):
    array.rename("u").to_netcdf(tmp_path / "u.nc")
    for source in (array, tmp_path / "u.nc"):
        field = load_field(source, field_scale="symmetric" if array.min() < 0 else "auto")
        assert is_right(field, 2e-5) and "interpolated" in field.notes[-1]
        assert field.space.radius == (np.ceil(float(array.r.max())) if "r" in array.dims else 1)


def test_coordinates_may_lie_beside_the_field(tmp_path):
    np.savez(tmp_path / "f.npz", phase=EVEN.values[::-1], lat=EVEN.lat[::-1], lon=EVEN.lon)
    assert is_right(load_field(tmp_path / "f.npz"), 2e-5)


def test_a_bare_array_is_read_by_its_shape():
    sphere, line = nok.Sphere(12), (np.arange(64) + 0.5) / 32 - 1
    own = on_sphere(*sphere.points())
    np.testing.assert_array_equal(load_field(own.T, geometry="sphere").u, own)
    assert is_right(load_field(EVEN.values, grid=sphere), 2e-5)
    x, y = np.ix_(line, line)
    image = load_field(np.where(np.hypot(x, y) < 1, in_disc(x, y), np.nan), geometry="disc")
    # Beyond its last pixel, the rim is as far off as the slope times a pixel.
    assert is_right(image, 0.3 / 32) and "inscribed" in image.notes[-1]


@pytest.mark.parametrize(
    ("source", "grid", "words"),
    [
        (EVEN, nok.Grid.box(16), "set geometry to sphere"),
        (EVEN, nok.Disc(8), "set geometry to sphere"),
        (EVEN.isel(lat=slice(10, 30)), nok.Sphere(8), "do not span the sphere"),
        (EVEN.isel(lon=slice(40)), nok.Sphere(8), "all the way round"),
        (polar(np.linspace(0.5, 1, 20), TURN), nok.Disc(8), "do not span the disc"),
        (np.ones((20, 20)), nok.Sphere(8), "coordinates lat and lon"),
        (EVEN.rename(lat="y", lon="x"), nok.Sphere(8), "field of a box"),
        (EVEN.where(EVEN.lat < 80), nok.Sphere(8), "missing"),
    ],
)
def test_a_field_of_another_domain_is_refused(source, grid, words):
    with pytest.raises(InputError, match=words):
        load_field(source, grid=grid)


@pytest.mark.parametrize("space", [nok.Sphere(16, 1.5), nok.Disc(12, 1.5)], ids=str)
def test_a_state_comes_back_whole_and_a_change_of_radius_is_told(space):
    model = nok.TernaryModel(gamma_11=1, gamma_22=1, epsilon=0.9)
    state = nok.flow(model, space, initial="bump", t_end=0.002)
    for source in (state, state.to_xarray(), state.to_xarray().u):
        field = load_field(source)
        assert field.space == space and not field.notes
        np.testing.assert_array_equal(field.u, state.u)
    assert nok.State.from_xarray(state.to_xarray(), model).grid == space
    with pytest.warns(NokWarning, match="stretched its radius of 1.5 to 1 "):
        nok.flow(model, type(space)(16), initial=state, t_end=0.001)
    with pytest.raises(InputError, match="needs a periodic box"):
        nok.structure_factor(state)

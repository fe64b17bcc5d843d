import numpy as np
import pytest
import xarray as xr

from nok.errors import InputError, NokWarning
from nok.fields import as_field
from nok.geometry.grid import Grid

pytestmark = pytest.mark.filterwarnings("error")


def bubbles(x, y=None, width=0.04):
    points = np.stack(np.meshgrid(x, x if y is None else y, indexing="ij"), axis=-1)
    centres = np.array([(-0.5, 0.1), (0.3, 0.6), (0.4, -0.5)])[:, None, None]
    r = np.linalg.norm((points - centres + 1) % 2 - 1, axis=-1)
    return (0.5 - 0.5 * np.tanh((r - 0.18) / width)).sum(axis=0)


def period(n):
    return np.linspace(-1, 1, n, endpoint=False)


def changed(u, value):
    u = u.copy()
    u[3, 3] = value
    return u


X, B = period(64), bubbles(period(64))
NOISE = np.random.default_rng(0).normal(size=B.shape)
EVEN = np.random.default_rng(0).random(B.shape)
UNIT = {
    "bubbles": B,
    "faded": 0.05 + 0.25 * B,
    "overshoot": 1.3 * B - 0.15,
    "noisy": B + 0.3 * NOISE,
    "noisy start": 0.3 + 0.2 * NOISE,
    "random start": EVEN,
    "holes": 1 - B,
    "uniform": np.full(B.shape, 0.3),
    "mask": (B > 0.5).astype(float),
}


@pytest.mark.parametrize("name", UNIT)
def test_the_scale_is_told_from_the_values(name):
    u = UNIT[name]
    field = as_field(u)
    np.testing.assert_array_equal(field.u, u)
    assert "field_scale" not in str(field.notes)
    if name != "noisy start":
        field = as_field(2 * u - 1)
        np.testing.assert_allclose(field.u, u, atol=1e-15)
        assert "from [-1, 1]" in field.notes[0]


@pytest.mark.parametrize("image", [255 * B, (255 * B).astype("u1"), (100 * B).astype("u1")])
def test_an_image_is_divided_by_255(image):
    np.testing.assert_array_equal(as_field(image).u, image / 255)


@pytest.mark.parametrize("value", [2, -1, 255, -9999])
def test_one_pixel_does_not_change_the_scale(value):
    field = as_field(changed(B, value))
    np.testing.assert_array_equal(field.u, changed(B, value))
    assert field.notes == ("kept 1 of the values far outside [0, 1], which weigh on the energy",)
    assert as_field(changed(2 * B - 1, value)).u[0, 0] == pytest.approx(0, abs=1e-9)


def test_a_faint_wave_about_zero_is_left_alone_with_a_word():
    wave = 0.2 * np.sin(np.pi * X)
    field = as_field(wave)
    np.testing.assert_array_equal(field.u, wave)
    assert "field_scale" in field.notes[0]
    assert as_field(wave, field_scale="unit").notes == ()
    np.testing.assert_array_equal(as_field(wave, field_scale="symmetric").u, (wave + 1) / 2)


@pytest.mark.parametrize("u", [100 * B, 65535 * B, 10 * B - 5, 0.4 * np.sin(np.pi * X)])
def test_a_range_that_fits_no_scale_is_refused(u):
    with pytest.raises(InputError, match="set field_scale"):
        as_field(u)
    np.testing.assert_array_equal(as_field(u, field_scale="unit").u, u)


@pytest.mark.parametrize(
    "u",
    [
        np.ma.masked_values(changed(B, 1e37), 1e37),
        np.ma.masked_array(B, changed(B, -1) < 0),
        changed(B, 9.96921e36),
        changed(B, np.nan),
        xr.DataArray(changed(B, np.inf)),
    ],
)
def test_a_missing_value_is_refused(u):
    with pytest.raises(InputError, match=r"1 of the values .* index \(3, 3\)"):
        as_field(u)


def waves(x):
    return 0.5 + np.add.outer(np.cos(np.pi * x), np.cos(2 * np.pi * x)) / 4


CLOSED = {
    "65": bubbles(np.linspace(-1, 1, 65)),
    "64": bubbles(np.linspace(-1, 1, 64)),
    "single precision": bubbles(np.linspace(-1, 1, 101)).astype("f4"),
    "printed": bubbles(np.linspace(-1, 1, 65)).round(4),
    "mask": bubbles(np.linspace(-1, 1, 129)) > 0.5,
    "symmetric": waves(np.linspace(-1, 1, 50)),
    "oblong": bubbles(np.linspace(-1, 1, 65), np.linspace(-1, 1, 40)),
    "line": np.sin(np.linspace(0, np.pi, 30) + 1) ** 2,
    "3D": np.pad(np.random.default_rng(0).random((6, 6, 6)), (0, 1), "wrap"),
}
OPEN = {
    "65": bubbles(period(65)),
    "zero edges": B.round(4),
    "mask": B > 0.5,
    "stripes": np.outer(np.ones(64), np.cos(np.pi * X) ** 2),
    "odd stripes": np.outer(np.ones(65), np.cos(np.pi * period(65)) ** 2),
    "cell centres": waves(X + 1 / 64),
    "odd cell centres": waves(period(65) + 1 / 65),
    "blocks": np.roll(np.kron(EVEN[:16, :16], np.ones((4, 4))), 2, (0, 1)),
    "specks": np.where(EVEN < 0.02, 1, B),
}


@pytest.mark.parametrize("name", CLOSED)
def test_a_repeated_endpoint_is_dropped(name):
    u = CLOSED[name]
    field = as_field(u)
    np.testing.assert_array_equal(field.u, u[(slice(-1),) * u.ndim])
    assert "repeated endpoint" in field.notes[0]
    assert as_field(u, endpoint="keep").u.shape == u.shape


@pytest.mark.parametrize("name", OPEN)
def test_equal_edges_alone_cost_no_row(name):
    u = OPEN[name]
    assert (as_field(u).u.shape, as_field(u).notes) == (u.shape, ())
    assert as_field(u, endpoint="drop").u.shape == u[1:, 1:].shape


def test_one_axis_alone_may_repeat():
    np.testing.assert_array_equal(as_field(np.pad(B, [(0, 1), (0, 0)], "wrap")).u, B)


@pytest.mark.parametrize(("x", "n"), [(np.linspace(-1, 1, 64), 63), (period(65), 65)])
def test_coordinates_settle_flat_edges(x, n):
    field = as_field(xr.DataArray(bubbles(x) > 0.5, {"x": x, "y": x}, ("x", "y")))
    assert field.grid() == Grid.box(n)


SERIES = xr.DataArray(
    [B * share for share in (0.6, 0.8, 1)], {"time": [0, 2, 4], "x": X, "y": X}, ("time", "x", "y")
)


@pytest.mark.parametrize("order", ["time x y", "time y x", "x time y", "y x time"])
def test_the_latest_frame_is_taken_wherever_time_lies(order):
    series = SERIES.transpose(*order.split())
    for each in (series, series.isel(time=[2, 1, 0]), series.rename(time="t", x="X")):
        field = as_field(each)
        np.testing.assert_array_equal(field.u, B)
        assert "last of 3 frames" in field.notes[0]
    np.testing.assert_array_equal(as_field(series, frame=1).u, 0.8 * B)
    with pytest.raises(InputError, match="frame: 3 is out of range"):
        as_field(series, frame=3)


@pytest.mark.parametrize(
    "series", [SERIES.values, np.moveaxis(SERIES.values, 0, -1), SERIES.rename(time="gamma")]
)
def test_an_unnamed_extra_axis_needs_an_option(series):
    for dim in (None, 2):
        with pytest.raises(InputError, match="set frame"):
            as_field(series, dim=dim)
    np.testing.assert_array_equal(as_field(series, frame=-1).u, B)
    assert as_field(series, dim=3).u.ndim == 3


def test_a_frame_of_a_single_field_is_refused():
    with pytest.raises(InputError, match="no axis of frames"):
        as_field(B, frame=2)


def test_the_box_comes_from_the_coordinates_unless_it_is_set():
    field = as_field(xr.DataArray(B, {"x": 2 * X + 2, "y": 3 * X}, ("x", "y")))
    assert field.grid().lengths.tolist() == [4, 6]
    assert field.grid(half_width=1).lengths.tolist() == [2, 3]
    assert field.grid(aspect=1).lengths.tolist() == [4, 4]
    field.report(field.grid())
    with pytest.warns(NokWarning, match="stretched its box of 4 x 6 to 2 x 2"):
        field.report(Grid.box(64))


def test_numbered_points_give_a_shape_but_no_length():
    labelled = xr.DataArray(B[:, :32], {"x": range(64), "y": range(32)}, ("x", "y"))
    assert as_field(labelled).grid().lengths.tolist() == [2, 1]


def test_all_that_was_inferred_is_said_in_one_line():
    series = (2 * SERIES - 1).pad(x=(0, 1), y=(0, 1), mode="wrap").drop_vars(["x", "y"])
    field = as_field(series.transpose("y", "time", "x"))
    np.testing.assert_allclose(field.u, B, atol=1e-15)
    with pytest.warns(NokWarning, match="frames.*reordered.*endpoint.*rescaled") as said:
        field.report(field.grid())
    assert len(said) == 1 and "\n" not in str(said[0].message)

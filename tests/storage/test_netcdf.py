import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

from nok.config.methods import METHODS
from nok.config.settings import Point
from nok.errors import NokError
from nok.storage.netcdf import Labelled, open_point, read_header, write_dataset, write_labelled

RELEASED = Path(__file__).parents[1] / "data" / "released"
FILES = [RELEASED / f"{method}.nc" for method in METHODS]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_released_point_opens_whole_and_keeps_its_name(path):
    expected, header = xr.load_dataset(path), read_header(path)
    with open_point(path) as point:
        xr.testing.assert_identical(point.load(), expected)
    assert list(header.attributes) == list(expected.attrs)
    for name, value in expected.attrs.items():
        np.testing.assert_equal(header.attributes[name], None if value == "null" else value)
    columns = {n.removeprefix("candidate_"): n for n in expected if n.startswith("candidate_")}
    assert len(header.candidates) == expected.sizes.get("candidate", 0)
    for key, name in columns.items():
        np.testing.assert_equal([row[key] for row in header.candidates], expected[name].values)
    assert Point.from_stored(header.attributes).key == header.attributes["key"]


def test_the_plain_writer_writes_what_xarray_would(tmp_path):
    dataset = xr.load_dataset(RELEASED / "search.nc").drop_encoding()
    dataset = dataset.assign_coords(cell_x=("component", [2.0, 0.5]), r=("x", dataset.x.values**2))
    dataset["stable"] = dataset.candidate_converged > 0
    dataset.attrs |= {"warnings": "ε is small", "snapshots": (0.5, 1.0), "t_end": None}
    write_dataset(dataset, tmp_path / "xarray.nc", {})
    write_labelled(Labelled.of(dataset), tmp_path / "plain.nc")
    for decode in (True, False):
        files = (
            xr.load_dataset(tmp_path / f"{n}.nc", decode_cf=decode) for n in ("xarray", "plain")
        )
        xr.testing.assert_identical(*files)
    stored = read_header(tmp_path / "plain.nc", skip=["gamma"]).attributes
    assert (stored["warnings"], stored["snapshots"], stored["t_end"]) == (
        "ε is small",
        [0.5, 1],
        None,
    )
    assert "gamma" not in stored


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_another_programs_file_is_named_so(tmp_path, form):
    netCDF4.Dataset(tmp_path / "other.nc", "w", format=form).close()
    with pytest.raises(NokError, match="not written by nok"):
        read_header(tmp_path / "other.nc")


def test_reading_a_header_leaves_no_file_open(tmp_path):
    import h5py

    path = shutil.copy(FILES[0], tmp_path)
    before = h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE)
    read_header(path)
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) == before

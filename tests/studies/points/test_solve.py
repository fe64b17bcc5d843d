import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import nok
from nok.config.flags import flags_of
from nok.config.layout import checkpoint_file
from nok.config.settings import SETTINGS, Point
from nok.errors import NokError, NokWarning
from nok.storage.netcdf import open_point, read_header
from nok.studies.points.files import keep_spare, sole_solver
from nok.studies.points.solve import ensure_point, solve_point

FIXTURE = Path(__file__).parents[2] / "data" / "point_format_1.nc"
FLOW = Point(method="flow", grid=64, epsilon=0.2, gamma=50.0, t_end=0.01, snapshots=(0.005,))


def test_a_file_holds_what_the_library_gives_and_describes_itself(tmp_path):
    model = nok.Model(kernel=nok.PowerKernel(alpha=0, delta=0.5), gamma=50, epsilon=0.2)
    state = nok.flow(model, nok.Grid.box(64), t_end=0.01)
    with xr.open_dataset(ensure_point(FLOW, tmp_path)) as stored:
        np.testing.assert_array_equal(stored.u.transpose("x", "y"), state.u)
        assert stored.u.dtype == np.float64 and stored.snapshots.shape == (1, 64, 64)
        assert SETTINGS.keys() <= stored.attrs.keys()
        assert (stored.attrs["energy"], stored.attrs["format_version"]) == (state.energy, 1)
        assert all({"long_name", "units"} <= v.attrs.keys() for v in stored.variables.values())


def test_a_finished_point_is_loaded_and_a_deleted_one_comes_back_from_its_spare(tmp_path):
    path = ensure_point(FLOW, tmp_path)
    identity = path.stat().st_ino
    keep_spare(FLOW, tmp_path)
    assert ensure_point(FLOW.replace(threads=2), tmp_path).stat().st_ino == identity
    path.unlink()
    assert ensure_point(FLOW, tmp_path).stat().st_ino == identity


def test_warnings_are_shown_and_stored(tmp_path):
    with pytest.warns(NokWarning) as shown:
        path = ensure_point(FLOW.replace(grid=16, epsilon=0.01, tau=1e-4), tmp_path)
    assert str(shown[0].message) in read_header(path).attributes["warnings"]


def test_format_1_stays_readable():
    header = read_header(FIXTURE)
    assert header.attributes["converged"] is True and header.attributes["t_end"] is None
    assert header.candidates[0]["n_bubbles"] == header.attributes["n_bubbles"] > 0
    with open_point(FIXTURE) as point:
        assert nok.analyse(point.u.values).n_bubbles == header.attributes["n_bubbles"]


def test_newer_and_damaged_files_are_refused(tmp_path):
    path = Path(shutil.copy(FIXTURE, tmp_path))
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 2
    with pytest.raises(NokError, match="upgrade nok"):
        read_header(path)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(NokError, match="delete it"):
        read_header(path)


def test_a_job_that_waited_for_another_solves_nothing(tmp_path):
    flags = shlex.split(flags_of(FLOW))
    command = [sys.executable, "-m", "nok", "solve", "--job", f"--results={tmp_path}", *flags]
    checkpoint = tmp_path / checkpoint_file(FLOW.name)
    with sole_solver(checkpoint):
        job = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert job.stdout.readline().startswith("Waiting for another job")
        solve_point(FLOW, tmp_path / FLOW.file, checkpoint)
        identity = (tmp_path / FLOW.file).stat().st_ino
    assert job.communicate()[1] == "" and job.returncode == 0
    assert (tmp_path / FLOW.file).stat().st_ino == identity

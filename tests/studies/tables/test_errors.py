import pytest
import xarray as xr

from nok.config.settings import Point
from nok.studies.points.solve import ensure_point
from nok.studies.tables import errors
from nok.studies.tables.points import read_headers


def test_a_file_without_errors_gets_them_once_and_is_left_as_it_is(tmp_path, monkeypatch):
    point = Point(dim=1, grid=96, epsilon=0.1, omega=0.2, delta=0.3)
    path = ensure_point(point, tmp_path)
    old = xr.load_dataset(path).drop_vars("candidate_energy_error")
    error, _ = (old.attrs.pop(name) for name in ("energy_error", "grid_per_digit"))
    old.to_netcdf(path)
    content = path.read_bytes()
    for _ in range(2):
        (header,) = read_headers([point], tmp_path).values()
        assert header.attributes["energy_error"] == pytest.approx(error, rel=1e-6)
        assert all(0.999 * error <= each["energy_error"] < 1e-2 for each in header.candidates)
        monkeypatch.setattr(errors, "estimate_stored", None)
    assert path.read_bytes() == content

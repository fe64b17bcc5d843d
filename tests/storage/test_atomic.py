import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr

from nok.errors import NokError
from nok.storage.atomic import atomic_write

WRITER = """
import sys
from nok.storage.atomic import atomic_write
with atomic_write(sys.argv[1]) as temporary:
    temporary.write_text("other")
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def half_way_writer(path):
    command = [sys.executable, "-c", WRITER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        yield writer


@contextmanager
def file_size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def write_text(path, text):
    with atomic_write(path) as temporary:
        temporary.write_text(text)


def write_netcdf(path, values):
    with atomic_write(path) as temporary:
        xr.Dataset({"u": ("x", values)}).to_netcdf(temporary, engine="netcdf4")


def test_the_file_appears_only_when_complete(tmp_path):
    path = tmp_path / "new folder" / "a.csv"
    with atomic_write(path) as temporary:
        temporary.write_text("new")
        assert not list(tmp_path.rglob("*.csv"))
    assert path.read_text() == "new"
    assert os.listdir(path.parent) == ["a.csv"]


def test_a_failure_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("old")
    with pytest.raises(RuntimeError, match="unrelated"), atomic_write(path) as temporary:
        temporary.write_text("ne")
        raise RuntimeError("unrelated")
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["a.csv"]


def test_a_reader_keeps_the_file_it_opened(tmp_path):
    path = tmp_path / "a.nc"
    write_netcdf(path, np.zeros(10))
    with xr.open_dataset(path) as held:
        write_netcdf(path, np.ones(10))
        assert held.u.sum() == 0
    assert xr.load_dataset(path).u.sum() == 10


def test_running_out_of_space_is_named_although_hdf5_hides_it(tmp_path):
    path = tmp_path / "a.nc"
    write_netcdf(path, np.ones(10))
    with pytest.raises(NokError, match="quota is full"), file_size_limit(1 << 22):
        write_netcdf(path, np.ones(1 << 20))
    assert xr.load_dataset(path).u.sum() == 10
    assert os.listdir(tmp_path) == ["a.nc"]


def test_an_impossible_path_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(NokError, match=r"a\.csv: cannot be written"):
        write_text(tmp_path / "file" / "a.csv", "new")


def test_the_next_write_removes_what_a_killed_writer_left(tmp_path):
    path = tmp_path / "a.csv"
    with half_way_writer(path) as writer:
        writer.send_signal(signal.SIGKILL)
    assert len(os.listdir(tmp_path)) == 1 and not path.exists()
    write_text(path, "new")
    assert os.listdir(tmp_path) == ["a.csv"]


def test_a_live_writer_is_left_alone(tmp_path):
    path = tmp_path / "a.csv"
    with half_way_writer(path) as writer:
        write_text(path, "new")
    assert writer.returncode == 0
    assert path.read_text() == "other"

import math
import os
import subprocess
import sys

import numpy as np
import pytest

from nok.config import settings
from nok.config.settings import SETTINGS, Point
from nok.errors import InputError
from nok.solvers.starts import named as initial

OTHER_VALUES = {
    "dim": 1,
    "half_width": 2,
    "grid": 256,
    "epsilon": 0.05,
    "omega": 0.2,
    "penalty": 10,
    "kernel": "gaussian",
    "alpha": 1,
    "delta": 0.25,
    "gamma": 2001,
    "interface": "nonlocal",
    "indicator": "linear",
    "method": "relax",
    "initial": "disc",
    "seed": 1,
    "tolerance": 1e-6,
    "max_steps": 10,
    "tau": 1e-4,
    "stabilizer_a": 1,
    "stabilizer_b": 1,
    "startup": "repeat",
    "t_end": 1,
    "snapshots": [0.5],
    "record_every": 2,
}


@pytest.mark.parametrize(
    "typed", ["1e3", "1000", "1000.0", 1000, 1000.0, " 1E+3 ", "1_000", "01000"]
)
def test_spellings_of_a_number_are_one_file(typed):
    assert Point.parse({"gamma": typed}).file == Point(gamma=1000.0).file


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("pi", math.pi),
        ("2*PI", 2 * math.pi),
        ("pi/2", math.pi / 2),
        ("1/8", 0.125),
        (0.1 + 0.2, 0.3),
    ],
)
def test_numbers(typed, value):
    assert Point.parse({"half_width": typed}).half_width == value


def test_steps_are_those_of_the_points_own_grid_and_box():
    assert Point.parse({"epsilon": "10h"}).file == Point().file
    assert Point.parse({"epsilon": "10 H", "grid": 100, "half_width": 2}).epsilon == 0.4


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"gama": 1}, 'gama: unknown setting; did you mean "gamma"'),
        ({"gamma": "nan"}, "gamma: .* not a finite number"),
        ({"gamma": "1e999"}, "gamma: .* not a finite number"),
        ({"gamma": "1/0"}, "gamma: .* not a finite number"),
        ({"gamma": "10³"}, "gamma: .* like 1e3"),
        ({"gamma": True}, "gamma: .* not a finite number"),
        ({"gamma": -1}, "gamma: -1 is too small"),
        ({"gamma": "10h"}, "gamma: .* not a finite number"),
        ({"delta": "0,5"}, "delta: .* ambiguous"),
        ({"omega": 0.7}, "omega: 0.7 is too large.*1 - omega"),
        ({"omega": 0}, "omega: 0 is too small"),
        ({"alpha": 4}, "alpha: 4 is too large; the power kernel needs alpha < 4 in 2D"),
        ({"grid": 64.5}, "grid: 64.5 is not a whole number"),
        ({"grid": 1024, "dim": 3}, "grid: 1024 is too large; the limit is 512 in 3D"),
        ({"kernel": "gausian"}, 'kernel: .* did you mean "gaussian"'),
        ({"initial": "square"}, "initial: .* needs a count"),
        ({"initial": "square", "count": 4, "dim": 3}, "initial: .* 2D start"),
        ({"initial": "absent.npy"}, "initial: there is no file"),
        ({"method": "flow", "t_end": 1, "snapshots": [2]}, "snapshots: 2 is after t_end"),
        ({"method": "flow", "grid": 8192, "snapshots": list(range(40))}, "snapshots: .* 20 GiB"),
    ],
)
def test_refusals_name_the_key_and_the_cause(typed, message):
    with pytest.raises(InputError, match=message):
        Point.parse(typed)


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_every_setting_of_a_flow_changes_its_hash(name):
    flow = Point(method="flow")
    assert flow.replace(**{name: OTHER_VALUES[name]}).key != flow.key


def test_count_changes_the_hash_of_a_lattice_start():
    assert Point(initial="square", count=4).key != Point(initial="square", count=9).key


@pytest.mark.parametrize(
    ("base", "change"),
    [
        ({}, {"threads": 4}),
        ({}, {"tau": 1, "t_end": 5, "startup": "repeat"}),
        ({}, {"count": 9}),
        ({"kernel": "gaussian"}, {"alpha": 1}),
        ({"delta": 0}, {"kernel": "gaussian", "alpha": 1, "interface": "nonlocal"}),
        ({"method": "flow", "initial": "disc"}, {"seed": 3}),
        ({"method": "flow", "t_end": 1}, {"tolerance": 1}),
    ],
)
def test_settings_without_effect_share_the_file(base, change):
    assert Point.parse(base | change).file == Point.parse(base).file


def test_numerics_version_changes_the_hash(monkeypatch):
    before = Point().key
    monkeypatch.setattr(settings, "NUMERICS_VERSION", -1)
    assert Point().key != before


def test_a_field_counts_by_its_content_not_its_name(tmp_path):
    def key(name, value):
        np.save(tmp_path / name, np.full((8, 8), value))
        os.utime(tmp_path / name, ns=(0, value))
        return Point.parse({"initial": str(tmp_path / name)}).key

    assert key("a.npy", 1) == key("b.npy", 1) != key("a.npy", 2)


def test_defaults_are_canonical_and_starts_are_the_librarys():
    assert all(s.type.parse(s.default) == s.default for s in SETTINGS.values())
    assert Point.parse(Point().settings()).key == Point().key
    assert set(settings.STARTS) == {*initial.STARTS, "packed"}


def test_reading_a_config_imports_no_numerics():
    code = (
        "import sys, nok.cli.solve, nok.cli.steps, nok.pipeline.reference as r; r.schema();"
        "print({'numpy', 'numba', 'xarray', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

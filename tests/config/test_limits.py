from pathlib import Path

import pytest

from nok.config.document import Entry, parse_document
from nok.config.settings import Point
from nok.errors import InputError
from nok.pipeline.project import load_project

ROOT = Path(__file__).parents[2]
RANGE = "{start: 0, stop: 149999, step: 1}"


@pytest.fixture
def load(tmp_path):
    def load(text, *arguments):
        (tmp_path / "mine.yaml").write_text(text)
        return load_project(ROOT, [tmp_path / "mine.yaml"], arguments)

    return load


def chain(first, later, count=12):
    """Studies, each of which names the one before as @."""
    rows = [f"  s0: {first}"]
    rows += [
        f"  s{i}: " + later.replace("@", f"*a{i - 1}").replace("&", f"&a{i}")
        for i in range(1, count)
    ]
    return "\n".join(["studies:", *rows])


NINE = ", ".join(9 * "@")
PAST_THE_LIMITS = {
    "aliases": (chain("{seed: &a0 [0, 1, 2]}", f"{{seed: & [{NINE}]}}"), "limit is 1,000,000"),
    "merges": (chain("&a0 {seed: 1}", f"& {{<<: [{NINE}]}}"), "limit is 1,000,000"),
    "brackets": ("defaults: {seed: " + 5000 * "[" + "1" + 5000 * "]" + "}", "nested too deeply"),
    "braces": ("defaults: " + 50_000 * "{a: " + "1" + 50_000 * "}", "nested too deeply"),
    "dashes": ("defaults:\n  " + 5000 * "- " + "1", "nested too deeply"),
    "deep aliases": (chain("{seed: &a0 [0]}", "{seed: & [@]}", 100), "nested too deeply"),
    "a cycle": ("defaults: &a {seed: *a}", "an alias refers to itself"),
    "bytes": ("#" * (5 << 20), "limit of 4 MB"),
    "digits": ("defaults: {seed: " + "1" * 10**6 + "x}", "limit is 4096 characters"),
    "ranges": (f"defaults: {{seed: [{', '.join(500 * [RANGE])}]}}", "limit is 200,000"),
    "points": (chain(f"&a0 {{seed: {RANGE}}}", "& {<<: @}"), "s6: .* 1,000,000 points in all"),
    "studies": (
        "studies:\n" + "".join(f"  s{i}:\n" for i in range(2001)),
        "limit is 2,000 studies",
    ),
}


@pytest.mark.parametrize("case", PAST_THE_LIMITS)
def test_a_config_past_a_limit_is_told_which(load, case):
    text, message = PAST_THE_LIMITS[case]
    with pytest.raises(InputError, match=message):
        load(text)


def test_the_command_line_has_the_same_limits(load):
    with pytest.raises(InputError, match="--config: seed: line 1: nested too deeply"):
        load("studies: {s: }", "seed=" + 5000 * "[")


def test_a_long_line_of_merges_is_not_deep():
    text = chain("&a0 {seed: 1}", "& {<<: [@, {seed: 2, gamma: 3}]}", 100)
    assert parse_document(text, Entry(None, "")).raw["studies"]["s99"] == {
        "seed": "1",
        "gamma": "3",
    }


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"grid": 8192, "aspect": 2}, "grid: 8192 is too large for this box"),
        ({"dim": 3, "grid": 64, "aspect": 1e200, "aspect_z": 1e200}, "grid: 64 is too large"),
        ({"grid": 64, "aspect": 0.05}, "aspect: 0.05 leaves 3.2 points along y"),
        ({"dim": 1, "aspect": 2}, "aspect: a 1D box has no y side"),
        ({"aspect_z": 2}, "aspect_z: a 2D box has no z side"),
        ({"method": "flow", "grid": 4096, "aspect": 4, "snapshots": list(range(40))}, "20 GiB"),
        ({"method": "flow", "t_end": 0.0015}, "t_end: 0.0015 is not a whole number .* try 0.002"),
        ({"method": "flow", "t_end": 1e10, "tau": 1e-300}, "tau: 1e-300 is too small"),
        ({"method": "stationary", "initial": "packed", "count": 3}, 'initial: "packed" depends'),
        ({"delta": 1e9}, "delta: 1000000000 is too large"),
        ({"half_width": 1e300}, "half_width: 1e\\+300 is out of range"),
        ({"epsilon": 1e-20}, "epsilon: 1e-20 is too small for this box"),
        ({"kernel": "fractional", "s": 200}, "s: 200 is too large"),
        ({"initial": "packed", "count": 10_000, "grid": 8}, "count: 10000 bubbles do not fit"),
    ],
)
def test_what_a_job_could_not_solve_is_refused(typed, message):
    with pytest.raises(InputError, match=message):
        Point.parse(typed)


def test_a_narrow_box_may_be_long():
    assert Point.parse({"grid": 16384, "aspect": "1/64"}).size == 16384 * 256


def test_the_adaptive_scheme_may_end_at_any_time():
    point = Point.parse({"method": "flow", "scheme": "adaptive", "t_end": 0.0015})
    assert point.key == point.replace(tau=1).key != point.replace(accuracy=1e-4).key


def test_an_aspect_may_stand_in_a_sweep_over_dimensions(load):
    line, plane = load("studies: {s: {dim: [1, 2], aspect: 2}}").studies["s"].points
    assert line.file == Point(dim=1).file and plane.sides == (2, 4)
    with pytest.raises(InputError, match="studies.s.aspect_z: a 1D box has no z side"):
        load("studies: {s: {dim: [1, 2], aspect_z: 2}}")

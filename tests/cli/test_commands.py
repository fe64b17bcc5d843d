import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

from nok.cli import run
from nok.cli.parser import build_parser
from nok.config.flags import flags_of, point_from_flags
from nok.config.settings import Point

SMALL = ["--grid=64", "--epsilon=0.2", "--gamma=50", "--method=relax", "--initial=disc"]


@pytest.fixture(autouse=True)
def _apart(tmp_path, monkeypatch):
    """A folder of its own, and thread limits that do not outlive the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("nok.cli.solve.limit_threads", lambda threads: None)


def printed(capsys, *arguments):
    capsys.readouterr()
    assert run([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_flags_give_back_the_point(tmp_path):
    field = tmp_path / "it's $HOME.npy"
    np.save(field, np.zeros((8, 8)))
    typed = {"method": "flow", "half_width": "pi", "epsilon": "10h", "snapshots": [1e-7, 2]}
    point = Point.parse(typed | {"initial": str(field)})
    options = build_parser().parse_args(["solve", *shlex.split(flags_of(point))])
    assert point_from_flags(options) == point


def test_solve_inspect_and_analyse_agree(capsys, tmp_path):
    assert run(["solve", *SMALL, "-o", "p.nc"]) == 0
    stored = printed(capsys, "inspect", "p.nc", "--plot", "p.png")
    assert stored["settings"]["gamma"] == 50 and "tau" not in stored["settings"]
    assert (tmp_path / "p.pdf").exists()
    again = printed(capsys, "analyse", "p.nc")["results"]
    assert again["energy"] == pytest.approx(stored["results"]["energy"], rel=1e-12)
    assert again["residual"] <= 1e-5 and again["n_bubbles"] == stored["results"]["n_bubbles"]


def test_analyse_finds_the_bubbles_of_a_users_field(capsys):
    x, y = np.meshgrid(np.arange(48) / 24 - 1, np.arange(32) / 16 - 1, indexing="ij")
    np.save("u.npy", (np.cos(2 * np.pi * x) + np.cos(2 * np.pi * y) + 2) ** 3 / 64)
    for resampling in ([], ["--grid", "64"]):
        found = printed(capsys, "analyse", "u.npy", *resampling)
        assert (found["results"]["n_bubbles"], found["results"]["lattice"]) == (4, "square")


def test_an_unconverged_point_is_stored_and_said_to_be_so(capsys, tmp_path):
    assert run(["solve", *SMALL, "--max-steps=1"]) == 3
    assert "NOT CONVERGED" in capsys.readouterr().out
    assert len(list(tmp_path.glob("results/points/*/*.nc"))) == 1
    assert run(["solve", *SMALL, "--max-steps=1", "--job"]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "--half-width=0"], "--half-width: 0 is too small"),
        (["solve", "--snapshots=0,5"], '--snapshots: "0,5" is ambiguous'),
        (["solve", "-o", "."], "--output: "),
        (["inspect", "absent.nc"], "absent.nc: there is no such file"),
        (["check", "absent.yaml"], "absent.yaml: cannot be read"),
        (["partial", "absent"], 'results: no study "absent"'),
    ],
)
def test_errors_are_one_line(capsys, arguments, message):
    assert run(arguments) == 1
    assert capsys.readouterr().err.startswith(f"error: {message}")


def test_init_writes_a_project_and_overwrites_nothing(capsys, tmp_path):
    assert run(["init", "new"]) == 0
    for name in ("Snakefile", "workflow/rules/points.smk", "profiles/default/config.yaml"):
        assert (tmp_path / "new" / name).exists()
    (tmp_path / "new/config.yaml").write_text("mine")
    assert run(["init", "new"]) == 1
    assert (tmp_path / "new/config.yaml").read_text() == "mine"


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads in /proc")
def test_a_solver_job_keeps_to_one_thread_and_imports_no_plotting_or_tables():
    code = (
        f"import os, sys, nok.cli; nok.cli.run(['solve', '--threads=1', *{SMALL}]);"
        "print(len(os.listdir('/proc/self/task')), bool({'matplotlib', 'pandas'} & {*sys.modules}))"
    )
    environment = os.environ | {"OMP_NUM_THREADS": "8", "OPENBLAS_NUM_THREADS": "8"}
    output = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    assert output.splitlines()[-1] == "1 False"

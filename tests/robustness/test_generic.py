"""The generic profile, as shipped, on a stand-in scheduler."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

QUICK_POLLING = ["--seconds-between-status-checks=1", "--latency-wait=5"]


def add_command(folder, name, body):
    (folder / name).write_text(f"#!/bin/sh\n{body}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def spool(project):
    spool = project.folder / "spool"
    spool.mkdir()
    stand_in = shlex.join([sys.executable, str(Path(__file__).with_name("fake_pbs.py"))])
    for name in ("qsub", "qstat"):
        add_command(spool, name, f'exec {stand_in} {name} "$@"')
    project.env |= {"FAKE_PBS": str(spool), "PATH": f"{spool}:{os.environ['PATH']}"}
    return spool


def test_a_failed_point_costs_its_group_nothing(project, calm, spool, profiles):
    # Enough failures that one comes before the last good point starts.
    project.add_failing_point()
    for gamma in (501, 502, 503):
        project.add_point(f"relax,{gamma},,holes.npy")
    grouped = ["--groups", "solve=points", "--group-components", "points=7", "--retries=0"]
    project.run("--profile", profiles / "generic", *grouped, *QUICK_POLLING, succeeds=False)

    (request,) = spool.glob("*.request")
    assert re.search(r"select=1:ncpus=2:mem=\d{4}mb -l walltime=\d+$", request.read_text())
    missing = project.table("scan/partial/missing.csv").initial
    assert missing.str.endswith("holes.npy").tolist() == [True] * 4
    finished = project.table("scan/partial/points.csv")
    pd.testing.assert_frame_equal(finished, calm.table("scan/points.csv"))

    (project.folder / "points.csv").write_text((calm.folder / "points.csv").read_text())
    project.run("--profile", profiles / "generic", *QUICK_POLLING)
    assert project.table("scan/points.csv").equals(finished)
    assert len(list(spool.glob("*.request"))) == 1


@pytest.mark.parametrize(
    ("qstat", "status"),
    [
        ("echo 'job_state = Q'", "running"),
        ("printf 'job_state = F\\nExit_status = 0\\n'", "success"),
        ("printf 'job_state = F\\nExit_status = -29\\n'", "failed"),
        ("echo 'job_state = F'", "failed"),
        ("echo 'qstat: Unknown Job Id 7.server' >&2; exit 153", "failed"),
        ("echo 'qstat: cannot connect to server' >&2; exit 1", "running"),
    ],
)
def test_status(tmp_path, profiles, qstat, status):
    add_command(tmp_path, "qstat", qstat)
    command = [profiles / "generic/status.sh", "7.server"]
    assert subprocess.check_output(command, env={"PATH": tmp_path}, text=True) == f"{status}\n"

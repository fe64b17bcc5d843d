import subprocess
import sys

from nok.storage.locks import locked

HOLDER = """
import pathlib, sys
from nok.storage.locks import locked
with locked(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""
COUNTER = """
import pathlib, sys
from nok.storage.locks import locked
count = pathlib.Path(sys.argv[1])
for _ in range(300):
    with locked(count.with_suffix(".lock")):
        count.write_text(str(int(count.read_text()) + 1))
"""


def test_holders_take_turns_and_leave_no_file(tmp_path):
    count = tmp_path / "count"
    count.write_text("0")
    processes = [subprocess.Popen([sys.executable, "-c", COUNTER, count]) for _ in range(3)]
    assert [process.wait() for process in processes] == [0] * 3
    assert count.read_text() == "900" and list(tmp_path.iterdir()) == [count]


def test_a_killed_holder_frees_the_lock(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with locked(tmp_path / "lock", on_wait=holder.kill):
            assert holder.wait(60) == -9

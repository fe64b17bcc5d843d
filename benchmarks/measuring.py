"""Pinning, timing and printing."""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).parents[1]
CORES = sorted(os.sched_getaffinity(0))

# This nok, and another one to compare with if NOK_BENCH_OTHER names its environment's Python.
INTERPRETERS = {"this": sys.executable}
if other := os.environ.get("NOK_BENCH_OTHER"):
    INTERPRETERS["other"] = other
Result = TypeVar("Result")

# A child's peak memory starts at its parent's size, so a small process stands between them.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@contextlib.contextmanager
def pinned(count: int) -> Iterator[None]:
    """Keep this process, and those it starts, on the last `count` cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def side_by_side(
    works: Mapping[str, Callable[[], object]], calls: int, rounds: int = 15
) -> dict[str, float]:
    """Median seconds per call. The works take turns, so that a slow spell hits them all."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            work()
            start = time.perf_counter()
            for _ in range(calls):
                work()
            seconds[name].append((time.perf_counter() - start) / calls)
    return {name: statistics.median(each) for name, each in seconds.items()}


def process(command: Sequence[object], folder: Path = ROOT) -> tuple[float, float]:
    """Seconds and peak megabytes of a command, which must succeed."""
    arguments = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments[4:])} failed:\n{done.stderr[-2000:]}")
    seconds, kilobytes = map(float, done.stdout.split())
    return seconds, kilobytes / 1024


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)

"""What a solver job asks a scheduler for, from its grid and method."""

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

from nok.config.settings import Point

REFERENCE_SIZE = 512**2
# A cluster job holds the solver's interpreter and two Snakemake processes.
BASE_MB = 600
BASE_MINUTES = 5
# Costs vary between nodes and with the number of bubbles, and a job that ends early is free.
SAFETY_FACTOR = 4
# Most queues refuse more than a day. A longer solve goes on from its checkpoint when retried.
MAX_MINUTES = 24 * 60

FLOW_FIELDS = 20
ADAPTIVE_FIELDS = 40
MINIMISER_FIELDS = 40
# Seconds on one core at the reference size.
FLOW_STEP_SECONDS = 1.5e-3
SOLVE_SECONDS = {"relax": 2.0, "search": 20.0, "stationary": 0.1}
BULK_SECONDS = {1: 2.0, 2: 10.0, 3: 40.0}
# With more species, a search has larger fields and more kinds of start.
SEARCH_POWER = 3
# A transform on a sphere or a disc costs this many FFTs of its size.
ROUND_COST = 5
# An adaptive step costs many fixed ones. Its length is a cautious mean: it starts far shorter.
ADAPTIVE_STEP_COST = 20
ADAPTIVE_TAU = 0.05
# On small grids a step costs what the interpreter takes, whatever the size.
MIN_RELATIVE_COST = 0.05
STEPS_TO_EQUILIBRIUM = 200_000
# Transforms smaller than these gain less from threads than running points side by side does.
THREADS_FROM_SIZE = {2**24: 4, 2**21: 2}


class Resources(NamedTuple):
    """Snakemake's standard resources; `runtime` is in minutes."""

    threads: int
    mem_mb: int
    runtime: int


# The bulk method chooses its own grids.
BULK_BY_DIM = {1: Resources(1, 1200, 10), 2: Resources(1, 1200, 10), 3: Resources(1, 3500, 60)}


def estimate(point: Point, attempt: int = 1) -> Resources:
    """Resources for `point`. Each retry adds half the memory and doubles the time."""
    first = BULK_BY_DIM[point.dim] if point.method == "bulk" else _on_its_grid(point)
    return Resources(
        threads=point.threads or first.threads,
        mem_mb=first.mem_mb * (attempt + 1) // 2,
        runtime=min(first.runtime * 2 ** (attempt - 1), MAX_MINUTES),
    )


def seconds(point: Point) -> float:
    """A rough time on one core."""
    if point.method == "bulk":
        return BULK_SECONDS[point.dim] * point.species**SEARCH_POWER
    power = SEARCH_POWER if point.method == "search" else 1
    cost = _relative_cost(point.size) * (1 if point.geometry == "box" else ROUND_COST)
    return _reference_seconds(point) * cost * point.species**power


def limit_in_group(minutes: Iterable[int], jobs: int, side_by_side: int) -> int:
    """The most minutes a job may ask for, if no group of `jobs` is to pass `MAX_MINUTES`.

    Snakemake lays a group out in rounds, and adds up the longest job of each.
    """
    longest = heapq.nlargest(jobs, minutes)
    rounds = longest[: math.ceil(len(longest) / side_by_side)]
    left = MAX_MINUTES
    while rounds and rounds[-1] * len(rounds) <= left:
        left -= rounds.pop()
    return max(1, left // len(rounds)) if rounds else MAX_MINUTES


def _on_its_grid(point: Point) -> Resources:
    size = point.size * point.species
    threads = next((n for least, n in THREADS_FROM_SIZE.items() if size >= least), 1)
    megabytes = BASE_MB + (_fields(point) * 8 * size + _basis_bytes(point)) / 2**20
    minutes = BASE_MINUTES + SAFETY_FACTOR * seconds(point) / 60
    return Resources(threads, math.ceil(megabytes), math.ceil(minutes))


def _basis_bytes(point: Point) -> int:
    """A disc's matrices: those of its grid, of the finer one for its error, and of coarser ones."""
    return 16 * point.grid**3 if point.geometry == "disc" else 0


def _fields(point: Point) -> int:
    if point.method != "flow":
        return MINIMISER_FIELDS
    # Snapshots are held once by the solver and once more while they are written.
    return (ADAPTIVE_FIELDS if point.scheme == "adaptive" else FLOW_FIELDS) + 2 * len(
        point.snapshots
    )


def _reference_seconds(point: Point) -> float:
    if point.method != "flow":
        return SOLVE_SECONDS[point.method]
    tau, cost = (ADAPTIVE_TAU, ADAPTIVE_STEP_COST) if point.scheme == "adaptive" else (point.tau, 1)
    steps = STEPS_TO_EQUILIBRIUM / cost if point.t_end is None else point.t_end / tau
    return FLOW_STEP_SECONDS * cost * min(steps, point.max_steps or 10**12)


def _relative_cost(size: int) -> float:
    cost = size * math.log(size) / (REFERENCE_SIZE * math.log(REFERENCE_SIZE))
    return max(cost, MIN_RELATIVE_COST)

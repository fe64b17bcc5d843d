"""A bulk point in 3D with all phases, against the usual search in the 2D box. Times are CPU time."""

import resource
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import process, table

_CLASSICAL = "--epsilon 0.1 --delta 0 --indicator linear --penalty 1e5"
POINTS = {
    "defaults, γ = 8000": "--gamma 8000",
    "defaults, γ = 12,250": "--gamma 12250",
    "defaults, γ = 16,000": "--gamma 16000",
    "classical, ω = 0.425, γ = 36,000": f"{_CLASSICAL} --omega 0.425 --gamma 36000",
    "classical, ω = 0.3, γ = 20,000": f"{_CLASSICAL} --omega 0.3 --gamma 20000",
}


def _solve(flags: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a whole `nok solve`."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "point.nc"
        _, peak = process([sys.executable, "-m", "nok", "solve", *flags.split(), "-o", output])
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def run() -> None:
    search = statistics.median(_solve(f"--gamma {gamma}")[0] for gamma in (2000, 4000, 7000))
    print(f"The median of three searches at 512² takes {search:.1f} s.\n")
    runs = ((name, *_solve(f"--method bulk --dim 3 {flags}")) for name, flags in POINTS.items())
    rows = ([name, f"{s:.1f}", f"{s / search:.1f}", f"{peak:.0f}"] for name, s, peak in runs)
    table(["point", "s", "÷ search", "MB"], rows)
